//! The method of moments.

use super::*;
use crate::spec::wires::{Circuit, ExtraFeed, Load, Step};

const FINEST: Theory = Theory::Moments(Accuracy::Finest);

fn stepped(x: f64, length: f64, fed: bool) -> Wire {
    let steps = vec![Step { from: 0.06, diameter: 0.0012 }, Step { from: 0.15, diameter: 0.0006 }];
    Wire { steps: [steps.clone(), steps], ..dipole(x, length, 0.002, fed) }
}

#[test]
fn nbs_yagis_have_the_gains_and_impedances_recorded_from_nec2c() {
    // nec2c 1.3 with the extended kernel and segments of a diameter and a half.
    let recorded = [
        (9.67, 11.96, 9.96),
        (11.22, 16.97, -0.49),
        (12.42, 15.29, -6.48),
        (14.22, 20.25, -0.53),
        (15.34, 28.72, 0.94),
        (16.10, 23.83, -0.41),
    ];
    for (yagi, (dbi, r_ohm, x_ohm)) in nbs_yagis().iter().zip(recorded) {
        let (currents, ohms) = (solved(STANDARD, yagi), Complex64::new(r_ohm, x_ohm));
        assert_near(gain_dbi(&currents, AHEAD), dbi, 0.1);
        assert_near(impedance(&currents), ohms, 2.0 + 0.05 * ohms.norm());
    }
}

#[test]
fn stepped_dipole_has_the_impedance_recorded_from_momwire() {
    let found = impedance(&solved(STANDARD, &[stepped(0.0, 0.5, true)]));
    assert_near(found, Complex64::new(72.55, -18.08), 1.5);
}

#[test]
fn far_field_carries_the_power_that_the_feeds_leave_for_it() {
    let trap = Load {
        offset: -0.3,
        length: None,
        circuit: Circuit::Parallel { r_ohm: 900.0, l_uh: 0.1, c_pf: 1.0 },
    };
    let odd = Wire {
        conductivity: Some(1e5),
        feed_offset: 0.2,
        more_feeds: vec![ExtraFeed { offset: -0.1, ratio: 0.5, phase_deg: 70.0 }],
        loads: vec![trap],
        ..Wire::plain([0.2, 0.1, 0.3], 1.3, 0.002, true)
    };
    for wires in nbs_yagis().into_iter().take(4).chain([vec![stepped(0.0, 0.5, true), odd]]) {
        assert_near(power_balance(&solved(STANDARD, &wires)), 1.0, 1e-4);
    }
}

#[test]
fn tables_and_symmetry_change_nothing() {
    let yagi = &nbs_yagis()[1];
    let expected = impedance(&solved(STANDARD, yagi));
    let (mut integrated, mut uneven) = (yagi.clone(), yagi.clone());
    // A step beyond the tip changes nothing but the way in which the wire is solved.
    let idle = vec![Step { from: 1.0, diameter: 0.0085 }];
    integrated.iter_mut().for_each(|wire| wire.steps = [idle.clone(), idle.clone()]);
    uneven[0].centre[2] = 1e-12;
    assert_near(impedance(&solved(STANDARD, &integrated)), expected, 1e-3);
    assert_near(impedance(&solved(STANDARD, &uneven)), expected, 1e-6);
}

#[test]
fn finer_accuracy_moves_the_results_little() {
    let sleeve = vec![stepped(0.0, 0.68, true), stepped(0.008, 0.49, false)];
    for wires in [nbs_yagis()[2].clone(), sleeve, vec![dipole(0.0, 10.48, 0.001, true)]] {
        let (coarse, fine) = (solved(STANDARD, &wires), solved(FINEST, &wires));
        assert_near(gain_dbi(&coarse, AHEAD), gain_dbi(&fine, AHEAD), 0.1);
        assert_near(impedance(&coarse), impedance(&fine), 1.0 + 0.04 * impedance(&fine).norm());
    }
}

#[test]
fn a_short_dipole_has_a_directivity_of_one_and_a_half() {
    let currents = solved(STANDARD, &[dipole(0.0, 0.001, 1e-6, true)]);
    assert_near(gain_dbi(&currents, AHEAD), 10.0 * 1.5f64.log10(), 1e-4);
}

#[test]
fn differences_over_tiny_steps_give_the_gradient() {
    let plain: fn(f64, f64, bool) -> Wire = |x, length, fed| dipole(x, length, 0.0008, fed);
    // The spacings cross the change of rule, and the plain lengths that of table.
    for (wire, n) in [plain, stepped].into_iter().flat_map(|wire| (0..24).map(move |n| (wire, n))) {
        let at = |step: f64| {
            let shift = 0.004 * f64::from(n) + step;
            let wires = [wire(0.0, 0.48, true), wire(0.035 + shift, 0.37 + shift, false)];
            impedance(&solved(STANDARD, &wires))
        };
        let slope = (at(1e-5) - at(-1e-5)) / 2e-5;
        assert_near((at(1e-7) - at(0.0)) / 1e-7, slope, 1e-3 * slope.norm());
    }
}
