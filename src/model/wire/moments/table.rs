//! The impedance matrix of a simple wire, from tables.
//!
//! Such a wire has the same mesh whatever its size. The static part of its kernel depends only on
//! `a/h`, and is interpolated in its logarithm; the rest is a power series in `kh`.

use std::collections::BTreeMap;
use std::f64::consts::{LN_2, PI};
use std::sync::{Arc, Mutex, PoisonError};

use num_complex::Complex64;

use super::OHMS;
use super::integrals::{Integrals, ring_potential};
use super::mesh::{Mesh, MeshResolution};
use crate::kernel::linalg::ldlt::{LANES, Lanes, add_lanes};
use crate::kernel::vector::vectorised;

/// The range of `ln(a/h)` in one table.
const BRACKET: f64 = 3.0 * LN_2;
/// Chebyshev points in that range, its ends among them, so that neighbouring tables meet.
const RADII: usize = 12;
/// Terms of `(exp(-jku) - 1) / u`. At the longest span the last is below 1e-10.
const TERMS: usize = 26;

/// The lower triangles of real matrices, row by row, in strips.
#[derive(Debug)]
pub(super) struct ImpedanceTable {
    key: (MeshResolution, i32),
    /// The Chebyshev points, from 0 to 1 across the bracket.
    nodes: [f64; RADII],
    /// For each strip, the currents' and charges' integrals at each radius.
    statics: Vec<[[Lanes; 2]; RADII]>,
    /// For each strip, the factor of each odd power of `kh` in the reactance and of each even one
    /// in the resistance.
    series: Vec<[[Lanes; 2]; TERMS / 2]>,
}

/// The position of `radius` in units of brackets.
fn place(radius: f64) -> f64 {
    radius.ln() / BRACKET
}

impl ImpedanceTable {
    /// Makes `held` the table for this mesh and this `a/h`. Tables are computed once and shared.
    pub(super) fn find<'a>(held: &'a mut Option<Arc<Self>>, mesh: &Mesh, radius: f64) -> &'a Self {
        static TABLES: Mutex<BTreeMap<(MeshResolution, i32), Arc<ImpedanceTable>>> =
            Mutex::new(BTreeMap::new());
        let key = (mesh.resolution, place(radius).floor() as i32);
        held.take_if(|table| table.key != key);
        held.get_or_insert_with(|| {
            let mut tables = TABLES.lock().unwrap_or_else(PoisonError::into_inner);
            Arc::clone(tables.entry(key).or_insert_with(|| Arc::new(Self::new(mesh, key.1))))
        })
    }

    fn new(mesh: &Mesh, bracket: i32) -> Self {
        let count = mesh.count;
        let strips = (count * (count + 1) / 2).div_ceil(LANES);
        let entries = || {
            let triangle = (0..count).flat_map(|m| (0..=m).map(move |n| m * count + n));
            triangle.enumerate().map(|(at, entry)| (at / LANES, at % LANES, entry))
        };
        let nodes: [f64; RADII] =
            std::array::from_fn(|n| 0.5 - 0.5 * (PI * n as f64 / (RADII - 1) as f64).cos());
        let radii = nodes.map(|node| (BRACKET * (f64::from(bracket) + node)).exp());
        let mut integrals = Integrals::default();

        // Each pass integrates two real kernels, as the parts of a complex one.
        let mut statics = vec![[[[0.0; LANES]; 2]; RADII]; strips];
        for n in (0..RADII).step_by(2) {
            let ring = |u: f64, n: usize| ring_potential(u, radii[n], radii[n]);
            integrals
                .fill(mesh, Some(radii[n]), &|u, _, _| Complex64::new(ring(u, n), ring(u, n + 1)));
            for (strip, lane, entry) in entries() {
                for (kind, all) in [&integrals.currents, &integrals.charges].iter().enumerate() {
                    statics[strip][n][kind][lane] = all[entry].re;
                    statics[strip][n + 1][kind][lane] = all[entry].im;
                }
            }
        }

        // Pass n has the terms (kh)²ⁿ⁺¹ of the kernel's imaginary part and (kh)²ⁿ⁺² of its real
        // part.
        let mut series = vec![[[[0.0; LANES]; 2]; TERMS / 2]; strips];
        let mut odd = -1.0;
        for n in 0..TERMS / 2 {
            let even = odd / (2 * n + 2) as f64;
            let term = |u: f64, _, _| Complex64::new(even * u, odd) * u.powi(2 * n as i32);
            integrals.fill(mesh, None, &term);
            for (strip, lane, entry) in entries() {
                let (current, charge) = (integrals.currents[entry], integrals.charges[entry]);
                let powers = &mut series[strip];
                powers[n][1][lane] -= charge.re;
                powers[n][0][lane] -= current.im;
                if n + 1 < TERMS / 2 {
                    powers[n + 1][1][lane] += current.re;
                }
                // A constant kernel sees no net charge.
                if n > 0 {
                    powers[n - 1][0][lane] += charge.im;
                }
            }
            odd = -even / (2 * n + 3) as f64;
        }
        Self { key: (mesh.resolution, bracket), nodes, statics, series }
    }

    /// The barycentric weights of the tabulated radii.
    fn weights(&self, radius: f64) -> [f64; RADII] {
        let at = place(radius) - f64::from(self.key.1);
        let weights: [f64; RADII] = std::array::from_fn(|n| {
            let size = if n == 0 || n == RADII - 1 { 0.5 } else { 1.0 };
            let distance = if at == self.nodes[n] { 1e-100 } else { at - self.nodes[n] };
            if n % 2 == 0 { size / distance } else { -size / distance }
        });
        let scale = weights.iter().sum::<f64>().recip();
        weights.map(|weight| weight * scale)
    }

    /// Appends the lower triangle, in ohms, for `a/h = radius` and `kh = phase`, and some zeros.
    pub(super) fn evaluate(&self, radius: f64, phase: f64, triangle: &mut Vec<Complex64>) {
        vectorised(
            #[inline(always)]
            || self.sum_terms(radius, phase, triangle),
        );
    }

    #[inline(always)]
    fn sum_terms(&self, radius: f64, phase: f64, triangle: &mut Vec<Complex64>) {
        let weights = self.weights(radius);
        for (statics, series) in self.statics.iter().zip(&self.series) {
            let [mut currents, mut charges, mut real, mut imaginary] = [[0.0; LANES]; 4];
            for (pair, &weight) in statics.iter().zip(&weights) {
                add_lanes(&mut currents, &pair[0], weight);
                add_lanes(&mut charges, &pair[1], weight);
            }
            let mut power = OHMS * phase;
            for pair in series {
                add_lanes(&mut real, &pair[0], power * phase);
                add_lanes(&mut imaginary, &pair[1], power);
                power *= phase * phase;
            }
            add_lanes(&mut imaginary, &currents, OHMS * phase);
            add_lanes(&mut imaginary, &charges, -OHMS / phase);
            triangle.extend((0..LANES).map(|n| Complex64::new(real[n], imaginary[n])));
        }
    }
}
