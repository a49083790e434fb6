//! The real variables in which the weights are linear.

use num_complex::Complex64;

use crate::model::array_model::ArrayModel;

/// The values that each feed may take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct FeedLimits {
    /// Whether its phase is free; if so, `least` is 0.
    pub phases: bool,
    pub least: f64,
    /// May be infinite.
    pub most: f64,
}

/// The elements that one variable feeds, each with a factor of unit size.
pub(super) type FeedColumn = Vec<(usize, Complex64)>;

#[derive(Clone)]
pub(super) struct FeedVariables {
    pub limits: FeedLimits,
    /// Any two are orthogonal.
    pub columns: Vec<FeedColumn>,
    pub elements: usize,
}

impl FeedVariables {
    pub(super) fn new(array: &ArrayModel, limits: FeedLimits) -> Self {
        let mut start = array.start.clone();
        array.subarrays.part(&mut start);
        let mut columns = Vec::new();
        for class in &array.ties.classes {
            let mut add = |unit| columns.push(class.excitations(unit).collect());
            let weight = start.weights[class.first()];
            let keeps_phase = !limits.phases && weight.norm() > 0.0;
            add(if keeps_phase { weight / weight.norm() } else { Complex64::ONE });
            if limits.phases && !class.real {
                add(Complex64::I);
            }
        }
        Self { limits, columns, elements: array.fed.len() }
    }

    /// `Σ eachₙ wₙ`, as a function of the variables.
    pub(super) fn gather(&self, each: &[Complex64]) -> Vec<Complex64> {
        let sum = |column: &FeedColumn| column.iter().map(|&(n, factor)| each[n] * factor).sum();
        self.columns.iter().map(sum).collect()
    }

    pub(super) fn weights(&self, point: &[f64]) -> Vec<Complex64> {
        let mut weights = vec![Complex64::ZERO; self.elements];
        for (column, value) in self.columns.iter().zip(point) {
            column.iter().for_each(|&(n, factor)| weights[n] += factor * value);
        }
        weights
    }

    /// The weights at `point` over `unit`, clamped to their limits. Without a unit they take
    /// whatever size suits the limits.
    pub(super) fn sized(&self, point: &[f64], unit: Option<f64>) -> Vec<Complex64> {
        let FeedLimits { phases, least, most } = self.limits;
        let point = &point[..self.columns.len()];
        let largest = self.weights(point).iter().fold(1e-300, |most: f64, w| most.max(w.norm()));
        let factor = match unit {
            Some(unit) => unit.recip(),
            None if phases || least == 0.0 => most.min(1.0) / largest,
            None if most.is_finite() => most / largest,
            None => least / point.iter().fold(largest, |a, &b| a.min(b)).max(1e-9 * largest),
        };
        let factor = if phases { factor.min(most / largest) } else { factor };
        let clamped = |x: &f64| if phases { x * factor } else { (x * factor).clamp(least, most) };
        self.weights(&point.iter().map(clamped).collect::<Vec<_>>())
    }
}
