//! Excitations: one row for each element.

use num_complex::Complex64;

use super::heading::ColumnUnit;
use super::sheet::{COUNTERS, Sheet, counts_rows};
use crate::error::Result;
use crate::limits::ELEMENTS;
use crate::spec::Excitation;

const AMPLITUDE: &[&str] =
    &["amplitude", "amp", "magnitude", "mag", "abs", "weight", "taper", "voltage", "current", "db"];
const PHASE: &[&str] = &["phase", "angle", "arg"];
const REAL: &[&str] = &["real", "re"];
const IMAGINARY: &[&str] = &["imaginary", "imag", "im"];
const GEOMETRY: &[&str] = &["x", "y", "z", "length", "diameter", "loadohm"];
const HEADER: &str = "element,amplitude,phase_deg";

/// Amplitudes, amplitudes and phases, or real and imaginary parts.
pub(crate) fn parse_excitations(text: &str) -> Result<Excitation> {
    let known = [AMPLITUDE, PHASE, REAL, IMAGINARY, GEOMETRY, &["element"]].concat();
    let sheet = Sheet::new(text, |name| name.is(&known))?;
    let (amplitude, phase) = match (sheet.headings(), sheet.numeric()) {
        ([], &[amplitude]) => (amplitude, None),
        ([], &[amplitude, phase]) => (amplitude, Some(phase)),
        _ if sheet.find(AMPLITUDE)?.is_none() && sheet.find(REAL)?.is_some() => {
            return from_parts(&sheet);
        }
        _ => (sheet.require(AMPLITUDE, HEADER)?, sheet.find(PHASE)?),
    };
    let mut amplitudes = by_element(&sheet, amplitude)?;
    sheet.to_linear(amplitude, &mut amplitudes, 20.0)?;
    let Some(phase) = phase else {
        sheet.check_absent("phase", &[amplitude], GEOMETRY)?;
        return Ok(Excitation::Amplitudes(amplitudes));
    };
    if sheet.headings().is_empty() && counts_rows(&amplitudes) && amplitudes.len() > 1 {
        let message = "the first column counts up by 1, so it may be amplitudes or element numbers";
        return Err(sheet.error(message).help(format!("add a header such as `{HEADER}`")));
    }
    let mut phases_deg = by_element(&sheet, phase)?;
    sheet.to_degrees(phase, &mut phases_deg)?;
    Ok(Excitation::Values(amplitudes.into_iter().zip(phases_deg).collect()))
}

fn from_parts(sheet: &Sheet) -> Result<Excitation> {
    let part = |names| {
        let column = sheet.require(names, "element,real,imaginary")?;
        match sheet.unit(column) {
            None => by_element(sheet, column),
            Some(ColumnUnit::Linear(factor)) => {
                Ok(by_element(sheet, column)?.iter().map(|value| value * factor).collect())
            }
            Some(_) => Err(sheet.error(format!("{} must be linear", sheet.label(column)))),
        }
    };
    let values =
        part(REAL)?.into_iter().zip(part(IMAGINARY)?).map(|(re, im)| Complex64::new(re, im));
    Ok(Excitation::Values(values.map(|value| (value.norm(), value.arg().to_degrees())).collect()))
}

/// A column in the order of the elements' numbers, or of the rows if there are none.
fn by_element(sheet: &Sheet, column: usize) -> Result<Vec<f64>> {
    let is_counter = |name: &&str| !name.is_empty();
    let counter = COUNTERS.iter().copied().filter(is_counter).find_map(|name| {
        sheet.numeric().iter().copied().find(|&column| sheet.is_named(column, &[name]))
    });
    let Some(counter) = counter else {
        return Ok(sheet.read(&[column], ELEMENTS)?.columns.swap_remove(0));
    };
    let numbers = sheet.read(&[counter, column], ELEMENTS)?;
    let elements = &numbers.columns[0];
    let mut rows: Vec<usize> = (0..elements.len()).collect();
    rows.sort_by(|&a, &b| elements[a].total_cmp(&elements[b]));
    let first = if elements[rows[0]] == 0.0 { 0 } else { 1 };
    for (expected, &row) in (first..).zip(&rows) {
        if elements[row] != f64::from(expected) {
            let message = format!("element {} comes where {expected} is due", elements[row]);
            return Err(sheet.error_at(numbers.lines[row], message).help("list each element once"));
        }
    }
    Ok(rows.iter().map(|&row| numbers.columns[1][row]).collect())
}
