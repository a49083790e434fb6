//! Seeds, threads, limits and mixed problems.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use beamsmith::{Status, Study};

use super::problem;

fn line() -> Study {
    Study::new(&problem(
        "array: Linear(count: 60, spacing: 0.5), vary: [Thinning(keep: 48)],
         objective: Minimize(SidelobeDb(over: ThetaCut(from: 0, to: 180)))",
    ))
}

#[test]
fn one_seed_gives_one_design_on_any_number_of_threads() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| line().seed(5).starts(4).max_evaluations(8000).solve().unwrap())
    });
    assert_eq!((one.design, one.search.evaluations), (three.design, three.search.evaluations));
}

#[test]
fn the_evaluations_never_pass_their_limit() {
    for limit in [1, 2, 3, 17, 100, 1001] {
        assert!(line().max_evaluations(limit).solve().unwrap().search.evaluations <= limit);
    }
}

#[test]
fn a_target_ends_the_search_in_its_first_start() {
    let solution = line().stop_at(-16.0).solve().unwrap();
    assert!(solution.value() <= -16.0 && solution.search.starts == 1);
}

#[test]
fn a_cancelled_search_returns_a_legal_design() {
    let solution = line().cancel_on(Arc::new(AtomicBool::new(true))).solve().unwrap();
    let on = solution.design.elements.iter().filter(|element| element.amplitude > 0.0);
    assert_eq!((solution.status, on.count()), (Status::Interrupted, 48));
}

#[test]
fn free_amplitudes_beside_phase_bits_reach_the_level_of_dolph() {
    let mixed = problem(
        "array: Linear(count: 8, spacing: 0.5), vary: [Phases(bits: 2), Amplitudes(min: 0, max: 1)],
         objective: Minimize(LevelDb(over: [ThetaCut(from: 0, to: 70), ThetaCut(from: 110, to: 180)]))",
    );
    let edge = std::f64::consts::FRAC_PI_2 * 70_f64.to_radians().cos();
    let chebyshev_db = -20.0 * (7.0 * edge.cos().recip().acosh()).cosh().log10();
    let found = Study::new(&mixed).warm_start(false).starts(1).solve().unwrap().value();
    assert!((found - chebyshev_db).abs() < 1e-3, "{found} against {chebyshev_db}");
}
