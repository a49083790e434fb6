//! A uniform ring about z, whose power matrix is circulant (Cheng 1971).
//!
//! Its eigenvectors are the phase modes `exp(j 2π m n / N) / √N`. Mode `m` radiates
//! `√N Σ jˡ Jₗ(kR sin θ) exp(jlφ)` over the orders `l ≡ m (mod N)`, which dies away for `|m| > kR`.
//! Each mode is therefore scaled by its size, `Jₘ(kR)`, so that a weak one keeps all its digits.

use std::f64::consts::TAU;
use std::fmt;
use std::sync::Arc;

use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::grid::axial_nodes;
use super::pairs::MutualPower;
use super::phasor;
use super::weighting::{ROUNDING_DEPTH, Weighting};
use crate::array::direction::{Vector, dot, norm, sub};
use crate::kernel::quadrature::bandwidth;

/// Sizes below this would underflow when squared.
const SMALLEST: f64 = 1e-100;

/// Where a ring lies, and which step round it each element takes.
#[derive(Clone, Debug)]
pub(super) struct Circle {
    center: Vector,
    radius: f64,
    start: f64,
    steps: Vec<usize>,
}

impl Circle {
    /// Finds a ring that is uniform to within rounding, its elements in any order.
    pub(super) fn through(positions: &[Vector]) -> Option<Self> {
        let count = positions.len();
        let first = *positions.first().filter(|_| count >= 3)?;
        if positions.iter().any(|position| position[2] != first[2]) {
            return None;
        }
        let mean = |from: Vector| -> Vector {
            let shift = |axis: usize| positions.iter().map(|at| at[axis] - from[axis]).sum::<f64>();
            [from[0] + shift(0) / count as f64, from[1] + shift(1) / count as f64, from[2]]
        };
        let center = mean(mean(first));
        let angle = |at: Vector| (at[1] - center[1]).atan2(at[0] - center[0]);
        let (radius, start) = (norm(sub(first, center)), angle(first));
        let slack = (32.0 + (count as f64).sqrt()) * f64::EPSILON * (radius + norm(center));
        let mut taken = vec![false; count];
        let step_of = |&at: &Vector| {
            let step = ((angle(at) - start) / TAU * count as f64).round().rem_euclid(count as f64);
            let ideal = Complex64::from_polar(radius, start + TAU * step / count as f64);
            let miss = (Complex64::new(at[0] - center[0], at[1] - center[1]) - ideal).norm();
            (miss <= slack && !std::mem::replace(&mut taken[step as usize], true))
                .then_some(step as usize)
        };
        let steps = positions.iter().map(step_of).collect::<Option<_>>()?;
        (radius > 1e-9).then_some(Self { center, radius, start, steps })
    }
}

/// The modes of a ring under an axial weight.
#[derive(Clone)]
pub(crate) struct Ring {
    circle: Circle,
    /// For each order, its size over that of the order before.
    shrink: Vec<f64>,
    /// For each order, its size over that of its mode.
    alias: Vec<f64>,
    /// The size of each mode, at most 1.
    pub sizes: Vec<f64>,
    /// The eigenvalue of each mode over its squared size.
    pub powers: Vec<f64>,
    fft: Arc<dyn Fft<f64>>,
}

impl fmt::Debug for Ring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.circle.fmt(f)
    }
}

impl Ring {
    pub(super) fn new(circle: Circle, weighting: &Weighting, pairs: &MutualPower) -> Self {
        let (count, x) = (circle.steps.len(), TAU * circle.radius);
        let margin = bandwidth(x, ROUNDING_DEPTH) - x as usize + 4;
        let orders = (count / 2).max(x as usize) + margin;
        let mut shrink = vec![1.0; orders];
        falling_ratios(x, &mut shrink);
        let accumulate = |sum: &mut f64, ratio: &f64| {
            *sum += ratio.ln();
            Some(*sum)
        };
        let log_sizes: Vec<f64> = shrink.iter().scan(0.0, accumulate).collect();
        let of_mode = |order: usize| log_sizes[(order % count).min(count - order % count)];
        let alias = (0..orders).map(|order| (log_sizes[order] - of_mode(order)).exp()).collect();
        let sizes = (0..count).map(|mode| of_mode(mode).exp().max(SMALLEST)).collect();
        let fft = FftPlanner::new().plan_fft_forward(count);
        let mut ring = Self { circle, shrink, alias, sizes, powers: Vec::new(), fft };
        ring.powers = ring
            .powers_by_fft(weighting, pairs)
            .unwrap_or_else(|| ring.powers_by_orders(weighting));
        ring
    }

    /// The transform of the matrix's first row, unless rounding would swamp an eigenvalue.
    fn powers_by_fft(&self, weighting: &Weighting, pairs: &MutualPower) -> Option<Vec<f64>> {
        let count = self.sizes.len();
        let chord = |step| 2.0 * self.circle.radius * phasor(0.5 * step as f64 / count as f64).im;
        let offsets: Vec<Vector> = (0..count).map(|step: usize| [chord(step), 0.0, 0.0]).collect();
        let mut row = vec![Complex64::ZERO; count];
        pairs.fill(weighting, [0.0; 3], &offsets, &mut row);
        let least = 1e-3 * row[0].re;
        self.fft.process(&mut row);
        row.iter()
            .zip(&self.sizes)
            .map(|(value, size)| (value.re > least).then_some(value.re / (size * size)))
            .collect()
    }

    /// `N Σ mean of w Jₗ²(kR sin θ)`: every term is positive, so nothing cancels.
    fn powers_by_orders(&self, weighting: &Weighting) -> Vec<f64> {
        let mut squares = vec![0.0; self.shrink.len()];
        let mut bessels = squares.clone();
        for node in axial_nodes(weighting, 2 * squares.len(), ROUNDING_DEPTH) {
            self.bessels(node.sin, &mut bessels);
            squares.iter_mut().zip(&bessels).for_each(|(sum, j)| *sum += node.weight * j * j);
        }
        let mut powers = vec![0.0; self.sizes.len()];
        for (order, mode) in self.orders() {
            let order = order.unsigned_abs();
            powers[mode] += self.sizes.len() as f64 * squares[order] * self.alias[order].powi(2);
        }
        powers
    }

    /// Each order, of either sign, with its mode.
    fn orders(&self) -> impl Iterator<Item = (isize, usize)> {
        let (last, count) = (self.shrink.len() as isize - 1, self.sizes.len() as isize);
        (-last..=last).map(move |order| (order, order.rem_euclid(count) as usize))
    }

    /// `Jₗ(kR sin θ)` over the size of order `l`.
    fn bessels(&self, sin_theta: f64, values: &mut [f64]) {
        let y = TAU * self.circle.radius * sin_theta;
        falling_ratios(y, values);
        let turning = y as usize;
        let (mut above, twice_inverse) = (values[turning + 1], 2.0 / y);
        values[turning] = 1.0;
        for order in (1..=turning).rev() {
            values[order - 1] = order as f64 * twice_inverse * values[order] - above;
            above = values[order];
        }
        let scale =
            (libm::j0(y) * values[0] + libm::j1(y) * above) / (values[0].powi(2) + above * above);
        values[..=turning].iter_mut().for_each(|value| *value *= scale);
        for order in turning + 1..values.len() {
            let value = values[order - 1] * (values[order] / self.shrink[order]);
            values[order] = if value.abs() > SMALLEST { value } else { 0.0 };
        }
    }

    /// The array factor of each mode toward `u`, over the mode's size.
    pub(crate) fn fields(&self, u: Vector) -> Vec<Complex64> {
        let mut bessels = vec![0.0; self.shrink.len()];
        self.bessels(u[0].hypot(u[1]).min(1.0), &mut bessels);
        let turns = (u[1].atan2(u[0]) - self.circle.start) / TAU;
        let common = phasor(dot(self.circle.center, u)) * (self.sizes.len() as f64).sqrt();
        let mut fields = vec![Complex64::ZERO; self.sizes.len()];
        for (order, mode) in self.orders() {
            let l = order.unsigned_abs();
            let phase = phasor(order as f64 * turns + 0.25 * (l % 4) as f64);
            fields[mode] += common * phase * (bessels[l] * self.alias[l]);
        }
        fields
    }

    /// The excitations whose mode `m` has the amplitude `amounts[m] / sizes[m]`.
    pub(crate) fn excitations(&self, amounts: &[Complex64]) -> Vec<Complex64> {
        let mut round: Vec<_> =
            amounts.iter().zip(&self.sizes).map(|(x, size)| x.conj() / size).collect();
        self.fft.process(&mut round);
        let scale = (round.len() as f64).sqrt();
        self.circle.steps.iter().map(|&step| round[step].conj() / scale).collect()
    }

    pub(super) fn mean(&self, currents: &[Complex64], scratch: &mut Vec<Complex64>) -> f64 {
        let count = currents.len();
        scratch.resize(count + self.fft.get_inplace_scratch_len(), Complex64::ZERO);
        let (modes, spare) = scratch.split_at_mut(count);
        self.circle.steps.iter().zip(currents).for_each(|(&step, &current)| modes[step] = current);
        self.fft.process_with_scratch(modes, spare);
        let each = modes.iter().zip(&self.sizes).zip(&self.powers);
        each.map(|((mode, size), power)| (mode * size).norm_sqr() * power).sum::<f64>()
            / count as f64
    }
}

/// Writes `Jₗ(x) / Jₗ₋₁(x)` for the orders above `x`, by its continued fraction.
fn falling_ratios(x: f64, ratios: &mut [f64]) {
    let mut ratio = 0.0;
    for (order, out) in ratios.iter_mut().enumerate().skip(x as usize + 1).rev() {
        ratio = x / (2.0 * order as f64 - x * ratio);
        *out = ratio;
    }
}
