//! Layouts as CASA, simms, ODAS and surveyors write them.

use nalgebra::Vector3;

use super::cells::{comment, number};
use super::sheet::{Sheet, counts_rows};
use crate::array::direction::angles_deg;
use crate::error::{Error, Result};
use crate::limits::ELEMENTS;

/// The square of the Earth's polar radius over its equatorial one (WGS 84).
const SQUARED_AXIS_RATIO: f64 = 0.993_305_62;
const WIDEST_DISH_METRES: f64 = 600.0;

fn is_on_earth(metres_from_centre: f64) -> bool {
    (6.35e6..6.39e6).contains(&metres_from_centre)
}

/// Whether a comment sets one of the keys of a CASA configuration.
pub(super) fn has_casa_keys(text: &str) -> bool {
    let mut keys = text.lines().filter_map(|line| Some(comment(line)?.split_once('=')?.0.trim()));
    keys.any(|key| ["coordsys", "observatory"].iter().any(|name| key.eq_ignore_ascii_case(name)))
}

/// Whether a table with no header starts with x, y, z and a diameter: those are followed by a
/// name, or are Earth-centred.
pub(super) fn has_casa_columns(sheet: &Sheet) -> Result<bool> {
    if !sheet.numeric().starts_with(&[0, 1, 2, 3]) {
        return Ok(false);
    }
    let columns = sheet.read(&[0, 1, 2, 3], ELEMENTS)?.columns;
    let is_named = sheet.width() > 4 && !sheet.numeric().contains(&4);
    let distance = columns[0][0].hypot(columns[1][0]).hypot(columns[2][0]);
    let are_diameters = columns[3].iter().all(|&size| size > 0.0 && size <= WIDEST_DISH_METRES);
    let is_one_size = columns[3].iter().all(|&size| size == columns[3][0]);
    let fits = is_on_earth(distance) || (is_named && is_one_size);
    Ok(fits && are_diameters && !counts_rows(&columns[0]))
}

/// Moves the origin of map or Earth-centred coordinates, of `metres` to a unit, to the array's
/// centre, which changes no figure and keeps the digits of the phases. Returns a note of it.
pub(super) fn centre_on_site(points: &mut [[f64; 3]], metres: f64) -> Option<String> {
    let vectors = || points.iter().map(|&point| Vector3::from(point));
    let centre = vectors().sum::<Vector3<f64>>() / points.len() as f64;
    let extent = vectors().map(|point| (point - centre).norm()).fold(0.0, f64::max);
    let distance = centre.norm() * metres;
    if !(1e5..2e7).contains(&distance) || extent > 0.1 * centre.norm() {
        return None;
    }
    points.iter_mut().for_each(|point| *point = (Vector3::from(*point) - centre).into());
    let [x, y, z]: [f64; 3] = centre.into();
    let moved =
        format!("positions are measured from the layout's centre, ({x:.3}, {y:.3}, {z:.3})");
    // A northing can be as large as the Earth's radius, but a height is never so large as this.
    if !is_on_earth(distance) || (z * metres).abs() < 1e4 {
        return Some(moved);
    }
    let (theta, phi) = angles_deg(Vector3::new(x, y, z / SQUARED_AXIS_RATIO).normalize().into());
    Some(format!(
        "the layout is in Earth-centred axes, so z is not up: the zenith is (theta: {theta:.2}, \
         phi: {phi:.2}), and element patterns still refer to z; {moved}"
    ))
}

/// The `mu = ( x, y, z );` of each microphone of an ODAS configuration; `None` for other text.
pub(super) fn odas_points(text: &str) -> Result<Option<Vec<[f64; 3]>>> {
    let mut points: Vec<[f64; 3]> = Vec::new();
    for (line_number, line) in (1..).zip(text.lines()) {
        let code = line.split('#').next().and_then(|code| code.split("//").next());
        for setting in code.unwrap_or_default().split([';', '{']) {
            let Some((_, value)) = setting.split_once('=').filter(|(key, _)| key.trim() == "mu")
            else {
                continue;
            };
            // The tracker's settings have a `mu` too, which is one number.
            let Some(list) = value.trim().strip_prefix(['(', '[']) else { continue };
            let cells = list.trim_end_matches([')', ']']).split(',');
            let values: Option<Vec<f64>> = cells.map(|cell| number(cell.trim())).collect();
            points.push(values.and_then(|values| values.try_into().ok()).ok_or_else(|| {
                Error::input("this `mu` is not three finite numbers")
                    .help("write it on one line, as `mu = ( 0.1, -0.25, 0.0 );`")
                    .at(text, line_number, 1)
            })?);
        }
    }
    Ok((!points.is_empty()).then_some(points))
}
