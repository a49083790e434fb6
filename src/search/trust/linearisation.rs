//! The pieces at one point, with their gradients.

use std::ops::Range;

use crate::kernel::vector::{add_scaled, dot, power, reset};
use crate::search::gate::Gate;
use crate::search::program::{Pieces, Role, Tag};
use crate::search::score::Score;

/// The step of a forward difference, in units of a variable's scale.
const DIFFERENCE: f64 = 1e-7;

/// A first-order model of every piece. Steps and gradients are in units of the variables' scales.
#[derive(Default)]
pub(super) struct Linearisation {
    pub point: Vec<f64>,
    pub score: Score,
    pub pieces: Pieces,
    /// The gradients of all the values along the first variable, then the second, and so on.
    gradients: Vec<f64>,
    unknown: Vec<Range<usize>>,
    /// The 1-norm of each piece's gradient: the most that it changes when no variable moves by more
    /// than 1.
    pub gradient_norms: Vec<f64>,
    /// Whether the cost has a gradient, so that it needs no rows in the subproblem.
    pub is_smooth: bool,
    /// The cost's gradient where it is smooth; otherwise zero.
    pub gradient: Vec<f64>,
    /// `|r/F|^(p-2)` for each residual `r` of the cost `F`.
    weights: Vec<f64>,
    scratch: Vec<f64>,
}

impl Linearisation {
    /// Finds the pieces at `point`, but not yet their gradients.
    pub fn find_pieces(&mut self, gate: &mut Gate<'_>) {
        self.score = gate.find_pieces(&self.point, &mut self.pieces);
    }

    /// Finds the gradients. These must be the pieces that the gate found last.
    pub fn differentiate(&mut self, gate: &mut Gate<'_>) {
        let count = self.pieces.values.len();
        self.gradients.resize(self.point.len() * count, 0.0);
        gate.gradients(&self.point, &mut self.gradients, &mut self.unknown);
        if !self.unknown.is_empty() {
            self.take_differences(gate);
        }
        reset(&mut self.gradient_norms, self.pieces.tags.len(), 0.0);
        for column in self.gradients.chunks_exact(count) {
            self.gradient_norms
                .iter_mut()
                .zip(column)
                .for_each(|(reach, derivative)| *reach += derivative.abs());
        }
        self.find_gradient();
    }

    fn take_differences(&mut self, gate: &mut Gate<'_>) {
        let values = &self.pieces.values;
        self.scratch.clone_from(values);
        let columns = self.gradients.chunks_exact_mut(values.len()).zip(gate.domain.variables());
        for (j, (column, variable)) in columns.enumerate() {
            let here = self.point[j];
            let length = (DIFFERENCE * variable.scale).max(1e-12 * here.abs());
            let inward = if here + length > variable.high { -length } else { length };
            let mut try_step = |step: &f64| {
                self.point[j] = here + step;
                variable.low < variable.high && gate.resample(&self.point, &mut self.scratch)
            };
            if [inward, -inward].iter().any(&mut try_step) {
                let factor = variable.scale / (self.point[j] - here);
                for range in &self.unknown {
                    let pairs = self.scratch[range.clone()].iter().zip(&values[range.clone()]);
                    for (derivative, (moved, base)) in column[range.clone()].iter_mut().zip(pairs) {
                        *derivative = (moved - base) * factor;
                    }
                }
            } else {
                column.fill(0.0);
            }
            self.point[j] = here;
        }
    }

    /// For `F = (Σ|r|^p)^(1/p)`, `∂F/∂r = |r/F|^(p-2) r/F`.
    fn find_gradient(&mut self) {
        let (Pieces { values, tags, exponent }, residuals) =
            (&self.pieces, self.pieces.residuals());
        let columns = self.gradients.chunks_exact(values.len());
        self.gradient.clear();
        self.weights.clear();
        if let Some(p) = *exponent {
            let unit = self.score.cost.max(1e-150).recip();
            let ratios = residuals.iter().map(|residual| residual * unit);
            match p {
                2.0 => self.weights.resize(residuals.len(), 1.0),
                4.0 => self.weights.extend(ratios.clone().map(|ratio| ratio * ratio)),
                _ => self.weights.extend(ratios.clone().map(|r| power(r.abs().max(1e-9), p - 2.0))),
            }
            self.scratch.clear();
            self.scratch.extend(ratios.zip(&self.weights).map(|(ratio, weight)| ratio * weight));
            self.gradient.extend(columns.map(|column| dot(&column[tags.len()..], &self.scratch)));
        } else {
            let mut minimax = (0..tags.len()).filter(|&piece| tags[piece].role == Role::Minimax);
            if let (Some(only), None) = (minimax.next(), minimax.next()) {
                self.gradient.extend(columns.map(|column| column[only]));
            }
        }
        self.is_smooth = !self.gradient.is_empty();
        self.gradient.resize(self.point.len(), 0.0);
    }

    /// Whether the cost is a sum of absolute values.
    pub fn is_l1(&self) -> bool {
        self.pieces.tags.last().is_some_and(|tag| tag.role == Role::L1)
    }

    /// The gradient of one piece.
    pub fn gradients_of(&self, piece: usize) -> impl Iterator<Item = f64> {
        self.gradients[piece..].iter().step_by(self.pieces.values.len()).copied()
    }

    /// Adds the change in each piece over `step` to `values`.
    pub fn add_change(&self, step: &[f64], values: &mut [f64]) {
        for (column, &length) in self.gradients.chunks_exact(self.pieces.values.len()).zip(step) {
            add_scaled(values, length, column);
        }
    }

    /// Writes the Gauss-Newton matrix of `F²`, over `2F`, or returns false if there are no
    /// residuals or the search is interrupted. Unlike that of `F^p`, it steps all the way to a zero
    /// of linear residuals.
    pub fn gauss_newton(&mut self, gate: &Gate<'_>, matrix: &mut Vec<f64>) -> bool {
        let Some(p) = self.pieces.exponent else { return false };
        let (n, unit) = (self.point.len(), self.score.cost.max(1e-150).recip());
        // Below p = 2 the true curvature would overshoot a residual's zero, and this one, of
        // reweighted least squares, does not.
        let (weighted, radial) = ((p - 1.0).max(1.0) * unit, (p - 2.0).max(0.0) * unit);
        let columns = self.gradients.chunks_exact(self.pieces.values.len());
        let columns = columns.map(|column| &column[self.pieces.tags.len()..]).enumerate();
        matrix.resize(n * n, 0.0);
        for (i, column) in columns.clone() {
            if i * column.len() > 1 << 16 && gate.is_interrupted() {
                return false;
            }
            self.scratch.clear();
            self.scratch.extend(
                column.iter().zip(&self.weights).map(|(derivative, weight)| derivative * weight),
            );
            for (j, other) in columns.clone().take(i + 1) {
                let outer = radial * self.gradient[i] * self.gradient[j];
                matrix[i * n + j] = weighted * dot(&self.scratch, other) - outer;
                matrix[j * n + i] = matrix[i * n + j];
            }
        }
        true
    }

    /// The piece here that continues piece `index`, with that `tag`, of a nearby iterate.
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
