//! Freedoms that move in steps: thinning, phase bits and attenuator steps.
//!
//! Each has one variable for each class of tied elements, whose nearest whole number is the setting.

mod attenuators;
mod shifters;
mod thinning;

use std::sync::Arc;

use self::attenuators::Attenuators;
use self::shifters::Shifters;
use self::thinning::Thinning;
use super::Freedom;
use super::space::Space;
use crate::array::design::Design;
use crate::error::{Error, Result};
use crate::model::array_model::ArrayModel;
use crate::spec::{Spec, Vary};

/// The settings that a stepped freedom offers, numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ladder {
    /// Off and on, with `keep` elements on.
    Switch { keep: Option<usize> },
    /// Even steps of absolute phase round the circle. A class that must be real has 0 and π alone.
    Phase { settings: usize },
    /// Amplitudes down from the greatest, each `ratio` times the last.
    Amplitude { settings: usize, ratio: f64 },
}

impl Ladder {
    fn of(vary: &Vary) -> Option<Self> {
        match *vary {
            Vary::Thinning { keep } => Some(Self::Switch { keep }),
            Vary::Phases { bits } => bits.map(|bits| Self::Phase { settings: 1 << bits }),
            Vary::Amplitudes { min, max, step_db } => {
                step_db.map(|step_db| attenuators::ladder(min, max, step_db))
            }
            _ => None,
        }
    }

    /// Each ladder of a problem, with its first variable in `space`, which holds all that varies.
    pub(crate) fn all(spec: &Spec, space: &Space) -> Vec<(Self, usize)> {
        let mut entries: Vec<_> = spec.vary.iter().collect();
        entries.sort_by_key(|vary| vary.rank());
        let shares = entries.into_iter().zip(&space.freedoms);
        shares.filter_map(|(vary, (_, share))| Some((Self::of(vary)?, share.start))).collect()
    }
}

pub(super) fn freedom(vary: &Vary, array: &ArrayModel, base: &Design) -> Result<Arc<dyn Freedom>> {
    Ok(match (Ladder::of(vary), vary) {
        (Some(Ladder::Switch { keep }), _) => Arc::new(Thinning::new(array, base, keep)?),
        (Some(Ladder::Phase { settings }), _) => Arc::new(Shifters::new(array, settings)),
        (Some(Ladder::Amplitude { settings, ratio }), &Vary::Amplitudes { min, max, .. }) => {
            let greatest = attenuators::greatest(min, max);
            Arc::new(Attenuators::new(array, base, greatest, settings, ratio))
        }
        _ => return Err(Error::input("this does not move in steps")),
    })
}
