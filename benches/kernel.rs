//! The pattern sums, beside the plain scalar loop and the processor's peak rate.
//!
//! Each path is counted in vector instructions for one element in one direction, a fused
//! multiply-add counting as one. The peak is the rate of independent fused multiply-adds.

use std::hint::black_box;
use std::time::{Duration, Instant};

use beamsmith::Complex64;
use beamsmith::internals::{Exponentials, Points, Sums, Terms, plain_sum, sum};
use criterion::{Criterion, Throughput};
use pulp::Simd;

const ELEMENTS: usize = 64;
const DIRECTIONS: usize = 512;
const ORIGIN: [f64; 3] = [0.0, 0.0, 1.0];

struct Case {
    name: &'static str,
    /// Multiplies and fused multiply-adds for each element and direction.
    multiplies: f64,
    positions: Vec<[f64; 3]>,
    weights: Vec<Complex64>,
    tabulated: bool,
}

fn cases() -> [Case; 6] {
    let scattered =
        |n: usize| [0.37, 0.91, 0.13].map(|rate| 5.0 * (rate * (n * n + 1) as f64).sin());
    let complex = |n: usize| Complex64::from_polar(1.0, n as f64);
    let mirror = |n: usize| ELEMENTS - 1 - n;
    let paired =
        |n: usize| if n < mirror(n) { scattered(n) } else { scattered(mirror(n)).map(|x| -x) };
    let case = |name,
                multiplies,
                position: &dyn Fn(usize) -> [f64; 3],
                weight: &dyn Fn(usize) -> Complex64| Case {
        name,
        multiplies,
        positions: (0..ELEMENTS).map(position).collect(),
        weights: (0..ELEMENTS).map(weight).collect(),
        tabulated: false,
    };
    // The phase takes 3, its reduction 3, the cosine 8, the sine 8, and the weighted sum 4, 2 or 1.
    // A pair of elements shares one term, and a run of a lattice shares two exponentials.
    // The 8 × 8 panel is the product of two such runs.
    [
        case("scattered", 26.0, &scattered, &complex),
        case("conjugate pairs", 24.0 / 2.0, &paired, &|n| {
            if n < mirror(n) { complex(n) } else { complex(mirror(n)).conj() }
        }),
        case("real pairs", 15.0 / 2.0, &paired, &|_| Complex64::ONE),
        case("lattice", 4.0 + 48.0 / ELEMENTS as f64, &|n| [0.0, 0.0, 0.5 * n as f64], &complex),
        case(
            "separable panel",
            (2.0 * (8.0 * 4.0 + 48.0) + 4.0) / ELEMENTS as f64,
            &|n| [0.5 * (n % 8) as f64, 0.5 * (n / 8) as f64, 0.0],
            &|n| complex(n % 8) * complex(2 * (n / 8)),
        ),
        Case { tabulated: true, ..case("tabulated", 4.0, &scattered, &complex) },
    ]
}

fn directions() -> Vec<[f64; 3]> {
    (0..DIRECTIONS)
        .map(|i| i as f64 * 0.006)
        .map(|angle| [0.6 * angle.sin(), 0.8 * angle.sin(), angle.cos()])
        .collect()
}

/// The sum of one case over all the directions, ready to run again and again.
fn runner(case: &Case) -> impl FnMut() + use<> {
    let (mut terms, mut points, mut sums) = (Terms::default(), Points::default(), Sums::default());
    terms.set(&case.positions, &case.weights);
    points.set(directions());
    let table = case.tabulated.then(|| Exponentials::new(&case.positions, &points, ORIGIN));
    move || sum(black_box(&terms), &points, ORIGIN, table.as_ref(), black_box(&mut sums))
}

/// Runs chains of fused multiply-adds, and returns how many it did, counting each lane.
struct Peak;

impl pulp::WithSimd for Peak {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        const CHAINS: usize = 12;
        const STEPS: usize = 10_000;
        let (factor, term) = (simd.splat_f64s(black_box(0.999)), simd.splat_f64s(black_box(0.001)));
        let mut chains = black_box([factor; CHAINS]);
        for _ in 0..STEPS {
            for chain in &mut chains {
                *chain = simd.mul_add_f64s(*chain, factor, term);
            }
        }
        black_box(chains);
        (CHAINS * STEPS * S::F64_LANES) as f64
    }
}

/// The shortest of many runs of each job, which is the least disturbed. The jobs take turns, so
/// that a spell of load on the machine falls on all of them.
fn best_seconds(jobs: &mut [Box<dyn FnMut() + '_>]) -> Vec<f64> {
    let mut best = vec![f64::INFINITY; jobs.len()];
    for _ in 0..200 {
        for (job, best) in jobs.iter_mut().zip(&mut best) {
            for _ in 0..20 {
                let began = Instant::now();
                job();
                *best = best.min(began.elapsed().as_secs_f64());
            }
        }
    }
    best
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    let (cases, directions) = (cases(), directions());
    let plain = || {
        for &u in &directions {
            black_box(plain_sum(&cases[0].positions, &cases[0].weights, u, ORIGIN));
        }
    };
    let mut group = criterion.benchmark_group("pattern sum");
    group.throughput(Throughput::Elements((ELEMENTS * DIRECTIONS) as u64));
    group.bench_function("plain scalar", |bencher| bencher.iter(plain));
    for case in &cases {
        let mut run = runner(case);
        group.bench_function(case.name, |bencher| bencher.iter(&mut run));
    }
    group.finish();

    let arch = pulp::Arch::new();
    let mut jobs: Vec<Box<dyn FnMut()>> =
        vec![Box::new(|| _ = arch.dispatch(Peak)), Box::new(plain)];
    jobs.extend(cases.iter().map(|case| Box::new(runner(case)) as Box<dyn FnMut()>));
    let times = best_seconds(&mut jobs);
    let peak = arch.dispatch(Peak) / times[0];
    let each = |seconds: f64| seconds / (ELEMENTS * DIRECTIONS) as f64;
    println!("peak: {:.1} billion fused multiply-adds a second", peak / 1e9);
    println!("| path | multiplies | ns | share of peak |\n|---|---|---|---|");
    println!("| plain scalar | | {:.2} | |", 1e9 * each(times[1]));
    for (case, &seconds) in cases.iter().zip(&times[2..]) {
        let seconds = each(seconds);
        println!(
            "| {} | {} | {:.3} | {:.0}% |",
            case.name,
            case.multiplies,
            1e9 * seconds,
            100.0 * case.multiplies / seconds / peak
        );
    }
}
