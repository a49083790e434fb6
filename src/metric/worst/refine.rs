//! Finds the peak of a function of frequency between two samples.

/// A metric at one frequency.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    /// The frequency over the problem's own.
    pub ratio: f64,
    pub value: f64,
    /// The value on the metric's ruler, with the sign that makes higher worse.
    pub cost: f64,
}

/// The share of an interval that a golden-section step takes.
const GOLDEN: f64 = 0.381_966_011_250_105;
const MOST_STEPS: usize = 80;

/// The highest cost between the outer points, given that the middle one is no lower than they are.
///
/// Brent's method: parabolic steps, which suit a smooth peak, and golden sections wherever those
/// are slow, as at the cusp of a null. `None` as soon as `measure` fails.
pub(super) fn peak(
    [first, mut best, last]: [Point; 3],
    tolerance: f64,
    mut measure: impl FnMut(f64) -> Option<Point>,
) -> Option<Point> {
    let (mut low, mut high) = (first.ratio.min(last.ratio), first.ratio.max(last.ratio));
    let (mut second, mut third) =
        if first.cost > last.cost { (first, last) } else { (last, first) };
    let (mut step, mut earlier_step) = (high - low, high - low);
    for _ in 0..MOST_STEPS {
        let (below, above) = (low - best.ratio, high - best.ratio);
        let wider = if above > -below { above } else { below };
        if wider.abs() <= 2.0 * tolerance {
            break;
        }
        let vertex = vertex_offset(best, second, third);
        if vertex.abs() < 0.5 * earlier_step.abs() && below < vertex && vertex < above {
            let is_crowded = vertex.abs().min(vertex - below).min(above - vertex) < tolerance;
            earlier_step = step;
            step = if is_crowded { tolerance.copysign(wider) } else { vertex };
        } else {
            (earlier_step, step) = (wider, GOLDEN * wider);
        }
        let trial = measure(best.ratio + step)?;
        let is_better = trial.cost > best.cost;
        let bound = if is_better { best.ratio } else { trial.ratio };
        *(if is_better == (step > 0.0) { &mut low } else { &mut high }) = bound;
        if is_better {
            (best, second, third) = (trial, best, second);
        } else if trial.cost > second.cost {
            (second, third) = (trial, second);
        } else if trial.cost > third.cost {
            third = trial;
        }
    }
    Some(best)
}

/// From `origin` to the vertex of the parabola through the three; not finite if they are in line.
fn vertex_offset(origin: Point, a: Point, b: Point) -> f64 {
    let [(xa, ya), (xb, yb)] = [a, b].map(|p| (p.ratio - origin.ratio, p.cost - origin.cost));
    0.5 * (ya * xb * xb - yb * xa * xa) / (ya * xb - yb * xa)
}

/// Whether the parabola through an end of the band and its two neighbours falls steeply from it.
pub(super) fn falls_from([end, next, after]: [Point; 3]) -> bool {
    let [near, far] = [next, after].map(|point| (point.ratio - end.ratio).abs());
    let slope = (next.cost - end.cost) / near;
    let bend = ((after.cost - next.cost) / (far - near) - slope) / far;
    slope - bend * near < 0.5 * slope
}
