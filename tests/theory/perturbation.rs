//! Cheng's spacing and phase perturbation.

use beamsmith::{Method, Problem, Study};

use super::{assert_near, paper, problem};

const DIRECTIVITY: &str = "objective: Maximize(Directivity)";

fn variants() -> [Problem; 6] {
    [
        "array: Circular(count: 9, radius: 0.3), element: ShortDipole, vary: [Phases()]",
        "array: Linear(count: 7, spacing: 0.2), beam: (theta: 0), symmetry: [Center], vary: [Phases()]",
        "array: Linear(count: 6, spacing: 0.6), vary: [Positions(min_spacing: 0.4, aperture: 3)]",
        "array: Linear(count: 5, spacing: 0.4, axis: X), vary: [Positions(min_spacing: 0.3, max_aperture: 1.5), Excitations()]",
        "array: Linear(count: 4, spacing: 0.4), beam: (theta: 0), vary: [Positions(min_spacing: 0.3, max_spacing: 0.5), Phases(), Amplitudes(min: 0.8, max: 1)]",
        "array: Rectangular(count: (3, 2), spacing: (0.5, 0.5)), element: Cosine(exponent: 1), beam: (theta: 20), vary: [Spacing(min: 0.3, max: 1)]",
    ]
    .map(|fields| problem(&format!("{fields}, {DIRECTIVITY}")))
}

fn perturbed(problem: &Problem) -> Study {
    Study::new(problem).method(Method::Perturbation)
}

#[test]
fn no_step_makes_the_design_worse() {
    for problem in variants() {
        let start = problem.analyze().unwrap().value();
        let mut before = start;
        for evaluations in 1..14 {
            let value =
                perturbed(&problem).starts(1).max_evaluations(evaluations).solve().unwrap().value();
            assert!(value >= before * (1.0 - 1e-12), "{value} after {before}");
            before = value;
        }
        assert!(before > start * 1.001);
    }
}

#[test]
fn it_ends_at_the_optimum_that_the_trust_region_finds() {
    for problem in variants() {
        let best =
            Study::new(&problem).method(Method::TrustRegion).starts(4).solve().unwrap().value();
        assert_near(perturbed(&problem).starts(4).solve().unwrap().value(), best, 1e-6 * best);
    }
}

#[test]
fn it_keeps_to_the_limits_of_what_varies() {
    let solution = perturbed(&variants()[2]).starts(3).solve().unwrap();
    let z: Vec<f64> = solution.design.elements.iter().map(|element| element.position[2]).collect();
    assert_near(z[5] - z[0], 3.0, 1e-9);
    assert!(z.windows(2).all(|pair| pair[1] - pair[0] >= 0.4 - 1e-9));
    assert!(solution.design.elements.iter().all(|element| element.amplitude == 1.0));
}

/// The best values known, found independently.
#[test]
fn further_starts_find_the_best_optimum_on_any_seed() {
    for seed in 0..4 {
        let best =
            |name: &str| Study::new(&paper(name)).seed(seed).starts(8).solve().unwrap().value();
        assert!(best("cheng-ring-phases") >= 16.0709);
        assert!(best("cheng-table-1-spacings") >= 43.4693);
    }
}

#[test]
fn it_says_why_it_does_not_apply() {
    let cases = [
        (format!("vary: [Excitations()], {DIRECTIVITY}"), "`Positions`, `Spacing` or `Phases`"),
        (format!("vary: [Phases(bits: 3)], {DIRECTIVITY}"), "stepped"),
        (format!("vary: [Phases()], {DIRECTIVITY}, constraints: [AtMost(Q, 2)]"), "`constraints`"),
        (format!("vary: [Positions(within: Sphere(radius: 1))], {DIRECTIVITY}"), "`within`"),
        (
            format!(
                "element: HalfWaveDipole, coupling: InducedEmf, vary: [Phases()], {DIRECTIVITY}"
            ),
            "coupled",
        ),
        ("vary: [Phases()], objective: Minimize(Q)".to_owned(), "directivity, gain or SNR"),
    ];
    for (fields, why) in cases {
        let problem = problem(&format!("array: Linear(count: 4, spacing: 0.4, axis: X), {fields}"));
        let error = perturbed(&problem).solve().unwrap_err();
        assert!(error.message().contains(why), "{error}");
    }
}
