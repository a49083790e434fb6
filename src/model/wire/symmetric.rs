//! `L D Lᵀ` factors of complex symmetric matrices.
//!
//! An impedance matrix has a positive definite real part, so no pivot vanishes and rows need no
//! exchange. Rows are stored eight at a time, one in each vector lane, which gives the same bits
//! on every instruction set.

use num_complex::Complex64;

pub(super) const LANES: usize = 8;
pub(super) type Lanes = [f64; LANES];

/// `sum += factor · lanes`.
#[inline(always)]
pub(super) fn add_scaled(sum: &mut Lanes, lanes: &Lanes, factor: f64) {
    for (sum, lane) in sum.iter_mut().zip(lanes) {
        *sum = lane.mul_add(factor, *sum);
    }
}

/// Eight rows of one column.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Strip {
    re: Lanes,
    im: Lanes,
}

impl Strip {
    #[inline(always)]
    fn at(&self, row: usize) -> Complex64 {
        Complex64::new(self.re[row % LANES], self.im[row % LANES])
    }
}

/// Where the strips that hold `row` begin.
#[inline(always)]
fn start(row: usize) -> usize {
    let panel = row / LANES;
    LANES * panel * (panel + 1) / 2
}

/// The lower triangle of a matrix, and its factors.
#[derive(Clone, Debug, Default)]
pub(super) struct Symmetric {
    order: usize,
    entries: Vec<Strip>,
    lower: Vec<Strip>,
    inverse_pivots: Vec<Complex64>,
    /// The rows of `L D` that are being worked on.
    unscaled: Vec<Strip>,
}

impl Symmetric {
    /// The bytes that a matrix of this order takes, with its factors.
    pub(super) fn bytes(order: f64) -> f64 {
        16.0 * order * (order + LANES as f64)
    }

    /// The entries are kept if the order is the same.
    pub(super) fn set_order(&mut self, order: usize) {
        if order != self.order {
            self.order = order;
            self.entries.clear();
            self.entries.resize(start(order + LANES - 1), Strip::default());
            self.lower.resize(self.entries.len(), Strip::default());
            self.unscaled.resize(order, Strip::default());
            self.inverse_pivots.resize(order, Complex64::ZERO);
        }
    }

    /// `column` is at most `row`.
    #[inline]
    pub(super) fn set(&mut self, row: usize, column: usize, value: Complex64) {
        let strip = &mut self.entries[start(row) + column];
        (strip.re[row % LANES], strip.im[row % LANES]) = (value.re, value.im);
    }

    /// False if the matrix is singular or not finite.
    pub(super) fn factor(&mut self) -> bool {
        struct Eliminate<'a>(&'a mut Symmetric);
        impl pulp::WithSimd for Eliminate<'_> {
            type Output = ();
            #[inline(always)]
            fn with_simd<S: pulp::Simd>(self, _: S) {
                self.0.eliminate();
            }
        }
        pulp::Arch::new().dispatch(Eliminate(self));
        self.inverse_pivots.iter().all(|pivot| pivot.is_finite())
    }

    #[inline(always)]
    fn eliminate(&mut self) {
        for first in (0..self.order).step_by(LANES) {
            let panel = start(first);
            for column in 0..self.order.min(first + LANES) {
                // Four sums, so that each multiplication need not wait for the last.
                let (mut sum, mut cross) = (self.entries[panel + column], Strip::default());
                let row = &self.lower[start(column)..][..column];
                for (strip, earlier) in self.unscaled.iter().zip(row) {
                    let factor = earlier.at(column);
                    add_scaled(&mut sum.re, &strip.re, -factor.re);
                    add_scaled(&mut sum.im, &strip.im, -factor.re);
                    add_scaled(&mut cross.re, &strip.im, factor.im);
                    add_scaled(&mut cross.im, &strip.re, -factor.im);
                }
                add_scaled(&mut sum.re, &cross.re, 1.0);
                add_scaled(&mut sum.im, &cross.im, 1.0);
                self.unscaled[column] = sum;
                if column >= first {
                    self.inverse_pivots[column] = self.unscaled[column].at(column).inv();
                }
                let scale = self.inverse_pivots[column];
                let mut scaled = Strip::default();
                add_scaled(&mut scaled.re, &sum.re, scale.re);
                add_scaled(&mut scaled.im, &sum.im, scale.re);
                add_scaled(&mut scaled.re, &sum.im, -scale.im);
                add_scaled(&mut scaled.im, &sum.re, scale.im);
                self.lower[panel + column] = scaled;
            }
        }
    }

    /// Replaces `x` by the solution that has it as its right side.
    pub(super) fn solve(&self, x: &mut [Complex64]) {
        let entries = |row: usize| self.lower[start(row)..][..row].iter().map(move |s| s.at(row));
        for row in 1..self.order {
            let known: Complex64 = entries(row).zip(&*x).map(|(entry, x)| entry * x).sum();
            x[row] -= known;
        }
        x.iter_mut().zip(&self.inverse_pivots).for_each(|(x, scale)| *x *= scale);
        for row in (1..self.order).rev() {
            let solved = x[row];
            x.iter_mut().zip(entries(row)).for_each(|(x, entry)| *x -= entry * solved);
        }
    }
}
