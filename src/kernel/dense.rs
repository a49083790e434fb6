//! Dense factorisations and products, on matrices stored column by column.
//!
//! Only this file uses faer, and nothing in it is generic, so faer is compiled once.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};
use nalgebra::DMatrix;
use num_complex::Complex64;

use super::interrupt::Interrupt;

/// The columns that a large factorisation finishes between two polls of its interrupt.
const PANEL: usize = 256;
/// Below this order plain loops beat faer, and allocate nothing.
const BLOCKED_FROM: usize = 24;

/// `Σ conj(aₙ) bₙ`, over the shorter of the two.
pub(crate) fn inner(a: &[Complex64], b: &[Complex64]) -> Complex64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

/// `sum += factor · term`, over the shorter of the two.
pub(crate) fn add_scaled(sum: &mut [Complex64], term: &[Complex64], factor: Complex64) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

/// Replaces the lower triangle of a Hermitian matrix by `L`, where `L Lᴴ` is the matrix. False if
/// it is not positive definite, or if it is large and `interrupt` is set.
pub(crate) fn cholesky(matrix: &mut [Complex64], order: usize, interrupt: &Interrupt) -> bool {
    if order >= BLOCKED_FROM {
        return by_panels(MatMut::from_column_major_slice_mut(matrix, order, order), interrupt);
    }
    for j in 0..order {
        let (done, rest) = matrix.split_at_mut(j * order);
        let column = &mut rest[j..order];
        for earlier in done.chunks_exact(order) {
            add_scaled(column, &earlier[j..], -earlier[j].conj());
        }
        let pivot = column[0].re;
        if !(pivot > 0.0 && pivot.is_finite()) {
            return false;
        }
        let scale = pivot.sqrt().recip();
        column.iter_mut().for_each(|entry| *entry *= scale);
    }
    true
}

/// The right-looking factorisation: each panel is finished, and taken off all that follows it.
fn by_panels(mut rest: MatMut<'_, Complex64>, interrupt: &Interrupt) -> bool {
    loop {
        let width = if rest.nrows() > 4 * PANEL { PANEL } else { rest.nrows() };
        let need =
            factor::cholesky_in_place_scratch::<Complex64>(width, Par::Seq, faer::Spec::default());
        let mut scratch = MemBuffer::new(need);
        let (mut corner, _, mut below, mut later) = rest.split_at_mut(width, width);
        let (view, stack) = (corner.rb_mut(), MemStack::new(&mut scratch));
        if factor::cholesky_in_place(view, Default::default(), Par::Seq, stack, Default::default())
            .is_err()
        {
            return false;
        }
        if later.nrows() == 0 || interrupt.is_set() {
            return later.nrows() == 0;
        }
        let transposed = below.rb_mut().transpose_mut();
        solve_lower_triangular_in_place(corner.rb().conjugate(), transposed, Par::Seq);
        triangular::matmul(
            later.rb_mut(),
            BlockStructure::TriangularLower,
            Accum::Add,
            below.rb(),
            BlockStructure::Rectangular,
            below.rb().adjoint(),
            BlockStructure::Rectangular,
            -Complex64::ONE,
            Par::Seq,
        );
        rest = later;
    }
}

/// Solves `L Lᴴ x = b` in place, with the `L` that [`cholesky`] left.
pub(crate) fn cholesky_solve(factor: &[Complex64], x: &mut [Complex64]) {
    let order = x.len();
    let column = |j: usize| (factor[j * order + j].re, &factor[j * order + j + 1..(j + 1) * order]);
    for j in 0..order {
        let (pivot, below) = column(j);
        x[j] /= pivot;
        let solved = x[j];
        add_scaled(&mut x[j + 1..], below, -solved);
    }
    for j in (0..order).rev() {
        let (pivot, below) = column(j);
        x[j] = (x[j] - inner(below, &x[j + 1..])) / pivot;
    }
}

/// `sum += leftᴴ · right`.
pub(crate) fn add_adjoint_product(
    sum: &mut DMatrix<Complex64>,
    left: &DMatrix<Complex64>,
    right: &DMatrix<Complex64>,
) {
    let ((rows, columns), depth) = (sum.shape(), left.nrows());
    if rows.max(columns).max(depth) < BLOCKED_FROM && depth > 0 {
        let rights = right.as_slice().chunks_exact(depth);
        let pairs = rights.flat_map(|b| left.as_slice().chunks_exact(depth).map(move |a| (a, b)));
        return sum.iter_mut().zip(pairs).for_each(|(sum, (a, b))| *sum += inner(a, b));
    }
    let sum = MatMut::from_column_major_slice_mut(sum.as_mut_slice(), rows, columns);
    let (left, right) = (view(left).adjoint(), view(right));
    faer::linalg::matmul::matmul(sum, Accum::Add, left, right, Complex64::ONE, Par::Seq);
}

/// `leftᴴ · right`.
pub(crate) fn adjoint_product(
    left: &DMatrix<Complex64>,
    right: &DMatrix<Complex64>,
) -> DMatrix<Complex64> {
    let mut product = DMatrix::zeros(left.ncols(), right.ncols());
    add_adjoint_product(&mut product, left, right);
    product
}

fn view(matrix: &DMatrix<Complex64>) -> MatRef<'_, Complex64> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

#[cfg(test)]
mod tests {
    use nalgebra::DVector;

    use super::*;

    #[test]
    fn cholesky_solves_definite_systems_and_refuses_indefinite_ones() {
        for order in [1, 5, 40] {
            let root =
                DMatrix::from_fn(order, order, |i, j| Complex64::cis((i * i + 3 * i * j) as f64));
            let matrix = adjoint_product(&root, &root) + DMatrix::identity(order, order);
            let wanted = DVector::from_fn(order, |i, _| Complex64::new(1.0, i as f64));
            let (mut factor, mut x) = (matrix.clone(), &matrix * &wanted);
            assert!(cholesky(factor.as_mut_slice(), order, &Interrupt::default()));
            cholesky_solve(factor.as_slice(), x.as_mut_slice());
            assert!((x - wanted).norm() < 1e-10);

            let mut indefinite = matrix;
            indefinite[(order - 1, order - 1)] = Complex64::from(-1e-3);
            assert!(!cholesky(indefinite.as_mut_slice(), order, &Interrupt::default()));
        }
    }
}
