//! A small plot of levels against angle, in text.

use crate::formats::display::rounded;

/// A cell filled from the bottom by eighths.
const BLOCKS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const ROWS: usize = 8;
/// Columns left of the bars: the widest level, its unit and the axis.
const MARGIN: usize = 9;

/// Draws `(angle in degrees, level in dB)`, evenly spaced in rising order, from `top_db` down by
/// `span_db`. Each column shows the highest level in it, so no lobe is lost between columns.
pub(crate) fn levels(
    points: &[(f64, f64)],
    (top_db, span_db): (f64, f64),
    width: usize,
    colour: bool,
) -> String {
    let (Some(first), Some(last)) = (points.first(), points.last()) else { return String::new() };
    // One more than a multiple of four, so that the quarters of the range fall on columns.
    let columns = (width.clamp(30, 100) - MARGIN - 3) / 4 * 4 + 1;
    let eighths: Vec<usize> = (0..columns)
        .map(|column| {
            let edge = |side: f64| {
                let fraction = ((column as f64 + side) / (columns - 1) as f64).clamp(0.0, 1.0);
                (fraction * (points.len() - 1) as f64).round() as usize
            };
            let peak = points[edge(-0.5)..=edge(0.5)].iter().map(|p| p.1).fold(f64::MIN, f64::max);
            ((1.0 + (peak - top_db) / span_db) * (8 * ROWS) as f64).round() as usize
        })
        .collect();
    let (paint, reset) = if colour { ("\x1B[36m", "\x1B[0m") } else { ("", "") };
    let mut text = String::new();
    for row in 0..ROWS {
        let below = 8 * (ROWS - 1 - row);
        let bars: String = eighths.iter().map(|e| BLOCKS[e.saturating_sub(below).min(8)]).collect();
        let level = rounded(top_db - span_db * row as f64 / ROWS as f64, 3);
        let axis =
            if row % 2 == 0 { format!("{level:>4} dB ┤") } else { format!("{:>MARGIN$}", "│") };
        text += &format!("{axis}{paint}{}{reset}\n", bars.trim_end());
    }
    text + &angle_axis(first.0, last.0, columns)
}

fn angle_axis(from_deg: f64, to_deg: f64, columns: usize) -> String {
    let parts = if columns > 32 { 4 } else { 2 };
    let step = (columns - 1) / parts;
    let rule: String = (0..columns).map(|at| if at % step == 0 { '┬' } else { '─' }).collect();
    let mut labels = String::new();
    for part in 0..=parts {
        let label = rounded(from_deg + (to_deg - from_deg) * part as f64 / parts as f64, 3);
        let start = MARGIN + part * step - label.len() / 2;
        let padding = start.saturating_sub(labels.chars().count()).max(1);
        labels += &format!("{:padding$}{label}°", "");
    }
    format!("{:>MARGIN$}{rule}\n{labels}\n", "└")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lobe_narrower_than_a_column_reaches_the_top_at_its_angle() {
        let level = |i: i32| (f64::from(i) / 10.0, if i == 901 { 0.0 } else { -20.0 });
        let points: Vec<_> = (0..=1800).map(level).collect();
        let text = levels(&points, (0.0, 40.0), 80, false);
        let rows: Vec<Vec<char>> = text.lines().map(|line| line.chars().collect()).collect();
        let peak = rows[0].iter().position(|&c| c == '█').unwrap();
        assert_eq!(rows[ROWS + 1][peak - 1..=peak], ['9', '0']);
        assert_eq!(rows[3].iter().filter(|&&c| c == '█').count(), 1);
        assert!(rows[4][MARGIN..].iter().all(|&c| c == '█'));
        assert!(rows.iter().all(|row| row.len() <= 80) && !text.contains('\x1B'));
    }
}
