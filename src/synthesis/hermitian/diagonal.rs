//! A problem whose forms are all diagonal, as those of a uniform ring are over its modes.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::dual::{self, DualSolution, Pencil};
use super::echelon::{Echelon, FieldRows};
use super::program::{FORMS, FormKind, FormVector, RatioProgram};
use super::task::FailureCause;
use crate::kernel::interrupt::Interrupt;

/// Solves `program` for forms given by their diagonals; an empty one is absent.
pub(super) fn solve(
    diagonals: &[Vec<f64>; FORMS.len()],
    fields: &FieldRows,
    program: &RatioProgram,
    interrupt: &Interrupt,
) -> (DualSolution, Vec<Complex64>) {
    let (mut echelon, mut point) = (Echelon::default(), Vec::new());
    echelon.may_skip = true;
    while echelon.reduce(fields, None) {
        let mut forms = DiagonalForms::new(diagonals, &echelon, fields.order());
        let found = dual::solve(&mut forms, program, interrupt, &mut point);
        if echelon.skipped.is_empty() || echelon.meets_skipped(fields, &point, &found) {
            return (echelon.amend(fields, &point, found), point);
        }
        echelon.may_skip = false;
    }
    (DualSolution::failed(FailureCause::Beam), point)
}

/// With the conditions `C x = b` and the diagonal `D`, the point is `D⁻¹ Cᴴ S⁻¹ b` for
/// `S = C D⁻¹ Cᴴ`. It is a minimum when `S` has as many negative eigenvalues as `D`.
struct DiagonalForms<'a> {
    diagonals: &'a [Vec<f64>; FORMS.len()],
    /// `Cᴴ`.
    conditions: DMatrix<Complex64>,
    targets: DVector<Complex64>,
    /// `D⁻¹`.
    inverse: Vec<f64>,
    /// `D⁻¹ Cᴴ S⁻¹`.
    response: DMatrix<Complex64>,
}

impl<'a> DiagonalForms<'a> {
    fn new(diagonals: &'a [Vec<f64>; FORMS.len()], echelon: &Echelon, order: usize) -> Self {
        let rows: Vec<_> = echelon.rows().map(|(_, row)| row).collect();
        let conditions = DMatrix::from_fn(order, rows.len(), |i, k| rows[k][i].conj());
        let mut targets = DVector::zeros(rows.len());
        targets[rows.len() - 1] = echelon.target;
        Self { diagonals, conditions, targets, inverse: Vec::new(), response: DMatrix::zeros(0, 0) }
    }

    /// Iterative refinement: corrects `x` until `C x = targets`, and says whether that holds to
    /// rounding.
    fn refine(&self, x: &mut [Complex64], targets: &DVector<Complex64>) -> bool {
        let mut x = nalgebra::DVectorViewMut::from_slice(x, self.inverse.len());
        for round in 0..6 {
            let miss = targets - self.conditions.ad_mul(&x);
            if round >= 2 && miss.norm() <= 1e-12 * x.norm() {
                return true;
            }
            x += &self.response * miss;
        }
        false
    }
}

impl Pencil for DiagonalForms<'_> {
    fn order(&self) -> usize {
        self.conditions.nrows()
    }

    fn minimise(&mut self, sum: FormVector, point: &mut Vec<Complex64>, _: &Interrupt) -> bool {
        let (order, count) = self.conditions.shape();
        let entry = |i: usize| -> f64 {
            sum.terms()
                .filter_map(|(form, weight)| Some(weight * self.diagonals[form as usize].get(i)?))
                .sum()
        };
        self.inverse = (0..order).map(|i| entry(i).recip()).collect();
        let negative = self.inverse.iter().filter(|&&entry| entry < 0.0).count();
        if negative > count {
            return false;
        }
        let weighted = self.conditions.map_with_location(|i, _, entry| entry * self.inverse[i]);
        let schur = self.conditions.ad_mul(&weighted);
        if !schur.iter().all(|entry| entry.is_finite()) {
            return false;
        }
        let Some(eigen) = schur.try_symmetric_eigen(f64::EPSILON, 100 * count) else {
            return false;
        };
        if eigen.eigenvalues.iter().filter(|&&value| value < 0.0).count() != negative {
            return false;
        }
        let scaled =
            eigen.eigenvectors.map_with_location(|_, k, entry| entry / eigen.eigenvalues[k]);
        self.response = weighted * (scaled * eigen.eigenvectors.adjoint());
        point.clear();
        point.resize(order, Complex64::ZERO);
        self.refine(point, &self.targets)
    }

    fn apply_inverse(&mut self, direction: &mut [Complex64]) {
        direction.iter_mut().zip(&self.inverse).for_each(|(entry, inverse)| *entry *= inverse);
        if !self.refine(direction, &DVector::zeros(self.targets.len())) {
            direction.fill(Complex64::ZERO);
        }
    }

    fn product(&self, form: FormKind, a: &[Complex64], b: &[Complex64]) -> Complex64 {
        self.diagonals[form as usize]
            .iter()
            .zip(a)
            .zip(b)
            .map(|((entry, a), b)| a.conj() * entry * b)
            .sum()
    }

    fn is_real(&self) -> bool {
        false
    }
}
