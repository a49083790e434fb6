//! CSV that a spreadsheet opens without running anything in it.

use crate::error::{Error, Result};
use crate::formats::display::one_line;

/// One cell.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    /// Written so that it reads back exactly; NaN is left blank.
    Number(f64),
    Text(String),
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<Option<f64>> for Cell {
    fn from(value: Option<f64>) -> Self {
        Self::Number(value.unwrap_or(f64::NAN))
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

/// A heading, and the cell under it for one record.
pub(crate) type Column<T> = (&'static str, fn(&T) -> Cell);

/// A row for each record.
pub(crate) fn records<'a, T: 'a>(
    columns: &[Column<T>],
    records: impl IntoIterator<Item = &'a T>,
) -> Result<Vec<u8>> {
    let header: Vec<_> = columns.iter().map(|column| column.0).collect();
    let row = |record| columns.iter().map(|(_, cell)| cell(record)).collect();
    table(&header, records.into_iter().map(row))
}

/// A header and its rows, which must all be as wide.
pub(crate) fn table(
    header: &[impl AsRef<str>],
    rows: impl IntoIterator<Item = Vec<Cell>>,
) -> Result<Vec<u8>> {
    let header = header.iter().map(|name| name.as_ref().into()).collect();
    write_rows(&mut std::iter::once(header).chain(rows))
}

fn write_rows(rows: &mut dyn Iterator<Item = Vec<Cell>>) -> Result<Vec<u8>> {
    let failed =
        |cause: &dyn std::fmt::Display| Error::output(format!("cannot write CSV: {cause}"));
    let mut writer = ::csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.iter().map(written)).map_err(|cause| failed(&cause))?;
    }
    writer.into_inner().map_err(|cause| failed(&cause))
}

fn written(cell: &Cell) -> String {
    match cell {
        Cell::Number(value) if value.is_nan() => String::new(),
        Cell::Number(value) if *value == 0.0 || (1e-5..1e16).contains(&value.abs()) => {
            (value + 0.0).to_string()
        }
        Cell::Number(value) => format!("{value:e}"),
        // An apostrophe stops a formula. Some spreadsheets split at semicolons, whatever the quotes.
        Cell::Text(text) => {
            let guard = |part: &str| {
                let bare = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
                let mark = if bare.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
                format!("{mark}{part}")
            };
            one_line(text).split(';').map(guard).collect::<Vec<_>>().join(";")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_start_a_formula_or_a_row_but_numbers_keep_their_sign() {
        let rows = [
            vec!["=1+1".into(), (-2.5).into()],
            vec!["a,\n@b;+c".into(), 1e-20.into()],
            vec!["\t-x".into(), f64::NAN.into()],
        ];
        let text = String::from_utf8(table(&["name", "value"], rows).unwrap()).unwrap();
        assert_eq!(text, "name,value\n'=1+1,-2.5\n\"a, @b;'+c\",1e-20\n' -x,\n");
    }
}
