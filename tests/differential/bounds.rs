//! What the brute force knows of a value: an interval, as wide as its own resolution.

/// The product holds a limit to a millionth, so it promises no value more closely.
pub const MILLIONTH: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub low: f64,
    pub high: f64,
}

impl Bounds {
    /// A value that the brute force cannot resolve, or that the docs leave open.
    pub const UNKNOWN: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub fn around(value: f64, error: f64) -> Self {
        Self { low: value - error, high: value + error }
    }

    /// Of a quantity that is never negative.
    pub fn size(value: f64, error: f64) -> Self {
        Self { low: (value - error).max(0.0), high: value + error }
    }

    /// Through a monotonic function.
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        let (a, b) = (function(self.low), function(self.high));
        Self { low: a.min(b), high: a.max(b) }
    }

    pub fn squared(self) -> Self {
        self.map(|x| x * x)
    }

    /// The ratio of two sizes.
    pub fn over(self, other: Self) -> Self {
        Self { low: self.low / other.high, high: self.high / other.low }
    }

    pub fn power_db(self) -> Self {
        self.map(|power| 10.0 * power.max(0.0).log10())
    }

    pub fn field_db(self) -> Self {
        self.squared().power_db()
    }

    /// The higher of two values if `sign` is 1, and the lower if it is -1.
    pub fn extreme(self, other: Self, sign: f64) -> Self {
        let pick = if sign > 0.0 { f64::max } else { f64::min };
        Self { low: pick(self.low, other.low), high: pick(self.high, other.high) }
    }

    pub fn is_finite(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    /// A value that is not a number passes only where the true one may be infinite.
    pub fn admits(self, value: f64) -> bool {
        let slack = MILLIONTH * value.abs().max(1.0);
        if value.is_finite() {
            !(value < self.low - slack || value > self.high + slack)
        } else {
            !self.is_finite()
        }
    }
}
