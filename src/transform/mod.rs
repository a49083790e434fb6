//! From a search's vector to a design, and back for warm starts.

mod boom;
mod feed;
mod line;
pub(crate) mod rates;
mod region;
mod scalar;
pub(crate) mod space;
mod spacing;
pub(crate) mod stepped;
pub(crate) mod varied;
mod wires;

use std::sync::Arc;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

pub(crate) use self::line::boom_warning;
use self::scalar::Bounding;
use self::stepped::Quantiser;
use crate::array::design::Design;
use crate::kernel::vector::normal;
use crate::search::program::{LinearLimit, Variable};

/// Sets some part of a design from a vector of free numbers.
///
/// Every vector must give a design that is allowed, so that a search needs no constraint to stay
/// within the transform's limits. Searches work best when a change of 1 in any number is a large
/// change of design.
pub trait Transform: Send + Sync {
    /// How many free numbers it takes.
    fn dimension(&self) -> usize;

    /// Changes `design`, which arrives as the earlier transforms left it. It must keep its
    /// number of elements.
    fn apply(&self, free: &[f64], design: &mut Design);

    /// Fills `free` with a vector that gives `design`, or a design near it. Searches start there.
    fn invert(&self, design: &Design, free: &mut [f64]);
}

/// The design variables of one entry of `vary`.
///
/// Unlike a [`Transform`], it gives them in their own units and with their limits, so that a
/// gradient method can step along a limit, where the derivative of a transform's sine is zero.
pub(crate) trait Freedom: Send + Sync {
    fn variables(&self) -> &[Variable];

    fn linear_limits(&self) -> Vec<LinearLimit> {
        Vec::new()
    }

    /// Its settings, if it moves in steps.
    fn quantiser(&self) -> Option<Quantiser> {
        None
    }

    /// Writes the variables into `design`. They may lie slightly outside their limits.
    fn write(&self, point: &[f64], design: &mut Design);

    /// Whether [`Self::write`] is linear in the variables.
    fn is_linear(&self) -> bool {
        false
    }

    /// Reads the variables from `design`, whatever their limits.
    fn read(&self, design: &Design, point: &mut [f64]);

    /// Moves a point within its limits, and leaves one that is within them as it is.
    fn repair(&self, point: &mut [f64]) {
        clamp(self.variables(), point);
    }

    /// Replaces `point`, which holds the starting design, with a random one. It is repaired
    /// afterwards.
    fn draw(&self, rng: &mut ChaCha8Rng, point: &mut [f64]) {
        draw_uniform_or_near(self.variables(), rng, point);
    }

    fn bounding(&self) -> Bounding {
        Bounding::SineSquared
    }

    fn to_point(&self, free: &[f64], point: &mut [f64]) {
        let bounding = self.bounding();
        for ((value, &free), variable) in point.iter_mut().zip(free).zip(self.variables()) {
            *value = bounding.value(variable, free);
        }
        self.repair(point);
    }

    fn to_free(&self, point: &[f64], free: &mut [f64]) {
        let bounding = self.bounding();
        for ((free, &value), variable) in free.iter_mut().zip(point).zip(self.variables()) {
            *free = bounding.free(variable, value);
        }
    }
}

fn clamp(variables: &[Variable], point: &mut [f64]) {
    for (value, variable) in point.iter_mut().zip(variables) {
        *value = value.max(variable.low).min(variable.high);
    }
}

/// A random number between `least` and `most` whose logarithm is uniform.
fn log_uniform(rng: &mut ChaCha8Rng, least: f64, most: f64) -> f64 {
    least * (most / least).powf(rng.random())
}

/// Draws anywhere within the limits, or else near the start at a random distance.
fn draw_uniform_or_near(variables: &[Variable], rng: &mut ChaCha8Rng, point: &mut [f64]) {
    let (anywhere, spread) = (rng.random_bool(0.5), log_uniform(rng, 0.15, 2.5));
    for (value, variable) in point.iter_mut().zip(variables) {
        let width = variable.high - variable.low;
        if anywhere && width.is_finite() {
            *value = variable.low + width * rng.random::<f64>();
        } else {
            let moved = *value + spread * variable.scale * normal(rng);
            *value = moved.max(2.0 * variable.low - moved).min(2.0 * variable.high - moved);
        }
    }
}

/// One of a problem's own freedoms, as a user sees it.
pub(crate) struct Builtin(pub Arc<dyn Freedom>);

impl Transform for Builtin {
    fn dimension(&self) -> usize {
        self.0.variables().len()
    }

    fn apply(&self, free: &[f64], design: &mut Design) {
        let mut point = vec![0.0; self.dimension()];
        self.0.to_point(free, &mut point);
        self.0.write(&point, design);
    }

    fn invert(&self, design: &Design, free: &mut [f64]) {
        let mut point = vec![0.0; self.dimension()];
        self.0.read(design, &mut point);
        self.0.repair(&mut point);
        self.0.to_free(&point, free);
    }
}

/// A user's transform, whose variables are its free numbers.
struct UserTransform {
    transform: Arc<dyn Transform>,
    variables: Vec<Variable>,
}

impl UserTransform {
    fn new(transform: Arc<dyn Transform>) -> Self {
        Self { variables: vec![unbounded(1.0); transform.dimension()], transform }
    }
}

fn unbounded(scale: f64) -> Variable {
    Variable { low: f64::NEG_INFINITY, high: f64::INFINITY, scale }
}

impl Freedom for UserTransform {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn write(&self, point: &[f64], design: &mut Design) {
        self.transform.apply(point, design);
    }

    fn read(&self, design: &Design, point: &mut [f64]) {
        self.transform.invert(design, point);
    }
}
