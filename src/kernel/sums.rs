//! Sums of complex exponentials, `Σ wₙ exp(j 2π rₙ·(u - u₀))`, over many `u` at once.
//!
//! The instruction set is chosen at run time, and every one gives the same bits.

use num_complex::Complex64;
use pulp::Simd;

use super::terms::{Form, Terms};
use super::trig;

/// Arrays are padded to a multiple of the widest register.
const LANES: usize = 8;

/// The points `u` at which to sum, one array for each coordinate.
#[derive(Clone, Debug, Default)]
pub struct Points {
    coordinates: [Vec<f64>; 3],
    len: usize,
}

impl Points {
    /// Replaces the points.
    pub fn set(&mut self, points: impl IntoIterator<Item = [f64; 3]>) {
        let [x, y, z] = &mut self.coordinates;
        x.clear();
        y.clear();
        z.clear();
        for point in points {
            x.push(point[0]);
            y.push(point[1]);
            z.push(point[2]);
        }
        self.len = x.len();
        for axis in &mut self.coordinates {
            axis.resize(self.len.next_multiple_of(LANES), 0.0);
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn get(&self, index: usize) -> [f64; 3] {
        [self.coordinates[0][index], self.coordinates[1][index], self.coordinates[2][index]]
    }

    fn padded_len(&self) -> usize {
        self.coordinates[0].len()
    }
}

/// The value of a sum at each point, followed by padding.
#[derive(Clone, Debug, Default)]
pub struct Sums {
    /// The real parts.
    pub re: Vec<f64>,
    /// The imaginary parts.
    pub im: Vec<f64>,
}

impl Sums {
    pub(crate) fn resize_for(&mut self, points: &Points) {
        self.re.resize(points.padded_len(), 0.0);
        self.im.resize(points.padded_len(), 0.0);
    }
}

/// Every exponential of a sum whose positions and points stay fixed while its weights change.
#[derive(Clone, Debug, Default)]
pub struct Exponentials {
    cos: Vec<f64>,
    sin: Vec<f64>,
}

impl Exponentials {
    /// Tabulates `exp(j 2π rₙ·(u - origin))`, a row for each position.
    pub fn new(positions: &[[f64; 3]], points: &Points, origin: [f64; 3]) -> Self {
        let [x, y, z] = &points.coordinates;
        let row = |r: &[f64; 3], i: usize| {
            r[0] * (x[i] - origin[0]) + r[1] * (y[i] - origin[1]) + r[2] * (z[i] - origin[2])
        };
        let turns: Vec<f64> =
            positions.iter().flat_map(|r| (0..x.len()).map(move |i| row(r, i))).collect();
        let mut table = Self { cos: turns.clone(), sin: turns.clone() };
        trig::sin_cos_each(&turns, &mut table.sin, &mut table.cos);
        table
    }
}

/// Sums `terms` at `points`. A `table` must come from the same positions, points and origin.
pub fn sum(
    terms: &Terms,
    points: &Points,
    origin: [f64; 3],
    table: Option<&Exponentials>,
    out: &mut Sums,
) {
    out.resize_for(points);
    pulp::Arch::new().dispatch(Job { terms, points, origin, table, out });
}

/// The same sum at one point, term by term with the standard library's sine and cosine.
pub fn plain_sum(
    positions: &[[f64; 3]],
    weights: &[Complex64],
    point: [f64; 3],
    origin: [f64; 3],
) -> Complex64 {
    let term = |(r, weight): (&[f64; 3], &Complex64)| {
        let turns: f64 = (0..3).map(|axis| r[axis] * (point[axis] - origin[axis])).sum();
        weight * trig::phasor(turns)
    };
    positions.iter().zip(weights).map(term).sum()
}

struct Job<'a> {
    terms: &'a Terms,
    points: &'a Points,
    origin: [f64; 3],
    table: Option<&'a Exponentials>,
    out: &'a mut Sums,
}

impl pulp::WithSimd for Job<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let registers = S::as_simd_f64s(&self.out.re).0.len();
        let mut at = 0;
        // Four registers at a time keep the multipliers busy through each chain of dependent steps.
        while at + 4 <= registers {
            self.block::<S, 4>(simd, at, registers);
            at += 4;
        }
        while at < registers {
            self.block::<S, 1>(simd, at, registers);
            at += 1;
        }
    }
}

/// Running sums for `W` registers of points.
struct Block<S: Simd, const W: usize> {
    simd: S,
    offsets: [[S::f64s; 3]; W],
    re: [S::f64s; W],
    im: [S::f64s; W],
}

impl Job<'_> {
    #[inline(always)]
    fn block<S: Simd, const W: usize>(&mut self, simd: S, at: usize, registers: usize) {
        let zero = simd.splat_f64s(0.0);
        let mut block =
            Block::<S, W> { simd, offsets: [[zero; 3]; W], re: [zero; W], im: [zero; W] };
        for axis in 0..3 {
            let values = &S::as_simd_f64s(&self.points.coordinates[axis]).0[at..at + W];
            for (offset, &value) in block.offsets.iter_mut().zip(values) {
                offset[axis] = simd.sub_f64s(value, simd.splat_f64s(self.origin[axis]));
            }
        }
        match (self.table, self.terms.step, self.terms.form) {
            (Some(table), ..) => block.tabulated(self.terms, table, at, registers),
            (None, Some(step), _) => block.lattice(self.terms, step),
            (None, None, Form::Cosines) => block.cosines(self.terms),
            (None, None, Form::RealPart) => block.direct::<false>(self.terms),
            (None, None, Form::Complex) => block.direct::<true>(self.terms),
        }
        if self.terms.form != Form::Complex {
            block.im = [zero; W];
        }
        S::as_mut_simd_f64s(&mut self.out.re).0[at..at + W].copy_from_slice(&block.re);
        S::as_mut_simd_f64s(&mut self.out.im).0[at..at + W].copy_from_slice(&block.im);
    }
}

// Closures would not inherit the instruction set that `dispatch` enables, so these loops index.
impl<S: Simd, const W: usize> Block<S, W> {
    #[inline(always)]
    fn turns(&self, lane: usize, r: [f64; 3]) -> S::f64s {
        let (simd, [x, y, z]) = (self.simd, self.offsets[lane]);
        let along_x = simd.mul_f64s(simd.splat_f64s(r[0]), x);
        let in_plane = simd.mul_add_f64s(simd.splat_f64s(r[1]), y, along_x);
        simd.mul_add_f64s(simd.splat_f64s(r[2]), z, in_plane)
    }

    /// Adds `(re + j im)(cos + j sin)`, or only its real part.
    #[inline(always)]
    fn add<const COMPLEX: bool>(&mut self, lane: usize, [re, im, cos, sin]: [S::f64s; 4]) {
        let simd = self.simd;
        let partial = simd.mul_add_f64s(re, cos, self.re[lane]);
        self.re[lane] = simd.mul_add_f64s(simd.neg_f64s(im), sin, partial);
        if COMPLEX {
            self.im[lane] = simd.mul_add_f64s(im, cos, simd.mul_add_f64s(re, sin, self.im[lane]));
        }
    }

    #[inline(always)]
    fn direct<const COMPLEX: bool>(&mut self, terms: &Terms) {
        for term in &terms.list {
            let (re, im) =
                (self.simd.splat_f64s(term.weight.re), self.simd.splat_f64s(term.weight.im));
            for lane in 0..W {
                let (sin, cos) = trig::sin_cos(self.simd, self.turns(lane, term.position));
                self.add::<COMPLEX>(lane, [re, im, cos, sin]);
            }
        }
    }

    #[inline(always)]
    fn cosines(&mut self, terms: &Terms) {
        for term in &terms.list {
            let weight = self.simd.splat_f64s(term.weight.re);
            for lane in 0..W {
                let cos = trig::cos(self.simd, self.turns(lane, term.position));
                self.re[lane] = self.simd.mul_add_f64s(weight, cos, self.re[lane]);
            }
        }
    }

    /// Each run of evenly spaced terms is a polynomial in the exponential of one step.
    #[inline(always)]
    fn lattice(&mut self, terms: &Terms, step: [f64; 3]) {
        let (simd, zero) = (self.simd, self.simd.splat_f64s(0.0));
        let (mut step_sin, mut step_cos) = ([zero; W], [zero; W]);
        for lane in 0..W {
            (step_sin[lane], step_cos[lane]) = trig::sin_cos(simd, self.turns(lane, step));
        }
        for run in &terms.runs {
            let (mut re, mut im) = ([zero; W], [zero; W]);
            for term in terms.list[run.clone()].iter().rev() {
                let weight = (simd.splat_f64s(term.weight.re), simd.splat_f64s(term.weight.im));
                for lane in 0..W {
                    let next_re = simd.mul_add_f64s(re[lane], step_cos[lane], weight.0);
                    let next_im = simd.mul_add_f64s(re[lane], step_sin[lane], weight.1);
                    re[lane] = simd.mul_add_f64s(simd.neg_f64s(step_sin[lane]), im[lane], next_re);
                    im[lane] = simd.mul_add_f64s(im[lane], step_cos[lane], next_im);
                }
            }
            for lane in 0..W {
                let first = terms.list[run.start].position;
                let (sin, cos) = trig::sin_cos(simd, self.turns(lane, first));
                self.add::<true>(lane, [re[lane], im[lane], cos, sin]);
            }
        }
    }

    #[inline(always)]
    fn tabulated(&mut self, terms: &Terms, table: &Exponentials, at: usize, registers: usize) {
        let (cosines, sines) = (S::as_simd_f64s(&table.cos).0, S::as_simd_f64s(&table.sin).0);
        for (row, term) in terms.list.iter().enumerate() {
            let (re, im) =
                (self.simd.splat_f64s(term.weight.re), self.simd.splat_f64s(term.weight.im));
            let first = row * registers + at;
            let (cos, sin) = (&cosines[first..first + W], &sines[first..first + W]);
            for lane in 0..W {
                match terms.form {
                    Form::Complex => self.add::<true>(lane, [re, im, cos[lane], sin[lane]]),
                    _ => self.add::<false>(lane, [re, im, cos[lane], sin[lane]]),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn scatter(rng: &mut ChaCha8Rng, count: usize, size: f64) -> Vec<[f64; 3]> {
        (0..count).map(|_| [(); 3].map(|()| rng.random_range(-size..size))).collect()
    }

    fn weights(rng: &mut ChaCha8Rng, count: usize) -> Vec<Complex64> {
        (0..count)
            .map(|_| Complex64::from_polar(rng.random(), rng.random_range(0.0..TAU)))
            .collect()
    }

    /// Checks every path against the plain sum, and returns the structure that was found.
    fn agrees(positions: &[[f64; 3]], weights: &[Complex64]) -> (Form, bool) {
        let (mut terms, mut points) = (Terms::default(), Points::default());
        let origin = [0.3, -0.1, 0.5];
        terms.set(positions, weights);
        points.set(scatter(&mut ChaCha8Rng::seed_from_u64(1), 75, 1.0));
        let peak: f64 = weights.iter().map(|weight| weight.norm()).sum();
        for table in [None, Some(&Exponentials::new(positions, &points, origin))] {
            let (mut fast, mut scalar) = (Sums::default(), Sums::default());
            sum(&terms, &points, origin, table, &mut fast);
            scalar.resize_for(&points);
            let job = Job { terms: &terms, points: &points, origin, table, out: &mut scalar };
            pulp::Scalar::new().vectorize(job);
            assert_eq!((&fast.re, &fast.im), (&scalar.re, &scalar.im));
            for i in 0..points.len() {
                let plain = plain_sum(positions, weights, points.get(i), origin);
                assert!((Complex64::new(fast.re[i], fast.im[i]) - plain).norm() < 1e-12 * peak);
            }
        }
        (terms.form, terms.step.is_some())
    }

    #[test]
    fn scattered_terms_sum_as_the_plain_loop_does() {
        let rng = &mut ChaCha8Rng::seed_from_u64(2);
        for count in [1, 2, 7, 100] {
            assert_eq!(
                agrees(&scatter(rng, count, 20.0), &weights(rng, count)),
                (Form::Complex, false)
            );
        }
    }

    #[test]
    fn conjugate_pairs_sum_to_a_real_value() {
        let rng = &mut ChaCha8Rng::seed_from_u64(3);
        let (mut positions, mut weights) = (scatter(rng, 6, 5.0), weights(rng, 6));
        positions.push([0.0; 3]);
        weights.push(Complex64::from(0.7));
        for n in (0..6).rev() {
            positions.push(positions[n].map(|x| -x));
            weights.push(weights[n].conj());
        }
        assert_eq!(agrees(&positions, &weights), (Form::RealPart, false));
        weights.iter_mut().for_each(|weight| weight.im = 0.0);
        assert_eq!(agrees(&positions, &weights), (Form::Cosines, false));
    }

    #[test]
    fn lattices_hold_their_accuracy_to_ten_thousand_terms() {
        let rng = &mut ChaCha8Rng::seed_from_u64(4);
        for (along, across) in [(16, 16), (37, 3), (10_000, 1)] {
            let place = |n: usize| [(n % along) as f64 * 0.53 - 4.0, (n / along) as f64 * 0.6, 0.0];
            let positions: Vec<_> = (0..along * across).map(place).collect();
            assert_eq!(agrees(&positions, &weights(rng, positions.len())), (Form::Complex, true));
        }
    }
}
