//! The `report` command.

use std::path::{Path, PathBuf};

use super::{Exit, output};
use crate::error::Result;
use crate::report::Report;
use crate::runs::{Saved, folder};
use crate::study::solution::Solution;

/// Rebuild the tables, the plots and the HTML report of a saved result
#[derive(clap::Args)]
#[command(after_help = "Example:\n  beamsmith report result --png")]
pub(super) struct Arguments {
    /// A result.json, or its folder
    result: PathBuf,
    /// Write to this folder [default: the result's own]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write each plot as PNG too
    #[arg(long)]
    png: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit> {
    let path = &arguments.result;
    let solution = Solution::open(path)?.analyze().map_err(|error| error.in_file(path))?;
    let beside = if path.is_dir() { Some(path.as_path()) } else { path.parent() };
    let folder = arguments.out.as_deref().or(beside).unwrap_or(Path::new(""));
    folder::write_all(folder, &Report::from(&solution).png(arguments.png).files()?)?;
    output::print(&format!("{}\n", folder.join("report.html").display())).map(|()| Exit::Done)
}
