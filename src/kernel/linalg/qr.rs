//! The triangular factor of a tall matrix, by Householder reflections.

use crate::kernel::vector::{add_scaled, long_dot, vectorised};

/// The rows that are folded into the triangle together, few enough to stay in cache.
const BATCH: usize = 128;

/// The `R` of `A = Q R`. Both are stored row by row, with `width` entries in each.
pub(crate) fn triangular_factor(rows: &[f64], width: usize) -> Vec<f64> {
    let mut upper = vec![0.0; width * width];
    let mut columns = vec![[0.0; BATCH]; width];
    for batch in rows.chunks(BATCH * width) {
        columns.fill([0.0; BATCH]);
        for (i, row) in batch.chunks_exact(width).enumerate() {
            columns.iter_mut().zip(row).for_each(|(column, &entry)| column[i] = entry);
        }
        vectorised(
            #[inline(always)]
            || {
                for (j, row) in upper.chunks_exact_mut(width).enumerate() {
                    reflect(&mut row[j..], &mut columns[j..]);
                }
            },
        );
    }
    upper
}

/// Reflects a row of the triangle with the batch under it, so that the first column is zero there.
#[inline(always)]
fn reflect(row: &mut [f64], columns: &mut [[f64; BATCH]]) {
    let (pivot, below) = (columns[0], long_dot(&columns[0], &columns[0]));
    if below < f64::MIN_POSITIVE {
        return;
    }
    let diagonal = -(row[0] * row[0] + below).sqrt().copysign(row[0]);
    let head = row[0] - diagonal;
    row[0] = diagonal;
    for (entry, column) in row.iter_mut().zip(columns).skip(1) {
        let share = (head * *entry + long_dot(&pivot, column)) / diagonal / head;
        *entry += share * head;
        add_scaled(column, share, &pivot);
    }
}
