//! The `merge` command.

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde::Deserialize;

use super::output::Delivery;
use super::solve::MAIN_FILE;
use super::{Ending, running, sweep};
use crate::error::{Error, Result};
use crate::formats::text;
use crate::runs::validate;
use crate::runs::validate::Part;
use crate::search::Control;
use crate::study::Study;
use crate::study::solution::{Solution, Status};
use crate::synthesis::run::Run;
use crate::synthesis::setup::Setup;

/// Join the shards of a search or a sweep into the result that one machine would find
#[derive(clap::Args)]
#[command(after_help = "Example:
  beamsmith solve line.ron --starts 200 --shard 1/2 --out first
  beamsmith solve line.ron --starts 200 --shard 2/2 --out second
  beamsmith merge first second --out result")]
pub(crate) struct Arguments {
    /// Each shard's JSON file or folder, or a folder of shard-1, shard-2, ...
    #[arg(required = true, value_name = "RESULT")]
    results: Vec<PathBuf>,
    #[command(flatten)]
    delivery: Delivery,
}

pub(super) fn run(arguments: &Arguments) -> Result<Ending> {
    let Arguments { results, delivery } = arguments;
    let nested = |path: &PathBuf| Some(shard_folders(path)).filter(|found| !found.is_empty());
    let paths: Vec<_> =
        results.iter().flat_map(|path| nested(path).unwrap_or(vec![path.clone()])).collect();
    if paths.iter().find_map(|path| is_sweep(path)).unwrap_or(false) {
        return sweep::merge(&paths, delivery);
    }
    let parts = validate::call(&paths)?;
    delivery.prepare(MAIN_FILE)?;
    let control = running::control(None, None)?;
    let solution = join(parts, &control)?;
    delivery.solution(&solution, &control)?;
    Ok(solution.status.into())
}

/// The folders `shard-1`, `shard-2`, ... that are in `folder`, in that order.
pub(crate) fn shard_folders(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut numbered: Vec<(usize, PathBuf)> = entries
        .filter_map(|entry| {
            let number = entry.file_name().to_str()?.strip_prefix("shard-")?.parse().ok()?;
            Some((number, entry.path())).filter(|(_, path)| path.is_dir())
        })
        .collect();
    numbered.sort();
    numbered.into_iter().map(|(_, path)| path).collect()
}

/// Whether `path` holds a sweep; `None` if it holds nothing that can be read.
fn is_sweep(path: &Path) -> Option<bool> {
    #[derive(Deserialize)]
    struct Head {
        kind: Option<String>,
    }
    if path.is_dir() {
        return [MAIN_FILE, "sweep.json"].iter().find_map(|name| is_sweep(&path.join(name)));
    }
    // A pipe can be read only once.
    let text = path.is_file().then(|| text::read(path))?.ok()?;
    Some(serde_json::from_str::<Head>(&text).ok()?.kind.as_deref() == Some("sweep"))
}

/// Runs the whole search with every start already finished, so that each decision is the one that
/// a single machine makes.
fn join(mut parts: Vec<Part>, control: &Control) -> Result<Solution> {
    let first = &parts.first().ok_or_else(|| Error::input("there are no shards"))?.solution;
    let had_no_starts = |part: &Part| part.solution.search.stopped.is_none();
    if parts.iter().all(had_no_starts) || first.problem.spec.search.starts.is_none() {
        // There were no starts to divide, so each shard solved the whole problem.
        return parts.swap_remove(0).solution.analyze();
    }
    let setup = Setup::new(&Study::new(&first.problem))?;
    let mut run =
        Run::new(&setup, Control { cancel: control.cancel.clone(), ..Control::default() });
    run.control.deadline = None;
    if parts.iter().any(|part| part.solution.status == Status::Optimal) {
        // An exhaustive search divides its work in its own way, and is short enough to repeat.
        return setup.solve(&run, Instant::now());
    }
    validate::check_starts(&parts, &setup, &run.settings)?;
    let seconds = parts.iter().map(|part| part.solution.search.seconds).sum();
    run.control.finished = parts.into_iter().flat_map(|part| part.shard.starts).collect();
    let mut solution = setup.solve(&run, Instant::now())?;
    solution.search.seconds = seconds;
    Ok(solution)
}
