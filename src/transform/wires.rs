//! The loads and the lengths of coupled dipoles.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::{DesignMap, Freedom, draw_uniform_or_near, normal};
use crate::array::design::Design;
use crate::array::direction::dot;
use crate::array::symmetry;
use crate::error::{Error, Result};

use crate::model::array_model::ArrayModel;
use crate::model::wiring::Wiring;
use crate::search::program::Variable;

/// The self-impedance of a thin half-wave dipole, roughly.
const DIPOLE_OHMS: (f64, f64) = (73.0, 42.5);
/// A reactance that leaves an element as good as open.
const OPEN_OHMS: f64 = 1e5;

fn wiring<'a>(array: &'a ArrayModel, what: &str) -> Result<&'a Wiring> {
    array.wire_geometry().ok_or_else(|| {
        Error::input(format!("{what} matter only to coupled dipoles"))
            .help("set `coupling` to InducedEmf or Moments")
    })
}

/// The elements that symmetry makes alike.
fn alike(array: &ArrayModel) -> impl Iterator<Item = Vec<usize>> {
    let orbits = symmetry::orbits(array.fed.len(), &array.mappings);
    orbits.into_iter().map(|orbit| orbit.members.iter().map(|member| member.0).collect())
}

/// The reactance of each parasitic element, as the phase angle that it gives an isolated half-wave
/// dipole. The current is nearly linear in that angle, and a range of ohms is mostly open circuit.
pub(super) struct Loads {
    groups: Vec<Vec<usize>>,
    ohms: (f64, f64),
    limits: Variable,
}

fn load_angle(ohms: f64) -> f64 {
    ((ohms + DIPOLE_OHMS.1) / DIPOLE_OHMS.0).atan()
}

impl Loads {
    pub(super) fn freedom(
        array: &ArrayModel,
        min: Option<f64>,
        max: Option<f64>,
    ) -> Result<Freedom> {
        wiring(array, "loads")?;
        let groups: Vec<_> = alike(array).filter(|group| !array.fed[group[0]]).collect();
        if groups.is_empty() {
            return Err(Error::input("there is no parasitic element to load")
                .help("list the fed elements in `driven`"));
        }
        let low = min.unwrap_or(max.map_or(-OPEN_OHMS, |max| max.min(-OPEN_OHMS)));
        let ohms = (low, max.unwrap_or(low.max(OPEN_OHMS)));
        let limits = Variable { low: load_angle(ohms.0), high: load_angle(ohms.1), scale: 0.5 };
        Ok(Freedom::new(vec![limits; groups.len()], Self { groups, ohms, limits }))
    }
}

impl DesignMap for Loads {
    fn write(&self, point: &[f64], design: &mut Design) {
        for (group, &angle) in self.groups.iter().zip(point) {
            let ohms = match angle {
                _ if angle == self.limits.low => self.ohms.0,
                _ if angle == self.limits.high => self.ohms.1,
                _ => DIPOLE_OHMS.0 * angle.tan() - DIPOLE_OHMS.1,
            };
            group.iter().for_each(|&n| design.loads_ohm[n] = ohms);
        }
    }

    fn read(&self, design: &Design, point: &mut [f64]) {
        for (group, angle) in self.groups.iter().zip(point) {
            *angle = load_angle(design.loads_ohm[group[0]]);
        }
    }

    fn draw(&self, variables: &[Variable], rng: &mut ChaCha8Rng, point: &mut [f64]) {
        for (angle, variable) in point.iter_mut().zip(variables) {
            *angle = variable.low + (variable.high - variable.low) * rng.random::<f64>();
        }
    }
}

pub(super) struct Lengths {
    groups: Vec<Vec<usize>>,
    /// The length that each group would have in a textbook Yagi that points along the beam.
    usual: Vec<f64>,
}

impl Lengths {
    pub(super) fn freedom(
        array: &ArrayModel,
        (min, max): (Option<f64>, Option<f64>),
        bounds: Option<Vec<(f64, f64)>>,
    ) -> Result<Freedom> {
        let wiring = wiring(array, "lengths")?;
        let start = &array.start;
        wiring.check_lengths_can_vary()?;
        if let Some(given) =
            bounds.as_ref().map(Vec::len).filter(|&given| given != start.lengths.len())
        {
            return Err(Error::input(format!(
                "there are {given} bounds for {} wires",
                start.lengths.len()
            ))
            .help("give (shortest, longest) for each wire; equal values hold one fixed"));
        }
        let range = |n: usize| {
            let own = bounds.as_ref().map(|bounds| bounds[n]);
            let low = [min, own.map(|own| own.0)].into_iter().flatten().reduce(f64::max);
            let high = [max, own.map(|own| own.1)].into_iter().flatten().reduce(f64::min);
            let low = low.unwrap_or(0.75 * start.lengths[n].min(high.unwrap_or(f64::INFINITY)));
            (low, high.unwrap_or(1.25 * start.lengths[n].max(low)))
        };
        let groups: Vec<_> = alike(array).collect();
        let mut variables = Vec::new();
        for group in &groups {
            let (low, high) = group
                .iter()
                .map(|&n| range(n))
                .fold((0.0, f64::INFINITY), |all: (f64, f64), one| {
                    (all.0.max(one.0), all.1.min(one.1))
                });
            if low > high {
                return Err(Error::input(format!(
                    "no length of wire {} meets all its limits",
                    group[0] + 1
                ))
                .help("widen `min`, `max` or its bounds"));
            }
            for length in [low, high] {
                wiring.check_length(group[0], length).map_err(|error| {
                    Error::input(format!(
                        "wire {} cannot take every length allowed here; alone, {}",
                        group[0] + 1,
                        error.message()
                    ))
                    .help("narrow `min`, `max` or its bounds")
                })?;
            }
            variables.push(Variable { low, high, scale: 0.02 });
        }
        let ahead = |n: usize| dot(start.positions[n], start.beam);
        let feed =
            (0..array.fed.len()).filter(|&n| array.fed[n]).map(ahead).fold(f64::INFINITY, f64::min);
        let usual = |group: &Vec<usize>| match group[0] {
            n if array.fed[n] => 0.47,
            n if ahead(n) < feed => 0.49,
            _ => 0.435,
        };
        Ok(Freedom::new(variables, Self { usual: groups.iter().map(usual).collect(), groups }))
    }
}

impl DesignMap for Lengths {
    fn write(&self, point: &[f64], design: &mut Design) {
        for (group, &length) in self.groups.iter().zip(point) {
            group.iter().for_each(|&n| design.lengths[n] = length);
        }
    }

    fn read(&self, design: &Design, point: &mut [f64]) {
        for (group, length) in self.groups.iter().zip(point) {
            *length = design.lengths[group[0]];
        }
    }

    /// An element rarely crosses resonance during a descent, so most starts begin on the usual side
    /// of it.
    fn draw(&self, variables: &[Variable], rng: &mut ChaCha8Rng, point: &mut [f64]) {
        if rng.random_bool(0.25) {
            return draw_uniform_or_near(variables, rng, point);
        }
        for (length, usual) in point.iter_mut().zip(&self.usual) {
            *length = usual + 0.008 * normal(rng);
        }
    }
}
