//! A change of variables, found in high precision, after which `f64` is enough.
//!
//! With diagonal pivoting `H = L D Lᴴ`, where `L` is well conditioned and `D` holds the whole range
//! of `H`. Over `y = Lᴴ a` the power is the diagonal `D`, and nothing in it cancels. Only `D` and
//! the transformed fields need the extra digits.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::basis::Basis;
use super::dense::DenseSystem;
use super::program::FormKind;
use crate::kernel::linalg::adjoint_product;
use crate::model::power::BigTriangle;
use crate::model::power::wide::{BigComplex, PrecisionBudget, Real, narrow, widen};

/// The bits by which the last pivot must exceed the rounding error.
const GUARD_BITS: i32 = 72;

pub(super) struct Graded {
    bits: usize,
    /// The variable that each step took as its pivot.
    pivots: Vec<usize>,
    /// For each variable, its row of `L` up to its own step.
    lower: Vec<Vec<BigComplex>>,
    powers: Vec<f64>,
}

impl Graded {
    /// What one factorisation takes from a budget.
    pub(super) fn cost(basis: &Basis, real: bool) -> f64 {
        PrecisionBudget::DOT_TERM * (basis.order() as f64).powi(3) / if real { 6.0 } else { 1.5 }
    }

    /// The factors of `matrix` over the variables of `basis`; none if `bits` are too few.
    pub(super) fn new(
        matrix: &BigTriangle,
        basis: &Basis,
        bits: usize,
        budget: &mut PrecisionBudget,
    ) -> Option<Self> {
        let order = basis.order();
        let real = basis.real || matrix.iter().flatten().all(BigComplex::is_real);
        budget.spend(Self::cost(basis, real), bits)?;
        let entry = |i: usize, j: usize| tied_entry(matrix, basis, i, j, bits);
        let mut left: Vec<(usize, Real)> = (0..order).map(|i| (i, entry(i, i).re)).collect();
        let mut graded = Self { bits, pivots: vec![], lower: vec![vec![]; order], powers: vec![] };
        let mut diagonal: Vec<Real> = Vec::new();
        while let Some(best) = (0..left.len()).max_by(|&a, &b| left[a].1.cmp(&left[b].1)) {
            let (pivot, power) = left.swap_remove(best);
            let least = graded
                .powers
                .first()
                .map_or(0.0, |first| first * 2f64.powi(GUARD_BITS - bits as i32));
            graded.powers.push(Some(narrow(&power)).filter(|&power| power > least)?);
            let against: Vec<BigComplex> = graded.lower[pivot]
                .iter()
                .zip(&diagonal)
                .map(|(l, d)| l.conj().scaled(d))
                .collect();
            let inverse = widen(1.0, bits) / &power;
            for (index, remaining) in &mut left {
                budget.poll()?;
                let (whole, done) =
                    (entry(*index, pivot), BigComplex::dot(&graded.lower[*index], &against));
                let rest = BigComplex { re: whole.re - done.re, im: whole.im - done.im };
                let factor = rest.scaled(&inverse);
                *remaining -= &factor.re * &rest.re + &factor.im * &rest.im;
                graded.lower[*index].push(factor);
            }
            graded.pivots.push(pivot);
            diagonal.push(power);
        }
        Some(graded)
    }

    /// The row over the new variables, for the row `fields` over the elements.
    pub(super) fn row(&self, basis: &Basis, fields: &[BigComplex]) -> Vec<Complex64> {
        let mut conjugates: Vec<BigComplex> = Vec::new();
        for &pivot in &self.pivots {
            let mut own = BigComplex::ZERO;
            for &(n, factor) in &basis.columns[pivot] {
                own.add_product(&BigComplex::new(factor, self.bits), &fields[n]);
            }
            let done = BigComplex::dot(&self.lower[pivot], &conjugates);
            conjugates.push(BigComplex { re: own.re - done.re, im: -own.im - done.im });
        }
        conjugates.iter().map(|entry| entry.narrow().conj()).collect()
    }

    /// Changes the variables of the forms in `dense`, and returns the matrix that changes them
    /// back.
    pub(super) fn transform(&self, dense: &mut DenseSystem) -> DMatrix<Complex64> {
        let order = self.pivots.len();
        let mut upper = DMatrix::identity(order, order);
        for (step, &pivot) in self.pivots.iter().enumerate() {
            self.lower[pivot]
                .iter()
                .enumerate()
                .for_each(|(k, l)| upper[(k, step)] = l.narrow().conj());
        }
        let mut inverse = DMatrix::identity(order, order);
        upper.solve_upper_triangular_mut(&mut inverse);
        let mut back = DMatrix::zeros(order, order);
        self.pivots
            .iter()
            .enumerate()
            .for_each(|(step, &pivot)| back.set_row(pivot, &inverse.row(step)));
        for form in [FormKind::Norm, FormKind::Radiated] {
            let matrix = dense.form(form);
            if !matrix.is_empty() {
                *matrix = adjoint_product(&back, &adjoint_product(matrix, &back));
            }
        }
        *dense.form(FormKind::Noise) =
            DMatrix::from_fn(order, order, |i, j| (f64::from(i == j) * self.powers[i]).into());
        dense.fields.scales =
            self.powers.iter().map(|power| (power / self.powers[0]).sqrt()).collect();
        back
    }
}

fn tied_entry(matrix: &BigTriangle, basis: &Basis, i: usize, j: usize, bits: usize) -> BigComplex {
    let mut sum = BigComplex::ZERO;
    for &(m, left) in &basis.columns[i] {
        for &(n, right) in &basis.columns[j] {
            let entry = if n <= m { matrix[m][n].clone() } else { matrix[n][m].conj() };
            sum.add_product(&BigComplex::new(left.conj() * right, bits), &entry);
        }
    }
    if basis.real {
        sum.im = Real::ZERO;
    }
    sum
}
