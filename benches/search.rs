//! What a search spends besides evaluating designs, and how it speeds up on two threads.
//!
//! Overhead is all that happens between the evaluations of one run: the driver, argmin, the
//! transforms to a point, the penalty, the gate and the multistart.

use beamsmith::internals::time_search;
use beamsmith::{Method, Problem, Result, Study};
use rayon::ThreadPool;

const REPEATS: usize = 9;
const METHODS: [Method; 7] = [
    Method::NelderMead,
    Method::Rosenbrock,
    Method::AdaptiveSimplex,
    Method::CmaEs,
    Method::DifferentialEvolution,
    Method::Bobyqa,
    Method::TrustRegion,
];

/// A symmetric line fitted to a Gaussian beam (Balakrishnan et al. 1979, Table I).
fn gaussian_line(count: usize) -> Result<Problem> {
    Problem::from_ron(&format!(
        "Problem(
            array: Linear(count: {count}, spacing: 0.75),
            symmetry: [Center],
            vary: [Positions(min_spacing: 0.75)],
            objective: Minimize(PatternError(
                target: Gaussian(center: 90, decay: 15),
                over: ThetaCut(from: 0, to: 90),
                scale: Count,
                compare: Field,
            )),
        )"
    ))
}

fn pool(threads: usize) -> ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads start")
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() -> Result<()> {
    let (one, two) = (pool(1), pool(2));
    let six = gaussian_line(6)?;
    println!("| method | ns an evaluation | overhead | ms a start |\n|---|---|---|---|");
    for method in METHODS {
        const STARTS: usize = 32;
        let study = Study::new(&six).method(method).starts(STARTS);
        let runs: Vec<_> =
            (0..REPEATS).map(|_| one.install(|| time_search(&study))).collect::<Result<_>>()?;
        let seconds = median(runs.iter().map(|run| run.seconds).collect());
        let share = median(runs.iter().map(|run| run.evaluating_seconds / run.seconds).collect());
        println!(
            "| {method:?} | {:.0} | {:.0}% | {:.2} |",
            1e9 * share * seconds / runs[0].evaluations as f64,
            100.0 * (1.0 - share),
            1e3 * seconds / STARTS as f64
        );
    }

    let twelve = gaussian_line(12)?;
    for starts in [40, 400] {
        let study = Study::new(&twelve).starts(starts);
        let seconds = |pool: &ThreadPool| pool.install(|| Ok(study.solve()?.search.seconds));
        // In turns, so that a change in the machine's load falls on both.
        let pairs = (0..REPEATS).map(|_| Ok((seconds(&one)?, seconds(&two)?)));
        let (alone, paired): (Vec<f64>, Vec<f64>) = pairs.collect::<Result<_>>()?;
        let (alone, paired) = (median(alone), median(paired));
        let gain = alone / paired;
        println!(
            "{starts} starts: {alone:.3} s on one thread, {paired:.3} s on two: {gain:.2} times"
        );
    }
    Ok(())
}
