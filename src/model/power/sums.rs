//! Weighted sums of `|field|²` over directions, a batch at a time.

use nalgebra::DMatrix;
use num_complex::Complex64;
use pulp::Simd;

use crate::array::direction::{Vector, dot};
use crate::array::element::Element;
use crate::kernel::interrupt::Interrupt;
use crate::kernel::linalg::add_adjoint_product;
use crate::kernel::trig::{Angles, sin_cos_each};

const BATCH: usize = 64;
type Lanes = [f64; BATCH];

/// Polls an interrupt after each millisecond or so of a sum, so that a short one always ends.
pub(super) struct PeriodicPoll<'a> {
    interrupt: &'a Interrupt,
    terms_per_direction: usize,
    terms: usize,
    pub gave_up: bool,
}

impl<'a> PeriodicPoll<'a> {
    pub(super) fn new(interrupt: &'a Interrupt, terms_per_direction: usize) -> Self {
        Self { interrupt, terms_per_direction, terms: 0, gave_up: false }
    }

    /// Whether to take one more direction.
    pub(super) fn goes_on(&mut self) -> bool {
        self.terms += self.terms_per_direction;
        if self.terms > 1 << 20 {
            (self.terms, self.gave_up) = (0, self.interrupt.is_set());
        }
        !self.gave_up
    }
}

struct DirectionBatch {
    components: [Lanes; 3],
    weights: Lanes,
    len: usize,
}

impl DirectionBatch {
    fn direction(&self, index: usize) -> Vector {
        [0, 1, 2].map(|axis| self.components[axis][index])
    }

    /// Both polarisations of element `index` toward each direction, with the phase of its position.
    /// A shared pattern is left to the weights.
    fn fields(
        &self,
        element: &Element,
        index: usize,
        position: Vector,
    ) -> impl Iterator<Item = [Complex64; 2]> {
        let turns: Lanes = std::array::from_fn(|i| dot(position, self.direction(i)));
        let (mut sines, mut cosines) = ([0.0; BATCH], [0.0; BATCH]);
        sin_cos_each(&turns, &mut sines, &mut cosines);
        (0..self.len).map(move |i| {
            let phasor = Complex64::new(cosines[i], sines[i]);
            match element {
                Element::Embedded(_) => {
                    element.field(index, self.direction(i)).map(|own| own * phasor)
                }
                _ => [phasor, Complex64::ZERO],
            }
        })
    }
}

fn in_batches(
    directions: impl Iterator<Item = (Vector, f64)>,
    mut visit: impl FnMut(&DirectionBatch),
) {
    let mut batch = DirectionBatch { components: [[0.0; BATCH]; 3], weights: [0.0; BATCH], len: 0 };
    directions.for_each(|(u, weight)| {
        (0..3).for_each(|axis| batch.components[axis][batch.len] = u[axis]);
        batch.weights[batch.len] = weight;
        batch.len += 1;
        if batch.len == BATCH {
            visit(&batch);
            batch.len = 0;
        }
    });
    if batch.len > 0 {
        visit(&batch);
    }
}

/// The array factor toward each direction of a batch, in real and imaginary parts.
struct ArrayFactor<'a>(&'a DirectionBatch, &'a [Vector], &'a [Complex64]);

impl pulp::WithSimd for ArrayFactor<'_> {
    type Output = [Lanes; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(batch, positions, currents) = self;
        let (mut real, mut imaginary) = ([0.0; BATCH], [0.0; BATCH]);
        let [x, y, z] = [0, 1, 2].map(|axis| S::as_simd_f64s(&batch.components[axis]).0);
        let (re, im) = (S::as_mut_simd_f64s(&mut real).0, S::as_mut_simd_f64s(&mut imaginary).0);
        let registers = batch.len.div_ceil(BATCH / x.len());
        for (position, current) in positions.iter().zip(currents) {
            let (a, b) = (simd.splat_f64s(current.re), simd.splat_f64s(current.im));
            for first in (0..registers).step_by(4) {
                let mut turns = [a; 4];
                for (turns, i) in turns.iter_mut().zip(first..) {
                    *turns = simd.mul_f64s(x[i], simd.splat_f64s(position[0]));
                    *turns = simd.mul_add_f64s(y[i], simd.splat_f64s(position[1]), *turns);
                    *turns = simd.mul_add_f64s(z[i], simd.splat_f64s(position[2]), *turns);
                }
                let angles = Angles::new(simd, turns);
                for ((sin, cos), i) in angles.sin().into_iter().zip(angles.cos()).zip(first..) {
                    re[i] =
                        simd.mul_add_f64s(a, cos, simd.mul_add_f64s(simd.neg_f64s(b), sin, re[i]));
                    im[i] = simd.mul_add_f64s(a, sin, simd.mul_add_f64s(b, cos, im[i]));
                }
            }
        }
        [real, imaginary]
    }
}

/// `Σ weight · |field|²`. The weights already hold a shared element's power.
pub(super) fn power(
    element: &Element,
    directions: impl Iterator<Item = (Vector, f64)>,
    positions: &[Vector],
    currents: &[Complex64],
) -> f64 {
    let mut total = 0.0;
    in_batches(directions, |batch| {
        let powers: Lanes = if !element.is_shared() {
            let mut sums = [[Complex64::ZERO; 2]; BATCH];
            for (index, (&position, current)) in positions.iter().zip(currents).enumerate() {
                for (sum, field) in sums.iter_mut().zip(batch.fields(element, index, position)) {
                    *sum = [sum[0] + current * field[0], sum[1] + current * field[1]];
                }
            }
            sums.map(|[first, second]| first.norm_sqr() + second.norm_sqr())
        } else {
            let [re, im] = pulp::Arch::new().dispatch(ArrayFactor(batch, positions, currents));
            std::array::from_fn(|i| re[i] * re[i] + im[i] * im[i])
        };
        total += powers.iter().zip(&batch.weights[..batch.len]).map(|(p, w)| p * w).sum::<f64>();
    });
    total
}

/// Adds the matrix of the form that [`power`] evaluates.
pub(super) fn add_matrix(
    element: &Element,
    directions: impl Iterator<Item = (Vector, f64)>,
    positions: &[Vector],
    matrix: &mut DMatrix<Complex64>,
) {
    let polarisations = element.polarisations();
    let (mut fields, mut weighted) = (DMatrix::zeros(0, 0), DMatrix::zeros(0, 0));
    in_batches(directions, |batch| {
        if fields.nrows() != polarisations * batch.len {
            fields = DMatrix::zeros(polarisations * batch.len, positions.len());
            weighted = fields.clone();
        }
        for (index, &position) in positions.iter().enumerate() {
            for (i, field) in batch.fields(element, index, position).enumerate() {
                for (row, &value) in (polarisations * i..).zip(&field[..polarisations]) {
                    fields[(row, index)] = value;
                    weighted[(row, index)] = value * batch.weights[i];
                }
            }
        }
        add_adjoint_product(matrix, &fields, &weighted);
    });
}
