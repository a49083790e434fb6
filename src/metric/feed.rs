//! What the feed lines of a coupled array see.

use num_complex::Complex64;

use super::{Metric, Objective, Piece, Sampling, Sense, ValueScale, decibels, whole};
use crate::model::antenna::Antenna;

#[derive(Clone, Copy)]
pub(super) enum Feed {
    /// The highest standing-wave ratio of any feed, on a line of this impedance.
    Swr {
        ohms: f64,
    },
    /// The gain over the power available from sources of this impedance.
    RealizedGain {
        ohms: f64,
    },
    /// That of the worst feed.
    Resistance(Sense),
    Reactance(Sense),
}

fn reflection(impedance: Complex64, ohms: f64) -> f64 {
    ((impedance - ohms).norm_sqr() / (impedance + ohms).norm_sqr()).sqrt()
}

impl Objective for Feed {
    fn name(&self) -> String {
        match self {
            Self::Swr { .. } => "Swr",
            Self::RealizedGain { .. } => "RealizedGainDbi",
            Self::Resistance(_) => "FeedResistance",
            Self::Reactance(_) => "FeedReactance",
        }
        .to_owned()
    }

    fn value(&mut self, antenna: &mut Antenna) -> f64 {
        match *self {
            Self::Swr { ohms } => ValueScale::Reflection.value(
                Sense::Minimize.worst(antenna.feed_impedances().map(|(_, z)| reflection(z, ohms))),
            ),
            Self::RealizedGain { ohms } => {
                let [currents, _] = antenna.port_currents_and_voltages();
                let (mut accepted, mut available) = (0.0, 0.0);
                for (n, impedance) in antenna.feed_impedances() {
                    let squared_current = currents[n].norm_sqr();
                    accepted += squared_current * impedance.re;
                    available += squared_current * (impedance + ohms).norm_sqr() / (4.0 * ohms);
                }
                decibels(antenna.gain() * accepted / available)
            }
            Self::Resistance(sense) => sense.worst(antenna.feed_impedances().map(|(_, z)| z.re)),
            Self::Reactance(sense) => sense.worst(antenna.feed_impedances().map(|(_, z)| z.im)),
        }
    }
}

impl Metric for Feed {
    fn value_scale(&self) -> ValueScale {
        match self {
            Self::Swr { .. } => ValueScale::Reflection,
            Self::RealizedGain { .. } => ValueScale::Field,
            Self::Resistance(_) | Self::Reactance(_) => ValueScale::Plain,
        }
    }

    fn pieces(&mut self, antenna: &mut Antenna, sense: Sense, _: Sampling, out: &mut Vec<Piece>) {
        match (*self, sense) {
            (Self::Swr { ohms }, Sense::Minimize) => {
                out.extend(
                    antenna.feed_impedances().map(|(n, z)| Piece::numbered(n, reflection(z, ohms))),
                );
            }
            _ => whole(self, antenna, out),
        }
    }
}
