//! What a search sees of a problem: a vector, a cost and constraint values.

use std::ops::Range;

use rand_chacha::ChaCha8Rng;

use super::outcome::Start;

/// The most by which a feasible point may break a constraint. Constraints are relative to their
/// limits.
pub(crate) const FEASIBLE: f64 = 1e-6;

/// One variable, in its own units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Variable {
    /// Its limits; either may be infinite.
    pub low: f64,
    pub high: f64,
    /// A change that matters about as much as this change in any other variable.
    pub scale: f64,
}

impl Variable {
    pub fn unbounded(scale: f64) -> Self {
        Self { low: f64::NEG_INFINITY, high: f64::INFINITY, scale }
    }
}

/// `low ≤ coefficients · point ≤ high`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LinearLimit {
    pub coefficients: Vec<f64>,
    pub low: f64,
    pub high: f64,
}

/// Whether a value should be low or high. An upper limit is `Minimize`, and a lower one `Maximize`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sense {
    Minimize,
    Maximize,
}

impl Sense {
    /// The factor that makes higher worse.
    pub(crate) fn sign(self) -> f64 {
        if self == Self::Minimize { 1.0 } else { -1.0 }
    }

    /// The worst of `values`; NaN if any is.
    pub(crate) fn worst(self, values: impl IntoIterator<Item = f64>) -> f64 {
        let sign = self.sign();
        let worse = |worst: f64, value: f64| {
            if value * sign > worst * sign || value.is_nan() { value } else { worst }
        };
        values.into_iter().fold(-sign * f64::INFINITY, worse)
    }
}

/// Whether a constraint's value must be at most zero, or zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ConstraintKind {
    AtMost,
    Equal,
}

/// What a smooth piece of the problem contributes to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// The cost is the greatest of these pieces. A smooth cost is a single one.
    Minimax,
    /// The cost is the sum of their absolute values. Never mixed with `Minimax`.
    L1,
    /// A part of a constraint.
    Constraint(ConstraintKind),
}

/// Identifies a piece from one iterate to the next: its successor is the piece of the same `group`
/// with the nearest `place`. Pieces of one group are contiguous.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tag {
    pub role: Role,
    pub group: u32,
    pub place: [f64; 3],
}

/// The smooth functions that make up the cost and the constraints near one point, such as the
/// height of each sidelobe. How many there are can change from point to point.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pieces {
    /// One for each tag, and then the residuals of a cost that has no pieces among those.
    pub values: Vec<f64>,
    pub tags: Vec<Tag>,
    /// The cost is `(Σ |residual|^p)^(1/p)` with this `p`, which is above 1, if there are
    /// residuals.
    pub exponent: Option<f64>,
}

impl Pieces {
    pub fn clear(&mut self) {
        self.values.clear();
        self.tags.clear();
        self.exponent = None;
    }

    /// Ends the pieces with a cost that is the `p`-norm of `residuals`. That of `p = 1` has a kink
    /// at each one's zero, so there they are pieces.
    pub fn finish_with_norm(&mut self, residuals: &[f64], p: f64) {
        self.values.extend_from_slice(residuals);
        if p > 1.0 {
            self.exponent = Some(p);
        } else {
            let tag = |i| Tag { role: Role::L1, group: 0, place: [i as f64, 0.0, 0.0] };
            self.tags.extend((0..residuals.len()).map(tag));
        }
    }

    pub fn residuals(&self) -> &[f64] {
        &self.values[self.tags.len()..]
    }
}

/// The variables of a program and their limits.
///
/// It has two sets of coordinates. A *point* holds the variables themselves, which a solver must
/// keep within [`Self::variables`] and [`Self::linear_limits`]. A *free vector* is unconstrained
/// and of order 1: the transforms map every one to a point within those limits.
pub(crate) trait Domain: Sync {
    fn variables(&self) -> &[Variable];

    fn linear_limits(&self) -> &[LinearLimit];

    /// Maps a free vector to a point of the same length.
    fn to_point(&self, free: &[f64], point: &mut [f64]) {
        point.copy_from_slice(free);
        self.repair(point);
    }

    /// The inverse of [`Self::to_point`]. A point on a bound is moved slightly off it, to where the
    /// transform's derivative is not zero; a point outside the limits is moved inside.
    fn to_free(&self, point: &[f64], free: &mut [f64]) {
        free.copy_from_slice(point);
        self.repair(free);
    }

    /// Moves a point within all its limits, and leaves one that is within them as it is.
    fn repair(&self, point: &mut [f64]);

    /// Draws a random point within the limits.
    fn draw(&self, rng: &mut ChaCha8Rng, point: &mut [f64]);
}

/// What is known of a program without evaluating it.
#[derive(Clone, Default)]
pub(crate) struct Properties {
    /// One for each value that [`Evaluator::evaluate`] writes.
    pub constraint_kinds: Vec<ConstraintKind>,
    /// Points worth starting from, the most promising first.
    pub warm_starts: Vec<Vec<f64>>,
    /// Whether the pieces are known to be smooth. A user's own objective may not be.
    pub is_smooth: bool,
    /// A rough count of the floating-point operations in one evaluation, for the stopping rule.
    pub work: f64,
}

/// A problem to minimise.
pub(crate) trait NonlinearProgram: Sync {
    fn domain(&self) -> &dyn Domain;

    fn properties(&self) -> &Properties;

    /// Corrects a finished start's cost and violation, if a better model contradicts them.
    fn recheck(&self, _start: &mut Start) {}

    /// A workspace for one thread. Its answers never depend on what it evaluated earlier.
    fn evaluator(&self) -> Box<dyn Evaluator + '_>;
}

/// Evaluates points without allocating. A singular candidate gives NaN or an infinity.
pub(crate) trait Evaluator {
    /// The cost at `point`; the constraints' values go to `constraints`.
    fn evaluate(&mut self, point: &[f64], constraints: &mut [f64]) -> f64;

    /// Replaces `pieces` with those at `point`, and remembers where each was sampled. They give
    /// the same cost and the same worst violation as [`Self::evaluate`], at about its expense.
    fn find_pieces(&mut self, point: &[f64], pieces: &mut Pieces);

    /// Writes the gradients of the latest pieces for a step of one scale: all of them along the
    /// first variable, then the second, and so on. Appends the values whose gradients it has no
    /// closed form for to `unknown`. It must come before any resampling.
    fn gradients(&mut self, point: &[f64], gradients: &mut [f64], unknown: &mut Vec<Range<usize>>) {
        unknown.push(0..gradients.len() / point.len());
    }

    /// The latest pieces' values at a nearby point, which may lie just outside the limits, for
    /// finite differences. They are sampled where they were before, which is cheaper than finding
    /// them again. It may skip the values whose gradients are known.
    fn resample(&mut self, point: &[f64], values: &mut [f64]);
}
