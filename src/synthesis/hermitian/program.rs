//! A problem stated as ratios of sums of a few Hermitian forms.
//!
//! Every ratio is unchanged by scaling the excitations, so the field on the beam is fixed at 1.

use std::ops::{Add, Index, IndexMut, Mul, Sub};

/// The forms that a problem can use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FormKind {
    /// The squared field on the beam, which is 1.
    Field,
    /// The squared part of that field in quadrature, where ties keep its phase from being chosen.
    Quadrature,
    /// The mean power that is to be small.
    Noise,
    /// `Σ|aₙ|²`.
    Norm,
    /// The radiated power, where that is not the noise.
    Radiated,
    /// The background on the beam, or the numerator of the sensitivity.
    Auxiliary,
    /// The numerator of Q, where that is not the norm.
    Currents,
}

pub(super) const FORMS: [FormKind; 7] = [
    FormKind::Field,
    FormKind::Quadrature,
    FormKind::Noise,
    FormKind::Norm,
    FormKind::Radiated,
    FormKind::Auxiliary,
    FormKind::Currents,
];

/// A number for each form: its weight in a sum, or its value at a point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct FormVector([f64; FORMS.len()]);

impl FormVector {
    pub(super) fn of(form: FormKind) -> Self {
        Self::from_fn(|each| f64::from(each == form))
    }

    pub(super) fn from_fn(number: impl FnMut(FormKind) -> f64) -> Self {
        Self(FORMS.map(number))
    }

    /// The forms that have a weight.
    pub(super) fn terms(self) -> impl Iterator<Item = (FormKind, f64)> {
        FORMS.into_iter().zip(self.0).filter(|&(_, weight)| weight != 0.0)
    }

    /// The sum, given the value of each form.
    pub(super) fn at(self, values: Self) -> f64 {
        self.terms().map(|(form, weight)| weight * values[form]).sum()
    }

    pub(super) fn abs(self) -> Self {
        Self(self.0.map(f64::abs))
    }
}

impl Index<FormKind> for FormVector {
    type Output = f64;
    fn index(&self, form: FormKind) -> &f64 {
        &self.0[form as usize]
    }
}

impl IndexMut<FormKind> for FormVector {
    fn index_mut(&mut self, form: FormKind) -> &mut f64 {
        &mut self.0[form as usize]
    }
}

impl Add for FormVector {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::from_fn(|form| self[form] + other[form])
    }
}

impl Sub for FormVector {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::from_fn(|form| self[form] - other[form])
    }
}

impl Mul<f64> for FormVector {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|number| number * factor))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct FormRatio {
    pub numerator: FormVector,
    pub denominator: FormVector,
}

impl FormRatio {
    pub(super) fn at(&self, values: FormVector) -> f64 {
        self.numerator.at(values) / self.denominator.at(values)
    }

    /// The sum that is negative where the ratio is below `bound`.
    pub(super) fn over(&self, bound: f64) -> FormVector {
        self.numerator - self.denominator * bound
    }

    /// Whether the denominator is the field alone, so that a limit on the ratio is convex.
    pub(super) fn is_convex(&self) -> bool {
        self.denominator.terms().all(|(form, _)| form == FormKind::Field)
    }
}

/// `ratio ≤ bound`.
#[derive(Clone, Copy, Debug)]
pub(super) struct RatioLimit {
    pub ratio: FormRatio,
    pub bound: f64,
}

impl RatioLimit {
    pub(super) fn new(numerator: FormVector, denominator: FormVector, bound: f64) -> Self {
        Self { ratio: FormRatio { numerator, denominator }, bound }
    }

    /// The logarithm of the ratio over its bound: positive where the limit is broken.
    pub(super) fn excess(&self, values: FormVector) -> f64 {
        let ratio = self.ratio.at(values);
        if ratio < 0.0 { f64::INFINITY } else { (ratio / self.bound).ln() }
    }

    pub(super) fn slack(&self) -> FormVector {
        self.ratio.over(self.bound)
    }
}

/// Minimise `cost`, the reciprocal of the figure of merit, within the limits.
#[derive(Clone, Copy, Debug)]
pub(super) struct RatioProgram {
    pub cost: FormRatio,
    pub sensitivity: Option<RatioLimit>,
    pub q: Option<RatioLimit>,
    /// The size of the diagonal of the cost's numerator.
    pub diagonal: f64,
    /// Diagonal loading: the multiple of the norm that is added to it, relative to that diagonal.
    pub loading: f64,
    /// For each form, the multiple of the norm that bounds its rounding error.
    pub rounding_bounds: FormVector,
    /// Whether to bound the duality gap.
    pub prove: bool,
}

impl RatioProgram {
    /// The same with this loading, to be proved or not.
    pub(super) fn loaded(self, loading: f64, prove: bool) -> Self {
        Self { loading, prove, ..self }
    }

    pub(super) fn regulariser(&self) -> FormVector {
        FormVector::of(FormKind::Norm) * (self.loading * self.diagonal)
    }
}

/// The rounding error of a matrix of this order, in norm, relative to its diagonal.
pub(super) fn rounding(order: usize) -> f64 {
    1e-15 * (order + 10) as f64
}

/// A loading with which `f64` gives the value of the weights to about five digits.
pub(super) fn safe_loading(order: usize) -> f64 {
    (20.0 * rounding(order)).max(1e-11)
}
