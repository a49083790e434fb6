//! What the feed lines of a coupled array see.

use num_complex::Complex64;

use super::{Metric, Objective, Piece, Ruler, Sampling, Worse, decibels, whole};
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
    Resistance(Worse),
    Reactance(Worse),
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
            Self::Swr { ohms } => Ruler::Reflection.value(
                Worse::Higher.of(antenna.feed_impedances().map(|(_, z)| reflection(z, ohms))),
            ),
            Self::RealizedGain { ohms } => {
                let Some(coupled) = &antenna.coupled else { return f64::NAN };
                let (mut accepted, mut available) = (0.0, 0.0);
                for (n, impedance) in antenna.feed_impedances() {
                    let squared_current = coupled.currents.feed_currents[n].norm_sqr();
                    accepted += squared_current * impedance.re;
                    available += squared_current * (impedance + ohms).norm_sqr() / (4.0 * ohms);
                }
                decibels(antenna.gain() * accepted / available)
            }
            Self::Resistance(worse) => worse.of(antenna.feed_impedances().map(|(_, z)| z.re)),
            Self::Reactance(worse) => worse.of(antenna.feed_impedances().map(|(_, z)| z.im)),
        }
    }
}

impl Metric for Feed {
    fn ruler(&self) -> Ruler {
        match self {
            Self::Swr { .. } => Ruler::Reflection,
            Self::RealizedGain { .. } => Ruler::Field,
            Self::Resistance(_) | Self::Reactance(_) => Ruler::Plain,
        }
    }

    fn pieces(&mut self, antenna: &mut Antenna, worse: Worse, _: Sampling, out: &mut Vec<Piece>) {
        match (*self, worse) {
            (Self::Swr { ohms }, Worse::Higher) => {
                out.extend(
                    antenna.feed_impedances().map(|(n, z)| Piece::numbered(n, reflection(z, ohms))),
                );
            }
            _ => whole(self, antenna, out),
        }
    }
}
