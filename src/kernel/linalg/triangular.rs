//! Substitution in triangular matrices.

use std::ops::Range;

use super::blocked::{Block, add_product};
use super::{Scalar, inner, is_unblocked};
use crate::kernel::vector::{add_scaled, vectorised};

/// Whether the diagonal of a triangle is stored, or is all ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Diagonal {
    Stored,
    Unit,
}

/// Applies `L⁻¹` to each of the vectors that lie end to end in `vectors`.
pub(super) fn solve_lower<T: Scalar>(lower: &[T], order: usize, vectors: &mut [T]) {
    solve_rows((lower, Diagonal::Stored), order, 0..order, vectors);
}

/// The same for the triangle between these `rows` alone.
pub(super) fn solve_rows<T: Scalar>(
    (lower, diagonal): (&[T], Diagonal),
    order: usize,
    rows: Range<usize>,
    vectors: &mut [T],
) {
    let count = vectors.len() / order.max(1);
    if count < 8 || is_unblocked(rows.len(), order) {
        return vectorised(
            #[inline(always)]
            || {
                for x in vectors.chunks_exact_mut(order.max(1)) {
                    for j in rows.clone() {
                        let column = &lower[j * order..][j..rows.end];
                        if diagonal == Diagonal::Stored {
                            x[j] = x[j] / column[0];
                        }
                        let solved = x[j];
                        add_scaled(&mut x[j + 1..], -solved, &column[1..]);
                    }
                }
            },
        );
    }
    let middle = rows.start.midpoint(rows.end);
    let (first, second) = (rows.start..middle, middle..rows.end);
    solve_rows((lower, diagonal), order, first.clone(), vectors);
    let below = Block::new(lower, order).part(second.clone(), first.clone());
    subtract_solved(below, order, first, vectors);
    solve_rows((lower, diagonal), order, second, vectors);
}

/// Takes `below` times these `rows` of each vector from the rows that follow them.
pub(super) fn subtract_solved<T: Scalar>(
    below: Block<'_, T>,
    order: usize,
    rows: Range<usize>,
    vectors: &mut [T],
) {
    let mut solved = Vec::with_capacity(vectors.len() / order * rows.len());
    vectors.chunks_exact(order).for_each(|x| solved.extend_from_slice(&x[rows.clone()]));
    add_product((&mut vectors[rows.end..], order), -1.0, below, Block::new(&solved, rows.len()));
}

/// Applies `L⁻ᴴ`, where the diagonal of `L` is real.
pub(super) fn solve_lower_adjoint<T: Scalar>(lower: &[T], x: &mut [T]) {
    let order = x.len();
    for j in (0..order).rev() {
        let column = &lower[j * order..][j..order];
        x[j] = (x[j] - inner(&column[1..], &x[j + 1..])) * column[0].re().recip();
    }
}
