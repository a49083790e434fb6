//! Stands in for the deck reader.
#![allow(unused_variables)]
pub(crate) mod deck {
    use crate::error::{Error, Result};
    use crate::problem::wires::*;
    pub(crate) struct Deck {
        pub wires: Vec<WireSpec>,
        pub voltages: Vec<num_complex::Complex64>,
        pub feed: FeedKind,
        pub frequency_mhz: Option<f64>,
        pub notes: Vec<String>,
    }
    pub(crate) fn is_deck(p: &std::path::Path) -> bool {
        false
    }
    pub(crate) fn read(p: &std::path::Path, f: bool) -> Result<Deck> {
        Err(Error::input("decks are not available"))
    }
}
