//! Checks that some results are all the shards of one run, and names each that is not.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::Saved;
use super::identity::Identity;
use crate::error::{Error, Result};
use crate::formats::text;
use crate::limits;
use crate::study::shard::{PROGRAM_VERSION, ShardId};
use crate::study::solution::Solution;
use crate::study::sweep::record::Sweep;

/// `paths`, with each folder of `shard-1`, `shard-2`, ... replaced by those.
pub(crate) fn expand(paths: &[PathBuf]) -> Vec<PathBuf> {
    let nested = |path: &PathBuf| Some(shard_folders(path)).filter(|found| !found.is_empty());
    paths.iter().flat_map(|path| nested(path).unwrap_or(vec![path.clone()])).collect()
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
pub(crate) fn is_sweep(path: &Path) -> Option<bool> {
    #[derive(Deserialize)]
    struct Head {
        kind: Option<String>,
    }
    if path.is_dir() {
        return [Solution::FILE, Sweep::FILE].iter().find_map(|name| is_sweep(&path.join(name)));
    }
    // A pipe can be read only once.
    let text = path.is_file().then(|| text::read(path))?.ok()?;
    Some(serde_json::from_str::<Head>(&text).ok()?.kind.as_deref() == Some("sweep"))
}

/// One shard's result.
pub(crate) struct ShardFile<R> {
    path: PathBuf,
    pub(super) result: R,
    pub(super) shard: ShardId,
    identity: Identity,
}

impl<R: Saved> ShardFile<R> {
    /// The shard at `path`, or what is wrong with it.
    fn load(path: &Path) -> Result<Self, String> {
        let name = path.display();
        let result = R::open(path).map_err(|error| match Self::has_journal(path) {
            true => format!("{name} is unfinished, and has no result yet"),
            false => format!("{name}: {}", error.message()),
        })?;
        let shard = result.shard().ok_or_else(|| {
            format!("{name} is not a shard: it was not made by `{} --shard I/N`", R::COMMAND)
        })?;
        if !(1..=shard.of).contains(&shard.number) || shard.of > limits::STARTS {
            return Err(format!("{name} is damaged: there is no shard {shard}"));
        }
        if let Some(other) = result.program_version().filter(|&other| other != PROGRAM_VERSION) {
            return Err(format!(
                "{name} was run by beamsmith {other}, and this is {PROGRAM_VERSION}"
            ));
        }
        let identity = result.identity().map_err(|error| error.to_string())?;
        Ok(Self { path: path.to_owned(), result, shard, identity })
    }

    /// Whether the run that wrote `path`, a result or its folder, has yet to end.
    fn has_journal(path: &Path) -> bool {
        let folder = if path.ends_with(R::FILE) { path.parent() } else { Some(path) };
        folder.is_some_and(|folder| folder.join(R::JOURNAL).exists())
    }

    fn name(&self) -> String {
        format!("shard {} ({})", self.shard, self.path.display())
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
}

/// The shards in order, at least one, if each is there once, finished, and from the same run.
pub(crate) fn load_shards<R: Saved>(paths: &[PathBuf]) -> Result<Vec<ShardFile<R>>> {
    let mut faults = Vec::new();
    let loaded =
        paths.iter().map(|path| ShardFile::<R>::load(path).map_err(|fault| faults.push(fault)));
    let mut files: Vec<_> = loaded.flatten().collect();
    if let Some(usual) = most_usual(&files) {
        let mut present = BTreeMap::new();
        for file in &files {
            if let Some(mismatch) = file.mismatch(usual) {
                faults.push(mismatch);
            } else if let Some(twin) = present.insert(file.shard.number, file) {
                faults.push(format!("{} is repeated: see {}", file.name(), twin.path.display()));
            } else if !file.result.is_finished() || ShardFile::<R>::has_journal(&file.path) {
                faults.push(format!("{} is unfinished", file.name()));
            }
        }
        faults.extend(missing(present.into_keys(), usual.shard.of));
    }
    faults.extend(paths.is_empty().then(|| "there are no shards".to_owned()));
    let command = R::COMMAND;
    let remedy =
        format!("give each of the shards once; `{command} --resume` finishes an unfinished one");
    refuse(faults, &remedy)?;
    files.sort_by_key(|file| file.shard.number);
    Ok(files)
}

/// The first shard of the run that most of them belong to, so that the odd one gets the blame.
fn most_usual<R: Saved>(files: &[ShardFile<R>]) -> Option<&ShardFile<R>> {
    let mut runs: Vec<(&ShardFile<R>, usize)> = Vec::new();
    for file in files {
        match runs.iter_mut().find(|(first, _)| file.mismatch(first).is_none()) {
            Some((_, count)) => *count += 1,
            None => runs.push((file, 1)),
        }
    }
    runs.into_iter().rev().max_by_key(|&(_, count)| count).map(|(first, _)| first)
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

/// Refuses the shards in whose contents `fault` finds something wrong.
pub(super) fn check_contents<R: Saved>(
    files: &[ShardFile<R>],
    fault: impl Fn(&ShardFile<R>) -> Option<String>,
) -> Result<()> {
    let faults = files
        .iter()
        .filter_map(|file| Some(format!("{} is damaged: {}", file.name(), fault(file)?)));
    refuse(faults.collect(), "run each damaged shard again, with --force")
}

fn refuse(faults: Vec<String>, remedy: &str) -> Result<()> {
    if faults.is_empty() {
        return Ok(());
    }
    Err(Error::input(format!("cannot merge:\n  {}", faults.join("\n  "))).help(remedy))
}
