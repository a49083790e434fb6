//! The axis along which wires move.

use beamsmith::Solution;

use crate::core::{assert_near, solve};

/// Three elements on each of several booms, turned by `turn_deg` and typed to five decimals. The
/// spacing is forced to 0.25.
fn stack(across: &[(f64, f64)], turn_deg: f64, vary: &str) -> Solution {
    let (sin, cos) = turn_deg.to_radians().sin_cos();
    let boom = |&(y, z): &(f64, f64)| {
        [(0.0, 0.5), (0.2, 0.47), (0.35, 0.44)].map(|(x, length)| {
            let (x, y) = (x * cos - y * sin, x * sin + y * cos);
            format!("(position: ({x:.5}, {y:.5}, {z}), length: {length}, diameter: 0.002),")
        })
    };
    let wires: String = across.iter().flat_map(boom).collect();
    let driven: Vec<usize> = (0..across.len()).map(|n| 3 * n + 2).collect();
    solve(&format!(
        "array: Wires([{wires}]), coupling: InducedEmf, driven: {driven:?}, vary: [{vary}],
         beam: (theta: 90, phi: {turn_deg}), objective: Maximize(GainDbi), search: (starts: 1)"
    ))
}

#[test]
fn wires_move_along_their_booms_however_wide_the_stack() {
    let wide = [(-1.5, 0.0), (-0.5, 0.0), (0.5, 0.0), (1.5, 0.0)];
    let tall = [(0.0, 0.0), (0.0, 1.0)];
    for (across, turn_deg) in [(&wide[..], 0.0), (&wide, 90.0), (&wide, 30.0), (&tall, 60.0_f64)] {
        for vary in
            ["Positions(min_spacing: 0.25, max_spacing: 0.25)", "Spacing(min: 0.25, max: 0.25)"]
        {
            let solution = stack(across, turn_deg, vary);
            let (sin, cos) = turn_deg.to_radians().sin_cos();
            for (n, element) in solution.design.elements.iter().enumerate() {
                let [x, y, _] = element.position;
                assert_near(x * cos + y * sin, 0.25 * (n % 3) as f64, 1e-3);
                assert_near(y * cos - x * sin, across[n / 3].0, 1e-3);
            }
            assert!(solution.warnings.iter().all(|warning| !warning.contains("boom")));
        }
    }
}

#[test]
fn a_doubtful_boom_is_named() {
    let wire = |(x, y)| format!("(position: ({x}, {y}, 0), length: 0.47, diameter: 0.002),");
    let wires = [(0.0, 0.0), (0.3, 0.0), (0.0, 1.0), (0.3, 1.0)].map(wire).concat();
    let solution = solve(&format!(
        "array: Wires([{wires}]), coupling: InducedEmf, vary: [Spacing(min: 0.5, max: 1)],
         objective: Maximize(GainDbi), search: (starts: 1)"
    ));
    let warnings = solution.warnings;
    assert!(warnings.iter().any(|warning| warning.contains("to run along y")), "{warnings:?}");
}
