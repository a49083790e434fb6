//! The optimum of a ratio given by its matrices, as those of coupled arrays are.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::basis::{Basis, normalise};
use super::dense::DenseSystem;
use super::diagnosis;
use super::diagnosis::PROVED;
use super::dual::DualSolution;
use super::program::{FormKind, FormRatio, FormVector, FractionalProgram, RatioLimit};
use super::task::{FailureCause, Infeasible, Optimum};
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
    /// The best feeds, the largest of amplitude 1. The proof takes the matrices as exact to
    /// rounding.
    pub(crate) fn solve(
        &self,
        interrupt: &Interrupt,
    ) -> Result<(Vec<Complex64>, Optimum), Infeasible> {
        let (basis, count) = (Basis::new(&self.ties), self.signal.len());
        let (mut program, mut dense) = (self.program(), DenseSystem::default());
        dense.interrupt = interrupt.clone();
        let mut found = self.attempt(&basis, &program, &mut dense);
        // A field solver's own errors can leave its matrix slightly indefinite.
        for loading in [FractionalProgram::safe_loading(count), 1e-8, 1e-6, 1e-4] {
            let retry = found.is_failure()
                || (found.fault.is_none()
                    && found.gap > PROVED
                    && program.loading < FractionalProgram::safe_loading(count));
            if retry && !interrupt.is_set() {
                program = program.with_loading(loading);
                found = self.attempt(&basis, &program, &mut dense);
            }
        }
        let noise =
            found.values[FormKind::Noise] / (program.diagonal * found.values[FormKind::Norm]);
        if found.fault.is_none() && found.gap > PROVED && noise < FractionalProgram::rounding(count)
        {
            let cause = if noise > -FractionalProgram::rounding(count) {
                FailureCause::Unbounded
            } else {
                FailureCause::Matrix
            };
            found.fault = Some((cause, f64::NAN));
        }
        if matches!(found.fault, Some((FailureCause::Matrix | FailureCause::Unbounded, _)))
            && interrupt.is_set()
        {
            found = DualSolution::failed(FailureCause::Interrupt);
        }
        let mut feeds = Vec::new();
        basis.expand(&dense.point, count, &mut feeds);
        normalise(&mut feeds, Complex64::ONE);
        diagnosis::check(&program, &found, 1, &feeds)?;
        Ok((feeds, diagnosis::optimum(&program, &found)))
    }

    fn program(&self) -> FractionalProgram {
        let diagonal = |matrix: &DMatrix<Complex64>| {
            matrix.diagonal().iter().map(|entry| entry.re).fold(0.0, f64::max)
        };
        let ratio = |numerator, denominator| FormRatio {
            numerator: FormVector::of(numerator),
            denominator: FormVector::of(denominator),
        };
        let rounding = FractionalProgram::rounding(self.signal.len());
        let mut rounding_bounds =
            FormVector::of(FormKind::Noise) * (rounding * diagonal(&self.denominator));
        rounding_bounds[FormKind::Radiated] =
            self.q.as_ref().map_or(0.0, |q| rounding * diagonal(&q.1));
        FractionalProgram {
            cost: ratio(FormKind::Noise, FormKind::Field),
            sensitivity: self.sensitivity.as_ref().map(|&(_, bound)| RatioLimit {
                ratio: ratio(FormKind::Auxiliary, FormKind::Field),
                bound,
            }),
            q: self.q.as_ref().map(|&(_, _, bound)| RatioLimit {
                ratio: ratio(FormKind::Currents, FormKind::Radiated),
                bound,
            }),
            diagonal: diagonal(&self.denominator),
            loading: rounding,
            rounding_bounds,
        }
    }

    fn attempt(
        &self,
        basis: &Basis,
        program: &FractionalProgram,
        dense: &mut DenseSystem,
    ) -> DualSolution {
        let matrices = [
            (FormKind::Noise, Some(&self.denominator)),
            (FormKind::Auxiliary, self.sensitivity.as_ref().map(|limit| &limit.0)),
            (FormKind::Currents, self.q.as_ref().map(|limit| &limit.0)),
            (FormKind::Radiated, self.q.as_ref().map(|limit| &limit.1)),
        ];
        for (form, matrix) in matrices {
            if let Some(matrix) = matrix {
                basis.write_form(dense.form(form), |m, n| {
                    0.5 * (matrix[(m, n)] + matrix[(n, m)].conj())
                });
            }
        }
        basis.write_norm(dense.form(FormKind::Norm));
        dense.fields.reset(basis.order(), basis.real);
        for row in std::iter::once(&self.signal).chain(&self.nulls) {
            basis.push_row(&mut dense.fields, |n| row[n]);
        }
        dense.solve(program, true)
    }
}
