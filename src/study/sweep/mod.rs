//! Solves a problem at each value of one quantity.

pub(crate) mod plan;
pub(crate) mod record;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use self::plan::Plan;
use self::record::{KIND, PointStatus, Share, Sweep, SweepPoint};
use super::Study;
use super::solution::FORMAT;
use crate::array::design::Design;
use crate::array::geometry;
use crate::error::Result;
use crate::runs::sweep_shards as shards;
use crate::search::Control;
use crate::spec::goals::Goal;
use crate::synthesis::run::Run;

/// The elements of all a sweep's designs, past which its file would be too large to read back.
const MOST_SAVED_ELEMENTS: usize = 200_000;

/// A sweep that is ready to run.
pub(crate) struct Sweeper {
    study: Study,
    pub plan: Plan,
    keeps_designs: bool,
    /// The record, with the points that are already done.
    pub record: Sweep,
}

impl Study {
    /// Solves the problem at each point of its `sweep`. Limits on time and evaluations apply to
    /// each point.
    ///
    /// Points go in chains of four, and each search after the first in a chain also starts from
    /// its neighbour's design. A point that is infeasible or invalid says so in its status. After
    /// a cancellation the points that are done are returned.
    ///
    /// ```
    /// let problem = beamsmith::Problem::from_ron(
    ///     "Problem(array: Linear(count: 2, spacing: 0.5), objective: Maximize(Directivity),
    ///              sweep: (of: Count, from: 2, to: 5, points: 4))",
    /// )?;
    /// for point in beamsmith::Study::new(&problem).sweep()?.points {
    ///     assert!((point.value.unwrap() - point.at).abs() < 1e-9);
    /// }
    /// # Ok::<(), beamsmith::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is no `sweep`, if it does not suit the array, or if no point at all is valid.
    pub fn sweep(&self) -> Result<Sweep> {
        Sweeper::new(self.clone(), None)?.run(|_| ())
    }
}

impl Sweeper {
    pub(crate) fn new(study: Study, shard: Option<Share>) -> Result<Self> {
        let problem = study.problem.edited(|spec| spec.search = study.search.clone())?;
        let plan = Plan::new(&problem)?;
        let stated = problem.spec.objective.as_ref();
        let metric = match &study.extensions.objective {
            Some((own, _)) => Some(own.name()),
            None => stated.map(|(Goal::Minimize(metric) | Goal::Maximize(metric))| metric.name()),
        };
        let count = |&value: &f64| {
            plan.problem_at(value).map_or(0, |problem| geometry::count(&problem.spec.array))
        };
        let ends = plan.values.first().into_iter().chain(plan.values.last());
        let most = ends.map(count).fold(geometry::count(&problem.spec.array), usize::max);
        let keeps_designs = (!problem.spec.vary.is_empty()
            || !study.extensions.transforms.is_empty())
            && most.saturating_mul(plan.values.len()) <= MOST_SAVED_ELEMENTS;
        let record = Sweep {
            format: FORMAT,
            kind: KIND.to_owned(),
            program_version: Some(shards::RELEASE.to_owned()),
            name: problem.name().to_owned(),
            quantity: plan.label.clone(),
            metric,
            complete: false,
            shard,
            warnings: Vec::from_iter(plan.warning()),
            points: Vec::new(),
            problem,
        };
        Ok(Self { study, plan, keeps_designs, record })
    }

    /// The numbers of the points that are yet to be done.
    pub(crate) fn remaining(&self) -> Vec<usize> {
        let mut numbers = shards::numbers(self.plan.values.len(), self.record.shard);
        numbers.split_off(self.record.points.len().min(numbers.len()))
    }

    /// Solves the remaining points in order, and calls `on_point` with each that ends whole.
    pub(crate) fn run(mut self, mut on_point: impl FnMut(&SweepPoint)) -> Result<Sweep> {
        let cancel = Arc::clone(&self.study.cancel);
        let mut first_error = None;
        for number in self.remaining() {
            if cancel.load(Ordering::Relaxed) {
                return Ok(self.record);
            }
            let at = self.plan.values[number - 1];
            let solved = self.solve(number, at);
            if cancel.load(Ordering::Relaxed) {
                // Even a finished search may have had its bound cut short.
                let cut_short = |point| SweepPoint { status: PointStatus::Interrupted, ..point };
                self.record.points.extend(solved.ok().map(cut_short));
                return Ok(self.record);
            }
            let point = solved.unwrap_or_else(|error| {
                let point = SweepPoint::refused(number, at, &error);
                first_error.get_or_insert(error);
                point
            });
            on_point(&point);
            self.record.points.push(point);
        }
        let Sweep { points, shard, .. } = &self.record;
        let all_refused = points.iter().all(|point| point.status == PointStatus::Refused);
        match first_error.filter(|_| all_refused && shard.is_none()) {
            Some(error) => Err(error),
            None => Ok(Sweep { complete: true, ..self.record }),
        }
    }

    fn solve(&self, number: usize, at: f64) -> Result<SweepPoint> {
        let began = Instant::now();
        let mut study = Study { problem: self.plan.problem_at(at)?, ..self.study.clone() };
        if let Some(design) = self.neighbour(number) {
            study = study.start_from(design);
        }
        let setup = study.setup()?;
        let run = Run::new(&setup, Control { cancel: study.cancel, ..Control::default() });
        let mut point = SweepPoint::solved(number, at, super::route::solve(&setup, &run, began)?);
        point.start_value = setup.value_of(&setup.start()).filter(|value| value.is_finite());
        point.design.take_if(|_| !self.keeps_designs);
        Ok(point)
    }

    /// The design before this one in its chain. It is read from the record, so that a resumed
    /// sweep starts from the very same numbers.
    fn neighbour(&self, number: usize) -> Option<Design> {
        let chained = !shards::begins_chain(number) && self.study.search.warm_start != Some(false);
        let last = self.record.points.last().filter(|_| chained)?;
        let design = last.design.as_ref()?;
        design.read(&self.plan.problem_at(last.at).ok()?.array().ok()?).ok()
    }
}
