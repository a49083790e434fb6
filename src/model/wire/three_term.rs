//! King's three-term theory of equal dipoles side by side (Cheng 1971, part B).
//!
//! The current is `a (sin k|z| - sin kh) + b (cos kz - cos kh) + c (cos ½kz - cos ½kh)`. These
//! basis functions span the same currents as Cheng's (89) to (91), but stay independent at
//! `kh = π/2`, where they are his (139) to (141). So one set of equations serves at every length:
//!
//! - `ψ a = -jV/60` on each wire, from (112);
//! - `S₁ a + S₂ b + S₃ c = 0`, from (114), where `S` is the share of the third function in the
//!   potential that each function makes;
//! - `T₁ a + T₂ b + T₃ c = -jV sin(kh)/60`, from (113) and (115), where `T` is the potential at the
//!   tip less `cos kh` times the share of the second function.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::forms::{EvenSources, WireForms, combine};
use super::{Formulation, Wire, WireUpdate, impedance};
use crate::kernel::linalg::Lu;
use crate::kernel::quadrature::{Rule, gauss_legendre};
use crate::kernel::vector::reset;

type Triple = [Complex64; 3];

/// The three basis functions on a wire of one half-length.
#[derive(Clone, Copy, Debug, Default)]
struct Basis {
    half_length: f64,
    /// `sin kh`, `cos kh` and `cos ½kh`.
    at_tip: [f64; 3],
}

impl Basis {
    fn new(half_length: f64) -> Self {
        Self { half_length, at_tip: Self::default().at(half_length) }
    }

    fn at(&self, offset: f64) -> [f64; 3] {
        let (sin, cos) = (0.5 * TAU * offset.abs()).sin_cos();
        let [first, second, third] = self.at_tip;
        [2.0 * sin * cos - first, 1.0 - 2.0 * sin * sin - second, cos - third]
    }

    /// `∫ S(z') exp(-jkR)/R dz'` at height `z` and at `spacing` from the axis. With
    /// `z' - z = spacing · sinh s`, the peak of the kernel is gone.
    fn potentials(&self, z: f64, spacing: f64, rule: &Rule) -> Triple {
        let edges = [-self.half_length, 0.0, z, self.half_length];
        let edges = edges.map(|edge| ((edge - z) / spacing).asinh());
        let mut sums = [Complex64::ZERO; 3];
        for pair in edges.windows(2).filter(|pair| pair[1] > pair[0]) {
            let (middle, radius) = (0.5 * (pair[1] + pair[0]), 0.5 * (pair[1] - pair[0]));
            for &(node, weight) in rule.iter() {
                let along = spacing * (middle + radius * node).sinh();
                let distance = (along * along + spacing * spacing).sqrt();
                let wave = Complex64::from_polar(weight * radius, -TAU * distance);
                sums.iter_mut().zip(self.at(z + along)).for_each(|(sum, s)| *sum += wave * s);
            }
        }
        sums
    }

    /// How one wire acts on another `spacing` away, with the real parts of the potential at the
    /// centre less that at the tip.
    fn interaction(&self, spacing: f64, rule: &Rule) -> (Interaction, [f64; 3]) {
        let mut tip = self.potentials(self.half_length, spacing, rule);
        let centre = self.potentials(0.0, spacing, rule);
        let rise: Triple = std::array::from_fn(|n| centre[n] - tip[n]);
        let [_, second, third] = self.at(0.0);
        let imaginary = |n: usize| Complex64::new(0.0, rise[n].im);
        (0..2).for_each(|n| tip[n] -= self.at_tip[1] * rise[n].re / second);
        let share = [imaginary(0), imaginary(1), rise[2]].map(|rise| rise / third);
        (Interaction { share, tip }, rise.map(|rise| rise.re))
    }

    /// How a wire acts on itself, and its `ψ`: the potential of `sin k(h - |z|)` has that same
    /// shape, and is matched at its peak (103).
    fn self_interaction(&self, radius: f64, rule: &Rule) -> (Interaction, f64) {
        let (mut interaction, rise) = self.interaction(radius, rule);
        let ([sin, cos, _], second) = (self.at_tip, self.at(0.0)[1]);
        let sinusoid = |first: f64, second: f64| sin * second - cos * first;
        let psi = if self.half_length <= 0.25 {
            sinusoid(rise[0], rise[1]) / sin
        } else {
            let peak = self.potentials(self.half_length - 0.25, radius, rule);
            let tip = self.potentials(self.half_length, radius, rule);
            sinusoid((peak[0] - tip[0]).re, (peak[1] - tip[1]).re)
        };
        // Here the first function makes ψ of itself, and sin kh (ψ₂ - ψ) / cos kh of the second.
        interaction.tip[0] += cos * rise[0] / second - sin * (rise[1] / second - psi);
        (interaction, psi)
    }
}

/// The entries of `S` and of `T` for one pair of wires.
#[derive(Clone, Copy, Debug, Default)]
struct Interaction {
    share: Triple,
    tip: Triple,
}

#[derive(Clone, Copy, Debug, Default)]
struct ThreeTermDipole {
    /// `a` for one volt.
    first: Complex64,
    /// The loads and the conductor's impedance, in series at the centre.
    series: Complex64,
}

#[derive(Clone, Default)]
pub(super) struct ThreeTerm {
    own_rule: Rule,
    mutual_rule: Rule,
    basis: Basis,
    dipoles: Vec<ThreeTermDipole>,
    interactions: Vec<Interaction>,
    sources: EvenSources,
    /// `S₃`.
    shares: Lu<Complex64>,
    /// `T₂ - T₃ S₃⁻¹ S₂`: Cheng's (128).
    reduced: Lu<Complex64>,
    /// `1 + Z Y`, which gives the voltages that the loads `Z` leave across the gaps.
    loaded: Option<Lu<Complex64>>,
    columns: Vec<Complex64>,
    scratch: [Vec<Complex64>; 3],
}

impl ThreeTerm {
    pub(super) fn new() -> Self {
        Self { own_rule: gauss_legendre(48), mutual_rule: gauss_legendre(16), ..Self::default() }
    }

    /// The right side of the equations in `T`, for one volt.
    fn tip_drive(&self) -> Complex64 {
        Complex64::new(0.0, -self.basis.at_tip[0] / 60.0)
    }

    fn fill_self_terms(&mut self, n: usize, update: WireUpdate, forms: &mut WireForms) {
        let (wire, basis): (&Wire, _) = (&update.wires[n], self.basis);
        let (interaction, psi) = basis.self_interaction(0.5 * wire.diameter, &self.own_rule);
        let first = Complex64::new(0.0, -1.0 / (60.0 * psi));
        let reduced = |k: usize| {
            interaction.tip[k] - interaction.tip[2] * interaction.share[k] / interaction.share[2]
        };
        let second = (self.tip_drive() - reduced(0) * first) / reduced(1);
        let isolated = [
            first,
            second,
            -(interaction.share[0] * first + interaction.share[1] * second) / interaction.share[2],
        ];

        // Losses and Q are referred to the current of this wire alone.
        let (centre, half) = (basis.at(0.0), basis.half_length);
        let admittance = combine(&centre, &isolated);
        let (mut areas, mut square) = ([0.0; 3], 0.0);
        for &(node, weight) in self.mutual_rule.iter() {
            let values = basis.at(0.5 * half * (node + 1.0));
            areas.iter_mut().zip(values).for_each(|(area, value)| *area += weight * value);
            square += weight * half * (combine(&values, &isolated) / admittance).norm_sqr();
        }
        let mhz = update.frequency_mhz;
        let conductor = wire
            .conductivity
            .map(|sigma| square * impedance::of_conductor(sigma, wire.diameter, mhz));
        let loads = wire.loads.iter().map(|load| impedance::of_circuit(load.circuit, mhz));
        let series: Complex64 = loads.chain(conductor).sum();
        let radiation = admittance.re / combine(&areas, &isolated).norm_sqr();
        for (form, row, scale) in
            [(&mut forms.loss, centre, series.re), (&mut forms.self_power, areas, radiation)]
        {
            form.clear();
            form.extend((0..9).map(|at| scale * row[at / 3] * row[at % 3]));
        }
        centre.as_slice().clone_into(&mut forms.feed);
        centre.map(Complex64::from).as_slice().clone_into(&mut forms.drive);
        forms.set_scale(half, 30.0);
        self.sources.set(forms, |offset| basis.at(offset));
        self.interactions[n * (update.wires.len() + 1)] = interaction;
        self.dipoles[n] = ThreeTermDipole { first, series };
    }

    fn factor(&mut self) -> bool {
        let (order, interactions) = (self.dipoles.len(), &self.interactions);
        if !self.shares.factor(order, |m, n| interactions[n * order + m].share[2]) {
            return false;
        }
        self.columns.clear();
        self.columns.extend(interactions.iter().map(|interaction| interaction.share[1]));
        self.columns.chunks_exact_mut(order).for_each(|column| self.shares.solve(column));
        self.reduced.factor(order, |m, n| {
            let row = interactions[m * order..][..order].iter().zip(&self.columns[n * order..]);
            interactions[m * order + n].tip[1]
                - row.map(|(interaction, x)| interaction.tip[2] * x).sum::<Complex64>()
        })
    }

    /// Turns the gap voltages in `scratch[1]` into `a`, `b` and `c`, one in each scratch list.
    fn respond(&mut self) {
        let (order, drive) = (self.dipoles.len(), self.tip_drive());
        let [a, b, c] = &mut self.scratch;
        let subtract =
            |sums: &mut [Complex64], entry: fn(&Interaction) -> Complex64, x: &[Complex64]| {
                for (sum, row) in sums.iter_mut().zip(self.interactions.chunks_exact(order)) {
                    *sum -= row
                        .iter()
                        .zip(x)
                        .map(|(interaction, x)| entry(interaction) * x)
                        .sum::<Complex64>();
                }
            };
        a.clear();
        a.extend(b.iter().zip(&self.dipoles).map(|(volts, dipole)| volts * dipole.first));
        reset(c, order, Complex64::ZERO);
        subtract(c, |interaction| interaction.share[0], a);
        self.shares.solve(c);
        b.iter_mut().for_each(|volts| *volts *= drive);
        subtract(b, |interaction| interaction.tip[0], a);
        subtract(b, |interaction| interaction.tip[2], c);
        self.reduced.solve(b);
        reset(c, order, Complex64::ZERO);
        subtract(c, |interaction| interaction.share[0], a);
        subtract(c, |interaction| interaction.share[1], b);
        self.shares.solve(c);
    }

    fn solved(&self, wire: usize) -> Triple {
        self.scratch.each_ref().map(|list| list[wire])
    }

    /// Fills `columns` with the admittance matrix.
    fn find_admittances(&mut self) {
        let (order, centre) = (self.dipoles.len(), self.basis.at(0.0));
        for n in 0..order {
            reset(&mut self.scratch[1], order, Complex64::ZERO);
            self.scratch[1][n] = Complex64::ONE;
            self.respond();
            for m in 0..order {
                self.columns[n * order + m] = combine(&centre, &self.solved(m));
            }
        }
    }
}

impl Formulation for ThreeTerm {
    fn update(&mut self, update: WireUpdate, all_forms: &mut [WireForms]) -> bool {
        let (wires, order) = (update.wires, update.wires.len());
        let Some(first) = wires.first() else { return false };
        if wires.iter().any(|w| w.length != first.length || w.centre[2] != first.centre[2]) {
            return false;
        }
        self.basis = Basis::new(0.5 * first.length);
        self.dipoles.resize(order, ThreeTermDipole::default());
        self.interactions.resize(order * order, Interaction::default());
        for n in (0..order).filter(|&n| update.changes[n].own_matrix) {
            self.fill_self_terms(n, update, &mut all_forms[n]);
        }
        for (m, n) in update.moved_pairs() {
            let (interaction, _) =
                self.basis.interaction(wires[m].spacing(&wires[n]), &self.mutual_rule);
            (self.interactions[m * order + n], self.interactions[n * order + m]) =
                (interaction, interaction);
        }
        if update.changes.iter().any(|change| change.geometry || change.own_matrix) {
            if !self.factor() {
                return false;
            }
            self.find_admittances();
        }
        let series =
            |n: usize| self.dipoles[n].series + Complex64::new(0.0, wires[n].reactance_ohm);
        if (0..order).all(|n| series(n) == Complex64::ZERO) {
            self.loaded = None;
            return true;
        }
        self.loaded.get_or_insert_default().factor(order, |m, n| {
            series(m) * self.columns[n * order + m] + f64::from(u8::from(m == n))
        })
    }

    fn solve(&mut self, voltages: &[Complex64], coefficients: &mut Vec<Complex64>) {
        voltages.clone_into(&mut self.scratch[1]);
        if let Some(loaded) = &self.loaded {
            loaded.solve(&mut self.scratch[1]);
        }
        self.respond();
        coefficients.extend((0..voltages.len()).flat_map(|wire| self.solved(wire)));
    }

    fn current(&self, _: usize, offset: f64, coefficients: &[Complex64]) -> Complex64 {
        combine(&self.basis.at(offset), coefficients)
    }
}
