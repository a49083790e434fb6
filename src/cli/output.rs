//! Standard output, standard error and result folders.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use super::summary;
use crate::error::{Error, Result};
use crate::study::solution::Solution;

/// Files by name, with their contents.
pub(super) type Files = Vec<(String, Vec<u8>)>;

/// Writes to standard output. A reader that has gone away is no error.
pub(super) fn print(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::output(format!("cannot write the output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub(super) fn json(value: &impl serde::Serialize) -> Result<String> {
    let text =
        serde_json::to_string_pretty(value).map_err(|cause| Error::output(cause.to_string()))?;
    Ok(text + "\n")
}

/// Writes `kind: text` to standard error, where a failure could not be reported.
pub(super) fn remark(kind: &str, text: &impl Display) {
    let harmless = |c: char| if c.is_control() && c != '\n' { ' ' } else { c };
    let text: String = text.to_string().chars().map(harmless).collect();
    writeln!(io::stderr().lock(), "{kind}: {text}").ok();
}

pub(super) fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| remark("warning", warning));
}

/// Whether standard output is a terminal that wants colour.
pub(super) fn in_colour() -> bool {
    let set = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty());
    io::stdout().is_terminal()
        && set("NO_COLOR").is_none()
        && set("TERM").is_none_or(|term| term != "dumb")
}

/// Where and how a command gives its result.
#[derive(clap::Args)]
pub(super) struct Delivery {
    /// Print JSON in place of the summary
    #[arg(long)]
    pub json: bool,
    /// Also write the result, its tables, its plots and an HTML report to this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace a result that is already in that folder
    #[arg(long, requires = "out")]
    pub force: bool,
}

impl Delivery {
    /// Makes the folder, and refuses one that already holds `main_file`. Call it before any long work.
    pub(super) fn prepare(&self, main_file: &str) -> Result<()> {
        let Some(folder) = &self.out else { return Ok(()) };
        keep_existing(&folder.join(main_file), self.force)?;
        std::fs::create_dir_all(folder).map_err(|cause| cannot_write(folder, &cause))
    }

    /// Saves `value` as `main_file` and then the other `files`, and prints it or its `summary`.
    /// It is printed even if it cannot be saved.
    pub(super) fn deliver(
        &self,
        value: &impl serde::Serialize,
        main_file: &str,
        summary: impl FnOnce() -> String,
        files: impl FnOnce() -> Result<Files>,
    ) -> Result<()> {
        let json = json(value)?;
        let saved = self.out.as_deref().map_or(Ok(()), |folder| {
            write(&folder.join(main_file), json.as_bytes())?;
            write_all(folder, &files()?)
        });
        print(&if self.json { json } else { summary() })?;
        saved
    }

    pub(super) fn solution(&self, solution: &Solution) -> Result<()> {
        let delivered = self.deliver(
            solution,
            "result.json",
            || summary::solution(solution, in_colour()),
            || super::report::files(solution, false),
        );
        warn(&solution.warnings);
        delivered
    }
}

pub(super) fn keep_existing(path: &Path, force: bool) -> Result<()> {
    if path.exists() && !force {
        return Err(Error::input(format!("{} already exists", path.display()))
            .help("choose another place, or pass --force to replace it"));
    }
    Ok(())
}

fn cannot_write(path: &Path, cause: &io::Error) -> Error {
    Error::output(format!("cannot write {}: {cause}", path.display()))
}

/// Writes a file whole or not at all: whatever was there stays until its replacement is on disk.
pub(super) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let attempt = || -> io::Result<()> {
        if path.metadata().is_ok_and(|existing| !existing.is_file()) {
            // A device or a pipe must be written to, never replaced.
            return std::fs::write(path, bytes);
        }
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut file =
            tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
        file.as_file_mut().write_all(bytes)?;
        file.as_file().sync_all()?;
        file.persist(path).map(drop).map_err(|failure| failure.error)
    };
    attempt().map_err(|cause| cannot_write(path, &cause))
}

pub(super) fn write_all(folder: &Path, files: &Files) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|cause| cannot_write(folder, &cause))?;
    files.iter().try_for_each(|(name, bytes)| write(&folder.join(name), bytes))
}
