//! The `tolerance` command.

use std::num::NonZeroUsize;
use std::time::Instant;

use super::input::{Opened, Subject};
use super::output::{self, Delivery};
use super::running;
use super::solve::was_cut_short;
use super::{Ending, summary};
use crate::error::Result;
use crate::formats::display::{one_line, rounded};
use crate::problem::Problem;
use crate::search::{Control, Stop};
use crate::spec::Errors;
use crate::study::solution::{Solution, Status};
use crate::study::tolerance::record::Tolerance;
use crate::study::{Study, tolerance};
use crate::synthesis::run::Run;
use crate::synthesis::setup::Setup;

const MAIN_FILE: &str = "tolerance.json";

/// Build many copies of a design with random errors, and give the spread of its figures
#[derive(clap::Args)]
#[command(after_help = "A problem in which something varies is solved first.

Example:
  beamsmith tolerance result --amplitude-rms 0.05 --phase-rms-deg 3 --out spread")]
pub(super) struct Arguments {
    #[command(flatten)]
    subject: Subject,
    /// Build this many copies
    #[arg(long, default_value_t = 1000)]
    copies: usize,
    /// Seed the errors: one seed gives one result
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    errors: ErrorOptions,
    /// Use this many threads [default: all cores]
    #[arg(long)]
    threads: Option<NonZeroUsize>,
    /// End after this long, with the copies that are done
    #[arg(long, value_name = "SECONDS", value_parser = running::seconds)]
    time_limit: Option<f64>,
    /// Write each plot as PNG too
    #[arg(long, requires = "out")]
    png: bool,
    #[command(flatten)]
    delivery: Delivery,
}

/// These override the problem's `errors`.
#[derive(clap::Args)]
struct ErrorOptions {
    /// A circular complex error in each excitation, relative to it
    #[arg(long, value_name = "RATIO", value_parser = size(10.0))]
    excitation_rms: Option<f64>,
    /// An error in amplitude alone, relative to it
    #[arg(long, value_name = "RATIO", value_parser = size(10.0))]
    amplitude_rms: Option<f64>,
    /// An error in phase alone
    #[arg(long, value_name = "DEGREES", value_parser = size(180.0))]
    phase_rms_deg: Option<f64>,
    /// Each element's displacement, in the problem's unit; metres for a deck or a layout
    #[arg(long, value_name = "LENGTH", value_parser = size(1e15))]
    position_rms: Option<f64>,
    /// The chance that an element is dead
    #[arg(long, value_name = "SHARE", value_parser = size(0.999))]
    failure_rate: Option<f64>,
    /// The distance over which errors are alike, in the same unit
    #[arg(long, value_name = "LENGTH", value_parser = size(1e15))]
    correlation_distance: Option<f64>,
}

/// Checked here as well as in the problem, so that a wrong flag is not blamed on a line of the file.
fn size(most: f64) -> impl Fn(&str) -> std::result::Result<f64, String> + Clone {
    move |text| {
        let value = text.parse().ok().filter(|value| (0.0..=most).contains(value));
        value.ok_or_else(|| format!("give a number from 0 to {}", rounded(most, 3)))
    }
}

impl ErrorOptions {
    fn applied_to(&self, problem: &Problem) -> Result<Problem> {
        let own = problem.spec.errors.unwrap_or_default();
        let errors = Errors {
            excitation_rms: self.excitation_rms.unwrap_or(own.excitation_rms),
            amplitude_rms: self.amplitude_rms.unwrap_or(own.amplitude_rms),
            phase_rms_deg: self.phase_rms_deg.unwrap_or(own.phase_rms_deg),
            position_rms: self.position_rms.unwrap_or(own.position_rms),
            failure_rate: self.failure_rate.unwrap_or(own.failure_rate),
            correlation_distance: self.correlation_distance.unwrap_or(own.correlation_distance),
        };
        problem.edited(|spec| spec.errors = Some(errors))
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<Ending> {
    let control = running::control(arguments.threads, arguments.time_limit)?;
    let opened = arguments.subject.open(&control)?;
    let problem = arguments.errors.applied_to(match &opened {
        Opened::Problem(problem) => problem,
        Opened::Solution(solution) => &solution.problem,
    })?;
    tolerance::check(&problem, arguments.copies)?;
    arguments.delivery.prepare(MAIN_FILE)?;
    let study = Study::new(&problem);
    let solution = match opened {
        Opened::Problem(_) => solved(&study, &control)?,
        Opened::Solution(saved) => study.measure(Some(&saved), &control)?,
    };
    if control.stop() == Some(Stop::Cancelled) {
        output::remark("warning", &"interrupted before any copy was built");
        return Ok(Ending::Interrupted);
    }
    let bar = running::progress(Some(arguments.copies), "copies");
    let spread =
        solution.tolerance_watched(arguments.copies, arguments.seed, &control, || bar.inc(1));
    bar.finish_and_clear();
    let mut spread = spread?;
    let infeasible = solution.status == Status::Infeasible;
    if was_cut_short(&solution) && solution.search.method != "none" {
        spread.warnings.push("the search for this design was stopped before its end".to_owned());
    }
    if infeasible && !solution.is_incomplete() {
        spread.warnings.push("the design breaks a constraint even without errors".to_owned());
    }
    let delivered = arguments.delivery.deliver(
        &spread,
        MAIN_FILE,
        || text(&spread),
        || spread.files(arguments.png),
    );
    output::warn(&spread.warnings);
    delivered?;
    Ok(match (spread.complete, infeasible) {
        (false, _) if control.stop() == Some(Stop::Cancelled) => Ending::Interrupted,
        (_, true) => Ending::Infeasible,
        (_, false) => Ending::Done,
    })
}

/// Solves within the problem's own time limit, and within half of the command's.
fn solved(study: &Study, control: &Control) -> Result<Solution> {
    let (began, setup) = (Instant::now(), Setup::new(study)?);
    let mut run =
        Run::new(&setup, Control { cancel: control.cancel.clone(), ..Control::default() });
    let halfway = control.deadline.map(|end| began + end.saturating_duration_since(began) / 2);
    run.control.deadline = run.control.deadline.into_iter().chain(halfway).min();
    setup.solve(&run, began)
}

fn text(spread: &Tolerance) -> String {
    let verdict = spread.verdict().map(|verdict| format!("  {verdict}\n")).unwrap_or_default();
    let [spreads, means] =
        [spread.spread_rows(), spread.expectation_rows()].map(|rows| summary::columns(&rows, 1));
    format!("{}: {}\n{verdict}\n{spreads}\n{means}", one_line(&spread.name), spread.headline())
}
