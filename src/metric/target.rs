//! Wanted patterns, as functions of the angle along a region.

use super::build::Context;
use crate::error::{Error, Result};
use crate::pattern::cut::CutPeakFinder;
use crate::pattern::main_lobe::MainLobeRule;
use crate::pattern::region::AngularRegion;
use crate::spec::goals::Target;

/// The piecewise linear curve through `points`, level beyond its ends.
pub(crate) fn interpolate(points: &[(f64, f64)], x: f64) -> f64 {
    let above = points.partition_point(|point| point.0 <= x);
    let (low, high) = (points[above.saturating_sub(1)], points[above.min(points.len() - 1)]);
    if high.0 > low.0 { low.1 + (high.1 - low.1) * (x - low.0) / (high.0 - low.0) } else { low.1 }
}

/// Drops the points of a piecewise linear curve that lines through the rest pass within `slack` of.
pub(super) fn corners(points: &[(f64, f64)], slack: f64) -> Vec<(f64, f64)> {
    let mut kept: Vec<_> = points.first().copied().into_iter().collect();
    let (mut least, mut most) = (f64::NEG_INFINITY, f64::INFINITY);
    for pair in points.windows(2) {
        let slope_from =
            |start: (f64, f64), db: f64| (pair[1].1 + db - start.1) / (pair[1].0 - start.0);
        let start = kept[kept.len() - 1];
        if start != pair[0] && !(least..=most).contains(&slope_from(start, 0.0)) {
            kept.push(pair[0]);
            (least, most) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        let start = kept[kept.len() - 1];
        if pair[1].0 == start.0 {
            kept.push(pair[1]);
        } else {
            (least, most) =
                (least.max(slope_from(start, -slack)), most.min(slope_from(start, slack)));
        }
    }
    kept.extend(points.last().filter(|&last| kept.last() != Some(last)).copied());
    kept
}

/// A target along one region.
pub(super) struct TargetCurve<'a> {
    /// The wanted field at an angle.
    pub field: Box<dyn Fn(f64) -> f64 + 'a>,
    /// The angles, give or take whole turns, between which the field is smooth and its size rises
    /// above any level at most once.
    pub breaks_deg: Vec<f64>,
}

impl<'a> TargetCurve<'a> {
    pub(super) fn new(
        target: &'a Target,
        region: &AngularRegion,
        context: &Context<'_>,
    ) -> Result<Self> {
        let curve = |breaks_deg: Vec<f64>, field| Ok(Self { field, breaks_deg });
        // Round a circle of φ, a feature is met at whichever of its angles is nearest.
        let wraps = region.is_azimuthal();
        let near = move |deg: f64, feature: f64| {
            if wraps { deg - 360.0 * ((deg - feature) / 360.0).round() } else { deg }
        };
        let between = move |deg: f64, from: f64, to: f64| {
            let deg = near(deg, (from + to) / 2.0);
            (from.min(to) - 1e-9..=from.max(to) + 1e-9).contains(&deg).then_some(deg)
        };
        match *target {
            Target::Gaussian { center, decay } => {
                let field =
                    move |deg| (-decay * (near(deg, center) - center).to_radians().powi(2)).exp();
                curve(vec![center, center + 180.0], Box::new(field))
            }
            Target::Samples(ref samples) => {
                let (first, last) = (samples[0].0, samples[samples.len() - 1].0);
                let listed = move |deg: f64| match (first..=last).contains(&deg) {
                    true => deg,
                    false => between(deg, first, last).unwrap_or(deg),
                };
                let corners = corners(samples, 1e-13);
                let crossings = corners.windows(2).filter(|pair| pair[0].1 * pair[1].1 < 0.0);
                let zeros =
                    crossings.map(|p| p[0].0 + (p[1].0 - p[0].0) * p[0].1 / (p[0].1 - p[1].1));
                let breaks = corners.iter().map(|corner| corner.0).chain(zeros).collect();
                curve(breaks, Box::new(move |deg| interpolate(samples, listed(deg))))
            }
            Target::FlatTop { from, to } => curve(
                vec![from, to],
                Box::new(move |deg| between(deg, from, to).map_or(0.0, |_| 1.0)),
            ),
            Target::Cosecant { from, to, horizon } => {
                let height = move |deg: f64| (deg - horizon).to_radians().sin();
                let field =
                    move |deg| between(deg, from, to).map_or(0.0, |deg| height(from) / height(deg));
                curve(vec![from, to], Box::new(field))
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
                let [from, to] = CutPeakFinder::around(cut, context.beam)
                    .null_angles_deg(&mut antenna, MainLobeRule::default());
                let on_beam = antenna.field_on_beam().norm();

                let field = move |deg: f64| {
                    let turns = if cut.is_closed() { ((deg - from) / 360.0).floor() } else { 0.0 };
                    let inside = (from - 1e-9..=to + 1e-9).contains(&(deg - 360.0 * turns));
                    if inside { antenna.power_at(cut.at(deg)).sqrt() / on_beam } else { 0.0 }
                };
                curve(vec![from, cut.nearest_deg(context.beam), to], Box::new(field))
            }
            Target::File(_) => Err(Error::input("the target's file was not read")),
        }
    }
}

/// The wanted field at each of `angles_deg` along `region`.
pub(crate) fn values(
    target: &Target,
    region: &AngularRegion,
    angles_deg: &[f64],
    context: &Context<'_>,
) -> Result<Vec<f64>> {
    let field = TargetCurve::new(target, region, context)?.field;
    Ok(angles_deg.iter().map(|&deg| field(deg)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn corners_and_steps_are_kept() {
        let curve = [
            (0.0, 0.0),
            (1.0, 0.0),
            (2.0, 0.0),
            (2.0, -20.0),
            (3.0, -21.0),
            (4.0, -22.0),
            (5.0, -22.0),
        ];
        assert_eq!(corners(&curve, 1e-9), [curve[0], curve[2], curve[3], curve[5], curve[6]]);
    }
}
