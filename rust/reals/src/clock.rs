//! Looks at a `Stop` only after enough work to make that free.

use secateur_base::Stop;

/// In interval operations: about a tenth of a millisecond.
const INTERVAL: usize = 20_000;

pub(crate) struct Clock {
    pub stop: Stop,
    credit: usize,
    is_due: bool,
}

impl Clock {
    pub fn new(stop: Stop) -> Self {
        Self { is_due: stop.is_due(), stop, credit: INTERVAL }
    }

    /// Accounts for some work, and tells whether it is time to stop.
    #[inline]
    pub fn spend(&mut self, work: usize) -> bool {
        if work < self.credit {
            self.credit -= work;
        } else {
            self.credit = INTERVAL;
            self.is_due = self.is_due || self.stop.is_due();
        }
        self.is_due
    }
}
