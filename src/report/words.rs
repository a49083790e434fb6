//! Axis labels, and text escaped for markup.

use crate::formats::display::one_line;

/// A metric's name with its unit, for an axis.
pub(crate) fn metric_label(name: &str) -> String {
    const UNITS: [(&str, &str); 5] = [
        ("Dbi", "dBi"),
        ("Db", "dB"),
        ("Deg", "°"),
        ("FeedResistance", "Ω"),
        ("FeedReactance", "Ω"),
    ];
    let unit = UNITS.iter().find(|(ending, _)| name.ends_with(ending));
    format!("{name} ({})", unit.map_or("ratio", |(_, unit)| unit))
}

/// One line that is only text in HTML or SVG, between tags or inside quotes.
pub(crate) fn escaped(text: &str) -> String {
    const ENTITIES: [(char, &str); 5] =
        [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    ENTITIES.iter().fold(one_line(text), |text, &(sign, entity)| text.replace(sign, entity))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_control_characters_do_not_survive() {
        assert_eq!(escaped("<a b='&\"'>\n\x1B"), "&lt;a b=&#39;&amp;&quot;&#39;&gt;  ");
    }
}
