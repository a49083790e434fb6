//! Percentiles, histograms and standard errors of a sample.

use std::f64::consts::LN_10;

use super::record::{Expected, Spread};
use crate::pattern::decibels;

/// The finite values, in rising order.
pub(crate) fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    values
}

/// Interpolates at the rank `(n - 1) percent / 100`, counted from 0; NaN if there are no values.
pub(crate) fn percentile(sorted: &[f64], percent: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let rank = last as f64 * percent / 100.0;
    let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
    below + (above - below) * rank.fract()
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

impl Spread {
    pub(super) fn new(key: String, label: String, nominal: f64, values: Vec<f64>) -> Self {
        let finite = sorted(values.iter().copied());
        let [min, p1, p5, median, p95, p99, max] =
            [0.0, 1.0, 5.0, 50.0, 95.0, 99.0, 100.0].map(|percent| percentile(&finite, percent));
        let (count, mean) = (finite.len(), mean(finite.into_iter()));
        Self {
            key,
            label,
            nominal,
            count,
            mean,
            min,
            p1,
            p5,
            median,
            p95,
            p99,
            max,
            limit: None,
            share_met: None,
            values,
        }
    }

    /// The centre of each bin, and the percentage of the copies in it; none if they all agree.
    pub(crate) fn histogram(&self) -> Vec<(f64, f64)> {
        let bins = ((self.count as f64).sqrt() as usize).clamp(5, 40);
        let width = (self.max - self.min) / bins as f64;
        if self.count == 0 || width <= 1e-9 * self.max.abs().max(1e-3) {
            return Vec::new();
        }
        let mut bars: Vec<_> =
            (0..bins).map(|bin| (self.min + (bin as f64 + 0.5) * width, 0.0)).collect();
        for value in self.values.iter().filter(|value| value.is_finite()) {
            bars[(((value - self.min) / width) as usize).min(bins - 1)].1 +=
                100.0 / self.values.len() as f64;
        }
        bars
    }
}

impl Expected {
    /// The mean of the first of each pair over the mean of the second. Its error is that of the
    /// mean of `top - ratio · bottom`, to first order.
    pub(super) fn new(label: String, analytic: Option<f64>, pairs: &[(f64, f64)]) -> Self {
        let top = mean(pairs.iter().map(|pair| pair.0));
        let ratio = top / mean(pairs.iter().map(|pair| pair.1));
        let variance = mean(pairs.iter().map(|(top, bottom)| (top - ratio * bottom).powi(2)));
        let relative_error = (variance / (pairs.len() as f64 - 1.0)).sqrt() / top;
        Self {
            label,
            analytic_db: analytic.map(decibels),
            sample_db: decibels(ratio),
            standard_error_db: 10.0 / LN_10 * relative_error,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_numpys_and_pass_over_missing_values() {
        let spread =
            Spread::new(String::new(), String::new(), 0.0, vec![7.0, f64::NAN, 1.0, 2.0, 4.0]);
        assert_eq!(
            (spread.count, spread.min, spread.median, spread.mean, spread.max),
            (4, 1.0, 3.0, 3.5, 7.0)
        );
        assert!((spread.p5 - 1.15).abs() < 1e-12 && (spread.p95 - 6.55).abs() < 1e-12);
        assert_eq!(spread.histogram().iter().map(|bar| bar.1).sum::<f64>(), 80.0);
    }
}
