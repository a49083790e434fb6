//! The tables, the plots and the page of a tolerance study.

use crate::error::Result;
use crate::formats::display::{one_line, rounded};
use crate::report::Files;
use crate::report::csv::{self, Cell, Column};
use crate::report::labels::metric_label;
use crate::report::page::{Block, Page, Tone};
use crate::report::plot::{Axis, BLUE, Chart, GREEN, GREY, Mark, ORANGE, Series, VERMILION};
use crate::report::summary::{columns, fixed};
use crate::study::tolerance::record::{PatternSpread, Spread, Tolerance};
use crate::study::tolerance::statistics::{percentile, sorted};

const SPREAD_COLUMNS: &[Column<Spread>] = &[
    ("key", |spread| spread.key.as_str().into()),
    ("label", |spread| spread.label.as_str().into()),
    ("nominal", |spread| spread.nominal.into()),
    ("count", |spread| (spread.count as f64).into()),
    ("mean", |spread| spread.mean.into()),
    ("min", |spread| spread.min.into()),
    ("p1", |spread| spread.p1.into()),
    ("p5", |spread| spread.p5.into()),
    ("median", |spread| spread.median.into()),
    ("p95", |spread| spread.p95.into()),
    ("p99", |spread| spread.p99.into()),
    ("max", |spread| spread.max.into()),
    ("share_met", |spread| spread.share_met.into()),
];

const PATTERN_COLUMNS: &[Column<PatternSpread>] = &[
    ("off_beam_deg", |point| point.off_beam_deg.into()),
    ("theta_deg", |point| point.theta_deg.into()),
    ("phi_deg", |point| point.phi_deg.into()),
    ("nominal_db", |point| point.nominal_db.into()),
    ("expected_db", |point| point.expected_db.into()),
    ("background_db", |point| point.background_db.into()),
    ("mean_db", |point| point.mean_db.into()),
    ("p5_db", |point| point.p5_db.into()),
    ("p95_db", |point| point.p95_db.into()),
];

pub(super) fn text(study: &Tolerance) -> String {
    let verdict = verdict(study).map(|verdict| format!("  {verdict}\n")).unwrap_or_default();
    let [spreads, means] = [spread_rows, expectation_rows].map(|rows| columns(&rows(study), 1));
    format!("{}: {}\n{verdict}\n{spreads}\n{means}", one_line(&study.name), headline(study))
}

pub(super) fn tables_and_page(study: &Tolerance) -> Result<(Files, Page)> {
    let tables = vec![
        ("tolerance.csv".to_owned(), csv::records(SPREAD_COLUMNS, spreads(study))?),
        ("tolerance-copies.csv".to_owned(), copies_csv(study)?),
        ("tolerance-pattern.csv".to_owned(), csv::records(PATTERN_COLUMNS, &study.pattern)?),
    ];
    Ok((tables, page(study)))
}

fn cells<const N: usize>(texts: [&str; N]) -> Vec<String> {
    texts.map(str::to_owned).to_vec()
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn spreads(study: &Tolerance) -> impl Iterator<Item = &Spread> {
    study.objective.iter().chain(&study.constraints).chain(&study.figures)
}

/// The copies and their errors, in words.
fn headline(study: &Tolerance) -> String {
    let (errors, unit) =
        (study.problem.spec.errors.unwrap_or_default(), study.problem.spec.unit.symbol());
    let sizes = [
        ("excitation", 100.0 * errors.excitation_rms, "% rms".to_owned()),
        ("amplitude", 100.0 * errors.amplitude_rms, "% rms".to_owned()),
        ("phase", errors.phase_rms_deg, "° rms".to_owned()),
        ("position", errors.position_rms, format!(" {unit} rms")),
        ("failures", 100.0 * errors.failure_rate, "%".to_owned()),
        ("correlated over", errors.correlation_distance, format!(" {unit}")),
    ];
    let stated = sizes.iter().filter(|size| size.1 > 0.0);
    let stated = stated.map(|(name, size, unit)| format!("{name} {}{unit}", rounded(*size, 6)));
    let stated = stated.collect::<Vec<_>>().join(", ");
    let ending = if study.complete { "" } else { "; interrupted" };
    let Tolerance { copies, seed, principal_cut: cut, .. } = study;
    format!("{copies} copies, seed {seed}; {stated}; lobes in {}{ending}", cut.name)
}

fn verdict(study: &Tolerance) -> Option<String> {
    let (share, error) = study.share_met.zip(study.share_met_error)?;
    let uncertainty = if error > 0.0 { format!(" ± {}", percent(error)) } else { String::new() };
    Some(format!("{}{uncertainty} of the copies meet the constraints", percent(share)))
}

/// The percentiles for people, under their headings.
fn spread_rows(study: &Tolerance) -> Vec<Vec<String>> {
    let mut header = cells(["", "nominal", "1%", "5%", "median", "95%", "99%"]);
    header.extend(study.share_met.map(|_| "met".to_owned()));
    let row = |spread: &Spread| {
        let Spread { nominal, p1, p5, median, p95, p99, .. } = *spread;
        // Enough places to tell the percentiles apart, and not so many as to show rounding.
        let width = (p99 - p1).max(1e-4 * median.abs()).max(1e-6);
        let places = (1.0 - width.log10().floor()).clamp(1.0, 7.0);
        let shown = |value: f64| {
            if value.is_finite() { fixed(value, places as usize) } else { String::new() }
        };
        let mut row = vec![one_line(&spread.label)];
        row.extend([nominal, p1, p5, median, p95, p99].map(shown));
        row.extend(study.share_met.map(|_| spread.share_met.map(percent).unwrap_or_default()));
        row
    };
    std::iter::once(header).chain(spreads(study).map(row)).collect()
}

/// The means for people, under their headings.
fn expectation_rows(study: &Tolerance) -> Vec<Vec<String>> {
    let rows = study.expectations.iter().map(|mean| {
        let analytic = mean.analytic_db.map_or("none".to_owned(), |db| format!("{db:.3}"));
        let sampled = format!("{:.3} ± {:.3}", mean.sample_db, mean.standard_error_db);
        vec![mean.label.clone(), analytic, sampled]
    });
    std::iter::once(cells(["From mean powers", "theory", "copies"])).chain(rows).collect()
}

fn copies_csv(study: &Tolerance) -> Result<Vec<u8>> {
    let header: Vec<&str> =
        ["copy"].into_iter().chain(spreads(study).map(|s| s.key.as_str())).collect();
    let row = |index: usize| {
        let values = spreads(study).map(|spread| spread.values.get(index).copied());
        [Some(index as f64 + 1.0)].into_iter().chain(values).map(Cell::from).collect()
    };
    csv::table(&header, (0..study.copies).map(row))
}

fn page(study: &Tolerance) -> Page {
    let tone = match study.share_met {
        Some(share) if share < 0.5 => Tone::Bad,
        Some(share) if share < 0.95 => Tone::Caution,
        _ => Tone::Good,
    };
    let mut blocks = Vec::from_iter(verdict(study).map(|verdict| Block::Notice(tone, verdict)));
    blocks.push(Block::Text(headline(study)));
    blocks.extend([spread_rows(study), expectation_rows(study)].map(Block::headed));
    blocks.extend(Block::cautions(study.warnings.clone()));
    let charts = std::iter::once(pattern_chart(study)).chain(spreads(study).filter_map(histogram));
    blocks.push(Block::Charts(charts.collect()));
    blocks.push(Block::folded_code("The problem", study.problem.to_ron()));
    Page { file_name: "tolerance.html", title: format!("{}: tolerance", study.name), blocks }
}

/// A line would hide the expected pattern, which it follows, so beside that it is a few dots.
fn mean_series(study: &Tolerance) -> Series {
    const DOTS: usize = 72;
    let points = study.pattern.iter().map(|point| (point.off_beam_deg, point.mean_db));
    if study.pattern.iter().all(|point| point.expected_db.is_none()) {
        return Series::new("mean", Mark::Line, points).colour(BLUE);
    }
    let dots = points.step_by((study.pattern.len() / DOTS).max(1));
    Series::new("mean", Mark::Rings, dots).colour(VERMILION)
}

fn pattern_chart(study: &Tolerance) -> Chart {
    let means = sorted(study.pattern.iter().map(|point| point.mean_db));
    let low = percentile(&means, 15.0);
    let floor = (10.0 * ((low - 15.0) / 10.0).floor()).clamp(-120.0, -30.0);
    let highest = sorted(study.pattern.iter().map(|point| point.p95_db.max(point.mean_db))).pop();
    let top = 5.0 * (highest.unwrap_or(0.0).max(0.0) / 5.0).floor() + 5.0;
    let curve = |name: &str, mark: Mark, colour, read: fn(&PatternSpread) -> Option<f64>| {
        let points =
            study.pattern.iter().filter_map(|point| Some((point.off_beam_deg, read(point)?)));
        Series::new(name, mark, points).colour(colour)
    };
    let (x, y) =
        (Axis::new("Angle from the beam (°)").degrees(), Axis::new("Level (dB)").range(floor, top));
    let ends = study.pattern.first().zip(study.pattern.last());
    let x =
        ends.into_iter().fold(x, |x, (first, last)| x.range(first.off_beam_deg, last.off_beam_deg));
    Chart::new("tolerance-pattern", "Pattern under errors", x, y)
            .with_all([
                curve("nominal", Mark::Line, GREY, |point| Some(point.nominal_db)),
                curve("5% to 95%", Mark::Line, ORANGE, |point| Some(point.p95_db)),
                curve("", Mark::Line, ORANGE, |point| Some(point.p5_db)),
                curve("expected", Mark::Line, BLUE, |point| point.expected_db),
                curve("background", Mark::Dashed, GREEN, |point| point.background_db),
            ])
            .with(mean_series(study))
            .caption("Power in the principal cut, relative to the nominal peak. At each angle, nine copies in ten lie between the orange lines.")
}

/// The nominal value and the limit are marked unless they are so far off as to squeeze the bars together.
fn histogram(spread: &Spread) -> Option<Chart> {
    let bars = Some(spread.histogram()).filter(|bars| !bars.is_empty())?;
    let near = |value: &f64| (value - spread.median).abs() <= 3.0 * (spread.max - spread.min);
    let mark = |name: &str, value: Option<f64>, colour| {
        value.filter(near).map(|x| Series::vertical(name, x).colour(colour))
    };
    let name = format!("tolerance-{}", spread.key.replace('_', "-"));
    let title = spread.label.split(" (").next().unwrap_or_default();
    let metric = spread.label.split(['≤', '≥', '=']).next().unwrap_or_default().trim_end();
    let has_unit = spread.label.ends_with(')');
    let quantity = if has_unit { spread.label.clone() } else { metric_label(metric) };
    let chart = Chart::new(&name, title, Axis::new(quantity), Axis::new("Copies (%)"))
        .with(Series::new("", Mark::Bars, bars).colour(BLUE))
        .with_all(mark("nominal", Some(spread.nominal), GREEN));
    Some(chart.with_all(mark("limit", spread.limit, VERMILION)))
}
