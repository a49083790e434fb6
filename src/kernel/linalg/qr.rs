//! The triangular factor of a tall matrix, by blocked Householder reflections.

use super::blocked::{Block, add_product, chunks};
use crate::kernel::vector::{add_scaled, long_dot, reset, scale, vectorised};

/// The rows that are folded into the triangle together.
const BATCH: usize = 256;
/// The reflections that are applied together, as two matrix products.
const PANEL: usize = 24;

/// The `R` of `A = Q R`; `None` if told to `stop`. Both are stored row by row, with `width`
/// entries in each.
pub(super) fn triangular_factor(
    rows: &[f64],
    width: usize,
    stop: &dyn Fn() -> bool,
) -> Option<Vec<f64>> {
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
