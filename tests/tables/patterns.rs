//! Tabulated element patterns against the closed-form elements.

use std::f64::consts::{PI, TAU};

use beamsmith::{Complex64, Solution, Status};

use super::{assert_near, solved};

const BEST: &str = "vary: [Excitations()], objective: Maximize(Directivity)";
const HEADER: &str = "element,theta,phi,Re(Etheta),Im(Etheta),Re(Ephi),Im(Ephi)\n";

/// The rows of one element, every 5°, from its field as a function of θ and φ in radians.
fn rows(element: usize, field: impl Fn(f64, f64) -> [Complex64; 2]) -> String {
    let grid =
        (0..=180).step_by(5).flat_map(|theta| (0..360).step_by(5).map(move |phi| (theta, phi)));
    let row = |(theta, phi): (i32, i32)| {
        let [a, b] = field(f64::from(theta).to_radians(), f64::from(phi).to_radians());
        format!("{element},{theta},{phi},{},{},{},{}\n", a.re, a.im, b.re, b.im)
    };
    grid.map(row).collect()
}

fn dipole_along_x(theta: f64, phi: f64) -> [Complex64; 2] {
    [(theta.cos() * phi.cos()).into(), (-phi.sin()).into()]
}

fn dipole_along_z(theta: f64, _: f64) -> [Complex64; 2] {
    [theta.sin().into(), Complex64::ZERO]
}

#[test]
fn one_cut_of_a_half_wave_dipole_gives_the_optimum_of_the_closed_form() {
    let row = |degrees: i32| {
        let theta = f64::from(degrees).to_radians();
        let field =
            if degrees % 180 == 0 { 0.0 } else { (PI / 2.0 * theta.cos()).cos() / theta.sin() };
        format!("{degrees},{field}\n")
    };
    let table = format!("theta,magnitude\n{}", (0..=180).step_by(2).map(row).collect::<String>());
    let problem =
        |element| format!("array: Circular(count: 6, radius: 0.4), element: {element}, {BEST}");
    let tabulated = solved(&problem(r#"File("table.csv")"#), table);
    assert_eq!(tabulated.status, Status::Optimal);
    assert_near(tabulated.value(), solved(&problem("HalfWaveDipole"), "").value(), 1e-5);
}

/// `cos θ` over the upper half-space has directivity 6.
#[test]
fn a_hemisphere_radiates_nothing_behind() {
    let row =
        |degrees: i32| format!("{degrees},{}\n", f64::from(degrees).to_radians().cos().powi(2));
    let table = format!("theta,gain\n{}", (0..=90).step_by(3).map(row).collect::<String>());
    let fields = r#"array: Points([(0, 0, 0)]), element: File("table.csv"), beam: (theta: 0)"#;
    assert_near(solved(fields, table).figures.directivity, 6.0, 1e-5);
}

/// Dipoles along x on the z-axis, firing along it, are dipoles along z on the x-axis, turned.
#[test]
fn two_polarisations_with_the_beam_on_the_pole_match_the_turned_array() {
    let line = |axis| format!("array: Linear(count: 3, spacing: 0.3, axis: {axis}), {BEST}");
    let expected = solved(&format!("{}, element: ShortDipole", line("X")), "").value();
    let shared = format!(r#"{}, beam: (theta: 0), element: File("table.csv")"#, line("Z"));
    assert_near(
        solved(&shared, HEADER.to_owned() + &rows(1, dipole_along_x)).value(),
        expected,
        1e-4,
    );
    let each =
        format!(r#"{}, beam: (theta: 0), element: Embedded(files: ["table.csv"])"#, line("Z"));
    let table: String = (1..=3).map(|element| rows(element, dipole_along_x)).collect();
    assert_near(solved(&each, HEADER.to_owned() + &table).value(), expected, 1e-4);
}

/// Coupling mixes the elements' fields by an invertible matrix, which free feeds can undo.
#[test]
fn coupled_embedded_patterns_from_the_origin_keep_the_optimum_and_are_saved() {
    let places = [-0.3, 0.0, 0.3];
    let embedded = |port: usize| {
        rows(port + 1, move |theta, phi| {
            let term = |n: usize| {
                let coupling = Complex64::new(0.1, -0.3).powi(port.abs_diff(n) as i32);
                coupling * Complex64::cis(TAU * places[n] * theta.sin() * phi.cos())
            };
            dipole_along_z(theta, phi).map(|part| part * (0..3).map(term).sum::<Complex64>())
        })
    };
    let line = format!("array: Linear(count: 3, spacing: 0.3, axis: X), {BEST}");
    let fields =
        format!(r#"{line}, element: Embedded(files: ["table.csv"], phase_center: Origin)"#);
    let solution = solved(&fields, HEADER.to_owned() + &(0..3).map(embedded).collect::<String>());
    assert_eq!(solution.status, Status::Optimal);
    assert_near(
        solution.value(),
        solved(&format!("{line}, element: ShortDipole"), "").value(),
        1e-4,
    );
    let reread = Solution::from_json(&solution.to_json()).unwrap().analyze().unwrap();
    assert_near(reread.value(), solution.value(), 1e-12);
}
