//! A design as wires to be cut, or to be modelled elsewhere.

use num_complex::Complex64;

use super::solution::Solution;
use crate::array::direction::direction;
use crate::error::{Error, Result};
use crate::formats::deck;
use crate::model::wire::driving_voltages;
use crate::spec::units::METRE_MEGAHERTZ;
use crate::spec::wires::{Circuit, FeedKind, Load, WireSpec};
use crate::spec::{Array, Unit};

/// A design of wires, in the forms that other programs and a workshop need.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Export {
    /// A NEC-2 input deck, in metres. If the problem has no frequency, a wavelength is one metre.
    pub nec_deck: String,
    /// A table of the wires' places and sizes, in the problem's unit.
    pub cutting_list: String,
}

impl Solution {
    /// The design as a NEC deck and a cutting list.
    ///
    /// ```
    /// let dipole = beamsmith::Problem::from_ron(
    ///     "Problem(array: Wires([(position: (0, 0, 0), length: 0.48, diameter: 0.002)]))",
    /// )?;
    /// let export = dipole.analyze()?.export()?;
    /// assert!(export.nec_deck.lines().any(|card| card.starts_with("GW")));
    /// # Ok::<(), beamsmith::Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless the array is of wires or of coupled dipoles.
    pub fn export(&self) -> Result<Export> {
        let (spec, array) = (&self.problem.spec, self.problem.array()?);
        if array.wire_geometry().is_none() {
            let error = Error::input("only coupled dipoles and wires can be exported")
                .help("set `coupling`; for other arrays, `--out` writes elements.csv");
            return Err(self.problem.place(error.field("coupling")));
        }
        let design = self.to_design()?;
        let wire = |(n, element): (usize, &super::design_record::ElementRecord)| {
            let length = element.length.unwrap_or(design.lengths[n] * array.wavelength);
            let mut wire = match &spec.array {
                Array::Wires(wires) => wires[n].with(element.position, length),
                _ => WireSpec {
                    position: element.position,
                    length,
                    diameter: element.diameter.unwrap_or(0.0),
                    ..WireSpec::default()
                },
            };
            wire.conductivity = wire.conductivity.or(spec.conductivity);
            let reactance = element.load_ohm.filter(|&ohms| ohms != 0.0);
            wire.loads.extend(reactance.map(|x_ohm| Load {
                offset: 0.0,
                length: None,
                circuit: Circuit::Impedance { r_ohm: 0.0, x_ohm },
            }));
            wire
        };
        let wires: Vec<WireSpec> = self.design.elements.iter().enumerate().map(wire).collect();

        // With no frequency stated, one wavelength is drawn as one metre.
        let frequency_mhz = array.frequency_mhz.unwrap_or(METRE_MEGAHERTZ);
        let metres = METRE_MEGAHERTZ / frequency_mhz / array.wavelength;
        let in_metres: Vec<WireSpec> = wires.iter().map(|wire| wire.scaled(metres)).collect();
        let feeds: Vec<Complex64> = design.excitations();
        let points = self.figures.wires.as_ref().map_or(&[][..], |figures| &figures.band);
        let band = points
            .first()
            .zip(points.last())
            .and_then(|(low, high)| Some((low.frequency_mhz?, high.frequency_mhz?, points.len())));
        let unit = match spec.unit {
            Unit::Wavelength => "wavelengths",
            Unit::Metre => "metres",
            Unit::Millimetre => "millimetres",
            Unit::Inch => "inches",
        };
        Ok(Export {
            nec_deck: deck::write_nec(
                &self.name,
                &in_metres,
                &feeds,
                (spec.feed == FeedKind::Current).then_some(driving_voltages),
                frequency_mhz,
                band,
                (spec.beam.theta, spec.beam.phi),
            ),
            cutting_list: deck::cutting_list(
                &wires,
                unit,
                &array.fed,
                direction(spec.beam.theta, spec.beam.phi),
            ),
        })
    }
}
