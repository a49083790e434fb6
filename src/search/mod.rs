//! Penalties, drivers and multistart. Nothing here knows of antennas.

mod control;
mod drivers;
mod effort;
mod gate;
mod hopping;
pub(crate) mod landscape;
mod multistart;
mod outcome;
mod penalty;
mod solver;
mod stopwatch;
mod strategy;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod trust;

pub(crate) use {
    control::{Budget, Control, Settings},
    drivers::driver,
    effort::Effort,
    multistart::multistart,
    outcome::{Outcome, Start, Stop},
    stopwatch::Stopwatch,
    strategy::{Strategy, descend, run},
};
pub use {drivers::Driver, penalty::Cost};
