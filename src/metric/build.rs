//! Turns a metric's description into the thing that measures it.

use super::feed::Feed;
use super::level::{FrontToBack, Levels, Reading};
use super::lobe::{Beamwidth, Sidelobe};
use super::mask::{self, MaskSegment};
use super::pattern_error::{Fit, PatternError};
use super::power::PowerRatio;
use super::{Metric, Sense, worst};
use crate::array::direction::{Vector, angles_deg, norm};
use crate::array::geometry;
use crate::error::{Error, Result};
use crate::model::array_model::ArrayModel;
use crate::spec::goals::{MetricSpec, Region};

/// The circumstances in which a metric will be measured.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub array: &'a ArrayModel,
    /// The array's own beam, except inside a `Scan`.
    pub beam: Vector,
    /// The frequency over the array's own: 1, except inside a `Band`.
    pub frequency_ratio: f64,
    pub sense: Sense,
    /// No design will move an element.
    pub rigid: bool,
    /// Every design will have a real array factor.
    pub real: bool,
    /// Every design will be a line along this axis with real weights, so that a broadside beam's
    /// array factor is the same on both sides.
    pub even_along: Option<Vector>,
}

impl<'a> Context<'a> {
    /// For any design of `array`, at its own beam and frequency.
    pub(crate) fn new(array: &'a ArrayModel, sense: Sense) -> Self {
        Self {
            array,
            beam: array.start.beam,
            frequency_ratio: 1.0,
            sense,
            rigid: false,
            real: false,
            even_along: None,
        }
    }

    /// The diagonal of the starting array's bounding box, in wavelengths at this frequency.
    pub(crate) fn extent(&self) -> f64 {
        norm(geometry::spans(&self.array.start.positions)) * self.frequency_ratio
    }
}

pub(crate) fn build(spec: &MetricSpec, context: &Context<'_>) -> Result<Box<dyn Metric>> {
    if let Some(fit) = Fit::new(spec, context)? {
        return Ok(Box::new(PatternError::new(fit, context)));
    }
    let levels = |reading: Reading, stretches: Vec<MaskSegment>| -> Result<Box<dyn Metric>> {
        Ok(Box::new(Levels::new(spec.name(), reading, stretches, context)?))
    };
    let flat = |regions: &[Region], sense: Sense| {
        regions.iter().map(|&region| MaskSegment::level(region, sense)).collect::<Vec<_>>()
    };
    let feed = |feed: Feed| -> Result<Box<dyn Metric>> {
        match context.array.wiring {
            Some(_) => Ok(Box::new(feed)),
            None => Err(Error::input(format!(
                "`{}` needs feed impedances, which only coupled dipoles have",
                spec.name()
            ))
            .help("set `coupling` to Moments or InducedEmf")),
        }
    };
    match spec {
        MetricSpec::LevelDb { over } => levels(Reading::Excess, flat(over, Sense::Minimize)),
        MetricSpec::FloorDb { over } => levels(Reading::Floor, flat(over, Sense::Maximize)),
        MetricSpec::RippleDb { over } => levels(
            Reading::Ripple,
            [flat(over, Sense::Minimize), flat(over, Sense::Maximize)].concat(),
        ),
        MetricSpec::MaskDb { over, mask } => {
            levels(Reading::Excess, mask::stretches(mask, over, context)?)
        }
        MetricSpec::FrontToRearDb => {
            levels(Reading::Suppression, flat(&[rear(context.beam)], Sense::Minimize))
        }
        MetricSpec::FrontToBackDb => Ok(Box::new(FrontToBack)),
        MetricSpec::SidelobeDb { over } => Ok(Box::new(Sidelobe::new(over, context)?)),
        MetricSpec::NullBeamwidthDeg { over } => Ok(Box::new(Beamwidth::new(over, true, context)?)),
        MetricSpec::BeamwidthDeg { over } => Ok(Box::new(Beamwidth::new(over, false, context)?)),
        &MetricSpec::Swr { ohms } => feed(Feed::Swr { ohms }),
        &MetricSpec::RealizedGainDbi { ohms } => feed(Feed::RealizedGain { ohms }),
        MetricSpec::FeedResistance => feed(Feed::Resistance(context.sense)),
        MetricSpec::FeedReactance => feed(Feed::Reactance(context.sense)),
        MetricSpec::Worst { of, over } => worst::over(of, over, context),
        _ => Ok(Box::new(PowerRatio::new(spec, context)?)),
    }
}

/// The half of the beam's great circle through ±z that lies behind it.
pub(crate) fn rear(beam: Vector) -> Region {
    let (theta, phi) = angles_deg(beam);
    Region::ThetaCut { from: theta + 90.0, to: theta + 270.0, phi }
}
