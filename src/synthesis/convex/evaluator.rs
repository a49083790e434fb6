//! Measures a term over its whole region, and finds the samples at which it is worst.

use num_complex::Complex64;

use super::ratios::{RatioProblem, RatioTerm, TermKind};
use super::working_set::{ConstraintSample, SampleKind, minimax, target_samples};
use crate::metric::{Sense, ValueScale};
use crate::model::antenna::Antenna;
use crate::model::pattern::Pattern;
use crate::pattern::segment::MaskSegment;
use crate::pattern::{Reach, Scan};
use crate::spec::goals::{Compare, Scale};

/// Measures one term at every angle.
pub(super) struct TermEvaluator {
    index: usize,
    term: RatioTerm,
    scans: Vec<Scan>,
    /// The samples of a minimax error.
    pattern: Option<Pattern>,
}

impl TermEvaluator {
    pub(super) fn new(problem: &RatioProblem<'_>, index: usize) -> Option<Self> {
        let term = problem.terms[index].clone();
        let context = problem.context(term.condition);
        let scan = |segment: &MaskSegment| Scan::new(&segment.region, context.extent()).ok();
        let scans = term.segments().iter().map(scan).collect::<Option<_>>()?;
        let pattern = minimax(&term).map(|fit| Pattern::over(fit.directions.iter().copied()));
        Some(Self { index, term, scans, pattern })
    }

    /// The term's ratio over its limit. Appends each local worst, with its own ratio.
    pub(super) fn measure(
        &mut self,
        antenna: &mut Antenna,
        out: &mut Vec<(f64, ConstraintSample)>,
    ) -> f64 {
        let first = out.len();
        self.find_extrema(antenna, out);
        self.find_error_peaks(antenna, out);
        let found = &mut out[first..];
        if let TermKind::Ripple(_) = self.term.kind {
            let side = |found: &(f64, ConstraintSample)| {
                usize::from(matches!(found.1.kind, SampleKind::Lower(_)))
            };
            let worst = |wanted| found.iter().filter(move |f| side(f) == wanted).map(|f| f.0);
            let extremes = [0, 1].map(|side| Sense::Minimize.worst(worst(side)));
            found.iter_mut().for_each(|found| found.0 *= extremes[1 - side(found)]);
        }
        found.iter_mut().for_each(|found| found.0 /= self.term.limit);
        let ratio = match (&self.term.kind, &mut self.term.metric) {
            (TermKind::Null(u), _) => (antenna.field_at(*u)[0] / antenna.field_on_beam()).norm(),
            (_, Some((metric, conversion))) if found.is_empty() => {
                conversion.ratio(metric.value(antenna))
            }
            _ => return Sense::Minimize.worst(found.iter().map(|found| found.0)),
        };
        ratio / self.term.limit
    }

    /// Roughly what one measurement costs.
    pub(super) fn operations(&self, antenna: &Antenna) -> f64 {
        let directions: usize = self.scans.iter().map(|scan| scan.directions(antenna)).sum();
        30.0 * (directions * (antenna.points().len() + 20)) as f64
    }

    fn find_extrema(&mut self, antenna: &mut Antenna, out: &mut Vec<(f64, ConstraintSample)>) {
        let (on_beam, mut found) = (antenna.field_on_beam().norm_sqr(), Vec::new());
        for (segment, scan) in self.term.segments().iter().zip(&mut self.scans) {
            scan.extrema(antenna, segment, Reach::Worst, &mut found);
            out.extend(found.drain(..).map(|at| {
                let limit = ValueScale::Field.mark(segment.limit_db_at(at.angle_deg));
                let over = ((at.power / on_beam).sqrt() / limit).clamp(1e-15, 1e15);
                let kind = SampleKind::on(segment, at.angle_deg);
                let sample = ConstraintSample { term: self.index, toward: at.direction, kind };
                (over.powf(segment.sense.sign()), sample)
            }));
        }
    }

    fn find_error_peaks(&mut self, antenna: &mut Antenna, out: &mut Vec<(f64, ConstraintSample)>) {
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
        let each = target_samples(self.index, fit).enumerate();
        out.extend(each.filter(|&(i, _)| is_peak(i)).map(|(i, sample)| (errors[i], sample)));
    }
}
