//! One cycle through all nodes, or through all that are not their own successors.
//! Other constraints keep the successors distinct and within range.
//!
//! After Caseau and Laburthe, "Solving Small TSPs with Constraints", 1997, with the explanations of Francis and
//! Stuckey, "Explaining Circuit Propagation", 2014.

use secateur_kernel::{
    Atom, Conflict, Domains, Events, Outcome, Priority, Progress, Propagator, Subscriptions, TrailedInt,
    View, because,
};

use crate::settled::Settled;

/// For a circuit through all nodes: keeps each path of fixed arcs from closing, in constant time for each arc.
pub struct NoSubtour {
    successors: Box<[View]>,
    fixed: Settled,
    /// How many of those are joined into paths.
    joined: TrailedInt,
    /// By end of a path: its other end, and its number of nodes.
    other_ends: TrailedInt,
    lengths: TrailedInt,
}

impl NoSubtour {
    pub fn new(successors: Box<[View]>, domains: &mut Domains) -> Self {
        let count = successors.len();
        let mut fixed = Settled::new(count, domains);
        for node in 0..count {
            if domains.is_fixed(successors[node]) {
                fixed.insert(node, domains);
            }
        }
        let (other_ends, lengths) =
            (domains.new_trailed_ints(0..count as i64), domains.new_trailed_ints(vec![1; count]));
        Self { successors, fixed, joined: domains.new_trailed_int(0), other_ends, lengths }
    }

    /// The first arcs of the path from a node.
    fn arcs(&self, mut node: usize, count: i64, domains: &Domains, why: &mut Vec<Atom>) {
        for _ in 0..count {
            let next = domains.lb(self.successors[node]);
            why.push(self.successors[node].equals(next));
            node = next as usize;
        }
    }

    fn join(&self, node: usize, domains: &mut Domains) -> Result<(), Conflict> {
        let (count, next) = (self.successors.len() as i64, domains.lb(self.successors[node]));
        // A node that is entered has no length any more. The other constraints refute such an arc.
        if !(0..count).contains(&next) || domains.get(self.lengths.at(next as usize)) == 0 {
            return Ok(());
        }
        let [first, last] = [node, next as usize].map(|end| domains.get(self.other_ends.at(end)) as usize);
        let [before, after] = [first, next as usize].map(|start| domains.get(self.lengths.at(start)));
        if first == next as usize {
            let cycle = because(|domains, why| self.arcs(first, before, domains, why));
            return if before < count { Err(domains.fail(cycle)) } else { Ok(()) };
        }
        domains.put(self.other_ends.at(first), last as i64);
        domains.put(self.other_ends.at(last), first as i64);
        domains.put(self.lengths.at(first), before + after);
        domains.put(self.lengths.at(next as usize), 0);
        if before + after < count {
            let path = because(|domains, why| self.arcs(first, before + after - 1, domains, why));
            domains.remove(self.successors[last], first as i64, path)?;
        }
        Ok(())
    }
}

impl Propagator for NoSubtour {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        for (node, &successor) in self.successors.iter().enumerate() {
            subscriptions.on(successor, Events::FIXED);
            subscriptions.notifying(node);
        }
    }

    fn notify(&mut self, node: usize, domains: &mut Domains) -> bool {
        self.fixed.insert(node, domains)
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let (fixed, _) = self.fixed.split(domains);
        for &node in &fixed[domains.get(self.joined) as usize..] {
            self.join(node as usize, domains)?;
        }
        domains.put(self.joined, fixed.len() as i64);
        Ok(Progress::Fixpoint)
    }
}

/// For a circuit that may leave nodes out: keeps a chain of fixed arcs from closing while a node outside it
/// has to be visited.
pub struct NoShortCycle {
    pub successors: Box<[View]>,
}

impl NoShortCycle {
    fn guard_chain(&self, chain: &[usize], marks: &[usize], domains: &mut Domains) -> Result<(), Conflict> {
        let (first, last) = (chain[0], chain[chain.len() - 1]);
        let arcs = chain.windows(2).map(|pair| self.successors[pair[0]].equals(pair[1] as i64));
        let closing = self.successors[last].equals(first as i64);
        let outside = (0..marks.len()).filter(|&node| marks[node] != first);
        let mut stays = outside.map(|node| self.successors[node].equals(node as i64));
        if domains.is_true(closing) {
            let reason = domains.share(because(|_, why| why.extend(arcs.chain([closing]))));
            stays.try_for_each(|stay| domains.set(stay, reason).map(drop))?;
        } else if !domains.is_false(closing)
            && let Some(stay) = stays.find(|&stay| domains.is_false(stay))
        {
            domains.set(!closing, because(|_, why| why.extend(arcs.chain([!stay]))))?;
        }
        Ok(())
    }
}

impl Propagator for NoShortCycle {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&self.successors, Events::FIXED);
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let count = self.successors.len();
        let fixed =
            self.successors.iter().map(|&successor| domains.value(successor).map(|next| next as usize));
        let arcs: Vec<_> =
            fixed.enumerate().map(|(node, next)| next.filter(|&next| next != node && next < count)).collect();
        let mut is_entered = vec![false; count];
        arcs.iter().flatten().for_each(|&next| is_entered[next] = true);
        // By node: the first node of its chain. Open chains go first, and what is left is cycles.
        let (mut marks, mut chain) = (vec![usize::MAX; count], Vec::new());
        for first in (0..count).filter(|&node| !is_entered[node]).chain(0..count) {
            chain.clear();
            let mut node = Some(first);
            while let Some(current) = node.filter(|&node| marks[node] == usize::MAX) {
                marks[current] = first;
                chain.push(current);
                node = arcs[current];
            }
            if chain.len() > 1 {
                self.guard_chain(&chain, &marks, domains)?;
            }
        }
        Ok(Progress::Partial)
    }
}

/// A node that is visited reaches, and is reached by, every other one that is.
pub struct Connected {
    pub successors: Box<[View]>,
}

impl Connected {
    fn filter(&self, domains: &mut Domains) -> Outcome {
        let stays = |node: usize| self.successors[node].equals(node as i64);
        let Some(root) = (0..self.successors.len()).find(|&node| domains.is_false(stays(node))) else {
            return Ok(Progress::Fixpoint);
        };
        for forward in [true, false] {
            let no_arc = |inside: usize, outside: usize| -> Atom {
                let (from, to) = if forward { (inside, outside) } else { (outside, inside) };
                self.successors[from].differs(to as i64)
            };
            let mut outside: Vec<usize> = (0..self.successors.len()).filter(|&node| node != root).collect();
            let (mut inside, mut next) = (vec![root], 0);
            while let Some(&node) = inside.get(next) {
                inside.extend(outside.extract_if(.., |other| !domains.is_true(no_arc(node, *other))));
                next += 1;
            }
            if outside.iter().any(|&node| !domains.is_true(stays(node))) {
                let cut =
                    inside.iter().flat_map(|&node| outside.iter().map(move |&other| no_arc(node, other)));
                let reason = domains.share(because(|_, why| why.extend(cut.chain([!stays(root)]))));
                outside.iter().try_for_each(|&node| domains.set(stays(node), reason).map(drop))?;
            }
        }
        Ok(Progress::Fixpoint)
    }
}

impl Propagator for Connected {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&self.successors, Events::DOMAIN);
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        self.filter(domains)
    }
}
