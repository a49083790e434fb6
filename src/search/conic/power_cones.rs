//! Programs with an L_p norm, by Clarabel. Such a norm adds variables for each of its samples,
//! which suits a sparse solver.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT::{self, NonnegativeConeT, PowerConeT, SecondOrderConeT};
use clarabel::solver::{
    DefaultInfo, DefaultSettings, DefaultSolution, DefaultSolver, IPSolver, SolverStatus,
};

use super::{ConeRows, ConeSolution, ReducedProgram, WorkLimit};
use crate::kernel::interrupt::Interrupt;
use crate::kernel::linalg::ShiftedCholesky;

/// How many times longer than the dense method the sparse one takes over the same matrix.
const SLOWER: f64 = 30.0;
/// Clarabel's own default, for the gap and the residuals.
const TOLERANCE: f64 = 1e-8;

/// Clarabel's `b - A x` in its cones, built row by row.
#[derive(Default)]
struct ClarabelProgram {
    rows: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
    offsets: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
    width: usize,
    cost: Vec<f64>,
    /// The row of the head of each block.
    heads: Vec<usize>,
}

impl ClarabelProgram {
    fn push(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, offset: f64) {
        for (column, value) in terms.into_iter().filter(|term| term.1 != 0.0) {
            self.rows.push(self.offsets.len());
            self.columns.push(column);
            self.values.push(-value);
        }
        self.offsets.push(offset);
    }

    fn variable(&mut self) -> usize {
        self.width += 1;
        self.width - 1
    }

    fn copy(&mut self, program: &ReducedProgram, row: usize, factor: f64, less: Option<usize>) {
        let width = program.matrix.width;
        let terms = program.matrix.entries[row * width..][..width].iter().map(|a| a * factor);
        self.push(terms.enumerate().chain(less.map(|j| (j, -1.0))), program.offsets[row] * factor);
    }

    /// The mean of `|eᵢ|^p` is at most `t^p` when `|eᵢ| ≤ rᵢ^(1/p) t^(1-1/p)` and the mean of the
    /// `rᵢ` is at most `t`.
    fn add_norm(&mut self, program: &ReducedProgram, block: &ConeRows, (p, each): (f64, usize)) {
        let count = (block.rows.len() - 1) / each;
        let head = self.variable();
        self.copy(program, block.rows.start, 1.0, Some(head));
        self.cones.push(NonnegativeConeT(1));
        let mut mean = vec![(head, 1.0)];
        for first in block.rows.clone().skip(1).step_by(each) {
            let size = self.variable();
            self.push([(size, 1.0)], 0.0);
            (first..first + each)
                .for_each(|row| self.copy(program, row, (count as f64).powf(1.0 / p), None));
            self.cones.push(SecondOrderConeT(each + 1));
            let share = if p > 1.0 { self.variable() } else { size };
            if p > 1.0 {
                [share, head, size].into_iter().for_each(|j| self.push([(j, 1.0)], 0.0));
                self.cones.push(PowerConeT(1.0 / p));
            }
            mean.push((share, -1.0 / count as f64));
        }
        self.push(mean, 0.0);
        self.cones.push(NonnegativeConeT(1));
    }

    fn minimise(self, tolerance: f64, interrupt: Interrupt) -> Option<DefaultSolution<f64>> {
        let Self { rows, columns, values, offsets, cones, width, cost, .. } = self;
        let matrix = CscMatrix::new_from_triplets(offsets.len(), width, rows, columns, values);
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: tolerance,
            tol_gap_rel: tolerance,
            tol_feas: tolerance,
            ..DefaultSettings::default()
        };
        let no_quadratic = CscMatrix::zeros((width, width));
        let mut solver =
            DefaultSolver::new(&no_quadratic, &cost, &matrix, &offsets, &cones, settings).ok()?;
        solver.set_termination_callback(move |_: &DefaultInfo<f64>| interrupt.is_set());
        solver.solve();
        Some(solver.solution)
    }

    /// Clarabel can be stopped only between its factorisations, which may take many seconds. It
    /// runs on a thread of its own, which an interrupt leaves to end at the next of them.
    fn minimise_until(self, interrupt: &Interrupt) -> Option<DefaultSolution<f64>> {
        let ((sender, receiver), own) = (mpsc::channel(), interrupt.clone());
        let job = move || drop(sender.send(self.minimise(TOLERANCE, own)));
        std::thread::Builder::new().spawn(job).ok()?;
        loop {
            let stopped = interrupt.is_set();
            match receiver.recv_timeout(Duration::from_millis(100)) {
                Err(RecvTimeoutError::Timeout) if !stopped => {}
                solution => return solution.ok()?,
            }
        }
    }
}

/// `None` if told to `stop`.
fn convert(
    program: &ReducedProgram,
    blocks: &[ConeRows],
    stop: &dyn Fn() -> bool,
) -> Option<ClarabelProgram> {
    let mut sparse = ClarabelProgram { width: program.matrix.width, ..ClarabelProgram::default() };
    for block in blocks {
        (!stop()).then_some(())?;
        sparse.heads.push(sparse.offsets.len());
        if let Some(norm) = block.norm {
            sparse.add_norm(program, block, norm);
            continue;
        }
        block.rows.clone().for_each(|row| sparse.copy(program, row, 1.0, None));
        sparse.cones.push(match block.rows.len() {
            1 => NonnegativeConeT(1),
            size => SecondOrderConeT(size),
        });
    }
    sparse.cost.clone_from(&program.cost);
    sparse.cost.resize(sparse.width, 0.0);
    Some(sparse)
}

/// The least cost of the program as it stands, to a relative `tolerance`.
pub(super) fn least_cost(
    program: &ReducedProgram,
    blocks: &[ConeRows],
    tolerance: f64,
) -> Option<f64> {
    Some(convert(program, blocks, &|| false)?.minimise(tolerance, Interrupt::default())?.obj_val)
}

/// Solves the program, with a dual variable for the head of each block.
pub(super) fn solve(
    mut program: ReducedProgram,
    blocks: &[ConeRows],
    work: &WorkLimit,
) -> Option<ConeSolution> {
    let (width, stop) = (program.matrix.width, &|| work.is_cancelled());
    work.spend(30.0 * SLOWER * (program.matrix.entries.len() * (width + 300)) as f64);
    // Orthonormal columns keep an ill-conditioned program from seeming converged.
    let basis = ShiftedCholesky::new(&program.matrix.gram(&|| work.is_over())?, width, 1e-6, stop)?;
    basis.forward_rows(&mut program.matrix, stop)?;
    basis.forward(&mut program.cost);
    let mut sparse = convert(&program, blocks, stop)?;
    let heads = std::mem::take(&mut sparse.heads);
    let found = sparse.minimise_until(&work.control.interrupt())?;
    (found.r_prim < 1e-4 && (found.obj_val - found.obj_val_dual).abs() < 1e-2).then_some(())?;
    let mut point = found.x[..width].to_vec();
    basis.backward(&mut point);
    let mut duals = vec![0.0; program.offsets.len()];
    blocks.iter().zip(heads).for_each(|(block, head)| duals[block.rows.start] = found.z[head]);
    let is_valid = matches!(found.status, SolverStatus::Solved | SolverStatus::AlmostSolved)
        && found.r_dual < 1e-7;
    Some(ConeSolution { point, bound: is_valid.then_some(found.obj_val_dual), duals })
}
