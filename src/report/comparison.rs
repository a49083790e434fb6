//! The files of `compare`.

use super::page::{Block, Page};
use super::plot::{Axis, Chart, Mark, Series, VERMILION};
use super::words::metric_label;
use super::{Files, csv, summary};
use crate::error::Result;
use crate::study::compare::{Comparison, Trial};
use crate::study::solution::Status;

/// `compare.csv`, the plots and `compare.html`.
pub(crate) fn files(comparison: &Comparison) -> Result<Files> {
    let sense = if comparison.maximize { "Maximise" } else { "Minimise" };
    let baseline =
        comparison.baseline.iter().map(|b| summary::baseline_row(b, &comparison.metric)).collect();
    let blocks = vec![
        Block::Text(format!("{sense} {}, by each method that applies.", comparison.metric)),
        Block::Table { header: Vec::new(), rows: baseline },
        Block::headed(summary::trial_rows(comparison)),
        Block::Charts(charts(comparison)),
    ];
    let mut files = Page { title: comparison.name.clone(), blocks }.files("compare.html", false)?;
    files.push(("compare.csv".to_owned(), table(comparison)?));
    Ok(files)
}

fn table(comparison: &Comparison) -> Result<Vec<u8>> {
    let row = |trial: &Trial| {
        let words = [
            format!("{:?}", trial.method),
            trial.ran.clone(),
            summary::status_words(trial.status).into(),
        ];
        let numbers =
            [trial.value, trial.gap.unwrap_or(f64::NAN), trial.evaluations as f64, trial.seconds];
        words.map(csv::Cell::from).into_iter().chain(numbers.map(csv::Cell::from)).collect()
    };
    let header = ["method", "ran", "status", "value", "gap", "evaluations", "seconds"];
    csv::table(&header, comparison.methods.iter().map(row))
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
    vec![
        Chart::rows("compare-value", title, value, Mark::Dots, &each(|t| t.value))
            .with_all(baseline),
        Chart::rows("compare-time", "Time taken", time, Mark::Dots, &each(|t| t.seconds)),
        Chart::rows(
            "compare-evaluations",
            "Designs evaluated",
            evaluations,
            Mark::Dots,
            &each(|t| t.evaluations as f64),
        )
        .caption("An analytic method evaluates none, and has no dot."),
    ]
}
