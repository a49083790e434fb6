//! The impedances between the Legendre moments of two wires.
//!
//! Moment `l` stands for the current `(l + ½)(Pₗ - Pₙ)`, where `Pₙ` is the first polynomial of the
//! same parity that is no unknown. That current has no other moment, and vanishes at the tips.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pulp::Simd;

use super::OHMS;
use super::mesh::MeshResolution;
use crate::kernel::linalg::ldlt::{LANES, Lanes, add_lanes};
use crate::kernel::quadrature::gauss_legendre;
use crate::kernel::trig::Angles;
use crate::kernel::vector::reset;
use crate::model::wire::Wire;
use crate::model::wire::forms::legendre;

/// The least [`separation`] that is integrated, with some 4,000 nodes on each wire.
pub(super) const LEAST_SEPARATION: f64 = 1e-3;
/// Nodes times separation. The error of a Gauss rule falls as `exp(-2 · nodes · separation)`.
const DEPTH: f64 = 4.0;
/// The most strips of samples that are kept for later pairs: 128 MiB.
const KEPT_STRIPS: usize = 1 << 20;

/// How far the singularity that `b` makes lies from `a`, as it bears on polynomials over an
/// interval of this half-length.
pub(super) fn separation(a: &Wire, b: &Wire, half_length: f64) -> f64 {
    let (gap, spacing) = (a.tip_gap(b), a.spacing(b));
    if gap <= 0.0 {
        return spacing / half_length;
    }
    (spacing * spacing + gap * gap.max(half_length)).sqrt() / half_length
}

/// One wire of a pair.
#[derive(Clone, Copy)]
pub(super) struct PairedWire<'a> {
    pub wire: &'a Wire,
    pub half_length: f64,
    pub resolution: MeshResolution,
}

/// Gauss nodes in strips (the upper half, if currents are even), with each unknown's current and
/// derivative there, times the weight.
#[derive(Clone, Debug)]
struct BasisSamples {
    key: (MeshResolution, usize),
    nodes: Vec<Lanes>,
    /// Strip by strip, then unknown by unknown.
    shapes: Vec<[Lanes; 2]>,
}

impl BasisSamples {
    fn new(resolution: MeshResolution, points: usize) -> Self {
        let (rule, moments) = (gauss_legendre(points), resolution.moments());
        let rule = &rule[if resolution.even { points / 2 } else { 0 }..];
        let mut nodes = vec![[0.0; LANES]; rule.len() / LANES];
        let mut shapes = vec![[[0.0; LANES]; 2]; nodes.len() * resolution.unknowns()];
        for (at, &(x, weight)) in rule.iter().enumerate() {
            let (strip, lane) = (at / LANES, at % LANES);
            nodes[strip][lane] = x;
            let values: Vec<f64> = legendre(x).take(moments + 2).collect();
            let derivative =
                |l: usize| l as f64 * (values[l.saturating_sub(1)] - x * values[l]) / (1.0 - x * x);
            let own = &mut shapes[strip * resolution.unknowns()..];
            for (shape, l) in own.iter_mut().zip((0..moments).step_by(resolution.stride())) {
                let (scale, closing) = (weight * (l as f64 + 0.5), moments + l % 2);
                shape[0][lane] = scale * (values[l] - values[closing]);
                shape[1][lane] = scale * (derivative(l) - derivative(closing));
            }
        }
        Self { key: (resolution, points), nodes, shapes }
    }

    fn strips(&self) -> impl Iterator<Item = (&Lanes, &[[Lanes; 2]])> {
        self.nodes.iter().zip(self.shapes.chunks_exact(self.key.0.unknowns()))
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Coupler {
    samples: Vec<BasisSamples>,
    sums: Vec<[Lanes; 4]>,
    block: Vec<Complex64>,
}

impl Coupler {
    /// The block with a row for each unknown of `a`; `None` if the wires are too close.
    pub(super) fn block(&mut self, a: PairedWire, b: PairedWire) -> Option<&[Complex64]> {
        if super::too_close(a.wire, b.wire) {
            return None;
        }
        let wanted = DEPTH / separation(a.wire, b.wire, 0.5 * a.wire.length.max(b.wire.length));
        let mut points =
            (2 * a.resolution.moments().max(b.resolution.moments())).next_multiple_of(16);
        while 2.0 * (points as f64) < wanted {
            points *= 2;
        }
        reset(&mut self.block, a.resolution.unknowns() * b.resolution.unknowns(), Complex64::ZERO);
        // The next rule takes over gradually, so that the block is smooth in the spacing.
        let excess = (wanted / points as f64 - 1.0).max(0.0);
        let finer = excess * excess * (3.0 - 2.0 * excess);
        self.add([a, b], points, 1.0 - finer);
        if finer > 0.0 {
            self.add([a, b], 2 * points, finer);
        }
        Some(&self.block)
    }

    fn add(&mut self, sides: [PairedWire; 2], points: usize, share: f64) {
        if self.samples.iter().map(|samples| samples.shapes.len()).sum::<usize>() > KEPT_STRIPS {
            self.samples.clear();
        }
        let found = sides.map(|side| {
            let known = self.samples.iter().position(|s| s.key == (side.resolution, points));
            known.unwrap_or_else(|| {
                self.samples.push(BasisSamples::new(side.resolution, points));
                self.samples.len() - 1
            })
        });
        self.sums.resize(sides[0].resolution.unknowns(), Default::default());
        pulp::Arch::new().dispatch(MutualIntegral {
            sides,
            samples: found.map(|index| &self.samples[index]),
            share,
            sums: &mut self.sums,
            block: &mut self.block,
        });
    }
}

/// Adds `share` of `j(η/4π) ∫∫ (k f g - f' g' / k) exp(-jkR)/R` to `block`.
struct MutualIntegral<'a> {
    sides: [PairedWire<'a>; 2],
    samples: [&'a BasisSamples; 2],
    share: f64,
    sums: &'a mut [[Lanes; 4]],
    block: &'a mut [Complex64],
}

/// `sin(kR)/R` and `cos(kR)/R` from each of the first heights to each of the second.
#[inline(always)]
fn waves<S: Simd>(simd: S, spacing: f64, first: &Lanes, second: &Lanes) -> [[Lanes; LANES]; 2] {
    let mut distances = [[0.0; LANES]; LANES];
    for (row, here) in distances.iter_mut().zip(first) {
        for (distance, there) in row.iter_mut().zip(second) {
            *distance = (here - there).mul_add(here - there, spacing * spacing).sqrt();
        }
    }
    let mut parts = [[[0.0; LANES]; LANES]; 2];
    let [sines, cosines] = &mut parts;
    let sines = S::as_mut_simd_f64s(sines.as_flattened_mut()).0.as_chunks_mut::<4>().0;
    let cosines = S::as_mut_simd_f64s(cosines.as_flattened_mut()).0.as_chunks_mut::<4>().0;
    let distances = S::as_simd_f64s(distances.as_flattened()).0.as_chunks::<4>().0;
    for ((&distances, sines), cosines) in distances.iter().zip(sines).zip(cosines) {
        let angles = Angles::new(simd, distances);
        (*sines, *cosines) = (angles.sin(), angles.cos());
        for ((distance, sin), cos) in distances.into_iter().zip(sines).zip(cosines) {
            let inverse = simd.div_f64s(simd.splat_f64s(1.0), distance);
            (*sin, *cos) = (simd.mul_f64s(*sin, inverse), simd.mul_f64s(*cos, inverse));
        }
    }
    parts
}

impl pulp::WithSimd for MutualIntegral<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let [a, b] = self.sides;
        let (spacing, stagger) = (a.wire.spacing(b.wire), b.wire.centre[2] - a.wire.centre[2]);
        let scale = OHMS * self.share * a.resolution.stride() as f64;
        let factors = [scale * TAU * a.half_length * b.half_length, -scale / TAU];
        for (nodes, columns) in self.samples[1].strips() {
            let there = nodes.map(|x| x * b.half_length + stagger);
            self.sums.fill(Default::default());
            for (nodes, rows) in self.samples[0].strips() {
                let here = nodes.map(|x| x * a.half_length);
                let direct = waves(simd, spacing, &here, &there);
                let mut kernels = [direct; 2];
                if a.resolution.even {
                    // The lower half has the same current and the opposite derivative.
                    let image = waves(simd, spacing, &here.map(|z| -z), &there);
                    for (kernel, sign) in kernels.iter_mut().zip([1.0, -1.0]) {
                        for (sum, image) in
                            kernel.as_flattened_mut().iter_mut().zip(image.as_flattened())
                        {
                            add_lanes(sum, image, sign);
                        }
                    }
                }
                for (sums, row) in self.sums.iter_mut().zip(rows) {
                    let mut own = *sums;
                    for node in 0..LANES {
                        for (n, sum) in own.iter_mut().enumerate() {
                            add_lanes(sum, &kernels[n / 2][n % 2][node], row[n / 2][node]);
                        }
                    }
                    *sums = own;
                }
            }
            for (sums, entries) in self.sums.iter().zip(self.block.chunks_exact_mut(columns.len()))
            {
                for (entry, column) in entries.iter_mut().zip(columns) {
                    *entry += Complex64::new(
                        total(factors, column, &sums[0], &sums[2]),
                        total(factors, column, &sums[1], &sums[3]),
                    );
                }
            }
        }
    }
}

/// The sum over the lanes of both potentials, tested with one unknown's current and derivative.
#[inline(always)]
fn total(factors: [f64; 2], shape: &[Lanes; 2], vector: &Lanes, scalar: &Lanes) -> f64 {
    let mut lanes = [0.0; LANES];
    for (n, lane) in lanes.iter_mut().enumerate() {
        *lane = factors[0] * shape[0][n] * vector[n] + factors[1] * shape[1][n] * scalar[n];
    }
    let half = [0, 1, 2, 3].map(|n| lanes[n] + lanes[n + 4]);
    (half[0] + half[2]) + (half[1] + half[3])
}
