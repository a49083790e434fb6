//! MMANA files. Their headings come in many languages, so sections are known by their order.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::sketch::{Attached, Line, Piece, Sketch};
use crate::error::{Error, Result};
use crate::limits::WIRES;
use crate::problem::wires::Circuit;

const SAVE_AGAIN: &str = "open the file in MMANA and save it again";
/// In siemens a metre.
const COPPER: f64 = 5.8e7;
const ALUMINIUM: f64 = 3.5e7;

#[derive(Clone, Copy)]
struct Row<'a> {
    line: Line<'a>,
    text: &'a str,
}

impl Row<'_> {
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
struct Rows<'a> {
    source: &'a str,
    lines: std::iter::Enumerate<std::str::Lines<'a>>,
    read: usize,
}

impl<'a> Rows<'a> {
    fn next(&mut self, name: &'a str) -> Result<Option<Row<'a>>> {
        let lines = self.lines.by_ref().map(|(index, text)| (index + 1, text.trim()));
        let mut data = lines.filter(|(_, text)| !text.is_empty() && !text.starts_with(['*', '$']));
        let Some((number, text)) = data.next().filter(|(_, text)| !text.starts_with('#')) else {
            self.lines = "".lines().enumerate();
            return Ok(None);
        };
        let line = Line { source: self.source, number, name };
        self.read += 1;
        line.check_size(self.read, text)?;
        Ok(Some(Row { line, text }))
    }

    fn expect(&mut self, name: &'a str) -> Result<Row<'a>> {
        let missing =
            || Error::input(format!("the file ends early, in its {name}")).help(SAVE_AGAIN);
        self.next(name)?.ok_or_else(missing)
    }

    /// The rows that `head` counts.
    fn list(&mut self, head: Row<'a>) -> Result<Vec<Row<'a>>> {
        let count = head.number(0)?;
        head.line.require(
            count.fract() == 0.0 && (0.0..=WIRES as f64).contains(&count),
            &format!("this is not a count from 0 to {WIRES}"),
            SAVE_AGAIN,
        )?;
        (0..count as usize).map(|_| self.expect(head.line.name)).collect()
    }
}

/// One wire of the file: its first piece, and the share of its length at which each piece ends.
struct Drawn {
    first: usize,
    ends: Vec<f64>,
    /// Negative or 0 if MMANA chooses them.
    segments: f64,
}

pub(super) fn read(text: &str) -> Result<Sketch<'_>> {
    let mut rows = Rows { source: text, lines: text.lines().enumerate(), read: 0 };
    let mut sketch = Sketch::default();
    let title = rows.lines.find(|(_, line)| !line.trim().is_empty()).map_or("", |(_, line)| line);
    sketch.deck.title = title.trim().trim_matches('*').chars().take(200).collect();

    let frequency = rows.expect("frequency")?;
    let mhz = frequency.number(0)?;
    let is_alone = frequency.fields().count() == 1;
    frequency.line.require(mhz > 0.0 && is_alone, "this is not one number above 0", SAVE_AGAIN)?;
    sketch.deck.frequency_mhz = Some(mhz);

    let head = rows.expect("wires")?;
    head.line.require(
        head.number_or(1, 1.0)? <= 1.0 && head.number_or(2, 1.0)? <= 1.0,
        "a stack that MMANA makes as it runs cannot be read",
        "have it expand the stack into wires",
    )?;
    let wires = rows.list(head)?;
    let sources = rows.expect("sources").and_then(|head| rows.list(head))?;
    let head = rows.expect("loads")?;
    let mut loads = rows.list(head)?;
    if !loads.is_empty() && head.number_or(1, 1.0)? == 0.0 {
        sketch.note("the file's loads are switched off");
        loads.clear();
    }
    rows.expect("segmentation")?;
    let conductivity = surroundings(rows.expect("ground")?, &mut sketch)?;
    let tapers = match rows.next("tapers")? {
        Some(head) => rows.list(head)?,
        None => Vec::new(),
    };

    tapers.iter().try_for_each(|taper| taper.number(0).map(drop))?;
    let mut drawn = Vec::new();
    for row in wires {
        drawn.push(wire(row, &tapers, conductivity, &mut sketch)?);
    }
    for row in sources {
        let value = Complex64::from_polar(row.number_or(2, 1.0)?, row.number(1)?.to_radians());
        if value != Complex64::ZERO {
            attach(row, &drawn, value)?.add_to(&mut sketch.sources)?;
        }
    }
    for row in loads {
        attach(row, &drawn, circuit(row, mhz)?)?.add_to(&mut sketch.loads)?;
    }
    Ok(sketch)
}

/// Takes the ground and the added height, and gives the conductivity of the material.
fn surroundings<'a>(row: Row<'a>, sketch: &mut Sketch<'a>) -> Result<Option<f64>> {
    sketch.ground = (row.number(0)? != 0.0).then_some(row.line);
    sketch.ground_height = -row.number(1)?;
    match row.number(2)? {
        0.0 => Ok(None),
        1.0 | 2.0 => Ok(Some(COPPER)),
        3.0 | 4.0 => Ok(Some(ALUMINIUM)),
        _ => Err(Line { name: "material", ..row.line }.fault(
            "iron and materials of the user's own cannot be modelled",
            "choose copper, aluminium or no loss",
        )),
    }
}

/// The share of the length at which each section of a tapered wire ends, and its radius.
///
/// Type 0 gives the whole middle section and then one section on each side at a time. Type 1 runs
/// from the first end. The last radius holds to the tip.
fn sections(taper: &Row, length: f64) -> Result<Vec<(f64, f64)>> {
    let (kind, count) = (taper.number(1)?, taper.fields().count() / 2 - 1);
    taper.line.require(
        (kind == 0.0 || kind == 1.0) && count > 0,
        "only the types <> and -> can be read, with at least one section",
        "choose one of those",
    )?;
    let (mut sections, mut end) = (Vec::new(), if kind == 0.0 { 0.5 } else { 0.0 });
    for n in 0..count {
        let (size, radius) = (taper.number(2 + 2 * n)? / length, taper.number(3 + 2 * n)?);
        taper.line.require(size > 0.0, "a section has no length", SAVE_AGAIN)?;
        end += if kind == 0.0 && n == 0 { 0.5 * size } else { size };
        let is_last = n + 1 == count || end > 1.0 - 1e-9;
        sections.push((if is_last { 1.0 } else { end }, radius));
        if is_last {
            break;
        }
    }
    if kind == 0.0 {
        let lower: Vec<_> = sections.windows(2).rev().map(|p| (1.0 - p[0].0, p[1].1)).collect();
        sections.splice(..0, lower);
    }
    Ok(sections)
}

fn wire<'a>(
    row: Row<'a>,
    tapers: &[Row],
    conductivity: Option<f64>,
    sketch: &mut Sketch<'a>,
) -> Result<Drawn> {
    let point = |n| Ok::<_, Error>([row.number(n)?, row.number(n + 1)?, row.number(n + 2)?]);
    let (line, ends, radius) = (row.line, [point(0)?, point(3)?], row.number(6)?);
    line.require(
        row.fields().count() <= 8,
        "a wire has eight fields",
        "write decimals with a point",
    )?;
    let whole = Piece { line, ends, radius, tag: 0, segments: 1, conductivity };
    let sections = if radius < 0.0 {
        let taper = tapers.iter().find(|taper| taper.number(0).is_ok_and(|name| name == radius));
        let missing = || line.fault("this negative radius names no taper", SAVE_AGAIN);
        sections(taper.ok_or_else(missing)?, whole.length())?
    } else {
        vec![(1.0, radius)]
    };
    sketch.make_room(sections.len(), line)?;
    let (first, mut start) = (sketch.pieces.len(), 0.0);
    for &(end, radius) in &sections {
        sketch.pieces.push(Piece { ends: [whole.point(start), whole.point(end)], radius, ..whole });
        start = end;
    }
    let ends = sections.iter().map(|section| section.0).collect();
    Ok(Drawn { first, ends, segments: row.number_or(7, -1.0)? })
}

/// Reads a place such as `w2c`: a wire, its beginning, centre or end, and any segments from there.
fn attach<'a, T>(row: Row<'a>, drawn: &[Drawn], value: T) -> Result<Attached<'a, T>> {
    // Russian keyboards give letters that look the same.
    let name =
        row.fields().next().unwrap_or_default().to_lowercase().replace('с', "c").replace('е', "e");
    let place = name.strip_prefix('w').and_then(|rest| {
        let (number, rest) = rest.split_at(rest.find(['b', 'c', 'e'])?);
        let wire = drawn.get(number.parse::<usize>().ok()?.checked_sub(1)?)?;
        let shift = if rest.len() > 1 { rest[1..].parse::<i32>().ok()? } else { 0 };
        Some((wire, rest.as_bytes()[0], f64::from(shift)))
    });
    let line = row.line;
    let (wire, anchor, shift) =
        place.ok_or_else(|| line.fault(format!("`{name}` is no place on a wire"), SAVE_AGAIN))?;
    line.require(
        shift == 0.0 || (wire.segments > 0.0 && wire.ends.len() == 1),
        "this place is counted in segments that MMANA chooses as it runs",
        "give the wire a number of segments, or split it there",
    )?;
    // MMANA rounds a number of segments up to an even one.
    let shift = shift / (2.0 * (0.5 * wire.segments).ceil()).max(2.0);
    let along = match anchor {
        b'b' => shift,
        b'c' => 0.5 + shift,
        _ => 1.0 - shift,
    };
    line.require((0.0..=1.0).contains(&along), "this place is off its wire", SAVE_AGAIN)?;
    let index = wire.ends.partition_point(|&end| end < along);
    let start = index.checked_sub(1).map_or(0.0, |before| wire.ends[before]);
    let share = (along - start) / (wire.ends[index] - start);
    Ok(Attached { line, piece: wire.first + index, share, value })
}

/// Type 0 has L, C and Q, with the first two in parallel; type 1 has R and X.
fn circuit(row: Row, mhz: f64) -> Result<Circuit> {
    let (kind, first, second) = (row.number(1)?, row.number(2)?, row.number(3)?);
    row.line.require(
        kind == 0.0 || kind == 1.0,
        "only loads of the types LC and R+jX can be modelled",
        "restate it as one of those",
    )?;
    let (l_uh, c_pf, q) = (first, second, row.number_or(4, 0.0)?);
    let reactance = if l_uh != 0.0 { TAU * mhz * l_uh } else { 1e6 / (TAU * mhz * c_pf) };
    let circuit = if kind == 1.0 {
        Circuit::Impedance { r_ohm: first, x_ohm: second }
    } else if l_uh != 0.0 && c_pf != 0.0 {
        Circuit::Parallel { r_ohm: q * reactance, l_uh, c_pf }
    } else {
        let is_lossy = q != 0.0 && reactance.is_finite();
        Circuit::Series { r_ohm: if is_lossy { reactance / q } else { 0.0 }, l_uh, c_pf }
    };
    circuit.validate().map_err(|error| row.line.fault(error.message(), "check its values"))?;
    Ok(circuit)
}
