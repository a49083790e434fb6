//! MMANA files. Their headings come in many languages, so their parts are known by their order.

use num_complex::Complex64;

use super::mmana_places::{self, MmanaWire, Pulse};
use super::mmana_segments::{AutoSegments, Segmentation};
use super::raw::{Attached, DeckLine, Lumped, RawDeck, Section, with_q};
use crate::array::direction::{Vector, add};
use crate::error::{Error, Result};
use crate::limits::WIRES;
use crate::spec::wires::Circuit;

const SAVE_AGAIN: &str = "open the file in MMANA and save it again";
/// In siemens a metre.
const COPPER: f64 = 5.8e7;
const ALUMINIUM: f64 = 3.5e7;
/// MMANA's wavelength at 1 MHz, in metres.
const METRE_MEGAHERTZ: f64 = 299.8;

#[derive(Clone, Copy)]
struct MmanaRow<'a> {
    line: DeckLine<'a>,
    text: &'a str,
}

impl MmanaRow<'_> {
    fn fields(&self) -> impl Iterator<Item = &str> {
        self.text.split(|c: char| c == ',' || c.is_whitespace()).filter(|field| !field.is_empty())
    }

    /// Field `index`, counted from 0.
    fn number(&self, index: usize) -> Result<f64> {
        let value = self.fields().nth(index).and_then(|field| field.parse::<f64>().ok());
        value.filter(|value| value.is_finite()).ok_or_else(|| {
            self.line
                .fault(format!("field {} is missing or is not a number", index + 1), SAVE_AGAIN)
        })
    }

    fn number_or(&self, index: usize, missing: f64) -> Result<f64> {
        if index < self.fields().count() { self.number(index) } else { Ok(missing) }
    }
}

/// The lines of data that follow the title.
struct MmanaRows<'a> {
    source: &'a str,
    lines: std::iter::Enumerate<std::str::Lines<'a>>,
    read: usize,
}

impl<'a> MmanaRows<'a> {
    fn next(&mut self, name: &'a str) -> Result<Option<MmanaRow<'a>>> {
        let lines = self.lines.by_ref().map(|(index, text)| (index + 1, text.trim()));
        let mut data = lines.filter(|(_, text)| !text.is_empty() && !text.starts_with(['*', '$']));
        let Some((number, text)) = data.next().filter(|(_, text)| !text.starts_with('#')) else {
            self.lines = "".lines().enumerate();
            return Ok(None);
        };
        let line = DeckLine { source: self.source, number, name };
        self.read += 1;
        line.check_size(self.read, text)?;
        Ok(Some(MmanaRow { line, text }))
    }

    fn expect(&mut self, name: &'a str) -> Result<MmanaRow<'a>> {
        let missing =
            || Error::input(format!("the file ends early, in its {name}")).help(SAVE_AGAIN);
        self.next(name)?.ok_or_else(missing)
    }

    /// The rows that `head` counts.
    fn list(&mut self, head: MmanaRow<'a>) -> Result<Vec<MmanaRow<'a>>> {
        let count = head.number(0)?;
        head.line.require(
            count.fract() == 0.0 && (0.0..=WIRES as f64).contains(&count),
            &format!("this is not a count from 0 to {WIRES}"),
            SAVE_AGAIN,
        )?;
        (0..count as usize).map(|_| self.expect(head.line.name)).collect()
    }
}

pub(super) fn read(text: &str) -> Result<RawDeck<'_>> {
    let mut rows = MmanaRows { source: text, lines: text.lines().enumerate(), read: 0 };
    let mut raw = RawDeck::default();
    // The first line that is not blank is the title.
    rows.lines.find(|(_, line)| !line.trim().is_empty());

    let frequency = rows.expect("frequency")?;
    let mhz = frequency.number(0)?;
    let is_alone = frequency.fields().count() == 1;
    frequency.line.require(mhz > 0.0 && is_alone, "this is not one number above 0", SAVE_AGAIN)?;
    raw.deck.frequency_mhz = Some(mhz);

    let head = rows.expect("wires")?;
    let (stack, wires_line) = (stack(head)?, head.line);
    let wires = rows.list(head)?;
    let sources = rows.expect("sources").and_then(|head| rows.list(head))?;
    let head = rows.expect("loads")?;
    let mut loads = rows.list(head)?;
    if !loads.is_empty() && head.number_or(1, 1.0)? == 0.0 {
        raw.note("the file's loads are switched off");
        loads.clear();
    }
    let row = rows.expect("segmentation")?;
    let settings = AutoSegments::new([
        row.number(0)?,
        row.number(1)?,
        row.number_or(2, 2.0)?,
        row.number_or(3, 1.0)?,
    ]);
    let conductivity = surroundings(rows.expect("ground")?, &mut raw)?;
    let tapers = match rows.next("tapers")? {
        Some(head) => rows.list(head)?,
        None => Vec::new(),
    };

    tapers.iter().try_for_each(|taper| taper.number(0).map(drop))?;
    let drawing =
        WireSettings { tapers, conductivity, settings, wavelength: METRE_MEGAHERTZ / mhz };
    let mut drawn = Vec::new();
    for row in wires {
        drawn.push(drawing.wire(row, &mut raw)?);
    }
    let find =
        |row: MmanaRow| mmana_places::find(&drawn, row.fields().next().unwrap_or(""), row.line);
    for row in sources {
        let value = Complex64::from_polar(row.number_or(2, 1.0)?, row.number(1)?.to_radians());
        if value != Complex64::ZERO {
            let Pulse { section, fraction, .. } = find(row)?;
            Attached { line: row.line, section, fraction, value }.add_to(&mut raw.sources)?;
        }
    }
    for row in loads {
        let Pulse { section, fraction, length } = find(row)?;
        let value = Lumped { circuit: circuit(row, mhz)?, length };
        Attached { line: row.line, section, fraction, value }.add_to(&mut raw.loads)?;
    }
    repeat(&mut raw, &stack, wires_line)?;
    Ok(raw)
}

/// The shift of each antenna of a stack. After the count of wires come the numbers side by side
/// (along y) and one above another, and the two spacings.
fn stack(head: MmanaRow) -> Result<Vec<Vector>> {
    let (across, up) = (head.number_or(1, 1.0)?, head.number_or(2, 1.0)?);
    if across < 1.0 || up < 1.0 || across * up == 1.0 {
        return Ok(vec![[0.0; 3]]);
    }
    let (width, height) = (head.number(3)?, head.number(4)?);
    head.line.require(
        across.fract() == 0.0
            && up.fract() == 0.0
            && across * up <= WIRES as f64
            && (across == 1.0 || width > 0.0)
            && (up == 1.0 || height > 0.0),
        &format!("a stack has whole counts, at most {WIRES} antennas, and spacings above 0"),
        SAVE_AGAIN,
    )?;
    let shift = |n: usize| {
        let (column, row) = (n % across as usize, n / across as usize);
        [0.0, (column as f64 - 0.5 * (across - 1.0)) * width, row as f64 * height]
    };
    Ok((0..(across * up) as usize).map(shift).collect())
}

/// Puts the antenna, with its sources and loads, at each of the `shifts`.
fn repeat(raw: &mut RawDeck, shifts: &[Vector], line: DeckLine) -> Result<()> {
    raw.make_room(raw.sections.len() * (shifts.len() - 1), line)?;
    let sections = std::mem::take(&mut raw.sections);
    let (sources, loads) = (std::mem::take(&mut raw.sources), std::mem::take(&mut raw.loads));
    for &shift in shifts {
        let first = raw.sections.len();
        for &source in &sources {
            Attached { section: first + source.section, ..source }.add_to(&mut raw.sources)?;
        }
        for &load in &loads {
            Attached { section: first + load.section, ..load }.add_to(&mut raw.loads)?;
        }
        for &section in &sections {
            raw.sections.push(Section { ends: section.ends.map(|end| add(end, shift)), ..section });
        }
    }
    if shifts.len() > 1 {
        raw.note(format!("the file's stack is expanded into {} antennas, fed alike", shifts.len()));
    }
    Ok(())
}

/// Takes the ground, the added height and the line's impedance, and gives the conductivity of the material.
fn surroundings<'a>(row: MmanaRow<'a>, raw: &mut RawDeck<'a>) -> Result<Option<f64>> {
    raw.ground = (row.number(0)? != 0.0).then_some(row.line);
    raw.ground_height = -row.number(1)?;
    raw.deck.reference_ohms = Some(row.number_or(3, 0.0)?).filter(|&ohms| ohms > 0.0);
    if row.number_or(6, 0.0)? != 0.0 {
        raw.note("the reactance of the file's reference impedance is left out of the SWR");
    }
    match row.number(2)? {
        0.0 => Ok(None),
        1.0 | 2.0 => Ok(Some(COPPER)),
        3.0 | 4.0 => Ok(Some(ALUMINIUM)),
        _ => Err(DeckLine { name: "material", ..row.line }.fault(
            "iron and materials of the user's own cannot be modelled",
            "choose copper, aluminium or no loss",
        )),
    }
}

/// The fraction of the length at which each section of a tapered wire ends, and its radius.
///
/// An even type gives the whole middle section and then one section on each side at a time. An
/// odd one runs from the first end. A length of 0 ends the list, and the last radius holds to the tip.
fn sections(taper: &MmanaRow, kind: u8, length: f64) -> Result<Vec<(f64, f64)>> {
    let is_centred = kind.is_multiple_of(2);
    let (mut sections, mut end) = (Vec::new(), if is_centred { 0.5 } else { 0.0 });
    for n in 0..taper.fields().count() / 2 - 1 {
        let (size, radius) = (taper.number(2 + 2 * n)? / length, taper.number(3 + 2 * n)?);
        if size == 0.0 || end > 1.0 - 1e-9 {
            break;
        }
        taper.line.require(size > 0.0, "a section has no length", SAVE_AGAIN)?;
        end += if is_centred && n == 0 { 0.5 * size } else { size };
        sections.push((end, radius));
    }
    let empty = || taper.line.fault("this taper has no section", SAVE_AGAIN);
    sections.last_mut().ok_or_else(empty)?.0 = 1.0;
    if is_centred {
        let lower: Vec<_> = sections.windows(2).rev().map(|p| (1.0 - p[0].0, p[1].1)).collect();
        sections.splice(..0, lower);
    }
    Ok(sections)
}

/// The SEG field of a wire, which may be two numbers: its own DM1 and DM2.
fn rule(row: MmanaRow) -> Result<Segmentation> {
    let (first, second) = (row.number_or(7, -1.0)?, row.number_or(8, 0.0)?);
    // A decimal comma makes a ninth field too.
    let is_pair = row.fields().count() == 9
        && (first.fract(), second.fract()) == (0.0, 0.0)
        && (0.0..=first.abs()).contains(&second)
        && row.fields().nth(7).is_some_and(|field| !field.starts_with('0'));
    row.line.require(
        row.fields().count() <= 8 || is_pair,
        "a wire has eight fields, of which the last may be a pair such as 600,60",
        "write decimals with a point",
    )?;
    Ok(Segmentation::new(first, second))
}

/// What all the wires of a file share.
struct WireSettings<'a> {
    tapers: Vec<MmanaRow<'a>>,
    conductivity: Option<f64>,
    settings: AutoSegments,
    wavelength: f64,
}

impl<'a> WireSettings<'a> {
    /// The type and the sections of the taper that a wire's negative radius names.
    fn taper(&self, whole: &Section) -> Result<(u8, Vec<(f64, f64)>)> {
        let is_named = |taper: &&MmanaRow| taper.number(0).is_ok_and(|name| name == whole.radius);
        let missing = || whole.line.fault("this negative radius names no taper", SAVE_AGAIN);
        let taper = self.tapers.iter().find(is_named).ok_or_else(missing)?;
        let kind = taper.number(1)?;
        taper.line.require(
            [0.0, 1.0, 2.0, 3.0].contains(&kind),
            "the types of taper are 0 to 3, for <>, ->, <>* and ->*",
            SAVE_AGAIN,
        )?;
        Ok((kind as u8, sections(taper, kind as u8, whole.length())?))
    }

    fn wire(&self, row: MmanaRow<'a>, raw: &mut RawDeck<'a>) -> Result<MmanaWire<'a>> {
        let point = |n| Ok::<_, Error>([row.number(n)?, row.number(n + 1)?, row.number(n + 2)?]);
        let (line, ends, radius, rule) =
            (row.line, [point(0)?, point(3)?], row.number(6)?, rule(row)?);
        let whole =
            Section { line, ends, radius, tag: 0, segments: 1, conductivity: self.conductivity };
        let mut drawn =
            MmanaWire { whole, first: raw.sections.len(), ends: Vec::new(), runs: Vec::new() };
        if radius == 0.0 {
            raw.note("wires of radius 0 are insulators, and are left out");
            return Ok(drawn);
        }
        let wavelengths = whole.length() / self.wavelength;
        line.require(
            wavelengths.is_normal(),
            "a wire's length must be above 0, and of a sane size",
            "check its fields, and the frequency",
        )?;
        let (kind, sections) =
            if radius < 0.0 { self.taper(&whole)? } else { (0, vec![(1.0, radius)]) };
        raw.make_room(sections.len(), line)?;
        drawn.ends = sections.iter().map(|section| section.0).collect();
        let spans = || [0.0].iter().chain(&drawn.ends).zip(&drawn.ends);
        let lengths: Vec<f64> = spans().map(|(start, end)| (end - start) * wavelengths).collect();
        let cuts = self.settings.sections(&lengths, rule, kind);
        for (((&start, &end), &(_, radius)), runs) in spans().zip(&sections).zip(&cuts) {
            let (ends, segments) =
                ([whole.point(start), whole.point(end)], runs.iter().map(|run| run.1).sum());
            raw.sections.push(Section { ends, radius, segments, ..whole });
        }
        drawn.runs =
            cuts.iter().flatten().map(|&(size, count)| (size / wavelengths, count)).collect();
        Ok(drawn)
    }
}

/// Type 0 has L, C and Q, with the first two in parallel; type 1 has R and X.
fn circuit(row: MmanaRow, mhz: f64) -> Result<Circuit> {
    let (kind, first, second) = (row.number(1)?, row.number(2)?, row.number(3)?);
    row.line.require(
        kind == 0.0 || kind == 1.0,
        "only loads of the types LC and R+jX can be modelled",
        "restate it as one of those",
    )?;
    let circuit = match kind {
        1.0 => Circuit::Impedance { r_ohm: first, x_ohm: second },
        _ => with_q(first, second, row.number_or(4, 0.0)?, mhz),
    };
    circuit.validate().map_err(|error| row.line.fault(error.message(), "check its values"))?;
    Ok(circuit)
}
