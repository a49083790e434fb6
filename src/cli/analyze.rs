//! The `analyze` command.

use std::time::Duration;

use super::input::Subject;
use super::output::{self, Delivery};
use super::{Ending, running};
use crate::error::{Error, Result};
use crate::runs::Saved;
use crate::search::Control;
use crate::study::solution::Solution;

/// How long after a stop to wait for the figures that have been reached.
const PATIENCE: Duration = Duration::from_secs(3);

/// Give the figures of a problem's starting design, a saved result, a deck or a layout
#[derive(clap::Args)]
#[command(after_help = "Example:\n  beamsmith analyze yagi.nec --frequency-mhz 144.3")]
pub(super) struct Arguments {
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    delivery: Delivery,
    /// End after this long, with the figures that have been reached
    #[arg(long, value_name = "SECONDS", value_parser = running::seconds)]
    time_limit: Option<f64>,
}

pub(super) fn run(arguments: &Arguments) -> Result<Ending> {
    let control = running::control(None, arguments.time_limit)?;
    let ending = || Ending::of(&control, true);
    // Reading a file and solving for the currents of wires cannot be cut short.
    let own = Control {
        cancel: control.cancel.clone(),
        deadline: control.deadline,
        ..Control::default()
    };
    let subject = arguments.subject.clone();
    let measure = move || subject.measured(&own);
    let Some(solution) = running::unless_interrupted(&control.interrupt_after(PATIENCE), measure)?
    else {
        const NOTHING: &str = "the run was stopped before anything was measured";
        if ending() == Ending::Done {
            return Err(Error::output(NOTHING).help("raise --time-limit"));
        }
        output::remark("warning", &NOTHING);
        return Ok(Ending::Interrupted);
    };
    arguments.delivery.prepare(Solution::FILE)?;
    arguments.delivery.solution(&solution, &control)?;
    Ok(ending())
}
