use secateur_kernel::{
    Atom, Cell, Domains, Events, Lazy, Outcome, Past, Progress, Propagator, Subscriptions, View,
};

/// The bits of a reason's code.
const COUNTS_FALSE: u32 = 1;
const SETS_ATOM: u32 = 2;

/// `total` is the number of the atoms that hold.
pub struct Count {
    atoms: Box<[Atom]>,
    total: View,
    /// How many atoms at the front are decided, and in the next cell how many of those are true.
    decided: Cell,
}

impl Count {
    pub fn new(atoms: Vec<Atom>, total: View, domains: &mut Domains) -> Self {
        Self { atoms: atoms.into(), total, decided: domains.new_cells([0, 0]) }
    }
}

impl Propagator for Count {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on(self.total, Events::BOUNDS);
        self.atoms.iter().for_each(|&atom| subscriptions.on_decided(atom));
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let (mut decided, mut least) = (domains.get(self.decided) as usize, domains.get(self.decided.at(1)));
        let undecided = decided..self.atoms.len();
        for index in undecided {
            if let Some(truth) = domains.truth(self.atoms[index]) {
                self.atoms.swap(decided, index);
                decided += 1;
                least += i64::from(truth);
            }
        }
        domains.put(self.decided, decided as i64);
        domains.put(self.decided.at(1), least);
        let open = &self.atoms[decided..];
        let greatest = least + open.len() as i64;
        domains.set_lb(self.total, least, Lazy(0))?;
        domains.set_ub(self.total, greatest, Lazy(COUNTS_FALSE))?;
        if domains.ub(self.total) == least {
            open.iter().try_for_each(|&atom| domains.set(!atom, Lazy(SETS_ATOM)).map(drop))?;
        } else if domains.lb(self.total) == greatest {
            open.iter().try_for_each(|&atom| domains.set(atom, Lazy(SETS_ATOM | COUNTS_FALSE)).map(drop))?;
        } else {
            return Ok(Progress::Fixpoint);
        }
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
        let counted = self.atoms.iter().map(|&atom| if counts_false { !atom } else { atom });
        why.extend(counted.filter(|&atom| past.is_true(atom)).take(needed.max(0) as usize));
    }
}
