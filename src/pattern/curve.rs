//! Peaks of a function of one variable, such as the angle along a cut or the frequency.

use std::ops::Range;

/// The share of an interval that a golden-section step takes.
const GOLDEN: f64 = 0.381_966_011_250_105;
const MOST_STEPS: usize = 80;

/// Whether the middle of three samples is a local maximum. Of equal samples, the first counts.
#[inline]
pub(crate) fn is_peak<T: PartialOrd>([before, here, after]: [T; 3]) -> bool {
    (here > before) & (here >= after)
}

/// The indices of the local maxima among `count` samples. An end has one neighbour to exceed.
pub(crate) fn peaks(count: usize, height: impl Fn(usize) -> f64) -> impl Iterator<Item = usize> {
    (0..count).filter(move |&i| {
        (i == 0 || height(i) > height(i - 1)) && (i + 1 == count || height(i) >= height(i + 1))
    })
}

/// The same, with every one of equal samples, and with any that is NaN.
pub(crate) fn peaks_with_ties(heights: &[f64]) -> impl Iterator<Item = usize> {
    let around = |i: usize| &heights[i.saturating_sub(1)..heights.len().min(i + 2)];
    (0..heights.len()).filter(move |&i| !around(i).iter().any(|height| *height > heights[i]))
}

/// The offset, in steps, of the top of the parabola through three even samples. It is at most
/// `most`, and that far uphill if the parabola has no top.
pub(super) fn vertex([before, here, after]: [f64; 3], most: f64) -> f64 {
    let (slope, curvature) = ((after - before) / 2.0, before - 2.0 * here + after);
    if slope.abs() < -curvature * most {
        -slope / curvature
    } else if slope == 0.0 || slope.is_nan() {
        0.0
    } else {
        most.copysign(slope)
    }
}

/// The first and the second divided difference of three points `(x, y)`.
fn differences([a, b, c]: [(f64, f64); 3]) -> (f64, f64) {
    let first = (b.1 - a.1) / (b.0 - a.0);
    (first, ((c.1 - b.1) / (c.0 - b.0) - first) / (c.0 - a.0))
}

/// The extremum of the parabola through three points; not finite if they are in line.
fn extremum(points @ [a, b, _]: [(f64, f64); 3]) -> (f64, f64) {
    let (first, second) = differences(points);
    let x = (a.0 + b.0 - first / second) / 2.0;
    (x, a.1 + (x - a.0) * (first + second * (x - b.0)))
}

/// The first of the samples in `range` at which the power stops `rising` (or falling), and the
/// interpolated extremum there. `sample` gives an angle and a power.
#[inline]
pub(crate) fn first_extremum(
    range: Range<usize>,
    rising: bool,
    sample: impl Fn(usize) -> (f64, f64),
) -> (usize, (f64, f64)) {
    let (mut before, mut here) = (None, sample(range.start));
    for index in range.start..range.end - 1 {
        let next = sample(index + 1);
        // Where the field ends, so does the lobe.
        if !rising && here.1 == 0.0 {
            return (index, here);
        }
        if (next.1 > here.1) != rising {
            let between = |before: (f64, f64)| {
                Some(extremum([before, here, next]))
                    .filter(|at| (before.0..=next.0).contains(&at.0))
            };
            return (index, before.and_then(between).unwrap_or(here));
        }
        before = Some(std::mem::replace(&mut here, next));
    }
    (range.end - 1, here)
}

/// One evaluation of a function whose peak is sought.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub at: f64,
    /// What is maximised.
    pub height: f64,
    /// The caller's own measure, which is carried along.
    pub value: f64,
}

/// The highest point between the outer samples, given that the middle one is no lower than they are.
///
/// Brent's method: parabolic steps, which suit a smooth peak, and golden sections wherever those
/// are slow, as at the cusp of a null. `None` as soon as `measure` fails.
pub(crate) fn refine_peak(
    [first, mut best, last]: [Sample; 3],
    tolerance: f64,
    mut measure: impl FnMut(f64) -> Option<Sample>,
) -> Option<Sample> {
    let (mut low, mut high) = (first.at.min(last.at), first.at.max(last.at));
    let (mut second, mut third) =
        if first.height > last.height { (first, last) } else { (last, first) };
    let (mut step, mut earlier_step) = (high - low, high - low);
    for _ in 0..MOST_STEPS {
        let (below, above) = (low - best.at, high - best.at);
        let wider = if above > -below { above } else { below };
        if wider.abs() <= 2.0 * tolerance {
            break;
        }
        let (vertex, _) = extremum([best, second, third].map(|p| (p.at - best.at, p.height)));
        if vertex.abs() < 0.5 * earlier_step.abs() && below < vertex && vertex < above {
            let is_crowded = vertex.abs().min(vertex - below).min(above - vertex) < tolerance;
            earlier_step = step;
            step = if is_crowded { tolerance.copysign(wider) } else { vertex };
        } else {
            (earlier_step, step) = (wider, GOLDEN * wider);
        }
        let trial = measure(best.at + step)?;
        let is_better = trial.height > best.height;
        let bound = if is_better { best.at } else { trial.at };
        *(if is_better == (step > 0.0) { &mut low } else { &mut high }) = bound;
        if is_better {
            (best, second, third) = (trial, best, second);
        } else if trial.height > second.height {
            (second, third) = (trial, second);
        } else if trial.height > third.height {
            third = trial;
        }
    }
    Some(best)
}

/// Whether the parabola through an end of an interval and its two neighbours falls steeply from it.
pub(crate) fn falls_from(samples @ [end, next, _]: [Sample; 3]) -> bool {
    let (first, second) = differences(samples.map(|p| ((p.at - end.at).abs(), p.height)));
    first - second * (next.at - end.at).abs() < 0.5 * first
}

/// Refines `peak` on to rounding if it is still steep at `tolerance`, as a pole or a null is.
pub(crate) fn sharpen(
    peak: Sample,
    [first, _, last]: [Sample; 3],
    tolerance: f64,
    mut measure: impl FnMut(f64) -> Option<Sample>,
) -> Option<Sample> {
    let (low, high) = (first.at.min(last.at), first.at.max(last.at));
    let [below, above] = [-2.0, 2.0].map(|side| (peak.at + side * tolerance).clamp(low, high));
    let (below, above) = (measure(below)?, measure(above)?);
    if peak.height - below.height.min(above.height) <= 1e-4 * peak.height.abs() {
        return Some(peak);
    }
    refine_peak([below, peak, above], 4.0 * f64::EPSILON * peak.at, measure)
}
