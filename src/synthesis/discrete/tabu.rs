//! Iterated tabu search: each step makes the best move or pair of moves, even uphill, and makes
//! the variables that it changed tabu for a few steps. At random intervals the search restarts from
//! a perturbation of its incumbent.

use std::collections::HashSet;
use std::ops::Range;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::DiscreteProblem;
use super::simd::LANES;
use super::space::{DiscreteSpace, Move};
use super::surrogate::{Estimate, Neighbourhood, Surrogate};
use crate::search::Gate;

/// The best single moves, each of which is paired with every other move.
const FIRST_MOVES: usize = 8;
/// The best screened moves, which are evaluated on all the samples.
const SHORTLIST: usize = 12;
/// The most single moves in a step when each needs a full evaluation.
const MOST_IN_FULL: usize = 32;
/// The steps between restarts, for each stepped variable.
const RESTART_INTERVAL: Range<f64> = 0.3..3.0;
/// The threshold above which lobes count, as a share of the level reached. Each restart draws one.
const THRESHOLD_SHARE: Range<f64> = 0.6..0.85;
/// The most moves in a perturbation, for each stepped variable.
const PERTURBATION: f64 = 0.3;
/// A design whose limits are passed by no more than this on the samples may yet meet them.
const SAMPLING_SLACK: f64 = 1e-3;

/// The nominal time of a step, and the evaluations that it counts as.
#[derive(Clone, Copy)]
pub(super) struct StepTiming {
    pub step_ns: f64,
    pub evaluations_per_step: u64,
    /// The fewest steps between true evaluations, which keeps them to a small share of the time.
    steps_per_evaluation: u64,
}

impl StepTiming {
    pub fn new(problem: &DiscreteProblem, surrogate: &Surrogate) -> Self {
        let (discrete, rows) = (&problem.discrete, problem.discrete.rows().len());
        let singles = (rows * discrete.classes.len()).min(MOST_IN_FULL) + 1;
        let evaluations = SHORTLIST + if surrogate.is_incremental() { 0 } else { singles };
        let moves = (rows * discrete.width()) as f64;
        let step_ns = surrogate.step_ns(moves, FIRST_MOVES as f64, SHORTLIST as f64)
            + evaluations as f64 * surrogate.full_ns;
        Self {
            step_ns,
            evaluations_per_step: evaluations as u64,
            steps_per_evaluation: (4.0 * problem.evaluation_ns() / step_ns).ceil() as u64,
        }
    }
}

/// A move with its screened merit, and the move that is made before it.
type Entry = (f32, usize, Option<usize>);

/// Puts the least of `merits` among the `most` least entries, which are kept in order.
fn keep_least(list: &mut Vec<Entry>, most: usize, merits: &[f32], first: Option<usize>) {
    let cutoff = |list: &[Entry]| list.get(most - 1).map_or(f32::INFINITY, |last| last.0);
    let mut worst = cutoff(list);
    for (block, merits) in merits.as_chunks::<LANES>().0.iter().enumerate() {
        if !merits.iter().fold(false, |any, &merit| any | (merit < worst)) {
            continue;
        }
        for (lane, &merit) in merits.iter().enumerate() {
            if merit < worst {
                list.truncate(most - 1);
                let place = list.iter().filter(|entry| entry.0 <= merit).count();
                list.insert(place, (merit, block * LANES + lane, first));
                worst = cutoff(list);
            }
        }
    }
}

pub(super) struct TabuSearch<'a> {
    discrete: &'a DiscreteSpace<'a>,
    surrogate: Surrogate,
    timing: StepTiming,
    rows: Vec<(usize, bool)>,
    point: Vec<f64>,
    step: u64,
    /// The step from which each variable may change again.
    free_from: Vec<u64>,
    moves: Neighbourhood,
    /// The stride for which each row of moves is listed; 0 if it is out of date.
    strides: Vec<usize>,
    /// The elements that each move switches on, where their count is fixed.
    count_changes: Vec<i32>,
    merits: Vec<f32>,
    firsts: Vec<Entry>,
    shortlist: Vec<Entry>,
    pending: PendingCandidate,
}

/// The best candidate that awaits a true evaluation.
#[derive(Default)]
struct PendingCandidate {
    waiting: Option<Estimate>,
    point: Vec<f64>,
    /// The keys of the designs that have been evaluated.
    evaluated: HashSet<u64>,
    least_violation: Option<f64>,
    next_step: u64,
}

fn key(settings: impl Iterator<Item = f64>) -> u64 {
    settings.fold(0, |key, setting| {
        (key.rotate_left(23) ^ (setting as u64 + 1)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    })
}

impl PendingCandidate {
    /// Samples can only miss a peak, so a design that is no better on them is no better at all.
    fn offer(&mut self, estimate: Estimate, point: &[f64], changes: &[Move], gate: &Gate) {
        let best = gate.best();
        let promising = match best.is_feasible() {
            true => {
                estimate.violation <= SAMPLING_SLACK
                    && estimate.cost < best.cost + 1e-6 * best.cost.abs()
            }
            false => self
                .least_violation
                .is_none_or(|least| estimate.violation < least.max(SAMPLING_SLACK)),
        };
        let rank = |estimate: Estimate| (estimate.violation, estimate.cost);
        if !promising || self.waiting.is_some_and(|waiting| rank(waiting) <= rank(estimate)) {
            return;
        }
        let settings = || {
            point.iter().enumerate().map(|(variable, &setting)| {
                let change = changes.iter().find(|change| change.variable == variable);
                change.map_or(setting, |change| change.setting)
            })
        };
        if !self.evaluated.contains(&key(settings())) {
            self.waiting = Some(estimate);
            self.point.clear();
            self.point.extend(settings());
        }
    }

    fn evaluate(&mut self, surrogate: &mut Surrogate, gate: &mut Gate) {
        let Some(estimate) = self.waiting.take() else { return };
        self.evaluated.insert(key(self.point.iter().copied()));
        self.least_violation =
            Some(estimate.violation.min(self.least_violation.unwrap_or(f64::MAX)));
        let met = gate.evaluate(&self.point).is_feasible();
        if estimate.violation <= SAMPLING_SLACK {
            surrogate.adapt_margin(met);
        }
    }
}

impl<'a> TabuSearch<'a> {
    pub fn new(discrete: &'a DiscreteSpace<'a>, surrogate: Surrogate, timing: StepTiming) -> Self {
        let rows = discrete.rows();
        let count = rows.len() * discrete.width();
        Self {
            discrete,
            surrogate,
            timing,
            strides: vec![0; rows.len()],
            rows,
            point: Vec::new(),
            step: 0,
            free_from: vec![0; discrete.space.variables.len()],
            moves: Neighbourhood {
                changes: vec![Move::default(); count],
                deltas: [vec![0.0; count], vec![0.0; count]],
                tabu: vec![f32::INFINITY; count],
            },
            count_changes: vec![0; count],
            merits: vec![0.0; count],
            firsts: Vec::new(),
            shortlist: Vec::new(),
            pending: PendingCandidate::default(),
        }
    }

    /// Searches from `point`, which is on whole settings, for `steps` or until the budget is spent.
    pub fn run(mut self, point: Vec<f64>, steps: u64, gate: &mut Gate, rng: &mut ChaCha8Rng) {
        let variables = self.discrete.stepped_variables();
        let (mut tenure, mut next_restart) = (0, 0);
        self.point = point;
        // Each step may be followed by a true evaluation, and the last by another.
        while self.step < steps && gate.remaining() >= self.timing.evaluations_per_step + 2 {
            if self.step >= next_restart {
                if self.step > 0 {
                    self.point.copy_from_slice(gate.best_point());
                    let count =
                        rng.random_range(2..=3 + (PERTURBATION * variables as f64) as usize);
                    self.discrete.perturb(&mut self.point, count, rng);
                }
                self.surrogate.reset(&self.discrete.factors(&self.point));
                self.strides.fill(0);
                self.surrogate.threshold_share = rng.random_range(THRESHOLD_SHARE);
                next_restart =
                    self.step + 8 + (rng.random_range(RESTART_INTERVAL) * variables as f64) as u64;
                tenure = self.tenure();
            }
            self.list_moves(rng);
            self.surrogate.prepare(self.discrete, &self.point, &self.moves);
            self.screen();
            self.take_best(tenure, gate, rng);
            gate.count(self.timing.evaluations_per_step);
            self.step += 1;
            if self.step >= self.pending.next_step && self.pending.waiting.is_some() {
                self.pending.evaluate(&mut self.surrogate, gate);
                self.pending.next_step = self.step + self.timing.steps_per_evaluation;
            }
        }
        self.pending.evaluate(&mut self.surrogate, gate);
    }

    /// The most steps for which a variable is tabu. It leaves some swap open.
    fn tenure(&self) -> u64 {
        let classes = self.discrete.classes.len();
        let on = self.discrete.switched_on(&self.point).filter(|_| self.discrete.keep.is_some());
        let fewer = on.map(Iterator::count).map_or(classes / 2, |on| on.min(classes - on));
        ((fewer / 2).isqrt() + 1).min(fewer).max(1) as u64
    }

    /// Brings the move of one row and class up to date.
    fn relist(&mut self, row: usize, class: usize) {
        let index = row * self.discrete.width() + class;
        let change = self.discrete.change(&self.point, self.rows[row], class, self.strides[row]);
        let change = change.unwrap_or_default();
        self.moves.changes[index] = change;
        self.moves.deltas[0][index] = change.delta.re as f32;
        self.moves.deltas[1][index] = change.delta.im as f32;
        self.count_changes[index] =
            if self.discrete.keep.is_some() { change.count_change } else { 0 };
    }

    fn list_moves(&mut self, rng: &mut ChaCha8Rng) {
        for row in 0..self.rows.len() {
            let stride = self.discrete.stride(self.rows[row].0, rng);
            if std::mem::replace(&mut self.strides[row], stride) != stride {
                (0..self.discrete.classes.len()).for_each(|class| self.relist(row, class));
            }
        }
        let moves = &mut self.moves;
        for (penalty, change) in moves.tabu.iter_mut().zip(&moves.changes) {
            let does_something = change.delta.l1_norm() > 0.0;
            let open = does_something & (self.free_from[change.variable] <= self.step);
            *penalty = if open { 0.0 } else { f32::INFINITY };
        }
        if !self.surrogate.is_incremental() {
            let mut left = moves.tabu.iter().filter(|&&penalty| penalty == 0.0).count();
            let mut wanted = MOST_IN_FULL;
            for penalty in moves.tabu.iter_mut().filter(|penalty| **penalty == 0.0) {
                if rng.random_range(0..left) < wanted {
                    wanted -= 1;
                } else {
                    *penalty = f32::INFINITY;
                }
                left -= 1;
            }
        }
    }

    /// Excludes from `merits` the moves that do not switch on `count_change` elements.
    fn require(&mut self, count_change: i32) {
        for (merit, &change) in self.merits.iter_mut().zip(&self.count_changes) {
            *merit = if change == count_change { *merit } else { f32::INFINITY };
        }
    }

    /// Finds the shortlist among the single moves and the pairs.
    fn screen(&mut self) {
        self.firsts.clear();
        self.shortlist.clear();
        self.merits.copy_from_slice(&self.moves.tabu);
        self.surrogate.screen(&self.moves, None, &mut self.merits);
        keep_least(&mut self.firsts, FIRST_MOVES, &self.merits, None);
        self.require(0);
        keep_least(&mut self.shortlist, SHORTLIST, &self.merits, None);
        for place in 0..self.firsts.len() {
            let first = self.firsts[place].1;
            // Excluding a first move from the later pairs keeps any from being listed twice.
            self.moves.tabu[first] = f32::INFINITY;
            self.merits.copy_from_slice(&self.moves.tabu);
            self.require(-self.count_changes[first]);
            let of_class = self.merits[self.moves.changes[first].class..].iter_mut();
            of_class.step_by(self.discrete.width()).for_each(|merit| *merit = f32::INFINITY);
            self.surrogate.screen(&self.moves, Some(first), &mut self.merits);
            keep_least(&mut self.shortlist, SHORTLIST, &self.merits, Some(first));
        }
    }

    /// Evaluates the shortlist on all the samples, and makes the best one's moves.
    fn take_best(&mut self, tenure: u64, gate: &Gate, rng: &mut ChaCha8Rng) {
        let on = self.discrete.switched_on(&self.point).map_or(usize::MAX, |on| on.take(3).count());
        let mut best = (f64::INFINITY, [Move::default(); 2], 0);
        for &(_, index, first) in &self.shortlist {
            let pair = [index, first.unwrap_or(index)].map(|index| self.moves.changes[index]);
            let changes = &pair[..1 + usize::from(first.is_some())];
            if changes.iter().map(|change| -change.count_change.signum()).sum::<i32>().max(0)
                as usize
                >= on
            {
                continue;
            }
            let estimate = self.surrogate.estimate(self.discrete, &self.point, changes);
            if estimate.merit.is_finite() {
                self.pending.offer(estimate, &self.point, changes, gate);
            }
            if estimate.merit < best.0 {
                best = (estimate.merit, pair, changes.len());
            }
        }
        for change in &best.1[..best.2] {
            self.point[change.variable] = change.setting;
            self.surrogate.apply(change);
            (0..self.rows.len()).for_each(|row| self.relist(row, change.class));
            self.free_from[change.variable] = self.step + 1 + rng.random_range(1..=tenure);
        }
    }
}
