//! Inclusion, by a product with the other automaton's complement.

use std::sync::Arc;

use secateur_model::{ModelError, require};

use super::{Automaton, Edge, Lasso};
use crate::interner::Interner;
use crate::{Alphabet, Error, Limits};

/// Where the other automaton is once it has refused a letter.
const REFUSED: u32 = u32::MAX;

impl Automaton {
    /// A word that this automaton accepts and the deterministic `other` does not. Streams match by name.
    pub fn word_outside(&self, other: &Self, limits: &Limits) -> Result<Option<Lasso>, Error> {
        let (own, theirs) = (&self.alphabet.streams, &other.alphabet.streams);
        let places: rustc_hash::FxHashMap<&str, usize> =
            own.iter().map(|stream| &*stream.name).zip(0..).collect();
        let missing =
            |name: &str| ModelError::Invalid(format!("only one of the automata has the stream {name}"));
        let place =
            |stream: &crate::Stream| places.get(&*stream.name).copied().ok_or_else(|| missing(&stream.name));
        let places = theirs.iter().map(place).collect::<Result<Vec<_>, _>>()?;
        require!(own.len() == theirs.len(), "the automata have {} and {} streams", own.len(), theirs.len());

        let mut streams = own.clone();
        for (&place, their) in places.iter().zip(theirs) {
            streams[place].is_free &= their.is_free && their.lo <= own[place].lo && own[place].hi <= their.hi;
        }
        let spelled = self.spelled_out(Alphabet::new(streams), limits)?;

        let (mut product, mut pairs) = (spelled.without_states(), Interner::default());
        self.states()
            .take(1)
            .for_each(|start| _ = pairs.intern(&[start, other.states().next().unwrap_or(REFUSED)]));
        while product.state_count() < pairs.len() {
            let &[state, their_state] = pairs.get(product.state_count() as u32) else { unreachable!() };
            for edge in spelled.edges_of(state) {
                limits.tick(places.len())?;
                let letter: Vec<i64> =
                    places.iter().map(|&place| spelled.alphabet.value(edge.letter, place)).collect();
                let code = other.alphabet.find(&letter).filter(|_| their_state != REFUSED);
                let their_target =
                    code.and_then(|code| other.targets(their_state, code).next()).unwrap_or(REFUSED);
                product.edges.push(Edge { target: pairs.intern(&[edge.target, their_target]), ..*edge });
            }
            limits.allow(pairs.len(), product.edges.len())?;
            let is_refused = their_state == REFUSED || !other.accepting[their_state as usize];
            product.close_state(self.accepting[state as usize] && is_refused);
        }
        product.prune(limits)?.witness(limits)
    }

    /// The same language over an alphabet in which fewer streams are free.
    fn spelled_out(&self, mut alphabet: Alphabet, limits: &Limits) -> Result<Self, Error> {
        let streams = &self.alphabet.streams;
        let bound: Vec<usize> =
            (0..streams.len()).filter(|&i| streams[i].is_free && !alphabet.streams[i].is_free).collect();
        let mut result = self.without_states();
        for state in self.states() {
            for edge in self.edges_of(state) {
                let mut letter = self.alphabet.decode(edge.letter);
                loop {
                    limits.tick(letter.len())?;
                    result.edges.push(Edge { letter: alphabet.encode(letter.iter().copied()), ..*edge });
                    limits.allow(0, result.edges.len() + alphabet.word_count())?;
                    let Some(digit) = bound.iter().position(|&place| letter[place] < streams[place].hi)
                    else {
                        break;
                    };
                    bound[..digit].iter().for_each(|&place| letter[place] = streams[place].lo);
                    letter[bound[digit]] += 1;
                }
            }
            result.close_state(self.accepting[state as usize]);
        }
        Ok(Self { alphabet: Arc::new(alphabet), ..result })
    }
}
