//! Random layouts and excitations: their text, and the numbers that the docs say it means.

use std::f64::consts::{PI, TAU};

use beamsmith::Complex64;

use super::numerics::{Vector, dot, gauss, phasor};
use super::random::Random;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// Evenly spaced along this axis.
    Line(Vector),
    /// `Rectangular`, with this many along x.
    Panel(usize),
    Other,
}

pub struct Layout {
    pub ron: String,
    /// In wavelengths.
    pub positions: Vec<Vector>,
    pub shape: Shape,
}

fn centred(count: usize, spacing: f64) -> Vec<f64> {
    (0..count).map(|n| (n as f64 - (count - 1) as f64 / 2.0) * spacing).collect()
}

fn ring(count: usize, radius: f64, z: f64) -> Vec<Vector> {
    let at = |n: usize| phasor(n as f64 / count as f64) * radius;
    (0..count).map(|n| [at(n).re, at(n).im, z]).collect()
}

fn ellipse(count: usize, a: f64, b: f64) -> Vec<Vector> {
    let rule = gauss(0.0, 1.0, 120);
    let speed = |t: f64| (a * t.sin()).hypot(b * t.cos());
    let arc = |t: f64| t * rule.iter().map(|&(x, w)| w * speed(x * t)).sum::<f64>();
    let place = |n: usize| {
        let share = n as f64 / count as f64;
        let wanted = share * arc(TAU);
        let t = (0..12).fold(share * TAU, |t, _| t - (arc(t) - wanted) / speed(t));
        [a * t.cos(), b * t.sin(), 0.0]
    };
    (0..count).map(place).collect()
}

impl Layout {
    /// With up to about `side`² elements. A wavelength is `unit` of the problem's unit.
    pub fn random(random: &mut Random, side: usize, unit: f64) -> Self {
        let spacing = if random.chance(0.3) { 0.5 } else { random.typed(0.2, 0.8) };
        let other = if random.chance(0.5) { spacing } else { random.typed(0.3, 0.7) };
        let (count, nx, ny) =
            (random.count(3, 3 * side), random.count(2, side), random.count(2, side));
        let radius = (spacing * count as f64 / TAU).max(0.2);
        let (d, e, r) = (spacing * unit, other * unit, radius * unit);
        let grid = |dy: f64, shift: f64| {
            let row = |(j, y): (usize, f64)| {
                let shift = if j % 2 == 0 { -shift } else { shift };
                centred(nx, spacing).into_iter().map(move |x| [x + shift, y, 0.0])
            };
            centred(ny, dy).into_iter().enumerate().flat_map(row).collect::<Vec<Vector>>()
        };
        let mut shape = Shape::Other;
        let (ron, positions) = match random.count(0, 11) {
            0..=3 => {
                let z = ("Z", [0.0, 0.0, 1.0]);
                let (name, axis) =
                    random.pick(&[("X", [1.0, 0.0, 0.0]), ("Y", [0.0, 1.0, 0.0]), z, z]);
                shape = Shape::Line(axis);
                let places = centred(count, spacing).into_iter().map(|x| axis.map(|a| a * x));
                (format!("Linear(count: {count}, spacing: {d}, axis: {name})"), places.collect())
            }
            4 | 5 => {
                shape = Shape::Panel(nx);
                (format!("Rectangular(count: ({nx}, {ny}), spacing: ({d}, {e}))"), grid(other, 0.0))
            }
            6 => (
                format!("Triangular(count: ({nx}, {ny}), spacing: {d})"),
                grid(spacing * 0.75_f64.sqrt(), spacing / 4.0),
            ),
            7 => (format!("Circular(count: {count}, radius: {r})"), ring(count, radius, 0.0)),
            8 if random.chance(0.5) => (
                format!("Rings([(1, 0), ({nx}, {d}), ({}, {})])", 2 * ny, d + e),
                [ring(1, 0.0, 0.0), ring(nx, spacing, 0.0), ring(2 * ny, spacing + other, 0.0)]
                    .concat(),
            ),
            8 => (
                format!("Ellipse(count: {count}, radii: ({r}, {}))", 0.7 * r),
                ellipse(count, radius, 0.7 * radius),
            ),
            9 => (
                format!("Cylinder(count: {}, rings: {ny}, radius: {d}, spacing: {e})", nx + 1),
                centred(ny, other).into_iter().flat_map(|z| ring(nx + 1, spacing, z)).collect(),
            ),
            _ => {
                let size = random.pick(&[[0.8, 0.8, 0.8], [1.0, 1.0, 0.0], [0.0, 1.0, 1.0]]);
                let places = (0..count).map(|_| size.map(|s: f64| random.typed(0.2 - s, 0.2 + s)));
                return Self::points(places.collect(), unit);
            }
        };
        Self { ron, positions, shape }
    }

    pub fn points(positions: Vec<Vector>, unit: f64) -> Self {
        let rows: Vec<_> =
            positions.iter().map(|r| (r[0] * unit, r[1] * unit, r[2] * unit)).collect();
        Self { ron: format!("Points({rows:?})"), positions, shape: Shape::Other }
    }

    /// The same layout, with its symmetries and lattice true only to between 1e-6 and 1e-13.
    pub fn nearly(&self, random: &mut Random, unit: f64) -> Self {
        let size = 0.1_f64.powi(random.count(6, 13) as i32);
        let keeps_zeros = random.chance(0.7);
        let mut moved =
            |x: f64| if keeps_zeros && x == 0.0 { x } else { x + random.between(-size, size) };
        Self::points(self.positions.iter().map(|r| r.map(&mut moved)).collect(), unit)
    }
}

fn chebyshev(count: usize, ratio: f64) -> Vec<f64> {
    let order = (count - 1) as f64;
    let x0 = (ratio.acosh() / order).cosh();
    let polynomial = |x: f64| (Complex64::from(x).acos() * order).cos().re;
    let term = |place: f64, k: usize| {
        let psi = TAU * k as f64 / count as f64;
        polynomial(x0 * (psi / 2.0).cos()) * (place * psi).cos()
    };
    centred(count, 1.0).into_iter().map(|x| (0..count).map(|k| term(x, k)).sum()).collect()
}

/// Taylor 1955, sampled at the middles of `count` equal cells.
fn taylor(count: usize, ratio: f64, nbar: usize) -> Vec<f64> {
    let zero_squared = |n: usize| (ratio.acosh() / PI).powi(2) + (n as f64 - 0.5).powi(2);
    let dilation = (nbar * nbar) as f64 / zero_squared(nbar);
    let coefficient = |m: usize| {
        let square = (m * m) as f64;
        let factor = |n: usize| {
            let removed = if n == m { 1.0 } else { 1.0 - square / (n * n) as f64 };
            (1.0 - square / (dilation * zero_squared(n))) / removed
        };
        -(-1_f64).powi(m as i32) * (1..nbar).map(factor).product::<f64>()
    };
    let at = |x: f64| (1..nbar).map(|m| coefficient(m) * (TAU * m as f64 * x).cos()).sum::<f64>();
    centred(count, 1.0 / count as f64).into_iter().map(|x| 1.0 + at(x)).collect()
}

/// A taper's text, and its amplitudes for `count` elements, to within a common factor.
fn taper(kind: usize, sidelobe_db: f64, nbar: usize, count: usize) -> (String, Vec<f64>) {
    let (ratio, n) = (10_f64.powf(-sidelobe_db / 20.0), count as f64);
    let each = |at: &dyn Fn(f64) -> f64| (0..count).map(|i| at(i as f64)).collect::<Vec<f64>>();
    match kind {
        0 => (format!("DolphChebyshev(sidelobe_db: {sidelobe_db})"), chebyshev(count, ratio)),
        1 => (
            format!("Taylor(sidelobe_db: {sidelobe_db}, nbar: {nbar})"),
            taylor(count, ratio, nbar),
        ),
        2 => (
            "Binomial".into(),
            each(&|i| (1..=i as usize).map(|k| (n - k as f64) / k as f64).product()),
        ),
        3 => ("Hamming".into(), each(&|i| 0.54 - 0.46 * (TAU * i / (n - 1.0)).cos())),
        _ => ("Hann".into(), each(&|i| (PI * (i + 1.0) / (n + 1.0)).sin().powi(2))),
    }
}

pub struct Excitation {
    pub ron: String,
    pub values: Vec<Complex64>,
    /// Whether the steering phases are still to be added.
    pub steered: bool,
    pub sidelobe_db: Option<f64>,
}

impl Excitation {
    /// Scaled so that the largest amplitude is 1.
    fn tapered(ron: String, amplitudes: Vec<f64>, sidelobe_db: Option<f64>) -> Self {
        let largest = amplitudes.iter().copied().fold(0.0, f64::max);
        Self { sidelobe_db, ..Self::steered(ron, amplitudes.iter().map(|a| a / largest).collect()) }
    }

    fn steered(ron: String, amplitudes: Vec<f64>) -> Self {
        let values = amplitudes.into_iter().map(Complex64::from).collect();
        Self { ron, values, steered: true, sidelobe_db: None }
    }

    pub fn uniform(count: usize) -> Self {
        Self::steered("Uniform".into(), vec![1.0; count])
    }

    pub fn random(random: &mut Random, layout: &Layout, beam: Vector) -> Self {
        let count = layout.positions.len();
        let (kind, level, nbar) =
            (random.count(0, 4), random.typed(-40.0, -18.0), random.count(2, 4));
        let sidelobe_db = (kind < 2).then_some(level);
        match (random.count(0, 7), layout.shape) {
            (0..=2, Shape::Line(_)) => {
                let (ron, amplitudes) = taper(kind, level, nbar, count);
                Self::tapered(ron, amplitudes, sidelobe_db)
            }
            (0..=2, Shape::Panel(nx)) => {
                let ((ron, x), (_, y)) =
                    (taper(kind, level, nbar, nx), taper(kind, level, nbar, count / nx));
                let amplitudes = (0..count).map(|n| x[n % nx] * y[n / nx]).collect();
                Self::tapered(ron, amplitudes, sidelobe_db)
            }
            (3, Shape::Line(axis)) if dot(axis, beam).abs() > 0.1 => {
                let lag = dot(axis, beam).signum() / (2 * (count - 1)) as f64;
                let values = centred(count, lag).into_iter().map(|x| phasor(-x)).collect();
                Self { ron: "HansenWoodyard".into(), values, ..Self::uniform(count) }
            }
            (4, _) => {
                let mut amplitudes: Vec<f64> = (0..count).map(|_| random.typed(0.2, 1.5)).collect();
                if random.chance(0.5) {
                    amplitudes = (0..count).map(|n| amplitudes[n.min(count - 1 - n)]).collect();
                }
                Self::steered(format!("Amplitudes({amplitudes:?})"), amplitudes)
            }
            (5, _) => {
                let spread = random.pick(&[1e-7, 20.0, 90.0]);
                let feed = |&r: &Vector| {
                    let phase = -360.0 * dot(r, beam) + random.between(-spread, spread);
                    (random.typed(0.3, 1.2), phase % 360.0)
                };
                let feeds: Vec<(f64, f64)> = layout.positions.iter().map(feed).collect();
                let values = feeds.iter().map(|&(size, deg)| size * phasor(deg / 360.0)).collect();
                Self {
                    ron: format!("Values({feeds:?})"),
                    values,
                    steered: false,
                    sidelobe_db: None,
                }
            }
            _ => Self::uniform(count),
        }
    }
}
