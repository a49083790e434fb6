//! The one reader for all text input.

use std::path::Path;

use crate::error::{Error, Result};

/// The text of a file, with `\n` for every line ending.
pub(crate) fn read(path: &Path) -> Result<String> {
    std::fs::read_to_string(path).map_err(|cause| Error::input(cause.to_string()).in_file(path))
}
