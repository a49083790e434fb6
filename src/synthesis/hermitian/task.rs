//! The input and the results of a solve.

use num_complex::Complex64;

use crate::array::direction::Vector;
use crate::array::element::Element;
use crate::array::ties::Ties;
use crate::spec::{Errors, Noise};

/// Maximise directivity; with `noise`, the signal-to-noise ratio; with `errors`, its expectation.
#[derive(Clone, Debug)]
pub(crate) struct Task {
    pub element: Element,
    pub noise: Vec<Noise>,
    /// Lengths are in wavelengths.
    pub errors: Option<Errors>,
    /// Unit vectors toward which the nominal field must vanish.
    pub nulls: Vec<Vector>,
    pub max_sensitivity: Option<f64>,
    pub max_q: Option<f64>,
    pub ties: Ties,
}

/// How accurate a solve must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precision {
    /// The inner solve of a search: slightly regularised, never proved and never warned about.
    Quick,
    /// An answer or a bound: proved through the dual, in more precision where that is needed.
    Exact,
}

/// The best value of a quotient.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Optimum {
    /// A plain ratio. Unless it is proved, it is what the returned weights give.
    pub value: f64,
    /// No excitation within the limits does better.
    pub proved: bool,
    /// The returned weights give `value`.
    pub attained: bool,
    pub warnings: Vec<String>,
}

/// Why a task has no optimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FailureCause {
    Sensitivity,
    Q,
    /// The first null, counted from 0, that leaves no field on the beam.
    Null(usize),
    /// No excitation gives any field on the beam.
    Beam,
    /// The noise can be cancelled altogether, so the ratio has no maximum.
    Unbounded,
    /// The matrix is not finite, or is far from positive.
    Matrix,
    /// The solve was interrupted before it had feeds within the limits.
    Interrupt,
}

/// A task without an optimum.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Infeasible {
    pub cause: FailureCause,
    pub message: String,
    /// The least K or Q that is possible; for a null, its field over that on the beam.
    pub nearest: Option<f64>,
    /// The absolute excitations that come nearest.
    pub feeds: Vec<Complex64>,
}
