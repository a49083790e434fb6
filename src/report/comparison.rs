//! The summary, the table and the page of a comparison.

use super::labels::metric_label;
use super::page::{Block, Page};
use super::plot::{Axis, Chart, Series, VERMILION};
use super::summary::{baseline_row, columns, status_words, value_of};
use super::{Files, csv};
use crate::error::Result;
use crate::formats::display::one_line;
use crate::study::compare::{Comparison, Trial};
use crate::study::solution::Status;

pub(super) fn text(comparison: &Comparison) -> String {
    let sense = if comparison.maximize { "maximise" } else { "minimise" };
    let title = one_line(&format!("{}: {sense} {}", comparison.name, comparison.metric));
    let ending = if comparison.complete { "" } else { "; interrupted" };
    let [baseline, trials] = [baseline_rows, trial_rows].map(|rows| columns(&rows(comparison), 2));
    format!("{title}{ending}\n{baseline}\n{trials}")
}

pub(super) fn notes(comparison: &Comparison) -> Vec<String> {
    let stopped = "the comparison was stopped before every method had run to its end";
    Vec::from_iter((!comparison.complete).then(|| stopped.to_owned()))
}

pub(super) fn tables_and_page(comparison: &Comparison) -> Result<(Files, Page)> {
    let sense = if comparison.maximize { "Maximise" } else { "Minimise" };
    let mut blocks = Block::cautions(notes(comparison));
    blocks.extend([
        Block::Text(format!("{sense} {}, by each method that applies.", comparison.metric)),
        Block::Table { header: Vec::new(), rows: baseline_rows(comparison) },
        Block::headed(trial_rows(comparison)),
        Block::Charts(charts(comparison)),
    ]);
    let page = Page { file_name: "compare.html", title: comparison.name.clone(), blocks };
    Ok((vec![("compare.csv".to_owned(), csv::records(COLUMNS, &comparison.methods)?)], page))
}

const COLUMNS: &[csv::Column<Trial>] = &[
    ("method", |trial| format!("{:?}", trial.method).into()),
    ("ran", |trial| trial.ran.as_str().into()),
    ("status", |trial| status_words(trial.status).into()),
    ("value", |trial| trial.value.into()),
    ("gap", |trial| trial.gap.into()),
    ("evaluations", |trial| (trial.evaluations as f64).into()),
    ("seconds", |trial| trial.seconds.into()),
];

fn baseline_rows(comparison: &Comparison) -> Vec<Vec<String>> {
    comparison.baseline.iter().map(|baseline| baseline_row(baseline, &comparison.metric)).collect()
}

/// A header, and a row for each method.
fn trial_rows(comparison: &Comparison) -> Vec<Vec<String>> {
    let is_bound = comparison.baseline.as_ref().is_some_and(|baseline| baseline.is_bound);
    let against = if is_bound { "gap" } else { "less baseline" };
    let header = ["method", "status", "value", against, "evaluations", "seconds"];
    let mut rows = vec![header.map(str::to_owned).to_vec()];
    for trial in &comparison.methods {
        let asked = format!("{:?}", trial.method);
        rows.push(vec![
            if asked == trial.ran { asked } else { format!("{asked} ({})", trial.ran) },
            status_words(trial.status).to_owned()
                + if trial.timed_out { ", out of time" } else { "" },
            value_of(&comparison.metric, trial.value),
            trial.gap.map(|gap| format!("{gap:+.2e}")).unwrap_or_default(),
            trial.evaluations.to_string(),
            format!("{:.3}", trial.seconds),
        ]);
    }
    rows
}

fn charts(comparison: &Comparison) -> Vec<Chart> {
    let each = |value: fn(&Trial) -> f64| -> Vec<(String, f64)> {
        let name = |trial: &Trial| match trial.status {
            Status::Infeasible => format!("{:?} (infeasible)", trial.method),
            _ => format!("{:?}", trial.method),
        };
        comparison.methods.iter().map(|trial| (name(trial), value(trial))).collect()
    };
    let title =
        format!("Objective ({} is better)", if comparison.maximize { "higher" } else { "lower" });
    let baseline = comparison
        .baseline
        .iter()
        .map(|baseline| Series::vertical(&baseline.kind, baseline.value).colour(VERMILION));
    let value = Axis::new(metric_label(&comparison.metric));
    let time = Axis::new("Time (s)").log();
    let evaluations = Axis::new("Evaluations (count)").log();
    let counts = each(|trial| trial.evaluations as f64);
    vec![
        Chart::rows("compare-value", &title, value, &each(|t| t.value)).with_all(baseline),
        Chart::rows("compare-time", "Time taken", time, &each(|t| t.seconds)),
        Chart::rows("compare-evaluations", "Designs evaluated", evaluations, &counts)
            .caption("An analytic method evaluates none, and has no dot."),
    ]
}
