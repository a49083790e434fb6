//! Checks that some results are all the shards of one search, and names each that is not.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::identity::Identity;
use super::journal;
use super::shard::StartCheck;
use crate::cli::input;
use crate::cli::solve::was_cut_short;
use crate::error::{Error, Result};
use crate::limits;
use crate::search::{Settings, Start};
use crate::study::solution::{Shard, Solution};
use crate::synthesis::setup::Setup;

/// One shard's result.
pub(crate) struct Part {
    path: PathBuf,
    /// Without its shard.
    pub solution: Solution,
    pub shard: Shard,
    identity: Identity,
}

impl Part {
    /// The shard at `path`, or what is wrong with it.
    fn load(path: &Path) -> std::result::Result<Self, String> {
        let name = path.display();
        let mut solution = input::solution(path).map_err(|error| match has_journal(path) {
            true => format!("{name} is unfinished, and has no result yet"),
            false => format!("{name}: {}", error.message()),
        })?;
        let shard = solution.search.shard.take().ok_or_else(|| {
            format!("{name} is not a shard: it was not made by `solve --shard I/N`")
        })?;
        let Shard { number, of, .. } = shard;
        if !(1..=of).contains(&number) || of > limits::STARTS {
            return Err(format!("{name} is damaged: there is no shard {number}/{of}"));
        }
        let (theirs, ours) = (&shard.program_version, env!("CARGO_PKG_VERSION"));
        if theirs != ours {
            return Err(format!("{name} was run by beamsmith {theirs}, and this is {ours}"));
        }
        let identity = Identity::new(&solution.problem, None).map_err(|error| error.to_string())?;
        Ok(Self { path: path.to_owned(), solution, shard, identity })
    }

    fn name(&self) -> String {
        format!("shard {}/{} ({})", self.shard.number, self.shard.of, self.path.display())
    }

    /// How this fails to belong with `other`, if it does.
    fn mismatch(&self, other: &Self) -> Option<String> {
        let (name, other_name) = (self.name(), other.name());
        match self.identity.differences(&other.identity) {
            Some(how) => Some(format!("{name} is from another problem than {other_name}: {how}")),
            None => (self.shard.of != other.shard.of)
                .then(|| format!("{name} is from another division into shards than {other_name}")),
        }
    }

    /// What is wrong with its starts, if anything.
    fn fault(&self, check: &StartCheck, settings: &Settings) -> Option<String> {
        let Shard { number, of, starts, .. } = &self.shard;
        if let Some(fault) = starts.iter().find_map(|start| check.fault(start)) {
            return Some(fault);
        }
        // Each start needs an evaluation.
        let affordable = settings.max_evaluations.and_then(|most| most.try_into().ok());
        let end = settings.starts?.min(affordable.unwrap_or(usize::MAX));
        let mut due = (number - 1..end).step_by(*of);
        if let Some(stray) = starts.iter().find(|start| due.next() != Some(start.index)) {
            return Some(format!("start {} is out of place", stray.index));
        }
        let ends_search = |start: &Start| {
            start.is_feasible() && settings.stop_at.is_some_and(|target| start.cost <= target)
        };
        let lacking = due.next().filter(|_| !starts.last().is_some_and(ends_search));
        lacking.map(|index| format!("start {index} is missing"))
    }
}

/// Whether the run that wrote `path`, a folder or its result.json, has yet to end.
fn has_journal(path: &Path) -> bool {
    let folder =
        if path.ends_with(crate::cli::solve::MAIN_FILE) { path.parent() } else { Some(path) };
    folder.is_some_and(|folder| folder.join(journal::FILE).exists())
}

/// The shards in order, if each is there once, finished, and from the same search.
pub(crate) fn call(paths: &[PathBuf]) -> Result<Vec<Part>> {
    let mut faults = Vec::new();
    let loaded = paths.iter().map(|path| Part::load(path).map_err(|fault| faults.push(fault)));
    let mut parts: Vec<_> = loaded.flatten().collect();
    if let Some(usual) = most_usual(&parts) {
        let mut present: BTreeMap<usize, &Part> = BTreeMap::new();
        for part in &parts {
            if let Some(mismatch) = part.mismatch(usual) {
                faults.push(mismatch);
            } else if let Some(twin) = present.insert(part.shard.number, part) {
                faults.push(format!("{} is repeated: see {}", part.name(), twin.path.display()));
            } else if was_cut_short(&part.solution) || has_journal(&part.path) {
                faults.push(format!("{} is unfinished", part.name()));
            }
        }
        faults.extend(missing(present.into_keys(), usual.shard.of));
    }
    refuse(faults, "give each of the shards once; `solve --resume` finishes an unfinished one")?;
    parts.sort_by_key(|part| part.shard.number);
    Ok(parts)
}

/// The first shard of the search that most of them belong to, so that the odd one gets the blame.
fn most_usual(parts: &[Part]) -> Option<&Part> {
    let mut searches: Vec<(&Part, usize)> = Vec::new();
    for part in parts {
        match searches.iter_mut().find(|(first, _)| part.mismatch(first).is_none()) {
            Some((_, count)) => *count += 1,
            None => searches.push((part, 1)),
        }
    }
    searches.into_iter().rev().max_by_key(|&(_, count)| count).map(|(first, _)| first)
}

/// A complaint for each gap in the rising numbers that are `present`.
fn missing(present: impl Iterator<Item = usize>, of: usize) -> Vec<String> {
    const LISTED: usize = 4;
    let (mut gaps, mut next) = (Vec::new(), 1);
    for number in present.chain([of + 1]) {
        if number - next <= LISTED {
            gaps.extend((next..number).map(|absent| format!("shard {absent}/{of} is missing")));
        } else {
            gaps.push(format!("shards {next}/{of} to {}/{of} are missing", number - 1));
        }
        next = number + 1;
    }
    gaps
}

/// Refuses shards that do not hold exactly the starts that fell to them.
pub(crate) fn check_starts(parts: &[Part], setup: &Setup, settings: &Settings) -> Result<()> {
    let check = StartCheck::new(setup)?;
    let faults = parts.iter().filter_map(|part| {
        Some(format!("{} is damaged: {}", part.name(), part.fault(&check, settings)?))
    });
    refuse(faults.collect(), "solve each damaged shard again, with --force")
}

fn refuse(faults: Vec<String>, remedy: &str) -> Result<()> {
    if faults.is_empty() {
        return Ok(());
    }
    Err(Error::input(format!("cannot merge:\n  {}", faults.join("\n  "))).help(remedy))
}
