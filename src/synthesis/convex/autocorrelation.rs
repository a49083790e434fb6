//! The formulation for an evenly spaced line, whose variables are the autocorrelation of its
//! weights.
//!
//! The power pattern is linear in them, so lower limits are convex too. Any autocorrelation whose
//! spectrum is nowhere negative belongs to some weights (Wu, Boyd and Vandenberghe 1996).

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::formulation::{Formulation, PhaseReference};
use super::ratios::{RatioProblem, TermKind};
use super::response::{ArrayResponse, PowerMatrix};
use super::spectral;
use super::variables::{FeedLimits, FeedVariables};
use crate::array::direction::{self, Vector, norm, sub};
use crate::array::geometry::SAME_PLACE;
use crate::kernel::vector::dot;
use crate::metric::pattern_error::Fit;
use crate::search::conic::{ConeProgram, Row, times, unit_row};

/// Past this many elements the spectral factor takes too long.
const MOST_ELEMENTS: usize = 400;
/// The most recent minima at which the spectrum is kept positive, for each coefficient.
const MINIMA_PER_TERM: usize = 6;
/// Nulls whose phase steps differ by less than this, in radians, share one zero. They are a grating
/// lobe apart but for the errors of the positions, and a double zero would overstate the bound.
const SAME_ROOT: f64 = 2e-6;

#[derive(Clone)]
pub(super) struct LineFormulation {
    /// The fed elements, in order along the line.
    order: Vec<usize>,
    /// From one of them to the next.
    step: Vector,
    /// The weights are the product of this polynomial, which holds the nulls, and a free one.
    nulls: Vec<Complex64>,
    /// The coefficients of the free one.
    terms: usize,
    /// The angles at which earlier solutions had minima.
    minima: Vec<f64>,
    largest: f64,
    elements: usize,
}

fn convolved(a: &[Complex64], b: &[Complex64]) -> Vec<Complex64> {
    let mut product = vec![Complex64::ZERO; a.len() + b.len() - 1];
    for (shift, &factor) in a.iter().enumerate() {
        crate::kernel::vector::add_scaled(&mut product[shift..], factor, b);
    }
    product
}

/// The fed elements in order and the step between them, if they are evenly spaced on a line.
fn evenly_spaced(positions: &[Vector], fed: &[bool]) -> Option<(Vec<usize>, Vector)> {
    let mut order: Vec<usize> = (0..fed.len()).filter(|&n| fed[n]).collect();
    let way = sub(positions[*order.get(1)?], positions[order[0]]);
    let ahead = |n: usize| direction::dot(positions[n], way);
    order.sort_by(|&a, &b| ahead(a).total_cmp(&ahead(b)));
    let gap = |pair: &[usize]| sub(positions[pair[1]], positions[pair[0]]);
    let whole = sub(positions[order[order.len() - 1]], positions[order[0]]);
    let step = direction::scaled(whole, 1.0 / (order.len() - 1) as f64);
    order.windows(2).all(|pair| norm(sub(gap(pair), step)) < SAME_PLACE).then_some((order, step))
}

impl LineFormulation {
    /// `None` unless the problem is of a line's power pattern alone, with free weights.
    pub(super) fn new(problem: &RatioProblem<'_>, feeds: &FeedVariables) -> Option<Self> {
        let (array, FeedLimits { phases, most, .. }) = (problem.array, feeds.limits);
        let (order, step) = evenly_spaced(&array.start.positions, &array.fed)?;
        let suits = phases
            && order.len() <= MOST_ELEMENTS
            && feeds.columns.len() == 2 * order.len()
            && problem.terms.iter().all(|term| term.fit().is_none());
        let element = array.common_pattern().filter(|_| suits)?;
        let mut roots: Vec<Complex64> = Vec::new();
        for term in &problem.terms {
            let TermKind::Null(u) = term.kind else { continue };
            let root = Complex64::cis(TAU * direction::dot(step, sub(u, array.start.beam)));
            let known = roots.iter().any(|other| (other - root).norm() < SAME_ROOT);
            let [own, on_beam] = [u, array.start.beam].map(|u| element.shared_field(u).norm());
            if !known && own > 1e-7 * on_beam {
                ((root - 1.0).norm() > 1e-6).then(|| roots.push(root))?;
            }
        }
        // Each factor is 1 on the beam.
        let with = |product: Vec<Complex64>, root: &Complex64| {
            convolved(&product, &[root / (root - 1.0), 1.0 / (1.0 - root)])
        };
        Some(Self {
            terms: order.len().checked_sub(roots.len()).filter(|&terms| terms > 1)?,
            nulls: roots.iter().fold(vec![Complex64::ONE], with),
            order,
            step,
            minima: Vec::new(),
            largest: most.min(1.0),
            elements: array.fed.len(),
        })
    }

    /// The most by which an element lies off the even line, in wavelengths.
    pub(super) fn unevenness(&self, positions: &[Vector]) -> f64 {
        let miss = |(index, &n): (usize, &usize)| {
            let offset = sub(positions[n], positions[self.order[0]]);
            norm(sub(offset, direction::scaled(self.step, index as f64)))
        };
        self.order.iter().enumerate().map(miss).fold(0.0, f64::max)
    }

    fn power(&self, response: &ArrayResponse<'_>, toward: Option<Vector>) -> Row {
        let (u, points) = (toward.unwrap_or(response.beam), response.points());
        let last = self.order.len() - 1;
        let whole = sub(points[self.order[last]], points[self.order[0]]);
        let tuned = direction::scaled(whole, 1.0 / last as f64);
        let angle = TAU * (direction::dot(tuned, u) - direction::dot(self.step, response.beam));
        let rotation = Complex64::cis(angle);
        let nulls = self.nulls.iter().rfold(Complex64::ZERO, |sum, term| sum * rotation + term);
        spectral::row_at(angle, self.terms, (nulls * response.element().shared_field(u)).norm_sqr())
    }

    /// The value of a form whose entries depend only on how far apart two elements are.
    fn mean(&self, entry: &dyn Fn(usize, usize) -> Complex64) -> Row {
        let nulls = || self.nulls.iter().enumerate();
        let lag = |k: usize| {
            let pairs = nulls().flat_map(|left| nulls().map(move |right| (left, right)));
            pairs
                .map(|((m, a), (n, b))| a.conj() * entry(self.order[m], self.order[n + k]) * b)
                .sum()
        };
        spectral::row((0..self.terms).map(lag))
    }

    fn currents(&self) -> Row {
        self.mean(&|m, n| f64::from(m == n).into())
    }
}

impl Formulation for LineFormulation {
    fn width(&self) -> usize {
        2 * self.terms - 1
    }

    fn degree(&self) -> i32 {
        2
    }

    fn caps(&self) -> [f64; 3] {
        [1e2, 1e4, 1e6]
    }

    fn level(&self, response: &ArrayResponse<'_>, toward: Option<Vector>) -> Vec<Row> {
        vec![self.power(response, toward)]
    }

    fn minorant(
        &self,
        response: &ArrayResponse<'_>,
        toward: Option<Vector>,
        _: &PhaseReference,
    ) -> Row {
        self.power(response, toward)
    }

    fn root(&self, _: &ArrayResponse<'_>, form: &PowerMatrix, ratio: f64) -> Option<Vec<Row>> {
        Some(vec![match form {
            PowerMatrix::Plain(factor) => times(&self.currents(), *factor),
            PowerMatrix::Dense(form) => self.mean(&|m, n| form[(m, n)]),
            PowerMatrix::Expected([mean, background]) => {
                self.mean(&|m, n| mean[(m, n)] - background[(m, n)] * ratio * ratio)
            }
        }])
    }

    fn error(&self, _: &ArrayResponse<'_>, _: &Fit, _: usize, _: &PhaseReference) -> Vec<Row> {
        Vec::new()
    }

    fn null(&self, _: &ArrayResponse<'_>, _: Vector) -> Vec<Row> {
        Vec::new()
    }

    fn limit_variables(
        &self,
        program: &mut ConeProgram,
        normal: &[f64],
        cap: f64,
        lowest: f64,
    ) -> usize {
        program.equate(&unit_row(self.width(), 1.0), 1.0);
        let even = (0..4 * self.terms).map(|i| TAU * i as f64 / (4 * self.terms) as f64);
        for angle in even.chain(self.minima.iter().copied()) {
            program.limit(&spectral::row_at(angle, self.terms, normal[0] / lowest), &[], 0.0);
        }
        let factor = normal[0] * self.order.len() as f64 / cap;
        program.limit(&program.constant(1.0), &[self.currents()], factor)
    }

    /// Raises the spectrum by as much as it dips below zero, and adds its minima to later programs.
    fn weights(&mut self, point: &[f64]) -> Vec<Complex64> {
        let point = &point[..self.width()];
        let mut lags = spectral::lags(point);
        let minima = spectral::minima(&lags);
        let deepest = minima.iter().fold(0.0, |least: f64, minimum| least.min(minimum.1));
        let rounding = 1e-14 * dot(point, point).sqrt();
        lags[0] += rounding - deepest * 1.001;
        self.minima.splice(0..0, minima.iter().filter(|at| at.1 < -rounding).map(|at| at.0));
        self.minima.truncate(MINIMA_PER_TERM * self.terms.max(50));
        let line = convolved(&self.nulls, &spectral::factor(&lags));
        let largest = line.iter().fold(0.0, |most: f64, weight| most.max(weight.norm()));
        let factor =
            Complex64::from_polar(self.largest / largest, -line.iter().sum::<Complex64>().arg());
        let mut weights = vec![Complex64::ZERO; self.elements];
        self.order.iter().zip(line).for_each(|(&n, weight)| weights[n] = weight * factor);
        weights
    }
}
