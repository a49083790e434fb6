//! A problem stated as ratios of sums of a few Hermitian forms.
//!
//! Every ratio is unchanged by scaling the excitations, so the field on the beam is fixed at 1.

use std::ops::{Add, Index, IndexMut, Mul, Sub};

/// The forms that a problem can use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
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
    /// A problem's own: the background on the beam, or the numerator of the sensitivity.
    Own,
    /// The numerator of Q, where that is not the norm.
    Currents,
}

pub(super) const FORMS: [Form; 7] = [
    Form::Field,
    Form::Quadrature,
    Form::Noise,
    Form::Norm,
    Form::Radiated,
    Form::Own,
    Form::Currents,
];

/// A number for each form: its weight in a sum, or its value at a point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Mix([f64; FORMS.len()]);

impl Mix {
    pub(super) fn of(form: Form) -> Self {
        Self::from_fn(|each| f64::from(each == form))
    }

    pub(super) fn from_fn(number: impl FnMut(Form) -> f64) -> Self {
        Self(FORMS.map(number))
    }

    /// The forms that have a weight.
    pub(super) fn terms(self) -> impl Iterator<Item = (Form, f64)> {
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

impl Index<Form> for Mix {
    type Output = f64;
    fn index(&self, form: Form) -> &f64 {
        &self.0[form as usize]
    }
}

impl IndexMut<Form> for Mix {
    fn index_mut(&mut self, form: Form) -> &mut f64 {
        &mut self.0[form as usize]
    }
}

impl Add for Mix {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::from_fn(|form| self[form] + other[form])
    }
}

impl Sub for Mix {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::from_fn(|form| self[form] - other[form])
    }
}

impl Mul<f64> for Mix {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|number| number * factor))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Ratio {
    pub top: Mix,
    pub bottom: Mix,
}

impl Ratio {
    pub(super) fn at(&self, values: Mix) -> f64 {
        self.top.at(values) / self.bottom.at(values)
    }

    /// The sum that is negative where the ratio is below `bound`.
    pub(super) fn over(&self, bound: f64) -> Mix {
        self.top - self.bottom * bound
    }

    /// Whether the bottom is the field alone, so that a limit on the ratio is convex.
    pub(super) fn is_convex(&self) -> bool {
        self.bottom.terms().all(|(form, _)| form == Form::Field)
    }
}

/// `ratio ≤ bound`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limit {
    pub ratio: Ratio,
    pub bound: f64,
}

impl Limit {
    /// The logarithm of the ratio over its bound: positive where the limit is broken.
    pub(super) fn excess(&self, values: Mix) -> f64 {
        let ratio = self.ratio.at(values);
        if ratio < 0.0 { f64::INFINITY } else { (ratio / self.bound).ln() }
    }

    pub(super) fn slack(&self) -> Mix {
        self.ratio.over(self.bound)
    }
}

/// Make `cost`, the reciprocal of the figure of merit, least within the limits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Program {
    pub cost: Ratio,
    pub sensitivity: Option<Limit>,
    pub q: Option<Limit>,
    /// The size of the diagonal of the cost's top.
    pub diagonal: f64,
    /// How much of the norm is added to that top, relative to its diagonal, to regularise it.
    pub floor: f64,
    /// For each form, the multiple of the norm that bounds its rounding error.
    pub doubt: Mix,
}

impl Program {
    pub(super) fn with_floor(self, floor: f64) -> Self {
        Self { floor, ..self }
    }

    pub(super) fn regulariser(&self) -> Mix {
        Mix::of(Form::Norm) * (self.floor * self.diagonal)
    }

    /// The rounding error of a matrix of this order, in norm, relative to its diagonal.
    pub(super) fn rounding(order: usize) -> f64 {
        1e-15 * (order + 10) as f64
    }

    /// A floor under which `f64` gives the value of the weights to about five digits.
    pub(super) fn safe_floor(order: usize) -> f64 {
        (20.0 * Self::rounding(order)).max(1e-11)
    }
}
