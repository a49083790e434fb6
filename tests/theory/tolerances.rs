//! Random copies against the formulas.

use std::f64::consts::TAU;

use super::{assert_near, assert_refused, folder_with, paper, problem, succeed};

fn ratio(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

/// Gilbert and Morgan: the expected pattern is the nominal one times `exp(-k²σ²/3)`, over a
/// background of `(1 + ε² - exp(-k²σ²/3)) Σ|a|²`.
#[test]
fn the_mean_of_the_copies_is_the_expected_pattern() {
    let line = problem(
        "array: Linear(count: 10, spacing: 0.5), errors: (excitation_rms: 0.1, position_rms: 0.03)",
    );
    let spread = line.analyze().unwrap().tolerance(3000, 1).unwrap();
    let coherent = (-(TAU * 0.03).powi(2) / 3.0).exp();
    let background = (1.01 - coherent) / 10.0;
    for point in &spread.pattern {
        let expected = coherent * ratio(point.nominal_db) + background;
        assert_near(ratio(point.background_db.unwrap()), background, 1e-12);
        assert_near(ratio(point.expected_db.unwrap()), expected, 1e-12);
        assert_near(ratio(point.mean_db), expected, 0.08 * expected);
        assert!(point.p5_db < point.mean_db && point.mean_db < point.p95_db);
    }
    // In a null the power is exponential, with its 95th percentile at ln 20 times its mean.
    assert_near(ratio(spread.pattern[0].p95_db) / background, 20f64.ln(), 0.3);
}

#[test]
fn expectations_agree_with_the_copies_within_their_standard_errors() {
    let every_kind = problem(
        "array: Circular(count: 8, radius: 0.6), element: ShortDipole,
         noise: [Uniform(level: 1), Point(theta: 90, phi: 100, level: 5)],
         errors: (amplitude_rms: 0.1, phase_rms_deg: 8, position_rms: 0.02, failure_rate: 0.05, correlation_distance: 0.6),
         vary: [Excitations()], objective: Maximize(ExpectedSnr), constraints: [Null(phi: 150)]",
    );
    for (problem, count) in [(every_kind, 4), (paper("cheng-errors"), 2)] {
        let solution = problem.solve().unwrap();
        let spread = solution.tolerance(1500, 2).unwrap();
        assert_eq!((spread.expectations.len(), spread.share_met), (count, None));
        for mean in &spread.expectations {
            assert!(mean.standard_error_db < 0.2);
            assert_near(mean.sample_db, mean.analytic_db.unwrap(), 4.0 * mean.standard_error_db);
        }
        // A copy is measured as it is, not under the errors a second time.
        assert!(spread.objective.unwrap().nominal > solution.value());
    }
}

/// A half-wave line's directivity is its number of live elements, which is binomial.
#[test]
fn the_share_that_survives_failures_is_binomial() {
    let line = problem(
        "array: Linear(count: 4, spacing: 0.5), errors: (failure_rate: 0.4), constraints: [AtLeast(Directivity, 2.5)]",
    );
    let spread = line.analyze().unwrap().tolerance(2000, 3).unwrap();
    assert_near(spread.share_met.unwrap(), 0.6f64.powi(4) + 4.0 * 0.6f64.powi(3) * 0.4, 0.04);
    let directivity = &spread.constraints[0];
    assert_near(directivity.count as f64 / 2000.0, 1.0 - 0.4f64.powi(4), 0.015);
    assert_near(directivity.p5, 1.0, 1e-9);
    assert_near(directivity.p95, 4.0, 1e-9);
    assert!(spread.warnings.iter().any(|warning| warning.contains("every fed element has failed")));
}

#[test]
fn coupled_dipoles_spread_in_proportion_to_small_position_errors() {
    let width = |rms: f64| {
        let yagi = problem(&format!(
            "array: Linear(count: 3, spacing: 0.2, axis: X), element: HalfWaveDipole, coupling: InducedEmf,
             driven: [2], loads: [0, 0, -80], errors: (position_rms: {rms})"
        ));
        let solution = yagi.analyze().unwrap();
        let spread = solution.tolerance(100, 4).unwrap();
        assert!(spread.expectations.iter().all(|mean| mean.analytic_db.is_none()));
        let gain = spread.figures.iter().find(|figure| figure.key == "gain_dbi").unwrap();
        assert_eq!(gain.count, 100);
        assert_near(gain.nominal, solution.figures.gain_dbi, 1e-9);
        gain.p95 - gain.p5
    };
    assert_near(width(2e-4) / width(1e-4), 2.0, 0.02);
}

#[test]
fn the_command_gives_one_result_on_any_threads_and_from_a_saved_design() {
    let folder = folder_with(
        "array: Linear(count: 8, spacing: 0.4), vary: [Excitations()], objective: Maximize(Directivity), errors: (phase_rms_deg: 20)",
    );
    let here = folder.path();
    let run = |arguments: &str| {
        succeed(here, &format!("tolerance {arguments} --copies 100 --phase-rms-deg 5 --json"))
    };
    let first = run("p.ron --threads 1 --out spread");
    assert!(first.contains("\"phase_rms_deg\": 5.0"));
    assert!(run("p.ron --threads 3") == first && run("p.ron --seed 1") != first);
    std::fs::write(here.join("saved.json"), succeed(here, "solve p.ron --json")).unwrap();
    let figures =
        |text: &str| serde_json::from_str::<serde_json::Value>(text).unwrap()["figures"].clone();
    assert_eq!(figures(&run("saved.json")), figures(&first));
    let copies = std::fs::read_to_string(here.join("spread/tolerance-copies.csv")).unwrap();
    assert_eq!(copies.lines().count(), 101);
    for file in [
        "tolerance.json",
        "tolerance.csv",
        "tolerance.html",
        "tolerance-pattern.svg",
        "tolerance-objective.svg",
    ] {
        assert!(here.join("spread").join(file).is_file(), "{file}");
    }
    assert_refused(here, "tolerance p.ron --phase-rms-deg 0", "how large the errors are");
    assert_refused(here, "tolerance p.ron --failure-rate 2", "from 0 to 0.999");
    assert_refused(here, "tolerance p.ron --copies 4000000000", "cannot have 4000000000 copies");
}
