//! The excitations that maximise a ratio of Hermitian forms.

mod task;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

pub(crate) use self::task::{Care, Culprit, Infeasible, Optimum, Task};
use crate::array::design::Design;
use crate::array::direction::Vector;
use crate::array::ties::Ties;
use crate::error::Result;
use crate::model::power::PowerForm;

/// Solves a task. It does not yet apply limits, nulls, ties or errors, and proves nothing.
#[derive(Clone, Debug)]
pub(crate) struct Optimiser {
    task: Task,
    power: PowerForm,
}

impl Optimiser {
    pub(crate) fn new(task: Task) -> Self {
        Self { power: PowerForm::new(&task.element, &task.noise), task }
    }

    pub(crate) fn optimise(
        &mut self,
        design: &mut Design,
        _care: Care,
    ) -> Result<Optimum, Infeasible> {
        let count = design.positions.len();
        let field = |n, _| self.task.element.field(n, design.beam)[0] * design.steering(n).conj();
        let (signal, denominator) =
            (DVector::from_fn(count, field), self.power.matrix(&design.positions));
        let ties = self.task.ties.clone();
        let (feeds, optimum) =
            Quotient { signal, denominator, nulls: vec![], sensitivity: None, q: None, ties }
                .solve()?;
        feeds.iter().enumerate().for_each(|(n, &feed)| design.set_excitation(n, feed));
        Ok(optimum)
    }
}

/// The same problem, given by its matrices.
#[derive(Clone, Debug)]
pub(crate) struct Quotient {
    pub signal: DVector<Complex64>,
    pub denominator: DMatrix<Complex64>,
    pub nulls: Vec<DVector<Complex64>>,
    pub sensitivity: Option<(DMatrix<Complex64>, f64)>,
    pub q: Option<(DMatrix<Complex64>, DMatrix<Complex64>, f64)>,
    pub ties: Ties,
}

impl Quotient {
    pub(crate) fn solve(&self) -> Result<(Vec<Complex64>, Optimum), Infeasible> {
        let singular = || Infeasible {
            culprit: Culprit::Matrix,
            message: "the power matrix is singular".into(),
            nearest: None,
            feeds: vec![],
        };
        let feeds =
            self.denominator.clone().lu().solve(&self.signal.conjugate()).ok_or_else(singular)?;
        let optimum = Optimum {
            value: self.signal.dot(&feeds).re,
            proved: false,
            attained: true,
            warnings: vec![],
        };
        let largest = feeds.iter().map(|feed| feed.norm()).fold(0.0, f64::max);
        Ok((feeds.iter().map(|feed| feed / largest).collect(), optimum))
    }
}

pub(crate) fn check_size(_positions: &[Vector], _task: &Task) -> Result<()> {
    Ok(())
}
