//! Crests and troughs over the band of the sphere between two angles from an axis.

use super::climber::Climber;
use super::cut::{Cut, CutScan, Zoom};
use super::main_lobe::rises;
use super::{Extremum, Reach, Score, ladder, lobes_per_radian};
use crate::array::direction::{Vector, dot, frame, norm, scaled, sin_cos_deg, sub};
use crate::limits;
use crate::model::antenna::Antenna;
use crate::model::pattern::Pattern;
use crate::model::wedge::{Wedge, Wedges};
use crate::problem::goals::even_steps;

const SAMPLES_PER_LOBE: f64 = 3.5;
/// The most extrema that are refined; a ridge would otherwise give one for every sample on it.
const MOST_GUESSES: usize = 3000;

#[derive(Clone)]
pub(crate) struct AreaScan {
    axis: Vector,
    from_deg: f64,
    to_deg: f64,
    rims: Vec<(f64, CutScan)>,
    /// The intervals across the band, and round one wedge of it.
    size: (usize, usize),
    wedge: Wedge,
    wedges: Wedges,
    /// Arcs of samples, from one inside the band's start to one outside its end.
    grid: Pattern,
    climber: Climber,
    zoom: Zoom,
}

fn widest_sine(from_deg: f64, to_deg: f64) -> f64 {
    sin_cos_deg(90_f64.clamp(from_deg, to_deg)).0
}

impl AreaScan {
    pub(crate) fn new(axis: Vector, from_deg: f64, to_deg: f64) -> Self {
        let rims = [from_deg, to_deg].map(|off| (off, CutScan::new(Cut::ring(axis, off))));
        Self {
            axis,
            from_deg,
            to_deg,
            rims: rims.into(),
            size: (0, 0),
            wedge: Wedge::WHOLE,
            wedges: Wedges::default(),
            grid: Pattern::over([]),
            climber: Climber::default(),
            zoom: Zoom::default(),
        }
    }

    /// The directions that resolve a band with this many lobes in a radian.
    pub(crate) fn samples_needed(from_deg: f64, to_deg: f64, lobes_per_radian: f64) -> f64 {
        let area = (to_deg - from_deg).to_radians()
            * std::f64::consts::TAU
            * widest_sine(from_deg, to_deg);
        area * (lobes_per_radian * SAMPLES_PER_LOBE).powi(2)
    }

    fn size_for(&self, antenna: &Antenna) -> (usize, usize) {
        let lobes = lobes_per_radian(antenna);
        let needed = Self::samples_needed(self.from_deg, self.to_deg, lobes);
        let finer = if antenna.thorough { (1e6 / needed).sqrt().clamp(1.0, 2.5) } else { 1.0 };
        let per_radian =
            lobes * SAMPLES_PER_LOBE * finer.min((limits::DIRECTIONS as f64 / needed).sqrt());
        let round = std::f64::consts::TAU * widest_sine(self.from_deg, self.to_deg) * per_radian;
        (ladder((self.to_deg - self.from_deg).to_radians() * per_radian), ladder(round.max(16.0)))
    }

    pub(crate) fn directions(&self, antenna: &Antenna) -> usize {
        let (rows, columns) = self.size_for(antenna);
        (rows + 3) * columns
    }

    fn step_deg(&self) -> f64 {
        (self.to_deg - self.from_deg) / self.size.0 as f64
    }

    /// The samples in each arc. One between mirrors has both its ends.
    fn columns(&self) -> usize {
        self.size.1 + usize::from(self.wedge.mirrored)
    }

    /// The columns on each side of one, or their images within the wedge.
    fn beside(&self, column: usize) -> [usize; 2] {
        let last = self.size.1;
        match self.wedge.mirrored {
            true => [column.abs_diff(1), last - last.abs_diff(column + 1)],
            false => [(column + last - 1) % last, (column + 1) % last],
        }
    }

    fn round_step_deg(&self) -> f64 {
        360.0 / (self.size.1 * self.wedge.count()) as f64
    }

    fn sample(&mut self, antenna: &mut Antenna) {
        let ((rows, round), wedge) = (self.size_for(antenna), self.wedges.find(antenna, self.axis));
        let size = (rows, round.div_ceil(wedge.count()));
        if (self.size, self.wedge) != (size, wedge) {
            (self.size, self.wedge) = (size, wedge);
            let (axis, from, step) = (self.axis, self.from_deg, self.step_deg());
            let round: Vec<_> = (0..self.columns())
                .map(|column| sin_cos_deg(self.round_step_deg() * column as f64))
                .collect();
            let rings = (0..rows + 3).map(|row| Cut::ring(axis, from + step * (row as f64 - 1.0)));
            self.grid.aim(rings.flat_map(|ring| round.iter().map(move |&angle| ring.point(angle))));
        }
        self.grid.sample(antenna);
    }

    pub(crate) fn extrema(
        &mut self,
        antenna: &mut Antenna,
        score: Score,
        reach: Reach,
        out: &mut Vec<Extremum>,
    ) {
        for (off_deg, rim) in &mut self.rims {
            let first = out.len();
            rim.extrema(antenna, Score { slope_db_per_deg: 0.0, ..score }, reach, out);
            out[first..].iter_mut().for_each(|found| found.angle_deg = *off_deg);
        }
        if self.to_deg > self.from_deg {
            self.interior(antenna, score, reach, out);
        }
    }

    fn interior(
        &mut self,
        antenna: &mut Antenna,
        score: Score,
        reach: Reach,
        out: &mut Vec<Extremum>,
    ) {
        self.sample(antenna);
        let (rows, columns) = (self.size.0, self.columns());
        let (step_deg, powers) = (self.step_deg(), self.grid.powers());
        let row_of = |row: usize| {
            (score.of(1.0, step_deg * row as f64), &powers[row * columns..][..columns])
        };
        let row_best = |(weight, row): (f64, &[f64])| {
            row.iter().fold(f64::NEG_INFINITY, |best, power| best.max(weight * power))
        };
        let threshold = score.threshold(
            (1..=rows + 1).map(row_of).map(row_best).fold(f64::NEG_INFINITY, f64::max),
            reach,
        );
        let mut guesses = std::mem::take(&mut self.climber.guesses);
        guesses.clear();
        for row in 1..=rows + 1 {
            let band = [row - 1, row, row + 1].map(row_of);
            // A ring at a pole is one point, whose samples differ by rounding alone.
            let at_pole =
                (row == 1 && self.from_deg == 0.0) || (row == rows + 1 && self.to_deg == 180.0);
            for column in 0..if at_pole { 1 } else { columns } {
                let here = band[1].0 * band[1].1[column];
                let is_crest = || {
                    let [before, after] = self.beside(column);
                    let tops = |(weight, row): &(f64, &[f64])| {
                        [before, column, after].iter().all(|&other| weight * row[other] <= here)
                    };
                    // Of a level stretch only the first sample counts, and a level ring has none.
                    band.iter().all(tops) && (column == 0 || here > band[1].0 * band[1].1[before])
                };
                if here >= threshold && (at_pole || is_crest()) {
                    guesses.push((here, self.grid.direction(row * columns + column)));
                }
            }
        }
        guesses.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        guesses.truncate(MOST_GUESSES / self.wedge.count());
        self.climber.guesses = guesses;
        let round_deg = self.round_step_deg() * widest_sine(self.from_deg, self.to_deg);
        let (first, step) = (out.len(), step_deg.max(round_deg).to_radians());
        self.climber.climb(antenna, self.axis, score, step);
        self.climber.add_images(self.wedge.turns(self.axis), 1e-3 * step);
        self.climber.report(antenna, self.axis, out);
        retain_from(out, first, |found| (self.from_deg..=self.to_deg).contains(&found.angle_deg));
    }

    /// Appends the crests that are not the main lobe, a mirror image of it or a point on its flank.
    pub(crate) fn sidelobes(
        &mut self,
        antenna: &mut Antenna,
        reach: Reach,
        out: &mut Vec<Extremum>,
    ) {
        let first = out.len();
        self.extrema(antenna, Score::CRESTS, Reach::All, out);
        let (on_beam, step_deg) = (
            antenna.field_on_beam().norm_sqr(),
            (1.0 / lobes_per_radian(antenna)).to_degrees() / 6.0,
        );
        retain_from(out, first, |crest| {
            let strong = crest.power > on_beam / 4.0;
            if strong && phase_spread(antenna.points(), sub(crest.direction, self.axis)) < 0.25 {
                return false;
            }
            if !strong && crest.angle_deg != self.from_deg && crest.angle_deg != self.to_deg {
                return true;
            }
            let across = sub(crest.direction, scaled(self.axis, dot(crest.direction, self.axis)));
            let toward = if norm(across) > 1e-9 {
                scaled(across, 1.0 / norm(across))
            } else {
                frame(self.axis).0
            };
            let angles =
                even_steps(0.0, crest.angle_deg, (crest.angle_deg / step_deg) as usize + 3);
            let path = self
                .zoom
                .sample(Cut::great(self.axis, toward, 0.0, 180.0), antenna, angles)
                .powers();
            let mut steps = path.windows(2).map(|pair| rises(pair[0], pair[1], on_beam));
            steps.by_ref().any(|rising| !rising) && steps.any(|rising| rising)
        });
        let highest = out[first..].iter().fold(0.0, |most: f64, crest| most.max(crest.power));
        retain_from(out, first, |crest| crest.power >= highest * reach.fraction());
    }
}

/// The turns by which the sources' phases spread when the direction changes by `offset`. Where
/// it is nearly none, the array cannot tell the two directions apart.
pub(crate) fn phase_spread(points: &[Vector], offset: Vector) -> f64 {
    let turns = points.iter().map(|&point| dot(point, offset));
    turns.clone().fold(f64::NEG_INFINITY, f64::max) - turns.fold(f64::INFINITY, f64::min)
}

fn retain_from(list: &mut Vec<Extremum>, first: usize, mut keep: impl FnMut(&Extremum) -> bool) {
    let mut index = 0;
    list.retain(|item| {
        index += 1;
        index <= first || keep(item)
    });
}
