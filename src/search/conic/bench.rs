//! One program for both solvers, so that `benches/conic.rs` can compare them.

use super::{ConeRows, ReducedProgram, WorkLimit, interior, power_cones};
use crate::search::Control;

/// A second-order cone program as a solver was given it.
pub struct RecordedProgram {
    pub(super) program: ReducedProgram,
    pub(super) blocks: Vec<ConeRows>,
    /// The relative accuracy that was asked for.
    pub tolerance: f64,
}

impl RecordedProgram {
    /// Its rows and its variables.
    pub fn shape(&self) -> (usize, usize) {
        (self.program.matrix.height(), self.program.matrix.width)
    }

    /// The least cost, by the dense solver.
    pub fn by_dense_solver(&self) -> Option<f64> {
        let control = Control::default();
        let work = WorkLimit::new(&control, f64::INFINITY);
        let solved = interior::solve(self.program.clone(), &self.blocks, self.tolerance, &work)?;
        Some(crate::kernel::vector::dot(&self.program.cost, &solved.point))
    }

    /// The same by Clarabel, to the same tolerance.
    pub fn by_clarabel(&self) -> Option<f64> {
        power_cones::least_cost(&self.program, &self.blocks, self.tolerance)
    }
}
