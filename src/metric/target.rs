//! Wanted patterns, as functions of the angle along a region.

use super::build::Context;
use crate::error::{Error, Result};
use crate::pattern::cut::CutScan;
use crate::pattern::main_lobe::Rule;
use crate::pattern::region::AngularRegion;
use crate::spec::goals::Target;

/// The piecewise linear curve through `points`, level beyond its ends.
pub(crate) fn interpolate(points: &[(f64, f64)], x: f64) -> f64 {
    let above = points.partition_point(|point| point.0 <= x);
    let (low, high) = (points[above.saturating_sub(1)], points[above.min(points.len() - 1)]);
    if high.0 > low.0 { low.1 + (high.1 - low.1) * (x - low.0) / (high.0 - low.0) } else { low.1 }
}

/// The wanted field at each of `angles_deg` along `region`.
pub(crate) fn values(
    target: &Target,
    region: &AngularRegion,
    angles_deg: &[f64],
    context: &Context<'_>,
) -> Result<Vec<f64>> {
    let each = |value: &dyn Fn(f64) -> f64| Ok(angles_deg.iter().map(|&deg| value(deg)).collect());
    // Round a circle of φ, a feature is met at whichever of its angles is nearest.
    let near = |deg: f64, feature: f64| {
        if region.is_azimuthal() { deg - 360.0 * ((deg - feature) / 360.0).round() } else { deg }
    };
    let between = |deg: f64, from: f64, to: f64| {
        let deg = near(deg, (from + to) / 2.0);
        (from.min(to) - 1e-9..=from.max(to) + 1e-9).contains(&deg).then_some(deg)
    };
    match *target {
        Target::Gaussian { center, decay } => {
            each(&|deg| (-decay * (near(deg, center) - center).to_radians().powi(2)).exp())
        }
        Target::Samples(ref samples) => {
            let (first, last) = (samples[0].0, samples[samples.len() - 1].0);
            let listed = |deg: f64| {
                if (first..=last).contains(&deg) {
                    deg
                } else {
                    between(deg, first, last).unwrap_or(deg)
                }
            };
            each(&|deg| interpolate(samples, listed(deg)))
        }
        Target::FlatTop { from, to } => each(&|deg| between(deg, from, to).map_or(0.0, |_| 1.0)),
        Target::Cosecant { from, to, horizon } => {
            let height = |deg: f64| (deg - horizon).to_radians().sin();
            each(&|deg| between(deg, from, to).map_or(0.0, |deg| height(from) / height(deg)))
        }
        Target::MainLobeOf(ref excitation) => {
            let cut = region.require_cut()?;
            let mut design = context.array.excited(excitation)?;
            design.beam = context.beam;
            let mut antenna = context.array.antenna(false);
            antenna.fine_sampling = true;
            if !antenna.set(&design) || antenna.field_on_beam().norm() < 1e-12 {
                return Err(Error::input("this excitation has no main lobe on the beam")
                    .help("choose another target"));
            }
            let [from, to] =
                CutScan::around(cut, context.beam).null_angles_deg(&mut antenna, Rule::default());
            let on_beam = antenna.field_on_beam().norm();
            each(&|deg| {
                let turned = if cut.is_closed() {
                    deg - 360.0 * ((deg - from) / 360.0).floor()
                } else {
                    deg
                };
                let inside = (from - 1e-9..=to + 1e-9).contains(&turned);
                if inside { antenna.power_at(cut.at(deg)).sqrt() / on_beam } else { 0.0 }
            })
        }
        Target::File(_) => Err(Error::input("the target's file was not read")),
    }
}
