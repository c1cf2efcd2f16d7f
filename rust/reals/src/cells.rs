//! Search nodes, stored flat.

use secateur_interval::Interval;

/// What a cell knows beside its box.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct State {
    /// The number of splits of real variables above it.
    pub depth: u32,
    pub is_contracted: bool,
    /// Every point is a solution, so there is nothing to contract.
    pub is_inner: bool,
    /// Newton's method has converged as far as rounding allows, so splitting is unlikely to help.
    pub has_converged: bool,
    /// Some constraint overflows on all of it, so no part of it could be refuted.
    pub has_overflowed: bool,
}

impl State {
    #[inline]
    fn encoded(self) -> Interval {
        let flags = [self.is_contracted, self.is_inner, self.has_converged, self.has_overflowed];
        let bits = flags.into_iter().fold(i64::from(self.depth), |bits, flag| bits << 1 | i64::from(flag));
        Interval::point(bits as f64)
    }

    #[inline]
    fn decoded(code: Interval) -> Self {
        let bits = code.lo() as i64;
        let [is_contracted, is_inner, has_converged, has_overflowed] =
            [8, 4, 2, 1].map(|bit| bits & bit != 0);
        Self { depth: (bits >> 4) as u32, is_contracted, is_inner, has_converged, has_overflowed }
    }
}

/// A list of search nodes. Each is a row of intervals: the model's variables first, its state last.
#[derive(Clone, Debug)]
pub struct Cells {
    stride: usize,
    rows: Vec<Interval>,
}

impl Cells {
    pub(crate) fn new(slots: usize) -> Self {
        Self { stride: slots + 1, rows: Vec::new() }
    }

    pub(crate) fn from_rows(slots: usize, rows: Vec<Interval>) -> Option<Self> {
        let is_valid = rows.len().is_multiple_of(slots + 1) && rows.iter().all(|side| !side.is_empty());
        is_valid.then_some(Self { stride: slots + 1, rows })
    }

    /// The length of a row.
    pub(crate) fn stride(&self) -> usize {
        self.stride
    }

    pub fn into_rows(self) -> Vec<Interval> {
        self.rows
    }

    pub fn len(&self) -> usize {
        self.rows.len() / self.stride
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> (&[Interval], State) {
        let (sides, state) = self.rows[index * self.stride..][..self.stride].split_at(self.stride - 1);
        (sides, State::decoded(state[0]))
    }

    #[inline]
    pub(crate) fn set(&mut self, index: usize, sides: &[Interval], state: State) {
        let row = &mut self.rows[index * self.stride..][..self.stride];
        row[..sides.len()].copy_from_slice(sides);
        row[sides.len()] = state.encoded();
    }

    #[inline]
    pub(crate) fn push(&mut self, sides: &[Interval], state: State) {
        self.rows.extend_from_slice(sides);
        self.rows.push(state.encoded());
    }

    pub(crate) fn pop(&mut self, sides: &mut [Interval]) -> Option<State> {
        let (last, state) = self.get(self.len().checked_sub(1)?);
        sides.copy_from_slice(last);
        self.rows.truncate(self.rows.len() - self.stride);
        Some(state)
    }

    pub(crate) fn append(&mut self, mut other: Self) {
        if self.rows.len() < other.rows.len() {
            std::mem::swap(self, &mut other);
        }
        self.rows.append(&mut other.rows);
    }

    /// Keeps the cells at these positions, ascending, without a second copy of them.
    pub(crate) fn keep(&mut self, positions: impl Iterator<Item = usize>) {
        let mut end = 0;
        for position in positions {
            self.rows.copy_within(position * self.stride..(position + 1) * self.stride, end);
            end += self.stride;
        }
        self.rows.truncate(end);
    }
}

/// Cells in places that are used again once they are taken out.
pub(crate) struct Arena {
    cells: Cells,
    vacant: Vec<u32>,
}

impl Arena {
    pub fn new(slots: usize) -> Self {
        Self { cells: Cells::new(slots), vacant: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.cells.len() - self.vacant.len()
    }

    #[inline]
    pub fn insert(&mut self, sides: &[Interval], state: State) -> u32 {
        let Some(place) = self.vacant.pop() else {
            self.cells.push(sides, state);
            return self.cells.len() as u32 - 1;
        };
        self.cells.set(place as usize, sides, state);
        place
    }

    #[inline]
    pub fn sides(&self, place: u32) -> &[Interval] {
        self.cells.get(place as usize).0
    }

    #[inline]
    pub fn remove(&mut self, place: u32, sides: &mut [Interval]) -> State {
        let (stored, state) = self.cells.get(place as usize);
        sides.copy_from_slice(stored);
        self.vacant.push(place);
        state
    }

    pub fn into_cells(mut self) -> Cells {
        let mut is_held = vec![true; self.cells.len()];
        self.vacant.iter().for_each(|&place| is_held[place as usize] = false);
        self.cells.keep((0..is_held.len()).filter(|&place| is_held[place]));
        self.cells
    }
}
