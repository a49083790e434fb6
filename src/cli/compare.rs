//! The `compare` command.

use std::path::PathBuf;

use super::output::Delivery;
use super::running::{self, SearchOptions};
use super::{Ending, input, summary};
use crate::error::{Error, Result};
use crate::study::solution::Status;

/// Solve a problem by each method that applies, beside the analytic optimum or bound
#[derive(clap::Args)]
#[command(
    mut_arg("method", |argument| argument.hide(true)),
    mut_arg("time_limit", |argument| argument.help("The time that each method gets [default: 10]")),
    after_help = "Example:\n  beamsmith compare line.ron --time-limit 2"
)]
pub(super) struct Arguments {
    /// The problem file
    file: PathBuf,
    #[command(flatten)]
    delivery: Delivery,
    #[command(flatten)]
    search: SearchOptions,
}

pub(super) fn run(arguments: &Arguments) -> Result<Ending> {
    const MAIN_FILE: &str = "compare.json";
    if arguments.search.method.is_some() {
        return Err(
            Error::input("`compare` runs every method").help("remove --method, or use `solve`")
        );
    }
    let study = arguments.search.study(&input::problem(&arguments.file)?);
    arguments.delivery.prepare(MAIN_FILE)?;
    let cancel = running::begin(arguments.search.threads)?;
    let bar = running::progress(None, "methods");
    let comparison = study.cancel_on(cancel.clone()).compare_watched(|| bar.inc(1));
    bar.finish_and_clear();
    let comparison = comparison?;
    arguments.delivery.deliver(
        &comparison,
        MAIN_FILE,
        || summary::comparison(&comparison),
        || crate::report::comparison::files(&comparison),
    )?;
    Ok(if cancel.load(std::sync::atomic::Ordering::Relaxed) {
        Ending::Interrupted
    } else if comparison.methods.iter().all(|trial| trial.status == Status::Infeasible) {
        Ending::Infeasible
    } else {
        Ending::Done
    })
}
