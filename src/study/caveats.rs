//! Warnings where a value holds only at a band's points, or only with ideal steering phases.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::array::design::Design;
use crate::array::direction::{Vector, direction};
use crate::formats::display::rounded;
use crate::metric::build::{Context, build};
use crate::metric::worst::Band;
use crate::model::antenna::Antenna;
use crate::spec::Vary;
use crate::spec::goals::Conditions;
use crate::synthesis::setup::{Setup, StatedGoal};

/// True of one measurement only, so it is not carried over to the next.
pub(crate) const UNREACHED: &str = "the run was stopped while the design was being measured: a \
    figure that is null was not reached, and a constraint with no value was not checked; \
    `beamsmith analyze` on the saved result gives them all";

/// The operations, roughly, that are spent on looking between a band's points.
const OPERATIONS: f64 = 1e9;

impl Setup {
    /// Called last, once `antenna` has been measured.
    pub(super) fn caveats(&self, antenna: &mut Antenna) -> Vec<String> {
        let mut warnings = Vec::new();
        for goal in self.criteria.stated() {
            warnings.extend(self.between_points(&goal, antenna));
            warnings.extend(self.rounded_scan(&goal, antenna.design()));
        }
        warnings.extend(antenna.interrupt.is_set().then(|| UNREACHED.to_owned()));
        warnings
    }

    /// A warning if a goal over a `Band` with `points` is worse between them.
    fn between_points(&self, goal: &StatedGoal<'_>, antenna: &mut Antenna) -> Option<String> {
        let (of, over) = goal.spec.split_band();
        let &Conditions::Band { from_mhz, to_mhz, points: Some(points) } = over? else {
            return None;
        };
        (to_mhz > from_mhz).then_some(())?;
        let context = Context::new(&self.array, goal.sense);
        let sources = antenna.points().len() as f64;
        let solve = self.array.solve_cost(true);
        let work = solve + 10.0 * sources * goal.metric.directions(antenna) as f64 / points as f64;
        let mut band = Band::new(&of, (from_mhz, to_mhz), &context)
            .ok()?
            .limited(2 * points, (OPERATIONS / work) as usize);
        let worst = *band.peaks(antenna).first()?;
        let at_points = goal.value(antenna);
        let slack = if goal.spec.is_in_decibels() { 0.01 } else { 1e-3 * at_points.abs() };
        let sign = goal.sense.sign();
        let is_worse = sign * (worst.value - at_points) > slack;
        let newly_broken = goal.limit.is_some_and(|limit| {
            let edge = sign * limit + 0.01 * slack;
            sign * at_points <= edge && sign * worst.value > edge
        });
        (is_worse || newly_broken).then_some(())?;
        Some(format!(
            "{} is worse between the band's points: {} at {} MHz{}, against {} at the points, for \
             which alone {}; leave out `points` to hold it at every frequency",
            goal.label(),
            rounded(worst.value, 6),
            rounded(worst.at * self.array.frequency_mhz?, 6),
            goal.violation_note(worst.value),
            rounded(at_points, 6),
            goal.what_holds(),
        ))
    }

    /// A warning if a goal over a `Scan` needs steering phases that stepped shifters cannot give.
    fn rounded_scan(&self, goal: &StatedGoal<'_>, design: &Design) -> Option<String> {
        let bits = self.problem.spec.vary.iter().find_map(|vary| match *vary {
            Vary::Phases { bits } => bits,
            _ => None,
        })?;
        let (of, over) = goal.spec.split_scan();
        let Conditions::Scan(beams) = over? else { return None };
        let mut is_exact = true;
        let mut values = Vec::new();
        for &(theta, phi) in beams {
            let beam = direction(theta, phi);
            let (steered, error) = self.steered_in_steps(design, beam, f64::from(1 << bits));
            is_exact &= error < 1e-9;
            let context = Context { beam, ..Context::new(&self.array, goal.sense) };
            let measure = |mut antenna: Antenna| {
                (!antenna.interrupt.is_set()).then_some(())?;
                Some(build(&of, &context).ok()?.value(&mut antenna))
            };
            values.push(self.antenna_of(&steered).and_then(measure).unwrap_or(f64::NAN));
        }
        let worst = goal.sense.worst(values.iter().copied());
        let found = match values.iter().position(|&value| value == worst) {
            Some(index) => {
                let ((theta, phi), violation_note) = (beams[index], goal.violation_note(worst));
                format!(
                    "it is {} with the beam at θ = {theta}°, φ = {phi}°{violation_note}",
                    rounded(worst, 4)
                )
            }
            None => "it could not be measured".to_owned(),
        };
        (!is_exact).then(|| {
            format!(
                "{} is measured with ideal steering phases, which {bits}-bit shifters cannot give, \
                 and for those alone {}; with each beam's phases rounded, {found}",
                goal.label(),
                goal.what_holds(),
            )
        })
    }

    /// `design` steered to `beam`, with each phase on the nearest of `settings` steps, and the
    /// largest change in radians that this takes.
    fn steered_in_steps(&self, design: &Design, beam: Vector, settings: f64) -> (Design, f64) {
        let (mut steered, step, mut error) = (design.clone(), TAU / settings, 0.0_f64);
        self.array.subarrays.resteer(&mut steered, beam);
        for n in 0..steered.weights.len() {
            let (amplitude, phase) = steered.excitation(n).to_polar();
            // The offset sends every element of a subarray the same way at a tie.
            let nearest = step * (phase / step + 1e-9).round();
            if amplitude > 0.0 {
                error = error.max((nearest - phase).abs());
                steered.set_excitation(n, Complex64::from_polar(amplitude, nearest));
            }
        }
        (steered, error)
    }
}

impl StatedGoal<'_> {
    fn label(&self) -> String {
        match self.constraint {
            Some(index) => format!("constraint {} ({})", index + 1, self.spec.name()),
            None => format!("the objective ({})", self.spec.name()),
        }
    }

    fn what_holds(&self) -> &'static str {
        match self.constraint {
            Some(_) => "it counts as met or not, and any proof or bound holds",
            None => "its value and any proof or bound hold",
        }
    }

    fn violation_note(&self, value: f64) -> String {
        let broken = self.limit.filter(|limit| self.sense.sign() * (value - limit) > 0.0);
        broken.map(|limit| format!(", which breaks its limit of {limit}")).unwrap_or_default()
    }
}
