//! The quadratic program whose solution is the next step.
//!
//! Besides the step `d` it has a variable for the greatest minimax piece and one, `s ≥ 0`, for the
//! worst violation. It minimises `cost(d) + d·Bd/2 + penalty · s` with every linearised constraint
//! within `s`, so `d = 0` is always allowed, however the constraints conflict. A smooth cost with
//! no constraints needs neither variable.

use super::hessian::HessianEstimate;
use super::linearisation::Linearisation;
use super::qp::Qp;
use crate::kernel::vector::{add_scaled, dot};
use crate::search::gate::Gate;
use crate::search::program::{ConstraintKind, Domain, Role};
use crate::search::score::excess;

/// The dual method needs curvature in the two extra variables. This much changes their gradients by
/// 2% over the whole region, and by nothing as the steps shrink.
const EXTRA_CURVATURE: f64 = 0.02;
const HARD: f64 = f64::INFINITY;

/// What a step is chosen from.
#[derive(Clone, Copy)]
pub(super) struct QuadraticModel<'a> {
    pub here: &'a Linearisation,
    /// The pieces' values at `d = 0`, which a second-order correction shifts.
    pub values: &'a [f64],
    pub hessian: &'a HessianEstimate,
    /// No variable moves by more than this many of its scales.
    pub radius: f64,
    pub penalty: f64,
}

/// A step, and what the model expects of it.
#[derive(Default)]
pub(super) struct Step {
    pub moves: Vec<f64>,
    /// The active pieces, with their multipliers.
    pub multipliers: Vec<(usize, f64)>,
    /// The linearised pieces after the step.
    pub values: Vec<f64>,
    pub cost: f64,
    pub violation: f64,
    /// The constraints' multipliers together: the least penalty that gives this step, if it leaves
    /// no violation.
    pub multiplier_sum: f64,
}

#[derive(Default)]
pub(super) struct Subproblem {
    qp: Qp,
    row: Vec<f64>,
}

impl Subproblem {
    /// Writes the best step to `step`, or returns false if the program could not be solved.
    pub fn solve(&mut self, gate: &Gate<'_>, model: QuadraticModel<'_>, step: &mut Step) -> bool {
        let n = model.here.point.len();
        let is_plain =
            model.here.is_smooth && gate.program.properties().constraint_kinds.is_empty();
        let size = if is_plain { n } else { n + 2 };
        self.qp.clear(size);
        self.qp.gradient[..n].copy_from_slice(&model.here.gradient);
        let first_piece = self.add_limits(gate.domain, model);
        let gradient_size = match is_plain {
            true => model.here.gradient.iter().map(|g| g.abs()).sum(),
            false => self.add_pieces(model, first_piece),
        };
        // The ridge keeps the unconstrained minimum, where the dual method begins, from being too
        // far.
        let ridge = 1e-7 * gradient_size.max(least_gradient(model.here)) / model.radius;
        for (i, row) in model.hessian.matrix.chunks_exact(n).enumerate() {
            let target = &mut self.qp.hessian[i * size..][..=i];
            target.copy_from_slice(&row[..=i]);
            target[i] += ridge + 1e-13 * row[i];
        }
        let solved = self.qp.solve(1e-11 * model.radius, &|| gate.is_interrupted());
        if solved {
            self.read(model, first_piece, step);
        }
        solved
    }

    /// Adds the bounds and linear limits, and returns the first name that they leave unused.
    fn add_limits(&mut self, domain: &dyn Domain, model: QuadraticModel<'_>) -> usize {
        let (point, radius) = (&model.here.point, model.radius);
        let variables = domain.variables();
        for (j, (variable, x)) in variables.iter().zip(point).enumerate() {
            let room = |gap: f64| (gap / variable.scale).max(0.0).min(radius);
            self.qp.bound(j, -room(x - variable.low), room(variable.high - x));
        }
        for (k, limit) in domain.linear_limits().iter().enumerate() {
            let value = dot(&limit.coefficients, point);
            let scaled = || limit.coefficients.iter().zip(variables).map(|(c, v)| c * v.scale);
            let most_change = radius * scaled().map(f64::abs).sum::<f64>();
            for (side, sign, room) in [(0, 1.0, limit.high - value), (1, -1.0, value - limit.low)] {
                if room < most_change {
                    self.row.clear();
                    self.row.extend(scaled().map(|c| sign * c));
                    self.row.resize(self.qp.gradient.len(), 0.0);
                    self.qp.add_row(2 * k + side, &self.row, room.max(0.0), HARD);
                }
            }
        }
        2 * domain.linear_limits().len()
    }

    /// Adds a row for each piece that can matter within the region. Returns the size of the
    /// objective's gradient.
    fn add_pieces(&mut self, model: QuadraticModel<'_>, first_name: usize) -> f64 {
        let QuadraticModel { here, values, radius, penalty, .. } = model;
        let n = here.point.len();
        let Extremes { max_value, floor, max_unit, violation, violation_unit } =
            Extremes::of(model);
        for (piece, (&value, tag)) in values.iter().zip(&here.pieces.tags).enumerate() {
            let most_change = radius * here.gradient_norms[piece];
            let mut add = |sign: f64, extras: [f64; 2], limit: f64, cap: f64| {
                self.row.clear();
                self.row.extend(here.gradients_of(piece).map(|entry| sign * entry).chain(extras));
                if cap < HARD {
                    add_scaled(&mut self.qp.gradient, -1.0, &self.row);
                }
                let name = first_name + 2 * piece + usize::from(sign < 0.0);
                self.qp.add_row(name, &self.row, limit, cap);
            };
            match tag.role {
                Role::Minimax if !here.is_smooth && value + most_change >= floor => {
                    add(1.0, [-max_unit, 0.0], max_value - value, HARD);
                }
                // |r| is -r plus twice the positive part of r, which is a soft row.
                Role::L1 => {
                    add(if value > 0.0 { -1.0 } else { 1.0 }, [0.0; 2], value.abs(), 2.0);
                }
                Role::Constraint(kind) => {
                    if value + most_change > 0.0 {
                        add(1.0, [0.0, -violation_unit], -value, HARD);
                    }
                    if kind == ConstraintKind::Equal && most_change > value {
                        add(-1.0, [0.0, -violation_unit], value, HARD);
                    }
                }
                _ => {}
            }
        }
        let is_minimax = !here.is_smooth && !here.is_l1();
        let max_coefficient = if is_minimax { max_unit } else { 0.0 };
        let gradient_size = self.qp.gradient.iter().map(|g| g.abs()).sum::<f64>() + max_coefficient;
        let violation_coefficient = penalty * violation_unit;
        self.qp.gradient[n..].copy_from_slice(&[max_coefficient, violation_coefficient]);
        self.qp.hessian[n * (n + 2) + n] = EXTRA_CURVATURE * max_unit / radius;
        self.qp.hessian[(n + 2) * (n + 2) - 1] =
            EXTRA_CURVATURE * violation_coefficient / (radius + violation / violation_unit);
        self.qp.bound(n + 1, 0.0, f64::INFINITY);
        gradient_size + violation_coefficient.min(penalty * violation / radius)
    }

    fn read(&self, model: QuadraticModel<'_>, first_name: usize, step: &mut Step) {
        let QuadraticModel { here, values, .. } = model;
        let tags = &here.pieces.tags;
        step.moves.clear();
        step.moves.extend_from_slice(&self.qp.solution[..here.point.len()]);
        step.multipliers.clear();
        step.multiplier_sum = 0.0;
        for (name, multiplier) in self.qp.multipliers().filter(|(name, _)| *name >= first_name) {
            let (piece, side) = ((name - first_name) / 2, (name - first_name) % 2);
            let multiplier = match tags[piece].role {
                Role::L1 => multiplier - 1.0,
                Role::Minimax => multiplier,
                Role::Constraint(_) => {
                    step.multiplier_sum += multiplier;
                    multiplier
                }
            };
            if multiplier != 0.0 {
                step.multipliers.push((piece, if side == 0 { multiplier } else { -multiplier }));
            }
        }

        values[..tags.len()].clone_into(&mut step.values);
        here.add_change(&step.moves, &mut step.values);
        let (mut max_value, mut sum) = (f64::NEG_INFINITY, 0.0);
        step.violation = 0.0;
        for (&value, tag) in step.values.iter().zip(tags) {
            match tag.role {
                Role::Minimax => max_value = max_value.max(value),
                Role::L1 => sum += value.abs(),
                Role::Constraint(kind) => step.violation = step.violation.max(excess(kind, value)),
            }
        }
        let linear = match here.pieces.exponent {
            Some(_) => here.score.cost + dot(&here.gradient, &step.moves),
            None if here.is_l1() => sum,
            None => max_value,
        };
        step.cost = linear + 0.5 * model.hessian.quadratic_form(&step.moves);
    }
}

/// A gradient too small to tell from the rounding in a difference.
pub(super) fn least_gradient(here: &Linearisation) -> f64 {
    1e-9 * here.score.cost.abs() + 1e-100
}

/// The greatest minimax piece and the worst violation, and the units in which the two extra
/// variables change about as fast as the step.
struct Extremes {
    max_value: f64,
    /// No step within the region brings the greatest minimax piece below this.
    floor: f64,
    max_unit: f64,
    violation: f64,
    violation_unit: f64,
}

impl Extremes {
    fn of(QuadraticModel { here, values, radius, .. }: QuadraticModel<'_>) -> Self {
        let (mut max_value, mut floor, mut max_unit) = (f64::NEG_INFINITY, f64::NEG_INFINITY, 0.0);
        let (mut worst, mut violation_unit) = (f64::NEG_INFINITY, 1.0);
        for ((&value, &norm), tag) in values.iter().zip(&here.gradient_norms).zip(&here.pieces.tags)
        {
            match tag.role {
                Role::Minimax => {
                    floor = floor.max(value - radius * norm);
                    if value > max_value {
                        (max_value, max_unit) = (value, norm);
                    }
                }
                Role::Constraint(kind) if excess(kind, value) > worst => {
                    (worst, violation_unit) = (excess(kind, value), norm.max(1e-3));
                }
                _ => {}
            }
        }
        let max_unit = max_unit.max(least_gradient(here));
        Self { max_value, floor, max_unit, violation: worst.max(0.0), violation_unit }
    }
}
