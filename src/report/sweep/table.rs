//! A sweep as rows and columns.

use crate::error::Result;
use crate::formats::display::{one_line, rounded};
use crate::report::csv::{self, Cell};
use crate::report::summary::{columns, fixed};
use crate::study::figures::{FeedFigures, Figures};
use crate::study::sweep::record::{PointStatus, Sweep, SweepPoint};
use crate::synthesis::baseline::Baseline;

/// One of the main figures.
pub(super) struct Figure {
    /// Its heading in CSV.
    pub key: &'static str,
    /// Its heading for people; empty if only the CSV has it.
    pub label: &'static str,
    read: Read,
}

type Read = fn(&Figures) -> Option<f64>;

const fn figure(key: &'static str, label: &'static str, read: Read) -> Figure {
    Figure { key, label, read }
}

fn first_feed(figures: &Figures) -> Option<&FeedFigures> {
    figures.wires.as_ref()?.feeds.first()
}

const FIGURES: [Figure; 15] = [
    figure("directivity_dbi", "Directivity (dBi)", |f| Some(f.directivity_dbi)),
    figure("gain_dbi", "", |f| Some(f.gain_dbi)),
    figure("peak_gain_dbi", "", |f| Some(f.peak_gain_dbi)),
    figure("sidelobe_db", "Principal-cut sidelobes (dB)", |f| f.sidelobe_db),
    figure("beamwidth_deg", "Principal-cut beamwidth (°)", |f| f.beamwidth_deg),
    figure("front_to_back_db", "", |f| f.front_to_back_db),
    figure("sensitivity", "", |f| f.sensitivity),
    figure("efficiency", "", |f| f.efficiency),
    figure("q", "Q", |f| f.q),
    figure("snr_db", "SNR (dB)", |f| f.snr_db),
    figure("expected_directivity_dbi", "Expected (dBi)", |f| f.expected_directivity_dbi),
    figure("swr", "SWR", |f| first_feed(f)?.swr),
    figure("resistance_ohm", "", |f| Some(first_feed(f)?.resistance_ohm)),
    figure("reactance_ohm", "", |f| Some(first_feed(f)?.reactance_ohm)),
    figure("peak_sidelobe_db", "Peak sidelobe (dB)", |f| f.peak_sidelobe_db),
];

impl Figure {
    pub(super) fn of(&self, point: &SweepPoint) -> Option<f64> {
        (self.read)(point.figures.as_ref()?).filter(|value| value.is_finite())
    }
}

/// A point's baseline, unless that only stands in for a bound that an infeasible point lacks.
pub(super) fn baseline(point: &SweepPoint) -> Option<&Baseline> {
    point.baseline.as_ref().filter(|baseline| baseline.is_bound || point.status.is_feasible())
}

pub(in crate::report) fn text(sweep: &Sweep) -> String {
    format!("{}: {}\n\n{}", one_line(&sweep.name), headline(sweep), columns(&rows(sweep), 2))
}

/// The labelled figures that some point has.
pub(super) fn shown_figures(sweep: &Sweep) -> impl Iterator<Item = &'static Figure> {
    FIGURES.iter().filter(|figure| {
        !figure.label.is_empty() && sweep.points.iter().any(|point| figure.of(point).is_some())
    })
}

/// What the baselines are, if they say more than the starting design does, and whether they
/// are all bounds.
pub(super) fn baseline_kind(sweep: &Sweep) -> Option<(&str, bool)> {
    let baselines = || sweep.points.iter().filter_map(baseline);
    let kind = &baselines().find(|baseline| baseline.kind != "starting design")?.kind;
    let alike = baselines().all(|baseline| baseline.kind == *kind);
    Some((if alike { kind } else { "baseline" }, baselines().all(|baseline| baseline.is_bound)))
}

pub(super) fn is_searched(sweep: &Sweep) -> bool {
    !sweep.problem.spec.vary.is_empty()
}

/// One sentence on what was swept and how it went.
pub(super) fn headline(sweep: &Sweep) -> String {
    let count = |status| sweep.points.iter().filter(|point| point.status == status).count();
    let subject = sweep.metric.as_deref().unwrap_or("figures");
    let mut text = format!("{subject} against {}, {} points", sweep.quantity, sweep.points.len());
    for status in [PointStatus::Infeasible, PointStatus::Refused] {
        if count(status) > 0 {
            text += &format!(", {} {}", count(status), status.name());
        }
    }
    if let Some(shard) = sweep.shard {
        text += &format!("; shard {shard}");
    }
    one_line(&text) + if sweep.complete { "" } else { "; interrupted" }
}

/// The table for people: its headings, and then a row for each point.
pub(super) fn rows(sweep: &Sweep) -> Vec<Vec<String>> {
    let mut rows = vec![Vec::new(); sweep.points.len() + 1];
    let mut column = |heading: &str, cell: &dyn Fn(&SweepPoint) -> String| {
        let cells = std::iter::once(one_line(heading)).chain(sweep.points.iter().map(cell));
        rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
    };
    let shown = |value: Option<f64>, digits| value.map_or(String::new(), |v| rounded(v, digits));
    column(&sweep.quantity, &|point| rounded(point.at, 7));
    column("Status", &|point| match point.status {
        PointStatus::BestFound if !is_searched(sweep) => "analysed".to_owned(),
        status => status.name().replace('_', " "),
    });
    if let Some(metric) = &sweep.metric {
        column(metric, &|point| shown(point.value, 6));
    }
    if let Some((_, is_bound)) = baseline_kind(sweep) {
        let value = |point: &SweepPoint| shown(baseline(point).map(|b| b.value), 6);
        column(if is_bound { "Bound" } else { "Baseline" }, &value);
    }
    if sweep.metric.is_some() && is_searched(sweep) {
        column("Start", &|point| shown(point.start_value, 6));
    }
    for figure in shown_figures(sweep) {
        let cell = |point: &SweepPoint| match figure.of(point) {
            Some(value) if value.abs() < 1e4 => fixed(value, 2),
            other => shown(other, 3),
        };
        column(figure.label, &cell);
    }
    rows
}

/// The sweep's warnings, and then its points'. Those that differ only in their numbers are
/// given once.
pub(in crate::report) fn notes(sweep: &Sweep) -> Vec<String> {
    let is_wording = |c: &char| c.is_alphabetic();
    let mut groups: Vec<(String, String, usize)> = Vec::new();
    for point in &sweep.points {
        for warning in &point.warnings {
            let wording: String = warning.chars().filter(is_wording).collect();
            match groups.iter_mut().find(|group| group.0 == wording) {
                Some(group) => group.2 += 1,
                None => {
                    groups.push((wording, format!("at {}: {warning}", rounded(point.at, 7)), 0))
                }
            }
        }
    }
    let note = |(_, text, more): (String, String, usize)| match more {
        0 => text,
        _ => format!("{text} (and the like at {more} more)"),
    };
    sweep.warnings.iter().cloned().chain(groups.into_iter().map(note)).collect()
}

/// Every main figure at every point. The columns depend only on the number of constraints.
pub(crate) fn csv(sweep: &Sweep) -> Result<Vec<u8>> {
    let constraints = sweep.problem.spec.constraints.len();
    let fixed = ["at", "status", "value", "baseline", "is_bound", "start_value"];
    let keys = fixed.into_iter().chain(FIGURES.iter().map(|figure| figure.key));
    let mut header: Vec<String> = keys.map(str::to_owned).collect();
    header.extend((1..=constraints).map(|number| format!("constraint_{number}")));
    header.push("note".to_owned());
    let number = |value: Option<f64>| Cell::from(value.filter(|v| v.is_finite()));
    let row = |point: &SweepPoint| {
        let baseline = point.baseline.as_ref();
        let mut row = vec![
            point.at.into(),
            point.status.name().into(),
            number(point.value),
            number(baseline.map(|baseline| baseline.value)),
            baseline.map_or(String::new(), |baseline| baseline.is_bound.to_string()).into(),
            number(point.start_value),
        ];
        row.extend(FIGURES.iter().map(|figure| number(figure.of(point))));
        row.extend((0..constraints).map(|n| number(point.constraints.get(n).map(|c| c.value))));
        row.push(point.warnings.join(". ").into());
        row
    };
    csv::table(&header, sweep.points.iter().map(row))
}
