//! Complex numbers of any precision, and a bound on the work done with them.

use dashu_float::FBig;
use num_complex::Complex64;

use crate::array::direction::Vector;
use crate::kernel::interrupt::Interrupt;

pub(crate) type Real = FBig;

/// `value`, exactly, carrying `bits` of precision into whatever is computed from it.
pub(crate) fn widen(value: f64, bits: usize) -> Real {
    Real::try_from(value).unwrap_or(Real::ZERO).with_precision(bits).value()
}

pub(crate) fn narrow(value: &Real) -> f64 {
    value.to_f64().value()
}

#[derive(Clone, Debug)]
pub(crate) struct BigComplex {
    pub re: Real,
    pub im: Real,
}

impl BigComplex {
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
        let phasor = |position: &Vector| {
            let (im, re) = (dot(&position.map(|x| widen(x, bits))) * &half_turns).sin_cos_pi();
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
        is_zero(&self.im)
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
        let pairs = || a.iter().zip(b);
        let sum = |part: fn(&Self) -> &Real, other: fn(&Self) -> &Real| {
            sum_of_products(pairs().map(|(a, b)| (part(a), other(b))))
        };
        Self {
            re: sum(|a| &a.re, |b| &b.re) - sum(|a| &a.im, |b| &b.im),
            im: sum(|a| &a.re, |b| &b.im) + sum(|a| &a.im, |b| &b.re),
        }
    }
}

/// Adds the products as integers on one scale, which spares rounding each of them twice.
fn sum_of_products<'a>(pairs: impl Iterator<Item = (&'a Real, &'a Real)> + Clone) -> Real {
    const GUARD_BITS: isize = 16;
    let pairs = pairs.filter(|(a, b)| !is_zero(a) && !is_zero(b));
    let Some(bits) = pairs.clone().next().map(|(a, b)| a.precision().max(b.precision())) else {
        return Real::ZERO;
    };
    let top = |x: &Real| x.repr().exponent() + x.repr().digits_ub() as isize;
    let largest = pairs.clone().map(|(a, b)| top(a) + top(b)).max().unwrap_or(0);
    let unit = largest - bits as isize - GUARD_BITS;
    let term = |(a, b): (&Real, &Real)| {
        let product = a.repr().significand() * b.repr().significand();
        let shift = a.repr().exponent() + b.repr().exponent() - unit;
        if shift < 0 { product >> shift.unsigned_abs() } else { product << shift.unsigned_abs() }
    };
    Real::from_parts(pairs.map(term).sum(), unit).with_precision(bits).value()
}

fn is_zero(value: &Real) -> bool {
    value.repr().significand().is_zero()
}

/// The multiplications still allowed. They are counted, not timed, so that every machine gives up
/// at the same place.
#[derive(Clone, Debug)]
pub(crate) struct PrecisionBudget(f64, Option<Interrupt>);

impl PrecisionBudget {
    /// What one sine and cosine cost.
    pub(crate) const PHASOR: f64 = 100.0;
    /// What one real product costs within [`BigComplex::dot`].
    pub(crate) const DOT_TERM: f64 = 0.3;
    /// A few seconds, for an optimum that cannot be had otherwise.
    pub(crate) const SOLVE: Self = Self(8e6, None);
    /// A fraction of a second, for the last digits of a mean.
    pub(super) const MEAN: Self = Self(6e5, None);

    /// The same allowance, which `interrupt` ends.
    pub(crate) fn until(self, interrupt: &Interrupt) -> Self {
        Self(self.0, Some(interrupt.clone()))
    }

    /// `None` once the work that was paid for should be dropped.
    pub(crate) fn poll(&self) -> Option<()> {
        (!self.1.as_ref().is_some_and(Interrupt::is_set)).then_some(())
    }

    /// Takes the cost of this many real products, if it is there.
    pub(crate) fn spend(&mut self, products: f64, bits: usize) -> Option<()> {
        self.poll()?;
        let cost = products * (1.0 + (bits as f64 / 768.0).powi(2));
        (cost <= self.0).then(|| self.0 -= cost)
    }
}
