//! Splits a sweep among machines and runs, and joins it again.

use std::collections::BTreeMap;

use crate::error::{Error, Result};
use crate::study::sweep::Sweeper;
use crate::study::sweep::plan::Plan;
use crate::study::sweep::record::{PointStatus, Share, Sweep};

/// The points that pass their designs on, one to the next. Shards take whole chains, so no
/// result depends on how many shards there are.
const CHAIN: usize = 4;

pub(crate) const RELEASE: &str = env!("CARGO_PKG_VERSION");
const UNKNOWN_RELEASE: &str = "some points were solved by a release that did not record its \
    version, and may differ from those that this one gives";

/// How the release that ran `sweep` differs from this one, if it is known to.
fn other_release(sweep: &Sweep) -> Option<String> {
    let theirs = sweep.program_version.as_deref().filter(|&theirs| theirs != RELEASE)?;
    Some(format!("was run by beamsmith {theirs}, and this is {RELEASE}"))
}

/// Whether any of its points come from a release that recorded no version.
fn has_unknown_release(sweep: &Sweep) -> bool {
    (sweep.program_version.is_none() && !sweep.points.is_empty())
        || sweep.warnings.iter().any(|warning| warning == UNKNOWN_RELEASE)
}

pub(crate) fn begins_chain(number: usize) -> bool {
    (number - 1).is_multiple_of(CHAIN)
}

/// The numbers of the points that `shard` solves, out of `count`.
pub(crate) fn numbers(count: usize, shard: Option<Share>) -> Vec<usize> {
    let is_own = |number: &usize| {
        shard.is_none_or(|shard| (number - 1) / CHAIN % shard.of + 1 == shard.number)
    };
    (1..=count).filter(is_own).collect()
}

impl Sweeper {
    /// Takes over the points that an `earlier` run of the same sweep finished.
    pub(crate) fn resume(&mut self, earlier: Sweep) -> Result<()> {
        let changed = if let Some(release) = other_release(&earlier) {
            Some(format!("it {release}"))
        } else if earlier.problem != self.record.problem {
            Some("the problem, its sweep or its search settings have changed".to_owned())
        } else {
            (earlier.shard != self.record.shard).then(|| "it was another shard".to_owned())
        };
        if let Some(cause) = changed {
            return Err(Error::input(format!("cannot resume the sweep in this folder: {cause}"))
                .help("run it as before, or pass --force without --resume to start again"));
        }
        if has_unknown_release(&earlier) {
            self.record.warnings.push(UNKNOWN_RELEASE.to_owned());
        }
        let values = &self.plan.values;
        let done =
            earlier.points.into_iter().zip(self.remaining()).take_while(|(point, number)| {
                (point.number, point.at) == (*number, values[number - 1])
                    && point.status != PointStatus::Interrupted
            });
        self.record.points = done.map(|(point, _)| point).collect();
        Ok(())
    }
}

/// Joins shards, each with the name of its file, into the sweep that one machine gives.
pub(crate) fn merge(shards: Vec<(String, Sweep)>) -> Result<Sweep> {
    let refuse = |message: String, help: &str| Err(Error::input(message).help(help));
    let Some((first_name, first)) = shards.first() else {
        return refuse("there is nothing to merge".to_owned(), "name the shards' results");
    };
    let values = Plan::new(&first.problem)?.values;
    let of = first.shard.map_or(1, |shard| shard.of);
    let mut names = BTreeMap::new();
    for (name, sweep) in &shards {
        let Some(shard) = sweep.shard.filter(|shard| (1..=shard.of).contains(&shard.number)) else {
            return refuse(
                format!("{name} is not a shard"),
                "merge the results of `sweep --shard I/N`",
            );
        };
        let (number, expected) = (shard.number, numbers(values.len(), Some(shard)));
        if let Some(release) = other_release(sweep) {
            return refuse(
                format!("{name} {release}"),
                "run and merge every shard with one release",
            );
        }
        if sweep.problem != first.problem {
            let message = format!("{name} is from another problem than {first_name}");
            return refuse(message, "give every shard the same problem, sweep and search settings");
        }
        if shard.of != of {
            let message =
                format!("{name} is one of {} shards, but {first_name} is one of {of}", shard.of);
            return refuse(message, "give every shard the same N in --shard I/N");
        }
        if let Some(earlier) = names.insert(number, name) {
            let message = format!("shard {number}/{of} is repeated: it is in {earlier} and {name}");
            return refuse(message, "name each shard once");
        }
        let held = sweep.points.iter().map(|point| (point.number, point.at));
        if !sweep.complete || !held.eq(expected.iter().map(|&n| (n, values[n - 1]))) {
            let message = format!("shard {number}/{of} in {name} is unfinished");
            return refuse(message, "run it again with --resume");
        }
    }
    if names.len() < of {
        return refuse(missing(&names, of), "run the missing shards, and name them all");
    }
    let mut whole = Sweep { shard: None, points: Vec::new(), ..first.clone() };
    whole.program_version = shards.iter().find_map(|(_, sweep)| sweep.program_version.clone());
    whole.warnings.retain(|warning| warning != UNKNOWN_RELEASE);
    if whole.program_version.is_some() && shards.iter().any(|(_, sweep)| has_unknown_release(sweep))
    {
        whole.warnings.push(UNKNOWN_RELEASE.to_owned());
    }
    whole.points.extend(shards.into_iter().flat_map(|(_, sweep)| sweep.points));
    whole.points.sort_by_key(|point| point.number);
    Ok(whole)
}

fn missing(present: &BTreeMap<usize, &String>, of: usize) -> String {
    const MOST_NAMED: usize = 20;
    let absent = (1..=of).filter(|number| !present.contains_key(number)).take(MOST_NAMED);
    let list = absent.map(|number| format!("{number}/{of}")).collect::<Vec<_>>().join(", ");
    match of - present.len() {
        1 => format!("shard {list} is missing"),
        count if count <= MOST_NAMED => format!("shards {list} are missing"),
        count => format!("shards {list} and {} more are missing", count - MOST_NAMED),
    }
}
