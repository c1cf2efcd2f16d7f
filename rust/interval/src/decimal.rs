//! Enclosures of decimal numbers.

use std::cmp::Ordering;

use crate::Interval;

/// No double has more significant decimal digits.
const EXACT_DIGITS: usize = 767;

/// A decimal's magnitude as a power of ten and its significant digits, which compare as the magnitudes do.
fn normalised(text: &str) -> (i64, Vec<u8>) {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let far = if exponent.starts_with('-') { i32::MIN } else { i32::MAX };
    let exponent = i64::from(exponent.parse().unwrap_or(far));
    let mantissa = mantissa.trim_start_matches(['+', '-']);
    let whole_digits = mantissa.find('.').unwrap_or(mantissa.len());
    let digits: Vec<u8> = mantissa.bytes().filter(u8::is_ascii_digit).collect();
    let is_significant = |digit: &u8| *digit != b'0';
    match (digits.iter().position(is_significant), digits.iter().rposition(is_significant)) {
        (Some(first), Some(last)) => {
            (exponent + whole_digits as i64 - first as i64, digits[first..=last].to_vec())
        }
        _ => (i64::MIN, Vec::new()),
    }
}

impl Interval {
    /// The narrowest enclosure of a decimal such as `-1.5e-3`, or `None` if the text is not one.
    pub fn from_decimal(text: &str) -> Option<Self> {
        if !text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte)) {
            return None;
        }
        let nearest: f64 = text.parse().ok()?;
        let size = nearest.abs().min(f64::MAX);
        let written = normalised(text);
        // A rounded expansion that differs from the text differs in the same direction as the exact one.
        let compare = |digits: usize| written.cmp(&normalised(&format!("{size:.digits$e}")));
        let enclosure =
            match compare(written.1.len().min(EXACT_DIGITS) + 3).then_with(|| compare(EXACT_DIGITS)) {
                Ordering::Less => Self::raw(size.next_down(), size),
                Ordering::Equal => Self::point(size),
                Ordering::Greater => Self::raw(size, size.next_up()),
            };
        Some(if nearest.is_sign_negative() { -enclosure } else { enclosure })
    }

    /// Encloses both a finite float and the shortest decimal that it prints as.
    pub fn from_float(value: f64) -> Self {
        if value.fract() == 0.0 && value.abs() < 1e15 {
            return Self::point(value);
        }
        Self::from_decimal(&format!("{value:e}")).unwrap_or(Self::EMPTY)
    }
}
