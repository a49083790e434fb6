//! The field and the metrics of a solution, and of a design of one's own.

use std::f64::consts::TAU;

use beamsmith::builder::{Conditions, Metric, Region};
use beamsmith::{Complex64, Pattern, Solution};

use super::{analyze, assert_near, problem, solve};

#[test]
fn a_saved_solution_has_the_field_of_its_elements() {
    let solved = solve(
        "array: Linear(count: 6, spacing: 0.4), beam: (theta: 60), vary: [Excitations()],
         objective: Maximize(Directivity)",
    );
    let solution = Solution::from_json(&solved.to_json()).unwrap();
    let (mut antenna, thetas) = (solution.antenna().unwrap(), [0.0, 37.0, 60.0, 141.0]);
    let mut pattern = Pattern::new(thetas.map(|theta| (theta, 0.0)));
    for (theta, sampled) in thetas.into_iter().zip(pattern.sample(&mut antenna).fields()) {
        let terms = solution.design.elements.iter().map(|element| {
            let path = TAU * element.position[2] * f64::to_radians(theta).cos();
            Complex64::from_polar(element.amplitude, element.phase_deg.to_radians() + path)
        });
        let expected: Complex64 = terms.sum();
        assert_near((antenna.field(theta, 0.0) - expected).norm(), 0.0, 1e-9);
        assert_near((sampled - expected).norm(), 0.0, 1e-9);
    }
}

#[test]
fn a_stated_metric_has_the_value_that_the_result_reports() {
    let solution = analyze(
        "array: Linear(count: 9, spacing: 0.5), frequency_mhz: 100, beam: (theta: 70),
         objective: Minimize(SidelobeDb(over: ThetaCut(from: 0, to: 180))),
         constraints: [AtMost(Worst(of: Gain, over: Band(from_mhz: 80, to_mhz: 100)), 20)]",
    );
    let sidelobe = Metric::sidelobe_db(Region::theta_cut(0.0, 180.0));
    assert_eq!(solution.measure(sidelobe).unwrap(), solution.value());
    // Under `AtMost` the worst gain is the highest, which is N at half a wave.
    let highest = solution.measure(Metric::worst(Metric::gain(), Conditions::band(80.0, 100.0)));
    assert_eq!(highest.unwrap(), solution.constraints[0].value);
    assert_near(solution.constraints[0].value, 9.0, 1e-6);
}

#[test]
fn wires_are_measured_under_the_model_that_the_result_reports() {
    let solution = analyze(
        "array: Linear(count: 3, spacing: 0.2, axis: X), element: Dipole(length: 0.47, diameter: 0.005),
         coupling: InducedEmf, driven: [2], objective: Minimize(Swr(ohms: 75))",
    );
    assert_eq!(solution.measure(Metric::swr().ohms(75.0)).unwrap(), solution.value());
    assert_near(solution.measure(Metric::gain_dbi()).unwrap(), solution.figures.gain_dbi, 1e-12);
}

#[test]
fn a_design_of_ones_own_is_measured_or_refused() {
    let problem = problem("array: Linear(count: 2, spacing: 0.5)");
    let mut design = problem.starting_design().unwrap();
    design.positions = vec![[0.0; 3], [0.0, 0.0, 0.25]];
    // A broadside pair has D = 2 / (1 + sin kd / kd).
    let expected = 2.0 / (1.0 + 4.0 / TAU);
    assert_near(problem.measure(&design, Metric::directivity()).unwrap(), expected, 1e-9);
    let mut metric = problem.built_in(Metric::directivity()).unwrap();
    assert_near(metric.value(&mut problem.antenna(&design).unwrap()), expected, 1e-9);
    assert_eq!(problem.measure(&design, Metric::swr()).unwrap_err().field_path(), Some("metric"));

    let mut wrong = [design.clone(), design.clone(), design];
    wrong[0].weights.pop();
    wrong[1].positions[0][0] = f64::NAN;
    wrong[2].beam = [0.0; 3];
    assert!(wrong.iter().all(|design| problem.antenna(design).is_err()));
}
