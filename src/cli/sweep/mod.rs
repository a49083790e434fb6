//! The `sweep` command.

use std::path::{Path, PathBuf};

use super::output::{self, Delivery};
use super::running::{self, SearchOptions, finite};
use super::{Ending, input, solve, summary};
use crate::error::{Error, Result};
use crate::formats::display::one_line;
use crate::formats::text;
use crate::problem::Problem;
use crate::problem::syntax::suggestion;
use crate::runs::sweep_journal as journal;
use crate::runs::sweep_journal::Journal;
use crate::runs::sweep_shards as shards;
use crate::spec::settings::{Sweep as Range, Swept};
use crate::study::sweep::Sweeper;
use crate::study::sweep::plan::Plan;
use crate::study::sweep::record::{Share, Sweep};

const MAIN_FILE: &str = "sweep.json";
const USUAL_POINTS: usize = 11;

/// Solve a problem at each value of one quantity
#[derive(clap::Args)]
#[command(
    mut_arg("time_limit", |argument| argument.help("The time that each point gets")),
    after_help = "Example:\n  beamsmith sweep line.ron --of Spacing --from 0.3 --to 0.9 --points 13 --out curve"
)]
pub(super) struct Arguments {
    /// The problem file
    file: PathBuf,
    #[command(flatten)]
    range: RangeOptions,
    /// Print CSV in place of the table
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Write each plot as PNG too
    #[arg(long, requires = "out")]
    png: bool,
    /// Solve share I of N of the points, for `merge` to join; I counts from 1
    #[arg(long, value_name = "I/N", value_parser = solve::shard)]
    shard: Option<(usize, usize)>,
    /// Go on from the points that an earlier run finished in the --out folder
    #[arg(long, requires = "out")]
    resume: bool,
    #[command(flatten)]
    delivery: Delivery,
    #[command(flatten)]
    search: SearchOptions,
}

/// These override the problem's `sweep`.
#[derive(clap::Args)]
struct RangeOptions {
    /// Spacing, Radius, Count, BeamTheta, BeamPhi, FrequencyMhz, or Limit:N for the limit of constraint N
    #[arg(long, value_name = "QUANTITY", value_parser = swept)]
    of: Option<Swept>,
    /// The first value
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true, value_parser = finite)]
    from: Option<f64>,
    /// The last value
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true, value_parser = finite)]
    to: Option<f64>,
    /// How many values, ends included [default: the problem's, or 11]
    #[arg(long)]
    points: Option<usize>,
    /// Space the values by equal ratios
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    log: Option<bool>,
}

/// Accepts `BeamTheta`, `beam-theta`, `Limit(2)`, `limit:2` and the like.
fn swept(text: &str) -> std::result::Result<Swept, String> {
    let bare = text.replace(['-', '_', '(', ')', ':'], "").to_ascii_lowercase();
    Ok(match bare.as_str() {
        "spacing" => Swept::Spacing,
        "radius" => Swept::Radius,
        "count" => Swept::Count,
        "beamtheta" => Swept::BeamTheta,
        "beamphi" => Swept::BeamPhi,
        "frequencymhz" => Swept::FrequencyMhz,
        "limit" => Swept::Limit(1),
        _ => {
            let names =
                ["Spacing", "Radius", "Count", "BeamTheta", "BeamPhi", "FrequencyMhz", "Limit:1"];
            let number = bare.strip_prefix("limit").and_then(|number| number.parse().ok());
            Swept::Limit(number.ok_or_else(|| suggestion(text, &names))?)
        }
    })
}

impl RangeOptions {
    /// `problem` under these options. Its own sweep gives the rest, unless it is of something else.
    fn applied_to(&self, problem: Problem) -> Result<Problem> {
        let Self { of, from, to, points, log } = *self;
        if (of, from, to, points, log) == (None, None, None, None, None) {
            return Ok(problem);
        }
        let own = problem.spec.sweep.as_ref().filter(|own| of.is_none_or(|of| of == own.of));
        let missing = |flag: &str| {
            Error::input(format!("the sweep needs {flag}"))
                .help("pass --of, --from and --to, or give the problem a `sweep`")
        };
        let range = Range {
            of: of.or(own.map(|own| own.of)).ok_or_else(|| missing("--of"))?,
            from: from.or(own.map(|own| own.from)).ok_or_else(|| missing("--from"))?,
            to: to.or(own.map(|own| own.to)).ok_or_else(|| missing("--to"))?,
            points: points.or(own.map(|own| own.points)).unwrap_or(USUAL_POINTS),
            log: log.or(own.map(|own| own.log)).unwrap_or(false),
        };
        // Checked here, so that a wrong flag is not blamed on a line of the file.
        Plan::over(&problem, &range)?;
        problem.edited(|spec| spec.sweep = Some(range))
    }
}

/// Reads a saved sweep, from its file or from the folder that holds it.
fn load(path: &Path) -> Result<Sweep> {
    let path = if path.is_dir() { path.join(MAIN_FILE) } else { path.to_owned() };
    Sweep::from_json(&text::read(&path)?).map_err(|error| error.in_file(&path))
}

/// Makes the folder ready, takes over what it holds if asked to, and begins its journal.
fn open_folder(arguments: &Arguments, folder: &Path, sweeper: &mut Sweeper) -> Result<Journal> {
    output::claim(folder)?;
    let progress = folder.join(journal::FILE);
    if arguments.resume && progress.exists() {
        sweeper.resume(Journal::read(folder)?)?;
    } else if arguments.resume && folder.join(MAIN_FILE).exists() {
        sweeper.resume(load(folder)?)?;
    } else {
        let delivery = &arguments.delivery;
        let advice = "pass --resume to go on with that sweep, or --force to start again";
        output::keep_existing(&progress, delivery.force).map_err(|error| error.help(advice))?;
        delivery.prepare(MAIN_FILE)?;
    }
    Journal::begin(folder, &sweeper.record)
}

pub(super) fn run(arguments: &Arguments) -> Result<Ending> {
    let problem = arguments.range.applied_to(input::problem(&arguments.file)?)?;
    let study =
        arguments.search.study(&problem).cancel_on(running::begin(arguments.search.threads)?);
    let mut sweeper =
        Sweeper::new(study, arguments.shard.map(|(number, of)| Share { number, of }))?;
    let folder = arguments.delivery.out.as_deref();
    let mut journal =
        folder.map(|folder| open_folder(arguments, folder, &mut sweeper)).transpose()?;
    let bar = running::progress(Some(sweeper.remaining().len()), "points");
    let sweep = sweeper.run(|point| {
        bar.inc(1);
        journal.iter_mut().for_each(|journal| journal.record(point));
    });
    bar.finish_and_clear();
    let ending = match sweep {
        Ok(sweep) => Ok(deliver(&sweep, &arguments.delivery, arguments.csv, arguments.png)?),
        Err(error) => Err(error),
    };
    journal.into_iter().for_each(Journal::end);
    ending
}

/// Joins the shards of a sweep.
pub(super) fn merge(paths: &[PathBuf], delivery: &Delivery) -> Result<Ending> {
    let named = paths.iter().map(|path| Ok((path.display().to_string(), load(path)?)));
    let sweep = shards::merge(named.collect::<Result<_>>()?)?;
    delivery.prepare(MAIN_FILE)?;
    deliver(&sweep, delivery, false, false)
}

fn deliver(sweep: &Sweep, delivery: &Delivery, csv: bool, png: bool) -> Result<Ending> {
    let text = if csv {
        String::from_utf8_lossy(&sweep.csv()?).into_owned()
    } else {
        let table = summary::columns(&sweep.rows(), 2);
        format!("{}: {}\n\n{table}", one_line(&sweep.name), sweep.headline())
    };
    let delivered = delivery.deliver(sweep, MAIN_FILE, || text, || sweep.files(png));
    output::warn(&sweep.notes());
    delivered?;
    // A shard's points may all be infeasible in a sweep that is sound as a whole.
    let sound =
        sweep.shard.is_some() || sweep.points.iter().any(|point| point.status.is_feasible());
    Ok(match (sweep.complete, sound) {
        (false, _) => Ending::Interrupted,
        (true, false) => Ending::Infeasible,
        (true, true) => Ending::Done,
    })
}
