//! Tall real matrices, stored row by row, and their normal equations.

use crate::kernel::linalg::{self, Block, Lu};
use crate::kernel::vector::norm;

/// Rows handled between two looks at whether to stop.
const BATCH: usize = 1024;

pub(crate) fn times(a: &[f64], factor: f64) -> Vec<f64> {
    a.iter().map(|entry| entry * factor).collect()
}

#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    /// At least 1.
    pub width: usize,
    pub entries: Vec<f64>,
}

impl Matrix {
    pub(crate) fn new(width: usize) -> Self {
        Self { width, entries: Vec::new() }
    }

    pub(crate) fn height(&self) -> usize {
        self.entries.len() / self.width
    }

    /// Appends `factor · row`, padded with zeros.
    pub(crate) fn push(&mut self, row: &[f64], factor: f64) {
        let end = self.entries.len() + self.width;
        self.entries.extend(row.iter().map(|entry| entry * factor));
        self.entries.resize(end, 0.0);
    }

    pub(crate) fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.entries.chunks_exact(self.width)
    }

    /// `A x`.
    pub(crate) fn apply(&self, x: &[f64]) -> Vec<f64> {
        linalg::transpose_times_vector(&self.entries, x)
    }

    /// `Aᵀ z`.
    pub(crate) fn apply_transposed(&self, z: &[f64]) -> Vec<f64> {
        linalg::times_vector(&self.entries, self.width, z)
    }

    /// The lower triangle of `AᵀA`, column by column; `None` if told to stop.
    pub(crate) fn gram(&self, stop: &dyn Fn() -> bool) -> Option<Vec<f64>> {
        let mut gram = vec![0.0; self.width * self.width];
        for batch in self.entries.chunks(BATCH * self.width) {
            if stop() {
                return None;
            }
            linalg::add_lower_product(
                (&mut gram, self.width),
                self.width,
                1.0,
                Block::new(batch, self.width),
            );
        }
        Some(gram)
    }

    /// At most `width` rows that give every `A x` the same length; `None` if told to stop.
    pub(crate) fn compressed(self, stop: &dyn Fn() -> bool) -> Option<Self> {
        let mut done = Self::new(self.width);
        for batch in self.entries.chunks(2 * BATCH * self.width) {
            (!stop()).then_some(())?;
            done.entries.extend_from_slice(batch);
            done = done.triangular();
        }
        Some(done)
    }

    fn triangular(self) -> Self {
        if self.height() <= self.width {
            return self;
        }
        Self { entries: linalg::triangular_factor(&self.entries, self.width), ..self }
    }

    /// Solves `A x = b` for a square `A`. A singular one gives NaN.
    pub(crate) fn solve(&self, b: &[f64]) -> Vec<f64> {
        let (mut factors, mut x) = (Lu::default(), b.to_vec());
        if !factors.factor(self.width, |row, column| self.entries[row * self.width + column]) {
            return vec![f64::NAN; self.width];
        }
        factors.solve(&mut x);
        x
    }
}

/// The `L` of a symmetric matrix `L Lᵀ`.
pub(crate) struct Cholesky {
    order: usize,
    lower: Vec<f64>,
    /// About the least eigenvalue of the matrix scaled to a unit diagonal.
    pub conditioning: f64,
}

impl Cholesky {
    /// Factors the matrix with this lower triangle, its diagonal raised by the least relative
    /// amount, up to `most_lift`, that makes it definite.
    pub(crate) fn new(matrix: &[f64], order: usize, most_lift: f64) -> Option<Self> {
        let lifts = std::iter::successors(Some(1e-15), |lift| Some(lift * 30.0));
        lifts.take_while(|&lift| lift <= most_lift).find_map(|lift| {
            let mut lower = matrix.to_vec();
            lower.iter_mut().step_by(order + 1).for_each(|entry| *entry += *entry * lift + 1e-200);
            linalg::cholesky(&mut lower, order, &|| false).then_some(())?;
            let mut factor = Self { order, lower, conditioning: 1.0 };
            factor.estimate(matrix);
            Some(factor)
        })
    }

    /// Sets the conditioning by inverse iteration. The pivots do not show it: those of closely
    /// spaced sinusoids stay large in a matrix that is singular to rounding.
    fn estimate(&mut self, matrix: &[f64]) {
        let scale = |v: &mut [f64]| {
            v.iter_mut()
                .zip(matrix.iter().step_by(self.order + 1))
                .for_each(|(v, h)| *v *= h.sqrt());
        };
        let mut v: Vec<f64> = (0..self.order).map(|i| ((i * i) as f64).cos()).collect();
        for _ in 0..2 {
            v = times(&v, 1.0 / norm(&v));
            scale(&mut v);
            self.forward(&mut v);
            self.backward(&mut v);
            scale(&mut v);
        }
        self.conditioning = 1.0 / norm(&v);
    }

    /// Applies `L⁻¹` to each of the vectors that lie end to end in `vectors`.
    pub(crate) fn forward(&self, vectors: &mut [f64]) {
        linalg::solve_lower(&self.lower, self.order, vectors);
    }

    /// The same for each row of `matrix`; `None` if told to stop.
    pub(crate) fn forward_rows(&self, matrix: &mut Matrix, stop: &dyn Fn() -> bool) -> Option<()> {
        let mut batches = matrix.entries.chunks_mut(BATCH * self.order);
        batches.try_for_each(|batch| (!stop()).then(|| self.forward(batch)))
    }

    /// Applies `L⁻ᵀ`.
    pub(crate) fn backward(&self, vector: &mut [f64]) {
        linalg::solve_lower_adjoint(&self.lower, vector);
    }

    /// `Lᵀ`.
    pub(crate) fn root(&self) -> Matrix {
        let mut entries = self.lower.clone();
        entries.chunks_exact_mut(self.order).enumerate().for_each(|(i, row)| row[..i].fill(0.0));
        Matrix { width: self.order, entries }
    }
}
