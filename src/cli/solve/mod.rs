//! The `solve` command.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use indicatif::ProgressBar;

use super::output::{self, Delivery};
use super::running::{self, SearchOptions};
use super::{Ending, input, summary};
use crate::error::{Error, Result};
use crate::runs::identity::Identity;
use crate::runs::journal::{Journal, Recorded};
use crate::runs::{journal, shard};
use crate::search::{Control, Start};
use crate::study::route::Route;
use crate::study::solution::{Solution, Status};
use crate::synthesis::run::Run;
use crate::synthesis::setup::Setup;

pub(crate) const MAIN_FILE: &str = "result.json";

/// Find the best design for a problem
#[derive(clap::Args)]
#[command(after_help = "Example:\n  beamsmith solve line.ron --out result")]
pub(crate) struct Arguments {
    /// The problem file
    file: PathBuf,
    #[command(flatten)]
    delivery: Delivery,
    /// Go on from the starts that an earlier run finished in the --out folder
    #[arg(long, requires = "out", conflicts_with = "force")]
    resume: bool,
    /// Run share I of N of the starts, for `merge` to join; I counts from 1
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<(usize, usize)>,
    #[command(flatten)]
    search: SearchOptions,
}

/// Reads `I/N` as `(I, N)`, with I counted from 1.
pub(crate) fn shard(text: &str) -> std::result::Result<(usize, usize), String> {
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
    // Whatever can be refused is refused before an earlier record is touched.
    if arguments.delivery.out.is_some() || arguments.shard.is_some() {
        let route = Route::choose(&setup).map_err(|error| setup.problem.place(error))?;
        arguments.shard.map_or(Ok(()), |(_, of)| shard::check_divisible(&setup, route, of))?;
    }
    let cancel = running::begin(arguments.search.threads)?;
    let (journal, earlier) = match &arguments.delivery.out {
        None => (None, Recorded::default()),
        Some(folder) => {
            let identity = Identity::new(&setup.problem, arguments.shard)?;
            match inspect(arguments, folder, &setup, &identity)? {
                Held::Complete(solution) => return repeat(&solution, arguments.delivery.json),
                Held::Starts(earlier) => {
                    (Some(Arc::new(Journal::begin(folder, &identity, &earlier)?)), earlier)
                }
            }
        }
    };
    let mut run = Run::new(&setup, Control { cancel, ..Control::default() });
    run.settings.shard =
        run.settings.starts.and(arguments.shard).map(|(number, of)| (number - 1, of));
    run.control.finished = earlier.starts;
    let mut solution = search(&setup, &mut run, journal.clone(), began).inspect_err(|_| {
        journal.iter().filter(|journal| journal.is_empty()).for_each(|journal| journal.end());
    })?;
    let unfinished = was_cut_short(&solution);
    solution.search.seconds += earlier.seconds;
    if let Some(shard) = arguments.shard {
        shard::mark(&mut solution, shard);
    }
    arguments.delivery.solution(&solution, &run.control)?;
    match journal {
        Some(_) if unfinished => output::remark("note", &"to go on, run again with --resume"),
        Some(journal) => journal.end(),
        None => {}
    }
    Ok(ending(&solution))
}

/// What an earlier run left in the folder.
enum Held {
    Complete(Box<Solution>),
    Starts(Recorded),
}

/// Claims the folder, and takes what it holds if the arguments ask for that.
fn inspect(
    arguments: &Arguments,
    folder: &Path,
    setup: &Setup,
    identity: &Identity,
) -> Result<Held> {
    output::claim(folder)?;
    if !arguments.resume {
        if folder.join(journal::FILE).exists() && !arguments.delivery.force {
            return Err(Error::input(format!("{} holds an unfinished run", folder.display()))
                .help("pass --resume to go on with it, or --force to start again"));
        }
        arguments.delivery.prepare(MAIN_FILE)?;
        return Ok(Held::Starts(Recorded::default()));
    }
    // A result beside a journal is only the best so far, or is one that --force will replace.
    if let Some(recorded) = journal::read(folder, identity, setup)? {
        let count = recorded.starts.len();
        output::remark("note", &format!("resuming; finished starts on record: {count}"));
        return Ok(Held::Starts(recorded));
    }
    if folder.join(MAIN_FILE).exists() {
        let solution = input::solution(folder)?;
        let shard = solution.search.shard.as_ref().map(|shard| (shard.number, shard.of));
        identity.check_resumes(&Identity::new(&solution.problem, shard)?, folder)?;
        if !was_cut_short(&solution) {
            return Ok(Held::Complete(Box::new(solution)));
        }
    }
    Ok(Held::Starts(Recorded::default()))
}

/// Whether a signal or the time limit ended the search.
pub(crate) fn was_cut_short(solution: &Solution) -> bool {
    solution.status == Status::Interrupted
        || matches!(solution.search.stopped.as_deref(), Some("time_limit" | "cancelled"))
}

/// Prints a saved result, and leaves its files alone.
fn repeat(solution: &Solution, json: bool) -> Result<Ending> {
    output::remark("note", &"this run is already complete");
    Delivery { json, out: None, force: false }.solution(solution, &Control::default())?;
    Ok(ending(solution))
}

/// A shard with no starts to run has not failed to find a design.
fn ending(solution: &Solution) -> Ending {
    if shard::is_idle(solution) { Ending::Done } else { solution.status.into() }
}

/// Solves, showing and recording each start as it ends.
fn search(
    setup: &Setup,
    run: &mut Run,
    journal: Option<Arc<Journal>>,
    began: Instant,
) -> Result<Solution> {
    let (first, stride) = run.settings.shard.unwrap_or((0, 1));
    let steps = run.settings.starts.map(|starts| (first..starts).step_by(stride).len());
    let bar = running::progress(steps, "starts");
    let show = watcher(bar.clone(), setup);
    run.control.finished.iter().for_each(&show);
    run.control.on_start = Some(Box::new(move |start| {
        journal.iter().for_each(|journal| journal.record(start));
        show(start);
    }));
    let solution = setup.solve(run, began);
    bar.finish_and_clear();
    solution
}

/// Counts starts on `bar`, beside the best value among them.
fn watcher(bar: ProgressBar, setup: &Setup) -> impl Fn(&Start) + Send + Sync + use<> {
    let (objective, best) = (setup.criteria.objective.clone(), Mutex::new(f64::INFINITY));
    move |start| {
        bar.inc(1);
        let mut best = best.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(objective) =
            objective.as_ref().filter(|_| start.is_feasible() && start.cost < *best)
        {
            *best = start.cost;
            bar.set_message(format!("best {}", summary::number(objective.value_of(start.cost))));
        }
    }
}
