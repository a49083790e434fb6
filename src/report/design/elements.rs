//! Where the elements are, and how each is fed.

use super::plotted::PlottedDesign;
use crate::array::geometry;
use crate::report::plot::{Axis, BLUE, Chart, GREY, Mark, Series};
use crate::study::design_record::ElementRecord;
use crate::study::figures::CurrentSample;

/// Past this many, bars are too thin to read.
const MOST_BARS: usize = 80;
/// The wires whose currents are drawn; there are no more distinct colours.
const MOST_CURRENTS: usize = 8;

pub(super) fn charts(plotted: &PlottedDesign) -> Vec<Chart> {
    let solution = plotted.solution;
    let (elements, unit) = (&solution.design.elements, solution.problem.spec.unit.symbol());
    let varies = |value: fn(&ElementRecord) -> Option<f64>| {
        elements.iter().any(|e| value(e) != value(&elements[0]))
    };
    let each =
        |name: &str, title: &str, axis: Axis, mark, value: fn(&ElementRecord) -> Option<f64>| {
            let numbers =
                Axis::new("Element number").whole().range(0.4, elements.len() as f64 + 0.6);
            let points =
                (1..).zip(elements).filter_map(|(number, e)| Some((f64::from(number), value(e)?)));
            Chart::new(name, title, numbers, axis).with(Series::new("", mark, points))
        };
    let bars = if elements.len() <= MOST_BARS { Mark::Bars } else { Mark::Dots };
    let largest = elements.iter().map(|element| element.amplitude).fold(0.0, f64::max);
    let amplitude = Axis::new("Amplitude (linear)").range(0.0, 1.08 * largest);
    let phase = Axis::new("Phase (°)").degrees().range(-195.0, 195.0);

    let mut charts = layouts(elements, unit);
    charts.push(each("amplitudes", "Amplitudes", amplitude, bars, |e| Some(e.amplitude)));
    let phases =
        each("phases", "Phases", phase, Mark::Dots, |e| (e.amplitude > 0.0).then_some(e.phase_deg));
    charts.push(phases.caption("The phases include the steering."));
    if varies(|e| e.length) {
        let length = Axis::new(format!("Length ({unit})"));
        charts.push(each("lengths", "Lengths", length, Mark::LineAndDots, |e| e.length));
    }
    if elements.iter().any(|element| element.load_ohm.is_some()) {
        charts.push(each("loads", "Loads", Axis::new("Reactance (Ω)"), bars, |e| e.load_ohm));
    }
    charts.extend(solution.figures.wires.iter().map(|wires| currents(&wires.currents, unit)));
    charts
}

/// The array seen along the axis on which it is thinnest, and along the next if it is not flat.
fn layouts(elements: &[ElementRecord], unit: &str) -> Vec<Chart> {
    let positions: Vec<_> = elements.iter().map(|element| element.position).collect();
    let mut spans = geometry::spans(&positions);
    let longest_wire = elements.iter().filter_map(|element| element.length).fold(0.0, f64::max);
    spans[2] = spans[2].max(longest_wire);
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| spans[b].total_cmp(&spans[a]));
    let [long, middle, short] = order;
    let is_thin = |axis: usize| spans[axis] <= 0.02 * spans[long];
    let views = match (is_thin(middle), is_thin(short)) {
        (true, _) => vec![[long, middle]],
        (_, true) => vec![[long.min(middle), long.max(middle)]],
        _ => vec![[0, 1], [usize::from(spans[1] > spans[0]), 2]],
    };
    let named = ["layout", "layout-side"].into_iter().zip(views);
    named.map(|(name, axes)| layout(name, elements, axes, unit)).collect()
}

fn layout(name: &str, elements: &[ElementRecord], axes: [usize; 2], unit: &str) -> Chart {
    let seen = |position: [f64; 3]| (position[axes[0]], position[axes[1]]);
    let wire = |element: &ElementRecord| {
        let ([x, y, z], half) = (element.position, element.length? / 2.0);
        axes.contains(&2)
            .then(|| [seen([x, y, z - half]), seen([x, y, z + half]), (f64::NAN, f64::NAN)])
    };
    let all_fed = elements.iter().all(|element| element.amplitude > 0.0);
    let dots = |name: &str, mark, is_fed: bool| {
        let chosen = || (1..).zip(elements).filter(move |(_, e)| (e.amplitude > 0.0) == is_fed);
        Series::new(if all_fed { "" } else { name }, mark, chosen().map(|(_, e)| seen(e.position)))
            .labels(chosen().map(|(number, _): (usize, _)| number.to_string()))
            .colour(BLUE)
    };
    let [across, up] = axes.map(|axis| ["x", "y", "z"][axis]);
    let [x, y] = [across, up].map(|axis| Axis::new(format!("{axis} ({unit})")));
    Chart::new(name, format!("Layout in the {across}{up}-plane"), x, y)
        .equal_scales()
        .with(Series::new("", Mark::Line, elements.iter().filter_map(wire).flatten()).colour(GREY))
        .with(dots("fed", Mark::Dots, true))
        .with(dots("not fed", Mark::Rings, false))
        .caption("Elements are numbered where there is room; point at any for its number.")
}

fn currents(wires: &[Vec<CurrentSample>], unit: &str) -> Chart {
    let series = (1..=MOST_CURRENTS).zip(wires).map(|(number, samples)| {
        let points = samples.iter().map(|sample| (sample.z, 1e3 * sample.amperes));
        Series::new(format!("wire {number}"), Mark::Line, points)
    });
    let title = match wires.len() {
        ..=MOST_CURRENTS => "Current along each wire".to_owned(),
        _ => format!("Current along the first {MOST_CURRENTS} wires"),
    };
    Chart::new("currents", title, Axis::new(format!("z ({unit})")), Axis::new("Current (mA)"))
        .with_all(series)
}
