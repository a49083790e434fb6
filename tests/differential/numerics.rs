//! Vectors, quadrature, a linear solve and a search for maxima, each in its plainest form.

use std::f64::consts::PI;

use beamsmith::Complex64;

pub type Vector = [f64; 3];

pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// `x a + y b`.
pub fn mix(x: f64, a: Vector, y: f64, b: Vector) -> Vector {
    [x * a[0] + y * b[0], x * a[1] + y * b[1], x * a[2] + y * b[2]]
}

pub fn distance(a: Vector, b: Vector) -> f64 {
    let gap = mix(1.0, a, -1.0, b);
    dot(gap, gap).sqrt()
}

/// The unit vector toward `(θ, φ)`, in degrees.
pub fn toward((theta, phi): (f64, f64)) -> Vector {
    let ((sin, cos), phi) = (theta.to_radians().sin_cos(), phi.to_radians());
    [sin * phi.cos(), sin * phi.sin(), cos]
}

/// `exp(j 2π cycles)`.
pub fn phasor(cycles: f64) -> Complex64 {
    Complex64::cis(2.0 * PI * cycles)
}

/// `points` even steps, with both ends.
pub fn steps(from: f64, to: f64, points: usize) -> Vec<f64> {
    (0..points).map(|i| from + (to - from) * i as f64 / (points - 1) as f64).collect()
}

/// Piecewise linear through `points`, and level beyond their ends.
pub fn interpolate(points: &[(f64, f64)], x: f64) -> f64 {
    match points.iter().position(|point| point.0 > x) {
        Some(0) => points[0].1,
        None => points[points.len() - 1].1,
        Some(i) => {
            let ((x0, y0), (x1, y1)) = (points[i - 1], points[i]);
            y0 + (y1 - y0) * (x - x0) / (x1 - x0)
        }
    }
}

/// The nodes and weights of the Gauss-Legendre rule.
pub fn gauss(from: f64, to: f64, order: usize) -> Vec<(f64, f64)> {
    let n = order as f64;
    let node = |i: usize| {
        let (mut x, mut slope) = ((PI * (i as f64 + 0.75) / (n + 0.5)).cos(), 0.0);
        for _ in 0..5 {
            let (mut below, mut value, mut k) = (0.0, 1.0, 0.0);
            while k < n {
                (below, value) = (value, ((2.0 * k + 1.0) * x * value - k * below) / (k + 1.0));
                k += 1.0;
            }
            slope = n * (x * value - below) / (x * x - 1.0);
            x -= value / slope;
        }
        (from + (to - from) * (1.0 - x) / 2.0, (to - from) / ((1.0 - x * x) * slope * slope))
    };
    (0..order).map(node).collect()
}

/// Gauss-Jordan elimination. Each row ends with its right-hand side.
pub fn solve(mut rows: Vec<Vec<Complex64>>) -> Vec<Complex64> {
    let n = rows.len();
    for k in 0..n {
        let largest = (k..n).max_by(|&i, &j| rows[i][k].norm().total_cmp(&rows[j][k].norm()));
        rows.swap(k, largest.unwrap());
        let pivot: Vec<_> = rows[k].iter().map(|x| x / rows[k][k]).collect();
        for row in &mut rows {
            let factor = row[k];
            row.iter_mut().zip(&pivot).for_each(|(x, p)| *x -= factor * p);
        }
        rows[k] = pivot;
    }
    rows.iter().map(|row| row[n]).collect()
}

/// The share of its bracket to which [`golden`] finds a place.
pub const GOLDEN_RESOLUTION: f64 = 2e-7;

/// The place and value of a maximum within a bracket, by golden section.
pub fn golden(f: &dyn Fn(f64) -> f64, mut a: f64, mut b: f64) -> (f64, f64) {
    let ratio = (5_f64.sqrt() - 1.0) / 2.0;
    let at = |x: f64| (x, f(x));
    let (mut near, mut far) = (at(b - ratio * (b - a)), at(a + ratio * (b - a)));
    for _ in 0..GOLDEN_RESOLUTION.log(ratio).ceil() as usize {
        if near.1 > far.1 {
            b = far.0;
            (near, far) = (at(b - ratio * (b - a)), near);
        } else {
            a = near.0;
            (near, far) = (far, at(a + ratio * (b - a)));
        }
    }
    if near.1 > far.1 { near } else { far }
}

/// The greatest value over an interval: samples, then every local peak that might be the highest.
pub fn maximum(f: &dyn Fn(f64) -> f64, from: f64, to: f64, step: f64) -> f64 {
    let x = steps(from, to, ((to - from) / step) as usize + 4);
    let y: Vec<f64> = x.iter().map(|&x| f(x)).collect();
    let mut best = y.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    for (i, &here) in y.iter().enumerate() {
        let (left, right) = (i.saturating_sub(1), (i + 1).min(x.len() - 1));
        // A peak rises above its sample by less than the samples round it fall.
        let fall = here - y[left].min(y[right]);
        let is_peak = here >= y[left].max(y[right]) && fall > 1e-11 * here.abs();
        if is_peak && (here + fall >= best || left == i || right == i) {
            best = best.max(golden(f, x[left], x[right]).1);
        }
    }
    best
}
