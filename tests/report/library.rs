//! Reports, export, tolerance studies and progress, through the public API.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use beamsmith::builder::Errors;
use beamsmith::{ErrorKind, Problem, Progress, Report, Solution, Status, Study, ToleranceStudy};

use super::{LINE, Solved, run};

const RING: &str = "array: Circular(count: 6, radius: 0.4), vary: [Phases()],
    objective: Maximize(Directivity), sweep: (of: Radius, from: 0.3, to: 0.5, points: 3)";
const ERRORS: &str = "array: Linear(count: 8, spacing: 0.5), errors: (phase_rms_deg: 5)";
const DIPOLE: &str = "array: Wires([(position: (0, 0, 0), length: 0.48, diameter: 0.002)])";

fn problem(fields: &str) -> Problem {
    Problem::from_ron(&format!("Problem({fields})")).unwrap()
}

/// A callback, and the calls that it has had.
fn recorder() -> (impl Fn(Progress) + Send + Sync, Arc<Mutex<Vec<Progress>>>) {
    let calls = Arc::new(Mutex::new(Vec::new()));
    let shared = Arc::clone(&calls);
    (move |progress| shared.lock().unwrap().push(progress), calls)
}

#[track_caller]
fn assert_counts(calls: &Mutex<Vec<Progress>>, steps: usize, total: Option<usize>) {
    let counts: Vec<_> = calls.lock().unwrap().iter().map(|call| (call.done, call.total)).collect();
    assert_eq!(counts, (0..=steps).map(|done| (done, total)).collect::<Vec<_>>());
}

#[test]
fn a_solutions_report_is_what_the_command_prints_and_writes() {
    let solved = Solved::new(LINE);
    let solution = Solution::from_json(&solved.text("result.json")).unwrap();
    let report = Report::from(&solution);
    assert_eq!(report.text(), solved.summary);
    assert!(report.colour(true).text().contains('\x1b'));
    assert_eq!(report.html().unwrap(), solved.text("report.html"));
    for (name, bytes) in report.files().unwrap() {
        assert!(bytes == solved.text(&name).as_bytes(), "{name}");
    }
    let nested = solved.folder.path().join("a/b");
    report.png(true).write(&nested).unwrap();
    assert!(fs::read(nested.join("polar.png")).unwrap().starts_with(b"\x89PNG"));
    assert_eq!(report.write(nested.join("polar.png")).unwrap_err().kind(), ErrorKind::Output);
}

#[test]
fn sweeps_and_tolerance_studies_are_reported_as_by_the_command() {
    let solved = Solved::new(&format!("{ERRORS}, sweep: (of: Count, from: 2, to: 4, points: 3)"));
    let here = solved.folder.path();
    let problem = Problem::load(here.join("problem.ron")).unwrap();
    let sweep = Study::new(&problem).sweep().unwrap();
    let tolerance = ToleranceStudy::new(&problem.analyze().unwrap()).run().unwrap();
    for (command, report, json) in [
        ("sweep", Report::from(&sweep), sweep.to_json()),
        ("tolerance", Report::from(&tolerance), tolerance.to_json()),
    ] {
        assert_eq!(run(here, &[command, "problem.ron", "--out", "."]), report.text());
        assert_eq!(solved.text(&format!("{command}.json")), json + "\n");
        assert_eq!(solved.text(&format!("{command}.html")), report.html().unwrap());
    }
}

/// A phase error of σ radians leaves `e^(-σ²)` of the power coherent, and scatters the rest.
#[test]
fn a_tolerance_study_draws_the_errors_that_it_is_given() {
    let study = ToleranceStudy::new(&problem(LINE).analyze().unwrap()).copies(400);
    assert!(study.run().unwrap_err().message().contains("how large the errors are"));
    assert!(study.clone().errors(Errors::new().phase_rms_deg(-1.0)).run().is_err());
    let tolerance = study.errors(Errors::new().phase_rms_deg(30.0)).run().unwrap();
    let coherent = (-30_f64.to_radians().powi(2)).exp();
    let expected_db = 10.0 * (coherent + (1.0 - coherent) / 8.0).log10();
    let on_beam = &tolerance.expectations[0];
    assert!((on_beam.sample_db - expected_db).abs() < 4.0 * on_beam.standard_error_db);
    assert!(on_beam.standard_error_db < 0.05);
}

#[test]
fn only_wires_are_exported_and_as_by_the_command() {
    let solved = Solved::new(DIPOLE);
    let export = Solution::from_json(&solved.text("result.json")).unwrap().export().unwrap();
    let here = solved.folder.path();
    assert_eq!(export.nec_deck, run(here, &["export", "."]));
    assert_eq!(export.cutting_list, run(here, &["export", ".", "--cutting-list"]));
    let refusal = problem(LINE).analyze().unwrap().export().unwrap_err();
    assert!(refusal.message().contains("only coupled dipoles and wires"));
}

#[test]
fn progress_counts_the_starts_and_keeps_the_best_value() {
    let (callback, calls) = recorder();
    let study = Study::new(&problem(RING)).starts(5);
    let solution = study.clone().on_progress(callback).solve().unwrap();
    assert_eq!(solution.value(), study.solve().unwrap().value());
    assert_counts(&calls, 5, Some(5));
    let best: Vec<_> = calls.lock().unwrap().iter().map(|call| call.best).collect();
    assert!(best[0].is_none() && best.is_sorted());
    assert!((best[5].unwrap() - solution.value()).abs() < 1e-6);
}

#[test]
fn progress_counts_points_methods_and_copies_and_not_their_starts() {
    let study = Study::new(&problem(RING)).starts(2).max_evaluations(200);
    let (callback, calls) = recorder();
    study.clone().on_progress(callback).sweep().unwrap();
    assert_counts(&calls, 3, Some(3));

    let (callback, calls) = recorder();
    let comparison = study.on_progress(callback).compare().unwrap();
    assert!(comparison.complete && comparison.methods.len() > 5);
    assert_counts(&calls, comparison.methods.len(), None);

    let (callback, calls) = recorder();
    let solution = problem(ERRORS).analyze().unwrap();
    ToleranceStudy::new(&solution).copies(40).on_progress(callback).run().unwrap();
    assert_counts(&calls, 40, Some(40));
}

/// A flag, and a callback that sets it after the first step.
fn canceller() -> (Arc<AtomicBool>, impl Fn(Progress) + Send + Sync) {
    let flag = Arc::new(AtomicBool::new(false));
    (Arc::clone(&flag), move |progress: Progress| flag.store(progress.done > 0, Ordering::Relaxed))
}

#[test]
fn a_study_that_its_callback_cancels_says_that_it_was_stopped() {
    let study = |starts| {
        let (flag, callback) = canceller();
        Study::new(&problem(RING)).starts(starts).cancel_on(flag).on_progress(callback)
    };
    assert_eq!(study(10_000).solve().unwrap().status, Status::Interrupted);
    let (sweep, comparison) = (study(1).sweep().unwrap(), study(1).compare().unwrap());
    assert_eq!((sweep.points.len(), comparison.methods.len()), (1, 1));

    let (flag, callback) = canceller();
    let copies = ToleranceStudy::new(&problem(ERRORS).analyze().unwrap()).copies(100_000);
    let tolerance = copies.clone().cancel_on(flag).on_progress(callback).run().unwrap();
    let late = copies.time_limit(Duration::ZERO).run().unwrap();
    assert!(tolerance.copies < 100_000 && late.copies == 0);
    for report in [Report::from(&sweep), (&comparison).into(), (&tolerance).into(), (&late).into()]
    {
        assert!(report.text().lines().next().unwrap().ends_with("; interrupted"));
        assert!(report.files().unwrap().len() > 1);
    }
}

#[test]
fn a_point_that_runs_out_of_time_says_so() {
    let sweep = Study::new(&problem(RING)).time_limit(Duration::ZERO).sweep().unwrap();
    let says_so = |warnings: &[String]| warnings.iter().any(|text| text.contains("time limit"));
    assert!(sweep.complete && sweep.points.iter().all(|point| says_so(&point.warnings)));
}
