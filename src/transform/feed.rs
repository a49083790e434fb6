//! Amplitudes, phases and whole excitations, one for each class of tied elements.

use std::f64::consts::PI;

use num_complex::Complex64;
use rand_chacha::ChaCha8Rng;

use super::scalar::Bounding;
use super::{DesignMap, Freedom, log_uniform, normal};
use crate::array::design::Design;
use crate::array::ties::Class;
use crate::model::array_model::ArrayModel;
use crate::search::program::Variable;

pub(super) struct Amplitudes {
    /// Each class, with the phase that it keeps.
    classes: Vec<(Class, Complex64)>,
    high: f64,
}

impl Amplitudes {
    pub(super) fn freedom(array: &ArrayModel, base: &Design, low: f64, high: f64) -> Freedom {
        let with_phase = |class: &Class| {
            let weight = base.weights[class.first()];
            let phase = if weight.norm() > 0.0 { weight / weight.norm() } else { Complex64::ONE };
            (class.clone(), phase)
        };
        let scale = 0.5 * base.largest_amplitude().max(low).min(high);
        let classes: Vec<_> = array.ties.classes.iter().map(with_phase).collect();
        let variables = vec![Variable { low, high, scale }; classes.len()];
        Freedom { bounding: Bounding::Sine, ..Freedom::linear(variables, Self { classes, high }) }
    }
}

impl DesignMap for Amplitudes {
    fn write(&self, point: &[f64], design: &mut Design) {
        for ((class, phase), amplitude) in self.classes.iter().zip(point) {
            class.assign(&mut design.weights, phase * amplitude);
        }
    }

    fn read(&self, design: &Design, point: &mut [f64]) {
        // Shrinking the whole taper keeps its shape, where clipping it would not.
        let shrink = (self.high / design.largest_amplitude()).min(1.0);
        for ((class, _), amplitude) in self.classes.iter().zip(point) {
            *amplitude = design.weights[class.first()].norm() * shrink;
        }
    }
}

/// Phases in radians from the steered ones. A class that must be real takes the nearer of 0 and π.
pub(super) struct Phases {
    classes: Vec<Class>,
}

impl Phases {
    pub(super) fn freedom(array: &ArrayModel) -> Freedom {
        let classes = array.ties.classes.clone();
        Freedom::new(vec![Variable::unbounded(1.0); classes.len()], Self { classes })
    }
}

impl DesignMap for Phases {
    fn write(&self, point: &[f64], design: &mut Design) {
        for (class, &phase) in self.classes.iter().zip(point) {
            let amplitude = design.weights[class.first()].norm_sqr().sqrt();
            let phasor = if class.real {
                Complex64::from(phase.cos().signum())
            } else {
                Complex64::cis(phase)
            };
            class.assign(&mut design.weights, phasor * amplitude);
        }
    }

    fn read(&self, design: &Design, point: &mut [f64]) {
        for (class, phase) in self.classes.iter().zip(point) {
            *phase = design.weights[class.first()].arg();
        }
    }

    fn draw(&self, _: &[Variable], rng: &mut ChaCha8Rng, point: &mut [f64]) {
        let spread = log_uniform(rng, 0.25, PI);
        point.iter_mut().for_each(|phase| *phase += spread * normal(rng));
    }
}

/// The real and imaginary part of each weight; the real part alone for a class that must be real.
pub(super) struct Excitations {
    classes: Vec<Class>,
}

impl Excitations {
    pub(super) fn freedom(array: &ArrayModel, base: &Design) -> Freedom {
        let count = array.ties.classes.iter().map(|class| if class.real { 1 } else { 2 }).sum();
        let variables = vec![Variable::unbounded(0.5 * base.largest_amplitude()); count];
        Freedom::linear(variables, Self { classes: array.ties.classes.clone() })
    }
}

impl DesignMap for Excitations {
    fn write(&self, point: &[f64], design: &mut Design) {
        let mut parts = point.iter().copied();
        for class in &self.classes {
            let re = parts.next().unwrap_or_default();
            let im = if class.real { 0.0 } else { parts.next().unwrap_or_default() };
            class.assign(&mut design.weights, Complex64::new(re, im));
        }
    }

    fn read(&self, design: &Design, point: &mut [f64]) {
        let parts = self.classes.iter().flat_map(|class| {
            let weight = design.weights[class.first()];
            [weight.re, weight.im].into_iter().take(if class.real { 1 } else { 2 })
        });
        point.iter_mut().zip(parts).for_each(|(value, part)| *value = part);
    }
}
