//! Beams whose phase is free.

use std::path::Path;

use super::*;

const RIPPLE: &str = "RippleDb(over: [ThetaCut(from: 73, to: 107)])";
/// The lowest level outside 64° to 116° with 0.5 dB of ripple, by cvxpy on the autocorrelation.
const FLAT_TOP_DB: f64 = -38.6136;

fn flat_top(fields: &str, more_limits: &str) -> Solution {
    solve(&format!(
        "{fields}, {FREE}, objective: Minimize({}), constraints: [AtMost({RIPPLE}, 0.5), {more_limits}]",
        outside(64.0, 116.0)
    ))
}

#[test]
fn a_flat_top_agrees_with_cvxpy() {
    assert_proved(&flat_top(LINE, ""), FLAT_TOP_DB, 5e-3);
}

#[test]
fn the_least_ripple_at_that_level_is_the_same_design() {
    let solution = solve(&format!(
        "{LINE}, {FREE}, objective: Minimize({RIPPLE}), constraints: [AtMost({}, {FLAT_TOP_DB})]",
        outside(64.0, 116.0)
    ));
    assert_proved(&solution, 0.5, 2e-3);
}

#[test]
fn a_null_survives_the_spectral_factor() {
    let solution = flat_top(LINE, "Null(theta: 40)");
    assert_eq!(solution.status, Status::Optimal);
    assert!(solution.constraints[1].value < -140.0 && solution.value() >= FLAT_TOP_DB);
}

#[test]
fn a_mask_past_the_optimum_is_proved_infeasible() {
    let solution = solve(&format!(
        "{LINE}, {FREE}, constraints: [AtMost({RIPPLE}, 0.5), AtMost({}, {})]",
        outside(64.0, 116.0),
        FLAT_TOP_DB - 0.5
    ));
    assert_eq!(solution.status, Status::Infeasible);
    assert!(solution.warnings[0].contains("constraint 1 (RippleDb ≤ 0.5) and constraint 2"));
}

/// One element is a millionth of a wavelength out of line, so the power pattern is of no use.
#[test]
fn convex_steps_come_near_the_optimum_of_an_almost_even_line() {
    let point = |n: i32| format!("(0, 0, {})", 0.5 * f64::from(n) + 1e-6 * f64::from(n == 3));
    let points: Vec<String> = (0..20).map(point).collect();
    let fields =
        format!("array: Points([{}]), search: (method: Convex, starts: 4)", points.join(", "));
    let solution = flat_top(&fields, "");
    assert_eq!(solution.status, Status::BestFound);
    assert_near(solution.value(), FLAT_TOP_DB, 0.1);
}

#[test]
fn every_shipped_convex_problem_is_proved() {
    for name in ["chebyshev", "flat-top", "cosecant", "mask", "steered-panel", "failed-elements"] {
        let path =
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("problems/convex/{name}.ron"));
        assert_eq!(Problem::load(path).unwrap().solve().unwrap().status, Status::Optimal, "{name}");
    }
}
