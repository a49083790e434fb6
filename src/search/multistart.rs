//! Runs independent starts on rayon, with the result of running them one after another.
//!
//! Threads take the starts in index order and run ahead. Every decision is made on the unbroken
//! run of finished starts from the first, and whatever ran past the deciding one is discarded.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::control::{Budget, Control, Settings};
use super::outcome::{MultistartResult, Start, Stop};
use super::stopping::{StartCounts, StoppingRule};

/// Runs `start` for the indices 0, 1, ... on the current rayon pool, until the settings, the
/// stopping rule or the control end the search.
///
/// `start` must depend only on its arguments, evaluate at least one point even when interrupted,
/// and keep to its budget. The `index` of the [`Start`] that it returns is filled in here.
pub(crate) fn multistart(
    settings: &Settings,
    control: &Control,
    stopping: StoppingRule,
    start: impl Fn(usize, &mut ChaCha8Rng, &Budget) -> Start + Sync,
) -> MultistartResult {
    let scheduler = Scheduler {
        control,
        settings,
        start: &start,
        threads: rayon::current_num_threads(),
        cutoff: AtomicUsize::new(usize::MAX),
        schedule: Mutex::new(Schedule::new(settings, stopping, &control.finished)),
    };
    rayon::scope(|scope| scheduler.dispatch(scope, scheduler.schedule()));

    let mut schedule = scheduler.schedule();
    let interruption = if control.cancel.load(Relaxed) { Stop::Cancelled } else { Stop::TimeLimit };
    let mut starts = std::mem::take(&mut schedule.accepted);
    let mut cut_short = Vec::new();
    if schedule.stop.is_none() {
        starts.extend(std::mem::take(&mut schedule.ahead).into_values());
        cut_short = std::mem::take(&mut schedule.cut_short);
    }
    if starts.is_empty() && cut_short.is_empty() {
        cut_short.push(scheduler.run(0, 1).0);
    }
    MultistartResult::new(starts, &cut_short, schedule.stop.unwrap_or(interruption))
}

type StartFn<'a> = dyn Fn(usize, &mut ChaCha8Rng, &Budget) -> Start + Sync + 'a;

struct Scheduler<'a> {
    control: &'a Control,
    settings: &'a Settings,
    start: &'a StartFn<'a>,
    threads: usize,
    cutoff: AtomicUsize,
    schedule: Mutex<Schedule<'a>>,
}

impl<'a> Scheduler<'a> {
    fn schedule(&self) -> MutexGuard<'_, Schedule<'a>> {
        self.schedule.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives a start to each idle thread.
    fn dispatch<'s>(&'s self, scope: &rayon::Scope<'s>, mut schedule: MutexGuard<Schedule>) {
        schedule.accept();
        if schedule.stop.is_some() {
            self.cutoff.store(0, Relaxed);
        }
        while schedule.running < self.threads && !self.control.should_stop() {
            let Some((index, evaluations)) = schedule.claim(self.cutoff.load(Relaxed)) else {
                break;
            };
            scope.spawn(move |scope| {
                let (start, is_complete) = self.run(index, evaluations);
                if is_complete && start.score().reaches(self.settings.stop_at) {
                    self.cutoff.fetch_min(index + 1, Relaxed);
                }
                if let Some(observer) = self.control.on_start.as_ref().filter(|_| is_complete) {
                    observer(&start);
                }
                let mut schedule = self.schedule();
                schedule.record(start, is_complete);
                self.dispatch(scope, schedule);
            });
        }
    }

    /// One start, and whether it ran to its end.
    fn run(&self, index: usize, evaluations: u64) -> (Start, bool) {
        let mut rng = ChaCha8Rng::seed_from_u64(self.settings.seed);
        rng.set_stream(index as u64);
        let (stop_at, control, cutoff) = (self.settings.stop_at, self.control, &self.cutoff);
        let budget = Budget { evaluations, stop_at, control, index, cutoff };
        let start = Start { index, ..(self.start)(index, &mut rng, &budget) };
        (start, !budget.is_interrupted())
    }
}

/// Which starts have run, and what follows from them.
struct Schedule<'a> {
    settings: &'a Settings,
    stopping: StoppingRule,
    stride: usize,
    /// The first index that is not to be run.
    end: usize,
    /// The most evaluations in one start.
    share: u64,
    /// The unbroken run of finished starts, and the index that would extend it.
    accepted: Vec<Start>,
    awaited: usize,
    counts: StartCounts,
    /// Finished starts beyond a gap.
    ahead: BTreeMap<usize, Start>,
    cut_short: Vec<Start>,
    unclaimed: usize,
    running: usize,
    stop: Option<Stop>,
}

impl<'a> Schedule<'a> {
    fn new(settings: &'a Settings, stopping: StoppingRule, finished: &[Start]) -> Self {
        let (first, stride) = settings.shard.map_or((0, 1), |(i, n)| (i, n.max(1)));
        let limit = settings.max_evaluations.unwrap_or(u64::MAX).max(1);
        let end = settings.starts.unwrap_or(usize::MAX).min(limit.try_into().unwrap_or(usize::MAX));
        let equal_share = settings.starts.map_or(limit, |_| limit / end.max(1) as u64);
        let is_ours = |start: &&Start| start.index < end && start.index % stride == first;
        Self {
            settings,
            stopping,
            stride,
            end,
            share: stopping.per_start.clamp(1, equal_share),
            accepted: Vec::new(),
            awaited: first,
            counts: StartCounts::default(),
            ahead: finished.iter().filter(is_ours).map(|s| (s.index, s.clone())).collect(),
            cut_short: Vec::new(),
            unclaimed: first,
            running: 0,
            stop: (first >= end).then_some(Stop::AllStarts),
        }
    }

    fn record(&mut self, start: Start, is_complete: bool) {
        self.running -= 1;
        if is_complete {
            self.ahead.insert(start.index, start);
        } else {
            self.cut_short.push(start);
        }
    }

    /// Extends the unbroken run as far as it goes, or until it decides the search.
    fn accept(&mut self) {
        while self.stop.is_none() {
            let Some(start) = self.ahead.remove(&self.awaited) else { break };
            self.counts.add(&start);
            self.awaited = self.awaited.saturating_add(self.stride);
            self.stop = self.stop_after(&start);
            self.accepted.push(start);
        }
    }

    fn stop_after(&self, latest: &Start) -> Option<Stop> {
        let Settings { starts, stop_at, .. } = *self.settings;
        if latest.score().reaches(stop_at) {
            Some(Stop::Target)
        } else if self.awaited >= self.end && starts.is_some_and(|starts| starts == self.end) {
            Some(Stop::AllStarts)
        } else if self.awaited >= self.end || self.unspent() == 0 {
            Some(Stop::Budget)
        } else {
            (starts.is_none() && self.counts.is_settled(&self.stopping)).then_some(Stop::Settled)
        }
    }

    fn unspent(&self) -> u64 {
        let limit = self.settings.max_evaluations;
        limit.map_or(u64::MAX, |limit| limit.max(1).saturating_sub(self.counts.evaluations))
    }

    /// The next start to run and its evaluations, if those can be known yet.
    fn claim(&mut self, cutoff: usize) -> Option<(usize, u64)> {
        self.unclaimed = self.unclaimed.max(self.awaited);
        while self.ahead.contains_key(&self.unclaimed) {
            self.unclaimed = self.unclaimed.saturating_add(self.stride);
        }
        let index = self.unclaimed;
        if self.stop.is_some() || index >= self.end.min(cutoff) {
            return None;
        }
        let mut evaluations = self.share;
        if self.settings.max_evaluations.is_some() {
            // A start gets what the earlier ones leave. Near the end of the budget that depends on
            // what the running ones will spend, so it has to wait for them.
            let spent_ahead = self.ahead.range(..index).map(|(_, s)| s.evaluations.max(1));
            let reserved = self.share.saturating_mul(self.running as u64);
            let left =
                self.unspent().saturating_sub(spent_ahead.fold(reserved, u64::saturating_add));
            if left < self.share && index != self.awaited {
                return None;
            }
            evaluations = left.clamp(1, self.share);
        }
        self.unclaimed = index.saturating_add(self.stride);
        self.running += 1;
        Some((index, evaluations))
    }
}
