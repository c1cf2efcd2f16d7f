//! MiniZinc computes with floats before it writes them: `n / 3` arrives as `0.3333333333333333 * n`, and the upper
//! bound of `0.7 * n` for n up to 3 as 2.0999999999999996. Read as exact decimals, such numbers would lose solutions.

/// What MiniZinc's arithmetic may have added to a number, as a share of it.
const NOISE: f64 = 4.0 * f64::EPSILON;
/// A bound sums many terms.
const NOISE_OF_BOUND: f64 = 1e-13;
const LARGEST_DENOMINATOR: i64 = 1000;

/// The nearest decimal of twelve digits.
fn shortened(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value)
}

pub enum Meant {
    Decimal(f64),
    Fraction(i64, i64),
}

/// A short decimal or a simple fraction, if the float is one but for noise.
pub fn meant(value: f64) -> Meant {
    let is_near = |other: f64| (other - value).abs() <= NOISE * value.abs();
    if value.fract() == 0.0 {
        return Meant::Decimal(value);
    } else if is_near(shortened(value)) {
        return Meant::Decimal(shortened(value));
    }
    let (mut rest, mut denominators) = (value - value.floor(), [0.0, 1.0]);
    while denominators[1] <= LARGEST_DENOMINATOR as f64 && value.abs() < 1e6 {
        let numerator = (value * denominators[1]).round();
        if is_near(numerator / denominators[1]) {
            return Meant::Fraction(numerator as i64, denominators[1] as i64);
        }
        denominators = [denominators[1], (1.0 / rest).floor() * denominators[1] + denominators[0]];
        rest = (1.0 / rest).fract();
    }
    Meant::Decimal(value)
}

/// The bound of a variable, moved outward if it has many digits. The direction is -1 or 1.
pub fn widened(bound: f64, direction: f64) -> f64 {
    let (short, noise) = (shortened(bound), NOISE_OF_BOUND * bound.abs());
    match () {
        () if bound.fract() == 0.0 || !bound.is_finite() => bound,
        () if (short - bound).abs() <= noise && (short - bound) * direction >= 0.0 => short,
        () => bound + direction * noise,
    }
}
