//! A metric put to use: as the cost of a search, or as one of its constraints.

use num_complex::Complex64;

use super::build::{Context, build};
use super::{Metric, Piece, Ruler, Sampling, Worse, decibels};
use crate::array::direction::{Vector, direction};
use crate::error::Result;
use crate::kernel::jacobian::{Rates, Slopes};
use crate::kernel::vector::scale;
use crate::model::antenna::Antenna;
use crate::search::program::{FEASIBLE, Relation};
use crate::spec::goals::{Constraint, Goal, MetricSpec};

/// The objective. Its cost is its mark, turned so that lower is better.
#[derive(Clone)]
pub(crate) struct Aim {
    pub metric: Box<dyn Metric>,
    pub worse: Worse,
    /// What the problem file says; `None` for a user's own objective.
    pub spec: Option<MetricSpec>,
}

impl Aim {
    pub(crate) fn new(goal: &Goal, context: &Context<'_>) -> Result<Self> {
        let (spec, worse) = match goal {
            Goal::Minimize(spec) => (spec, Worse::Higher),
            Goal::Maximize(spec) => (spec, Worse::Lower),
        };
        Ok(Self {
            metric: build(spec, &Context { worse, ..*context })?,
            worse,
            spec: Some(spec.clone()),
        })
    }

    pub(crate) fn cost_of(&self, value: f64) -> f64 {
        self.worse.sign() * self.metric.ruler().mark(value)
    }

    pub(crate) fn value_of(&self, cost: f64) -> f64 {
        self.metric.ruler().value(self.worse.sign() * cost)
    }

    pub(crate) fn cost(&mut self, antenna: &mut Antenna) -> f64 {
        let value = self.metric.value(antenna);
        self.cost_of(value)
    }

    /// The residuals and `p`, if the cost is their norm. If not, replaces `out` with its pieces.
    pub(crate) fn read(
        &mut self,
        antenna: &mut Antenna,
        sampling: Sampling,
        out: &mut Vec<Piece>,
    ) -> Option<(&[f64], f64)> {
        if let Some(p) = self.exponent() {
            return Some((self.metric.residuals(antenna), p));
        }
        out.clear();
        self.metric.pieces(antenna, self.worse, sampling, out);
        out.iter_mut().for_each(|piece| piece.mark *= self.worse.sign());
        None
    }

    fn exponent(&self) -> Option<f64> {
        self.metric.exponent().filter(|_| self.worse == Worse::Higher)
    }

    /// Writes the slopes of its `count` residuals or pieces, if it has them in closed form.
    pub(crate) fn slopes(
        &mut self,
        antenna: &mut Antenna,
        rates: &Rates,
        count: usize,
        mut out: Slopes<'_>,
    ) -> bool {
        if self.exponent().is_some() {
            self.metric.residual_slopes(antenna, rates, out);
            return true;
        }
        let known = self.metric.slopes(antenna, self.worse, rates, out.after(0));
        if self.worse == Worse::Lower {
            out.columns(count).for_each(|column| scale(column, -1.0));
        }
        known
    }
}

/// How a metric must stand to its limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Demand {
    AtMost,
    AtLeast,
    EqualTo,
}

impl Demand {
    pub(crate) fn worse(self) -> Worse {
        if self == Self::AtLeast { Worse::Lower } else { Worse::Higher }
    }
}

/// A limit on a metric.
#[derive(Clone)]
pub(crate) struct Limit {
    pub metric: Box<dyn Metric>,
    pub demand: Demand,
    pub limit: f64,
    /// What the problem file says; `None` for a user's own objective or a geometric limit.
    pub spec: Option<MetricSpec>,
    limit_mark: f64,
    /// Turns a difference of marks into a relative one that is positive on the wrong side.
    factor: f64,
}

impl Limit {
    pub(crate) fn new(
        metric: Box<dyn Metric>,
        demand: Demand,
        limit: f64,
        spec: Option<MetricSpec>,
    ) -> Self {
        let ruler = metric.ruler();
        let limit_mark = ruler.mark(limit);
        let unit = match ruler {
            Ruler::Plain if limit == 0.0 => 1.0,
            Ruler::Logarithm => 1.0,
            Ruler::Reflection => 2.0 * limit / (limit + 1.0).powi(2),
            // A millionth of the limit both as a ratio of powers and, from 1 dB up, in dB.
            Ruler::Field | Ruler::Suppression => {
                limit_mark.abs() * (limit.abs().max(1.0) / 8.7).min(0.5)
            }
            Ruler::Plain => limit.abs(),
        };
        Self { metric, demand, limit, spec, limit_mark, factor: demand.worse().sign() / unit }
    }

    fn excess_of(&self, mark: f64) -> f64 {
        (mark - self.limit_mark) * self.factor
    }
}

/// Something that must hold.
#[derive(Clone)]
pub(crate) enum Condition {
    Limit(Box<Limit>),
    Null(Vector),
}

/// How a design stands to a condition.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Standing {
    /// The metric's value; for a null, its level in dB.
    pub value: f64,
    /// The relative amount by which the condition is broken; at most 0 if it is not.
    pub violation: f64,
}

impl Standing {
    pub(crate) fn is_met(self) -> bool {
        self.violation <= FEASIBLE
    }
}

impl Condition {
    pub(crate) fn new(constraint: &Constraint, context: &Context<'_>) -> Result<Self> {
        let (spec, demand, limit) = match *constraint {
            Constraint::AtMost(ref spec, limit) => (spec, Demand::AtMost, limit),
            Constraint::AtLeast(ref spec, limit) => (spec, Demand::AtLeast, limit),
            Constraint::EqualTo(ref spec, limit) => (spec, Demand::EqualTo, limit),
            Constraint::Null { theta, phi } => return Ok(Self::Null(direction(theta, phi))),
        };
        let metric = build(spec, &Context { worse: demand.worse(), ..*context })?;
        Ok(Self::Limit(Box::new(Limit::new(metric, demand, limit, Some(spec.clone())))))
    }

    /// One for each value that [`Self::excess`] writes.
    pub(crate) fn relations(&self) -> &'static [Relation] {
        match self {
            Self::Null(_) => &[Relation::Equal; 2],
            Self::Limit(limit) if limit.demand == Demand::EqualTo => &[Relation::Equal],
            Self::Limit(_) => &[Relation::AtMost],
        }
    }

    pub(crate) fn excess(&mut self, antenna: &mut Antenna, out: &mut [f64]) {
        match self {
            Self::Null(toward) => out.copy_from_slice(&leakage(antenna, *toward)),
            Self::Limit(limit) => {
                let value = limit.metric.value(antenna);
                out[0] = limit.excess_of(limit.metric.ruler().mark(value));
            }
        }
    }

    pub(crate) fn standing(&mut self, antenna: &mut Antenna) -> Standing {
        match self {
            Self::Null(toward) => {
                let [re, im] = leakage(antenna, *toward);
                let level = antenna.field_at(*toward)[0] / antenna.field_on_beam();
                Standing {
                    value: decibels(level.norm_sqr()),
                    violation: Worse::Higher.of([re.abs(), im.abs()]),
                }
            }
            Self::Limit(limit) => {
                let value = limit.metric.value(antenna);
                let excess = limit.excess_of(limit.metric.ruler().mark(value));
                Standing {
                    value,
                    violation: if limit.demand == Demand::EqualTo { excess.abs() } else { excess },
                }
            }
        }
    }

    /// Replaces `out` with the pieces of the excess.
    pub(crate) fn pieces(
        &mut self,
        antenna: &mut Antenna,
        sampling: Sampling,
        out: &mut Vec<Piece>,
    ) {
        out.clear();
        match self {
            Self::Limit(limit) if limit.demand != Demand::EqualTo => {
                limit.metric.pieces(antenna, limit.demand.worse(), sampling, out);
                out.iter_mut().for_each(|piece| piece.mark = limit.excess_of(piece.mark));
            }
            _ => {
                let excess = &mut [0.0; 2][..self.relations().len()];
                self.excess(antenna, excess);
                out.extend(excess.iter().enumerate().map(|(i, &mark)| Piece::numbered(i, mark)));
            }
        }
    }

    /// Writes the slopes of its `count` pieces, if it has them in closed form.
    pub(crate) fn slopes(
        &mut self,
        antenna: &mut Antenna,
        rates: &Rates,
        count: usize,
        mut out: Slopes<'_>,
    ) -> bool {
        match self {
            Self::Limit(limit) if limit.demand == Demand::EqualTo => false,
            Self::Limit(limit) => {
                let known = limit.metric.slopes(antenna, limit.demand.worse(), rates, out.after(0));
                out.columns(count).for_each(|column| scale(column, limit.factor));
                known
            }
            Self::Null(toward) => {
                let on_beam = antenna.field_on_beam();
                let [own, beam] = [*toward, antenna.design().beam].map(|u| {
                    let mut slopes = Vec::new();
                    antenna.field_slopes(u, on_beam, rates, &mut slopes);
                    slopes
                });
                let leak = antenna.field_at(*toward)[0] / on_beam;
                for ((column, own), beam) in out.columns(count).zip(own).zip(beam) {
                    column.copy_from_slice(&parts(own - leak * beam));
                }
                true
            }
        }
    }
}

/// The field toward a null over that on the beam.
fn leakage(antenna: &Antenna, toward: Vector) -> [f64; 2] {
    parts(antenna.field_at(toward)[0] / antenna.field_on_beam())
}

/// A symmetric array's imaginary part is rounding alone, which would mislead a search.
fn parts(Complex64 { re, im }: Complex64) -> [f64; 2] {
    [re, if im.abs() < 1e-13 { 0.0 } else { im }]
}
