//! Quotients and remainders, through `dividend == quotient * divisor + remainder`.

use secateur_kernel::{Atom, View};
use secateur_model::BinaryOp;

use super::comparison::Test;
use super::linear::Form;
use super::{Built, Compiler};
use crate::Constraint;
use crate::arithmetic::{floor_div, product_range};

/// The remainder of a dividend with at most this many values is looked up, which filters every value.
const MAX_TABULATED: u64 = 256;

fn quotient(dividend: i64, divisor: i64, rounds_down: bool) -> i64 {
    if rounds_down { floor_div(dividend.into(), divisor.into()) as i64 } else { dividend / divisor }
}

impl Compiler<'_> {
    pub(super) fn divide(
        &mut self,
        op: BinaryOp,
        dividend: View,
        divisor: View,
        defined: &mut Vec<Atom>,
    ) -> Built<View> {
        let rounds_down = matches!(op, BinaryOp::FloorDiv | BinaryOp::FloorMod);
        let wants_remainder = matches!(op, BinaryOp::FloorMod | BinaryOp::TruncMod);
        let is_nonzero = self.needs(&[divisor.differs(0)], defined)?;
        let domains = &self.engine.domains;
        if is_nonzero == Atom::FALSE {
            return Ok(View::constant(0));
        }
        if let Some(divisor) =
            domains.value(divisor).filter(|_| wants_remainder && domains.size(dividend) <= MAX_TABULATED)
        {
            let entry = |value| (value - divisor * quotient(value, divisor, rounds_down), value);
            return self.look_up(dividend, domains.values(dividend).map(entry).collect(), None);
        }
        let key = (dividend, divisor, rounds_down);
        if !self.compiled.caches.divisions.contains_key(&key) {
            let (lb, ub) = self.bounds(divisor);
            let divisor = match is_nonzero {
                Atom::TRUE => divisor,
                _ => {
                    let copy =
                        self.substitute(is_nonzero, divisor, (lb, ub), if ub > 0 { ub } else { lb })?;
                    self.clause(&[copy.differs(0)]).map(|()| copy)?
                }
            };
            let parts = self.quotient_and_remainder(dividend, divisor, rounds_down)?;
            self.compiled.caches.divisions.insert(key, parts);
        }
        Ok(self.compiled.caches.divisions[&key][usize::from(wants_remainder)])
    }

    /// The divisor is not 0.
    fn quotient_and_remainder(
        &mut self,
        dividend: View,
        divisor: View,
        rounds_down: bool,
    ) -> Built<[View; 2]> {
        let ((least, greatest), (lb, ub)) = (self.bounds(dividend), self.bounds(divisor));
        let divisors = [lb, -1, 1, ub].into_iter().filter(|divisor| (lb..=ub).contains(divisor));
        let corners =
            divisors.flat_map(|divisor| [least, greatest].map(|end| quotient(end, divisor, rounds_down)));
        let (lo, hi) =
            corners.fold((i64::MAX, i64::MIN), |(lo, hi), corner| (lo.min(corner), hi.max(corner)));
        let quotient = self.new_view(lo.into(), hi.into())?;
        let (lo, hi) = if rounds_down && (least < 0 || lb < 0) {
            ((lb + 1).min(0), (ub - 1).max(0))
        } else {
            let largest = ub.max(-lb) - 1;
            (least.clamp(-largest, 0), greatest.clamp(0, largest))
        };
        let remainder = self.new_view(lo.into(), hi.into())?;
        let multiple = if lb == ub {
            (lb, quotient)
        } else {
            let (low, high) = product_range(&self.engine.domains, quotient, divisor);
            let result = self.new_view(low.max((least - hi).into()), high.min((greatest - lo).into()))?;
            self.emit(Constraint::Product(Box::new([quotient, divisor, result])));
            (1, result)
        };
        self.enforce_form(Atom::TRUE, Form::of([multiple, (1, remainder), (-1, dividend)]), Test::Zero)?;
        for sign in [1, -1] {
            let signed = |view: View| if sign < 0 { -view } else { view };
            let has_sign = signed(divisor).at_least(1);
            self.enforce_form(has_sign, Form::of([(sign, remainder), (-sign, divisor)]), Test::Negative)?;
            if rounds_down {
                self.clause(&[!has_sign, signed(remainder).at_least(0)])?;
            } else {
                self.enforce_form(has_sign, Form::of([(sign, remainder), (sign, divisor)]), Test::Positive)?;
                self.clause(&[signed(dividend).at_most(-1), signed(remainder).at_least(0)])?;
            }
        }
        Ok([quotient, remainder])
    }
}
