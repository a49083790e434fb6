//! What a start and a whole search return.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::score::Score;

/// The best point of one start.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Start {
    pub index: usize,
    #[serde(serialize_with = "write_floats", deserialize_with = "read_floats")]
    pub point: Vec<f64>,
    /// Infinite when no point had a finite cost.
    #[serde(serialize_with = "write_float", deserialize_with = "read_float")]
    pub cost: f64,
    /// The most by which `point` breaks a constraint.
    #[serde(serialize_with = "write_float", deserialize_with = "read_float")]
    pub violation: f64,
    pub evaluations: u64,
}

impl Start {
    pub fn score(&self) -> Score {
        Score::new(self.cost, self.violation)
    }

    pub fn is_feasible(&self) -> bool {
        self.score().is_feasible()
    }

    pub fn beats(&self, other: &Self) -> bool {
        self.score().beats(other.score())
    }

    /// Whether the two are, as far as their values can tell, the same local optimum.
    pub(super) fn ties(&self, other: &Self) -> bool {
        match (self.is_feasible(), other.is_feasible()) {
            (true, true) => agree(self.cost, other.cost),
            (false, false) => agree(self.violation, other.violation),
            _ => false,
        }
    }
}

/// The tolerance is wider than that of feasibility, because the slack in a constraint moves the
/// cost.
fn agree(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() <= 5e-6 * a.abs().min(b.abs()) + 1e-10
}

/// Why a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stop {
    /// Further starts were unlikely to help.
    Settled,
    /// Every start that was asked for has run.
    AllStarts,
    /// `max_evaluations` was spent.
    Budget,
    /// `stop_at` was reached.
    Target,
    TimeLimit,
    Cancelled,
}

/// The result of a multistart.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MultistartResult {
    /// After an interruption, this may come from a start that was cut short.
    pub best: Start,
    /// The starts that ran to their end, in index order.
    pub starts: Vec<Start>,
    /// The distinct feasible costs, best first, and how many starts reached each.
    pub optima: Vec<(f64, usize)>,
    pub evaluations: u64,
    pub stop: Stop,
}

impl MultistartResult {
    pub(super) fn new(starts: Vec<Start>, cut_short: &[Start], stop: Stop) -> Self {
        let all = || starts.iter().chain(cut_short);
        let best = all().reduce(|best, start| if start.beats(best) { start } else { best });
        let mut costs: Vec<f64> = all().filter(|s| s.is_feasible()).map(|s| s.cost).collect();
        costs.sort_by(f64::total_cmp);
        let mut optima: Vec<(f64, usize)> = Vec::new();
        for cost in costs {
            match optima.last_mut() {
                Some((optimum, hits)) if agree(*optimum, cost) => *hits += 1,
                _ => optima.push((cost, 1)),
            }
        }
        let evaluations = all().fold(0, |sum: u64, start| sum.saturating_add(start.evaluations));
        Self { best: best.cloned().unwrap_or_default(), optima, evaluations, stop, starts }
    }
}

/// JSON has no infinities or NaN, so those are written as text.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum AnyFloat {
    Finite(f64),
    Other(String),
}

impl AnyFloat {
    fn new(value: f64) -> Self {
        if value.is_finite() { Self::Finite(value) } else { Self::Other(value.to_string()) }
    }

    fn value<E: serde::de::Error>(self) -> Result<f64, E> {
        match self {
            Self::Finite(value) => Ok(value),
            Self::Other(text) => text.parse().map_err(E::custom),
        }
    }
}

fn write_float<S: Serializer>(value: &f64, to: S) -> Result<S::Ok, S::Error> {
    AnyFloat::new(*value).serialize(to)
}

fn read_float<'a, D: Deserializer<'a>>(from: D) -> Result<f64, D::Error> {
    AnyFloat::deserialize(from)?.value()
}

fn write_floats<S: Serializer>(values: &[f64], to: S) -> Result<S::Ok, S::Error> {
    to.collect_seq(values.iter().copied().map(AnyFloat::new))
}

fn read_floats<'a, D: Deserializer<'a>>(from: D) -> Result<Vec<f64>, D::Error> {
    Vec::<AnyFloat>::deserialize(from)?.into_iter().map(AnyFloat::value).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn start(cost: f64, violation: f64) -> Start {
        Start { cost, violation, evaluations: 1, ..Start::default() }
    }

    #[test]
    fn a_start_survives_json_even_when_not_finite() {
        let point = vec![0.1 + 0.2, f64::NEG_INFINITY];
        let saved = Start { point, ..start(f64::INFINITY, f64::NAN) };
        let read: Start = serde_json::from_str(&serde_json::to_string(&saved).unwrap()).unwrap();
        assert_eq!((&read.point, read.cost), (&saved.point, saved.cost));
        assert!(read.violation.is_nan());
    }

    #[test]
    fn feasible_beats_cheap_and_finite_beats_nan() {
        assert!(start(9.0, 1e-7).beats(&start(1.0, 1e-3)));
        assert!(start(1.0, 1e-7).beats(&start(2.0, 0.0)));
        assert!(start(9.0, 0.1).beats(&start(1.0, 0.2)));
        assert!(start(9.0, 5.0).beats(&start(f64::NAN, 0.0)));
    }

    #[test]
    fn optima_are_distinct_feasible_and_best_first() {
        let starts =
            vec![start(2.0, 0.0), start(1.0 + 1e-8, 0.0), start(0.0, 1.0), start(1.0, 0.0)];
        assert_eq!(
            MultistartResult::new(starts, &[], Stop::AllStarts).optima,
            [(1.0, 2), (2.0, 1)]
        );
    }
}
