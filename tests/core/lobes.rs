//! The main lobe and its edges, for beams of every kind.

use super::{analyze, assert_near, measure, solve};

const SPHERE: &str = "SidelobeDb(over: OffBeam(from: 0, to: 180))";
/// The first sidelobe of eight uniform elements: the peak of sin 8x / (8 sin x).
const EIGHT_DB: f64 = -12.797;

fn panel(count: usize, rest: &str) -> String {
    format!("array: Rectangular(count: ({count}, {count}), spacing: (0.5, 0.5)), {rest}")
}

#[test]
fn the_peak_sidelobe_is_found_outside_the_principal_cut() {
    let solution = analyze(&panel(8, "beam: (theta: 30, phi: 45)"));
    let figures = &solution.figures;
    assert_near(figures.peak_sidelobe_db.unwrap(), EIGHT_DB, 1e-3);
    assert_near(figures.sidelobe_db.unwrap(), 2.0 * EIGHT_DB, 2e-3);
    assert_eq!(figures.principal_cut.as_ref().unwrap().name, "the cut at φ = 45°");
    let (theta, phi) =
        (figures.peak_sidelobe_theta_deg.unwrap(), figures.peak_sidelobe_phi_deg.unwrap());
    let (sin, cos) = phi.to_radians().sin_cos();
    let factor = |cosine: f64| {
        let x =
            std::f64::consts::FRAC_PI_2 * (theta.to_radians().sin() * cosine - 0.125_f64.sqrt());
        if x == 0.0 { 1.0 } else { (8.0 * x).sin() / (8.0 * x.sin()) }
    };
    assert_near(20.0 * (factor(cos) * factor(sin)).abs().log10(), EIGHT_DB, 1e-3);
}

#[test]
fn the_flank_of_a_mirror_image_is_no_sidelobe() {
    for theta in [0.01, 2.0, 5.0, 9.0] {
        let rest =
            format!("excitation: DolphChebyshev(sidelobe_db: 30), beam: (theta: {theta}, phi: 20)");
        for to in [165, 172, 180] {
            let metric = format!("SidelobeDb(over: OffBeam(from: 3, to: {to}))");
            assert_near(measure(&panel(8, &rest), &metric), -30.0, 1e-6);
        }
        assert_near(analyze(&panel(8, &rest)).figures.peak_sidelobe_db.unwrap(), -30.0, 1e-6);
    }
}

#[test]
fn the_cone_round_a_line_is_no_sidelobe() {
    for element in ["Isotropic", "HalfWaveDipole", "Cosine(exponent: 1)"] {
        // Across the line each of these elements is at its strongest on the beam.
        let line = format!(
            "array: Linear(count: 12, spacing: 0.5, axis: Y), element: {element}, beam: (theta: 60),
             excitation: DolphChebyshev(sidelobe_db: 25)"
        );
        let found = analyze(&line).figures.peak_sidelobe_db.unwrap();
        assert!((-25.6..-24.999).contains(&found), "{element}: {found}");
    }
    let line = "array: Linear(count: 8, spacing: 0.5, axis: X), beam: (theta: 70, phi: 50)";
    assert_near(measure(line, SPHERE), EIGHT_DB, 1e-3);
}

#[test]
fn a_pattern_with_one_lobe_has_no_sidelobe() {
    for fields in [
        "array: Linear(count: 1, spacing: 0.5), element: HalfWaveDipole",
        "array: Linear(count: 3, spacing: 0.5), excitation: Amplitudes([1, 2, 1])",
        &panel(2, "beam: (theta: 0)"),
    ] {
        let figures = analyze(fields).figures;
        assert_eq!((figures.peak_sidelobe_db, figures.sidelobe_db), (None, None), "{fields}");
    }
}

#[test]
fn the_principal_cut_passes_through_a_beam_near_the_normal() {
    // A dense ring's pattern is J₀(ka (sin θ - sin θ₀)): first zero 2.404826, sidelobe 0.402759.
    for (theta, phi) in [(2.0_f64, 90), (0.3, 200)] {
        let ring =
            format!("array: Circular(count: 96, radius: 6), beam: (theta: {theta}, phi: {phi})");
        let figures = analyze(&ring).figures;
        let null = |side: f64| {
            (theta.to_radians().sin() + side * 2.404_826 / (12.0 * std::f64::consts::PI)).asin()
        };
        assert_near(
            figures.null_beamwidth_deg.unwrap(),
            (null(1.0) - null(-1.0)).to_degrees(),
            1e-4,
        );
        assert_near(figures.sidelobe_db.unwrap(), 20.0 * 0.402_759_f64.log10(), 1e-4);
        assert_near(figures.peak_sidelobe_db.unwrap(), 20.0 * 0.402_759_f64.log10(), 1e-4);
    }
}

#[test]
fn a_lobe_ends_where_the_element_stops_radiating() {
    for exponent in [0, 1] {
        let fields = panel(4, &format!("element: Cosine(exponent: {exponent}), beam: (theta: 60)"));
        let width = 90.0 - (60_f64.to_radians().sin() - 0.5).asin().to_degrees();
        for ends in ["from: -180, to: 180", "from: -100, to: 133"] {
            let metric = format!("NullBeamwidthDeg(over: ThetaCut({ends}))");
            assert_near(measure(&fields, &metric), width, 1e-4);
        }
        assert_near(analyze(&fields).figures.null_beamwidth_deg.unwrap(), width, 1e-4);
    }
}

#[test]
fn a_difference_beams_sidelobes_are_relative_to_its_twin_peaks() {
    // The array factor of (-1, -1, -1, -1, 1, 1, 1, 1) is 2 sin² 4x / sin x.
    let factor = |step: i32| {
        let x = f64::from(step) * 1e-5 * std::f64::consts::FRAC_PI_2;
        (4.0 * x).sin().powi(2) / x.sin()
    };
    let highest = |steps: std::ops::Range<i32>| steps.map(factor).fold(0.0, f64::max);
    let level = 20.0 * (highest(50_000..100_000) / highest(1..50_000)).log10();
    let values = ["(1, 180)"; 4].join(", ") + ", " + &["(1, 0)"; 4].join(", ");
    let line = format!("array: Linear(count: 8, spacing: 0.5), excitation: Values([{values}])");
    for metric in [SPHERE, "SidelobeDb(over: ThetaCut(from: 0, to: 173))"] {
        assert_near(measure(&line, metric), level, 1e-6);
    }
    let solution = analyze(&line);
    assert_near(solution.figures.peak_sidelobe_db.unwrap(), level, 1e-6);
    assert_near(solution.figures.null_beamwidth_deg.unwrap(), 60.0, 1e-4);
    assert_eq!((solution.figures.beamwidth_deg, solution.warnings), (None, Vec::new()));

    let bayliss =
        panel(16, "excitation: Bayliss(sidelobe_db: 30, nbar: 5), beam: (theta: 10, phi: 90)");
    assert_near(measure(&bayliss, SPHERE), -30.0, 1.0);
    assert_near(analyze(&bayliss).figures.peak_sidelobe_db.unwrap(), -30.0, 1.0);
}

#[test]
fn ripple_is_neither_a_sidelobe_nor_a_grating_lobe() {
    for (beam, top, rest) in [
        (40, "from: 0, to: 48", "from: 72, to: 180"),
        (140, "from: 132, to: 180", "from: 0, to: 108"),
    ] {
        let solution = solve(&format!(
            "array: Linear(count: 12, spacing: 0.4), beam: (theta: {beam}), vary: [Excitations()],
             objective: Minimize(LevelDb(over: [ThetaCut({rest})])),
             constraints: [AtMost(RippleDb(over: [ThetaCut({top})]), 1)]"
        ));
        assert_near(solution.figures.sidelobe_db.unwrap(), solution.value(), 1.01);
        assert_near(solution.figures.peak_sidelobe_db.unwrap(), solution.value(), 1.01);
        assert!(solution.warnings.iter().all(|warning| !warning.contains("grating")));
    }
}

#[test]
fn a_coupled_line_is_cut_along_its_length() {
    let figures = analyze(
        "array: Linear(count: 8, spacing: 0.5, axis: Y), element: HalfWaveDipole, coupling: InducedEmf",
    )
    .figures;
    assert_near(figures.beamwidth_deg.unwrap(), 12.8, 0.5);
    assert_near(figures.peak_sidelobe_db.unwrap(), EIGHT_DB, 1.5);
    assert_eq!(figures.principal_cut.unwrap().name, "the cut at θ = 90°");
}

#[test]
fn a_beam_sent_into_the_elements_null_is_warned_of() {
    let solution = analyze(&panel(4, "element: ShortDipole, beam: (theta: 1)"));
    assert!(solution.warnings.iter().any(|warning| warning.contains("the pattern peaks at")));
}

#[test]
fn an_array_too_large_to_search_says_so() {
    let solution = analyze("array: Circular(count: 40, radius: 900), beam: (theta: 0)");
    assert_eq!(solution.figures.peak_sidelobe_db, None);
    assert!(solution.warnings.iter().any(|warning| warning.contains("peak sidelobe is unknown")));
}

#[test]
fn of_equal_sidelobes_the_nearest_is_named_then_the_least_theta_then_the_least_phi() {
    let named = |fields: String| {
        let figures = analyze(&fields).figures;
        (figures.peak_sidelobe_theta_deg.unwrap(), figures.peak_sidelobe_phi_deg.unwrap())
    };
    for count in [8, 13, 24, 41, 64] {
        // The first sidelobe of Dolph's pattern is where x₀ cos(ψ/2) = cos(π/(N - 1)).
        let order = f64::from(count - 1);
        let x0 = (10_f64.powf(1.5).acosh() / order).cosh();
        let offset =
            2.0 * ((std::f64::consts::PI / order).cos() / x0).acos() / std::f64::consts::PI;
        let taper = "excitation: DolphChebyshev(sidelobe_db: -30)";
        let (theta, phi) = named(format!("array: Linear(count: {count}, spacing: 0.5), {taper}"));
        assert_near(theta, offset.acos().to_degrees(), 1e-3);
        assert_eq!(phi, 0.0);
        let panel = format!("Rectangular(count: ({count}, {count}), spacing: (0.5, 0.5))");
        let (theta, phi) = named(format!("array: {panel}, beam: (theta: 0), {taper}"));
        assert_near(theta, offset.asin().to_degrees(), 1e-3);
        assert_eq!(phi, 0.0);
    }
}
