//! Noise: power against θ, or against θ and φ.

use super::curves::sort_rows;
use super::grid::{self, GridPoint, PHI, THETA, snapped};
use super::sheet::{Numbers, Sheet};
use crate::array::direction::sin_cos_deg;
use crate::error::Result;
use crate::limits::DIRECTIONS;
use crate::spec::Noise;

const COSINE: &[&str] = &["costheta"];
const LEVEL: &[&str] =
    &["level", "noise", "power", "temperature", "temperaturek", "t", "brightness", "value", "db"];
const HEADER: &str = "theta_deg,phi_deg,level";

/// A profile if the table has no φ, and a map if it has.
pub(crate) fn parse_noise(text: &str) -> Result<Noise> {
    let known = [THETA, PHI, COSINE, LEVEL].concat();
    let sheet = Sheet::new(text, |name| name.is(&known))?;
    let polar = sheet.require(&[THETA, COSINE].concat(), HEADER)?;
    let level = sheet.require(LEVEL, HEADER)?;
    let phi = sheet.find(PHI)?;
    let used: Vec<usize> = [polar, level].into_iter().chain(phi).collect();
    let mut numbers = sheet.read(&used, DIRECTIONS)?;
    sheet.to_linear(level, &mut numbers.columns[1], 10.0)?;
    sheet.check_not_negative(level, &numbers.columns[1], &numbers.lines)?;

    let is_cosine = sheet.is_named(polar, COSINE);
    let (low, high) = if is_cosine { (-1.0, 1.0) } else { (0.0, 180.0) };
    let angles = &mut numbers.columns[0];
    if !is_cosine {
        sheet.to_degrees(polar, angles)?;
    }
    // The slack admits π written to a few digits.
    let is_outside = |value: &f64| !(low..=high + 1e-5 * high).contains(value);
    if let Some(row) = angles.iter().position(is_outside) {
        let message = format!("{} must lie from {low} to {high}", sheet.label(polar));
        return Err(sheet.error_at(numbers.lines[row], message).help("theta is measured from +z"));
    }
    angles.iter_mut().for_each(|value| *value = value.min(high));
    match phi {
        Some(phi) => map(&sheet, phi, is_cosine, numbers),
        None => {
            sheet.check_absent("phi", &used, &[])?;
            if !is_cosine {
                angles.iter_mut().for_each(|angle| *angle = sin_cos_deg(*angle).1);
            }
            sort_rows(&sheet, polar, &mut numbers)?;
            let pairs = numbers.columns[0].iter().copied().zip(numbers.columns[1].iter().copied());
            Ok(Noise::Profile { cos_theta: pairs.collect() })
        }
    }
}

fn map(sheet: &Sheet, phi: usize, is_cosine: bool, mut numbers: Numbers) -> Result<Noise> {
    sheet.to_degrees(phi, &mut numbers.columns[2])?;
    let point = |(row, &line): (usize, &usize)| {
        let [polar, value, phi_deg] = [0, 1, 2].map(|slot| numbers.columns[slot][row]);
        let theta_deg = if is_cosine { polar.acos().to_degrees() } else { polar };
        GridPoint { theta_deg: snapped(theta_deg), phi_deg: snapped(phi_deg), line, value }
    };
    let mut points: Vec<_> = numbers.lines.iter().enumerate().map(point).collect();
    grid::sort(&mut points);
    grid::check_distinct(sheet, &points, "give each direction once")?;
    let grid = grid::assemble(sheet, points)?;
    let levels = grid.values.chunks(grid.phi_deg.len()).map(<[f64]>::to_vec).collect();
    Ok(Noise::Map { theta: grid.theta_deg, phi: grid.phi_deg, levels })
}
