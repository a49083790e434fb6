//! A problem held as full matrices.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::dual::{self, DualSolution, POLLED_FROM, Pencil};
use super::echelon::{Echelon, FieldRows};
use super::program::{FORMS, FormKind, FormVector, RatioProgram};
use super::task::FailureCause;
use crate::kernel::interrupt::Interrupt;
use crate::kernel::linalg::{cholesky, cholesky_solve, inner};
use crate::kernel::vector::add_scaled;

/// The forms and fields over the independent variables, with the storage that solving them needs.
#[derive(Clone, Debug, Default)]
pub(super) struct DenseSystem {
    pub fields: FieldRows,
    /// The variables, after a solve.
    pub point: Vec<Complex64>,
    pub interrupt: Interrupt,
    echelon: Echelon,
    forms: EliminatedForms,
}

impl DenseSystem {
    /// The matrix of a form; an empty one is absent.
    pub(super) fn form(&mut self, form: FormKind) -> &mut DMatrix<Complex64> {
        &mut self.forms.matrices[form as usize]
    }

    /// Solves `program`, and overwrites the forms in doing so.
    pub(super) fn solve(&mut self, program: &RatioProgram) -> DualSolution {
        self.point.clear();
        self.echelon.may_skip = true;
        if !self.echelon.reduce(&self.fields, None) {
            return DualSolution::failed(FailureCause::Beam);
        }
        if !self.echelon.skipped.is_empty() {
            let forms = self.forms.clone();
            let found = self.solve_reduced(program);
            if self.echelon.meets_skipped(&self.fields, &self.point, &found) {
                return found;
            }
            (self.forms, self.echelon.may_skip) = (forms, false);
            self.echelon.reduce(&self.fields, None);
        }
        self.solve_reduced(program)
    }

    fn solve_reduced(&mut self, program: &RatioProgram) -> DualSolution {
        let Some(limit) = program.sensitivity.filter(|_| !self.echelon.quadrature.is_empty())
        else {
            return self.solve_in_phase(program);
        };
        // The limit counts only the field in phase, which is safe but strict. Resetting that phase
        // to the solution's own, repeatedly, converges to a local optimum.
        let forms = self.forms.clone();
        let mut found = self.solve_in_phase(program);
        for _ in 0..200 {
            if found.is_failure()
                || found.values[FormKind::Quadrature] < 1e-22
                || self.interrupt.is_set()
            {
                break;
            }
            self.echelon.reduce(&self.fields, Some(self.fields.at(0, &self.point).arg()));
            self.forms.clone_from(&forms);
            found = self.solve_in_phase(program);
        }
        if limit.excess(found.values) > -1e-9 {
            found.gap = f64::INFINITY;
        }
        found
    }

    fn solve_in_phase(&mut self, program: &RatioProgram) -> DualSolution {
        let Self { fields, point, interrupt, echelon, forms } = self;
        let (mut program, out_of_phase) = (*program, &echelon.quadrature);
        let order = out_of_phase.len();
        forms.matrices[FormKind::Quadrature as usize] =
            DMatrix::from_fn(order, order, |i, j| out_of_phase[i] * out_of_phase[j]);
        if order > 0 {
            program.cost.denominator[FormKind::Quadrature] =
                program.cost.denominator[FormKind::Field];
        }
        if forms.eliminate(echelon, fields, interrupt).is_none() {
            point.clear();
            return DualSolution::failed(FailureCause::Interrupt);
        }
        let found = dual::solve(forms, &program, interrupt, point);
        if found.is_failure() {
            point.clear();
            return found;
        }
        let mut target = echelon.target;
        for (pivot, row) in echelon.rows().rev() {
            point[pivot] = Complex64::ZERO;
            point[pivot] =
                target - row.iter().zip(point.iter()).map(|(a, x)| a * x).sum::<Complex64>();
            target = Complex64::ZERO;
        }
        echelon.amend(fields, point, found)
    }
}

/// The forms with the pivot variables eliminated. A point is 0 at a null's pivot and 1 at the
/// beam's.
#[derive(Clone, Debug, Default)]
struct EliminatedForms {
    matrices: [DMatrix<Complex64>; FORMS.len()],
    order: usize,
    real: bool,
    free: Vec<usize>,
    beam: usize,
    factor: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl EliminatedForms {
    fn eliminate(
        &mut self,
        echelon: &Echelon,
        fields: &FieldRows,
        interrupt: &Interrupt,
    ) -> Option<()> {
        let order = fields.order();
        (self.order, self.real, self.beam) =
            (order, fields.real, echelon.pivots[echelon.pivots.len() - 1]);
        self.free.clear();
        self.free.extend((0..order).filter(|index| !echelon.pivots.contains(index)));
        for matrix in self.matrices.iter_mut().filter(|matrix| !matrix.is_empty()) {
            for (pivot, row) in echelon.rows() {
                (order < POLLED_FROM || !interrupt.is_set()).then_some(())?;
                let own = if pivot == self.beam { echelon.target } else { Complex64::ZERO };
                substitute(matrix.as_mut_slice(), pivot, row, own, &mut self.scratch);
            }
        }
        Some(())
    }

    /// Solves with the last factor for the free entries in `scratch`, and spreads them over `out`.
    fn solve_into(&mut self, out: &mut [Complex64]) {
        cholesky_solve(&self.factor, &mut self.scratch);
        out.fill(Complex64::ZERO);
        self.free.iter().zip(&self.scratch).for_each(|(&index, &value)| out[index] = value);
    }
}

/// `Tᴴ F T`, where `T` replaces variable `pivot` by `own · x[pivot] - Σ row[i] x[i]` over the rest.
fn substitute(
    matrix: &mut [Complex64],
    pivot: usize,
    row: &[Complex64],
    own: Complex64,
    saved: &mut Vec<Complex64>,
) {
    let order = row.len();
    saved.clear();
    saved.extend_from_slice(&matrix[pivot * order..][..order]);
    for (j, column) in matrix.chunks_exact_mut(order).enumerate() {
        if j == pivot {
            column.iter_mut().for_each(|entry| *entry *= own);
        } else {
            add_scaled(column, -row[j], saved);
        }
        let at_pivot = column[pivot];
        column.iter_mut().zip(row).for_each(|(entry, factor)| *entry -= factor.conj() * at_pivot);
        column[pivot] = own.conj() * at_pivot;
    }
}

impl Pencil for EliminatedForms {
    fn order(&self) -> usize {
        self.order
    }

    fn minimise(
        &mut self,
        sum: FormVector,
        point: &mut Vec<Complex64>,
        interrupt: &Interrupt,
    ) -> bool {
        let Self { matrices, order, free, beam, factor, scratch, .. } = self;
        factor.clear();
        factor.resize(free.len() * free.len(), Complex64::ZERO);
        scratch.clear();
        scratch.resize(free.len(), Complex64::ZERO);
        for (form, weight) in sum.terms().filter(|&(form, _)| !matrices[form as usize].is_empty()) {
            let column = |j: usize| &matrices[form as usize].as_slice()[j * *order..][..*order];
            for (k, &j) in free.iter().enumerate() {
                let (source, lower) = (column(j), &mut factor[k * free.len() + k..]);
                lower
                    .iter_mut()
                    .zip(&free[k..])
                    .for_each(|(entry, &i)| *entry += source[i] * weight);
                scratch[k] -= column(*beam)[j] * weight;
            }
        }
        if !cholesky(factor, free.len(), &|| interrupt.is_set()) {
            return false;
        }
        point.resize(self.order, Complex64::ZERO);
        self.solve_into(point);
        point[self.beam] = Complex64::ONE;
        point.iter().all(|entry| entry.is_finite())
    }

    fn apply_inverse(&mut self, direction: &mut [Complex64]) {
        self.scratch.clear();
        self.scratch.extend(self.free.iter().map(|&index| direction[index]));
        self.solve_into(direction);
    }

    fn product(&self, form: FormKind, a: &[Complex64], b: &[Complex64]) -> Complex64 {
        let columns = self.matrices[form as usize].as_slice().chunks_exact(self.order);
        columns.zip(b).map(|(column, b)| inner(a, column) * b).sum()
    }

    fn is_real(&self) -> bool {
        self.real
    }
}
