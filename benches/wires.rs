//! One evaluation of a Yagi's impedance and gain, beside PyNEC in the same run.
//!
//! The peer needs `pip install PyNEC`; `PYTHON` names the interpreter if it is not `python3`.

use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

use beamsmith::internals::wires::Boom;
use criterion::Criterion;

/// `(x, length, diameter)` of each element, in wavelengths.
fn yagi(elements: u8) -> Vec<(f64, f64, f64)> {
    let length = |n: u8| match n {
        0 => 0.49,
        1 => 0.465,
        _ => 0.44 - 0.002 * f64::from(n),
    };
    (0..elements).map(|n| (0.25 * f64::from(n), length(n), 0.004)).collect()
}

/// Evaluations between which the first `changed` wires grow and shrink in turn.
fn evaluations(mut boom: Boom, changed: usize) -> impl FnMut() {
    let mut factor = 1.0001;
    move || {
        factor = 1.0 / factor;
        boom.scale(changed, factor);
        assert!(boom.solve());
        black_box(boom.figures());
    }
}

/// The least seconds for a call, over many short batches.
fn least_seconds(mut call: impl FnMut()) -> f64 {
    let batch = |_| {
        let start = Instant::now();
        (0..10).for_each(|_| call());
        start.elapsed().as_secs_f64() / 10.0
    };
    (0..300).map(batch).fold(f64::INFINITY, f64::min)
}

/// PyNEC's seconds, resistance, reactance and gain.
fn pynec(wires: &[(f64, f64, f64)]) -> Option<[f64; 4]> {
    let output = Command::new(std::env::var_os("PYTHON").unwrap_or_else(|| "python3".into()))
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/pynec.py"))
        .args(wires.iter().map(|(x, length, diameter)| format!("{x},{length},{diameter}")))
        .env("OMP_NUM_THREADS", "1")
        .output()
        .ok()?;
    eprint!("{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8_lossy(&output.stdout);
    text.split_whitespace().flat_map(str::parse).collect::<Vec<f64>>().try_into().ok()
}

fn compare(elements: u8) {
    let wires = yagi(elements);
    let ours = least_seconds(evaluations(Boom::moments(&wires), wires.len()));
    let mut boom = Boom::moments(&wires);
    assert!(boom.solve());
    let (ohms, dbi) = boom.figures();
    println!("{elements} elements: beamsmith {:.1} µs ({ohms:.1} Ω, {dbi:.2} dBi)", 1e6 * ours);
    match pynec(&wires) {
        Some([seconds, r, x, dbi]) => println!(
            "    PyNEC {:.0} µs ({r:.1}{x:+.1}i Ω, {dbi:.2} dBi): {:.0} times as long",
            1e6 * seconds,
            seconds / ours
        ),
        None => println!("    PyNEC did not run: pip install PyNEC"),
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    for elements in [6, 15, 150] {
        let wires = yagi(elements);
        for (name, changed) in [("every wire new", wires.len()), ("one wire new", 1)] {
            let mut call = evaluations(Boom::moments(&wires), changed);
            criterion.bench_function(&format!("moments/{elements}/{name}"), |b| b.iter(&mut call));
        }
    }
    let dipoles: Vec<_> = (0..7).map(|n| (0.2 * f64::from(n), 0.5, 0.0)).collect();
    let (mut boom, mut ohms) = (Boom::induced_emf(&dipoles), 40.0);
    criterion.bench_function("induced EMF/7/new loads", |b| {
        b.iter(|| {
            ohms = -ohms;
            boom.load(ohms);
            boom.solve()
        });
    });
    criterion.final_summary();
    [6, 15].into_iter().for_each(compare);
}
