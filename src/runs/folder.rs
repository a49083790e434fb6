//! Locks a result folder, and replaces its files whole or not at all.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use tempfile::TempPath;

use crate::error::{Error, Result};
use crate::formats::text;

const LOCK_FILE: &str = ".beamsmith-lock";
const DRAFT_PREFIX: &str = ".beamsmith-draft";

pub(crate) fn cannot_write(path: &Path, cause: &io::Error) -> Error {
    Error::output(format!("cannot write {}: {cause}", path.display()))
}

/// Makes the folder, and keeps other processes out of it until this one ends, however it ends.
/// Returns a warning if it cannot be locked.
pub(crate) fn lock(folder: &Path) -> Result<Option<String>> {
    static HELD: Mutex<Vec<(PathBuf, File)>> = Mutex::new(Vec::new());
    let mut held = HELD.lock().unwrap_or_else(PoisonError::into_inner);
    if held.iter().any(|(locked, _)| locked == folder) {
        return Ok(None);
    }
    // NFS locks only a file that is open for writing, so the folder itself will not do.
    let lock = fs::create_dir_all(folder)
        .and_then(|()| File::options().append(true).create(true).open(folder.join(LOCK_FILE)))
        .map_err(|cause| cannot_write(folder, &cause))?;
    let mut warning = None;
    match lock.try_lock() {
        Ok(()) => remove_drafts(folder),
        Err(TryLockError::WouldBlock) => {
            return Err(Error::input(format!("{} is in use by another run", folder.display()))
                .help("wait for it to end, or give each run and each shard a folder of its own"));
        }
        // Some cluster file systems are mounted without locks.
        Err(TryLockError::Error(cause)) => {
            warning = Some(format!("cannot lock {}: {cause}", folder.display()));
        }
    }
    held.push((folder.to_owned(), lock));
    Ok(warning)
}

/// Refuses to replace `path` without `force`.
pub(crate) fn keep_existing(path: &Path, force: bool) -> Result<()> {
    if path.exists() && !force {
        return Err(Error::input(format!("{} already exists", path.display()))
            .help("choose another place, or pass --force to replace it"));
    }
    Ok(())
}

/// Removes what a killed process left half written.
fn remove_drafts(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(DRAFT_PREFIX) {
            fs::remove_file(entry.path()).ok();
        }
    }
}

/// Puts `bytes` on disk beside `path`. A device or a pipe must never be replaced, so it is written
/// to at once and has no draft.
fn draft(path: &Path, bytes: &[u8]) -> io::Result<Option<TempPath>> {
    if path.metadata().is_ok_and(|existing| !existing.is_file()) {
        return match fs::write(path, bytes) {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(cause),
            _ => Ok(None),
        };
    }
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut file = tempfile::Builder::new()
        .prefix(DRAFT_PREFIX)
        .make_in(folder, |path| File::create_new(path))?;
    file.as_file_mut().write_all(bytes)?;
    file.as_file().sync_all()?;
    Ok(Some(file.into_temp_path()))
}

/// Replaces the files in their order, and none until all are on disk.
fn write_together<'a>(files: impl IntoIterator<Item = (PathBuf, &'a [u8])>) -> Result<()> {
    let mut drafts = Vec::new();
    for (path, bytes) in files {
        let draft = draft(&path, bytes).map_err(|cause| cannot_write(&path, &cause))?;
        drafts.extend(draft.map(|draft| (draft, path)));
    }
    drafts.into_iter().try_for_each(|(draft, path)| {
        draft.persist(&path).map_err(|failure| cannot_write(&path, &failure.error))
    })
}

/// Writes a file whole or not at all: whatever was there stays until its replacement is on disk.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_together([(path.to_owned(), bytes)])
}

/// Writes all of the files or none.
pub(crate) fn write_all(folder: &Path, files: &[(String, Vec<u8>)]) -> Result<()> {
    fs::create_dir_all(folder).map_err(|cause| cannot_write(folder, &cause))?;
    write_together(files.iter().map(|(name, bytes)| (folder.join(name), bytes.as_slice())))
}

/// Replaces a result and its `companions`, and removes the companions that only the old result
/// had. A hidden list of them is kept, so that no file of the user's is taken for one.
pub(crate) fn replace_result(
    folder: &Path,
    (main_file, main): (&str, &[u8]),
    companions: &[(String, Vec<u8>)],
) -> Result<()> {
    let list_file = format!(".beamsmith-files-of-{main_file}.txt");
    let old_list = text::read(&folder.join(&list_file)).unwrap_or_default();
    let list: String = companions.iter().map(|(name, _)| format!("{name}\n")).collect();
    let files = companions.iter().map(|(name, bytes)| (name.as_str(), bytes.as_slice()));
    let files = files.chain([(list_file.as_str(), list.as_bytes()), (main_file, main)]);
    fs::create_dir_all(folder).map_err(|cause| cannot_write(folder, &cause))?;
    write_together(files.map(|(name, bytes)| (folder.join(name), bytes)))?;

    let plain = old_list.lines().filter(|name| Path::new(name).file_name() == Some(name.as_ref()));
    // `report --png` may since have written a PNG beside each SVG.
    for name in plain.flat_map(|name| [name.to_owned(), name.replace(".svg", ".png")]) {
        if name != main_file && !list.lines().any(|kept| kept == name) {
            fs::remove_file(folder.join(name)).ok();
        }
    }
    Ok(())
}
