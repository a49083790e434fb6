//! When a multistart has done enough.

use super::outcome::Start;

/// When a multistart ends, if the number of starts is not given. A *hit* is a start that reaches
/// the best value.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StoppingRule {
    /// The most evaluations in one start.
    pub per_start: u64,
    /// Never settle on fewer starts; this should cover the warm ones.
    pub least_starts: usize,
    /// Settle once this many starts have reached the best value, and `least_evaluations` are made.
    pub hits: usize,
    /// Evaluations so cheap that they are worth making in case a rarer optimum is better.
    /// Only a part of them is made while the starts have shown few distinct optima.
    pub least_evaluations: u64,
    /// Past this many evaluations, settle once the later half of them has found nothing better.
    /// At twice as many, settle in any case.
    pub patience: u64,
}

/// A run of starts so long, all with one result, shows that there is no other to find.
const UNANIMOUS_PER_HIT: usize = 4;

/// So many hits leave little room for a rarer optimum, however cheap more starts would be.
const AMPLE_PER_HIT: usize = 20;

/// With this many distinct results, a program counts as highly multimodal.
const MULTIMODAL: usize = 5;

/// The stopping rule's view of the starts so far, which it takes in index order.
#[derive(Default)]
pub(super) struct StartCounts {
    pub evaluations: u64,
    starts: usize,
    best: Option<Start>,
    hits: usize,
    /// The first few distinct results.
    distinct: Vec<Start>,
    /// The evaluations made when the best value was first reached.
    found_at: u64,
}

impl StartCounts {
    pub fn add(&mut self, start: &Start) {
        self.starts += 1;
        self.evaluations = self.evaluations.saturating_add(start.evaluations.max(1));
        if self.distinct.len() < MULTIMODAL && !self.distinct.iter().any(|seen| start.ties(seen)) {
            self.distinct.push(start.clone());
        }
        match &self.best {
            Some(best) if start.ties(best) => self.hits += 1,
            Some(best) if !start.beats(best) => {}
            _ => (self.best, self.hits, self.found_at) = (Some(start.clone()), 1, self.evaluations),
        }
    }

    pub fn is_settled(&self, stopping: &StoppingRule) -> bool {
        let unanimous = self.hits == self.starts && self.hits >= UNANIMOUS_PER_HIT * stopping.hits;
        let least = stopping.least_evaluations / MULTIMODAL as u64 * self.distinct.len() as u64;
        let wanted = if self.evaluations >= least { 1 } else { AMPLE_PER_HIT } * stopping.hits;
        let confirmed = self.hits >= wanted;
        let stalled = self.evaluations >= stopping.patience.max(self.found_at.saturating_mul(2));
        let spent = self.evaluations / 2 >= stopping.patience;
        self.starts >= stopping.least_starts && (unanimous || confirmed || stalled || spent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RULE: StoppingRule = StoppingRule {
        per_start: 10,
        least_starts: 2,
        hits: 3,
        least_evaluations: 0,
        patience: 200,
    };

    fn starts_to_settle(stopping: StoppingRule, cost: impl Fn(usize) -> f64) -> usize {
        let mut counts = StartCounts::default();
        while !counts.is_settled(&stopping) {
            counts.add(&Start { cost: cost(counts.starts), evaluations: 10, ..Start::default() });
        }
        counts.starts
    }

    #[test]
    fn a_better_optimum_restarts_the_count_of_hits() {
        assert_eq!(starts_to_settle(RULE, |i| if i < 2 { 5.0 } else { 4.0 }), 5);
    }

    #[test]
    fn cheap_starts_go_on_the_longer_the_more_they_differ() {
        let stopping = StoppingRule { least_evaluations: 1000, patience: 5000, ..RULE };
        assert_eq!(starts_to_settle(stopping, |_| 1.0), 12);
        assert_eq!(starts_to_settle(stopping, |i| (i % 2) as f64), 40);
        assert_eq!(starts_to_settle(stopping, |i| (i % 9) as f64), 100);
        assert_eq!(starts_to_settle(stopping, |i| if i < 9 { i as f64 } else { 0.0 }), 68);
    }

    #[test]
    fn progress_extends_the_search_to_twice_its_patience() {
        assert_eq!(starts_to_settle(RULE, |i| i as f64), 20);
        assert_eq!(starts_to_settle(RULE, |i| (i as f64 - 14.0).abs()), 30);
        assert_eq!(starts_to_settle(RULE, |i| -(i as f64)), 40);
    }
}
