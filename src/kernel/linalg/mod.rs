//! Dense products and factorisations, real and complex, on matrices stored column by column.
//!
//! Each factorisation halves its columns until a few are left, so that nearly all of its work is
//! in matrix products, which nalgebra hands to `matrixmultiply`.

mod cholesky;
mod lu;
mod product;
mod qr;
#[cfg(test)]
mod tests;
mod triangular;

use std::iter::Sum;
use std::ops::{AddAssign, Div, Mul, MulAssign, Neg, Sub};

use num_complex::Complex64;

pub(crate) use self::cholesky::{cholesky, cholesky_solve, inverse_cholesky, low_rank_cholesky};
pub(crate) use self::lu::Lu;
pub(crate) use self::product::{
    Block, add_adjoint_product, add_lower_product, adjoint_product, times_vector,
    transpose_times_vector,
};
pub(crate) use self::qr::triangular_factor;
pub(crate) use self::triangular::{solve_lower, solve_lower_adjoint};

/// The columns that are factored by plain loops, which allocate nothing.
const UNBLOCKED: usize = 16;
/// A whole matrix up to this order is factored by plain loops.
const SMALL_ORDER: usize = 32;

/// A real or a complex number.
pub(crate) trait Scalar:
    Copy
    + From<f64>
    + Sum
    + AddAssign
    + MulAssign
    + Neg<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Mul<f64, Output = Self>
{
    fn conjugate(self) -> Self;

    fn real_part(self) -> f64;

    fn squared_size(self) -> f64 {
        (self.conjugate() * self).real_part()
    }

    /// `sum += factor · left · right`, where the columns of `sum` begin `stride` apart.
    fn add_product(
        sum: (&mut [Self], usize),
        factor: f64,
        left: Block<'_, Self>,
        right: Block<'_, Self>,
    );
}

impl Scalar for f64 {
    fn conjugate(self) -> Self {
        self
    }

    fn real_part(self) -> f64 {
        self
    }

    fn add_product(sum: (&mut [f64], usize), factor: f64, a: Block<'_, f64>, b: Block<'_, f64>) {
        product::add_real(sum, factor, a, b);
    }
}

impl Scalar for Complex64 {
    fn conjugate(self) -> Self {
        self.conj()
    }

    fn real_part(self) -> f64 {
        self.re
    }

    fn add_product(sum: (&mut [Self], usize), factor: f64, a: Block<'_, Self>, b: Block<'_, Self>) {
        product::add_complex(sum, factor, a, b);
    }
}

/// `Σ conj(aₙ) bₙ`, over the shorter of the two.
#[inline]
pub(crate) fn inner<T: Scalar>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).map(|(&a, &b)| a.conjugate() * b).sum()
}

/// Whether `count` columns of a matrix of this order are few enough for plain loops.
fn is_unblocked(count: usize, order: usize) -> bool {
    count <= UNBLOCKED || order <= SMALL_ORDER
}
