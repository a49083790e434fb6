//! Products of matrices with matrices and with vectors.

use std::ops::Range;

use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut, Dyn};
use num_complex::Complex64;

use super::{Scalar, inner};
use crate::kernel::vector::{add_scaled, long_dot, vectorised};

/// nalgebra takes its fast path only when every dimension is above this.
const THIN: usize = 5;
/// The rows and the depth of the part of a complex product that is laid out as a real one at once.
const PANEL: (usize, usize) = (512, 128);
/// The columns of a triangle that are updated together.
const STRIP: usize = 48;

/// A matrix, or a part of one, that borrows its entries.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a, T> {
    entries: &'a [T],
    shape: (usize, usize),
    /// The steps to the next row and to the next column.
    strides: (usize, usize),
    is_conjugated: bool,
}

impl<'a, T: Scalar> Block<'a, T> {
    /// The matrix whose columns, of `height` entries each, lie end to end.
    pub(crate) fn new(entries: &'a [T], height: usize) -> Self {
        let shape = (height, entries.len() / height.max(1));
        Self { entries, shape, strides: (1, height), is_conjugated: false }
    }

    pub(crate) fn adjoint(self) -> Self {
        let Self { entries, shape, strides, is_conjugated } = self;
        let (shape, strides) = ((shape.1, shape.0), (strides.1, strides.0));
        Self { entries, shape, strides, is_conjugated: !is_conjugated }
    }

    pub(crate) fn part(self, rows: Range<usize>, columns: Range<usize>) -> Self {
        let first = rows.start * self.strides.0 + columns.start * self.strides.1;
        let entries = self.entries.get(first..).unwrap_or_default();
        Self { entries, shape: (rows.len(), columns.len()), ..self }
    }

    #[inline]
    fn at(&self, row: usize, column: usize) -> T {
        let entry = self.entries[row * self.strides.0 + column * self.strides.1];
        if self.is_conjugated { entry.conjugate() } else { entry }
    }

    /// A copy of its entries, column by column.
    pub(super) fn to_vec(self) -> Vec<T> {
        let mut copy = Vec::with_capacity(self.shape.0 * self.shape.1);
        (0..self.shape.1).for_each(|j| copy.extend((0..self.shape.0).map(|i| self.at(i, j))));
        copy
    }
}

/// The plain product, for matrices too thin for the blocked one. False if they are not.
fn add_if_thin<T: Scalar>(
    (sum, stride): (&mut [T], usize),
    factor: f64,
    left: Block<'_, T>,
    right: Block<'_, T>,
) -> bool {
    let ((rows, depth), columns) = (left.shape, right.shape.1);
    if rows.min(depth).min(columns) > THIN {
        return false;
    }
    for (j, k) in (0..columns).flat_map(|j| (0..depth).map(move |k| (j, k))) {
        let weight = right.at(k, j) * factor;
        (0..rows).for_each(|i| sum[j * stride + i] += left.at(i, k) * weight);
    }
    true
}

pub(super) fn add_real<'a>(
    (sum, stride): (&mut [f64], usize),
    factor: f64,
    left: Block<'a, f64>,
    right: Block<'a, f64>,
) {
    if add_if_thin((sum, stride), factor, left, right) {
        return;
    }
    let view = |Block { entries, shape, strides, .. }: Block<'a, f64>| {
        DMatrixView::from_slice_with_strides(entries, shape.0, shape.1, strides.0, strides.1)
    };
    let (rows, columns) = (left.shape.0, right.shape.1);
    DMatrixViewMut::<f64, Dyn, Dyn>::from_slice_with_strides_mut(sum, rows, columns, 1, stride)
        .gemm(factor, &view(left), &view(right), 1.0);
}

/// As one real product, `C += [A, jA] [Re B; Im B]`, in which `A` and `C` have a row for the real
/// part of each of theirs and another for the imaginary part.
pub(super) fn add_complex(
    (sum, stride): (&mut [Complex64], usize),
    factor: f64,
    left: Block<'_, Complex64>,
    right: Block<'_, Complex64>,
) {
    if add_if_thin((sum, stride), factor, left, right) {
        return;
    }
    let ((rows, depth), columns) = (left.shape, right.shape.1);
    let mut doubled = Vec::new();
    for inner in chunks(depth, PANEL.1) {
        let weights = right.part(inner.clone(), 0..columns).to_vec();
        let weights = Block::new(bytemuck::cast_slice(&weights), 2 * inner.len());
        for part in chunks(rows, PANEL.0) {
            doubled.clear();
            for k in inner.clone() {
                let column = part.clone().map(|i| left.at(i, k));
                doubled.extend(column.clone());
                doubled.extend(column.map(|a| Complex64::new(-a.im, a.re)));
            }
            let sum = (bytemuck::cast_slice_mut(&mut sum[part.start..]), 2 * stride);
            add_real(
                sum,
                factor,
                Block::new(bytemuck::cast_slice(&doubled), 2 * part.len()),
                weights,
            );
        }
    }
}

fn chunks(length: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    (0..length).step_by(size).map(move |first| first..length.min(first + size))
}

/// `sum += factor · A Aᴴ`, in the first `columns` columns and on and below the diagonal. Some
/// entries above the diagonal change too.
pub(crate) fn add_lower_product<T: Scalar>(
    (sum, stride): (&mut [T], usize),
    columns: usize,
    factor: f64,
    a: Block<'_, T>,
) {
    let (rows, depth) = a.shape;
    for strip in chunks(columns, STRIP.max(columns / 8)) {
        let sum = (&mut sum[strip.start * (stride + 1)..], stride);
        let below = a.part(strip.start..rows, 0..depth);
        T::add_product(sum, factor, below, a.part(strip, 0..depth).adjoint());
    }
}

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
    add_complex((sum.as_mut_slice(), rows), 1.0, left.adjoint(), right);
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

/// `A x`, where the columns of `A` have `height` entries.
pub(crate) fn times_vector(matrix: &[f64], height: usize, x: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; height];
    vectorised(
        #[inline(always)]
        || {
            for (column, &factor) in matrix.chunks_exact(height).zip(x) {
                add_scaled(&mut product, factor, column);
            }
        },
    );
    product
}

/// `Aᵀ x`.
pub(crate) fn transpose_times_vector(matrix: &[f64], x: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; matrix.len() / x.len()];
    vectorised(
        #[inline(always)]
        || {
            for (entry, column) in product.iter_mut().zip(matrix.chunks_exact(x.len())) {
                *entry = long_dot(column, x);
            }
        },
    );
    product
}
