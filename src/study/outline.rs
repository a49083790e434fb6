//! What can be said of a problem without solving it.

use serde::Serialize;

use super::Study;
use super::feeds::BestFeeds;
use super::route::Route;
use super::setup::Setup;
use super::terrain::Terrain;
use crate::array::direction::{angles_deg, direction};
use crate::array::geometry::{self, Shape};
use crate::error::Result;
use crate::problem::Problem;
use crate::problem::settings::Method;
use crate::problem::spec::{Angles, Excitation};

#[derive(Serialize)]
pub(crate) struct Outline {
    pub name: String,
    pub elements: usize,
    pub variables: usize,
    pub constraints: usize,
    pub method: String,
    pub warnings: Vec<String>,
}

impl Setup {
    /// # Errors
    /// If `solve` would refuse the problem.
    pub(crate) fn outline(&self) -> Result<Outline> {
        let place = |error| self.problem.place(error);
        if self.problem.spec.sweep.is_some() {
            super::sweep::plan::Plan::new(&self.problem)?;
        }
        let method = match (Route::choose(self).map_err(place)?, self.problem.spec.search.method) {
            (Route::Evaluate, _) => "none: nothing varies".to_owned(),
            (Route::ClosedForm, _) => {
                BestFeeds::new(self, &self.scene)
                    .map_or(Ok(()), |feeds| feeds.check_size(&self.scene.start))
                    .map_err(place)?;
                "ClosedForm".to_owned()
            }
            (Route::Convex, _) => "Convex".to_owned(),
            (Route::Discrete, _) => "Tabu".to_owned(),
            (_, method) => {
                Terrain::new(self, &[]).map_err(place)?;
                format!("{:?}", if method == Method::Auto { Method::TrustRegion } else { method })
            }
        };
        Ok(Outline {
            name: self.problem.name().to_owned(),
            elements: self.scene.fed.len(),
            variables: self.space.variables.len(),
            constraints: self.criteria.conditions.len(),
            method,
            warnings: [
                self.problem.notes.as_slice(),
                &self.scene.warnings,
                &self.impossible_limits(),
            ]
            .concat(),
        })
    }
}

impl Problem {
    /// The problem of a bare deck or layout, which states no beam, with one chosen for it: where
    /// given feeds radiate most, or else broadside.
    pub(crate) fn aimed(self) -> Result<Self> {
        let (theta, phi) = if matches!(self.spec.excitation, Excitation::Values(_)) {
            let figures = Study::new(&self).analyze()?.figures;
            (figures.peak_theta_deg, figures.peak_phi_deg)
        } else {
            let positions = self.starting_design()?.positions;
            let spans = geometry::spans(&positions);
            let up = direction(0.0, 0.0);
            angles_deg(match geometry::shape(&positions, 0.05 * spans[geometry::largest(spans)]) {
                Shape::Line { along } => super::peak::across(along, up),
                // Uneven ground tilts the plane a little, but z is still up.
                Shape::Plane { normal } if normal[2].abs() < 0.99 => normal,
                _ => up,
            })
        };
        let [theta, phi] = [theta, phi].map(|deg| (deg * 1e3).round() / 1e3);
        self.edited(|spec| spec.beam = Angles { theta, phi: phi % 360.0 })
    }
}
