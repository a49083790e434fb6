//! Tries every design, which proves the best.

use super::DiscreteProblem;
use super::space::DiscreteSpace;
use crate::search::{self, Gate, MultistartResult, Scorer, Settings, StoppingRule};
use crate::synthesis::run::Run;
use crate::transform::stepped::Quantiser;

/// The most nominal time, in nanoseconds, that a proof is worth.
const MOST_NS: f64 = 1.5e9;
/// The starts among which the designs are divided.
const SHARES: usize = 8;

/// The number of designs, if the settings and the time allow trying them all.
pub(super) fn affordable(problem: &DiscreteProblem, settings: &Settings) -> Option<u64> {
    let discrete = &problem.discrete;
    if !discrete.continuous.is_empty() || settings.starts.is_some() || settings.shard.is_some() {
        return None;
    }
    let mut count = 1.0;
    for (quantiser, &(kind, _)) in discrete.quantisers.iter().enumerate() {
        let choices = (0..discrete.classes.len()).map(|class| discrete.range(quantiser, class));
        count *= match kind {
            Quantiser::Switch { keep: Some(keep) } => subsets(discrete, keep),
            Quantiser::Switch { keep: None } => (discrete.classes.len() as f64).exp2() - 1.0,
            _ => choices.map(|(settings, step)| (settings / step) as f64).product(),
        };
    }
    // At worst each design is also evaluated finely.
    let allowed = settings.max_evaluations.is_none_or(|most| 2.0 * count <= most as f64);
    (allowed && count * problem.evaluation_ns() <= MOST_NS).then_some(count as u64)
}

/// The ways to choose classes that hold `keep` elements.
fn subsets(discrete: &DiscreteSpace, keep: usize) -> f64 {
    let mut ways = vec![0.0; keep + 1];
    ways[0] = 1.0;
    for size in discrete.classes.iter().map(|class| class.members.len()) {
        (size..=keep).rev().for_each(|total| ways[total] += ways[total - size]);
    }
    ways[keep]
}

/// Steps through the designs like an odometer.
struct Enumerator<'a> {
    discrete: &'a DiscreteSpace<'a>,
    point: Vec<f64>,
    /// For each class, whether it and the later ones can make up each number of elements.
    can_make: Vec<Vec<bool>>,
}

impl<'a> Enumerator<'a> {
    fn new(discrete: &'a DiscreteSpace<'a>) -> Self {
        let mut can_make = Vec::new();
        if let Some(keep) = discrete.keep {
            can_make.push((0..=keep).map(|total| total == 0).collect::<Vec<_>>());
            for size in discrete.classes.iter().rev().map(|class| class.members.len()) {
                let rest = &can_make[can_make.len() - 1];
                let with = |total: usize| rest[total] || (total >= size && rest[total - size]);
                can_make.push((0..=keep).map(with).collect());
            }
            can_make.reverse();
        }
        let mut enumerator =
            Self { discrete, point: vec![0.0; discrete.stepped_variables()], can_make };
        for &(quantiser, first) in &discrete.quantisers {
            match quantiser {
                Quantiser::Switch { keep: Some(keep) } => enumerator.fill(first, 0, keep),
                Quantiser::Switch { keep: None } => enumerator.point[first] = 1.0,
                _ => {}
            }
        }
        enumerator
    }

    /// Switches on `count` elements among the classes from `from` on, as late as can be.
    fn fill(&mut self, first: usize, from: usize, mut count: usize) {
        for (class, members) in self.discrete.classes.iter().enumerate().skip(from) {
            let on = !self.can_make[class + 1][count];
            self.point[first + class] = f64::from(on);
            count -= usize::from(on) * members.members.len();
        }
    }

    /// The next choice of classes with the same count; after the last, the first, and false.
    fn next_subset(&mut self, first: usize) -> bool {
        let mut count = 0;
        for (class, members) in self.discrete.classes.iter().enumerate().rev() {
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
        let discrete = self.discrete;
        discrete.quantisers.iter().enumerate().any(|(quantiser, &(kind, first))| match kind {
            Quantiser::Switch { keep: Some(_) } => self.next_subset(first),
            _ => (0..discrete.classes.len()).any(|class| {
                let (settings, step) = discrete.range(quantiser, class);
                let setting = &mut self.point[first + class];
                *setting = (*setting + step as f64) % settings as f64;
                *setting != 0.0
            }),
        })
    }
}

pub(super) fn run(problem: &DiscreteProblem, run: &Run, count: u64) -> MultistartResult {
    let shares = SHARES.min(count as usize);
    let settings = Settings { starts: Some(shares), max_evaluations: None, ..run.settings.clone() };
    let stopping = StoppingRule { per_start: u64::MAX, ..StoppingRule::default() };
    search::multistart(&settings, &run.control, stopping, |index, _, budget| {
        let (mut gate, mut coarse) =
            (Gate::new(&problem.fine, budget), Scorer::new(&problem.coarse));
        let mut enumerator = Enumerator::new(&problem.discrete);
        (0..index).for_each(|_| _ = enumerator.advance());
        gate.evaluate(&enumerator.point);
        while !gate.is_closed() && (0..shares).all(|_| enumerator.advance()) {
            gate.evaluate_screened(&mut coarse, &enumerator.point);
        }
        gate.finish()
    })
}
