//! What each theory can represent, and where it stops being accurate.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use super::forms::spans;
use super::induced::sinusoid;
use super::{Theory, Wire, moments};
use crate::error::{Error, Result};
use crate::kernel::linalg::ldlt::Ldlt;
use crate::limits::{DENSE_BYTES, WIRES};
use crate::spec::wires::Load;

const USE_MOMENTS: &str = "use `coupling: Moments`";

/// In wavelengths.
fn lengths(theory: Theory) -> RangeInclusive<f64> {
    match theory {
        Theory::InducedEmf => 0.005..=50.0,
        Theory::ThreeTerm => 0.005..=1.25,
        Theory::Moments(_) => 0.0001..=50.0,
    }
}

/// A filament has a finite reactance only at a whole number of half wavelengths.
fn has_thickness(theory: Theory, wire: &Wire) -> bool {
    wire.diameters().all(|diameter| diameter >= 1e-10 * wire.length)
        || (theory == Theory::InducedEmf && (TAU * wire.length).sin().abs() < 1e-9)
}

/// Whether the wire's own matrices can be formed.
pub(super) fn is_solvable(theory: Theory, wire: &Wire) -> bool {
    lengths(theory).contains(&wire.length)
        && has_thickness(theory, wire)
        && wire.gaps().all(|offset| offset.abs() < 0.5 * wire.length)
}

/// Whether two wires touch. Sinusoidal currents vanish at the tips, so those may meet.
pub(super) fn touch(theory: Theory, a: &Wire, b: &Wire) -> bool {
    let radii = 0.5 * (a.widest() + b.widest());
    let clearance = if theory == Theory::InducedEmf { -1e-9 } else { 0.25 * radii };
    a.tip_gap(b) < clearance && a.spacing(b) <= radii.max(1e-9)
}

fn check_wire(theory: Theory, wire: &Wire, number: usize) -> Result<()> {
    let refuse =
        |fault: String, help: &str| Err(Error::input(format!("wire {number} {fault}")).help(help));
    let (name, (shortest, longest)) = (theory.name(), lengths(theory).into_inner());
    if !lengths(theory).contains(&wire.length) {
        let range = format!("{name} takes {shortest} to {longest}");
        let fault = format!("is {:.4} wavelengths long, and {range}", wire.length);
        return refuse(fault, "check the unit and the frequency; Moments has the widest range");
    }
    if !has_thickness(theory, wire) {
        let fault = format!("has no thickness, which {name} needs at {:.4} λ", wire.length);
        return refuse(fault, "give it a diameter, as in `Dipole(length: 0.5, diameter: 0.002)`");
    }
    if wire.widest() > (0.5 * wire.length).min(0.2) {
        let fault = format!("is {:.4} wavelengths thick: too stout for a wire", wire.widest());
        return refuse(fault, "check its diameter, the unit and the frequency");
    }
    if !is_solvable(theory, wire) {
        return refuse("has a feed or a load beyond its tip".into(), "keep it longer");
    }
    match theory {
        Theory::InducedEmf if wire.is_stepped() => {
            refuse("has steps of diameter, which InducedEmf cannot represent".into(), USE_MOMENTS)
        }
        Theory::InducedEmf if wire.fed && feed_level(wire) < 1e-6 => {
            refuse("is fed at a null of its sinusoidal current".into(), USE_MOMENTS)
        }
        Theory::ThreeTerm if !wire.is_simple() || !wire.more_feeds.is_empty() => refuse(
            "has steps, several feeds or parts off its centre, which ThreeTerm cannot represent"
                .into(),
            USE_MOMENTS,
        ),
        _ => Ok(()),
    }
}

/// The sinusoidal current at the feed, over the largest on the wire.
fn feed_level(wire: &Wire) -> f64 {
    let half = 0.5 * wire.length;
    sinusoid(half, wire.feed_offset).abs() / sinusoid(half.min(0.25), 0.0)
}

/// The first two wires of which `fails` holds, by name.
fn first_pair(wires: &[Wire], fails: impl Fn(&Wire, &Wire) -> bool) -> Option<String> {
    let mut pairs = (0..wires.len()).flat_map(|m| (0..m).map(move |n| (n, m)));
    let (n, m) = pairs.find(|&(n, m)| fails(&wires[n], &wires[m]))?;
    Some(format!("wires {} and {}", n + 1, m + 1))
}

fn check_pairs(theory: Theory, wires: &[Wire]) -> Result<()> {
    if let Some(both) = first_pair(wires, |a, b| touch(theory, a, b)) {
        return Err(Error::input(format!("{both} touch or overlap")).help(
            "move them apart: dipoles lie along z, so a row of them side by side needs `axis: X`",
        ));
    }
    if matches!(theory, Theory::Moments(_))
        && let Some(both) = first_pair(wires, moments::too_close)
    {
        return Err(Error::input(format!("{both} are closer than 1/2000 of their length"))
            .help("move them apart, or model them as one thicker wire"));
    }
    Ok(())
}

fn check_memory(theory: Theory, wires: &[Wire]) -> Result<()> {
    let (count, fed) = (wires.len() as f64, wires.iter().filter(|wire| wire.fed).count() as f64);
    let (matrices, coefficients) = match theory {
        Theory::InducedEmf => {
            let sources = wires.iter().map(|wire| 3 + spans(0.5 * wire.length)).sum::<usize>();
            (Ldlt::bytes(count), sources as f64)
        }
        Theory::ThreeTerm => (160.0 * count * count, 8.0 * count),
        Theory::Moments(accuracy) => moments::size(accuracy, wires),
    };
    // The forms for the best feeds keep four vectors of coefficients for each feed.
    let bytes = matrices + 64.0 * fed * coefficients;
    if bytes <= DENSE_BYTES as f64 {
        return Ok(());
    }
    let (need, limit) = (bytes / f64::from(1 << 30), DENSE_BYTES >> 30);
    Err(Error::input(format!(
        "solving these {count} wires needs about {need:.1} GiB, and the limit is {limit} GiB"
    ))
    .help("use fewer or shorter wires, a lower `accuracy`, or `coupling: InducedEmf`"))
}

/// Refuses what `theory` cannot represent, wires that touch, and a solve too large for memory.
pub(crate) fn check(theory: Theory, wires: &[Wire]) -> Result<()> {
    if !(1..=WIRES).contains(&wires.len()) {
        return Err(Error::input(format!("there are {} wires", wires.len()))
            .help(format!("coupling takes from 1 to {WIRES}")));
    }
    (1..).zip(wires).try_for_each(|(number, wire)| check_wire(theory, wire, number))?;
    let differs =
        |wire: &Wire| (wire.length, wire.centre[2]) != (wires[0].length, wires[0].centre[2]);
    if theory == Theory::ThreeTerm
        && let Some(odd) = wires.iter().position(differs)
    {
        return Err(Error::input(format!(
            "ThreeTerm needs equal dipoles side by side, but wires 1 and {} differ in length or height",
            odd + 1
        ))
        .help(USE_MOMENTS));
    }
    check_pairs(theory, wires)?;
    check_memory(theory, wires)
}

/// Says where `theory` is less accurate than usual, once for each cause.
pub(crate) fn range_warnings(theory: Theory, wires: &[Wire]) -> Vec<String> {
    let wire = |fails: &dyn Fn(&Wire) -> bool, fault: &str| {
        let first = wires.iter().position(fails)? + 1;
        Some(match wires[first..].iter().filter(|wire| fails(wire)).count() {
            0 => format!("wire {first} {fault}"),
            others => format!("wire {first}, like {others} more, {fault}"),
        })
    };
    let pair = |fails: &dyn Fn(&Wire, &Wire) -> bool, fault: &str| {
        first_pair(wires, fails).map(|both| format!("{both} {fault}"))
    };
    let warnings = [
        wire(
            &|wire| wire.widest() > (0.1 * wire.length).min(0.02),
            "is outside the thin-wire range (up to 0.02 λ thick, and a tenth of its length): impedances are approximate",
        ),
        pair(
            &|a, b| a.tip_gap(b) < 0.0 && a.spacing(b) < 1.5 * (a.widest() + b.widest()),
            "are within three diameters, where current crowds to one side: the thin-wire model leaves that out",
        ),
        wire(
            &|wire| {
                let reach = |load: &Load| 2.0 * load.offset.abs() + load.length.unwrap_or(0.0);
                matches!(theory, Theory::Moments(_))
                    && wire.loads.iter().any(|load| reach(load) > 1.001 * wire.length)
            },
            "has a load whose length reaches past its tip: the load is shortened to fit",
        ),
        wire(
            &|wire| theory == Theory::InducedEmf && wire.fed && feed_level(wire) < 0.5,
            "is fed near a null of its current, where InducedEmf gives a poor impedance: use Moments",
        ),
        pair(
            &|a, b| theory == Theory::ThreeTerm && TAU * a.spacing(b) < 1.0,
            "are closer than 0.16 λ, the least for which ThreeTerm holds: use Moments",
        ),
    ];
    warnings.into_iter().flatten().collect()
}
