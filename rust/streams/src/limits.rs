use secateur_base::{Pacer, Stop};
use secateur_model::ModelError;

/// Beside the states, an automaton may hold this many edges, or other words, for each state allowed.
const WORDS_PER_STATE: usize = 10;
const MIN_WORDS: usize = 1_000_000;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error("the automaton has more than {0} states; raise max_states to go on")]
    States(usize),
    #[error(
        "the automaton has more than {0} edges; raise max_states, which allows {WORDS_PER_STATE} edges each"
    )]
    Edges(usize),
    #[error("stopped")]
    Stopped,
    #[error("{0}")]
    Internal(String),
}

/// How large an automaton may grow, and when work on it has to end.
pub struct Limits {
    pub max_states: usize,
    pub stop: Pacer,
}

impl Limits {
    /// States and edges are numbered in 32 bits, so `max_states` is cut to fit.
    pub fn new(max_states: usize, stop: Stop) -> Self {
        let max_states = max_states.min(u32::MAX as usize / (WORDS_PER_STATE + 1));
        Self { max_states, stop: stop.into() }
    }

    #[inline]
    pub(crate) fn allow(&self, states: usize, words: usize) -> Result<(), Error> {
        let max_words = (self.max_states * WORDS_PER_STATE).max(MIN_WORDS);
        match () {
            _ if states > self.max_states => Err(Error::States(self.max_states)),
            _ if words > max_words => Err(Error::Edges(max_words)),
            _ => Ok(()),
        }
    }

    /// Counts work, of some nanoseconds a unit, and now and then asks whether to stop.
    #[inline]
    pub fn tick(&self, work: usize) -> Result<(), Error> {
        self.stop.spend(4 * (work + 1)).map_err(|_| Error::Stopped)
    }
}
