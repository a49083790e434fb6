//! One program for both solvers, so that `benches/conic.rs` can compare them.

use super::{Block, Effort, Reduced, interior, power_cones};
use crate::search::Control;

/// A second-order cone program as a solver was given it.
pub struct RecordedProgram {
    pub(super) program: Reduced,
    pub(super) blocks: Vec<Block>,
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
        let effort = Effort::new(&control, f64::INFINITY);
        let solved = interior::solve(self.program.clone(), &self.blocks, self.tolerance, &effort)?;
        Some(crate::kernel::vector::dot(&self.program.cost, &solved.point))
    }

    /// The same by Clarabel, to the same tolerance.
    pub fn by_clarabel(&self) -> Option<f64> {
        power_cones::least_cost(&self.program, &self.blocks, self.tolerance)
    }
}
