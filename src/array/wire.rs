//! One wire, in wavelengths.

use num_complex::Complex64;

use super::direction::Vector;
use crate::spec::wires::{ExtraFeed, Load, Step, WireSpec};

/// A straight wire along z. Lengths are in wavelengths, and offsets run along +z from its centre.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Wire {
    pub centre: Vector,
    pub length: f64,
    /// At the centre.
    pub diameter: f64,
    /// In series at the centre, besides `loads`, and the same at every frequency.
    pub reactance_ohm: f64,
    pub fed: bool,
    /// In siemens a metre; `None` for a perfect conductor.
    pub conductivity: Option<f64>,
    /// Those of the lower half and of the upper. Any that lie past a tip have no effect.
    pub steps: [Vec<Step>; 2],
    pub feed_offset: f64,
    pub more_feeds: Vec<ExtraFeed>,
    pub loads: Vec<Load>,
}

impl Wire {
    /// A perfect conductor of one diameter, with no load, and any feed at its centre.
    pub(crate) fn plain(centre: Vector, length: f64, diameter: f64, fed: bool) -> Self {
        Self { centre, length, diameter, fed, ..Self::default() }
    }

    /// `wavelength` is in the unit of `spec`, and `conductivity` holds if it states none.
    pub(crate) fn from_spec(
        spec: &WireSpec,
        wavelength: f64,
        conductivity: Option<f64>,
        fed: bool,
    ) -> Self {
        let spec = spec.with_lengths(|length| length / wavelength);
        Self {
            conductivity: spec.conductivity.or(conductivity),
            steps: spec.halves().map(<[Step]>::to_vec),
            feed_offset: spec.feed_offset,
            more_feeds: spec.more_feeds,
            loads: spec.loads,
            ..Self::plain(spec.position, spec.length, spec.diameter, fed)
        }
    }

    /// Becomes `nominal` as it is at `frequency_ratio` times its frequency.
    pub(crate) fn scale_from(&mut self, nominal: &Self, frequency_ratio: f64) {
        let scale = |length: f64| length * frequency_ratio;
        self.centre = nominal.centre.map(scale);
        (self.length, self.diameter) = (scale(nominal.length), scale(nominal.diameter));
        (self.reactance_ohm, self.fed) = (nominal.reactance_ohm, nominal.fed);
        (self.conductivity, self.feed_offset) = (nominal.conductivity, scale(nominal.feed_offset));
        for (steps, nominal) in self.steps.iter_mut().zip(&nominal.steps) {
            refill(steps, nominal, |step| Step {
                from: scale(step.from),
                diameter: scale(step.diameter),
            });
        }
        refill(&mut self.more_feeds, &nominal.more_feeds, |feed| ExtraFeed {
            offset: scale(feed.offset),
            ..feed
        });
        refill(&mut self.loads, &nominal.loads, |load| Load {
            offset: scale(load.offset),
            length: load.length.map(scale),
            ..load
        });
    }

    /// Each feed's offset and its voltage over that of the first; none if the wire is not fed.
    pub(crate) fn feeds(&self) -> impl Iterator<Item = (f64, Complex64)> + Clone {
        let more = self.more_feeds.iter().map(|feed| {
            (feed.offset, Complex64::from_polar(feed.ratio, feed.phase_deg.to_radians()))
        });
        [(self.feed_offset, Complex64::ONE)].into_iter().chain(more).filter(|_| self.fed)
    }

    /// The offsets of its feeds and loads.
    pub(crate) fn gaps(&self) -> impl Iterator<Item = f64> {
        self.feeds().map(|feed| feed.0).chain(self.loads.iter().map(|load| load.offset))
    }

    /// The greatest length that a load at `offset` states. Whatever else is there shares that gap,
    /// so that they are in series.
    pub(crate) fn stated_gap(&self, offset: f64) -> Option<f64> {
        let here = self.loads.iter().filter(|load| self.is_same_place(load.offset, offset));
        here.filter_map(|load| load.length).reduce(f64::max)
    }

    pub(crate) fn is_same_place(&self, first_offset: f64, second_offset: f64) -> bool {
        (first_offset - second_offset).abs() <= 1e-6 * self.length
    }

    pub(crate) fn diameter_at(&self, offset: f64) -> f64 {
        let steps = &self.steps[usize::from(offset > 0.0)];
        steps.iter().rfind(|step| step.from < offset.abs()).map_or(self.diameter, |s| s.diameter)
    }

    /// Where its diameter changes.
    pub(crate) fn step_offsets(&self) -> impl Iterator<Item = f64> {
        [-1.0, 1.0].into_iter().zip(&self.steps).flat_map(move |(side, steps)| {
            let within = steps.iter().filter(|step| step.from < 0.5 * self.length);
            within.map(move |step| side * step.from)
        })
    }

    pub(crate) fn diameters(&self) -> impl Iterator<Item = f64> {
        self.steps.iter().flatten().map(|step| step.diameter).chain([self.diameter])
    }

    pub(crate) fn widest(&self) -> f64 {
        self.diameters().fold(0.0, f64::max)
    }

    pub(crate) fn is_stepped(&self) -> bool {
        self.steps.iter().any(|steps| !steps.is_empty())
    }

    /// Whether it has one diameter, and nothing but at its centre.
    pub(crate) fn is_simple(&self) -> bool {
        !self.is_stepped() && self.gaps().all(|offset| offset == 0.0)
    }

    /// Whether its two halves are mirror images.
    pub(crate) fn is_even(&self) -> bool {
        self.steps[0] == self.steps[1]
            && is_mirrored(self.feeds())
            && is_mirrored(self.loads.iter().map(|load| (load.offset, (load.length, load.circuit))))
    }

    /// The distance between the two axes.
    pub(crate) fn spacing(&self, other: &Self) -> f64 {
        let (x, y) = (self.centre[0] - other.centre[0], self.centre[1] - other.centre[1]);
        (x * x + y * y).sqrt()
    }

    /// The distance along z between the nearer tips; negative if the wires overlap in z.
    pub(crate) fn tip_gap(&self, other: &Self) -> f64 {
        (self.centre[2] - other.centre[2]).abs() - 0.5 * (self.length + other.length)
    }
}

fn refill<T: Copy>(list: &mut Vec<T>, from: &[T], convert: impl Fn(T) -> T) {
    list.clear();
    list.extend(from.iter().copied().map(convert));
}

fn is_mirrored<T: PartialEq + Copy>(items: impl Iterator<Item = (f64, T)> + Clone) -> bool {
    let count = |wanted: (f64, T)| items.clone().filter(|item| *item == wanted).count();
    items.clone().all(|(offset, what)| count((offset, what)) == count((-offset, what)))
}
