use secateur_flat::arithmetic::product_range;
use secateur_kernel::{
    Conflict, Domains, Events, Outcome, Priority, Progress, Propagator, Subscriptions, View, saturate,
};

use super::{bounds_of, ceil_div, floor_div};

/// `left * right == result`, on bounds.
pub struct Product {
    pub left: View,
    pub right: View,
    pub result: View,
}

/// Both factors are at least 0, so each bound follows from two others.
fn narrow_non_negative(domains: &mut Domains, a: View, b: View, result: View) -> Result<(), Conflict> {
    let (least, greatest) = product_range(domains, a, b);
    let ceilings = [domains.ub_atom(a), domains.ub_atom(b), a.at_least(0), b.at_least(0)];
    domains.set_lb(result, saturate(least), [domains.lb_atom(a), domains.lb_atom(b)])?;
    domains.set_ub(result, saturate(greatest), ceilings)?;
    for (factor, other) in [(a, b), (b, a)] {
        let ((lb, ub), (least, greatest)) = (domains.bounds(other), domains.bounds(result));
        if ub > 0 && least > 0 {
            let reason = [domains.lb_atom(result), domains.ub_atom(other), other.at_least(0)];
            domains.set_lb(factor, (least - 1) / ub + 1, reason)?;
        }
        if lb > 0 {
            domains.set_ub(factor, greatest / lb, [result.at_most(greatest), other.at_least(lb)])?;
        }
    }
    Ok(())
}

fn narrow_factor(domains: &mut Domains, factor: View, other: View, result: View) -> Result<(), Conflict> {
    let ((lb, ub), (least, greatest)) = (domains.bounds(other), domains.bounds(result));
    let nonzero = if domains.contains(result, 0) { other.differs(0) } else { result.differs(0) };
    if !domains.is_true(nonzero) {
        return Ok(());
    }
    let divisors =
        [lb, -1, 1, ub].into_iter().filter(|&divisor| divisor != 0 && (lb..=ub).contains(&divisor));
    let (mut lo, mut hi) = (i128::MAX, i128::MIN);
    for (dividend, divisor) in divisors.flat_map(|divisor| [(least, divisor), (greatest, divisor)]) {
        lo = lo.min(ceil_div(dividend.into(), divisor.into()));
        hi = hi.max(floor_div(dividend.into(), divisor.into()));
    }
    let [a, b, c, d] = bounds_of(domains, other, result);
    domains.set_lb(factor, saturate(lo), [a, b, c, d, nonzero])?;
    domains.set_ub(factor, saturate(hi), [a, b, c, d, nonzero])?;
    if !domains.contains(result, 0) {
        domains.remove(factor, 0, [result.differs(0)])?;
    }
    Ok(())
}

impl Propagator for Product {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&[self.left, self.right, self.result], Events::BOUNDS);
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let Self { mut left, mut right, mut result } = *self;
        for factor in [&mut left, &mut right] {
            if domains.lb(*factor) < 0 && domains.ub(*factor) <= 0 {
                (*factor, result) = (-*factor, -result);
            }
        }
        if domains.lb(left) >= 0 && domains.lb(right) >= 0 {
            narrow_non_negative(domains, left, right, result)?;
        } else {
            let ((least, greatest), reason) =
                (product_range(domains, left, right), bounds_of(domains, left, right));
            domains.set_lb(result, saturate(least), reason)?;
            domains.set_ub(result, saturate(greatest), reason)?;
            narrow_factor(domains, left, right, result)?;
            narrow_factor(domains, right, left, result)?;
        }
        Ok(Progress::Partial)
    }
}
