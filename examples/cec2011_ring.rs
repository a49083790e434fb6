//! A benchmark stated through the public API: the ring of 12 elements that is problem T10 of the
//! CEC 2011 real-world set. Its cost jumps and has kinks, so `Auto`
//! searches it without derivatives.
//!
//! Run it with `cargo run --release --example cec2011_ring`.

use beamsmith::{Antenna, Objective, Pattern, Problem, Study};

/// The radius is 6/2π wavelengths. Opposite elements have conjugate feeds, which leaves six
/// amplitudes and six phases.
const RING: &str = "Problem(
    array: Circular(count: 12, radius: 0.954929658551372),
    beam: (phi: 180),
    symmetry: [Center],
    vary: [Amplitudes(min: 0.2, max: 1), Phases()],
)";

const SAMPLES: usize = 300;
const STEP_DEG: f64 = 360.0 / (SAMPLES - 1) as f64;
/// Radians, as the benchmark's own code has them.
const NULLS_RAD: [f64; 2] = [50.0, 120.0];
const SEEDS: u64 = 25;
const EVALUATIONS: u64 = 150_000;

/// The peak sidelobe in dB, plus penalties for a wide beam, shallow nulls and a pointing error.
#[derive(Clone)]
struct RingCost {
    /// The samples round the ring, and then the two nulls.
    pattern: Pattern,
}

impl RingCost {
    fn new() -> Self {
        let round = (0..SAMPLES).map(|sample| sample as f64 * STEP_DEG);
        let phis_deg = round.chain(NULLS_RAD.map(f64::to_degrees));
        Self { pattern: Pattern::new(phis_deg.map(|phi| (90.0, phi))) }
    }
}

/// The highest local maximum but the one at `peak`. The last sample repeats the first.
fn sidelobe(powers: &[f64], peak: usize) -> f64 {
    let period = SAMPLES - 1;
    let triples = powers.windows(3).zip(1..).map(|(near, at)| ([near[0], near[1], near[2]], at));
    let seam = ([powers[period - 1], powers[0], powers[1]], 0);
    let is_sidelobe = |&([before, here, after], at): &([f64; 3], usize)| {
        here > before && here > after && at != peak % period
    };
    triples.chain([seam]).filter(is_sidelobe).map(|(near, _)| near[1]).fold(0.0, f64::max)
}

/// The angle between the first minima on either side of `peak`; a missing one counts as 180° away.
fn null_beamwidth_deg(powers: &[f64], peak: usize) -> f64 {
    let is_minimum = |&at: &usize| powers[at] < powers[at - 1] && powers[at] < powers[at + 1];
    let sides = [(1..peak).rev().find(is_minimum), (peak + 1..SAMPLES - 1).find(is_minimum)];
    sides.iter().map(|side| side.map_or(180.0, |at| at.abs_diff(peak) as f64 * STEP_DEG)).sum()
}

impl Objective for RingCost {
    fn name(&self) -> String {
        "CEC 2011 T10".to_owned()
    }

    fn value(&mut self, antenna: &mut Antenna) -> f64 {
        let (powers, nulls) = self.pattern.sample(antenna).powers().split_at(SAMPLES);
        let highest = powers.iter().copied().fold(0.0, f64::max);
        let Some(peak) = powers.iter().position(|&power| power == highest) else { return f64::NAN };
        let pointing_deg = (peak as f64 * STEP_DEG - 180.0).abs();
        10.0 * (sidelobe(powers, peak) / highest).log10()
            + (null_beamwidth_deg(powers, peak) - 80.0).max(0.0)
            + nulls.iter().map(|power| (power / highest).sqrt()).sum::<f64>()
            + if pointing_deg < 5.0 { 0.0 } else { pointing_deg }
    }
}

fn main() -> beamsmith::Result<()> {
    let problem = Problem::from_ron(RING)?;
    let study = || Study::new(&problem).minimize(RingCost::new());
    // The benchmark's code gives -7.5469 here. It overlooks the back lobe when the samples at 0°
    // and 360° tie exactly, and gives this figure once the phases are disturbed.
    println!("uniform weights score {:.4}", study().analyze()?.value());

    let search = |seed| study().seed(seed).max_evaluations(EVALUATIONS).solve();
    let mut solutions = (1..=SEEDS).map(search).collect::<beamsmith::Result<Vec<_>>>()?;
    solutions.sort_by(|a, b| a.value().total_cmp(&b.value()));
    let [best, median, worst] = [0, SEEDS / 2, SEEDS - 1].map(|rank| &solutions[rank as usize]);
    println!("{SEEDS} seeds of at most {EVALUATIONS} evaluations, by {}:", best.search.method);
    println!("median {:.4}, best {:.4}, worst {:.4}", median.value(), best.value(), worst.value());

    // The benchmark counts each phase from the one that steers the beam.
    println!("the best design in the benchmark's variables:");
    for element in &best.design.elements[..6] {
        let phase_deg = (element.phase_deg - 360.0 * element.position[0] + 180.0).rem_euclid(360.0);
        println!("amplitude {:.9}  phase {:+.7}°", element.amplitude, phase_deg - 180.0);
    }
    Ok(())
}
