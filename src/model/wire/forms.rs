//! From the coefficients of a wire's current to its feed current, powers and point sources.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::kernel::quadrature::{Rule, gauss_legendre};
use crate::kernel::vector::reset;

/// The longest half-length, in wavelengths, that one span of the usual resolution covers.
pub(super) const SPAN: f64 = 0.35;

/// How many spans a half-length needs. No count depends on the length in any other way, so results
/// are smooth in all lengths up to twice [`SPAN`].
pub(super) fn spans(half_length: f64) -> usize {
    ((half_length / SPAN).ceil() as usize).max(1)
}

/// The Legendre polynomials at `x`, from degree 0 on.
pub(super) fn legendre(x: f64) -> impl Iterator<Item = f64> {
    let (mut degree, mut before, mut now) = (0.0, 0.0, 1.0);
    std::iter::repeat_with(move || {
        let next = ((2.0 * degree + 1.0) * x * now - degree * before) / (degree + 1.0);
        (degree, before, now) = (degree + 1.0, now, next);
        before
    })
}

/// `Σ weights · values`.
#[inline]
pub(super) fn combine(weights: &[f64], values: &[Complex64]) -> Complex64 {
    weights.iter().zip(values).map(|(weight, value)| value * weight).sum()
}

/// Linear and quadratic forms in the coefficients `x` of one wire. Matrices are stored row by row,
/// and a power is `Re(V I*)`: twice the watts.
#[derive(Clone, Debug, Default)]
pub(super) struct WireForms {
    /// The current of each function at the first feed.
    pub feed: Vec<f64>,
    /// Each shape's currents at all the feeds, summed with their ratios.
    pub drive: Vec<Complex64>,
    /// `xᴴ loss x` is the power turned to heat; empty if there is none.
    pub loss: Vec<f64>,
    /// `xᴴ self_power x` is what this current would radiate with no other near it.
    pub self_power: Vec<f64>,
    /// The offset of each point source, in half-lengths.
    pub nodes: Vec<f64>,
    /// Each source's share of `∫ I dz`, in half-lengths, for each function.
    pub sources: Vec<f64>,
    pub half_length: f64,
    /// Scales the sources so that gain is the squared field over the input power.
    pub strength: f64,
}

impl WireForms {
    /// How many coefficients the wire has.
    pub(super) fn count(&self) -> usize {
        self.feed.len()
    }

    /// Sets the scale of short-dipole sources, for which gain is
    /// `(η/4π) k² |∫ I dz|² sin²θ / Re(V I*)`.
    pub(super) fn set_scale(&mut self, half_length: f64, eta_over_4pi: f64) {
        self.half_length = half_length;
        self.strength = eta_over_4pi.sqrt() * TAU * half_length;
    }

    /// Places sources at the nodes of `rule`, with the same Legendre moments as the current up to
    /// the degree that they can match. `moments` has a row for each `stride`-th degree.
    pub(super) fn set_sources(&mut self, rule: &Rule, moments: &[f64], stride: usize) {
        let count = self.count();
        self.nodes.clear();
        self.nodes.extend(rule.iter().map(|node| node.0));
        reset(&mut self.sources, rule.len() * count, 0.0);
        for (source, &(x, weight)) in self.sources.chunks_exact_mut(count).zip(rule.iter()) {
            let degrees = legendre(x).enumerate().step_by(stride);
            for (row, (degree, value)) in moments.chunks_exact(count).zip(degrees) {
                let share = weight * (degree as f64 + 0.5) * value;
                source.iter_mut().zip(row).for_each(|(sum, moment)| *sum += share * moment);
            }
        }
    }

    /// `matrix · x`, for `loss` or `self_power`.
    pub(super) fn product(matrix: &[f64], x: &[Complex64]) -> impl Iterator<Item = Complex64> {
        matrix.chunks_exact(x.len()).map(|row| combine(row, x))
    }

    /// `xᴴ matrix x`.
    #[inline]
    pub(super) fn form(matrix: &[f64], x: &[Complex64]) -> f64 {
        let rows = x.iter().enumerate().take(matrix.len());
        rows.map(|(row, left)| (left.conj() * combine(&matrix[row * x.len()..], x)).re).sum()
    }
}

/// The point sources of even basis functions that are known in closed form.
#[derive(Clone, Debug, Default)]
pub(super) struct EvenSources {
    rules: Option<(usize, Rule, Rule)>,
    moments: Vec<f64>,
}

impl EvenSources {
    /// Gives `forms` sources that match the far field to about 1e-11. `shapes` takes a
    /// distance from the centre, and is smooth up to the tip.
    pub(super) fn set<const N: usize>(
        &mut self,
        forms: &mut WireForms,
        shapes: impl Fn(f64) -> [f64; N],
    ) {
        let points = 10 + 4 * spans(forms.half_length);
        self.rules.take_if(|rules| rules.0 != points);
        let (_, nodes, rule) = self
            .rules
            .get_or_insert_with(|| (points, gauss_legendre(points), gauss_legendre(points + 2)));
        reset(&mut self.moments, N * points / 2, 0.0);
        for &(node, weight) in rule.iter() {
            let x = 0.5 * (node + 1.0);
            let values = shapes(x * forms.half_length);
            for (row, polynomial) in self.moments.chunks_exact_mut(N).zip(legendre(x).step_by(2)) {
                row.iter_mut().zip(values).for_each(|(sum, f)| *sum += weight * polynomial * f);
            }
        }
        forms.set_sources(nodes, &self.moments, 2);
    }
}
