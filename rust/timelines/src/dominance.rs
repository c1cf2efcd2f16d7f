//! States whose trees were exhausted. A later state that is no better need not be searched.

use rustc_hash::FxHashMap;
use secateur_base::threads::discard;
use secateur_kernel::{Domains, TrailedInt, Var, View};
use secateur_search::{Caveat, DominanceLookup};

use crate::requests::{Better, Preference};
use crate::shape::Shape;

/// The table starts afresh once it takes this many bytes, and states on one path may take a quarter of it.
const MAX_BYTES: usize = 1 << 28;
const BYTES_PER_ENTRY: usize = 160;
/// Of states with one key, only the latest are kept.
const MAX_RIVALS: usize = 32;

/// Between two steps, all that the future depends on.
#[derive(Clone, Default)]
pub(crate) struct State {
    /// What has to be equal.
    key: Vec<u8>,
    entry: Entry,
    /// If not, it is under more constraints than it shows, so its failure says nothing of other states.
    pub is_whole: bool,
}

#[derive(Clone, Default)]
struct Entry {
    /// Where less is better: those of the steps, and then the lower and negated upper bounds of wide variables.
    amounts: Vec<i64>,
    /// The values left of the narrow variables, a bit each.
    values: Vec<u64>,
    /// Those missing from the wide ones.
    gaps: Vec<(Var, i64, i64)>,
    caveat: Caveat,
    /// How long the paths below it could grow.
    reach: i64,
}

impl State {
    pub fn add(&mut self, value: i64, better: Option<Better>) {
        if let Some(better) = better {
            return self.entry.amounts.push(if better == Better::Less { value } else { -value });
        }
        let mut rest = (value << 1 ^ value >> 63) as u64;
        while rest >= 0x80 {
            self.key.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        self.key.push(rest as u8);
    }

    fn bytes(&self) -> usize {
        let Entry { amounts, values, gaps, .. } = &self.entry;
        BYTES_PER_ENTRY + self.key.len() + 8 * (amounts.len() + values.len() + 3 * gaps.len())
    }
}

impl Entry {
    fn covers(&self, later: &Entry, main: &Domains) -> bool {
        let lacks = |&(var, first, last): &(Var, i64, i64)| {
            main.next_value(var.into(), first).is_none_or(|value| value > last)
        };
        (!self.caveat.is_cut || self.reach >= later.reach)
            && self.values.iter().zip(&later.values).all(|(own, other)| other & !own == 0)
            && self.amounts.iter().zip(&later.amounts).all(|(own, other)| own <= other)
            && self.gaps.iter().all(lacks)
    }
}

pub(crate) struct Dominance {
    /// The static variables of at most 64 values, each with its least value, its word and its first bit.
    narrow: Vec<(Var, i64, usize, u32)>,
    wide: Vec<Var>,
    table: FxHashMap<Vec<u8>, Vec<Entry>>,
    bytes: usize,
    /// The states on the path are the first `depth`, each with the count of solutions on arrival.
    path: Vec<(State, u64)>,
    depth: TrailedInt,
    path_bytes: TrailedInt,
    shape: Shape,
    /// While listing, a tree with a solution has to be searched again.
    pub listed_solutions: u64,
}

impl Dominance {
    pub fn new(main: &mut Domains, statics: impl Iterator<Item = Var>) -> Self {
        let (mut narrow, mut wide, mut word, mut bit) = (Vec::new(), Vec::new(), 0, 0);
        for var in statics.filter(|&var| !main.is_fixed(var)) {
            let (lb, ub) = main.bounds(var);
            if ub - lb >= 64 {
                wide.push(var);
                continue;
            }
            let width = (ub - lb + 1) as u32;
            if bit + width > 64 {
                (word, bit) = (word + 1, 0);
            }
            narrow.push((var, lb, word, bit));
            bit += width;
        }
        let (table, path, shape) = Default::default();
        let (depth, path_bytes) = (main.new_trailed_int(0), main.new_trailed_int(0));
        Self { narrow, wide, table, bytes: 0, path, depth, path_bytes, shape, listed_solutions: 0 }
    }

    /// `describe` adds what is not static.
    pub fn recall(
        &mut self,
        main: &mut Domains,
        preferences: &[Preference],
        reach: i64,
        describe: impl FnOnce(&mut Domains, &mut State) -> bool,
    ) -> DominanceLookup {
        let depth = main.get(self.depth) as usize;
        self.path.resize_with(self.path.len().max(depth + 1), Default::default);
        let (state, solutions) = &mut self.path[depth];
        state.key.clear();
        state.entry.amounts.clear();
        // Searches that differ in their preferences do not share their states.
        state.add(preferences.len() as i64, None);
        preferences.iter().for_each(|&(code, better)| state.add(2 * code + better as i64, None));
        if !describe(main, state) {
            return DominanceLookup::Nothing;
        }
        (*solutions, state.entry.reach) = (self.listed_solutions, reach);
        let Entry { amounts, values, gaps, caveat, .. } = &mut state.entry;
        caveat.is_conditional = !preferences.is_empty();
        values.clear();
        values.resize(self.narrow.last().map_or(0, |last| last.2 + 1), 0);
        for &(var, least, word, bit) in &self.narrow {
            let (lb, ub) = main.bounds(var);
            let left = match ub - lb {
                0 | 1 => 1 << (lb - least) | 1 << (ub - least),
                _ => main.values(View::from(var)).fold(0, |left, value| left | 1 << (value - least)),
            };
            values[word] |= left << bit;
        }
        gaps.clear();
        for &var in &self.wide {
            state.is_whole &= self.shape.read(main, var.into());
            amounts.extend([self.shape.lo, -self.shape.hi]);
            gaps.extend(self.shape.gaps.iter().map(|&(first, last)| (var, first, last)));
        }
        let mut rivals = self.table.get(&state.key).into_iter().flatten().rev();
        if let Some(rival) = rivals.find(|rival| rival.covers(&state.entry, main)) {
            return DominanceLookup::Hopeless(rival.caveat);
        }
        let path_bytes = main.get(self.path_bytes) as usize + state.bytes();
        if !state.is_whole || path_bytes > MAX_BYTES / 4 {
            return DominanceLookup::Nothing;
        }
        main.put(self.path_bytes, path_bytes as i64);
        main.put(self.depth, depth as i64 + 1);
        DominanceLookup::New(depth as u32)
    }

    pub fn exhausted(&mut self, depth: usize, mut caveat: Caveat) {
        let (state, solutions) = &self.path[depth];
        if *solutions != self.listed_solutions {
            return;
        }
        if self.bytes > MAX_BYTES {
            discard(std::mem::take(&mut self.table));
            self.bytes = 0;
        }
        let rivals = self.table.entry(state.key.clone()).or_insert_with(|| Vec::with_capacity(1));
        if rivals.len() == MAX_RIVALS {
            rivals.remove(0);
        } else {
            self.bytes += state.bytes();
        }
        caveat.is_conditional |= state.entry.caveat.is_conditional;
        rivals.push(Entry { caveat, ..state.entry.clone() });
    }
}

impl Drop for Dominance {
    fn drop(&mut self) {
        // Freeing a million states takes longer than a stop may.
        if self.table.len() + self.path.len() > 50_000 {
            discard((std::mem::take(&mut self.table), std::mem::take(&mut self.path)));
        }
    }
}
