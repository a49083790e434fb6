//! Amplitudes that lie whole steps in dB below the greatest.

use num_complex::Complex64;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::Quantiser;
use crate::array::design::Design;
use crate::array::ties::Class;
use crate::model::array_model::ArrayModel;
use crate::search::program::Variable;
use crate::transform::{DesignMap, Freedom, log_uniform, normal};

/// The range of an attenuator that has no least amplitude.
const USUAL_RANGE_DB: f64 = 60.0;
/// Below this an amplitude is lost in the rounding of the others.
const WIDEST_RANGE_DB: f64 = 320.0;

pub(crate) struct Attenuators {
    /// Each class, with its weight at no attenuation.
    classes: Vec<(Class, Complex64)>,
    greatest: f64,
    ratio: f64,
    most_steps: f64,
}

impl Attenuators {
    pub(crate) fn freedom(
        array: &ArrayModel,
        base: &Design,
        min: Option<f64>,
        max: Option<f64>,
        step_db: f64,
    ) -> Freedom {
        let greatest = max.unwrap_or(min.unwrap_or(0.0).max(1.0));
        let range_db = match min {
            Some(least) if least > 0.0 => 20.0 * (greatest / least).log10(),
            _ => USUAL_RANGE_DB,
        };
        let settings = (range_db.min(WIDEST_RANGE_DB) / step_db + 1e-9) as usize + 1;
        let ratio = 10_f64.powf(-step_db / 20.0);
        let at_full = |class: &Class| {
            (class.clone(), Complex64::from_polar(greatest, base.weights[class.first()].arg()))
        };
        let classes: Vec<_> = array.ties.classes.iter().map(at_full).collect();
        let scale = (0.5_f64.ln() / ratio.ln()).max(1.0);
        let most_steps = (settings - 1) as f64;
        let variables = vec![Variable { low: 0.0, high: most_steps, scale }; classes.len()];
        let map = Self { classes, greatest, ratio, most_steps };
        Freedom::stepped(variables, map, Quantiser::Amplitude { settings, ratio })
    }
}

impl DesignMap for Attenuators {
    fn write(&self, point: &[f64], design: &mut Design) {
        for ((class, full), steps) in self.classes.iter().zip(point) {
            let steps = steps.round().clamp(0.0, self.most_steps);
            class.assign(&mut design.weights, full * self.ratio.powi(steps as i32));
        }
    }

    fn read(&self, design: &Design, point: &mut [f64]) {
        // Shrinking the whole taper keeps its shape, where clipping it would not.
        let top = design.largest_amplitude().max(self.greatest);
        for ((class, _), steps) in self.classes.iter().zip(point) {
            *steps = (design.weights[class.first()].norm() / top).ln() / self.ratio.ln();
        }
    }

    fn draw(&self, variables: &[Variable], rng: &mut ChaCha8Rng, point: &mut [f64]) {
        let spread = variables[0].scale * log_uniform(rng, 0.1, 1.0);
        let offset = spread * rng.random::<f64>();
        point.iter_mut().for_each(|steps| *steps = (*steps + offset + spread * normal(rng)).abs());
    }
}
