//! Arithmetic on short slices, and the random ones that starts are made from.

use std::ops::{AddAssign, Mul};

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// `a · b`, over the shorter of the two. It is summed in four lanes, so that it vectorises with
/// the same bits on every processor.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let (a_lanes, a_rest) = a[..length].as_chunks::<4>();
    let (b_lanes, b_rest) = b[..length].as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let lanes = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    a_rest.iter().zip(b_rest).fold(lanes, |sum, (a, b)| sum + a * b)
}

/// `a · b` for slices of one length, in sixteen lanes, so that wide registers need not wait for
/// one another.
#[inline(always)]
pub(crate) fn long_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sums = [0.0; 16];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        for lane in 0..16 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let fold = |lane: usize| (sums[lane] + sums[lane + 4]) + (sums[lane + 8] + sums[lane + 12]);
    (fold(0) + fold(2)) + (fold(1) + fold(3)) + dot(a_rest, b_rest)
}

/// Runs `work` on the widest vector instructions that the processor has. Only what is inlined
/// into it gains from them.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// `target += factor · source`, over the shorter of the two.
#[inline(always)]
pub(crate) fn add_scaled<T: Copy + AddAssign + Mul<Output = T>>(
    target: &mut [T],
    factor: T,
    source: &[T],
) {
    for (target, &source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// `target *= factor`.
#[inline]
pub(crate) fn scale(target: &mut [f64], factor: f64) {
    target.iter_mut().for_each(|t| *t *= factor);
}

/// The Euclidean length.
#[inline]
pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// `Σ term(value)`, summed in eight lanes.
#[inline]
fn total(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let (rows, rest) = values.as_chunks::<8>();
    let lanes = rows
        .iter()
        .fold([0.0; 8], |sums: [f64; 8], row| std::array::from_fn(|i| sums[i] + term(row[i])));
    lanes.iter().sum::<f64>() + rest.iter().map(|&value| term(value)).sum::<f64>()
}

/// Whether no value is infinite or NaN.
#[inline]
pub(crate) fn all_finite(values: &[f64]) -> bool {
    total(values, |value| value * 0.0) == 0.0
}

/// `base^exponent`, without `powf` for a whole exponent.
#[inline]
pub(crate) fn power(base: f64, exponent: f64) -> f64 {
    let whole = exponent as i32;
    if f64::from(whole) == exponent { base.powi(whole) } else { base.powf(exponent) }
}

/// `(Σ |value|^p)^(1/p)`; NaN if any value is.
pub(crate) fn norm_p(values: &[f64], p: f64) -> f64 {
    match p {
        1.0 => total(values, f64::abs),
        2.0 => total(values, |value| value * value).sqrt(),
        4.0 => total(values, |value| (value * value) * (value * value)).sqrt().sqrt(),
        _ => {
            // Dividing by the greatest keeps a high power from overflowing.
            let size = largest(values).max(f64::MIN_POSITIVE);
            size * total(values, |value| power(value.abs() / size, p)).powf(p.recip())
        }
    }
}

/// The greatest magnitude.
#[inline]
pub(crate) fn largest(a: &[f64]) -> f64 {
    a.iter().fold(0.0, |most, a| a.abs().max(most))
}

/// The greatest difference in any coordinate.
#[inline]
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |most, (a, b)| (a - b).abs().max(most))
}

/// Makes `target` hold `length` copies of `value`, keeping its storage.
#[inline]
pub(crate) fn reset<T: Clone>(target: &mut Vec<T>, length: usize, value: T) {
    target.clear();
    target.resize(length, value);
}

/// Makes `matrix` the `n × n` matrix `diagonal · I`.
pub(crate) fn set_identity(matrix: &mut Vec<f64>, n: usize, diagonal: f64) {
    reset(matrix, n * n, 0.0);
    matrix.iter_mut().step_by(n + 1).for_each(|entry| *entry = diagonal);
}

/// A standard normal deviate.
#[inline]
pub(crate) fn normal(rng: &mut ChaCha8Rng) -> f64 {
    rng.sample(StandardNormal)
}
