//! Where the main lobe ends along a cut.

use super::cut::{CutScan, Guess};
use super::{Extremum, Reach, Score};
use crate::metric::decibels;
use crate::model::antenna::Antenna;

/// Intervals in one look between samples.
const LOOK: usize = 15;
/// Successive looks at a shoulder, each five times closer.
const LOOKS: usize = 4;

/// Whether the pattern rises by more than its rounding.
pub(super) fn rises(from: f64, to: f64, peak: f64) -> bool {
    to > from * (1.0 + 1e-11) + 1e-27 * peak
}

/// The lobes along a cut. One that runs off the end of the cut has no width within it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Lobes {
    /// The angle from the beam to the main lobe's crest.
    pub pointing_deg: f64,
    /// Relative to that crest.
    pub sidelobe_db: Option<f64>,
    pub beamwidth_deg: Option<f64>,
    pub null_beamwidth_deg: Option<f64>,
}

/// The sample from which a minimum is sought on one side.
type Outset = fn(&CutScan, isize) -> isize;

/// One side of the main lobe.
#[derive(Clone, Copy)]
struct Flank {
    /// The first minimum, or the end of the cut if there is none.
    edge: Guess,
    /// The first sample beyond the edge.
    beyond: isize,
    /// A crest just past the edge that the grid is too coarse to show.
    hidden: Option<Guess>,
}

impl CutScan {
    fn beam_index(&self) -> isize {
        ((self.beam_deg - self.cut.from_deg) / self.step_deg()).round() as isize
    }

    /// The last sample on one `side` of the beam.
    fn end(&self, side: isize) -> isize {
        match side {
            _ if self.cut.is_closed() => self.beam_index() + side * self.intervals as isize,
            1 => self.intervals as isize,
            _ => 0,
        }
    }

    /// The sample at which the pattern stops rising from the beam toward one `side`.
    fn top(&self, side: isize) -> isize {
        let mut index = self.beam_index();
        while index != self.end(side) && rises(self.power(index), self.power(index + side), 0.0) {
            index += side;
        }
        index
    }

    /// The last sample above half the power of [`Self::top`], which is past a shaped beam's ripple.
    fn brink(&self, side: isize) -> isize {
        let (top, end) = (self.top(side), self.end(side));
        let mut outward = (0..(end - top).abs()).map(|steps| top + side * steps);
        outward.find(|index| self.power(index + side) < self.power(top) / 2.0).unwrap_or(top)
    }

    fn flank(&mut self, antenna: &mut Antenna, side: isize, outset: Outset) -> Flank {
        let (top, end) = (outset(self, side), self.end(side));
        let peak = self.power(top);
        let within = |index: isize| index.clamp(top.min(end), top.max(end));
        let mut index = top;
        loop {
            let bottom = index == end || rises(self.power(index), self.power(index + side), peak);
            // A search for low sidelobes likes a shoulder that only just fails to dip, so each
            // flattening of the flank is looked at closely.
            let drop = |back: isize| {
                self.power(index - (back + 1) * side) - self.power(index - back * side)
            };
            let shoulder =
                !bottom && (index - top) * side >= 2 && drop(0) < drop(1) && drop(0) <= drop(-1);
            if bottom || shoulder {
                let (near, far) = (within(index - 2 * side), within(index + side));
                let span = [self.angle_deg(near), self.angle_deg(far)];
                if let Some((edge, crest)) =
                    self.look(antenna, span, near == top, peak, if bottom { 1 } else { LOOKS })
                {
                    let steps = (edge.angle_deg - self.cut.from_deg) / self.step_deg();
                    let beyond =
                        if side > 0 { steps.floor() + 1.0 } else { steps.ceil() - 1.0 } as isize;
                    let last = Guess { angle_deg: span[1], step_deg: self.step_deg() / 4.0 };
                    return Flank { edge, beyond, hidden: crest.or(shoulder.then_some(last)) };
                }
            }
            if bottom {
                let step_deg = if index == end { 0.0 } else { self.step_deg() };
                return Flank {
                    edge: Guess { angle_deg: self.angle_deg(index), step_deg },
                    beyond: index + side,
                    hidden: None,
                };
            }
            index += side;
        }
    }

    /// The first minimum within `span`, and the crest after it if that is within `span` too.
    fn look(
        &mut self,
        antenna: &mut Antenna,
        mut span: [f64; 2],
        from_top: bool,
        peak: f64,
        looks: usize,
    ) -> Option<(Guess, Option<Guess>)> {
        for _ in 0..looks {
            let (start, step) = (span[0], (span[1] - span[0]) / LOOK as f64);
            let angle = |i: usize| start + step * i as f64;
            let guess = |i: usize| Guess { angle_deg: angle(i), step_deg: step.abs() };
            let powers = self.zoom.sample(self.cut, antenna, (0..=LOOK).map(angle)).powers();
            let rising = |i: &usize| rises(powers[*i], powers[i + 1], peak);
            let first = if from_top { (0..LOOK).find(|i| !rising(i))? } else { 0 };
            if let Some(dip) = (first..LOOK).find(rising) {
                return Some((guess(dip), (dip..LOOK).find(|i| !rising(i)).map(guess)));
            }
            let drop = |i: &usize| powers[*i] - powers[i + 1];
            let flattest = (first..LOOK).min_by(|a, b| drop(a).total_cmp(&drop(b)))?;
            span = [angle(flattest.max(first + 1) - 1), angle((flattest + 2).min(LOOK))];
        }
        None
    }

    /// The angles of the first minimum on each side of the main lobe, or of the cut's end.
    pub(crate) fn null_angles_deg(&mut self, antenna: &mut Antenna) -> [f64; 2] {
        self.sample(antenna);
        self.nulls(antenna, Self::top)
    }

    fn nulls(&mut self, antenna: &mut Antenna, outset: Outset) -> [f64; 2] {
        let edges = [-1, 1].map(|side| self.flank(antenna, side, outset).edge);
        self.guesses.clear();
        self.guesses.extend(edges);
        self.polish(antenna, Score::TROUGHS);
        [0, 1].map(|side| self.guesses[side].angle_deg)
    }

    fn main_crest(&mut self, antenna: &mut Antenna) -> Extremum {
        let tops = [self.top(-1), self.top(1)];
        let top = tops[usize::from(self.power(tops[1]) > self.power(tops[0]))];
        self.guesses.clear();
        self.guesses.push(Guess { angle_deg: self.angle_deg(top), step_deg: self.step_deg() });
        self.polish(antenna, Score::CRESTS);
        let angle_deg = self.guesses[0].angle_deg;
        let direction = self.cut.at(angle_deg);
        Extremum { direction, angle_deg, power: antenna.power_at(direction) }
    }

    /// The angles on each side at which the power first falls to half the main lobe's, or the cut's end.
    pub(crate) fn half_power_angles_deg(&mut self, antenna: &mut Antenna) -> [f64; 2] {
        self.sample(antenna);
        let crest = self.main_crest(antenna);
        self.half_power(antenna, crest)
    }

    fn half_power(&self, antenna: &Antenna, crest: Extremum) -> [f64; 2] {
        let half = crest.power / 2.0;
        [-1, 1].map(|side| {
            let mut index =
                ((crest.angle_deg - self.cut.from_deg) / self.step_deg()).round() as isize;
            while (self.end(side) - index) * side > 0 && self.power(index) > half {
                index += side;
            }
            if self.power(index) > half {
                return self.angle_deg(index);
            }
            let mut points =
                [index - side, index].map(|i| (self.angle_deg(i), self.power(i) - half));
            let (low, high) = (points[0].0.min(points[1].0), points[0].0.max(points[1].0));
            for _ in 0..6 {
                let [(a, at_a), (b, at_b)] = points;
                if (at_a - at_b).abs() > 1e-14 * half {
                    let next = (b - at_b * (b - a) / (at_b - at_a)).clamp(low, high);
                    points = [points[1], (next, antenna.power_at(self.cut.at(next)) - half)];
                }
            }
            points[1].0
        })
    }

    /// Appends the crests beyond the main lobe's first minima.
    pub(crate) fn sidelobes(
        &mut self,
        antenna: &mut Antenna,
        reach: Reach,
        out: &mut Vec<Extremum>,
    ) {
        self.sample(antenna);
        self.outer_crests(antenna, Self::top, reach, out);
    }

    /// Everything about the lobes, from one sampling. A dip above half power does not end the main lobe.
    pub(crate) fn lobes(&mut self, antenna: &mut Antenna) -> Lobes {
        self.sample(antenna);
        let (main, mut others) = (self.main_crest(antenna), Vec::new());
        self.outer_crests(antenna, Self::brink, Reach::Worst, &mut others);
        let highest = others.iter().map(|crest| crest.power).reduce(f64::max);
        let cut = self.cut;
        let width = |[from, to]: [f64; 2]| {
            let inside = if cut.is_closed() {
                to - from < 360.0
            } else {
                from > cut.from_deg && to < cut.to_deg
            };
            inside.then_some(to - from)
        };
        Lobes {
            pointing_deg: main.angle_deg - self.beam_deg,
            sidelobe_db: highest
                .map(|power| decibels(power / main.power))
                .filter(|db| (-250.0..300.0).contains(db)),
            beamwidth_deg: width(self.half_power(antenna, main)),
            null_beamwidth_deg: width(self.nulls(antenna, Self::brink)),
        }
    }

    fn outer_crests(
        &mut self,
        antenna: &mut Antenna,
        outset: Outset,
        reach: Reach,
        out: &mut Vec<Extremum>,
    ) {
        let [before, after] = [-1, 1].map(|side| self.flank(antenna, side, outset));
        let last = self.intervals as isize;
        self.guesses.clear();
        self.guesses.extend(before.hidden.into_iter().chain(after.hidden));
        if self.cut.is_closed() {
            self.guess(&[(after.beyond, before.beyond + last)], Score::CRESTS, reach);
        } else {
            self.guess(&[(0, before.beyond), (after.beyond, last)], Score::CRESTS, reach);
        }
        self.refine(antenna, Score::CRESTS, out);
    }
}
