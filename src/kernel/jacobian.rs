//! The gradients of a sum of exponentials, `S = Σ wₙ exp(j 2π rₙ·d)`, along some variables.
//!
//! A term changes by `(ẇ + j 2π w ṙ·d) exp(j 2π r·d)`, and only the terms that change are summed.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;
use pulp::Simd;

use super::block::{Blockwise, PointBlock, Points, in_blocks};
use super::sums::Sums;
use super::trig;

/// The derivatives of one term's position and weight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rate {
    pub term: usize,
    pub position: [f64; 3],
    pub weight: Complex64,
}

/// One variable: its own rates, and a multiple of all the next variable's. A gap moves what the
/// next gap moves and one element more, so each of them needs only one rate.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub own: Range<usize>,
    pub carried: f64,
}

/// How the terms change along each variable.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rates {
    pub list: Vec<Rate>,
    /// From the last variable to the first.
    pub columns: Vec<Column>,
    /// The terms stay in conjugate pairs. One of each is listed, doubled, for its real part.
    pub paired: bool,
}

/// Where gradients go: that of value `i` along variable `j` is entry `j · stride + i`.
pub(crate) struct Jacobian<'a> {
    pub entries: &'a mut [f64],
    pub stride: usize,
}

impl Jacobian<'_> {
    /// The same without the first `count` values.
    pub(crate) fn after(&mut self, count: usize) -> Jacobian<'_> {
        Jacobian { entries: &mut self.entries[count..], stride: self.stride }
    }

    /// The gradients of the first `count` values, along each variable in turn.
    pub(crate) fn columns(&mut self, count: usize) -> impl Iterator<Item = &mut [f64]> {
        self.entries.chunks_mut(self.stride).map(move |column| &mut column[..count])
    }
}

/// A sum, with the derivatives of its terms.
#[derive(Clone, Copy)]
pub(crate) struct DifferentiatedSum<'a> {
    pub positions: &'a [[f64; 3]],
    pub weights: &'a [Complex64],
    pub origin: [f64; 3],
    pub rates: &'a Rates,
    /// The positions are this multiple of those whose rates are given.
    pub position_scale: f64,
}

impl DifferentiatedSum<'_> {
    /// `j 2π w`, on the scale of the rates.
    #[inline(always)]
    fn phase_factor(&self, rate: &Rate) -> Complex64 {
        let weight = self.weights[rate.term] * (TAU * self.position_scale);
        Complex64::new(-weight.im, weight.re)
    }

    /// Writes the real part of `factor · Ṡ` at each point. The factors are padded as sums are.
    pub(crate) fn gradients(self, points: &Points, factors: &Sums, out: Jacobian<'_>) {
        let job = Job { sum: self, factors, count: points.len(), out };
        in_blocks(pulp::Arch::new(), points, self.origin, job);
    }

    /// Replaces `out` with `Ṡ` at one point, along each variable.
    pub(crate) fn gradients_at(self, point: [f64; 3], out: &mut Vec<Complex64>) {
        let turns = |r: [f64; 3]| (0..3).map(|i| r[i] * (point[i] - self.origin[i])).sum::<f64>();
        let change = |rate: &Rate| match point == self.origin {
            true => rate.weight,
            false => {
                (rate.weight + self.phase_factor(rate) * turns(rate.position))
                    * trig::phasor(turns(self.positions[rate.term]))
            }
        };
        let mut derivative = Complex64::ZERO;
        out.clear();
        for Column { own, carried } in &self.rates.columns {
            derivative = self.rates.list[own.clone()].iter().map(change).sum::<Complex64>()
                + derivative * carried;
            out.push(if self.rates.paired { derivative.re.into() } else { derivative });
        }
        out.reverse();
    }
}

struct Job<'a> {
    sum: DifferentiatedSum<'a>,
    factors: &'a Sums,
    count: usize,
    out: Jacobian<'a>,
}

impl Blockwise for Job<'_> {
    #[inline(always)]
    fn run<S: Simd, const W: usize>(&mut self, mut block: PointBlock<S, W>, at: usize) {
        let (simd, rates, first) = (block.simd, self.sum.rates, at * S::F64_LANES);
        let count = self.count.saturating_sub(first).min(W * S::F64_LANES);
        if count == 0 {
            return;
        }
        let factor_re = &S::as_simd_f64s(&self.factors.re).0[at..at + W];
        let factor_im = &S::as_simd_f64s(&self.factors.im).0[at..at + W];
        for (column, variable) in rates.columns.iter().zip((0..rates.columns.len()).rev()) {
            let carried = simd.splat_f64s(column.carried);
            for lane in 0..W {
                block.re[lane] = simd.mul_f64s(block.re[lane], carried);
                block.im[lane] = simd.mul_f64s(block.im[lane], carried);
            }
            for rate in &rates.list[column.own.clone()] {
                let (position, phase_factor) =
                    (self.sum.positions[rate.term], self.sum.phase_factor(rate));
                match rates.paired {
                    true if phase_factor.re == 0.0 && rate.weight.re == 0.0 => {
                        block.sine_changes(position, rate, phase_factor.im);
                    }
                    true => block.changes::<false>(position, rate, phase_factor),
                    false => block.changes::<true>(position, rate, phase_factor),
                }
            }
            let mut gradients = block.re;
            for lane in 0..W {
                let real = simd.mul_f64s(factor_re[lane], block.re[lane]);
                gradients[lane] = simd.negate_mul_add_f64s(factor_im[lane], block.im[lane], real);
            }
            let gradients: &[f64] = pulp::bytemuck::cast_slice(&gradients);
            let target = &mut self.out.entries[variable * self.out.stride + first..];
            // A copy of known length stays in registers.
            if count == gradients.len() {
                target[..gradients.len()].copy_from_slice(gradients);
            } else {
                target[..count].copy_from_slice(&gradients[..count]);
            }
        }
    }
}

impl<S: Simd, const W: usize> PointBlock<S, W> {
    #[inline(always)]
    fn changes<const COMPLEX: bool>(
        &mut self,
        position: [f64; 3],
        rate: &Rate,
        phase_factor: Complex64,
    ) {
        let simd = self.simd;
        let weight = (simd.splat_f64s(rate.weight.re), simd.splat_f64s(rate.weight.im));
        let (sin, cos) = self.sin_cos(position);
        for lane in 0..W {
            let ahead = self.turns(lane, rate.position);
            let re = simd.mul_add_f64s(simd.splat_f64s(phase_factor.re), ahead, weight.0);
            let im = simd.mul_add_f64s(simd.splat_f64s(phase_factor.im), ahead, weight.1);
            self.add::<COMPLEX>(lane, [re, im, cos[lane], sin[lane]]);
        }
    }

    /// The real part of a change that is imaginary, as when a pair with real weights moves.
    #[inline(always)]
    fn sine_changes(&mut self, position: [f64; 3], rate: &Rate, phase_factor: f64) {
        let simd = self.simd;
        let (phase_factor, weight) =
            (simd.splat_f64s(phase_factor), simd.splat_f64s(rate.weight.im));
        for (lane, sin) in self.angles(position).sin().into_iter().enumerate() {
            let im = simd.mul_add_f64s(phase_factor, self.turns(lane, rate.position), weight);
            self.re[lane] = simd.negate_mul_add_f64s(im, sin, self.re[lane]);
        }
    }
}
