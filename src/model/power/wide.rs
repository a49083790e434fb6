//! Complex numbers of any precision, and a bound on the work done with them.

use dashu_float::FBig;
use num_complex::Complex64;

use crate::array::direction::Vector;

pub(crate) type Real = FBig;

/// `value`, exactly, carrying `bits` of precision into whatever is computed from it.
pub(crate) fn widen(value: f64, bits: usize) -> Real {
    Real::try_from(value).unwrap_or(Real::ZERO).with_precision(bits).value()
}

pub(crate) fn narrow(value: &Real) -> f64 {
    value.to_f64().value()
}

#[derive(Clone, Debug)]
pub(crate) struct Wide {
    pub re: Real,
    pub im: Real,
}

impl Wide {
    pub(crate) const ZERO: Self = Self { re: Real::ZERO, im: Real::ZERO };

    pub(crate) fn new(value: Complex64, bits: usize) -> Self {
        Self { re: widen(value.re, bits), im: widen(value.im, bits) }
    }

    /// `exp(jk r·u)` for each position. `u` is first made a unit vector to the full precision,
    /// because a superdirective field can be huge just off the sphere.
    pub(crate) fn phasors(positions: &[Vector], u: Vector, bits: usize) -> Vec<Self> {
        let u = u.map(|component| widen(component, bits));
        let dot = |r: &[Real; 3]| &r[0] * &u[0] + &r[1] * &u[1] + &r[2] * &u[2];
        let half_turns = widen(2.0, bits) / dot(&u).sqrt();
        let phasor = |place: &Vector| {
            let (im, re) = (dot(&place.map(|x| widen(x, bits))) * &half_turns).sin_cos_pi();
            Self { re, im }
        };
        positions.iter().map(phasor).collect()
    }

    pub(crate) fn narrow(&self) -> Complex64 {
        Complex64::new(narrow(&self.re), narrow(&self.im))
    }

    pub(crate) fn conj(&self) -> Self {
        Self { re: self.re.clone(), im: -&self.im }
    }

    pub(crate) fn scaled(&self, factor: &Real) -> Self {
        Self { re: &self.re * factor, im: &self.im * factor }
    }

    pub(crate) fn is_real(&self) -> bool {
        self.im.repr().significand().is_zero()
    }

    /// `self += a · b`.
    pub(crate) fn add_product(&mut self, a: &Self, b: &Self) {
        self.re += &a.re * &b.re;
        if !b.is_real() {
            self.im += &a.re * &b.im;
        }
        if !a.is_real() {
            self.im += &a.im * &b.re;
            self.re -= &a.im * &b.im;
        }
    }

    /// `Σ aₙ bₙ`.
    pub(crate) fn dot(a: &[Self], b: &[Self]) -> Self {
        let mut sum = Self::ZERO;
        a.iter().zip(b).for_each(|(a, b)| sum.add_product(a, b));
        sum
    }
}

/// The multiplications still allowed. They are counted, not timed, so that every machine gives up
/// at the same place; a fresh budget lasts a few seconds.
#[derive(Clone, Debug)]
pub(crate) struct Budget(f64);

impl Budget {
    /// The whole of a fresh budget.
    pub(crate) const PRODUCTS: f64 = 3e7;
    /// What one sine and cosine cost.
    pub(crate) const PHASOR: f64 = 200.0;

    pub(crate) fn new() -> Self {
        Self(Self::PRODUCTS)
    }

    /// Takes the cost of this many real products, if it is there.
    pub(crate) fn spend(&mut self, products: f64, bits: usize) -> Option<()> {
        let cost = products * (1.0 + (bits as f64 / 768.0).powi(2));
        (cost <= self.0).then(|| self.0 -= cost)
    }
}
