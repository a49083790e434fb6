//! Limits on the level, cut into segments over which each is a straight line in dB.

use super::build::Context;
use super::{Sense, decibels, target};
use crate::error::{Error, Result};
use crate::pattern::region::AngularRegion;
use crate::pattern::segment::MaskSegment;
use crate::spec::goals::{Mask, Region, Target, even_steps};

type Run = Vec<(f64, f64)>;

/// The parts of `mask` that lie in `over`.
pub(crate) fn segments(
    mask: &Mask,
    over: &Region,
    context: &Context<'_>,
) -> Result<Vec<MaskSegment>> {
    let over = &AngularRegion::new(over, context.beam);
    let (upper, lower) = match mask {
        Mask::Limits { upper, lower } => (upper.clone(), lower.clone()),
        Mask::Around { target, tolerance_db } => {
            let runs = trace(target, over, context)?;
            let shifted = |db: f64| {
                runs.iter().map(|run| run.iter().map(|p| (p.0, p.1 + db)).collect()).collect()
            };
            (shifted(*tolerance_db), shifted(-tolerance_db))
        }
        Mask::File(_) => return Err(Error::input("the mask's file was not read")),
    };
    let (from, to) = over.ends_deg();
    let turns: &[f64] = if over.is_azimuthal() { &[-360.0, 0.0, 360.0] } else { &[0.0] };
    let mut segments = Vec::new();
    for (sense, runs) in [(Sense::Minimize, upper), (Sense::Maximize, lower)] {
        let runs: Vec<Run> = runs.iter().map(|run| straightened(run, 1e-9)).collect();
        for (pair, turn) in runs
            .iter()
            .flat_map(|run| run.windows(2))
            .flat_map(|pair| turns.iter().map(move |t| (pair, t)))
        {
            let (start, end) = ((pair[0].0 + turn).max(from), (pair[1].0 + turn).min(to));
            if end > start {
                let slope_db_per_deg = (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0);
                let limit_db = pair[0].1 + slope_db_per_deg * (start - turn - pair[0].0);
                segments.push(MaskSegment {
                    region: over.between(start, end),
                    sense,
                    limit_db,
                    slope_db_per_deg,
                });
            }
        }
    }
    if segments.is_empty() {
        return Err(Error::input("the mask sets no limit inside its region")
            .help("give its angles along `over`, in degrees"));
    }
    Ok(segments)
}

/// The target in dB wherever it is above -100 dB, as straight lines within 0.002 dB of it.
fn trace(wanted: &Target, over: &AngularRegion, context: &Context<'_>) -> Result<Vec<Run>> {
    let (from, to) = over.ends_deg();
    let mut angles: Vec<f64> = even_steps(from, to, 18_001).collect();
    match *wanted {
        Target::FlatTop { from, to } | Target::Cosecant { from, to, .. } => {
            angles.extend([from, to])
        }
        Target::Samples(ref samples) => angles.extend(samples.iter().map(|sample| sample.0)),
        _ => {}
    }
    angles.retain(|deg| (from..=to).contains(deg));
    angles.sort_by(f64::total_cmp);
    angles.dedup_by(|a, b| *a - *b < 1e-7);
    let values = target::values(wanted, over, &angles, context)?;
    let levels: Run =
        angles.into_iter().zip(values.iter().map(|value| decibels(value * value))).collect();
    Ok(levels.split(|point| point.1 <= -100.0).map(|run| straightened(run, 0.002)).collect())
}

/// Drops the points of a curve that straight lines through the rest pass within `slack` of.
fn straightened(points: &[(f64, f64)], slack: f64) -> Run {
    let mut kept: Run = points.first().copied().into_iter().collect();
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn straightening_keeps_corners_and_steps() {
        let curve = [
            (0.0, 0.0),
            (1.0, 0.0),
            (2.0, 0.0),
            (2.0, -20.0),
            (3.0, -21.0),
            (4.0, -22.0),
            (5.0, -22.0),
        ];
        assert_eq!(straightened(&curve, 1e-9), [curve[0], curve[2], curve[3], curve[5], curve[6]]);
    }
}
