//! Defaults that are almost surely not meant, and text that is no problem.

use beamsmith::Problem;

use super::{solved, warns};

#[test]
fn a_default_that_cannot_be_meant_is_warned_of_until_it_is_written_out() {
    let (unit, beam) = ("unit: Wavelength", "beam: (theta: 90)");
    for (fields, warning, default) in [
        ("frequency_mhz: 24000, array: Linear(count: 4, spacing: 0.006)", "`unit: Metre`", unit),
        ("frequency_mhz: 2450, array: Linear(count: 4, spacing: 61)", "`unit: Millimetre`", unit),
        ("frequency_mhz: 1000, array: Linear(count: 4, spacing: 0.15)", "`unit: Metre`", unit),
        ("array: Linear(count: 4, spacing: 61)", "`unit`", unit),
        (
            "frequency_mhz: 144, array: Wires([(position: (0, 0, 0), length: 0.98, diameter: 0.004)])",
            "`unit: Metre`",
            unit,
        ),
        (
            "unit: Metre, frequency_hz: 2000, array: Linear(count: 4, spacing: 0.08)",
            "`wave_speed`",
            "wave_speed: 3e8",
        ),
        ("array: Rectangular(count: (3, 4), spacing: (0.5, 0.5))", "(theta: 0)", beam),
        ("array: Triangular(count: (3, 4), spacing: 0.6)", "(theta: 0)", beam),
        ("array: Linear(count: 4, spacing: 0.5, axis: X), element: ShortDipole", "phi: 90", beam),
        (r#"array: Points([(0, 0, 0)]), element: File("table.csv")"#, "(theta: 0, phi: 0)", beam),
    ] {
        let table = "theta,magnitude\n0,1\n90,0.1\n180,0";
        assert!(warns(&solved(fields, table), warning), "{fields}");
        assert!(!warns(&solved(&format!("{fields}, {default}"), table), "is given"), "{fields}");
    }
}

#[test]
fn a_default_that_may_be_meant_is_not() {
    for fields in [
        "frequency_mhz: 2450, array: Linear(count: 4, spacing: 0.5)",
        "array: Linear(count: 4, spacing: 0.01)",
        "array: Linear(count: 4, spacing: 0.25, axis: X)",
        "array: Circular(count: 8, radius: 0.6)",
        "array: Rectangular(count: (3, 3), spacing: (0.5, 0.5)), element: HalfWaveDipole",
    ] {
        assert!(!warns(&solved(fields, ""), "is given"), "{fields}");
    }
}

#[test]
fn what_the_model_does_not_use_is_warned_of() {
    let band =
        "objective: Maximize(Worst(of: Gain, over: Band(from_mhz: 9, to_mhz: 11, points: 2)))";
    let wire = "Wires([(position: (0, 0, 0), length: 0.5, diameter: 0.001, feed_offset: 0.1)])";
    for (fields, warning) in [
        (
            format!(
                r#"frequency_mhz: 10, array: Points([(0, 0, 0)]), element: File("table.csv"), {band}"#
            ),
            "one frequency",
        ),
        (format!("array: {wire}, coupling: Ignored"), "not used"),
        ("array: Linear(count: 2, spacing: 0.5), driven: [1], excitation: Amplitudes([1, 2])".to_owned(), "not in `driven`"),
        ("array: Rectangular(count: (2, 2), spacing: (0.5, 0.7)), vary: [Spacing(min: 0.4, max: 0.6)], constraints: [AtLeast(Gain, 1)]".to_owned(), "one spacing"),
        (r#"array: Points([(0, 0, 0)]), objective: Minimize(PatternError(target: File("table.csv"), over: PhiCut(from: 0, to: 180)))"#.to_owned(), "read as phi"),
        ("array: Points([(0, 0, 0)]), accuracy: Finest".to_owned(), "no effect"),
    ] {
        assert!(warns(&solved(&fields, "theta,magnitude\n0,1\n180,1"), warning), "{fields}");
    }
}

#[test]
fn a_decimal_comma_and_a_file_of_another_kind_are_named() {
    for (text, cause) in [
        ("Problem(array: Linear(count: 4, spacing: 0,5))", "`0.5`"),
        ("Problem(array: Linear(spacing: 12,25, count: 4))", "`12.25`"),
        ("Problem(array: Rectangular(count: (2,2), spacing: (0,5, 0,5)))", "`0.5`"),
        ("Problem(frequency-mhz: 4)", "a name is due"),
        ("# Notes\nBuy cable.", "not a problem file"),
        ("x,y\n1,2", "not a problem file"),
        ("array: Linear(count: 4, spacing: 1)", "inside `Problem(...)`"),
        ("problem(array: Linear(count: 4, spacing: 1))", "did you mean `Problem`"),
    ] {
        let error = Problem::from_ron(text).unwrap_err().to_string();
        assert!(error.contains(cause) && !error.contains("r#"), "{error}");
    }
}
