//! Noise maps, the quadrature over the sphere that they weight, and random errors.

use std::f64::consts::{PI, TAU};

use super::numerics::{Vector, gauss, interpolate, toward};
use super::random::Random;

#[derive(Clone, Debug)]
pub enum Noise {
    Uniform { level: f64 },
    Sector { theta: (f64, f64), phi: Option<(f64, f64)>, level: f64 },
    Profile { cos_theta: Vec<(f64, f64)> },
    Point { theta: f64, phi: f64, level: f64 },
    Map { theta: Vec<f64>, phi: Vec<f64>, levels: Vec<Vec<f64>> },
}

pub const UNIFORM_SKY: [Noise; 1] = [Noise::Uniform { level: 1.0 }];

fn rising(random: &mut Random, from: f64, to: f64) -> Vec<f64> {
    let third = (to - from) / 3.0;
    [0.0, 1.0, 2.0].map(|i| random.typed(from + i * third, from + (i + 0.9) * third)).to_vec()
}

impl Noise {
    pub fn random(random: &mut Random) -> Self {
        let level = random.typed(0.5, 30.0);
        let (theta, phi) = (rising(random, 0.0, 180.0), rising(random, 0.0, 360.0));
        match random.count(0, 4) {
            0 => Self::Sector { theta: (theta[0], theta[1]), phi: None, level },
            1 => {
                let phi = random.pick(&[(phi[0], phi[1]), (-phi[0], phi[0] + 10.0)]);
                Self::Sector { theta: (theta[1], theta[2]), phi: Some(phi), level }
            }
            2 => {
                let cosines = rising(random, -1.0, 1.0).into_iter();
                Self::Profile {
                    cos_theta: cosines.map(|c| (c, random.typed(0.0, level))).collect(),
                }
            }
            3 => Self::Point { theta: theta[1], phi: phi[1], level },
            _ => {
                let mut row = || (0..3).map(|_| random.typed(0.0, level)).collect::<Vec<f64>>();
                Self::Map { theta, phi, levels: vec![row(), row(), row()] }
            }
        }
    }

    /// The values of θ and of φ between which it is smooth. Outside them it is zero.
    fn breaks(&self) -> (Vec<f64>, Vec<f64>) {
        let round = vec![0.0, 360.0];
        match self {
            Self::Uniform { .. } => (vec![0.0, 180.0], round),
            Self::Sector { theta, phi, .. } => {
                (vec![theta.0, theta.1], phi.map_or(round, |phi| vec![phi.0, phi.1]))
            }
            Self::Profile { cos_theta } => {
                (cos_theta.iter().rev().map(|point| point.0.acos().to_degrees()).collect(), round)
            }
            Self::Point { .. } => (Vec::new(), round),
            Self::Map { theta, phi, .. } => {
                let closes =
                    phi.windows(2).any(|step| phi[0] + 360.0 - phi[2] <= step[1] - step[0]);
                (theta.clone(), phi.iter().copied().chain(closes.then(|| phi[0] + 360.0)).collect())
            }
        }
    }

    fn level(&self, (at_theta, at_phi): (f64, f64)) -> f64 {
        match self {
            Self::Uniform { level } | Self::Sector { level, .. } | Self::Point { level, .. } => {
                *level
            }
            Self::Profile { cos_theta } => interpolate(cos_theta, at_theta.to_radians().cos()),
            Self::Map { theta, phi, levels } => {
                let column =
                    |i: usize, j: usize| (phi[j % 3] + 360.0 * (j / 3) as f64, levels[i][j % 3]);
                let row =
                    |i: usize| (theta[i], interpolate(&[0, 1, 2, 3].map(|j| column(i, j)), at_phi));
                interpolate(&[0, 1, 2].map(row), at_theta)
            }
        }
    }
}

/// Directions and weights whose sum is the mean over the sphere, times the noise.
///
/// `harmonic` is the highest in the pattern's power. Comparing two values of it gives the error.
pub fn quadrature(noise: &[Noise], harmonic: f64) -> Vec<(Vector, f64)> {
    let rule = |breaks: &[f64]| -> Vec<(f64, f64)> {
        let order = |span: f64| (harmonic * (span / 200.0 + 0.15)) as usize + 4;
        breaks
            .windows(2)
            .flat_map(|ends| gauss(ends[0], ends[1], order(ends[1] - ends[0])))
            .collect()
    };
    let mut nodes = Vec::new();
    for part in noise {
        if let Noise::Point { theta, phi, level } = *part {
            nodes.push((toward((theta, phi)), level));
            continue;
        }
        let (mut thetas, phis) = part.breaks();
        // `Cosine` ends at the horizon.
        if thetas[0] < 90.0 && thetas[thetas.len() - 1] > 90.0 {
            thetas.insert(thetas.partition_point(|&theta| theta < 90.0), 90.0);
        }
        let round = rule(&phis);
        for (theta, height) in rule(&thetas) {
            let ring = height.to_radians() * theta.to_radians().sin() / (4.0 * PI);
            nodes.extend(round.iter().map(|&(phi, width)| {
                (toward((theta, phi)), ring * width.to_radians() * part.level((theta, phi)))
            }));
        }
    }
    nodes
}

/// Lengths are in wavelengths.
#[derive(Clone, Copy, Default)]
pub struct Errors {
    excitation: f64,
    position: f64,
    amplitude: f64,
    phase_deg: f64,
    failure: f64,
    correlation: f64,
}

impl Errors {
    pub fn random(random: &mut Random) -> Self {
        let [excitation, position, amplitude, phase_deg, failure, correlation] =
            [0.2, 0.05, 0.2, 15.0, 0.2, 1.0]
                .map(|most| if random.chance(0.6) { random.typed(most / 10.0, most) } else { 0.0 });
        Self { excitation: excitation + 0.01, position, amplitude, phase_deg, failure, correlation }
    }

    pub fn ron(&self, unit: f64) -> String {
        let Self { excitation, amplitude, phase_deg, failure, .. } = self;
        let (position, correlation) = (self.position * unit, self.correlation * unit);
        format!(
            "(excitation_rms: {excitation}, position_rms: {position}, amplitude_rms: {amplitude}, \
             phase_rms_deg: {phase_deg}, failure_rate: {failure}, correlation_distance: {correlation})"
        )
    }

    pub fn at_frequency(self, ratio: f64) -> Self {
        Self { position: self.position * ratio, correlation: self.correlation * ratio, ..self }
    }

    fn phase_variance(&self) -> f64 {
        self.phase_deg.to_radians().powi(2) + (TAU * self.position).powi(2) / 3.0
    }

    /// The square of the mean of the factor that errors put on an element's field.
    pub fn coherent(&self) -> f64 {
        (1.0 - self.failure).powi(2) * (-self.phase_variance()).exp()
    }

    /// The mean product of the factors of two elements `apart`, or of one with itself.
    pub fn moment(&self, apart: Option<f64>) -> f64 {
        let spread = self.excitation.powi(2) + self.amplitude.powi(2);
        let Some(apart) = apart else { return (1.0 - self.failure) * (1.0 + spread) };
        let rho = (-(apart / self.correlation).powi(2)).exp();
        self.coherent() * (1.0 + rho * spread) * (rho * self.phase_variance()).exp()
    }
}
