//! What holds under every theory.

use super::super::range_warnings;
use super::*;
use crate::spec::wires::{Circuit, Load, Step};

fn load_at_feed(r_ohm: f64, x_ohm: f64) -> Load {
    Load { offset: 0.0, length: None, circuit: Circuit::Impedance { r_ohm, x_ohm } }
}

fn lossy_trio() -> Vec<Wire> {
    let mut wires: Vec<Wire> = [0.0, 0.3, 0.55].map(|x| dipole(x, 0.46, 0.002, x != 0.3)).into();
    wires[0].conductivity = Some(1e5);
    wires[1].loads = vec![load_at_feed(9.0, 30.0)];
    wires
}

const FEEDS: [Complex64; 3] =
    [Complex64::new(1.0, 0.5), Complex64::ZERO, Complex64::new(-0.3, 0.8)];

#[test]
fn a_lone_element_has_a_q_of_one() {
    for theory in THEORIES {
        assert_near(solved(theory, &[dipole(0.0, 0.4, 0.002, true)]).q, 1.0, 1e-10);
    }
}

#[test]
fn a_load_at_the_feed_adds_its_impedance_and_takes_its_share_of_the_power() {
    for theory in THEORIES {
        let mut wire = dipole(0.0, 0.42, 0.002, true);
        let bare = impedance(&solved(theory, &[wire.clone()]));
        wire.loads.push(load_at_feed(20.0, 5.0));
        wire.reactance_ohm = 40.0;
        let loaded = solved(theory, &[wire]);
        assert_near(impedance(&loaded), bare + Complex64::new(20.0, 45.0), 1e-8);
        assert_near(loaded.radiated_power / loaded.input_power, bare.re / (bare.re + 20.0), 1e-10);
    }
}

#[test]
fn a_half_wave_conductor_adds_half_its_resistance_to_the_feed() {
    let wire = Wire { conductivity: Some(1e6), ..dipole(0.0, 0.5, 0.001, true) };
    let expected = 0.25 * super::super::impedance::of_conductor(1e6, 0.001, MHZ).re;
    for theory in THEORIES {
        let currents = solved(theory, std::slice::from_ref(&wire));
        let heat = currents.input_power - currents.radiated_power;
        assert_near(heat / currents.feed_currents[0].norm_sqr(), expected, 0.2 * expected);
    }
}

#[test]
fn current_feeds_need_the_voltages_that_gave_those_currents() {
    for theory in THEORIES {
        let (wires, mut found) = (lossy_trio(), Currents::default());
        let given = solved_with(theory, &wires, &FEEDS);
        let mut solver = WireSolver::new(theory, FeedKind::Current, Some(MHZ));
        assert!(solver.solve(&wires, &given.feed_currents, &mut found));
        (0..3).for_each(|n| assert_near(found.feed_voltages[n], FEEDS[n], 1e-11));
        assert_near(
            solver.profile(0, 3)[1].1,
            given.feed_currents[0],
            0.02 * given.feed_currents[0].norm(),
        );
    }
}

#[test]
fn port_forms_give_the_powers_and_field_of_a_solve() {
    for (theory, feed) in
        THEORIES.into_iter().flat_map(|t| [(t, FeedKind::Voltage), (t, FeedKind::Current)])
    {
        let (wires, mut currents, u) = (lossy_trio(), Currents::default(), direction(70.0, 30.0));
        let mut solver = WireSolver::new(theory, feed, Some(MHZ));
        let never = Default::default();
        let ports = solver.ports(&wires, &never).unwrap();
        assert!(solver.solve(&wires, &FEEDS, &mut currents));
        let v = nalgebra::DVector::from_vec(vec![FEEDS[0], FEEDS[2]]);
        let [input, radiated, alone] =
            [ports.input_power(&never), ports.mean_power(&[], &never), ports.self_power().cloned()]
                .map(|m| v.dotc(&(m.unwrap() * &v)));
        assert_near(input / currents.input_power, 1.0, 1e-12);
        assert_near(radiated / currents.radiated_power, 1.0, 1e-12);
        assert_near(alone / radiated, currents.q, 1e-12);
        let fields = nalgebra::DVector::from_vec(ports.fields(u, 0));
        assert_near(fields.dot(&v) / currents.field(u), 1.0, 1e-12);
    }
}

#[test]
fn a_result_does_not_depend_on_what_was_solved_before() {
    let edits: [fn(&mut Vec<Wire>); 12] = [
        |wires| wires[2].centre[0] = 0.6,
        |wires| wires[1].reactance_ohm = 25.0,
        |wires| wires.iter_mut().for_each(|wire| wire.length = 0.48),
        |wires| wires[1].centre[0] = 0.0,
        |wires| wires[1].centre[0] = 0.02,
        |wires| wires[1].centre[0] = 0.25,
        |wires| wires[0].length = 0.8,
        |wires| wires[0].length = 0.48,
        |wires| wires[0].feed_offset = 0.1,
        |wires| wires[0].feed_offset = 0.0,
        |wires| wires[2].fed = false,
        |wires| wires.truncate(2),
    ];
    for theory in THEORIES {
        let (mut wires, mut used, mut solves) = (lossy_trio(), solver(theory), 0);
        let (mut warm, mut cold) = (Currents::default(), Currents::default());
        for edit in edits {
            edit(&mut wires);
            let worked = used.solve(&wires, &FEEDS, &mut warm);
            assert_eq!(worked, solver(theory).solve(&wires, &FEEDS, &mut cold));
            assert!(!worked || warm == cold);
            solves += usize::from(worked);
        }
        assert!(solves >= 9, "{theory:?}");
    }
}

#[test]
fn losses_without_a_frequency_have_no_solution() {
    for theory in THEORIES {
        let mut solver = WireSolver::new(theory, FeedKind::Voltage, None);
        assert!(!solver.solve(&lossy_trio(), &FEEDS, &mut Currents::default()));
    }
}

#[test]
fn what_a_theory_cannot_represent_is_refused() {
    let plain = |x| dipole(x, 0.5, 0.002, true);
    let stepped = Wire { steps: [vec![], vec![Step { from: 0.1, diameter: 0.001 }]], ..plain(0.0) };
    let forest: Vec<Wire> = (0..2000).map(|n| dipole(f64::from(n), 5.0, 0.002, false)).collect();
    for (theory, wires, cause) in [
        (STANDARD, vec![plain(0.0), plain(0.001)], "touch"),
        (STANDARD, vec![dipole(0.0, 0.5, 0.0, true)], "no thickness"),
        (STANDARD, vec![dipole(0.0, 900.0, 0.01, true)], "wavelengths long"),
        (STANDARD, vec![Wire { feed_offset: 0.3, ..plain(0.0) }], "beyond its tip"),
        (STANDARD, forest, "GiB"),
        (Theory::InducedEmf, vec![dipole(0.0, 0.4, 0.0, true)], "no thickness"),
        (Theory::InducedEmf, vec![dipole(0.0, 1.0, 0.002, true)], "null"),
        (Theory::InducedEmf, vec![stepped.clone()], "steps"),
        (Theory::ThreeTerm, vec![stepped], "steps"),
        (Theory::ThreeTerm, vec![plain(0.0), dipole(0.3, 0.4, 0.002, true)], "equal dipoles"),
    ] {
        assert!(check(theory, &wires).unwrap_err().message().contains(cause), "{cause}");
    }
}

#[test]
fn only_wires_outside_a_theorys_range_draw_a_warning() {
    assert!(nbs_yagis().iter().all(|yagi| range_warnings(STANDARD, yagi).is_empty()));
    for (theory, wires, cause) in [
        (STANDARD, vec![dipole(0.0, 0.5, 0.03, true)], "thin-wire range"),
        (STANDARD, ring(2, 0.01, 0.5, 0.01), "three diameters"),
        (Theory::InducedEmf, vec![dipole(0.0, 0.95, 0.001, true)], "near a null"),
        (Theory::ThreeTerm, ring(2, 0.05, 0.5, 0.001), "0.16"),
    ] {
        assert!(range_warnings(theory, &wires)[0].contains(cause), "{cause}");
    }
}
