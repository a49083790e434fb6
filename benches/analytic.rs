//! Time and peak memory of the closed forms on large arrays, from problem text to result.

use std::f64::consts::{PI, TAU};
use std::hint::black_box;

use beamsmith::{Problem, Solution, Status};
use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};

const RING_ELEMENTS: u32 = 4096;
const STATION_ELEMENTS: u32 = 2587;

/// A ring whose neighbours are `spacing` wavelengths apart.
fn ring(spacing: f64, constraints: &str) -> String {
    format!(
        "Problem(array: Circular(count: {RING_ELEMENTS}, radius: {}), vary: [Excitations()],
            objective: Maximize(Directivity), constraints: [{constraints}])",
        f64::from(RING_ELEMENTS) * spacing / TAU
    )
}

/// A sunflower spiral on uneven ground, so that no two pairs of elements have one offset.
fn station() -> String {
    let place = |n: u32| {
        let n = f64::from(n);
        let (radius, angle) = (0.45 * (n + 0.5).sqrt(), PI * (3.0 - 5f64.sqrt()) * n);
        format!("({}, {}, {})", radius * angle.cos(), radius * angle.sin(), 0.02 * (n * n).sin())
    };
    let points: Vec<String> = (0..STATION_ELEMENTS).map(place).collect();
    format!("Problem(array: Points([{}]), beam: (theta: 0))", points.join(", "))
}

fn problem(text: &str) -> Problem {
    Problem::from_ron(text).expect("the problem is valid")
}

fn solve(text: &str) -> Solution {
    let solution = problem(text).solve().expect("the problem solves");
    assert_eq!(solution.status, Status::Optimal);
    solution
}

fn analyze(text: &str) -> Solution {
    problem(text).analyze().expect("the design has figures")
}

/// The most memory that this process has held, where the system says.
fn peak_memory() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().to_owned())
}

fn closed_forms(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("analytic");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    let mut measure = |name: &str, text: String, run: fn(&str) -> Solution| {
        let mut ran = false;
        group.bench_function(name, |bencher| {
            ran = true;
            bencher.iter(|| run(black_box(&text)));
        });
        if ran && let Some(peak) = peak_memory() {
            println!("peak memory of the process after {name}: {peak}");
        }
    };
    let limits = "AtMost(Sensitivity, 0.0004), AtMost(Q, 1.2), Null(theta: 60, phi: 140)";
    measure("station_2587_directivity", station(), analyze);
    measure("ring_4096_optimum", ring(0.5, ""), solve);
    measure("ring_4096_dense_with_limits", ring(0.3, limits), solve);
    group.finish();
}

criterion_group!(benches, closed_forms);
criterion_main!(benches);
