//! The cards that put sources and loads on segments.

use std::f64::consts::PI;
use std::ops::Range;

use num_complex::Complex64;

use super::cards::Card;
use super::raw::{Attached, DeckLine, Lumped, RawDeck, with_q};
use crate::error::Result;
use crate::spec::wires::{Circuit, FeedKind};

/// The most loads that stand for one spread along a section. Beyond it, segments share a load.
const SPREAD: usize = 32;
/// The Q that 4nec2 gives a trap which states none.
const USUAL_Q: f64 = 100.0;
/// μ₀/2π, in µH a metre.
const LINE_INDUCTANCE: f64 = 0.2;

/// Some segments of one section, counted from 0.
type Segments = (usize, Range<usize>);

/// Adds the sources and loads of `EX` and `LD` cards to a deck.
#[derive(Default)]
pub(super) struct LoadReader<'a> {
    pub raw: RawDeck<'a>,
    /// Whether sources and loads sit at the ends of segments, as in NEC-5.
    pub is_nec5: bool,
    /// The loads whose loss waits for the frequency, by index, each with its Q.
    traps: Vec<(usize, f64)>,
}

impl<'a> LoadReader<'a> {
    fn tagged(&self, tag: i64) -> impl Iterator<Item = (usize, usize)> {
        let sections = self.raw.sections.iter().enumerate();
        sections.filter(move |(_, p)| tag == 0 || p.tag == tag).map(|(n, p)| (n, p.segments))
    }

    /// The sections that hold segments `wanted`, counted from 0 among those with `tag` (or among all,
    /// for tag 0), each with its own range of them. `None` wants them all.
    fn segments(
        &self,
        line: DeckLine,
        tag: i64,
        wanted: Option<Range<usize>>,
    ) -> Result<Vec<Segments>> {
        let (mut found, mut before) = (Vec::new(), 0);
        let Range { start, end } = wanted.clone().unwrap_or(0..usize::MAX);
        for (index, count) in self.tagged(tag) {
            let own = start.saturating_sub(before)..end.saturating_sub(before).min(count);
            if !own.is_empty() {
                found.push((index, own));
            }
            before += count;
        }
        if found.is_empty() || (wanted.is_some() && end > before) {
            let fault = format!("no such segment: tag {tag} has {before}");
            return Err(
                line.fault(fault, "give a tag from a GW card, and a segment counted from 1")
            );
        }
        Ok(found)
    }

    /// If field `index` is a percentage of its tag, as in 4nec2: the number of the segment that
    /// holds that place, and whether the place is that segment's joint with the next.
    fn by_percentage(&self, card: &Card, index: usize) -> Result<Option<(usize, bool)>> {
        let Some(percent) = card.percentage(index)? else { return Ok(None) };
        let total: usize = self.tagged(card.integer(1)?).map(|(_, count)| count).sum();
        let along = 0.01 * percent * total as f64;
        let number = ((along - 1e-9).ceil() as usize).max(1);
        Ok(Some((number, number < total && (along - number as f64).abs() < 1e-9)))
    }

    /// The section that fields 2 and 3 name, and how far along it. NEC-5 means one end of the
    /// segment: the first if its number is negative or the next field is 1.
    fn place(&self, card: &Card, at_end: bool) -> Result<(usize, f64)> {
        let (count, within) = match self.by_percentage(card, 2)? {
            Some((number, is_joint)) => (number, if is_joint { 1.0 } else { 0.5 }),
            None if !at_end => (card.count(2)?, 0.5),
            None if card.integer(2)? < 0 || card.integer(3)? == 1 => {
                (card.integer(2)?.unsigned_abs() as usize, 0.0)
            }
            None => (card.count(2)?, 1.0),
        };
        let wanted = Some(count.saturating_sub(1)..count);
        let (section, own) = self.segments(card.line, card.integer(1)?, wanted)?.swap_remove(0);
        Ok((section, (own.start as f64 + within) / self.raw.sections[section].segments as f64))
    }

    /// `EX`.
    pub(super) fn excite(&mut self, card: &Card<'a, '_>) -> Result<()> {
        let (line, kind) = (card.line, card.integer(0)?);
        let feed = match kind {
            0 | 5 => FeedKind::Voltage,
            4 | 6 if card.has(2) || card.percentage(2)?.is_some() => FeedKind::Current,
            _ => {
                let help =
                    "put a voltage source (type 0) or a current source (type 6) on a segment";
                return Err(line.fault("an incident field cannot be modelled", help));
            }
        };
        line.require(
            self.raw.sources.is_empty() || self.raw.deck.feed == feed,
            "voltage and current sources cannot be mixed",
            "give all the sources one type",
        )?;
        self.raw.deck.feed = feed;
        let at_end = self.is_nec5 || kind == 4;
        if at_end {
            self.raw.note("sources lie at the ends of their segments, as NEC-5 has them");
        }
        let (section, fraction) = self.place(card, at_end)?;
        let mut value = Complex64::new(card.real(4)?, card.real(5)?);
        if value.norm() < 1e-20 {
            self.raw.note("a source of 0 is read as 1, as NEC-2 reads it");
            value = Complex64::ONE;
        }
        Attached { line, section, fraction, value }.add_to(&mut self.raw.sources)
    }

    /// The segments that fields 2 to 4 of an `LD` card name.
    fn loaded(&self, card: &Card) -> Result<Vec<Segments>> {
        let first = match self.by_percentage(card, 2)? {
            Some((number, is_joint)) => number + usize::from(is_joint),
            None => card.count(2)?,
        };
        let last = match self.by_percentage(card, 3)? {
            Some((number, _)) => number,
            None => card.count(3)?,
        };
        let last = if last == 0 { first } else { last };
        card.line.require(
            first <= last,
            "the last segment comes before the first",
            "the fields are type, tag, first segment, last segment, and the values",
        )?;
        let wanted = (last > 0).then(|| first.saturating_sub(1)..last);
        self.segments(card.line, card.integer(1)?, wanted)
    }

    /// Whether the load of an `LD` card is at one place, given as a percentage.
    fn is_at_percentage(card: &Card) -> Result<bool> {
        let (first, last) = (card.percentage(2)?, card.percentage(3)?);
        Ok(first.is_some() && (last == first || (last.is_none() && !card.has(3))))
    }

    pub(super) fn has_loads(&self) -> bool {
        !self.raw.loads.is_empty() || self.raw.sections.iter().any(|p| p.conductivity.is_some())
    }

    pub(super) fn clear_loads(&mut self) {
        self.raw.loads.clear();
        self.traps.clear();
        self.raw.sections.iter_mut().for_each(|section| section.conductivity = None);
    }

    /// `LD`.
    pub(super) fn load(&mut self, card: &Card<'a, '_>) -> Result<()> {
        let (line, kind) = (card.line, card.integer(0)?);
        let parts = || card.reals(4).map(|[r_ohm, l_h, c_f]| (r_ohm, 1e6 * l_h, 1e12 * c_f));
        let of_parts = |(r_ohm, l_uh, c_pf)| match kind {
            0 | 2 => Circuit::Series { r_ohm, l_uh, c_pf },
            _ => Circuit::Parallel { r_ohm, l_uh, c_pf },
        };
        match kind {
            -1 => self.clear_loads(),
            0 | 1 => self.lump(card, of_parts(parts()?))?,
            2 | 3 => {
                // NEC multiplies each part by the segment's length, the capacitance too.
                let (r_ohm, l_uh, c_pf) = parts()?;
                self.spread(card, |_, segment, count| {
                    let length = segment * count;
                    of_parts((r_ohm * length, l_uh * length, c_pf * segment / count))
                })?;
            }
            4 => {
                self.lump(card, Circuit::Impedance { r_ohm: card.real(4)?, x_ohm: card.real(5)? })?
            }
            5 => self.conduct(card)?,
            6 => {
                let ((q, l_uh, c_pf), first) = (parts()?, self.raw.loads.len());
                line.require(
                    q >= 0.0,
                    "a trap's Q is negative",
                    "its values are Q, henries, farads",
                )?;
                self.lump(card, Circuit::Parallel { r_ohm: 0.0, l_uh, c_pf })?;
                let q = if q == 0.0 { USUAL_Q } else { q };
                self.traps.extend((first..self.raw.loads.len()).map(|index| (index, q)));
            }
            7 => self.insulate(card)?,
            other => {
                let help = "the types run from 0 to 7, and -1 removes all loads";
                return Err(line.fault(format!("there is no load of type {other}"), help));
            }
        }
        Ok(())
    }

    fn attach(
        &mut self,
        line: DeckLine<'a>,
        section: usize,
        fraction: f64,
        value: Lumped,
    ) -> Result<()> {
        value
            .circuit
            .validate()
            .map_err(|error| line.fault(error.message(), "check its values"))?;
        Attached { line, section, fraction, value }.add_to(&mut self.raw.loads)
    }

    /// Puts `circuit` on each segment that the card names.
    fn lump(&mut self, card: &Card<'a, '_>, circuit: Circuit) -> Result<()> {
        if self.is_nec5 || Self::is_at_percentage(card)? {
            let (section, fraction) = self.place(card, self.is_nec5)?;
            let length = self.raw.sections[section].segment();
            return self.attach(card.line, section, fraction, Lumped { circuit, length });
        }
        for (index, own) in self.loaded(card)? {
            let section = self.raw.sections[index];
            for segment in own {
                let fraction = (segment as f64 + 0.5) / section.segments as f64;
                self.attach(
                    card.line,
                    index,
                    fraction,
                    Lumped { circuit, length: section.segment() },
                )?;
            }
        }
        Ok(())
    }

    /// Covers the segments that the card names with loads. `circuit` gives one from the wire's
    /// radius, the length of a segment, and the number of segments that share it.
    fn spread(
        &mut self,
        card: &Card<'a, '_>,
        circuit: impl Fn(f64, f64, f64) -> Circuit,
    ) -> Result<()> {
        for (index, own) in self.loaded(card)? {
            let (section, parts) = (self.raw.sections[index], own.len().min(SPREAD));
            let count = own.len() as f64 / parts as f64;
            let circuit = circuit(section.radius, section.segment(), count);
            let value = Lumped { circuit, length: count * section.segment() };
            for part in 0..parts {
                let middle = own.start as f64 + (part as f64 + 0.5) * count;
                self.attach(card.line, index, middle / section.segments as f64, value)?;
            }
        }
        Ok(())
    }

    /// 4nec2's `LD 7`: a coat of permittivity ε and outer radius b on a wire of radius a, as the
    /// inductance (μ₀/2π)(1 − 1/ε) ln(b/a) a metre, which slows the wave as much to first order.
    fn insulate(&mut self, card: &Card<'a, '_>) -> Result<()> {
        let [permittivity, outer] = card.reals(4)?;
        let fits = |(index, _): &Segments| self.raw.sections[*index].radius <= outer;
        card.line.require(
            permittivity >= 1.0 && self.loaded(card)?.iter().all(fits),
            "insulation needs a permittivity of at least 1, and a radius no less than its wire's",
            "give the outer radius of the coat, in metres",
        )?;
        self.raw.note("insulation is approximated by a row of coils along the wire");
        self.spread(card, |radius, segment, count| {
            let per_metre = LINE_INDUCTANCE * (1.0 - 1.0 / permittivity) * (outer / radius).ln();
            Circuit::Series { r_ohm: 0.0, l_uh: per_metre * segment * count, c_pf: 0.0 }
        })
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
            let section = &mut self.raw.sections[index];
            line.require(
                own.len() == section.segments,
                "a conductivity cannot be given to part of a wire",
                "name whole wires",
            )?;
            // NEC adds the impedances of two cards, and each goes as 1/√σ.
            let both = |earlier: f64| earlier / (1.0 + (earlier / conductivity).sqrt()).powi(2);
            section.conductivity = Some(section.conductivity.map_or(conductivity, both));
        }
        Ok(())
    }

    /// Gives each trap the loss that its Q means at `mhz`, or failing that at its resonance.
    pub(super) fn finish(mut self, mhz: Option<f64>) -> Result<RawDeck<'a>> {
        for (index, q) in self.traps {
            let Attached { line, value, .. } = &mut self.raw.loads[index];
            let Circuit::Parallel { l_uh, c_pf, .. } = value.circuit else { continue };
            let mhz = mhz.unwrap_or_else(|| 500.0 / (PI * (l_uh * c_pf).sqrt()));
            line.require(mhz.is_finite(), "this Q needs a frequency", "add an FR card")?;
            value.circuit = with_q(l_uh, c_pf, q, mhz);
        }
        Ok(self.raw)
    }
}
