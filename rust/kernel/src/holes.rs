//! Values missing between a variable's bounds. A variable pays for this only from its first hole on.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use crate::ValueSet;
use crate::history::ROOT;

/// Wider domains keep a tree of gaps in place of a bit set.
const MAX_DENSE_WIDTH: u64 = 1 << 14;
/// A list of values may take so many times the room of the gaps that it replaces.
const LISTED_VALUES_PER_GAP: u64 = 8;
/// Counting the values walks the tree, so one with more gaps is replaced whatever its size.
const MANY_GAPS: usize = 256;

/// All values are those of the positive variable. What lies outside the current bounds means nothing.
#[derive(Clone)]
pub(crate) enum Holes {
    None,
    /// The 64 values from `base`; a set bit is a hole. Kept inline, since most domains are this small.
    Word {
        base: i64,
        bits: u64,
        removals: Removals,
    },
    Dense(Box<Dense>),
    /// First missing value, to last missing value and place in the trail.
    #[expect(clippy::box_collection, reason = "keeps the enum small")]
    Sparse(Box<BTreeMap<i64, (i64, u32)>>),
    Listed(Box<Listed>),
}

/// By variable, and only as long as is needed.
#[derive(Clone, Default)]
pub(crate) struct HoleTable(pub Vec<Holes>);

impl Index<usize> for HoleTable {
    type Output = Holes;

    #[inline]
    fn index(&self, index: usize) -> &Holes {
        self.0.get(index).unwrap_or(&Holes::None)
    }
}

impl IndexMut<usize> for HoleTable {
    #[inline]
    fn index_mut(&mut self, index: usize) -> &mut Holes {
        if index >= self.0.len() {
            self.grow(index + 1);
        }
        &mut self.0[index]
    }
}

impl HoleTable {
    #[cold]
    fn grow(&mut self, length: usize) {
        self.0.resize(length, Holes::None);
    }
}

/// A wide domain with few values or many gaps. Those that are not listed are missing for good.
#[derive(Clone)]
pub(crate) struct Listed {
    values: Arc<ValueSet>,
    /// The holes among their places.
    places: Holes,
}

impl Listed {
    /// The first and the last place of the values in `lo..=hi`.
    fn places_within(&self, lo: i64, hi: i64) -> (i64, i64) {
        (self.count_below(lo), self.count_below(hi.saturating_add(1)) - 1)
    }

    fn count_below(&self, limit: i64) -> i64 {
        self.values.count_below(limit)
    }

    #[inline(never)]
    fn insert(&mut self, value: i64, position: u32) {
        self.places.insert(self.count_below(value), position);
    }

    #[inline(never)]
    fn restore(&mut self, value: i64) {
        self.places.restore(self.count_below(value));
    }
}

#[derive(Clone)]
pub(crate) struct Dense {
    base: i64,
    words: Vec<(u64, Removals)>,
}

/// Where in the trail each value of a word was removed; allocated only when learning needs it.
#[derive(Clone, Default)]
pub(crate) struct Removals(Option<Box<[u32; 64]>>);

impl Removals {
    #[inline]
    fn set(&mut self, bit: usize, position: u32) {
        if position != ROOT || self.0.is_some() {
            self.0.get_or_insert_with(|| Box::new([ROOT; 64]))[bit] = position;
        }
    }

    fn get(&self, bit: usize) -> u32 {
        self.0.as_ref().map_or(ROOT, |positions| positions[bit])
    }
}

/// The bits from `first` to `last`, both included.
#[inline]
fn mask(first: usize, last: usize) -> u64 {
    (u64::MAX << first) & (u64::MAX >> (63 - last))
}

impl Dense {
    #[inline]
    fn is_hole(&self, value: i64) -> bool {
        let (word, bit) = self.locate(value);
        self.words[word].0 >> bit & 1 == 1
    }

    #[inline]
    fn locate(&self, value: i64) -> (usize, usize) {
        let offset = (value - self.base) as usize;
        (offset / 64, offset % 64)
    }
}

impl Holes {
    /// Room for holes in a variable that will never be wider than `lo..=hi`.
    pub fn covering(lo: i64, hi: i64) -> Holes {
        match hi.abs_diff(lo) {
            0..64 => Holes::Word { base: lo, bits: 0, removals: Removals::default() },
            width @ 64..MAX_DENSE_WIDTH => {
                let words = vec![Default::default(); width as usize / 64 + 1];
                Holes::Dense(Box::new(Dense { base: lo, words }))
            }
            _ => Holes::Sparse(Box::default()),
        }
    }

    pub fn listing(values: Arc<ValueSet>) -> Holes {
        Holes::Listed(Box::new(Listed { places: Holes::covering(0, values.size() - 1), values }))
    }

    /// At the root, trades a tree of gaps for a list if the domain `lo..=hi` has few values or many gaps.
    pub fn list_values(&mut self, lo: i64, hi: i64) {
        let Holes::Sparse(gaps) = &*self else { return };
        let size = hi.abs_diff(lo) + 1 - self.count(lo, hi);
        if gaps.len() > MANY_GAPS || size <= LISTED_VALUES_PER_GAP * gaps.len() as u64 {
            let mut first = lo;
            let inner = gaps.range(lo..=hi).map(|(&start, &(end, _))| (start, end)).chain([(hi + 1, hi + 1)]);
            let runs = inner.map(|(start, end)| (std::mem::replace(&mut first, end + 1), start - 1));
            *self = Holes::listing(Arc::new(ValueSet::new(runs.filter(|(first, last)| first <= last))));
        }
    }

    fn gap_around(gaps: &BTreeMap<i64, (i64, u32)>, value: i64) -> Option<(i64, i64, u32)> {
        let (&lo, &(hi, position)) = gaps.range(..=value).next_back()?;
        (value <= hi).then_some((lo, hi, position))
    }

    #[inline]
    pub fn is_hole(&self, value: i64) -> bool {
        match self {
            Holes::None => false,
            Holes::Word { base, bits, .. } => bits >> (value - base) & 1 == 1,
            Holes::Dense(dense) => dense.is_hole(value),
            Holes::Sparse(_) | Holes::Listed(_) => self.removal(value).is_some(),
        }
    }

    /// The place in the trail at which a value became a hole, if it is one.
    pub fn removal(&self, value: i64) -> Option<u32> {
        let in_word =
            |bits: u64, removals: &Removals, bit: usize| (bits >> bit & 1 == 1).then(|| removals.get(bit));
        match self {
            Holes::None => None,
            Holes::Word { base, bits, removals } => {
                let bit = usize::try_from(value.checked_sub(*base)?).ok().filter(|&bit| bit < 64)?;
                in_word(*bits, removals, bit)
            }
            Holes::Dense(dense) => {
                let offset = usize::try_from(value.checked_sub(dense.base)?).ok()?;
                let (bits, removals) = dense.words.get(offset / 64)?;
                in_word(*bits, removals, offset % 64)
            }
            Holes::Sparse(gaps) => Self::gap_around(gaps, value).map(|(.., position)| position),
            Holes::Listed(listed) => {
                listed.values.place_of(value).map_or(Some(ROOT), |place| listed.places.removal(place))
            }
        }
    }

    #[inline]
    pub fn insert(&mut self, value: i64, position: u32) {
        let (bits, removals, bit) = match self {
            Holes::None => unreachable!("room is made first"),
            Holes::Word { base, bits, removals } => (bits, removals, (value - *base) as usize),
            Holes::Dense(dense) => {
                let (word, bit) = dense.locate(value);
                let (bits, removals) = &mut dense.words[word];
                (bits, removals, bit)
            }
            Holes::Sparse(gaps) => {
                gaps.insert(value, (value, position));
                return;
            }
            Holes::Listed(listed) => return listed.insert(value, position),
        };
        *bits |= 1 << bit;
        removals.set(bit, position);
    }

    /// Removes a range for good, in time independent of its length if the domain is wide.
    pub fn insert_gap(&mut self, mut lo: i64, mut hi: i64) {
        let gaps = match self {
            Holes::Sparse(gaps) => gaps,
            Holes::Listed(listed) => {
                let (first, last) = listed.places_within(lo, hi);
                return listed.places.insert_gap(first, last);
            }
            _ => return (lo..=hi).for_each(|value| self.insert(value, ROOT)),
        };
        while let Some((&first, &(last, _))) = gaps.range(..=hi).next_back().filter(|(_, gap)| gap.0 >= lo) {
            gaps.remove(&first);
            (lo, hi) = (lo.min(first), hi.max(last));
        }
        gaps.insert(lo, (hi, ROOT));
    }

    #[inline]
    pub fn restore(&mut self, value: i64) {
        match self {
            Holes::None => {}
            Holes::Word { base, bits, .. } => *bits &= !(1 << (value - *base)),
            Holes::Dense(dense) => {
                let (word, bit) = dense.locate(value);
                dense.words[word].0 &= !(1 << bit);
            }
            Holes::Sparse(gaps) => _ = gaps.remove(&value),
            Holes::Listed(listed) => listed.restore(value),
        }
    }

    /// The least value from `value` on that is no hole. There must be one within the bounds.
    #[inline]
    pub fn next_up(&self, value: i64) -> i64 {
        match self {
            Holes::None => value,
            Holes::Word { base, bits, .. } => value + i64::from((bits >> (value - base)).trailing_ones()),
            Holes::Dense(dense) if !dense.is_hole(value) => value,
            _ => self.skip_wide(value, true),
        }
    }

    #[inline]
    pub fn next_down(&self, value: i64) -> i64 {
        match self {
            Holes::None => value,
            Holes::Word { base, bits, .. } => {
                value - i64::from((bits << (63 - (value - base))).leading_ones())
            }
            Holes::Dense(dense) if !dense.is_hole(value) => value,
            _ => self.skip_wide(value, false),
        }
    }

    fn skip_wide(&self, mut value: i64, upward: bool) -> i64 {
        if let Holes::Listed(listed) = self {
            let place = if upward {
                listed.places.next_up(listed.count_below(value))
            } else {
                listed.places.next_down(listed.count_below(value + 1) - 1)
            };
            return listed.values.at(place);
        }
        loop {
            let run = match self {
                Holes::Dense(dense) => {
                    let (word, bit) = dense.locate(value);
                    let bits = dense.words[word].0;
                    i64::from(if upward {
                        (bits >> bit).trailing_ones()
                    } else {
                        (bits << (63 - bit)).leading_ones()
                    })
                }
                Holes::Sparse(gaps) => Self::gap_around(gaps, value)
                    .map_or(0, |(lo, hi, _)| if upward { hi - value + 1 } else { value - lo + 1 }),
                _ => 0,
            };
            if run == 0 {
                return value;
            }
            value += if upward { run } else { -run };
        }
    }

    /// The number of holes between two values that are not holes.
    #[inline]
    pub fn count(&self, lo: i64, hi: i64) -> u64 {
        match self {
            Holes::None => 0,
            Holes::Word { base, bits, .. } => {
                (bits & mask((lo - base) as usize, (hi - base) as usize)).count_ones().into()
            }
            _ => self.count_wide(lo, hi),
        }
    }

    fn count_wide(&self, lo: i64, hi: i64) -> u64 {
        match self {
            Holes::Dense(dense) => {
                let ((first, low_bit), (last, high_bit)) = (dense.locate(lo), dense.locate(hi));
                let in_word = |word: usize| {
                    let within = mask(
                        if word == first { low_bit } else { 0 },
                        if word == last { high_bit } else { 63 },
                    );
                    u64::from((dense.words[word].0 & within).count_ones())
                };
                (first..=last).map(in_word).sum()
            }
            Holes::Sparse(gaps) => {
                gaps.range(lo..=hi).map(|(&first, &(last, _))| last.abs_diff(first) + 1).sum()
            }
            Holes::Listed(listed) => {
                let (first, last) = listed.places_within(lo, hi);
                hi.abs_diff(lo) - last.abs_diff(first) + listed.places.count(first, last)
            }
            _ => 0,
        }
    }

    /// Visits each hole in `lo..=hi` that was made above the root while learning, with its place in the trail.
    pub fn for_each_removal(&self, lo: i64, hi: i64, mut visit: impl FnMut(i64, u32)) {
        let Holes::Listed(listed) = self else { return self.for_each_unlisted_removal(lo, hi, visit) };
        let (first, last) = listed.places_within(lo, hi);
        listed.places.for_each_unlisted_removal(first, last, |place, position| {
            visit(listed.values.at(place), position);
        });
    }

    fn for_each_unlisted_removal(&self, lo: i64, hi: i64, mut visit: impl FnMut(i64, u32)) {
        let mut in_word = |base: i64, mut bits: u64, removals: &Removals| {
            while bits != 0 && removals.0.is_some() {
                let bit = bits.trailing_zeros() as usize;
                bits &= bits - 1;
                let (value, position) = (base + bit as i64, removals.get(bit));
                if position != ROOT && (lo..=hi).contains(&value) {
                    visit(value, position);
                }
            }
        };
        match self {
            _ if lo > hi => {}
            Holes::None | Holes::Listed(_) => {}
            Holes::Word { base, bits, removals } => in_word(*base, *bits, removals),
            Holes::Dense(dense) => {
                let first = dense.locate(lo.max(dense.base)).0;
                for (word, (bits, removals)) in dense.words.iter().enumerate().skip(first) {
                    let base = dense.base + 64 * word as i64;
                    if base > hi {
                        break;
                    }
                    in_word(base, *bits, removals);
                }
            }
            Holes::Sparse(gaps) => {
                for (&value, &(_, position)) in gaps.range(lo..=hi).filter(|(_, gap)| gap.1 != ROOT) {
                    visit(value, position);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// All that can be asked about the values around those that are given.
    fn answers(holes: &Holes, values: &[i64]) -> Vec<i64> {
        let (lo, hi) = (values[0], values[values.len() - 1]);
        let mut answers = Vec::new();
        for value in
            values.iter().flat_map(|&value| value - 1..=value + 1).filter(|value| (lo..=hi).contains(value))
        {
            let removal = holes.removal(value).map_or(-1, i64::from);
            let (down, up) = (holes.next_down(value), holes.next_up(value));
            answers.extend([holes.is_hole(value).into(), removal, down, up, holes.count(down, hi) as i64]);
            holes.for_each_removal(value, value + 9000, |value, position| {
                answers.extend([value, position.into()])
            });
        }
        answers
    }

    #[test]
    fn a_list_of_values_acts_like_the_tree_of_gaps() {
        for count in [12, 64, 65, 300] {
            let values: Vec<i64> = (0..count).map(|place| 4000 * (place / 2) + place % 2 - 7000).collect();
            let (lo, hi) = (values[0], values[values.len() - 1]);
            let mut both = [(); 2].map(|()| Holes::covering(lo, hi));
            for (holes, pair) in
                [0, 1].into_iter().flat_map(|holes| values.windows(2).map(move |pair| (holes, pair)))
            {
                if pair[0] + 1 < pair[1] {
                    both[holes].insert_gap(pair[0] + 1, pair[1] - 1);
                }
            }
            both[1].list_values(lo, hi);
            assert!(matches!(both, [Holes::Sparse(_), Holes::Listed(_)]));
            let mut step = |change: &dyn Fn(&mut Holes)| {
                both.iter_mut().for_each(change);
                assert_eq!(answers(&both[0], &values), answers(&both[1], &values));
            };
            step(&|holes| holes.insert_gap(values[2] - 5, values[3] + 5));
            let removed = || (5..values.len() - 1).filter(|place| place % 7 != 0);
            step(&|holes| removed().for_each(|place| holes.insert(values[place], place as u32)));
            step(&|holes| removed().step_by(2).for_each(|place| holes.restore(values[place])));
        }
    }
}
