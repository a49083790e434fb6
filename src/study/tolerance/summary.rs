//! The statistics of the copies, beside what theory expects.

use rayon::prelude::*;

use super::evaluator::CopyFigures;
use super::record::{Expected, PatternSpread, Spread, Tolerance};
use super::statistics::{percentile, sorted};
use super::{Ensemble, MOST_PATTERNS};
use crate::array::direction::{Vector, angles_deg};
use crate::formats::display;
use crate::metric::criterion::{ConstraintFunction, Relation};
use crate::model::power::{ErrorMoments, Expectation};
use crate::pattern::decibels;
use crate::spec::Noise;
use crate::spec::goals::MetricSpec;
use crate::study::solution::FORMAT;

/// Correlated errors cost a sum over pairs of elements in each direction. Past this many in all,
/// the formula is evaluated in fewer directions.
const MOST_PAIRS: usize = 300_000_000;

type Read<'a, T> = &'a dyn Fn(&CopyFigures) -> T;

/// A null or an equality holds only by exact adjustment, so no built copy meets it.
fn is_one_sided(condition: &ConstraintFunction) -> bool {
    matches!(condition, ConstraintFunction::Limit(limit) if limit.relation != Relation::EqualTo)
}

fn direction_in_words(toward: Vector) -> String {
    display::direction_in_words(angles_deg(toward), 4)
}

fn is_scanned(metric: &MetricSpec) -> bool {
    metric.split_scan().1.is_some()
}

impl Ensemble<'_> {
    pub(super) fn summary(&self, asked: usize, seed: u64) -> Tolerance {
        let conditions = &self.setup.criteria.conditions;
        let one_sided: Vec<usize> =
            (0..conditions.len()).filter(|&n| is_one_sided(&conditions[n])).collect();
        let share_met = (!one_sided.is_empty()).then(|| self.share_meeting(&one_sided));
        let figures = self.evaluator.names().enumerate().map(|(index, (key, label))| {
            self.spread(key, label.to_owned(), &|copy| copy.figures.get(index).copied())
        });
        let objective = self.setup.criteria.objective.as_ref().map(|objective| {
            self.spread("objective", objective.metric.name(), &|copy| Some(copy.objective))
        });
        Tolerance {
            format: FORMAT,
            kind: "tolerance".to_owned(),
            name: self.solution.name.clone(),
            copies: self.copies(),
            complete: self.copies() == asked,
            seed,
            share_met,
            share_met_error: share_met
                .map(|share| (share * (1.0 - share) / self.copies() as f64).sqrt()),
            objective,
            constraints: (0..).zip(conditions).map(|(n, c)| self.constraint(n, c)).collect(),
            figures: figures.filter(|spread| spread.nominal.is_finite()).collect(),
            expectations: self.expectations(),
            principal_cut: self.cut.clone(),
            pattern: self.pattern(),
            warnings: self.warnings(),
            design: self.solution.design.clone(),
            problem: self.solution.problem.clone(),
        }
    }

    fn copies(&self) -> usize {
        self.measured.len() + self.unsolved
    }

    fn share_meeting(&self, constraints: &[usize]) -> f64 {
        let meets = |copy: &&CopyFigures| {
            constraints.iter().all(|&n| copy.constraints.get(n).is_some_and(|c| c.1))
        };
        self.measured.iter().filter(meets).count() as f64 / self.copies() as f64
    }

    fn spread(&self, key: &str, label: String, read: Read<'_, Option<f64>>) -> Spread {
        let value = |copy| read(copy).unwrap_or(f64::NAN);
        let mut values: Vec<f64> = self.measured.iter().map(value).collect();
        values.resize(self.copies(), f64::NAN);
        Spread::new(key.to_owned(), label, value(&self.nominal), values)
    }

    fn constraint(&self, index: usize, condition: &ConstraintFunction) -> Spread {
        let (label, limit) = match condition {
            ConstraintFunction::Null(toward) => {
                (format!("Null at {} (dB)", direction_in_words(*toward)), None)
            }
            ConstraintFunction::Limit(limit) => {
                let sign = match limit.relation {
                    Relation::AtMost => '≤',
                    Relation::AtLeast => '≥',
                    Relation::EqualTo => '=',
                };
                (format!("{} {sign} {}", limit.metric.name(), limit.limit), Some(limit.limit))
            }
        };
        let key = format!("constraint_{}", index + 1);
        Spread {
            limit,
            share_met: is_one_sided(condition).then(|| self.share_meeting(&[index])),
            ..self.spread(&key, label, &|copy| Some(copy.constraints.get(index)?.0))
        }
    }

    /// The formulas hold only where each element's current is its own excitation.
    fn theory(&self, noise: &[Noise]) -> Option<Expectation> {
        let array = &self.setup.array;

        let mut theory = array.expectation(noise, &self.errors, (self.design.beam, 1.0))?;
        theory.watch(&array.interrupt);
        Some(theory)
    }

    fn expectations(&self) -> Vec<Expected> {
        let (design, noise) = (&self.design, &self.setup.array.noise);
        let ratio = |label: &str, analytic: Option<f64>, read: Read<'_, (f64, f64)>| {
            let pairs: Vec<_> = self.measured.iter().map(read).collect();
            Expected::new(label.to_owned(), analytic.filter(|value| !value.is_nan()), &pairs)
        };
        let power_at =
            |toward: Vector| self.theory(&[]).map(|mut theory| theory.power_at(design, toward));
        let on_beam = power_at(design.beam);
        let over_mean = |noise: &[Noise]| Some(on_beam? / self.theory(noise)?.mean(design));
        let nominal = self.nominal.on_beam;
        let mut all = Vec::new();
        // A difference pattern has nothing on its beam to compare with.
        if nominal > 1e-20 * self.nominal.radiated {
            let analytic = on_beam.map(|power| power / nominal);
            all.push(ratio("Power on the beam (dB)", analytic, &|r| (r.on_beam, nominal)));
        }
        all.push(ratio("Directivity (dBi)", over_mean(&[]), &|r| (r.on_beam, r.radiated)));
        if !noise.is_empty() {
            all.push(ratio("SNR (dB)", over_mean(noise), &|r| (r.on_beam, r.noise)));
        }
        for (index, &toward) in self.evaluator.nulls.iter().enumerate() {
            let label = format!("Level at {} (dB)", direction_in_words(toward));
            let analytic = power_at(toward).zip(on_beam).map(|(power, on_beam)| power / on_beam);
            all.push(ratio(&label, analytic, &|r| (r.in_nulls[index], r.on_beam)));
        }
        all
    }

    fn pattern(&self) -> Vec<PatternSpread> {
        let highest = self.nominal.powers.iter().copied().fold(self.nominal.on_beam, f64::max);
        let level = |power: f64| decibels(power / highest);
        let (theory, design) = (self.theory(&[]), &self.design);
        let scatter = ErrorMoments::new(&self.errors);
        let pairs = if scatter.is_correlated() { design.positions.len().pow(2) / 2 } else { 0 };
        let stride = 1 + pairs * self.evaluator.samples.len() / MOST_PAIRS;
        let spread = |(index, &(off_beam_deg, toward)): (usize, &(f64, Vector))| {
            let kept = self.measured.iter().take(MOST_PATTERNS);
            let powers = sorted(kept.map(|copy| copy.powers[index]));
            let background = theory
                .as_ref()
                .filter(|_| index % stride == 0 && !self.setup.array.interrupt.is_set())
                .map(|theory| theory.background(design, toward))
                .filter(|background| !background.is_nan());
            let ((theta_deg, phi_deg), nominal) = (angles_deg(toward), self.nominal.powers[index]);
            PatternSpread {
                off_beam_deg,
                theta_deg,
                phi_deg,
                nominal_db: level(nominal),
                expected_db: background
                    .map(|background| level(scatter.coherent() * nominal + background)),
                background_db: background.map(level),
                mean_db: level(self.total_powers[index] / self.measured.len() as f64),
                p5_db: level(percentile(&powers, 5.0)),
                p95_db: level(percentile(&powers, 95.0)),
            }
        };
        self.evaluator.samples.par_iter().enumerate().map(spread).collect()
    }

    fn warnings(&self) -> Vec<String> {
        let (criteria, errors) = (&self.setup.criteria, &self.errors);
        let silent = self.measured.iter().filter(|copy| copy.figures.is_empty()).count();
        let left_out = "they fail every constraint, and are left out of the percentiles";
        let single_feed = self.setup.array.fed.iter().filter(|&&fed| fed).count() == 1;
        let notes = [
            (silent > 0, format!("every fed element has failed in {silent} of the copies: {left_out}")),
            (self.unsolved > 0, format!("the currents of {} of the copies cannot be solved: {left_out}", self.unsolved)),
            (
                !criteria.conditions.iter().all(is_one_sided),
                "no built copy holds a null or an equality exactly, so those are left out of the share that meets the constraints; to count a null, limit `LevelDb` there".to_owned(),
            ),
            (
                single_feed && errors.position_rms == 0.0,
                "errors in a lone feed cannot change the pattern's shape; give the position errors".to_owned(),
            ),
            (
                errors.position_rms > 0.0 && criteria.metrics().any(|(_, spec)| spec.is_some_and(is_scanned)),
                "under `Scan` each copy is steered by its true positions, so the effect of position errors there is approximate".to_owned(),
            ),
        ];
        let own = notes.into_iter().filter_map(|(applies, note)| applies.then_some(note));
        self.solution.warnings.iter().cloned().chain(own).collect()
    }
}
