//! Whole searches, on problems whose answers are published or have a closed form.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::drivers::*;
use super::program::{ConstraintKind::*, FEASIBLE};
use super::testing::{TestProgram, assert_near, hock_schittkowski_71, valley};
use super::*;

fn strategies() -> Vec<Strategy> {
    let drivers =
        [NELDER_MEAD, ROSENBROCK, ADAPTIVE_SIMPLEX, CMA_ES, DIFFERENTIAL_EVOLUTION, BOBYQA];
    let drivers = drivers.map(|driver| Strategy::Driver(Arc::new(driver)));
    drivers.into_iter().chain([Strategy::TrustRegion]).collect()
}

fn starts(count: usize) -> Settings {
    Settings { starts: Some(count), ..Settings::default() }
}

/// Checks the best of two starts of every strategy.
fn each_strategy(program: &TestProgram, check: impl Fn(&Start) -> bool) {
    for strategy in strategies() {
        let best = run(program, &strategy, &starts(2), &Control::default()).best;
        assert!(check(&best), "{}: {best:?}", strategy.name(program));
    }
}

/// Rastrigin's function: a minimum near each point of the integer lattice, and 0 at the origin.
fn rastrigin(n: usize) -> TestProgram {
    let term = |x: &f64| x * x + 10.0 * (1.0 - (std::f64::consts::TAU * x).cos());
    TestProgram::new(n, move |x| vec![x.iter().map(term).sum()])
}

fn on_threads(
    threads: usize,
    program: &TestProgram,
    settings: &Settings,
    control: &Control,
) -> MultistartResult {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    pool.install(|| run(program, &Strategy::Auto, settings, control))
}

#[test]
fn every_strategy_follows_rosenbrocks_valley() {
    each_strategy(&TestProgram::new(3, valley).in_norm(2.0), |best| best.cost < 1e-4);
}

#[test]
fn every_strategy_solves_a_single_variable() {
    let program = TestProgram::new(1, |x| vec![(x[0] - 0.3).cosh()]);
    each_strategy(&program, |best| (best.point[0] - 0.3).abs() < 1e-5);
}

#[test]
fn every_strategy_meets_an_inequality_and_an_equality() {
    // Bracken and McCormick's problem, number 14 of Hock and Schittkowski (1981).
    let program = TestProgram::new(2, |x| {
        let cost = (x[0] - 2.0).powi(2) + (x[1] - 1.0).powi(2);
        vec![cost, x[0] * x[0] / 4.0 + x[1] * x[1] - 1.0, x[0] - 2.0 * x[1] + 1.0]
    });
    let least = 9.0 - 2.875 * 7.0_f64.sqrt();
    each_strategy(&program.subject_to(&[AtMost, Equal]), |best| {
        best.violation <= FEASIBLE && (best.cost - least).abs() < 1e-5
    });
}

#[test]
fn conflicting_constraints_give_the_least_violating_point() {
    let program = TestProgram::new(2, |x| vec![x[0] + x[1] * x[1], x[0] + 1.0, 1.0 - x[0]]);
    each_strategy(&program.subject_to(&[AtMost; 2]), |best| {
        !best.is_feasible() && best.violation < 1.0 + 1e-4
    });
}

#[test]
fn singular_regions_never_end_a_search() {
    let program = TestProgram::new(2, |x| match x[0] {
        ..0.0 => vec![f64::NAN],
        2.0.. => vec![f64::NEG_INFINITY],
        _ => vec![1.0 + (x[0] - 0.2).powi(2) + x[1] * x[1]],
    });
    each_strategy(&program.within(-1.0, 3.0), |best| (best.cost - 1.0).abs() < 1e-8);
}

#[test]
fn flat_singular_and_empty_programs_end() {
    each_strategy(&TestProgram::new(2, |_| vec![0.0]), |best| best.cost == 0.0);
    each_strategy(&TestProgram::new(2, |_| vec![f64::NAN]), |best| best.cost == f64::INFINITY);
    each_strategy(&TestProgram::new(0, |_| vec![3.0]), |best| best.cost == 3.0);
}

#[test]
fn auto_solves_constrained_problems_smooth_or_not() {
    for is_smooth in [true, false] {
        let (mut program, least) = hock_schittkowski_71();
        program.properties.is_smooth = is_smooth;
        let outcome = run(&program, &Strategy::Auto, &starts(4), &Control::default());
        assert!(outcome.best.is_feasible());
        assert_near(&[outcome.best.cost], &[least], 1e-4);
    }
}

#[test]
fn a_warm_start_is_the_first_point_evaluated() {
    let mut program = rastrigin(2);
    program.properties.warm_starts = vec![vec![0.25, 3.0]];
    let settings = Settings { max_evaluations: Some(1), ..Settings::default() };
    for strategy in strategies() {
        assert_eq!(
            run(&program, &strategy, &settings, &Control::default()).best.point,
            [0.25, 3.0]
        );
    }
}

#[test]
fn one_seed_gives_one_result_on_any_number_of_threads() {
    let program = rastrigin(4);
    for (settings, stop) in [
        (Settings::default(), Stop::Settled),
        (starts(7), Stop::AllStarts),
        (Settings { max_evaluations: Some(900), ..Settings::default() }, Stop::Budget),
        (Settings { stop_at: Some(2.5), ..starts(500) }, Stop::Target),
    ] {
        let alone = on_threads(1, &program, &settings, &Control::default());
        assert_eq!(alone.stop, stop);
        assert_eq!(on_threads(5, &program, &settings, &Control::default()), alone);
        let reseeded = Settings { seed: 1, ..settings };
        assert_ne!(on_threads(1, &program, &reseeded, &Control::default()), alone);
    }
}

#[test]
fn max_evaluations_is_never_exceeded() {
    for strategy in strategies() {
        for (starts, limit) in [(None, 777), (Some(5), 103), (Some(9), 4)] {
            let program = rastrigin(5);
            let settings = Settings { starts, max_evaluations: Some(limit), ..Settings::default() };
            let outcome = run(&program, &strategy, &settings, &Control::default());
            assert_eq!(outcome.evaluations, program.calls.load(Relaxed));
            assert!((limit / 2..=limit).contains(&outcome.evaluations));
        }
    }
}

#[test]
fn merged_shards_equal_one_run_and_evaluate_nothing() {
    let program = rastrigin(3);
    for settings in [starts(8), Settings { max_evaluations: Some(400), ..starts(8) }] {
        let whole = on_threads(2, &program, &settings, &Control::default());
        let shard = |i| Settings { shard: Some((i, 3)), ..settings.clone() };
        let shards = (0..3).map(|i| on_threads(2, &program, &shard(i), &Control::default()));
        let control =
            Control { finished: shards.flat_map(|s| s.starts).collect(), ..Control::default() };
        let calls = program.calls.load(Relaxed);
        assert_eq!(on_threads(2, &program, &settings, &control), whole);
        assert_eq!(program.calls.load(Relaxed), calls);
    }
}

#[test]
fn a_resumed_search_equals_an_unbroken_one() {
    let (program, settings) = (rastrigin(4), Settings::default());
    let saved = Arc::new(Mutex::new(Vec::new()));
    let mut control = Control::default();
    let (cancel, log) = (control.cancel.clone(), saved.clone());
    control.on_start = Some(Box::new(move |start| {
        let mut log = log.lock().unwrap();
        log.push(start.clone());
        cancel.store(log.len() >= 2, Relaxed);
    }));
    assert_eq!(on_threads(2, &program, &settings, &control).stop, Stop::Cancelled);
    let resumed = Control { finished: saved.lock().unwrap().clone(), ..Control::default() };
    let unbroken = on_threads(1, &program, &settings, &Control::default());
    assert_eq!(on_threads(3, &program, &settings, &resumed), unbroken);
}

#[test]
fn a_search_stopped_at_once_still_returns_an_evaluated_point() {
    let program = TestProgram::new(1, |x| vec![x[0].exp()]);
    let cancelled = Control { cancel: Arc::new(true.into()), ..Control::default() };
    let late = Control { deadline: Some(Instant::now()), ..Control::default() };
    for (control, stop) in [(cancelled, Stop::Cancelled), (late, Stop::TimeLimit)] {
        for strategy in strategies() {
            let outcome = run(&program, &strategy, &Settings::default(), &control);
            assert_eq!((outcome.stop, outcome.evaluations, outcome.starts.len()), (stop, 1, 0));
            assert_eq!(outcome.best.cost, outcome.best.point[0].exp());
        }
    }
}

#[test]
fn a_users_driver_may_misbehave() {
    struct Careless;
    impl Driver for Careless {
        fn name(&self) -> &str {
            "Careless"
        }

        fn minimize(&self, cost: &mut Cost<'_>, _: &[f64], _: f64, _: u64) {
            cost.evaluate(&[0.0, 0.0]);
            while !cost.should_stop() {
                assert_eq!(cost.evaluate(&[1.0]), f64::INFINITY);
                assert_eq!(cost.evaluate(&[f64::NAN, 1.0]), f64::INFINITY);
            }
        }
    }
    let strategy = Strategy::Driver(Arc::new(Careless));
    assert_eq!(run(&rastrigin(2), &strategy, &starts(1), &Control::default()).best.cost, 0.0);
}
