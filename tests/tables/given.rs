//! What a problem gives is kept, and scaled with the frequency.

use std::f64::consts::{PI, TAU};

use beamsmith::{Complex64, Solution, Status};

use super::{assert_near, solved, warns};

const PAIRS: &str = "array: Linear(count: 4, spacing: 0.5), subarrays: [[1, 2], [3, 4]]";

fn excitations(solution: &Solution) -> Vec<Complex64> {
    let elements = solution.design.elements.iter();
    elements
        .map(|each| Complex64::from_polar(each.amplitude, each.phase_deg.to_radians()))
        .collect()
}

/// The directivity of isotropic elements half a wavelength apart along z.
fn directivity(feeds: &[Complex64], theta_deg: f64) -> f64 {
    let step = PI * theta_deg.to_radians().cos();
    let field: Complex64 =
        (0..).zip(feeds).map(|(n, a)| a * Complex64::cis(step * f64::from(n))).sum();
    field.norm_sqr() / feeds.iter().map(Complex64::norm_sqr).sum::<f64>()
}

#[test]
fn listed_excitations_stand_inside_a_subarray_and_under_a_scan() {
    let listed = solved(&format!("{PAIRS}, excitation: Amplitudes([1, 3, 2, 0])"), "");
    assert_near(listed.figures.directivity, 36.0 / 14.0, 1e-9);
    let given = [(1.0, 20.0), (0.5, -30.0), (0.0, 0.0), (2.0, 50.0)];
    let fields = format!(
        "{PAIRS}, excitation: Values({given:?}),
         objective: Maximize(Worst(of: Directivity, over: Scan([(75, 0)])))"
    );
    let mut feeds =
        given.map(|(size, deg): (f64, f64)| Complex64::from_polar(size, deg.to_radians()));
    let solution = solved(&fields, "");
    assert_near(solution.figures.directivity, directivity(&feeds, 90.0), 1e-9);
    // The centroids are a wavelength apart.
    feeds[2..]
        .iter_mut()
        .for_each(|feed| *feed *= Complex64::cis(-TAU * 75_f64.to_radians().cos()));
    assert_near(solution.value(), directivity(&feeds, 75.0), 1e-9);
}

/// The subarrays' fields are orthogonal, so the best directivity is the sum of their own.
#[test]
fn a_search_keeps_the_ratios_inside_subarrays() {
    let best = 16.0 / 10.0 + 5.0 / 5.0;
    for method in ["Auto", "TrustRegion"] {
        let fields = format!(
            "{PAIRS}, excitation: Values([(1, 0), (3, 0), (2, 0), (1, 90)]), vary: [Excitations()],
             objective: Maximize(Directivity), search: (method: {method})"
        );
        let solution = solved(&fields, "");
        let feeds = excitations(&solution);
        assert!((feeds[1] / feeds[0] - 3.0).norm() < 1e-9);
        assert!((feeds[3] / feeds[2] - Complex64::new(0.0, 0.5)).norm() < 1e-9);
        assert_near(solution.value(), best, 1e-5);
        assert!(warns(&solution, "ratios are kept"));
        assert!(method != "Auto" || solution.status == Status::Optimal);
    }
}

#[test]
fn a_named_taper_is_averaged_over_subarrays_with_a_warning() {
    let solution = solved(&format!("{PAIRS}, excitation: Binomial"), "");
    assert_near(solution.figures.directivity, 4.0, 1e-9);
    assert!(warns(&solution, "averaged"));
    assert!(solved(PAIRS, "").warnings.is_empty());
}

/// At twice its frequency a half-wave dipole is a full-wave one, of directivity 2.411 (Balanis,
/// Antenna Theory, section 4.5).
#[test]
fn a_dipole_is_longer_in_wavelengths_at_the_top_of_a_band() {
    let worst = |metric: &str| {
        format!("Worst(of: {metric}, over: Band(from_mhz: 199.9999, to_mhz: 200, points: 2))")
    };
    let lone = "frequency_mhz: 100, array: Points([(0, 0, 0)]), element: HalfWaveDipole, errors: (phase_rms_deg: 1e-6)";
    for (metric, expected) in
        [("Directivity", 2.411), ("ExpectedDirectivity", 2.411), ("Q", 1.0), ("Sensitivity", 1.0)]
    {
        let solution = solved(&format!("{lone}, objective: Maximize({})", worst(metric)), "");
        assert_near(solution.value(), expected, 2e-4);
    }
    // Each method finds what it finds for the array stated at that frequency.
    let level = "LevelDb(over: [ThetaCut(from: 0, to: 70)])";
    for (vary, sense, metric) in [
        ("Excitations()", "Minimize", level),
        ("Excitations()", "Maximize", "Directivity"),
        ("Thinning(keep: 4)", "Minimize", level),
        ("Thinning(keep: 4)", "Maximize", "Directivity"),
    ] {
        let best = |scale: f64, metric: &str| {
            let fields = format!(
                "frequency_mhz: 100, array: Linear(count: 6, spacing: {}), element: Dipole(length: {}),
                 vary: [{vary}], objective: {sense}({metric})",
                0.25 * scale,
                0.7 * scale
            );
            solved(&fields, "").value()
        };
        assert_near(best(1.0, &worst(metric)), best(2.0, metric), 1e-3);
    }
}
