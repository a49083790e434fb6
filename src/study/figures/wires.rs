//! The figures of coupled dipoles and wires, and the checks on them.

use serde::{Deserialize, Serialize};

use super::metric;
use crate::metric::{Ruler, decibels};
use crate::model::antenna::Antenna;
use crate::model::power::PowerForm;
use crate::model::wire::Theory;
use crate::problem::goals::{Conditions, MetricSpec, even_steps};
use crate::study::setup::Setup;
use crate::study::solution::number_or_nan;

/// Samples of the current along each wire.
const CURRENT_SAMPLES: usize = 21;
/// Frequencies at which a band is reported.
const BAND_POINTS: usize = 21;
/// Below this a feed is hard to match, and small errors and losses undo the gain.
const LOW_OHMS: f64 = 5.0;

/// What only coupled dipoles and wires have.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WireFigures {
    /// The line impedance for SWR and realised gain: the problem's own, or else 50 Ω.
    pub reference_ohms: f64,
    /// Each fed element.
    pub feeds: Vec<FeedFigures>,
    /// The gain less the mismatch.
    pub realized_gain_dbi: Option<f64>,
    /// The share of the input power that is radiated.
    pub radiation_efficiency: Option<f64>,
    /// The beam against the worst rear lobe.
    pub front_to_rear_db: Option<f64>,
    /// The power in the far field over what the feeds supply less the loss; 1 for an exact model.
    #[serde(deserialize_with = "number_or_nan")]
    pub power_balance: f64,
    /// The design again at the next finer accuracy, under the method of moments.
    pub recheck: Option<BandPoint>,
    /// The design across the problem's band, if it has one.
    pub band: Vec<BandPoint>,
    /// The current along each wire.
    pub currents: Vec<Vec<CurrentSample>>,
}

/// What one feed line sees, with all the feeds running.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FeedFigures {
    /// Counted from 1.
    pub element: usize,
    /// The real part of its impedance.
    #[serde(deserialize_with = "number_or_nan")]
    pub resistance_ohm: f64,
    /// The imaginary part.
    #[serde(deserialize_with = "number_or_nan")]
    pub reactance_ohm: f64,
    /// `None` if the feed takes no power from its line.
    pub swr: Option<f64>,
}

/// The main figures at one frequency.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BandPoint {
    /// `None` if the problem states no frequency.
    pub frequency_mhz: Option<f64>,
    /// In the beam direction.
    #[serde(deserialize_with = "number_or_nan")]
    pub gain_dbi: f64,
    /// The beam against its opposite.
    pub front_to_back_db: Option<f64>,
    /// Each fed element.
    pub feeds: Vec<FeedFigures>,
}

/// The current at one place on a wire.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CurrentSample {
    /// The height along the wire, in the problem's unit.
    pub z: f64,
    /// Its size, for the design's excitations in volts or amperes.
    pub amperes: f64,
    /// Its phase.
    pub phase_deg: f64,
}

fn stated_metrics(setup: &Setup) -> impl Iterator<Item = &MetricSpec> {
    setup.criteria.metrics().filter_map(|(_, spec)| spec)
}

fn point(setup: &Setup, antenna: &mut Antenna, ohms: f64) -> BandPoint {
    let feed = |(index, z): (usize, num_complex::Complex64)| FeedFigures {
        element: index + 1,
        resistance_ohm: z.re,
        reactance_ohm: z.im,
        swr: Some(Ruler::Reflection.value(((z - ohms) / (z + ohms)).norm()))
            .filter(|swr| swr.is_finite()),
    };
    BandPoint {
        frequency_mhz: setup.scene.frequency_mhz.map(|mhz| mhz * antenna.frequency_ratio()),
        gain_dbi: decibels(antenna.gain()),
        front_to_back_db: metric(setup, antenna, &MetricSpec::FrontToBackDb),
        feeds: antenna.feed_impedances().map(feed).collect(),
    }
}

fn band(setup: &Setup, antenna: &Antenna, ohms: f64) -> Vec<BandPoint> {
    let bands = stated_metrics(setup).filter_map(|spec| match *spec {
        MetricSpec::Worst { over: Conditions::Band { from_mhz, to_mhz, .. }, .. } => {
            Some((from_mhz, to_mhz))
        }
        _ => None,
    });
    let widest = bands.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).filter(|(from, to)| to > from);
    let Some(((from, to), nominal)) = widest.zip(setup.scene.frequency_mhz) else {
        return Vec::new();
    };
    let mut tuned = antenna.clone();
    let at = |mhz: f64| {
        tuned.tune(mhz / nominal);
        tuned
            .set(antenna.design())
            .then(|| BandPoint { frequency_mhz: Some(mhz), ..point(setup, &mut tuned, ohms) })
    };
    even_steps(from, to, BAND_POINTS).filter_map(at).collect()
}

fn recheck(
    setup: &Setup,
    antenna: &mut Antenna,
    ohms: f64,
    warnings: &mut Vec<String>,
) -> Option<BandPoint> {
    let mut wiring = setup.scene.wiring.clone()?;
    let Theory::Moments(accuracy) = wiring.theory else { return None };
    wiring.theory = Theory::Moments(accuracy.finer());
    crate::model::wire::check(wiring.theory, &wiring.placed(antenna.design())).ok()?;
    let mut finer = Antenna::new(antenna.design(), &setup.scene.element, Some(&wiring), false);
    finer.set(antenna.design()).then_some(())?;
    let impedances = antenna.feed_impedances().zip(finer.feed_impedances());
    let moved = impedances
        .into_iter()
        .any(|((_, coarse), (_, fine))| (coarse - fine).norm() > 3.0 + 0.1 * fine.norm());
    let shift_db = decibels(finer.gain() / antenna.gain());
    if moved || shift_db.abs() > 0.15 {
        let impedance = if moved { ", and a feed impedance by more than a tenth" } else { "" };
        warnings.push(format!(
            "at a finer accuracy the gain moves by {shift_db:+.2} dB{impedance}: raise `accuracy`"
        ));
    }
    Some(point(setup, &mut finer, ohms))
}

pub(super) fn measure(
    setup: &Setup,
    antenna: &mut Antenna,
    warnings: &mut Vec<String>,
) -> Option<WireFigures> {
    let coupled = antenna.coupled.as_ref()?;
    let sample = |(z, current): (f64, num_complex::Complex64)| CurrentSample {
        z: z * setup.scene.wavelength,
        amperes: current.norm(),
        phase_deg: current.arg().to_degrees(),
    };
    let along = |wire: usize| {
        coupled.solver.profile(wire, CURRENT_SAMPLES).into_iter().map(sample).collect()
    };
    let currents = (0..coupled.wires.len()).map(along).collect();
    let mut form = PowerForm::new(antenna.element(), &[]);
    let (points, strengths) = antenna.sources();
    let power_balance = form.mean(points, strengths) / antenna.radiated_power();
    if !(0.97..=1.03).contains(&power_balance) {
        warnings.push(format!(
            "the far field carries {power_balance:.3} times the power that the feeds supply to it: the gain is uncertain by {:.2} dB",
            decibels(power_balance).abs()
        ));
    }
    let line = |spec: &MetricSpec| match *spec.innermost() {
        MetricSpec::Swr { ohms } | MetricSpec::RealizedGainDbi { ohms } => Some(ohms),
        _ => None,
    };
    let ohms = stated_metrics(setup).find_map(line).unwrap_or(50.0);
    let feeds = point(setup, antenna, ohms).feeds;
    if let Some(feed) = feeds.iter().find(|feed| feed.resistance_ohm < LOW_OHMS) {
        warnings.push(format!(
            "the feed of element {} has a resistance of only {:.2} Ω: it will be hard to match, narrow in band and sensitive to errors; limit `Swr`, `FeedResistance` or `Q`",
            feed.element, feed.resistance_ohm
        ));
    }
    Some(WireFigures {
        reference_ohms: ohms,
        feeds,
        realized_gain_dbi: metric(setup, antenna, &MetricSpec::RealizedGainDbi { ohms }),
        radiation_efficiency: metric(setup, antenna, &MetricSpec::RadiationEfficiency),
        front_to_rear_db: metric(setup, antenna, &MetricSpec::FrontToRearDb),
        power_balance,
        recheck: recheck(setup, antenna, ohms, warnings),
        band: band(setup, antenna, ohms),
        currents,
    })
}
