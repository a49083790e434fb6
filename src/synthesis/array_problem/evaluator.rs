//! One thread's workspace for measuring the designs of a terrain.

use std::ops::Range;

use super::Terrain;
use crate::array::design::Design;
use crate::kernel::jacobian::Slopes;
use crate::metric::{Piece, Sampling};
use crate::model::antenna::Antenna;
use crate::search::program::{Pieces, Probe, Relation, Role, Tag};
use crate::synthesis::feeds::BestFeeds;
use crate::synthesis::hermitian::Care;
use crate::synthesis::setup::Criteria;
use crate::transform::rates::RateMeter;
use crate::transform::space::Space;

/// The values that one criterion gave the last anchor.
struct Share {
    values: Range<usize>,
    has_slopes: bool,
}

pub(super) struct Surveyor<'a> {
    space: &'a Space,
    design: Design,
    antenna: Antenna,
    criteria: Criteria,
    inner: Option<BestFeeds>,
    feeds_meet_limits: bool,
    meter: Option<RateMeter>,
    /// One for each condition, and then one for the cost.
    shares: Vec<Share>,
    scratch: Vec<Piece>,
}

/// What one criterion makes of a design.
enum Reading<'a> {
    Pieces(Role, &'a [Piece]),
    Residuals(&'a [f64], f64),
}

/// The value given to a constraint that the inner solve has met. Its true value would sit on its
/// limit with a gradient of rounding noise.
fn met(relation: Relation) -> f64 {
    if relation == Relation::Equal { 0.0 } else { -1.0 }
}

impl<'a> Surveyor<'a> {
    pub(super) fn new(terrain: &'a Terrain) -> Self {
        Self {
            space: &terrain.space,
            design: terrain.antenna.design().clone(),
            antenna: terrain.antenna.clone(),
            criteria: terrain.criteria.clone(),
            inner: terrain.inner.clone(),
            feeds_meet_limits: false,
            meter: terrain.meter.clone(),
            shares: Vec::new(),
            scratch: Vec::new(),
        }
    }

    fn visit(&mut self, point: &[f64]) -> bool {
        self.space.place(point, &mut self.design);
        if let Some(inner) = &mut self.inner {
            self.feeds_meet_limits = inner.optimise(&mut self.design, Care::Quick).is_ok();
        }
        self.antenna.set(&self.design)
    }

    /// How many of the conditions, from the first, the inner solve has met.
    fn settled(&self) -> usize {
        self.inner
            .as_ref()
            .filter(|_| self.feeds_meet_limits)
            .map_or(0, |inner| inner.absorbed.len())
    }

    /// Measures condition `index`, or the cost if that is past the last condition.
    fn read(&mut self, index: usize, sampling: Sampling) -> Reading<'_> {
        let settled = self.settled();
        let (antenna, found) = (&mut self.antenna, &mut self.scratch);
        if let Some(condition) = self.criteria.conditions.get_mut(index) {
            let relation = condition.relations()[0];
            condition.pieces(antenna, sampling, found);
            if index < settled {
                found.iter_mut().for_each(|piece| piece.mark = met(relation));
            }
            return Reading::Pieces(Role::Limit(relation), found);
        }
        match &mut self.criteria.aim {
            Some(aim) => aim
                .read(antenna, sampling, found)
                .map_or(Reading::Pieces(Role::Peak, found), |(residuals, p)| {
                    Reading::Residuals(residuals, p)
                }),
            None => Reading::Pieces(Role::Peak, const { &[Piece::numbered(0, 0.0)] }),
        }
    }
}

impl Probe for Surveyor<'_> {
    fn evaluate(&mut self, point: &[f64], mut constraints: &mut [f64]) -> f64 {
        if !self.visit(point) {
            constraints.fill(f64::NAN);
            return f64::NAN;
        }
        let settled = self.settled();
        for (index, condition) in self.criteria.conditions.iter_mut().enumerate() {
            let own;
            (own, constraints) = constraints.split_at_mut(condition.relations().len());
            if index < settled {
                own.fill(met(condition.relations()[0]));
            } else {
                condition.excess(&mut self.antenna, own);
            }
        }
        self.criteria.aim.as_mut().map_or(0.0, |aim| aim.cost(&mut self.antenna))
    }

    fn anchor(&mut self, point: &[f64], pieces: &mut Pieces) {
        pieces.clear();
        self.shares.clear();
        if !self.visit(point) {
            return;
        }
        let owners = self.criteria.conditions.len() + 1;
        for owner in 0..owners {
            let first = pieces.values.len();
            match self.read(owner, Sampling::Fresh) {
                Reading::Residuals(residuals, p) => pieces.finish_with_norm(residuals, p),
                Reading::Pieces(_, []) => return pieces.clear(),
                Reading::Pieces(role, found) => {
                    pieces.values.extend(found.iter().map(|piece| piece.mark));
                    pieces.tags.extend(found.iter().map(|piece| Tag {
                        role,
                        group: piece.group.wrapping_mul(owners as u32).wrapping_add(owner as u32),
                        place: piece.place,
                    }));
                }
            }
            self.shares.push(Share { values: first..pieces.values.len(), has_slopes: false });
        }
    }

    fn slopes(&mut self, point: &[f64], slopes: &mut [f64], unknown: &mut Vec<Range<usize>>) {
        let mut all = Slopes { stride: slopes.len() / point.len(), entries: slopes };
        let rates = self.meter.as_mut().map(|meter| meter.at(self.space, point, &self.design));
        let (Criteria { aim, conditions }, antenna) = (&mut self.criteria, &mut self.antenna);
        for (index, share) in self.shares.iter_mut().enumerate() {
            let (count, mut out) = (share.values.len(), all.after(share.values.start));
            share.has_slopes = match (conditions.get_mut(index), &mut *aim, rates) {
                (Some(condition), _, Some(rates)) => condition.slopes(antenna, rates, count, out),
                (None, Some(aim), Some(rates)) => aim.slopes(antenna, rates, count, out),
                (None, None, _) => {
                    out.columns(count).for_each(|column| column.fill(0.0));
                    true
                }
                _ => false,
            };
            unknown.extend((!share.has_slopes).then(|| share.values.clone()));
        }
    }

    fn resample(&mut self, point: &[f64], values: &mut [f64]) {
        if !self.visit(point) {
            return values.fill(f64::NAN);
        }
        for index in 0..self.shares.len() {
            let Share { values: own, has_slopes } = &self.shares[index];
            let own = &mut values[own.clone()];
            if *has_slopes {
                own.fill(0.0);
                continue;
            }
            match self.read(index, Sampling::Frozen) {
                Reading::Residuals(found, _) if found.len() == own.len() => {
                    own.copy_from_slice(found);
                }
                Reading::Pieces(_, found) if found.len() == own.len() => {
                    own.iter_mut().zip(found).for_each(|(value, piece)| *value = piece.mark);
                }
                _ => own.fill(f64::NAN),
            }
        }
    }
}
