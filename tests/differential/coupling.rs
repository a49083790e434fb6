//! Coupled dipoles by induced EMF: the near field of one sinusoid, integrated along another.

use std::f64::consts::TAU;

use beamsmith::Complex64;

use super::numerics::{Vector, gauss, phasor, solve};

/// In wavelengths. The usual forms of the self reactance differ by about 120 ka ohms, so on a wire
/// this thin they agree to a millionth.
pub const RADIUS: f64 = 1e-8;

#[derive(Clone)]
pub struct Coupling {
    /// The impedance at the centre of each dipole.
    pub loads: Vec<Complex64>,
    pub driven: Vec<bool>,
    pub current_feeds: bool,
    pub radius: f64,
}

/// The currents and voltages at the dipoles' centres.
#[derive(Clone, Default)]
pub struct Ports {
    pub impedances: Vec<Vec<Complex64>>,
    pub currents: Vec<Complex64>,
    pub voltages: Vec<Complex64>,
}

/// Between the centres of two dipoles, each a position and a length (Balanis, section 8.5).
pub fn mutual_impedance(
    (from, source): (Vector, f64),
    (to, length): (Vector, f64),
    radius: f64,
) -> Complex64 {
    let apart = (from[0] - to[0]).hypot(from[1] - to[1]).max(radius);
    let (h, half) = (source / 2.0, length / 2.0);
    let rule = gauss(0.0, 1.0, 16);
    let mut sum = Complex64::ZERO;
    for (offset, strength) in [(h, 1.0), (-h, 1.0), (0.0, -2.0 * (TAU * h).cos())] {
        let origin = from[2] + offset - to[2];
        // With z - origin = ρ sinh t, dz / R is dt.
        let t = |z: f64| ((z - origin) / apart).asinh();
        for (start, end) in [(t(-half), t(0.0)), (t(0.0), t(half))] {
            let panels = (end - start).ceil();
            let width = (end - start) / panels;
            for panel in 0..panels as usize {
                for &(x, weight) in &rule {
                    let t = start + width * (panel as f64 + x);
                    let current = (TAU * (half - (origin + apart * t.sinh()).abs())).sin();
                    sum += phasor(-apart * t.cosh()) * (strength * current * weight * width);
                }
            }
        }
    }
    Complex64::I * 30.0 * sum / ((TAU * h).sin() * (TAU * half).sin())
}

impl Coupling {
    pub fn impedances(&self, positions: &[Vector], lengths: &[f64]) -> Vec<Vec<Complex64>> {
        let impedance = |m: usize, n: usize| {
            let load = if m == n { self.loads[n] } else { Complex64::ZERO };
            load + mutual_impedance(
                (positions[n], lengths[n]),
                (positions[m], lengths[m]),
                self.radius,
            )
        };
        (0..lengths.len()).map(|m| (0..lengths.len()).map(|n| impedance(m, n)).collect()).collect()
    }

    pub fn ports(&self, z: Vec<Vec<Complex64>>, feeds: &[Complex64]) -> Ports {
        let count = feeds.len();
        let equation = |m: usize| {
            let forced = self.current_feeds && self.driven[m];
            let entry =
                |n: usize| if forced { Complex64::from(f64::from(m == n)) } else { z[m][n] };
            (0..count).map(entry).chain([feeds[m]]).collect()
        };
        let currents = solve((0..count).map(equation).collect());
        let voltages = z.iter().map(|row| row.iter().zip(&currents).map(|(z, i)| z * i).sum());
        Ports { voltages: voltages.collect(), currents, impedances: z }
    }
}

#[test]
fn half_wave_impedances_are_the_textbook_ones() {
    let dipole = |x: f64| ([x, 0.0, 0.0], 0.5);
    for (x, ohms) in [(0.0, Complex64::new(73.13, 42.54)), (0.5, Complex64::new(-12.53, -29.93))] {
        assert!((mutual_impedance(dipole(0.0), dipole(x), RADIUS) - ohms).norm() < 0.01);
    }
}
