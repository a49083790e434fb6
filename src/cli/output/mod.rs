//! Standard output, standard error and result folders.

mod folder;

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub(crate) use self::folder::{cannot_write, claim, write, write_all};
use super::running::unless_interrupted;
use super::summary;
use crate::error::{Error, Result};
use crate::search::Control;
use crate::study::solution::Solution;

/// Files by name, with their contents.
pub(crate) type Files = Vec<(String, Vec<u8>)>;

/// Writes to standard output. A reader that has gone away is no error.
pub(crate) fn print(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::output(format!("cannot write the output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub(crate) fn json(value: &impl serde::Serialize) -> Result<String> {
    let text =
        serde_json::to_string_pretty(value).map_err(|cause| Error::output(cause.to_string()))?;
    Ok(text + "\n")
}

/// Writes `kind: text` to standard error, where a failure could not be reported.
pub(crate) fn remark(kind: &str, text: &impl Display) {
    let harmless = |c: char| if c.is_control() && c != '\n' { ' ' } else { c };
    let text: String = text.to_string().chars().map(harmless).collect();
    writeln!(io::stderr().lock(), "{kind}: {text}").ok();
}

pub(crate) fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| remark("warning", warning));
}

/// Whether standard output is a terminal that wants colour.
pub(crate) fn in_colour() -> bool {
    let set = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty());
    io::stdout().is_terminal()
        && set("NO_COLOR").is_none()
        && set("TERM").is_none_or(|term| term != "dumb")
}

/// Where and how a command gives its result.
#[derive(clap::Args)]
pub(crate) struct Delivery {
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
    /// Claims the folder, and refuses one that already holds `main_file`. Call it before any long work.
    pub(crate) fn prepare(&self, main_file: &str) -> Result<()> {
        let Some(folder) = &self.out else { return Ok(()) };
        claim(folder)?;
        keep_existing(&folder.join(main_file), self.force)
    }

    /// Saves `value` as `main_file` together with the other `files`, and prints it or its `summary`.
    /// It is printed even if it cannot be saved.
    pub(crate) fn deliver(
        &self,
        value: &impl serde::Serialize,
        main_file: &str,
        summary: impl FnOnce() -> String,
        files: impl FnOnce() -> Result<Files>,
    ) -> Result<()> {
        let json = json(value)?;
        let saved = self.out.as_deref().map_or(Ok(()), |folder| {
            // A result is worth saving even if its report cannot be drawn.
            let files = files();
            let drawn = files.as_deref().unwrap_or_default();
            folder::replace_result(folder, (main_file, json.as_bytes()), drawn)?;
            files.map(drop)
        });
        let printed = print(&if self.json { json } else { summary() });
        saved.and(printed)
    }

    /// Delivers a solution, without its report if `control` leaves no time to draw that.
    pub(crate) fn solution(&self, solution: &Solution, control: &Control) -> Result<()> {
        const REPORT_GRACE: Duration = Duration::from_secs(1);
        let report = || {
            let own = solution.clone();
            let draw = move || super::report::files(&own, false);
            let files = match solution.is_incomplete() {
                true => None,
                false => unless_interrupted(&control.interrupt_after(REPORT_GRACE), draw)?,
            };
            Ok(files.unwrap_or_else(|| {
                let why = "the run was stopped before its report was drawn; result.json is saved, and `beamsmith report` draws the rest from it";
                remark("warning", &why);
                Files::new()
            }))
        };
        let summary = || summary::solution(solution, in_colour());
        let delivered = self.deliver(solution, "result.json", summary, report);
        warn(&solution.warnings);
        delivered
    }
}

pub(crate) fn keep_existing(path: &Path, force: bool) -> Result<()> {
    if path.exists() && !force {
        return Err(Error::input(format!("{} already exists", path.display()))
            .help("choose another place, or pass --force to replace it"));
    }
    Ok(())
}
