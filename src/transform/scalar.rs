//! The maps that keep one variable within its limits (Balakrishnan et al. 1979, section II-B).

use crate::search::program::Variable;

/// The least distance of a free number from where its map's derivative is zero.
const MARGIN: f64 = 0.04;

/// How a variable with two limits is kept between them. One with a single limit lies a square
/// away from it (equation 6).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bounding {
    /// `low + (high - low) sin² x` (equation 8).
    SineSquared,
    /// `middle + half the range × sin x` (equation 10).
    Sine,
}

impl Bounding {
    pub(super) fn value(self, &Variable { low, high, scale }: &Variable, free: f64) -> f64 {
        match (low.is_finite(), high.is_finite()) {
            (true, true) if self == Self::Sine => (low + high + (high - low) * free.sin()) / 2.0,
            (true, true) => low + (high - low) * free.sin().powi(2),
            (true, false) => low + 2.0 * scale * free * free,
            (false, true) => high - 2.0 * scale * free * free,
            (false, false) => scale * free,
        }
    }

    /// The inverse of [`Self::value`], but for a value on a limit: the map's derivative is zero
    /// there, so a search that started on it could not tell which way to go.
    pub(super) fn free(self, &Variable { low, high, scale }: &Variable, value: f64) -> f64 {
        use std::f64::consts::FRAC_PI_2;
        let root = |distance: f64| (distance / (2.0 * scale)).max(0.0).sqrt().max(MARGIN);
        match (low.is_finite(), high.is_finite()) {
            (true, true) => {
                let fraction =
                    if high > low { ((value - low) / (high - low)).clamp(0.0, 1.0) } else { 0.5 };
                let margin = MARGIN * (2.0 * scale / (high - low)).sqrt().min(1.0);
                let angle = fraction.sqrt().asin().clamp(margin, FRAC_PI_2 - margin);
                if self == Self::Sine { 2.0 * angle - FRAC_PI_2 } else { angle }
            }
            (true, false) => root(value - low),
            (false, true) => root(high - value),
            (false, false) => value / scale,
        }
    }
}
