//! Rosenbrock's method of rotating coordinates (Rosenbrock 1960).

use super::{Cost, restart_until_converged};
use crate::kernel::vector::{add_scaled, dot, largest, scale, set_identity};
use crate::search::executor::execute;

/// What a step is multiplied by after a success and after a failure.
const ON_SUCCESS: f64 = 3.0;
const ON_FAILURE: f64 = -0.5;
/// A longer step would leap over basins, to wherever the cost happened to be lower.
const LONGEST_STEP: f64 = 1.0;

pub(super) fn minimize(cost: &mut Cost<'_>, start: &[f64], step: f64, _seed: u64) {
    restart_until_converged(cost, start, step, |cost, from, step| {
        let mut axes = RotatingAxes::new(cost, from, step);
        execute(&mut || axes.iterate(cost));
    });
}

/// How the trials along one direction have gone in this stage.
#[derive(Clone, Copy, PartialEq)]
enum Trials {
    NoSuccess,
    Succeeded,
    SucceededThenFailed,
}

/// A point, and the orthonormal directions along which it tries to move.
struct RotatingAxes {
    free: Vec<f64>,
    value: f64,
    /// One direction in each row.
    directions: Vec<f64>,
    steps: Vec<f64>,
    /// The distance moved along each direction in this stage.
    advances: Vec<f64>,
    trials: Vec<Trials>,
    scratch: Vec<f64>,
}

impl RotatingAxes {
    fn new(cost: &mut Cost<'_>, start: &[f64], step: f64) -> Self {
        let n = start.len();
        let mut directions = Vec::new();
        set_identity(&mut directions, n, 1.0);
        Self {
            free: start.to_vec(),
            value: cost.evaluate(start),
            directions,
            steps: vec![step; n],
            advances: vec![0.0; n],
            trials: vec![Trials::NoSuccess; n],
            scratch: vec![0.0; n],
        }
    }

    /// Tries each direction once, and rotates when the stage is over.
    fn iterate(&mut self, cost: &mut Cost<'_>) -> bool {
        (0..self.free.len()).for_each(|axis| self.try_along(cost, axis));
        // A direction along which the cost is flat never succeeds, and must not hold up the stage.
        let negligible = (1e-3 * largest(&self.advances)).max(0.1 * cost.tolerance());
        let is_over = |(trials, step): (&Trials, &f64)| {
            *trials == Trials::SucceededThenFailed || step.abs() < negligible
        };
        if self.trials.iter().zip(&self.steps).all(is_over) {
            self.rotate();
        }
        !cost.should_stop() && largest(&self.steps) > cost.tolerance()
    }

    fn try_along(&mut self, cost: &mut Cost<'_>, axis: usize) {
        let (n, step) = (self.free.len(), self.steps[axis]);
        self.scratch.copy_from_slice(&self.free);
        add_scaled(&mut self.scratch, step, &self.directions[axis * n..][..n]);
        let value = cost.evaluate(&self.scratch);
        if value < self.value {
            std::mem::swap(&mut self.free, &mut self.scratch);
            self.value = value;
            self.advances[axis] += step;
            self.steps[axis] = (ON_SUCCESS * step).clamp(-LONGEST_STEP, LONGEST_STEP);
            if self.trials[axis] == Trials::NoSuccess {
                self.trials[axis] = Trials::Succeeded;
            }
        } else {
            self.steps[axis] *= ON_FAILURE;
            if self.trials[axis] == Trials::Succeeded {
                self.trials[axis] = Trials::SucceededThenFailed;
            }
        }
    }

    /// Turns the first direction along the stage's whole advance. This is Palmer's (1969) closed
    /// form of the orthogonalisation, which takes `n²` operations and allows advances of zero.
    fn rotate(&mut self) {
        let n = self.free.len();
        let total = dot(&self.advances, &self.advances).sqrt();
        // The advance along the directions after the present one, and its squared length.
        let tail = &mut self.scratch;
        tail.fill(0.0);
        let mut tail_square = 0.0;
        for axis in (0..n).rev() {
            let (direction, later) = self.directions[axis * n..].split_at_mut(n);
            let advance = self.advances[axis];
            let square = tail_square + advance * advance;
            if tail_square > 0.0 {
                let unit = (square.sqrt() * f64::sqrt(tail_square)).recip();
                for ((next, tail), direction) in later.iter_mut().zip(&*tail).zip(&*direction) {
                    *next = (advance * tail - tail_square * direction) * unit;
                }
            }
            add_scaled(tail, advance, direction);
            tail_square = square;
        }
        if total > 0.0 {
            scale(tail, total.recip());
            self.directions[..n].copy_from_slice(tail);
            self.steps.iter_mut().for_each(|step| *step = step.abs().max(1e-2 * total));
            self.steps[0] = self.steps[0].max(0.5 * total).min(LONGEST_STEP);
        }
        self.advances.fill(0.0);
        self.trials.fill(Trials::NoSuccess);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::testing::{assert_near, with_cost};

    #[test]
    fn a_success_triples_the_step_and_a_failure_halves_and_reverses_it() {
        let bowl = |x: &[f64]| (x[0] - 5.0).powi(2) + x[1] * x[1];
        with_cost(2, bowl, |cost| {
            let mut axes = RotatingAxes::new(cost, &[0.0, 0.0], 0.25);
            axes.iterate(cost);
            assert_eq!((axes.free, axes.steps), (vec![0.25, 0.0], vec![0.75, -0.125]));
        });
    }

    #[test]
    fn rotation_leads_with_the_advance_and_stays_orthonormal() {
        for advances in [[1.0, 2.0, -2.0, 0.0], [0.0, 3.0, 0.0, 0.0], [2.0, 0.0, 1.0, 2.0]] {
            let mut axes = with_cost(4, |_| 0.0, |cost| RotatingAxes::new(cost, &[0.0; 4], 1.0));
            axes.advances = advances.to_vec();
            axes.rotate();
            let rows: Vec<&[f64]> = axes.directions.chunks(4).collect();
            assert_near(rows[0], &advances.map(|a| a / 3.0), 1e-15);
            for (i, j) in (0..16).map(|k| (k / 4, k % 4)) {
                assert_near(&[dot(rows[i], rows[j])], &[f64::from(i == j)], 1e-15);
            }
        }
    }
}
