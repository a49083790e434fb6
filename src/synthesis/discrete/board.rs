//! The stepped variables of a problem, and the moves that change them.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::lanes::LANES;
use crate::array::design::Design;
use crate::array::ties::Class;
use crate::synthesis::setup::Setup;
use crate::transform::space::Space;
use crate::transform::stepped::Quantiser;

/// A new setting for one variable.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Change {
    pub class: usize,
    pub variable: usize,
    pub setting: f64,
    /// What it adds to the class's factor.
    pub delta: Complex64,
    /// How many more elements it leaves on.
    pub gain: i32,
}

/// A class's weight is that of the anchor design times a *factor*, which its settings decide.
pub(super) struct Board<'a> {
    pub space: &'a Space,
    pub classes: &'a [Class],
    /// Each ladder with its first variable.
    pub ladders: Vec<(Quantiser, usize)>,
    /// The variables that do not move in steps.
    pub continuous: Vec<usize>,
    pub keep: Option<usize>,
    /// The factor of each setting of each ladder.
    rungs: Vec<Vec<Complex64>>,
}

impl<'a> Board<'a> {
    pub fn new(setup: &'a Setup) -> Self {
        let (space, classes) = (&setup.space, &setup.array.ties.classes);
        let ladders = space
            .freedoms
            .iter()
            .filter_map(|(freedom, range)| Some((freedom.quantiser()?, range.start)))
            .collect::<Vec<_>>();
        let is_stepped = |variable: &usize| {
            ladders.iter().any(|&(_, first)| (first..first + classes.len()).contains(variable))
        };
        let rungs = ladders.iter().map(|&(ladder, _)| match ladder {
            Quantiser::Switch { .. } => vec![Complex64::ZERO, Complex64::ONE],
            Quantiser::Phase { settings } => {
                (0..settings).map(|i| Complex64::cis(TAU * i as f64 / settings as f64)).collect()
            }
            Quantiser::Amplitude { settings, ratio } => {
                (0..settings).map(|i| ratio.powi(i as i32).into()).collect()
            }
        });
        Self {
            continuous: (0..space.variables.len()).filter(|v| !is_stepped(v)).collect(),
            keep: ladders.iter().find_map(|&(ladder, _)| match ladder {
                Quantiser::Switch { keep } => keep,
                _ => None,
            }),
            rungs: rungs.collect(),
            space,
            classes,
            ladders,
        }
    }

    pub fn stepped_variables(&self) -> usize {
        self.ladders.len() * self.classes.len()
    }

    /// Whether factors can be complex.
    pub fn turns(&self) -> bool {
        self.ladders.iter().any(|(ladder, _)| matches!(ladder, Quantiser::Phase { .. }))
    }

    /// The number of settings of a ladder, and the least step between those open to a class.
    pub fn range(&self, ladder: usize, class: usize) -> (usize, usize) {
        let settings = self.rungs[ladder].len();
        let halves =
            self.classes[class].real && matches!(self.ladders[ladder].0, Quantiser::Phase { .. });
        (settings, if halves { settings / 2 } else { 1 })
    }

    /// Moves a point within its limits and onto whole settings.
    pub fn settle(&self, point: &mut [f64]) {
        self.space.repair(point);
        for (ladder, &(_, first)) in self.ladders.iter().enumerate() {
            for (class, setting) in point[first..][..self.classes.len()].iter_mut().enumerate() {
                let (settings, step) = self.range(ladder, class);
                *setting = ((*setting / step as f64).round() * step as f64)
                    .rem_euclid(settings as f64)
                    .abs();
            }
        }
    }

    /// The design at `point` with every factor 1.
    pub fn anchor(&self, point: &[f64]) -> Design {
        let mut point = point.to_vec();
        for &(ladder, first) in &self.ladders {
            let setting = f64::from(matches!(ladder, Quantiser::Switch { .. }));
            point[first..][..self.classes.len()].fill(setting);
        }
        self.space.design_at(&point)
    }

    /// A class's factor from all ladders but `except`.
    fn factor_without(&self, point: &[f64], class: usize, except: usize) -> Complex64 {
        let ladders = self.ladders.iter().zip(&self.rungs).enumerate();
        let others = ladders.filter(|(ladder, _)| *ladder != except);
        others.map(|(_, ((_, first), rungs))| rungs[point[first + class] as usize]).product()
    }

    pub fn factors(&self, point: &[f64]) -> Vec<Complex64> {
        (0..self.classes.len()).map(|class| self.factor_without(point, class, usize::MAX)).collect()
    }

    /// The classes that are on at `point`, if any can be off.
    pub fn switched_on<'p>(&self, point: &'p [f64]) -> Option<impl Iterator<Item = usize> + 'p> {
        let mut ladders = self.ladders.iter();
        let &(_, first) = ladders.find(|(ladder, _)| matches!(ladder, Quantiser::Switch { .. }))?;
        Some((0..self.classes.len()).filter(move |class| point[first + class] == 1.0))
    }

    /// Each row of moves: a ladder, and whether it goes up. Two settings need only one row.
    pub fn rows(&self) -> Vec<(usize, bool)> {
        let ways = |ladder: usize| {
            let count = if self.rungs[ladder].len() > 2 { 2 } else { 1 };
            [(ladder, true), (ladder, false)].into_iter().take(count)
        };
        (0..self.ladders.len()).flat_map(ways).collect()
    }

    /// The length of a row of moves, with its padding.
    pub fn width(&self) -> usize {
        self.classes.len().next_multiple_of(LANES)
    }

    /// A number of steps to move by: mostly one, but more on a fine ladder.
    pub fn stride(&self, ladder: usize, rng: &mut ChaCha8Rng) -> usize {
        match (self.rungs[ladder].len() / 8).checked_ilog2() {
            Some(most @ 1..) if rng.random() => 1 << rng.random_range(0..=most),
            _ => 1,
        }
    }

    /// The move of one class along a ladder, unless it would leave the ladder or do nothing.
    pub fn change(
        &self,
        point: &[f64],
        (ladder, up): (usize, bool),
        class: usize,
        stride: usize,
    ) -> Option<Change> {
        let ((kind, first), (settings, step)) = (self.ladders[ladder], self.range(ladder, class));
        let (from, stride) = (point[first + class] as usize, stride.max(step));
        let to = match kind {
            _ if settings == 2 => 1 - from,
            Quantiser::Phase { .. } => {
                (from + if up { stride } else { settings - stride }) & (settings - 1)
            }
            _ if up => (from + stride).min(settings - 1),
            _ => from.saturating_sub(stride),
        };
        let rungs = &self.rungs[ladder];
        let delta = (rungs[to] - rungs[from]) * self.factor_without(point, class, ladder);
        let gain = match kind {
            Quantiser::Switch { .. } => {
                (to as i32 - from as i32) * self.classes[class].members.len() as i32
            }
            _ => 0,
        };
        let (variable, setting) = (first + class, to as f64);
        (delta != Complex64::ZERO).then_some(Change { class, variable, setting, delta, gain })
    }

    /// Makes `count` random moves. Unlike a swap, they can trade classes of different sizes.
    pub fn kick(&self, point: &mut [f64], count: usize, rng: &mut ChaCha8Rng) {
        let mut kicked = point.to_vec();
        for &(ladder, first) in &self.ladders {
            if matches!(ladder, Quantiser::Switch { .. }) {
                let claims = &mut kicked[first..][..self.classes.len()];
                claims.iter_mut().for_each(|on| *on = 0.4 * *on + rng.random_range(0.2..0.4));
            }
        }
        for _ in 0..count {
            let ladder = rng.random_range(0..self.ladders.len());
            let class = rng.random_range(0..self.classes.len());
            let (up, stride) = (rng.random(), self.stride(ladder, rng));
            if let Some(change) = self.change(point, (ladder, up), class, stride) {
                kicked[change.variable] = change.setting;
            }
        }
        point.copy_from_slice(&kicked);
        self.settle(point);
    }
}
