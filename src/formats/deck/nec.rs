//! NEC decks, with the additions of 4nec2, xnec2c and EZNEC.

use super::cards::Card;
use super::expression::Symbols;
use super::nec_loads::LoadReader;
use super::raw::{DeckLine, RawDeck};
use crate::error::Result;
use crate::limits::CONDITIONS;

const ONLY_WIRES: &str = "only straight, parallel wires in free space are modelled";

/// Cards that start a run.
const RUNS: [&str; 4] = ["RP", "XQ", "NE", "NH"];
/// Cards that choose what NEC prints, and may stand within a group of `EX` or `LD` cards.
const PRINTING: [&str; 5] = ["PQ", "PT", "PL", "PS", "WG"];
/// Cards that change nothing in the antenna, but end such a group.
const INERT: [&str; 3] = ["EK", "KH", "CP"];
/// The card in which xnec2c keeps the line's impedance, in both its spellings.
const REFERENCE: [&str; 2] = ["ZO", "Z0"];
/// The frequency of a run that comes before any `FR` card.
const NEC_MHZ: f64 = 299.8;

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

/// A line that is no comment.
struct RawCard<'a> {
    line: DeckLine<'a>,
    /// In capitals.
    name: String,
    fields: &'a str,
}

#[derive(Default)]
struct NecReader<'a> {
    loads: LoadReader<'a>,
    symbols: Symbols,
    /// Whether xnec2c wrote the deck. It reads all the cards and then runs once.
    is_xnec2c: bool,
    /// Whether a `GE` card, or any that follows the geometry, has been read.
    is_drawn: bool,
    /// A `GE` card that joins wires to a ground, while no `GN` card says whether there is one.
    expects_ground: Option<DeckLine<'a>>,
    /// The first frequency of the `FR` card.
    first_mhz: Option<f64>,
    /// The last card that could end a group.
    previous: String,
    /// The kinds of card that have set up the first run so far.
    settings: Vec<String>,
    /// How many of them came before it was started.
    settled: usize,
    /// Whether it was started by `XQ`, which xnec2c does not write.
    is_executed: bool,
}

pub(super) fn read(text: &str) -> Result<RawDeck<'_>> {
    let mut reader = NecReader::default();
    let cards = reader.cards(text)?;
    let mut is_over = false;
    for (index, raw_card) in cards.iter().enumerate() {
        let RawCard { line, name, fields } = raw_card;
        match name.as_str() {
            "NX" if is_over => break,
            name if REFERENCE.contains(&name) => reader.refer(raw_card)?,
            _ if is_over => {}
            "SY" => reader.symbols.define(fields).map_err(|fault| {
                line.fault(
                    fault,
                    "write `SY name = expression`, with symbols that are defined above",
                )
            })?,
            name if PRINTING.contains(&name) => {}
            name if RUNS.contains(&name) || INERT.contains(&name) => reader.pass(name),
            name if reader.starts_another_run(name, &cards[index..]) => {
                reader.end_at(&cards[index..])?;
                is_over = true;
            }
            _ => reader.card(raw_card)?,
        }
    }
    reader.finish()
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

impl<'a> NecReader<'a> {
    /// Takes in the comments, and gives the other lines up to `EN`.
    fn cards(&mut self, text: &'a str) -> Result<Vec<RawCard<'a>>> {
        let mut cards = Vec::new();
        for (number, whole) in (1..).zip(text.lines()) {
            let whole = whole.trim();
            if whole.is_empty() || whole.starts_with(['\'', '!', '#', '*', ';', '/']) {
                continue;
            }
            let (name, rest) =
                whole.split_at(whole.char_indices().nth(2).map_or(whole.len(), |c| c.0));
            let (line, name) = (DeckLine { source: text, number, name }, name.to_ascii_uppercase());
            match name.as_str() {
                "CM" | "CE" => self.comment(rest),
                "EN" => break,
                _ => {
                    let fields = rest.split(['\'', '!']).next().unwrap_or_default();
                    line.check_size(cards.len() + 1, fields)?;
                    cards.push(RawCard { line, name, fields });
                }
            }
        }
        Ok(cards)
    }

    fn comment(&mut self, text: &str) {
        let text = text.trim();
        self.loads.is_nec5 |= text.starts_with('!') && text.contains("NEC-5 format");
        self.is_xnec2c |= text.starts_with("---") && text.contains("xnec2c");
    }

    fn refer(&mut self, raw_card: &RawCard) -> Result<()> {
        let ohms = Card::new(raw_card.line, raw_card.fields, &self.symbols)?.real(0)?;
        raw_card.line.require(ohms >= 0.0, "the impedance is negative", "give it in ohms")?;
        self.loads.raw.deck.reference_ohms = (ohms > 0.0).then_some(ohms);
        Ok(())
    }

    /// Notes a card that sets nothing, but may start the run.
    fn pass(&mut self, name: &str) {
        name.clone_into(&mut self.previous);
        let raw = &self.loads.raw;
        // Over a sweep, NEC keeps a near field for the next RP or XQ.
        let waits = name.starts_with('N') && raw.deck.band.is_some();
        if RUNS.contains(&name) && !waits && !raw.sources.is_empty() {
            self.settled = self.settings.len();
            self.is_executed |= name == "XQ";
        }
    }

    /// Whether the first of the `rest` is no part of the first run.
    ///
    /// In NEC-2 no card after a run is. But xnec2c takes its cards in any order, so one after `RP`
    /// still counts if it is the first of its kind, and no later run could be meant.
    fn starts_another_run(&self, name: &str, rest: &[RawCard]) -> bool {
        if self.settled == 0 {
            return name == "NX";
        }
        let runs = if self.is_xnec2c { &RUNS[..2] } else { &RUNS };
        name == "NX"
            || self.settings[..self.settled].iter().any(|known| known == name)
            || (self.is_executed && name != "FR")
            || rest.iter().any(|later| runs.contains(&later.name.as_str()))
    }

    /// Stops at the card that heads the `rest`. A sweep there still gives the band.
    fn end_at(&mut self, rest: &[RawCard]) -> Result<()> {
        let (RawCard { line, name, fields }, raw) = (&rest[0], &mut self.loads.raw);
        if name == "FR" && raw.deck.band.is_none() {
            raw.deck.band = frequencies(&Card::new(*line, fields, &self.symbols)?)?.1;
        }
        let number = line.number;
        raw.note(format!("only the first run is read: {name} on line {number} starts another"));
        if raw.deck.frequency_mhz.is_none() && rest.iter().any(|later| later.name == "FR") {
            (raw.deck.frequency_mhz, self.first_mhz) = (Some(NEC_MHZ), Some(NEC_MHZ));
            raw.note(format!(
                "the first run comes before any FR card, so NEC-2 makes it at {NEC_MHZ} MHz"
            ));
        }
        Ok(())
    }

    fn card(&mut self, raw_card: &RawCard<'a>) -> Result<()> {
        let (line, name) = (raw_card.line, raw_card.name.as_str());
        let draw: fn(&mut RawDeck<'a>, &Card<'a, '_>) -> Result<()> = match name {
            "GW" => RawDeck::draw,
            "GC" => RawDeck::taper,
            "GS" => RawDeck::scale,
            "GM" => RawDeck::shift,
            "GR" => RawDeck::revolve,
            "GX" => RawDeck::reflect,
            _ => return self.control(raw_card),
        };
        let card = Card::new(line, raw_card.fields, &self.symbols)?;
        line.require(!self.is_drawn, "the geometry has already ended", "move this card above GE")?;
        draw(&mut self.loads.raw, &card)
    }

    /// A group of `EX` or `LD` cards replaces the one before it.
    fn start_group(&mut self, name: &str, line: DeckLine) {
        let (what, had_any) = match name {
            _ if self.previous == name => return,
            "EX" => ("sources", !std::mem::take(&mut self.loads.raw.sources).is_empty()),
            "LD" => {
                let had_any = self.loads.has_loads();
                self.loads.clear_loads();
                ("loads", had_any)
            }
            _ => return,
        };
        if had_any {
            self.loads.raw.note(format!(
                "{name} on line {} replaces the {what} above it, as in NEC: {name} cards add up \
                 only if no other card stands between them",
                line.number
            ));
        }
    }

    fn control(&mut self, raw_card: &RawCard<'a>) -> Result<()> {
        let (line, name) = (raw_card.line, raw_card.name.as_str());
        self.start_group(name, line);
        let card = &Card::new(line, raw_card.fields, &self.symbols)?;
        let raw = &mut self.loads.raw;
        match name {
            "GE" => {
                let is_settled = self.settings.iter().any(|known| known == "GN");
                self.expects_ground = (card.has(0) && !is_settled).then_some(line);
            }
            "GN" => {
                raw.ground = (card.integer(0)? != -1).then_some(line);
                self.expects_ground = None;
            }
            "GD" => raw.ground = raw.ground.or(Some(line)),
            "FR" => {
                let (middle, band) = frequencies(card)?;
                (raw.deck.frequency_mhz, raw.deck.band) = (Some(middle), band);
                self.first_mhz = Some(card.real(4)?);
            }
            "EX" => self.loads.excite(card)?,
            "LD" => self.loads.load(card)?,
            _ => {
                return Err(match unsupported(name) {
                    Some(what) => line.fault(format!("{what} cannot be modelled"), ONLY_WIRES),
                    None => line.fault("this is not a NEC card", "start a comment with CM or '"),
                });
            }
        }
        self.is_drawn |= matches!(name, "GE" | "EX" | "LD");
        name.clone_into(&mut self.previous);
        if !self.settings.iter().any(|known| known == name) {
            self.settings.push(name.to_owned());
        }
        Ok(())
    }

    fn finish(self) -> Result<RawDeck<'a>> {
        let mut raw = self.loads.finish(self.first_mhz)?;
        match self.expects_ground.filter(|_| raw.ground.is_none()) {
            Some(line) if raw.sections.iter().any(|section| section.stands_at(0.0)) => {
                raw.ground = Some(line);
            }
            Some(line) => raw.note(format!(
                "GE on line {} allows for a ground, but no GN card gives this run one, so it is \
                 in free space, as in NEC",
                line.number
            )),
            None => {}
        }
        Ok(raw)
    }
}
