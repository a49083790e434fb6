//! One spacing shared by all the elements.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::line::{Line, OptionalRange, POSITION_SCALE};
use super::{DesignMap, Freedom};
use crate::array::design::Design;
use crate::array::direction::{Vector, add, dot, norm, scaled, sub};
use crate::error::Result;
use crate::model::array_model::ArrayModel;
use crate::search::program::Variable;
use crate::spec::Array;

/// One spacing for the whole array, which keeps its shape.
pub(super) struct CommonSpacing {
    /// Each element's position at zero spacing, and its move for each unit of spacing.
    elements: Vec<(Vector, Vector)>,
}

impl CommonSpacing {
    pub(super) fn freedom(
        layout: &Array,
        array: &ArrayModel,
        limits: OptionalRange,
    ) -> Result<Freedom> {
        let positions = &array.start.positions;
        let mut elements = vec![([0.0; 3], [0.0; 3]); positions.len()];
        let (low, high) = match (Line::new(layout, array), layout) {
            (Ok(line), _) => {
                let (origin, fraction) = if line.mirrored { (0.0, 0.5) } else { line.fixed_point };
                for (index, station) in line.stations.iter().enumerate() {
                    let steps = index as f64 - fraction * (line.stations.len() - 1) as f64;
                    for &(n, offset) in station {
                        elements[n] =
                            (add(offset, scaled(line.along, origin)), scaled(line.along, steps));
                    }
                }
                line.spacing(array, limits)?
            }
            (_, Array::Rectangular { .. } | Array::Triangular { .. } | Array::Circular { .. })
                if positions.len() > 1 =>
            {
                let step = norm(sub(positions[1], positions[0]));
                let steps = match *layout {
                    Array::Rectangular { spacing, .. } => {
                        [spacing.0 / array.wavelength, spacing.1 / array.wavelength, 1.0]
                    }
                    _ => [step; 3],
                };
                elements = positions
                    .iter()
                    .map(|position| ([0.0; 3], [0, 1, 2].map(|axis| position[axis] / steps[axis])))
                    .collect();
                (limits.0.unwrap_or(0.0), limits.1.unwrap_or(f64::INFINITY))
            }
            (Err(error), _) => {
                return Err(error
                    .help("Spacing suits a line, a boom, a panel or a ring of several elements"));
            }
        };
        let reach = elements.iter().fold(1.0, |most: f64, element| most.max(norm(element.1)));
        let variable = Variable { low, high, scale: POSITION_SCALE / reach };
        Ok(Freedom::linear(vec![variable], Self { elements }))
    }
}

impl DesignMap for CommonSpacing {
    fn write(&self, point: &[f64], design: &mut Design) {
        for (position, &(origin, step)) in design.positions.iter_mut().zip(&self.elements) {
            *position = add(origin, scaled(step, point[0]));
        }
    }

    fn read(&self, design: &Design, point: &mut [f64]) {
        let pairs = design.positions.iter().zip(&self.elements);
        let along: f64 =
            pairs.map(|(&position, &(origin, step))| dot(sub(position, origin), step)).sum();
        point[0] =
            along / self.elements.iter().map(|element| dot(element.1, element.1)).sum::<f64>();
    }

    fn draw(&self, variables: &[Variable], rng: &mut ChaCha8Rng, point: &mut [f64]) {
        let Variable { low, high, .. } = variables[0];
        let high = if high.is_finite() { high } else { (2.0 * point[0]).max(low + 1.0) };
        point[0] = low + (high - low) * rng.random::<f64>();
    }
}
