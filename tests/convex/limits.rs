//! Feasibility, conflicts, and problems with no optimum to prove.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use beamsmith::{Method, Study};

use super::*;

fn warning<'a>(solution: &'a Solution, word: &str) -> &'a str {
    let found = solution.warnings.iter().find(|warning| warning.contains(word));
    found.unwrap_or_else(|| panic!("no `{word}` in {:?}", solution.warnings))
}

#[test]
fn a_level_can_be_met_down_to_dolphs_and_no_further() {
    let dolph = dolph_db(20, sin_deg(10.0));
    let limited = |db: f64| {
        solve(&format!("{LINE}, {FREE}, constraints: [AtMost({}, {db})]", outside(80.0, 100.0)))
    };
    assert!(limited(dolph + 0.01).constraints[0].met);
    let beyond = limited(dolph - 0.01);
    assert_eq!(beyond.status, Status::Infeasible);
    assert!(warning(&beyond, "proved").contains("constraint 1"));
    assert_near(beyond.constraints[0].value, dolph, 1e-3);
}

/// Dolph's taper for -35 dB is 0.85 efficient; the null and the directivity are easy.
#[test]
fn only_the_constraints_in_conflict_are_named() {
    let solution = solve(&format!(
        "{LINE}, {FREE}, objective: Maximize(Directivity), constraints: [Null(theta: 40),
         AtMost({}, -35), AtLeast(Efficiency, 0.95), AtLeast(Directivity, 5)]",
        outside(80.0, 100.0)
    ));
    assert_eq!(solution.status, Status::Infeasible);
    let named =
        [1, 2, 3, 4].map(|n| warning(&solution, "proved").contains(&format!("constraint {n}")));
    assert_eq!(named, [false, true, true, false]);
}

/// Within a quarter turn of phase of the beam, positive amplitudes cannot cancel.
#[test]
fn a_null_that_amplitudes_cannot_make_is_named() {
    let solution = solve(
        "array: Linear(count: 8, spacing: 0.5), vary: [Amplitudes(min: 0, max: 1)],
         objective: Maximize(Directivity), constraints: [Null(theta: 40), Null(theta: 87)]",
    );
    assert_eq!(solution.status, Status::Infeasible);
    let text = warning(&solution, "proved");
    assert!(text.contains("θ = 87°") && !text.contains("θ = 40°"), "{text}");
}

/// Rounding an amplitude up to its limit must not fill the null.
#[test]
fn a_null_holds_where_amplitudes_rest_on_their_limits() {
    let solution = solve(
        "array: Circular(count: 9, radius: 0.717), vary: [Amplitudes(min: 0, max: 1)],
         objective: Minimize(LevelDb(over: [PhiCut(from: 30, to: 330)])),
         constraints: [Null(theta: 55, phi: 30)]",
    );
    assert_eq!(solution.status, Status::Optimal);
}

#[test]
fn a_superdirective_optimum_is_capped_and_not_called_proved() {
    let solution = solve(&format!(
        "array: Linear(count: 30, spacing: 0.1), {FREE}, objective: Minimize({})",
        outside(85.0, 95.0)
    ));
    assert_eq!(solution.status, Status::BestFound);
    assert!(warning(&solution, "held to").contains("Sensitivity"));
    assert!(solution.baseline.is_none_or(|baseline| !baseline.is_bound));
}

/// Riblet (1947): an odd line at any spacing has a Chebyshev pattern in cos ψ.
#[test]
fn a_mildly_superdirective_optimum_is_riblets() {
    let solution = solve(&format!(
        "array: Linear(count: 9, spacing: 0.25), {FREE}, objective: Minimize({})",
        outside(70.0, 110.0)
    ));
    let edge = (FRAC_PI_2 * sin_deg(20.0)).cos();
    assert_proved(&solution, -20.0 * (4.0 * (2.0 / edge - 1.0).acosh()).cosh().log10(), 1e-3);
}

#[test]
fn a_target_ends_the_rounds_and_a_cancelled_solve_says_so() {
    let line = problem(&format!("{LINE}, {FREE}, objective: Minimize({})", outside(80.0, 100.0)));
    let early = Study::new(&line).stop_at(-30.0).solve().unwrap();
    assert!(early.value() <= -30.0 && early.status == Status::BestFound);
    let cancelled = Study::new(&line).cancel_on(Arc::new(AtomicBool::new(true))).solve().unwrap();
    assert_eq!(cancelled.status, Status::Interrupted);
}

#[test]
fn what_is_not_convex_or_would_not_fit_is_refused_with_the_reason() {
    let lowest = format!("objective: Minimize({})", outside(80.0, 100.0));
    for (fields, reason) in [
        (format!("{LINE}, vary: [Phases()], {lowest}"), "phases alone"),
        (format!("{LINE}, {FREE}, {lowest}, constraints: [AtMost(Q, 2)]"), "Q is not convex"),
        (format!("{LINE}, {FREE}, objective: Minimize(Directivity)"), "to lower Directivity"),
        (format!("array: Linear(count: 20000, spacing: 0.5), {FREE}, {lowest}"), "GiB"),
    ] {
        let error = Study::new(&problem(&fields)).method(Method::Convex).solve().unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
}
