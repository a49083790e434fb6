//! Sines and cosines on vector registers, with the same bits on every instruction set.
//!
//! Angles are in turns, so that reducing them is exact.

use std::f64::consts::TAU;
use std::hint::black_box;

use num_complex::Complex64;
use pulp::Simd;

/// Adding this to a number below 2⁵¹ rounds it to an integer, left in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// `sin(πr) / r` and `cos(πr)` in powers of `r²`, fitted on `|r| ≤ 1/2` at Chebyshev nodes.
const SINE: [f64; 8] = [
    3.1415926535897927,
    -5.1677127800497855,
    2.5501640398618677,
    -0.599264528825224,
    0.08214587881631043,
    -0.0073703643265304155,
    0.0004659870158043378,
    -2.113362735205297e-05,
];
const COSINE: [f64; 9] = [
    1.0,
    -4.934802200544676,
    4.058712126416497,
    -1.335262768843447,
    0.23533063012953284,
    -0.025806888737002202,
    0.0019295562724817132,
    -0.00010456655338748738,
    4.149564353942586e-06,
];

/// `W` registers of angles, each as a remainder of at most a quarter turn, in half turns, and the
/// sign bit that the whole half turns give to both its sine and its cosine.
///
/// Each step is taken for all the registers before the next. A polynomial is one long chain of
/// dependent steps, and a processor does not look far enough ahead to overlap several by itself.
pub(crate) struct Angles<S: Simd, const W: usize> {
    simd: S,
    remainders: [S::f64s; W],
    squares: [S::f64s; W],
    signs: [S::f64s; W],
}

impl<S: Simd, const W: usize> Angles<S, W> {
    #[inline(always)]
    pub fn new(simd: S, turns: [S::f64s; W]) -> Self {
        let (two, rounder) = (simd.splat_f64s(2.0), simd.splat_f64s(ROUNDER));
        let (mut remainders, mut squares, mut signs) = (turns, turns, turns);
        for i in 0..W {
            signs[i] = simd.mul_add_f64s(turns[i], two, rounder);
        }
        for i in 0..W {
            remainders[i] = simd.mul_add_f64s(turns[i], two, simd.sub_f64s(rounder, signs[i]));
            squares[i] = simd.mul_f64s(remainders[i], remainders[i]);
        }
        for lane in pulp::bytemuck::cast_slice_mut::<S::f64s, u64>(&mut signs) {
            *lane <<= 63;
        }
        Self { simd, remainders, squares, signs }
    }

    #[inline(always)]
    fn horner<const N: usize>(&self, coefficients: &[f64; N]) -> [S::f64s; W] {
        let simd = self.simd;
        let mut sums = [simd.splat_f64s(coefficients[N - 1]); W];
        // Unrolled for 16 registers, the chains are compiled one after another, which is slower.
        let rest = &coefficients[..N - 1];
        let rest = if W >= 4 && S::REGISTER_COUNT < 32 { black_box(rest) } else { rest };
        for &coefficient in rest.iter().rev() {
            for (sum, &square) in sums.iter_mut().zip(&self.squares) {
                *sum = simd.mul_add_f64s(*sum, square, simd.splat_f64s(coefficient));
            }
        }
        sums
    }

    /// `cos(2π turns)`, within 1e-15.
    #[inline(always)]
    pub fn cos(&self) -> [S::f64s; W] {
        let mut cosines = self.horner(&COSINE);
        for (cos, &sign) in cosines.iter_mut().zip(&self.signs) {
            *cos = self.simd.xor_f64s(*cos, sign);
        }
        cosines
    }

    /// `sin(2π turns)`, within 1e-15.
    #[inline(always)]
    pub fn sin(&self) -> [S::f64s; W] {
        let (simd, mut sines) = (self.simd, self.horner(&SINE));
        for (i, sin) in sines.iter_mut().enumerate() {
            *sin = simd.mul_f64s(simd.xor_f64s(self.remainders[i], self.signs[i]), *sin);
        }
        sines
    }
}

/// `sin(2π turns)` and `cos(2π turns)` for one register.
#[inline(always)]
fn sin_cos<S: Simd>(simd: S, turns: S::f64s) -> (S::f64s, S::f64s) {
    let angles = Angles::new(simd, [turns]);
    (angles.sin()[0], angles.cos()[0])
}

/// `exp(j 2π turns)` for one angle, by the standard library.
pub(crate) fn phasor(turns: f64) -> Complex64 {
    Complex64::cis(TAU * (turns - turns.round()))
}

/// Fills `sines` and `cosines` for each angle in `turns`. All three have one length.
pub(crate) fn sin_cos_each(turns: &[f64], sines: &mut [f64], cosines: &mut [f64]) {
    struct Each<'a>(&'a [f64], &'a mut [f64], &'a mut [f64]);
    impl pulp::WithSimd for Each<'_> {
        type Output = ();
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let (turns, last_turns) = S::as_simd_f64s(self.0);
            let (sines, last_sines) = S::as_mut_simd_f64s(self.1);
            let (cosines, last_cosines) = S::as_mut_simd_f64s(self.2);
            let (fours, turns) = turns.as_chunks::<4>();
            let (four_sines, sines) = sines.as_chunks_mut();
            let (four_cosines, cosines) = cosines.as_chunks_mut();
            for ((&four, sin), cos) in fours.iter().zip(four_sines).zip(four_cosines) {
                let angles = Angles::new(simd, four);
                (*sin, *cos) = (angles.sin(), angles.cos());
            }
            for ((&angle, sin), cos) in turns.iter().zip(sines).zip(cosines) {
                (*sin, *cos) = sin_cos(simd, angle);
            }
            if !last_turns.is_empty() {
                let (sin, cos) = sin_cos(simd, simd.partial_load_f64s(last_turns));
                simd.partial_store_f64s(last_sines, sin);
                simd.partial_store_f64s(last_cosines, cos);
            }
        }
    }
    pulp::Arch::new().dispatch(Each(turns, sines, cosines));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sines_and_cosines_agree_with_the_standard_library() {
        let turns: Vec<f64> = (-5000..5003).map(|i| f64::from(i) * 0.012_345_678).collect();
        let (mut sines, mut cosines) = (turns.clone(), turns.clone());
        sin_cos_each(&turns, &mut sines, &mut cosines);
        for (i, angle) in turns.iter().enumerate() {
            let (sin, cos) = (TAU * (angle - angle.round())).sin_cos();
            assert!((sines[i] - sin).abs() < 1e-15 && (cosines[i] - cos).abs() < 1e-15, "{angle}");
            assert_eq!((sines[i], cosines[i]), sin_cos(pulp::Scalar::new(), *angle));
        }
    }
}
