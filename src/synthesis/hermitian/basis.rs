//! The independent variables that ties leave.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::echelon::FieldRows;
use crate::array::ties::Ties;

/// Each variable as the elements that it feeds, with a factor of 1, j or -j for each.
///
/// Conjugation is linear only over the reals, so under any conjugate tie the real and imaginary
/// parts are separate real variables (Gilbert and Morgan 1955, equation 56).
#[derive(Clone, Debug)]
pub(super) struct Basis {
    pub columns: Vec<Vec<(usize, Complex64)>>,
    pub real: bool,
    /// Variable `n` is element `n`, for every `n` that is fed.
    in_order: bool,
}

impl Basis {
    pub(super) fn new(ties: &Ties) -> Self {
        let real = ties
            .classes
            .iter()
            .any(|class| class.real || class.members.iter().any(|member| member.1));
        let mut columns: Vec<Vec<_>> = Vec::new();
        for class in ties.classes.iter().filter(|class| !class.members.is_empty()) {
            let units = [Complex64::ONE, Complex64::I]
                .into_iter()
                .take(1 + usize::from(real && !class.real));
            columns.extend(units.map(|unit| class.excitations(unit).collect()));
        }
        let in_order = !real
            && columns.iter().enumerate().all(|(n, column)| column[..] == [(n, Complex64::ONE)]);
        Self { columns, real, in_order }
    }

    pub(super) fn order(&self) -> usize {
        self.columns.len()
    }

    /// Whether each of `count` elements is fed on its own.
    pub(super) fn is_free(&self, count: usize) -> bool {
        !self.real && self.order() == count
    }

    /// Writes the form whose entries over the elements are `entry(m, n)`.
    pub(super) fn write_form(
        &self,
        out: &mut DMatrix<Complex64>,
        entry: impl Fn(usize, usize) -> Complex64,
    ) {
        if out.shape() != (self.order(), self.order()) {
            *out = DMatrix::zeros(self.order(), self.order());
        }
        for (right, column) in
            self.columns.iter().zip(out.as_mut_slice().chunks_exact_mut(self.order().max(1)))
        {
            for (left, out) in self.columns.iter().zip(column) {
                let row = |&(m, a): &(usize, Complex64)| {
                    a.conj() * right.iter().map(|&(n, b)| entry(m, n) * b).sum::<Complex64>()
                };
                let sum: Complex64 = left.iter().map(row).sum();
                *out = if self.real { sum.re.into() } else { sum };
            }
        }
    }

    /// The same from a matrix over the elements, whose storage may be taken.
    pub(super) fn take_form(&self, out: &mut DMatrix<Complex64>, matrix: &mut DMatrix<Complex64>) {
        if self.in_order && self.order() == matrix.nrows() && self.order() > 64 {
            *out = std::mem::replace(matrix, DMatrix::zeros(0, 0));
        } else {
            self.write_form(out, |m, n| matrix[(m, n)]);
        }
    }

    pub(super) fn write_norm(&self, out: &mut DMatrix<Complex64>) {
        self.write_form(out, |m, n| f64::from(m == n).into());
    }

    /// Adds the row whose entry for element `n` is `field(n)`.
    pub(super) fn push_row(&self, fields: &mut FieldRows, field: impl Fn(usize) -> Complex64) {
        let mut size = 0.0f64;
        let mut term = |&(n, factor): &(usize, Complex64)| {
            let term = field(n) * factor;
            size = size.max(term.l1_norm());
            term
        };
        fields.entries.extend(
            self.columns.iter().map(|column| column.iter().map(&mut term).sum::<Complex64>()),
        );
        fields.sizes.push(size);
    }

    /// Writes the excitations of `count` elements.
    pub(super) fn expand(&self, variables: &[Complex64], count: usize, feeds: &mut Vec<Complex64>) {
        feeds.clear();
        feeds.resize(count, Complex64::ZERO);
        for (column, &value) in self.columns.iter().zip(variables) {
            let value = if self.real { value.re.into() } else { value };
            column.iter().for_each(|&(n, factor)| feeds[n] += factor * value);
        }
    }

    /// The variables whose excitations are nearest to `feeds`.
    pub(super) fn project(&self, feeds: &[Complex64]) -> Vec<Complex64> {
        let mean = |column: &Vec<(usize, Complex64)>| {
            column.iter().map(|&(n, factor)| factor.conj() * feeds[n]).sum::<Complex64>()
                / column.len() as f64
        };
        self.columns.iter().map(mean).collect()
    }
}

/// Multiplies the feeds by `rotation`, and scales them so that the largest amplitude is 1.
pub(super) fn normalise(feeds: &mut [Complex64], rotation: Complex64) {
    let largest = feeds.iter().map(Complex64::norm_sqr).fold(0.0, f64::max).sqrt();
    if largest > 0.0 {
        feeds.iter_mut().for_each(|feed| *feed = *feed * rotation / largest);
    }
}
