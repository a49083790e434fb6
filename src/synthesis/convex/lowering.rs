//! States one round of the exchange as a conic program.
//!
//! Every term is `‖top‖ ≤ ratio · bottom`. Scaling the variables changes no ratio, so one bottom is
//! fixed at 1 (Charnes and Cooper 1962). Where the objective has others, it is linearised about a
//! trial value (Crouzeix, Ferland and Schaible 1985).

use super::model::{Anchor, Model};
use super::nulls::take_equations;
use super::spots::{Kind, Spot};
use super::statement::{Shape, Statement, Term};
use super::view::{Form, View};
use crate::kernel::linalg::RowMatrix;
use crate::kernel::vector::{dot, norm as length};
use crate::search::conic::{Effort, Program, Row, pick, times};
use crate::spec::goals::Norm;

/// What is minimised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quest {
    /// The objective, under the constraints.
    Best,
    /// The most by which any constraint is broken.
    Nearest,
}

impl Quest {
    pub(super) fn aims_at(self, term: &Term) -> bool {
        term.owner.is_some() == (self == Self::Nearest)
    }

    pub(super) fn ignores(self, term: &Term) -> bool {
        self == Self::Nearest && term.owner.is_none()
    }
}

/// The numbers that change from round to round. Ratios here are of fields.
#[derive(Clone)]
pub(super) struct Round {
    pub anchor: Anchor,
    /// The last solution.
    pub point: Option<Vec<f64>>,
    /// The size that the cost is expected to have.
    pub scale: f64,
    /// The cost about which the objective is linearised.
    pub trial: f64,
    /// The share by which the constraints are tightened, so that they hold between their spots.
    pub margin: f64,
    pub cap: f64,
}

/// How to read a program's solution.
#[derive(Default)]
pub(super) struct Lowered {
    /// The variable that is the cost, as a level over that of the round's `scale`.
    pub cost: usize,
    /// The limits that stand for each spot, and then for each term as a whole, with the term.
    pub limits: Vec<(usize, usize)>,
    /// The limits whose heads lose the margin, each with what it loses.
    pub tightened: Vec<(usize, f64)>,
    pub cap: usize,
    /// Whether the cost was linearised, so that its bound says only on which side of `trial`
    /// the optimum lies.
    pub linearised: bool,
    /// Whether the cost is too low only for designs worse than `trial`.
    pub up_to_trial: bool,
    /// Whether some term had to be overstated, so that the program bounds nothing.
    pub overstated: bool,
}

pub(super) type Draft = (Program, Lowered);
/// For an L_p norm other than the Euclidean, `p` and the rows that make one sample.
type OddNorm = Option<(f64, usize)>;

pub(super) struct Lowering<'a> {
    pub statement: &'a Statement<'a>,
    pub views: &'a [View<'a>],
    pub model: &'a dyn Model,
    pub quest: Quest,
    pub round: &'a Round,
    pub mismatch: f64,
    pub effort: &'a Effort<'a>,
}

impl Lowering<'_> {
    pub(super) fn lower(&self, spots: &[Spot]) -> Option<Draft> {
        let terms = &self.statement.terms;
        let beams: Vec<Row> = self
            .views
            .iter()
            .map(|view| self.model.support(view, None, &self.round.anchor))
            .collect();
        let bottom = |term: &Term| match term.is_absolute() {
            true => pick(self.model.width(), 1.0),
            false => beams[term.view].clone(),
        };
        let normal = bottom(terms.iter().find(|term| self.quest.aims_at(term))?);
        let mut draft = self.begin(&normal, spots);
        for spot in spots {
            (!self.effort.is_cancelled()).then_some(())?;
            let term = &terms[spot.term];
            let limit = self.hold(&mut draft, spot, &bottom(term), &normal);
            draft.1.limits.push((limit, spot.term));
        }
        let mut nulls = self.equate_nulls(&mut draft.0, &beams);
        for (index, term) in terms.iter().enumerate().filter(|term| !self.quest.ignores(term.1)) {
            (!self.effort.is_cancelled()).then_some(())?;
            let (top, norm) = match term.shape {
                Shape::Null(_) => (std::mem::take(&mut nulls[index]), None),
                _ => self.whole(&mut draft.1, term)?,
            };
            if !top.is_empty() {
                let limit = self.compare(&mut draft, term, (&top, norm), &bottom(term), &normal);
                draft.1.limits.push((limit, index));
            }
        }
        Some(draft)
    }

    /// Makes the nulls equations, unless they are the cost. Returns for each term the rows that
    /// must still be kept within its limit.
    fn equate_nulls(&self, program: &mut Program, beams: &[Row]) -> Vec<Vec<Row>> {
        let mut beam = 0.0;
        let rows = |term: &Term| {
            let Shape::Null(u) = term.shape else { return Vec::new() };
            beam = length(&beams[term.view]);
            self.model.null(&self.views[term.view], u)
        };
        let mut nulls: Vec<_> = self.statement.terms.iter().map(rows).collect();
        if self.quest == Quest::Best {
            take_equations(&mut nulls, beam, self.mismatch)
                .iter()
                .for_each(|row| program.equate(row, 0.0));
        }
        nulls
    }

    fn level_of(&self, ratio: f64) -> f64 {
        ratio.powi(self.model.degree())
    }

    /// The variable that is the highest level of the ripple that is term `index`.
    fn peak(&self, index: usize) -> usize {
        let is_ripple =
            |term: &&Term| matches!(term.shape, Shape::Ripple(_)) && !self.quest.ignores(term);
        self.model.width() + 2 + self.statement.terms[..index].iter().filter(is_ripple).count()
    }

    fn begin(&self, normal: &[f64], spots: &[Spot]) -> Draft {
        let terms = &self.statement.terms;
        let mut program = Program::new(self.peak(terms.len()) + 1);
        program.equate(normal, 1.0);
        let allowed = |spot: &Spot| {
            let term = &terms[spot.term];
            let scale = if self.quest.aims_at(term) { self.round.scale } else { 1.0 };
            if let Kind::Ceiling(level) = spot.kind { level * term.limit * scale } else { 1.0 }
        };
        let lowest = self.level_of(spots.iter().map(allowed).fold(1.0, f64::min));
        let cap = self.model.restrain(&mut program, normal, self.round.cap, lowest);
        let cost = self.model.width() + 1;
        // The cost needs a floor even where no spot can be seen.
        program.limit(
            &program.sum(&[(1.0, &pick(cost, 1.0)), (1.0, &program.constant(1.0))]),
            &[],
            0.0,
        );
        (program, Lowered { cost, cap, ..Lowered::default() })
    }

    fn hold(&self, draft: &mut Draft, spot: &Spot, beam: &[f64], normal: &[f64]) -> usize {
        let (term, model) = (&self.statement.terms[spot.term], self.model);
        let (view, toward, anchor) =
            (&self.views[term.view], Some(spot.toward), &self.round.anchor);
        let peak = matches!(term.shape, Shape::Ripple(_)).then(|| pick(self.peak(spot.term), 1.0));
        let (top, bottom) = match (spot.kind, peak) {
            (Kind::Ceiling(_), Some(peak)) => {
                return draft.0.limit(&peak, &model.level(view, toward), 1.0);
            }
            (Kind::Ceiling(limit), None) => {
                let over = |row: &Row| times(row, self.level_of(limit).recip());
                (model.level(view, toward).iter().map(over).collect(), beam.to_vec())
            }
            (Kind::Floor(limit), peak) => (
                peak.map_or_else(|| model.level(view, None), |peak| vec![peak]),
                times(&model.support(view, toward, anchor), self.level_of(limit).recip()),
            ),
            (Kind::Sample(index), _) => {
                let error = term.fit().map(|fit| model.error(view, fit, index, anchor));
                (error.unwrap_or_default(), beam.to_vec())
            }
        };
        self.compare(draft, term, (&top, None), &bottom, normal)
    }

    /// The top of a term that has no spots, and its norm if that is not the Euclidean.
    fn whole(&self, lowered: &mut Lowered, term: &Term) -> Option<(Vec<Row>, OddNorm)> {
        let (view, model, aimed) = (&self.views[term.view], self.model, self.quest.aims_at(term));
        let top = match term.shape {
            Shape::Toward(u) => model.level(view, Some(u)),
            Shape::Root(power) => {
                let form = view.form(power)?;
                lowered.up_to_trial |= aimed && matches!(form, Form::Expected(_));
                let ratio = term.limit * if aimed { self.round.trial } else { 1.0 };
                model.root(view, form, ratio).or_else(|| {
                    lowered.overstated = true;
                    model.root(view, form, 0.0)
                })?
            }
            Shape::Error(ref fit) => {
                let Norm::L(p) = fit.norm else { return Some((Vec::new(), None)) };
                let stop = || self.effort.is_cancelled();
                let error =
                    |sample| (!stop()).then(|| model.error(view, fit, sample, &self.round.anchor));
                let samples = (0..fit.wanted.len()).map(error).collect::<Option<_>>()?;
                return stacked(samples, p, model.width(), &stop);
            }
            Shape::Levels(_) | Shape::Ripple(_) | Shape::Null(_) => Vec::new(),
        };
        Some((top, None))
    }

    fn compare(
        &self,
        (program, lowered): &mut Draft,
        term: &Term,
        (top, norm): (&[Row], OddNorm),
        bottom: &[f64],
        normal: &[f64],
    ) -> usize {
        let round = self.round;
        let (limit, aimed) = (self.level_of(term.limit), self.quest.aims_at(term));
        let (scale, trial) = (self.level_of(round.scale), self.level_of(round.trial));
        let multiple = dot(bottom, normal) / dot(normal, normal);
        let aside = program.sum(&[(1.0, bottom), (-multiple, normal)]);
        let fixed = multiple > 0.0 && length(&aside) <= 1e-10 * length(bottom);
        let size = match &round.point {
            _ if fixed => multiple,
            Some(point) => dot(bottom, point).abs().max(1e-2),
            None => 1.0,
        };
        let (cost, one) = (pick(lowered.cost, 1.0), program.constant(1.0));
        let margin = round.margin * f64::from(self.model.degree());
        let head = match (aimed, fixed) {
            (true, true) => cost,
            (true, false) => {
                let slope = trial / scale;
                program.sum(&[(1.0, &cost), (slope / size, bottom), (-slope, &one)])
            }
            (false, true) => program.constant(1.0 - margin),
            (false, false) => program.sum(&[(1.0 / size, bottom), (-margin, &one)]),
        };
        let factor = (limit * size * if aimed { scale } else { 1.0 }).recip();
        let number = match norm {
            Some(norm) => program.limit_norm(&head, top, factor, norm),
            None => program.limit(&head, top, factor),
        };
        lowered.linearised |= aimed && !fixed;
        lowered.tightened.extend((!aimed).then_some((number, margin)));
        number
    }
}

/// The rows of all samples of an L_p error, and its norm if that is not the Euclidean. `None` if
/// told to stop.
fn stacked(
    samples: Vec<Vec<Row>>,
    p: f64,
    width: usize,
    stop: &dyn Fn() -> bool,
) -> Option<(Vec<Row>, OddNorm)> {
    if p == 2.0 {
        let mut all = RowMatrix::new(width + 1);
        samples.into_iter().flatten().for_each(|row| all.push(&row, 1.0));
        return Some((all.compressed(stop)?.rows().map(<[f64]>::to_vec).collect(), None));
    }
    let each = samples.iter().map(Vec::len).max().unwrap_or(1);
    let padded = |rows: Vec<Row>| rows.into_iter().chain(std::iter::repeat(Row::new())).take(each);
    Some((samples.into_iter().flat_map(padded).collect(), Some((p, each))))
}
