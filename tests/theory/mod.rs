//! The papers' results, perturbation, sweeps and tolerances, through the public API and the command.

mod papers;
mod perturbation;
mod sweeps;
mod tolerances;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use beamsmith::Problem;

/// A file under `problems/`, without its extension.
fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("problems/{name}.ron"))
}

fn paper(name: &str) -> Problem {
    Problem::load(path(&format!("papers/{name}"))).unwrap_or_else(|error| panic!("{error}"))
}

fn problem(fields: &str) -> Problem {
    Problem::from_ron(&format!("Problem({fields})")).unwrap_or_else(|error| panic!("{error}"))
}

/// The command, in `folder`, with these arguments between spaces.
fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_beamsmith"));
    command.current_dir(folder).args(arguments.split(' '));
    command
}

#[track_caller]
fn succeed(folder: &Path, arguments: &str) -> String {
    let Output { status, stdout, stderr } = command(folder, arguments).output().unwrap();
    assert!(status.success(), "{arguments}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

#[track_caller]
fn assert_refused(folder: &Path, arguments: &str, cause: &str) {
    let output = command(folder, arguments).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(2) && said.contains(cause), "{arguments}: {said}");
}

/// A temporary folder that holds these fields as `p.ron`.
fn folder_with(fields: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("p.ron"), format!("Problem({fields})")).unwrap();
    folder
}

#[track_caller]
fn assert_near(found: f64, expected: f64, slack: f64) {
    assert!((found - expected).abs() <= slack, "{found} is not within {slack} of {expected}");
}
