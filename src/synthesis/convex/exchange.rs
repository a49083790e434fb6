//! Solves on a few directions, adds those at which the pattern breaks a limit, and repeats.
//!
//! Each program is a relaxation, so its dual bounds the optimum; each design is measured at every
//! angle. The two close on one another.

use num_complex::Complex64;

use super::held::Held;
use super::lowering::{Lowered, Lowering, Quest, Round};
use super::model::{Anchor, Model};
use super::spots;
use super::spots::{Spot, Surveyor};
use super::statement::{Shape, Statement, Term};
use super::view::View;
use crate::search::conic::{Effort, Solved};

/// A design is proved when its ratio is within this share of the bound: 0.001 dB.
pub(super) const TOLERANCE: f64 = 1e-4;
/// A ratio below this, -180 dB, is as good as 0.
const NEGLIGIBLE: f64 = 1e-9;
/// The share by which a met constraint may pass its limit, well inside what the verdict allows.
const OVERSHOOT: f64 = 3e-8;
/// A bound must stand with the cap's head this many times larger. By concavity it then falls by at
/// most as many times the cap's price.
const BEYOND_CAP: f64 = 1e3;
/// The finest accuracy that a program can reach.
const FINEST: f64 = 1e-9;
/// Up to this many variables rounds over cuts are cheap, and go on to a tenth of the tolerance.
const FEW: usize = 100;

/// A design, measured at every angle.
#[derive(Clone)]
pub(super) struct Trial {
    pub weights: Vec<Complex64>,
    /// The ratio that is minimised.
    pub ratio: f64,
    /// The largest share by which a constraint passes its limit.
    pub excess: f64,
}

impl Trial {
    pub(super) fn is_feasible(&self) -> bool {
        self.excess <= OVERSHOOT
    }

    pub(super) fn beats(&self, other: &Self) -> bool {
        (self.excess.max(OVERSHOOT), self.ratio) < (other.excess.max(OVERSHOOT), other.ratio)
    }

    pub(super) fn reaches(&self, bound: f64, tolerance: f64) -> bool {
        self.is_feasible() && self.ratio <= (bound * (1.0 + tolerance)).max(NEGLIGIBLE)
    }
}

pub(super) struct Outcome {
    pub best: Option<Trial>,
    /// No design has a lower ratio; 0 if nothing more is known.
    pub bound: f64,
    /// The share that was taken off the bound, for an array that lacks the model's structure.
    pub doubt: f64,
    /// Whether the last cap on the sensitivity kept the ratio from falling further.
    pub capped: bool,
    /// What each term's limit costs.
    pub prices: Vec<f64>,
    /// The last solution, to go on from.
    pub anchor: Anchor,
}

pub(super) struct Exchange<'a, 'b> {
    pub statement: &'a Statement<'a>,
    pub views: &'b mut [View<'a>],
    pub model: &'b mut dyn Model,
    /// Whether the programs lose no design.
    pub convex: bool,
    pub quest: Quest,
    pub rounds: usize,
    /// A feasible design with this ratio will do.
    pub target: f64,
    /// The share by which the elements' fields miss the structure that the model takes them to have.
    pub mismatch: f64,
    pub effort: &'b Effort<'b>,
}

/// What a solved program says, in ratios of fields.
struct Reading {
    ratio: f64,
    /// The least ratio at the spots within the cap, with no margin.
    least: f64,
    /// The same with no cap, if that is proved.
    bound: Option<f64>,
    /// The shares of the cost that the margin and the cap add.
    margin_cost: f64,
    cap_cost: f64,
    /// Whether the program is exact only for designs at the round's trial value.
    needs_trial: bool,
}

struct State {
    round: Round,
    held: Held,
    surveyors: Vec<Surveyor>,
    /// Which of the model's caps is in force.
    stage: usize,
    /// The share by which the last design fell short of its program.
    miss: f64,
    /// The finest accuracy asked of a program. A solution short of the optimum keeps clear of
    /// the limits that do not bind, so it breaks fewer between the spots.
    finest: f64,
    /// The coarsest. It falls when no spot explains a miss, which must then be the program's own.
    coarsest: f64,
    fine_sampling: bool,
    outcome: Outcome,
}

impl Exchange<'_, '_> {
    pub(super) fn run(mut self, anchor: Anchor) -> Outcome {
        let terms = &self.statement.terms;
        // A first trial just past the limits is enough to prove most conflicts.
        let scale = if self.quest == Quest::Best { 0.1 } else { 1.0 + TOLERANCE };
        let (cap, prices) = (self.model.caps()[0], vec![0.0; terms.len()]);
        let mut state = State {
            outcome: Outcome {
                best: None,
                bound: 0.0,
                doubt: 0.0,
                capped: false,
                prices,
                anchor: anchor.clone(),
            },
            round: Round { anchor, point: None, scale, trial: scale, margin: TOLERANCE, cap },
            held: Held::new(self.model.width()),
            surveyors: (0..terms.len()).filter_map(|i| Surveyor::new(self.statement, i)).collect(),
            stage: 0,
            miss: 1.0,
            finest: 0.2 * self.goal(),
            coarsest: 1.0,
            fine_sampling: false,
        };
        for term in terms.iter().take_while(|_| !self.effort.is_over()) {
            if let Shape::Root(power) = term.shape {
                self.views[term.view].prepare(power);
            }
        }
        for spot in spots::first(self.statement, self.views) {
            let term = &terms[spot.term];
            if !self.quest.ignores(term) && !self.effort.is_over() {
                state.held.add(spot, self.model, &self.views[term.view]);
            }
        }
        state.held.lasting = state.held.spots.len();
        if state.held.spots.is_empty() && self.convex {
            (state.miss, state.finest, state.round.margin) = (0.0, FINEST, OVERSHOOT);
        }
        if state.surveyors.len() == terms.len() {
            (0..self.rounds).try_for_each(|_| self.advance(&mut state));
        }
        state.outcome
    }

    /// How near the bound a design must come before the rounds end.
    fn goal(&self) -> f64 {
        TOLERANCE * if self.convex && self.is_cheap() { 0.1 } else { 0.9 }
    }

    fn is_cheap(&self) -> bool {
        let mut stretches = self.statement.terms.iter().flat_map(Term::stretches);
        self.model.width() <= FEW && !stretches.any(|stretch| stretch.region.is_area())
    }

    /// One round; `None` after the last.
    fn advance(&mut self, state: &mut State) -> Option<()> {
        (!self.effort.is_over()).then_some(())?;
        let slack = if self.is_cheap() { 0.01 } else { 0.1 };
        let accuracy = (slack * state.miss).clamp(state.finest, 0.1 * slack).min(state.coarsest);
        let Some((solved, reading)) = self.solve(state, accuracy) else {
            return self.loosen(state);
        };
        let weights = self.model.weights(&solved.point);
        let mut near = Vec::new();
        if state.outcome.best.is_none() && self.effort.is_cancelled() {
            let (ratio, excess) = (f64::INFINITY, f64::INFINITY);
            let usable = weights.iter().all(|weight| weight.is_finite());
            state.outcome.best = usable.then_some(Trial { weights, ratio, excess });
            return None;
        }
        let mut trial = self.measure(state, weights, reading.ratio, &mut near)?;
        let before = state.outcome.best.as_ref().filter(|best| best.is_feasible()).map(|b| b.ratio);
        let settled = |trial: &Trial, goal: f64| {
            let moving = before.is_none_or(|ratio| ratio > trial.ratio * (1.0 + goal));
            trial.reaches(reading.least, goal) && (self.convex || !moving)
        };
        let (goal, target) = (self.goal(), self.target);
        let mut is_settled = settled(&trial, goal);
        let ends = is_settled || trial.reaches(target.max(state.outcome.bound), goal);
        if ends && !std::mem::replace(&mut state.fine_sampling, true) {
            let (coarse, weights) = (trial.ratio, trial.weights.clone());
            // This stands only if the closer measurement is cut short.
            state.outcome.best = Some(trial);
            trial = self.measure(state, weights, reading.ratio, &mut near)?;
            state.outcome.best = None;
            is_settled &= trial.reaches(coarse.max(reading.least), 0.1 * goal)
                || trial.reaches(reading.least, goal);
        }
        let outcome = &mut state.outcome;
        outcome.bound = outcome.bound.max(reading.bound.unwrap_or(0.0));
        if outcome.best.as_ref().is_none_or(|best| trial.beats(best)) {
            outcome.best = Some(trial.clone());
        }
        outcome.anchor = Anchor::Point(solved.point.clone());
        let best = outcome.best.as_ref()?;
        let enough =
            best.reaches(outcome.bound, goal) || (best.is_feasible() && best.ratio <= target);
        (!enough).then_some(())?;
        self.adapt(state, &trial, &reading, solved.point);
        let added = self.hold(state, near);
        let stuck = is_settled || (self.convex && added == 0 && state.miss < TOLERANCE);
        let capped = reading.cap_cost > if stuck { 0.1 * goal / BEYOND_CAP } else { state.miss };
        if capped && self.convex && (accuracy < 1e-7 || reading.cap_cost > 10.0 * accuracy) {
            state.outcome.capped = state.stage == 2;
            return self.raise_cap(state).or((!stuck).then_some(()));
        }
        if is_settled || added == 0 {
            state.finest = (0.1 * accuracy.min(state.finest)).max(FINEST);
        }
        if added == 0 && (self.convex || !trial.is_feasible()) {
            state.coarsest = (0.1 * accuracy).max(FINEST);
        }
        if is_settled {
            state.miss = 0.0;
        }
        (!stuck || (self.convex && accuracy > FINEST)).then_some(())
    }

    fn solve(&mut self, state: &mut State, accuracy: f64) -> Option<(Solved, Reading)> {
        let (statement, quest, round) = (self.statement, self.quest, &state.round);
        let (views, model, effort) = (&*self.views, &*self.model, self.effort);
        let lowering =
            Lowering { statement, views, model, quest, round, mismatch: self.mismatch, effort };
        let (program, lowered) = lowering.lower(&state.held.spots)?;
        let solved = program.minimise(lowered.cost, accuracy, self.effort)?;
        let reading = self.read(&solved, &lowered, round);
        let prices: Vec<f64> = lowered.limits.iter().map(|limit| solved.prices[limit.0]).collect();
        state.outcome.prices.fill(0.0);
        for (&(_, term), price) in lowered.limits.iter().zip(&prices) {
            state.outcome.prices[term] += price;
        }
        state.held.thin(&prices, 2 * self.model.width() + 600);
        Some((solved, reading))
    }

    fn read(&self, solved: &Solved, lowered: &Lowered, round: &Round) -> Reading {
        let ratio =
            |cost: f64| round.scale * cost.max(0.0).powf(1.0 / f64::from(self.model.degree()));
        let (cost, cap) = (solved.point[lowered.cost], solved.prices[lowered.cap]);
        let margin: f64 =
            lowered.tightened.iter().map(|&(i, by)| by.max(0.0) * solved.prices[i]).sum();
        let needs_trial = lowered.linearised || lowered.up_to_trial;
        // The objective's first trial value is a guess, and says nothing of the problem.
        let guessed = round.point.is_none() && self.quest == Quest::Best;
        let sound = |bound: f64| match ratio(bound - margin - BEYOND_CAP * cap) {
            bound if needs_trial && guessed && bound >= round.trial => None,
            bound if lowered.linearised => (bound >= round.trial).then_some(round.trial),
            bound if lowered.up_to_trial => Some(bound.min(round.trial)),
            bound => Some(bound),
        };
        let least = ratio(solved.bound.unwrap_or(cost) - margin);
        Reading {
            ratio: ratio(cost),
            least: if lowered.up_to_trial && self.convex { least.min(round.trial) } else { least },
            needs_trial,
            bound: solved.bound.filter(|_| self.convex && !lowered.overstated).and_then(sound),
            margin_cost: margin / cost.abs().max(1e-3),
            cap_cost: cap / cost.abs().max(1e-3),
        }
    }

    /// Measures a design, and lists the spots near a limit with their levels over it, where the
    /// objective's limit is `allowed`.
    fn measure(
        &mut self,
        state: &mut State,
        weights: Vec<Complex64>,
        allowed: f64,
        near: &mut Vec<(f64, Spot)>,
    ) -> Option<Trial> {
        near.clear();
        weights.iter().all(|weight| weight.is_finite()).then_some(())?;
        let mut trial = Trial { weights, ratio: 0.0, excess: -1.0 };
        for (index, view) in self.views.iter_mut().enumerate() {
            (!self.effort.is_cancelled()).then_some(())?;
            let antenna = view.fed(&trial.weights, state.fine_sampling)?;
            for (term, surveyor) in self.statement.terms.iter().zip(&mut state.surveyors) {
                if term.view != index || self.quest.ignores(term) {
                    continue;
                }
                let first = near.len();
                let ratio = surveyor.measure(antenna, near);
                let ratio = if ratio.is_nan() { f64::INFINITY } else { ratio };
                self.effort.spend(surveyor.operations(antenna));
                if self.quest.aims_at(term) {
                    trial.ratio = trial.ratio.max(ratio);
                    near[first..]
                        .iter_mut()
                        .for_each(|spot| spot.0 /= allowed.max(0.1 * NEGLIGIBLE));
                } else {
                    trial.excess = trial.excess.max(ratio - 1.0);
                }
            }
        }
        Some(trial)
    }

    /// Sets the numbers of the next round from what this one found.
    fn adapt(&self, state: &mut State, trial: &Trial, reading: &Reading, point: Vec<f64>) {
        let (round, goal) = (&mut state.round, self.goal());
        let ratio = trial.ratio.clamp(NEGLIGIBLE, 1e9);
        state.miss = (ratio / reading.ratio.max(NEGLIGIBLE) - 1.0).abs().max(trial.excess);
        if !self.convex || reading.needs_trial {
            state.miss = state.miss.max((round.trial / ratio - 1.0).abs());
        }
        if !self.convex {
            round.anchor = Anchor::Point(point.clone());
        }
        // The margin shrinks only as the rounds near their end, where its price is well known.
        let affordable = (0.4 * goal).max(state.miss) / reading.margin_cost.max(1e-300);
        round.margin = (round.margin * affordable.min(1.0)).max(round.margin.min(1e-9));
        round.scale = reading.ratio.clamp(0.03 * ratio, ratio).max(NEGLIGIBLE);
        // Just below the best, a trial value that no design reaches is itself the bound.
        let best = state.outcome.best.as_ref().filter(|best| best.is_feasible());
        round.trial = best.map_or(ratio, |best| best.ratio.min(ratio)).min(30.0 * round.scale);
        round.trial *= 1.0 - 0.7 * goal;
        round.point = Some(point);
    }

    /// Adds the spots that are nearest to breaking a limit, and returns how many were new.
    fn hold(&self, state: &mut State, mut near: Vec<(f64, Spot)>) -> usize {
        let least =
            1.0 - state.round.margin.clamp(0.0, 0.1 * self.goal()) + 0.01 * state.miss.min(0.1);
        near.retain(|spot| spot.0 > least);
        near.sort_by(|a, b| b.0.total_cmp(&a.0));
        let view = |spot: &Spot| &self.views[self.statement.terms[spot.term].view];
        let new = near.iter().filter(|(_, spot)| state.held.add(*spot, self.model, view(spot)));
        new.take(2 * self.model.width() + 200).count()
    }

    fn raise_cap(&self, state: &mut State) -> Option<()> {
        // A cap that binds may hide better designs further off than the bound allows for.
        let Outcome { best, bound, .. } = &mut state.outcome;
        if !best.as_ref().is_some_and(|best| best.reaches(*bound, TOLERANCE)) {
            *bound = 0.0;
        }
        state.round.cap = *self.model.caps().get(state.stage + 1)?;
        state.stage += 1;
        state.miss = state.miss.max(1e-3);
        Some(())
    }

    /// After a program with no solution, gives the next more room if there is any to give.
    fn loosen(&self, state: &mut State) -> Option<()> {
        (self.convex && state.outcome.best.as_ref().is_none_or(|best| !best.is_feasible()))
            .then_some(())?;
        if state.round.margin > 0.0 {
            state.round.margin = -0.5 * OVERSHOOT;
            return Some(());
        }
        (state.stage, state.round.margin) = (state.stage.max(1), TOLERANCE);
        self.raise_cap(state)
    }
}
