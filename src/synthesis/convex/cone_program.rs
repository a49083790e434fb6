//! Builds the cone program of one round of the exchange.
//!
//! Every term is `‖numerator‖ ≤ ratio · denominator`. Scaling the variables changes no ratio, so
//! one denominator is fixed at 1 (Charnes and Cooper 1962). Where the objective has others, it is
//! linearised about a trial value (Crouzeix, Ferland and Schaible 1985).

use super::formulation::{Formulation, PhaseReference};
use super::nulls::take_equations;
use super::ratios::{RatioProblem, RatioTerm, TermKind};
use super::response::{ArrayResponse, PowerMatrix};
use super::working_set::{ConstraintSample, SampleKind};
use crate::kernel::linalg::RowMatrix;
use crate::kernel::vector::{dot, norm as length};
use crate::search::conic::{ConeProgram, Row, WorkLimit, times, unit_row};
use crate::spec::goals::Norm;

/// What is minimised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// The objective, under the constraints.
    Optimality,
    /// The most by which any constraint is broken.
    Feasibility,
}

impl Stage {
    pub(super) fn minimises(self, term: &RatioTerm) -> bool {
        term.owner.is_some() == (self == Self::Feasibility)
    }

    pub(super) fn ignores(self, term: &RatioTerm) -> bool {
        self == Self::Feasibility && term.owner.is_none()
    }
}

/// The parameters that change from round to round. Ratios here are of fields.
#[derive(Clone)]
pub(super) struct RoundParameters {
    pub reference: PhaseReference,
    /// The last solution.
    pub point: Option<Vec<f64>>,
    /// The size that the cost is expected to have.
    pub scale: f64,
    /// The cost about which the objective is linearised.
    pub trial_value: f64,
    /// The share by which the constraints are tightened, so that they hold between their samples.
    pub margin: f64,
    pub cap: f64,
}

/// Where each part of the problem is in the program.
#[derive(Default)]
pub(super) struct ProgramLayout {
    /// The variable that is the cost, as a level over that of the round's `scale`.
    pub cost: usize,
    /// The limits that stand for each sample, and then for each term as a whole, with the term.
    pub limits: Vec<(usize, usize)>,
    /// The limits that the margin tightens, each with the amount.
    pub tightened: Vec<(usize, f64)>,
    pub cap: usize,
    /// Whether the cost was linearised, so that its bound says only on which side of `trial_value`
    /// the optimum lies.
    pub linearised: bool,
    /// Whether the cost is too low only for designs worse than `trial_value`.
    pub up_to_trial: bool,
    /// Whether some term had to be overstated, so that the program bounds nothing.
    pub overstated: bool,
}

pub(super) type PartialProgram = (ConeProgram, ProgramLayout);
/// For an L_p norm other than the Euclidean, `p` and the rows that make one sample.
type NonEuclidean = Option<(f64, usize)>;

pub(super) struct ProgramBuilder<'a> {
    pub problem: &'a RatioProblem<'a>,
    pub responses: &'a [ArrayResponse<'a>],
    pub formulation: &'a dyn Formulation,
    pub stage: Stage,
    pub round: &'a RoundParameters,
    pub mismatch: f64,
    pub work: &'a WorkLimit<'a>,
}

impl ProgramBuilder<'_> {
    pub(super) fn build(&self, samples: &[ConstraintSample]) -> Option<PartialProgram> {
        let terms = &self.problem.terms;
        let beams: Vec<Row> = self
            .responses
            .iter()
            .map(|response| self.formulation.minorant(response, None, &self.round.reference))
            .collect();
        let denominator = |term: &RatioTerm| match term.is_absolute() {
            true => unit_row(self.formulation.width(), 1.0),
            false => beams[term.condition].clone(),
        };
        let normal = denominator(terms.iter().find(|term| self.stage.minimises(term))?);
        let mut partial = self.begin(&normal, samples);
        for sample in samples {
            (!self.work.is_cancelled()).then_some(())?;
            let term = &terms[sample.term];
            let limit = self.add_sample(&mut partial, sample, &denominator(term), &normal);
            partial.1.limits.push((limit, sample.term));
        }
        let mut nulls = self.equate_nulls(&mut partial.0, &beams);
        for (index, term) in terms.iter().enumerate().filter(|term| !self.stage.ignores(term.1)) {
            (!self.work.is_cancelled()).then_some(())?;
            let (numerator, norm) = match term.kind {
                TermKind::Null(_) => (std::mem::take(&mut nulls[index]), None),
                _ => self.whole_numerator(&mut partial.1, term)?,
            };
            if !numerator.is_empty() {
                let limit = self.add_ratio(
                    &mut partial,
                    term,
                    (&numerator, norm),
                    &denominator(term),
                    &normal,
                );
                partial.1.limits.push((limit, index));
            }
        }
        Some(partial)
    }

    /// Makes the nulls equations, unless they are the cost. Returns for each term the rows that
    /// must still be kept within its limit.
    fn equate_nulls(&self, program: &mut ConeProgram, beams: &[Row]) -> Vec<Vec<Row>> {
        let mut beam = 0.0;
        let rows = |term: &RatioTerm| {
            let TermKind::Null(u) = term.kind else { return Vec::new() };
            beam = length(&beams[term.condition]);
            self.formulation.null(&self.responses[term.condition], u)
        };
        let mut nulls: Vec<_> = self.problem.terms.iter().map(rows).collect();
        if self.stage == Stage::Optimality {
            take_equations(&mut nulls, beam, self.mismatch)
                .iter()
                .for_each(|row| program.equate(row, 0.0));
        }
        nulls
    }

    fn level_of(&self, ratio: f64) -> f64 {
        ratio.powi(self.formulation.degree())
    }

    /// The variable that is the highest level of the ripple that is term `index`.
    fn peak(&self, index: usize) -> usize {
        let is_ripple = |term: &&RatioTerm| {
            matches!(term.kind, TermKind::Ripple(_)) && !self.stage.ignores(term)
        };
        self.formulation.width() + 2 + self.problem.terms[..index].iter().filter(is_ripple).count()
    }

    fn begin(&self, normal: &[f64], samples: &[ConstraintSample]) -> PartialProgram {
        let terms = &self.problem.terms;
        let mut program = ConeProgram::new(self.peak(terms.len()) + 1);
        program.equate(normal, 1.0);
        let allowed = |sample: &ConstraintSample| {
            let term = &terms[sample.term];
            let scale = if self.stage.minimises(term) { self.round.scale } else { 1.0 };
            if let SampleKind::Upper(level) = sample.kind {
                level * term.limit * scale
            } else {
                1.0
            }
        };
        let lowest = self.level_of(samples.iter().map(allowed).fold(1.0, f64::min));
        let cap = self.formulation.limit_variables(&mut program, normal, self.round.cap, lowest);
        let cost = self.formulation.width() + 1;
        // The cost needs a lower bound even if the field vanishes at every sample.
        program.limit(
            &program.sum(&[(1.0, &unit_row(cost, 1.0)), (1.0, &program.constant(1.0))]),
            &[],
            0.0,
        );
        (program, ProgramLayout { cost, cap, ..ProgramLayout::default() })
    }

    fn add_sample(
        &self,
        partial: &mut PartialProgram,
        sample: &ConstraintSample,
        beam: &[f64],
        normal: &[f64],
    ) -> usize {
        let (term, formulation) = (&self.problem.terms[sample.term], self.formulation);
        let (response, toward, reference) =
            (&self.responses[term.condition], Some(sample.toward), &self.round.reference);
        let peak =
            matches!(term.kind, TermKind::Ripple(_)).then(|| unit_row(self.peak(sample.term), 1.0));
        let (numerator, denominator) = match (sample.kind, peak) {
            (SampleKind::Upper(_), Some(peak)) => {
                return partial.0.limit(&peak, &formulation.level(response, toward), 1.0);
            }
            (SampleKind::Upper(limit), None) => {
                let over = |row: &Row| times(row, self.level_of(limit).recip());
                (formulation.level(response, toward).iter().map(over).collect(), beam.to_vec())
            }
            (SampleKind::Lower(limit), peak) => (
                peak.map_or_else(|| formulation.level(response, None), |peak| vec![peak]),
                times(
                    &formulation.minorant(response, toward, reference),
                    self.level_of(limit).recip(),
                ),
            ),
            (SampleKind::Sample(index), _) => {
                let error =
                    term.fit().map(|fit| formulation.error(response, fit, index, reference));
                (error.unwrap_or_default(), beam.to_vec())
            }
        };
        self.add_ratio(partial, term, (&numerator, None), &denominator, normal)
    }

    /// The numerator of a term that has no samples, and its norm if that is not the Euclidean.
    fn whole_numerator(
        &self,
        layout: &mut ProgramLayout,
        term: &RatioTerm,
    ) -> Option<(Vec<Row>, NonEuclidean)> {
        let (response, formulation, is_minimised) =
            (&self.responses[term.condition], self.formulation, self.stage.minimises(term));
        let numerator = match term.kind {
            TermKind::Toward(u) => formulation.level(response, Some(u)),
            TermKind::Root(power) => {
                let form = response.form(power)?;
                layout.up_to_trial |= is_minimised && matches!(form, PowerMatrix::Expected(_));
                let ratio = term.limit * if is_minimised { self.round.trial_value } else { 1.0 };
                formulation.root(response, form, ratio).or_else(|| {
                    layout.overstated = true;
                    formulation.root(response, form, 0.0)
                })?
            }
            TermKind::Error(ref fit) => {
                let Norm::L(p) = fit.norm else { return Some((Vec::new(), None)) };
                let stop = || self.work.is_cancelled();
                let error = |sample| {
                    (!stop())
                        .then(|| formulation.error(response, fit, sample, &self.round.reference))
                };
                let target_samples = (0..fit.wanted.len()).map(error).collect::<Option<_>>()?;
                return stacked(target_samples, p, formulation.width(), &stop);
            }
            TermKind::Levels(_) | TermKind::Ripple(_) | TermKind::Null(_) => Vec::new(),
        };
        Some((numerator, None))
    }

    fn add_ratio(
        &self,
        (program, layout): &mut PartialProgram,
        term: &RatioTerm,
        (numerator, norm): (&[Row], NonEuclidean),
        denominator: &[f64],
        normal: &[f64],
    ) -> usize {
        let round = self.round;
        let (limit, is_minimised) = (self.level_of(term.limit), self.stage.minimises(term));
        let (scale, trial_value) = (self.level_of(round.scale), self.level_of(round.trial_value));
        let multiple = dot(denominator, normal) / dot(normal, normal);
        let residual = program.sum(&[(1.0, denominator), (-multiple, normal)]);
        let fixed = multiple > 0.0 && length(&residual) <= 1e-10 * length(denominator);
        let size = match &round.point {
            _ if fixed => multiple,
            Some(point) => dot(denominator, point).abs().max(1e-2),
            None => 1.0,
        };
        let (cost, one) = (unit_row(layout.cost, 1.0), program.constant(1.0));
        let margin = round.margin * f64::from(self.formulation.degree());
        let head = match (is_minimised, fixed) {
            (true, true) => cost,
            (true, false) => {
                let slope = trial_value / scale;
                program.sum(&[(1.0, &cost), (slope / size, denominator), (-slope, &one)])
            }
            (false, true) => program.constant(1.0 - margin),
            (false, false) => program.sum(&[(1.0 / size, denominator), (-margin, &one)]),
        };
        let factor = (limit * size * if is_minimised { scale } else { 1.0 }).recip();
        let number = match norm {
            Some(norm) => program.limit_norm(&head, numerator, factor, norm),
            None => program.limit(&head, numerator, factor),
        };
        layout.linearised |= is_minimised && !fixed;
        layout.tightened.extend((!is_minimised).then_some((number, margin)));
        number
    }
}

/// The rows of all samples of an L_p error, and its norm if that is not the Euclidean. `None` if
/// told to stop.
fn stacked(
    target_samples: Vec<Vec<Row>>,
    p: f64,
    width: usize,
    stop: &dyn Fn() -> bool,
) -> Option<(Vec<Row>, NonEuclidean)> {
    if p == 2.0 {
        let mut all = RowMatrix::new(width + 1);
        target_samples.into_iter().flatten().for_each(|row| all.push(&row, 1.0));
        return Some((all.compressed(stop)?.rows().map(<[f64]>::to_vec).collect(), None));
    }
    let each = target_samples.iter().map(Vec::len).max().unwrap_or(1);
    let padded = |rows: Vec<Row>| rows.into_iter().chain(std::iter::repeat(Row::new())).take(each);
    Some((target_samples.into_iter().flat_map(padded).collect(), Some((p, each))))
}
