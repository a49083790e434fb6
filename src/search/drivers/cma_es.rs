//! The covariance matrix adaptation evolution strategy (Hansen and Ostermeier 2001), with the
//! negative weights and the parameters of Hansen's tutorial (2016).

use nalgebra::DMatrix;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::Cost;
use crate::kernel::linalg::cholesky;
use crate::kernel::vector::{add_scaled, dot, norm, normal, scale};
use crate::search::executor::execute;

pub(super) fn minimize(cost: &mut Cost<'_>, start: &[f64], step: f64, seed: u64) {
    cost.evaluate(start);
    let size = 4 + (3.0 * (start.len() as f64).ln()) as usize;
    let mut distribution = Distribution::new(start, step, size, seed);
    execute(&mut || distribution.iterate(cost));
}

/// The recombination weights and the learning rates.
struct LearningRates {
    /// By rank. Those of the better half are positive and sum to 1.
    weights: Vec<f64>,
    /// The effective number of parents, `μ_eff`.
    parents: f64,
    step_path: f64,
    step_damping: f64,
    covariance_path: f64,
    rank_one: f64,
    rank_mu: f64,
}

impl LearningRates {
    fn new(n: f64, size: usize) -> Self {
        let middle = (size as f64 + 1.0) / 2.0;
        let mut weights: Vec<f64> = (1..=size).map(|rank| (middle / rank as f64).ln()).collect();
        let (better, worse) = weights.split_at_mut(size / 2);
        let sum = |weights: &[f64]| weights.iter().sum::<f64>();
        let effective = |weights: &[f64]| sum(weights).powi(2) / dot(weights, weights);
        let parents = effective(better);
        let rank_one = 2.0 / ((n + 1.3).powi(2) + parents);
        let rank_mu = 2.0 * (parents - 1.75 + parents.recip()) / ((n + 2.0).powi(2) + parents);
        let rank_mu = rank_mu.min(1.0 - rank_one);
        let negative_total = (1.0 + rank_one / rank_mu)
            .min(1.0 + 2.0 * effective(worse) / (parents + 2.0))
            .min((1.0 - rank_one - rank_mu) / (n * rank_mu));
        scale(better, sum(better).recip());
        scale(worse, -negative_total / sum(worse));
        let step_path = (parents + 2.0) / (n + parents + 5.0);
        let step_damping =
            1.0 + 2.0 * (((parents - 1.0) / (n + 1.0)).sqrt() - 1.0).max(0.0) + step_path;
        let covariance_path = (4.0 + parents / n) / (n + 4.0 + 2.0 * parents / n);
        Self { weights, parents, step_path, step_damping, covariance_path, rank_one, rank_mu }
    }
}

struct Offspring {
    /// A standard normal vector, and its image under the covariance's factor.
    white: Vec<f64>,
    shaped: Vec<f64>,
    value: f64,
}

/// The normal distribution that candidates are drawn from.
///
/// The covariance's Cholesky factor takes the place of its symmetric root, which saves the
/// eigendecomposition (Krause, Arbonès and Igel 2016).
struct Distribution {
    rates: LearningRates,
    rng: ChaCha8Rng,
    mean: Vec<f64>,
    step: f64,
    covariance: DMatrix<f64>,
    factor: DMatrix<f64>,
    step_path: Vec<f64>,
    covariance_path: Vec<f64>,
    offspring: Vec<Offspring>,
    trial: Vec<f64>,
    generation: usize,
    /// Successive generations whose costs all but agreed.
    flat: usize,
}

impl Distribution {
    fn new(start: &[f64], step: f64, size: usize, seed: u64) -> Self {
        let n = start.len();
        let zeros = || vec![0.0; n];
        let blank = |_| Offspring { white: zeros(), shaped: zeros(), value: 0.0 };
        Self {
            rates: LearningRates::new(n as f64, size),
            rng: ChaCha8Rng::seed_from_u64(seed),
            mean: start.to_vec(),
            step,
            covariance: DMatrix::identity(n, n),
            factor: DMatrix::identity(n, n),
            step_path: zeros(),
            covariance_path: zeros(),
            offspring: (0..size).map(blank).collect(),
            trial: zeros(),
            generation: 0,
            flat: 0,
        }
    }

    fn iterate(&mut self, cost: &mut Cost<'_>) -> bool {
        self.sample(cost);
        if cost.should_stop() {
            return false;
        }
        self.generation += 1;
        let is_steady = self.move_mean();
        self.adapt_covariance(is_steady);
        let (best, median) =
            (self.offspring[0].value, self.offspring[self.offspring.len() / 2].value);
        let is_flat = median == best || median - best <= 1e-3 * cost.tolerance() * best.abs();
        self.flat = if is_flat { self.flat + 1 } else { 0 };
        let widest = (0..self.mean.len()).map(|i| self.covariance[(i, i)]).fold(0.0, f64::max);
        let spread = self.step * widest.sqrt();
        self.refactor(cost) && self.flat < 10 && (cost.tolerance()..1e4).contains(&spread)
    }

    /// Draws and evaluates a generation, and sorts it best first.
    fn sample(&mut self, cost: &mut Cost<'_>) {
        let n = self.mean.len();
        for child in &mut self.offspring {
            if cost.should_stop() {
                return;
            }
            child.shaped.fill(0.0);
            for (j, column) in self.factor.as_slice().chunks_exact(n).enumerate() {
                child.white[j] = normal(&mut self.rng);
                add_scaled(&mut child.shaped[j..], child.white[j], &column[j..]);
            }
            self.trial.copy_from_slice(&self.mean);
            add_scaled(&mut self.trial, self.step, &child.shaped);
            child.value = cost.evaluate(&self.trial);
        }
        self.offspring.sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
    }

    /// Recombines the better half, and adapts the step to the length of the mean's recent path.
    /// Returns false while the step is growing fast, when the covariance should not follow the
    /// path.
    fn move_mean(&mut self) -> bool {
        let LearningRates { parents, step_path, step_damping, covariance_path, .. } = self.rates;
        let gain = |rate: f64| (rate * (2.0 - rate) * parents).sqrt();
        scale(&mut self.step_path, 1.0 - step_path);
        scale(&mut self.covariance_path, 1.0 - covariance_path);
        self.trial.fill(0.0);
        for (child, &weight) in self.offspring.iter().zip(&self.rates.weights) {
            add_scaled(&mut self.trial, weight.max(0.0), &child.shaped);
            add_scaled(&mut self.step_path, weight.max(0.0) * gain(step_path), &child.white);
        }
        add_scaled(&mut self.mean, self.step, &self.trial);

        let n = self.mean.len() as f64;
        let expected = n.sqrt() * (1.0 - 1.0 / (4.0 * n) + 1.0 / (21.0 * n * n));
        let length = norm(&self.step_path) / expected;
        self.step *= (step_path / step_damping * (length - 1.0)).min(1.0).exp();
        let filled = (1.0 - (1.0 - step_path).powf(2.0 * self.generation as f64)).sqrt();
        let is_steady = length / filled < 1.4 + 2.0 / (n + 1.0);
        if is_steady {
            add_scaled(&mut self.covariance_path, gain(covariance_path), &self.trial);
        }
        is_steady
    }

    /// Updates the lower triangle of the covariance.
    fn adapt_covariance(&mut self, is_steady: bool) {
        let LearningRates { covariance_path, rank_one, rank_mu, ref weights, .. } = self.rates;
        let n = self.mean.len();
        let lost = if is_steady { 0.0 } else { covariance_path * (2.0 - covariance_path) };
        self.covariance *= 1.0 + rank_one * (lost - 1.0) - rank_mu * weights.iter().sum::<f64>();
        let mut add_outer = |weight: f64, vector: &[f64]| {
            for (j, column) in self.covariance.as_mut_slice().chunks_exact_mut(n).enumerate() {
                add_scaled(&mut column[j..], weight * vector[j], &vector[j..]);
            }
        };
        add_outer(rank_one, &self.covariance_path);
        for (child, &weight) in self.offspring.iter().zip(weights) {
            // Giving the worse half a fixed length keeps the covariance positive definite.
            let length =
                if weight < 0.0 { n as f64 / dot(&child.white, &child.white) } else { 1.0 };
            add_outer(rank_mu * weight * length, &child.shaped);
        }
    }

    /// Brings the factor up to date, as often as the covariance changes enough to matter. Returns
    /// false once the covariance is singular to rounding, or the search is interrupted.
    fn refactor(&mut self, cost: &Cost<'_>) -> bool {
        let rate = self.rates.rank_one + self.rates.rank_mu;
        let period = (0.2 / (rate * self.mean.len() as f64)).ceil() as usize;
        if !self.generation.is_multiple_of(period) {
            return true;
        }
        self.factor.copy_from(&self.covariance);
        cholesky(self.factor.as_mut_slice(), self.mean.len(), &|| cost.is_interrupted())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::testing::{assert_near, with_cost};

    fn after(generations: usize, step: f64, function: fn(&[f64]) -> f64) -> Distribution {
        with_cost(2, function, |cost| {
            let mut distribution = Distribution::new(&[1.0, 1.0], step, 12, 1);
            (0..generations).for_each(|_| _ = distribution.iterate(cost));
            distribution
        })
    }

    #[test]
    fn the_mean_moves_to_the_weighted_better_half() {
        let distribution = after(1, 0.5, |x| x[0]);
        let raw: Vec<f64> = (1..=6).map(|rank| 6.5_f64.ln() - f64::from(rank).ln()).collect();
        let sum: f64 = distribution.offspring.iter().zip(&raw).map(|(o, w)| w * o.value).sum();
        assert_near(&distribution.mean[..1], &[sum / raw.iter().sum::<f64>()], 1e-14);
    }

    #[test]
    fn the_step_grows_on_a_slope_and_shrinks_in_a_bowl() {
        assert!(after(10, 1e-3, |x| x[0]).step > 1e-2);
        assert!(after(30, 1.0, |x| x[0] * x[0] + x[1] * x[1]).step < 0.1);
    }

    #[test]
    fn the_covariance_learns_the_inverse_hessian() {
        let covariance = after(40, 1.0, |x| x[0] * x[0] + 1e4 * x[1] * x[1]).covariance;
        assert!((1e3..1e5).contains(&(covariance[(0, 0)] / covariance[(1, 1)])));
    }
}
