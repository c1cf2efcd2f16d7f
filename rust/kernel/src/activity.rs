//! How much each literal took part in recent conflicts, and a heap to find the most active one.
//!
//! This is VSIDS, in the form of Eén and Sörensson, "An Extensible SAT-solver", 2003.

const ABSENT: u32 = u32::MAX;

pub(crate) struct Activity {
    /// By pair of literals, like `places` and `is_pinned`.
    scores: Vec<f64>,
    places: Vec<u32>,
    /// Whether the search registered it, so that it outlives the clauses that use it.
    pub is_pinned: Vec<bool>,
    heap: Vec<u32>,
    /// Taken off the heap because they were decided, each with the level at the time.
    parked: Vec<(u32, u32)>,
    increment: f64,
    pub decay: f64,
}

impl Default for Activity {
    fn default() -> Self {
        let (scores, places, is_pinned, heap, parked) = Default::default();
        Self { scores, places, is_pinned, heap, parked, increment: 1.0, decay: 0.95 }
    }
}

impl Activity {
    /// Makes a pair a candidate for branching.
    pub fn insert(&mut self, pair: usize) {
        if pair >= self.scores.len() {
            self.scores.resize(pair + 1, 0.0);
            self.places.resize(pair + 1, ABSENT);
            self.is_pinned.resize(pair + 1, false);
        }
        if self.places[pair] == ABSENT {
            self.heap.push(pair as u32);
            self.sift_up(self.heap.len() - 1);
        }
    }

    pub fn score(&self, pair: usize) -> f64 {
        self.scores.get(pair).copied().unwrap_or(0.0)
    }

    #[inline]
    pub fn bump(&mut self, pair: usize, weight: f64) {
        if pair >= self.scores.len() {
            return;
        }
        self.scores[pair] += weight * self.increment;
        if self.places[pair] != ABSENT {
            self.sift_up(self.places[pair] as usize);
        }
    }

    pub fn age(&mut self) {
        self.increment /= self.decay;
        if self.increment > 1e100 {
            self.scores.iter_mut().for_each(|score| *score *= 1e-100);
            self.increment *= 1e-100;
        }
    }

    /// The most active pair that is still open.
    pub fn best(&mut self, level: usize, is_open: impl Fn(usize) -> bool) -> Option<usize> {
        loop {
            let top = *self.heap.first()?;
            if is_open(top as usize) {
                return Some(top as usize);
            }
            self.places[top as usize] = ABSENT;
            self.heap.swap_remove(0);
            if !self.heap.is_empty() {
                self.sift_down();
            }
            if level > 0 {
                self.parked.push((top, level as u32));
            }
        }
    }

    #[inline]
    pub fn backtrack(&mut self, level: usize) {
        while let Some((pair, _)) = self.parked.pop_if(|&mut (_, parked_at)| parked_at as usize > level) {
            self.insert(pair as usize);
        }
    }

    #[inline]
    fn place(&mut self, pair: u32, place: usize) {
        self.heap[place] = pair;
        self.places[pair as usize] = place as u32;
    }

    #[inline]
    fn score_at(&self, place: usize) -> f64 {
        self.scores[self.heap[place] as usize]
    }

    fn sift_up(&mut self, mut place: usize) {
        let (pair, score) = (self.heap[place], self.score_at(place));
        while place > 0 && self.score_at((place - 1) / 2) < score {
            self.place(self.heap[(place - 1) / 2], place);
            place = (place - 1) / 2;
        }
        self.place(pair, place);
    }

    fn sift_down(&mut self) {
        let (pair, score, mut place) = (self.heap[0], self.score_at(0), 0);
        while 2 * place + 1 < self.heap.len() {
            let left = 2 * place + 1;
            let child = left
                + usize::from(left + 1 < self.heap.len() && self.score_at(left + 1) > self.score_at(left));
            if self.score_at(child) <= score {
                break;
            }
            self.place(self.heap[child], place);
            place = child;
        }
        self.place(pair, place);
    }
}
