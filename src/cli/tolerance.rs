//! The `tolerance` command.

use super::Ending;
use crate::error::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {}

pub(super) fn run(_arguments: &Arguments) -> Result<Ending> {
    Err(Error::input("this command is not available"))
}
