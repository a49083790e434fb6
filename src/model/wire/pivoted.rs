//! `L U` factors of general complex matrices, in storage that is reused.

use num_complex::Complex64;

use crate::kernel::dense::add_scaled;

#[derive(Clone, Debug, Default)]
pub(super) struct Pivoted {
    /// Column by column.
    factors: Vec<Complex64>,
    /// The row that was exchanged with each in turn.
    exchanges: Vec<usize>,
}

impl Pivoted {
    /// Factors the matrix whose entries `entry(row, column)` gives. False if it is singular.
    pub(super) fn factor(
        &mut self,
        order: usize,
        entry: impl Fn(usize, usize) -> Complex64,
    ) -> bool {
        self.factors.clear();
        self.factors.extend((0..order * order).map(|at| entry(at % order, at / order)));
        self.exchanges.clear();
        for step in 0..order {
            let size = |row: &usize| self.factors[step * order + row].norm_sqr();
            let largest = (step..order).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(step);
            self.exchanges.push(largest);
            self.factors.chunks_exact_mut(order).for_each(|column| column.swap(step, largest));
            let (done, rest) = self.factors.split_at_mut((step + 1) * order);
            let scale = done[step * order + step].inv();
            if !scale.is_finite() {
                return false;
            }
            let below = &mut done[step * order + step + 1..];
            below.iter_mut().for_each(|entry| *entry *= scale);
            for column in rest.chunks_exact_mut(order) {
                let factor = -column[step];
                add_scaled(&mut column[step + 1..], below, factor);
            }
        }
        true
    }

    /// Replaces `x` by the solution that has it as its right side.
    pub(super) fn solve(&self, x: &mut [Complex64]) {
        let order = x.len();
        self.exchanges.iter().enumerate().for_each(|(step, &row)| x.swap(step, row));
        for step in 0..order {
            let factor = -x[step];
            add_scaled(&mut x[step + 1..], &self.factors[step * order + step + 1..], factor);
        }
        for step in (0..order).rev() {
            x[step] /= self.factors[step * order + step];
            let factor = -x[step];
            add_scaled(&mut x[..step], &self.factors[step * order..], factor);
        }
    }
}
