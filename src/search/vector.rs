//! Arithmetic on short slices, and the random ones that starts are made from.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// `a · b`, summed in four lanes so that it vectorises with the same bits on every processor.
#[inline]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_lanes, a_rest) = a.as_chunks::<4>();
    let (b_lanes, b_rest) = b[..a.len()].as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let lanes = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    a_rest.iter().zip(b_rest).fold(lanes, |sum, (a, b)| sum + a * b)
}

/// `target += factor · source`.
#[inline]
pub(super) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(t, s)| *t += factor * s);
}

/// `target *= factor`.
#[inline]
pub(super) fn scale(target: &mut [f64], factor: f64) {
    target.iter_mut().for_each(|t| *t *= factor);
}

/// The Euclidean length.
#[inline]
pub(super) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// The greatest magnitude.
#[inline]
pub(super) fn largest(a: &[f64]) -> f64 {
    a.iter().fold(0.0, |most, a| a.abs().max(most))
}

/// The greatest difference in any coordinate.
#[inline]
pub(super) fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |most, (a, b)| (a - b).abs().max(most))
}

/// Makes `target` hold `length` copies of `value`, keeping its storage.
#[inline]
pub(super) fn reset<T: Clone>(target: &mut Vec<T>, length: usize, value: T) {
    target.clear();
    target.resize(length, value);
}

/// Makes `matrix` the `n × n` matrix `diagonal · I`.
pub(super) fn set_identity(matrix: &mut Vec<f64>, n: usize, diagonal: f64) {
    reset(matrix, n * n, 0.0);
    matrix.iter_mut().step_by(n + 1).for_each(|entry| *entry = diagonal);
}

/// A standard normal deviate.
#[inline]
pub(super) fn normal(rng: &mut ChaCha8Rng) -> f64 {
    rng.sample(StandardNormal)
}
