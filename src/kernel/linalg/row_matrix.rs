//! Tall real matrices, stored row by row, and their normal equations.

use super::Lu;
use super::blocked::{Block, add_lower_product};
use super::qr::triangular_factor;
use crate::kernel::vector::{add_scaled, long_dot, vectorised};

/// The rows that are handled between two polls of an interrupt.
pub(super) const POLLED_ROWS: usize = 1024;

#[derive(Clone, Debug)]
pub(crate) struct RowMatrix {
    /// At least 1.
    pub width: usize,
    pub entries: Vec<f64>,
}

impl RowMatrix {
    pub(crate) fn new(width: usize) -> Self {
        Self { width, entries: Vec::new() }
    }

    pub(crate) fn height(&self) -> usize {
        self.entries.len() / self.width
    }

    /// Appends `factor · row`, padded with zeros.
    pub(crate) fn push(&mut self, row: &[f64], factor: f64) {
        let end = self.entries.len() + self.width;
        self.entries.extend(row.iter().map(|entry| entry * factor));
        self.entries.resize(end, 0.0);
    }

    pub(crate) fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.entries.chunks_exact(self.width)
    }

    /// `A x`.
    pub(crate) fn apply(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.height()];
        vectorised(
            #[inline(always)]
            || {
                for (entry, row) in product.iter_mut().zip(self.rows()) {
                    *entry = long_dot(row, x);
                }
            },
        );
        product
    }

    /// `Aᵀ z`.
    pub(crate) fn apply_transposed(&self, z: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.width];
        vectorised(
            #[inline(always)]
            || {
                for (row, &factor) in self.rows().zip(z) {
                    add_scaled(&mut product, factor, row);
                }
            },
        );
        product
    }

    /// The lower triangle of `AᵀA`, column by column; `None` if told to stop.
    pub(crate) fn gram(&self, stop: &dyn Fn() -> bool) -> Option<Vec<f64>> {
        let mut gram = vec![0.0; self.width * self.width];
        for batch in self.entries.chunks(POLLED_ROWS * self.width) {
            if stop() {
                return None;
            }
            add_lower_product(
                (&mut gram, self.width),
                self.width,
                1.0,
                Block::new(batch, self.width),
            );
        }
        Some(gram)
    }

    /// At most `width` rows that give every `A x` the same length; `None` if told to stop.
    pub(crate) fn compressed(self, stop: &dyn Fn() -> bool) -> Option<Self> {
        if self.height() <= self.width {
            return Some(self);
        }
        Some(Self { entries: triangular_factor(&self.entries, self.width, stop)?, ..self })
    }

    /// Solves `A x = b` for a square `A`. A singular one gives NaN.
    pub(crate) fn solve(&self, b: &[f64]) -> Vec<f64> {
        let (mut factors, mut x) = (Lu::default(), b.to_vec());
        if !factors.factor(self.width, |row, column| self.entries[row * self.width + column]) {
            return vec![f64::NAN; self.width];
        }
        factors.solve(&mut x);
        x
    }
}
