//! Exact fractions, and the way between them and floats.

use dashu_base::{Approximation, BitTest, Gcd, Sign, UnsignedAbs};
pub use dashu_int::{IBig as BigInt, UBig as Natural};
pub use dashu_ratio::RBig as Rational;

/// Two decimals of at most 15 digits are never the same float.
const SHORT_MANTISSA: f64 = 1e15;

/// Another library may have changed the processor's rounding mode, on which the short cuts here rely.
fn rounds_to_nearest() -> bool {
    let tiny = std::hint::black_box(f64::EPSILON / 8.0);
    1.0 + tiny == 1.0 - tiny
}

/// The decimal that a finite float prints as.
pub fn decimal(value: f64) -> Rational {
    let mut scale = 1u64;
    while scale <= 1_000_000_000 && (value * scale as f64).abs() < SHORT_MANTISSA {
        let digits = (value * scale as f64).round();
        if digits / scale as f64 == value && rounds_to_nearest() {
            return Rational::from_parts((digits as i64).into(), scale.into());
        }
        scale *= 10;
    }
    let text = format!("{value:e}");
    let (mantissa, exponent) = text.split_once('e').expect("the float is finite");
    let places = mantissa.split_once('.').map_or(0, |parts| parts.1.len());
    let digits: i64 = mantissa.replace('.', "").parse().expect("a float has at most 17 digits");
    let exponent = exponent.parse::<isize>().expect("an exponent is whole") - places as isize;
    let power = Natural::from(10u8).pow(exponent.unsigned_abs());
    if exponent < 0 {
        Rational::from_parts(digits.into(), power)
    } else {
        (power * digits.unsigned_abs() * BigInt::from(digits.signum())).into()
    }
}

/// The binary value of a float, unless it is infinite.
pub fn binary(value: f64) -> Option<Rational> {
    Rational::try_from(value).ok()
}

pub fn nearest(value: &Rational) -> f64 {
    const EXACT: u64 = 1 << f64::MANTISSA_DIGITS;
    match (i64::try_from(value.numerator()), u64::try_from(value.denominator())) {
        (Ok(above), Ok(below)) if above.unsigned_abs() <= EXACT && below <= EXACT && rounds_to_nearest() => {
            above as f64 / below as f64
        }
        _ => value.to_f64().value(),
    }
}

/// The greatest float that is not above the value, and the least that is not below it.
pub fn enclosure(value: &Rational) -> [f64; 2] {
    match value.to_f64() {
        Approximation::Exact(float) => [float, float],
        Approximation::Inexact(float, Sign::Positive) => [float.next_down(), float],
        Approximation::Inexact(float, Sign::Negative) => [float, float.next_up()],
    }
}

pub fn is_negative(value: &Rational) -> bool {
    value.sign() == Sign::Negative
}

pub fn is_positive(value: &Rational) -> bool {
    !is_negative(value) && !value.is_zero()
}

pub fn magnitude(value: &Rational) -> Rational {
    if is_negative(value) { -value } else { value.clone() }
}

/// The bits that it takes to write the number down.
pub fn length(value: &Rational) -> usize {
    value.numerator().bit_len() + value.denominator().bit_len()
}

pub fn bits(value: &BigInt) -> usize {
    value.bit_len()
}

pub fn lcm(a: Natural, b: &Natural) -> Natural {
    if b.is_one() || a == *b { a } else { b / (&a).gcd(b) * a }
}

/// The greatest number of which both are whole multiples; 0 if both are 0.
pub fn gcd(a: &Rational, b: &Rational) -> Rational {
    if a.is_zero() || b.is_zero() {
        return magnitude(&(a + b));
    }
    let above = a.numerator().unsigned_abs().gcd(b.numerator().unsigned_abs());
    Rational::from_parts(above.into(), lcm(a.denominator().clone(), b.denominator()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_and_their_decimals_lead_back_to_each_other() {
        assert_eq!(decimal(0.1) + decimal(0.2), decimal(0.3));
        assert_eq!(decimal(1.0 / 3.0) * decimal(1e16), decimal(3_333_333_333_333_333.0));
        assert_eq!(gcd(&decimal(-0.75), &decimal(1.2)), decimal(0.15));
        for size in [0.0, 5e-324, 1e-12, 0.1, 0.1 + 0.2, 2.5, 123_456.789, 1e15, 1e23, f64::MAX] {
            for value in [size, -size] {
                let ([below, above], exact) = (enclosure(&decimal(value)), decimal(value));
                assert_eq!(nearest(&exact), value);
                assert!(binary(below).is_none_or(|below| below <= exact));
                assert!(binary(above).is_none_or(|above| exact <= above) && above <= below.next_up());
            }
        }
    }
}
