//! Splits the rows of the nulls into equations, and remainders too small to be equations.

use crate::kernel::vector::{add_scaled, dot, norm};
use crate::search::conic::Row;
use crate::synthesis::is_nearly_dependent;

/// A row this much smaller than the beam's is rounding.
const ROUNDING: f64 = 1e-14;

/// Returns orthonormal equations for the rows of `nulls`, and leaves in each null only what the
/// equations do not cancel. `beam` is the size of the row of the field on the beam, and
/// `mismatch` the share by which the fields miss the symmetries that tie the variables.
///
/// The largest row is taken first, so that the errors of a small one never become an equation.
pub(super) fn take_equations(nulls: &mut [Vec<Row>], beam: f64, mismatch: f64) -> Vec<Row> {
    let least = beam * (100.0 * ROUNDING).max(30.0 * mismatch);
    let (mut equations, mut least_remainder) = (Vec::new(), 1.0_f64);
    loop {
        let sized = nulls.iter().flatten().map(|row| (norm(row), row));
        let largest = sized.max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((size, row)) = largest
            .filter(|row| row.0 > least && !is_nearly_dependent(row.0 / beam, least_remainder))
        else {
            return equations;
        };
        let equation: Row = row.iter().map(|entry| entry / size).collect();
        for rows in nulls.iter_mut() {
            for row in rows.iter_mut() {
                let along = dot(row, &equation);
                add_scaled(row, -along, &equation);
            }
            rows.retain(|row| norm(row) > ROUNDING * beam.max(size));
        }
        least_remainder = least_remainder.min(size / beam);
        equations.push(equation);
    }
}
