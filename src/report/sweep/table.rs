//! A sweep as rows and columns.

use crate::error::Result;
use crate::formats::display::{one_line, rounded};
use crate::report::csv::{self, Cell};
use crate::study::figures::{FeedFigures, Figures};
use crate::study::sweep::record::{PointStatus, Sweep, SweepPoint};
use crate::synthesis::baseline::Baseline;

/// One of the main figures.
pub(super) struct Figure {
    /// Its heading in CSV.
    pub key: &'static str,
    /// Its heading for people; empty if only the CSV has it.
    pub label: &'static str,
    read: fn(&Figures) -> Option<f64>,
}

fn first_feed(figures: &Figures) -> Option<&FeedFigures> {
    figures.wires.as_ref()?.feeds.first()
}

const FIGURES: [Figure; 15] = [
    Figure {
        key: "directivity_dbi",
        label: "Directivity (dBi)",
        read: |f| Some(f.directivity_dbi),
    },
    Figure { key: "gain_dbi", label: "", read: |f| Some(f.gain_dbi) },
    Figure { key: "peak_gain_dbi", label: "", read: |f| Some(f.peak_gain_dbi) },
    Figure { key: "sidelobe_db", label: "Principal-cut sidelobes (dB)", read: |f| f.sidelobe_db },
    Figure {
        key: "beamwidth_deg",
        label: "Principal-cut beamwidth (°)",
        read: |f| f.beamwidth_deg,
    },
    Figure { key: "front_to_back_db", label: "", read: |f| f.front_to_back_db },
    Figure { key: "sensitivity", label: "", read: |f| f.sensitivity },
    Figure { key: "efficiency", label: "", read: |f| f.efficiency },
    Figure { key: "q", label: "Q", read: |f| f.q },
    Figure { key: "snr_db", label: "SNR (dB)", read: |f| f.snr_db },
    Figure {
        key: "expected_directivity_dbi",
        label: "Expected (dBi)",
        read: |f| f.expected_directivity_dbi,
    },
    Figure { key: "swr", label: "SWR", read: |f| first_feed(f)?.swr },
    Figure { key: "resistance_ohm", label: "", read: |f| Some(first_feed(f)?.resistance_ohm) },
    Figure { key: "reactance_ohm", label: "", read: |f| Some(first_feed(f)?.reactance_ohm) },
    Figure { key: "peak_sidelobe_db", label: "Peak sidelobe (dB)", read: |f| f.peak_sidelobe_db },
];

impl Figure {
    pub(super) fn of(&self, point: &SweepPoint) -> Option<f64> {
        (self.read)(point.figures.as_ref()?).filter(|value| value.is_finite())
    }
}

impl SweepPoint {
    /// Its baseline, unless that is merely the stand-in for a bound that an infeasible point lacks.
    pub(super) fn yardstick(&self) -> Option<&Baseline> {
        self.baseline.as_ref().filter(|baseline| baseline.is_bound || self.status.is_feasible())
    }
}

impl Sweep {
    /// The labelled figures that some point has.
    pub(super) fn shown_figures(&self) -> impl Iterator<Item = &'static Figure> {
        FIGURES.iter().filter(|figure| {
            !figure.label.is_empty() && self.points.iter().any(|point| figure.of(point).is_some())
        })
    }

    /// What the baselines are, if they say more than the starting design does, and whether they
    /// are all bounds.
    pub(super) fn yardstick(&self) -> Option<(&str, bool)> {
        let baselines = || self.points.iter().filter_map(SweepPoint::yardstick);
        let kind = &baselines().find(|baseline| baseline.kind != "starting design")?.kind;
        let alike = baselines().all(|baseline| baseline.kind == *kind);
        Some((if alike { kind } else { "baseline" }, baselines().all(|baseline| baseline.is_bound)))
    }

    pub(super) fn is_searched(&self) -> bool {
        !self.problem.spec.vary.is_empty()
    }

    /// One sentence on what was swept and how it went.
    pub(crate) fn headline(&self) -> String {
        let count = |status| self.points.iter().filter(|point| point.status == status).count();
        let subject = self.metric.as_deref().unwrap_or("figures");
        let mut text = format!("{subject} against {}, {} points", self.quantity, self.points.len());
        for status in [PointStatus::Infeasible, PointStatus::Refused] {
            if count(status) > 0 {
                text += &format!(", {} {}", count(status), status.name());
            }
        }
        if let Some(shard) = self.shard {
            text += &format!("; shard {}/{}", shard.number, shard.of);
        }
        one_line(&text) + if self.complete { "" } else { "; interrupted" }
    }

    /// The table for people: its headings, and then a row for each point.
    pub(crate) fn rows(&self) -> Vec<Vec<String>> {
        let mut rows = vec![Vec::new(); self.points.len() + 1];
        let mut column = |heading: &str, cell: &dyn Fn(&SweepPoint) -> String| {
            let cells = std::iter::once(one_line(heading)).chain(self.points.iter().map(cell));
            rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
        };
        let shown =
            |value: Option<f64>, digits| value.map_or(String::new(), |v| rounded(v, digits));
        column(&self.quantity, &|point| rounded(point.at, 7));
        column("Status", &|point| match point.status {
            PointStatus::BestFound if !self.is_searched() => "analysed".to_owned(),
            status => status.name().replace('_', " "),
        });
        if let Some(metric) = &self.metric {
            column(metric, &|point| shown(point.value, 6));
        }
        if let Some((_, is_bound)) = self.yardstick() {
            let value = |point: &SweepPoint| shown(point.yardstick().map(|b| b.value), 6);
            column(if is_bound { "Bound" } else { "Baseline" }, &value);
        }
        if self.metric.is_some() && self.is_searched() {
            column("Start", &|point| shown(point.start_value, 6));
        }
        for figure in self.shown_figures() {
            let cell = |point: &SweepPoint| match figure.of(point) {
                Some(value) if value.abs() < 1e4 => {
                    format!("{:.2}", (value * 100.0).round() / 100.0 + 0.0)
                }
                other => shown(other, 3),
            };
            column(figure.label, &cell);
        }
        rows
    }

    /// The sweep's warnings, and then its points'. Those that differ only in their numbers are
    /// given once.
    pub(crate) fn notes(&self) -> Vec<String> {
        let is_wording = |c: &char| c.is_alphabetic();
        let mut groups: Vec<(String, String, usize)> = Vec::new();
        for point in &self.points {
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
        self.warnings.iter().cloned().chain(groups.into_iter().map(note)).collect()
    }

    /// Every main figure at every point. The columns depend only on the number of constraints.
    pub(crate) fn csv(&self) -> Result<Vec<u8>> {
        let constraints = self.problem.spec.constraints.len();
        let fixed = ["at", "status", "value", "baseline", "is_bound", "start_value"];
        let keys = fixed.into_iter().chain(FIGURES.iter().map(|figure| figure.key));
        let mut header: Vec<String> = keys.map(str::to_owned).collect();
        header.extend((1..=constraints).map(|number| format!("constraint_{number}")));
        header.push("note".to_owned());
        let number =
            |value: Option<f64>| Cell::Number(value.filter(|v| v.is_finite()).unwrap_or(f64::NAN));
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
        csv::table(&header, self.points.iter().map(row))
    }
}
