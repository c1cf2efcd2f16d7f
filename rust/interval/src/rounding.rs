//! Directed rounding of single operations, without changing the processor's mode.

use std::cmp::Ordering;

/// Bounds on the exact result of an operation on two floats. Zero times infinity is zero.
pub trait Rounding {
    const IS_TIGHT: bool;

    fn add_up(a: f64, b: f64) -> f64;
    fn mul_up(a: f64, b: f64) -> f64;
    /// The divisor is not zero, and one operand is finite.
    fn div_up(a: f64, b: f64) -> f64;

    #[inline(always)]
    fn add_down(a: f64, b: f64) -> f64 {
        -Self::add_up(-a, -b)
    }

    #[inline(always)]
    fn mul_down(a: f64, b: f64) -> f64 {
        -Self::mul_up(-a, b)
    }

    #[inline(always)]
    fn div_down(a: f64, b: f64) -> f64 {
        -Self::div_up(-a, b)
    }
}

/// Steps outward whether or not the result was exact, but keeps an exact zero.
pub struct Quick;

/// Gives the nearest float on the safe side.
pub struct Tight;

/// Above this a step of one ulp is a normal number, and so costs no microcode assist.
const SMALL: f64 = 1e-290;

/// At least the next float, for a normal number.
#[inline(always)]
fn step_up(value: f64) -> f64 {
    value + value.abs() * f64::EPSILON
}

#[inline(always)]
fn is_ordinary(value: f64) -> bool {
    value.abs().to_bits().wrapping_sub(SMALL.to_bits()) <= f64::MAX.to_bits() - SMALL.to_bits()
}

impl Rounding for Quick {
    const IS_TIGHT: bool = false;

    /// A subnormal sum is exact, so it needs no step.
    #[inline(always)]
    fn add_up(a: f64, b: f64) -> f64 {
        step_up(crate::max(f64::MIN, a + b))
    }

    #[inline(always)]
    fn add_down(a: f64, b: f64) -> f64 {
        let sum = crate::min(f64::MAX, a + b);
        sum - sum.abs() * f64::EPSILON
    }

    #[inline(always)]
    fn mul_up(a: f64, b: f64) -> f64 {
        let product = a * b;
        if is_ordinary(product) { step_up(product) } else { Tight::mul_up(a, b) }
    }

    #[inline(always)]
    fn mul_down(a: f64, b: f64) -> f64 {
        let product = a * b;
        if is_ordinary(product) { product - product.abs() * f64::EPSILON } else { Tight::mul_down(a, b) }
    }

    #[inline(always)]
    fn div_up(a: f64, b: f64) -> f64 {
        let quotient = a / b;
        if is_ordinary(quotient) { step_up(quotient) } else { Tight::div_up(a, b) }
    }
}

/// The magnitude of a finite float as `mantissa * 2^exponent`.
fn decompose(value: f64) -> (u128, i32) {
    let bits = value.abs().to_bits();
    let (fraction, biased) = (u128::from(bits & ((1 << 52) - 1)), (bits >> 52) as i32);
    if biased == 0 { (fraction, -1074) } else { (fraction | 1 << 52, biased - 1075) }
}

/// Compares `|a * b|` with `|c|` exactly. Integers stay reliable near underflow, where a fused
/// multiply-add does not. All are finite, and the factors are not zero.
pub(crate) fn compare_product(a: f64, b: f64, c: f64) -> Ordering {
    if c == 0.0 {
        return Ordering::Greater;
    }
    let normalised = |(mantissa, exponent): (u128, i32)| {
        (exponent - mantissa.leading_zeros() as i32, mantissa << mantissa.leading_zeros())
    };
    let (a, b) = (decompose(a), decompose(b));
    normalised((a.0 * b.0, a.1 + b.1)).cmp(&normalised(decompose(c)))
}

/// Rounds up, given the nearest float and how the exact magnitude compares with its magnitude.
fn settle(nearest: f64, exact: Ordering) -> f64 {
    let is_below = if nearest.is_sign_negative() { exact.is_lt() } else { exact.is_gt() };
    if is_below { nearest.next_up() } else { nearest }
}

impl Rounding for Tight {
    const IS_TIGHT: bool = true;

    fn add_up(a: f64, b: f64) -> f64 {
        let sum = a + b;
        if !sum.is_finite() {
            return crate::max(f64::MIN, sum);
        }
        let (large, small) = if a.abs() >= b.abs() { (a, b) } else { (b, a) };
        if small > sum - large { sum.next_up() } else { sum }
    }

    #[inline(never)]
    fn mul_up(a: f64, b: f64) -> f64 {
        if a == 0.0 || b == 0.0 {
            return 0.0;
        }
        let product = a * b;
        if product.is_finite() {
            settle(product, compare_product(a, b, product))
        } else {
            product.max(f64::MIN)
        }
    }

    #[inline(never)]
    fn div_up(a: f64, b: f64) -> f64 {
        if a == 0.0 || b.is_infinite() {
            return 0.0;
        }
        let quotient = a / b;
        if quotient == 0.0 {
            settle(quotient, Ordering::Greater)
        } else if quotient.is_finite() {
            settle(quotient, compare_product(quotient, b, a).reverse())
        } else {
            quotient.max(f64::MIN)
        }
    }
}
