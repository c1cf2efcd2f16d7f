//! Finds the boxes that touch a given one, so that a root on a cut is reported once.

use std::collections::BTreeSet;

use secateur_interval::Interval;

/// Narrow boxes, sorted by where their shadows on one skew line begin.
#[derive(Default)]
pub(super) struct Shadows {
    starts: BTreeSet<(i64, usize)>,
    longest: f64,
}

/// Orders as the number does.
fn rank(value: f64) -> i64 {
    let magnitude = value.abs().to_bits() as i64;
    if value < 0.0 { -magnitude } else { magnitude }
}

/// The direction is irrational, so that roots on a grid cast different shadows.
fn shadow(sides: &[Interval]) -> Interval {
    let weight = |index: i32| 0.5 + (f64::from(index + 2).sqrt() * std::f64::consts::E).fract();
    (0..).zip(sides).fold(Interval::ZERO, |sum, (index, &side)| sum + side * weight(index))
}

impl Shadows {
    pub fn insert(&mut self, sides: &[Interval], index: usize) {
        let shadow = shadow(sides);
        self.longest = self.longest.max(shadow.width_up());
        self.starts.insert((rank(shadow.lo()), index));
    }

    /// A superset of the indices of the boxes that touch this one.
    pub fn candidates(&self, sides: &[Interval]) -> impl Iterator<Item = usize> {
        let reach = shadow(sides) - Interval::new(0.0, self.longest);
        self.starts.range((rank(reach.lo()), 0)..=(rank(reach.hi()), usize::MAX)).map(|entry| entry.1)
    }
}

pub(super) fn touch(a: &[Interval], b: &[Interval]) -> bool {
    a.iter().zip(b).all(|(a, &b)| a.meets(b))
}

pub(super) fn hull(a: &[Interval], b: &[Interval]) -> Vec<Interval> {
    a.iter().zip(b).map(|(a, &b)| a.hull(b)).collect()
}
