//! Patterns and layouts as other programs write them.

use super::{assert_near, solve, solved, warns};

const LONE: &str = r#"array: Points([(0, 0, 0)]), beam: (theta: 0), element: File("table.csv")"#;

/// A Huygens source, whose field is `(1 + cos θ) / 2` and whose directivity is 3. `cells` writes a
/// row from the sizes of E_θ and E_φ.
fn huygens(header: &str, cells: impl Fn(f64, f64) -> String) -> String {
    let grid = (0..=180).step_by(10).flat_map(|t| (0..360).step_by(10).map(move |p| (t, p)));
    let row = |(theta, phi): (i32, i32)| {
        let field = 0.5 * (1.0 + f64::from(theta).to_radians().cos()) + 1e-9;
        // Neither part has a null, so that constant phases suit them.
        let mix =
            0.8 + 0.5 * f64::from(theta).to_radians().sin() * f64::from(phi).to_radians().cos();
        format!("{theta} {phi} {}\n", cells(field * mix.cos(), field * mix.sin()))
    };
    format!("{header}\n{}", grid.map(row).collect::<String>())
}

#[track_caller]
fn assert_huygens(table: &str, warning: Option<&str>) {
    let solution = solved(LONE, table);
    assert_near(solution.figures.directivity, 3.0, 2e-3);
    assert!(
        warning.map_or(solution.warnings.is_empty(), |text| warns(&solution, text)),
        "{:?}",
        solution.warnings
    );
}

fn db(field: f64) -> f64 {
    20.0 * field.log10()
}

#[test]
fn the_parts_of_a_cst_export_are_of_the_quantity_that_its_total_names() {
    let pairs = [("Theta", "Phi  "), ("Cross", "Copol"), ("Left ", "Right"), ("Horiz", "Verti")];
    for (total, (a, b)) in ["Dir.", "Gain", "Grlz", "P   "].into_iter().zip(pairs) {
        let header = |total: &str, unit: &str| {
            format!(
                "Theta [deg.]  Phi   [deg.]  Abs({total})[{unit:6}]  Abs({a})[{unit:6}]  Phase({a})[deg.]  \
                 Abs({b})[{unit:6}]  Phase({b})[deg.]  Ax.Ratio[{unit:6}]\n-----"
            )
        };
        let unit = if total == "P   " { "W/m2" } else { "" };
        let powers = |a: f64, b: f64| format!("{} {} 0 {} 0 9", a * a + b * b, a * a, b * b);
        assert_huygens(&huygens(&header(total, unit), powers), None);
        let levels = |a: f64, b: f64| format!("{} {} 0 {} 0 9", db(a.hypot(b)), db(a), db(b));
        assert_huygens(&huygens(&header(total, "dBi"), levels), None);
        let fields = |a: f64, b: f64| format!("{} {a} 0 {b} 0 9", a.hypot(b));
        assert_huygens(&huygens(&header("E   ", "V/m"), fields), None);
    }
}

#[test]
fn every_column_has_its_own_unit() {
    let header = "theta phi re(rETheta)[kV] im(rETheta)[V] re(rEPhi)[pV] im(rEPhi)[nV]";
    assert_huygens(&huygens(header, |a, b| format!("{} 0 0 {}", a / 1e3, b * 1e9)), None);
    let header = "theta phi Etheta[dBV/m] Ephi[dBuV/m]";
    assert_huygens(&huygens(header, |a, b| format!("{} {}", db(a), db(b) + 120.0)), None);
    let header = "theta phi dB10(rETheta) rEPhi[mV]";
    assert_huygens(&huygens(header, |a, b| format!("{} {}", db(a) / 2.0, b * 1e3)), None);
    assert_huygens(&huygens("theta phi rETotal[V]", |a, b| a.hypot(b).to_string()), None);
}

#[test]
fn names_whose_quotes_touch_are_told_apart() {
    let header = "** Exported by 1 kernel\n# \"Theta\" \"Phi\" \"Re(Etheta)\"\"Im(Etheta)\" \"Re(Ephi)\" \"Im(Ephi)\" \
                  \"Directivity(Theta)\"\"Directivity(Phi)\"\"Directivity(Total)\"";
    let cells = |a: f64, b: f64| format!("{a} 0 {b} 0 {} {} {}", db(a), db(b), db(a.hypot(b)));
    assert_huygens(&huygens(header, cells), None);
}

#[test]
fn a_polarisation_is_never_dropped_in_silence() {
    let header = "theta phi dB(GainTotal) mag(rETheta) ang_deg(rETheta)";
    let beside = huygens(header, |a, b| format!("{} {a} 0", db(a.hypot(b))));
    assert_huygens(&beside, Some("only part of the power"));
    assert_huygens(&huygens(header, |a, b| format!("{} {} 0", db(a.hypot(b)), a.hypot(b))), None);

    let cells = |a: f64, b: f64| format!("{a} 0 {b} 0");
    let unread = huygens("theta phi re(Etheta) im(Etheta) re(Ephi)[xV] im(Ephi)[xV]", cells);
    assert!(solve(LONE, unread).unwrap_err().message().contains("other polarisation"));
    for header in
        ["theta phi co_mag co_phase xp_mag xp_phase", "theta phi mag phase cross_mag cross_phase"]
    {
        assert!(warns(&solved(LONE, huygens(header, cells)), "as a pair"), "{header}");
    }
    let mixed = huygens("theta phi GainTheta rEPhi", |a, b| format!("{a} {b}"));
    assert!(solve(LONE, mixed).unwrap_err().message().contains("share no scale"));
}

/// Four elements half a wavelength apart in a line have directivity 4, toward any beam.
#[test]
fn layouts_of_radio_telescopes_and_microphone_boards_are_read_in_metres() {
    let rows = |row: &dyn Fn(usize, f64) -> String| -> String {
        (0..4).map(|n| row(n, 15.0 * n as f64 - 7.0) + "\n").collect()
    };
    let earth = |x: f64| format!("{} 2006790.3 -3238948.2", 5_109_000.0 + x);
    for (table, is_on_earth) in [
        (
            "# observatory=X\n# coordsys=LOC\n".to_owned()
                + &rows(&|n, x| format!("{x} 0 2 {} {n}", 7 + n)),
            false,
        ),
        (
            "# x y z diam pad#\n# coordsys=XYZ\n".to_owned()
                + &rows(&|n, x| format!("{} 12. P{n}", earth(x))),
            true,
        ),
        (rows(&|n, x| format!("{} 13.5 M{n} ALT-AZ", earth(x))), true),
        (rows(&|n, x| format!("{x} 3 0 25. pad{n}")), false),
        (
            "STATION,FIELD,ETRS-X,ETRS-Y,ETRS-Z\n".to_owned()
                + &rows(&|n, x| format!("CS{n},LBA,{}", earth(x).replace(' ', ","))),
            true,
        ),
        (
            "mics = (\n".to_owned()
                + &rows(&|_, x| format!("{{ mu = ( {x:+.1}, +0.0, +0.0 ); }},"))
                + ");\nmu = 0.3;",
            false,
        ),
    ] {
        let fields = r#"unit: Metre, frequency_hz: 10, wave_speed: 300, array: File("table.csv"), beam: (theta: 20)"#;
        let solution = solved(fields, &table);
        assert_near(solution.figures.directivity, 4.0, 1e-8);
        assert_eq!(
            warns(&solution, "zenith is (theta: 120.7"),
            is_on_earth,
            "{:?}",
            solution.warnings
        );
    }
    let fields =
        r#"unit: Millimetre, frequency_mhz: 10, array: File("table.csv"), beam: (theta: 0)"#;
    let casa = solved(fields, "# coordsys=LOC\n0 0 0 12. A\n15 0 0 12. B");
    assert_near(casa.design.elements[1].position[0], 15_000.0, 1e-12);
}
