//! Masks round curved targets, against a dense sampling of the target's own formula.

use std::f64::consts::PI;

use beamsmith::{Complex64, Solution, Status};

use super::{assert_near, measure, solve};

/// The most by which a line along z strays from `target` between two angles, in dB.
fn departure_db(
    solution: &Solution,
    beam: f64,
    (from, to): (f64, f64),
    target: fn(f64) -> f64,
) -> f64 {
    let field = |theta: f64| {
        let terms = solution.design.elements.iter().map(|element| {
            let path = 2.0 * PI * element.position[2] * theta.to_radians().cos();
            Complex64::from_polar(element.amplitude, element.phase_deg.to_radians() + path)
        });
        terms.sum::<Complex64>().norm()
    };
    let on_beam = field(beam);
    let angles = (0..=60_000).map(|i| from + (to - from) * f64::from(i) / 6e4);
    angles
        .map(|theta| (20.0 * (field(theta) / on_beam / target(theta)).log10()).abs())
        .fold(0.0, f64::max)
}

#[test]
fn a_mask_that_is_met_holds_against_the_true_target() {
    let cosecant = |theta: f64| 6_f64.to_radians().sin() / (theta - 90.0).to_radians().sin();
    let gaussian = |theta: f64| (-9.0 * (theta - 96.0).to_radians().powi(2)).exp();
    let samples = |theta: f64| (1.0 - (theta - 96.0) / 20.0).max(0.5 - (theta - 106.0) / 80.0);
    for (name, target) in [
        ("Cosecant(from: 96, to: 126)", cosecant as fn(f64) -> f64),
        ("Gaussian(center: 96, decay: 9)", gaussian),
        ("Samples([(96, 1), (106, 0.5), (126, 0.25)])", samples),
    ] {
        let solution = solve(&format!(
            "array: Linear(count: 16, spacing: 0.5), beam: (theta: 96), vary: [Excitations()],
            objective: Minimize(LevelDb(over: [ThetaCut(from: 0, to: 86), ThetaCut(from: 134, to: 180)])),
            constraints: [AtMost(MaskDb(over: ThetaCut(from: 96, to: 126),
                mask: Around(target: {name}, tolerance_db: 0.5)), 0)]"
        ));
        let excess_db = departure_db(&solution, 96.0, (96.0, 126.0), target) - 0.5;
        assert_eq!(solution.status, Status::Optimal, "{name}");
        assert!(excess_db <= 1e-6, "{name} is left by {excess_db} dB");
        assert_near(solution.constraints[0].value, excess_db, 1e-7);
    }
}

#[test]
fn a_main_lobe_follows_itself_down_to_its_nulls() {
    let mask = "Around(target: MainLobeOf(Uniform), tolerance_db: 1)";
    for (array, over) in [
        ("Linear(count: 12, spacing: 0.5), beam: (theta: 70)", "ThetaCut(from: 0, to: 180)"),
        ("Circular(count: 16, radius: 1)", "PhiCut(from: 0, to: 360)"),
    ] {
        let metric = format!("MaskDb(over: {over}, mask: {mask})");
        assert_near(measure(&format!("array: {array}"), &metric), -1.0, 2e-6);
    }
}

/// A lone isotropic element is at 0 dB everywhere, so its excess is the depth of the target.
#[test]
fn a_target_counts_down_to_minus_100_db() {
    for target in [
        "Samples([(80, 0), (90, 1), (100, 1)])",
        "Samples([(80, -1), (90, 2)])",
        "Gaussian(center: 50.003, decay: 1e9)",
    ] {
        for over in [
            "ThetaCut(from: 0, to: 180)",
            "PhiCut(from: 200, to: 190)",
            "OffBeam(from: 0, to: 180)",
        ] {
            let metric =
                format!("MaskDb(over: {over}, mask: Around(target: {target}, tolerance_db: 1))");
            assert_near(measure("array: Points([(0, 0, 0)])", &metric), 99.0, 1e-5);
        }
    }
}
