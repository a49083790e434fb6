//! Products of nalgebra's complex matrices, for which its own are not blocked.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::blocked::{Block, add_product};
use super::inner;

/// With no more rows or columns than this, packing the factors costs more than it saves.
const THIN: usize = 5;

/// `sum += leftᴴ · right`.
pub(crate) fn add_adjoint_product(
    sum: &mut DMatrix<Complex64>,
    left: &DMatrix<Complex64>,
    right: &DMatrix<Complex64>,
) {
    let ((rows, columns), depth) = (sum.shape(), left.nrows());
    if depth == 0 {
        return;
    }
    if rows.max(columns).max(depth) <= super::SMALL_ORDER || rows.min(columns) <= THIN {
        let rights = right.as_slice().chunks_exact(depth);
        let pairs = rights.flat_map(|b| left.as_slice().chunks_exact(depth).map(move |a| (a, b)));
        return sum.iter_mut().zip(pairs).for_each(|(sum, (a, b))| *sum += inner(a, b));
    }
    let [left, right] = [left, right].map(|matrix| Block::new(matrix.as_slice(), depth));
    add_product((sum.as_mut_slice(), rows), 1.0, left.adjoint(), right);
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
