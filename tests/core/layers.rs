//! Each folder of `src/` uses only those below it, as `docs/architecture.md` lists them.

use std::fs;
use std::path::{Path, PathBuf};

/// From the lowest up. Those in one row may not use one another.
const LAYERS: [&[&str]; 16] = [
    &["error", "limits"],
    &["kernel"],
    &["search"],
    &["spec"],
    &["array"],
    &["formats"],
    &["model"],
    &["pattern"],
    &["metric"],
    &["transform"],
    &["problem"],
    &["synthesis"],
    &["study"],
    &["runs"],
    &["report"],
    &["cli", "fuzz"],
];

struct Source {
    path: PathBuf,
    folder: String,
    /// Without its comments and its unit tests, which may build their input with any layer.
    code: String,
}

fn height(folder: &str) -> Option<usize> {
    LAYERS.iter().position(|row| row.contains(&folder))
}

fn collect(path: &Path, folder: &str, sources: &mut Vec<Source>) {
    if path.file_stem().is_some_and(|stem| stem == "tests") {
    } else if path.is_dir() {
        for entry in fs::read_dir(path).unwrap() {
            collect(&entry.unwrap().path(), folder, sources);
        }
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        let text = fs::read_to_string(path).unwrap();
        let lines = text.lines().take_while(|line| *line != "mod tests {");
        let lines = lines.filter(|line| !line.trim_start().starts_with("//"));
        let code = lines.collect::<Vec<_>>().join("\n");
        sources.push(Source { path: path.to_owned(), folder: folder.to_owned(), code });
    }
}

fn sources() -> Vec<Source> {
    let mut sources = Vec::new();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap() {
        let path = entry.unwrap().path();
        let folder = path.file_stem().unwrap().to_str().unwrap();
        if !["lib", "main"].contains(&folder) {
            assert!(height(folder).is_some(), "`{folder}` has no place among the layers");
            collect(&path, folder, &mut sources);
        }
    }
    sources
}

fn first_word(text: &str) -> &str {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
}

#[test]
fn imports_point_downward() {
    let mut faults = Vec::new();
    for Source { path, folder, code } in sources() {
        // A name that the crate's root re-exports, or a list in braces, has no height.
        for used in code.split("crate::").skip(1).map(first_word).filter(|used| *used != folder) {
            if height(used).is_none_or(|used| Some(used) >= height(&folder)) {
                faults.push(format!("{} uses crate::{used}", path.display()));
            }
        }
        let depth = path.ancestors().take_while(|above| !above.ends_with("src")).count();
        if code.contains(&"super::".repeat(depth - usize::from(path.ends_with("mod.rs")))) {
            faults.push(format!("{} leaves its folder by `super`", path.display()));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// Such a method could be called from below with no import to show it.
#[test]
fn no_folder_adds_a_crate_wide_method_to_the_type_of_another() {
    let (sources, mut faults) = (sources(), Vec::new());
    for Source { path, folder, code } in &sources {
        for block in code.split("\nimpl ").skip(1).filter_map(|rest| rest.split("\n}").next()) {
            let name = first_word(block);
            let defines = |source: &Source| {
                let mut kinds = ["struct ", "enum ", "trait "].into_iter();
                kinds.any(|kind| source.code.split(kind).any(|rest| first_word(rest) == name))
            };
            let is_own = || sources.iter().filter(|source| source.folder == *folder).any(defines);
            if block.contains("pub(crate) fn") && !is_own() {
                faults.push(format!("{} extends {name}", path.display()));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// The other fields that tell one model from another are private, which a variant cannot be.
#[test]
fn nothing_above_the_model_asks_which_one_it_has() {
    let above = sources().into_iter().filter(|source| height(&source.folder) > height("model"));
    let asks = |source: &Source| {
        ["Element::Embedded", "Theory::"].iter().any(|word| source.code.contains(word))
    };
    let faults: Vec<_> = above.filter(asks).map(|source| source.path).collect();
    assert!(faults.is_empty(), "{faults:#?}");
}
