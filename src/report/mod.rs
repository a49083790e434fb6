//! Text, plots and HTML.

pub(crate) mod csv;
pub(crate) mod page;
pub(crate) mod plot;
pub(crate) mod terminal;
pub(crate) mod words;
