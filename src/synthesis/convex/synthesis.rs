//! Chooses the model for a statement, and takes it to a design or to a proof that there is none.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::doubt;
use super::exchange::{Exchange, Outcome, TOLERANCE, Trial};
use super::feeds::{Feeds, Freedom};
use super::field::FieldModel;
use super::line::LineModel;
use super::lowering::Quest;
use super::model::{Anchor, Model};
use super::statement::{Refusal, Shape, Statement};
use super::symmetry;
use super::view::{View, steered};
use crate::array::design::Design;
use crate::array::geometry;
use crate::array::symmetry::Mapping;
use crate::limits;
use crate::search::conic::Effort;
use crate::spec::goals::Norm;

/// The most rounds of an exchange that converges.
const ROUNDS: usize = 80;
/// A constraint whose limits cost less than this share takes no part in a conflict.
const IDLE: f64 = 1e-6;
/// The operations spent on showing that every constraint named in a conflict is needed for it.
const BLAME_OPERATIONS: f64 = 3.0 * Effort::SECOND;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Structure {
    /// Convex in the feeds.
    Convex,
    /// Convex in the autocorrelation of a line's feeds.
    PowerPattern,
    /// Convex only once the phase of the pattern is chosen.
    Iterated,
}

pub(crate) struct Answer {
    pub design: Design,
    /// The objective's ratio; infinite if it was not measured.
    pub ratio: f64,
    /// The largest share by which a constraint passes its limit.
    pub excess: f64,
    pub feasible: bool,
    /// No feasible design has a lower ratio.
    pub bound: Option<f64>,
    /// The share by which the bound was lowered because the array lacks the structure that was used.
    doubt: f64,
    /// The limit on the sensitivity, over its least, that kept the design from doing better.
    pub cap: Option<f64>,
    /// Constraints that are proved not to hold together.
    pub conflict: Vec<usize>,
    /// The variables that were solved for, and how many there are without the symmetries found.
    pub variables: (usize, usize),
}

impl Answer {
    /// Whether a design with this ratio is within the tolerance of the bound.
    pub(crate) fn proves(&self, ratio: f64) -> bool {
        let trial = Trial { weights: Vec::new(), ratio, excess: 0.0 };
        self.feasible && trial.reaches(self.bound.unwrap_or(0.0), TOLERANCE)
    }
}

pub(crate) struct Synthesis<'a> {
    statement: &'a Statement<'a>,
    feeds: Feeds,
    /// The same with every symmetry of the statement.
    symmetric: Feeds,
    mappings: Vec<Mapping>,
    views: Vec<View<'a>>,
    line: Option<LineModel>,
    pub structure: Structure,
    /// A feasible design with this ratio will do.
    pub target: f64,
}

/// Refuses a statement whose matrices would not fit in memory.
fn check_size(statement: &Statement<'_>, variables: usize) -> Result<(), Refusal> {
    let (width, elements) = (variables as f64 + 3.0, statement.array.fed.len() as f64);
    let (mut rows, mut forms) = (16.0 * width + 1e3, 0.0);
    for term in &statement.terms {
        rows += match &term.shape {
            Shape::Error(fit) if fit.norm == Norm::L(2.0) => 2.0 * fit.wanted.len() as f64,
            Shape::Error(fit) if fit.norm != Norm::Max => 10.0 * fit.wanted.len() as f64,
            Shape::Root(_) => width,
            _ => 10.0 * term.stretches().len() as f64,
        };
        forms += f64::from(term.is_dense(statement.array));
    }
    let bytes = 3.0 * 8.0 * rows * width + 2.0 * 16.0 * forms * elements * elements;
    if bytes <= limits::DENSE_BYTES as f64 {
        return Ok(());
    }
    let gib = |bytes: f64| bytes / f64::from(1 << 30);
    Err(format!(
        "its {variables} variables would need about {:.1} GiB, past the limit of {} GiB",
        gib(bytes),
        gib(limits::DENSE_BYTES as f64)
    ))
}

impl<'a> Synthesis<'a> {
    pub(crate) fn new(statement: &'a Statement<'a>, freedom: Freedom) -> Result<Self, Refusal> {
        let feeds = Feeds::new(statement.array, freedom);
        let (symmetric, mappings) = symmetry::reduce(&feeds, statement);
        check_size(statement, symmetric.columns.len())?;
        let views = (0..statement.conditions.len()).map(|index| View::new(statement, index));
        let views: Vec<_> = views.collect::<Option<_>>().ok_or("the currents cannot be solved")?;
        let convex = FieldModel::new(feeds.clone(), statement).is_convex(statement, &views);
        let line = if convex { None } else { LineModel::new(statement, &feeds) };
        let structure = match line {
            _ if convex => Structure::Convex,
            Some(_) => Structure::PowerPattern,
            None => Structure::Iterated,
        };
        if !convex {
            check_size(statement, feeds.columns.len())?;
        }
        Ok(Self { statement, feeds, symmetric, mappings, views, line, structure, target: 0.0 })
    }

    /// The variables before any symmetry is found.
    pub(crate) fn variables(&self) -> usize {
        self.feeds.columns.len()
    }

    /// Gives up the power pattern, whose deepest levels are lost in rounding, for convex steps.
    pub(crate) fn abandon_line(&mut self) {
        (self.line, self.structure) = (None, Structure::Iterated);
    }

    fn field_model(&self, symmetric: bool) -> Box<dyn Model> {
        let symmetric = symmetric && !self.symmetric.columns.is_empty();
        let feeds = if symmetric { &self.symmetric } else { &self.feeds };
        Box::new(FieldModel::new(feeds.clone(), self.statement))
    }

    fn exact_model(&self) -> Box<dyn Model> {
        match &self.line {
            Some(line) => Box::new(line.clone()),
            None => self.field_model(true),
        }
    }

    fn exchange(
        &mut self,
        model: &mut dyn Model,
        (quest, anchor, rounds): (Quest, Anchor, usize),
        effort: &Effort<'_>,
    ) -> Outcome {
        let (statement, convex) = (self.statement, self.structure != Structure::Iterated);
        let target = if quest == Quest::Best { self.target } else { 1.0 - 2.0 * TOLERANCE };
        let mismatch = match &self.line {
            _ if !convex => 0.0,
            Some(line) => {
                doubt::of_offset(statement, line.unevenness(&statement.array.start.positions))
            }
            None => doubt::of_symmetries(statement, &self.views, &self.mappings),
        };
        let views = &mut self.views;
        let mut outcome =
            Exchange { statement, views, model, convex, quest, rounds, target, mismatch, effort }
                .run(anchor);
        if let Some(best) = outcome.best.as_ref().filter(|_| outcome.bound > 0.0) {
            outcome.doubt =
                doubt::of_bound(statement, &self.views, quest, mismatch, best, &outcome.prices);
            outcome.bound *= (1.0 - outcome.doubt).max(0.0);
        }
        outcome
    }

    /// The optimum, or the nearest design to a feasible one. If the structure is iterated, it is
    /// the local one from start 0. `None` if no program was solved.
    pub(crate) fn solve(&mut self, effort: &Effort<'_>) -> Option<Answer> {
        let answer = self.descend(self.exact_model().as_mut(), Anchor::IN_PHASE, ROUNDS, effort)?;
        let is_tied = self.line.is_none() && !self.mappings.is_empty();
        let fits = || check_size(self.statement, self.variables()).is_ok();
        if answer.doubt <= 0.05 * TOLERANCE || !is_tied || !fits() {
            return Some(answer);
        }
        (self.symmetric, self.mappings) = (self.feeds.clone(), Vec::new());
        self.solve(effort).filter(|again| again.feasible || !effort.is_over()).or(Some(answer))
    }

    /// At most `rounds` convex steps from a guess at the pattern's phase. Start 0 keeps every
    /// symmetry; each later one puts the phase centre somewhere else, and defocuses the beam.
    pub(crate) fn iterate(
        &mut self,
        (seed, start): (u64, usize),
        rounds: usize,
        effort: &Effort<'_>,
    ) -> Option<Answer> {
        (!effort.is_over()).then_some(())?;
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(start as u64);
        let spans = geometry::spans(&self.statement.array.start.positions);
        let mut draw = |most: f64| spans.map(|span| span * most * rng.random_range(-1.0..1.0));
        let anchor = match start {
            0 => Anchor::IN_PHASE,
            _ => Anchor::Guess { slope: draw(0.3), bend: draw(0.4) },
        };
        self.descend(self.field_model(start == 0).as_mut(), anchor, rounds, effort)
    }

    fn descend(
        &mut self,
        model: &mut dyn Model,
        anchor: Anchor,
        rounds: usize,
        effort: &Effort<'_>,
    ) -> Option<Answer> {
        let iterated = self.structure == Structure::Iterated;
        let mut outcome = self.exchange(model, (Quest::Best, anchor, rounds), effort);
        let is_met = |outcome: &Outcome| outcome.best.as_ref().is_some_and(Trial::is_feasible);
        let near_enough = iterated && outcome.best.as_ref().is_some_and(|best| best.excess < 1e-2);
        if is_met(&outcome) || near_enough || effort.is_over() {
            return self.answer(model, outcome);
        }
        let anchor = if iterated { outcome.anchor.clone() } else { Anchor::IN_PHASE };
        let nearest = self.exchange(model, (Quest::Nearest, anchor, rounds), effort);
        let Some(trial) = &nearest.best else { return self.answer(model, outcome) };
        let feasible = trial.ratio <= 1.0 + 1e-7;
        if feasible && iterated {
            outcome = self.exchange(model, (Quest::Best, nearest.anchor.clone(), rounds), effort);
            if outcome.best.as_ref().is_some_and(|best| best.excess < 1e-2) {
                return self.answer(model, outcome);
            }
        }
        let is_proved = nearest.bound > 1.0 + 1e-6;
        let conflict = if is_proved { self.blame(&nearest, effort) } else { vec![] };
        let doubt = if is_proved { 0.0 } else { outcome.doubt.max(nearest.doubt) };
        let bound = Some(outcome.bound).filter(|&bound| bound > 0.0 && conflict.is_empty());
        let answer = self.answer(model, nearest)?;
        let (ratio, excess) = (f64::INFINITY, answer.ratio - 1.0);
        Some(Answer { feasible, ratio, excess, bound, doubt, conflict, ..answer })
    }

    fn answer(&self, model: &dyn Model, outcome: Outcome) -> Option<Answer> {
        let (best, array) = (outcome.best?, self.statement.array);
        let all = if self.line.is_some() { model.width() } else { self.variables() };
        Some(Answer {
            design: steered(array, &best.weights, array.start.beam),
            ratio: best.ratio,
            excess: best.excess,
            feasible: best.is_feasible(),
            bound: Some(outcome.bound).filter(|&bound| bound > 0.0),
            doubt: outcome.doubt,
            cap: outcome.capped.then(|| model.caps()[2]),
            conflict: Vec::new(),
            variables: (model.width(), all),
        })
    }

    /// The constraints in conflict: all of them, less each without which the rest are still proved
    /// to conflict. Those with no price are left out from the first.
    fn blame(&self, nearest: &Outcome, effort: &Effort<'_>) -> Vec<usize> {
        let terms = self.statement.terms.iter().zip(&nearest.prices);
        let owners = |keep: &dyn Fn(&Shape, f64) -> bool| {
            let kept = terms.clone().filter(|(term, price)| keep(&term.shape, **price));
            let mut owners: Vec<usize> = kept.filter_map(|(term, _)| term.owner).collect();
            owners.dedup();
            owners
        };
        let effort = effort.share(BLAME_OPERATIONS);
        let mut named = owners(&|shape, price| price > IDLE || matches!(shape, Shape::Null(_)));
        for suspect in named.clone() {
            let rest: Vec<usize> =
                named.iter().copied().filter(|&other| other != suspect).collect();
            if !rest.is_empty() && !effort.is_over() && self.conflicts(&rest, &effort) {
                named = rest;
            }
        }
        if named.is_empty() { owners(&|_, _| true) } else { named }
    }

    fn conflicts(&self, owners: &[usize], effort: &Effort<'_>) -> bool {
        let mut part = self.statement.clone();
        part.terms.retain(|term| term.owner.is_some_and(|owner| owners.contains(&owner)));
        Synthesis::new(&part, self.feeds.freedom).is_ok_and(|mut synthesis| {
            let (mut model, quest) = (synthesis.exact_model(), Quest::Nearest);
            let outcome =
                synthesis.exchange(model.as_mut(), (quest, Anchor::IN_PHASE, ROUNDS), effort);
            outcome.bound > 1.0 + 1e-6
        })
    }
}
