//! A program that times its own evaluations, for the benchmarks.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::program::{ConstraintKind, Domain, Evaluator, NonlinearProgram, Pieces};

pub(crate) struct TimedProgram<'a> {
    program: &'a dyn NonlinearProgram,
    /// The time spent in evaluators that have been dropped, and the calls that it was measured in.
    total: Mutex<(Duration, u64)>,
}

impl<'a> TimedProgram<'a> {
    pub fn new(program: &'a dyn NonlinearProgram) -> Self {
        Self { program, total: Mutex::default() }
    }

    pub fn total(self) -> (Duration, u64) {
        self.total.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl NonlinearProgram for TimedProgram<'_> {
    fn domain(&self) -> &dyn Domain {
        self.program.domain()
    }

    fn constraint_kinds(&self) -> &[ConstraintKind] {
        self.program.constraint_kinds()
    }

    fn warm_starts(&self) -> &[Vec<f64>] {
        self.program.warm_starts()
    }

    fn is_smooth(&self) -> bool {
        self.program.is_smooth()
    }

    fn work(&self) -> f64 {
        self.program.work()
    }

    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        let evaluator = self.program.evaluator();
        Box::new(Timed { evaluator, total: &self.total, spent: Duration::ZERO, calls: 0 })
    }
}

struct Timed<'a> {
    evaluator: Box<dyn Evaluator + 'a>,
    total: &'a Mutex<(Duration, u64)>,
    spent: Duration,
    calls: u64,
}

impl Timed<'_> {
    fn time<T>(&mut self, call: impl FnOnce(&mut dyn Evaluator) -> T) -> T {
        let began = Instant::now();
        let answer = call(self.evaluator.as_mut());
        (self.spent, self.calls) = (self.spent + began.elapsed(), self.calls + 1);
        answer
    }
}

impl Evaluator for Timed<'_> {
    fn evaluate(&mut self, point: &[f64], constraints: &mut [f64]) -> f64 {
        self.time(|evaluator| evaluator.evaluate(point, constraints))
    }

    fn find_pieces(&mut self, point: &[f64], pieces: &mut Pieces) {
        self.time(|evaluator| evaluator.find_pieces(point, pieces));
    }

    fn gradients(&mut self, point: &[f64], gradients: &mut [f64], unknown: &mut Vec<Range<usize>>) {
        self.time(|evaluator| evaluator.gradients(point, gradients, unknown));
    }

    fn resample(&mut self, point: &[f64], values: &mut [f64]) {
        self.time(|evaluator| evaluator.resample(point, values));
    }
}

impl Drop for Timed<'_> {
    fn drop(&mut self) {
        let mut total = self.total.lock().unwrap_or_else(PoisonError::into_inner);
        *total = (total.0 + self.spent, total.1 + self.calls);
    }
}
