//! What the exchange needs of a choice of variables.

use num_complex::Complex64;

use super::view::{Form, View};
use crate::array::direction::Vector;
use crate::metric::pattern_error::Fit;
use crate::search::conic::{Program, Row};

/// Where the phase of the pattern is taken from, wherever the field is wanted large.
#[derive(Clone)]
pub(super) enum Anchor {
    /// The phase on the beam, plus `slope·d + bend·d²` turns along each axis at an offset `d` from it.
    Guess { slope: Vector, bend: Vector },
    /// The pattern of these variables.
    Point(Vec<f64>),
}

impl Anchor {
    pub(super) const IN_PHASE: Self = Self::Guess { slope: [0.0; 3], bend: [0.0; 3] };
}

/// Variables in which a level is the norm of some linear functions. A level is the size of the
/// field to the power [`Self::degree`]. A direction of `None` is the beam.
///
/// A program's variables are these, and then the unit in which amplitudes are limited.
pub(super) trait Model {
    fn width(&self) -> usize;

    fn degree(&self) -> i32;

    /// Rising limits on the sensitivity over its least, which keep a design within what rounding
    /// can resolve.
    fn caps(&self) -> [f64; 3];

    fn level(&self, view: &View<'_>, toward: Option<Vector>) -> Vec<Row>;

    /// A linear function that is at most the level, and equals it at the anchor.
    fn support(&self, view: &View<'_>, toward: Option<Vector>, anchor: &Anchor) -> Row;

    /// Rows whose norm is the level of a power, less `ratio²` times any background on the beam.
    /// `None` if that is not convex.
    fn root(&self, view: &View<'_>, form: &Form, ratio: f64) -> Option<Vec<Row>>;

    /// Rows whose norm is at least the error at one sample, and equals it at the anchor.
    fn error(&self, view: &View<'_>, fit: &Fit, sample: usize, anchor: &Anchor) -> Vec<Row>;

    /// The rows that vanish at a null; none if the variables see to that.
    fn null(&self, view: &View<'_>, toward: Vector) -> Vec<Row>;

    /// Adds the variables' own limits, where `normal` is 1 and the lowest level that matters is
    /// about `lowest`. Returns the number of the limit that is the cap, whose head is 1.
    fn restrain(&self, program: &mut Program, normal: &[f64], cap: f64, lowest: f64) -> usize;

    /// The weights that a solution stands for.
    fn weights(&mut self, point: &[f64]) -> Vec<Complex64>;
}
