//! The points of a running sweep, on disk as they end: a line of JSON for the sweep, and one for
//! each point.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::cli::output;
use crate::error::{Error, Result};
use crate::formats::text;
use crate::study::sweep::record::{Sweep, SweepPoint};

pub(crate) const FILE: &str = "sweep-progress.jsonl";

pub(crate) struct Journal {
    path: PathBuf,
    /// `None` once a write has failed: nothing after a torn line could be read.
    file: Option<File>,
}

fn line(value: &impl serde::Serialize) -> std::io::Result<Vec<u8>> {
    let mut line = serde_json::to_vec(value)?;
    line.push(b'\n');
    Ok(line)
}

impl Journal {
    /// Starts the journal in `folder` afresh, with the points that `sweep` already holds.
    pub(crate) fn begin(folder: &Path, sweep: &Sweep) -> Result<Self> {
        let path = folder.join(FILE);
        let failed = |cause| Error::output(format!("cannot write {}: {cause}", path.display()));
        output::write(&path, &line(sweep).map_err(failed)?)?;
        let file = File::options().append(true).open(&path).map_err(failed)?;
        Ok(Self { path, file: Some(file) })
    }

    /// What the journal in `folder` holds, up to any line that a kill left unfinished.
    pub(crate) fn read(folder: &Path) -> Result<Sweep> {
        let path = folder.join(FILE);
        let text = text::read(&path)?;
        let mut lines = text.lines();
        let head = Sweep::from_json(lines.next().unwrap_or_default());
        let mut sweep = head.map_err(|error| error.in_file(&path))?;
        sweep.points.extend(lines.map_while(|line| serde_json::from_str(line).ok()));
        Ok(sweep)
    }

    /// A failure costs only the power to resume, so the sweep goes on.
    pub(crate) fn record(&mut self, point: &SweepPoint) {
        let Some(file) = &mut self.file else { return };
        if let Err(cause) = line(point).and_then(|line| file.write_all(&line)) {
            let path = self.path.display();
            output::remark("warning", &format!("cannot record progress in {path}: {cause}"));
            self.file = None;
        }
    }

    /// Removes the journal, once the sweep is saved. One left behind would only repeat it.
    pub(crate) fn end(self) {
        drop(self.file);
        std::fs::remove_file(self.path).ok();
    }
}
