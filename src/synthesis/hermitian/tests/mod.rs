//! What the tests of the Hermitian optimum share.

mod limits;
mod papers;
mod precision;

use nalgebra::DVector;
use num_complex::Complex64;

use super::{FailureCause, Infeasible, Optimiser, Optimum, Precision, Quotient, Task};
use crate::array::design::Design;
use crate::array::direction::{Vector, direction, dot};
use crate::array::element::Element;
use crate::array::ties::{Class, Ties};
use crate::model::power::tests::{assert_close, cloud, line, ring, tables};
use crate::model::power::{PowerForm, phasor};
use crate::spec::Noise;

const X: Vector = [1.0, 0.0, 0.0];
const Z: Vector = [0.0, 0.0, 1.0];

/// A task, with the array it is for.
#[derive(Clone)]
struct Case {
    task: Task,
    design: Design,
}

impl Case {
    fn new(positions: Vec<Vector>, beam: Vector) -> Self {
        let (element, ties) = (Element::Isotropic, Ties::none(positions.len()));
        let task = Task {
            element,
            noise: vec![],
            errors: None,
            nulls: vec![],
            max_sensitivity: None,
            max_q: None,
            ties,
        };
        Self { task, design: Design::uniform(positions, beam) }
    }

    fn with(&self, change: impl FnOnce(&mut Task)) -> Self {
        let mut case = self.clone();
        change(&mut case.task);
        case
    }

    fn of(&self, element: Element) -> Self {
        self.with(|task| task.element = element)
    }

    fn run(&mut self, precision: Precision) -> Result<Optimum, Infeasible> {
        Optimiser::new(self.task.clone()).optimise(&mut self.design, precision)
    }

    #[track_caller]
    fn fault(&mut self) -> Infeasible {
        self.run(Precision::Exact).unwrap_err()
    }

    fn by_matrices(&self) -> Result<Optimum, Infeasible> {
        self.quotient().solve(&Default::default()).map(|found| found.1)
    }

    /// The optimum, which must be proved, and which the design must give within its limits.
    #[track_caller]
    fn best(&mut self) -> f64 {
        let optimum = self.run(Precision::Exact).unwrap();
        assert!(optimum.proved && optimum.attained, "{optimum:?}");
        assert_close(self.merit(), optimum.value, 1e-6);
        let Task { max_sensitivity, max_q, .. } = self.task;
        assert!(max_sensitivity.is_none_or(|limit| self.sensitivity() <= limit * (1.0 + 1e-8)));
        assert!(max_q.is_none_or(|limit| self.q() <= limit * (1.0 + 1e-8)));
        for &null in &self.task.nulls {
            assert!(self.field(null).norm() < 1e-6 * self.field(self.design.beam).norm());
        }
        optimum.value
    }

    fn row(&self, u: Vector) -> DVector<Complex64> {
        let positions = &self.design.positions;
        DVector::from_fn(positions.len(), |n, _| {
            self.task.element.field(n, u)[0] * phasor(dot(positions[n], u))
        })
    }

    fn field(&self, u: Vector) -> Complex64 {
        self.row(u).dot(&DVector::from_vec(self.design.excitations()))
    }

    fn norm(&self) -> f64 {
        self.design.weights.iter().map(Complex64::norm_sqr).sum()
    }

    fn mean(&self, noise: &[Noise]) -> f64 {
        PowerForm::new(&self.task.element, noise)
            .mean(&self.design.positions, &self.design.excitations())
    }

    fn merit(&self) -> f64 {
        let Self { task, design } = self;
        let Some(errors) = &task.errors else {
            return self.field(design.beam).norm_sqr() / self.mean(&task.noise);
        };
        let mut expectation =
            crate::model::power::Expectation::new(&task.element, &task.noise, errors);
        expectation.power_at(design, design.beam) / expectation.mean(design)
    }

    fn sensitivity(&self) -> f64 {
        let row = self.row(self.design.beam);
        self.norm() * row.norm_squared()
            / row.len() as f64
            / self.field(self.design.beam).norm_sqr()
    }

    fn q(&self) -> f64 {
        self.norm() * PowerForm::new(&self.task.element, &[]).isolated_power() / self.mean(&[])
    }

    /// The same problem as matrices.
    fn quotient(&self) -> Quotient {
        let Self { task, design } = self;
        let (count, signal) = (design.positions.len(), self.row(design.beam));
        let identity =
            |scale: f64| nalgebra::DMatrix::identity(count, count) * Complex64::from(scale);
        let mut radiated = PowerForm::new(&task.element, &[]);
        Quotient {
            denominator: PowerForm::new(&task.element, &task.noise).matrix(&design.positions),
            nulls: task.nulls.iter().map(|&u| self.row(u)).collect(),
            sensitivity: task
                .max_sensitivity
                .map(|limit| (identity(signal.norm_squared() / count as f64), limit)),
            q: task.max_q.map(|limit| {
                (identity(radiated.isolated_power()), radiated.matrix(&design.positions), limit)
            }),
            ties: task.ties.clone(),
            signal,
        }
    }
}

/// Ties each element to its image.
fn ties(positions: &[Vector], image: impl Fn(Vector) -> Vector, conjugate: bool) -> Ties {
    let next = |n: usize| {
        let wanted = image(positions[n]);
        positions
            .iter()
            .position(|at| (0..3).all(|axis| (at[axis] - wanted[axis]).abs() < 1e-9))
            .unwrap()
    };
    let class = |first: usize| {
        let orbit = std::iter::successors(Some(first), |&n| Some(next(n)).filter(|&n| n != first));
        let members: Vec<_> = orbit.map(|n| (n, conjugate && n != first)).collect();
        let real = conjugate && members.len() == 1;
        members.iter().all(|member| member.0 >= first).then_some(Class { members, real })
    };
    Ties { classes: (0..positions.len()).filter_map(class).collect() }
}

fn panel(side: usize, spacing: f64) -> Vec<Vector> {
    let places = line(side, spacing);
    places.iter().flat_map(|y| places.iter().map(|x| [x[2], y[2], 0.0])).collect()
}
