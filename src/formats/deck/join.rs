//! Turns a sketch so that its pieces lie along z, and joins those that meet into wires.

use num_complex::Complex64;

use super::Deck;
use super::sketch::{Attached, Lumped, Piece, Sketch};
use crate::array::direction::{Vector, cross, dot, norm, scaled, sub};
use crate::error::{Error, Result};
use crate::formats::display::rounded;
use crate::spec::wires::{ExtraFeed, FeedKind, Load, Step, WireSpec};

/// The angle, in radians, within which pieces count as parallel.
const PARALLEL: f64 = 1e-3;
/// Places that differ by less than this share of a wire's length count as the same, so that the
/// rounding in a file does not spoil its symmetry.
const SAME: f64 = 5e-5;
/// Likewise, the share by which the lengths of two loads may differ.
const SAME_LOAD: f64 = 1e-3;
/// The share of a wire's length, from a tip, within which a source's gap decides its impedance.
const NEAR_TIP: f64 = 0.06;

/// Drops the last digits, which turning and scaling leave ragged.
fn tidy(value: f64) -> f64 {
    rounded(value, 12).parse().unwrap_or(value)
}

/// The unit vector along `line` whose largest component is positive.
fn upright(line: Vector) -> Vector {
    let largest =
        line.into_iter().fold(0.0, |most: f64, x| if x.abs() > most.abs() { x } else { most });
    line.map(|x| x / norm(line).copysign(largest))
}

fn check_pieces(sketch: &Sketch, axis: Vector, reference: &Piece) -> Result<()> {
    for piece in &sketch.pieces {
        if norm(cross(piece.run(), axis)) > PARALLEL * piece.length() {
            let fault =
                format!("this wire is not parallel to that of line {}", reference.line.number);
            let help = "only parallel wires are modelled: no bends, loops or booms";
            return Err(piece.line.fault(fault, help));
        }
    }
    Ok(())
}

/// The file's directions that become x, y and z.
fn frame(sketch: &Sketch, reference: &Piece) -> Result<[Vector; 3]> {
    let z = upright(reference.run());
    check_pieces(sketch, z, reference)?;
    let across = |v: Vector| sub(v, scaled(z, dot(v, z)));
    let offsets = || sketch.pieces.iter().map(|p| across(sub(p.point(0.5), reference.point(0.5))));
    let farthest = offsets().fold([0.0; 3], |most, v| if norm(v) > norm(most) { v } else { most });
    let is_boom = norm(farthest) > PARALLEL * reference.length()
        && offsets().all(|v| norm(cross(v, farthest)) <= PARALLEL * dot(farthest, farthest));
    let fallback = if z[0].abs() < 0.9 { [1.0, 0.0, 0.0] } else { [0.0, 1.0, 0.0] };
    let x = upright(if is_boom { farthest } else { across(fallback) });
    Ok([x, cross(z, x), z])
}

fn describe(direction: Vector) -> String {
    match direction.iter().position(|x| x.abs() > 1.0 - 1e-9) {
        Some(axis) => {
            format!("{}{}", if direction[axis] < 0.0 { '-' } else { '+' }, ["x", "y", "z"][axis])
        }
        None => format!("({})", direction.map(|x| rounded(x, 4)).join(", ")),
    }
}

/// A piece in the turned frame.
#[derive(Clone, Copy)]
struct Rod<'a> {
    piece: Piece<'a>,
    /// The lower end and the upper.
    ends: [Vector; 2],
}

impl Rod<'_> {
    /// As in NEC, ends meet if they are within a thousandth of a segment.
    fn meets(&self, above: &Self) -> bool {
        norm(sub(self.ends[1], above.ends[0]))
            <= 1e-3 * self.piece.segment().min(above.piece.segment())
    }

    fn collides(&self, other: &Self) -> bool {
        let apart = sub(self.ends[0], other.ends[0]);
        let overlap = self.ends[1][2].min(other.ends[1][2]) - self.ends[0][2].max(other.ends[0][2]);
        overlap >= 0.0 && apart[0].hypot(apart[1]) <= self.piece.radius + other.piece.radius
    }
}

/// The pieces of each wire from the bottom up, the wires in the order in which the file starts them.
fn chains(rods: &[Rod]) -> Result<Vec<Vec<usize>>> {
    let (mut owners, mut chains) = (vec![None; rods.len()], Vec::new());
    for seed in 0..rods.len() {
        if owners[seed].is_some() {
            continue;
        }
        let mut chain = vec![seed];
        owners[seed] = Some(chains.len());
        for upward in [false, true] {
            chain.reverse();
            let joins = |a: usize, b: usize| {
                if upward { rods[a].meets(&rods[b]) } else { rods[b].meets(&rods[a]) }
            };
            let mut tip = seed;
            while let Some(next) = (0..rods.len()).find(|&n| owners[n].is_none() && joins(tip, n)) {
                (owners[next], tip) = (Some(chains.len()), next);
                chain.push(next);
            }
        }
        chains.push(chain);
    }
    for (n, rod) in rods.iter().enumerate() {
        if let Some(other) = (0..n).find(|&m| owners[m] != owners[n] && rods[m].collides(rod)) {
            let fault = format!("this wire touches that of line {}", rods[other].piece.line.number);
            return Err(rod.piece.line.fault(fault, "wires may meet only end to end"));
        }
    }
    Ok(chains)
}

/// The diameter at the centre, and the steps of the lower half and of the upper.
fn steps(rods: &[&Rod], centre: f64, tolerance: f64) -> (f64, [Vec<Step>; 2]) {
    let middle = rods.iter().position(|rod| rod.ends[1][2] > centre + tolerance).unwrap_or(0);
    let diameter = |n: usize| tidy(2.0 * rods[n].piece.radius);
    let step = |outer: usize, inner: usize, end: usize| {
        let from = (rods[outer].ends[end][2] - centre).abs();
        let from = if from < tolerance { 0.0 } else { tidy(from) };
        (diameter(outer) != diameter(inner)).then(|| Step { from, diameter: diameter(outer) })
    };
    let lower = (0..middle).rev().filter_map(|n| step(n, n + 1, 1)).collect();
    let upper = (middle + 1..rods.len()).filter_map(|n| step(n, n - 1, 0)).collect();
    (diameter(middle), [lower, upper])
}

/// A wire with no feed or load yet. Its centre is put at `level` if it is all but there.
fn bare_wire(rods: &[&Rod], level: Option<f64>) -> Result<WireSpec> {
    let (first, last) = (rods[0], rods[rods.len() - 1]);
    if let Some(odd) = rods.iter().find(|rod| rod.piece.conductivity != first.piece.conductivity) {
        let fault = format!(
            "this wire joins that of line {} but differs in conductivity",
            first.piece.line.number
        );
        return Err(odd.piece.line.fault(fault, "give all of an element one conductivity"));
    }
    let length = last.ends[1][2] - first.ends[0][2];
    let centre: Vector = std::array::from_fn(|n| 0.5 * (first.ends[0][n] + last.ends[1][n]));
    let tolerance = SAME * length;
    let (diameter, [lower, steps]) = steps(rods, centre[2], tolerance);
    let matches =
        |(a, b): (&Step, &Step)| a.diameter == b.diameter && (a.from - b.from).abs() < tolerance;
    let is_even = lower.len() == steps.len() && lower.iter().zip(&steps).all(matches);
    let mut position = centre.map(|x| if x.abs() < 1e-12 * length { 0.0 } else { tidy(x) });
    if let Some(level) = [0.0].into_iter().chain(level).rfind(|z| (z - centre[2]).abs() < tolerance)
    {
        position[2] = level;
    }
    Ok(WireSpec {
        position,
        length: tidy(length),
        diameter,
        steps,
        lower_steps: (!is_even).then_some(lower),
        conductivity: first.piece.conductivity,
        ..WireSpec::default()
    })
}

/// Finds the offsets of sources and loads on one wire.
struct Ruler<'a> {
    rods: &'a [Rod<'a>],
    centre: f64,
    length: f64,
    /// The distances from the centre that have been met, to which near ones are drawn.
    known: Vec<f64>,
}

impl Ruler<'_> {
    fn offset<T>(&mut self, attached: &Attached<T>) -> Result<f64> {
        let offset = self.rods[attached.piece].piece.point(attached.share)[2] - self.centre;
        let (distance, tolerance) = (offset.abs(), SAME * self.length);
        attached.line.require(
            distance < 0.5 * self.length - tolerance,
            "this is the free end of a wire, where no current flows",
            "move it inward",
        )?;
        let known = self.known.iter().copied().find(|known| (known - distance).abs() < tolerance);
        let distance = known.unwrap_or_else(|| {
            self.known.push(tidy(distance));
            tidy(distance)
        });
        Ok(distance.copysign(offset) + 0.0)
    }
}

/// Gives a wire its feeds and loads, and returns the value of its first feed.
fn fit(wire: &mut WireSpec, chain: &[usize], rods: &[Rod], sketch: &Sketch) -> Result<Complex64> {
    let mut ruler = Ruler { rods, centre: wire.position[2], length: wire.length, known: vec![0.0] };
    let mut first = None;
    for source in sketch.sources.iter().filter(|source| chain.contains(&source.piece)) {
        // A source drives current from the first end of its piece to the second.
        let value = source.value * rods[source.piece].piece.run()[2].signum() + Complex64::ZERO;
        let offset = ruler.offset(source)?;
        let Some(first) = first else {
            (wire.feed_offset, first) = (offset, Some(value));
            continue;
        };
        let is_twin = wire.more_feeds.is_empty() && offset == -wire.feed_offset && value == first;
        source.line.require(
            sketch.deck.feed == FeedKind::Voltage || (is_twin && wire.lower_steps.is_none()),
            "a wire can have two current sources only if they are mirror images",
            "use voltage sources",
        )?;
        let (ratio, phase) = (value / first).to_polar();
        wire.more_feeds.push(ExtraFeed {
            offset,
            ratio: tidy(ratio),
            phase_deg: tidy(phase.to_degrees()),
        });
    }
    for load in sketch.loads.iter().filter(|load| chain.contains(&load.piece)) {
        let Lumped { circuit, length } = load.value;
        let mut known = wire.loads.iter().filter_map(|load| load.length);
        let same = known.find(|known| (known - length).abs() < SAME_LOAD * length);
        let length = Some(same.unwrap_or_else(|| tidy(length)));
        wire.loads.push(Load { offset: ruler.offset(load)?, length, circuit });
    }
    Ok(first.unwrap_or_default())
}

fn reference<'a>(sketch: &'a Sketch) -> Result<&'a Piece<'a>> {
    for piece in &sketch.pieces {
        let is_sane = |size: f64| (1e-12..1e12).contains(&size);
        piece.line.require(
            is_sane(piece.length()) && is_sane(piece.radius) && norm(piece.ends[0]) < 1e12,
            "a wire's length and radius must be above 0, and of a sane size",
            "check its fields, and any scale",
        )?;
    }
    if sketch.pieces.is_empty() {
        return Err(Error::input("the file has no wires").help("a deck draws them with GW cards"));
    }
    let source = sketch.sources.first().ok_or_else(|| {
        Error::input("the file has no source").help("feed a wire, as with `EX 0 tag segment 0 1 0`")
    })?;
    Ok(&sketch.pieces[source.piece])
}

pub(super) fn wires(sketch: &Sketch) -> Result<Deck> {
    let frame = frame(sketch, reference(sketch)?)?;
    let turned = |piece: &Piece<'_>| piece.ends.map(|end| frame.map(|axis| dot(end, axis)));
    let rods = sketch.pieces.iter().map(|piece| {
        let [first, second] = turned(piece);
        let ends = if first[2] < second[2] { [first, second] } else { [second, first] };
        Rod { piece: Piece { ends: [first, second], ..*piece }, ends }
    });
    let (rods, mut deck) = (rods.collect::<Vec<_>>(), sketch.deck.clone());
    for chain in chains(&rods)? {
        let own: Vec<&Rod> = chain.iter().map(|&n| &rods[n]).collect();
        let mut wire = bare_wire(&own, deck.wires.first().map(|first| first.position[2]))?;
        deck.voltages.push(fit(&mut wire, &chain, &rods, sketch)?);
        wire.validate()
            .map_err(|error| own[0].piece.line.fault(error.message(), "simplify this element"))?;
        deck.wires.push(wire);
    }
    let [x, _, z] = frame.map(describe);
    if (x.as_str(), z.as_str()) != ("+x", "+z") {
        deck.notes
            .push(format!("the model is turned: the file's {z} is +z here, and its {x} is +x"));
    }
    if deck.wires.len() < rods.len() {
        let (pieces, wires) = (rods.len(), deck.wires.len());
        deck.notes.push(format!("its {pieces} pieces are joined end to end into {wires} elements"));
    }
    if deck.wires.iter().any(|wire| !wire.more_feeds.is_empty()) {
        deck.notes.push("a wire with several sources shows the impedance at its first".into());
    }
    let is_near_tip = |wire: &WireSpec| wire.feed_offset.abs() > (0.5 - NEAR_TIP) * wire.length;
    if deck.wires.iter().any(is_near_tip) {
        deck.notes.push(
            "a source is so near a tip that its impedance depends on the width of its gap, \
             and will differ from one program to another"
                .into(),
        );
    }
    Ok(deck)
}
