//! A simplex that works in place, with coefficients that adapt to the number of variables
//! (Gao and Han 2012).

use super::{Cost, restart_until_converged};
use crate::kernel::vector::{add_scaled, distance};
use crate::search::executor::execute;

pub(super) fn minimize(cost: &mut Cost<'_>, start: &[f64], step: f64, _seed: u64) {
    restart_until_converged(cost, start, step, |cost, from, step| {
        let mut simplex = Simplex::new(cost, from, step);
        execute(&mut || simplex.iterate(cost));
    });
}

struct Vertex {
    free: Vec<f64>,
    value: f64,
}

struct Simplex {
    /// Best first.
    vertices: Vec<Vertex>,
    /// The sum of the vertices, kept up to date so that a move costs `n` operations and not `n²`.
    sum: Vec<f64>,
    reflected: Vec<f64>,
    trial: Vec<f64>,
    /// `1/n`, from which the coefficients follow. Up to two variables they are the classic ones.
    adaptation: f64,
    moves: usize,
}

impl Simplex {
    fn new(cost: &mut Cost<'_>, start: &[f64], step: f64) -> Self {
        let n = start.len();
        let vertex = |axis: usize| {
            let mut free = start.to_vec();
            free.iter_mut().skip(axis).take(1).for_each(|x| *x += step);
            Vertex { value: cost.evaluate(&free), free }
        };
        let mut simplex = Self {
            vertices: (0..=n).rev().map(vertex).collect(),
            sum: vec![0.0; n],
            reflected: vec![0.0; n],
            trial: vec![0.0; n],
            adaptation: (n.max(2) as f64).recip(),
            moves: 0,
        };
        simplex.refresh();
        simplex
    }

    fn refresh(&mut self) {
        self.vertices.sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
        self.sum.fill(0.0);
        self.vertices.iter().for_each(|vertex| add_scaled(&mut self.sum, 1.0, &vertex.free));
    }

    fn iterate(&mut self, cost: &mut Cost<'_>) -> bool {
        self.make_move(cost);
        self.moves += 1;
        if self.moves.is_multiple_of(self.vertices.len()) {
            // Clears the rounding that gathers in the sum.
            self.refresh();
            let best = &self.vertices[0].free;
            if self.vertices.iter().all(|v| distance(&v.free, best) <= cost.tolerance()) {
                return false;
            }
        }
        !cost.should_stop()
    }

    fn make_move(&mut self, cost: &mut Cost<'_>) {
        let n = self.sum.len();
        let [best, next_worst, worst] = [0, n - 1, n].map(|rank| self.vertices[rank].value);
        let reflected = self.try_at(cost, 1.0);
        if best <= reflected && reflected < next_worst {
            return self.replace_worst(reflected);
        }
        if reflected < best {
            std::mem::swap(&mut self.trial, &mut self.reflected);
            let expanded = self.try_at(cost, 1.0 + 2.0 * self.adaptation);
            if expanded >= reflected {
                std::mem::swap(&mut self.trial, &mut self.reflected);
            }
            return self.replace_worst(expanded.min(reflected));
        }
        let side = if reflected < worst { 1.0 } else { -1.0 };
        let contracted = self.try_at(cost, side * (0.75 - 0.5 * self.adaptation));
        if contracted <= reflected && contracted < worst {
            self.replace_worst(contracted);
        } else {
            self.shrink(cost);
        }
    }

    /// Evaluates `c + coefficient · (c - worst)`, where `c` is the centroid of the other vertices.
    fn try_at(&mut self, cost: &mut Cost<'_>, coefficient: f64) -> f64 {
        let n = self.sum.len();
        let weight = (1.0 + coefficient) / n as f64;
        for ((trial, sum), worst) in
            self.trial.iter_mut().zip(&self.sum).zip(&self.vertices[n].free)
        {
            *trial = weight * (sum - worst) - coefficient * worst;
        }
        cost.evaluate(&self.trial)
    }

    fn replace_worst(&mut self, value: f64) {
        let n = self.sum.len();
        let worst = &mut self.vertices[n];
        for ((sum, new), old) in self.sum.iter_mut().zip(&self.trial).zip(&worst.free) {
            *sum += new - old;
        }
        std::mem::swap(&mut worst.free, &mut self.trial);
        worst.value = value;
        let rank = self.vertices[..n].partition_point(|vertex| vertex.value <= value);
        self.vertices[rank..].rotate_right(1);
    }

    fn shrink(&mut self, cost: &mut Cost<'_>) {
        let (best, others) = self.vertices.split_at_mut(1);
        for vertex in others {
            for (x, best) in vertex.free.iter_mut().zip(&best[0].free) {
                *x += self.adaptation * (best - *x);
            }
            vertex.value = cost.evaluate(&vertex.free);
        }
        self.refresh();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::testing::with_cost;

    /// The vertices after one move from (0, 0), (1, 0), (0, 1), which cost 0, 1 and 2. Other
    /// points cost what `table` says, or 9.
    fn after_a_move(table: &'static [([f64; 2], f64)]) -> Vec<Vec<f64>> {
        let first = [([0.0, 0.0], 0.0), ([1.0, 0.0], 1.0), ([0.0, 1.0], 2.0)];
        let lookup =
            move |x: &[f64]| first.iter().chain(table).find(|e| e.0 == x).map_or(9.0, |e| e.1);
        with_cost(2, lookup, |cost| {
            let mut simplex = Simplex::new(cost, &[0.0, 0.0], 1.0);
            simplex.make_move(cost);
            simplex.vertices.into_iter().map(|vertex| vertex.free).collect()
        })
    }

    #[test]
    fn a_middling_reflection_is_kept() {
        assert_eq!(after_a_move(&[([1.0, -1.0], 0.5)]), [[0.0, 0.0], [1.0, -1.0], [1.0, 0.0]]);
    }

    #[test]
    fn a_best_reflection_expands_only_if_that_is_better_still() {
        assert_eq!(after_a_move(&[([1.0, -1.0], -1.0), ([1.5, -2.0], -2.0)])[0], [1.5, -2.0]);
        assert_eq!(after_a_move(&[([1.0, -1.0], -1.0)])[0], [1.0, -1.0]);
    }

    #[test]
    fn a_poor_reflection_contracts_outside() {
        assert_eq!(after_a_move(&[([1.0, -1.0], 1.5), ([0.75, -0.5], 1.2)])[2], [0.75, -0.5]);
    }

    #[test]
    fn a_worst_reflection_contracts_inside() {
        assert_eq!(after_a_move(&[([0.25, 0.5], 1.2)])[2], [0.25, 0.5]);
    }

    #[test]
    fn a_failed_contraction_shrinks_toward_the_best() {
        assert_eq!(after_a_move(&[([0.5, 0.0], 3.0)]), [[0.0, 0.0], [0.5, 0.0], [0.0, 0.5]]);
    }
}
