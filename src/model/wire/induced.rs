//! The induced-EMF method: each wire carries `sin k(h - |z|)`, and its one coefficient is the
//! peak of that wave. Free space is 120π Ω here, as in the classic tables.

use std::f64::consts::TAU;

use num_complex::Complex64;
use spec_math::cephes64::sici;

use super::forms::{EvenSources, WireForms};
use super::{Formulation, Wire, WireUpdate, impedance};
use crate::array::element::Element;
use crate::kernel::linalg::ldlt::Ldlt;
use crate::kernel::vector::reset;

/// The spacing that stands for none, in wavelengths. Its logarithms cancel.
const FILAMENT: f64 = 1e-16;

/// The current at `offset`, over its peak.
pub(super) fn sinusoid(half_length: f64, offset: f64) -> f64 {
    (TAU * (half_length - offset.abs())).sin()
}

/// `Ci(kd) - j Si(kd)`, whose derivative in `d` is `exp(-jkd) / d`.
fn wave_integral(distance: f64) -> Complex64 {
    let (sine, cosine) = sici(TAU * distance);
    Complex64::new(cosine, -sine)
}

/// The mutual impedance, between peaks, of parallel dipoles with half-lengths `first` and
/// `second`, whose centres are `spacing` apart across them and `stagger` apart along them.
///
/// The field of the first is that of three spherical waves, from its tips and its centre. Each is
/// integrated along both halves of the second.
pub(super) fn mutual(first: f64, second: f64, spacing: f64, stagger: f64) -> Complex64 {
    let square = spacing.max(FILAMENT).powi(2);
    // The integrals at R + t and at R - t, the smaller of which is found without subtracting.
    let ends = |t: f64| {
        let larger = (square + t * t).sqrt() + t.abs();
        let [larger, smaller] = [larger, square / larger].map(wave_integral);
        if t < 0.0 { (smaller, larger) } else { (larger, smaller) }
    };
    if (first, second, stagger) == (0.25, 0.25, 0.0) {
        let (larger, smaller) = ends(0.5);
        return 30.0 * (2.0 * wave_integral(square.sqrt()) - larger - smaller);
    }
    let from_source = |source: f64| {
        let centre = stagger - source;
        let middle = ends(centre);
        let half = |tip: f64| {
            let (end, phase) = (ends(tip), Complex64::cis(TAU * tip));
            phase * (end.0 - middle.0) + phase.conj() * (end.1 - middle.1)
        };
        half(centre + second) + half(centre - second)
    };
    15.0 * (from_source(first) + from_source(-first) - 2.0 * (TAU * first).cos() * from_source(0.0))
}

/// The impedance of a lone perfect conductor at its peak, in the limit of a thin wire.
fn own_impedance(wire: &Wire) -> Complex64 {
    let half = 0.5 * wire.length;
    let thickness = (0.5 * wire.diameter / FILAMENT).max(1.0).ln();
    let reactance = 60.0 * (TAU * wire.length).sin() * thickness;
    mutual(half, half, 0.0, 0.0) + Complex64::new(0.0, reactance)
}

/// The impedance of the conductor and the loads, at the peak.
fn series_impedance(wire: &Wire, frequency_mhz: f64) -> Complex64 {
    let half = 0.5 * wire.length;
    let loads = wire.loads.iter().map(|load| {
        impedance::of_circuit(load.circuit, frequency_mhz) * sinusoid(half, load.offset).powi(2)
    });
    let conductor = wire.conductivity.map(|conductivity| {
        let mean_square = half - (TAU * wire.length).sin() / (2.0 * TAU);
        impedance::of_conductor(conductivity, wire.diameter, frequency_mhz) * mean_square
    });
    loads.chain(conductor).sum()
}

#[derive(Clone, Copy, Debug, Default)]
struct SinusoidalDipole {
    half_length: f64,
    /// Without the extra reactance.
    impedance: Complex64,
    /// The squared current at the centre, over the peak's.
    centre_weight: f64,
    drive: Complex64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct InducedEmf {
    dipoles: Vec<SinusoidalDipole>,
    matrix: Ldlt,
    /// The length of all the wires, if it is the same: each is then one source.
    common_length: Option<f64>,
    sources: EvenSources,
}

impl InducedEmf {
    fn fill_self_terms(
        &mut self,
        wire: &Wire,
        frequency_mhz: f64,
        forms: &mut WireForms,
    ) -> SinusoidalDipole {
        let half = 0.5 * wire.length;
        let (own, series) = (own_impedance(wire), series_impedance(wire, frequency_mhz));
        let drive = wire.feeds().map(|(offset, ratio)| ratio * sinusoid(half, offset)).sum();
        let feed = sinusoid(half, if wire.fed { wire.feed_offset } else { 0.0 });
        reset(&mut forms.feed, 1, feed);
        reset(&mut forms.loss, 1, series.re);
        reset(&mut forms.self_power, 1, own.re);
        reset(&mut forms.nodes, 1, 0.0);
        reset(&mut forms.sources, 1, 1.0);
        reset(&mut forms.drive, 1, drive);
        forms.set_scale(half, 30.0);
        if self.common_length.is_some() {
            forms.strength = 120f64.sqrt();
        } else {
            self.sources.set(forms, |offset| [sinusoid(half, offset)]);
        }
        let centre_weight = sinusoid(half, 0.0).powi(2);
        SinusoidalDipole { half_length: half, impedance: own + series, centre_weight, drive }
    }
}

impl Formulation for InducedEmf {
    fn update(&mut self, update: WireUpdate, all_forms: &mut [WireForms]) -> bool {
        let wires = update.wires;
        let first = wires.first().map(|wire| wire.length);
        let common = first.filter(|&length| wires.iter().all(|wire| wire.length == length));
        let regrouped = std::mem::replace(&mut self.common_length, common) != common;
        self.dipoles.resize(wires.len(), SinusoidalDipole::default());
        self.matrix.set_order(wires.len());
        for (n, (wire, change)) in wires.iter().zip(update.changes).enumerate() {
            if change.own_matrix || regrouped {
                self.dipoles[n] =
                    self.fill_self_terms(wire, update.frequency_mhz, &mut all_forms[n]);
            }
            let dipole = &self.dipoles[n];
            let tuning = Complex64::new(0.0, wire.reactance_ohm * dipole.centre_weight);
            self.matrix.set(n, n, dipole.impedance + tuning);
        }
        for (m, n) in update.moved_pairs() {
            let (a, b) = (&wires[m], &wires[n]);
            let stagger = b.centre[2] - a.centre[2];
            self.matrix.set(m, n, mutual(0.5 * a.length, 0.5 * b.length, a.spacing(b), stagger));
        }
        self.matrix.factor()
    }

    fn solve(&mut self, voltages: &[Complex64], coefficients: &mut Vec<Complex64>) {
        coefficients.extend(voltages.iter().zip(&self.dipoles).map(|(v, dipole)| v * dipole.drive));
        self.matrix.solve(coefficients);
    }

    fn current(&self, wire: usize, offset: f64, coefficients: &[Complex64]) -> Complex64 {
        coefficients[0] * sinusoid(self.dipoles[wire].half_length, offset)
    }

    fn element(&self) -> Element {
        self.common_length.map_or(Element::ShortDipole, |length| Element::Dipole { length })
    }
}
