//! Why a domain narrowed. A reason is passed with every narrowing and costs nothing while learning is off.

use crate::literals::Literal;
use crate::{Atom, Domains, Var};

/// A domain would have become empty. The details stay in `Domains`, for analysis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conflict;

/// The stored form of a reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// A choice or an assumption.
    Decision,
    /// All decisions so far.
    Decisions,
    /// True in every solution that is still wanted.
    Fact,
    Atoms {
        start: u32,
        len: u32,
    },
    Lazy {
        propagator: u32,
        code: u32,
    },
    Clause(u32),
    Literal(Literal),
    /// A difference pushed its target.
    Edge {
        source: Var,
        slot: u32,
    },
    /// A difference cannot hold, so its guard is false.
    BrokenEdge {
        source: Var,
        slot: u32,
    },
    /// The assignment at this place in the trail.
    Assignment(u32),
    /// The previous bound, and the holes next to it.
    Holes,
}

/// Atoms that are true now and, with the propagator's constraint, imply the narrowing.
///
/// Pass an array or slice of atoms, a closure wrapped in [`because`], [`Lazy`] or [`Decisions`].
pub trait Reason {
    #[doc(hidden)]
    fn record(self, domains: &mut Domains) -> Cause;
}

impl Reason for Cause {
    #[inline]
    fn record(self, _: &mut Domains) -> Cause {
        self
    }
}

/// A code for `Propagator::explain`, which is called only if conflict analysis needs the reason.
#[derive(Clone, Copy)]
pub struct Lazy(pub u32);

impl Reason for Lazy {
    #[inline]
    fn record(self, domains: &mut Domains) -> Cause {
        Cause::Lazy { propagator: domains.running, code: self.0 }
    }
}

/// All decisions so far: always right, and as weak as a reason can be.
#[derive(Clone, Copy)]
pub struct Decisions;

impl Reason for Decisions {
    fn record(self, _: &mut Domains) -> Cause {
        Cause::Decisions
    }
}

pub struct Because<F>(F);

/// A reason built by a closure, which sees the domains as they are just before the narrowing.
#[inline]
pub fn because<F: FnOnce(&Domains, &mut Vec<Atom>)>(build: F) -> Because<F> {
    Because(build)
}

impl<F: FnOnce(&Domains, &mut Vec<Atom>)> Reason for Because<F> {
    fn record(self, domains: &mut Domains) -> Cause {
        let mut arena = std::mem::take(&mut domains.reasons);
        let start = arena.len();
        (self.0)(domains, &mut arena);
        arena.extend_from_slice(&domains.guards);
        debug_assert!(arena[start..].iter().all(|&atom| domains.is_true(atom)), "a reason is not true");
        let len = arena.len() - start;
        domains.reasons = arena;
        Cause::Atoms { start: start as u32, len: len as u32 }
    }
}

impl Reason for &[Atom] {
    fn record(self, domains: &mut Domains) -> Cause {
        because(|_, why| why.extend_from_slice(self)).record(domains)
    }
}

impl<const N: usize> Reason for [Atom; N] {
    #[inline]
    fn record(self, domains: &mut Domains) -> Cause {
        self.as_slice().record(domains)
    }
}
