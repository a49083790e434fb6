//! Designs at the edge of what a wire model gets right.

use beamsmith::{Problem, Solution, Status};

use crate::core::{analyze, assert_near, solve};

/// The places and lengths of a Yagi whose currents draw no power at `Standard`. nec2c 1.3 gives it
/// 9.35 dBi. At its Q of 500,000, no two meshes agree to better than a few tenths of a dB.
const POWERLESS: [(f64, f64); 15] = [
    (0.0, 0.49345750619482726),
    (0.10000857972702586, 0.47437991229901144),
    (0.2000171594540517, 0.4672000620234903),
    (0.3574326216920514, 0.46479881409189466),
    (0.6960196175226242, 0.4452953669301147),
    (1.0887699089561746, 0.43394978577014676),
    (1.5076668626405663, 0.4298000436909384),
    (1.9105301767433231, 0.4344601074871906),
    (2.2647823435199785, 0.4517712635142176),
    (2.3940060782265555, 0.47339479831681563),
    (2.6881117523077234, 0.4238498425301383),
    (2.7913399829603076, 0.468422296433434),
    (3.2202288360998215, 0.48087460357720563),
    (3.6531192971801394, 0.3598130040546875),
    (3.842208886891581, 0.4718495040284512),
];

fn yagi(elements: &[(f64, f64)]) -> String {
    let wire = |(x, length): &(f64, f64)| {
        format!("(position: ({x}, 0, 0), length: {length}, diameter: 0.006738),")
    };
    format!("array: Wires([{}]), driven: [2]", elements.iter().map(wire).collect::<String>())
}

/// The search's own model reports the design, and both of its checks agree.
#[track_caller]
fn assert_confirmed(solution: &Solution) {
    let wires = solution.figures.wires.as_ref().unwrap();
    assert_eq!((solution.status, &wires.measured_with), (Status::BestFound, &None));
    assert_near(wires.power_balance, 1.0, 0.03);
    if let Some(finer) = &wires.recheck {
        assert_near(finer.gain_dbi, solution.figures.gain_dbi, 0.1);
    }
}

#[test]
fn a_contradicted_gain_is_replaced_by_that_of_a_finer_model() {
    let solution = analyze(&format!("{}, objective: Maximize(GainDbi)", yagi(&POWERLESS)));
    assert_near(solution.value(), 9.35, 0.5);
    assert_near(solution.figures.gain_dbi, 9.35, 0.5);
    assert!(solution.warnings[0].contains("too coarse"), "{:?}", solution.warnings);
    assert!(solution.figures.wires.unwrap().measured_with.is_some());
}

#[test]
fn finest_is_rechecked_by_a_level_that_no_problem_can_ask_for() {
    let wires = yagi(&POWERLESS[..2]);
    let figures = analyze(&format!("{wires}, accuracy: Finest")).figures.wires.unwrap();
    let change = figures.recheck.unwrap().feeds[0].reactance_ohm - figures.feeds[0].reactance_ohm;
    assert!(change != 0.0 && change.abs() < 0.2, "{change}");
    assert!(Problem::from_ron(&format!("Problem({wires}, accuracy: Reference)")).is_err());
}

#[test]
fn a_search_of_a_close_spaced_yagi_stays_where_moments_holds() {
    let wires = yagi(&[(0.0, 0.49), (0.04, 0.47), (0.08, 0.46), (0.12, 0.45)]);
    for method in ["TrustRegion", "CmaEs"] {
        assert_confirmed(&solve(&format!(
            "{wires}, vary: [Loads(min: -100, max: 100)], objective: Maximize(GainDbi),
             search: (method: {method}, starts: 1, max_evaluations: 600)"
        )));
    }
}

#[test]
fn a_search_stays_where_three_term_conserves_power() {
    let line = "array: Linear(count: 6, spacing: 0.25, axis: X), coupling: ThreeTerm,
        element: Dipole(length: 0.5, diameter: 0.004), objective: Maximize(GainDbi)";
    for vary in ["driven: [2], vary: [Loads(min: -300, max: 300),", "vary: [Excitations(),"] {
        let solution = solve(&format!(
            "{line}, {vary} Positions(min_spacing: 0.1, max_spacing: 0.45)],
             search: (starts: 4, max_evaluations: 2400)"
        ));
        assert_confirmed(&solution);
        // No six isotropic sources pass 36 (Uzkov 1946), and a dipole adds 2.2 dB.
        assert!((10.0..17.8).contains(&solution.value()), "{}", solution.value());
    }
}

#[test]
fn feeds_that_three_term_gets_wrong_are_solved_again_by_moments() {
    let best = |coupling: &str| {
        solve(&format!(
            "array: Linear(count: 4, spacing: 0.1, axis: X), coupling: {coupling},
             element: Dipole(length: 0.5, diameter: 0.004), vary: [Excitations()],
             objective: Maximize(GainDbi)"
        ))
    };
    let (corrected, direct) = (best("ThreeTerm"), best("Moments"));
    assert_near(corrected.value(), direct.value(), 0.15);
    // Four isotropic sources reach 16 at most (Uzkov 1946), and a dipole adds 2.2 dB.
    assert!((11.0..14.3).contains(&corrected.value()), "{}", corrected.value());
    assert!(corrected.warnings[0].contains("ThreeTerm is too coarse"), "{:?}", corrected.warnings);
}
