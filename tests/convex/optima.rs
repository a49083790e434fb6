//! Problems that are convex in the feeds.

use std::fmt::Write;

use super::*;

#[test]
fn the_lowest_level_of_a_line_is_dolphs() {
    for (count, off, vary) in
        [(20, 10.0, FREE), (9, 25.0, "vary: [Amplitudes()]"), (101, 2.0, FREE)]
    {
        let solution = solve(&format!(
            "array: Linear(count: {count}, spacing: 0.5), {vary}, objective: Minimize({})",
            outside(90.0 - off, 90.0 + off)
        ));
        let dolph = dolph_db(count, sin_deg(off));
        assert_proved(&solution, dolph, 1e-3);
        assert!(solution.baseline.unwrap().value <= dolph + 1e-9);
    }
}

#[test]
fn a_band_is_as_good_as_its_lowest_frequency() {
    let solution = solve(&format!(
        "frequency_mhz: 1000, {LINE}, {FREE},
         objective: Minimize(Worst(of: {}, over: Band(from_mhz: 900, to_mhz: 1100, points: 5)))",
        outside(80.0, 100.0)
    ));
    assert_proved(&solution, dolph_db(20, 0.9 * sin_deg(10.0)), 1e-3);
}

#[test]
fn a_scan_is_as_good_as_its_nearest_edges() {
    let edge = sin_deg(12.0) - sin_deg(2.0);
    let solution = solve(&format!(
        "{LINE}, {FREE}, objective: Minimize(Worst(of: {}, over: Scan([(88, 0), (90, 0), (92, 0)])))",
        outside(78.0, 102.0)
    ));
    assert_proved(&solution, dolph_db(20, edge), 1e-3);
}

#[test]
fn levels_under_other_limits_agree_with_cvxpy() {
    let pairs = "[[1,2],[3,4],[5,6],[7,8],[9,10],[11,12],[13,14],[15,16]]";
    let limits = "constraints: [Null(theta: 100), AtMost(Sensitivity, 0.055)]";
    for (count, fields, (from, to), expected) in [
        (24, format!("beam: (theta: 60), {FREE}, {limits}"), (52.0, 68.0), -31.9558),
        (32, format!("failed: [3, 11, 12], {FREE}"), (83.0, 97.0), -28.9514),
        (16, format!("beam: (theta: 85), subarrays: {pairs}, {FREE}"), (73.0, 97.0), -17.2172),
        (20, "vary: [Amplitudes(min: 0.3, max: 1)]".to_owned(), (80.0, 100.0), -30.2212),
    ] {
        let solution = solve(&format!(
            "array: Linear(count: {count}, spacing: 0.5), {fields}, objective: Minimize({})",
            outside(from, to)
        ));
        assert_proved(&solution, expected, 3e-3);
    }
}

#[test]
fn ties_and_amplitude_limits_hold_exactly() {
    let solution = solve(&format!(
        "array: Linear(count: 8, spacing: 0.5), failed: [3], subarrays: [[5, 6]],
         vary: [Amplitudes(min: 0.6, max: 2)], objective: Minimize({})",
        outside(65.0, 115.0)
    ));
    let amplitudes: Vec<f64> = solution.design.elements.iter().map(|each| each.amplitude).collect();
    assert_eq!(solution.status, Status::Optimal);
    assert_eq!((amplitudes[2], amplitudes[4]), (0.0, amplitudes[5]));
    assert_eq!(amplitudes.iter().filter(|&&each| (0.6..=2.0).contains(&each)).count(), 7);
}

#[test]
fn directivity_under_a_level_and_a_null_agrees_with_cvxpy() {
    let solution = solve(&format!(
        "array: Linear(count: 16, spacing: 0.5), {FREE}, objective: Maximize(DirectivityDbi),
         constraints: [AtMost({}, -30), Null(theta: 60)]",
        outside(78.0, 102.0)
    ));
    assert_proved(&solution, 11.38664, 3e-4);
}

#[test]
fn field_errors_in_every_norm_agree_with_cvxpy() {
    for (norm, scale, fields, expected) in [
        ("L(1)", "Beam", FREE, 0.022_357_361),
        ("L(1.5)", "Count", FREE, 0.024_433_839),
        ("L(2)", "Beam", "vary: [Excitations()], constraints: [Null(theta: 60)]", 0.035_575_980),
        ("L(3)", "Beam", FREE, 0.042_218_433),
        ("L(4)", "Count", "vary: [Amplitudes(min: 0, max: 1)]", 0.076_318_346),
        ("Max", "Beam", FREE, 0.070_715_715),
    ] {
        let solution = solve(&format!(
            "array: Linear(count: 12, spacing: 0.5), {fields}, objective: Minimize(PatternError(
                norm: {norm}, target: Gaussian(center: 90, decay: 60), points: 181,
                over: ThetaCut(from: 0, to: 180), scale: {scale}, compare: Field))"
        ));
        assert_proved(&solution, expected, 2e-5 * expected);
    }
}

#[test]
fn coupled_dipoles_agree_with_cvxpy_on_their_currents() {
    let solution = solve(&format!(
        "array: Linear(count: 10, spacing: 0.5, axis: Y), element: HalfWaveDipole,
         coupling: InducedEmf, {FREE},
         objective: Minimize(LevelDb(over: [PhiCut(from: 18, to: 90), PhiCut(from: 270, to: 342)])),
         constraints: [AtMost(Sensitivity, 0.125), AtLeast(GainDbi, 12)]"
    ));
    assert_proved(&solution, -33.5108, 3e-3);
}

/// With an inactive level limit the convex method must find what the closed form does.
#[test]
fn power_ratios_reach_their_closed_forms() {
    let scene = "array: Linear(count: 8, spacing: 0.3), beam: (theta: 40), element: ShortDipole,
        errors: (excitation_rms: 0.05, position_rms: 0.01),
        noise: [Profile(cos_theta: [(-1, 10), (0, 1), (1, 1)])]";
    for metric in ["Directivity", "Snr", "ExpectedDirectivity", "ExpectedSnr"] {
        let aim = format!("{scene}, {FREE}, objective: Maximize({metric})");
        let closed = solve(&aim).value();
        let solution = solve(&format!("{aim}, constraints: [AtMost({}, 20)]", outside(5.0, 120.0)));
        assert_eq!(solution.search.method, "Convex");
        assert_proved(&solution, closed, 2e-4 * closed);
    }
}

/// Along either axis a panel is a line, and a product of Dolph's tapers is best on both at once.
#[test]
fn a_panel_is_solved_on_an_eighth_of_its_elements() {
    let cuts = [0, 90, 180, 270].map(|phi| format!("ThetaCut(from: 20, to: 90, phi: {phi})"));
    let solution = solve(&format!(
        "array: Rectangular(count: (8, 8), spacing: (0.5, 0.5)), beam: (theta: 0),
         vary: [Amplitudes(min: 0, max: 1)], objective: Minimize(LevelDb(over: [{}]))",
        cuts.join(", ")
    ));
    assert_proved(&solution, dolph_db(8, sin_deg(20.0)), 1e-3);
    assert!(solution.search.reason.contains("10 of its 64"), "{}", solution.search.reason);
}

#[test]
fn a_region_that_lacks_a_symmetry_is_not_given_it() {
    // Dolph's pattern, shifted in phase to the middle of the gap, is one design among all.
    let (near, far) = (sin_deg(8.0), sin_deg(16.0));
    let solution = solve(&format!("{LINE}, {FREE}, objective: Minimize({})", outside(82.0, 106.0)));
    let top = (FRAC_PI_2 * (near + far) / 2.0).cos().recip();
    let on_beam = (19.0 * (top * (FRAC_PI_2 * (far - near) / 2.0).cos()).acosh()).cosh();
    assert_eq!(solution.status, Status::Optimal);
    assert!(solution.value() <= -20.0 * on_beam.log10() + 1e-3);
}

/// In both polarisations together the elements are isotropic, and differ only in gain.
#[test]
fn embedded_patterns_count_both_polarisations() {
    let mut table = "element,theta,phi,Re(Etheta),Im(Etheta),Re(Ephi),Im(Ephi)\n".to_owned();
    for (element, theta) in (1..=6).flat_map(|n| (0..=180).step_by(10).map(move |deg| (n, deg))) {
        // The field keeps its size, but turns from θ toward φ away from broadside.
        let (sin, cos) = (f64::from(theta - 90).to_radians() / 2.0).sin_cos();
        let gain = 1.0 + 0.1 * f64::from(element);
        for phi in (0..360).step_by(30) {
            writeln!(table, "{element},{theta},{phi},{},0,0,{}", gain * cos, gain * sin).unwrap();
        }
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("all.csv"), table).unwrap();
    let text = format!(
        r#"Problem(array: Linear(count: 6, spacing: 0.5), element: Embedded(files: ["all.csv"]),
           {FREE}, objective: Minimize({}))"#,
        outside(60.0, 120.0)
    );
    std::fs::write(folder.path().join("line.ron"), text).unwrap();
    let solution = Problem::load(folder.path().join("line.ron")).unwrap().solve().unwrap();
    assert_proved(&solution, dolph_db(6, 0.5), 2e-2);
}
