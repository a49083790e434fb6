//! Every method keeps to the steps.

use beamsmith::{Method, Solution, Study};

use super::{excitations, problem};

const LEVEL: &str = "objective: Minimize(LevelDb(over: [ThetaCut(from: 0, to: 50)]))";

fn by_every_method(fields: &str) -> impl Iterator<Item = Solution> + use<> {
    let study = Study::new(&problem(fields)).max_evaluations(600);
    let methods = [
        Method::Auto,
        Method::Tabu,
        Method::NelderMead,
        Method::Rosenbrock,
        Method::AdaptiveSimplex,
        Method::CmaEs,
        Method::DifferentialEvolution,
        Method::Bobyqa,
    ];
    methods.into_iter().map(move |method| {
        let solution = study.clone().method(method).solve().unwrap();
        assert!(solution.search.evaluations <= 600 && solution.value().is_finite(), "{method:?}");
        solution
    })
}

fn count_on(solution: &Solution) -> usize {
    solution.design.elements.iter().filter(|element| element.amplitude > 0.0).count()
}

fn is_whole(number: f64) -> bool {
    (number - number.round()).abs() < 1e-9
}

#[test]
fn a_panel_with_classes_of_three_sizes_keeps_its_count() {
    for keep in [1, 11, 18, 25] {
        let fields = format!(
            "array: Rectangular(count: (5, 5), spacing: (0.5, 0.5)), beam: (theta: 0),
             symmetry: [Plane(X), Plane(Y)], vary: [Thinning(keep: {keep})],
             objective: Maximize(Directivity)"
        );
        for solution in by_every_method(&fields) {
            let feeds = excitations(&solution);
            assert_eq!(count_on(&solution), keep);
            assert!((0..25).all(|n| feeds[n] == feeds[24 - n] && is_whole(feeds[n].norm())));
        }
    }
}

#[test]
fn subarrays_switch_and_step_together() {
    let fields = format!(
        "array: Linear(count: 12, spacing: 0.5), beam: (theta: 75), failed: [12],
         subarrays: [[1, 2, 3], [4, 5], [6, 7]],
         vary: [Thinning(keep: 8), Phases(bits: 3), Amplitudes(min: 0.3, max: 2, step_db: 1.5)], {LEVEL}"
    );
    for solution in by_every_method(&fields) {
        let feeds = excitations(&solution);
        assert_eq!((count_on(&solution), feeds[11].norm()), (8, 0.0));
        assert!([0, 1, 3, 5].iter().all(|&n| (feeds[n] - feeds[n + 1]).norm() < 1e-9));
        for element in solution.design.elements.iter().filter(|element| element.amplitude > 0.0) {
            assert!(is_whole(element.phase_deg / 45.0));
            assert!(is_whole(20.0 * (element.amplitude / 2.0).log10() / 1.5));
            assert!((0.3..=2.0 + 1e-9).contains(&element.amplitude));
        }
    }
}

#[test]
fn phases_stay_on_their_steps_while_the_elements_move() {
    let fields = format!(
        "array: Linear(count: 7, spacing: 0.5), beam: (theta: 80), symmetry: [Center],
         vary: [Phases(bits: 4), Positions(min_spacing: 0.4, max_spacing: 0.7)], {LEVEL}"
    );
    for solution in by_every_method(&fields) {
        let (feeds, elements) = (excitations(&solution), &solution.design.elements);
        assert!(elements.iter().all(|element| is_whole(element.phase_deg / 22.5)));
        assert!((0..7).all(|n| (feeds[n] - feeds[6 - n].conj()).norm() < 1e-9));
        let mut gaps = elements.windows(2).map(|pair| pair[1].position[2] - pair[0].position[2]);
        assert!(gaps.all(|gap| (0.4 - 1e-9..=0.7 + 1e-9).contains(&gap)));
    }
}

#[test]
fn coupled_dipoles_keep_their_count() {
    let fields = "array: Circular(count: 8, radius: 0.6), element: HalfWaveDipole,
        coupling: InducedEmf, vary: [Thinning(keep: 5), Phases(bits: 2)], objective: Maximize(Gain)";
    assert!(by_every_method(fields).all(|solution| count_on(&solution) == 5));
}

#[test]
fn a_count_that_the_classes_cannot_make_is_refused_with_the_nearest() {
    let refusal = |fields: &str| {
        let fields = format!("array: Linear(count: 10, spacing: 0.5), {fields}, {LEVEL}");
        problem(&fields).solve().unwrap_err().to_string()
    };
    assert!(refusal("symmetry: [Center], vary: [Thinning(keep: 7)]").contains("keep 6 or 8"));
    assert!(refusal("failed: [1, 2], vary: [Thinning(keep: 9)]").contains("keep at most 8"));
}

#[test]
fn a_transform_and_its_inverse_give_back_a_stepped_design() {
    let problem = problem(&format!(
        "array: Linear(count: 9, spacing: 0.5), beam: (theta: 70),
         vary: [Thinning(keep: 6), Phases(bits: 3), Amplitudes(min: 0.1, step_db: 2)], {LEVEL}"
    ));
    let found = Study::new(&problem).max_evaluations(500).solve().unwrap().to_design().unwrap();
    let mut rebuilt = problem.starting_design().unwrap();
    for transform in problem.transforms().unwrap() {
        let mut free = vec![0.0; transform.dimension()];
        transform.invert(&found, &mut free);
        transform.apply(&free, &mut rebuilt);
    }
    assert!(found.weights.iter().zip(&rebuilt.weights).all(|(a, b)| (a - b).norm() < 1e-9));
}
