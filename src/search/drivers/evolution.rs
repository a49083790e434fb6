//! Differential evolution (Storn and Price 1997) in the form of L-SHADE (Tanabe and Fukunaga
//! 2014): it learns its two rates from its successes, and shrinks its population as it goes.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Cost;
use crate::kernel::vector::{distance, normal};
use crate::search::executor::execute;

/// The pairs of rates remembered.
const MEMORY: usize = 6;
const FEWEST_MEMBERS: usize = 6;
const MOST_MEMBERS: usize = 1000;
/// The share of the population from which a leader is drawn.
const ELITE: f64 = 0.15;
/// The first population fills a cube of this many steps on each side of the start.
const SPREAD: f64 = 3.0;

pub(super) fn minimize(cost: &mut Cost<'_>, start: &[f64], step: f64, seed: u64) {
    let affordable = usize::try_from(cost.remaining() / 150).unwrap_or(usize::MAX);
    let size = (10 * start.len() + 10).min(affordable).clamp(FEWEST_MEMBERS, MOST_MEMBERS);
    let mut population = Population::new(cost, start, step, size, seed);
    execute(&mut || population.iterate(cost));
}

#[derive(Clone)]
struct Member {
    free: Vec<f64>,
    value: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct ControlParameters {
    /// `F`, the factor on differences.
    mutation: f64,
    /// `CR`, the chance that a coordinate changes.
    crossover: f64,
}

struct Population {
    rng: ChaCha8Rng,
    /// Best first at the start of each generation.
    members: Vec<Member>,
    /// Members that were replaced, which widen the choice of differences.
    archive: Vec<Vec<f64>>,
    memory: [ControlParameters; MEMORY],
    oldest_memory: usize,
    /// This generation's successful rates, and the gain from each.
    successes: Vec<(ControlParameters, f64)>,
    trial: Vec<f64>,
    first_size: usize,
    evaluations: u64,
}

impl Population {
    fn new(cost: &mut Cost<'_>, start: &[f64], step: f64, size: usize, seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let evaluations = cost.remaining();
        let member = |index| {
            let half_width = if index == 0 { 0.0 } else { SPREAD * step };
            let free: Vec<f64> =
                start.iter().map(|x| x + half_width * rng.random_range(-1.0..1.0)).collect();
            Member { value: cost.evaluate(&free), free }
        };
        let members: Vec<Member> = (0..size).map(member).collect();
        Self {
            rng,
            archive: members.iter().map(|member| member.free.clone()).collect(),
            members,
            memory: [ControlParameters { mutation: 0.5, crossover: 0.8 }; MEMORY],
            oldest_memory: 0,
            successes: Vec::with_capacity(size),
            trial: start.to_vec(),
            first_size: size,
            evaluations,
        }
    }

    fn iterate(&mut self, cost: &mut Cost<'_>) -> bool {
        self.reduce(cost.remaining());
        let (best, worst) = (&self.members[0], &self.members[self.members.len() - 1]);
        let is_near = |member: &Member| distance(&member.free, &best.free) <= cost.tolerance();
        let is_flat = worst.value - best.value <= 1e-3 * cost.tolerance() * best.value.abs();
        if best.value.is_finite() && (is_flat || self.members.iter().all(is_near)) {
            return false;
        }
        for index in 0..self.members.len() {
            let rates = self.draw_rates();
            self.mutate_and_cross(index, rates);
            let value = cost.evaluate(&self.trial);
            self.select(index, rates, value);
        }
        self.learn();
        !cost.should_stop()
    }

    /// Sorts the members, and drops the worst in proportion to the evaluations spent.
    fn reduce(&mut self, remaining: u64) {
        self.members.sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
        let left = remaining as f64 / self.evaluations.max(1) as f64;
        let size =
            FEWEST_MEMBERS + ((self.first_size - FEWEST_MEMBERS) as f64 * left).round() as usize;
        self.members.truncate(size);
        self.archive.truncate(size);
    }

    fn draw_rates(&mut self) -> ControlParameters {
        let centre = self.memory[self.rng.random_range(0..MEMORY)];
        let crossover = (centre.crossover + 0.1 * normal(&mut self.rng)).clamp(0.0, 1.0);
        loop {
            // The ratio of two normal deviates has Cauchy's distribution.
            let mutation = centre.mutation + 0.1 * normal(&mut self.rng) / normal(&mut self.rng);
            if mutation > 0.0 {
                return ControlParameters { mutation: mutation.min(1.0), crossover };
            }
        }
    }

    /// Crosses a member `x` with `x + F (leader - x) + F (a - b)`, into `trial`.
    fn mutate_and_cross(&mut self, index: usize, rates: ControlParameters) {
        let (size, rng) = (self.members.len(), &mut self.rng);
        let elite = ((ELITE * size as f64) as usize).max(2);
        let leader = &self.members[rng.random_range(0..elite)].free;
        let other = (index + rng.random_range(1..size)) % size;
        let third = (other + rng.random_range(1..2 * size)) % (2 * size);
        let from = self.members.get(third).map_or_else(|| &self.archive[third - size], |m| &m.free);
        let (own, to) = (&self.members[index].free, &self.members[other].free);
        let forced = rng.random_range(0..own.len());
        for (i, trial) in self.trial.iter_mut().enumerate() {
            let changes = i == forced || rng.random::<f64>() < rates.crossover;
            let factor = if changes { rates.mutation } else { 0.0 };
            *trial = own[i] + factor * (leader[i] - own[i] + to[i] - from[i]);
        }
    }

    /// Lets `trial` replace its parent unless it is worse.
    fn select(&mut self, index: usize, rates: ControlParameters, value: f64) {
        let member = &mut self.members[index];
        if value > member.value {
            return;
        }
        let gain = member.value - value;
        if gain.is_normal() {
            self.successes.push((rates, gain));
            let slot = self.rng.random_range(0..self.archive.len());
            self.archive[slot].copy_from_slice(&member.free);
        }
        std::mem::swap(&mut member.free, &mut self.trial);
        member.value = value;
    }

    /// Remembers the Lehmer means of the successful rates, weighted by their gains.
    fn learn(&mut self) {
        let mean = |rate: fn(&ControlParameters) -> f64| {
            let moment =
                |k| self.successes.iter().map(|(r, gain)| gain * rate(r).powi(k)).sum::<f64>();
            moment(2) / moment(1)
        };
        let rates =
            ControlParameters { mutation: mean(|r| r.mutation), crossover: mean(|r| r.crossover) };
        if rates.mutation.is_finite() && rates.crossover.is_finite() {
            self.memory[self.oldest_memory] = rates;
            self.oldest_memory = (self.oldest_memory + 1) % MEMORY;
        }
        self.successes.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::testing::with_cost;

    const RATES: ControlParameters = ControlParameters { mutation: 0.5, crossover: 0.5 };

    fn population() -> Population {
        with_cost(5, |x| x[0], |cost| Population::new(cost, &[0.0; 5], 1.0, 26, 3))
    }

    #[test]
    fn crossover_changes_from_one_coordinate_to_all() {
        let mut population = population();
        for (crossover, expected) in [(0.0, 1), (1.0, 5)] {
            population.mutate_and_cross(9, ControlParameters { crossover, ..RATES });
            let pairs = population.trial.iter().zip(&population.members[9].free);
            assert_eq!(pairs.filter(|(a, b)| a != b).count(), expected);
        }
    }

    #[test]
    fn only_a_better_trial_replaces_its_parent_which_is_archived() {
        let mut population = population();
        let parent = population.members[1].clone();
        population.archive.iter_mut().for_each(|free| free.fill(0.0));
        population.trial.fill(7.0);
        population.select(1, RATES, parent.value + 1.0);
        assert_eq!(population.members[1].free, parent.free);
        population.select(1, RATES, parent.value - 1.0);
        assert_eq!(population.members[1].free, [7.0; 5]);
        assert!(population.archive.contains(&parent.free));
    }

    #[test]
    fn the_memory_takes_the_weighted_lehmer_mean() {
        let mut population = population();
        population.successes =
            vec![(RATES, 2.0), (ControlParameters { mutation: 1.0, ..RATES }, 1.0)];
        population.learn();
        assert_eq!(population.memory[0], ControlParameters { mutation: 0.75, crossover: 0.5 });
    }

    #[test]
    fn the_population_shrinks_in_step_with_the_budget() {
        let mut population = population();
        population.reduce(population.evaluations / 2);
        assert_eq!(population.members.len(), 16);
        assert!(population.members.is_sorted_by_key(|member| member.value));
    }
}
