//! The yardstick beside a searched design, which is also where the search starts.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::convex;
use super::feeds::BestFeeds;
use super::hermitian::{Optimum, Precision};
use super::setup::Setup;
use crate::array::design::Design;

use crate::formats::json::number_or_nan;
use crate::model::array_model::ArrayModel;
use crate::search::Control;

/// Past this many elements a closed form costs more than a yardstick is worth.
const MOST_ELEMENTS: usize = 1500;

/// A value to measure the objective against.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Baseline {
    /// What it is the value of.
    pub kind: String,
    /// In the objective's unit.
    #[serde(deserialize_with = "number_or_nan")]
    pub value: f64,
    /// Whether it is proved that no design within the limits can pass it.
    pub is_bound: bool,
    /// The objective's value less this one.
    #[serde(deserialize_with = "number_or_nan")]
    pub gap: f64,
}

impl Baseline {
    pub(crate) fn new(kind: impl Into<String>, value: f64, is_bound: bool) -> Self {
        Self { kind: kind.into(), value, is_bound, gap: f64::NAN }
    }

    pub(crate) fn against(self, value: f64) -> Self {
        Self { gap: value - self.value, ..self }
    }
}

/// The best free feeds for the structure of `design`, under those limits that the closed form can meet.
fn relaxed(setup: &Setup, array: &ArrayModel, design: &Design) -> Option<(Design, Optimum)> {
    (array.fed.len() <= MOST_ELEMENTS).then_some(())?;
    let mut solver = BestFeeds::new(setup, array)?;
    let mut design = design.clone();
    let optimum = solver.optimise(&mut design, Precision::Exact).ok()?;
    (optimum.proved || !array.interrupt.is_set()).then_some((design, optimum))
}

/// The closed-form optimum, as near as the problem's freedoms can follow it.
pub(crate) fn warm_start(setup: &Setup) -> Option<Design> {
    let mut start = setup.start();
    if !setup.varied.loads {
        return setup
            .varied
            .feeds()
            .then(|| relaxed(setup, &setup.array, &start))?
            .map(|(design, _)| design);
    }
    // A load can stand in for the reactive part of the voltage that each element would want.
    let array = setup.array.fully_driven();
    let mut antenna = array.antenna(false);
    antenna.set(&relaxed(setup, &array, &start)?.0).then_some(())?;
    for (n, load) in start.loads_ohm.iter_mut().enumerate() {
        *load -= antenna.feed_impedance(n).unwrap_or(Complex64::ZERO).im;
    }
    Some(start)
}

/// A bound if there is a cheap one; else the closed form at the start; else the start itself.
pub(crate) fn usual(setup: &Setup, found: &Design, control: &Control) -> Option<Baseline> {
    closed_form(setup, found)
        .or_else(|| convex::bound(setup, control))
        .or_else(|| Some(Baseline::new("starting design", setup.value_of(&setup.start())?, false)))
}

/// The optimum of free feeds, which is a bound if nothing else varies.
pub(crate) fn closed_form(setup: &Setup, found: &Design) -> Option<Baseline> {
    let (varied, start) = (setup.varied, setup.start());
    let fixed_wires = !varied.positions && !varied.lengths && !varied.own;
    let closed_form = if varied.loads {
        let kind = if fixed_wires {
            "fully driven optimum"
        } else {
            "fully driven optimum at this geometry"
        };
        relaxed(setup, &setup.array.fully_driven(), found).map(|(_, optimum)| (kind, optimum))
    } else if varied.feeds() {
        let kind = if fixed_wires {
            "closed-form optimum"
        } else {
            "closed-form optimum at the starting geometry"
        };
        relaxed(setup, &setup.array, &start).map(|(_, optimum)| (kind, optimum))
    } else {
        None
    };
    closed_form
        .map(|(kind, optimum)| Baseline::new(kind, optimum.value, fixed_wires && optimum.proved))
}
