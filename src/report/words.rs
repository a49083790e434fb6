//! Numbers as people read them, and users' text made harmless.

/// `value` to at most `digits` significant digits, with an exponent only far from 1.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return (value + 0.0).to_string();
    }
    let near: f64 = format!("{value:.*e}", digits.max(1) - 1).parse().unwrap_or(value);
    if (1e-4..1e7).contains(&near.abs()) { near.to_string() } else { format!("{near:e}") }
}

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

/// Text on one line, without the characters that steer a terminal, break XML or reorder a line.
pub(crate) fn one_line(text: &str) -> String {
    let is_active = |c: char| {
        c.is_control()
            || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FFFE}' | '\u{FFFF}')
    };
    text.chars().map(|c| if is_active(c) { ' ' } else { c }).collect()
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
    fn numbers_keep_their_significant_digits_and_no_more() {
        let values = [0.1 + 0.2, -0.0, 12345.678, 9.99996, 1.23456e-7, 2e9];
        assert_eq!(values.map(|v| rounded(v, 4)), ["0.3", "0", "12350", "10", "1.235e-7", "2e9"]);
    }

    #[test]
    fn markup_and_control_characters_do_not_survive() {
        assert_eq!(escaped("<a b='&\"'>\n\x1B"), "&lt;a b=&#39;&amp;&quot;&#39;&gt;  ");
    }
}
