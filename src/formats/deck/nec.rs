//! NEC decks, with the additions of 4nec2, xnec2c and EZNEC.

use std::ops::Range;

use num_complex::Complex64;

use super::cards::Card;
use super::expression::Symbols;
use super::sketch::{Attached, Line, Sketch};
use crate::error::Result;
use crate::limits::CONDITIONS;
use crate::problem::wires::{Circuit, FeedKind};

const ONLY_WIRES: &str = "only straight, parallel wires in free space are modelled";

/// Cards that start a run.
const RUNS: [&str; 4] = ["RP", "XQ", "NE", "NH"];
/// Cards that choose what NEC prints or how it integrates, and change nothing in the antenna.
const INERT: [&str; 10] = ["EK", "KH", "PQ", "PT", "PL", "PS", "CP", "WG", "ZO", "Z0"];

/// What a card describes, if that cannot be represented.
fn unsupported(name: &str) -> Option<&'static str> {
    Some(match name {
        "GA" => "an arc",
        "GH" => "a helix",
        "CW" => "a catenary",
        "SP" | "SM" | "SC" => "a surface patch",
        "GF" => "a structure from another file",
        "TL" => "a transmission line",
        "NT" => "a network",
        "IS" => "insulation",
        "UM" => "a medium other than free space",
        _ => return None,
    })
}

#[derive(Default)]
struct Reader<'a> {
    sketch: Sketch<'a>,
    /// Whether loads sit at the ends of segments, as in NEC-5.
    is_nec5: bool,
    /// Whether a `GE` card, or any that follows the geometry, has been read.
    is_drawn: bool,
    /// The kinds of card that have set up the first run so far.
    settings: Vec<String>,
    /// How many of them came before it was started.
    settled: usize,
}

pub(super) fn read(text: &str) -> Result<Sketch<'_>> {
    let (mut reader, mut symbols, mut count) = (Reader::default(), Symbols::default(), 0);
    for (number, whole) in (1..).zip(text.lines()) {
        let whole = whole.trim();
        if whole.is_empty() || whole.starts_with(['\'', '!', '#', '*', ';', '/']) {
            continue;
        }
        let (name, rest) = whole.split_at(whole.char_indices().nth(2).map_or(whole.len(), |c| c.0));
        if name.eq_ignore_ascii_case("CM") || name.eq_ignore_ascii_case("CE") {
            reader.comment(rest);
            continue;
        }
        let (line, name) = (Line { source: text, number, name }, name.to_ascii_uppercase());
        let rest = rest.split(['\'', '!']).next().unwrap_or_default();
        count += 1;
        line.check_size(count, rest)?;
        match name.as_str() {
            "EN" => break,
            "SY" => symbols.define(rest).map_err(|fault| {
                line.fault(
                    fault,
                    "write `SY name = expression`, with symbols that are defined above",
                )
            })?,
            name if RUNS.contains(&name) => reader.start_run(),
            name if INERT.contains(&name) => {}
            name if name == "NX" || reader.settings[..reader.settled].iter().any(|s| s == name) => {
                reader.end_at(name, &Card::new(line, rest, &symbols)?)?;
                break;
            }
            name => reader.card(name, &Card::new(line, rest, &symbols)?)?,
        }
    }
    Ok(reader.sketch)
}

/// The middle frequency of an `FR` card, and its sweep.
type Frequencies = (f64, Option<(f64, f64, usize)>);

fn frequencies(card: &Card) -> Result<Frequencies> {
    let (is_geometric, points, first) =
        (card.integer(0)? == 1, card.count(1)?.max(1), card.real(4)?);
    let (step, steps) = (if points > 1 { card.real(5)? } else { 0.0 }, (points - 1) as f64);
    let at = |n: f64| if is_geometric { first * step.powf(n) } else { first + step * n };
    let (middle, last) = (at(0.5 * steps), at(steps));
    card.line.require(
        [first, middle, last].iter().all(|mhz| *mhz > 0.0 && mhz.is_finite()),
        "a frequency is not above 0",
        "the fields are kind, count, 0, 0, the first frequency in MHz, and the step",
    )?;
    let band = (first.min(last), first.max(last), points.min(CONDITIONS));
    Ok((middle, (first != last).then_some(band)))
}

impl<'a> Reader<'a> {
    fn comment(&mut self, text: &str) {
        let text = text.trim();
        self.is_nec5 |= text.starts_with('!') && text.contains("NEC-5 format");
        if self.sketch.deck.title.is_empty() && !text.starts_with("---") {
            self.sketch.deck.title = text.chars().take(200).collect();
        }
    }

    fn start_run(&mut self) {
        if !self.sketch.sources.is_empty() {
            self.settled = self.settings.len();
        }
    }

    /// Stops at a card that sets up a second run. A sweep there still gives the band.
    fn end_at(&mut self, name: &str, card: &Card) -> Result<()> {
        if name == "FR" && self.sketch.deck.band.is_none() {
            self.sketch.deck.band = frequencies(card)?.1;
        }
        let number = card.line.number;
        self.sketch
            .note(format!("only the first run is read: {name} on line {number} starts another"));
        Ok(())
    }

    fn card(&mut self, name: &str, card: &Card<'a, '_>) -> Result<()> {
        let line = card.line;
        let draw: fn(&mut Sketch<'a>, &Card<'a, '_>) -> Result<()> = match name {
            "GW" => Sketch::draw,
            "GC" => Sketch::taper,
            "GS" => Sketch::scale,
            "GM" => Sketch::shift,
            "GR" => Sketch::revolve,
            "GX" => Sketch::reflect,
            _ => return self.control(name, card),
        };
        line.require(!self.is_drawn, "the geometry has already ended", "move this card above GE")?;
        draw(&mut self.sketch, card)
    }

    fn control(&mut self, name: &str, card: &Card<'a, '_>) -> Result<()> {
        let (line, sketch) = (card.line, &mut self.sketch);
        match name {
            "GE" => sketch.ground = sketch.ground.or(card.has(0).then_some(line)),
            "GN" => sketch.ground = (card.integer(0)? != -1).then_some(line),
            "GD" => sketch.ground = sketch.ground.or(Some(line)),
            "FR" => {
                let (middle, band) = frequencies(card)?;
                (sketch.deck.frequency_mhz, sketch.deck.band) = (Some(middle), band);
            }
            "EX" => self.excite(card)?,
            "LD" => self.load(card)?,
            _ => {
                return Err(match unsupported(name) {
                    Some(what) => line.fault(format!("{what} cannot be modelled"), ONLY_WIRES),
                    None => line.fault("this is not a NEC card", "start a comment with CM or '"),
                });
            }
        }
        self.is_drawn |= matches!(name, "GE" | "EX" | "LD");
        if !self.settings.iter().any(|known| known == name) {
            self.settings.push(name.to_owned());
        }
        Ok(())
    }

    /// The pieces that hold segments `wanted`, counted from 0 among those with `tag` (or among all,
    /// for tag 0), each with its own share of them. `None` wants them all.
    fn segments(
        &self,
        line: Line,
        tag: i64,
        wanted: Option<Range<usize>>,
    ) -> Result<Vec<(usize, Range<usize>)>> {
        let (mut found, mut before) = (Vec::new(), 0);
        let Range { start, end } = wanted.clone().unwrap_or(0..usize::MAX);
        let pieces = self.sketch.pieces.iter().enumerate();
        for (index, piece) in pieces.filter(|(_, piece)| tag == 0 || piece.tag == tag) {
            let own = start.saturating_sub(before)..end.saturating_sub(before).min(piece.segments);
            if !own.is_empty() {
                found.push((index, own));
            }
            before += piece.segments;
        }
        if found.is_empty() || (wanted.is_some() && end > before) {
            let fault = format!("no such segment: tag {tag} has {before}");
            return Err(
                line.fault(fault, "give a tag from a GW card, and a segment counted from 1")
            );
        }
        Ok(found)
    }

    /// The piece that fields 2 and 3 name, and how far along it. NEC-5 means one end of the
    /// segment: the first if its number is negative or the next field is 1.
    fn place(&self, card: &Card, at_end: bool) -> Result<(usize, f64)> {
        let number = card.integer(2)?;
        let (count, within) = match at_end {
            true if number < 0 || card.integer(3)? == 1 => (number.unsigned_abs() as usize, 0.0),
            true => (card.count(2)?, 1.0),
            false => (card.count(2)?, 0.5),
        };
        let wanted = Some(count.saturating_sub(1)..count);
        let (piece, own) = self.segments(card.line, card.integer(1)?, wanted)?.swap_remove(0);
        Ok((piece, (own.start as f64 + within) / self.sketch.pieces[piece].segments as f64))
    }

    fn excite(&mut self, card: &Card<'a, '_>) -> Result<()> {
        let (line, kind) = (card.line, card.integer(0)?);
        let feed = match kind {
            0 | 5 => FeedKind::Voltage,
            4 | 6 if card.has(2) => FeedKind::Current,
            _ => {
                let help =
                    "put a voltage source (type 0) or a current source (type 6) on a segment";
                return Err(line.fault("an incident field cannot be modelled", help));
            }
        };
        line.require(
            self.sketch.sources.is_empty() || self.sketch.deck.feed == feed,
            "voltage and current sources cannot be mixed",
            "give all the sources one type",
        )?;
        self.sketch.deck.feed = feed;
        let at_end = self.is_nec5 || kind == 4;
        if at_end {
            self.sketch.note("sources lie at the ends of their segments, as NEC-5 has them");
        }
        let (piece, share) = self.place(card, at_end)?;
        let mut value = Complex64::new(card.real(4)?, card.real(5)?);
        if value.norm() < 1e-20 {
            self.sketch.note("a source of 0 is read as 1, as NEC-2 reads it");
            value = Complex64::ONE;
        }
        Attached { line, piece, share, value }.add_to(&mut self.sketch.sources)
    }

    /// The segments that fields 2 to 4 of an `LD` card name.
    fn loaded(&self, card: &Card) -> Result<Vec<(usize, Range<usize>)>> {
        let (first, last) = (card.count(2)?, card.count(3)?);
        let last = if last == 0 { first } else { last };
        self.segments(
            card.line,
            card.integer(1)?,
            (last > 0).then(|| first.saturating_sub(1)..last),
        )
    }

    fn load(&mut self, card: &Card<'a, '_>) -> Result<()> {
        let line = card.line;
        let parts = || card.reals(4).map(|[r_ohm, l_h, c_f]| (r_ohm, 1e6 * l_h, 1e12 * c_f));
        let value = match card.integer(0)? {
            -1 => {
                self.sketch.loads.clear();
                self.sketch.pieces.iter_mut().for_each(|piece| piece.conductivity = None);
                return Ok(());
            }
            0 => parts().map(|(r_ohm, l_uh, c_pf)| Circuit::Series { r_ohm, l_uh, c_pf })?,
            1 => parts().map(|(r_ohm, l_uh, c_pf)| Circuit::Parallel { r_ohm, l_uh, c_pf })?,
            4 => Circuit::Impedance { r_ohm: card.real(4)?, x_ohm: card.real(5)? },
            5 => return self.conduct(card),
            other => {
                let help = "types 0, 1 and 4 (lumped loads) and 5 (conductivity) can be";
                return Err(line.fault(format!("a load of type {other} cannot be modelled"), help));
            }
        };
        value.validate().map_err(|error| line.fault(error.message(), "check its values"))?;
        if self.is_nec5 {
            let (piece, share) = self.place(card, true)?;
            return Attached { line, piece, share, value }.add_to(&mut self.sketch.loads);
        }
        for (piece, own) in self.loaded(card)? {
            for segment in own {
                let share = (segment as f64 + 0.5) / self.sketch.pieces[piece].segments as f64;
                Attached { line, piece, share, value }.add_to(&mut self.sketch.loads)?;
            }
        }
        Ok(())
    }

    fn conduct(&mut self, card: &Card) -> Result<()> {
        let (line, conductivity) = (card.line, card.real(4)?);
        line.require(conductivity > 0.0, "the conductivity is not above 0", "give it in S/m")?;
        line.require(
            !card.has(5) || card.real(5)? == 1.0,
            "a magnetic conductor cannot be modelled",
            "divide the conductivity by the permeability, and leave that out",
        )?;
        for (index, own) in self.loaded(card)? {
            let piece = &mut self.sketch.pieces[index];
            line.require(
                own.len() == piece.segments,
                "a conductivity cannot be given to part of a wire",
                "name whole wires",
            )?;
            // NEC adds the impedances of two cards, and each goes as 1/√σ.
            let both = |earlier: f64| earlier / (1.0 + (earlier / conductivity).sqrt()).powi(2);
            piece.conductivity = Some(piece.conductivity.map_or(conductivity, both));
        }
        Ok(())
    }
}
