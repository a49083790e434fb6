//! Iterated tabu search: each step makes the best move or pair of moves, even uphill, and bars
//! the variables that it changed for a few steps. After a stretch of steps, the walk goes on from
//! near its best design.

use std::collections::HashSet;
use std::ops::Range;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::Programs;
use super::board::{Board, Change};
use super::lanes::LANES;
use super::model::{Model, Moves, Score};
use crate::search::Gate;

/// The best single moves, each of which is paired with every other move.
const BASES: usize = 8;
/// The best screened moves, which are read on all the samples.
const FINALISTS: usize = 12;
/// The most single moves in a step when each needs a full evaluation.
const MOST_IN_FULL: usize = 32;
/// The steps in a stretch, for each stepped variable.
const STRETCH: Range<f64> = 0.3..3.0;
/// The thresholds of the stretches, as shares of the level reached.
const DEPTH: Range<f64> = 0.6..0.85;
/// The most moves in a kick, for each stepped variable.
const KICK: f64 = 0.3;
/// A design whose limits are passed by no more than this on the samples may yet meet them.
const DOUBT: f64 = 1e-3;

/// What a step costs.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    pub step_ns: f64,
    pub evaluations_per_step: u64,
    /// The fewest steps between true evaluations, which keeps them to a small share of the time.
    steps_per_hearing: u64,
}

impl Pace {
    pub fn new(board: &Board, programs: &Programs, model: &Model) -> Self {
        let rows = board.rows().len();
        let singles = (rows * board.classes.len()).min(MOST_IN_FULL) + 1;
        let evaluations = FINALISTS + if model.is_incremental() { 0 } else { singles };
        let moves = (rows * board.width()) as f64;
        let step_ns = model.step_ns(moves, BASES as f64, FINALISTS as f64)
            + evaluations as f64 * model.full_ns;
        Self {
            step_ns,
            evaluations_per_step: evaluations as u64,
            steps_per_hearing: (4.0 * programs.evaluation_ns() / step_ns).ceil() as u64,
        }
    }
}

/// A move with its screened energy, and the move that is made before it.
type Entry = (f32, usize, Option<usize>);

/// Puts the least of `energies` among the `most` least entries, which are kept in order.
fn admit(list: &mut Vec<Entry>, most: usize, energies: &[f32], base: Option<usize>) {
    let bar = |list: &[Entry]| list.get(most - 1).map_or(f32::INFINITY, |last| last.0);
    let mut worst = bar(list);
    for (block, energies) in energies.as_chunks::<LANES>().0.iter().enumerate() {
        if !energies.iter().fold(false, |any, &energy| any | (energy < worst)) {
            continue;
        }
        for (lane, &energy) in energies.iter().enumerate() {
            if energy < worst {
                list.truncate(most - 1);
                let place = list.iter().filter(|entry| entry.0 <= energy).count();
                list.insert(place, (energy, block * LANES + lane, base));
                worst = bar(list);
            }
        }
    }
}

pub(super) struct Walk<'a> {
    board: &'a Board<'a>,
    model: Model,
    pace: Pace,
    rows: Vec<(usize, bool)>,
    point: Vec<f64>,
    step: u64,
    /// The step from which each variable may change again.
    free_from: Vec<u64>,
    moves: Moves,
    /// The stride for which each row of moves is listed; 0 if it is out of date.
    strides: Vec<usize>,
    /// The elements that each move switches on, where their count is fixed.
    gains: Vec<i32>,
    energies: Vec<f32>,
    bases: Vec<Entry>,
    finalists: Vec<Entry>,
    docket: Docket,
}

/// The design that most deserves a true evaluation.
#[derive(Default)]
struct Docket {
    waiting: Option<Score>,
    point: Vec<f64>,
    /// The keys of the designs that have been heard.
    heard: HashSet<u64>,
    least_violation: Option<f64>,
    next_step: u64,
}

fn key(settings: impl Iterator<Item = f64>) -> u64 {
    settings.fold(0, |key, setting| {
        (key.rotate_left(23) ^ (setting as u64 + 1)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    })
}

impl Docket {
    /// Samples can only miss a peak, so a design that is no better on them is no better at all.
    fn offer(&mut self, score: Score, point: &[f64], changes: &[Change], gate: &Gate) {
        let promising = match Some(gate.best()).filter(|best| best.is_feasible()) {
            Some(best) => {
                score.violation <= DOUBT && score.cost < best.cost + 1e-6 * best.cost.abs()
            }
            None => self.least_violation.is_none_or(|least| score.violation < least.max(DOUBT)),
        };
        let rank = |score: Score| (score.violation, score.cost);
        if !promising || self.waiting.is_some_and(|waiting| rank(waiting) <= rank(score)) {
            return;
        }
        let settings = || {
            point.iter().enumerate().map(|(variable, &setting)| {
                let change = changes.iter().find(|change| change.variable == variable);
                change.map_or(setting, |change| change.setting)
            })
        };
        if !self.heard.contains(&key(settings())) {
            self.waiting = Some(score);
            self.point.clear();
            self.point.extend(settings());
        }
    }

    fn hear(&mut self, model: &mut Model, gate: &mut Gate) {
        let Some(score) = self.waiting.take() else { return };
        self.heard.insert(key(self.point.iter().copied()));
        self.least_violation = Some(score.violation.min(self.least_violation.unwrap_or(f64::MAX)));
        let met = gate.evaluate(&self.point).is_feasible();
        if score.violation <= DOUBT {
            model.learn(met);
        }
    }
}

impl<'a> Walk<'a> {
    pub fn new(board: &'a Board<'a>, model: Model, pace: Pace) -> Self {
        let rows = board.rows();
        let count = rows.len() * board.width();
        Self {
            board,
            model,
            pace,
            strides: vec![0; rows.len()],
            rows,
            point: Vec::new(),
            step: 0,
            free_from: vec![0; board.space.variables.len()],
            moves: Moves {
                changes: vec![Change::default(); count],
                deltas: [vec![0.0; count], vec![0.0; count]],
                barred: vec![f32::INFINITY; count],
            },
            gains: vec![0; count],
            energies: vec![0.0; count],
            bases: Vec::new(),
            finalists: Vec::new(),
            docket: Docket::default(),
        }
    }

    /// Walks from `point`, which is on whole settings, for `steps` or until the budget is spent.
    pub fn run(mut self, point: Vec<f64>, steps: u64, gate: &mut Gate, rng: &mut ChaCha8Rng) {
        let variables = self.board.stepped_variables();
        let (mut tenure, mut stretch_end) = (0, 0);
        self.point = point;
        // Each step may be followed by a hearing, and the last by another.
        while self.step < steps && gate.remaining() >= self.pace.evaluations_per_step + 2 {
            if self.step >= stretch_end {
                if self.step > 0 {
                    self.point.copy_from_slice(gate.best_point());
                    let count = rng.random_range(2..=3 + (KICK * variables as f64) as usize);
                    self.board.kick(&mut self.point, count, rng);
                }
                self.model.reset(&self.board.factors(&self.point));
                self.strides.fill(0);
                self.model.depth = rng.random_range(DEPTH);
                stretch_end = self.step + 8 + (rng.random_range(STRETCH) * variables as f64) as u64;
                tenure = self.tenure();
            }
            self.list_moves(rng);
            self.model.prepare(self.board, &self.point, &self.moves);
            self.screen();
            self.take_best(tenure, gate, rng);
            gate.count(self.pace.evaluations_per_step);
            self.step += 1;
            if self.step >= self.docket.next_step && self.docket.waiting.is_some() {
                self.docket.hear(&mut self.model, gate);
                self.docket.next_step = self.step + self.pace.steps_per_hearing;
            }
        }
        self.docket.hear(&mut self.model, gate);
    }

    /// The most steps for which a variable is barred. It leaves some swap open.
    fn tenure(&self) -> u64 {
        let classes = self.board.classes.len();
        let on = self.board.switched_on(&self.point).filter(|_| self.board.keep.is_some());
        let fewer = on.map(Iterator::count).map_or(classes / 2, |on| on.min(classes - on));
        ((fewer / 2).isqrt() + 1).min(fewer).max(1) as u64
    }

    /// Brings the move of one row and class up to date.
    fn relist(&mut self, row: usize, class: usize) {
        let index = row * self.board.width() + class;
        let change = self.board.change(&self.point, self.rows[row], class, self.strides[row]);
        let change = change.unwrap_or_default();
        self.moves.changes[index] = change;
        self.moves.deltas[0][index] = change.delta.re as f32;
        self.moves.deltas[1][index] = change.delta.im as f32;
        self.gains[index] = if self.board.keep.is_some() { change.gain } else { 0 };
    }

    fn list_moves(&mut self, rng: &mut ChaCha8Rng) {
        for row in 0..self.rows.len() {
            let stride = self.board.stride(self.rows[row].0, rng);
            if std::mem::replace(&mut self.strides[row], stride) != stride {
                (0..self.board.classes.len()).for_each(|class| self.relist(row, class));
            }
        }
        let moves = &mut self.moves;
        for (bar, change) in moves.barred.iter_mut().zip(&moves.changes) {
            let does_something = change.delta.l1_norm() > 0.0;
            let open = does_something & (self.free_from[change.variable] <= self.step);
            *bar = if open { 0.0 } else { f32::INFINITY };
        }
        if !self.model.is_incremental() {
            let mut left = moves.barred.iter().filter(|&&bar| bar == 0.0).count();
            let mut wanted = MOST_IN_FULL;
            for bar in moves.barred.iter_mut().filter(|bar| **bar == 0.0) {
                if rng.random_range(0..left) < wanted {
                    wanted -= 1;
                } else {
                    *bar = f32::INFINITY;
                }
                left -= 1;
            }
        }
    }

    /// Bars in `energies` the moves that do not switch on `gain` elements.
    fn require(&mut self, gain: i32) {
        for (energy, &own) in self.energies.iter_mut().zip(&self.gains) {
            *energy = if own == gain { *energy } else { f32::INFINITY };
        }
    }

    /// Finds the finalists among the single moves and the pairs.
    fn screen(&mut self) {
        self.bases.clear();
        self.finalists.clear();
        self.energies.copy_from_slice(&self.moves.barred);
        self.model.screen(&self.moves, None, &mut self.energies);
        admit(&mut self.bases, BASES, &self.energies, None);
        self.require(0);
        admit(&mut self.finalists, FINALISTS, &self.energies, None);
        for place in 0..self.bases.len() {
            let base = self.bases[place].1;
            // Barring a base from the later pairs keeps any from being listed twice.
            self.moves.barred[base] = f32::INFINITY;
            self.energies.copy_from_slice(&self.moves.barred);
            self.require(-self.gains[base]);
            let of_class = self.energies[self.moves.changes[base].class..].iter_mut();
            of_class.step_by(self.board.width()).for_each(|energy| *energy = f32::INFINITY);
            self.model.screen(&self.moves, Some(base), &mut self.energies);
            admit(&mut self.finalists, FINALISTS, &self.energies, Some(base));
        }
    }

    /// Reads the finalists on all the samples, and makes the best one's moves.
    fn take_best(&mut self, tenure: u64, gate: &Gate, rng: &mut ChaCha8Rng) {
        let on = self.board.switched_on(&self.point).map_or(usize::MAX, |on| on.take(3).count());
        let mut best = (f64::INFINITY, [Change::default(); 2], 0);
        for &(_, index, base) in &self.finalists {
            let pair = [index, base.unwrap_or(index)].map(|index| self.moves.changes[index]);
            let changes = &pair[..1 + usize::from(base.is_some())];
            if changes.iter().map(|change| -change.gain.signum()).sum::<i32>().max(0) as usize >= on
            {
                continue;
            }
            let score = self.model.read(self.board, &self.point, changes);
            if score.energy.is_finite() {
                self.docket.offer(score, &self.point, changes, gate);
            }
            if score.energy < best.0 {
                best = (score.energy, pair, changes.len());
            }
        }
        for change in &best.1[..best.2] {
            self.point[change.variable] = change.setting;
            self.model.apply(change);
            (0..self.rows.len()).for_each(|row| self.relist(row, change.class));
            self.free_from[change.variable] = self.step + 1 + rng.random_range(1..=tenure);
        }
    }
}
