//! The `new` command.

use std::path::PathBuf;

use super::{Exit, output};
use crate::error::{Error, Result};
use crate::problem::syntax::suggestion;
use crate::runs::folder;

/// Each template's first line is a comment that describes it.
const TEMPLATES: [(&str, &str); 6] = [
    ("line", include_str!("templates/line.ron")),
    ("panel", include_str!("templates/panel.ron")),
    ("ring", include_str!("templates/ring.ron")),
    ("sparse", include_str!("templates/sparse.ron")),
    ("shaped", include_str!("templates/shaped.ron")),
    ("yagi", include_str!("templates/yagi.ron")),
];

/// Write a commented problem to start from
#[derive(clap::Args)]
#[command(after_help = "Example:\n  beamsmith new yagi > yagi.ron")]
pub(super) struct Arguments {
    /// line, panel, ring, sparse, shaped or yagi; leave it out to list them
    kind: Option<String>,
    /// Write to this file [default: standard output]
    file: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "file")]
    force: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit> {
    let Some(kind) = &arguments.kind else {
        let describe = |(name, text): (&str, &str)| {
            let description = text.lines().next().unwrap_or_default().trim_start_matches("// ");
            format!("{name:<8}{description}\n")
        };
        let list = TEMPLATES.map(describe).concat();
        return output::print(&format!("{list}\nWrite one with: beamsmith new KIND > FILE.ron\n"))
            .map(|()| Exit::Done);
    };
    let (_, text) =
        TEMPLATES.iter().find(|(name, _)| name.eq_ignore_ascii_case(kind)).ok_or_else(|| {
            Error::input(format!("there is no template `{kind}`"))
                .help(suggestion(kind, &TEMPLATES.map(|(name, _)| name)))
        })?;
    match &arguments.file {
        Some(path) => folder::keep_existing(path, arguments.force)
            .and_then(|()| folder::write(path, text.as_bytes())),
        None => output::print(text),
    }
    .map(|()| Exit::Done)
}
