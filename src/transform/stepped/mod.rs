//! Freedoms that move in steps: thinning, phase bits and attenuator steps.
//!
//! Each has one variable for each class of tied elements, whose nearest whole number is the
//! setting.

mod attenuators;
mod shifters;
mod thinning;

pub(super) use self::{attenuators::Attenuators, shifters::Shifters, thinning::Thinning};

/// The settings that a stepped freedom offers, numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantiser {
    /// Off and on, with `keep` elements on.
    Switch { keep: Option<usize> },
    /// Even steps of absolute phase round the circle. A class that must be real has 0 and π alone.
    Phase { settings: usize },
    /// Amplitudes down from the greatest, each `ratio` times the last.
    Amplitude { settings: usize, ratio: f64 },
}
