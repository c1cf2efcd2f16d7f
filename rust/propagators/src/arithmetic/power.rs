use secateur_flat::arithmetic::{power, power_range};
use secateur_kernel::{
    Conflict, Domains, Events, Outcome, Priority, Progress, Propagator, Subscriptions, View,
};

use super::bounds_of;

/// `base ** exponent == result` on bounds, for an exponent that is at least 0.
pub struct Power {
    pub base: View,
    pub exponent: View,
    pub result: View,
}

/// The greatest number from 0 up whose power is at most `value`, which is at least 0.
fn floor_root(value: i64, exponent: i64) -> i64 {
    match exponent {
        1 => return value,
        2 => return value.isqrt(),
        _ => {}
    }
    let mut root = (value as f64).powf(1.0 / exponent as f64) as i64 + 1;
    while power(root, exponent) > value {
        root -= 1;
    }
    root
}

impl Power {
    fn narrow_base(&self, domains: &mut Domains, exponent: i64) -> Result<(), Conflict> {
        let fixed = self.exponent.equals(exponent);
        let is_odd = exponent % 2 == 1;
        for (base, result) in
            [(self.base, self.result), (-self.base, if is_odd { -self.result } else { self.result })]
        {
            let (least, greatest) = domains.bounds(result);
            if greatest >= 0 {
                domains.set_ub(base, floor_root(greatest, exponent), [fixed, result.at_most(greatest)])?;
            }
            if least > 0 {
                let inner = floor_root(least - 1, exponent);
                let on_this_side = if is_odd { fixed } else { base.at_least(-inner) };
                if domains.is_true(on_this_side) {
                    domains.set_lb(base, inner + 1, [fixed, result.at_least(least), on_this_side])?;
                }
            }
        }
        Ok(())
    }

    fn narrow_exponent(&self, domains: &mut Domains) -> Result<(), Conflict> {
        let ((lb, ub), (least, greatest)) = (domains.bounds(self.base), domains.bounds(self.result));
        if lb >= 2 && least >= 1 {
            let [base_lb, base_ub, result_lb, result_ub] = bounds_of(domains, self.base, self.result);
            domains.set_ub(self.exponent, greatest.ilog(lb).into(), [base_lb, result_ub])?;
            let lowest = (least - 1).checked_ilog(ub).map_or(0, |below| below + 1);
            domains.set_lb(self.exponent, lowest.into(), [base_lb, base_ub, result_lb])?;
        }
        Ok(())
    }
}

impl Propagator for Power {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&[self.base, self.exponent, self.result], Events::BOUNDS);
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let (least, greatest) = power_range(domains, self.base, self.exponent);
        let reason = bounds_of(domains, self.base, self.exponent);
        domains.set_lb(self.result, least, reason)?;
        domains.set_ub(self.result, greatest, reason)?;
        match domains.value(self.exponent) {
            Some(0) => {}
            Some(exponent) => self.narrow_base(domains, exponent)?,
            None => self.narrow_exponent(domains)?,
        }
        Ok(Progress::Partial)
    }
}
