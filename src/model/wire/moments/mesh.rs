//! Piecewise polynomial currents on one wire. Places are in half-lengths, from -1 to 1.

use std::f64::consts::FRAC_PI_2;
use std::sync::LazyLock;

use crate::kernel::quadrature::{Rule, gauss_legendre};
use crate::kernel::vector::reset;
use crate::model::wire::Wire;
use crate::model::wire::forms::{SPAN, legendre, spans};
use crate::spec::wires::Accuracy;

/// The basis functions on a cell of the highest degree.
pub(super) const MOST_FUNCTIONS: usize = 6;
/// The charge on a flat end acts as this many more radii of tube.
const CAP: f64 = 0.12;
/// The width of a gap that states none, as a share of the wire's length up to that of one span.
const GAP: f64 = 1.0 / 31.0;
/// Edges of cells that are closer than this are merged.
const SHORTEST_CELL: f64 = 1e-5;

/// The half-length of the open tube that stands for a wire with flat ends.
pub(super) fn half_length(wire: &Wire) -> f64 {
    let half = 0.5 * wire.length;
    half + CAP * 0.25 * (wire.diameter_at(half) + wire.diameter_at(-half))
}

/// The length in wavelengths of a feed, or of a load that states none.
pub(crate) fn default_gap(wire: &Wire) -> f64 {
    2.0 * GAP * half_length(wire).min(SPAN)
}

/// The sides of the gap at `offset`, which stops short of the tips.
pub(super) fn gap(wire: &Wire, offset: f64, length: Option<f64>) -> [f64; 2] {
    let half = half_length(wire);
    let radius = match length.or_else(|| wire.stated_gap(offset)) {
        Some(length) => (0.5 * length / half).max(10.0 * SHORTEST_CELL),
        None if spans(half) == 1 => GAP,
        None => GAP * SPAN / half,
    };
    let centre = offset / half;
    let radius = radius.min(0.9 * (1.0 - centre.abs()));
    [centre - radius, centre + radius]
}

/// How finely one wire is resolved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct MeshResolution {
    pub accuracy: Accuracy,
    /// Whether the current is the same on both halves.
    pub even: bool,
    /// 1 for a wire of one span with no close neighbour.
    pub parts: usize,
}

impl MeshResolution {
    fn degree(self) -> usize {
        (3 + self.accuracy as usize).min(MOST_FUNCTIONS - 1)
    }

    /// Where the last cell is cut, as shares of its length from the tip.
    fn grading(self) -> &'static [f64] {
        match self.accuracy {
            Accuracy::Standard => &[0.15, 0.02],
            Accuracy::Fine => &[0.4, 0.1, 0.02, 0.003],
            Accuracy::Finest => &[0.6, 0.3, 0.08, 0.02, 0.004, 0.0006],
            Accuracy::Reference => &[0.8, 0.6, 0.4, 0.2, 0.07, 0.02, 0.005, 0.001, 0.0002],
        }
    }

    /// The cuts on each side of a load that states its length.
    fn load_cuts(self) -> usize {
        2 + self.accuracy as usize
    }

    /// The Legendre moments below this degree couple the wire to the others.
    pub(super) fn moments(self) -> usize {
        2 + 4 * (self.parts + self.accuracy as usize)
    }

    /// The step between the degrees of the moments that can differ from 0.
    pub(super) fn stride(self) -> usize {
        1 + usize::from(self.even)
    }

    pub(super) fn unknowns(self) -> usize {
        self.moments() / self.stride()
    }

    /// An upper bound on the basis functions of a wire's mesh.
    pub(super) fn most_functions(self, wire: &Wire) -> usize {
        let stated = wire.loads.iter().filter(|load| load.length.is_some()).count();
        let edges =
            wire.diameters().count() + 2 * (wire.gaps().count() + stated * self.load_cuts());
        (edges + 4 * self.parts + 2 * self.grading().len()) * self.degree() / self.stride()
    }
}

/// A length of wire of one radius, on which the current is a polynomial.
#[derive(Clone, Copy, Debug)]
pub(super) struct MeshCell {
    pub low: f64,
    pub high: f64,
    pub radius: f64,
    /// The coefficient of each of its basis functions, and a sign, which is 0 if the function is
    /// unused.
    pub coefficients: [(usize, f64); MOST_FUNCTIONS],
}

impl MeshCell {
    /// The values and derivatives at `x` of two ramps, which join it to its neighbours, and of
    /// integrated Legendre polynomials, which vanish at its ends.
    #[inline]
    pub(super) fn shapes(&self, x: f64) -> ([f64; MOST_FUNCTIONS], [f64; MOST_FUNCTIONS]) {
        let scale = 2.0 / (self.high - self.low);
        let t = (x - self.low) * scale - 1.0;
        let (square, bubble) = (t * t, 0.5 * (t * t - 1.0));
        let (third, fourth) = (1.25 * square - 0.25, t * (1.75 * square - 0.75));
        let values =
            [0.5 - 0.5 * t, 0.5 + 0.5 * t, bubble, bubble * t, bubble * third, bubble * fourth];
        let quartic = (4.375 * square - 3.75) * square + 0.375;
        let derivatives = [-0.5, 0.5, t, 1.5 * square - 0.5, t * (2.5 * square - 1.5), quartic];
        (values, derivatives.map(|derivative| derivative * scale))
    }
}

/// The nodes and weights of a Gauss rule of up to 12 points between `low` and `high`.
pub(super) fn gauss(points: usize, low: f64, high: f64) -> impl Iterator<Item = (f64, f64)> {
    static RULES: LazyLock<Vec<Rule>> = LazyLock::new(|| (1..=12).map(gauss_legendre).collect());
    let (middle, radius) = (0.5 * (high + low), 0.5 * (high - low));
    RULES[points - 1].iter().map(move |&(node, weight)| (middle + radius * node, radius * weight))
}

#[derive(Clone, Debug, Default)]
pub(super) struct Mesh {
    pub resolution: MeshResolution,
    pub cells: Vec<MeshCell>,
    /// How many coefficients there are.
    pub count: usize,
    edges: Vec<f64>,
}

impl Mesh {
    /// How many basis functions each cell has.
    pub(super) fn shapes(&self) -> usize {
        self.resolution.degree() + 1
    }

    pub(super) fn build(&mut self, wire: &Wire, resolution: MeshResolution) {
        let half = half_length(wire);
        self.resolution = resolution;
        self.set_edges(wire, half);
        self.refine();
        self.cells.clear();
        self.cells.extend(self.edges.windows(2).map(|pair| {
            let offset = 0.5 * (pair[0] + pair[1]) * half;
            let offset = offset.clamp(-0.5 * wire.length, 0.5 * wire.length);
            let radius = 0.5 * wire.diameter_at(offset) / half;
            MeshCell {
                low: pair[0],
                high: pair[1],
                radius,
                coefficients: [(0, 0.0); MOST_FUNCTIONS],
            }
        }));
        self.number();
    }

    /// Puts edges at the tips, the steps and the sides of the gaps. The centre always has a gap,
    /// so that a reactance there can grow from 0 smoothly.
    fn set_edges(&mut self, wire: &Wire, half: f64) {
        let mut edges = std::mem::take(&mut self.edges);
        let steps = wire.step_offsets().map(|offset| offset / half);
        let feeds = [0.0].into_iter().chain(wire.feeds().map(|feed| feed.0));
        let loads = wire.loads.iter().map(|load| gap(wire, load.offset, load.length));
        let sides = feeds.map(|offset| gap(wire, offset, None)).chain(loads).flatten();
        let fixed = [-1.0, 1.0].into_iter().chain(steps).chain(sides.clone());
        // Charge gathers at the ends of a load, so the cells grow geometrically away from them.
        let cuts = self.resolution.load_cuts();
        let stated = wire.loads.iter().filter(|load| load.length.is_some());
        let graded = stated.flat_map(|load| {
            let [low, high] = gap(wire, load.offset, load.length);
            let (radius, sides) = (0.5 * (high - low), &sides);
            [(low, -1.0), (high, 1.0)].into_iter().flat_map(move |(side, outward)| {
                let beyond = sides.clone().map(|other| (other - side) * outward);
                let room =
                    beyond.filter(|&d| d > SHORTEST_CELL).fold(1.0 - side * outward, f64::min);
                let growth = (room / radius).powf(1.0 / (cuts + 1) as f64);
                let cuts = if room > 3.0 * radius { cuts as i32 } else { 0 };
                (1..=cuts).map(move |cut| side + outward * radius * (growth.powi(cut) - 1.0))
            })
        });
        edges.clear();
        for edge in fixed.chain(graded) {
            if edges.iter().all(|known| (known - edge).abs() > SHORTEST_CELL) {
                edges.push(edge);
            }
        }
        if self.resolution.even {
            edges.retain(|&edge| edge > SHORTEST_CELL);
            (0..edges.len()).for_each(|n| edges.push(-edges[n]));
        }
        edges.sort_unstable_by(f64::total_cmp);
        self.edges = edges;
    }

    /// Divides long cells evenly in `asin x`, where Legendre polynomials oscillate evenly, and
    /// grades the last ones toward the tips, where the charge is singular.
    fn refine(&mut self) {
        let (resolution, edges) = (self.resolution, &mut self.edges);
        let (cells, per_radian) = (edges.len() - 1, (2 * resolution.parts - 1) as f64 / FRAC_PI_2);
        for n in (0..cells).filter(|_| resolution.parts > 1) {
            let (low, high) = (edges[n].asin(), edges[n + 1].asin());
            let mut pieces = ((high - low) * per_radian).ceil() as usize;
            if resolution.even && n == cells / 2 {
                pieces |= 1;
            }
            let step = (high - low) / pieces as f64;
            edges.extend((1..pieces).map(|piece| (low + step * piece as f64).sin()));
        }
        edges.sort_unstable_by(f64::total_cmp);
        let (lower, upper) = (1.0 + edges[1], 1.0 - edges[edges.len() - 2]);
        edges.extend(resolution.grading().iter().flat_map(|s| [lower * s - 1.0, 1.0 - upper * s]));
        edges.sort_unstable_by(f64::total_cmp);
    }

    /// Gives neighbours one coefficient for the ramps that join them, and mirror images the same
    /// coefficients if the current is even. The ramps at the tips get none.
    fn number(&mut self) {
        let (total, shapes, even) = (self.cells.len(), self.shapes(), self.resolution.even);
        let first = if even { total / 2 } else { 0 };
        let (mut count, mut joint) = (0, (0, 0.0));
        let mut next = || {
            count += 1;
            (count - 1, 1.0)
        };
        for n in first..total {
            let (coefficients, is_middle) = (&mut self.cells[n].coefficients, even && n == first);
            for shape in (2..shapes).step_by(1 + usize::from(is_middle)) {
                coefficients[shape] = next();
            }
            coefficients[1] = if n + 1 < total { next() } else { (0, 0.0) };
            coefficients[0] = if is_middle { coefficients[1] } else { joint };
            joint = coefficients[1];
            if even && !is_middle {
                let mut mirrored = *coefficients;
                mirrored.swap(0, 1);
                mirrored.iter_mut().skip(3).step_by(2).for_each(|place| place.1 = -place.1);
                self.cells[total - 1 - n].coefficients = mirrored;
            }
        }
        self.count = count;
    }

    /// Calls `add` with each coefficient that has a share in the current at `x` on `cell`.
    pub(super) fn visit(&self, cell: &MeshCell, x: f64, mut add: impl FnMut(usize, f64)) {
        for (&(place, sign), value) in
            cell.coefficients[..self.shapes()].iter().zip(cell.shapes(x).0)
        {
            add(place, sign * value);
        }
    }

    /// Sets `means` to the mean of each function over a gap.
    pub(super) fn gap_means(&self, [low, high]: [f64; 2], means: &mut Vec<f64>) {
        reset(means, self.count, 0.0);
        for cell in self.cells.iter().filter(|cell| cell.high > low && cell.low < high) {
            for (x, weight) in gauss(3, cell.low.max(low), cell.high.min(high)) {
                self.visit(cell, x, |place, value| means[place] += weight * value / (high - low));
            }
        }
    }

    /// Sets `moments` to `∫ shape · Pₗ`, with a row for each unknown.
    pub(super) fn moments(&self, moments: &mut Vec<f64>) {
        reset(moments, self.resolution.unknowns() * self.count, 0.0);
        for cell in &self.cells {
            for (x, weight) in gauss(12, cell.low, cell.high) {
                let polynomials = legendre(x).step_by(self.resolution.stride());
                for (row, polynomial) in moments.chunks_exact_mut(self.count).zip(polynomials) {
                    self.visit(cell, x, |place, value| row[place] += weight * polynomial * value);
                }
            }
        }
    }
}
