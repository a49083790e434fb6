//! An objective of your own: the share of a line's power that falls outside a sector.
//!
//! Run it with `cargo run --release --example own_objective`.

use beamsmith::{Antenna, Objective, Pattern, Problem, Study};

/// The power beyond `HALF_WIDTH_DEG` from broadside, over the total.
#[derive(Clone)]
struct Spillover {
    pattern: Pattern,
    thetas_deg: Vec<f64>,
}

const HALF_WIDTH_DEG: f64 = 15.0;

impl Spillover {
    /// The directions are set up once, so that no evaluation allocates.
    fn new() -> Self {
        let thetas_deg: Vec<f64> = (0..180).map(|step| f64::from(step) + 0.5).collect();
        Self { pattern: Pattern::new(thetas_deg.iter().map(|&theta| (theta, 0.0))), thetas_deg }
    }
}

impl Objective for Spillover {
    fn name(&self) -> String {
        "Spillover".to_owned()
    }

    fn value(&mut self, antenna: &mut Antenna) -> f64 {
        let (mut outside, mut total) = (0.0, 0.0);
        for (power, theta) in self.pattern.sample(antenna).powers().iter().zip(&self.thetas_deg) {
            let ring = power * theta.to_radians().sin();
            total += ring;
            if (theta - 90.0).abs() > HALF_WIDTH_DEG {
                outside += ring;
            }
        }
        outside / total
    }
}

fn main() -> beamsmith::Result<()> {
    let problem = Problem::from_ron(
        "Problem(
            array: Linear(count: 10, spacing: 0.5),
            symmetry: [Center],
            vary: [Amplitudes(min: 0, max: 1)],
        )",
    )?;
    // Built-in metrics are objectives too, and any objective can be a constraint.
    let efficiency = problem.metric("Efficiency")?;
    let solution =
        Study::new(&problem).minimize(Spillover::new()).at_least(efficiency, 0.92).solve()?;

    println!("{:.3}% spills over, by {}", 100.0 * solution.value(), solution.search.method);
    for element in &solution.design.elements {
        println!("z = {:+.2} λ  amplitude {:.4}", element.position[2], element.amplitude);
    }
    Ok(())
}
