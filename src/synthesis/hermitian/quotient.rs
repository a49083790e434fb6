//! The optimum of a ratio given by its matrices, as those of coupled arrays are.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::basis::{Basis, normalise};
use super::dense::Dense;
use super::dual::Found;
use super::program::{Form, Limit, Mix, Program, Ratio};
use super::task::{Culprit, Infeasible, Optimum};
use super::verdict;
use super::verdict::PROVED;
use crate::array::ties::Ties;
use crate::kernel::interrupt::Interrupt;

/// Maximise `|field|² / (vᴴ denominator v)` over the feeds `v`. Only the Hermitian part of each
/// matrix counts.
#[derive(Clone, Debug)]
pub(crate) struct Quotient {
    /// The field on the beam is `Σ signal[n] · v[n]`.
    pub signal: DVector<Complex64>,
    pub denominator: DMatrix<Complex64>,
    /// Fields, in the same sense, that must vanish.
    pub nulls: Vec<DVector<Complex64>>,
    /// `(M, limit)`: `vᴴ M v ≤ limit · |field|²`.
    pub sensitivity: Option<(DMatrix<Complex64>, f64)>,
    /// `(A, B, limit)`: `vᴴ A v ≤ limit · vᴴ B v`.
    pub q: Option<(DMatrix<Complex64>, DMatrix<Complex64>, f64)>,
    pub ties: Ties,
}

impl Quotient {
    /// The best feeds, the largest of amplitude 1. The proof takes the matrices as exact to rounding.
    pub(crate) fn solve(
        &self,
        interrupt: &Interrupt,
    ) -> Result<(Vec<Complex64>, Optimum), Infeasible> {
        let (basis, count) = (Basis::new(&self.ties), self.signal.len());
        let (mut program, mut dense) = (self.program(), Dense::default());
        dense.interrupt = interrupt.clone();
        let mut found = self.attempt(&basis, &program, &mut dense);
        // A solver's own errors can leave its matrix slightly indefinite.
        for floor in [Program::safe_floor(count), 1e-8, 1e-6, 1e-4] {
            let retry = found.is_failure()
                || (found.fault.is_none()
                    && found.gap > PROVED
                    && program.floor < Program::safe_floor(count));
            if retry && !interrupt.is_set() {
                program = program.with_floor(floor);
                found = self.attempt(&basis, &program, &mut dense);
            }
        }
        let noise = found.values[Form::Noise] / (program.diagonal * found.values[Form::Norm]);
        if found.fault.is_none() && found.gap > PROVED && noise < Program::rounding(count) {
            let culprit = if noise > -Program::rounding(count) {
                Culprit::Unbounded
            } else {
                Culprit::Matrix
            };
            found.fault = Some((culprit, f64::NAN));
        }
        if matches!(found.fault, Some((Culprit::Matrix | Culprit::Unbounded, _)))
            && interrupt.is_set()
        {
            found = Found::failed(Culprit::Interrupt);
        }
        let mut feeds = Vec::new();
        basis.expand(&dense.point, count, &mut feeds);
        normalise(&mut feeds, Complex64::ONE);
        verdict::check(&program, &found, 1, &feeds)?;
        Ok((feeds, verdict::optimum(&program, &found)))
    }

    fn program(&self) -> Program {
        let diagonal = |matrix: &DMatrix<Complex64>| {
            matrix.diagonal().iter().map(|entry| entry.re).fold(0.0, f64::max)
        };
        let ratio = |top, bottom| Ratio { top: Mix::of(top), bottom: Mix::of(bottom) };
        let rounding = Program::rounding(self.signal.len());
        let mut doubt = Mix::of(Form::Noise) * (rounding * diagonal(&self.denominator));
        doubt[Form::Radiated] = self.q.as_ref().map_or(0.0, |q| rounding * diagonal(&q.1));
        Program {
            cost: ratio(Form::Noise, Form::Field),
            sensitivity: self
                .sensitivity
                .as_ref()
                .map(|&(_, bound)| Limit { ratio: ratio(Form::Own, Form::Field), bound }),
            q: self.q.as_ref().map(|&(_, _, bound)| Limit {
                ratio: ratio(Form::Currents, Form::Radiated),
                bound,
            }),
            diagonal: diagonal(&self.denominator),
            floor: rounding,
            doubt,
        }
    }

    fn attempt(&self, basis: &Basis, program: &Program, dense: &mut Dense) -> Found {
        let matrices = [
            (Form::Noise, Some(&self.denominator)),
            (Form::Own, self.sensitivity.as_ref().map(|limit| &limit.0)),
            (Form::Currents, self.q.as_ref().map(|limit| &limit.0)),
            (Form::Radiated, self.q.as_ref().map(|limit| &limit.1)),
        ];
        for (form, matrix) in matrices {
            if let Some(matrix) = matrix {
                basis.write_form(dense.form(form), |m, n| {
                    0.5 * (matrix[(m, n)] + matrix[(n, m)].conj())
                });
            }
        }
        basis.write_norm(dense.form(Form::Norm));
        dense.fields.reset(basis.order(), basis.real);
        for row in std::iter::once(&self.signal).chain(&self.nulls) {
            basis.push_row(&mut dense.fields, |n| row[n]);
        }
        dense.solve(program, true)
    }
}
