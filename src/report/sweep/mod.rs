//! The tables, the plots and the page of a sweep.

pub(super) mod table;

use self::table::{baseline, baseline_kind, headline, is_searched, notes, rows, shown_figures};
use super::Files;
use crate::error::Result;
use crate::report::labels::metric_label;
use crate::report::page::{Block, Page, Tone};
use crate::report::plot::{Axis, BLUE, Chart, GREEN, GREY, Mark, Series, VERMILION};
use crate::spec::settings::Swept;
use crate::study::sweep::record::{PointStatus, Sweep, SweepPoint};

/// Past this many points, dots would hide their line.
const MOST_DOTS: usize = 60;

pub(super) fn tables_and_page(sweep: &Sweep) -> Result<(Files, Page)> {
    let sound = sweep.complete && sweep.points.iter().all(|point| point.status.is_feasible());
    let mut blocks =
        vec![Block::Notice(if sound { Tone::Good } else { Tone::Caution }, headline(sweep))];
    let figures = shown_figures(sweep).map(|figure| {
        let values: Vec<f64> = sweep.points.iter().filter_map(|point| figure.of(point)).collect();
        let name = format!("sweep-{}", figure.key.replace('_', "-"));
        axes(sweep, &name, figure.label, &values)
            .with_all(designs(sweep, "", |point| figure.of(point)))
    });
    blocks.push(Block::Charts(objective_chart(sweep).into_iter().chain(figures).collect()));
    blocks.extend(Block::cautions(notes(sweep)));
    blocks.extend([
        Block::Heading("Points".to_owned()),
        Block::headed(rows(sweep)),
        Block::folded_code("The problem", sweep.problem.to_ron()),
    ]);
    let page = Page { file_name: "sweep.html", title: format!("{}: sweep", sweep.name), blocks };
    Ok((vec![("sweep.csv".to_owned(), table::csv(sweep)?)], page))
}

fn objective_chart(sweep: &Sweep) -> Option<Chart> {
    let values: Vec<f64> = sweep.points.iter().filter_map(|point| point.value).collect();
    let metric = sweep.metric.as_ref().filter(|_| !values.is_empty())?;
    let label = metric_label(metric);
    let start = is_searched(sweep).then(|| {
        Series::new("starting design", Mark::Line, curve(sweep, |point| point.start_value))
            .colour(GREY)
    });
    let reference = baseline_kind(sweep).map(|(kind, is_bound)| {
        let name = if is_bound { format!("bound: {kind}") } else { kind.to_owned() };
        let curve = curve(sweep, |point| Some(baseline(point)?.value));
        Series::new(name, Mark::Dashed, curve).colour(GREEN)
    });
    let chart = axes(sweep, "sweep", &label, &values).with_all(start);
    Some(chart.with_all(designs(sweep, "design", |point| point.value)).with_all(reference))
}

/// Empty axes for `values`, which go on a logarithmic scale if they are ratios over decades.
fn axes(sweep: &Sweep, name: &str, label: &str, values: &[f64]) -> Chart {
    let x = Axis::new(&sweep.quantity);
    let x = match sweep.problem.spec.sweep.as_ref().map(|range| (range.log, range.of)) {
        Some((true, _)) => x.log(),
        Some((_, Swept::Count)) => x.whole(),
        Some((_, Swept::BeamTheta | Swept::BeamPhi)) => x.degrees(),
        _ => x,
    };
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    let is_ratio = least > 0.0 && !label.contains("(dB");
    let wide = is_ratio && values.iter().any(|&value| value > 100.0 * least);
    let y = if wide { Axis::new(label).log() } else { Axis::new(label) };
    Chart::new(name, label.split(" (").next().unwrap_or(label), x, y)
}

/// A line through the feasible designs, and rings at the others.
fn designs(sweep: &Sweep, name: &str, read: impl Fn(&SweepPoint) -> Option<f64>) -> [Series; 2] {
    let mark = if sweep.points.len() <= MOST_DOTS { Mark::LineAndDots } else { Mark::Line };
    let feasible = curve(sweep, |point| read(point).filter(|_| point.status.is_feasible()));
    let infeasible = sweep.points.iter().filter(|point| point.status == PointStatus::Infeasible);
    let rings = infeasible.filter_map(|point| Some((point.at, read(point)?)));
    [
        Series::new(name, mark, feasible).colour(BLUE),
        Series::new("infeasible", Mark::Rings, rings).colour(VERMILION),
    ]
}

/// Broken wherever a point has no value, or belongs to another shard.
fn curve(sweep: &Sweep, read: impl Fn(&SweepPoint) -> Option<f64>) -> Vec<(f64, f64)> {
    let mut curve = Vec::new();
    for run in sweep.points.chunk_by(|a, b| b.number.checked_sub(a.number) == Some(1)) {
        curve.extend(run.iter().map(|point| (point.at, read(point).unwrap_or(f64::NAN))));
        curve.push((f64::NAN, f64::NAN));
    }
    curve
}
