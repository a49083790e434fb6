//! The classic amplitude tapers of an evenly spaced line.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use rustfft::FftPlanner;

use super::geometry::centred;
use crate::spec::Excitation;

/// The amplitudes of `count` elements, the largest being 1; `None` if `excitation` is no taper.
/// A difference taper is negative on its first half.
pub(crate) fn amplitudes(excitation: &Excitation, count: usize) -> Option<Vec<f64>> {
    // Line sources are sampled at the middle of each element's cell, x in (-1/2, 1/2).
    let sample = |source: &dyn Fn(f64) -> f64| -> Vec<f64> {
        (0..count).map(|n| source(centred(n, count) / count as f64)).collect()
    };
    let count_f = count as f64;
    let mut values = match *excitation {
        Excitation::DolphChebyshev { sidelobe_db } => dolph_chebyshev(count, sidelobe_db),
        Excitation::Taylor { sidelobe_db, nbar } => sample(&taylor(sidelobe_db, nbar)),
        Excitation::Bayliss { sidelobe_db, nbar } => sample(&bayliss(sidelobe_db, nbar)),
        Excitation::Binomial => binomial(count),
        Excitation::Hamming => {
            sample(&|x| 0.54 + 0.46 * (TAU * x * count_f / (count_f - 1.0)).cos())
        }
        // Its zeros fall one spacing past the ends, so that no element is wasted.
        Excitation::Hann => sample(&|x| 1.0 + (TAU * x * count_f / (count_f + 1.0)).cos()),
        _ => return None,
    };
    if count == 1 {
        return Some(vec![1.0]);
    }
    let largest = values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    values.iter_mut().for_each(|value| *value /= largest);
    Some(values)
}

fn peak_over_sidelobe(sidelobe_db: f64) -> f64 {
    10_f64.powf(sidelobe_db.abs() / 20.0)
}

/// The inverse transform of `T_{N-1}(x₀ cos(ψ/2))` (Dolph 1946).
fn dolph_chebyshev(count: usize, sidelobe_db: f64) -> Vec<f64> {
    let order = count as f64 - 1.0;
    let x0 = (peak_over_sidelobe(sidelobe_db).acosh() / order).cosh();
    let chebyshev = |x: f64| match x {
        _ if x.abs() <= 1.0 => (order * x.acos()).cos(),
        _ if x < 0.0 && count.is_multiple_of(2) => -(order * x.abs().acosh()).cosh(),
        _ => (order * x.abs().acosh()).cosh(),
    };
    let mut samples: Vec<Complex64> = (0..count)
        .map(|k| PI * k as f64 / count as f64)
        .map(|half_psi| Complex64::from_polar(chebyshev(x0 * half_psi.cos()), order * half_psi))
        .collect();
    FftPlanner::new().plan_fft_forward(count).process(&mut samples);
    (0..count).map(|n| samples[n].re + samples[count - 1 - n].re).collect()
}

/// `Π (1 - u²/zero²) / Π (1 - u²/pole²)`, a factor of each at a time so that it cannot overflow.
fn moved_zeros(u: f64, zeros: &[f64], poles: impl Iterator<Item = f64>) -> f64 {
    let factor = |root: f64| 1.0 - (u / root).powi(2);
    let mut poles = poles.filter(|&pole| pole != u);
    zeros.iter().map(|&zero| factor(zero) / poles.next().map_or(1.0, factor)).product()
}

fn alternating(m: usize) -> f64 {
    if m.is_multiple_of(2) { 1.0 } else { -1.0 }
}

/// Taylor's (1955) line source, whose first `nbar - 1` sidelobes are nearly equal.
fn taylor(sidelobe_db: f64, nbar: usize) -> impl Fn(f64) -> f64 {
    let a = peak_over_sidelobe(sidelobe_db).acosh() / PI;
    let dilation = nbar as f64 / a.hypot(nbar as f64 - 0.5);
    let zeros: Vec<f64> = (1..nbar).map(|n| dilation * a.hypot(n as f64 - 0.5)).collect();
    let terms: Vec<f64> = (1..nbar)
        .map(|m| -alternating(m) * moved_zeros(m as f64, &zeros, (1..nbar).map(|n| n as f64)))
        .collect();
    move |x| {
        1.0 + (1..).zip(&terms).map(|(m, term)| term * (TAU * f64::from(m) * x).cos()).sum::<f64>()
    }
}

/// Bayliss's (1968) difference line source.
fn bayliss(sidelobe_db: f64, nbar: usize) -> impl Fn(f64) -> f64 {
    /// His fits of A and of the first four zeros, in powers of the sidelobe level in dB.
    const FITS: [[f64; 5]; 5] = [
        [0.303_875_30, -0.050_429_22, -0.000_279_89, -0.000_003_43, -0.000_000_02],
        [0.985_830_20, -0.033_388_50, 0.000_140_64, 0.000_001_90, 0.000_000_01],
        [2.003_374_87, -0.011_415_48, 0.000_415_90, 0.000_003_73, 0.000_000_01],
        [3.006_363_21, -0.006_833_94, 0.000_292_81, 0.000_001_61, 0.0],
        [4.005_184_23, -0.005_017_95, 0.000_217_35, 0.000_000_88, 0.0],
    ];
    let fits = FITS.map(|fit| fit.iter().rev().fold(0.0, |sum, c| c - sum * sidelobe_db.abs()));
    let zero = |n: usize| fits.get(n).copied().unwrap_or(fits[0].hypot(n as f64));
    let dilation = (nbar as f64 + 0.5) / zero(nbar);
    let zeros: Vec<f64> = (1..nbar).map(|n| dilation * zero(n)).collect();
    let half = |n: usize| n as f64 + 0.5;
    let terms: Vec<f64> = (0..nbar)
        .map(|m| {
            alternating(m) * half(m).powi(2) * moved_zeros(half(m), &zeros, (0..nbar).map(half))
        })
        .collect();
    move |x| terms.iter().enumerate().map(|(m, term)| term * (TAU * half(m) * x).sin()).sum()
}

fn binomial(count: usize) -> Vec<f64> {
    let mut values = vec![1.0; count];
    for n in (0..(count - 1) / 2).rev() {
        values[n] = values[n + 1] * (n + 1) as f64 / (count - 1 - n) as f64;
        values[count - 1 - n] = values[n];
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_begins(excitation: &Excitation, count: usize, expected: &[f64]) {
        let found = amplitudes(excitation, count).unwrap();
        for (n, value) in expected.iter().enumerate() {
            assert!((found[n] - value).abs() < 1e-7, "{excitation:?}: {found:?}");
            assert_eq!(found[n], found[count - 1 - n]);
        }
    }

    /// The values are those of `scipy.signal.windows`, over their largest.
    #[test]
    fn tapers_match_scipy() {
        assert_begins(
            &Excitation::DolphChebyshev { sidelobe_db: -30.0 },
            8,
            &[0.26221649, 0.51874705, 0.81196007],
        );
        assert_begins(
            &Excitation::DolphChebyshev { sidelobe_db: -50.0 },
            7,
            &[0.11169110, 0.41962999, 0.81377359],
        );
        assert_begins(
            &Excitation::Taylor { sidelobe_db: -35.0, nbar: 5 },
            8,
            &[0.20948590, 0.47330721, 0.78930108],
        );
        assert_begins(&Excitation::Hamming, 5, &[0.08, 0.54, 1.0]);
        assert_begins(&Excitation::Hann, 5, &[0.25, 0.75, 1.0]);
    }

    #[test]
    fn binomial_taper_is_a_row_of_pascals_triangle() {
        assert_begins(&Excitation::Binomial, 6, &[0.1, 0.5, 1.0]);
        assert_begins(&Excitation::Binomial, 5, &[1.0 / 6.0, 4.0 / 6.0, 1.0]);
    }
}
