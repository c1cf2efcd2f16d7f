//! Limits on many prefixes of one sum, with the filtering of a linear constraint for each.
//!
//! A segment tree over the terms makes a change cost time in the logarithm of their number, where the
//! constraints one by one would take time in that number.

use secateur_flat::PrefixSums;
use secateur_kernel::{
    Atom, Conflict, Domains, Events, Lazy, Outcome, Past, Progress, Propagator, Subscriptions, TrailedInt,
    Var,
};

use super::linear::explain_sum;

/// The bound of a term at which no row ends. It is beyond any sum, yet safe to add to.
const NO_BOUND: i64 = 1 << 62;

/// The cells of a node: the least sum of its terms; the most by which a prefix of them passes its bound; and the
/// widest range of one term.
const SUM: usize = 0;
const EXCESS: usize = 1;
const WIDTH: usize = 2;

pub struct PrefixTree {
    terms: Box<[(i64, Var)]>,
    /// By leaf: the bound on the sum up to there.
    bounds: Box<[i64]>,
    /// The root is node 1, the children of `n` are `2n` and `2n + 1`, and the leaves begin at `bounds.len()`.
    nodes: TrailedInt,
}

impl PrefixTree {
    pub fn new(PrefixSums { terms, rows }: PrefixSums, domains: &mut Domains) -> Self {
        let mut bounds = vec![NO_BOUND; terms.len().next_power_of_two()];
        rows.iter().for_each(|row| bounds[row.last] = bounds[row.last].min(row.bound));
        let nodes = domains.new_trailed_ints(std::iter::repeat_n(0, 6 * bounds.len()));
        let tree = Self { terms, bounds: bounds.into(), nodes };
        (1..2 * tree.bounds.len()).rev().for_each(|node| tree.refresh(node, domains));
        tree
    }

    #[inline]
    fn read(&self, node: usize, field: usize, domains: &Domains) -> i64 {
        domains.get(self.nodes.at(3 * node + field))
    }

    #[inline]
    fn refresh(&self, node: usize, domains: &mut Domains) {
        let fields = if let Some(leaf) = node.checked_sub(self.bounds.len()) {
            let (coefficient, var) = self.terms.get(leaf).copied().unwrap_or((0, Var::ZERO));
            let (lb, ub) = domains.bounds(var);
            [coefficient * lb, coefficient * lb - self.bounds[leaf], coefficient * (ub - lb)]
        } else {
            let [left, right] = [2 * node, 2 * node + 1]
                .map(|child| [SUM, EXCESS, WIDTH].map(|field| self.read(child, field, domains)));
            [
                left[SUM] + right[SUM],
                left[EXCESS].max(left[SUM] + right[EXCESS]),
                left[WIDTH].max(right[WIDTH]),
            ]
        };
        (0..3).for_each(|field| domains.put(self.nodes.at(3 * node + field), fields[field]));
    }

    /// The leaf at which the row with a node's excess ends.
    fn tightest(&self, mut node: usize, domains: &Domains) -> u32 {
        while node < self.bounds.len() {
            let is_left = self.read(2 * node, EXCESS, domains) == self.read(node, EXCESS, domains);
            node = 2 * node + usize::from(!is_left);
        }
        (node - self.bounds.len()) as u32
    }

    /// `before` is the least sum of the earlier terms. `later` is the greatest excess of a row that ends beyond
    /// this node, with the node that has it.
    fn trim(
        &self,
        node: usize,
        before: i64,
        later: (i64, usize),
        domains: &mut Domains,
    ) -> Result<(), Conflict> {
        let (excess, holder) = later.max((before + self.read(node, EXCESS, domains), node));
        if self.read(node, WIDTH, domains) + excess <= 0 {
            return Ok(());
        }
        domains.charge(1);
        if let Some(leaf) = node.checked_sub(self.bounds.len()) {
            let ((coefficient, var), row) = (self.terms[leaf], self.tightest(holder, domains));
            return domains.set_ub(var.into(), domains.lb(var) - excess / coefficient, Lazy(row)).map(drop);
        }
        let (left, right) = (2 * node, 2 * node + 1);
        let middle = before + self.read(left, SUM, domains);
        self.trim(left, before, later.max((middle + self.read(right, EXCESS, domains), right)), domains)?;
        self.trim(right, middle, later, domains)
    }
}

impl Propagator for PrefixTree {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        for (leaf, &(_, var)) in self.terms.iter().enumerate() {
            subscriptions.on(var, Events::BOUNDS);
            subscriptions.notifying(leaf);
        }
    }

    fn notify(&mut self, leaf: usize, domains: &mut Domains) -> bool {
        let mut node = self.bounds.len() + leaf;
        while node > 0 {
            self.refresh(node, domains);
            node /= 2;
        }
        self.read(1, EXCESS, domains) + self.read(1, WIDTH, domains) > 0
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        if self.read(1, EXCESS, domains) > 0 {
            return Err(domains.fail(Lazy(self.tightest(1, domains))));
        }
        self.trim(1, 0, (i64::MIN, 0), domains).map(|()| Progress::Fixpoint)
    }

    fn explain(&self, row: u32, atom: Atom, past: Past<'_>, why: &mut Vec<Atom>) {
        let terms = self.terms[..=row as usize].iter().map(|&(coefficient, var)| (coefficient.into(), var));
        let narrowed = (atom != Atom::FALSE).then_some(-atom.var);
        explain_sum(terms, self.bounds[row as usize].into(), narrowed, atom, past, why);
    }
}
