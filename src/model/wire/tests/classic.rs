//! The induced-EMF method and the three-term theory.

use std::f64::consts::{PI, TAU};

use super::super::impedance::{of_circuit, of_conductor};
use super::super::induced::{mutual, sinusoid};
use super::*;
use crate::spec::wires::Circuit;

#[test]
fn half_wave_impedances_are_those_of_the_sine_and_cosine_integrals() {
    // 30 (Cin 2π + j Si 2π), and Carter's formula at half a wavelength, both by mpmath.
    let own = Complex64::new(73.12960179171674, 42.54454728397885);
    let lone = solved(Theory::InducedEmf, &[dipole(0.0, 0.5, 0.0, true)]);
    assert_near(impedance(&lone), own, 1e-12 * own.norm());
    assert_near(
        mutual(0.25, 0.25, 0.5, 0.0),
        Complex64::new(-12.53207722020055, -29.928640751485524),
        1e-12,
    );
    assert_near(gain_dbi(&lone, AHEAD), 2.1509, 1e-4);
}

#[test]
fn collinear_half_wave_dipoles_with_meeting_tips_have_carters_impedance() {
    assert_near(mutual(0.25, 0.25, 0.0, 0.5), Complex64::new(26.4, 20.2), 0.06);
}

#[test]
fn unequal_staggered_dipoles_have_the_impedance_that_quadrature_gives() {
    for (first, second, spacing, stagger) in [(0.2, 0.31, 0.15, 0.1), (0.6, 0.1, 0.3, -0.9)] {
        let wave =
            |z: f64| Complex64::from_polar(z.hypot(spacing).recip(), -TAU * z.hypot(spacing));
        let field =
            |z: f64| wave(z - first) + wave(z + first) - 2.0 * (TAU * first).cos() * wave(z);
        let term = |&(node, weight): &(f64, f64)| {
            let z = 0.5 * second * (node + 1.0);
            (field(stagger + z) + field(stagger - z)) * sinusoid(second, z) * weight * 0.5 * second
        };
        let expected =
            Complex64::new(0.0, 30.0) * gauss_legendre(60).iter().map(term).sum::<Complex64>();
        assert_near(mutual(first, second, spacing, stagger), expected, 1e-10);
        assert_near(mutual(second, first, spacing, -stagger), expected, 1e-10);
    }
}

#[test]
fn a_short_dipole_has_the_textbook_impedance() {
    let found = impedance(&solved(Theory::InducedEmf, &[dipole(0.0, 0.02, 2e-5, true)]));
    assert_near(found.re, 20.0 * (PI * 0.02).powi(2), 1e-4);
    assert_near(found.im, -120.0 * (1000f64.ln() - 1.0) / (PI * 0.02).tan(), 10.0);
}

#[test]
fn far_field_carries_the_power_of_unequal_staggered_dipoles() {
    let wires = [dipole(0.0, 0.6, 1e-3, true), Wire::plain([0.2, 0.1, 0.3], 1.3, 2e-3, false)];
    assert_near(power_balance(&solved(Theory::InducedEmf, &wires)), 1.0, 1e-9);
}

#[test]
fn chengs_ring_has_a_directivity_of_7_03_dbi() {
    let (best, _) =
        best_feeds(Theory::ThreeTerm, &ring(4, 0.305, 0.36, 0.0025), direction(90.0, 45.0));
    assert_near(best, 7.03, 0.01);
}

#[test]
fn three_terms_are_smooth_through_half_a_wavelength() {
    let at = |length: f64| impedance(&solved(Theory::ThreeTerm, &ring(6, 0.5, length, 0.004)));
    let slope = (at(0.5001) - at(0.4999)) / 2e-4;
    for step in [-1e-7, 1e-7] {
        assert_near((at(0.5 + step) - at(0.5)) / step, slope, 0.01 * slope.norm());
    }
}

#[test]
fn three_terms_give_nearly_the_gain_of_the_method_of_moments() {
    for length in [0.3, 0.5, 0.7, 1.0] {
        let (wires, u) = (ring(6, 0.5, length, 0.004), direction(90.0, 10.0));
        let (claimed, feeds) = best_feeds(Theory::ThreeTerm, &wires, u);
        assert_near(claimed, gain_dbi(&solved_with(STANDARD, &wires, &feeds), u), 0.3);
    }
}

#[test]
fn a_conductor_has_its_direct_and_skin_resistances_at_the_extremes() {
    let direct = 1.0 / (1e3 * PI * 1e-10);
    assert_near(of_conductor(1e3, 2e-5, MHZ).re, direct, 1e-6 * direct);
    let skin = (PI * MHZ * 1e6 * 4e-7 * PI / 5.8e7).sqrt() / (PI * 0.01);
    assert_near(of_conductor(5.8e7, 0.01, MHZ), Complex64::new(skin, skin), 1e-3 * skin);
    // Either side of the change of method, by SciPy's Bessel functions.
    assert_near(of_conductor(5.8e7, 7e-4, MHZ), Complex64::new(2.0653778, 2.0540855), 1e-6);
    assert_near(of_conductor(5.8e7, 8e-4, MHZ), Complex64::new(1.8059712, 1.7973344), 1e-6);
}

#[test]
fn tuned_circuits_are_resistive_at_resonance() {
    let (r_ohm, l_uh, c_pf, mhz) = (50.0, 1.0, 100.0, 100.0 / TAU);
    assert_near(of_circuit(Circuit::Series { r_ohm, l_uh, c_pf }, mhz), 50.0, 1e-9);
    assert_near(of_circuit(Circuit::Parallel { r_ohm, l_uh, c_pf }, mhz), 50.0, 1e-9);
    assert!(of_circuit(Circuit::Parallel { r_ohm: 0.0, l_uh, c_pf }, mhz).norm() > 1e8);
}
