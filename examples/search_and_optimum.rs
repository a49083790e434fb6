//! Cold searches beside the analytic optimum, on Cheng's (1971) eight-element endfire array.
//!
//! Run it with `cargo run --release --example search_and_optimum`.

use beamsmith::{Method, Problem, Study};

fn main() -> beamsmith::Result<()> {
    let problem = Problem::from_ron(
        "Problem(
            array: Linear(count: 8, spacing: 0.425),
            beam: (theta: 0),
            vary: [Excitations()],
            objective: Maximize(Directivity),
        )",
    )?;
    let optimum = Study::new(&problem).method(Method::ClosedForm).solve()?;
    println!("uniform feeds  {:.6}", problem.analyze()?.value());
    println!("closed form    {:.6}  {:?}", optimum.value(), optimum.status);

    for method in [Method::NelderMead, Method::Rosenbrock, Method::TrustRegion] {
        let found = Study::new(&problem).method(method).warm_start(false).starts(2).solve()?;
        println!(
            "{:<14} {:.6}  gap {:+.1e} after {} evaluations",
            found.search.method,
            found.value(),
            found.value() - optimum.value(),
            found.search.evaluations
        );
    }
    Ok(())
}
