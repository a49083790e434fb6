//! Targets and masks: values against one angle.

use super::heading::ColumnUnit;
use super::sheet::{Numbers, Sheet};
use crate::error::Result;
use crate::limits::DIRECTIONS;
use crate::spec::goals::Mask;

/// Elevation is left out: read as θ, it would be wrong by its complement.
const ANGLE: &[&str] = &["angle", "theta", "phi", "azimuth", "az", "offbeam"];
const FIELD: &[&str] =
    &["field", "target", "value", "level", "amplitude", "magnitude", "mag", "pattern", "db"];
const POWER: &[&str] = &["power", "gain", "directivity"];
const UPPER: &[&str] =
    &["upper", "upperlimit", "upperbound", "uppermask", "max", "maximum", "high"];
const LOWER: &[&str] = &["lower", "lowerlimit", "lowerbound", "lowermask", "min", "minimum", "low"];

/// Whether a target or a mask has a column that names θ, and one that names φ.
pub(super) fn named_angles(text: &str) -> Result<[bool; 2]> {
    let known = [ANGLE, FIELD, POWER, UPPER, LOWER].concat();
    let sheet = Sheet::new(text, |name| name.is(&known))?;
    Ok([sheet.find(&["theta"])?.is_some(), sheet.find(&["phi", "azimuth", "az"])?.is_some()])
}

/// A target as `(angle in degrees, field)`.
pub(crate) fn parse_samples(text: &str) -> Result<Vec<(f64, f64)>> {
    const HEADER: &str = "angle_deg,field` or `angle_deg,level_db";
    let sheet = Sheet::new(text, |name| name.is(ANGLE) || name.is(FIELD) || name.is(POWER))?;
    let (angle, value) = match (sheet.headings(), sheet.numeric()) {
        ([], &[angle, value]) => (angle, value),
        _ => (sheet.require(ANGLE, HEADER)?, sheet.require(&[FIELD, POWER].concat(), HEADER)?),
    };
    let mut numbers = sheet.read(&[angle, value], DIRECTIONS)?;
    put_in_order(&sheet, angle, &mut numbers)?;
    let values = &mut numbers.columns[1];
    sheet.to_linear(value, values, 20.0)?;
    let is_field = matches!(sheet.unit(value), Some(ColumnUnit::Decibel | ColumnUnit::Power(_)));
    if sheet.is_named(value, POWER) && !is_field {
        sheet.check_not_negative(value, values, &numbers.lines)?;
        values.iter_mut().for_each(|power| *power = power.sqrt());
    }
    Ok(numbers.columns[0].iter().copied().zip(numbers.columns[1].iter().copied()).collect())
}

/// Upper and lower limits in dB. A blank cell ends a run of its side.
pub(crate) fn parse_mask(text: &str) -> Result<Mask> {
    const HEADER: &str = "angle_deg,upper_db,lower_db";
    let sheet = Sheet::new(text, |name| name.is(ANGLE) || name.is(UPPER) || name.is(LOWER))?;
    let angle = sheet.require(ANGLE, HEADER)?;
    let sides = [sheet.find(UPPER)?, sheet.find(LOWER)?];
    let used: Vec<usize> = std::iter::once(angle).chain(sides.into_iter().flatten()).collect();
    match sides {
        [None, None] => drop(sheet.require(UPPER, HEADER)?),
        [None, _] => sheet.check_absent("upper", &used, &[])?,
        [_, None] => sheet.check_absent("lower", &used, &[])?,
        _ => {}
    }
    let mut numbers = sheet.read_with_blanks(&used, 1, DIRECTIONS)?;
    put_in_order(&sheet, angle, &mut numbers)?;
    if let [_, upper, lower] = &numbers.columns[..]
        && let Some(row) = upper.iter().zip(lower).position(|(upper, lower)| upper < lower)
    {
        let error = sheet.error_at(numbers.lines[row], "the upper limit is below the lower");
        return Err(error.help("both are in dB relative to the beam, so sidelobes are negative"));
    }
    let [upper, lower] = sides.map(|side| match used.iter().position(|&c| Some(c) == side) {
        Some(slot) => runs(&sheet, used[slot], &numbers, slot),
        None => Ok(Vec::new()),
    });
    let (upper, lower) = (upper?, lower?);
    if upper.is_empty() && lower.is_empty() {
        return Err(sheet.error("every limit in the mask is blank"));
    }
    Ok(Mask::Limits { upper, lower })
}

fn runs(
    sheet: &Sheet,
    column: usize,
    numbers: &Numbers,
    slot: usize,
) -> Result<Vec<Vec<(f64, f64)>>> {
    let label = sheet.label(column);
    if !matches!(sheet.unit(column), None | Some(ColumnUnit::Decibel)) {
        return Err(sheet
            .error(format!("{label} is not in dB"))
            .help("give a mask's limits in dB"));
    }
    let (angles, limits) = (&numbers.columns[0], &numbers.columns[slot]);
    let rows: Vec<usize> = (0..limits.len()).collect();
    let filled = rows.split(|&row| limits[row].is_nan()).filter(|run| !run.is_empty());
    filled
        .map(|run| match run {
            &[row] => Err(sheet
                .error_at(numbers.lines[row], format!("{label} sets a limit at this angle alone"))
                .help("a blank means no limit: fill in the next row too, or repeat this one")),
            _ => Ok(run.iter().map(|&row| (angles[row], limits[row])).collect()),
        })
        .collect()
}

/// Leaves the first of the columns in degrees and rising.
fn put_in_order(sheet: &Sheet, angle: usize, numbers: &mut Numbers) -> Result<()> {
    sheet.to_degrees(angle, &mut numbers.columns[0])?;
    sort_rows(sheet, angle, numbers)
}

/// Reverses a table whose first column falls. Any other disorder is refused, because a repeated
/// value marks a step, and only the order of the rows says which way the step goes.
pub(super) fn sort_rows(sheet: &Sheet, column: usize, numbers: &mut Numbers) -> Result<()> {
    if numbers.lines.len() < 2 {
        return Err(sheet.error("the table has only one row").help("give both ends of the range"));
    }
    if numbers.columns[0].first() > numbers.columns[0].last() {
        numbers.lines.reverse();
        numbers.columns.iter_mut().for_each(|values| values.reverse());
    }
    let Some(row) = numbers.columns[0].windows(2).position(|pair| pair[0] > pair[1]) else {
        return Ok(());
    };
    let line = numbers.lines[row].max(numbers.lines[row + 1]);
    let message = format!("{} is out of order here", sheet.label(column));
    Err(sheet.error_at(line, message).help("sort the rows by it"))
}
