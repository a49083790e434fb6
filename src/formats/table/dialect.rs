//! Finds a table in a text: its separator, its header and its first row.

use std::collections::BTreeMap;

use super::cells::{Separator, TextRow, comment, is_number, lines, split};
use super::heading::Heading;
use crate::error::{Error, Result};

/// Lines, comments apart, that decide how the file is laid out.
const SAMPLE: usize = 200;
/// Bytes in one of them.
const LINE_BYTES: usize = 1 << 16;

#[derive(Debug)]
pub(super) struct Dialect {
    pub separator: Separator,
    /// One for each column; empty if the table has no header.
    pub headings: Vec<Heading>,
    /// The header's line, or else the first row's.
    pub top_line: usize,
    pub first_row_line: usize,
    pub width: usize,
    /// The columns in which a sampled row has a number.
    pub numeric: Vec<usize>,
}

/// `is_known` picks out the column names that the reader wants, which tell a header from a title.
pub(super) fn detect(source: &str, is_known: &dyn Fn(&Heading) -> bool) -> Result<Dialect> {
    let sample = sample(source)?;
    let separator = separator(&sample);
    let dialect = arrange(source, &sample, separator, is_known);
    let Ok(spaced) = arrange(source, &sample, Separator::Spaces, is_known) else { return dialect };
    let pads =
        |line: &TextRow| line.text.trim_end().contains("\t\t") || line.text.starts_with('\t');
    let prefers_spaces = match separator {
        // Tabs that only line the columns up leave blank cells where none is meant.
        Separator::Mark('\t') => sample.iter().any(pads),
        // Under a single name, a comma can only be a decimal one.
        Separator::Mark(',') => {
            spaced.headings.len() == 1 && dialect.as_ref().is_ok_and(|d| d.headings.is_empty())
        }
        _ => false,
    };
    let is_even =
        rows(&sample, spaced.first_row_line, Separator::Spaces).all(|r| r.len() == spaced.width);
    if prefers_spaces && is_even { Ok(spaced) } else { dialect }
}

/// The first lines, with only the last few of each run of comments.
fn sample(source: &str) -> Result<Vec<TextRow<'_>>> {
    let (mut sample, mut uncommented, mut run) = (Vec::new(), 0, 0);
    for line in lines(source) {
        if line.text.len() > LINE_BYTES {
            let error = Error::input("this line is too long to be a row of a table");
            return Err(error.at(source, line.number, 1).help("give each row a line of its own"));
        }
        run = if comment(line.text).is_some() { run + 1 } else { 0 };
        if run > 20 {
            sample.remove(sample.len() - 20);
        }
        sample.push(line);
        uncommented += usize::from(run == 0);
        if uncommented == SAMPLE {
            break;
        }
    }
    Ok(sample)
}

fn rows<'a>(
    sample: &[TextRow<'a>],
    from_line: usize,
    separator: Separator,
) -> impl Iterator<Item = Vec<&'a str>> {
    let is_row = move |line: &&TextRow| line.number >= from_line && comment(line.text).is_none();
    sample.iter().filter(is_row).map(move |line| split(line.text, separator))
}

/// The separator under which most digits fall into numbers.
fn separator(sample: &[TextRow]) -> Separator {
    let digits = |separator| -> usize {
        let is_split = |line: &&TextRow| match separator {
            Separator::Mark(mark) => line.text.contains(mark),
            Separator::Spaces => true,
        };
        let split_lines: Vec<TextRow> = sample.iter().filter(is_split).copied().collect();
        let numbers = rows(&split_lines, 0, separator).flatten().filter(|cell| is_number(cell));
        numbers.map(|cell| cell.chars().filter(|c| c.is_numeric()).count()).sum()
    };
    let marks = [',', '|', '\t', ';'].map(Separator::Mark);
    let (most, mark) = marks.map(|mark| (digits(mark), mark)).into_iter().fold(
        (0, Separator::Spaces),
        |best, next| if next.0 > 0 && next.0 >= best.0 { next } else { best },
    );
    // A mark on every line is the separator even if no cell is a bare number, as in `1 m,2 m`.
    let is_on_every_line = |&mark: &Separator| rows(sample, 0, mark).all(|row| row.len() > 1);
    let has_header = rows(sample, 0, Separator::Spaces)
        .next()
        .is_some_and(|row| !row.iter().any(|c| is_number(c)));
    if let Some(mark) = marks.into_iter().find(is_on_every_line).filter(|_| most == 0 && has_header)
    {
        return mark;
    }
    // Spaces also find the number in a name like `Mic 1`, so they win only over a mark that leaves
    // numbers side by side in one cell.
    let is_crowded = |cell: &str| {
        let words = || cell.split_whitespace();
        words().count() > 1 && words().all(is_number)
    };
    let marked = rows(sample, 0, mark).filter(|row| row.len() > 1).count();
    let is_spaced = rows(sample, 0, mark).flatten().any(is_crowded)
        || 2 * marked < rows(sample, 0, mark).filter(|row| !row.is_empty()).count();
    if is_spaced && digits(Separator::Spaces) > most { Separator::Spaces } else { mark }
}

fn arrange(
    source: &str,
    sample: &[TextRow],
    separator: Separator,
    is_known: &dyn Fn(&Heading) -> bool,
) -> Result<Dialect> {
    let usual_width = usual_width(sample, separator).ok_or_else(|| no_rows(source, sample))?;
    let is_row = |line: &TextRow| {
        let cells = split(line.text, separator);
        comment(line.text).is_none()
            && cells.iter().any(|cell| is_number(cell))
            && (cells.len() == usual_width || cells.iter().all(|c| c.is_empty() || is_number(c)))
    };
    let first_row = sample.iter().position(is_row).unwrap_or_default();
    let header = named_header(sample, first_row, separator, usual_width, is_known).or_else(|| {
        let above = first_row.checked_sub(1)?;
        let headings = headings(sample[above].text, separator, usual_width);
        let names = headings.iter().filter(|heading| !heading.text.is_empty()).count();
        let is_split = split(sample[above].text, separator).len() > 1;
        let fits = headings.len() == usual_width && names > 1 && is_split;
        (fits && comment(sample[above].text).is_none()).then_some((above, headings))
    });
    let (top, mut headings) = header.unwrap_or((first_row, Vec::new()));
    let mut start = top + usize::from(!headings.is_empty());
    if !headings.is_empty()
        && sample.get(start).is_some_and(|l| add_units(&mut headings, l, separator))
    {
        start += 1;
    }
    let first_row_line = sample.get(start).ok_or_else(|| no_rows(source, &[]))?.number;
    let width = if headings.is_empty() { usual_width } else { headings.len() };
    let body: Vec<_> = rows(sample, first_row_line, separator).collect();
    let has_number = |&at: &usize| body.iter().any(|row| row.get(at).is_some_and(|c| is_number(c)));
    let numeric = (0..width).filter(has_number).collect();
    Ok(Dialect {
        separator,
        headings,
        top_line: sample[top].number,
        first_row_line,
        width,
        numeric,
    })
}

fn no_rows(source: &str, sample: &[TextRow]) -> Error {
    let error = Error::input("the file has no rows of numbers").help(
        "write bare numbers between commas, semicolons, tabs or spaces, with units in the header",
    );
    match sample.iter().filter(|line| comment(line.text).is_none()).nth(1) {
        Some(line) => error.at(source, line.number, 1),
        None => error,
    }
}

/// The commonest width of the rows that hold a number; the greater on a tie.
fn usual_width(sample: &[TextRow], separator: Separator) -> Option<usize> {
    let mut counts = BTreeMap::new();
    for row in rows(sample, 0, separator).filter(|row| row.iter().any(|cell| is_number(cell))) {
        *counts.entry(row.len()).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(width, _)| width)
}

/// The line of text that best names the wanted columns, above the first row of numbers alone.
fn named_header(
    sample: &[TextRow],
    first_row: usize,
    separator: Separator,
    width: usize,
    is_known: &dyn Fn(&Heading) -> bool,
) -> Option<(usize, Vec<Heading>)> {
    let starts_with_number = |line: &TextRow| {
        comment(line.text).is_none()
            && split(line.text, separator).first().is_some_and(|cell| is_number(cell))
    };
    // A row such as `Frequency,70` above the header can look like the table's first.
    let end = sample.iter().position(starts_with_number).unwrap_or(sample.len()).max(first_row);
    let candidates = sample[..end].iter().enumerate().filter_map(|(index, line)| {
        let headings = headings(line.text, separator, width);
        let known = headings.iter().filter(|heading| is_known(heading)).count();
        let fits = headings.len() == width;
        let is_plain = comment(line.text).is_none();
        let is_likely = match (index < first_row, is_plain) {
            (true, true) => known > 1 || (known == 1 && fits),
            (true, false) => fits && 2 * known >= width.min(4),
            (false, _) => is_plain && known > 1,
        };
        let is_text = !headings.iter().any(|heading| is_number(&heading.text));
        (is_likely && is_text).then_some(((is_plain && fits, known), index, headings))
    });
    // Below the first row, a second header is a fault to report, so the earlier one stands.
    let (above, below): (Vec<_>, Vec<_>) = candidates.partition(|(_, index, _)| *index < first_row);
    let best = above.into_iter().max_by_key(|(score, ..)| *score).or(below.into_iter().next());
    best.map(|(_, index, headings)| (index, headings))
}

/// The line split in whichever way gives `width` headings, or else in the plainest.
fn headings(line: &str, separator: Separator, width: usize) -> Vec<Heading> {
    let text = comment(line).unwrap_or(line);
    let owned = |cells: Vec<&str>| cells.into_iter().map(str::to_owned).collect::<Vec<_>>();
    let first = match separator {
        Separator::Spaces => words_with_brackets(text),
        Separator::Mark(_) => owned(split(text, separator)),
    };
    let by_gaps = || {
        let cells = text.split('\t').flat_map(|part| part.split("  ")).map(str::trim);
        owned(cells.filter(|cell| !cell.is_empty()).collect())
    };
    let others = [
        // FEKO's names fill their cells, so that the quotes of long ones touch.
        words_with_brackets(&text.replace("\"\"", "\" \"")),
        by_gaps(),
        words_with_brackets(text),
        owned(split(text, Separator::Mark(','))),
    ];
    let is_loose = separator == Separator::Spaces || first.len() == 1;
    let other = others.into_iter().find(|cells| is_loose && cells.len() == width);
    let cells = other.filter(|_| first.len() != width).unwrap_or(first);
    cells.iter().map(|cell| Heading::new(cell)).collect()
}

/// Splits at spaces, but keeps `Abs(Phi  )[dB]` and `x [m]` whole.
fn words_with_brackets(text: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    let mut depth = 0_usize;
    for word in split(text, Separator::Spaces) {
        match words.last_mut() {
            Some(last) if depth > 0 || word.starts_with(['(', '[']) => *last += &format!(" {word}"),
            _ => words.push(word.to_owned()),
        }
        depth += word.matches(['(', '[']).count();
        depth = depth.saturating_sub(word.matches([')', ']']).count());
    }
    words
}

/// Takes the units from `line`, if it is a row of them.
fn add_units(headings: &mut [Heading], line: &TextRow, separator: Separator) -> bool {
    let cells = split(comment(line.text).unwrap_or(line.text), separator);
    let units: Option<Vec<_>> = cells.iter().map(|cell| Heading::unit_cell(cell)).collect();
    let is_aligned = separator != Separator::Spaces || cells.len() == headings.len();
    let Some(units) = units.filter(|_| is_aligned) else { return false };
    for (heading, cell) in headings.iter_mut().zip(units).filter(|(_, cell)| cell.unit.is_some()) {
        (heading.unit, heading.reference_db) = (cell.unit, cell.reference_db);
    }
    true
}
