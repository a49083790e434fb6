//! An axis's range and its ticks.

use super::{Axis, Ticks};
use crate::formats::display::rounded;

/// Values beyond this are left out, so that no span overflows.
const LARGEST: f64 = 1e150;
const TURN_FRACTIONS_DEG: [f64; 5] = [10.0, 15.0, 30.0, 45.0, 90.0];

/// An axis with its range chosen. For a logarithmic one, the ends are logarithms.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale<'a> {
    pub axis: &'a Axis,
    pub low: f64,
    pub high: f64,
}

impl<'a> Scale<'a> {
    /// The axis's own range, or else one with a little room around `values`.
    pub(super) fn new(axis: &'a Axis, values: impl Iterator<Item = f64>) -> Self {
        let scale = |low, high| Self { axis, low, high };
        if let Ticks::Names(names) = &axis.ticks {
            return scale(-0.5, names.len().max(1) as f64 - 0.5);
        }
        let transform = |value| scale(0.0, 1.0).transformed(value);
        let stated = axis.range.map(|(low, high)| (transform(low), transform(high)));
        if let Some((low, high)) =
            stated.filter(|(low, high)| (high - low).is_normal() && low < high)
        {
            return scale(low, high);
        }
        let usable = || values.map(transform).filter(|value| value.abs() < LARGEST).map(|v| (v, v));
        let (low, high) =
            usable().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let room = match high - low {
            span if span > 1e-9 * size && size > 1.0 / LARGEST => 0.05 * span,
            _ if axis.ticks == Ticks::Whole || size <= 1.0 / LARGEST => 1.0,
            _ => 0.05 * size,
        };
        scale(low - room, high + room)
    }

    fn transformed(self, value: f64) -> f64 {
        if self.axis.ticks == Ticks::Log { value.log10() } else { value }
    }

    pub(super) fn span(self) -> f64 {
        self.high - self.low
    }

    /// 0 at the low end and 1 at the high, and never far outside.
    pub(super) fn fraction(self, value: f64) -> f64 {
        ((self.transformed(value) - self.low) / self.span()).clamp(-1e3, 1e3)
    }

    /// The same middle with another span.
    pub(super) fn spanning(self, span: f64) -> Self {
        let middle = self.low.midpoint(self.high);
        Self { low: middle - span / 2.0, high: middle + span / 2.0, ..self }
    }

    /// Round values and their labels, with at most `most` steps across the range.
    pub(super) fn ticks(self, most: usize) -> Vec<(f64, String)> {
        let least_step = self.span() / most as f64 * (1.0 - 1e-9);
        let values = match &self.axis.ticks {
            Ticks::Names(names) => {
                return (0..).map(f64::from).zip(names.iter().cloned()).collect();
            }
            Ticks::Decimal => self.multiples(round_step(least_step)),
            Ticks::Whole => self.multiples(round_step(least_step.max(1.0))),
            Ticks::Degrees => {
                let turn = TURN_FRACTIONS_DEG.into_iter().find(|&step| step >= least_step);
                self.multiples(turn.filter(|_| least_step > 5.0).unwrap_or(round_step(least_step)))
            }
            Ticks::Log => self.log_ticks(most, least_step),
        };
        values.into_iter().map(|value| (value, rounded(value, 12).replace('-', "−"))).collect()
    }

    fn multiples(self, step: f64) -> Vec<f64> {
        let (first, last) = ((self.low / step - 1e-6).ceil(), (self.high / step + 1e-6).floor());
        (0..(last - first + 1.0) as usize).map(|count| (first + count as f64) * step).collect()
    }

    fn log_ticks(self, most: usize, least_step: f64) -> Vec<f64> {
        let power = |exponent: f64| 10_f64.powf(exponent);
        if self.span() < 0.8 {
            let linear = Self { low: power(self.low), high: power(self.high), ..self };
            return linear.multiples(round_step(1.5 * linear.span() / most as f64));
        }
        if least_step > 0.3 && self.span() >= 2.0 {
            return self
                .multiples(round_step(least_step.max(1.0)))
                .into_iter()
                .map(power)
                .collect();
        }
        let decades = Self { low: self.low.floor(), ..self }.multiples(1.0).into_iter();
        let values = decades.flat_map(|decade| [1.0, 2.0, 5.0].map(|digit| digit * power(decade)));
        values.filter(|&value| (-1e-9..=1.0 + 1e-9).contains(&self.fraction(value))).collect()
    }
}

/// The least of 1, 2 and 5 times a power of ten that is at least `least`.
fn round_step(least: f64) -> f64 {
    let decade = 10_f64.powf(least.log10().floor());
    decade * [1.0, 2.0, 5.0].into_iter().find(|digit| digit * decade >= least).unwrap_or(10.0)
}
