//! A proof or a bound holds for the problem as it is stated, and a false one is withdrawn.

use serde_json::{Value, json};

use super::*;

/// From plainly uneven, through the tolerance at which a symmetry is accepted, to rounding.
const ERRORS: [f64; 6] = [1e-6, 1e-8, 3e-10, 3e-11, 1e-12, 1e-13];

/// The points, each moved by up to `error` along every axis.
fn nudged(points: impl IntoIterator<Item = [f64; 3]>, error: f64) -> String {
    let point = |(n, at): (usize, [f64; 3])| {
        let [x, y, z] = [0, 1, 2].map(|i| at[i] + error * ((n * n + 7 * i + 1) as f64).sin());
        format!("({x:?}, {y:?}, {z:?})")
    };
    format!(
        "array: Points([{}])",
        Vec::from_iter(points.into_iter().enumerate().map(point)).join(",")
    )
}

fn line(count: u32, spacing: f64, error: f64) -> String {
    nudged((0..count).map(|n| [0.0, 0.0, spacing * f64::from(n)]), error)
}

fn panel(error: f64) -> String {
    nudged((0..16).map(|n| [0.55 * f64::from(n % 4), 0.55 * f64::from(n / 4), 0.0]), error)
}

fn ring(error: f64) -> String {
    let at = |n: u32| f64::from(45 * n).to_radians().sin_cos();
    nudged((0..8).map(at).map(|(sin, cos)| [0.7 * cos, 0.7 * sin, 0.0]), error)
}

/// The values are from cvxpy, for the exact layouts.
#[test]
fn nulls_cost_a_nearly_symmetric_layout_no_more_than_an_exact_one() {
    for error in ERRORS {
        let solution = solve(&format!(
            "{}, {FREE}, objective: Minimize({}), constraints: [Null(theta: 65), Null(theta: 50)]",
            line(8, 0.4762, error),
            outside(70.0, 110.0)
        ));
        assert_proved(&solution, -23.089, 5e-3);
        let solution = solve(&format!(
            "{}, {FREE}, beam: (theta: 0), objective: Minimize(LevelDb(over: [
                ThetaCut(from: 30, to: 90), ThetaCut(from: -90, to: -30),
                ThetaCut(from: 30, to: 90, phi: 90), ThetaCut(from: -90, to: -30, phi: 90)])),
             constraints: [Null(theta: 33), Null(theta: 33, phi: 180), AtMost(Sensitivity, 0.08)]",
            panel(error)
        ));
        assert_proved(&solution, -18.390, 5e-3);
        let solution = solve(&format!(
            "{}, {FREE}, objective: Minimize(LevelDb(over: [PhiCut(from: 40, to: 320)])),
             constraints: [Null(theta: 90, phi: 100), Null(theta: 90, phi: 260)]",
            ring(error)
        ));
        assert_proved(&solution, -13.727, 5e-3);
    }
}

/// Half a wavelength apart, the two ends of the axis are one direction to the array. Its elements
/// are orthogonal, so one null whose uniform level is `1/N` leaves a directivity of `N - 1/N`.
#[test]
fn a_null_that_repeats_another_but_for_the_errors_is_free() {
    for (error, method) in ERRORS[1..].iter().flat_map(|&e| [(e, "ClosedForm"), (e, "Convex")]) {
        let solution = solve(&format!(
            "{}, {FREE}, objective: Maximize(Directivity), search: (method: {method}),
             constraints: [Null(theta: 0), Null(theta: 180)]",
            line(7, 0.5, error)
        ));
        assert_proved(&solution, 7.0 - 1.0 / 7.0, 1e-3);
    }
}

/// At -100 dB, errors of 1e-9 wavelengths are a share of the level that a proof must count.
#[test]
fn a_deep_level_is_bounded_without_the_symmetry_that_the_layout_lacks() {
    let along = |n: u32| [0.0, 0.0, 0.5 * f64::from(n) + 3e-10 * f64::from(n * n).sin()];
    let solution = solve(&format!(
        "{}, {FREE}, objective: Minimize({})",
        nudged((0..20).map(along), 0.0),
        outside(67.0, 113.0)
    ));
    assert_near(solution.value(), dolph_db(20, sin_deg(23.0)), 0.02);
    assert!(!solution.search.reason.contains("symmetry"), "{}", solution.search.reason);
}

/// The values are from scipy's L-BFGS-B on the formula for the expected directivity.
#[test]
fn an_expectation_is_bounded_by_its_optimum_and_not_by_a_first_trial_value() {
    for (phase_deg, expected) in [(0.05, 6.74888), (3.0, 6.72857), (25.0, 5.83106)] {
        let solution = solve(&format!(
            "array: Linear(count: 9, spacing: 0.35), errors: (phase_rms_deg: {phase_deg}),
             vary: [Amplitudes(min: 0, max: 1)], objective: Maximize(ExpectedDirectivity)"
        ));
        assert_proved(&solution, expected, 2e-3);
    }
}

/// Three elements a 2000th of a wavelength apart reach Riblet's level, with feeds that lie
/// far past the cap on the sensitivity.
#[test]
fn a_cap_that_binds_leaves_no_bound_behind() {
    let solution = solve(&format!(
        "array: Linear(count: 3, spacing: 0.0005), {FREE}, objective: Minimize({})",
        outside(45.0, 135.0)
    ));
    let riblet = -20.0 * 3_f64.log10();
    assert!(solution.baseline.is_none_or(|bound| !bound.is_bound || bound.value <= riblet + 1e-3));
}

fn analysed_after(solution: &Solution, edit: impl FnOnce(&mut Value)) -> Solution {
    let mut saved: Value = serde_json::from_str(&solution.to_json()).unwrap();
    edit(&mut saved);
    Solution::from_json(&saved.to_string()).unwrap().analyze().unwrap()
}

#[track_caller]
fn assert_withdrawn(solution: &Solution, reason: &str) {
    assert_eq!(solution.status, Status::BestFound);
    let warning = &solution.warnings[0];
    assert!(warning.contains("withdrawn") && warning.contains(reason), "{warning}");
}

#[test]
fn a_saved_claim_that_the_design_contradicts_is_withdrawn() {
    let solution = solve(&format!("{LINE}, {FREE}, objective: Minimize({})", outside(80.0, 100.0)));
    assert_proved(&analysed_after(&solution, |_| ()), dolph_db(20, sin_deg(10.0)), 1e-3);
    let with_bound = |offset_db: f64| {
        analysed_after(&solution, |saved| {
            saved["baseline"]["value"] = json!(solution.value() + offset_db);
        })
    };
    assert_withdrawn(&with_bound(0.01), "passes");
    assert!(with_bound(0.01).baseline.is_none());
    assert_withdrawn(&with_bound(-0.01), "short of the bound");
}

/// The saved design is the optimum under one null too many, and attains its false bound.
#[test]
fn a_saved_bound_that_other_feeds_pass_is_withdrawn() {
    for goal in [format!("Minimize({})", outside(80.0, 100.0)), "Maximize(Directivity)".into()] {
        let with =
            |nulls| solve(&format!("{LINE}, {FREE}, objective: {goal}, constraints: [{nulls}]"));
        let (right, wrong) = (with("Null(theta: 50)"), with("Null(theta: 50), Null(theta: 86)"));
        assert_eq!(right.analyze().unwrap().status, Status::Optimal);
        let stated: Value = serde_json::from_str(&right.to_json()).unwrap();
        let fresh = analysed_after(&wrong, |saved| saved["problem"] = stated["problem"].clone());
        assert_withdrawn(&fresh, "other feeds");
        assert!(fresh.baseline.is_none());
    }
}

/// Half a wavelength apart the elements are orthogonal. A pair fed as 1 and `r` adds
/// `(1 + r)² / (1 + r²)` to the greatest directivity, and to the reciprocal of the least sensitivity.
#[test]
fn the_fixed_ratios_within_subarrays_are_part_of_the_proof() {
    let pairs = format!(
        "array: Linear(count: 6, spacing: 0.5), subarrays: [[1, 2], [3, 4], [5, 6]], {FREE},
         excitation: Amplitudes([1, 0.5, 1, 1, 0.25, 1])"
    );
    let greatest = 2.25 / 1.25 + 2.0 + 1.5625 / 1.0625;
    assert_proved(&solve(&format!("{pairs}, objective: Maximize(Directivity)")), greatest, 1e-3);
    assert_proved(
        &solve(&format!("{pairs}, objective: Minimize(Sensitivity)")),
        1.0 / greatest,
        1e-4,
    );
}

/// The rows of close nulls nearly repeat one another too, but each is meant.
#[test]
fn a_cluster_of_nulls_is_held_exactly_by_both_methods() {
    let nulls =
        Vec::from_iter((0..9).map(|i| format!("Null(theta: {})", 60.0 + 0.5 * f64::from(i))));
    for method in ["ClosedForm", "Convex"] {
        let solution = solve(&format!(
            "array: Linear(count: 24, spacing: 0.5), {FREE}, objective: Maximize(Directivity),
             search: (method: {method}), constraints: [{}]",
            nulls.join(", ")
        ));
        // N less the part of a uniform feed that lies in the span of the nulls, by numpy's QR.
        assert_proved(&solution, 19.980, 5e-3);
    }
}

/// The level on the beam is 0 dB by definition, and the highest level is never below the lowest.
#[test]
fn a_level_that_includes_the_beam_or_a_ripple_has_no_negative_bound() {
    for metric in [
        "LevelDb(over: [ThetaCut(from: 60, to: 100)])",
        "LevelDb(over: [OffBeam(from: 0, to: 30)])",
        "RippleDb(over: [ThetaCut(from: 85, to: 95)])",
    ] {
        let solution = solve(&format!("{LINE}, {FREE}, objective: Minimize({metric})"));
        let bound = solution.baseline.unwrap();
        assert!(bound.is_bound && (0.0..1e-6).contains(&bound.value), "{metric}: {bound:?}");
    }
}
