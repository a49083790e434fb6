//! The pattern of one element.

use std::f64::consts::PI;
use std::sync::Arc;

use num_complex::Complex64;

use super::direction::Vector;
use super::tabulated::{self, PatternTable};

/// An element's far field. Its scale is arbitrary: every metric is a ratio.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Element {
    #[default]
    Isotropic,
    /// `sin θ`.
    ShortDipole,
    /// A centre-fed wire along z with a sinusoidal current; its length is in wavelengths.
    Dipole { length: f64 },
    /// `cos^exponent θ`, and zero behind.
    Cosine { exponent: f64 },
    /// One tabulated pattern for all elements.
    Table(Arc<PatternTable>),
    /// One tabulated pattern for each element, its phase referred to the element's own position.
    Embedded(Arc<[PatternTable]>),
}

impl Element {
    /// The factor that all elements share. For a table its size is that of both polarisations
    /// together and its phase is the first's; for embedded patterns it is 1.
    pub(crate) fn shared_field(&self, u: Vector) -> Complex64 {
        let sin_theta = || (u[0] * u[0] + u[1] * u[1]).sqrt();
        Complex64::from(match self {
            Self::Isotropic | Self::Embedded(_) => 1.0,
            Self::ShortDipole => sin_theta(),
            Self::Dipole { length } => dipole_field(*length, sin_theta(), u[2]),
            Self::Cosine { exponent } if u[2] > 0.0 => u[2].powf(*exponent),
            Self::Cosine { .. } => 0.0,
            Self::Table(table) => {
                let [first, second] = table.field(u);
                return Complex64::from_polar(first.norm().hypot(second.norm()), first.arg());
            }
        })
    }

    /// The field of element `index` in two orthogonal polarisations. The first is the one that
    /// counts on the beam; only embedded patterns have a second.
    pub(crate) fn field(&self, index: usize, u: Vector) -> [Complex64; 2] {
        match self {
            Self::Embedded(tables) => tables[index].field(u),
            _ => [self.shared_field(u), Complex64::ZERO],
        }
    }

    /// The same element at `ratio` times the frequency. Only a dipole's pattern is known to change.
    pub(crate) fn at_frequency(&self, ratio: f64) -> Self {
        match self {
            Self::Dipole { length } => Self::Dipole { length: length * ratio },
            _ => self.clone(),
        }
    }

    /// The same elements with the beam toward `beam`, where embedded patterns have another
    /// polarisation.
    pub(crate) fn aimed(&self, beam: Vector) -> Self {
        match self {
            Self::Embedded(tables) => {
                Self::Embedded(tabulated::aimed(tables.to_vec(), beam).into())
            }
            _ => self.clone(),
        }
    }

    /// Whether all elements have one pattern, so that it is a factor of the field.
    pub(crate) fn is_shared(&self) -> bool {
        !matches!(self, Self::Embedded(_))
    }

    /// How many parts of [`Self::field`] can be other than zero.
    pub(crate) fn polarisations(&self) -> usize {
        1 + usize::from(!self.is_shared())
    }

    /// The tabulated patterns: none, one for all elements, or one for each.
    pub(crate) fn tables(&self) -> &[PatternTable] {
        match self {
            Self::Table(table) => std::slice::from_ref(table),
            Self::Embedded(tables) => tables,
            _ => &[],
        }
    }

    /// About how many lobes the pattern can have in a radian, and at least 1.
    pub(crate) fn lobes_per_radian(&self) -> f64 {
        match self {
            Self::Isotropic | Self::ShortDipole => 1.0,
            Self::Dipole { length } => length.max(1.0),
            Self::Cosine { exponent } => exponent.sqrt().max(1.0),
            Self::Table(_) | Self::Embedded(_) => {
                let PatternTable { theta_deg, phi_deg, .. } = &self.tables()[0];
                (theta_deg.len().max(phi_deg.len() / 2) as f64 / 8.0).clamp(1.0, 45.0)
            }
        }
    }

    /// Whether the pattern depends on θ alone.
    pub(crate) fn is_axisymmetric(&self) -> bool {
        !matches!(self, Self::Table(_) | Self::Embedded(_))
    }
}

/// `(cos(πL cos θ) - cos πL) / sin θ`, as a product of sines, which keeps its digits near the axis.
fn dipole_field(length: f64, sin_theta: f64, cos_theta: f64) -> f64 {
    if sin_theta == 0.0 {
        return 0.0;
    }
    let far = 1.0 + cos_theta.abs();
    let near = sin_theta * sin_theta / far;
    2.0 * (0.5 * PI * length * far).sin() * (0.5 * PI * length * near).sin() / sin_theta
}
