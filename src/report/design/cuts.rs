//! Cuts of the pattern in dB, on rectangular and polar axes.

use super::overlays::Overlays;
use super::plotted::{PlottedDesign, Trace, levels_db, solved};
use super::view::{CutKind, PlottedCut};
use crate::array::direction::direction;
use crate::formats::display::{azimuth, direction_in_words};
use crate::model::antenna::Antenna;
use crate::pattern::curve::is_peak;
use crate::report::plot::{Axis, BLUE, Chart, GREY, Mark, PolarOrientation, Series};
use crate::spec::goals::{Conditions, MetricSpec};

/// Past this many wavelengths, the main lobe is too narrow to see in a whole cut.
const WIDE_ARRAY: f64 = 40.0;
/// The lobes shown on each side of such a beam.
const NEAR_LOBES: f64 = 12.0;
const SCANNED_BEAMS: usize = 6;

struct CutPlotter<'s, 'a> {
    plotted: &'s mut PlottedDesign<'a>,
    overlays: Overlays<'a>,
    baseline: Option<(String, Antenna)>,
}

/// Each trace, then for the first a close view, its scanned beams and a polar view.
pub(super) fn charts(plotted: &mut PlottedDesign, traces: &[Trace]) -> Vec<Chart> {
    let mut plotter =
        CutPlotter { overlays: Overlays::new(plotted), baseline: plotted.baseline(), plotted };
    let cut = |(number, trace): (usize, &Trace)| {
        plotter.cut(&format!("cut-{number}"), trace.view.title(), trace)
    };
    let mut charts: Vec<Chart> = (1..).zip(traces).map(cut).collect();
    charts.extend(plotter.main_lobe(traces[0].view));
    charts.extend(plotter.scan(&traces[0]));
    charts.push(plotter.polar(traces[0].view));
    charts
}

/// A level low enough to show the sidelobes and the `limits_db`.
pub(super) fn floor_db(trace: &Trace, limits_db: &[f64]) -> f64 {
    let tops = trace.levels_db.array_windows().filter(|&&run| is_peak(run)).map(|run| run[1]);
    let mut peaks: Vec<f64> = tops.filter(|&db| db > -200.0).collect();
    peaks.sort_by(f64::total_cmp);
    let usual_peak = peaks.get(peaks.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
    let lowest = limits_db.iter().copied().fold(usual_peak, f64::min);
    (10.0 * ((lowest - 15.0) / 10.0).floor()).clamp(-160.0, -40.0)
}

fn angle_axis(view: &PlottedCut) -> Axis {
    let label = format!("{} (°)", view.angle_name()).replace("angle", "Angle");
    Axis::new(label).degrees().range(view.cut.from_deg, view.cut.to_deg)
}

impl CutPlotter<'_, '_> {
    fn level_axis(&self, trace: &Trace) -> Axis {
        let floor = floor_db(trace, &self.overlays.upper_limits_db());
        let top = 5.0 * ((trace.peak_db() + 3.0) / 5.0).ceil();
        Axis::new(self.plotted.level_label()).range(floor, top)
    }

    fn baseline(&mut self, trace: &Trace) -> Option<Series> {
        let (name, antenna) = self.baseline.as_mut()?;
        let levels = levels_db(antenna, self.plotted.reference, trace.directions());
        let points = trace.angles_deg.iter().copied().zip(levels);
        Some(Series::new(name.as_str(), Mark::Faint, points).colour(GREY))
    }

    fn cut(&mut self, name: &str, title: String, trace: &Trace) -> Chart {
        let view = trace.view;
        let mut notes = Vec::new();
        if let (CutKind::Theta { phi_deg }, true) = (view.kind, view.cut.from_deg < 0.0) {
            notes.push(format!("Negative θ is at φ = {}°.", azimuth(phi_deg + 180.0, 2)));
        }
        if !trace.is_complete() {
            notes.push("The run was stopped before this cut was computed.".into());
        } else if !trace.is_resolved {
            let note = "The array has more lobes than this cut has samples, so some are missed.";
            notes.push(note.into());
        }
        Chart::new(name, title, angle_axis(view), self.level_axis(trace))
            .with_all(self.baseline(trace))
            .with(Series::new("design", Mark::Line, trace.levels()).colour(BLUE))
            .with_all(self.overlays.series(self.plotted, view))
            .caption(notes.join(" "))
    }

    fn main_lobe(&mut self, view: &PlottedCut) -> Option<Chart> {
        let extent = Some(self.plotted.antenna.extent()).filter(|&extent| extent > WIDE_ARRAY)?;
        let beam_deg = view.angle_of(self.plotted.design().beam)?;
        let reach_deg = (NEAR_LOBES / extent).to_degrees();
        let near = view.between(beam_deg - reach_deg, beam_deg + reach_deg);
        let trace = self.plotted.trace(&near);
        Some(self.cut("main-lobe", format!("{}, near the beam", view.title()), &trace))
    }

    /// The same cut with the beam steered to some of the directions of the problem's scan.
    fn scan(&self, trace: &Trace) -> Option<Chart> {
        let plotted = &self.plotted;
        let beams =
            plotted.solution.problem.spec.metrics().find_map(|(metric, _)| match metric {
                MetricSpec::Worst { over: Conditions::Scan(beams), .. } => Some(beams),
                _ => None,
            })?;
        let count = beams.len().min(SCANNED_BEAMS);
        let steered = |shown: usize| {
            let (theta, phi) = beams[shown * (beams.len() - 1) / (count - 1).max(1)];
            let mut design = plotted.design().clone();
            plotted.array.subarrays.resteer(&mut design, direction(theta, phi));
            let levels =
                levels_db(&mut solved(&plotted.array, &design)?, design.beam, trace.directions());
            let name = direction_in_words((theta, phi), 3);
            Some(Series::new(name, Mark::Line, trace.angles_deg.iter().copied().zip(levels)))
        };
        let title = format!("{}, with the beam scanned", trace.view.title());
        let chart = Chart::new("scan", title, angle_axis(trace.view), self.level_axis(trace));
        let chart = chart.with_all((0..count).filter_map(steered));
        Some(chart.caption("Each level is relative to its own beam."))
    }

    fn polar(&mut self, view: &PlottedCut) -> Chart {
        let (orientation, whole) = match view.kind {
            CutKind::Phi { .. } => (PolarOrientation::FromRight, view.between(0.0, 360.0)),
            _ => (PolarOrientation::FromTop, view.between(-180.0, 180.0)),
        };
        let trace = self.plotted.trace(&whole);
        let floor = floor_db(&trace, &[]);

        let radius = Axis::new("Level (dB)").range(floor, (trace.peak_db() - 0.01).ceil());
        Chart::new("polar", format!("{}, polar", view.title()), angle_axis(&whole), radius)
            .polar(orientation)
            .with_all(self.baseline(&trace))
            .with(Series::new("design", Mark::Line, trace.levels()).colour(BLUE))
    }
}
