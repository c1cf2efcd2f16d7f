//! `guard -> sum <= bound` and `guard -> sum == bound`, on bounds.
//!
//! After Harvey and Schimpf, "Bounds Consistency Techniques for Long Linear Constraints", 2002.

use std::cmp::Reverse;
use std::ops::{Add, Div, Mul, Neg, Sub};

use secateur_kernel::{
    Atom, Conflict, Difference, Domains, Events, Floor, Lazy, Outcome, Past, Priority, Progress, Propagator,
    Subscriptions, TrailedInt, Var, View,
};

use super::ceil_div;

/// Longer sums set their fixed terms aside.
const SHORT: usize = 8;

/// The bits of a reason's code.
const FROM_BELOW: u32 = 1;
const REFUTES_GUARD: u32 = 2;

/// A type in which no partial sum of the constraint overflows.
pub trait Number:
    Copy
    + Ord
    + Send
    + 'static
    + From<i64>
    + Into<i128>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// For a value that is known to fit.
    #[inline]
    fn narrow(self) -> i64 {
        self.into() as i64
    }
}

impl Number for i64 {}
impl Number for i128 {}

/// A positive coefficient, and a variable that no other term has.
pub type Term = (i64, Var);

pub trait Terms: AsRef<[Term]> + AsMut<[Term]> + Send + 'static {}

impl<T: AsRef<[Term]> + AsMut<[Term]> + Send + 'static> Terms for T {}

/// Keeps each term within `slack` of its lower bound, or of its upper bound with `FROM_BELOW`.
#[inline]
fn trim<N: Number>(terms: &[Term], slack: N, code: u32, domains: &mut Domains) -> Result<(), Conflict> {
    for &(coefficient, var) in terms {
        let view = View::from(if code == FROM_BELOW { -var } else { var });
        let (lb, ub) = domains.bounds(view);
        if N::from(coefficient) * (ub - lb).into() > slack {
            let room = if coefficient == 1 { slack } else { slack / coefficient.into() };
            domains.set_ub(view, lb + room.narrow(), Lazy(code))?;
        }
    }
    Ok(())
}

/// Lower bounds under which the terms would pass the bound; if one is `narrowed` to the atom, without that atom.
pub(super) fn explain_sum(
    terms: impl Iterator<Item = (i128, Var)> + Clone,
    bound: i128,
    narrowed: Option<Var>,
    atom: Atom,
    past: Past<'_>,
    why: &mut Vec<Atom>,
) {
    let start = why.len();
    let mut slack = -bound - 1;
    for (coefficient, var) in terms.clone() {
        let lb = if narrowed == Some(var) { 1 - atom.value } else { past.lb(var) };
        slack += coefficient * i128::from(lb);
        why.push(Atom::at_least(var, lb));
    }
    past.charge((why.len() - start).saturating_sub(SHORT) / 2);
    // The slack buys off whole terms where it can, and then weakens the last one that is left.
    let (mut kept, mut last_coefficient) = (start, 0);
    for (place, (coefficient, var)) in (start..).zip(terms) {
        let gain = coefficient * i128::from(why[place].value - past.root_lb(var));
        if narrowed == Some(var) {
            continue;
        } else if gain <= slack {
            slack -= gain;
        } else {
            why[kept] = why[place];
            (kept, last_coefficient) = (kept + 1, coefficient);
        }
    }
    why.truncate(kept);
    if kept > start && slack >= last_coefficient {
        why[kept - 1].value -= (slack / last_coefficient) as i64;
    }
}

/// The commonest short sums hold their terms in an array, which saves a block of memory and a look into it.
pub struct Linear<N, const EQUAL: bool, T = Box<[Term]>> {
    terms: T,
    bound: N,
    guard: Atom,
    /// How many terms at the front are fixed, and in the next cell their sum.
    settled: Option<TrailedInt>,
}

impl<N: Number, const EQUAL: bool, T: Terms> Linear<N, EQUAL, T> {
    pub fn new(terms: T, bound: N, guard: Atom, domains: &mut Domains) -> Self {
        let sum_fits_a_cell = size_of::<N>() == size_of::<i64>();
        let settled =
            (terms.as_ref().len() > SHORT && sum_fits_a_cell).then(|| domains.new_trailed_ints([0, 0]));
        Self { terms, bound, guard, settled }
    }

    /// The first open term, the least and the greatest sum, and the widest range of one term.
    #[inline(always)]
    fn survey(&mut self, domains: &mut Domains) -> (usize, N, N, N) {
        let zero = N::from(0);
        let (mut first, mut fixed) = self
            .settled
            .map_or((0, zero), |cell| (domains.get(cell) as usize, domains.get(cell.at(1)).into()));
        let (mut least, mut range, mut widest) = (zero, zero, zero);
        let unsettled = first..self.terms.as_ref().len();
        for index in unsettled {
            let (coefficient, var) = self.terms.as_ref()[index];
            let (lb, ub) = domains.bounds(var);
            let contribution = N::from(coefficient) * lb.into();
            if self.settled.is_some() && lb == ub {
                self.terms.as_mut().swap(first, index);
                first += 1;
                fixed = fixed + contribution;
            } else {
                let width = N::from(coefficient) * (ub - lb).into();
                (least, range, widest) = (least + contribution, range + width, widest.max(width));
            }
        }
        if let Some(cell) = self.settled {
            domains.put(cell, first as i64);
            domains.put(cell.at(1), fixed.narrow());
        }
        (first, fixed + least, fixed + least + range, widest)
    }

    fn sides(&self, code: u32) -> (impl Iterator<Item = (i128, Var)> + Clone + '_, i128) {
        let mirrored = code & FROM_BELOW != 0;
        let orient =
            move |&(coefficient, var): &Term| (coefficient.into(), if mirrored { -var } else { var });
        (self.terms.as_ref().iter().map(orient), if mirrored { -self.bound } else { self.bound }.into())
    }
}

impl<N: Number, const EQUAL: bool, T: Terms> Propagator for Linear<N, EQUAL, T> {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_true(self.guard);
        let events = if EQUAL { Events::BOUNDS } else { Events::LOWER };
        self.terms.as_ref().iter().for_each(|&(_, var)| subscriptions.on(var, events));
    }

    fn priority(&self) -> Priority {
        if self.terms.as_ref().len() <= 3 { Priority::Constant } else { Priority::Linear }
    }

    #[inline(always)]
    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let is_active = match domains.truth(self.guard) {
            Some(false) => return Ok(Progress::Entailed),
            truth => truth.is_some(),
        };
        let (first, least, greatest, widest) = self.survey(domains);
        if least > self.bound || (EQUAL && greatest < self.bound) {
            let side = if least > self.bound { 0 } else { FROM_BELOW };
            domains.set(!self.guard, Lazy(side | REFUTES_GUARD))?;
            return Ok(Progress::Entailed);
        }
        if greatest <= self.bound && (!EQUAL || least == greatest) {
            return Ok(Progress::Entailed);
        }
        let mut progress = Progress::Fixpoint;
        if is_active && widest > self.bound - least {
            trim(&self.terms.as_ref()[first..], self.bound - least, 0, domains)?;
            if EQUAL {
                progress = Progress::Partial;
            }
        } else if EQUAL && is_active && widest > greatest - self.bound {
            trim(&self.terms.as_ref()[first..], greatest - self.bound, FROM_BELOW, domains)?;
            progress = Progress::Partial;
        }
        Ok(progress)
    }

    fn explain(&self, code: u32, atom: Atom, past: Past<'_>, why: &mut Vec<Atom>) {
        let (terms, bound) = self.sides(code);
        let narrowed = (code & REFUTES_GUARD == 0).then_some(-atom.var);
        explain_sum(terms, bound, narrowed, atom, past, why);
        if narrowed.is_some() && self.guard != Atom::TRUE {
            why.push(self.guard);
        }
    }

    fn differences(&self, domains: &Domains, is_moving: &dyn Fn(Var) -> bool, found: &mut Vec<Difference>) {
        if !domains.is_true(self.guard) {
            return;
        }
        // Each difference has a reason as long as the sum.
        let most = if self.terms.as_ref().len() > 10_000 { 1 } else { SHORT };
        for code in 0..=u32::from(EQUAL) {
            let (terms, bound) = self.sides(code);
            let sources = terms.clone().filter(|&(_, var)| is_moving(var)).take(most);
            for (coefficient, source) in sources {
                let is_partner =
                    |&(other, var): &(i128, Var)| other == coefficient && var != source && is_moving(-var);
                for (_, partner) in terms.clone().filter(is_partner).take(most) {
                    let rest = terms.clone().filter(|&(_, var)| var != source && var != partner);
                    let least: i128 =
                        rest.clone().map(|(factor, var)| factor * i128::from(domains.lb(var))).sum();
                    let reason =
                        rest.map(|(_, var)| domains.lb_atom(var.into())).chain([self.guard]).collect();
                    let weight = ceil_div(least - bound, coefficient);
                    found.push(Difference::plain(source, weight, -partner, reason));
                }
            }
            for (scale, partner) in terms.clone().filter(|&(_, var)| is_moving(-var)).take(most) {
                let mut floor = Floor { terms: Vec::new(), constant: -bound };
                let mut reason = vec![self.guard];
                for (factor, var) in terms.clone().filter(|&(_, var)| var != partner) {
                    if is_moving(var) {
                        floor.terms.push((factor as i64, var));
                    } else {
                        floor.constant += factor * i128::from(domains.lb(var));
                        reason.push(domains.lb_atom(var.into()));
                    }
                }
                found.push(Difference { target: -partner, scale: scale as i64, floors: vec![floor], reason });
            }
        }
    }
}

/// A short sum with no guard and small coefficients, in half the room. A large model has millions.
pub struct PackedLinear<const EQUAL: bool, const LENGTH: usize> {
    terms: [(u32, Var); LENGTH],
    bound: i64,
}

impl<const EQUAL: bool, const LENGTH: usize> PackedLinear<EQUAL, LENGTH> {
    /// Packs it if it can. No partial sum overflows.
    pub fn boxed(terms: [Term; LENGTH], bound: i64, guard: Atom) -> Box<dyn Propagator> {
        if guard == Atom::TRUE && terms.iter().all(|term| u32::try_from(term.0).is_ok()) {
            Box::new(Self { terms: terms.map(|(coefficient, var)| (coefficient as u32, var)), bound })
        } else {
            Box::new(Linear::<i64, EQUAL, _> { terms, bound, guard, settled: None })
        }
    }

    #[inline(always)]
    fn unpacked(&self) -> Linear<i64, EQUAL, [Term; LENGTH]> {
        let terms = self.terms.map(|(coefficient, var)| (coefficient.into(), var));
        Linear { terms, bound: self.bound, guard: Atom::TRUE, settled: None }
    }
}

impl<const EQUAL: bool, const LENGTH: usize> Propagator for PackedLinear<EQUAL, LENGTH> {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        self.unpacked().subscribe(subscriptions);
    }

    fn priority(&self) -> Priority {
        self.unpacked().priority()
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        self.unpacked().propagate(domains)
    }

    fn explain(&self, code: u32, atom: Atom, past: Past<'_>, why: &mut Vec<Atom>) {
        self.unpacked().explain(code, atom, past, why);
    }

    fn differences(&self, domains: &Domains, is_moving: &dyn Fn(Var) -> bool, found: &mut Vec<Difference>) {
        self.unpacked().differences(domains, is_moving, found);
    }
}

/// `guard -> sum <= bound` for many terms. It keeps the least sum up to date, and looks only at the terms that
/// are wider than the slack.
pub struct LongLinear {
    /// Its terms are in the order of their falling widths at the time of posting.
    linear: Linear<i64, false>,
    widths: Box<[i64]>,
    /// By term: the lower bound that the least sum counts.
    counted: TrailedInt,
    least: TrailedInt,
    /// The terms before this one are fixed, but for the first. That is often the total, which is fixed last.
    first_open: TrailedInt,
}

impl LongLinear {
    /// No partial sum overflows.
    pub fn new(mut terms: Box<[Term]>, bound: i64, guard: Atom, domains: &mut Domains) -> Self {
        let width = |&(coefficient, var): &Term| coefficient * (domains.ub(var) - domains.lb(var));
        terms.sort_by_cached_key(|term| Reverse(width(term)));
        let widths = terms.iter().map(width).collect();
        let lower: Vec<i64> = terms.iter().map(|&(_, var)| domains.lb(var)).collect();
        let least = domains.new_trailed_int(terms.iter().zip(&lower).map(|(term, lb)| term.0 * lb).sum());
        let (counted, first_open) = (domains.new_trailed_ints(lower), domains.new_trailed_int(1));
        Self { linear: Linear { terms, bound, guard, settled: None }, widths, counted, least, first_open }
    }
}

impl Propagator for LongLinear {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_true(self.linear.guard);
        for (place, &(_, var)) in self.linear.terms.iter().enumerate() {
            subscriptions.on(var, Events::LOWER);
            subscriptions.notifying(place);
        }
    }

    #[inline]
    fn notify(&mut self, place: usize, domains: &mut Domains) -> bool {
        let ((coefficient, var), counted) = (self.linear.terms[place], self.counted.at(place));
        let least = domains.get(self.least) + coefficient * (domains.lb(var) - domains.get(counted));
        domains.put(counted, domains.lb(var));
        domains.put(self.least, least);
        self.linear.bound - least < self.widths[0]
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let Linear { ref terms, bound, guard, .. } = self.linear;
        let slack = bound - domains.get(self.least);
        if slack < 0 {
            domains.set(!guard, Lazy(REFUTES_GUARD))?;
        }
        match domains.truth(guard) {
            Some(true) => {}
            Some(false) => return Ok(Progress::Entailed),
            None => return Ok(Progress::Fixpoint),
        }
        let first = domains.get(self.first_open) as usize;
        let end = first + self.widths[first..].iter().take_while(|&&width| width > slack).count();
        domains.charge((end - first) / 4);
        trim(&terms[..1], slack, 0, domains)?;
        trim(&terms[first..end], slack, 0, domains)?;
        let fixed = terms[first..end].iter().take_while(|&&(_, var)| domains.is_fixed(var)).count();
        domains.put(self.first_open, (first + fixed) as i64);
        Ok(Progress::Fixpoint)
    }

    fn explain(&self, code: u32, atom: Atom, past: Past<'_>, why: &mut Vec<Atom>) {
        self.linear.explain(code, atom, past, why);
    }

    fn differences(&self, domains: &Domains, is_moving: &dyn Fn(Var) -> bool, found: &mut Vec<Difference>) {
        self.linear.differences(domains, is_moving, found);
    }
}
