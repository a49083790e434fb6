//! A problem built from Rust values, and the pattern and the metrics of its solution.
//!
//! Run it with `cargo run --release --example from_values`.

use beamsmith::builder::{Array, Constraint, Goal, Metric, Region, Unit, Vary};
use beamsmith::{Pattern, Problem};

fn main() -> beamsmith::Result<()> {
    let sidelobes =
        Metric::level_db([Region::theta_cut(0.0, 75.0), Region::theta_cut(105.0, 180.0)]);
    let problem = Problem::builder(Array::linear(12, 61.0))
        .unit(Unit::Millimetre)
        .frequency_mhz(2450.0)
        .vary([Vary::excitations()])
        .objective(Goal::maximize(Metric::directivity_dbi()))
        .constraints([Constraint::at_most(sidelobes, -28.0), Constraint::null(50.0, 0.0)])
        .build()?;
    let solution = problem.solve()?;
    let beamwidth = solution.measure(Metric::beamwidth_deg(Region::theta_cut(0.0, 180.0)))?;
    println!("{:.2} dBi, {beamwidth:.2}° wide, {:?}", solution.value(), solution.status);

    let mut antenna = solution.antenna()?;
    let on_beam = antenna.field_on_beam().norm_sqr();
    let thetas = || (0..=18).map(|step| 5.0 * f64::from(step));
    let mut cut = Pattern::new(thetas().map(|theta| (theta, 0.0)));
    for (theta, power) in thetas().zip(cut.sample(&mut antenna).powers()) {
        println!("θ = {theta:2}°  {:7.1} dB", 10.0 * (power / on_beam).log10());
    }

    // Any design of the same array can be measured too.
    let mut damaged = solution.to_design()?;
    damaged.weights[5] *= 0.0;
    let directivity = problem.measure(&damaged, Metric::directivity_dbi())?;
    println!("{directivity:.2} dBi without element 6");
    Ok(())
}
