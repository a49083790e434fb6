//! Numbers, directions and users' text, formatted for people to read.

/// `value` to at most `digits` significant digits, with an exponent only far from 1.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return (value + 0.0).to_string();
    }
    let near: f64 = format!("{value:.*e}", digits.max(1) - 1).parse().unwrap_or(value);
    if (1e-4..1e7).contains(&near.abs()) { near.to_string() } else { format!("{near:e}") }
}

/// φ in [0°, 360°), once it is rounded to `places`.
pub(crate) fn azimuth(phi_deg: f64, places: i32) -> String {
    let unit = 10_f64.powi(places);
    (((phi_deg * unit).round().rem_euclid(360.0 * unit)) / unit + 0.0).to_string()
}

/// θ and φ to at most `places` places. At a pole φ means nothing, and reads 0.
pub(crate) fn direction_in_words((theta_deg, phi_deg): (f64, f64), places: i32) -> String {
    let unit = 10_f64.powi(places);
    let theta = (theta_deg * unit).round() / unit + 0.0;
    let phi_deg = if theta % 180.0 == 0.0 { 0.0 } else { phi_deg };
    format!("θ = {theta}°, φ = {}°", azimuth(phi_deg, places))
}

/// A direction that was found, to a tenth of a degree.
pub(crate) fn found_direction((theta_deg, phi_deg): (f64, f64)) -> String {
    let tenths = |deg: f64| (10.0 * deg).round() + 0.0;
    let theta = tenths(theta_deg) / 10.0;
    let phi = if theta % 180.0 == 0.0 { 0.0 } else { tenths(phi_deg).rem_euclid(3600.0) / 10.0 };
    format!("θ = {theta:.1}°, φ = {phi:.1}°")
}

/// Text on one line, without the characters that steer a terminal, break XML or reorder a line.
pub(crate) fn one_line(text: &str) -> String {
    let is_active = |c: char| {
        c.is_control()
            || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FFFE}' | '\u{FFFF}')
    };
    text.chars().map(|c| if is_active(c) { ' ' } else { c }).collect()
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
    fn an_azimuth_never_reads_360() {
        assert_eq!(found_direction((90.0, 359.97)), "θ = 90.0°, φ = 0.0°");
        assert_eq!(found_direction((0.01, 137.0)), "θ = 0.0°, φ = 0.0°");
        assert_eq!(direction_in_words((30.0, -1e-9), 6), "θ = 30°, φ = 0°");
        assert_eq!(azimuth(-45.0, 1), "315");
    }
}
