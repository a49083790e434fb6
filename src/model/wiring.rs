//! The coupled wires that a problem describes, and those of each design.

use num_complex::Complex64;

use super::array_model::ArrayModel;
use super::wire::{self, Currents, Theory, Wire, WireSolver};
use crate::array::design::Design;
use crate::array::direction::Vector;
use crate::error::{Error, Result};
use crate::limits;
use crate::spec::wires::{FeedKind, WireSpec};
use crate::spec::{Array, Coupling, ElementSpec, Spec};

/// Coupled wires as the problem gives them.
#[derive(Clone, Debug)]
pub(crate) struct Wiring {
    pub(super) theory: Theory,
    feed: FeedKind,
    frequency_mhz: Option<f64>,
    pub(super) wires: Vec<Wire>,
}

impl Wiring {
    /// The wires as `design` places them.
    pub(super) fn placed(&self, design: &Design) -> Vec<Wire> {
        let mut wires = self.wires.clone();
        place(&self.wires, design, &mut wires);
        wires
    }

    /// Refuses a theory under which the wires' lengths cannot differ.
    pub(crate) fn check_lengths_can_vary(&self) -> Result<()> {
        if self.theory != Theory::ThreeTerm {
            return Ok(());
        }
        Err(Error::input("the three-term theory needs dipoles of one length")
            .help("set `coupling` to Moments"))
    }

    /// Refuses a length at which wire `index` could not be solved, even alone.
    pub(crate) fn check_length(&self, index: usize, length: f64) -> Result<()> {
        wire::check(self.theory, &[Wire { length, fed: true, ..self.wires[index].clone() }])
    }
}

impl ArrayModel {
    /// The array in which each load that states no length has `share` of the assumed one, with the
    /// index of the first such wire and that assumed length. `None` if no result depends on one.
    /// A load at a feed is in series with it whatever its length.
    pub(crate) fn with_shorter_loads(&self, share: f64) -> Option<(Self, usize, f64)> {
        self.approximation().filter(|approximation| approximation.converges())?;
        let (mut array, mut first) = (self.clone(), None);
        for (n, wire) in array.wiring.as_mut()?.wires.iter_mut().enumerate() {
            let assumed = wire::default_gap(wire);
            for index in 0..wire.loads.len() {
                let offset = wire.loads[index].offset;
                let is_at_feed = wire.feeds().any(|feed| wire.is_same_place(feed.0, offset));
                if !is_at_feed && wire.stated_gap(offset).is_none() {
                    wire.loads[index].length = Some(share * assumed);
                    first.get_or_insert((n, assumed));
                }
            }
        }
        first.map(|(n, assumed)| (array, n, assumed))
    }
}

/// Steps, feeds and loads keep their distances from the centre as a length changes.
fn place(nominal: &[Wire], design: &Design, wires: &mut [Wire]) {
    for (n, wire) in wires.iter_mut().enumerate() {
        if wire.length != design.lengths[n] {
            wire.scale_from(&nominal[n], 1.0);
            wire.length = design.lengths[n];
        }
        (wire.centre, wire.reactance_ohm) = (design.positions[n], design.loads_ohm[n]);
    }
}

/// Coupled wires as a design places them, and their currents.
#[derive(Clone)]
pub(super) struct PlacedWires {
    nominal: Wiring,
    /// The design's wires at the problem's own frequency.
    designed: Vec<Wire>,
    /// The same at the frequency in use.
    pub wires: Vec<Wire>,
    pub solver: WireSolver,
    pub currents: Currents,
    feeds: Vec<Complex64>,
}

impl PlacedWires {
    pub(super) fn new(wiring: &Wiring) -> Self {
        Self {
            nominal: wiring.clone(),
            designed: wiring.wires.clone(),
            wires: wiring.wires.clone(),
            solver: WireSolver::new(wiring.theory, wiring.feed, wiring.frequency_mhz),
            currents: Currents::default(),
            feeds: Vec::new(),
        }
    }

    /// Takes the geometry of `design`, at `ratio` times the problem's frequency.
    pub(super) fn place(&mut self, design: &Design, ratio: f64) {
        self.solver.set_frequency_mhz(self.nominal.frequency_mhz.map(|mhz| mhz * ratio));
        place(&self.nominal.wires, design, &mut self.designed);
        for (wire, designed) in self.wires.iter_mut().zip(&self.designed) {
            wire.scale_from(designed, ratio);
        }
    }

    /// The currents under the excitations of `design`, if they have a solution.
    pub(super) fn solve(&mut self, design: &Design, ratio: f64) -> Option<&Currents> {
        self.place(design, ratio);
        let feed = |n: usize| match design.weights[n] {
            Complex64::ZERO => Complex64::ZERO,
            _ => design.excitation(n),
        };
        self.feeds.clear();
        self.feeds.extend((0..design.weights.len()).map(feed));
        self.solver.solve(&self.wires, &self.feeds, &mut self.currents).then_some(&self.currents)
    }
}

/// The wires in wavelengths, with their theory; `None` if coupling is ignored.
pub(super) fn wiring(
    spec: &Spec,
    wavelength: f64,
    positions: &[Vector],
    fed: &[bool],
) -> Result<Option<Wiring>> {
    let refuse =
        |field: &str, message: &str, help: &str| Err(Error::input(message).help(help).field(field));
    let given = if let Array::Wires(wires) = &spec.array { Some(wires) } else { None };
    let usual = if given.is_some() { Coupling::Moments } else { Coupling::Ignored };
    let theory = match spec.coupling.unwrap_or(usual) {
        Coupling::InducedEmf => Theory::InducedEmf,
        Coupling::ThreeTerm => Theory::ThreeTerm,
        Coupling::Moments => Theory::Moments(spec.accuracy),
        Coupling::Ignored => {
            let unequal =
                given.is_some_and(|wires| wires.iter().any(|wire| wire.length != wires[0].length));
            let needs = [
                ("coupling", unequal, "wires of different lengths"),
                ("loads", !spec.loads.is_empty(), "loads"),
                ("conductivity", spec.conductivity.is_some(), "ohmic losses"),
                ("feed", spec.feed != FeedKind::Voltage, "kinds of feed"),
            ];
            return match needs.iter().find(|need| need.1) {
                Some((field, _, what)) => refuse(
                    field,
                    &format!("{what} need a model of coupling"),
                    "set `coupling` to InducedEmf or Moments",
                ),
                None => Ok(None),
            };
        }
    };
    if fed.len() > limits::WIRES {
        let message = format!("coupling is limited to {} wires", limits::WIRES);
        return refuse("array", &message, "use fewer, or `coupling: Ignored`");
    }
    if spec.wave_speed.is_some() {
        let help = "remove `wave_speed`, or the coupling";
        return refuse("wave_speed", "wires are modelled in free space", help);
    }
    if spec.megahertz().is_none() {
        let help = "give `frequency_mhz`";
        if spec.conductivity.is_some() {
            return refuse("conductivity", "ohmic loss depends on the frequency", help);
        }
        if let Some(n) = given.and_then(|wires| wires.iter().position(WireSpec::needs_frequency)) {
            let message = "this wire's loss or loads depend on the frequency";
            return refuse(&format!("array.0.{n}"), message, help);
        }
    }
    let (length, diameter) = match spec.element {
        _ if given.is_some() => (0.0, 0.0),
        ElementSpec::HalfWaveDipole => (0.5, 0.0),
        ElementSpec::Dipole { length, diameter } => (length / wavelength, diameter / wavelength),
        _ => {
            let help = "set `element` to HalfWaveDipole or Dipole(length, diameter)";
            return refuse("coupling", "only dipoles and wires can be coupled", help);
        }
    };
    let wire = |n: usize| match given {
        Some(wires) => Wire::from_spec(&wires[n], wavelength, spec.conductivity, fed[n]),
        None => Wire {
            conductivity: spec.conductivity,
            ..Wire::plain(positions[n], length, diameter, fed[n])
        },
    };
    let wires: Vec<Wire> = (0..fed.len()).map(wire).collect();
    wire::check(theory, &wires)
        .map_err(|error| error.field(if given.is_some() { "array" } else { "coupling" }))?;
    Ok(Some(Wiring { theory, feed: spec.feed, frequency_mhz: spec.megahertz(), wires }))
}
