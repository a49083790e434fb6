//! Acoular's microphone geometries.

use super::cells::number;
use crate::error::{Error, Result};
use crate::limits::{ELEMENTS, NESTING};

/// Acoular's `<pos x=".." y=".." z=".."/>` tags.
pub(super) fn points(text: &str) -> Result<Vec<[f64; 3]>> {
    check_depth(text)?;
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
fn check_depth(text: &str) -> Result<()> {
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
