//! Writes wires out, for NEC-2 and for the workshop.

use num_complex::Complex64;

use crate::array::direction::{norm, sub};
use crate::model::wire::{Currents, METRE_MEGAHERTZ, Theory, Wire, WireSolver};
use crate::problem::wires::{Accuracy, Circuit, FeedKind, WireSpec};
use crate::report::words::{one_line, rounded};

/// Segments in a wavelength, unless they would be shorter than a diameter and a half.
const SEGMENTS: f64 = 62.0;
/// The diameter, in wavelengths, that stands for none.
const THIN: f64 = 2e-5;
/// Bytes of text in a comment, which keeps a card within 80 columns.
const COMMENT_BYTES: usize = 76;

fn card(name: &str, integers: &[usize], reals: &[f64]) -> String {
    let integers = integers.iter().map(usize::to_string);
    let fields: Vec<String> = integers.chain(reals.iter().map(|&x| rounded(x, 9))).collect();
    format!("{name} {}\n", fields.join(" "))
}

fn comment(text: &str) -> String {
    let text = one_line(text);
    let (mut cards, mut rest) = (String::new(), text.trim());
    while !rest.is_empty() {
        let (line, more) = rest.split_at(rest.floor_char_boundary(COMMENT_BYTES));
        cards += &format!("CM {line}\n");
        rest = more;
    }
    cards
}

/// A wire cut into straight runs of one diameter, so that each gap is the middle of a segment.
struct Runs {
    /// Each run's lower and upper offsets, and its segments.
    runs: Vec<(f64, f64, usize)>,
}

impl Runs {
    /// All lengths are in wavelengths.
    fn new(wire: &Wire) -> Self {
        let half = 0.5 * wire.length;
        let count =
            (SEGMENTS * wire.length).max(11.0).min(wire.length / wire.widest() / 1.5) as usize | 1;
        if wire.is_simple() {
            return Self { runs: vec![(-half, half, count)] };
        }
        let segment = wire.length / count as f64;
        let steps: Vec<f64> = wire.step_offsets().collect();
        let mut edges = vec![-half, half];
        let mut gaps = Vec::new();
        for gap in wire.gaps() {
            let others =
                wire.gaps().filter(|&other| other != gap).map(|other| 0.5 * (other - gap).abs());
            let steps =
                steps.iter().map(|step| (step - gap).abs()).filter(|&to| to > 0.2 * segment);
            let room = others.chain(steps).fold(half - gap.abs(), f64::min);
            let radius = if room < 0.8 * segment { room } else { 0.5 * segment };
            edges.extend([gap - radius, gap + radius]);
            gaps.push(gap - radius..gap + radius);
        }
        edges.extend(steps.iter().filter(|step| !gaps.iter().any(|gap| gap.contains(step))));
        edges.sort_by(f64::total_cmp);
        edges.dedup_by(|a, b| *a - *b < 1e-6 * segment);
        let run = |pair: &[f64]| {
            let is_gap = gaps.iter().any(|gap| gap.contains(&(0.5 * (pair[0] + pair[1]))));
            let count = if is_gap { 1.0 } else { ((pair[1] - pair[0]) / segment).round().max(1.0) };
            (pair[0], pair[1], count as usize)
        };
        Self { runs: edges.windows(2).map(run).collect() }
    }

    /// The segment that holds `offset`, counted from 1 along the wire.
    fn segment(&self, offset: f64) -> usize {
        let below = |&(low, high, count): &(f64, f64, usize)| {
            (((offset - low) / (high - low) * count as f64) as usize).min(count)
        };
        1 + self.runs.iter().map(below).sum::<usize>()
    }
}

/// The voltages that drive these currents, for NEC-2 has no current source.
fn voltages(wires: &[Wire], currents: &[Complex64], frequency_mhz: f64) -> Option<Vec<Complex64>> {
    let theory = Theory::Moments(Accuracy::Standard);
    crate::model::wire::check(theory, wires).ok()?;
    let (mut solver, mut solved) =
        (WireSolver::new(theory, FeedKind::Current, Some(frequency_mhz)), Currents::default());
    solver.solve(wires, currents, &mut solved).then_some(solved.feed_voltages)
}

fn load_cards(tag: usize, wire: &Wire, runs: &Runs) -> String {
    let lumped = wire.loads.iter().map(|load| {
        let (kind, values) = match load.circuit {
            Circuit::Series { r_ohm, l_uh, c_pf } => (0, [r_ohm, 1e-6 * l_uh, 1e-12 * c_pf]),
            Circuit::Parallel { r_ohm, l_uh, c_pf } => (1, [r_ohm, 1e-6 * l_uh, 1e-12 * c_pf]),
            Circuit::Impedance { r_ohm, x_ohm } => (4, [r_ohm, x_ohm, 0.0]),
        };
        let segment = runs.segment(load.offset);
        card("LD", &[kind, tag, segment, segment], &values)
    });
    lumped.chain(wire.conductivity.map(|sigma| card("LD", &[5, tag, 0, 0], &[sigma]))).collect()
}

/// A deck that NEC-2 runs as it stands. `wires` are in metres, and each has its number as its tag.
/// `feeds` has the volts or amperes of each, and 0 where it is not fed. The deck asks for the gain
/// toward `beam`, as θ and φ in degrees, the cut in φ through it, and the beam's gain across `band`.
pub(crate) fn write_nec(
    title: &str,
    wires: &[WireSpec],
    feeds: &[Complex64],
    feed: FeedKind,
    frequency_mhz: f64,
    band: Option<(f64, f64, usize)>,
    beam: (f64, f64),
) -> String {
    let wavelength = METRE_MEGAHERTZ / frequency_mhz;
    let mut deck = comment(title);
    if wires.iter().any(|wire| wire.diameter == 0.0) {
        deck += &comment("Wires of no thickness are drawn 0.00002 wavelengths thick.");
    }
    let in_wavelengths = |(spec, feed): (&WireSpec, &Complex64)| {
        let wire = Wire::from_spec(spec, wavelength, None, *feed != Complex64::ZERO);
        Wire { diameter: if wire.diameter > 0.0 { wire.diameter } else { THIN }, ..wire }
    };
    let wires: Vec<Wire> = wires.iter().zip(feeds).map(in_wavelengths).collect();
    if wires.iter().any(Wire::is_stepped) {
        deck += &comment("NEC-2 misjudges steps of diameter, so its figures may be far off.");
    }
    let converted = (feed == FeedKind::Current).then(|| voltages(&wires, feeds, frequency_mhz));
    deck += &comment(match &converted {
        Some(Some(_)) => "The voltages are those that drive the design's feed currents.",
        Some(None) => "The sources are amperes, not volts: no voltages could be found for them.",
        None => "",
    });
    let volts = converted.flatten().unwrap_or_else(|| feeds.to_vec());

    deck += "CE\n";
    let (mut loads, mut sources) = (String::new(), String::new());
    for ((tag, wire), volts) in (1..).zip(&wires).zip(volts) {
        let (runs, [x, y, z]) = (Runs::new(wire), wire.centre);
        for &(low, high, count) in &runs.runs {
            let radius = 0.5 * wire.diameter_at(0.5 * (low + high));
            let fields = [x, y, z + low, x, y, z + high, radius].map(|length| length * wavelength);
            deck += &card("GW", &[tag, count], &fields);
        }
        loads += &load_cards(tag, wire, &runs);
        // NEC-2 would read a source of 0 V as 1 V.
        let feeds = wire.feeds().map(|(offset, ratio)| (offset, ratio * volts));
        for (offset, volts) in feeds.filter(|(_, volts)| volts.norm() >= 1e-20) {
            sources += &card("EX", &[0, tag, runs.segment(offset), 0], &[volts.re, volts.im]);
        }
    }
    let on_beam = card("RP", &[0, 1, 1, 1000], &[beam.0, beam.1, 0.0, 0.0]);
    deck +=
        &format!("GE 0\nEK\n{loads}{}{sources}", card("FR", &[0, 1, 0, 0], &[frequency_mhz, 0.0]));
    deck += &on_beam;
    deck += &card("RP", &[0, 1, 360, 1000], &[beam.0, beam.1, 0.0, 1.0]);
    if let Some((from, to, points @ 2..)) = band {
        deck += &card("FR", &[0, points, 0, 0], &[from, (to - from) / (points - 1) as f64]);
        deck += &on_beam;
    }
    deck + "EN\n"
}

fn describe(circuit: Circuit) -> String {
    let parts = |r_ohm: f64, l_uh: f64, c_pf: f64, joint: &str| {
        let present = [(r_ohm, "Ω"), (l_uh, "µH"), (c_pf, "pF")].into_iter().filter(|p| p.0 != 0.0);
        present
            .map(|(value, unit)| format!("{} {unit}", rounded(value, 5)))
            .collect::<Vec<_>>()
            .join(joint)
    };
    match circuit {
        Circuit::Series { r_ohm, l_uh, c_pf } => parts(r_ohm, l_uh, c_pf, " in series with "),
        Circuit::Parallel { r_ohm, l_uh, c_pf } => parts(r_ohm, l_uh, c_pf, " in parallel with "),
        Circuit::Impedance { r_ohm, x_ohm } => {
            let sign = if x_ohm < 0.0 { '-' } else { '+' };
            format!("{} {sign} j{} Ω", rounded(r_ohm, 5), rounded(x_ohm.abs(), 5))
        }
    }
}

/// The tubes of a stepped wire, and its feeds and loads.
fn details(wire: &WireSpec, fed: bool, size: &impl Fn(f64) -> String) -> Vec<String> {
    let wire = Wire::from_spec(wire, 1.0, None, fed);
    let mut edges: Vec<f64> =
        wire.step_offsets().chain([-0.5 * wire.length, 0.5 * wire.length]).collect();
    edges.sort_by(f64::total_cmp);
    edges.dedup();
    let tubes = edges.windows(2).filter(|_| wire.is_stepped()).map(|pair| {
        let diameter = rounded(wire.diameter_at(0.5 * (pair[0] + pair[1])), 5);
        let [length, low, high] = [pair[1] - pair[0], pair[0], pair[1]].map(size);
        format!("{length} of diameter {diameter}, from {low} to {high}")
    });
    let place = |at: f64| if at == 0.0 { "the centre".to_owned() } else { size(at) };
    let feeds = wire.feeds().map(|(offset, _)| format!("feed at {}", place(offset)));
    let loads =
        wire.loads.iter().map(|l| format!("load at {}: {}", place(l.offset), describe(l.circuit)));
    tubes.chain(feeds).chain(loads).collect()
}

/// A table of the elements, in the unit of `wires`, with the longest to five figures.
pub(crate) fn cutting_list(wires: &[WireSpec], unit_name: &str, fed: &[bool]) -> String {
    let longest = wires.iter().map(|wire| wire.length).fold(0.0, f64::max);
    let decimals = (4.0 - longest.log10().floor()).clamp(1.0, 12.0) as usize;
    let size = |length: f64| format!("{:.decimals$}", length + 0.0);
    let row = |cells: [String; 8]| cells.map(|cell| format!("{cell:>10}")).join(" ") + "\n";
    let mut list = format!(
        "Lengths are in {unit_name}, tip to tip, for bare elements clear of any metal boom.\n\
         Spacing is from the element before. Places on an element are from its centre.\n\n"
    );
    list +=
        &row(["element", "x", "y", "z", "spacing", "length", "half", "diameter"].map(String::from));
    for (n, (wire, &fed)) in wires.iter().zip(fed).enumerate() {
        let spacing = |before: usize| size(norm(sub(wire.position, wires[before].position)));
        let ([x, y, z], spacing) =
            (wire.position.map(size), n.checked_sub(1).map_or("-".into(), spacing));
        let [length, half] = [wire.length, 0.5 * wire.length].map(size);
        list +=
            &row([(n + 1).to_string(), x, y, z, spacing, length, half, rounded(wire.diameter, 5)]);
        list.extend(details(wire, fed, &size).iter().map(|detail| format!("{:13}{detail}\n", "")));
    }
    list
}
