//! The pieces at one point, with their slopes.

use crate::search::gate::{Gate, Score, power};
use crate::search::landscape::{Pieces, Role, Tag};
use crate::search::vector::{add_scaled, dot, reset};

/// The step of a forward difference, in units of a variable's scale.
const DIFFERENCE: f64 = 1e-7;

/// A first-order model of every piece. Steps and slopes are in units of the variables' scales.
#[derive(Default)]
pub(super) struct Linear {
    pub point: Vec<f64>,
    pub score: Score,
    pub pieces: Pieces,
    /// The slopes of all the pieces along the first variable, then the second, and so on.
    slopes: Vec<f64>,
    /// The most that each piece changes when no variable moves by more than 1.
    pub reaches: Vec<f64>,
    /// The exponent of the residuals, if the cost is made of them.
    pub exponent: Option<f64>,
    /// The cost's derivative with respect to each piece, where the cost is smooth; otherwise empty.
    pub weights: Vec<f64>,
    /// The cost's gradient where it is smooth; otherwise zero.
    pub gradient: Vec<f64>,
    /// The second derivative of the cost with respect to each residual, as Gauss and Newton have it.
    curvatures: Vec<f64>,
    scratch: Vec<f64>,
}

impl Linear {
    /// Finds the pieces at `point`, but not yet their slopes.
    pub fn anchor(&mut self, gate: &mut Gate<'_>) {
        self.score = gate.anchor(&self.point, &mut self.pieces);
    }

    /// Finds the slopes. This must be the gate's latest anchor.
    pub fn differentiate(&mut self, gate: &mut Gate<'_>) {
        let count = self.pieces.values.len();
        self.slopes.resize(self.point.len() * count, 0.0);
        reset(&mut self.reaches, count, 0.0);
        let columns = self.slopes.chunks_exact_mut(count).zip(gate.landscape.variables());
        for (j, (column, variable)) in columns.enumerate() {
            let here = self.point[j];
            let length = (DIFFERENCE * variable.scale).max(1e-12 * here.abs());
            let inward = if here + length > variable.high { -length } else { length };
            let mut try_step = |step: &f64| {
                self.point[j] = here + step;
                variable.low < variable.high && gate.resample(&self.point, column)
            };
            if [inward, -inward].iter().any(&mut try_step) {
                let factor = variable.scale / (self.point[j] - here);
                let bases = self.pieces.values.iter().zip(&mut self.reaches);
                for (slope, (base, reach)) in column.iter_mut().zip(bases) {
                    *slope = (*slope - base) * factor;
                    *reach += slope.abs();
                }
            } else {
                column.fill(0.0);
            }
            self.point[j] = here;
        }
        self.weigh();
        reset(&mut self.gradient, self.point.len(), 0.0);
        if self.is_smooth() {
            for (slope, column) in self.gradient.iter_mut().zip(self.slopes.chunks_exact(count)) {
                *slope = dot(column, &self.weights);
            }
        }
    }

    /// For `F = (Σ|r|^p)^(1/p)`, `∂F/∂r = |r/F|^(p-2) r/F`.
    fn weigh(&mut self) {
        let Pieces { values, tags } = &self.pieces;
        self.exponent = tags.iter().find_map(|tag| match tag.role {
            Role::Residual { p } => Some(p),
            _ => None,
        });
        self.weights.clear();
        self.curvatures.clear();
        match self.exponent {
            Some(p) if p > 1.0 => {
                let unit = self.score.cost.max(1e-150).recip();
                // Below p = 2 the true curvature would overshoot a residual's zero, and this one,
                // of reweighted least squares, does not.
                let bend = (p - 1.0).max(1.0) * unit;
                for (value, tag) in values.iter().zip(tags) {
                    let is_residual = matches!(tag.role, Role::Residual { .. });
                    let ratio = value * unit;
                    let share =
                        if is_residual { power(ratio.abs().max(1e-9), p - 2.0) } else { 0.0 };
                    self.weights.push(share * ratio);
                    self.curvatures.push(share * bend);
                }
            }
            None if tags.iter().filter(|tag| tag.role == Role::Peak).count() == 1 => {
                self.weights.extend(tags.iter().map(|tag| f64::from(tag.role == Role::Peak)));
            }
            _ => {}
        }
    }

    /// Whether the cost has a gradient, so that its pieces need no rows in the subproblem.
    pub fn is_smooth(&self) -> bool {
        !self.weights.is_empty()
    }

    /// The gradient of one piece.
    pub fn slopes_of(&self, piece: usize) -> impl Iterator<Item = f64> {
        self.slopes[piece..].iter().step_by(self.pieces.values.len()).copied()
    }

    /// Adds the change in each piece over `step` to `values`.
    pub fn add_change(&self, step: &[f64], values: &mut [f64]) {
        for (column, &length) in self.slopes.chunks_exact(values.len()).zip(step) {
            add_scaled(values, length, column);
        }
    }

    /// Writes the Gauss-Newton matrix of `F²`, over `2F`, or returns false if there are no
    /// residuals. Unlike that of `F^p`, it steps all the way to a zero of linear residuals.
    pub fn gauss_newton(&mut self, matrix: &mut Vec<f64>) -> bool {
        let (n, count) = (self.point.len(), self.curvatures.len());
        if count == 0 {
            return false;
        }
        matrix.resize(n * n, 0.0);
        let radial = self.exponent.map_or(0.0, |p| p - 2.0).max(0.0) / self.score.cost.max(1e-150);
        for (i, column) in self.slopes.chunks_exact(count).enumerate() {
            self.scratch.clear();
            self.scratch.extend(column.iter().zip(&self.curvatures).map(|(s, c)| s * c));
            for (j, other) in self.slopes.chunks_exact(count).enumerate().take(i + 1) {
                let outer = radial * self.gradient[i] * self.gradient[j];
                matrix[i * n + j] = dot(&self.scratch, other) - outer;
                matrix[j * n + i] = matrix[i * n + j];
            }
        }
        true
    }

    /// The piece here that continues piece `index`, with that `tag`, of a nearby anchor.
    pub fn successor(&self, index: usize, tag: &Tag) -> Option<usize> {
        let tags = &self.pieces.tags;
        if tags.get(index) == Some(tag) {
            return Some(index);
        }
        let mut nearest = (f64::INFINITY, None);
        for (other, candidate) in tags.iter().enumerate() {
            if candidate.group == tag.group && candidate.role == tag.role {
                let gap: [f64; 3] = std::array::from_fn(|k| candidate.place[k] - tag.place[k]);
                let square = dot(&gap, &gap);
                if square < nearest.0 {
                    nearest = (square, Some(other));
                }
            }
        }
        nearest.1
    }
}
