//! One shard's share of the starts, and the check on starts that come back from a file.

use crate::error::{Error, Result};
use crate::limits;
use crate::search::Start;
use crate::search::program::Variable;
use crate::study::route::Route;
use crate::study::solution::{Shard, Solution};
use crate::synthesis::array_problem::ArrayProblem;
use crate::synthesis::setup::Setup;

/// Whether the route is a search from many starts.
pub(crate) fn has_starts(route: Route) -> bool {
    matches!(route, Route::Search | Route::Discrete | Route::Perturbation)
}

/// Refuses a search that cannot be divided into `shards` and joined again.
pub(crate) fn check_divisible(setup: &Setup, route: Route, shards: usize) -> Result<()> {
    /// A number on a line of its own in a result.
    const LINE_BYTES: u64 = 40;
    if !has_starts(route) {
        return Ok(());
    }
    let Some(starts) = setup.problem.spec.search.starts else {
        return Err(Error::input("shards need a number of starts to divide").help(
            "pass --starts, the total over all shards, or set `starts` in the problem's `search`",
        ));
    };
    // Half of a readable file is left for the design and the problem.
    let lines = StartCheck::new(setup)?.variables.len() as u64 + 6;
    let most = (limits::FILE_BYTES / 2 / (LINE_BYTES * lines)).max(1) as usize;
    if starts.div_ceil(shards) > most {
        return Err(Error::input(format!("a shard of this problem holds at most {most} starts"))
            .help(format!("use at least {} shards", starts.div_ceil(most))));
    }
    Ok(())
}

/// Makes `solution` the result of shard `number` of `of`.
pub(crate) fn mark(solution: &mut Solution, (number, of): (usize, usize)) {
    let starts = std::mem::take(&mut solution.search.finished);
    solution.search.shard =
        Some(Shard { number, of, program_version: env!("CARGO_PKG_VERSION").to_owned(), starts });
    if is_idle(solution) {
        let idle = format!("shard {number}/{of} has no starts to run, so nothing was searched");
        solution.warnings.push(idle + "; `merge` still needs it");
    }
}

/// Whether this is a shard that was left without starts, because there are more shards than those.
pub(crate) fn is_idle(solution: &Solution) -> bool {
    let search = &solution.search;
    search.stopped.as_deref() == Some("all_starts")
        && search.shard.as_ref().is_some_and(|shard| shard.starts.is_empty())
}

/// Tells whether a start that was read from a file can have come from a problem's search.
pub(crate) struct StartCheck {
    variables: Vec<Variable>,
    starts: usize,
}

impl StartCheck {
    pub fn new(setup: &Setup) -> Result<Self> {
        let variables = match Route::choose(setup)? {
            Route::Search => ArrayProblem::new(setup, &[])?.space.variables,
            _ => setup.space.variables.clone(),
        };
        Ok(Self { variables, starts: setup.problem.spec.search.starts.unwrap_or(usize::MAX) })
    }

    /// What is wrong with `start`, if anything.
    pub fn fault(&self, start: &Start) -> Option<String> {
        let (index, found, wanted) = (start.index, start.point.len(), self.variables.len());
        let within = |(value, variable): (&f64, &Variable)| {
            // A constraint may be broken a little, and rounding may pass a limit.
            let slack = variable.scale.abs();
            value.is_finite() && (variable.low - slack..=variable.high + slack).contains(value)
        };
        if index >= self.starts {
            Some(format!("start {index} is out of range for {} starts", self.starts))
        } else if found != wanted {
            Some(format!("start {index} has {found} values for {wanted} variables"))
        } else if start.cost.is_finite() && !start.point.iter().zip(&self.variables).all(within) {
            Some(format!("start {index} has a value outside the limits of its variable"))
        } else {
            None
        }
    }
}
