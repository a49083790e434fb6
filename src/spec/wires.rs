//! The vocabulary of wires. Lengths are in the file's unit, and offsets run along +z from a
//! wire's centre.

use serde::{Deserialize, Serialize};

use super::is_default;
use crate::error::{Error, Result};

/// The most steps, loads or feeds on one wire.
pub(crate) const MOST_PER_WIRE: usize = 100;

vocabulary! {
    /// A straight wire along z.
    #[derive(Default)]
    #[serde(rename = "Wire")]
    struct WireSpec {
        position: [f64; 3],
        length: f64,
        /// At the centre.
        diameter: f64,
        /// The changes of diameter on each half, from the centre outward.
        steps: Vec<Step> = default,
        /// Those of the lower half, if they differ.
        lower_steps: Option<Vec<Step>> = default,
        feed_offset: f64 = default,
        more_feeds: Vec<ExtraFeed> = default,
        loads: Vec<Load> = default,
        /// In siemens a metre.
        conductivity: Option<f64> = default,
    }

    /// A diameter that holds outward `from` this distance from the centre.
    #[derive(Copy)]
    struct Step {
        from: f64,
        diameter: f64,
    }

    /// A further gap on a fed wire, whose voltage is in a fixed ratio to that of the first.
    #[derive(Copy)]
    struct ExtraFeed {
        offset: f64,
        ratio: f64,
        phase_deg: f64 = default,
    }

    /// A circuit in series with the wire.
    #[derive(Copy)]
    struct Load {
        offset: f64 = default,
        /// The length of wire, centred on `offset`, over which it acts. Without one it is as long
        /// as a feed's gap.
        length: Option<f64> = default,
        circuit: Circuit,
    }

    /// A lumped circuit. A part that is left out, or is 0, is absent.
    #[derive(Copy)]
    enum Circuit {
        Series { r_ohm: f64 = default, l_uh: f64 = default, c_pf: f64 = default },
        Parallel { r_ohm: f64 = default, l_uh: f64 = default, c_pf: f64 = default },
        /// The same at every frequency.
        Impedance { r_ohm: f64 = default, x_ohm: f64 = default },
    }
}

fn require(holds: bool, fault: &str, help: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::input(fault).help(help)) }
}

fn is_positive(value: f64) -> bool {
    value > 0.0 && value.is_finite()
}

impl Circuit {
    pub(crate) fn validate(self) -> Result<()> {
        let parts = match self {
            Self::Series { r_ohm, l_uh, c_pf } | Self::Parallel { r_ohm, l_uh, c_pf } => {
                [r_ohm, l_uh, c_pf]
            }
            Self::Impedance { r_ohm, x_ohm } => [r_ohm, x_ohm.abs(), 0.0],
        };
        require(
            parts.iter().all(|&part| part == 0.0 || is_positive(part)),
            "a load has a part that is negative or not finite",
            "give R, L and C as positive numbers, and leave out the parts that it lacks",
        )?;
        require(
            !matches!(self, Self::Parallel { .. }) || parts != [0.0; 3],
            "a parallel load with no parts cuts the wire",
            "give it a resistance, an inductance or a capacitance",
        )
    }
}

impl WireSpec {
    /// The steps of the lower half and of the upper.
    pub(crate) fn halves(&self) -> [&[Step]; 2] {
        [self.lower_steps.as_deref().unwrap_or(&self.steps), &self.steps]
    }

    pub(crate) fn validate(&self) -> Result<()> {
        require(
            is_positive(self.length) && is_positive(self.diameter),
            "a wire's length and diameter must be above 0",
            "give both in the problem's unit",
        )?;
        let [lower, upper] = self.halves();
        require(
            lower.len().max(upper.len()).max(self.loads.len()).max(self.more_feeds.len())
                <= MOST_PER_WIRE,
            &format!("a wire is limited to {MOST_PER_WIRE} steps, loads or feeds"),
            "merge those that are close together",
        )?;
        let half = 0.5 * self.length;
        for steps in [lower, upper] {
            require(
                steps.iter().all(|s| (0.0..half).contains(&s.from) && is_positive(s.diameter))
                    && steps.is_sorted_by(|inner, outer| inner.from < outer.from),
                "a wire's steps must run outward, short of its tip, with diameters above 0",
                "`from` is the distance from the centre at which a diameter starts",
            )?;
        }
        let feeds = self.more_feeds.iter().map(|feed| feed.offset).chain([self.feed_offset]);
        require(
            feeds.chain(self.loads.iter().map(|load| load.offset)).all(|at| at.abs() < half),
            "a feed or a load is not between the tips of its wire",
            "an offset is measured from the wire's centre",
        )?;
        require(
            self.loads.iter().all(|load| load.length.is_none_or(is_positive)),
            "a load's length must be above 0",
            "give the length of the coil or trap in the problem's unit, or leave it out",
        )?;
        require(
            self.more_feeds.iter().all(|feed| (feed.ratio + feed.phase_deg).is_finite()),
            "a feed's ratio and phase must be finite",
            "give its voltage relative to that of the wire's first feed",
        )?;
        require(
            self.conductivity.is_none_or(is_positive),
            "a wire's conductivity must be above 0",
            "give it in siemens a metre, such as 5.8e7 for copper, or leave it out for no loss",
        )?;
        self.loads.iter().try_for_each(|load| load.circuit.validate())
    }

    /// The same wire moved, and cut or extended at its tips.
    pub(crate) fn with(&self, position: [f64; 3], length: f64) -> Self {
        let mut wire = Self { position, length, ..self.clone() };
        for steps in [&mut wire.steps].into_iter().chain(&mut wire.lower_steps) {
            steps.retain(|step| step.from < 0.5 * length);
        }
        wire
    }

    /// The same wire with every length multiplied by `factor`.
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        self.with_lengths(|length| length * factor)
    }

    /// The same wire with `convert` applied to every length.
    pub(crate) fn with_lengths(&self, convert: impl Fn(f64) -> f64) -> Self {
        let mut wire = self.clone();
        let steps = wire.steps.iter_mut().chain(wire.lower_steps.iter_mut().flatten());
        [&mut wire.length, &mut wire.diameter, &mut wire.feed_offset]
            .into_iter()
            .chain(&mut wire.position)
            .chain(steps.flat_map(|step| [&mut step.from, &mut step.diameter]))
            .chain(wire.more_feeds.iter_mut().map(|feed| &mut feed.offset))
            .chain(
                wire.loads
                    .iter_mut()
                    .flat_map(|load| [&mut load.offset].into_iter().chain(&mut load.length)),
            )
            .for_each(|length| *length = convert(*length));
        wire
    }

    /// Whether it has ohmic loss, a coil or a capacitor, whose effect depends on the frequency.
    pub(crate) fn needs_frequency(&self) -> bool {
        let is_reactive = |load: &Load| match load.circuit {
            Circuit::Series { l_uh, c_pf, .. } | Circuit::Parallel { l_uh, c_pf, .. } => {
                l_uh != 0.0 || c_pf != 0.0
            }
            Circuit::Impedance { .. } => false,
        };
        self.conductivity.is_some() || self.loads.iter().any(is_reactive)
    }
}

/// How finely the method of moments resolves the currents during a search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Accuracy {
    /// The coarsest mesh.
    #[default]
    Standard,
    /// A finer mesh.
    Fine,
    /// The finest that a problem can ask for.
    Finest,
    /// Only rechecks `Finest`: a problem cannot ask for it.
    #[doc(hidden)]
    #[serde(skip)]
    Reference,
}

impl Accuracy {
    /// The level at which a design found at this one is checked again.
    pub(crate) fn finer(self) -> Option<Self> {
        match self {
            Self::Standard => Some(Self::Fine),
            Self::Fine => Some(Self::Finest),
            Self::Finest => Some(Self::Reference),
            Self::Reference => None,
        }
    }
}

/// What the excitations of a coupled array are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum FeedKind {
    /// The voltages at the feeds.
    #[default]
    Voltage,
    /// The currents at the feeds.
    Current,
}
