//! What a search spends besides evaluating designs, and how it speeds up on two threads.
//!
//! The yardstick is a driver with no algorithm: its time is that of the transforms, the gate, the
//! model and the metric. Each figure is the fastest of several runs, which discounts other load.

use std::hint::black_box;

use beamsmith::{Cost, Driver, Method, Problem, Result, Solution, Study};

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

/// Walks in a straight line, whatever it finds.
struct Walk;

impl Driver for Walk {
    fn name(&self) -> &str {
        "Walk"
    }

    fn minimize(&self, cost: &mut Cost<'_>, start: &[f64], _step: f64, _seed: u64) {
        let mut free = start.to_vec();
        while !cost.should_stop() {
            free.iter_mut().for_each(|entry| *entry += 1e-5);
            black_box(cost.evaluate(&free));
        }
    }
}

fn fastest(study: &Study, threads: usize) -> Result<Solution> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads start");
    let mut best = pool.install(|| study.solve())?;
    for _ in 1..REPEATS {
        let next = pool.install(|| study.solve())?;
        if next.search.seconds < best.search.seconds {
            best = next;
        }
    }
    Ok(best)
}

fn nanoseconds_per_evaluation(study: &Study) -> Result<f64> {
    let search = fastest(study, 1)?.search;
    Ok(1e9 * search.seconds / search.evaluations as f64)
}

fn main() -> Result<()> {
    let six = gaussian_line(6)?;
    let bare = nanoseconds_per_evaluation(&Study::new(&six).driver(Walk).starts(1))?;
    println!("six elements: an evaluation takes {bare:.0} ns");
    for method in METHODS {
        let each = nanoseconds_per_evaluation(&Study::new(&six).method(method).starts(16))?;
        let overhead = 100.0 * (1.0 - bare / each);
        println!("{:<22} {each:>6.0} ns  overhead {overhead:>3.0}%", format!("{method:?}"));
    }

    let study = Study::new(&gaussian_line(12)?).starts(400);
    let (one, two) = (fastest(&study, 1)?.search.seconds, fastest(&study, 2)?.search.seconds);
    println!(
        "400 starts: {one:.3} s on one thread, {two:.3} s on two, {:.2} times as fast",
        one / two
    );
    Ok(())
}
