//! A transform of your own: a line whose spacings grow geometrically from the centre, so that two
//! numbers place all its elements.
//!
//! Run it with `cargo run --release --example own_transform`.

use beamsmith::{Design, Problem, Study, Transform};

const LEAST_GAP: f64 = 0.5;

/// The free numbers are the square roots of the central gap's excess and of the growth per gap,
/// so every vector keeps the elements at least `LEAST_GAP` apart.
struct GeometricSpacing;

impl Transform for GeometricSpacing {
    fn dimension(&self) -> usize {
        2
    }

    fn apply(&self, free: &[f64], design: &mut Design) {
        let (mut gap, growth) = (LEAST_GAP + 0.1 * free[0].powi(2), 1.0 + 0.03 * free[1].powi(2));
        let half = design.positions.len() / 2;
        let mut z = gap / 2.0;
        for step in 0..half {
            design.positions[half + step][2] = z;
            design.positions[half - 1 - step][2] = -z;
            gap *= growth;
            z += gap;
        }
    }

    fn invert(&self, design: &Design, free: &mut [f64]) {
        let half = design.positions.len() / 2;
        let gap = |upper: usize| design.positions[upper][2] - design.positions[upper - 1][2];
        // A square has no slope at zero, so a start on a limit is moved a little off it.
        free[0] = ((gap(half) - LEAST_GAP) / 0.1).max(0.01).sqrt();
        free[1] = ((gap(half + 1) / gap(half) - 1.0) / 0.03).max(0.01).sqrt();
    }
}

fn main() -> beamsmith::Result<()> {
    let problem = Problem::from_ron(
        "Problem(
            array: Linear(count: 20, spacing: 0.5),
            objective: Minimize(SidelobeDb(over: ThetaCut(from: 0, to: 180))),
        )",
    )?;
    let solution = Study::new(&problem).transform(GeometricSpacing).solve()?;

    println!("sidelobes at {:.2} dB, from {:.2} dB", solution.value(), problem.analyze()?.value());
    for element in &solution.design.elements[10..] {
        println!("z = ±{:.4} λ", element.position[2]);
    }
    Ok(())
}
