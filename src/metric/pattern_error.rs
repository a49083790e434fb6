//! The L_p distance between the pattern and a wanted one (Balakrishnan et al. 1979, equation 4).

use num_complex::Complex64;

use super::build::Context;
use super::{Metric, Objective, Piece, Sampling, Sense, target, whole};
use crate::array::direction::Vector;
use crate::error::{Error, Result};
use crate::kernel::jacobian::{Jacobian, Rates};
use crate::kernel::vector::norm_p;
use crate::limits;
use crate::model::antenna::Antenna;
use crate::model::pattern::Pattern;
use crate::pattern::region::AngularRegion;
use crate::spec::goals::{Compare, MetricSpec, Norm, Scale};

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
    /// `spec` must be a `PatternError`.
    pub(crate) fn new(spec: &MetricSpec, context: &Context<'_>) -> Result<Self> {
        let &MetricSpec::PatternError {
            norm,
            ref target,
            ref over,
            points,
            scale,
            compare,
            ref weights,
        } = spec
        else {
            return Err(Error::input(format!("`{}` has no target", spec.name())));
        };
        if scale == Scale::Count && context.array.port_patterns().is_none() {
            return Err(Error::input("coupled currents have no nominal size to count by")
                .help("use `scale: Beam`"));
        }
        let region = AngularRegion::new(over, context.beam);
        if points * region.samples_per_angle() > limits::DIRECTIONS {
            return Err(Error::input(format!(
                "this samples more than {} directions",
                limits::DIRECTIONS
            ))
            .help("use fewer `points`"));
        }
        let (angles, directions): (Vec<_>, _) = region.even_samples(points).into_iter().unzip();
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
        let wanted = target::values(target, &region, &angles, context)?;
        let factors = angles.iter().map(factor).collect();
        Ok(Self { norm, scale, compare, directions, wanted, factors })
    }
}

#[derive(Clone)]
pub(super) struct PatternError {
    fit: Fit,
    pattern: Pattern,
    form: Form,
    /// The weighted difference at each sample.
    errors: Vec<f64>,
}

/// How the differences are held.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    /// Symmetry keeps the pattern real for every design.
    Real,
    /// All the real parts and then all the imaginary ones, whose Euclidean norm is the same.
    Parts,
    Sizes,
}

/// Compares the pattern of one design with the wanted one.
#[derive(Clone, Copy)]
struct Comparison<'a> {
    fit: &'a Fit,
    /// Turns a field into the ratio that is compared, and its size.
    unit: Complex64,
    size: f64,
    one_polarisation: bool,
}

impl<'a> Comparison<'a> {
    fn new(fit: &'a Fit, antenna: &Antenna) -> Self {
        let unit = match fit.scale {
            Scale::Beam => antenna.field_on_beam().inv(),
            Scale::Count => Complex64::from(1.0 / antenna.design().weights.len() as f64),
        };
        let one_polarisation = antenna.element().is_axisymmetric();
        Self { fit, unit, size: unit.norm_sqr().sqrt(), one_polarisation }
    }

    /// Where nothing is wanted the field itself is the error, and has no kink at its zeros.
    fn keeps_phase(self, sample: usize) -> bool {
        self.fit.compare == Compare::Field
            || (self.fit.wanted[sample] == 0.0 && self.one_polarisation)
    }

    fn error(self, sample: usize, field: Complex64, power: f64) -> Complex64 {
        let found = match self.keeps_phase(sample) {
            true => field * self.unit,
            false => (power.sqrt() * self.size).into(),
        };
        (found - self.fit.wanted[sample]) * self.fit.factors[sample]
    }

    /// The `p` for which the real part of `along · error` changes by that of `p Ḟ`.
    fn pull(self, sample: usize, field: Complex64, along: Complex64) -> Complex64 {
        let factor = self.fit.factors[sample];
        match self.keeps_phase(sample) {
            true => along * self.unit * factor,
            false => turned_back(field) * (along.re * self.size * factor),
        }
    }
}

/// The phase that turns `value` onto the positive real axis; 0 for 0.
fn turned_back(value: Complex64) -> Complex64 {
    value.conj() / value.norm_sqr().sqrt().max(1e-150)
}

impl PatternError {
    pub(super) fn new(mut fit: Fit, context: &Context<'_>) -> Self {
        let pattern = Pattern::over(std::mem::take(&mut fit.directions));
        let form = match fit.norm {
            _ if context.real && context.array.isolated_element().is_axisymmetric() => Form::Real,
            Norm::L(2.0) => Form::Parts,
            _ => Form::Sizes,
        };
        Self { fit, pattern, form, errors: Vec::new() }
    }

    fn subtract(&mut self, antenna: &mut Antenna) {
        let (comparison, pattern) =
            (Comparison::new(&self.fit, antenna), self.pattern.sample(antenna));
        let errors = || {
            let samples = pattern.fields().zip(pattern.powers()).enumerate();
            samples.map(|(i, (field, &power))| comparison.error(i, field, power))
        };
        self.errors.clear();
        match (self.form, self.fit.compare) {
            // The usual case, in a form that vectorises.
            (Form::Real, Compare::Field) => {
                let samples = pattern.parts().0.iter().zip(&self.fit.wanted).zip(&self.fit.factors);
                let unit = comparison.unit.re;
                self.errors.extend(samples.map(|((re, wanted), f)| (re * unit - wanted) * f));
            }
            (Form::Real, _) => self.errors.extend(errors().map(|error| error.re)),
            (Form::Sizes, _) => self.errors.extend(errors().map(|error| error.norm_sqr().sqrt())),
            (Form::Parts, _) => {
                self.errors.resize(2 * self.fit.wanted.len(), 0.0);
                let (re, im) = self.errors.split_at_mut(self.fit.wanted.len());
                for ((re, im), error) in re.iter_mut().zip(im).zip(errors()) {
                    (*re, *im) = (error.re, error.im);
                }
            }
        }
    }

    fn has_pieces(&self, sense: Sense) -> bool {
        self.fit.norm == Norm::Max && sense == Sense::Minimize
    }
}

impl Objective for PatternError {
    fn name(&self) -> String {
        "PatternError".to_owned()
    }

    fn value(&mut self, antenna: &mut Antenna) -> f64 {
        self.subtract(antenna);
        match self.fit.norm {
            Norm::Max => Sense::Minimize.worst(self.errors.iter().map(|error| error.abs())),
            Norm::L(p) => norm_p(&self.errors, p),
        }
    }
}

impl Metric for PatternError {
    fn pieces(&mut self, antenna: &mut Antenna, sense: Sense, _: Sampling, out: &mut Vec<Piece>) {
        if !self.has_pieces(sense) {
            return whole(self, antenna, out);
        }
        self.subtract(antenna);
        let errors = self.errors.iter().enumerate();
        out.extend(errors.clone().map(|(i, &error)| Piece::numbered(i, error)));
        if self.form == Form::Real {
            out.extend(errors.map(|(i, &error)| Piece { group: 1, ..Piece::numbered(i, -error) }));
        }
    }

    fn gradients(
        &mut self,
        antenna: &mut Antenna,
        sense: Sense,
        rates: &Rates,
        mut out: Jacobian<'_>,
    ) -> bool {
        if !self.has_pieces(sense) {
            return false;
        }
        self.residual_gradients(antenna, rates, out.after(0));
        if self.form == Form::Real {
            for column in out.columns(2 * self.errors.len()) {
                let (above, below) = column.split_at_mut(self.errors.len());
                below.iter_mut().zip(above).for_each(|(below, above)| *below = -*above);
            }
        }
        true
    }

    fn exponent(&self) -> Option<f64> {
        if let Norm::L(p) = self.fit.norm { Some(p) } else { None }
    }

    fn residuals(&mut self, antenna: &mut Antenna) -> &[f64] {
        self.subtract(antenna);
        &self.errors
    }

    fn residual_gradients(&mut self, antenna: &Antenna, rates: &Rates, mut out: Jacobian<'_>) {
        let (fit, pattern, changing) = (&self.fit, &mut self.pattern, (antenna, rates));
        let comparison = Comparison::new(fit, antenna);
        let reference = (fit.scale == Scale::Beam).then_some(antenna.design().beam);
        let along = |along: Complex64| move |i, field| comparison.pull(i, field, along);
        match self.form {
            Form::Real if fit.compare == Compare::Field => {
                let (unit, factors) = (comparison.unit, fit.factors.as_slice());
                pattern.gradients(changing, reference, |i, _| unit * factors[i], out);
            }
            Form::Real => pattern.gradients(changing, reference, along(Complex64::ONE), out),
            Form::Parts => {
                pattern.gradients(changing, reference, along(Complex64::ONE), out.after(0));
                let imaginary = out.after(fit.wanted.len());
                pattern.gradients(changing, reference, along(-Complex64::I), imaginary);
            }
            Form::Sizes => {
                let pull = |i: usize, field: Complex64| {
                    let error = comparison.error(i, field, field.norm_sqr());
                    comparison.pull(i, field, turned_back(error))
                };
                pattern.gradients(changing, reference, pull, out);
            }
        }
    }

    fn directions(&self, _: &Antenna) -> usize {
        self.fit.wanted.len()
    }
}
