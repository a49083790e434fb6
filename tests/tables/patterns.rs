//! Tabulated element patterns against the closed-form elements.

use std::f64::consts::{PI, TAU};

use beamsmith::{Complex64, Solution, Status};

use super::{assert_near, solved, warns};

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
    assert!(!warns(&solution, "phase_center"));
    assert_near(
        solution.value(),
        solved(&format!("{line}, element: ShortDipole"), "").value(),
        1e-4,
    );
    let reread = Solution::from_json(&solution.to_json()).unwrap().analyze().unwrap();
    assert_near(reread.value(), solution.value(), 1e-12);
}

fn dipole_along_y(theta: f64, phi: f64) -> [Complex64; 2] {
    dipole_along_x(theta, phi - PI / 2.0)
}

/// Crossed dipoles at one place have directivity 1.5 along their normal, however they are fed.
#[test]
fn the_beam_counts_the_polarisation_of_the_given_excitation() {
    let table = HEADER.to_owned() + &rows(1, dipole_along_x) + &rows(2, dipole_along_y);
    let crossed = r#"array: Linear(count: 2, spacing: 1e-4), beam: (theta: 0), element: Embedded(files: ["table.csv"])"#;
    for feeds in
        ["excitation: Values([(1, 0), (1, 90)])", "excitation: Amplitudes([1, -1])", "driven: [2]"]
    {
        assert_near(solved(&format!("{crossed}, {feeds}"), &table).figures.directivity, 1.5, 1e-4);
    }
    assert!(warns(&solved(&format!("{crossed}, {BEST}"), &table), "differ in polarisation"));
}

/// A dipole along x has directivity 1.5 all round the yz-plane, where its field is all E_φ.
#[test]
fn the_polarisation_follows_a_scanned_beam() {
    let table = HEADER.to_owned() + &rows(1, dipole_along_x) + &rows(2, dipole_along_x);
    let fields = r#"array: Linear(count: 2, spacing: 1e-4), beam: (theta: 0), element: Embedded(files: ["table.csv"]),
        objective: Maximize(Worst(of: Directivity, over: Scan([(0, 0), (40, 90)])))"#;
    assert_near(solved(fields, table).value(), 1.5, 1e-4);
}

#[test]
fn the_wrong_phase_center_is_warned_of_either_way() {
    for (truth, share) in [("Element", 0.0), ("Origin", 1.0)] {
        // The elements stand above the plane of their positions, as on a ground plane.
        let pattern = |n: usize| {
            rows(n + 1, move |theta, phi| {
                let x = share * 0.5 * (n as f64 - 1.0);
                let path = Complex64::cis(TAU * (x * theta.sin() * phi.cos() + 0.7 * theta.cos()));
                dipole_along_y(theta, phi).map(|part| part * path)
            })
        };
        let table = HEADER.to_owned() + &(0..3).map(pattern).collect::<String>();
        for stated in ["Element", "Origin"] {
            let fields = format!(
                r#"array: Linear(count: 3, spacing: 0.5, axis: X), beam: (theta: 0),
                   element: Embedded(files: ["table.csv"], phase_center: {stated})"#
            );
            let advice = format!("{truth}` is almost surely");
            let solution = solved(&fields, &table);
            assert_eq!(
                (warns(&solution, &advice), warns(&solution, "phase_center")),
                (stated != truth, stated != truth)
            );
        }
    }
}

/// In the yz-plane, dipoles along x have their whole field in E_φ, and none in the beam's E_θ.
#[test]
fn a_null_that_the_other_polarisation_fills_is_warned_of() {
    let table = HEADER.to_owned() + &rows(1, dipole_along_x) + &rows(2, dipole_along_x);
    let fields = r#"array: Linear(count: 2, spacing: 0.5, axis: X), beam: (theta: 0),
        element: Embedded(files: ["table.csv"]), excitation: Amplitudes([1, 2]),
        constraints: [Null(theta: 40, phi: 90)]"#;
    assert!(warns(&solved(fields, table), "0.0 dB there"));
}
