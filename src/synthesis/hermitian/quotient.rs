//! The optimum of a ratio given by its matrices, as those of coupled arrays are.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::basis::{Basis, normalise};
use super::dense::DenseSystem;
use super::dual::DualSolution;
use super::program::FormKind::{Auxiliary, Currents, Field, Noise, Norm, Radiated};
use super::program::{FormRatio, FormVector, RatioLimit, RatioProgram, rounding, safe_loading};
use super::task::FailureCause::{self, Matrix, Unbounded};
use super::task::{Infeasible, Optimum, PROVED};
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
        for loading in [safe_loading(count), 1e-8, 1e-6, 1e-4] {
            let retry = found.is_failure()
                || (found.fault.is_none()
                    && found.gap > PROVED
                    && program.loading < safe_loading(count));
            if retry && !interrupt.is_set() {
                program = program.loaded(loading, true);
                found = self.attempt(&basis, &program, &mut dense);
            }
        }
        let noise = found.values[Noise] / (program.diagonal * found.values[Norm]);
        if found.fault.is_none() && found.gap > PROVED && noise < rounding(count) {
            let cause = if noise > -rounding(count) { Unbounded } else { Matrix };
            found.fault = Some((cause, f64::NAN));
        }
        if matches!(found.fault, Some((Matrix | Unbounded, _))) && interrupt.is_set() {
            found = DualSolution::failed(FailureCause::Interrupt);
        }
        let mut feeds = Vec::new();
        basis.expand(&dense.point, count, &mut feeds);
        normalise(&mut feeds, Complex64::ONE);
        found.check(&program, 1, &feeds)?;
        Ok((feeds, found.optimum(&program)))
    }

    fn program(&self) -> RatioProgram {
        let diagonal = |matrix: &DMatrix<Complex64>| {
            matrix.diagonal().iter().map(|entry| entry.re).fold(0.0, f64::max)
        };
        let [field, noise, radiated, auxiliary, currents] =
            [Field, Noise, Radiated, Auxiliary, Currents].map(FormVector::of);
        let (loading, largest) = (rounding(self.signal.len()), diagonal(&self.denominator));
        let mut rounding_bounds = noise * (loading * largest);
        rounding_bounds[Radiated] = self.q.as_ref().map_or(0.0, |q| loading * diagonal(&q.1));
        RatioProgram {
            cost: FormRatio { numerator: noise, denominator: field },
            sensitivity: self.sensitivity.as_ref().map(|k| RatioLimit::new(auxiliary, field, k.1)),
            q: self.q.as_ref().map(|q| RatioLimit::new(currents, radiated, q.2)),
            diagonal: largest,
            loading,
            rounding_bounds,
            prove: true,
        }
    }

    fn attempt(
        &self,
        basis: &Basis,
        program: &RatioProgram,
        dense: &mut DenseSystem,
    ) -> DualSolution {
        let matrices = [
            (Noise, Some(&self.denominator)),
            (Auxiliary, self.sensitivity.as_ref().map(|limit| &limit.0)),
            (Currents, self.q.as_ref().map(|limit| &limit.0)),
            (Radiated, self.q.as_ref().map(|limit| &limit.1)),
        ];
        for (form, matrix) in matrices.into_iter().filter_map(|(form, of)| Some((form, of?))) {
            let entry = |m: usize, n: usize| 0.5 * (matrix[(m, n)] + matrix[(n, m)].conj());
            basis.write_form(dense.form(form), entry);
        }
        basis.write_norm(dense.form(Norm));
        dense.fields.reset(basis.order(), basis.real);
        for row in std::iter::once(&self.signal).chain(&self.nulls) {
            basis.push_row(&mut dense.fields, |n| row[n]);
        }
        dense.solve(program)
    }
}
