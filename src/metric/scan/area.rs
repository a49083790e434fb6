//! Crests and troughs over the band of the sphere between two angles from an axis.

use super::cut::{Cut, CutScan, Zoom};
use super::main_lobe::rises;
use super::{Extremum, Reach, Score, ladder, lobes_per_radian};
use crate::array::direction::{Vector, add, cross, dot, frame, norm, scaled, sin_cos_deg, sub};
use crate::limits;
use crate::model::antenna::Antenna;
use crate::model::pattern::Pattern;
use crate::problem::goals::even_steps;

const SAMPLES_PER_LOBE: f64 = 3.5;
/// The most extrema that are refined; a ridge would otherwise give one for every sample on it.
const MOST_GUESSES: usize = 3000;
/// The points at which slope and curvature are measured, in steps along two tangents.
const STENCIL: [(f64, f64); 7] =
    [(0.0, 0.0), (1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0), (1.0, 1.0), (-1.0, -1.0)];

#[derive(Clone)]
pub(crate) struct AreaScan {
    axis: Vector,
    from_deg: f64,
    to_deg: f64,
    rims: Vec<(f64, CutScan)>,
    /// The intervals across the band and round it.
    size: (usize, usize),
    /// Rings of samples, from one inside the band's start to one outside its end.
    grid: Pattern,
    climber: Climber,
    zoom: Zoom,
}

fn widest_sine(from_deg: f64, to_deg: f64) -> f64 {
    sin_cos_deg(90_f64.clamp(from_deg, to_deg)).0
}

fn degrees_between(a: Vector, b: Vector) -> f64 {
    norm(cross(a, b)).atan2(dot(a, b)).to_degrees()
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

    fn sample(&mut self, antenna: &mut Antenna) {
        let size = self.size_for(antenna);
        if std::mem::replace(&mut self.size, size) != size {
            let (axis, from, step) = (self.axis, self.from_deg, self.step_deg());
            let round: Vec<_> = (0..size.1)
                .map(|column| sin_cos_deg(360.0 * column as f64 / size.1 as f64))
                .collect();
            let rings =
                (0..size.0 + 3).map(|row| Cut::ring(axis, from + step * (row as f64 - 1.0)));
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
        let ((rows, columns), step_deg, powers) = (self.size, self.step_deg(), self.grid.powers());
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
        let guesses = &mut self.climber.guesses;
        guesses.clear();
        for row in 1..=rows + 1 {
            let band = [row - 1, row, row + 1].map(row_of);
            // A ring at a pole is one point, whose samples differ by rounding alone.
            let at_pole =
                (row == 1 && self.from_deg == 0.0) || (row == rows + 1 && self.to_deg == 180.0);
            for column in 0..if at_pole { 1 } else { columns } {
                let here = band[1].0 * band[1].1[column];
                let beside = || [(column + columns - 1) % columns, column, (column + 1) % columns];
                let tops = |(weight, row): &(f64, &[f64])| {
                    beside().iter().all(|&other| weight * row[other] <= here)
                };
                if here >= threshold
                    && (at_pole
                        || (band.iter().all(tops) && here > band[1].0 * band[1].1[beside()[0]]))
                {
                    guesses.push((here, self.grid.direction(row * columns + column)));
                }
            }
        }
        guesses.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        guesses.truncate(MOST_GUESSES);
        let round_deg = 360.0 * widest_sine(self.from_deg, self.to_deg) / columns as f64;
        let first = out.len();
        self.climber.climb(antenna, self.axis, score, step_deg.max(round_deg).to_radians(), out);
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

/// Moves directions to the nearest extremum by Newton steps.
#[derive(Clone, Default)]
pub(crate) struct Climber {
    /// The directions to start from, each with its score.
    pub guesses: Vec<(f64, Vector)>,
    pattern: Pattern,
}

fn moved(u: Vector, (first, second): (f64, f64)) -> Vector {
    let side = cross(u, if u[2].abs() < 0.9 { [0.0, 0.0, 1.0] } else { [1.0, 0.0, 0.0] });
    let side = scaled(side, 1.0 / norm(side));
    let moved = add(u, add(scaled(side, first), scaled(cross(u, side), second)));
    scaled(moved, 1.0 / norm(moved))
}

impl Climber {
    /// Appends the extrema near the guesses, which came from samples `step` radians apart.
    /// Their angles are measured from `axis`.
    pub(crate) fn climb(
        &mut self,
        antenna: &mut Antenna,
        axis: Vector,
        score: Score,
        step: f64,
        out: &mut Vec<Extremum>,
    ) {
        for fraction in [1.0 / 3.0, 1.0 / 4.0, 1.0 / 6.0, 1.0 / 20.0, 1.0 / 200.0] {
            let h = fraction * step;
            let around = |&(_, u): &(f64, Vector)| STENCIL.map(|(a, b)| moved(u, (a * h, b * h)));
            self.pattern.aim(self.guesses.iter().flat_map(around));
            let pattern = self.pattern.sample(antenna);
            for (index, (_, u)) in self.guesses.iter_mut().enumerate() {
                let scores = std::array::from_fn(|k| {
                    let i = index * STENCIL.len() + k;
                    let off = if score.slope_db_per_deg == 0.0 {
                        0.0
                    } else {
                        degrees_between(axis, pattern.direction(i)) - degrees_between(axis, *u)
                    };
                    score.of(pattern.powers()[i], off)
                });
                let (a, b) = newton_step(scores);
                *u = moved(*u, (a * h, b * h));
            }
        }
        self.pattern.aim(self.guesses.iter().map(|guess| guess.1));
        let powers = self.pattern.sample(antenna).powers();
        out.extend(self.guesses.iter().zip(powers).map(|(&(_, direction), &power)| Extremum {
            direction,
            angle_deg: degrees_between(axis, direction),
            power,
        }));
    }
}

/// The step to the top of the quadratic through the stencil, at most 4 along each principal axis.
fn newton_step([here, east, west, north, south, north_east, south_west]: [f64; 7]) -> (f64, f64) {
    let slope = ((east - west) / 2.0, (north - south) / 2.0);
    let (xx, yy) = (east + west - 2.0 * here, north + south - 2.0 * here);
    let xy = (north_east + south_west - 2.0 * here - xx - yy) / 2.0;
    let (mean, spread) = ((xx + yy) / 2.0, ((xx - yy) / 2.0).hypot(xy));
    let (sin, cos) = (xy.atan2((xx - yy) / 2.0) / 2.0).sin_cos();
    // Along a ridge there is no curvature to divide by.
    let least = -1e-3 * (mean.abs() + spread) - f64::MIN_POSITIVE;
    let along = |slope: f64, bend: f64| (-slope / bend.min(least)).clamp(-4.0, 4.0);
    let a = along(slope.0 * cos + slope.1 * sin, mean + spread);
    let b = along(slope.1 * cos - slope.0 * sin, mean - spread);
    (a * cos - b * sin, a * sin + b * cos)
}
