//! Every method that applies to a problem, side by side.

use std::sync::atomic::Ordering;

use serde::Serialize;

use super::Study;
use super::progress::Counter;
use super::solution::Status;
use crate::error::{Error, Result};
use crate::formats::json;
use crate::spec::settings::Method;
use crate::synthesis::baseline::Baseline;

/// The seconds that each method gets if the problem sets no time limit.
const USUAL_SECONDS: f64 = 10.0;

/// The methods that apply to one problem, beside its baseline.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The problem's name.
    pub name: String,
    /// The objective's name.
    pub metric: String,
    /// Whether higher is better.
    pub maximize: bool,
    /// A bound, if any method had one.
    pub baseline: Option<Baseline>,
    /// One for each method, `Auto` first.
    pub methods: Vec<Trial>,
    /// Whether every method was run. It is false after an interruption.
    pub complete: bool,
}

impl Comparison {
    /// The comparison as JSON, as `compare --json` prints it.
    pub fn to_json(&self) -> String {
        json::pretty(self)
    }
}

/// How one method fared.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Trial {
    /// The method that was asked for.
    pub method: Method,
    /// What ran.
    pub ran: String,
    /// How it ended.
    pub status: Status,
    /// The objective's value.
    pub value: f64,
    /// That value less the baseline's.
    pub gap: Option<f64>,
    /// The designs that it evaluated.
    pub evaluations: u64,
    /// The time that it took.
    pub seconds: f64,
    /// Whether the time limit ended it.
    pub timed_out: bool,
}

impl Study {
    /// Solves the problem by each method that applies, one after another. Searches start cold
    /// unless the problem says otherwise, and each gets its time limit, or else 10 seconds.
    /// After a cancellation the methods that have run are returned.
    ///
    /// ```
    /// let problem = beamsmith::Problem::from_ron(
    ///     "Problem(array: Linear(count: 3, spacing: 0.5), vary: [Excitations()],
    ///              objective: Maximize(Directivity))",
    /// )?;
    /// let comparison = beamsmith::Study::new(&problem).starts(1).compare()?;
    /// assert!(comparison.methods.iter().all(|trial| trial.value < 3.0 + 1e-9));
    /// # Ok::<(), beamsmith::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Self::solve`], or if there is no objective or nothing varies.
    pub fn compare(&self) -> Result<Comparison> {
        let mut study = Self { progress: None, ..self.clone() };
        study.extensions.driver = None;
        study.search.time_limit_s.get_or_insert(USUAL_SECONDS);
        let setup = study.setup()?;
        let Some(objective) = setup.criteria.objective.as_ref().filter(|_| setup.varied.anything())
        else {
            let error = Error::input("there are no methods to compare")
                .help("give the problem an `objective` and something to `vary`");
            return Err(self.problem.place(error.field("vary")));
        };
        let mut comparison = Comparison {
            name: self.problem.name().to_owned(),
            metric: objective.metric.name(),
            maximize: objective.sense == crate::search::program::Sense::Maximize,
            baseline: None,
            methods: Vec::new(),
            complete: false,
        };
        let counter = Counter::begin(self.progress.as_ref(), 0, None);
        for method in Method::ALL {
            study.search.method = method;
            study.search.warm_start =
                self.search.warm_start.or((method != Method::Auto).then_some(false));
            if self.cancel.load(Ordering::Relaxed) {
                break;
            }
            let solution = match study.solve() {
                Ok(solution) => solution,
                Err(error) if method == Method::Auto => return Err(error),
                // It does not apply, or the problem is too large for it.
                Err(_) => continue,
            };
            counter.step();
            let bounds =
                |baseline: &Option<Baseline>| baseline.as_ref().map(|baseline| baseline.is_bound);
            if bounds(&solution.baseline) > bounds(&comparison.baseline) {
                comparison.baseline.clone_from(&solution.baseline);
            }
            comparison.methods.push(Trial {
                method,
                status: solution.status,
                value: solution.value(),
                gap: None,
                evaluations: solution.search.evaluations,
                seconds: solution.search.seconds,
                timed_out: solution.search.stopped.as_deref() == Some("time_limit"),
                ran: solution.search.method,
            });
        }
        comparison.complete = !self.cancel.load(Ordering::Relaxed);
        for trial in &mut comparison.methods {
            trial.gap = comparison.baseline.as_ref().map(|baseline| trial.value - baseline.value);
        }
        Ok(comparison)
    }
}
