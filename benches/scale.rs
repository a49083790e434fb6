//! Time and memory at ten and a hundred times the usual size.

use std::f64::consts::PI;
use std::time::Instant;

use beamsmith::{Antenna, Objective, Pattern, Problem, Result, Study};

/// A sunflower spiral on uneven ground, which has no structure to use.
fn station(elements: u32) -> Result<Problem> {
    let place = |n: u32| {
        let n = f64::from(n);
        let (radius, angle) = (0.45 * (n + 0.5).sqrt(), PI * (3.0 - 5_f64.sqrt()) * n);
        format!("({}, {}, {})", radius * angle.cos(), radius * angle.sin(), 0.02 * (n * n).sin())
    };
    let points: Vec<String> = (0..elements).map(place).collect();
    Problem::from_ron(&format!("Problem(array: Points([{}]), beam: (theta: 0))", points.join(",")))
}

/// Samples the whole sphere, and gives the seconds that took.
#[derive(Clone)]
struct SphereSeconds {
    rings: u32,
}

impl Objective for SphereSeconds {
    fn name(&self) -> String {
        "seconds".to_owned()
    }

    fn value(&mut self, antenna: &mut Antenna) -> f64 {
        let (began, step_deg) = (Instant::now(), 180.0 / f64::from(self.rings));
        let ring = |theta: u32| {
            (0..2 * self.rings)
                .map(move |phi| (f64::from(theta) * step_deg, f64::from(phi) * step_deg))
        };
        std::hint::black_box(Pattern::new((0..self.rings).flat_map(ring)).sample(antenna).powers());
        began.elapsed().as_secs_f64()
    }
}

/// Prints a row, with the most memory that the process has held so far, where the system says.
fn row(what: &str, seconds: f64) {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok()
    });
    let memory = kilobytes.map_or(String::new(), |kilobytes| format!("{:.0} MB", kilobytes / 1e3));
    println!("| {what} | {:.1} ms | {memory} |", 1e3 * seconds);
}

fn main() -> Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().expect("a thread starts");
    println!("| job | time | peak memory so far |\n|---|---|---|");
    let sparse = Problem::from_ron(
        "Problem(array: Linear(count: 17, spacing: 0.5), symmetry: [Center], vary: [Positions(min_spacing: 0.5, aperture: 9.744)],
            objective: Minimize(SidelobeDb(over: ThetaCut(from: 0, to: 180))))",
    )?;
    for starts in [10, 100, 1000] {
        row(
            &format!("{starts} starts on a sparse line"),
            Study::new(&sparse).starts(starts).solve()?.search.seconds,
        );
    }
    for (elements, rings) in [(100, 180), (1000, 180), (10_000, 180), (10_000, 570)] {
        let station = station(elements)?;
        if rings == 180 {
            let began = Instant::now();
            station.analyze()?;
            row(&format!("Every figure of {elements} elements"), began.elapsed().as_secs_f64());
        }
        let seconds = Study::new(&station).minimize(SphereSeconds { rings }).analyze()?.value();
        row(
            &format!("The pattern of {elements} elements in {} directions", 2 * rings * rings),
            seconds,
        );
    }
    Ok(())
}
