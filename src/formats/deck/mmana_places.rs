//! The places that MMANA names, such as `w2c` and `w1b3`.
//!
//! They count pulses. As in MININEC, a pulse lies at each joint of two segments, and the pulse
//! where two wires meet belongs to the later wire.

use super::mmana_segments::SegmentRun;
use super::raw::{DeckLine, Section};
use crate::array::direction::{norm, sub};
use crate::error::Result;

const HELP: &str =
    "write w, the wire's number, then b, c or e, and any number of pulses from there";

/// One wire of the file.
pub(super) struct MmanaWire<'a> {
    pub whole: Section<'a>,
    /// Its first section.
    pub first: usize,
    /// The fraction of its length at which each section ends. An insulator has none.
    pub ends: Vec<f64>,
    /// Its segments, as fractions of its length.
    pub runs: Vec<SegmentRun>,
}

/// A pulse, `fraction` of the way along a section.
pub(super) struct Pulse {
    pub section: usize,
    pub fraction: f64,
    /// From the middle of the segment before it to the middle of the one after, in metres.
    pub length: f64,
}

impl MmanaWire<'_> {
    fn segments(&self) -> usize {
        self.runs.iter().map(|run| run.1).sum()
    }

    /// The fraction of its length that its first `count` segments cover.
    fn covered(&self, mut count: usize) -> f64 {
        let part = |&(size, own): &SegmentRun| {
            let taken = own.min(count);
            count -= taken;
            size * taken as f64
        };
        self.runs.iter().map(part).sum()
    }

    /// The length in metres of a segment, counted from 0.
    fn segment(&self, index: usize) -> f64 {
        (self.covered(index + 1) - self.covered(index)) * self.whole.length()
    }

    fn end_segment(&self, end: usize) -> f64 {
        self.segment(end * self.segments().saturating_sub(1))
    }
}

/// The first other wire that meets `end` of wire `index`, and the length of its segment there.
fn neighbour(wires: &[MmanaWire], index: usize, end: usize) -> Option<(usize, f64)> {
    let own = &wires[index];
    let tolerance = 1e-3 * own.end_segment(end);
    let mut others = wires.iter().enumerate().filter(|(n, w)| *n != index && !w.ends.is_empty());
    others.find_map(|(n, other)| {
        let meets =
            |&far: &usize| norm(sub(own.whole.ends[end], other.whole.ends[far])) <= tolerance;
        (0..2).find(meets).map(|far| (n, other.end_segment(far)))
    })
}

/// The first joint of a wire that is one of its own pulses, counted from 0 at its start, and the
/// number of those pulses.
fn own_pulses(wires: &[MmanaWire], index: usize) -> (i64, i64) {
    if wires[index].ends.is_empty() {
        return (0, 0);
    }
    let [start, end] =
        [0, 1].map(|end| i64::from(neighbour(wires, index, end).is_some_and(|(n, _)| n < index)));
    (1 - start, wires[index].segments() as i64 - 1 + start + end)
}

/// The wire and the joint of a pulse that is given by its number in the whole model.
fn numbered(wires: &[MmanaWire], number: u32) -> Option<(usize, i64)> {
    let mut before = i64::from(number.checked_sub(1)?);
    (0..wires.len()).find_map(|index| {
        let (first, count) = own_pulses(wires, index);
        before -= count;
        (before < 0).then_some((index, first + count + before))
    })
}

/// The wire and the joint that a name in lower case stands for.
fn joint(wires: &[MmanaWire], name: &str) -> Option<(usize, i64)> {
    let Some(rest) = name.strip_prefix('w') else { return numbered(wires, name.parse().ok()?) };
    let (number, rest) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
    let index = number.parse::<usize>().ok()?.checked_sub(1)?;
    let segments = wires.get(index)?.segments() as i64;
    let mut letters = rest.chars();
    let anchor = letters.next().unwrap_or('c');
    let shift = match letters.as_str() {
        "" => 0,
        digits => i64::from(digits.parse::<i32>().ok()?),
    };
    let (first, count) = own_pulses(wires, index);
    // Russian keyboards give letters that look the same. In a file with no other Russian, their
    // bytes are decoded as Western accents.
    let joint = match anchor {
        'b' | 'в' | 'â' => first + shift,
        'c' | 'с' | 'ñ' if segments % 2 == 0 => segments / 2 + shift,
        'c' | 'с' | 'ñ' => first + count / 2 + shift,
        'e' | 'е' | 'å' => segments - shift,
        _ => return None,
    };
    Some((index, joint))
}

pub(super) fn find(wires: &[MmanaWire], name: &str, line: DeckLine) -> Result<Pulse> {
    let (index, joint) = joint(wires, &name.to_lowercase())
        .ok_or_else(|| line.fault(format!("`{name}` is no place on a wire"), HELP))?;
    let (wire, segments) = (&wires[index], wires[index].segments());
    line.require(!wire.ends.is_empty(), "this place is on an insulator", "give its wire a radius")?;
    line.require((0..=segments as i64).contains(&joint), "this place is off its wire", HELP)?;
    let joint = joint as usize;
    let beyond = |end| neighbour(wires, index, end).map_or(wire.end_segment(end), |other| other.1);
    let before = if joint == 0 { beyond(0) } else { wire.segment(joint - 1) };
    let after = if joint == segments { beyond(1) } else { wire.segment(joint) };
    let along = wire.covered(joint).min(1.0);
    let section = wire.ends.partition_point(|&end| end < along);
    let start = section.checked_sub(1).map_or(0.0, |before| wire.ends[before]);
    Ok(Pulse {
        section: wire.first + section,
        fraction: (along - start) / (wire.ends[section] - start),
        length: 0.5 * (before + after),
    })
}
