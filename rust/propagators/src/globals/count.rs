//! Counting in constant time for each atom that is decided.

use secateur_kernel::{
    Atom, Domains, Events, Lazy, Outcome, Past, Progress, Propagator, Subscriptions, TrailedInt, View,
};

use crate::settled::Settled;

/// The bits of a reason's code.
const COUNTS_FALSE: u32 = 1;
const SETS_ATOM: u32 = 2;

/// `total` is the number of the atoms that hold.
pub struct Count {
    atoms: Box<[Atom]>,
    total: View,
    decided: Settled,
    /// How many of those are true.
    holding: TrailedInt,
}

impl Count {
    pub fn new(atoms: Box<[Atom]>, total: View, domains: &mut Domains) -> Self {
        let (decided, holding) = (Settled::new(atoms.len(), domains), domains.new_trailed_int(0));
        let mut count = Self { atoms, total, decided, holding };
        (0..count.atoms.len()).for_each(|place| _ = count.notify(place, domains));
        count
    }
}

impl Propagator for Count {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on(self.total, Events::BOUNDS);
        for (place, &atom) in self.atoms.iter().enumerate() {
            subscriptions.on_decided(atom);
            subscriptions.notifying(place);
        }
    }

    #[inline]
    fn notify(&mut self, place: usize, domains: &mut Domains) -> bool {
        let Some(truth) = domains.truth(self.atoms[place]) else { return false };
        let is_new = self.decided.insert(place, domains);
        if is_new && truth {
            domains.put(self.holding, domains.get(self.holding) + 1);
        }
        is_new
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let (least, (_, open)) = (domains.get(self.holding), self.decided.split(domains));
        let greatest = least + open.len() as i64;
        domains.set_lb(self.total, least, Lazy(0))?;
        domains.set_ub(self.total, greatest, Lazy(COUNTS_FALSE))?;
        let mut open = open.iter().map(|&place| self.atoms[place as usize]);
        if domains.ub(self.total) == least {
            open.try_for_each(|atom| domains.set(!atom, Lazy(SETS_ATOM)).map(drop))?;
        } else if domains.lb(self.total) == greatest {
            open.try_for_each(|atom| domains.set(atom, Lazy(SETS_ATOM | COUNTS_FALSE)).map(drop))?;
        } else {
            return Ok(Progress::Fixpoint);
        }
        domains.charge((greatest - least) as usize / 4);
        Ok(Progress::Entailed)
    }

    fn explain(&self, code: u32, atom: Atom, past: Past<'_>, why: &mut Vec<Atom>) {
        let counts_false = code & COUNTS_FALSE != 0;
        let total = if counts_false { -self.total + self.atoms.len() as i64 } else { self.total };
        let needed = if code & SETS_ATOM == 0 {
            atom.value + total.offset
        } else {
            why.push(total.at_most(past.ub(total)));
            past.ub(total)
        };
        // The decided atoms are in the order in which they were found, so the earliest are taken.
        let found = self.decided.order().iter().map(|&place| self.atoms[place as usize]);
        let counted = found.map(|atom| if counts_false { !atom } else { atom });
        why.extend(counted.filter(|&atom| past.is_true(atom)).take(needed.max(0) as usize));
    }
}
