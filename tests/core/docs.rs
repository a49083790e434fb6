//! Every problem that ships, or that a page shows, is sound.

use std::path::{Path, PathBuf};
use std::process::Command;

fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let (folders, found): (Vec<_>, Vec<_>) = entries.partition(|path| path.is_dir());
    let here =
        found.into_iter().filter(|path| path.extension().is_some_and(|found| found == extension));
    here.chain(folders.iter().flat_map(|folder| files(folder, extension))).collect()
}

fn check(problem: &Path, origin: &Path) {
    let output =
        Command::new(env!("CARGO_BIN_EXE_beamsmith")).arg("check").arg(problem).output().unwrap();
    assert!(
        output.status.success(),
        "{}: {}",
        origin.display(),
        String::from_utf8_lossy(&output.stderr)
    );
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn pages() -> impl Iterator<Item = (PathBuf, String)> {
    let paths = files(&root().join("docs"), "md").into_iter().chain([root().join("README.md")]);
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
}

#[test]
fn every_shipped_problem_passes_its_check() {
    let problems = files(&root().join("problems"), "ron");
    assert!(problems.len() > 20);
    problems.iter().for_each(|path| check(path, path));
}

/// A block fenced as `csv NAME` is a file that the page's later problems may name.
#[test]
fn every_problem_in_the_docs_passes_its_check() {
    let mut shown = 0;
    for (path, text) in pages() {
        let folder = tempfile::tempdir().unwrap();
        for block in text.split("```").skip(1).step_by(2) {
            let (fence, body) = block.split_once('\n').unwrap();
            if let Some((_, name)) = fence.split_once(' ') {
                std::fs::write(folder.path().join(name), body).unwrap();
            } else if fence == "ron" && body.contains("Problem(") {
                let problem = folder.path().join("shown.ron");
                std::fs::write(&problem, body).unwrap();
                check(&problem, &path);
                shown += 1;
            }
        }
    }
    assert!(shown >= 5);
}

#[test]
fn every_link_in_the_docs_leads_to_a_file() {
    for (path, text) in pages() {
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.is_empty() && !target.contains("://")) {
            assert!(path.with_file_name(target).exists(), "{}: {target}", path.display());
        }
    }
}
