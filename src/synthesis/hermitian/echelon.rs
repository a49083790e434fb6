//! The linear constraints in row echelon form: no field in each null, and unit field on the beam.

use num_complex::Complex64;

use super::dual::DualSolution;
use super::task::FailureCause;
use crate::kernel::vector::add_scaled;
use crate::search::program::FEASIBLE;
use crate::synthesis::is_nearly_dependent;

/// What is left of a row after elimination is rounding if it is this much smaller than the row.
const DEPENDENT: f64 = 1e-11;

/// The field of each variable toward the beam and toward each null.
#[derive(Clone, Debug, Default)]
pub(super) struct FieldRows {
    /// The row of the beam, then one for each null.
    pub entries: Vec<Complex64>,
    /// For each row, its largest entry before ties could cancel it.
    pub sizes: Vec<f64>,
    /// The usual size of each variable's entries, at most 1.
    pub scales: Vec<f64>,
    /// Whether the variables are real, so that a null is two conditions.
    pub real: bool,
}

impl FieldRows {
    pub(super) fn reset(&mut self, order: usize, real: bool) {
        self.entries.clear();
        self.sizes.clear();
        self.scales.clear();
        self.scales.resize(order, 1.0);
        self.real = real;
    }

    pub(super) fn order(&self) -> usize {
        self.scales.len()
    }

    fn row(&self, index: usize) -> &[Complex64] {
        &self.entries[index * self.order()..][..self.order()]
    }

    /// The field at `point` for row `index`.
    pub(super) fn at(&self, index: usize, point: &[Complex64]) -> Complex64 {
        self.row(index).iter().zip(point).map(|(entry, x)| entry * x).sum()
    }

    /// The largest entry of a row, each in its variable's scale.
    fn largest(&self, row: &[Complex64]) -> f64 {
        row.iter()
            .zip(&self.scales)
            .map(|(entry, scale)| entry.l1_norm() / scale)
            .fold(0.0, f64::max)
    }

    fn size(&self, index: usize) -> f64 {
        self.sizes[index].max(self.largest(self.row(index)))
    }

    /// The largest entry of those that are not small for their variable.
    fn pivot(&self, row: &[Complex64]) -> usize {
        let least = 1e-2 * self.largest(row);
        let candidates = (0..row.len()).filter(|&i| row[i].l1_norm() >= least * self.scales[i]);
        candidates.max_by(|&a, &b| row[a].l1_norm().total_cmp(&row[b].l1_norm())).unwrap_or(0)
    }
}

/// Independent rows, the beam's last. Each is 1 at its pivot and 0 at earlier pivots.
#[derive(Clone, Debug, Default)]
pub(super) struct Echelon {
    entries: Vec<Complex64>,
    pub pivots: Vec<usize>,
    /// The value of the last row when the field on the beam is 1.
    pub target: Complex64,
    /// The part of the beam's row that real variables cannot bring into phase; empty if none.
    pub quadrature: Vec<Complex64>,
    /// Whether to leave out the rows that nearly follow from earlier ones.
    pub may_skip: bool,
    /// The nulls of which a row was so left out.
    pub skipped: Vec<usize>,
    /// The first null that had to be left out, because it would cancel the beam.
    cause: Option<usize>,
    /// The smallest remainder of any row after elimination, relative to its size.
    least_remainder: f64,
    beam: Vec<Complex64>,
    row: Vec<Complex64>,
    trial: Vec<Complex64>,
}

impl Echelon {
    pub(super) fn rows(&self) -> impl DoubleEndedIterator<Item = (usize, &[Complex64])> {
        self.pivots.iter().copied().zip(self.entries.chunks_exact(self.beam.len()))
    }

    /// Reduces the rows; false if no field reaches the beam. Real variables count the part of the
    /// field at `phase`, or else the largest part.
    pub(super) fn reduce(&mut self, fields: &FieldRows, phase: Option<f64>) -> bool {
        self.entries.clear();
        self.pivots.clear();
        self.skipped.clear();
        self.quadrature.clear();
        self.beam.clear();
        self.beam.extend_from_slice(fields.row(0));
        (self.cause, self.least_remainder) = (None, 1.0);
        let size = fields.size(0);
        if fields.largest(&self.beam) <= DEPENDENT * size {
            return false;
        }
        for null in 1..fields.sizes.len() {
            if fields.real {
                self.add_null(fields, null, |entry| entry.re.into());
                self.add_null(fields, null, |entry| entry.im.into());
            } else {
                self.add_null(fields, null, |entry| entry);
            }
        }
        self.least_remainder = self.least_remainder.min(fields.largest(&self.beam) / size);
        if fields.real {
            let widest =
                || 0.5 * self.beam.iter().map(|entry| entry * entry).sum::<Complex64>().arg();
            let rotation = Complex64::cis(-phase.unwrap_or_else(widest));
            self.quadrature
                .extend(self.beam.iter().map(|entry| Complex64::from((entry * rotation).im)));
            self.beam.iter_mut().for_each(|entry| *entry = (*entry * rotation).re.into());
            if fields.largest(&self.quadrature) <= DEPENDENT * size {
                self.quadrature.clear();
            }
        }
        let pivot = fields.pivot(&self.beam);
        self.target = self.beam[pivot].finv();
        self.entries.extend(self.beam.iter().map(|entry| entry * self.target));
        self.pivots.push(pivot);
        true
    }

    fn add_null(&mut self, fields: &FieldRows, index: usize, part: fn(Complex64) -> Complex64) {
        let Self { entries, pivots, beam, row, trial, .. } = self;
        row.clear();
        row.extend(fields.row(index).iter().map(|&entry| part(entry)));
        for (&pivot, earlier) in pivots.iter().zip(entries.chunks_exact(beam.len())) {
            let factor = -row[pivot];
            add_scaled(row, factor, earlier);
        }
        let (left, size) = (fields.largest(row), fields.size(index));
        if left <= DEPENDENT * size {
            return;
        }
        if self.may_skip && is_nearly_dependent(left / fields.size(0), self.least_remainder) {
            return self.skipped.push(index);
        }
        let pivot = fields.pivot(row);
        let inverse = row[pivot].finv();
        row.iter_mut().for_each(|entry| *entry *= inverse);
        row[pivot] = Complex64::ONE;
        trial.clone_from(beam);
        add_scaled(trial, -beam[pivot], row);
        if fields.largest(trial) <= DEPENDENT * fields.size(0) {
            self.cause.get_or_insert(index);
            return;
        }
        std::mem::swap(beam, trial);
        entries.extend_from_slice(row);
        pivots.push(pivot);
        self.least_remainder = self.least_remainder.min(left / size);
    }

    /// Whether the optimum without the skipped rows meets their nulls anyway. It is then the
    /// optimum.
    pub(super) fn meets_skipped(
        &self,
        fields: &FieldRows,
        point: &[Complex64],
        found: &DualSolution,
    ) -> bool {
        let field = |index: usize| fields.at(index, point).norm();
        found.fault.is_none()
            && self.skipped.iter().all(|&index| field(index) <= 0.99 * FEASIBLE * field(0))
    }

    /// Adds to a result any null that was left out, and the digits lost in the elimination.
    pub(super) fn amend(
        &self,
        fields: &FieldRows,
        point: &[Complex64],
        mut found: DualSolution,
    ) -> DualSolution {
        found.gap += 10.0 * f64::EPSILON / self.least_remainder;
        if let Some(index) = self.cause.filter(|_| !found.is_failure()) {
            let level = fields.at(index, point).norm() / fields.at(0, point).norm();
            found.fault = Some((FailureCause::Null(index - 1), level));
        }
        found
    }
}
