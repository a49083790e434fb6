//! Checks against the papers, closed forms and nec2c.

mod classic;
mod moments;
pub(crate) mod nec2c;
mod solver;

use num_complex::Complex64;

use super::{Currents, Theory, Wire, WireSolver, check};
use crate::array::direction::{Vector, direction};
use crate::kernel::quadrature::gauss_legendre;

use crate::spec::wires::{Accuracy, FeedKind};

pub(crate) const STANDARD: Theory = Theory::Moments(Accuracy::Standard);
const THEORIES: [Theory; 3] = [Theory::InducedEmf, Theory::ThreeTerm, STANDARD];
const AHEAD: Vector = [1.0, 0.0, 0.0];
/// The frequency at which a metre is a wavelength.
pub(crate) const MHZ: f64 = crate::spec::units::METRE_MEGAHERTZ;

fn solver(theory: Theory) -> WireSolver {
    WireSolver::new(theory, FeedKind::Voltage, Some(MHZ))
}

pub(crate) fn solved_with(theory: Theory, wires: &[Wire], volts: &[Complex64]) -> Currents {
    let mut currents = Currents::default();
    check(theory, wires).unwrap();
    assert!(solver(theory).solve(wires, volts, &mut currents));
    currents
}

fn solved(theory: Theory, wires: &[Wire]) -> Currents {
    solved_with(theory, wires, &vec![Complex64::ONE; wires.len()])
}

fn dipole(x: f64, length: f64, diameter: f64, fed: bool) -> Wire {
    Wire::plain([x, 0.0, 0.0], length, diameter, fed)
}

fn ring(count: u8, radius: f64, length: f64, diameter: f64) -> Vec<Wire> {
    let place = |n| direction(90.0, 360.0 * f64::from(n) / f64::from(count)).map(|x| x * radius);
    (0..count).map(|n| Wire::plain(place(n), length, diameter, true)).collect()
}

fn gain_dbi(currents: &Currents, u: Vector) -> f64 {
    10.0 * (currents.field(u).norm_sqr() / currents.input_power).log10()
}

/// At the first wire that is fed.
fn impedance(currents: &Currents) -> Complex64 {
    let fed = currents.feed_voltages.iter().position(|volts| volts.norm() > 0.0).unwrap();
    currents.feed_voltages[fed] / currents.feed_currents[fed]
}

/// The far field's power over that which the feeds leave for it.
fn power_balance(currents: &Currents) -> f64 {
    let round = |&(cosine, weight): &(f64, f64)| {
        let toward = |n| direction(cosine.acos().to_degrees(), 4.0 * f64::from(n));
        (0..90).map(|n| currents.field(toward(n)).norm_sqr()).sum::<f64>() * weight / 180.0
    };
    gauss_legendre(48).iter().map(round).sum::<f64>() / currents.radiated_power
}

#[track_caller]
pub(crate) fn assert_near(
    found: impl Into<Complex64>,
    expected: impl Into<Complex64>,
    within: f64,
) {
    let (found, expected) = (found.into(), expected.into());
    assert!((found - expected).norm() <= within, "{found} is not within {within} of {expected}");
}

/// The greatest directivity toward `u`, in dBi, and the feeds that give it.
fn best_feeds(theory: Theory, wires: &[Wire], u: Vector) -> (f64, Vec<Complex64>) {
    let never = Default::default();
    let ports = solver(theory).ports(wires, &never).unwrap();
    let signal = nalgebra::DVector::from_vec(ports.fields(u, 0)).conjugate();
    let feeds = ports.mean_power(&[], &never).unwrap().lu().solve(&signal).unwrap();
    (10.0 * signal.dotc(&feeds).re.log10(), feeds.as_slice().to_vec())
}

/// The six Yagis of Viezbicke 1976 (NBS Technical Note 688), with driven elements near resonance.
fn nbs_yagis() -> [Vec<Wire>; 6] {
    let yagi = |reflector: f64, driven: f64, spacing: f64, directors: &[f64]| {
        let ahead = (1..).zip(directors).map(|(n, &length)| (0.2 + spacing * f64::from(n), length));
        let all = [(0.0, reflector), (0.2, driven)].into_iter().chain(ahead);
        all.map(|(x, length)| dipole(x, length, 0.0085, x == 0.2)).collect()
    };
    let tail = |head: &[f64], length: f64, count: usize| [head, &vec![length; count]].concat();
    [
        yagi(0.482, 0.45, 0.2, &[0.442]),
        yagi(0.482, 0.44445, 0.2, &[0.428, 0.424, 0.428]),
        yagi(0.482, 0.44, 0.25, &[0.428, 0.420, 0.420, 0.428]),
        yagi(
            0.482,
            0.44459,
            0.2,
            &[0.432, 0.415, 0.407, 0.398, 0.39, 0.39, 0.39, 0.39, 0.398, 0.407],
        ),
        yagi(0.482, 0.445, 0.2, &tail(&[0.428, 0.420, 0.407, 0.398, 0.394, 0.390], 0.386, 9)),
        yagi(
            0.475,
            0.43874,
            0.308,
            &tail(&[0.424, 0.424, 0.42, 0.407, 0.403, 0.398, 0.394], 0.39, 6),
        ),
    ]
}
