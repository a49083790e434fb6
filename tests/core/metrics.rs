//! Each metric against a closed form or a plain dense sampling.

use std::f64::consts::{PI, TAU};

use beamsmith::{Complex64, Solution};
use proptest::prelude::*;

use super::{analyze, assert_near, measure, seeded, solve};

const WHOLE: &str = "ThetaCut(from: 0, to: 180)";

fn db(field: f64) -> f64 {
    20.0 * field.log10()
}

/// The array factor of a solution in wavelengths, summed the plain way.
fn field(solution: &Solution, theta_deg: f64, phi_deg: f64) -> f64 {
    let (theta, phi) = (theta_deg.to_radians(), phi_deg.to_radians());
    let u = [theta.sin() * phi.cos(), theta.sin() * phi.sin(), theta.cos()];
    let terms = solution.design.elements.iter().map(|element| {
        let path: f64 = element.position.iter().zip(u).map(|(r, u)| r * u).sum();
        Complex64::from_polar(element.amplitude, element.phase_deg.to_radians() + TAU * path)
    });
    terms.sum::<Complex64>().norm()
}

#[test]
fn half_wave_line_has_directivity_n() {
    for count in [1, 2, 7, 128] {
        let figures = analyze(&format!("array: Linear(count: {count}, spacing: 0.5)")).figures;
        assert_near(figures.directivity, f64::from(count), 1e-9);
        assert_near(figures.sensitivity.unwrap(), 1.0 / f64::from(count), 1e-12);
        assert_near(figures.efficiency.unwrap(), 1.0, 1e-12);
        assert_near(figures.q.unwrap(), 1.0, 1e-9);
    }
}

#[test]
fn lone_elements_have_their_textbook_directivities() {
    let lone =
        |element: &str| measure(&format!("array: Points([(0, 0, 0)]), {element}"), "Directivity");
    assert_near(lone("element: ShortDipole"), 1.5, 1e-12);
    assert_near(lone("element: HalfWaveDipole"), 1.640_922_4, 1e-7);
    assert_near(lone("element: HalfWaveDipole, coupling: InducedEmf"), 1.640_922_4, 1e-7);
    assert_near(lone("element: Dipole(length: 1)"), 2.411, 1e-3);
    assert_near(lone("element: Cosine(exponent: 1.5), beam: (theta: 0)"), 8.0, 1e-9);
}

#[test]
fn units_do_not_change_the_array() {
    for fields in [
        "unit: Metre, frequency_mhz: 299.792458, array: Linear(count: 5, spacing: 0.5)",
        "unit: Millimetre, frequency_mhz: 2997.92458, array: Linear(count: 5, spacing: 50)",
        "unit: Inch, frequency_hz: 1000, wave_speed: 254, array: Linear(count: 5, spacing: 5)",
    ] {
        assert_near(measure(fields, "Directivity"), 5.0, 1e-9);
    }
}

#[test]
fn chebyshev_line_has_the_level_and_the_widths_of_its_polynomial() {
    for (count, level) in [(8, -20.0_f64), (21, -45.0), (40, -80.0)] {
        let array = format!(
            "array: Linear(count: {count}, spacing: 0.5), excitation: DolphChebyshev(sidelobe_db: {level})"
        );
        let (ratio, order) = (10_f64.powf(-level / 20.0), f64::from(count - 1));
        let x0 = (ratio.acosh() / order).cosh();
        let width = |x: f64| 2.0 * (2.0 / PI * (x / x0).acos()).asin().to_degrees();
        let of = |metric: &str| measure(&array, &format!("{metric}(over: {WHOLE})"));
        assert_near(of("SidelobeDb"), level, 1e-6);
        assert_near(of("NullBeamwidthDeg"), width((PI / 2.0 / order).cos()), 1e-6);
        assert_near(
            of("BeamwidthDeg"),
            width(((ratio / 2_f64.sqrt()).acosh() / order).cosh()),
            1e-6,
        );
        let figures = analyze(&array).figures;
        assert_eq!(figures.taper_sidelobe_db, Some(level));
        assert_near(figures.sidelobe_db.unwrap(), level, 1e-6);
    }
}

#[test]
fn taylor_and_bayliss_lines_come_near_their_design_levels() {
    for taper in ["Taylor", "Bayliss"] {
        let solution = analyze(&format!(
            "array: Linear(count: 64, spacing: 0.5), excitation: {taper}(sidelobe_db: -30, nbar: 6)"
        ));
        assert_near(solution.figures.sidelobe_db.unwrap(), -30.0, 0.8);
        assert!(solution.warnings.is_empty());
        assert_eq!(field(&solution, 90.0, 0.0) < 1e-9, taper == "Bayliss");
    }
}

#[test]
fn lobes_are_found_across_the_seam() {
    // A dense ring's pattern in its plane is J₀(2ka sin(Δφ/2)): first zero 2.404826, sidelobe 0.402759.
    for (beam, cut) in [
        (0, "from: 0, to: 360"),
        (355, "from: 0, to: 360"),
        (180, "from: -180, to: 180"),
        (3, "from: 300, to: 60"),
    ] {
        let ring = format!("array: Circular(count: 64, radius: 1), beam: (phi: {beam})");
        assert_near(
            measure(&ring, &format!("SidelobeDb(over: PhiCut({cut}))")),
            db(0.402_759_4),
            1e-5,
        );
        let width = 4.0 * (2.404_825_6 / (2.0 * TAU)).asin().to_degrees();
        assert_near(measure(&ring, &format!("NullBeamwidthDeg(over: PhiCut({cut}))")), width, 1e-5);
    }
}

#[test]
fn an_endfire_lobe_is_measured_within_its_cut() {
    // The first null of ten quarter-wave elements is at cos θ = 1 - 1/2.5.
    let (line, null) =
        ("array: Linear(count: 10, spacing: 0.25), beam: (theta: 0)", 0.6_f64.acos().to_degrees());
    assert_near(measure(line, &format!("NullBeamwidthDeg(over: {WHOLE})")), null, 1e-6);
    assert_near(
        measure(line, "NullBeamwidthDeg(over: ThetaCut(from: -180, to: 180))"),
        2.0 * null,
        1e-6,
    );
    assert_near(analyze(line).figures.null_beamwidth_deg.unwrap(), 2.0 * null, 1e-6);
    assert_near(measure(line, &format!("SidelobeDb(over: {WHOLE})")), -12.966, 1e-3);
}

#[test]
fn a_separable_panel_has_the_sidelobes_of_its_taper_over_the_whole_sphere() {
    for beam in ["(theta: 0)", "(theta: 20, phi: 33)"] {
        let panel = format!(
            "array: Rectangular(count: (10, 8), spacing: (0.5, 0.5)), beam: {beam}, excitation: DolphChebyshev(sidelobe_db: -27)"
        );
        for to in [90, 180] {
            assert_near(
                measure(&panel, &format!("SidelobeDb(over: OffBeam(from: 0, to: {to}))")),
                -27.0,
                1e-6,
            );
        }
    }
}

#[test]
fn a_shoulder_that_barely_dips_ends_the_main_lobe() {
    // F = 3 + 2a cos ψ + (2/3) cos 3ψ has a level inflection at ψ = 90° when a = 1.
    let line = |a: f64| {
        let third = 1.0 / 3.0;
        format!(
            "array: Linear(count: 7, spacing: 0.5), excitation: Amplitudes([{third}, 0, {a}, 3, {a}, 0, {third}])"
        )
    };
    let sidelobe = |a: f64| measure(&line(a), &format!("SidelobeDb(over: {WHOLE})"));
    assert_near(sidelobe(0.999_999), db(3.0 / (5.0 + 2.0 / 3.0)), 1e-4);
    assert!(sidelobe(1.000_001) < -250.0);
}

#[test]
fn two_elements_give_the_levels_of_a_cosine() {
    let pair = "array: Linear(count: 2, spacing: 0.5)";
    let level = |theta: f64| db((PI / 2.0 * theta.to_radians().cos()).cos());
    assert_near(
        measure(pair, "LevelDb(over: [ThetaCut(from: 0, to: 50), ThetaCut(from: 140, to: 180)])"),
        level(50.0),
        1e-9,
    );
    assert_near(measure(pair, "FloorDb(over: [ThetaCut(from: 70, to: 100)])"), level(70.0), 1e-9);
    assert_near(measure(pair, "RippleDb(over: [ThetaCut(from: 70, to: 100)])"), -level(70.0), 1e-9);
    assert_near(measure(pair, "FloorDb(over: [OffBeam(from: 0, to: 25)])"), level(65.0), 1e-9);
    let mask = |limits: &str| measure(pair, &format!("MaskDb(over: {WHOLE}, mask: {limits})"));
    assert_near(
        mask("Limits(upper: [[(0, -9), (40, -9), (40, 1), (180, 1)]])"),
        level(40.0) + 9.0,
        1e-9,
    );
    assert_near(
        mask("Around(target: FlatTop(from: 60, to: 100), tolerance_db: 1)"),
        -level(60.0) - 1.0,
        1e-9,
    );
    let sloping = (0..=90_000)
        .map(|i| f64::from(i) / 1e3)
        .map(|theta| level(theta) + 18.0 - 0.2 * theta)
        .fold(f64::MIN, f64::max);
    assert_near(mask("Limits(upper: [[(0, -18), (90, 0)]])"), sloping, 1e-7);
}

#[test]
fn pattern_error_is_the_weighted_mean_of_its_samples() {
    let array = "array: Points([(0, 0, -0.7), (0, 0, 0.1), (0, 0, 0.4)]), beam: (theta: 80)";
    let solution = analyze(array);
    let samples = (0..=40).map(|i| 20.0 + 3.0 * f64::from(i)).map(|theta| {
        let wanted = (-4.0 * (theta - 80.0).to_radians().powi(2)).exp();
        ((field(&solution, theta, 0.0) / 3.0 - wanted).abs(), (1.0 + (theta - 20.0) / 60.0) / 2.0)
    });
    let error = |norm: &str| {
        let over = "over: ThetaCut(from: 20, to: 140), points: 41, weights: [(20, 1), (140, 3)]";
        measure(
            array,
            &format!("PatternError(norm: {norm}, target: Gaussian(center: 80, decay: 4), {over})"),
        )
    };
    for p in [1.0, 1.5, 2.0, 4.0, 7.0] {
        let mean =
            samples.clone().map(|(error, weight)| weight * error.powf(p)).sum::<f64>() / 41.0;
        assert_near(error(&format!("L({p})")), mean.powf(1.0 / p), 1e-12);
    }
    assert_near(
        error("Max"),
        samples.map(|(error, weight)| weight * error).fold(0.0, f64::max),
        1e-12,
    );
}

#[test]
fn worst_takes_the_worst_beam_and_frequency() {
    let pair = "frequency_mhz: 100, array: Linear(count: 2, spacing: 0.25)";
    let directivity = |kd: f64, phase: f64, lag: f64| {
        (1.0 + (phase - lag).cos()) / (1.0 + lag.cos() * kd.sin() / kd)
    };
    let worst = |beam: &str, over: &str| {
        analyze(&format!(
            "{pair}, beam: {beam}, objective: Maximize(Worst(of: Directivity, over: {over}))"
        ))
        .value()
    };
    assert_near(
        worst("(theta: 0)", "Scan([(0, 0), (90, 0), (60, 0)])"),
        directivity(PI / 2.0, 0.0, 0.0),
        1e-12,
    );
    // Phase shifters hold their phase as the frequency moves.
    let low = 0.8 * PI / 2.0;
    assert_near(
        worst("(theta: 0)", "Band(from_mhz: 80, to_mhz: 110, points: 4)"),
        directivity(low, low, PI / 2.0),
        1e-12,
    );
    assert_near(worst("(theta: 0)", "Band(from_mhz: 100, to_mhz: 100, points: 1)"), 2.0, 1e-12);
}

#[test]
fn a_lone_half_wave_dipole_has_its_textbook_mismatch() {
    let dipole = "array: Points([(0, 0, 0)]), element: HalfWaveDipole, coupling: InducedEmf";
    let z = Complex64::new(73.13, 42.54);
    let reflection = ((z - 50.0) / (z + 50.0)).norm();
    assert_near(measure(dipole, "FeedResistance"), z.re, 0.01);
    assert_near(measure(dipole, "FeedReactance"), z.im, 0.01);
    assert_near(measure(dipole, "Swr(ohms: 50)"), (1.0 + reflection) / (1.0 - reflection), 1e-3);
    assert_near(
        measure(dipole, "RealizedGainDbi(ohms: 50)"),
        10.0 * (1.640_92 * (1.0 - reflection.powi(2))).log10(),
        1e-3,
    );
}

#[test]
fn grating_lobes_and_a_stray_peak_are_warned_of() {
    let warned = |fields: &str, of: &str| {
        analyze(fields).warnings.iter().any(|warning| warning.contains(of))
    };
    assert!(warned("array: Linear(count: 8, spacing: 1)", "grating lobe"));
    assert!(warned(
        "array: Rectangular(count: (6, 6), spacing: (0.8, 0.8)), beam: (theta: 40)",
        "grating lobe"
    ));
    assert!(warned(
        "array: Linear(count: 8, spacing: 0.5), beam: (theta: 60), excitation: Values([(1, 0), (1, 0), (1, 0), (1, 0), (1, 0), (1, 0), (1, 0), (1, 0)])",
        "peaks at θ = 90.0°"
    ));
    assert!(warned(
        "unit: Metre, frequency_mhz: 2.4e6, array: Linear(count: 8, spacing: 0.06)",
        "check `unit`"
    ));
    assert!(warned(
        "unit: Millimetre, frequency_mhz: 2400, array: Linear(count: 3, spacing: 0.06)",
        "check `unit`"
    ));
    for fields in [
        "array: Linear(count: 8, spacing: 0.5, axis: X), beam: (phi: 70)",
        "array: Rectangular(count: (6, 6), spacing: (0.5, 0.5)), beam: (theta: 20)",
    ] {
        assert_eq!(analyze(fields).warnings, Vec::<String>::new());
    }
}

#[test]
fn a_flat_tops_ripple_is_not_reported_as_its_sidelobe() {
    let solution = solve(
        "array: Linear(count: 20, spacing: 0.5), vary: [Excitations()],
         objective: Minimize(LevelDb(over: [ThetaCut(from: 0, to: 64), ThetaCut(from: 116, to: 180)])),
         constraints: [AtMost(RippleDb(over: [ThetaCut(from: 73, to: 107)]), 0.5)]"
    );
    assert_near(solution.figures.sidelobe_db.unwrap(), solution.value(), 0.51);
    assert!(solution.figures.null_beamwidth_deg.unwrap() > 116.0 - 64.0);
}

#[test]
fn a_subarray_shares_one_excitation() {
    for vary in ["", "Excitations()", "Amplitudes(max: 1)", "Phases()"] {
        let solution = solve(&format!(
            "array: Linear(count: 6, spacing: 0.4), beam: (theta: 75), subarrays: [[1, 2], [3, 4, 5]], failed: [6],
             vary: [{vary}], objective: Maximize(Directivity)"
        ));
        let elements = &solution.design.elements;
        for (a, b) in [(0, 1), (2, 3), (2, 4)] {
            assert_near(elements[a].amplitude, elements[b].amplitude, 1e-12);
            assert_near(elements[a].phase_deg, elements[b].phase_deg, 1e-9);
        }
        assert_eq!(elements[5].amplitude, 0.0);
    }
}

#[test]
fn a_lobe_that_is_level_all_round_the_beam_is_found() {
    for count in [6, 10] {
        let line = format!("array: Linear(count: {count}, spacing: 0.25), beam: (theta: 0)");
        let n = f64::from(count);
        let level = |theta_deg: f64| {
            let half = PI * 0.25 * (theta_deg.to_radians().cos() - 1.0);
            db(((n * half).sin() / (n * half.sin())).abs())
        };
        let first_null = (1.0 - 4.0 / n).acos().to_degrees();
        let angles = (0..=100_000).map(|i| first_null + (180.0 - first_null) * f64::from(i) / 1e5);
        let highest = angles.map(level).fold(f64::NEG_INFINITY, f64::max);
        for metric in [
            format!("LevelDb(over: [OffBeam(from: {first_null}, to: 180)])"),
            "SidelobeDb(over: OffBeam(from: 0, to: 180))".to_owned(),
        ] {
            assert_near(measure(&line, &metric), highest, 1e-6);
        }
        let trough =
            measure(&line, &format!("FloorDb(over: [OffBeam(from: 0, to: {})])", first_null + 5.0));
        assert!(trough < -100.0, "{trough}");
    }
}

#[test]
fn a_symmetric_array_has_the_level_of_its_whole_sky() {
    // Three arms that are bent, so that they turn into one another and have no mirror.
    let arm = [(0.4, 0.0), (0.9, 0.5), (1.5, 0.7_f64)];
    let turned =
        |k: u32| arm.map(|(r, angle)| Complex64::from_polar(r, angle + TAU * f64::from(k) / 3.0));
    let spiral: Vec<_> =
        (0..3).flat_map(turned).map(|z| format!("({}, {}, 0)", z.re, z.im)).collect();
    for array in [
        "Rectangular(count: (4, 4), spacing: (0.7, 0.7))",
        "Rectangular(count: (6, 5), spacing: (0.4, 0.8))",
        "Circular(count: 8, radius: 1.3)",
        "Circular(count: 9, radius: 1.3)",
        "Circular(count: 12, radius: 1.6)",
        &format!("Points([{}])", spiral.join(", ")),
    ] {
        let fields = format!("array: {array}, beam: (theta: 0)");
        let solution = analyze(&fields);
        let sky = (0..=240)
            .flat_map(|i| (0..720).map(move |j| (30.0 + f64::from(i) / 4.0, f64::from(j) / 2.0)));
        let highest = sky.map(|(theta, phi)| field(&solution, theta, phi)).fold(0.0, f64::max);
        let sampled = db(highest / solution.design.elements.len() as f64);
        let beyond = measure(&fields, "LevelDb(over: [OffBeam(from: 30, to: 90)])") - sampled;
        assert!((-1e-7..0.02).contains(&beyond), "{array}: {beyond}");
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn levels_hold_between_samples(points in prop::collection::vec([-1.5..1.5, -1.5..1.5, -0.5..0.5_f64], 2..9), from in 5.0..60.0_f64) {
        let listed: Vec<_> = points.iter().map(|[x, y, z]| format!("({x}, {y}, {z})")).collect();
        let array = format!("array: Points([{}]), beam: (theta: 0)", listed.join(", "));
        let solution = analyze(&array);
        let highest = |phis: &[f64], steps: u32| {
            let thetas = (0..=steps).map(|i| from + (100.0 - from) * f64::from(i) / f64::from(steps));
            let fields = thetas.flat_map(|theta| phis.iter().map(move |&phi| (theta, phi))).map(|(theta, phi)| field(&solution, theta, phi));
            db(fields.fold(0.0, f64::max) / points.len() as f64)
        };
        let cut = measure(&array, &format!("LevelDb(over: [ThetaCut(from: {from}, to: 100, phi: 30)])")) - highest(&[30.0], 5000);
        prop_assert!((-1e-9..1e-4).contains(&cut), "{cut}");
        let round: Vec<f64> = (0..360).map(f64::from).collect();
        let area = measure(&array, &format!("LevelDb(over: [OffBeam(from: {from}, to: 100)])")) - highest(&round, 100);
        prop_assert!((-1e-7..0.05).contains(&area), "{area}");
    }
}
