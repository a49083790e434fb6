//! Convex synthesis for goals that hold at every frequency of a band.
//!
//! An exchange method: solve for a finite set of frequencies, add those at which that design is
//! worst, and solve again. Each set relaxes the problem, so its bound holds for the whole band, and
//! its optimum is the band's once no other frequency is worse.

use super::method;
use crate::array::design::Design;
use crate::error::Result;
use crate::metric::Metric;
use crate::metric::build::Context;
use crate::metric::worst::{self, Band};
use crate::search::Score;
use crate::search::program::Sense;
use crate::spec::goals::{Conditions, Constraint, Goal, MetricSpec};
use crate::synthesis::run::{MethodResult, Run};
use crate::synthesis::setup::Setup;

const MOST_ROUNDS: usize = 16;
/// A round that proves nothing is a search of its own, and takes seconds.
const MOST_UNPROVED_ROUNDS: usize = 3;
/// The share by which the objective may be worse across the band than on the set, after a proved
/// round and after any other.
const SLACK: [f64; 2] = [1e-5, 1e-2];

/// A goal over a whole band, and the frequencies that stand for it.
struct SampledBand {
    /// Which constraint it is; `None` for the objective.
    constraint: Option<usize>,
    of: MetricSpec,
    band: Band,
    /// In rising order, over the problem's own frequency.
    ratios: Vec<f64>,
}

impl SampledBand {
    fn all(setup: &Setup) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for goal in setup.criteria.stated() {
            let (of, over) = goal.spec.split_band();
            let Some(over @ &Conditions::Band { from_mhz, to_mhz, .. }) =
                over.filter(|over| over.is_continuous())
            else {
                continue;
            };
            let context = Context::new(&setup.array, goal.sense);
            let grid = worst::contexts(over, &context);
            all.push(Self {
                constraint: goal.constraint,
                band: Band::new(&of, (from_mhz, to_mhz), &context)?,
                ratios: grid.iter().map(|each| each.frequency_ratio).collect(),
                of,
            });
        }
        Ok(all)
    }

    /// Adds `ratio`, and a point on each side, since the peak will move in the next round.
    fn add(&mut self, ratio: f64) {
        let at = self.ratios.partition_point(|&known| known < ratio);
        let (Some(&below), Some(&above)) = (self.ratios[..at].last(), self.ratios.get(at)) else {
            return;
        };
        let step = 0.25 * (ratio - below).min(above - ratio);
        if step > 1e-12 {
            self.ratios.splice(at..at, [ratio - step, ratio, ratio + step]);
        }
    }
}

/// The problem with each whole band replaced by its set of frequencies.
fn relaxed(setup: &Setup, goals: &[SampledBand]) -> Result<Setup> {
    setup.restated(|spec| {
        for goal in goals {
            let metric =
                match (goal.constraint.map(|n| &mut spec.constraints[n]), &mut spec.objective) {
                    (Some(Constraint::AtMost(metric, _) | Constraint::AtLeast(metric, _)), _)
                    | (None, Some(Goal::Minimize(metric) | Goal::Maximize(metric))) => metric,
                    _ => continue,
                };
            let over = Conditions::Ratios(goal.ratios.clone());
            *metric = MetricSpec::Worst { of: Box::new(goal.of.clone()), over };
        }
    })
}

/// Solves a problem that [`method::fits`].
pub(crate) fn run(setup: &Setup, run: &Run) -> Result<MethodResult> {
    let mut goals = SampledBand::all(setup)?;
    if goals.is_empty() {
        return method::run(setup, run);
    }
    let (mut best, mut bound) = (None::<(Score, Design)>, None);
    let (mut rounds, mut unproved_rounds) = (0, 0);
    loop {
        let relaxed = relaxed(setup, &goals)?;
        let mut found = method::run(&relaxed, run)?;
        bound = found.baseline.take().or(bound);
        rounds += 1;
        unproved_rounds += usize::from(!found.proved);
        let count =
            |goals: &[SampledBand]| goals.iter().map(|goal| goal.ratios.len()).sum::<usize>();
        let before = count(&goals);
        let holds = exchange(&relaxed, &found, &mut goals).unwrap_or(false);
        let score = setup.score(&found.design);
        found.proved &= holds && score.is_feasible();
        let earlier = best.take().filter(|(best, _)| best.beats(score) && !found.proved);
        let (score, design) = earlier.unwrap_or((score, found.design.clone()));
        let is_over = rounds == MOST_ROUNDS
            || unproved_rounds == MOST_UNPROVED_ROUNDS
            || count(&goals) == before
            || !found.warnings.is_empty()
            || run.control.should_stop();
        if !is_over {
            best = Some((score, design));
            continue;
        }
        (found.design, found.baseline) = (design, bound);
        if !found.proved && found.warnings.is_empty() {
            method::polish(setup, run, &mut found.design);
        }
        return Ok(found);
    }
}

/// Adds the frequencies at which the design is worse than `relaxed` allows, and says whether there
/// were none. `None` if it cannot be measured.
fn exchange(relaxed: &Setup, found: &MethodResult, goals: &mut [SampledBand]) -> Option<bool> {
    let mut antenna = relaxed.antenna_of(&found.design)?;
    let mut holds = true;
    for goal in goals {
        let stated = relaxed.criteria.stated().find(|each| each.constraint == goal.constraint)?;
        let (value_scale, sign) = (goal.band.value_scale(), stated.sense.sign());
        let on_set = sign * value_scale.scaled(stated.value(&mut antenna));
        let allowed = match stated.limit {
            Some(limit) => {
                let limit = sign * value_scale.scaled(limit);
                Sense::Minimize.worst([on_set, limit + 5e-8 * limit.abs()]) + 1e-9 * limit.abs()
            }
            None => on_set + SLACK[usize::from(!found.proved)] * on_set.abs(),
        };
        let peaks = goal.band.peaks(&antenna).to_vec();
        holds &= peaks.first()?.height <= allowed || stated.limit.is_some();
        peaks.iter().filter(|peak| peak.height > allowed).for_each(|peak| goal.add(peak.at));
    }
    Some(holds)
}
