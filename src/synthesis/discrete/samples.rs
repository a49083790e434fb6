//! The directions on which moves are ranked: evenly spread over the lobes, and none twice.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::ops::Range;

use super::table::View;
use crate::array::direction::{Vector, add, frame, norm, scaled, sin_cos_deg, sub};
use crate::array::geometry;
use crate::metric::Sense;
use crate::metric::mask::MaskSegment;
use crate::pattern::cut::Cut;
use crate::spec::goals::{Region, even_steps};

/// Samples for each lobe along a cut, and along each side of an area.
const ALONG_CUT: f64 = 8.0;
const ACROSS_AREA: f64 = 4.5;
/// Lobes from the beam within which the main lobe's edge is sought more closely.
const NEAR_BEAM: f64 = 3.0;
/// The rays along which the main lobe's edge is sought in an area.
const RAYS: usize = 48;
/// The widest step, which resolves the element's own pattern.
const WIDEST_STEP_DEG: f64 = 3.0;

/// The first is the direction to which levels are relative.
pub(super) struct Samples {
    pub directions: Vec<Vector>,
    /// Each one's power is multiplied by this, which is 0 where it does not count.
    pub scales: Vec<f32>,
    /// Runs of samples that lead away from the beam, and count only beyond their first minimum.
    pub arms: Vec<Range<usize>>,
}

/// Measures directions in lobes of one array.
pub(super) struct Sampler<'a> {
    view: &'a View<'a>,
    spans: Vector,
    /// The share of the usual density.
    density: f64,
}

/// The best direction for each cell of a grid, with its merit and its scale.
type Cells = BTreeMap<(bool, [i64; 3]), (f64, Vector, f64)>;

impl<'a> Sampler<'a> {
    pub fn new(view: &'a View<'a>, density: f64) -> Self {
        let spans = geometry::spans(&view.positions);
        Self { view, spans: spans.map(|x| if x > 1e-6 { x.max(2.0) } else { 0.0 }), density }
    }

    fn in_lobes(&self, offset: Vector) -> Vector {
        [0, 1, 2].map(|axis| offset[axis] * self.spans[axis])
    }

    fn lobes_per_deg(&self) -> f64 {
        self.spans.iter().fold(2.0, |most: f64, &span| most.max(span)).to_radians()
    }

    fn gain(&self, u: Vector) -> f64 {
        self.view.element.shared_field(u).norm_sqr()
    }

    /// One place, in lobes from the beam, for all directions in which the array factor is as
    /// strong as at `u` for every design.
    fn place(&self, u: Vector) -> Vector {
        let view = self.view;
        let mut offset = if view.tuned { sub(u, view.beam) } else { u };
        let order = |v: Vector| self.in_lobes(v).map(|x| (x * 1e6).round() as i64);
        let mappings = view.array.mappings.iter().filter(|_| view.beam == view.array.start.beam);
        for mapping in mappings.filter(|_| view.tuned) {
            let image = mapping.direction(offset);
            offset = std::cmp::max_by_key(offset, image, |&v| order(v));
        }
        if view.real_weights && view.tuned {
            offset = std::cmp::max_by_key(offset, scaled(offset, -1.0), |&v| order(v));
        }
        self.in_lobes(offset)
    }

    /// Angles along a cut from `from_deg` to `to_deg`, closer together near the first.
    pub fn arm(&self, cut: &Cut, from_deg: f64, to_deg: f64, most_lobes: f64) -> Vec<f64> {
        let per_lobe = ALONG_CUT * self.density;
        let fine = ((to_deg - from_deg).abs() * self.lobes_per_deg() * per_lobe * 8.0) as usize + 2;
        let (mut angles, mut last, mut lobes, mut due) = (Vec::new(), cut.at(from_deg), 0.0, 0.0);
        for angle in even_steps(from_deg, to_deg, fine) {
            let u = cut.at(angle);
            lobes += norm(self.in_lobes(sub(u, std::mem::replace(&mut last, u))));
            let far = angles.last().is_none_or(|last: &f64| (angle - last).abs() > WIDEST_STEP_DEG);
            if lobes > most_lobes {
                break;
            } else if far || lobes >= due || angle == to_deg {
                angles.push(angle);
                due = lobes + if lobes < NEAR_BEAM { 0.45 } else { 0.95 } / per_lobe;
            }
        }
        angles
    }

    /// The angle of a cut nearest the beam, and the arms from there. One stands for both if
    /// every design is alike along them.
    pub fn arms(&self, cut: &Cut) -> (f64, Vec<Vec<f64>>) {
        let centre = cut.nearest_deg(self.view.beam);
        let ends = match cut.is_closed() {
            true => [centre - 180.0, centre + 180.0],
            false => [cut.from_deg, cut.to_deg],
        };
        let mut arms = ends.map(|end| self.arm(cut, centre, end, f64::INFINITY)).to_vec();
        let alike = |(&a, &b): (&f64, &f64)| {
            let (a, b) = (cut.at(a), cut.at(b));
            norm(sub(self.place(a), self.place(b))) < 1e-6
                && (self.gain(a) - self.gain(b)).abs() < 1e-9
        };
        if arms[0].len() == arms[1].len() && arms[0].iter().zip(&arms[1]).all(alike) {
            arms.pop();
        }
        (centre, arms)
    }

    /// Puts into `cells` the directions of a stretch that are `wanted`.
    fn cover(&self, stretch: &MaskSegment, wanted: impl Fn(Vector) -> bool, cells: &mut Cells) {
        let mut offer = |u: Vector, angle_deg: f64, per_lobe: f64, edge: bool| {
            let scale = 10_f64.powf(-0.1 * stretch.limit_db_at(angle_deg).clamp(-150.0, 150.0));
            let place = scaled(self.place(u), per_lobe);
            let cell = place.map(f64::round);
            let merit = (scale * self.gain(u)).powf(stretch.sense.sign())
                * (1.0 - 0.5 * norm(sub(place, cell)).powi(2));
            if wanted(u) && merit > 0.0 {
                let entry = (merit, u, scale);
                let best = cells.entry((edge, cell.map(|x| x as i64))).or_insert(entry);
                *best = if merit > best.0 { entry } else { *best };
            }
        };
        let (from, to) = stretch.region.ends_deg();
        let steps = |from: f64, to: f64, per_deg: f64| {
            even_steps(from, to, ((to - from) * per_deg) as usize + 2)
        };
        let along = ALONG_CUT * self.density;
        if let Ok(cut) = Cut::along(&stretch.region) {
            for angle in steps(from, to, 4.0 * along * self.lobes_per_deg()) {
                offer(cut.at(angle), angle, along, false);
            }
            return [from, to].into_iter().for_each(|end| offer(cut.at(end), end, 1e6, true));
        }
        let is_line = self.spans.iter().filter(|&&span| span > 0.0).count() < 2;
        let across = if is_line { along } else { ACROSS_AREA * self.density };
        let per_deg = if is_line { 1.2 } else { 2.0 } * across * self.lobes_per_deg();
        for off in steps(from, to, per_deg) {
            let (ring, rim) = (Cut::ring(self.view.beam, off), off == from || off == to);
            let round = if rim { 4.0 } else { 1.0 } * per_deg * sin_cos_deg(off).0;
            for angle in steps(0.0, 360.0, if is_line && !rim { round.min(0.2) } else { round }) {
                offer(ring.at(angle), off, if rim { 2.0 * across } else { across }, rim);
            }
        }
    }

    /// Roughly how many directions must be looked at to sample a region.
    pub fn effort(&self, region: &Region) -> f64 {
        let (from, to) = region.ends_deg();
        let along = (to - from) * self.lobes_per_deg() * self.density;
        match region {
            Region::OffBeam { .. } => {
                along * 360.0 * self.lobes_per_deg() * self.density * TAU * ACROSS_AREA.powi(2)
                    / 2.0
            }
            _ => along * ALONG_CUT * 8.0,
        }
    }

    pub fn levels(&self, stretches: &[MaskSegment]) -> Samples {
        let mut cells = Cells::new();
        stretches.iter().for_each(|stretch| self.cover(stretch, |_| true, &mut cells));
        let mut samples = Samples::relative_to(self.view.beam);
        samples.add_cells(cells);
        samples
    }

    pub fn sidelobes(&self, region: &Region) -> Samples {
        if let Ok(cut) = Cut::along(region) {
            let (centre, arms) = self.arms(&cut);
            let mut samples = Samples::relative_to(cut.at(centre));
            arms.iter().for_each(|arm| samples.add_arm(&cut, arm, |_| true));
            return samples;
        }
        let (beam, (from, to)) = (self.view.beam, region.ends_deg());
        let (mut samples, (first, second)) = (Samples::relative_to(beam), frame(beam));
        for ray in 0..RAYS {
            let (sin, cos) = sin_cos_deg(360.0 * ray as f64 / RAYS as f64);
            let cut = Cut::great(beam, add(scaled(first, cos), scaled(second, sin)), 0.0, to);
            samples.add_arm(&cut, &self.arm(&cut, 0.0, to, NEAR_BEAM), |angle| angle >= from);
        }
        let mut cells = Cells::new();
        let beyond_rays = |u: Vector| norm(self.in_lobes(sub(u, beam))) >= NEAR_BEAM;
        self.cover(&MaskSegment::level(*region, Sense::Minimize), beyond_rays, &mut cells);
        samples.add_cells(cells);
        samples
    }
}

impl Samples {
    pub fn relative_to(reference: Vector) -> Self {
        Self { directions: vec![reference], scales: vec![0.0], arms: Vec::new() }
    }

    pub fn add_arm(&mut self, cut: &Cut, angles_deg: &[f64], counts: impl Fn(f64) -> bool) {
        self.arms.push(self.directions.len()..self.directions.len() + angles_deg.len());
        self.directions.extend(angles_deg.iter().map(|&angle| cut.at(angle)));
        self.scales.extend(angles_deg.iter().map(|&angle| f32::from(counts(angle))));
    }

    fn add_cells(&mut self, cells: Cells) {
        for ((edge, _), (_, direction, scale)) in cells {
            // A blank before each edge sample lets it count even beside a higher one.
            for scale in [0.0, scale as f32].into_iter().skip(usize::from(!edge)) {
                self.directions.push(direction);
                self.scales.push(scale);
            }
        }
    }
}
