//! Carries a bound from the reduced problem over to the array as it was given.
//!
//! The mean of a dual point over the symmetries is a dual point of the whole problem, provided that
//! the elements' fields have those symmetries. Where they miss them, each limit is in error by a
//! little, and the bound by that times the limit's dual variable.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::exchange::Trial;
use super::lowering::Quest;
use super::statement::{Statement, Term};
use super::view::View;
use crate::array::direction::{direction, norm};
use crate::array::symmetry::{Mapping, same};
use crate::kernel::linalg::inner;
use crate::metric::{Sense, ValueScale};
use crate::pattern::segment::MaskSegment;

/// Directions `(θ, φ)` in no plane of symmetry, at which the fields are compared.
const PROBES: [(f64, f64); 5] =
    [(17.3, 41.9), (58.1, 163.7), (79.7, 287.3), (113.9, 71.3), (151.1, 229.1)];

/// The most by which an element's field differs from that of its image, relative to its size.
pub(super) fn of_symmetries(
    statement: &Statement<'_>,
    views: &[View<'_>],
    mappings: &[Mapping],
) -> f64 {
    let mut worst = 0.0;
    for (view, &(beam, ratio)) in views.iter().zip(&statement.conditions) {
        let probes = PROBES.iter().map(|&(theta, phi)| direction(theta, phi)).chain([beam]);
        for u in probes.take_while(|_| !mappings.is_empty()) {
            let fields = view.fields(u, 0);
            for mapping @ Mapping { images, conjugates, .. } in mappings {
                let is_image =
                    |other: &(_, f64)| other.1 == ratio && same(mapping.direction(beam), other.0);
                let Some(image) = statement.conditions.iter().position(is_image) else {
                    return f64::INFINITY;
                };
                let turned = views[image].fields(mapping.direction(u), 0);
                let moved = |&n: &usize| if *conjugates { turned[n].conj() } else { turned[n] };
                let moved: Vec<_> = images.iter().map(moved).collect();
                worst = Sense::Minimize.worst([worst, difference(&fields, &moved)]);
            }
        }
    }
    beyond_rounding(statement, worst)
}

/// The same for elements that lie up to `offset` wavelengths from where a model puts them.
pub(super) fn of_offset(statement: &Statement<'_>, offset: f64) -> f64 {
    let highest = statement.conditions.iter().fold(1.0, |most: f64, each| most.max(each.1));
    beyond_rounding(statement, TAU * (1.0 + highest) * offset)
}

/// The largest difference of two lists of fields, apart from a common phase, over the largest field.
fn difference(a: &[Complex64], b: &[Complex64]) -> f64 {
    let phase = Complex64::cis(inner(b, a).arg());
    let size = a.iter().fold(f64::MIN_POSITIVE, |most, field| most.max(field.norm_sqr()));
    (Sense::Minimize.worst(a.iter().zip(b).map(|(a, b)| (a - b * phase).norm_sqr())) / size).sqrt()
}

/// Rounding of the phases is in every model of the array, reduced or not.
fn beyond_rounding(statement: &Statement<'_>, mismatch: f64) -> f64 {
    let reach =
        statement.array.start.positions.iter().fold(1.0, |most: f64, &at| most.max(norm(at)));
    if mismatch <= 1e-13 * reach { 0.0 } else { mismatch }
}

/// The share by which a bound near `best` may be too high, if each element's field is wrong by
/// `mismatch`. `prices` has the dual variable of each term.
pub(super) fn of_bound(
    statement: &Statement<'_>,
    views: &[View<'_>],
    quest: Quest,
    mismatch: f64,
    best: &Trial,
    prices: &[f64],
) -> f64 {
    if mismatch == 0.0 {
        return 0.0;
    }
    let of_term = |(term, price): (&Term, &f64)| {
        let view = &views[term.view];
        let fields = view.fields(view.beam, 0);
        let parts = fields.iter().zip(&best.weights).map(|(field, weight)| field * weight);
        let error =
            parts.clone().map(Complex64::norm).sum::<f64>() / parts.sum::<Complex64>().norm();
        let lowest_db = |stretch: &MaskSegment| {
            stretch.limit_db.min(stretch.limit_db_at(stretch.region.ends_deg().1))
        };
        let lowest =
            ValueScale::Field.mark(term.stretches().iter().map(lowest_db).fold(0.0, f64::min));
        let level = lowest * term.limit * if quest.aims_at(term) { best.ratio } else { 1.0 };
        price.abs() * mismatch * error / level
    };
    let terms = statement.terms.iter().zip(prices).filter(|(term, _)| !quest.ignores(term));
    // `min` turns NaN into the whole bound.
    terms.map(of_term).sum::<f64>().min(1.0)
}
