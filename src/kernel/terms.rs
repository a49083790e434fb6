//! The terms of a sum of exponentials, and the structure that makes it cheaper.

use std::ops::Range;

use num_complex::Complex64;

/// The longest run summed by recurrence, which bounds the growth of its rounding error.
const LONGEST_RUN: usize = 64;
/// Runs shorter than this on average cost more than they save.
const USEFUL_RUN: usize = 6;

#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub position: [f64; 3],
    pub weight: Complex64,
}

/// How much of each exponential a sum needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Form {
    #[default]
    Complex,
    /// Terms pair through the origin with conjugate weights; one of each pair is kept, doubled.
    RealPart,
    /// As `RealPart`, with real weights.
    Cosines,
}

/// Positions and weights, arranged for [`super::sums::sum`].
#[derive(Clone, Debug, Default)]
pub struct Terms {
    /// The leading terms, in their own order.
    pub(super) list: Vec<Term>,
    pub(super) form: Form,
    /// The step between neighbours within each of `runs`, if the terms lie on a lattice.
    pub(super) step: Option<[f64; 3]>,
    pub(super) runs: Vec<Range<usize>>,
}

impl Terms {
    /// Replaces the terms.
    pub fn set(&mut self, positions: &[[f64; 3]], weights: &[Complex64]) {
        let count = positions.len();
        let mirrors = |m: usize, n: usize| {
            positions[m] == positions[n].map(|x| -x) && weights[m] == weights[n].conj()
        };
        // Lines and panels pair first with last; rings pair with the element half-way round.
        let paired = (0..count.div_ceil(2)).all(|n| mirrors(n, count - 1 - n))
            || (count.is_multiple_of(2) && (0..count / 2).all(|n| mirrors(n, n + count / 2)));
        let kept = if paired { count.div_ceil(2) } else { count };
        self.list.clear();
        self.list.extend((0..kept).map(|n| {
            let share = if paired && n < count / 2 { 2.0 } else { 1.0 };
            Term { position: positions[n], weight: weights[n] * share }
        }));
        self.form = match paired {
            true if self.list.iter().all(|term| term.weight.im == 0.0) => Form::Cosines,
            true => Form::RealPart,
            false => Form::Complex,
        };
        self.step = self.find_runs();
    }

    /// Whether the sum runs by recurrence, which is as fast as reading a table.
    pub(crate) fn is_lattice(&self) -> bool {
        self.step.is_some()
    }

    fn find_runs(&mut self) -> Option<[f64; 3]> {
        let list = &self.list;
        self.runs.clear();
        if list.len() < USEFUL_RUN {
            return None;
        }
        let between = |from: usize, to: usize| {
            [0, 1, 2].map(|axis| {
                (list[to].position[axis] - list[from].position[axis]) / (to - from) as f64
            })
        };
        let run_end = |first: usize, step: [f64; 3], slack: f64| {
            let on_lattice = |n: usize| {
                (0..3).all(|axis| {
                    let (start, here) = (list[first].position[axis], list[n].position[axis]);
                    let error = start + (n - first) as f64 * step[axis] - here;
                    error.abs() <= slack * f64::EPSILON * start.abs().max(here.abs())
                })
            };
            let last = list.len().min(first + LONGEST_RUN);
            (first + 1..last).find(|&n| !on_lattice(n)).unwrap_or(last)
        };
        // One difference carries the rounding of both its ends; a whole run's spreads it thin.
        let first_run = run_end(0, between(0, 1), 4.0 * LONGEST_RUN as f64);
        let step = between(0, (first_run - 1).max(1));
        let mut first = 0;
        while first < list.len() {
            if (self.runs.len() + 1) * USEFUL_RUN > list.len() {
                return None;
            }
            let end = run_end(first, step, 8.0);
            self.runs.push(first..end);
            first = end;
        }
        Some(step)
    }
}
