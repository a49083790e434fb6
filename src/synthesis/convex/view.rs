//! The array under one condition, as linear and Hermitian functions of its weights.
//!
//! Weights here are equal within each subarray, and hold no steering phase.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::statement::{Power, Statement};
use crate::array::design::Design;
use crate::array::direction::{Vector, add, dot, scaled, sub};
use crate::array::element::Element;
use crate::kernel::linalg::adjoint_product;
use crate::kernel::trig::sin_cos_each;
use crate::model::antenna::Antenna;
use crate::model::array_model::ArrayModel;
use crate::model::power::{PowerForm, Scatter};

/// A power as a function of the weights `w`.
pub(super) enum Form {
    /// This times `Σ|wₙ|²`.
    Plain(f64),
    /// `wᴴ H w`.
    Dense(DMatrix<Complex64>),
    /// An expected power, and the background that errors add on the beam. Both are over the share
    /// of the nominal pattern that survives.
    Expected([DMatrix<Complex64>; 2]),
}

enum Strengths {
    /// Each element is one source, of this strength for unit weight.
    Own(Vec<Complex64>),
    /// A column of the sources' strengths for each element.
    Coupled(DMatrix<Complex64>),
}

pub(super) struct View<'a> {
    array: &'a ArrayModel,
    pub beam: Vector,
    antenna: Antenna,
    strengths: Strengths,
    /// The point that phases are referred to; `None` for the problem's own phases.
    centre: Option<Vector>,
    forms: Vec<(Power, Form)>,
}

pub(super) fn centroid(points: &[Vector]) -> Vector {
    scaled(points.iter().fold([0.0; 3], |sum, &point| add(sum, point)), 1.0 / points.len() as f64)
}

/// The design with these weights, steered to `beam`.
pub(super) fn steered(array: &ArrayModel, weights: &[Complex64], beam: Vector) -> Design {
    let mut design = Design { beam, weights: weights.to_vec(), ..array.start.clone() };
    array.subarrays.join(&mut design);
    design
}

impl<'a> View<'a> {
    /// `None` if the currents cannot be solved.
    pub(super) fn new(statement: &Statement<'a>, index: usize) -> Option<Self> {
        let (array, (beam, ratio)) = (statement.array, statement.conditions[index]);
        let mut antenna = array.antenna(true);
        antenna.tune(ratio);
        let unit = steered(array, &vec![Complex64::ONE; array.fed.len()], beam);
        let strengths = match array.wiring {
            None => antenna.set(&unit).then(|| Strengths::Own(unit.excitations()))?,
            Some(_) => Strengths::Coupled(each_alone(array, &unit, &mut antenna)?),
        };
        let centre = (!statement.is_phased()).then(|| centroid(antenna.points()));
        Some(Self { array, beam, antenna, strengths, centre, forms: Vec::new() })
    }

    /// Makes the form of a power, unless it is made already or cannot be.
    pub(super) fn prepare(&mut self, power: Power) {
        if self.form(power).is_none() {
            let unit = steered(self.array, &vec![Complex64::ONE; self.array.fed.len()], self.beam);
            let form = self.build(power, &unit);
            self.forms.extend(form.map(|form| (power, form)));
        }
    }

    /// The antenna with these weights.
    pub(super) fn fed(&mut self, weights: &[Complex64], thorough: bool) -> Option<&mut Antenna> {
        self.antenna.thorough = thorough;
        self.antenna.set(&steered(self.array, weights, self.beam)).then_some(&mut self.antenna)
    }

    pub(super) fn points(&self) -> &[Vector] {
        self.antenna.points()
    }

    pub(super) fn element(&self) -> &Element {
        self.antenna.element()
    }

    pub(super) fn polarisations(&self) -> usize {
        1 + usize::from(matches!(self.antenna.element(), Element::Embedded(_)))
    }

    /// The field toward `u` of each element with unit weight, in one polarisation.
    pub(super) fn fields(&self, u: Vector, polarisation: usize) -> Vec<Complex64> {
        let element = self.antenna.element();
        let shared = element.shared_field(u);
        let shared = self.centre.map_or(shared, |_| shared.norm().into());
        // Measured from the beam, the phase of the centre leaves the field there as it was.
        let shift = self.centre.map_or(0.0, |centre| dot(centre, sub(u, self.beam)));
        let turns: Vec<f64> = self.points().iter().map(|&point| dot(point, u) - shift).collect();
        let (mut sines, mut cosines) = (turns.clone(), turns.clone());
        sin_cos_each(&turns, &mut sines, &mut cosines);
        let sources = cosines.iter().zip(&sines).enumerate().map(|(n, (&cos, &sin))| {
            let own = match element {
                Element::Embedded(_) => element.field(n, u)[polarisation],
                _ => shared,
            };
            own * Complex64::new(cos, sin)
        });
        match &self.strengths {
            Strengths::Own(strengths) => sources.zip(strengths).map(|(a, b)| a * b).collect(),
            Strengths::Coupled(strengths) => {
                strengths.tr_mul(&DVector::from_iterator(strengths.nrows(), sources)).data.into()
            }
        }
    }

    /// The form of a power that has been prepared.
    pub(super) fn form(&self, power: Power) -> Option<&Form> {
        self.forms.iter().find(|known| known.0 == power).map(|known| &known.1)
    }

    fn build(&mut self, power: Power, unit: &Design) -> Option<Form> {
        let (array, count) = (self.array, self.array.fed.len());
        let noisy = matches!(power, Power::Noise | Power::Expected { noisy: true });
        let element = array.element_at(self.beam, self.antenna.frequency_ratio());
        let on_beam = (0..count).map(|n| element.field(n, self.beam)[0].norm_sqr());
        let lone = on_beam.sum::<f64>() / count as f64;
        if array.wiring.is_some() && !noisy {
            return self.at_ports(power, unit, lone).map(Form::Dense);
        }
        if power == Power::Currents && array.subarrays.has_ratios() {
            let each = unit.weights.iter().map(|ratio| Complex64::from(lone * ratio.norm_sqr()));
            return Some(Form::Dense(DMatrix::from_diagonal(&DVector::from_iterator(count, each))));
        }
        if power == Power::Currents {
            return Some(Form::Plain(lone));
        }
        let mut form =
            PowerForm::new(self.antenna.element(), if noisy { &array.noise } else { &[] });
        form.watch(&self.antenna.interrupt);
        let mut mean = form.matrix(self.points());
        (!self.antenna.interrupt.is_set()).then_some(())?;
        match &self.strengths {
            Strengths::Own(own) => turn(&mut mean, own),
            Strengths::Coupled(all) => mean = adjoint_product(all, &adjoint_product(&mean, all)),
        }
        let Power::Expected { .. } = power else { return Some(Form::Dense(mean)) };
        let mut errors = array.errors?;
        errors.position_rms *= self.antenna.frequency_ratio();
        errors.correlation_distance *= self.antenna.frequency_ratio();
        let (scatter, points, fields) =
            (Scatter::new(&errors), self.points(), self.fields(self.beam, 0));
        let spread = |m: usize, n: usize| {
            let shared =
                if m == n { scatter.variance() } else { scatter.covariance(points[m], points[n]) };
            shared / scatter.coherent()
        };
        Some(Form::Expected([
            DMatrix::from_fn(count, count, |m, n| mean[(m, n)] * (1.0 + spread(m, n))),
            DMatrix::from_fn(count, count, |m, n| fields[m].conj() * fields[n] * spread(m, n)),
        ]))
    }

    /// A power of coupled wires, where one of them alone has the power `lone` on the beam.
    fn at_ports(&mut self, power: Power, unit: &Design, lone: f64) -> Option<DMatrix<Complex64>> {
        let (array, ratio) = (self.array, self.antenna.frequency_ratio());
        let coupled = self.antenna.coupled.as_mut()?;
        let ports = coupled.solver.ports(&coupled.wires)?;
        let form = match power {
            Power::Currents => ports.q_numerator.scale(lone / array.lone_power_at(ratio)),
            Power::Input => ports.input.clone(),
            _ => ports.radiated.clone(),
        };
        let fed: Vec<usize> = (0..array.fed.len()).filter(|&n| array.fed[n]).collect();
        let mut all = DMatrix::zeros(array.fed.len(), array.fed.len());
        for (i, &m) in fed.iter().enumerate() {
            fed.iter().enumerate().for_each(|(j, &n)| all[(m, n)] = form[(i, j)]);
        }
        turn(&mut all, &unit.excitations());
        Some(all)
    }
}

/// Makes a form in the excitations one in the weights, each of which excites by its `factors`.
fn turn(form: &mut DMatrix<Complex64>, factors: &[Complex64]) {
    for (mut column, factor) in form.column_iter_mut().zip(factors) {
        column.iter_mut().zip(factors).for_each(|(entry, row)| *entry *= row.conj() * factor);
    }
}

/// The strengths of the sources when each element is fed alone.
fn each_alone(
    array: &ArrayModel,
    unit: &Design,
    antenna: &mut Antenna,
) -> Option<DMatrix<Complex64>> {
    let (mut alone, mut columns) = (unit.clone(), None);
    for n in (0..array.fed.len()).filter(|&n| array.fed[n]) {
        (!antenna.interrupt.is_set()).then_some(())?;
        alone.weights.fill(Complex64::ZERO);
        alone.weights[n] = unit.weights[n];
        antenna.set(&alone).then_some(())?;
        let strengths = antenna.sources().1;
        let all = columns.get_or_insert_with(|| DMatrix::zeros(strengths.len(), array.fed.len()));
        (strengths.len() == all.nrows()).then(|| all.column_mut(n).copy_from_slice(strengths))?;
    }
    columns
}
