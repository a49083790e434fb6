//! The dense interior-point solver beside Clarabel, each given the last cone program of a convex
//! synthesis and the same tolerance.

use std::f64::consts::PI;
use std::time::Instant;

use beamsmith::Problem;
use beamsmith::internals::last_conic_program;

/// A sunflower spiral, which has no symmetry.
fn irregular(count: u32) -> String {
    let place = |n: u32| {
        let n = f64::from(n);
        let (radius, angle) = (0.4 * (n + 0.5).sqrt(), PI * (3.0 - 5f64.sqrt()) * n);
        format!("({}, {}, 0)", radius * angle.cos(), radius * angle.sin())
    };
    format!("Points([{}])", (0..count).map(place).collect::<Vec<_>>().join(", "))
}

fn lowest_level(array: &str, edge_deg: f64) -> String {
    format!(
        "array: {array}, beam: (theta: 0), vary: [Amplitudes(min: 0, max: 1)],
        objective: Minimize(LevelDb(over: [OffBeam(from: {edge_deg}, to: 90)]))"
    )
}

/// The processor time of this thread where the system gives it, or else the time since `began`.
fn seconds(began: Instant) -> f64 {
    let text = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    let nanoseconds = text.split(' ').next().and_then(|first| first.parse::<f64>().ok());
    nanoseconds.map_or_else(|| began.elapsed().as_secs_f64(), |count| count * 1e-9)
}

/// The least cost, and the mean time of as many solves as fill half a second.
fn timed(solve: &dyn Fn() -> Option<f64>) -> (f64, f64) {
    let began = Instant::now();
    let (first, mut count) = (seconds(began), 0.0);
    loop {
        let cost = solve().expect("the program has a solution");
        count += 1.0;
        let spent = seconds(began) - first;
        if spent > 0.5 {
            return (cost, spent / count);
        }
    }
}

/// Prints the table.
pub fn main() {
    let line = "array: Linear(count: 64, spacing: 0.5), vary: [Excitations()],
        objective: Minimize(LevelDb(over: [ThetaCut(from: 0, to: 87), ThetaCut(from: 94, to: 180)]))";
    let mask = "array: Linear(count: 24, spacing: 0.5), vary: [Excitations()],
        objective: Maximize(DirectivityDbi), constraints: [
            AtMost(LevelDb(over: [ThetaCut(from: 0, to: 72)]), -28),
            AtMost(LevelDb(over: [ThetaCut(from: 108, to: 180)]), -22),
            AtLeast(FloorDb(over: [ThetaCut(from: 82, to: 98)]), -1)]";
    let panel = "Rectangular(count: (16, 16), spacing: (0.5, 0.5))";
    println!(
        "| problem | rows × variables | tolerance | ours | Clarabel | ratio | costs differ by |"
    );
    println!("|---|---|---|---|---|---|---|");
    for (name, fields) in [
        ("A line of 64", line.to_owned()),
        ("A flat top on a line of 24", mask.to_owned()),
        ("A 16 × 16 panel", lowest_level(panel, 10.0)),
        ("200 irregular elements", lowest_level(&irregular(200), 9.0)),
    ] {
        let problem = Problem::from_ron(&format!("Problem({fields})")).expect("it is valid");
        let program = last_conic_program(&problem).expect("it is convex");
        let (cost, ours) = timed(&|| program.by_dense_solver());
        let (their_cost, theirs) = timed(&|| program.by_clarabel());
        let ((rows, variables), difference) = (program.shape(), (their_cost / cost - 1.0).abs());
        println!(
            "| {name} | {rows} × {variables} | {:.0e} | {:.1} ms | {:.1} ms | {:.1} | {difference:.0e} |",
            program.tolerance,
            1e3 * ours,
            1e3 * theirs,
            theirs / ours,
        );
    }
}
