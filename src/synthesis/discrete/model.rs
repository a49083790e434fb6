//! The objective and the constraints as one *energy* that ranks moves.
//!
//! Each metric is followed in place if it can be, and otherwise measured in full. A constraint's
//! weight rises while it is broken and falls while it is met, so that a walk keeps to its edge.

use num_complex::Complex64;

use super::Programs;
use super::board::{Board, Change};
use super::reader::{Builder, Reader};
use crate::array::design::Design;
use crate::error::Result;
use crate::metric::Sense;
use crate::metric::criterion::{ConstraintFunction, Relation};
use crate::model::antenna::Antenna;
use crate::synthesis::setup::{Criteria, Setup};

/// What a constraint's weight is multiplied by in a step where it is broken, and where it is met.
const SMOOTH_WEIGHTING: [f64; 2] = [1.1, 0.95];
/// The same for a limit on a level. One move can break that by a long way, and a weight that
/// kept it always met would leave the objective no say.
const LEVEL_WEIGHTING: [f64; 2] = [1.007, 0.5];
/// The time of a step over that of its arithmetic alone, with every core busy.
const OVERHEAD: f64 = 2.8;
/// How fast the level that thresholds follow forgets a low value, in one step.
const FORGETTING: f64 = 1.0001;

/// What the model makes of a design.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Score {
    pub energy: f64,
    /// The search's cost, but on the model's samples.
    pub cost: f64,
    /// The most by which a limit is passed, relative to it.
    pub violation: f64,
}

/// The moves on offer in one step, in rows as wide as the board.
#[derive(Default)]
pub(super) struct Moves {
    pub changes: Vec<Change>,
    /// The real and the imaginary part of each one's change of factor.
    pub deltas: [Vec<f32>; 2],
    /// 0 for a move that may be made, and infinity for the rest.
    pub barred: Vec<f32>,
}

/// The objective or one constraint.
#[derive(Clone)]
struct Term {
    reader: Reader,
    /// Which condition it is; `None` for the objective.
    condition: Option<usize>,
    sense: Sense,
    two_sided: bool,
    /// The limit on the metric's ruler; 0 for the objective.
    limit: f64,
    /// The difference of marks that counts as 1.
    unit: f64,
    weight: f64,
    /// The level above which peaks count, and the least recent level.
    threshold: f64,
    low: f64,
    /// The mark now, and after each single move.
    mark: f64,
    marks: Vec<f32>,
}

impl Term {
    #[inline(always)]
    fn excess(&self, mark: f64) -> f64 {
        let excess = self.sense.sign() * (mark - self.limit) / self.unit;
        match self.condition {
            Some(_) if self.two_sided => excess.abs(),
            Some(_) if excess < 0.0 => 0.0,
            _ => excess,
        }
    }

    /// The term's energy before its weight, and its mark, after `changes`.
    fn read(&mut self, changes: &[Change], bench: &mut Bench) -> (f64, f64) {
        if !self.reader.peaks.is_empty() {
            let each = self.reader.peaks.iter_mut().map(|part| part.read(changes, self.threshold));
            let (sum, level) = each.fold((0.0, 0.0), |all, one| (all.0 + one.0, one.1.max(all.1)));
            return (sum.sqrt(), level);
        }
        let mark = match self.reader.is_empty() {
            true => bench.mark(self.condition),
            false => {
                self.sense.worst(self.reader.gauges.iter_mut().map(|gauge| gauge.read(changes)))
            }
        };
        (self.excess(mark), mark)
    }
}

/// Measures designs in full.
#[derive(Clone)]
struct Bench {
    criteria: Criteria,
    antenna: Antenna,
    design: Design,
    point: Vec<f64>,
    solved: bool,
}

impl Bench {
    fn visit(&mut self, board: &Board, point: &[f64], changes: &[Change]) {
        self.point.copy_from_slice(point);
        changes.iter().for_each(|change| self.point[change.variable] = change.setting);
        board.space.place(&self.point, &mut self.design);
        self.solved =
            self.design.is_sized_like(self.antenna.design()) && self.antenna.set(&self.design);
    }

    fn mark(&mut self, condition: Option<usize>) -> f64 {
        let Criteria { objective, conditions } = &mut self.criteria;
        let metric = match (condition.map(|index| &mut conditions[index]), objective) {
            _ if !self.solved => return f64::NAN,
            (Some(ConstraintFunction::Limit(limit)), _) => &mut limit.metric,
            (Some(null), _) => return null.standing(&mut self.antenna).violation,
            (None, Some(objective)) => &mut objective.metric,
            (None, None) => return 0.0,
        };
        metric.value_scale().mark(metric.value(&mut self.antenna))
    }
}

#[derive(Clone)]
pub(super) struct Model {
    terms: Vec<Term>,
    bench: Bench,
    /// The nominal time to measure in full those metrics that need it.
    pub full_ns: f64,
    /// A threshold over its limit, or for the objective over the least recent level.
    pub depth: f64,
    /// The share by which limits on levels are tightened, for what lies between the samples.
    margin: f64,
    sums: Vec<f32>,
    marks: Vec<f64>,
}

impl Model {
    /// For designs whose continuous variables are those of `point`.
    pub fn new(setup: &Setup, board: &Board, programs: &Programs, point: &[f64]) -> Result<Self> {
        let criteria = setup.search_criteria()?;
        let mut builder = Builder::new(setup, board, point);
        let term = |reader: Reader, condition: Option<usize>, sense: Sense, limit: f64| Term {
            reader,
            condition,
            sense,
            two_sided: false,
            limit,
            unit: if limit == 0.0 { 1.0 } else { limit.abs() },
            weight: 1.0,
            threshold: 1.0,
            low: f64::INFINITY,
            mark: 0.0,
            marks: Vec::new(),
        };
        let mut terms = Vec::from_iter(criteria.objective.iter().map(|objective| {
            term(
                builder.reader(objective.spec.as_ref(), objective.sense, true),
                None,
                objective.sense,
                0.0,
            )
        }));
        for (index, condition) in criteria.conditions.iter().enumerate() {
            terms.push(match condition {
                ConstraintFunction::Null(_) => {
                    term(Reader::default(), Some(index), Sense::Minimize, 0.0)
                }
                ConstraintFunction::Limit(limit) => {
                    let (sense, two_sided) =
                        (limit.relation.sense(), limit.relation == Relation::EqualTo);
                    let reader = builder.reader(limit.spec.as_ref(), sense, !two_sided);
                    let mark = limit.metric.value_scale().mark(limit.limit);
                    Term { two_sided, ..term(reader, Some(index), sense, mark) }
                }
            });
        }
        let mut bench = Bench {
            criteria,
            antenna: setup.array.antenna(setup.has_fixed_positions()),
            design: setup.start(),
            point: point.to_vec(),
            solved: false,
        };
        bench.visit(board, point, &[]);
        let in_full = terms.iter().any(|term| term.reader.is_empty());
        let full_ns = if in_full { programs.evaluation_ns() } else { 0.0 };
        Ok(Self {
            terms,
            bench,
            full_ns,
            depth: 1.0,
            margin: 0.0,
            sums: Vec::new(),
            marks: Vec::new(),
        })
    }

    pub fn is_incremental(&self) -> bool {
        self.full_ns == 0.0
    }

    /// The nominal time of a step that screens `moves` alone and after each of `bases`, and then
    /// reads `finalists`, less any full evaluations.
    pub fn step_ns(&self, moves: f64, bases: f64, finalists: f64) -> f64 {
        let term_ns = |term: &Term| {
            let peaks = term.reader.peaks.iter().map(|peaks| {
                let table = &peaks.field.table;
                let rows = (peaks.watched * table.planes) as f64;
                rows * moves * (0.08 * bases + 0.2 * table.parts as f64)
                    + (finalists + 5.0) * peaks.field.trial_ns()
            });
            let reads = finalists + moves;
            let gauges = term.reader.gauges.iter().map(|gauge| reads * gauge.read_ns());
            peaks.chain(gauges).sum::<f64>() + 0.5 * moves * bases
        };
        OVERHEAD * (self.terms.iter().map(term_ns).sum::<f64>() + moves * (15.0 + bases) + 1000.0)
    }

    /// Takes on the design with these factors.
    pub fn reset(&mut self, factors: &[Complex64]) {
        for Term { reader, .. } in &mut self.terms {
            reader.peaks.iter_mut().for_each(|peaks| peaks.field.reset(factors));
            reader.gauges.iter_mut().for_each(|gauge| gauge.reset(factors));
        }
    }

    pub fn apply(&mut self, change: &Change) {
        for Term { reader, .. } in &mut self.terms {
            reader.peaks.iter_mut().for_each(|peaks| peaks.field.apply(change));
            reader.gauges.iter_mut().for_each(|gauge| gauge.apply(change));
        }
    }

    /// Learns whether a design that met the limits on the samples met them at every angle.
    pub fn learn(&mut self, met: bool) {
        self.margin = (self.margin + if met { -0.002 } else { 0.002 }).clamp(0.0, 0.2);
    }

    /// Adapts the thresholds and weights to the design at `point`, and prepares to screen `moves`.
    pub fn prepare(&mut self, board: &Board, point: &[f64], moves: &Moves) {
        let in_full = !self.is_incremental();
        if in_full {
            self.bench.visit(board, point, &[]);
        }
        for term in &mut self.terms {
            term.mark = term.read(&[], &mut self.bench).1;
            term.marks.resize(moves.changes.len(), 0.0);
            if term.condition.is_none() {
                term.low = term.mark.abs().min(term.low * FORGETTING).clamp(1e-9, 1e30);
                (term.threshold, term.unit) = (self.depth * term.low.min(1e3), term.low);
            } else {
                term.threshold = self.depth * term.limit;
                let (margin, weighting) = match term.reader.peaks.is_empty() {
                    true => (0.0, SMOOTH_WEIGHTING),
                    false => (self.margin, LEVEL_WEIGHTING),
                };
                let met = term.excess(term.mark / (1.0 - margin)) <= 0.0;
                term.weight = (term.weight * weighting[usize::from(met)]).clamp(1e-3, 1e6);
            }
            let peaks = term.reader.peaks.iter_mut();
            peaks.for_each(|peaks| peaks.watch(&moves.deltas, term.threshold));
        }
        if self.terms.iter().all(|term| !term.reader.peaks.is_empty()) {
            return;
        }
        for index in (0..moves.changes.len()).filter(|&index| moves.barred[index] == 0.0) {
            let change = &moves.changes[index..=index];
            if in_full {
                self.bench.visit(board, point, change);
            }
            for term in self.terms.iter_mut().filter(|term| term.reader.peaks.is_empty()) {
                term.marks[index] = (term.read(change, &mut self.bench).1 - term.mark) as f32;
            }
        }
    }

    /// Adds to the finite `energies` an estimate for each move, made after the move `base`.
    pub fn screen(&mut self, moves: &Moves, base: Option<usize>, energies: &mut [f32]) {
        for term in &mut self.terms {
            let weight = term.weight as f32;
            if !term.reader.peaks.is_empty() {
                self.sums.clear();
                self.sums.resize(energies.len(), 0.0);
                term.reader.peaks.iter_mut().for_each(|peaks| peaks.screen(base, &mut self.sums));
                for (energy, sum) in energies.iter_mut().zip(&self.sums) {
                    *energy += weight * sum.sqrt();
                }
            } else if let (Some(base), [gauge]) = (base, &term.reader.gauges[..])
                && gauge.read_pairs(&moves.changes[base], &moves.changes, &mut self.marks)
            {
                for (energy, &mark) in energies.iter_mut().zip(&self.marks) {
                    *energy += weight * term.excess(mark) as f32;
                }
            } else {
                let mark = term.mark + base.map_or(0.0, |base| f64::from(term.marks[base]));
                for (energy, &shift) in energies.iter_mut().zip(&term.marks) {
                    *energy += weight * term.excess(mark + f64::from(shift)) as f32;
                }
            }
        }
    }

    /// The design that `changes` would make of the one at `point`, on all the samples.
    pub fn read(&mut self, board: &Board, point: &[f64], changes: &[Change]) -> Score {
        if !self.is_incremental() {
            self.bench.visit(board, point, changes);
        }
        let mut score = Score::default();
        for term in &mut self.terms {
            let (energy, mark) = term.read(changes, &mut self.bench);
            score.energy += term.weight * energy;
            if term.condition.is_none() {
                score.cost = term.sense.sign() * mark;
            } else {
                let margin = if term.reader.peaks.is_empty() { 0.0 } else { self.margin };
                score.violation = score.violation.max(term.excess(mark / (1.0 - margin)));
            }
        }
        score
    }
}
