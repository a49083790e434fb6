//! The slice of the sphere that a pattern's symmetries repeat round an axis.

use std::f64::consts::TAU;

use crate::array::direction::{Vector, norm, sub};
use crate::array::geometry::{Finder, SAME_PLACE};
use crate::array::turn::{Turn, same};
use crate::kernel::trig::phasor;
use crate::kernel::vector::reset;
use crate::model::antenna::Antenna;

/// The rotations that are looked for, as parts of a whole turn.
const ORDERS: [usize; 5] = [8, 6, 4, 3, 2];
/// A symmetry may change no field by more than this share of that on the beam.
const MISMATCH: f64 = 1e-10;
/// With fewer sources, looking for symmetries takes about as long as they save.
const FEWEST_SOURCES: usize = 8;

/// It runs round the axis from the first vector of the axis's frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SymmetrySector {
    /// The pattern repeats this many times in a whole turn.
    pub order: usize,
    /// Whether the pattern is also the same on both sides of each edge.
    pub mirrored: bool,
}

impl SymmetrySector {
    pub(crate) const WHOLE: Self = Self { order: 1, mirrored: false };

    /// How many of them fill a whole turn.
    pub(crate) fn count(self) -> usize {
        self.order << usize::from(self.mirrored)
    }

    /// The turns that take it onto each of the others.
    pub(crate) fn turns(self, axis: Vector) -> impl Iterator<Item = Turn> + Clone {
        let still = Turn::none_about(axis);
        (1..self.count()).map(move |index| Turn {
            rotation: phasor(index as f64 / self.order as f64),
            reflects: index >= self.order,
            ..still
        })
    }
}

/// Finds sectors, in storage that is reused.
#[derive(Clone, Default)]
pub(crate) struct Sectors {
    sorted: Vec<(f64, usize)>,
    taken: Vec<bool>,
}

impl Sectors {
    /// The sector of this design, whatever symmetry its problem states.
    pub(crate) fn find(&mut self, antenna: &Antenna, axis: Vector) -> SymmetrySector {
        if antenna.plain
            || antenna.points().len() < FEWEST_SOURCES
            || !antenna.element().is_axisymmetric()
        {
            return SymmetrySector::WHOLE;
        }
        let finder =
            Finder::reusing(std::mem::take(&mut self.sorted), antenna.points(), SAME_PLACE);
        let (still, mut keeps) =
            (Turn::none_about(axis), |turn| self.keeps(antenna, &finder, turn));
        let repeats =
            |&order: &usize| keeps(Turn { rotation: phasor(1.0 / order as f64), ..still });
        let order = ORDERS.into_iter().find(repeats).unwrap_or(1);
        let mirrored = keeps(Turn { reflects: true, ..still });
        self.sorted = finder.sorted;
        SymmetrySector { order, mirrored }
    }

    /// Whether `turn` takes each source onto one of its own, of the same strength.
    fn keeps(&mut self, antenna: &Antenna, finder: &Finder<'_>, turn: Turn) -> bool {
        let Antenna { points, weights, origin, element, .. } = antenna;
        if !(turn.keeps_element(element) && same(turn.apply(*origin), *origin)) {
            return false;
        }
        reset(&mut self.taken, points.len(), false);
        let mut allowed = MISMATCH * antenna.field_on_beam().norm();
        points.iter().zip(weights).all(|(&point, weight)| {
            let image = turn.apply(point);
            finder.find(image).is_some_and(|n| {
                let radians = 2.0 * TAU * norm(sub(points[n], image));
                allowed -= (weights[n] - weight).l1_norm() + radians * weight.l1_norm();
                allowed >= 0.0 && !std::mem::replace(&mut self.taken[n], true)
            })
        })
    }
}
