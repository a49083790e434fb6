//! `L U` factors with partial pivoting, in storage that is reused.

use std::ops::Range;

use super::blocked::Block;
use super::triangular::{Diagonal, solve_rows, subtract_solved};
use super::{Scalar, is_unblocked};
use crate::kernel::vector::add_scaled;

#[derive(Clone, Debug, Default)]
pub(crate) struct Lu<T> {
    factors: Vec<T>,
    /// The row that was exchanged with each in turn.
    exchanges: Vec<usize>,
}

impl<T: Scalar> Lu<T> {
    /// Factors the matrix whose entries `entry(row, column)` gives. False if it is singular.
    pub(crate) fn factor(&mut self, order: usize, entry: impl Fn(usize, usize) -> T) -> bool {
        self.factors.clear();
        self.factors.extend((0..order * order).map(|at| entry(at % order, at / order)));
        self.exchanges.clear();
        self.eliminate(order, 0..order)
    }

    /// Factors these columns, from which all earlier ones have been taken.
    fn eliminate(&mut self, order: usize, columns: Range<usize>) -> bool {
        if is_unblocked(columns.len(), order) {
            return columns.clone().all(|step| self.eliminate_column(order, step, columns.end));
        }
        let first = columns.start..columns.start.midpoint(columns.end);
        if !self.eliminate(order, first.clone()) {
            return false;
        }
        let (done, rest) = self.factors[..columns.end * order].split_at_mut(first.end * order);
        solve_rows((done, Diagonal::Unit), order, first.clone(), rest);
        let below = Block::new(done, order).part(first.end..order, first.clone());
        subtract_solved(below, order, first.clone(), rest);
        self.eliminate(order, first.end..columns.end)
    }

    /// Takes one column out of those after it, up to `end`.
    fn eliminate_column(&mut self, order: usize, step: usize, end: usize) -> bool {
        let size = |row: &usize| self.factors[step * order + row].squared_size();
        let largest = (step..order).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(step);
        self.exchanges.push(largest);
        self.factors.chunks_exact_mut(order).for_each(|column| column.swap(step, largest));
        let (done, rest) = self.factors[..end * order].split_at_mut((step + 1) * order);
        let scale = T::one() / done[step * order + step];
        if !scale.squared_size().is_finite() {
            return false;
        }
        let below = &mut done[step * order + step + 1..];
        below.iter_mut().for_each(|entry| *entry *= scale);
        for column in rest.chunks_exact_mut(order) {
            let factor = -column[step];
            add_scaled(&mut column[step + 1..], factor, below);
        }
        true
    }

    /// Replaces `x` by the solution that has it as its right side.
    pub(crate) fn solve(&self, x: &mut [T]) {
        let order = x.len();
        self.exchanges.iter().enumerate().for_each(|(step, &row)| x.swap(step, row));
        solve_rows((&self.factors, Diagonal::Unit), order, 0..order, x);
        for step in (0..order).rev() {
            x[step] = x[step] / self.factors[step * order + step];
            let factor = -x[step];
            add_scaled(&mut x[..step], factor, &self.factors[step * order..]);
        }
    }
}
