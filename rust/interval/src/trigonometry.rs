//! The periodic functions. The signs of the sine and cosine of a bound tell its quadrant exactly,
//! however large it is, so extrema and poles are located without any multiple of pi.

use crate::Interval;

/// The quadrant, counted from 0, of the angle with this sine and cosine.
fn quadrant((sin, cos): (f64, f64)) -> u32 {
    match (sin >= 0.0, cos > 0.0) {
        (true, true) => 0,
        (true, false) => 1,
        (false, false) => 2,
        (false, true) => 3,
    }
}

/// Encloses a function's value from its nearest float, unless that is known to be exact.
fn around(value: f64, is_exact: bool) -> Interval {
    if is_exact { Interval::point(value) } else { Interval::point(value).widened() }
}

/// An arc shorter than a full turn.
struct Arc {
    ends: [(f64, f64); 2],
    /// Bit `q` is set if the arc passes the angle `q * pi / 2`.
    passes: u32,
}

impl Interval {
    fn arc(self) -> Option<Arc> {
        // The slack below a full turn absorbs the rounding of the width.
        (self.width() < std::f64::consts::TAU - 1e-14).then(|| {
            let start = pxfm::f_sincos(self.lo);
            let end = if self.is_point() { start } else { pxfm::f_sincos(self.hi) };
            let first = quadrant(start);
            let steps = match (quadrant(end) + 4 - first) % 4 {
                0 if self.width() > 3.0 => 4,
                steps => steps,
            };
            Arc {
                ends: [start, end],
                passes: (1..=steps).fold(0, |bits, step| bits | 1 << ((first + step) % 4)),
            }
        })
    }

    /// The sine or the cosine, given the quarter turn at which it peaks.
    fn wave(self, peak: u32, value: impl Fn((f64, f64)) -> f64) -> Self {
        let Some(Arc { ends, passes }) = self.arc() else {
            return if self.is_empty() { self } else { Self::UNIT };
        };
        let range = around(value(ends[0]), self.lo == 0.0).hull(around(value(ends[1]), self.hi == 0.0));
        Self::raw(
            if passes & 4 << peak != 0 { -1.0 } else { range.lo.max(-1.0) },
            if passes & 1 << peak != 0 { 1.0 } else { range.hi.min(1.0) },
        )
    }

    #[must_use]
    pub fn sin(self) -> Self {
        self.wave(1, |(sin, _)| sin)
    }

    #[must_use]
    pub fn cos(self) -> Self {
        self.wave(0, |(_, cos)| cos)
    }

    /// Unbounded exactly when there is a pole.
    #[must_use]
    pub fn tan(self) -> Self {
        match self.arc() {
            Some(arc) if arc.passes & 0b1010 == 0 => {
                let end = |angle: f64| around(pxfm::f_tan(angle), angle == 0.0);
                Self::raw(end(self.lo).lo, end(self.hi).hi)
            }
            _ if self.is_empty() => self,
            _ => Self::ENTIRE,
        }
    }

    /// The angle, above -pi and up to pi, of the points `(x, self)` other than the origin.
    #[must_use]
    pub fn atan2(self, x: Self) -> Self {
        let upper = self.intersect(Self::NON_NEGATIVE).upper_angles(x);
        if self.lo < 0.0 {
            // The mirror image of the lower half leaves out the axis, but comes arbitrarily close to it.
            upper.hull(-(-self).intersect(Self::NON_NEGATIVE).upper_angles(x))
        } else {
            upper
        }
    }

    fn upper_angles(self, x: Self) -> Self {
        if self.is_empty() || x.is_empty() {
            return Self::EMPTY;
        }
        let angle = |y: f64, x: f64| match (y == 0.0, x == 0.0) {
            (true, true) => Self::EMPTY,
            (true, false) if x > 0.0 => Self::ZERO,
            (true, false) => Self::PI,
            _ => around(pxfm::f_atan2(y, x), false).intersect(Self::NON_NEGATIVE),
        };
        let least = angle(if x.hi > 0.0 { self.lo } else { self.hi }, x.hi);
        least.hull(angle(if x.lo < 0.0 { self.lo } else { self.hi }, x.lo))
    }
}
