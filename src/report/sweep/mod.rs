//! The tables, the plots and the page of a sweep.

pub(crate) mod page;
pub(crate) mod table;
