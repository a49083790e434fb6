//! Spectral factorisation: a polynomial from its squared magnitude on the unit circle,
//! `R(ψ) = Σ rₖ exp(jkψ)`.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::kernel::linalg::RowMatrix;
use crate::search::conic::Row;

/// Samples in which minima are sought, for each coefficient.
const SAMPLES_PER_TERM: usize = 24;

/// `r₀` and then the two parts of each later `rₖ`, as complex numbers.
pub(super) fn lags(packed: &[f64]) -> Vec<Complex64> {
    let later = packed[1..].chunks_exact(2).map(|pair| Complex64::new(pair[0], pair[1]));
    std::iter::once(packed[0].into()).chain(later).collect()
}

/// `Σ rₖ hₖ` over positive and negative `k`, with `h₋ₖ = conj hₖ`, as a row over the packed lags.
pub(super) fn row(factors: impl IntoIterator<Item = Complex64>) -> Row {
    let mut row: Row = factors.into_iter().flat_map(|h| [2.0 * h.re, -2.0 * h.im]).collect();
    row.remove(1);
    row[0] /= 2.0;
    row
}

/// The row that gives `factor · R(ψ)`.
pub(super) fn row_at(angle: f64, terms: usize, factor: f64) -> Row {
    row((0..terms).map(|k| Complex64::from_polar(factor, k as f64 * angle)))
}

/// `R(ψ)` and its first two derivatives.
fn derivatives(lags: &[Complex64], angle: f64) -> [f64; 3] {
    let (step, mut turn) = (Complex64::cis(angle), Complex64::ONE);
    lags.iter().enumerate().skip(1).fold([lags[0].re, 0.0, 0.0], |sums, (k, lag)| {
        turn *= step;
        let (term, k) = (2.0 * lag * turn, k as f64);
        [sums[0] + term.re, sums[1] - k * term.im, sums[2] - k * k * term.re]
    })
}

/// The angle and the value of each minimum of `R`.
pub(super) fn minima(lags: &[Complex64]) -> Vec<(f64, f64)> {
    let count = SAMPLES_PER_TERM * lags.len();
    let step = TAU / count as f64;
    let slopes: Vec<f64> = (0..count).map(|i| derivatives(lags, step * i as f64)[1]).collect();
    let refined = |i: usize| {
        let (mut low, mut high) = (step * i as f64, step * (i + 1) as f64);
        let mut angle = (low + high) / 2.0;
        for _ in 0..8 {
            let [_, slope, curvature] = derivatives(lags, angle);
            *(if slope < 0.0 { &mut low } else { &mut high }) = angle;
            let next = angle - slope / curvature;
            angle = if (low..=high).contains(&next) { next } else { (low + high) / 2.0 };
        }
        (angle, derivatives(lags, angle)[0])
    };
    (0..count).filter(|&i| slopes[i] < 0.0 && slopes[(i + 1) % count] >= 0.0).map(refined).collect()
}

/// The minimum-phase `q` for which `Σₙ qₙ₊ₖ conj qₙ = rₖ`, where `R` is positive. Newton's method
/// converges to it from a constant, however near the circle its zeros lie (Wilson 1969).
pub(super) fn factor(wanted: &[Complex64]) -> Vec<Complex64> {
    let terms = wanted.len();
    let mut q = vec![Complex64::ZERO; terms];
    q[0] = wanted[0].re.sqrt().into();
    let mut best = (f64::INFINITY, q.clone());
    for _ in 0..60 {
        let missing: Vec<Complex64> = (0..terms)
            .map(|k| {
                wanted[k] - q[k..].iter().zip(&q).map(|(a, b)| a * b.conj()).sum::<Complex64>()
            })
            .collect();
        let error = missing.iter().map(|lag| lag.norm()).sum::<f64>() / wanted[0].re;
        if error < best.0 {
            best = (error, q.clone());
        } else if best.0 < 1e-12 || error.is_nan() {
            break;
        }
        let change = lags(&jacobian(&q).solve(&packed(&missing)));
        q.iter_mut().zip(change).for_each(|(q, change)| *q += change);
    }
    best.1
}

fn packed(lags: &[Complex64]) -> Row {
    let mut packed: Row = lags.iter().flat_map(|lag| [lag.re, lag.im]).collect();
    packed.remove(1);
    packed
}

/// How the packed lags change with the packed coefficients, of which the first stays real.
fn jacobian(q: &[Complex64]) -> RowMatrix {
    let at = |n: Option<usize>| n.and_then(|n| q.get(n)).copied().unwrap_or_default();
    let mut matrix = RowMatrix::new(2 * q.len() - 1);
    for k in 0..q.len() {
        for part in [Complex64::ONE, -Complex64::I].into_iter().take(1 + k.min(1)) {
            let slope =
                |n: usize| (part * at(n.checked_sub(k)).conj()).conj() + part * at(Some(n + k));
            matrix.push(&packed(&(0..q.len()).map(slope).collect::<Vec<_>>()), 1.0);
        }
    }
    matrix
}
