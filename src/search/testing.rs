//! Programs with known answers, for the tests of this folder.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::control::{Budget, Control};
use super::gate::Gate;
use super::penalty::Cost;
use super::program::*;

type Function = Box<dyn Fn(&[f64]) -> Vec<f64> + Sync>;

/// A program whose pieces are the values of a function: first the cost's, then one for each
/// constraint. Its free vector is the point, clamped to the bounds.
pub(super) struct TestProgram {
    pub variables: Vec<Variable>,
    pub linear_limits: Vec<LinearLimit>,
    pub properties: Properties,
    /// The cost is this norm of its values, or else the greatest of them.
    exponent: Option<f64>,
    pub calls: AtomicU64,
    function: Function,
}

impl TestProgram {
    pub fn new(n: usize, function: impl Fn(&[f64]) -> Vec<f64> + Sync + 'static) -> Self {
        Self {
            variables: vec![Variable::unbounded(1.0); n],
            linear_limits: Vec::new(),
            // The work is overstated, to keep the tests' searches short.
            properties: Properties { is_smooth: true, work: 3e6, ..Properties::default() },
            exponent: None,
            calls: AtomicU64::new(0),
            function: Box::new(function),
        }
    }

    pub fn subject_to(mut self, kinds: &[ConstraintKind]) -> Self {
        self.properties.constraint_kinds = kinds.to_vec();
        self
    }

    pub fn within(mut self, low: f64, high: f64) -> Self {
        self.variables.fill(Variable { low, high, scale: 1.0 });
        self
    }

    pub fn in_norm(self, p: f64) -> Self {
        Self { exponent: Some(p), ..self }
    }

    fn values(&self, point: &[f64]) -> Vec<f64> {
        self.calls.fetch_add(1, Relaxed);
        (self.function)(point)
    }
}

impl Domain for TestProgram {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn linear_limits(&self) -> &[LinearLimit] {
        &self.linear_limits
    }

    fn repair(&self, point: &mut [f64]) {
        point.iter_mut().zip(&self.variables).for_each(|(x, v)| *x = x.clamp(v.low, v.high));
    }

    fn draw(&self, rng: &mut ChaCha8Rng, point: &mut [f64]) {
        for (x, variable) in point.iter_mut().zip(&self.variables) {
            *x = rng.random_range(variable.low.max(-4.0)..=variable.high.min(4.0));
        }
    }
}

impl NonlinearProgram for TestProgram {
    fn domain(&self) -> &dyn Domain {
        self
    }

    fn properties(&self) -> &Properties {
        &self.properties
    }

    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        Box::new(self)
    }
}

impl Evaluator for &TestProgram {
    fn evaluate(&mut self, point: &[f64], constraints: &mut [f64]) -> f64 {
        let values = self.values(point);
        let (costs, limits) = values.split_at(values.len() - constraints.len());
        constraints.copy_from_slice(limits);
        match self.exponent {
            Some(p) => costs.iter().map(|r| r.abs().powf(p)).sum::<f64>().powf(1.0 / p),
            None => costs.iter().copied().reduce(f64::max).unwrap(),
        }
    }

    fn find_pieces(&mut self, point: &[f64], pieces: &mut Pieces) {
        let (mut values, kinds) = (self.values(point), &self.properties.constraint_kinds);
        values.rotate_right(kinds.len());
        let tagged = if self.exponent.is_some() { kinds.len() } else { values.len() };
        let limits = kinds.iter().map(|&kind| Role::Constraint(kind));
        let roles = limits.chain(std::iter::repeat(Role::Minimax)).take(tagged);
        pieces.clear();
        pieces.values.extend(&values[..tagged]);
        let tag = |(role, group)| Tag { role, group, place: [0.0; 3] };
        pieces.tags.extend(roles.zip(0..).map(tag));
        self.exponent.into_iter().for_each(|p| pieces.finish_with_norm(&values[tagged..], p));
    }

    fn resample(&mut self, point: &[f64], values: &mut [f64]) {
        values.copy_from_slice(&self.values(point));
        values.rotate_right(self.properties.constraint_kinds.len());
    }
}

/// Runs `test` on the unconstrained cost of a function of `n` variables.
pub(super) fn with_cost<T>(
    n: usize,
    function: impl Fn(&[f64]) -> f64 + Sync + 'static,
    test: impl FnOnce(&mut Cost<'_>) -> T,
) -> T {
    let (program, control) = (TestProgram::new(n, move |x| vec![function(x)]), Control::default());
    let budget = Budget::alone(100_000, &control);
    test(&mut Cost::new(Gate::new(&program, &budget), &vec![0.0; n]))
}

#[track_caller]
pub(super) fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near && found.len() == expected.len(), "found {found:?}, expected {expected:?}");
}

/// Rosenbrock's valley as residuals, all zero at (1, ..., 1).
pub(super) fn valley(x: &[f64]) -> Vec<f64> {
    x.windows(2).flat_map(|x| [10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]).collect()
}

/// Problem 71 of Hock and Schittkowski (1981), and its least cost.
pub(super) fn hock_schittkowski_71() -> (TestProgram, f64) {
    let pieces = |x: &[f64]| {
        let cost = x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
        let square: f64 = x.iter().map(|x| x * x).sum();
        vec![cost, 1.0 - x.iter().product::<f64>() / 25.0, square / 40.0 - 1.0]
    };
    let program =
        TestProgram::new(4, pieces).subject_to(&[ConstraintKind::AtMost, ConstraintKind::Equal]);
    (program.within(1.0, 5.0), 17.014_017_3)
}
