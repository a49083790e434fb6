//! What the benchmarks need to tell a search's own time from that of its evaluations.

use std::hint::black_box;
use std::time::Instant;

use super::Study;
use crate::error::Result;
use crate::search::Control;
use crate::synthesis::array_problem::ArrayProblem;
use crate::synthesis::multistart as search;
use crate::synthesis::run::Run;

/// Where the time of one search went, less that of reading the clock.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// The whole multistart.
    pub seconds: f64,
    /// The part spent from a point to its design, its field, and the metrics and their gradients.
    pub evaluating_seconds: f64,
}

/// Searches with no warm start. The pool must have one thread.
///
/// # Errors
/// When the parts of the problem do not fit together.
pub fn time_search(study: &Study) -> Result<Timing> {
    const READINGS: u32 = 10_000;
    let setup = study.setup()?;
    let run = Run::new(&setup, Control { timer: Some(Default::default()), ..Control::default() });
    let (program, (strategy, _)) = (ArrayProblem::new(&setup, &[])?, search::strategy(&setup));

    let began = Instant::now();
    (0..READINGS).for_each(|_| _ = black_box(Instant::now()));
    let reading = began.elapsed().as_secs_f64() / f64::from(READINGS);

    let began = Instant::now();
    black_box(crate::search::run(&program, &strategy, &run.settings, &run.control));
    let whole = began.elapsed().as_secs_f64();
    let [nanoseconds, calls] = run.control.timer.unwrap_or_default().map(|n| n.into_inner() as f64);
    // Of the two readings around a call, the time of one falls between them.
    let clock = reading * calls;
    Ok(Timing { seconds: whole - 2.0 * clock, evaluating_seconds: 1e-9 * nanoseconds - clock })
}
