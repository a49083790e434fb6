//! The main lobe, along a cut and on the sphere.

use super::array::Array;
use super::bounds::Bounds;
use super::numerics::{Vector, distance, dot, golden, maximum, mix, phasor, steps, toward};
use super::region::Region;

/// A beam direction this far below its peak may lie between the two peaks of a difference beam.
pub const MAYBE_DIFFERENCE: f64 = 0.33;

pub struct Cut<'a> {
    pub array: &'a Array,
    pub direction: Box<dyn Fn(f64) -> Vector + 'a>,
    pub ends: (f64, f64),
}

pub struct Lobe {
    pub peak: f64,
    pub edges: [Bounds; 2],
    /// Whether each edge may be the end of the cut.
    pub runs_off: [bool; 2],
    pub half_power_width: Bounds,
    /// The highest field beyond the edges, if there is any.
    pub sidelobe: Option<f64>,
}

fn width([low, high]: [Bounds; 2]) -> Bounds {
    Bounds { low: high.low - low.high, high: high.high - low.low }
}

impl Lobe {
    pub fn null_width(&self) -> Bounds {
        width(self.edges)
    }
}

impl<'a> Cut<'a> {
    pub fn of(array: &'a Array, region: Region) -> Self {
        let direction = region.directions(array);
        Self { array, direction: Box::new(move |angle| direction(angle, 0.0)), ends: region.ends() }
    }

    pub fn field(&self, angle: f64) -> f64 {
        self.array.magnitude((self.direction)(angle))
    }

    pub fn is_closed(&self) -> bool {
        self.ends.1 - self.ends.0 > 360.0 - 1e-9
    }

    fn step(&self) -> f64 {
        self.array.step_deg() / 16.0
    }

    fn moved(&self, angle: f64, by: f64) -> f64 {
        if self.is_closed() { angle + by } else { (angle + by).clamp(self.ends.0, self.ends.1) }
    }

    /// The last sample to one `side` of `from` before `stop(field here, next field)`.
    fn walk(&self, from: f64, side: f64, stop: &dyn Fn(f64, f64) -> bool) -> f64 {
        let (mut angle, mut here) = (from, self.field(from));
        loop {
            let next = self.moved(angle, side * self.step());
            let field = self.field(next);
            if next == angle || (next - from).abs() > 360.0 || stop(here, field) {
                return angle;
            }
            (angle, here) = (next, field);
        }
    }

    /// The peak (`sign` 1) or minimum (-1) within a step of a sample.
    fn refined(&self, angle: f64, sign: f64) -> f64 {
        let (from, to) = (self.moved(angle, -self.step()), self.moved(angle, self.step()));
        golden(&|angle| sign * self.field(angle), from, to).0
    }

    /// Where the field, on its way to one `side` of `from`, first passes `level`.
    fn crossing(&self, from: f64, side: f64, level: f64) -> f64 {
        let above = self.field(from) > level;
        let mut near = self.walk(from, side, &|_, next| (next > level) != above);
        let mut far = self.moved(near, side * self.step());
        for _ in 0..40 {
            let middle = (near + far) / 2.0;
            if (self.field(middle) > level) == above { near = middle } else { far = middle }
        }
        near
    }

    /// The first minimum to one side of a peak, and the angles that are as low to within the error.
    fn edge(&self, peak: f64, side: f64) -> Option<(f64, Bounds)> {
        let doubt = 2.0 * self.array.field_error();
        let sample = self.walk(peak, side, &|here, next| here == 0.0 || next > here);
        let minimum = if self.field(sample) == 0.0 { sample } else { self.refined(sample, -1.0) };
        let level = self.field(minimum) + doubt;
        let inner = self.crossing(minimum, -side, level);
        if self.field(sample) == 0.0 {
            return Some((minimum, Bounds { low: inner.min(minimum), high: inner.max(minimum) }));
        }
        let next_peak = self.walk(sample, side, &|here, next| next < here);
        let is_resolved = self.field(peak) > level
            && (sample - peak).abs() < 359.0
            && (next_peak == sample || self.field(next_peak) > level);
        let outer = self.crossing(minimum, side, level);
        is_resolved.then_some((minimum, Bounds { low: inner.min(outer), high: inner.max(outer) }))
    }

    /// From the beam up to a peak, and down to the first minima. `None` if that is in doubt.
    ///
    /// The figures take a dip above half power for ripple. With `ripple`, such a lobe is in doubt.
    pub fn main_lobe(&self, ripple: bool) -> Option<Lobe> {
        let (beam, (from, to)) = (toward(self.array.beam), self.ends);
        let off = |angle: &f64| distance((self.direction)(*angle), beam);
        let nearest = steps(from, to, 361).into_iter().min_by(|a, b| off(a).total_cmp(&off(b)))?;
        let start = golden(&|a| -off(&a), self.moved(nearest, -1.0), self.moved(nearest, 1.0)).0;
        let error = self.array.field_error();
        let climbed = [-1.0, 1.0].map(|side| self.walk(start, side, &|here, next| next <= here));
        // From a minimum either way is up.
        if (climbed[0] != start && climbed[1] != start) || self.field(start) < 100.0 * error {
            return None;
        }
        let centre = self.refined(climbed[0] + climbed[1] - start, 1.0);
        let peak = self.field(centre);
        if self.field(start) < MAYBE_DIFFERENCE * peak {
            return None;
        }
        let side = |side: f64| {
            if !self.is_closed() && (self.moved(centre, side) - centre).abs() < 1e-3 {
                return Some((centre, Bounds::around(centre, 1e-3)));
            }
            self.edge(centre, side)
        };
        let ((low, low_edge), (high, high_edge)) = (side(-1.0)?, side(1.0)?);
        let half = peak / 2_f64.sqrt();
        let falls_to_half = self.field(low).max(self.field(high)) < half - 2.0 * error;
        if ripple && !falls_to_half {
            return None;
        }
        let half_power = [-1.0, 1.0].map(|side| {
            Bounds::around(half, 2.0 * error).map(|level| self.crossing(centre, side, level))
        });
        let beyond = if self.is_closed() {
            vec![(high, low + 360.0)]
        } else {
            vec![(from, low), (high, to)]
        };
        let sidelobe = beyond
            .into_iter()
            .filter(|(from, to)| to - from > self.step())
            .map(|(from, to)| maximum(&|angle| self.field(angle), from, to, self.step()))
            .reduce(f64::max);
        Some(Lobe {
            peak,
            edges: [low_edge, high_edge],
            runs_off: [low_edge.low - from, to - high_edge.high]
                .map(|gap| gap < 1e-3 && !self.is_closed()),
            half_power_width: if falls_to_half { width(half_power) } else { Bounds::UNKNOWN },
            sidelobe: sidelobe.filter(|&field| field > 10.0 * error),
        })
    }
}

/// Up the pattern from `u` in short steps, to a peak.
pub fn climb(array: &Array, mut u: Vector) -> Vector {
    let longest = array.step_deg().to_radians() / 2.0;
    let (mut step, mut turn) = (longest / 100.0, 0.0);
    while step > 1e-7 && turn < 500.0 {
        let (theta, phi) =
            (u[2].clamp(-1.0, 1.0).acos().to_degrees(), u[1].atan2(u[0]).to_degrees());
        let axes = [toward((theta + 90.0, phi)), toward((90.0, phi + 90.0))];
        turn += 0.381_966;
        let neighbours = (0..12).map(|k| {
            let way = phasor(turn + f64::from(k) / 12.0);
            let v = mix(1.0, u, step, mix(way.re, axes[0], way.im, axes[1]));
            let v = v.map(|x| x / dot(v, v).sqrt());
            (v, array.magnitude(v))
        });
        let (best, field) = neighbours.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        if field > array.magnitude(u) * (1.0 + 1e-13) {
            (u, step) = (best, (2.0 * step).min(longest));
        } else {
            step *= 0.7;
        }
    }
    u
}

/// Samples of the sphere: each direction, its field, and the lowest field on the best way to it
/// from any of `peaks`.
pub fn passes(array: &Array, peaks: &[Vector]) -> Vec<(Vector, f64, f64)> {
    let rows = (180.0 / array.step_deg()) as usize;
    let (columns, step) = (2 * rows, 180.0 / rows as f64);
    let at = |i: usize| toward(((i / columns) as f64 * step, (i % columns) as f64 * step));
    let sample = |u: Vector| {
        let is_near = peaks.iter().any(|&peak| distance(u, peak) < step.to_radians());
        (u, array.magnitude(u), if is_near { array.magnitude(u) } else { 0.0 })
    };
    let mut grid: Vec<_> = (0..(rows + 1) * columns).map(at).map(sample).collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for i in (0..grid.len()).chain((0..grid.len()).rev()) {
            let beside = |by: usize| i - i % columns + (i + by) % columns;
            for j in [beside(1), beside(columns - 1), i + columns, i.wrapping_sub(columns)] {
                if j < grid.len() && grid[j].2.min(grid[i].1) > grid[i].2 {
                    (grid[i].2, changed) = (grid[j].2.min(grid[i].1), true);
                }
            }
        }
    }
    grid
}
