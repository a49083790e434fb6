//! What a search spends besides evaluating designs, and how it speeds up on two threads.
//!
//! Overhead is all that happens between the evaluations of one run: the driver, argmin, the
//! transforms to a point, the penalty, the gate and the multistart.

use beamsmith::internals::time_search;
use beamsmith::{Method, Problem, Result, Study};
use rayon::ThreadPool;

const REPEATS: usize = 9;
const POSITIONS: &str = "Positions(min_spacing: 0.75)";
const CURRENTS_TOO: &str = "Positions(min_spacing: 0.75), Amplitudes(min: 0.7, max: 1.3)";
const METHODS: [Method; 7] = [
    Method::NelderMead,
    Method::Rosenbrock,
    Method::AdaptiveSimplex,
    Method::CmaEs,
    Method::DifferentialEvolution,
    Method::Bobyqa,
    Method::TrustRegion,
];

/// A symmetric line fitted to a Gaussian beam (Balakrishnan et al. 1979, Tables I and II).
fn gaussian_line(count: usize, vary: &str) -> Result<Problem> {
    Problem::from_ron(&format!(
        "Problem(
            array: Linear(count: {count}, spacing: 0.75),
            symmetry: [Center],
            vary: [{vary}],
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
    let (one, another, two) = (pool(1), pool(1), pool(2));
    let problems = [gaussian_line(6, POSITIONS)?, gaussian_line(6, CURRENTS_TOO)?];
    println!("The overhead, and the time of a start, on six elements:\n");
    println!("| method | positions | positions and currents |\n|---|---|---|");
    for method in METHODS {
        const STARTS: usize = 16;
        print!("| {method:?} |");
        for problem in &problems {
            let study = Study::new(problem).method(method).starts(STARTS);
            let runs: Vec<_> =
                (0..REPEATS).map(|_| one.install(|| time_search(&study))).collect::<Result<_>>()?;
            let seconds = median(runs.iter().map(|run| run.seconds).collect());
            let share =
                median(runs.iter().map(|run| run.evaluating_seconds / run.seconds).collect());
            print!(" {:.0}% of {:.2} ms |", 100.0 * (1.0 - share), 1e3 * seconds / STARTS as f64);
        }
        println!();
    }

    let twelve = gaussian_line(12, POSITIONS)?;
    println!("\n| starts | one thread | two threads | gain | gain of two runs side by side |");
    println!("|---|---|---|---|---|");
    for starts in [100, 1000] {
        let study = Study::new(&twelve).starts(starts);
        let seconds = |pool: &ThreadPool| pool.install(|| Ok(study.solve()?.search.seconds));
        let mut rounds = Vec::new();
        // In turns, so that a change in the machine's load falls on all three.
        for _ in 0..REPEATS {
            let (alone, paired) = (seconds(&one)?, seconds(&two)?);
            // Two runs that share nothing show what the machine's second processor is worth.
            let (first, second): (Result<f64>, Result<f64>) = std::thread::scope(|scope| {
                let other = scope.spawn(|| seconds(&another));
                (seconds(&one), other.join().expect("the run ends"))
            });
            rounds.push([alone, paired, alone / paired, alone / first? + alone / second?]);
        }
        let [alone, paired, gain, ceiling] =
            [0, 1, 2, 3].map(|i| median(rounds.iter().map(|round| round[i]).collect()));
        println!("| {starts} | {alone:.3} s | {paired:.3} s | {gain:.2} | {ceiling:.2} |");
    }
    Ok(())
}
