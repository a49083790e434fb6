//! Follows the pattern uphill to a true peak, however far that is, by trust-region steps.

use super::lobes_per_radian;
use super::refiner::{Quadratic, STENCIL, moved};
use crate::array::direction::Vector;
use crate::model::antenna::Antenna;
use crate::model::pattern::Pattern;

/// The step of the differences, in lobes.
const DIFFERENCE: f64 = 1e-3;
/// The first trust radius in those steps. It cannot cross the narrow sidelobes of a strong taper.
const FIRST_RADIUS: f64 = 70.0;
/// A relative gain in power that is not worth another step.
const NEGLIGIBLE: f64 = 1e-10;
/// Enough to follow the curved ridge of a long line's fan beam from end to end.
const MOST_STEPS: usize = 500;

#[derive(Clone, Copy)]
struct Path {
    direction: Vector,
    power: f64,
    model: Quadratic,
    radius: f64,
    /// The step being tried, along the model's axes, and the gain that the model expects of it.
    step: [f64; 2],
    expected: f64,
    trial: Vector,
}

impl Path {
    /// Takes or refuses the step whose stencil has these powers.
    fn update(&mut self, powers: [f64; 7]) {
        let (gain, length) = (powers[0] - self.power, self.step[0].abs().max(self.step[1].abs()));
        // A gain far above the model's is that of another lobe.
        let jumped = gain > 4.0 * self.expected && length > FIRST_RADIUS / 4.0;
        if length > 0.0 && (gain <= 0.0 || jumped) {
            self.radius = length / 4.0;
            return;
        }
        if (0.7 * self.expected..1.5 * self.expected).contains(&gain) {
            self.radius = self.radius.max(2.0 * length);
        }
        (self.direction, self.power, self.model) = (self.trial, powers[0], Quadratic::fit(powers));
    }

    /// Chooses the next step, or returns false at the peak. `unit` is a step of 1 in radians.
    fn propose(&mut self, unit: f64) -> bool {
        self.expected = 0.0;
        let radius = self.radius.min(0.3 / unit);
        for (step, (slope, bend)) in self.step.iter_mut().zip(self.model.axes) {
            *step =
                if slope.abs() < -bend * radius { -slope / bend } else { radius.copysign(slope) };
            let gain = *step * (slope + bend * *step / 2.0);
            if gain > NEGLIGIBLE * self.power {
                self.expected += gain;
            } else if step.abs() >= radius.min(1.0) {
                // A level ridge is not followed.
                *step = 0.0;
            }
        }
        let (first, second) = self.model.offset(self.step);
        self.trial = moved(self.direction, (first * unit, second * unit));
        if self.expected == 0.0 && self.step != [0.0; 2] {
            self.direction = self.trial;
        }
        self.expected > 0.0 && radius > 1e-4
    }
}

/// Ascends from many directions at once, in storage that is reused.
#[derive(Clone, Default)]
pub(super) struct Ascent {
    paths: Vec<Path>,
    active: Vec<usize>,
    pattern: Pattern,
}

impl Ascent {
    pub(super) fn run(&mut self, antenna: &mut Antenna, starts: impl Iterator<Item = Vector>) {
        let Self { paths, active, pattern } = self;
        let unit = DIFFERENCE / lobes_per_radian(antenna);
        paths.clear();
        paths.extend(starts.map(|direction| Path {
            direction,
            power: 0.0,
            model: Quadratic::default(),
            radius: FIRST_RADIUS,
            step: [0.0; 2],
            expected: 0.0,
            trial: direction,
        }));
        active.clear();
        active.extend(0..paths.len());
        for _ in 0..MOST_STEPS {
            if active.is_empty() {
                break;
            }
            let around =
                |&n: &usize| STENCIL.map(|(a, b)| moved(paths[n].trial, (a * unit, b * unit)));
            pattern.set_directions(active.iter().flat_map(around));
            for (&n, &powers) in active.iter().zip(pattern.sample(antenna).powers().as_chunks().0) {
                paths[n].update(powers);
            }
            active.retain(|&n| paths[n].propose(unit));
        }
    }

    /// The direction and the power of the peak that a start led to.
    pub(super) fn peak(&self, start: usize) -> (Vector, f64) {
        (self.paths[start].direction, self.paths[start].power)
    }
}
