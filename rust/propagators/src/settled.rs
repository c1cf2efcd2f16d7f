//! A set that only grows down a branch, and that backtracking restores in constant time.
//!
//! It is the sparse set of Briggs and Torczon, "An Efficient Representation for Sparse Sets", 1993.

use secateur_kernel::{Domains, TrailedInt};

/// Those of `0..count` that a propagator has seen decided.
pub struct Settled {
    /// The members in their order of arrival, and then the rest.
    order: Box<[u32]>,
    places: Box<[u32]>,
    size: TrailedInt,
}

impl Settled {
    pub fn new(count: usize, domains: &mut Domains) -> Self {
        let order: Box<[u32]> = (0..count as u32).collect();
        Self { places: order.clone(), order, size: domains.new_trailed_int(0) }
    }

    /// Returns whether it is new.
    #[inline]
    pub fn insert(&mut self, item: usize, domains: &mut Domains) -> bool {
        let (size, place) = (domains.get(self.size) as usize, self.places[item] as usize);
        if place < size {
            return false;
        }
        self.places.swap(item, self.order[size] as usize);
        self.order.swap(place, size);
        domains.put(self.size, size as i64 + 1);
        true
    }

    /// The members in their order of arrival, and the rest.
    #[inline]
    pub fn split(&self, domains: &Domains) -> (&[u32], &[u32]) {
        self.order.split_at(domains.get(self.size) as usize)
    }

    /// All items, with the members of any earlier moment on this branch first.
    pub fn order(&self) -> &[u32] {
        &self.order
    }
}
