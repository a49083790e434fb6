//! The power matrix in more precision than `f64`, for superdirective arrays.
//!
//! Quadrature nodes and weights stay `f64` and are taken as exact. The matrix is then a positive
//! sum of exact rank-one terms, so their rounding moves each value of the form by a relative
//! 1e-16, however much that value cancels.

use std::collections::{BTreeSet, HashMap};
use std::f64::consts::LN_2;

use super::grid::{Grid, Resolution, Span, axial_nodes};
use super::sky::Sky;
use super::wide::{Budget, Real, Wide, widen};
use crate::array::direction::Vector;
use crate::array::element::Element;
use crate::kernel::quadrature::bandwidth;

/// Row `m` holds the entries up to the diagonal.
pub(crate) type Triangle = Vec<Vec<Wide>>;

/// The matrix to about `bits` of its diagonal, if the budget allows.
pub(super) fn matrix(
    sky: &Sky,
    positions: &[Vector],
    bits: usize,
    budget: &mut Budget,
) -> Option<Triangle> {
    let (span, count) = (Span::of(positions), positions.len() as f64);
    let per_direction = count * (Budget::PHASOR + 2.0 * count);
    // Embedded patterns differ from element to element, and are known only to f64.
    if sky.is_embedded() || span.whole > 1e4 {
        return None;
    }
    let mut directions: Vec<(Vector, f64)> = super::point_sources(sky).collect();
    budget.spend(per_direction * directions.len() as f64, bits)?;
    let mut matrix = if sky.is_axial() {
        axial(sky, positions, span, bits, budget)?
    } else {
        let grid = Grid::new(sky, Resolution::new(span, (bits as f64 * LN_2) as u32));
        budget.spend(per_direction * grid.len() as f64, bits)?;
        directions.extend(grid.directions(sky));
        (1..=positions.len()).map(|length| vec![Wide::ZERO; length]).collect()
    };
    for (u, weight) in directions {
        let (phasors, weight) = (Wide::phasors(positions, u, bits), widen(weight, bits));
        for (row, own) in matrix.iter_mut().zip(&phasors) {
            let own = own.conj().scaled(&weight);
            row.iter_mut().zip(&phasors).for_each(|(entry, other)| entry.add_product(&own, other));
        }
    }
    Some(matrix)
}

/// `mean of w J₀(kρ sin θ) exp(jkz cos θ)`, as a double power series in `ρ²` and `z`.
fn axial(
    sky: &Sky,
    positions: &[Vector],
    span: Span,
    bits: usize,
    budget: &mut Budget,
) -> Option<Triangle> {
    // Without a preferred direction, every offset can be turned into the xy-plane.
    let round = sky.element == Element::Isotropic && sky.uniform_level().is_some();
    let (across, along) = if round { (span.whole, 0.0) } else { (span.across, span.along_z) };
    let height = |at: &Vector| if round { 0.0 } else { at[2] };
    let depth = bits as f64 * LN_2;
    let shape = (taylor_terms(across, depth).div_ceil(2), taylor_terms(along, depth));
    // The terms rise to exp(across + along) before they cancel.
    let bits = bits + ((across + along) / LN_2) as usize + 16;
    let nodes = axial_nodes(sky, bandwidth(span.whole, depth), depth);
    let heights = positions.iter().map(|at| height(at).to_bits()).collect::<BTreeSet<_>>().len();
    let pairs = positions.len() * (positions.len() + 1) / 2;
    let per_pair = (shape.0 + 4) * if along > 0.0 { 2 } else { 1 };
    let tables = (nodes.len() + pairs.min(heights * heights)) as f64 * (shape.0 * shape.1) as f64;
    budget.spend(tables + pairs as f64 * per_pair as f64, bits)?;

    let moments = moments(nodes.iter().map(|node| (node.cos, node.weight)), shape, bits);
    let wavenumber = Real::pi(bits) * widen(2.0, bits);
    let phases: Vec<[Real; 3]> =
        positions.iter().map(|at| at.map(|x| widen(x, bits) * &wavenumber)).collect();
    let mut by_heights: HashMap<[u64; 2], Vec<Wide>> = HashMap::new();
    let mut entry = |m: usize, n: usize| {
        let [x, y, z] = [0, 1, 2].map(|axis| &phases[n][axis] - &phases[m][axis]);
        let squared = &x * &x + &y * &y + if round { &z * &z } else { Real::ZERO };
        let key = [m, n].map(|index| height(&positions[index]).to_bits());
        let in_z = || moments.iter().map(|row| series_in_z(row, &z)).collect();
        let series = by_heights.entry(key).or_insert_with(in_z);
        let im =
            if along > 0.0 { horner(series.iter().map(|c| &c.im), &squared) } else { Real::ZERO };
        Wide { re: horner(series.iter().map(|c| &c.re), &squared), im }
    };
    Some((0..positions.len()).map(|m| (0..=m).map(|n| entry(m, n)).collect()).collect())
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
) -> Vec<Vec<Real>> {
    let mut moments = vec![vec![Real::ZERO; shape.1]; shape.0];
    let whole = |n: usize| widen(n as f64, bits);
    for (cos, weight) in nodes {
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
    moments
}

/// `Σ coefficients[b] (jz)ᵇ`.
fn series_in_z(coefficients: &[Real], z: &Real) -> Wide {
    let square = -(z * z);
    let part = |first: usize| horner(coefficients.iter().skip(first).step_by(2), &square);
    Wide { re: part(0), im: part(1) * z }
}

fn horner<'a>(coefficients: impl DoubleEndedIterator<Item = &'a Real>, x: &Real) -> Real {
    coefficients.rev().fold(Real::ZERO, |sum, coefficient| sum * x + coefficient)
}

/// `aᴴ H a`.
pub(crate) fn form(matrix: &Triangle, currents: &[Wide]) -> f64 {
    let mut total = Wide::ZERO;
    for (m, (row, current)) in matrix.iter().zip(currents).enumerate() {
        let before = Wide::dot(&row[..m], currents);
        let mut sum = Wide { re: &before.re + &before.re, im: &before.im + &before.im };
        sum.add_product(&row[m], current);
        total.add_product(&current.conj(), &sum);
    }
    total.narrow().re
}
