//! Comparisons with a live nec2c. Run them with `cargo test nec2c -- --ignored`.

use std::process::Command;

use rand::{RngExt, SeedableRng};

use super::*;

/// The first feed's impedance and the first gain, in dBi, that nec2c gives for a deck.
pub(crate) fn run(deck: &str) -> (Complex64, f64) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("in"), deck).unwrap();
    let status =
        Command::new("nec2c").args(["-i", "in", "-o", "out"]).current_dir(&folder).status();
    assert!(status.expect("nec2c is installed").success(), "{deck}");
    let output = std::fs::read(folder.path().join("out")).unwrap();
    let output = String::from_utf8_lossy(&output);
    let number = |heading: &str, row: usize, column: usize| -> f64 {
        let line = output.lines().skip_while(|line| !line.contains(heading)).nth(row).unwrap();
        line.split_whitespace().nth(column).unwrap().parse().unwrap()
    };
    let [real, imaginary] = [6, 7].map(|column| number("ANTENNA INPUT PARAMETERS", 3, column));
    (Complex64::new(real, imaginary), number("RADIATION PATTERNS", 5, 4))
}

/// Plain wires with 41 segments each, or as many as the extended kernel allows.
fn fine_deck(wires: &[Wire], volts: &[Complex64], phi_deg: f64) -> String {
    let (mut geometry, mut sources) = (String::new(), String::new());
    for ((tag, wire), volts) in (1..).zip(wires).zip(volts) {
        let segments = (88.0 * wire.length).min(wire.length / wire.diameter / 1.5) as usize | 1;
        let ([x, y, z], half, radius) = (wire.centre, 0.5 * wire.length, 0.5 * wire.diameter);
        let fields = [x, y, z - half, x, y, z + half, radius].map(|field| format!("{field:.7}"));
        geometry += &format!("GW {tag} {segments} {}\n", fields.join(" "));
        if wire.fed {
            sources +=
                &format!("EX 0 {tag} {} 0 {:e} {:e}\n", segments / 2 + 1, volts.re, volts.im);
        }
    }
    format!(
        "CE\n{geometry}GE 0\nEK\nFR 0 1 0 0 299.8 0\n{sources}RP 0 1 1 1000 90 {phi_deg} 0 0\nEN\n"
    )
}

/// Asserts the figure that the README gives: a gain within 0.035 dB, at the same frequency.
fn assert_agrees(wires: &[Wire], within_ohms: f64) {
    let volts = vec![Complex64::ONE; wires.len()];
    let (db, ohms) = differences(wires, &volts, AHEAD, run(&fine_deck(wires, &volts, 0.0)));
    assert!(db <= 0.035 && ohms <= within_ohms, "{wires:?}");
}

/// For an exported deck: gain toward `u` within 0.1 dB and impedance within 2 Ω + 5%.
pub(crate) fn assert_matches(
    wires: &[Wire],
    volts: &[Complex64],
    u: Vector,
    nec2c: (Complex64, f64),
) {
    let (db, ohms) = differences(wires, volts, u, nec2c);
    assert!(db <= 0.1 && ohms <= 2.0 + 0.05 * nec2c.0.norm(), "{wires:?}");
}

/// How far the gain toward `u` and the first impedance are from nec2c's, in dB and ohms.
fn differences(
    wires: &[Wire],
    volts: &[Complex64],
    u: Vector,
    (ohms, dbi): (Complex64, f64),
) -> (f64, f64) {
    let currents = solved_with(STANDARD, wires, volts);
    let off = ((gain_dbi(&currents, u) - dbi).abs(), (impedance(&currents) - ohms).norm());
    println!("{dbi} dBi, {ohms:.1} Ω: off by {:.4} dB, {:.3} Ω", off.0, off.1);
    off
}

#[test]
#[ignore = "needs nec2c"]
fn nbs_yagis_agree_with_nec2c() {
    nbs_yagis().iter().for_each(|yagi| assert_agrees(yagi, 0.35));
}

#[test]
#[ignore = "needs nec2c"]
fn random_yagis_agree_with_nec2c() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(688);
    for _ in 0..40 {
        let (diameter, mut x) = (10f64.powf(random.random_range(-3.3..-2.05)), 0.0);
        let element = |n: usize| {
            x += random.random_range(0.08..0.35);
            let lengths = [0.48..0.52, 0.44..0.49, 0.39..0.44][n.min(2)].clone();
            dipole(x, random.random_range(lengths), diameter, n == 1)
        };
        let yagi: Vec<Wire> = (0..10).map(element).collect();
        assert_agrees(&yagi[..random.random_range(3..=10)], 1.5);
    }
}

#[test]
#[ignore = "needs nec2c"]
fn long_close_and_stacked_wires_agree_with_nec2c() {
    let at = |x, z, length, fed| Wire::plain([x, 0.0, z], length, 0.001, fed);
    assert_agrees(&[at(0.0, 0.0, 1.47, true), at(0.2, 0.3, 2.3, false)], 2.4);
    assert_agrees(&[at(0.0, 0.0, 5.48, true)], 2.4);
    assert_agrees(&[at(0.0, 0.0, 0.48, true), at(0.01, 0.0, 0.4, false)], 2.4);
    assert_agrees(
        &[at(0.0, 0.0, 0.48, true), at(0.0, 0.5, 0.48, true), at(0.1, 0.2, 0.44, false)],
        2.4,
    );
}

#[test]
#[ignore = "needs nec2c"]
fn best_feeds_of_rings_give_their_gain_in_nec2c() {
    for (theory, wires, phi_deg, within) in [
        (STANDARD, ring(4, 0.305, 0.36, 0.0025), 0.0, 0.1),
        (Theory::ThreeTerm, ring(4, 0.305, 0.36, 0.0025), 45.0, 0.11),
        (Theory::ThreeTerm, ring(6, 0.5, 0.5, 0.004), 10.0, 0.11),
    ] {
        let (claimed, feeds) = best_feeds(theory, &wires, direction(90.0, phi_deg));
        let found = run(&fine_deck(&wires, &feeds, phi_deg)).1;
        println!("{theory:?}: {claimed:.3} dBi, and {found} in nec2c");
        assert_near(claimed, found, within);
    }
}
