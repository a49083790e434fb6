//! The perturbation that minimises the linearised power.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT};
use nalgebra::DMatrix;

use super::Parabola;
use crate::kernel::linalg::{cholesky, cholesky_solve};

/// What one limit leaves to a step `x`: `low ≤ row · x ≤ high`. Either end may be infinite.
pub(crate) struct Room {
    pub row: Vec<f64>,
    pub low: f64,
    pub high: f64,
}

impl Room {
    fn holds(&self, step: &[f64]) -> bool {
        let along: f64 = self.row.iter().zip(step).map(|(a, x)| a * x).sum();
        (self.low - 1e-12..=self.high + 1e-12).contains(&along)
    }
}

impl Parabola {
    /// `x = (C + λI)⁻¹ β`, with λ `damping` times the mean of C's diagonal; or, if that breaks a
    /// limit, the least point of the same parabola within them. Without damping it is Cheng's
    /// equation 39. `None` if C is too near singular for so little damping.
    pub(crate) fn least(&self, damping: f64, limits: &[Room]) -> Option<Vec<f64>> {
        let count = self.beta.len();
        let damped =
            &self.c + DMatrix::identity(count, count) * (damping * self.c.trace() / count as f64);
        let (mut factor, mut free) = (damped.as_slice().to_vec(), self.beta.as_slice().to_vec());
        cholesky(&mut factor, count, &|| false).then_some(())?;
        cholesky_solve(&factor, &mut free);
        if limits.iter().all(|room| room.holds(&free)) {
            return Some(free);
        }
        let sides =
            limits.iter().flat_map(|room| [(room, 1.0, room.high), (room, -1.0, -room.low)]);
        let (rows, ends): (Vec<Vec<f64>>, Vec<f64>) = sides
            .filter(|(_, _, end)| end.is_finite())
            .map(|(room, sign, end)| (room.row.iter().map(|a| sign * a).collect(), end))
            .unzip();
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: 1e-12,
            tol_feas: 1e-11,
            ..DefaultSettings::default()
        };
        let mut solver = DefaultSolver::new(
            &CscMatrix::from(damped.as_slice().chunks(count)).to_triu(),
            (-&self.beta).as_slice(),
            &CscMatrix::from(&rows),
            &ends,
            &[NonnegativeConeT(ends.len())],
            settings,
        )
        .ok()?;
        solver.solve();
        // Even a step that has not converged may do: the caller keeps it only if it helps.
        Some(solver.solution.x).filter(|step| step.iter().all(|x| x.is_finite()))
    }
}
