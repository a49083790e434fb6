//! What convex relaxations give to problems that are not convex.

use super::*;

const WHOLE: &str = "over: ThetaCut(from: 0, to: 180)";

/// Dolph's level when the pattern falls to the polynomial's value at `x` this far from broadside.
fn level_db(x: f64, off_deg: f64) -> f64 {
    -20.0 * (19.0 * (x / (FRAC_PI_2 * sin_deg(off_deg)).cos()).acosh()).cosh().log10()
}

#[test]
fn free_excitations_bound_free_phases() {
    let solution = solve(&format!(
        "{LINE}, vary: [Phases()], objective: Minimize({}), search: (starts: 1)",
        outside(82.0, 98.0)
    ));
    let baseline = solution.baseline.as_ref().unwrap();
    assert!(baseline.is_bound && solution.value() > baseline.value);
    assert_near(baseline.value, dolph_db(20, sin_deg(8.0)), 1e-3);
}

#[test]
fn sidelobes_at_a_null_beamwidth_reach_dolphs_level() {
    let solution = solve(&format!(
        "{LINE}, vary: [Amplitudes(min: 0, max: 1)], objective: Minimize(SidelobeDb({WHOLE})),
         constraints: [AtMost(NullBeamwidthDeg({WHOLE}), 20)], search: (starts: 1)"
    ));
    assert!(solution.constraints[0].met);
    assert_near(solution.value(), level_db((FRAC_PI_2 / 19.0).cos(), 10.0), 1e-2);
}

#[test]
fn sidelobes_at_a_half_power_beamwidth_reach_dolphs_level() {
    // The width of Dolph's pattern for -30 dB.
    let root = |value: f64| (value.acosh() / 19.0).cosh();
    let peak = 10_f64.powf(1.5);
    let edge = (root(peak / 2_f64.sqrt()) / root(peak)).acos() / FRAC_PI_2;
    let solution = solve(&format!(
        "{LINE}, {FREE}, objective: Minimize(SidelobeDb({WHOLE})),
         constraints: [AtMost(BeamwidthDeg({WHOLE}), {})], search: (starts: 1)",
        2.0 * edge.asin().to_degrees()
    ));
    assert!(solution.constraints[0].met && solution.value() <= -29.99, "{}", solution.value());
}
