//! A Galerkin method of moments in two levels.
//!
//! Each wire is a tube, with piecewise polynomial currents on a mesh graded toward its tips. The
//! field of the other wires is smooth along it, so they see only the first few Legendre moments of
//! its current. The mesh is eliminated wire by wire, and those moments are the unknowns of the
//! array: three for a Yagi element.

mod integrals;
mod mesh;
mod mutual;
mod scatterer;
mod table;

use num_complex::Complex64;

use self::mesh::MeshResolution;
pub(crate) use self::mesh::default_gap;
use self::mutual::{Coupler, LEAST_SEPARATION, PairedWire, separation};
use self::scatterer::Scatterer;
use super::forms::{WireForms, spans};
use super::{Formulation, Wire, WireUpdate};
use crate::kernel::linalg::ldlt::Ldlt;
use crate::spec::wires::Accuracy;

/// `η / 4π`, in ohms.
const OHMS: f64 = 29.979_245_8;

/// Whether two wires are too close for the integrals between them.
pub(super) fn too_close(a: &Wire, b: &Wire) -> bool {
    separation(a, b, 0.5 * a.length.max(b.length)) < LEAST_SEPARATION
}

/// The resolution of each wire. It rises with the wire's length, and when another is so close
/// that its field varies quickly along this one.
fn resolutions(accuracy: Accuracy, wires: &[Wire]) -> impl Iterator<Item = MeshResolution> {
    let even = wires.iter().all(|wire| wire.centre[2] == wires[0].centre[2] && wire.is_even());
    wires.iter().enumerate().map(move |(n, wire)| {
        let spans = spans(mesh::half_length(wire));
        let span = 0.5 * wire.length / spans as f64;
        let others = wires[..n].iter().chain(&wires[n + 1..]);
        let nearest = others.map(|other| separation(wire, other, span)).fold(1.0, f64::min);
        let crowding = [0.12, 0.06, 0.03, 0.015].iter().filter(|&&limit| nearest < limit).count();
        MeshResolution { accuracy, even, parts: spans * (1 + crowding) }
    })
}

/// The bytes of the matrices, and the number of coefficients.
pub(super) fn size(accuracy: Accuracy, wires: &[Wire]) -> (f64, f64) {
    let (mut unknowns, mut bytes, mut coefficients) = (0.0, 0.0, 0.0);
    for (wire, resolution) in wires.iter().zip(resolutions(accuracy, wires)) {
        let shapes = resolution.most_functions(wire) as f64;
        unknowns += resolution.unknowns() as f64;
        bytes += 96.0 * shapes * shapes;
        coefficients += shapes;
    }
    (bytes + Ldlt::bytes(unknowns), coefficients)
}

#[derive(Clone, Default)]
pub(super) struct Moments {
    accuracy: Accuracy,
    scatterers: Vec<Scatterer>,
    resolutions: Vec<MeshResolution>,
    /// Each wire's first unknown.
    starts: Vec<usize>,
    coupler: Coupler,
    matrix: Ldlt,
    unknowns: Vec<Complex64>,
}

impl Moments {
    pub(super) fn new(accuracy: Accuracy) -> Self {
        Self { accuracy, ..Self::default() }
    }

    /// Numbers the unknowns. True if any resolution has changed.
    fn lay_out(&mut self, wires: &[Wire]) -> bool {
        if resolutions(self.accuracy, wires).eq(self.resolutions.iter().copied()) {
            return false;
        }
        self.resolutions.clear();
        self.resolutions.extend(resolutions(self.accuracy, wires));
        self.scatterers.resize_with(wires.len(), Scatterer::default);
        self.starts.clear();
        let mut order = 0;
        for resolution in &self.resolutions {
            self.starts.push(order);
            order += resolution.unknowns();
        }
        self.matrix.set_order(order);
        true
    }

    fn couple(&mut self, wires: &[Wire], m: usize, n: usize) -> bool {
        let side = |n: usize| PairedWire {
            wire: &wires[n],
            half_length: self.scatterers[n].half_length(),
            resolution: self.resolutions[n],
        };
        let Some(block) = self.coupler.block(side(m), side(n)) else { return false };
        for (row, entries) in (self.starts[m]..).zip(block.chunks(self.resolutions[n].unknowns())) {
            for (column, &entry) in (self.starts[n]..).zip(entries) {
                self.matrix.set(row, column, entry);
            }
        }
        true
    }
}

impl Formulation for Moments {
    fn update(&mut self, update: WireUpdate, all_forms: &mut [WireForms]) -> bool {
        let WireUpdate { wires, changes, frequency_mhz } = update;
        let all = self.lay_out(wires);
        for (n, (wire, change)) in wires.iter().zip(changes).enumerate() {
            let (scatterer, forms) = (&mut self.scatterers[n], &mut all_forms[n]);
            if all || change.own_matrix {
                scatterer.fill_self_terms(wire, self.resolutions[n], frequency_mhz, forms);
            }
            if all || change.own_matrix || change.reactance {
                if !scatterer.condense(wire.reactance_ohm, forms) {
                    return false;
                }
                scatterer.write_block(&mut self.matrix, self.starts[n]);
            }
        }
        let coupled = if all {
            (0..wires.len()).all(|m| (0..m).all(|n| self.couple(wires, m, n)))
        } else {
            update.moved_pairs().all(|(m, n)| self.couple(wires, m, n))
        };
        coupled && self.matrix.factor()
    }

    fn solve(&mut self, voltages: &[Complex64], coefficients: &mut Vec<Complex64>) {
        self.unknowns.clear();
        for (scatterer, volts) in self.scatterers.iter().zip(voltages) {
            self.unknowns.extend(scatterer.drive().iter().map(|drive| drive * volts));
        }
        self.matrix.solve(&mut self.unknowns);
        for ((scatterer, &volts), &start) in self.scatterers.iter().zip(voltages).zip(&self.starts)
        {
            scatterer.expand(volts, &self.unknowns[start..], coefficients);
        }
    }

    fn current(&self, wire: usize, offset: f64, coefficients: &[Complex64]) -> Complex64 {
        self.scatterers[wire].current(offset, coefficients)
    }
}
