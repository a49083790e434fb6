//! The `analyze` command.

use super::Ending;
use super::input::Subject;
use super::output::Delivery;
use crate::error::Result;

/// Give the figures of a problem's starting design, a saved result, a deck or a layout
#[derive(clap::Args)]
#[command(after_help = "Example:\n  beamsmith analyze yagi.nec --frequency-mhz 144.3")]
pub(super) struct Arguments {
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    delivery: Delivery,
}

pub(super) fn run(arguments: &Arguments) -> Result<Ending> {
    let solution = arguments.subject.measured()?;
    arguments.delivery.prepare("result.json")?;
    arguments.delivery.solution(&solution).map(|()| Ending::Done)
}
