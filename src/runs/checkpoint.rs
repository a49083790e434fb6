//! A run's result folder: what an earlier run left there, and the journal of this one.

use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;

use super::journal::{self, Contents, Journal};
use super::{Saved, folder};
use crate::error::{Error, Result};

pub(crate) struct Checkpoint {
    pub(super) folder: PathBuf,
    resume: bool,
    force: bool,
    journal: Option<Arc<Journal>>,
    warnings: Vec<String>,
}

/// What there is to resume from.
pub(super) enum Earlier<R: Saved> {
    Nothing,
    Journal(Contents<R>),
    Result(R),
}

impl Checkpoint {
    /// Without `resume` or `force`, a folder that holds an earlier run is refused.
    pub fn new(folder: PathBuf, resume: bool, force: bool) -> Self {
        Self { folder, resume, force, journal: None, warnings: Vec::new() }
    }

    /// Locks the folder, and reads what it holds if the run is to be resumed.
    pub(super) fn open<R: Saved>(&mut self) -> Result<Earlier<R>> {
        self.warnings.extend(folder::lock(&self.folder)?);
        let (journal, result) = (self.folder.join(R::JOURNAL), self.folder.join(R::FILE));
        if !self.resume {
            if journal.exists() && !self.force {
                let (folder, name) = (self.folder.display(), R::JOURNAL);
                let cause = format!("{folder} holds an unfinished run: {name} already exists");
                return Err(Error::input(cause)
                    .help("pass --resume to go on with it, or --force to start again"));
            }
            return folder::keep_existing(&result, self.force).map(|()| Earlier::Nothing);
        }
        // A result beside a journal is only the best so far, or is one that --force will replace.
        Ok(match journal::read(&journal)? {
            Some(contents) => Earlier::Journal(contents),
            None if result.exists() => Earlier::Result(R::open(&result)?),
            None => Earlier::Nothing,
        })
    }

    /// The entries that could be read and are `sound`, with a warning of any others.
    pub(super) fn sound_entries<R: Saved>(
        &mut self,
        entries: Vec<Option<R::Entry>>,
        sound: impl Fn(&R::Entry) -> bool,
    ) -> Vec<R::Entry> {
        let count = entries.len();
        let kept: Vec<_> = entries.into_iter().flatten().filter(sound).collect();
        if kept.len() < count {
            let (path, damaged) = (self.folder.join(R::JOURNAL), count - kept.len());
            self.warnings.push(format!(
                "torn or damaged records in {}: {damaged}; their work will be done again",
                path.display()
            ));
        }
        kept
    }

    pub(super) fn begin<R: Saved>(
        &mut self,
        head: &impl Serialize,
        earlier: &[impl Serialize],
    ) -> Result<Arc<Journal>> {
        let journal = Journal::begin(self.folder.join(R::JOURNAL), head, earlier)?;
        Ok(Arc::clone(self.journal.insert(Arc::new(journal))))
    }

    /// The warnings since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let failure = self.journal.as_ref().and_then(|journal| journal.take_failure());
        self.warnings.extend(failure.map(|error| format!("{error}; later work was not recorded")));
        std::mem::take(&mut self.warnings)
    }

    /// Removes the journal, once a finished result is saved.
    pub fn finish(self) {
        self.journal.iter().for_each(|journal| journal.remove());
    }
}
