//! The derivatives (*rates*) of the elements' positions and weights with respect to each variable.
//!
//! They are finite differences of whole designs, so a freedom needs no derivative of its own.

use num_complex::Complex64;

use super::space::Space;
use crate::array::design::Design;
use crate::array::direction::{scaled, sub};
use crate::kernel::jacobian::{Column, Rate, Rates};

/// The step along a variable in which the design is not linear, in units of its scale.
const DIFFERENCE: f64 = 1e-7;
/// A rate below this share of its variable's greatest is rounding.
const ROUNDING: f64 = 1e-10;
/// The shares of the next variable's rates that are tried. The middle gap of a mirrored line
/// moves each side by half.
const CARRIED: [f64; 3] = [0.0, 1.0, 0.5];

/// The rates of a space, for a change of one scale in each variable.
#[derive(Clone)]
pub(crate) struct DesignDerivatives {
    rates: Rates,
    linear: Vec<bool>,
    /// Whether `rates` hold at every point.
    are_constant: bool,
    /// The elements that are listed, each with how many it stands for.
    listed: Vec<(usize, f64)>,
    point: Vec<f64>,
    moved: Design,
    /// The rates of every listed element along this variable and the next.
    latest: [Vec<Rate>; 2],
}

fn size(rate: &Rate) -> f64 {
    rate.position.iter().map(|x| x.abs()).sum::<f64>() + rate.weight.l1_norm()
}

impl DesignDerivatives {
    /// `opposites` pairs the elements through the origin, if every design does.
    pub(crate) fn new(space: &Space, opposites: Option<&[usize]>) -> Self {
        let moved = space.design_at(space.start());
        let share = |n: usize| match opposites.map_or(n, |opposites| opposites[n]) {
            other if other == n => Some((n, 1.0)),
            other => (other > n).then_some((n, 2.0)),
        };
        Self {
            rates: Rates { paired: opposites.is_some(), ..Rates::default() },
            linear: space.linear_variables().collect(),
            are_constant: false,
            listed: (0..moved.weights.len()).filter_map(share).collect(),
            point: Vec::new(),
            moved,
            latest: Default::default(),
        }
    }

    /// The rates at `point`, where the design is `design`.
    pub(crate) fn at(&mut self, space: &Space, point: &[f64], design: &Design) -> &Rates {
        if self.linear.contains(&false) {
            self.measure(space, point, design);
        } else if !std::mem::replace(&mut self.are_constant, true) {
            // Always from the start, so that the rounding does not depend on what came before.
            self.measure(space, space.start(), &space.design_at(space.start()));
        }
        &self.rates
    }

    fn measure(&mut self, space: &Space, point: &[f64], design: &Design) {
        self.rates.list.clear();
        self.rates.columns.clear();
        point.clone_into(&mut self.point);
        let zero = |&(term, _): &_| Rate { term, position: [0.0; 3], weight: Complex64::ZERO };
        self.latest[0].clear();
        self.latest[0].extend(self.listed.iter().map(zero));
        for (j, variable) in space.variables.iter().enumerate().rev() {
            self.point[j] += variable.scale * if self.linear[j] { 1.0 } else { DIFFERENCE };
            space.place(&self.point, &mut self.moved);
            let step = std::mem::replace(&mut self.point[j], point[j]) - point[j];
            let is_free = variable.low < variable.high && step > 0.0;
            let unit = if is_free { variable.scale / step } else { 0.0 };
            self.latest.swap(0, 1);
            self.latest[0].clear();
            self.latest[0].extend(self.listed.iter().map(|&(n, share)| Rate {
                term: n,
                position: scaled(sub(self.moved.positions[n], design.positions[n]), unit * share),
                weight: (self.moved.weights[n] - design.weights[n]) * (unit * share),
            }));
            self.add_column();
        }
    }

    /// Lists the latest variable with as few rates of its own as it can have.
    fn add_column(&mut self) {
        let [this, next] = &self.latest;
        let least = ROUNDING * this.iter().map(size).fold(0.0, f64::max);
        let own = |carried: f64| {
            let less = move |(this, next): (&Rate, &Rate)| Rate {
                term: this.term,
                position: sub(this.position, scaled(next.position, carried)),
                weight: this.weight - next.weight * carried,
            };
            this.iter().zip(next).map(less).filter(|rate| size(rate) > least)
        };
        let carried = match own(0.0).nth(1) {
            Some(_) => CARRIED.into_iter().min_by_key(|&carried| own(carried).count()),
            None => None,
        };
        let (carried, first) = (carried.unwrap_or(0.0), self.rates.list.len());
        self.rates.list.extend(own(carried));
        self.rates.columns.push(Column { own: first..self.rates.list.len(), carried });
    }
}
