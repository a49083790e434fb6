//! The few directions at which a term is held, and the search for those at which it is broken.

use num_complex::Complex64;

use super::statement::{Shape, Statement, Term};
use super::view::View;
use crate::array::direction::{Vector, norm};
use crate::array::geometry;
use crate::metric::pattern_error::Fit;
use crate::metric::{Sense, ValueScale};
use crate::model::antenna::Antenna;
use crate::model::pattern::Pattern;
use crate::pattern::segment::MaskSegment;
use crate::pattern::{Reach, Scan};
use crate::spec::goals::{Compare, Norm, Scale};

/// One direction of a term.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spot {
    pub term: usize,
    pub toward: Vector,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// The field may not pass this multiple of the beam's.
    Ceiling(f64),
    Floor(f64),
    /// This sample of a pattern error.
    Sample(usize),
}

impl Kind {
    fn on(stretch: &MaskSegment, angle_deg: f64) -> Self {
        let level = ValueScale::Field.mark(stretch.limit_db_at(angle_deg));
        if stretch.sense == Sense::Minimize { Self::Ceiling(level) } else { Self::Floor(level) }
    }
}

fn minimax(term: &Term) -> Option<&Fit> {
    term.fit().filter(|fit| fit.norm == Norm::Max)
}

fn samples(term: usize, fit: &Fit) -> impl Iterator<Item = Spot> {
    let each = fit.directions.iter().enumerate();
    each.map(move |(index, &toward)| Spot { term, toward, kind: Kind::Sample(index) })
}

/// The spots to begin with.
pub(super) fn first(statement: &Statement<'_>, views: &[View<'_>]) -> Vec<Spot> {
    let elements = statement.array.fed.len() as f64;
    let most = (4.0 * elements + 200.0) / views.len() as f64 + 8.0;
    let mut spots = Vec::new();
    for (index, term) in statement.terms.iter().enumerate() {
        let view = &views[term.view];
        let lobes = norm(geometry::spans(view.points())).max(elements.min(20.0) / 2.0) + 1.0;
        for stretch in term.stretches() {
            let spot = |(deg, toward)| Spot { term: index, toward, kind: Kind::on(stretch, deg) };
            spots.extend(stretch.region.coarse_samples(lobes, most).into_iter().map(spot));
        }
        if let Some(fit) = minimax(term) {
            spots.extend(samples(index, fit).step_by(fit.wanted.len().div_ceil(2 * most as usize)));
        }
    }
    spots
}

/// Measures one term at every angle.
pub(super) struct Surveyor {
    index: usize,
    term: Term,
    scans: Vec<Scan>,
    /// The samples of a minimax error.
    pattern: Option<Pattern>,
}

impl Surveyor {
    pub(super) fn new(statement: &Statement<'_>, index: usize) -> Option<Self> {
        let term = statement.terms[index].clone();
        let context = statement.context(term.view);
        let scan = |stretch: &MaskSegment| Scan::new(&stretch.region, context.extent()).ok();
        let scans = term.stretches().iter().map(scan).collect::<Option<_>>()?;
        let pattern = minimax(&term).map(|fit| Pattern::over(fit.directions.iter().copied()));
        Some(Self { index, term, scans, pattern })
    }

    /// The term's ratio over its limit. Appends the spots that come near it, each with its own.
    pub(super) fn measure(&mut self, antenna: &mut Antenna, out: &mut Vec<(f64, Spot)>) -> f64 {
        let first = out.len();
        self.seek_extrema(antenna, out);
        self.seek_errors(antenna, out);
        let found = &mut out[first..];
        if let Shape::Ripple(_) = self.term.shape {
            let side = |found: &(f64, Spot)| usize::from(matches!(found.1.kind, Kind::Floor(_)));
            let worst = |wanted| found.iter().filter(move |f| side(f) == wanted).map(|f| f.0);
            let extremes = [0, 1].map(|side| Sense::Minimize.worst(worst(side)));
            found.iter_mut().for_each(|found| found.0 *= extremes[1 - side(found)]);
        }
        found.iter_mut().for_each(|found| found.0 /= self.term.limit);
        let ratio = match (&self.term.shape, &mut self.term.metric) {
            (Shape::Null(u), _) => (antenna.field_at(*u)[0] / antenna.field_on_beam()).norm(),
            (_, Some((metric, gauge))) if found.is_empty() => gauge.ratio(metric.value(antenna)),
            _ => return Sense::Minimize.worst(found.iter().map(|found| found.0)),
        };
        ratio / self.term.limit
    }

    /// Roughly what one measurement costs.
    pub(super) fn operations(&self, antenna: &Antenna) -> f64 {
        let directions: usize = self.scans.iter().map(|scan| scan.directions(antenna)).sum();
        30.0 * (directions * (antenna.points().len() + 20)) as f64
    }

    fn seek_extrema(&mut self, antenna: &mut Antenna, out: &mut Vec<(f64, Spot)>) {
        let (on_beam, mut found) = (antenna.field_on_beam().norm_sqr(), Vec::new());
        for (stretch, scan) in self.term.stretches().iter().zip(&mut self.scans) {
            scan.extrema(antenna, stretch, Reach::Worst, &mut found);
            out.extend(found.drain(..).map(|at| {
                let limit = ValueScale::Field.mark(stretch.limit_db_at(at.angle_deg));
                let over = ((at.power / on_beam).sqrt() / limit).clamp(1e-15, 1e15);
                let kind = Kind::on(stretch, at.angle_deg);
                let spot = Spot { term: self.index, toward: at.direction, kind };
                (over.powf(stretch.sense.sign()), spot)
            }));
        }
    }

    fn seek_errors(&mut self, antenna: &mut Antenna, out: &mut Vec<(f64, Spot)>) {
        let (Some(fit), Some(pattern)) = (minimax(&self.term), &mut self.pattern) else { return };
        let unit = match fit.scale {
            Scale::Beam => antenna.field_on_beam(),
            Scale::Count => Complex64::from(antenna.design().weights.len() as f64),
        };
        let pattern = pattern.sample(antenna);
        let error = |(i, field): (usize, Complex64)| {
            let found = match fit.compare {
                Compare::Field => field / unit,
                Compare::Magnitude => (pattern.powers()[i].sqrt() / unit.norm()).into(),
            };
            (found - fit.wanted[i]).norm() * fit.factors[i]
        };
        let errors: Vec<f64> = pattern.fields().enumerate().map(error).collect();
        let is_peak = |i: usize| {
            !errors[i.saturating_sub(1)..errors.len().min(i + 2)].iter().any(|e| *e > errors[i])
        };
        let each = samples(self.index, fit).enumerate();
        out.extend(each.filter(|&(i, _)| is_peak(i)).map(|(i, spot)| (errors[i], spot)));
    }
}
