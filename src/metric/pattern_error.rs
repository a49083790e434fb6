//! The L_p distance between the pattern and a wanted one (Balakrishnan et al. 1979, equation 4).

use num_complex::Complex64;

use super::build::Context;
use super::scan::cut::Cut;
use super::{Metric, Objective, Piece, Sampling, Worse, target, whole};
use crate::array::direction::Vector;
use crate::error::{Error, Result};
use crate::limits;
use crate::model::antenna::Antenna;
use crate::model::pattern::Pattern;
use crate::problem::goals::{Compare, MetricSpec, Norm, Region, Scale, even_steps};

/// Directions round the beam for each angle of an `OffBeam` region.
const AROUND: usize = 72;

/// Where a pattern error looks, and what it wants there.
#[derive(Clone, Debug)]
pub(crate) struct Fit {
    pub norm: Norm,
    pub scale: Scale,
    pub compare: Compare,
    pub directions: Vec<Vector>,
    pub wanted: Vec<f64>,
    /// The error is the plain `norm` of each difference times its factor.
    pub factors: Vec<f64>,
}

impl Fit {
    /// The samples of a `PatternError`; `None` for any other metric.
    pub(crate) fn new(spec: &MetricSpec, context: &Context<'_>) -> Result<Option<Self>> {
        let &MetricSpec::PatternError {
            norm,
            ref target,
            over,
            points,
            scale,
            compare,
            ref weights,
        } = spec
        else {
            return Ok(None);
        };
        if scale == Scale::Count && context.scene.wiring.is_some() {
            return Err(Error::input("coupled currents have no nominal size to count by")
                .help("use `scale: Beam`"));
        }
        let around = if matches!(over, Region::OffBeam { .. }) { AROUND } else { 1 };
        if points * around > limits::DIRECTIONS {
            return Err(Error::input(format!(
                "this samples more than {} directions",
                limits::DIRECTIONS
            ))
            .help("use fewer `points`"));
        }
        let (from, to) = over.ends_deg();
        let angles: Vec<f64> =
            even_steps(from, to, points).flat_map(|deg| std::iter::repeat_n(deg, around)).collect();
        let directions = match Cut::along(&over) {
            Ok(cut) => angles.iter().map(|&deg| cut.at(deg)).collect(),
            Err(_) => {
                let round = |(i, &off): (usize, &f64)| {
                    Cut::ring(context.beam, off).at(360.0 * (i % around) as f64 / around as f64)
                };
                angles.iter().enumerate().map(round).collect()
            }
        };
        let weight =
            |&deg: &f64| if weights.is_empty() { 1.0 } else { target::interpolate(weights, deg) };
        let total: f64 = angles.iter().map(weight).sum();
        if total <= 0.0 {
            return Err(Error::input("every sample has weight zero")
                .help("give `weights` over the region's angles"));
        }
        let factor = |deg: &f64| match norm {
            Norm::L(p) => (weight(deg) / total).powf(1.0 / p),
            Norm::Max => weight(deg) * angles.len() as f64 / total,
        };
        let wanted = target::values(target, &over, &angles, context)?;
        Ok(Some(Self {
            norm,
            scale,
            compare,
            directions,
            wanted,
            factors: angles.iter().map(factor).collect(),
        }))
    }
}

#[derive(Clone)]
pub(super) struct PatternError {
    fit: Fit,
    pattern: Pattern,
    /// Whether symmetry keeps the pattern real for every design.
    real: bool,
    /// The weighted difference at each sample. `im` is empty when the pattern is real.
    re: Vec<f64>,
    im: Vec<f64>,
}

impl PatternError {
    pub(super) fn new(mut fit: Fit, context: &Context<'_>) -> Self {
        let pattern = Pattern::over(std::mem::take(&mut fit.directions));
        Self {
            fit,
            pattern,
            real: context.real && context.scene.element.is_axisymmetric(),
            re: Vec::new(),
            im: Vec::new(),
        }
    }

    fn subtract(&mut self, antenna: &mut Antenna) {
        let Fit { wanted, factors, scale, compare, .. } = &self.fit;
        let unit = match scale {
            Scale::Beam => antenna.field_on_beam().inv(),
            Scale::Count => Complex64::from(1.0 / antenna.design().weights.len() as f64),
        };
        let pattern = self.pattern.sample(antenna);
        let (re, im) = pattern.parts();
        let samples = re.iter().zip(im).zip(wanted.iter().zip(factors));
        self.re.clear();
        self.im.clear();
        if *compare == Compare::Field {
            self.re.extend(
                samples
                    .clone()
                    .map(|((re, im), (wanted, f))| f * (re * unit.re - im * unit.im - wanted)),
            );
            if !self.real {
                self.im.extend(samples.map(|((re, im), (_, f))| f * (re * unit.im + im * unit.re)));
            }
            return;
        }
        // Where nothing is wanted the field itself is the error, and has no kink at its zeros.
        let (size, one_polarisation) = (unit.norm(), antenna.element().is_axisymmetric());
        for (((re, im), (&wanted, f)), power) in samples.zip(pattern.powers()) {
            let signed = wanted == 0.0 && one_polarisation;
            self.re.push(f * if signed { re * size } else { power.sqrt() * size - wanted });
            if !self.real {
                self.im.push(if signed { f * im * size } else { 0.0 });
            }
        }
    }

    /// Replaces each complex difference with its size, and leaves a real one signed.
    fn fold(&mut self) {
        for (re, im) in self.re.iter_mut().zip(self.im.drain(..)) {
            *re = (*re * *re + im * im).sqrt();
        }
    }
}

/// Sums in eight lanes, which the compiler can vectorise.
fn total(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let (rows, rest) = values.as_chunks::<8>();
    let lanes = rows
        .iter()
        .fold([0.0; 8], |sums: [f64; 8], row| std::array::from_fn(|i| sums[i] + term(row[i])));
    lanes.iter().sum::<f64>() + rest.iter().map(|&value| term(value)).sum::<f64>()
}

impl Objective for PatternError {
    fn name(&self) -> String {
        "PatternError".to_owned()
    }

    fn value(&mut self, antenna: &mut Antenna) -> f64 {
        self.subtract(antenna);
        if self.fit.norm == Norm::L(2.0) {
            return (total(&self.re, |e| e * e) + total(&self.im, |e| e * e)).sqrt();
        }
        self.fold();
        let largest = || Worse::Higher.of(self.re.iter().map(|e| e.abs()));
        match self.fit.norm {
            Norm::Max => largest(),
            Norm::L(1.0) => total(&self.re, f64::abs),
            Norm::L(4.0) => total(&self.re, |e| (e * e) * (e * e)).sqrt().sqrt(),
            Norm::L(p) => {
                let unit = largest().max(f64::MIN_POSITIVE);
                let power = |e: f64| if p.fract() == 0.0 { e.powi(p as i32) } else { e.powf(p) };
                unit * total(&self.re, |e| power(e.abs() / unit)).powf(1.0 / p)
            }
        }
    }
}

impl Metric for PatternError {
    fn pieces(&mut self, antenna: &mut Antenna, worse: Worse, _: Sampling, out: &mut Vec<Piece>) {
        if self.fit.norm != Norm::Max || worse == Worse::Lower {
            return whole(self, antenna, out);
        }
        self.subtract(antenna);
        self.fold();
        out.extend(self.re.iter().enumerate().map(|(i, &error)| Piece::numbered(i, error)));
        if self.real {
            out.extend(
                self.re
                    .iter()
                    .enumerate()
                    .map(|(i, &error)| Piece { group: 1, ..Piece::numbered(i, -error) }),
            );
        }
    }

    fn residuals(&mut self, antenna: &mut Antenna, out: &mut Vec<Piece>) -> Option<f64> {
        let Norm::L(p) = self.fit.norm else { return None };
        self.subtract(antenna);
        if p != 2.0 {
            self.fold();
        }
        out.extend(
            self.re.iter().chain(&self.im).enumerate().map(|(i, &error)| Piece::numbered(i, error)),
        );
        Some(p)
    }

    fn directions(&self, _: &Antenna) -> usize {
        self.fit.wanted.len()
    }
}
