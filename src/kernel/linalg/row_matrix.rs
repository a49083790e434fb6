//! Tall real matrices, stored row by row, and their normal equations.

use super::Lu;
use super::blocked::{Block, add_lower_product, add_product, chunks};
use crate::kernel::vector::{add_scaled, long_dot, reset, scale, vectorised};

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

/// The rows that are folded into the triangle together.
const BATCH: usize = 256;
/// The reflections that are applied together, as two matrix products.
const PANEL: usize = 24;

/// The `R` of `A = Q R`; `None` if told to `stop`. Both are stored row by row, with `width`
/// entries in each.
fn triangular_factor(rows: &[f64], width: usize, stop: &dyn Fn() -> bool) -> Option<Vec<f64>> {
    let (mut upper, mut shares) = (vec![0.0; width * width], Vec::new());
    let mut columns = vec![[0.0; BATCH]; width];
    for batch in rows.chunks(BATCH * width) {
        (!stop()).then_some(())?;
        columns.fill([0.0; BATCH]);
        for (i, row) in batch.chunks_exact(width).enumerate() {
            columns.iter_mut().zip(row).for_each(|(column, &entry)| column[i] = entry);
        }
        for panel in chunks(width, PANEL) {
            let (own, later) = columns[panel.start..].split_at_mut(panel.len());
            let mut reflections = [(0.0, 0.0); PANEL];
            vectorised(
                #[inline(always)]
                || {
                    for (q, j) in panel.clone().enumerate() {
                        let row = &mut upper[j * width..][j..panel.end];
                        reflections[q] = reflect(row, &mut own[q..]);
                    }
                },
            );
            // Column `q` of `shares` becomes the multiple of vector `q` that each later one gains.
            let (count, vectors) = (later.len(), Block::new(own.as_flattened(), BATCH));
            reset(&mut shares, count * panel.len(), 0.0);
            let transposed = Block::new(later.as_flattened(), BATCH).adjoint();
            add_product((&mut shares, count), 1.0, transposed, vectors);
            for (q, j) in panel.clone().enumerate() {
                let (earlier, rest) = shares.split_at_mut(q * count);
                let (share, (head, factor)) = (&mut rest[..count], reflections[q]);
                let row = &mut upper[j * width..][panel.end..width];
                add_scaled(share, head, row);
                for (earlier, vector) in earlier.chunks_exact(count.max(1)).zip(&*own) {
                    add_scaled(share, long_dot(vector, &own[q]), earlier);
                }
                scale(share, factor);
                add_scaled(row, head, share);
            }
            let shares = Block::new(&shares, count).adjoint();
            add_product((later.as_flattened_mut(), BATCH), 1.0, vectors, shares);
        }
    }
    Some(upper)
}

/// Reflects a row of the triangle with the batch under it, so as to cancel the first column there.
/// The reflection is `I + factor · v vᵀ`, where `v` is `head` above that column, which is left as
/// it was. Returns `(head, factor)`.
#[inline(always)]
fn reflect(row: &mut [f64], columns: &mut [[f64; BATCH]]) -> (f64, f64) {
    let (pivot, below) = (columns[0], long_dot(&columns[0], &columns[0]));
    if below < f64::MIN_POSITIVE {
        return (0.0, 0.0);
    }
    let diagonal = -(row[0] * row[0] + below).sqrt().copysign(row[0]);
    let head = row[0] - diagonal;
    let factor = (diagonal * head).recip();
    row[0] = diagonal;
    for (entry, column) in row.iter_mut().zip(columns).skip(1) {
        let share = factor * (head * *entry + long_dot(&pivot, column));
        *entry += share * head;
        add_scaled(column, share, &pivot);
    }
    (head, factor)
}
