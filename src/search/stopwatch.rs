//! A landscape that times its own evaluations, for the benchmarks.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rand_chacha::ChaCha8Rng;

use super::program::{Landscape, LinearLimit, Pieces, Probe, Relation, Variable};

pub(crate) struct Stopwatch<'a> {
    landscape: &'a dyn Landscape,
    /// The time spent in probes that have ended, and the calls that it was measured in.
    total: Mutex<(Duration, u64)>,
}

impl<'a> Stopwatch<'a> {
    pub fn new(landscape: &'a dyn Landscape) -> Self {
        Self { landscape, total: Mutex::default() }
    }

    pub fn total(self) -> (Duration, u64) {
        self.total.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Landscape for Stopwatch<'_> {
    fn variables(&self) -> &[Variable] {
        self.landscape.variables()
    }

    fn linear_limits(&self) -> &[LinearLimit] {
        self.landscape.linear_limits()
    }

    fn relations(&self) -> &[Relation] {
        self.landscape.relations()
    }

    fn to_point(&self, free: &[f64], point: &mut [f64]) {
        self.landscape.to_point(free, point);
    }

    fn to_free(&self, point: &[f64], free: &mut [f64]) {
        self.landscape.to_free(point, free);
    }

    fn repair(&self, point: &mut [f64]) {
        self.landscape.repair(point);
    }

    fn warm_starts(&self) -> &[Vec<f64>] {
        self.landscape.warm_starts()
    }

    fn draw(&self, rng: &mut ChaCha8Rng, point: &mut [f64]) {
        self.landscape.draw(rng, point);
    }

    fn is_smooth(&self) -> bool {
        self.landscape.is_smooth()
    }

    fn work(&self) -> f64 {
        self.landscape.work()
    }

    fn probe(&self) -> Box<dyn Probe + '_> {
        let probe = self.landscape.probe();
        Box::new(Timed { probe, total: &self.total, spent: Duration::ZERO, calls: 0 })
    }
}

struct Timed<'a> {
    probe: Box<dyn Probe + 'a>,
    total: &'a Mutex<(Duration, u64)>,
    spent: Duration,
    calls: u64,
}

impl Timed<'_> {
    fn time<T>(&mut self, call: impl FnOnce(&mut dyn Probe) -> T) -> T {
        let began = Instant::now();
        let answer = call(self.probe.as_mut());
        (self.spent, self.calls) = (self.spent + began.elapsed(), self.calls + 1);
        answer
    }
}

impl Probe for Timed<'_> {
    fn evaluate(&mut self, point: &[f64], constraints: &mut [f64]) -> f64 {
        self.time(|probe| probe.evaluate(point, constraints))
    }

    fn anchor(&mut self, point: &[f64], pieces: &mut Pieces) {
        self.time(|probe| probe.anchor(point, pieces));
    }

    fn slopes(&mut self, point: &[f64], slopes: &mut [f64], unknown: &mut Vec<Range<usize>>) {
        self.time(|probe| probe.slopes(point, slopes, unknown));
    }

    fn resample(&mut self, point: &[f64], values: &mut [f64]) {
        self.time(|probe| probe.resample(point, values));
    }
}

impl Drop for Timed<'_> {
    fn drop(&mut self) {
        let mut total = self.total.lock().unwrap_or_else(PoisonError::into_inner);
        *total = (total.0 + self.spent, total.1 + self.calls);
    }
}
