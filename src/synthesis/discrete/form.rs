//! Directivity and SNR under moves: `|b·x|² / xᵀHx`, where `x` holds the parts of the factors.
//!
//! With `Hx` kept, a move of `δ` changes the denominator by `2δᵀHx + δᵀHδ`, which takes a few
//! operations however large the array is.

use std::sync::Arc;

use num_complex::Complex64;

use super::board::Change;
use super::gauge::Gauge;
use super::table::View;
use crate::array::direction::dot;
use crate::model::power::{PowerForm, phasor};
use crate::spec::Noise;

#[derive(Clone)]
pub(super) struct Form {
    parts: usize,
    /// Whether the metric is in dB, so that its ruler is the root of the ratio.
    in_decibels: bool,
    matrix: Arc<[f64]>,
    on_beam: Arc<[Complex64]>,
    /// `Hx`, `xᵀHx` and `b·x` for the current design.
    product: Vec<f64>,
    mean: f64,
    signal: Complex64,
}

impl Form {
    pub fn new(view: &View, noise: &[Noise], in_decibels: bool) -> Self {
        let element = &view.element;
        let mutual =
            PowerForm::new(element, noise).until(&view.array.interrupt).matrix(&view.positions);
        let mut matrix = Vec::with_capacity(view.columns.len().pow(2));
        for first in &view.columns {
            for second in &view.columns {
                let pairs = first.iter().flat_map(|m| second.iter().map(move |n| (m, n)));
                matrix.push(pairs.map(|(m, n)| (n.1.conj() * mutual[(n.0, m.0)] * m.1).re).sum());
            }
        }
        let on_beam = view.columns.iter().map(|column| {
            let each = column.iter().map(|&(n, a)| a * phasor(dot(view.positions[n], view.beam)));
            each.sum::<Complex64>() * element.shared_field(view.beam)
        });
        Self {
            parts: view.parts,
            in_decibels,
            matrix: matrix.into(),
            on_beam: on_beam.collect(),
            product: vec![0.0; view.columns.len()],
            mean: 0.0,
            signal: Complex64::ZERO,
        }
    }

    fn steps(&self, change: &Change) -> impl Iterator<Item = (usize, f64)> + use<> {
        let first = change.class * self.parts;
        (first..first + self.parts).zip([change.delta.re, change.delta.im])
    }

    /// `aᵀHb` for two changes.
    #[inline(always)]
    fn between(&self, a: &Change, b: &Change) -> f64 {
        let size = self.product.len();
        let block = &self.matrix[(a.class * size + b.class) * self.parts..];
        if self.parts == 1 {
            return a.delta.re * block[0] * b.delta.re;
        }
        a.delta.re * (block[0] * b.delta.re + block[1] * b.delta.im)
            + a.delta.im * (block[size] * b.delta.re + block[size + 1] * b.delta.im)
    }

    /// What one change alone adds to `b·x` and to `xᵀHx`.
    #[inline(always)]
    fn alone(&self, change: &Change) -> (Complex64, f64) {
        let own = (Complex64::ZERO, self.between(change, change));
        self.steps(change).fold(own, |(signal, mean), (i, step)| {
            (signal + self.on_beam[i] * step, mean + 2.0 * self.product[i] * step)
        })
    }

    fn after(&self, changes: &[Change]) -> (Complex64, f64) {
        let across = if let [a, b] = changes { 2.0 * self.between(a, b) } else { 0.0 };
        let each = changes.iter().map(|change| self.alone(change));
        each.fold((self.signal, self.mean + across), |sum, one| (sum.0 + one.0, sum.1 + one.1))
    }

    #[inline(always)]
    fn mark(&self, (signal, mean): (Complex64, f64)) -> f64 {
        let ratio = if mean > 0.0 { signal.norm_sqr() / mean } else { f64::NAN };
        if self.in_decibels { ratio.sqrt() } else { ratio }
    }
}

impl Gauge for Form {
    fn reset(&mut self, factors: &[Complex64]) {
        self.product.fill(0.0);
        (self.signal, self.mean) = (Complex64::ZERO, 0.0);
        for (class, &delta) in factors.iter().enumerate() {
            self.apply(&Change { class, delta, ..Change::default() });
        }
    }

    fn apply(&mut self, change: &Change) {
        (self.signal, self.mean) = self.after(&[*change]);
        for (i, step) in self.steps(change) {
            let row = &self.matrix[i * self.product.len()..];
            self.product.iter_mut().zip(row).for_each(|(sum, entry)| *sum += entry * step);
        }
    }

    fn read(&mut self, changes: &[Change]) -> f64 {
        self.mark(self.after(changes))
    }

    fn read_ns(&self) -> f64 {
        40.0 * self.parts as f64
    }

    fn read_pairs(&self, base: &Change, changes: &[Change], marks: &mut Vec<f64>) -> bool {
        let (signal, mean) = self.after(&[*base]);
        marks.clear();
        marks.extend(changes.iter().map(|change| {
            let alone = self.alone(change);
            self.mark((signal + alone.0, mean + alone.1 + 2.0 * self.between(base, change)))
        }));
        true
    }
}
