//! Sparse matrices and vectors.

/// An index and a value.
pub type Entry = (u32, f64);

/// Smaller results of a solve are taken for 0.
pub(crate) const TINY: f64 = 1e-14;

/// Lines of entries in one block. A line is a row or a column, as its owner sees fit.
#[derive(Clone, Debug)]
pub struct Matrix {
    starts: Vec<usize>,
    entries: Vec<Entry>,
}

impl Default for Matrix {
    fn default() -> Self {
        Self { starts: vec![0], entries: Vec::new() }
    }
}

impl Matrix {
    pub fn line_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entry_count(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn line(&self, index: usize) -> &[Entry] {
        &self.entries[self.starts[index]..self.starts[index + 1]]
    }

    pub fn line_mut(&mut self, index: usize) -> &mut [Entry] {
        &mut self.entries[self.starts[index]..self.starts[index + 1]]
    }

    pub fn lines(&self) -> impl ExactSizeIterator<Item = &[Entry]> {
        self.starts.windows(2).map(|ends| &self.entries[ends[0]..ends[1]])
    }

    #[inline]
    pub fn push(&mut self, line: impl IntoIterator<Item = Entry>) {
        self.entries.extend(line);
        self.starts.push(self.entries.len());
    }

    /// Keeps the first lines.
    pub fn truncate(&mut self, count: usize) {
        self.starts.truncate(count + 1);
        self.entries.truncate(self.starts[self.starts.len() - 1]);
    }

    pub fn retain_lines(&mut self, is_kept: impl Fn(usize) -> bool) {
        let mut kept = Self::default();
        self.lines()
            .enumerate()
            .filter(|line| is_kept(line.0))
            .for_each(|line| kept.push(line.1.iter().copied()));
        *self = kept;
    }

    pub(crate) fn entries_mut(&mut self) -> &mut [Entry] {
        &mut self.entries
    }

    /// All indices are below `width`.
    pub fn transposed(&self, width: usize) -> Self {
        let mut other = Self::default();
        self.transpose_into(width, &mut other);
        other
    }

    pub(crate) fn transpose_into(&self, width: usize, other: &mut Self) {
        let starts = &mut other.starts;
        starts.clear();
        starts.resize(width + 2, 0);
        self.entries.iter().for_each(|entry| starts[entry.0 as usize + 2] += 1);
        (2..starts.len()).for_each(|place| starts[place] += starts[place - 1]);
        other.entries.resize(self.entries.len(), (0, 0.0));
        for (number, line) in (0..).zip(self.lines()) {
            for &(index, value) in line {
                let next = &mut starts[index as usize + 1];
                other.entries[*next] = (number, value);
                *next += 1;
            }
        }
        starts.pop();
    }
}

/// The product of a sparse and a dense vector.
#[inline]
pub(crate) fn dot(entries: &[Entry], dense: &[f64]) -> f64 {
    // Two sums, so that one addition need not wait for the other.
    let (pairs, last) = entries.as_chunks::<2>();
    let product = |&(index, value): &Entry| value * dense[index as usize];
    let [even, odd] =
        pairs.iter().fold([0.0; 2], |[even, odd], [a, b]| [even + product(a), odd + product(b)]);
    even + odd + last.first().map_or(0.0, product)
}

/// A set of indices, which can be walked in either direction while it grows ahead of the walk.
#[derive(Clone, Default)]
pub(crate) struct Bits(pub Vec<u64>);

impl Bits {
    pub fn reset(&mut self, size: usize) {
        self.0.clear();
        self.0.resize(size.div_ceil(64), 0);
    }

    #[inline]
    pub fn insert(&mut self, index: usize) {
        self.0[index / 64] |= 1 << (index % 64);
    }

    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (place, &word) in self.0.iter().enumerate() {
            let mut rest = word;
            while rest != 0 {
                visit(64 * place + rest.trailing_zeros() as usize);
                rest &= rest - 1;
            }
        }
    }
}

/// A dense vector that knows where it may be nonzero, and is all zeros between uses.
#[derive(Clone, Default)]
pub(crate) struct Scratch {
    pub values: Vec<f64>,
    pub marks: Bits,
}

impl Scratch {
    pub fn reset(&mut self, size: usize) {
        self.values.clear();
        self.values.resize(size, 0.0);
        self.marks.reset(size);
    }

    #[inline]
    pub fn add(&mut self, index: usize, value: f64) {
        self.values[index] += value;
        self.marks.insert(index);
    }

    #[inline]
    pub fn add_multiple(&mut self, factor: f64, entries: &[Entry]) {
        entries.iter().for_each(|&(index, value)| self.add(index as usize, factor * value));
    }

    /// The same, but if it `is_dense` the marks are not kept, and every value has to be visited.
    #[inline]
    pub fn spread(&mut self, is_dense: bool, factor: f64, entries: &[Entry]) {
        if is_dense {
            entries.iter().for_each(|&(index, value)| self.values[index as usize] += factor * value);
        } else {
            self.add_multiple(factor, entries);
        }
    }

    /// Appends its nonzeros, in rising order.
    #[inline]
    pub fn copy_to(&self, is_dense: bool, entries: &mut Vec<Entry>) {
        let mut copy = |index: usize| {
            if self.values[index].abs() > TINY {
                entries.push((index as u32, self.values[index]));
            }
        };
        if is_dense { (0..self.values.len()).for_each(copy) } else { self.marks.for_each(&mut copy) }
    }

    /// The same, and leaves it all zeros.
    #[inline]
    pub fn drain_to(&mut self, entries: &mut Vec<Entry>) {
        self.marks.for_each(|index| {
            let value = std::mem::take(&mut self.values[index]);
            if value.abs() > TINY {
                entries.push((index as u32, value));
            }
        });
        self.marks.0.fill(0);
    }
}
