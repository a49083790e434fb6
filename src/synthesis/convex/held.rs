//! The spots at which a program holds its terms, with no two that say the same.

use std::collections::HashSet;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::model::Model;
use super::spots::{Kind, Spot};
use super::view::View;
use crate::kernel::vector::dot;

/// Spots whose levels agree to this share for several random designs are taken for one. They are
/// images of one another, or so close that the pattern cannot rise between them.
const ALIKE: f64 = 1e-5;

type Key = (usize, [i64; 4]);

pub(super) struct Held {
    pub spots: Vec<Spot>,
    keys: Vec<Key>,
    known: HashSet<Key>,
    /// How many of the spots, from the first, are never dropped.
    pub lasting: usize,
    probes: [Vec<f64>; 3],
}

impl Held {
    pub(super) fn new(width: usize) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let probes = [(); 3].map(|()| (0..width).map(|_| rng.random::<f64>() - 0.5).collect());
        Self { spots: Vec::new(), keys: Vec::new(), known: HashSet::new(), lasting: 0, probes }
    }

    /// Returns whether the spot is new.
    pub(super) fn add(&mut self, spot: Spot, model: &dyn Model, view: &View<'_>) -> bool {
        let levels = |side: i64, limit: f64| {
            let rows = model.level(view, Some(spot.toward));
            let [a, b, c] = self.probes.each_ref().map(|probe| {
                let square: f64 = rows.iter().map(|row| dot(row, probe).powi(2)).sum();
                ((square.sqrt() / limit.powi(model.degree())).ln() / ALIKE).round() as i64
            });
            [side, a, b, c]
        };
        let key = match spot.kind {
            Kind::Ceiling(limit) => (spot.term, levels(1, limit)),
            Kind::Floor(limit) => (spot.term, levels(-1, limit)),
            Kind::Sample(index) => (spot.term, [0, index as i64, 0, 0]),
        };
        let new = self.known.insert(key);
        if new {
            self.spots.push(spot);
            self.keys.push(key);
        }
        new
    }

    /// Keeps the lasting spots, and the `most` others with the highest prices.
    pub(super) fn thin(&mut self, prices: &[f64], most: usize) {
        let mut order: Vec<usize> = (self.lasting..self.spots.len()).collect();
        order.sort_by(|&a, &b| prices[b].total_cmp(&prices[a]));
        let kept = (0..self.lasting).chain(order.into_iter().take(most));
        (self.spots, self.keys) = kept.map(|i| (self.spots[i], self.keys[i])).unzip();
        self.known = self.keys.iter().copied().collect();
    }
}
