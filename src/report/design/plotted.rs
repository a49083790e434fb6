//! A saved design with its currents solved, so that its pattern can be sampled.

use super::view::PlottedCut;
use crate::array::design::Design;
use crate::array::direction::{Vector, direction};

use crate::error::{Error, Result};
use crate::metric::build::Context;
use crate::model::antenna::Antenna;
use crate::model::array_model::ArrayModel;
use crate::model::pattern::Pattern;
use crate::pattern::decibels;
use crate::search::program::Sense;
use crate::spec::goals::even_steps;
use crate::study::solution::Solution;

/// The fewest steps along a cut; each count is a multiple of it, so that whole degrees are met.
const LEAST_STEPS: usize = 720;
const MOST_STEPS: usize = 72_000;
const STEPS_PER_LOBE: f64 = 16.0;
/// The source-direction pairs spent on one cut.
const CUT_TERMS: f64 = 6e7;
/// A beam this far below the peak is a null, as in a difference pattern, and is no reference.
const NULL_BEAM: f64 = 1e-6;

pub(super) struct PlottedDesign<'a> {
    pub solution: &'a Solution,
    pub array: ArrayModel,
    pub antenna: Antenna,
    /// The direction whose level is 0 dB: the beam's, unless that is a null.
    pub reference: Vector,
}

/// The pattern along one cut.
pub(super) struct Trace<'a> {
    pub view: &'a PlottedCut,
    pub angles_deg: Vec<f64>,
    pub levels_db: Vec<f64>,
    /// Whether there are enough samples to show every lobe.
    pub is_resolved: bool,
}

impl Trace<'_> {
    pub(super) fn levels(&self) -> Vec<(f64, f64)> {
        self.angles_deg.iter().copied().zip(self.levels_db.iter().copied()).collect()
    }

    /// Whether its sampling was not interrupted.
    pub(super) fn is_complete(&self) -> bool {
        !self.levels_db.iter().all(|level| level.is_nan())
    }

    /// The highest level, or the reference's if that is higher.
    pub(super) fn peak_db(&self) -> f64 {
        self.levels_db.iter().copied().fold(0.0, f64::max).min(300.0)
    }

    pub(super) fn directions(&self) -> impl Iterator<Item = Vector> {
        self.angles_deg.iter().map(|&angle| self.view.cut.at(angle))
    }
}

impl<'a> PlottedDesign<'a> {
    pub(super) fn new(solution: &'a Solution) -> Result<Self> {
        let array = solution.array()?;
        let design = solution.design.read(&array)?;
        let antenna = solved(&array, &design)
            .ok_or_else(|| Error::input("the design's currents cannot be solved"))?;
        let peak = direction(solution.figures.peak_theta_deg, solution.figures.peak_phi_deg);
        let is_null = antenna.power_at(design.beam) < NULL_BEAM * antenna.power_at(peak);
        Ok(Self { solution, array, antenna, reference: if is_null { peak } else { design.beam } })
    }

    pub(super) fn design(&self) -> &Design {
        self.antenna.design()
    }

    pub(super) fn context(&self) -> Context<'_> {
        Context::new(&self.array, Sense::Minimize)
    }

    pub(super) fn level_label(&self) -> &'static str {
        if self.reference == self.design().beam {
            "Level (dB relative to the beam)"
        } else {
            "Level (dB relative to the peak)"
        }
    }

    /// How many directions can be sampled for the work of `terms` source-direction pairs.
    pub(super) fn affordable(&self, terms: f64) -> f64 {
        terms / self.antenna.direction_cost()
    }

    pub(super) fn trace<'v>(&mut self, view: &'v PlottedCut) -> Trace<'v> {
        let (from, to) = (view.cut.from_deg, view.cut.to_deg);
        let lobes = (to - from).to_radians() * (1.0 + self.antenna.extent());
        let wanted = (STEPS_PER_LOBE * lobes).min(self.affordable(CUT_TERMS)) as usize;
        let steps = wanted.clamp(LEAST_STEPS, MOST_STEPS).next_multiple_of(LEAST_STEPS);
        let mut angles_deg: Vec<f64> = even_steps(from, to, steps + 1).collect();
        // The sample nearest the beam is moved onto it, so that even a very narrow beam shows.
        if let Some(beam_deg) = view.angle_of(self.design().beam) {
            angles_deg[((beam_deg - from) / (to - from) * steps as f64).round() as usize] =
                beam_deg;
        }
        let directions = angles_deg.iter().map(|&angle| view.cut.at(angle));
        let levels_db = levels_db(&mut self.antenna, self.reference, directions);
        Trace { view, angles_deg, levels_db, is_resolved: steps as f64 >= 3.0 * lobes }
    }

    /// The design to draw behind this one, with its name.
    pub(super) fn baseline(&self) -> Option<(String, Antenna)> {
        let (name, design) = self.solution.baseline_design()?;
        Some((name, solved(&self.array, &design)?))
    }
}

pub(super) fn solved(array: &ArrayModel, design: &Design) -> Option<Antenna> {
    let mut antenna = array.antenna(false);
    antenna.set(design).then_some(antenna)
}

/// The level in each direction, relative to that toward `reference`.
pub(super) fn levels_db(
    antenna: &mut Antenna,
    reference: Vector,
    directions: impl IntoIterator<Item = Vector>,
) -> Vec<f64> {
    let unit = antenna.power_at(reference);
    let mut pattern = Pattern::over(directions);
    pattern.sample(antenna).powers().iter().map(|power| decibels(power / unit)).collect()
}
