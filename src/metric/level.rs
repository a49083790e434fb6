//! Levels relative to the beam direction, held at every angle of their regions.

use super::build::Context;
use super::{Metric, Objective, Piece, Sampling, Sense, ValueScale, decibels, whole};
use crate::array::direction::scaled;
use crate::error::Result;
use crate::kernel::jacobian::{Jacobian, Rates};
use crate::kernel::vector::reset;
use crate::model::antenna::Antenna;
use crate::model::pattern::Pattern;
use crate::pattern::segment::MaskSegment;
use crate::pattern::{Extremum, Reach, Scan};

/// Beyond this many pairs of a peak and a trough, ripple pairs each only with the extreme other.
const MOST_PAIRS: usize = 400;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LevelKind {
    /// The most by which any limit is broken.
    Excess,
    /// The lowest level.
    Floor,
    /// The highest level less the lowest.
    Ripple,
    /// The beam over the highest level.
    Suppression,
}

/// Where the pattern comes nearest to a limit.
#[derive(Clone, Copy)]
struct Contact {
    segment: usize,
    at: Extremum,
    /// The limit there, as a ratio of powers.
    limit: f64,
}

#[derive(Clone)]
pub(super) struct Levels {
    name: String,
    kind: LevelKind,
    segments: Vec<(MaskSegment, Scan)>,
    found: Vec<Extremum>,
    contacts: Vec<Contact>,
    /// The contacts of the last fresh sampling, their directions, and which two make each ripple.
    frozen: (Vec<Contact>, Pattern, Vec<(usize, usize)>),
    ratios: Vec<f64>,
    /// The gradients of the logarithm of each contact's level, for a ripple.
    growths: Vec<f64>,
}

impl Levels {
    pub(super) fn new(
        name: String,
        kind: LevelKind,
        segments: Vec<MaskSegment>,
        context: &Context<'_>,
    ) -> Result<Self> {
        let scanned =
            |segment: MaskSegment| Ok((segment, Scan::new(&segment.region, context.extent())?));
        Ok(Self {
            name,
            kind,
            segments: segments.into_iter().map(scanned).collect::<Result<_>>()?,
            found: Vec::new(),
            contacts: Vec::new(),
            frozen: Default::default(),
            ratios: Vec::new(),
            growths: Vec::new(),
        })
    }

    fn seek(&mut self, antenna: &mut Antenna, reach: Reach) {
        self.contacts.clear();
        for (index, (segment, scan)) in self.segments.iter_mut().enumerate() {
            self.found.clear();
            scan.extrema(antenna, segment, reach, &mut self.found);
            self.contacts.extend(self.found.iter().map(|&at| Contact {
                segment: index,
                at,
                limit: ValueScale::Field.mark(2.0 * segment.limit_db_at(at.angle_deg)),
            }));
        }
    }

    fn is_upper(&self, contact: &Contact) -> bool {
        self.segments[contact.segment].0.sense == Sense::Minimize
    }

    fn has_pieces(&self, sense: Sense) -> bool {
        (sense == Sense::Minimize) == matches!(self.kind, LevelKind::Excess | LevelKind::Ripple)
    }

    fn freeze(&mut self, antenna: &mut Antenna) {
        self.seek(antenna, Reach::Near);
        let (mut contacts, mut pattern, mut pairs) = std::mem::take(&mut self.frozen);
        contacts.clone_from(&self.contacts);
        pattern.set_directions(contacts.iter().map(|contact| contact.at.direction));
        pairs.clear();
        if self.kind == LevelKind::Ripple {
            let peaks = contacts.iter().filter(|contact| self.is_upper(contact)).count();
            let by_power =
                |a: &usize, b: &usize| contacts[*a].at.power.total_cmp(&contacts[*b].at.power);
            let (top, bottom) =
                ((0..peaks).max_by(by_power), (peaks..contacts.len()).min_by(by_power));
            let few = peaks * (contacts.len() - peaks) <= MOST_PAIRS;
            let all = (0..peaks)
                .flat_map(|peak| (peaks..contacts.len()).map(move |trough| (peak, trough)));
            pairs.extend(
                all.filter(|&(peak, trough)| few || Some(peak) == top || Some(trough) == bottom),
            );
        }
        self.frozen = (contacts, pattern, pairs);
    }
}

impl Objective for Levels {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn value(&mut self, antenna: &mut Antenna) -> f64 {
        self.seek(antenna, Reach::Worst);
        let on_beam = antenna.field_on_beam().norm_sqr();
        let worst = |sense: Sense| {
            let side = self
                .contacts
                .iter()
                .filter(|contact| self.is_upper(contact) == (sense == Sense::Minimize));
            decibels(sense.worst(side.map(|contact| contact.at.power / (contact.limit * on_beam))))
        };
        match self.kind {
            LevelKind::Excess => {
                Sense::Minimize.worst([worst(Sense::Minimize), -worst(Sense::Maximize)])
            }
            LevelKind::Floor => worst(Sense::Maximize),
            LevelKind::Ripple => worst(Sense::Minimize) - worst(Sense::Maximize),
            LevelKind::Suppression => -worst(Sense::Minimize),
        }
    }
}

impl Metric for Levels {
    fn value_scale(&self) -> ValueScale {
        if self.kind == LevelKind::Suppression {
            ValueScale::Suppression
        } else {
            ValueScale::Field
        }
    }

    fn pieces(
        &mut self,
        antenna: &mut Antenna,
        sense: Sense,
        sampling: Sampling,
        out: &mut Vec<Piece>,
    ) {
        if !self.has_pieces(sense) {
            return whole(self, antenna, out);
        }
        if sampling == Sampling::Fresh {
            self.freeze(antenna);
        }
        let on_beam = antenna.field_on_beam().norm_sqr();
        let powers = self.frozen.1.sample(antenna).powers();
        self.ratios.clear();
        let ratio = |(contact, power): (&Contact, &f64)| {
            (power / (contact.limit * on_beam)).sqrt().clamp(1e-15, f64::INFINITY)
        };
        self.ratios.extend(self.frozen.0.iter().zip(powers).map(ratio));
        let (contacts, _, pairs) = &self.frozen;
        if self.kind == LevelKind::Ripple {
            return out.extend(pairs.iter().map(|&(peak, trough)| Piece {
                mark: self.ratios[peak] / self.ratios[trough],
                group: 0,
                place: [
                    contacts[peak].at.angle_deg,
                    contacts[trough].at.angle_deg,
                    contacts[peak].at.direction[0],
                ],
            }));
        }
        out.extend(contacts.iter().zip(&self.ratios).map(|(contact, &ratio)| Piece {
            mark: match self.kind {
                LevelKind::Excess if !self.is_upper(contact) => 1.0 / ratio,
                LevelKind::Suppression => -ratio,
                _ => ratio,
            },
            group: contact.segment as u32,
            place: contact.at.direction,
        }));
    }

    fn gradients(
        &mut self,
        antenna: &mut Antenna,
        sense: Sense,
        rates: &Rates,
        mut out: Jacobian<'_>,
    ) -> bool {
        if !self.has_pieces(sense) {
            return false;
        }
        let (changing, beam) = ((&*antenna, rates), antenna.design().beam);
        let ((contacts, pattern, pairs), ratios) = (&mut self.frozen, &self.ratios);
        if self.kind != LevelKind::Ripple {
            // A piece that is the reciprocal of a level falls as that rises.
            let signed = |i: usize, _| match self.kind {
                LevelKind::Excess
                    if self.segments[contacts[i].segment].0.sense == Sense::Maximize =>
                {
                    -1.0 / ratios[i]
                }
                LevelKind::Suppression => -ratios[i],
                _ => ratios[i],
            };
            pattern.level_gradients(changing, beam, signed, out);
            return true;
        }
        let stride = contacts.len();
        reset(&mut self.growths, stride * rates.columns.len(), 0.0);
        let growths = Jacobian { entries: &mut self.growths, stride };
        pattern.level_gradients(changing, beam, |_, _| 1.0, growths);
        for (column, growths) in out.columns(pairs.len()).zip(self.growths.chunks(stride)) {
            for (slope, &(peak, trough)) in column.iter_mut().zip(&*pairs) {
                *slope = ratios[peak] / ratios[trough] * (growths[peak] - growths[trough]);
            }
        }
        true
    }

    fn directions(&self, antenna: &Antenna) -> usize {
        self.segments.iter().map(|(_, scan)| scan.directions(antenna)).sum()
    }
}

/// The beam against the opposite direction.
#[derive(Clone)]
pub(super) struct FrontToBack;

impl Objective for FrontToBack {
    fn name(&self) -> String {
        "FrontToBackDb".to_owned()
    }

    fn value(&mut self, antenna: &mut Antenna) -> f64 {
        -decibels(
            antenna.power_at(scaled(antenna.design().beam, -1.0))
                / antenna.field_on_beam().norm_sqr(),
        )
    }
}

impl Metric for FrontToBack {
    fn value_scale(&self) -> ValueScale {
        ValueScale::Suppression
    }
}
