//! Gain, SWR and front-to-back of wires against frequency.

use super::plotted::PlottedDesign;
use crate::metric::build::build;
use crate::report::plot::{Axis, BLUE, Chart, GREY, Mark, Series, VERMILION};
use crate::spec::goals::{Conditions, MetricSpec, even_steps};

/// How far the plots reach on each side of the frequency, as a share of it, if no band is stated.
const USUAL_REACH: f64 = 0.03;
/// How far they reach past a stated band, as a share of its width.
const MARGIN: f64 = 0.25;
/// Frequencies for a few wires, and for more. Past the last count each would take seconds.
const POINTS: [(usize, usize); 2] = [(24, 31), (120, 7)];
const HIGHEST_SWR: f64 = 10.0;

pub(super) fn charts(plotted: &PlottedDesign) -> Vec<Chart> {
    let count = plotted.design().weights.len();
    let affordable = POINTS.iter().find(|(wires, _)| count <= *wires);
    let (Some(wires), Some(&(_, points))) = (&plotted.solution.figures.wires, affordable) else {
        return Vec::new();
    };
    let stated = || plotted.solution.problem.spec.metrics();
    let (nominal, label) = match plotted.array.frequency_mhz {
        Some(mhz) => (mhz, "Frequency (MHz)"),
        None => (1.0, "Frequency (ratio to the design's)"),
    };
    let bands = stated().filter_map(|(metric, _)| band_of(metric));
    let band = bands.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).filter(|(from, to)| from < to);
    let (from, to) = match band {
        Some((from, to)) => {
            ((from - MARGIN * (to - from)).max(from / 2.0), to + MARGIN * (to - from))
        }
        None => (nominal * (1.0 - USUAL_REACH), nominal * (1.0 + USUAL_REACH)),
    };
    let ohms = wires.reference_ohms;
    let metrics = [MetricSpec::GainDbi, MetricSpec::Swr { ohms }, MetricSpec::FrontToBackDb];
    let curves = sweep(plotted, &metrics, even_steps(from, to, points), nominal);

    let least_swr = curves[1].iter().map(|point| point.1).fold(f64::INFINITY, f64::min);
    let is_steep = least_swr < HIGHEST_SWR && curves[1].iter().any(|point| point.1 > HIGHEST_SWR);
    let swr = Axis::new("SWR (ratio)");
    let swr = if is_steep { swr.range(1.0, HIGHEST_SWR) } else { swr };
    let plots = [
        ("band-gain", "Gain on the beam".to_owned(), Axis::new("Gain (dBi)")),
        ("band-swr", format!("Highest SWR on {ohms} Ω"), swr),
        ("band-front-to-back", "Front-to-back ratio".to_owned(), Axis::new("Front to back (dB)")),
    ];
    let marks = match band {
        Some((from, to)) => vec![("band", from), ("band", to)],
        None => vec![("design frequency", nominal)],
    };
    let chart =
        |(((name, title, axis), metric), curve): (((&str, String, Axis), &MetricSpec), _)| {
            let limits = stated()
                .filter(|(stated, _)| stated.innermost() == metric)
                .filter_map(|(stated, level)| Some(limit(stated, level?, nominal)));
            Chart::new(name, title, Axis::new(label).range(from, to), axis)
                .with(Series::new("design", Mark::Line, curve).colour(BLUE))
                .with_all(limits)
                .with_all(marks.iter().map(|&(name, at)| Series::vertical(name, at).colour(GREY)))
        };
    plots.into_iter().zip(&metrics).zip(curves).map(chart).collect()
}

fn band_of(metric: &MetricSpec) -> Option<(f64, f64)> {
    let MetricSpec::Worst { over: Conditions::Band { from_mhz, to_mhz, .. }, .. } = metric else {
        return None;
    };
    Some((*from_mhz, *to_mhz))
}

/// A limit where it holds: across its band, or else at the design's frequency alone.
fn limit(metric: &MetricSpec, level: f64, nominal: f64) -> Series {
    let series = match band_of(metric) {
        Some((from, to)) => Series::new("limit", Mark::Dashed, [(from, level), (to, level)]),
        None => Series::new("limit", Mark::Rings, [(nominal, level)]),
    };
    series.colour(VERMILION)
}

/// Each metric at each frequency, with NaN where the currents cannot be solved.
fn sweep(
    plotted: &PlottedDesign,
    metrics: &[MetricSpec; 3],
    frequencies: impl Iterator<Item = f64>,
    nominal: f64,
) -> [Vec<(f64, f64)>; 3] {
    let context = plotted.context();
    let mut built = metrics.each_ref().map(|metric| build(metric, &context).ok());
    let mut antenna = plotted.antenna.clone();
    let mut curves = [const { Vec::new() }; 3];
    for frequency in frequencies {
        antenna.tune(frequency / nominal);
        let is_solved = plotted.array.check_frequency_ratio(frequency / nominal).is_ok()
            && antenna.set(plotted.design());
        for (curve, metric) in curves.iter_mut().zip(&mut built) {
            let value =
                metric.as_mut().filter(|_| is_solved).map(|metric| metric.value(&mut antenna));
            curve.push((frequency, value.unwrap_or(f64::NAN)));
        }
    }
    curves
}
