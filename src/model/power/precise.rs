//! The power matrix in more precision than `f64`, for superdirective arrays.
//!
//! Quadrature nodes and weights stay `f64` and are taken as exact. The matrix is then a positive
//! sum of exact rank-one terms, so their rounding moves each value of the form by a relative
//! 1e-16, however much that value cancels.

use std::collections::BTreeMap;
use std::f64::consts::LN_2;

use super::grid::{ElectricalSize, GridOrder, SphereGrid, axial_nodes};
use super::weighting::Weighting;
use super::wide::{BigComplex, PrecisionBudget, Real, widen};
use crate::array::direction::Vector;
use crate::array::element::Element;
use crate::kernel::quadrature::bandwidth;

/// Row `m` holds the entries up to the diagonal.
pub(crate) type BigTriangle = Vec<Vec<BigComplex>>;

/// The matrix to about `bits` of its diagonal, if the budget allows.
pub(super) fn matrix(
    weighting: &Weighting,
    positions: &[Vector],
    bits: usize,
    budget: &mut PrecisionBudget,
) -> Option<BigTriangle> {
    let (span, count) = (ElectricalSize::of(positions), positions.len() as f64);
    let per_direction = count * (PrecisionBudget::PHASOR + 2.0 * count);
    // Embedded patterns differ from element to element, and are known only to f64.
    if !weighting.element.is_shared() || span.whole > 1e4 {
        return None;
    }
    let mut directions: Vec<(Vector, f64)> = super::point_sources(weighting).collect();
    budget.spend(per_direction * directions.len() as f64, bits)?;
    let mut matrix = if weighting.is_axial() {
        axial(weighting, positions, span, bits, budget)?
    } else {
        let grid = SphereGrid::new(weighting, GridOrder::new(span, (bits as f64 * LN_2) as u32));
        budget.spend(per_direction * grid.len() as f64, bits)?;
        directions.extend(grid.directions(weighting));
        zeros(positions.len())
    };
    for (u, weight) in directions {
        budget.poll()?;
        let (phasors, weight) = (BigComplex::phasors(positions, u, bits), widen(weight, bits));
        for (row, own) in matrix.iter_mut().zip(&phasors) {
            let own = own.conj().scaled(&weight);
            row.iter_mut().zip(&phasors).for_each(|(entry, other)| entry.add_product(&own, other));
        }
    }
    Some(matrix)
}

/// `mean of w J₀(kρ sin θ) exp(jkz cos θ)`, as a double power series in `ρ²` and `z`.
fn axial(
    weighting: &Weighting,
    positions: &[Vector],
    span: ElectricalSize,
    bits: usize,
    budget: &mut PrecisionBudget,
) -> Option<BigTriangle> {
    // Without a preferred direction, every offset can be turned into the xy-plane.
    let round = weighting.element == Element::Isotropic && weighting.uniform_level().is_some();
    let (across, along) = if round { (span.whole, 0.0) } else { (span.across, span.along_z) };
    let depth = bits as f64 * LN_2;
    let shape = (taylor_terms(across, depth).div_ceil(2), taylor_terms(along, depth));
    // The terms rise to exp(across + along) before they cancel.
    let bits = bits + ((across + along) / LN_2) as usize + 16;
    let count = positions.len();
    budget.spend(5.0 * (count * count) as f64, bits)?;
    let offsets = offsets(positions, round, bits, budget)?;
    let nodes = axial_nodes(weighting, bandwidth(span.whole, depth), depth);
    let per_offset = shape.0 * if along > 0.0 { 2 } else { 1 };
    let distinct: usize = offsets.values().map(BTreeMap::len).sum();
    let per_table = (shape.0 * (shape.1 + 2)) as f64;
    budget.spend(
        (nodes.len() + offsets.len()) as f64 * per_table + (distinct * per_offset) as f64,
        bits,
    )?;

    let moments = moments(nodes.iter().map(|node| (node.cos, node.weight)), shape, bits, budget)?;
    let wavenumber = Real::pi(bits) * widen(2.0, bits);
    let mut matrix = zeros(count);
    for (rise, level) in offsets {
        let z = rise * &wavenumber;
        let series: Vec<BigComplex> = moments.iter().map(|row| series_in_z(row, &z)).collect();
        for (squared, pairs) in level {
            budget.poll()?;
            let squared = squared * &wavenumber * &wavenumber;
            let part = |of: fn(&BigComplex) -> &Real| horner(series.iter().map(of), &squared);
            let entry = BigComplex { re: part(|c| &c.re), im: part(|c| &c.im) };
            pairs.into_iter().for_each(|(m, n)| matrix[m][n] = entry.clone());
        }
    }
    Some(matrix)
}

fn zeros(count: usize) -> BigTriangle {
    (1..=count).map(|length| vec![BigComplex::ZERO; length]).collect()
}

/// The pairs of elements at each rise in z and each squared distance across it. On a lattice most
/// pairs share theirs with others.
type Offsets = BTreeMap<Real, BTreeMap<Real, Vec<(usize, usize)>>>;

fn offsets(
    positions: &[Vector],
    round: bool,
    bits: usize,
    budget: &PrecisionBudget,
) -> Option<Offsets> {
    let places: Vec<[Real; 3]> = positions.iter().map(|at| at.map(|x| widen(x, bits))).collect();
    let mut offsets = Offsets::new();
    for (m, n) in (0..places.len()).flat_map(|m| (0..=m).map(move |n| (m, n))) {
        budget.poll()?;
        let [x, y, z] = [0, 1, 2].map(|axis| &places[n][axis] - &places[m][axis]);
        let across = &x * &x + &y * &y;
        let (rise, squared) =
            if round { (widen(0.0, bits), across + &z * &z) } else { (z, across) };
        offsets.entry(rise).or_default().entry(squared).or_default().push((m, n));
    }
    Some(offsets)
}

/// How many terms of `Σ xⁿ / n!` come before those below `exp(-depth)`.
fn taylor_terms(x: f64, depth: f64) -> usize {
    let (mut terms, mut log_term) = (0, 0.0);
    while log_term > -depth {
        terms += 1;
        log_term += (x / terms as f64).ln();
    }
    terms
}

/// `Σ weight (-sin²θ / 4)ᵃ cosᵇθ / (a!² b!)` for each `a` and `b` below `shape`.
fn moments(
    nodes: impl Iterator<Item = (f64, f64)>,
    shape: (usize, usize),
    bits: usize,
    budget: &PrecisionBudget,
) -> Option<Vec<Vec<Real>>> {
    let mut moments = vec![vec![Real::ZERO; shape.1]; shape.0];
    let whole = |n: usize| widen(n as f64, bits);
    for (cos, weight) in nodes {
        budget.poll()?;
        let cos = widen(cos, bits);
        let step = (&cos * &cos - whole(1)) / whole(4);
        let mut first = widen(weight, bits);
        let mut powers = vec![whole(1)];
        (1..shape.1).for_each(|b| powers.push(&powers[b - 1] * &cos / whole(b)));
        for (a, row) in moments.iter_mut().enumerate() {
            row.iter_mut().zip(&powers).for_each(|(moment, power)| *moment += &first * power);
            first = first * &step / whole((a + 1) * (a + 1));
        }
    }
    Some(moments)
}

/// `Σ coefficients[b] (jz)ᵇ`.
fn series_in_z(coefficients: &[Real], z: &Real) -> BigComplex {
    let square = -(z * z);
    let part = |first: usize| horner(coefficients.iter().skip(first).step_by(2), &square);
    BigComplex { re: part(0), im: part(1) * z }
}

fn horner<'a>(coefficients: impl DoubleEndedIterator<Item = &'a Real>, x: &Real) -> Real {
    coefficients.rev().fold(Real::ZERO, |sum, coefficient| sum * x + coefficient)
}

/// `aᴴ H a`.
pub(crate) fn form(matrix: &BigTriangle, currents: &[BigComplex]) -> f64 {
    let mut total = BigComplex::ZERO;
    for (m, (row, current)) in matrix.iter().zip(currents).enumerate() {
        let before = BigComplex::dot(&row[..m], currents);
        let mut sum = BigComplex { re: &before.re + &before.re, im: &before.im + &before.im };
        sum.add_product(&row[m], current);
        total.add_product(&current.conj(), &sum);
    }
    total.narrow().re
}
