//! Conic programs with dense rows. Nothing here knows of antennas.

pub(crate) mod bench;
mod cones;
mod interior;
mod power_cones;

use std::cell::Cell;
use std::ops::Range;

use self::bench::RecordedProgram;
use crate::kernel::linalg::RowMatrix;
use crate::kernel::vector::{add_scaled, dot, norm};
use crate::search::Control;

/// A linear function of the variables. Entries left off its end are zero.
pub(crate) type Row = Vec<f64>;
/// For an L_p norm other than the Euclidean, `p` and the rows that make one sample.
pub(crate) type LpNorm = Option<(f64, usize)>;

/// The row whose value is `factor` times variable `index`.
pub(crate) fn unit_row(index: usize, factor: f64) -> Row {
    let mut row = vec![0.0; index + 1];
    row[index] = factor;
    row
}

/// `factor · row`.
pub(crate) fn times(row: &[f64], factor: f64) -> Row {
    row.iter().map(|entry| entry * factor).collect()
}

/// The work that a solve may do. Operations are counted, not timed, so that results repeat.
pub(crate) struct WorkLimit<'a> {
    control: &'a Control,
    operations: Cell<f64>,
    /// Where the benchmark wants a copy of each program.
    pub record: Option<&'a Cell<Option<RecordedProgram>>>,
}

impl<'a> WorkLimit<'a> {
    /// About as many operations as one core does in a second.
    pub(crate) const SECOND: f64 = 3e10;

    pub(crate) fn new(control: &'a Control, operations: f64) -> Self {
        Self { control, operations: Cell::new(operations), record: None }
    }

    /// A separate allowance of at most this many operations.
    pub(crate) fn share(&self, operations: f64) -> Self {
        Self::new(self.control, operations.min(self.operations.get()))
    }

    pub(crate) fn spend(&self, operations: f64) {
        self.operations.set(self.operations.get() - operations);
    }

    /// Whether even work that is nearly done should be dropped.
    pub(crate) fn is_cancelled(&self) -> bool {
        self.control.should_stop()
    }

    pub(crate) fn is_over(&self) -> bool {
        self.operations.get() < 0.0 || self.control.should_stop()
    }
}

/// The rows of one cone: the first, its head, is at least the norm of the rest, its body.
#[derive(Clone)]
struct ConeRows {
    rows: Range<usize>,
    norm: LpNorm,
    /// The number of the limit to which it belongs.
    limit: usize,
}

/// A program without its equations: minimise `cost·y` with `offsets + matrix y` in the cones.
#[derive(Clone)]
struct ReducedProgram {
    matrix: RowMatrix,
    offsets: Vec<f64>,
    cost: Vec<f64>,
}

#[derive(Default)]
pub(crate) struct ConeSolution {
    pub point: Vec<f64>,
    /// No feasible point costs less.
    pub bound: Option<f64>,
    /// The dual variable of each limit: how far the bound falls for each unit added to its head.
    pub duals: Vec<f64>,
}

/// Equations and limits on norms, in variables of which the last is the constant 1.
pub(crate) struct ConeProgram {
    matrix: RowMatrix,
    blocks: Vec<ConeRows>,
    equations: RowMatrix,
}

impl ConeProgram {
    pub(crate) fn new(width: usize) -> Self {
        let matrix = RowMatrix::new(width);
        Self { equations: matrix.clone(), matrix, blocks: Vec::new() }
    }

    /// The row whose value is always `value`.
    pub(crate) fn constant(&self, value: f64) -> Row {
        unit_row(self.matrix.width - 1, value)
    }

    /// `Σ factor · row`, at full length.
    pub(crate) fn sum(&self, terms: &[(f64, &[f64])]) -> Row {
        let mut sum = self.constant(0.0);
        terms.iter().for_each(|(factor, row)| add_scaled(&mut sum, *factor, row));
        sum
    }

    /// Requires `row` to have this value.
    pub(crate) fn equate(&mut self, row: &[f64], value: f64) {
        let row = self.sum(&[(1.0, row), (-value, &self.constant(1.0))]);
        self.equations.push(&row, 1.0 / norm(&row).max(f64::MIN_POSITIVE));
    }

    /// Requires `row ≥ 0`.
    pub(crate) fn keep_positive(&mut self, row: &[f64]) {
        self.limit(row, &[], 0.0, None);
    }

    /// Requires `head ≥ factor ‖body‖`, and returns the number of this limit.
    pub(crate) fn limit(&mut self, head: &[f64], body: &[Row], factor: f64, norm: LpNorm) -> usize {
        let limit = self.limit_count();
        // The size of one row is two linear limits.
        let (heads, body) = match (body, norm) {
            ([only], None) => (
                [factor, -factor].map(|side| self.sum(&[(1.0, head), (side, only)])).to_vec(),
                &[][..],
            ),
            _ => (vec![head.to_vec()], body),
        };
        for head in heads {
            let first = self.matrix.height();
            self.matrix.push(&head, 1.0);
            body.iter().for_each(|row| self.matrix.push(row, factor));
            self.blocks.push(ConeRows { rows: first..self.matrix.height(), norm, limit });
        }
        limit
    }

    fn limit_count(&self) -> usize {
        self.blocks.last().map_or(0, |last| last.limit + 1)
    }

    /// Solves each equation for one variable, and takes that out of all later rows. `None` if the
    /// equations contradict one another.
    fn eliminate(&mut self) -> Option<Vec<(usize, Row)>> {
        let last = self.matrix.width - 1;
        let mut solved: Vec<(usize, Row)> = Vec::new();
        let reduce = |row: &mut [f64], solved: &[(usize, Row)]| {
            solved.iter().for_each(|(pivot, equation)| add_scaled(row, -row[*pivot], equation));
        };
        for row in self.equations.entries.chunks_exact_mut(last + 1) {
            reduce(row, &solved);
            let pivot = (0..last).max_by(|&a, &b| row[a].abs().total_cmp(&row[b].abs()))?;
            if row[pivot].abs() > 1e-12 {
                solved.push((pivot, row.iter().map(|entry| entry / row[pivot]).collect()));
            } else if row[last].abs() > 1e-9 {
                return None;
            }
        }
        self.matrix.entries.chunks_exact_mut(last + 1).for_each(|row| reduce(row, &solved));
        Some(solved)
    }

    /// Minimises variable `cost`, which is in no equation, to a relative `tolerance`. `None` if
    /// no feasible point was found.
    pub(crate) fn minimise(
        mut self,
        cost: usize,
        tolerance: f64,
        work: &WorkLimit,
    ) -> Option<ConeSolution> {
        let (solved, last) = (self.eliminate()?, self.matrix.width - 1);
        let free: Vec<usize> = (0..last).filter(|&j| solved.iter().all(|row| row.0 != j)).collect();
        let entries = self.matrix.rows().flat_map(|row| free.iter().map(|&j| row[j])).collect();
        let reduced = ReducedProgram {
            matrix: RowMatrix { width: free.len(), entries },
            offsets: self.matrix.rows().map(|row| row[last]).collect(),
            cost: free.iter().map(|&j| f64::from(j == cost)).collect(),
        };
        let mut point = self.constant(1.0);
        self.matrix.entries = Vec::new();
        if let Some(record) = work.record {
            let (program, blocks) = (reduced.clone(), self.blocks.clone());
            record.set(Some(RecordedProgram { program, blocks, tolerance }));
        }
        let found = if self.blocks.iter().any(|block| block.norm.is_some()) {
            power_cones::solve(reduced, &self.blocks, work)
        } else {
            interior::solve(reduced, &self.blocks, tolerance, work)
        }?;
        free.iter().zip(&found.point).for_each(|(&j, &value)| point[j] = value);
        for (pivot, equation) in solved.iter().rev() {
            point[*pivot] = dot(&times(equation, -1.0), &point);
        }
        let mut duals = vec![0.0; self.limit_count()];
        self.blocks.iter().for_each(|block| duals[block.limit] += found.duals[block.rows.start]);
        Some(ConeSolution { point, bound: found.bound, duals })
    }
}
