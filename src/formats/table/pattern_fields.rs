//! The field in each row of an element pattern, from the columns that hold all of its power.

use num_complex::Complex64;

use super::heading::ColumnUnit;
use super::pattern_columns::{Component, FieldColumns, Quantity, field_columns, is_field};
use super::sheet::Sheet;
use crate::array::direction::sin_cos_deg;
use crate::error::Result;
use crate::limits::DIRECTIONS;

/// The two polarisations in one direction.
pub(super) type FieldVector = [Complex64; 2];

/// Columns that often stand beside a field and are no part of it.
const NOT_FIELDS: &[&str] = &[
    "freq",
    "frequency",
    "freqghz",
    "freqmhz",
    "freqhz",
    "frequencyghz",
    "frequencymhz",
    "frequencyhz",
    "axratio",
    "axialratio",
    "axialratiovalue",
];
/// Two power patterns that differ by less than this fraction of their peaks are one, rounded.
const ROUNDING: f64 = 0.003;

/// The columns that are read, and the field in each row. `angles` are the columns that place a row.
pub(super) fn read(
    sheet: &Sheet,
    angles: &[usize],
    notes: &mut Vec<String>,
) -> Result<(FieldColumns, Vec<FieldVector>)> {
    let choices = field_columns(sheet)?;
    let best = choices[0];
    let label = |choice: &FieldColumns| sheet.label(choice.columns().next().unwrap_or_default());
    let named = (0..sheet.width()).filter(|&column| is_field(&sheet.headings()[column]));
    let mut known: Vec<usize> = named.chain(angles.iter().copied()).collect();
    if !best.has_phase() {
        sheet.check_absent("phase", &known, NOT_FIELDS)?;
    }
    let whole = choices[1..].iter().find(|choice| choice.is_whole());
    let values =
        |choice: &FieldColumns, as_powers: bool| field_in_rows(sheet, choice, angles, as_powers);
    let mut fields = values(&best, false)?;
    // CST names the quantity in its total alone, and the parts of a gain are powers.
    if let Some(total) = whole.filter(|whole| has(whole, Quantity::Power))
        && best.basis.is_some()
        && has(&best, Quantity::Unstated)
        && let (Ok(total), Ok(as_powers)) = (values(total, false), values(&best, true))
        && mismatch(&as_powers, &total) <= mismatch(&fields, &total) + 1e-9
    {
        fields = as_powers;
    }
    if best.given().count() == 2 {
        return Ok((best, fields));
    }

    if let Some(whole) = whole.filter(|_| !best.is_whole()) {
        let total = values(whole, false)?;
        if mismatch(&fields, &total) <= ROUNDING {
            return Ok((best, fields));
        }
        notes.push(format!(
            "the element pattern's {} holds only part of the power, so {} is used, with no phase; \
             export both polarisations to keep the phases",
            label(&best),
            label(whole)
        ));
        return Ok((*whole, total));
    }
    let is_total = (best.basis.is_none() && has(&best, Quantity::Power))
        || best.columns().any(|column| sheet.headings()[column].key.contains("tot"));
    if let Some(other) = choices.get(1).filter(|other| !is_total && !other.is_whole()) {
        notes.push(format!(
            "the element pattern's {} is taken as the whole field, and {} is not read; \
             name two polarisations as a pair, such as `co` and `cross`",
            label(&best),
            label(other)
        ));
    }
    let mut unknown = Vec::new();
    while let Some(column) = sheet.spare(&known, NOT_FIELDS) {
        if best.may_be_completed_by(&sheet.headings()[column]) {
            let other = sheet.label(column);
            return Err(sheet
                .error(format!("{other} may be the other polarisation, but is not understood"))
                .help(format!("name it, and its unit, in the manner of {}", label(&best))));
        }
        known.push(column);
        unknown.push(sheet.label(column));
    }
    if !unknown.is_empty() && !is_total {
        notes.push(format!(
            "the element pattern has one polarisation, and its {} is not understood; if that is \
             the other, name the two as a pair, such as `co` and `cross`",
            unknown[0]
        ));
    }
    Ok((best, fields))
}

fn has(choice: &FieldColumns, wanted: Quantity) -> bool {
    choice.given().any(|component| match component {
        Component::Parts { .. } => wanted == Quantity::Field,
        Component::Polar { quantity, .. } => quantity == wanted,
    })
}

/// The greatest difference between two power patterns, each over its own peak.
fn mismatch(one: &[FieldVector], other: &[FieldVector]) -> f64 {
    let power = |[a, b]: &FieldVector| a.norm_sqr() + b.norm_sqr();
    let peak = |fields: &[FieldVector]| fields.iter().map(power).fold(f64::MIN_POSITIVE, f64::max);
    let (one_peak, other_peak) = (peak(one), peak(other));
    let differences =
        one.iter().zip(other).map(|(a, b)| power(a) / one_peak - power(b) / other_peak);
    differences.map(f64::abs).fold(0.0, f64::max)
}

fn field_in_rows(
    sheet: &Sheet,
    choice: &FieldColumns,
    angles: &[usize],
    unstated_is_power: bool,
) -> Result<Vec<FieldVector>> {
    if has(choice, Quantity::Power) && has(choice, Quantity::Field) {
        return Err(sheet
            .error("one polarisation is a gain and the other a field, so they share no scale")
            .help("give the same quantity for both"));
    }
    // The angles help to tell a decimal comma from one between thousands.
    let wanted: Vec<usize> = choice.columns().chain(angles.iter().copied()).collect();
    let numbers = sheet.read(&wanted, DIRECTIONS)?;
    let mut columns = numbers.columns.into_iter();
    let mut fields = vec![[Complex64::ZERO; 2]; numbers.lines.len()];
    for (slot, component) in choice.components.into_iter().enumerate() {
        let mut next = || columns.next().unwrap_or_default();
        let values = match component {
            None => continue,
            Some(Component::Parts { real, imaginary }) => {
                let (re_factor, im_factor) = (factor(sheet, real)?, factor(sheet, imaginary)?);
                let parts = next().into_iter().zip(next());
                parts.map(|(re, im)| Complex64::new(re * re_factor, im * im_factor)).collect()
            }
            Some(Component::Polar { magnitude, quantity, phase }) => {
                let is_power = quantity == Quantity::Power
                    || (quantity == Quantity::Unstated && unstated_is_power);
                let magnitudes =
                    field_magnitudes(sheet, magnitude, next(), is_power, &numbers.lines)?;
                let mut phases_deg = vec![0.0; magnitudes.len()];
                if let Some(phase) = phase {
                    phases_deg = next();
                    sheet.to_degrees(phase, &mut phases_deg)?;
                }
                let value = |(size, (sin, cos)): (f64, (f64, f64))| Complex64::new(cos, sin) * size;
                let polar = magnitudes.into_iter().zip(phases_deg.into_iter().map(sin_cos_deg));
                polar.map(value).collect::<Vec<_>>()
            }
        };
        fields.iter_mut().zip(values).for_each(|(field, value)| field[slot] = value);
    }
    Ok(fields)
}

/// What a real or an imaginary part is multiplied by, to bring it to the base unit.
fn factor(sheet: &Sheet, column: usize) -> Result<f64> {
    match sheet.unit(column) {
        None => Ok(1.0),
        Some(ColumnUnit::Linear(factor)) => Ok(factor),
        Some(_) => {
            Err(sheet.error(format!("the unit of {} is not a field's", sheet.label(column))))
        }
    }
}

/// The field's magnitudes, from a column of fields or of powers.
fn field_magnitudes(
    sheet: &Sheet,
    column: usize,
    mut values: Vec<f64>,
    is_power: bool,
    lines: &[usize],
) -> Result<Vec<f64>> {
    let heading = &sheet.headings()[column];
    values.iter_mut().for_each(|value| *value += heading.reference_db);
    let usual_db = if is_power { 10.0 } else { 20.0 };
    sheet.to_linear(column, &mut values, heading.decade_db.unwrap_or(usual_db))?;
    sheet.check_not_negative(column, &values, lines)?;
    Ok(if is_power { values.into_iter().map(f64::sqrt).collect() } else { values })
}
