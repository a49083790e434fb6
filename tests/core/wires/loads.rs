//! The length of a load.

use beamsmith::{Problem, Solution};
use num_complex::Complex64;

use crate::core::analyze;

/// A dipole for 14.2 MHz with two chokes, each `offset` from its centre.
fn trapped(offset: f64, length: &str) -> String {
    let load =
        |at: f64| format!("(offset: {at}, {length} circuit: Impedance(r_ohm: 30, x_ohm: 6000))");
    format!(
        "unit: Metre, frequency_mhz: 14.2,
         array: Wires([(position: (0, 0, 0), length: 16.6, diameter: 0.002, loads: [{}, {}])])",
        load(-offset),
        load(offset)
    )
}

fn impedance(solution: &Solution) -> Complex64 {
    let feed = solution.figures.wires.as_ref().unwrap().feeds[0];
    Complex64::new(feed.resistance_ohm, feed.reactance_ohm)
}

fn warns(solution: &Solution, words: &str) -> bool {
    solution.warnings.iter().any(|warning| warning.contains(words))
}

#[test]
fn a_load_acts_over_its_stated_length() {
    // nec2c 1.3, with the chokes on one segment each of 167 and of 41.
    for (segments, place, nec2c, within) in
        [(167.0, 51.0, (56.4, -95.1), 4.0), (41.0, 13.0, (60.3, -59.6), 9.0)]
    {
        let length: f64 = 16.6 / segments;
        let solution = analyze(&trapped(place * length, &format!("length: {length},")));
        let found = impedance(&solution);
        assert!((found - Complex64::new(nec2c.0, nec2c.1)).norm() < within, "{found}");
        assert!(!warns(&solution, "load"), "{:?}", solution.warnings);
    }
}

#[test]
fn a_load_at_a_feed_is_in_series_with_it() {
    let loaded = |x_ohm: f64| {
        impedance(&analyze(&format!(
            "unit: Millimetre, frequency_mhz: 7.1, array: Wires([(position: (0, 0, 0), length: 6000,
             diameter: 10, loads: [(length: 98.4, circuit: Impedance(r_ohm: 5, x_ohm: {x_ohm}))])])"
        )))
    };
    assert!((loaded(1000.0) - loaded(0.0) - Complex64::new(0.0, 1000.0)).norm() < 1e-4);
    // nec2c 1.3, with 61 segments. The bare wire's reactance is -1337 ohms.
    assert!((loaded(1000.0) - Complex64::new(8.9, -336.7)).norm() < 10.0);
}

#[test]
fn an_assumed_length_is_named_where_it_matters() {
    assert!(warns(&analyze(&trapped(5.07, "")), "give each load its length"));
    let mild = trapped(5.07, "").replace("6000", "20");
    assert!(!warns(&analyze(&mild), "give each load its length"));
}

#[test]
fn a_length_that_cannot_hold_is_not_passed_over() {
    let negative = Problem::from_ron(&format!("Problem({})", trapped(5.0, "length: -1,")));
    assert!(negative.unwrap_err().to_string().contains("a load's length must be above 0"));
    assert!(warns(&analyze(&trapped(8.0, "length: 1,")), "reaches past its tip"));
}
