//! What must stay the same for two runs to be parts of one search or sweep.

use std::collections::BTreeSet;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::error::{Error, Result};
use crate::formats::json;
use crate::problem::Problem;
use crate::study::shard::{PROGRAM_VERSION, ShardId};

/// Everything that decides what a run finds: the problem's fields with its tables written out, its
/// search settings, the shard and the program's version. A name decides nothing, and nor does the
/// time limit of a search, because a start that it cuts short is not kept.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Identity(Map<String, Value>);

impl Identity {
    pub fn new(problem: &Problem) -> Result<Self> {
        let mut fields: Map<String, Value> =
            json::read(&json::line(problem)).map_err(|cause| Error::output(cause.to_string()))?;
        if let Some(Value::Object(search)) = fields.remove("search") {
            fields.extend(search);
        }
        fields.retain(|name, _| name != "name" && name != "time_limit_s");
        // Spelt out, because a problem leaves out its defaults.
        let search = &problem.spec.search;
        fields.insert("seed".into(), search.seed.into());
        fields.insert("method".into(), format!("{:?}", search.method).into());
        Ok(Self(fields).of_version(Some(PROGRAM_VERSION)))
    }

    /// Sets a field, if there is a `value`.
    pub(super) fn with(mut self, name: &str, value: Option<impl Into<Value>>) -> Self {
        self.0.extend(value.map(|value| (name.to_owned(), value.into())));
        self
    }

    pub(super) fn of_shard(self, shard: Option<ShardId>) -> Self {
        self.with("shard", shard.map(|shard| shard.to_string()))
    }

    pub(super) fn of_version(self, version: Option<&str>) -> Self {
        self.with("program version", version)
    }

    /// How this differs from `other`, in words, if it does.
    pub fn differences(&self, other: &Self) -> Option<String> {
        let names: BTreeSet<_> = self.0.keys().chain(other.0.keys()).collect();
        let changed = names.into_iter().filter(|&name| self.0.get(name) != other.0.get(name));
        let phrases: Vec<_> = changed
            .map(|name| match self.brief(name).zip(other.brief(name)) {
                Some((ours, theirs)) => format!("`{name}` is {ours}, not {theirs}"),
                None => format!("`{name}` differs"),
            })
            .collect();
        (!phrases.is_empty()).then(|| phrases.join("; "))
    }

    /// A field's value, unless it is a list or a record.
    fn brief(&self, name: &str) -> Option<String> {
        match self.0.get(name) {
            None => Some("unset".to_owned()),
            Some(Value::Array(_) | Value::Object(_)) => None,
            Some(Value::String(text)) => Some(text.clone()),
            Some(value) => Some(value.to_string()),
        }
    }

    /// Refuses to go on from the `earlier` run in `folder` if anything has changed.
    pub(super) fn check_resumes(&self, earlier: &Self, folder: &Path) -> Result<()> {
        let Some(changes) = self.differences(earlier) else { return Ok(()) };
        let folder = folder.display();
        Err(Error::input(format!("cannot resume {folder}, as the run has changed: {changes}"))
            .help("undo the change, choose another folder, or start again with --force in place of --resume"))
    }
}
