//! A set of values with many gaps, which any number of variables can share.

/// Its values are numbered from 0 in rising order, and each is found from its place in logarithmic time.
pub struct ValueSet {
    /// The first value of each run.
    firsts: Box<[i64]>,
    /// The place of each of those, and then the number of values.
    places: Box<[i64]>,
}

impl ValueSet {
    /// From inclusive ranges, which are ascending, disjoint and not empty.
    pub fn new(ranges: impl IntoIterator<Item = (i64, i64)>) -> Self {
        let (mut firsts, mut places, mut count) = (Vec::new(), vec![0], 0);
        for (first, last) in ranges {
            count += last - first + 1;
            firsts.push(first);
            places.push(count);
        }
        Self { firsts: firsts.into(), places: places.into() }
    }

    pub(crate) fn size(&self) -> i64 {
        self.places[self.firsts.len()]
    }

    pub(crate) fn bounds(&self) -> (i64, i64) {
        (self.at(0), self.at(self.size() - 1))
    }

    pub(crate) fn count_below(&self, limit: i64) -> i64 {
        let Some(run) = self.firsts.partition_point(|&first| first < limit).checked_sub(1) else { return 0 };
        self.places[run].saturating_add(limit.saturating_sub(self.firsts[run])).min(self.places[run + 1])
    }

    pub(crate) fn place_of(&self, value: i64) -> Option<i64> {
        let run = self.firsts.partition_point(|&first| first <= value).checked_sub(1)?;
        let place = self.places[run].saturating_add(value.saturating_sub(self.firsts[run]));
        (place < self.places[run + 1]).then_some(place)
    }

    pub(crate) fn at(&self, place: i64) -> i64 {
        if self.size() == self.firsts.len() as i64 {
            return self.firsts[place as usize];
        }
        let run = self.places.partition_point(|&first| first <= place) - 1;
        self.firsts[run] + (place - self.places[run])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_agree_with_a_plain_list() {
        for ranges in [vec![(-9, -7), (-1, -1), (3, 8)], vec![(2, 2), (4, 4), (9, 9)], vec![(0, 0)]] {
            let (set, listed): (_, Vec<i64>) =
                (ValueSet::new(ranges.clone()), ranges.iter().flat_map(|&(lo, hi)| lo..=hi).collect());
            assert_eq!((0..set.size()).map(|place| set.at(place)).collect::<Vec<_>>(), listed);
            for value in (-12..12).chain([i64::MIN, i64::MAX]) {
                assert_eq!(set.place_of(value), listed.binary_search(&value).ok().map(|place| place as i64));
                assert_eq!(set.count_below(value), listed.partition_point(|&other| other < value) as i64);
            }
        }
    }
}
