//! The working set of the exchange method: constraint samples, without duplicates.

use std::collections::HashSet;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::formulation::Formulation;
use super::ratios::{RatioProblem, RatioTerm};
use super::response::ArrayResponse;
use crate::array::direction::{Vector, norm};
use crate::array::geometry;
use crate::kernel::vector::dot;
use crate::metric::ValueScale;
use crate::metric::pattern_error::Fit;
use crate::pattern::segment::MaskSegment;
use crate::search::program::Sense;
use crate::spec::goals::Norm;

/// Samples whose levels agree to this share for several random designs are taken for one. They are
/// images of one another, or so close that the pattern cannot rise between them.
const ALIKE: f64 = 1e-5;

type Key = (usize, [i64; 4]);

/// A direction in which a term's limit is imposed.
#[derive(Clone, Copy, Debug)]
pub(super) struct ConstraintSample {
    pub term: usize,
    pub toward: Vector,
    pub kind: SampleKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SampleKind {
    /// The field may not pass this multiple of the beam's.
    Upper(f64),
    Lower(f64),
    /// This sample of a pattern error.
    Sample(usize),
}

impl SampleKind {
    pub(super) fn on(segment: &MaskSegment, angle_deg: f64) -> Self {
        let level = ValueScale::Field.mark(segment.limit_db_at(angle_deg));
        if segment.sense == Sense::Minimize { Self::Upper(level) } else { Self::Lower(level) }
    }
}

pub(super) fn minimax(term: &RatioTerm) -> Option<&Fit> {
    term.fit().filter(|fit| fit.norm == Norm::Max)
}

pub(super) fn target_samples(term: usize, fit: &Fit) -> impl Iterator<Item = ConstraintSample> {
    let each = fit.directions.iter().enumerate();
    each.map(move |(index, &toward)| ConstraintSample {
        term,
        toward,
        kind: SampleKind::Sample(index),
    })
}

/// The samples to begin with.
pub(super) fn initial_samples(
    problem: &RatioProblem<'_>,
    responses: &[ArrayResponse<'_>],
) -> Vec<ConstraintSample> {
    let elements = problem.array.fed.len() as f64;
    let most = (4.0 * elements + 200.0) / responses.len() as f64 + 8.0;
    let mut samples = Vec::new();
    for (index, term) in problem.terms.iter().enumerate() {
        let response = &responses[term.condition];
        let lobes = norm(geometry::spans(response.points())).max(elements.min(20.0) / 2.0) + 1.0;
        for segment in term.segments() {
            let sample = |(deg, toward)| ConstraintSample {
                term: index,
                toward,
                kind: SampleKind::on(segment, deg),
            };
            samples.extend(segment.region.coarse_samples(lobes, most).into_iter().map(sample));
        }
        if let Some(fit) = minimax(term) {
            samples.extend(
                target_samples(index, fit).step_by(fit.wanted.len().div_ceil(2 * most as usize)),
            );
        }
    }
    samples
}

pub(super) struct WorkingSet {
    pub samples: Vec<ConstraintSample>,
    keys: Vec<Key>,
    known: HashSet<Key>,
    /// How many of the samples, from the first, are never dropped.
    pub permanent: usize,
    probes: [Vec<f64>; 3],
}

impl WorkingSet {
    pub(super) fn new(width: usize) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let probes = [(); 3].map(|()| (0..width).map(|_| rng.random::<f64>() - 0.5).collect());
        Self { samples: Vec::new(), keys: Vec::new(), known: HashSet::new(), permanent: 0, probes }
    }

    /// Returns whether the sample is new.
    pub(super) fn add(
        &mut self,
        sample: ConstraintSample,
        formulation: &dyn Formulation,
        response: &ArrayResponse<'_>,
    ) -> bool {
        let levels = |side: i64, limit: f64| {
            let rows = formulation.level(response, Some(sample.toward));
            let [a, b, c] = self.probes.each_ref().map(|probe| {
                let square: f64 = rows.iter().map(|row| dot(row, probe).powi(2)).sum();
                ((square.sqrt() / limit.powi(formulation.degree())).ln() / ALIKE).round() as i64
            });
            [side, a, b, c]
        };
        let key = match sample.kind {
            SampleKind::Upper(limit) => (sample.term, levels(1, limit)),
            SampleKind::Lower(limit) => (sample.term, levels(-1, limit)),
            SampleKind::Sample(index) => (sample.term, [0, index as i64, 0, 0]),
        };
        let new = self.known.insert(key);
        if new {
            self.samples.push(sample);
            self.keys.push(key);
        }
        new
    }

    /// Keeps the permanent samples, and the `most` others with the largest dual variables.
    pub(super) fn prune(&mut self, duals: &[f64], most: usize) {
        let mut order: Vec<usize> = (self.permanent..self.samples.len()).collect();
        order.sort_by(|&a, &b| duals[b].total_cmp(&duals[a]));
        let kept = (0..self.permanent).chain(order.into_iter().take(most));
        (self.samples, self.keys) = kept.map(|i| (self.samples[i], self.keys[i])).unzip();
        self.known = self.keys.iter().copied().collect();
    }
}
