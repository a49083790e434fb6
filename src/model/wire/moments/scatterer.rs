//! One wire with its mesh eliminated (static condensation), leaving the moments that couple it.
//!
//! Its coefficients `x` obey `Z x = g v - Bᵀ e`, for a feed voltage `v` and the moments `e` of the
//! others' field. Its own moments `μ = B x` then obey `T⁻¹ μ + e = d v`, with `T = B Z⁻¹ Bᵀ` and
//! `d = T⁻¹ B Z⁻¹ g`: `T⁻¹` is its block in the matrix of the array.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

use super::OHMS;
use super::integrals::{Integrals, ring_potential};
use super::mesh::{self, MOST_FUNCTIONS, Mesh, MeshResolution, gauss};
use super::table::ImpedanceTable;
use crate::kernel::linalg::ldlt::Ldlt;
use crate::kernel::quadrature::{Rule, gauss_legendre};
use crate::kernel::vector::{add_scaled, reset};
use crate::model::wire::forms::{WireForms, combine};
use crate::model::wire::{Wire, impedance};

/// The row and column of each entry in a lower triangle.
fn triangle(order: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..order).flat_map(|row| (0..=row).map(move |column| (row, column)))
}

/// Where `(row, column)` is in a lower triangle.
fn packed(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

#[derive(Clone, Debug, Default)]
pub(super) struct Scatterer {
    mesh: Mesh,
    /// Whether the mesh is the one that all simple wires of its resolution share.
    is_standard: bool,
    half_length: f64,
    table: Option<Arc<ImpedanceTable>>,
    integrals: Integrals,
    source_rule: Option<Rule>,
    /// `B`, row by row.
    moments: Vec<f64>,
    centre_gap: Vec<f64>,
    gap: Vec<f64>,
    /// The lower triangle of `Z`, without the extra reactance.
    impedances: Vec<Complex64>,
    factors: Ldlt,
    /// `Z⁻¹ Bᵀ`, column by column.
    responses: Vec<Complex64>,
    /// `Z⁻¹ g`.
    driven: Vec<Complex64>,
    /// `T`.
    scattering: Ldlt,
    /// `T⁻¹`.
    block: Vec<Complex64>,
    /// `d`.
    drive: Vec<Complex64>,
}

impl Scatterer {
    pub(super) fn half_length(&self) -> f64 {
        self.half_length
    }

    pub(super) fn drive(&self) -> &[Complex64] {
        &self.drive
    }

    /// Meshes the wire, and fills `Z` and the forms.
    pub(super) fn fill_self_terms(
        &mut self,
        wire: &Wire,
        resolution: MeshResolution,
        frequency_mhz: f64,
        forms: &mut WireForms,
    ) {
        self.half_length = mesh::half_length(wire);
        let is_standard =
            resolution.parts == 1 && wire.is_simple() && wire.stated_gap(0.0).is_none();
        if !(is_standard && self.is_standard && self.mesh.resolution == resolution) {
            self.remesh(wire, resolution, forms);
        }
        self.is_standard = is_standard;
        forms.set_scale(self.half_length, OHMS);
        self.fill_impedances(wire);
        self.resistances(&mut forms.self_power);
        self.add_conductor(wire, frequency_mhz);
        self.add_gaps(wire, frequency_mhz, forms);
        forms.loss.clear();
        if wire.conductivity.is_some() || !wire.loads.is_empty() {
            self.resistances(&mut forms.loss);
            forms
                .loss
                .iter_mut()
                .zip(&forms.self_power)
                .for_each(|(all, self_power)| *all -= self_power);
        }
    }

    fn remesh(&mut self, wire: &Wire, resolution: MeshResolution, forms: &mut WireForms) {
        self.mesh.build(wire, resolution);
        self.mesh.moments(&mut self.moments);
        self.mesh.gap_means(mesh::gap(wire, 0.0, None), &mut self.centre_gap);
        forms.feed.clone_from(&self.centre_gap);
        self.source_rule.take_if(|rule| rule.len() != resolution.moments());
        let rule = self.source_rule.get_or_insert_with(|| gauss_legendre(resolution.moments()));
        forms.set_sources(rule, &self.moments, resolution.stride());
    }

    /// Sets `Z` to that of a perfect conductor, `j(η/4π) (kh ∫∫ f f K - ∫∫ f' f' K / kh)`.
    ///
    /// The static part of `K` is that of a tube. The rest is that of a filament, which makes the
    /// resistance exactly the power in the far field of the point sources.
    fn fill_impedances(&mut self, wire: &Wire) {
        let (phase, count) = (TAU * self.half_length, self.mesh.count);
        let radius = 0.5 * wire.diameters().fold(f64::INFINITY, f64::min) / self.half_length;
        self.impedances.clear();
        if self.is_standard {
            let table = ImpedanceTable::find(&mut self.table, &self.mesh, radius);
            return table.evaluate(radius, phase, &mut self.impedances);
        }
        self.integrals.fill(&self.mesh, Some(radius), &|u, first, second| {
            let (sin, cos) = (0.5 * phase * u).sin_cos();
            ring_potential(u, first, second) - Complex64::new(sin, cos) * (2.0 * sin / u)
        });
        let Integrals { currents, charges } = &self.integrals;
        self.impedances.extend(triangle(count).map(|(m, n)| {
            let at = m * count + n;
            Complex64::new(0.0, OHMS) * (currents[at] * phase - charges[at] / phase)
        }));
    }

    /// Sets `matrix` to the real part of `Z`.
    fn resistances(&self, matrix: &mut Vec<f64>) {
        let count = self.mesh.count;
        matrix.resize(count * count, 0.0);
        for m in 0..count {
            for (n, entry) in self.impedances[packed(m, 0)..=packed(m, m)].iter().enumerate() {
                (matrix[m * count + n], matrix[n * count + m]) = (entry.re, entry.re);
            }
        }
    }

    fn add_conductor(&mut self, wire: &Wire, frequency_mhz: f64) {
        let Some(conductivity) = wire.conductivity else { return };
        let (shapes, mut known) = (self.mesh.shapes(), (f64::NAN, Complex64::ZERO));
        for cell in &self.mesh.cells {
            let diameter = wire.diameter_at(0.25 * (cell.low + cell.high) * wire.length);
            if diameter != known.0 {
                known = (diameter, impedance::of_conductor(conductivity, diameter, frequency_mhz));
            }
            let mut products = [[0.0; MOST_FUNCTIONS]; MOST_FUNCTIONS];
            for (x, weight) in gauss(shapes, cell.low, cell.high) {
                let values = cell.shapes(x).0;
                for (row, left) in products.iter_mut().zip(values) {
                    row.iter_mut()
                        .zip(values)
                        .for_each(|(sum, right)| *sum += weight * left * right);
                }
            }
            let (ohms, coefficients) = (known.1 * self.half_length, &cell.coefficients[..shapes]);
            for (&(m, row_sign), row) in coefficients.iter().zip(products) {
                for (&(n, sign), product) in coefficients.iter().zip(row).filter(|(n, _)| n.0 <= m)
                {
                    self.impedances[packed(m, n)] += ohms * (row_sign * sign * product);
                }
            }
        }
    }

    /// Sets `gap` to the mean of each function over the gap at `offset`.
    fn open_gap(&mut self, wire: &Wire, offset: f64, length: Option<f64>) {
        if offset == 0.0 && length.is_none() {
            self.gap.clone_from(&self.centre_gap);
        } else {
            self.mesh.gap_means(mesh::gap(wire, offset, length), &mut self.gap);
        }
    }

    fn add_gaps(&mut self, wire: &Wire, frequency_mhz: f64, forms: &mut WireForms) {
        for load in &wire.loads {
            self.open_gap(wire, load.offset, load.length);
            let ohms = impedance::of_circuit(load.circuit, frequency_mhz);
            for ((m, n), entry) in triangle(self.mesh.count).zip(&mut self.impedances) {
                *entry += ohms * (self.gap[m] * self.gap[n]);
            }
        }
        reset(&mut forms.drive, self.mesh.count, Complex64::ZERO);
        for (index, (offset, ratio)) in wire.feeds().enumerate() {
            self.open_gap(wire, offset, None);
            forms.drive.iter_mut().zip(&self.gap).for_each(|(sum, mean)| *sum += ratio * mean);
            if index == 0 {
                forms.feed.clone_from(&self.gap);
            }
        }
    }

    /// Eliminates the mesh. False if the wire has no solution.
    pub(super) fn condense(&mut self, reactance_ohm: f64, forms: &WireForms) -> bool {
        let (count, unknowns) = (self.mesh.count, self.mesh.resolution.unknowns());
        self.factors.set_order(count);
        for m in 0..count {
            let row = self.impedances[packed(m, 0)..=packed(m, m)].iter().zip(&self.centre_gap);
            for (n, (entry, mean)) in row.enumerate() {
                let tuning = reactance_ohm * self.centre_gap[m] * mean;
                self.factors.set(m, n, entry + Complex64::new(0.0, tuning));
            }
        }
        if !self.factors.factor() {
            return false;
        }
        self.responses.clear();
        self.responses.extend(self.moments.iter().map(Complex64::from));
        self.responses.chunks_exact_mut(count).for_each(|column| self.factors.solve(column));
        self.driven.clone_from(&forms.drive);
        if self.driven.iter().any(|&share| share != Complex64::ZERO) {
            self.factors.solve(&mut self.driven);
        }

        let moment = |m: usize, x: &[Complex64]| combine(&self.moments[m * count..][..count], x);
        self.scattering.set_order(unknowns);
        for (m, n) in triangle(unknowns) {
            self.scattering.set(m, n, moment(m, &self.responses[n * count..]));
        }
        if !self.scattering.factor() {
            return false;
        }
        reset(&mut self.block, unknowns * unknowns, Complex64::ZERO);
        for (n, column) in self.block.chunks_exact_mut(unknowns).enumerate() {
            column[n] = Complex64::ONE;
            self.scattering.solve(column);
        }
        self.drive.clear();
        self.drive.extend((0..unknowns).map(|m| moment(m, &self.driven)));
        self.scattering.solve(&mut self.drive);
        true
    }

    /// Puts `T⁻¹` on the diagonal of the array's matrix, from row `start`.
    pub(super) fn write_block(&self, matrix: &mut Ldlt, start: usize) {
        let unknowns = self.drive.len();
        for (m, n) in triangle(unknowns) {
            matrix.set(start + m, start + n, self.block[m * unknowns + n]);
        }
    }

    /// Appends `x`, given `v` and a list that starts with `μ`.
    pub(super) fn expand(&self, volts: Complex64, moments: &[Complex64], all: &mut Vec<Complex64>) {
        let start = all.len();
        all.extend(self.driven.iter().map(|driven| driven * volts));
        let rows = self.block.chunks_exact(self.drive.len()).zip(&self.drive);
        for ((row, drive), response) in rows.zip(self.responses.chunks_exact(self.mesh.count)) {
            let held: Complex64 = row.iter().zip(moments).map(|(entry, mu)| entry * mu).sum();
            add_scaled(&mut all[start..], held - drive * volts, response);
        }
    }

    pub(super) fn current(&self, offset: f64, coefficients: &[Complex64]) -> Complex64 {
        let (x, mut sum) = (offset / self.half_length, Complex64::ZERO);
        if let Some(cell) = self.mesh.cells.iter().find(|cell| x <= cell.high) {
            self.mesh.visit(cell, x, |place, value| sum += coefficients[place] * value);
        }
        sum
    }
}
