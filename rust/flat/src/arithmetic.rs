//! Division and ranges, for sizing variables and for filtering them.

use secateur_kernel::{Domains, Var, View, saturate};

use crate::flatten::fits;

/// Wider domains are filtered on their bounds only.
pub const MAX_SCANNED_VALUES: u64 = 1 << 12;

pub fn floor_div(a: i128, b: i128) -> i128 {
    a / b - i128::from(a % b != 0 && (a < 0) != (b < 0))
}

pub fn ceil_div(a: i128, b: i128) -> i128 {
    -floor_div(-a, b)
}

/// The least and the greatest product.
pub fn product_range(domains: &Domains, a: View, b: View) -> (i128, i128) {
    let ((a_lb, a_ub), (b_lb, b_ub)) = (domains.bounds(a), domains.bounds(b));
    let corners = [(a_lb, b_lb), (a_lb, b_ub), (a_ub, b_lb), (a_ub, b_ub)];
    let products = corners.map(|(a, b)| i128::from(a) * i128::from(b));
    products.iter().fold((i128::MAX, i128::MIN), |(lo, hi), &product| (lo.min(product), hi.max(product)))
}

/// Saturates far beyond every domain.
pub fn power(base: i64, exponent: i64) -> i64 {
    let same_parity = if exponent > 64 { 64 + exponent % 2 } else { exponent };
    saturate(i128::from(base).saturating_pow(same_parity as u32))
}

/// The least and the greatest power.
pub fn power_range(domains: &Domains, base: View, exponent: View) -> (i64, i64) {
    let ((lb, ub), (first, last)) = (domains.bounds(base), domains.bounds(exponent));
    if first == last && lb >= 0 {
        return (power(lb, first), power(ub, first));
    }
    let bases = [lb, -1, 0, 1, ub].map(|base| base.clamp(lb, ub));
    let exponents = [first, first + 1, last - 1, last].map(|exponent| exponent.clamp(first, last));
    let powers = bases.into_iter().flat_map(|base| exponents.map(|exponent| power(base, exponent)));
    powers.fold((i64::MAX, i64::MIN), |(lo, hi), power| (lo.min(power), hi.max(power)))
}

/// `rest` minus a variable, if that is within the range of a view.
pub fn remainder(domains: &Domains, rest: i128, var: Var) -> Option<View> {
    let (lb, ub) = domains.bounds(var);
    fits(rest - i128::from(ub), rest - i128::from(lb)).then(|| View::from(-var) + rest as i64)
}
