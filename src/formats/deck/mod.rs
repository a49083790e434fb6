//! NEC decks and MMANA files.
//!
//! Each reader turns its file into a [`RawDeck`](raw::RawDeck) of straight sections, which are
//! joined into wires. Whatever would change the result and cannot be represented is refused.

mod cards;
mod cutting;
mod expression;
mod join;
mod mmana;
mod mmana_places;
mod mmana_segments;
mod nec;
mod nec_geometry;
mod nec_loads;
mod raw;
#[cfg(test)]
mod tests;
mod write;

use std::path::Path;

use num_complex::Complex64;

pub(crate) use self::cutting::cutting_list;
pub(crate) use self::write::write_nec;
use super::text;
use crate::error::{Error, Result};
use crate::spec::wires::{FeedKind, WireSpec};

/// The program whose file it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DeckFormat {
    Nec,
    Mmana,
}

/// An antenna as a file gives it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Deck {
    /// In metres, turned so that they lie along z and a boom lies along x.
    pub wires: Vec<WireSpec>,
    /// The volts or amperes at each wire's first feed; 0 if it has none.
    pub voltages: Vec<Complex64>,
    pub feed: FeedKind,
    /// The middle of a sweep.
    pub frequency_mhz: Option<f64>,
    /// A sweep's lowest and highest frequencies in MHz, and its points.
    pub band: Option<(f64, f64, usize)>,
    /// The impedance of the line on which the file reckons its SWR.
    pub reference_ohms: Option<f64>,
    /// How the file was read, where a user could expect otherwise.
    pub notes: Vec<String>,
}

fn kind(path: &Path) -> Option<DeckFormat> {
    match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "nec" | "nec2" => Some(DeckFormat::Nec),
        "maa" => Some(DeckFormat::Mmana),
        _ => None,
    }
}

pub(crate) fn is_deck(path: &Path) -> bool {
    kind(path).is_some()
}

/// Reads a file of the kind that its extension names. `free_space` drops its ground.
pub(crate) fn read(path: &Path, free_space: bool) -> Result<Deck> {
    parse(&text::read(path)?, kind(path).unwrap_or(DeckFormat::Nec), free_space)
        .map_err(|error| error.in_file(path))
}

pub(crate) fn parse(text: &str, kind: DeckFormat, free_space: bool) -> Result<Deck> {
    let raw = match kind {
        DeckFormat::Nec => nec::read(text)?,
        DeckFormat::Mmana => mmana::read(text)?,
    };
    let joined = join::wires(&raw);
    let Some(ground) = raw.ground else { return joined };
    let on_ground = raw.sections.iter().find(|section| section.stands_at(raw.ground_height));
    let joined = match on_ground {
        Some(section) => Err(section.line.fault(
            "this wire is connected to the ground",
            "draw its mirror image too, as a dipole in free space",
        )),
        None => joined,
    };
    let refuse = |help: &str| ground.fault("a ground cannot be modelled", help);
    match joined {
        Ok(mut deck) if free_space => {
            deck.notes.push(format!("the ground on line {} is left out", ground.number));
            Ok(deck)
        }
        Ok(_) => Err(refuse("leave it out with --free-space, or `free_space: true` in a problem")),
        Err(other) if free_space => Err(other),
        Err(other) => Err(refuse(&format!("--free-space would not be enough; {}", also(&other)))),
    }
}

fn also(error: &Error) -> String {
    let place = error.line().map(|line| format!("on line {line}, ")).unwrap_or_default();
    format!("{place}{}", error.message())
}
