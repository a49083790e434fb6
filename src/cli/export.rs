//! The `export` command.

use std::path::PathBuf;

use super::input::ArrayFile;
use super::{Exit, output};
use crate::error::Result;
use crate::runs::folder;
use crate::search::Control;

/// Write a wire design as a NEC deck and a cutting list
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  beamsmith export result > yagi.nec\n  beamsmith export result --cutting-list"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    array_file: ArrayFile,
    /// Print the cutting list in place of the deck
    #[arg(long, conflicts_with = "out")]
    cutting_list: bool,
    /// Write both to this folder, as design.nec and cutting-list.txt
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace those files if they exist
    #[arg(long, requires = "out")]
    force: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit> {
    let mut solution = arguments.array_file.measured(&Control::default())?;
    let export = solution.export()?;
    if solution.search.method == "none" && !solution.problem.spec.vary.is_empty() {
        solution.warnings.push("this is the starting design: to export the best one, solve with --out and export that result".to_owned());
    }
    output::warn(&solution.warnings);
    if let Some(out) = &arguments.out {
        let files = [("design.nec", &export.nec_deck), ("cutting-list.txt", &export.cutting_list)];
        let files = files.map(|(name, text)| (name.to_owned(), text.clone().into_bytes()));
        for (name, _) in &files {
            folder::keep_existing(&out.join(name), arguments.force)?;
        }
        folder::write_all(out, &files)?;
    }
    let prints_list = arguments.cutting_list || arguments.out.is_some();
    output::print(if prints_list { &export.cutting_list } else { &export.nec_deck })?;
    Ok(Exit::Done)
}
