//! Tries every design, which proves the best.

use super::Programs;
use super::board::Board;
use crate::search::{self, Effort, Gate, Outcome, Scorer, Settings};
use crate::synthesis::run::Run;
use crate::transform::stepped::Quantiser;

/// The most nominal time, in nanoseconds, that a proof is worth.
const MOST_NS: f64 = 1.5e9;
/// The starts among which the designs are dealt.
const SHARES: usize = 8;

/// The number of designs, if the settings and the time allow trying them all.
pub(super) fn affordable(board: &Board, programs: &Programs, settings: &Settings) -> Option<u64> {
    if !board.continuous.is_empty() || settings.starts.is_some() || settings.shard.is_some() {
        return None;
    }
    let mut count = 1.0;
    for (ladder, &(kind, _)) in board.ladders.iter().enumerate() {
        let choices = (0..board.classes.len()).map(|class| board.range(ladder, class));
        count *= match kind {
            Quantiser::Switch { keep: Some(keep) } => subsets(board, keep),
            Quantiser::Switch { keep: None } => (board.classes.len() as f64).exp2() - 1.0,
            _ => choices.map(|(settings, step)| (settings / step) as f64).product(),
        };
    }
    // At worst each design is also looked at closely.
    let allowed = settings.max_evaluations.is_none_or(|most| 2.0 * count <= most as f64);
    (allowed && count * programs.evaluation_ns() <= MOST_NS).then_some(count as u64)
}

/// The ways to choose classes that hold `keep` elements.
fn subsets(board: &Board, keep: usize) -> f64 {
    let mut ways = vec![0.0; keep + 1];
    ways[0] = 1.0;
    for size in board.classes.iter().map(|class| class.members.len()) {
        (size..=keep).rev().for_each(|total| ways[total] += ways[total - size]);
    }
    ways[keep]
}

/// Steps through the designs like an odometer.
struct Odometer<'a> {
    board: &'a Board<'a>,
    point: Vec<f64>,
    /// For each class, whether it and the later ones can make up each number of elements.
    can_make: Vec<Vec<bool>>,
}

impl<'a> Odometer<'a> {
    fn new(board: &'a Board<'a>) -> Self {
        let mut can_make = Vec::new();
        if let Some(keep) = board.keep {
            can_make.push((0..=keep).map(|total| total == 0).collect::<Vec<_>>());
            for size in board.classes.iter().rev().map(|class| class.members.len()) {
                let rest = &can_make[can_make.len() - 1];
                let with = |total: usize| rest[total] || (total >= size && rest[total - size]);
                can_make.push((0..=keep).map(with).collect());
            }
            can_make.reverse();
        }
        let mut odometer = Self { board, point: vec![0.0; board.stepped_variables()], can_make };
        for &(ladder, first) in &board.ladders {
            match ladder {
                Quantiser::Switch { keep: Some(keep) } => odometer.fill(first, 0, keep),
                Quantiser::Switch { keep: None } => odometer.point[first] = 1.0,
                _ => {}
            }
        }
        odometer
    }

    /// Switches on `count` elements among the classes from `from` on, as late as can be.
    fn fill(&mut self, first: usize, from: usize, mut count: usize) {
        for (class, members) in self.board.classes.iter().enumerate().skip(from) {
            let on = !self.can_make[class + 1][count];
            self.point[first + class] = f64::from(on);
            count -= usize::from(on) * members.members.len();
        }
    }

    /// The next choice of classes with the same count; after the last, the first, and false.
    fn next_subset(&mut self, first: usize) -> bool {
        let mut count = 0;
        for (class, members) in self.board.classes.iter().enumerate().rev() {
            let size = members.members.len();
            if self.point[first + class] == 1.0 {
                count += size;
            } else if count >= size && self.can_make[class + 1][count - size] {
                self.point[first + class] = 1.0;
                self.fill(first, class + 1, count - size);
                return true;
            }
        }
        self.fill(first, 0, count);
        false
    }

    /// Moves to the next design, if there is one. The switches come last, so never all turn off.
    fn advance(&mut self) -> bool {
        let board = self.board;
        board.ladders.iter().enumerate().any(|(ladder, &(kind, first))| match kind {
            Quantiser::Switch { keep: Some(_) } => self.next_subset(first),
            _ => (0..board.classes.len()).any(|class| {
                let (settings, step) = board.range(ladder, class);
                let setting = &mut self.point[first + class];
                *setting = (*setting + step as f64) % settings as f64;
                *setting != 0.0
            }),
        })
    }
}

pub(super) fn run(board: &Board, programs: &Programs, run: &Run, count: u64) -> Outcome {
    let shares = SHARES.min(count as usize);
    let settings = Settings { starts: Some(shares), max_evaluations: None, ..run.settings.clone() };
    let effort =
        Effort { per_start: u64::MAX, least_starts: 0, hits: 0, least_evaluations: 0, patience: 0 };
    search::multistart(&settings, &run.control, effort, |index, _, budget| {
        let (mut gate, mut coarse) =
            (Gate::new(&programs.fine, budget), Scorer::new(&programs.coarse));
        let mut odometer = Odometer::new(board);
        (0..index).for_each(|_| _ = odometer.advance());
        gate.evaluate(&odometer.point);
        while !gate.is_closed() && (0..shares).all(|_| odometer.advance()) {
            gate.evaluate_screened(&mut coarse, &odometer.point);
        }
        gate.finish()
    })
}
