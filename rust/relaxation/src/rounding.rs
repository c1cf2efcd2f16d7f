//! Floats with a bound on their error.

/// Twice the relative error of one rounding. The spare half covers the rounding of the error bounds themselves.
pub const EPSILON: f64 = f64::EPSILON;
/// Whole numbers below this are exact, and so are their sums and products while they stay below it.
pub const MAX_WHOLE: f64 = (1u64 << 52) as f64;

#[inline]
pub fn is_whole(value: f64) -> bool {
    value.abs() < MAX_WHOLE && value as i64 as f64 == value
}

/// The greatest float that is at most the value.
#[inline]
pub fn float_below(value: i64) -> f64 {
    let nearest = value as f64;
    if nearest.abs() < MAX_WHOLE || nearest as i128 <= value.into() { nearest } else { nearest.next_down() }
}

#[inline]
pub fn float_above(value: i64) -> f64 {
    0.0 - float_below(-value)
}

/// `floor`, which is a call into a library on the oldest processors that the wheels serve.
#[inline]
pub fn floor(value: f64) -> f64 {
    let truncated = if value.abs() < MAX_WHOLE { value as i64 as f64 } else { value };
    truncated - f64::from(u8::from(truncated > value))
}

#[inline]
pub fn nearest_whole(value: f64) -> f64 {
    floor(value + 0.5)
}

pub fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 || a == 1 { a } else { gcd(b, a % b) }
}

/// The true number lies within `error` of `value`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rounded {
    pub value: f64,
    pub error: f64,
}

impl Rounded {
    pub const fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    /// Adds a product of two numbers, each of which may have been rounded once.
    #[inline]
    pub fn add(&mut self, product: f64) {
        self.value += product;
        self.error += EPSILON * (2.0 * product.abs() + self.value.abs());
    }

    /// The same, but nothing is charged where the factors are exact and all is whole.
    #[inline]
    pub fn add_product(&mut self, factor: f64, other: f64, is_exact: bool) {
        let (product, sum) = (factor * other, self.value + factor * other);
        if other == 0.0 || is_exact && [factor, other, product, self.value, sum].into_iter().all(is_whole) {
            self.value = sum;
        } else {
            self.add(product);
        }
    }

    /// Whether its terms cancel to seven digits. A sum of small terms that do not is small, but no noise.
    pub fn has_cancelled(self) -> bool {
        self.value.abs() <= 1e8 * self.error
    }

    #[inline]
    pub fn above(self) -> f64 {
        if self.error == 0.0 { self.value } else { (self.value + self.error).next_up() }
    }

    #[inline]
    pub fn below(self) -> f64 {
        if self.error == 0.0 { self.value } else { (self.value - self.error).next_down() }
    }
}
