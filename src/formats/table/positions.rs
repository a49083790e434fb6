//! Layouts: where the elements are.

use nalgebra::{Matrix3, Vector3};

use super::cells::{number, shown};
use super::heading::{Heading, Unit};
use super::sheet::{Sheet, counts_rows};
use crate::array::direction::angles_deg;
use crate::error::{Error, Result};
use crate::limits::{ELEMENTS, NESTING};
use crate::problem::spec;
use crate::problem::tables::{Column, Columns};

type Names = [&'static [&'static str]; 3];

const CARTESIAN: Names = [
    &["x", "xpos", "posx", "xposition", "positionx", "xcoord", "xcoordinate", "xoffset"],
    &["y", "ypos", "posy", "yposition", "positiony", "ycoord", "ycoordinate", "yoffset"],
    &["z", "zpos", "posz", "zposition", "positionz", "zcoord", "zcoordinate", "zoffset"],
];
const LOCAL: Names =
    [&["e", "east", "easting"], &["n", "north", "northing"], &["u", "up", "h", "height"]];
/// Columns that often stand beside coordinates and are none.
const NOT_COORDINATES: &[&str] =
    &["name", "amplitude", "phase", "weight", "load", "loadohm", "length", "diameter", "rotation"];

const SAY_WHICH: &str = "say which is which in the problem, by name or by number from 1: \
                         `columns: (x: \"east\", y: 3, z: 4)`";

/// The positions in a layout file.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Layout {
    pub points: Vec<[f64; 3]>,
    /// Warnings for the user.
    pub notes: Vec<String>,
    /// The unit that the header states.
    unit: Option<Unit>,
}

impl Layout {
    /// The layout in the problem's unit, which is the file's too unless its header states another.
    pub(crate) fn in_unit(mut self, unit: spec::Unit) -> Result<Self> {
        let factor = match (self.unit.take(), unit.metres()) {
            (Some(Unit::Length(stated)), Some(wanted)) => stated / wanted,
            (Some(Unit::Length(_)), None) => {
                let message = "the layout's header states a unit of length, but the problem is in \
                               wavelengths";
                return Err(Error::input(message).help("add `unit: Metre` and `frequency_mhz`"));
            }
            (Some(Unit::Wavelength), Some(_)) => {
                let message = "the layout's header states wavelengths, but the problem does not";
                return Err(Error::input(message).help("write `unit: Wavelength`"));
            }
            _ => 1.0,
        };
        self.points.iter_mut().flatten().for_each(|coordinate| *coordinate *= factor);
        Ok(self)
    }
}

/// A table of coordinates, or Acoular's XML.
pub(crate) fn parse_layout(text: &str, columns: Option<&Columns>) -> Result<Layout> {
    let mut layout = if text.trim_start().starts_with('<') {
        Layout { points: xml_points(text)?, notes: Vec::new(), unit: None }
    } else {
        table(text, columns)?
    };
    layout.notes.extend(tilt_note(&layout.points));
    Ok(layout)
}

fn table(text: &str, columns: Option<&Columns>) -> Result<Layout> {
    let chosen = columns.map(|columns| [&columns.x, &columns.y, &columns.z]);
    let is_chosen = |heading: &Heading| {
        let mut names = chosen.iter().flatten().copied().flatten();
        names
            .any(|name| matches!(name, Column::Name(name) if Heading::new(name).key == heading.key))
    };
    let is_usual =
        |heading: &Heading| CARTESIAN.iter().chain(&LOCAL).any(|names| heading.is(names));
    let sheet = Sheet::new(text, |heading| is_usual(heading) || is_chosen(heading))?;
    let mut notes = Vec::new();
    let axes = match chosen {
        Some(chosen) => chosen_axes(&sheet, chosen)?,
        None if sheet.headings().is_empty() => unnamed_axes(&sheet, &mut notes)?,
        None => named_axes(&sheet, &mut notes)?,
    };
    let used: Vec<usize> = axes.into_iter().flatten().collect();
    let numbers = sheet.read(&used, ELEMENTS)?;
    notes.extend(sheet.doubtful_comment().map(|line| {
        format!("line {line} of the layout is skipped as a comment; if it is an element, put its name in quotes")
    }));
    let unit = used.iter().find_map(|&column| sheet.unit(column));
    let mut points = vec![[0.0; 3]; numbers.lines.len()];
    let filled = (0..3).filter(|&axis| axes[axis].is_some());
    for ((axis, &column), values) in filled.zip(&used).zip(&numbers.columns) {
        let factor = match (sheet.unit(column).or(unit), unit) {
            (Some(Unit::Length(own)), Some(Unit::Length(common))) => own / common,
            (Some(Unit::Wavelength), Some(Unit::Wavelength)) | (None, None) => 1.0,
            _ => {
                let message = format!("the unit of {} does not fit a layout", sheet.label(column));
                return Err(sheet.error(message).help("give all coordinates one unit of length"));
            }
        };
        points.iter_mut().zip(values).for_each(|(point, value)| point[axis] = value * factor);
    }
    Ok(Layout { points, notes, unit })
}

fn chosen_axes(sheet: &Sheet, chosen: [&Option<Column>; 3]) -> Result<[Option<usize>; 3]> {
    let mut axes = [None; 3];
    for (axis, choice) in chosen.into_iter().enumerate() {
        let Some(choice) = choice else { continue };
        let column = chosen_column(sheet, choice)?;
        if axes.contains(&Some(column)) {
            let message = format!("`columns` names {} twice", sheet.label(column));
            return Err(sheet.error(message).help(SAY_WHICH));
        }
        axes[axis] = Some(column);
    }
    if axes == [None; 3] {
        return Err(sheet.error("`columns` names no column").help(SAY_WHICH));
    }
    Ok(axes)
}

fn chosen_column(sheet: &Sheet, choice: &Column) -> Result<usize> {
    let width = sheet.width();
    match choice {
        Column::Number(number) if (1..=width as u64).contains(number) => Ok(*number as usize - 1),
        Column::Number(number) => Err(sheet
            .error(format!("`columns` names column {number}, but the table has 1 to {width}"))
            .help(SAY_WHICH)),
        Column::Name(name) => {
            let mut exact =
                (0..sheet.headings().len()).filter(|&c| sheet.headings()[c].text == *name);
            if let (Some(column), None) = (exact.next(), exact.next()) {
                return Ok(column);
            }
            sheet.find(&[&Heading::new(name).key])?.ok_or_else(|| {
                sheet.error(format!("no column is named `{}`", shown(name))).help(SAY_WHICH)
            })
        }
    }
}

fn named_axes(sheet: &Sheet, notes: &mut Vec<String>) -> Result<[Option<usize>; 3]> {
    let find = |names: Names| -> Result<[Option<usize>; 3]> {
        let [x, y, z] = names.map(|names| sheet.find(names).map_err(|error| error.help(SAY_WHICH)));
        Ok([x?, y?, z?])
    };
    let (cartesian, local) = (find(CARTESIAN)?, find(LOCAL)?);
    let axes = match (cartesian, local) {
        ([Some(_), Some(_), _], [Some(_), Some(_), _]) => {
            let message = "the table has both x, y and east, north columns";
            return Err(sheet.error(message).help(SAY_WHICH));
        }
        ([None, None, z], [Some(east), Some(north), up]) => [Some(east), Some(north), up.or(z)],
        ([None, None, None], _) | (_, [Some(_), Some(_), _]) => {
            let message = "no columns are named x, y, z or E, N, U";
            return Err(sheet.error(message).help(SAY_WHICH));
        }
        _ => cartesian,
    };
    let used: Vec<usize> = axes.into_iter().flatten().collect();
    let missing: Vec<&str> =
        (0..3).filter(|&a| axes[a].is_none()).map(|a| CARTESIAN[a][0]).collect();
    if let Some(spare) = sheet.spare(&used, NOT_COORDINATES).filter(|_| !missing.is_empty()) {
        let (missing, spare) = (missing.join(" or "), sheet.label(spare));
        notes.push(format!(
            "the layout has no column named {missing}, so 0 is used, and {spare} is not read; \
             if it is a coordinate, say so with `columns`"
        ));
    }
    Ok(axes)
}

fn unnamed_axes(sheet: &Sheet, notes: &mut Vec<String>) -> Result<[Option<usize>; 3]> {
    let numeric = sheet.numeric();
    let unclear = |why: String| Err(sheet.error(why).help(SAY_WHICH));
    let count = numeric.len();
    let no_header = format!("the table has no header, and {count} of its columns hold numbers");
    if !(2..=4).contains(&count) {
        return unclear(no_header);
    }
    let values = sheet.read(numeric, ELEMENTS)?.columns;
    let varies = |column: &Vec<f64>| column.iter().any(|&value| value != column[0]);
    let is_counted =
        values[0].len() > 2 && counts_rows(&values[0]) && values[1..].iter().any(varies);
    let coordinates = match (count, is_counted) {
        (4, true) => {
            notes.push("the layout has no header, so it is read as number, x, y, z".into());
            &numeric[1..]
        }
        (4, false) => return unclear(no_header),
        (_, true) => {
            let first = sheet.label(numeric[0]);
            return unclear(format!(
                "{first} counts up by 1, so it may be x or the element's number"
            ));
        }
        _ => numeric,
    };
    Ok([0, 1, 2].map(|axis| coordinates.get(axis).copied()))
}

/// Acoular's `<pos x=".." y=".." z=".."/>` tags.
fn xml_points(text: &str) -> Result<Vec<[f64; 3]>> {
    check_xml_depth(text)?;
    let body = text.trim_start();
    let skipped_lines = text[..text.len() - body.len()].matches('\n').count();
    let error_at = |place: roxmltree::TextPos, message: String| {
        Error::input(message).at(text, skipped_lines + place.row as usize, place.col as usize)
    };
    let options =
        roxmltree::ParsingOptions { nodes_limit: 4 * ELEMENTS as u32, ..Default::default() };
    let document = roxmltree::Document::parse_with_options(body, options)
        .map_err(|cause| error_at(cause.pos(), format!("the XML cannot be read: {cause}")))?;
    let tags = document.descendants().filter(|n| n.tag_name().name().eq_ignore_ascii_case("pos"));
    let point = |tag: roxmltree::Node| {
        let [x, y, z] = ["x", "y", "z"].map(|axis| {
            let found = tag.attributes().find(|found| found.name().eq_ignore_ascii_case(axis));
            let value = found.map(|found| found.value().trim());
            value.filter(|value| !value.contains(',')).and_then(number).ok_or_else(|| {
                let message = format!("this `pos` tag has no finite number for `{axis}`");
                error_at(document.text_pos_at(tag.range().start), message)
                    .help("write it as <pos x=\"0.1\" y=\"-0.25\" z=\"0\"/>")
            })
        });
        Ok([x?, y?, z?])
    };
    let points = tags.map(point).collect::<Result<Vec<_>>>()?;
    match points.len() {
        0 => Err(Error::input("the XML has no `pos` tags")
            .help("give a microphone geometry of Acoular's, or a table of x, y, z")),
        count if count > ELEMENTS => {
            Err(Error::input(format!("the layout has more elements than the limit of {ELEMENTS}")))
        }
        _ => Ok(points),
    }
}

/// The XML parser recurses, so deep nesting is refused before it starts.
fn check_xml_depth(text: &str) -> Result<()> {
    let mut depth = 0_usize;
    let mut rest = text;
    while let Some((_, tag)) = rest.split_once('<') {
        let unparsed = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
        if let Some((open, close)) = unparsed.iter().find(|(open, _)| tag.starts_with(open)) {
            rest = tag[open.len()..].split_once(close).map_or("", |(_, after)| after);
            continue;
        }
        let mut quote = None;
        let closes = |c: char| {
            match quote {
                None if c == '"' || c == '\'' => quote = Some(c),
                Some(open) if c == open => quote = None,
                _ => {}
            }
            c == '>' && quote.is_none()
        };
        let Some((inside, after)) = tag.split_once(closes) else { break };
        if inside.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !inside.ends_with('/') {
            depth += 1;
        }
        if depth > NESTING {
            return Err(Error::input(format!("the XML nests deeper than the limit of {NESTING}")));
        }
        rest = after;
    }
    Ok(())
}

/// Warns of a flat layout that faces along no axis, as one in Earth-centred axes does.
fn tilt_note(points: &[[f64; 3]]) -> Option<String> {
    let vectors = || points.iter().map(|&point| Vector3::from(point));
    let centre = vectors().sum::<Vector3<f64>>() / points.len() as f64;
    let scatter: Matrix3<f64> = vectors().map(|v| (v - centre) * (v - centre).transpose()).sum();
    if points.len() < 5 || !scatter.norm().is_normal() {
        return None;
    }
    let eigen = scatter.try_symmetric_eigen(f64::EPSILON, 100)?;
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
    let [thickness, breadth, length] = order.map(|axis| eigen.eigenvalues[axis].abs().sqrt());
    let normal = eigen.eigenvectors.column(order[0]);
    let is_flat = thickness < 0.02 * breadth && breadth > 0.01 * length;
    let (theta, phi) = angles_deg((normal * normal.z.signum()).into());
    (is_flat && normal.amax() < 5_f64.to_radians().cos()).then(|| {
        format!(
            "the layout is flat but z is not its normal, as with Earth-centred axes; broadside is \
             (theta: {theta:.2}, phi: {phi:.2}) or its opposite, and element patterns still refer to z"
        )
    })
}
