//! Cholesky's factorisation, `A = L Lᴴ`.

use std::ops::Range;

use super::blocked::{Block, add_lower_product};
use super::row_matrix::{POLLED_ROWS, RowMatrix};
use super::triangular::{solve_lower, solve_lower_adjoint};
use super::{Scalar, is_unblocked};
use crate::kernel::vector::{add_scaled, dot, norm, scale, vectorised};

/// Replaces the lower triangle of a Hermitian matrix by `L`, and spoils the upper. False if the
/// matrix is not positive definite, or if it is large and told to `stop`.
pub(crate) fn cholesky<T: Scalar>(matrix: &mut [T], order: usize, stop: &dyn Fn() -> bool) -> bool {
    factor(matrix, order, 0..order, stop)
}

/// Factors these columns, from which all earlier ones have been taken.
fn factor<T: Scalar>(
    matrix: &mut [T],
    order: usize,
    columns: Range<usize>,
    stop: &dyn Fn() -> bool,
) -> bool {
    if is_unblocked(columns.len(), order) {
        return vectorised(
            #[inline(always)]
            || factor_plainly(matrix, order, columns),
        );
    }
    // Wide panels would leave too long between two polls.
    let middle = columns.start + (columns.len() / 2).min(256);
    if !factor(matrix, order, columns.start..middle, stop) || stop() {
        return false;
    }
    let (done, rest) = matrix.split_at_mut(middle * order);
    let panel = Block::new(done, order).part(middle..order, columns.start..middle);
    add_lower_product((&mut rest[middle..], order), columns.end - middle, -1.0, panel);
    factor(matrix, order, middle..columns.end, stop)
}

#[inline(always)]
fn factor_plainly<T: Scalar>(matrix: &mut [T], order: usize, columns: Range<usize>) -> bool {
    for j in columns.clone() {
        let (done, rest) = matrix.split_at_mut(j * order);
        let column = &mut rest[j..order];
        for earlier in done[columns.start * order..].chunks_exact(order) {
            add_scaled(column, -earlier[j].conj(), &earlier[j..]);
        }
        let pivot = column[0].re();
        if !(pivot > 0.0 && pivot.is_finite()) {
            return false;
        }
        let inverse = pivot.sqrt().recip();
        column.iter_mut().for_each(|entry| *entry = *entry * inverse);
        column[0] = T::one() * pivot.sqrt();
    }
    true
}

/// Solves `L Lᴴ x = b` in place, with the `L` that [`cholesky`] left.
pub(crate) fn cholesky_solve<T: Scalar>(factor: &[T], x: &mut [T]) {
    solve_lower(factor, x.len(), x);
    solve_lower_adjoint(factor, x);
}

/// Writes `L⁻¹` row by row, from the lower triangle of a real matrix stored row by row. False if
/// that is not positive definite, or if told to `stop`.
///
/// It is separate from [`cholesky`] because the QP needs `L⁻¹` alone, which one pass gives without
/// `L`.
pub(crate) fn inverse_cholesky(
    matrix: &[f64],
    order: usize,
    inverse: &mut [f64],
    stop: &dyn Fn() -> bool,
) -> bool {
    for i in 0..order {
        // Row i of L is L⁻¹ times the start of row i of the matrix, and gives row i of L⁻¹.
        let (earlier, target) = inverse[..(i + 1) * order].split_at_mut(i * order);
        let row = &matrix[i * order..][..=i];
        target.fill(0.0);
        let mut pivot = row[i];
        for (j, other) in earlier.chunks_exact(order).enumerate() {
            let entry = dot(&other[..=j], row);
            pivot -= entry * entry;
            add_scaled(target, -entry, &other[..=j]);
        }
        if !(pivot.is_finite() && pivot > 1e-15 * row[i].abs()) || stop() {
            return false;
        }
        target[i] = 1.0;
        scale(&mut target[..=i], pivot.sqrt().recip());
    }
    true
}

/// The columns of `L` for a semidefinite matrix with a unit diagonal, by diagonal pivoting, until
/// what is left of the diagonal is below `negligible`. Only the pivots' columns are asked for.
pub(crate) fn low_rank_cholesky(
    order: usize,
    negligible: f64,
    column_of: impl Fn(usize) -> Vec<f64>,
) -> Vec<Vec<f64>> {
    let mut diagonal = vec![1.0_f64; order];
    let mut columns: Vec<Vec<f64>> = Vec::new();
    while let Some((pivot, &size)) = diagonal.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))
        && size > negligible
    {
        let mut column = column_of(pivot);
        for earlier in columns.iter().filter(|earlier| earlier[pivot].abs() > f64::EPSILON) {
            add_scaled(&mut column, -earlier[pivot], earlier);
        }
        for (entry, left) in column.iter_mut().zip(&mut diagonal) {
            *entry /= size.sqrt();
            *left -= *entry * *entry;
        }
        diagonal[pivot] = 0.0;
        columns.push(column);
    }
    columns
}

/// The `L` of a real matrix `L Lᵀ` that may be semidefinite to rounding.
pub(crate) struct ShiftedCholesky {
    order: usize,
    lower: Vec<f64>,
    /// About the least eigenvalue of the matrix scaled to a unit diagonal.
    pub conditioning: f64,
}

impl ShiftedCholesky {
    /// Factors the matrix with this lower triangle, its diagonal raised by the least relative
    /// amount, up to `most_shift`, that makes it definite. `None` if none does, or if told to
    /// `stop`.
    pub(crate) fn new(
        matrix: &[f64],
        order: usize,
        most_shift: f64,
        stop: &dyn Fn() -> bool,
    ) -> Option<Self> {
        let shifts = std::iter::successors(Some(1e-15), |shift| Some(shift * 30.0));
        shifts.take_while(|&shift| shift <= most_shift && (shift == 1e-15 || !stop())).find_map(
            |shift| {
                let mut lower = matrix.to_vec();
                lower
                    .iter_mut()
                    .step_by(order + 1)
                    .for_each(|entry| *entry += *entry * shift + 1e-200);
                cholesky(&mut lower, order, stop).then_some(())?;
                let mut factor = Self { order, lower, conditioning: 1.0 };
                factor.estimate(matrix);
                Some(factor)
            },
        )
    }

    /// Sets the conditioning by inverse iteration. The pivots do not show it: those of closely
    /// spaced sinusoids stay large in a matrix that is singular to rounding.
    fn estimate(&mut self, matrix: &[f64]) {
        let unscale = |v: &mut [f64]| {
            v.iter_mut()
                .zip(matrix.iter().step_by(self.order + 1))
                .for_each(|(v, h)| *v *= h.sqrt());
        };
        let mut v: Vec<f64> = (0..self.order).map(|i| ((i * i) as f64).cos()).collect();
        for _ in 0..2 {
            let length = norm(&v);
            scale(&mut v, 1.0 / length);
            unscale(&mut v);
            self.forward(&mut v);
            self.backward(&mut v);
            unscale(&mut v);
        }
        self.conditioning = 1.0 / norm(&v);
    }

    /// Applies `L⁻¹` to each of the vectors that lie end to end in `vectors`.
    pub(crate) fn forward(&self, vectors: &mut [f64]) {
        solve_lower(&self.lower, self.order, vectors);
    }

    /// The same for each row of `matrix`; `None` if told to stop.
    pub(crate) fn forward_rows(
        &self,
        matrix: &mut RowMatrix,
        stop: &dyn Fn() -> bool,
    ) -> Option<()> {
        let mut batches = matrix.entries.chunks_mut(POLLED_ROWS * self.order);
        batches.try_for_each(|batch| (!stop()).then(|| self.forward(batch)))
    }

    /// Applies `L⁻ᵀ`.
    pub(crate) fn backward(&self, vector: &mut [f64]) {
        solve_lower_adjoint(&self.lower, vector);
    }

    /// `Lᵀ`.
    pub(crate) fn root(&self) -> RowMatrix {
        let mut entries = self.lower.clone();
        entries.chunks_exact_mut(self.order).enumerate().for_each(|(i, row)| row[..i].fill(0.0));
        RowMatrix { width: self.order, entries }
    }
}
