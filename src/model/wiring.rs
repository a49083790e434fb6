//! The coupled wires that a problem describes.

use crate::array::direction::Vector;
use crate::error::{Error, Result};
use crate::limits;
use crate::model::antenna::Wiring;
use crate::model::wire::{self, Theory, Wire};
use crate::spec::wires::{FeedKind, WireSpec};
use crate::spec::{Array, Coupling, ElementSpec, Spec};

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
    let theory = match spec.coupling.unwrap_or(if given.is_some() {
        Coupling::Moments
    } else {
        Coupling::Ignored
    }) {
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
        return refuse(
            "array",
            &format!("coupling is limited to {} wires", limits::WIRES),
            "use fewer, or `coupling: Ignored`",
        );
    }
    if spec.wave_speed.is_some() {
        return refuse(
            "wave_speed",
            "wires are modelled in free space",
            "remove `wave_speed`, or the coupling",
        );
    }
    if spec.conductivity.is_some() && spec.megahertz().is_none() {
        return refuse(
            "conductivity",
            "ohmic loss depends on the frequency",
            "give `frequency_mhz`",
        );
    }
    if let Some(n) = given
        .and_then(|wires| wires.iter().position(WireSpec::needs_frequency))
        .filter(|_| spec.megahertz().is_none())
    {
        return refuse(
            &format!("array.0.{n}"),
            "this wire's loss or loads depend on the frequency",
            "give `frequency_mhz`",
        );
    }
    let (length, diameter) = match spec.element {
        _ if given.is_some() => (0.0, 0.0),
        ElementSpec::HalfWaveDipole => (0.5, 0.0),
        ElementSpec::Dipole { length, diameter } => (length / wavelength, diameter / wavelength),
        _ => {
            return refuse(
                "coupling",
                "only dipoles and wires can be coupled",
                "set `element` to HalfWaveDipole or Dipole(length, diameter)",
            );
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
