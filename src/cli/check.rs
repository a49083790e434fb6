//! The `check` command.

use std::path::PathBuf;

use super::{Exit, input, output};
use crate::error::Result;
use crate::formats::display::one_line;
use crate::study::outline::Outline;

/// Look for mistakes in a problem, without solving it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  beamsmith check line.ron")]
pub(super) struct Arguments {
    /// The problem file
    file: PathBuf,
    /// Print JSON in place of the summary
    #[arg(long)]
    json: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit> {
    let outline = Outline::of(&input::problem(&arguments.file)?)?;
    output::warn(&outline.warnings);
    let Outline { name, elements, variables, constraints, method, .. } = &outline;
    let summary = format!(
        "{}: ok\n  elements     {elements}\n  variables    {variables}\n  constraints  {constraints}\n  method       {method}\n",
        one_line(name)
    );
    output::print(&if arguments.json { output::json(&outline) } else { summary })?;
    Ok(Exit::Done)
}
