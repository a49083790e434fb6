//! The record of an unfinished search: a line of JSON for its identity, and one for each start.
//!
//! A start depends only on the identity and its index, so a line that is lost costs only its time.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::identity::Identity;
use super::shard::StartCheck;
use crate::cli::output;
use crate::error::{Error, Result};
use crate::search::Start;
use crate::synthesis::setup::Setup;

pub(crate) const FILE: &str = "starts.jsonl";

/// A write alone survives a kill. Waiting for the disk, which a power cut calls for, would slow
/// short starts if it were done for each.
const SYNC_INTERVAL: Duration = Duration::from_secs(5);

#[derive(Serialize, Deserialize)]
struct Entry<S> {
    /// The time spent on the search so far, over all its runs.
    seconds: f64,
    start: S,
}

/// What earlier runs of a search have done.
#[derive(Default)]
pub(crate) struct Recorded {
    pub starts: Vec<Start>,
    pub seconds: f64,
}

/// What the journal in `folder` holds, if there is one. It must have this `identity`.
pub(crate) fn read(folder: &Path, identity: &Identity, setup: &Setup) -> Result<Option<Recorded>> {
    let path = folder.join(FILE);
    if !path.is_file() {
        return Ok(None);
    }
    let unreadable = |cause| Error::input(format!("cannot read {}: {cause}", path.display()));
    let mut lines = BufReader::new(File::open(&path).map_err(unreadable)?).split(b'\n').peekable();
    let head = lines.next().transpose().map_err(unreadable)?.unwrap_or_default();
    match serde_json::from_slice(&head) {
        Ok(earlier) => identity.check_resumes(&earlier, folder)?,
        Err(_) if lines.peek().is_none() => return Ok(None),
        Err(_) => {
            return Err(Error::input("the first line, which says what was run, is damaged")
                .help("start again with --force in place of --resume")
                .in_file(&path));
        }
    }
    let check = StartCheck::new(setup)?;
    let (mut starts, mut seconds, mut damaged) = (BTreeMap::new(), 0.0_f64, 0_usize);
    for line in lines {
        match serde_json::from_slice::<Entry<Start>>(&line.map_err(unreadable)?) {
            Ok(entry) if check.fault(&entry.start).is_none() => {
                seconds = seconds.max(entry.seconds);
                starts.insert(entry.start.index, entry.start);
            }
            _ => damaged += 1,
        }
    }
    if damaged > 0 {
        let text = format!("torn or damaged records in {}: {damaged}", path.display());
        output::remark("warning", &format!("{text}; those starts will run again"));
    }
    Ok(Some(Recorded { starts: starts.into_values().collect(), seconds }))
}

pub(crate) struct Journal {
    path: PathBuf,
    began: Instant,
    earlier_seconds: f64,
    writer: Mutex<Writer>,
}

struct Writer {
    /// `None` once a write has failed.
    file: Option<File>,
    synced: Instant,
    is_empty: bool,
}

fn push_line(bytes: &mut Vec<u8>, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *bytes, value)?;
    bytes.write_all(b"\n")
}

impl Journal {
    /// Writes the journal afresh with the `earlier` starts, so that no record follows a torn one.
    pub fn begin(folder: &Path, identity: &Identity, earlier: &Recorded) -> Result<Self> {
        let path = folder.join(FILE);
        let failed = |cause| output::cannot_write(&path, &cause);
        let mut bytes = Vec::new();
        push_line(&mut bytes, identity).map_err(failed)?;
        for start in &earlier.starts {
            push_line(&mut bytes, &Entry { seconds: earlier.seconds, start }).map_err(failed)?;
        }
        output::write(&path, &bytes)?;
        let file = Some(File::options().append(true).open(&path).map_err(failed)?);
        let began = Instant::now();
        let writer = Writer { file, synced: began, is_empty: earlier.starts.is_empty() };
        Ok(Self { path, began, earlier_seconds: earlier.seconds, writer: Mutex::new(writer) })
    }

    fn writer(&self) -> MutexGuard<'_, Writer> {
        self.writer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A failure costs only the power to resume, so the search goes on.
    pub fn record(&self, start: &Start) {
        let seconds = self.earlier_seconds + self.began.elapsed().as_secs_f64();
        let mut writer = self.writer();
        if let Err(cause) = writer.append(&Entry { seconds, start }) {
            writer.file = None;
            let error = output::cannot_write(&self.path, &cause);
            output::remark("warning", &format!("{error}; further starts are not recorded"));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.writer().is_empty
    }

    /// Removes the journal. One left behind would only lead to the same result again.
    pub fn end(&self) {
        self.writer().file = None;
        std::fs::remove_file(&self.path).ok();
    }
}

impl Writer {
    fn append(&mut self, entry: &Entry<&Start>) -> io::Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        let mut line = Vec::new();
        push_line(&mut line, entry)?;
        file.write_all(&line)?;
        self.is_empty = false;
        if self.synced.elapsed() >= SYNC_INTERVAL {
            file.sync_data()?;
            self.synced = Instant::now();
        }
        Ok(())
    }
}
