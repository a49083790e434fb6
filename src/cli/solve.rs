//! The `solve` command.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::output::Delivery;
use super::running::{self, SearchOptions};
use super::{Ending, input, summary};
use crate::error::Result;
use crate::search::{Control, Start};
use crate::study::route::Run;
use crate::study::setup::Setup;

/// Find the best design for a problem
#[derive(clap::Args)]
#[command(after_help = "Example:\n  beamsmith solve line.ron --out result")]
pub(super) struct Arguments {
    /// The problem file
    file: PathBuf,
    #[command(flatten)]
    delivery: Delivery,
    #[command(flatten)]
    search: SearchOptions,
}

/// Reads `I/N` as `(I, N)`, with I counted from 1.
pub(super) fn shard(text: &str) -> std::result::Result<(usize, usize), String> {
    let most = crate::limits::STARTS;
    text.split_once('/')
        .and_then(|(number, of)| number.trim().parse().ok().zip(of.trim().parse().ok()))
        .filter(|&(number, of)| (1..=of).contains(&number) && of <= most)
        .ok_or_else(|| format!("give I/N, such as 2/8, with I from 1 to N and N at most {most}"))
}

pub(super) fn run(arguments: &Arguments) -> Result<Ending> {
    let problem = input::problem(&arguments.file)?;
    let began = Instant::now();
    let setup = Setup::new(&arguments.search.study(&problem))?;
    arguments.delivery.prepare("result.json")?;
    let cancel = running::begin(arguments.search.threads)?;
    let bar = running::progress(setup.problem.spec.search.starts, "starts");
    let (watched, aim, best) = (bar.clone(), setup.criteria.aim.clone(), Mutex::new(f64::INFINITY));
    let on_start = move |start: &Start| {
        watched.inc(1);
        let mut best = best.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(aim) = aim.as_ref().filter(|_| start.is_feasible() && start.cost < *best) {
            *best = start.cost;
            watched.set_message(format!("best {}", summary::number(aim.value_of(start.cost))));
        }
    };
    let run = Run::new(
        &setup,
        Control { cancel, on_start: Some(Box::new(on_start)), ..Control::default() },
    );
    let solution = setup.solve(&run, began);
    bar.finish_and_clear();
    let solution = solution?;
    arguments.delivery.solution(&solution)?;
    Ok(solution.status.into())
}
