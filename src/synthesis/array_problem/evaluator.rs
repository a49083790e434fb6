//! One thread's evaluator of the designs of an [`ArrayProblem`].

use std::ops::Range;

use super::ArrayProblem;
use crate::array::design::Design;
use crate::kernel::jacobian::Jacobian;
use crate::metric::{Piece, Sampling};
use crate::model::antenna::Antenna;
use crate::search::program::{ConstraintKind, Evaluator, Pieces, Role, Tag};
use crate::synthesis::feeds::ExcitationSolver;
use crate::synthesis::hermitian::Precision;
use crate::synthesis::setup::Criteria;
use crate::transform::rates::DesignDerivatives;
use crate::transform::space::Space;

/// Where one criterion's values lie among the latest pieces.
struct PieceRange {
    values: Range<usize>,
    has_gradients: bool,
}

pub(super) struct DesignEvaluator<'a> {
    space: &'a Space,
    design: Design,
    antenna: Antenna,
    criteria: Criteria,
    inner: Option<ExcitationSolver>,
    feeds_meet_limits: bool,
    derivatives: Option<DesignDerivatives>,
    /// One for each condition, and then one for the cost.
    ranges: Vec<PieceRange>,
    scratch: Vec<Piece>,
}

/// One criterion's pieces or residuals, for one design.
enum Sampled<'a> {
    Pieces(Role, &'a [Piece]),
    Residuals(&'a [f64], f64),
}

/// The value given to a constraint that the inner solve has met. Its true value would sit on its
/// limit with a gradient of rounding noise.
fn met(kind: ConstraintKind) -> f64 {
    if kind == ConstraintKind::Equal { 0.0 } else { -1.0 }
}

impl<'a> DesignEvaluator<'a> {
    pub(super) fn new(program: &'a ArrayProblem) -> Self {
        Self {
            space: &program.space,
            design: program.antenna.design().clone(),
            antenna: program.antenna.clone(),
            criteria: program.criteria.clone(),
            inner: program.inner.clone(),
            feeds_meet_limits: false,
            derivatives: program.derivatives.clone(),
            ranges: Vec::new(),
            scratch: Vec::new(),
        }
    }

    fn set(&mut self, point: &[f64]) -> bool {
        self.space.place(point, &mut self.design);
        if let Some(inner) = &mut self.inner {
            self.feeds_meet_limits = inner.optimise(&mut self.design, Precision::Quick).is_ok();
        }
        self.antenna.set(&self.design)
    }

    /// How many of the conditions, from the first, the inner solve has met.
    fn absorbed(&self) -> usize {
        self.inner
            .as_ref()
            .filter(|_| self.feeds_meet_limits)
            .map_or(0, |inner| inner.absorbed.len())
    }

    /// Measures condition `index`, or the cost if that is past the last condition.
    fn sample(&mut self, index: usize, sampling: Sampling) -> Sampled<'_> {
        let absorbed = self.absorbed();
        let (antenna, found) = (&mut self.antenna, &mut self.scratch);
        if let Some(condition) = self.criteria.conditions.get_mut(index) {
            let kind = condition.constraint_kinds()[0];
            condition.pieces(antenna, sampling, found);
            if index < absorbed {
                found.iter_mut().for_each(|piece| piece.scaled = met(kind));
            }
            return Sampled::Pieces(Role::Constraint(kind), found);
        }
        match &mut self.criteria.objective {
            Some(objective) => objective
                .read(antenna, sampling, found)
                .map_or(Sampled::Pieces(Role::Minimax, found), |(residuals, p)| {
                    Sampled::Residuals(residuals, p)
                }),
            None => Sampled::Pieces(Role::Minimax, const { &[Piece::numbered(0, 0.0)] }),
        }
    }
}

impl Evaluator for DesignEvaluator<'_> {
    fn evaluate(&mut self, point: &[f64], mut constraints: &mut [f64]) -> f64 {
        if !self.set(point) {
            constraints.fill(f64::NAN);
            return f64::NAN;
        }
        let absorbed = self.absorbed();
        for (index, condition) in self.criteria.conditions.iter_mut().enumerate() {
            let own;
            (own, constraints) = constraints.split_at_mut(condition.constraint_kinds().len());
            if index < absorbed {
                own.fill(met(condition.constraint_kinds()[0]));
            } else {
                condition.excess(&mut self.antenna, own);
            }
        }
        self.criteria.objective.as_mut().map_or(0.0, |objective| objective.cost(&mut self.antenna))
    }

    fn find_pieces(&mut self, point: &[f64], pieces: &mut Pieces) {
        pieces.clear();
        self.ranges.clear();
        if !self.set(point) {
            return;
        }
        let owners = self.criteria.conditions.len() + 1;
        for owner in 0..owners {
            let first = pieces.values.len();
            match self.sample(owner, Sampling::Fresh) {
                Sampled::Residuals(residuals, p) => pieces.finish_with_norm(residuals, p),
                Sampled::Pieces(_, []) => return pieces.clear(),
                Sampled::Pieces(role, found) => {
                    pieces.values.extend(found.iter().map(|piece| piece.scaled));
                    pieces.tags.extend(found.iter().map(|piece| Tag {
                        role,
                        group: piece.group.wrapping_mul(owners as u32).wrapping_add(owner as u32),
                        place: piece.key,
                    }));
                }
            }
            self.ranges
                .push(PieceRange { values: first..pieces.values.len(), has_gradients: false });
        }
    }

    fn gradients(&mut self, point: &[f64], gradients: &mut [f64], unknown: &mut Vec<Range<usize>>) {
        let mut all = Jacobian { stride: gradients.len() / point.len(), entries: gradients };
        let rates = self
            .derivatives
            .as_mut()
            .map(|derivatives| derivatives.at(self.space, point, &self.design));
        let (Criteria { objective, conditions }, antenna) = (&mut self.criteria, &mut self.antenna);
        for (index, range) in self.ranges.iter_mut().enumerate() {
            let (count, mut out) = (range.values.len(), all.after(range.values.start));
            range.has_gradients = match (conditions.get_mut(index), &mut *objective, rates) {
                (Some(condition), _, Some(rates)) => {
                    condition.gradients(antenna, rates, count, out)
                }
                (None, Some(objective), Some(rates)) => {
                    objective.gradients(antenna, rates, count, out)
                }
                (None, None, _) => {
                    out.columns(count).for_each(|column| column.fill(0.0));
                    true
                }
                _ => false,
            };
            unknown.extend((!range.has_gradients).then(|| range.values.clone()));
        }
    }

    fn resample(&mut self, point: &[f64], values: &mut [f64]) {
        if !self.set(point) {
            return values.fill(f64::NAN);
        }
        for index in 0..self.ranges.len() {
            let PieceRange { values: own, has_gradients } = &self.ranges[index];
            let own = &mut values[own.clone()];
            if *has_gradients {
                own.fill(0.0);
                continue;
            }
            match self.sample(index, Sampling::Frozen) {
                Sampled::Residuals(found, _) if found.len() == own.len() => {
                    own.copy_from_slice(found);
                }
                Sampled::Pieces(_, found) if found.len() == own.len() => {
                    own.iter_mut().zip(found).for_each(|(value, piece)| *value = piece.scaled);
                }
                _ => own.fill(f64::NAN),
            }
        }
    }
}
