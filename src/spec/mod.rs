//! The problem file's vocabulary, as written: lengths are in the file's unit and elements count from 1.

pub(crate) mod goals;
pub(crate) mod metric;
pub(crate) mod settings;
pub(crate) mod tables;
pub(crate) mod units;
pub(crate) mod wires;

use serde::{Deserialize, Serialize};

use self::goals::{Constraint, Goal};
use self::settings::{Search, Sweep};
use self::tables::{Columns, PatternSamples};
use self::wires::{Accuracy, FeedKind, WireSpec};

/// The version of the problem format that this release writes.
pub(crate) const VERSION: u32 = 1;

/// A whole problem file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Problem", deny_unknown_fields)]
pub(crate) struct Spec {
    #[serde(default = "first_version")]
    pub version: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub name: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub unit: Unit,
    #[serde(default, skip_serializing_if = "is_default")]
    pub frequency_mhz: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub frequency_hz: Option<f64>,
    /// In metres a second, whatever the unit of length.
    #[serde(default, skip_serializing_if = "is_default")]
    pub wave_speed: Option<f64>,
    pub array: Array,
    #[serde(default, skip_serializing_if = "is_default")]
    pub columns: Option<Columns>,
    /// Drops the ground from a deck.
    #[serde(default, skip_serializing_if = "is_default")]
    pub free_space: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub element: ElementSpec,
    #[serde(default, skip_serializing_if = "is_default")]
    pub coupling: Option<Coupling>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub accuracy: Accuracy,
    #[serde(default, skip_serializing_if = "is_default")]
    pub feed: FeedKind,
    /// In siemens a metre, for wires that state none of their own.
    #[serde(default, skip_serializing_if = "is_default")]
    pub conductivity: Option<f64>,
    /// The line on which the figures give the SWR, unless a metric names one.
    #[serde(default, skip_serializing_if = "is_default")]
    pub reference_ohms: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub driven: Option<Vec<usize>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub failed: Vec<usize>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub subarrays: Vec<Vec<usize>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub beam: Angles,
    #[serde(default, skip_serializing_if = "is_default")]
    pub excitation: Excitation,
    /// The starting reactance of each element, in ohms.
    #[serde(default, skip_serializing_if = "is_default")]
    pub loads: Vec<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub noise: Vec<Noise>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub errors: Option<Errors>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub symmetry: Vec<Symmetry>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub vary: Vec<Vary>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub objective: Option<Goal>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub constraints: Vec<Constraint>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub search: Search,
    #[serde(default, skip_serializing_if = "is_default")]
    pub sweep: Option<Sweep>,
}

impl Spec {
    /// Whether `vary` frees amplitudes or phases.
    pub(crate) fn varies_feeds(&self) -> bool {
        self.vary.iter().any(|vary| {
            matches!(vary, Vary::Amplitudes { .. } | Vary::Phases { .. } | Vary::Excitations {})
        })
    }
}

impl Spec {
    /// `array`, with every other field at its default.
    pub(crate) fn new(array: Array) -> Self {
        Self { version: VERSION, array, ..Self::default() }
    }
}

fn first_version() -> u32 {
    1
}

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

pub(crate) fn right_angle() -> f64 {
    90.0
}

/// The unit of every length in a problem.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Unit {
    /// At the problem's frequency.
    #[default]
    Wavelength,
    /// 1 m.
    Metre,
    /// 0.001 m.
    Millimetre,
    /// 0.0254 m.
    Inch,
}

/// An axis of the array's coordinates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Axis {
    /// θ = 90°, φ = 0.
    X,
    /// θ = 90°, φ = 90°.
    Y,
    /// θ = 0.
    #[default]
    Z,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Array {
    Linear {
        count: usize,
        spacing: f64,
        #[serde(default, skip_serializing_if = "is_default")]
        axis: Axis,
    },
    Circular {
        count: usize,
        radius: f64,
    },
    Rectangular {
        count: (usize, usize),
        spacing: (f64, f64),
    },
    /// Rows along x, every other one shifted by half a spacing, so that neighbours are equally far.
    Triangular {
        count: (usize, usize),
        spacing: f64,
    },
    /// Concentric rings as `(count, radius)`; `(1, 0)` is an element at the centre.
    Rings(Vec<(usize, f64)>),
    /// Equal steps of arc round an ellipse with these semi-axes along x and y.
    Ellipse {
        count: usize,
        radii: (f64, f64),
    },
    /// `rings` circles of `count` elements, stacked `spacing` apart along z.
    Cylinder {
        count: usize,
        rings: usize,
        radius: f64,
        spacing: f64,
    },
    Points(Vec<[f64; 3]>),
    Wires(Vec<WireSpec>),
    File(String),
}

impl Default for Array {
    fn default() -> Self {
        Self::Points(Vec::new())
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Element", deny_unknown_fields)]
pub(crate) enum ElementSpec {
    #[default]
    Isotropic,
    ShortDipole,
    HalfWaveDipole,
    Dipole {
        length: f64,
        #[serde(default)]
        diameter: f64,
    },
    Cosine {
        exponent: f64,
    },
    /// One pattern for all elements, from a table.
    File(String),
    /// A pattern for each element: one table each, or one table with an `element` column.
    Embedded {
        files: Vec<String>,
        #[serde(default)]
        phase_center: PhaseCenter,
    },
    /// What `File` (one pattern) and `Embedded` (one each) become once they are read.
    Sampled {
        patterns: Vec<PatternSamples>,
        #[serde(default)]
        phase_center: PhaseCenter,
    },
}

/// The point to which the phases of an embedded pattern are referred.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum PhaseCenter {
    /// The element's own position.
    #[default]
    Element,
    /// The origin of the array's coordinates.
    Origin,
}

/// How the currents on dipoles and wires are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Coupling {
    /// Each current is its excitation.
    Ignored,
    /// Sinusoidal currents, with mutual impedances by the induced-EMF method.
    InducedEmf,
    /// King's three-term theory.
    ThreeTerm,
    /// The method of moments.
    Moments,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Angles {
    #[serde(default = "right_angle")]
    pub theta: f64,
    #[serde(default)]
    pub phi: f64,
}

impl Default for Angles {
    fn default() -> Self {
        Self { theta: 90.0, phi: 0.0 }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Excitation {
    #[default]
    Uniform,
    HansenWoodyard,
    DolphChebyshev {
        sidelobe_db: f64,
    },
    Taylor {
        sidelobe_db: f64,
        nbar: usize,
    },
    Bayliss {
        sidelobe_db: f64,
        nbar: usize,
    },
    Binomial,
    Hamming,
    Hann,
    /// An amplitude for each element, steered to the beam.
    Amplitudes(Vec<f64>),
    /// `(amplitude, phase_deg)` for each element, used as they stand.
    Values(Vec<(f64, f64)>),
    File(String),
}

/// One part of a noise map. Levels are powers relative to a uniform sky of level 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Noise {
    Uniform {
        level: f64,
    },
    /// `level` between two values of θ and, if given, from one φ up to another.
    Sector {
        theta: (f64, f64),
        #[serde(default, skip_serializing_if = "is_default")]
        phi: Option<(f64, f64)>,
        level: f64,
    },
    /// `(cos θ, level)`, piecewise linear, and zero outside the listed range.
    Profile {
        cos_theta: Vec<(f64, f64)>,
    },
    /// A source that gives an isotropic element `level` times the power of a uniform sky of level 1.
    Point {
        theta: f64,
        #[serde(default)]
        phi: f64,
        level: f64,
    },
    /// `levels[i][j]` at `theta[i]` and `phi[j]`, bilinear between them.
    Map {
        theta: Vec<f64>,
        phi: Vec<f64>,
        levels: Vec<Vec<f64>>,
    },
    File(String),
}

/// Random errors in the built array.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Errors {
    /// Gilbert and Morgan's ε: a circular complex error, relative to each excitation.
    pub excitation_rms: f64,
    /// Their σ: the root-mean-square length of each displacement.
    pub position_rms: f64,
    /// A relative error in amplitude alone.
    pub amplitude_rms: f64,
    /// An error in phase alone.
    pub phase_rms_deg: f64,
    /// The chance that an element is dead.
    pub failure_rate: f64,
    /// Errors a distance d apart are correlated by `exp(-(d / correlation_distance)²)`; failures never are.
    pub correlation_distance: f64,
}

/// The symmetries of Gilbert and Morgan's Table I.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Symmetry {
    Center,
    /// Reflection in the plane normal to this axis.
    Plane(Axis),
    /// Rotation by `360° / order`.
    Rotation {
        #[serde(default)]
        axis: Axis,
        order: usize,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Vary {
    Positions {
        #[serde(default, skip_serializing_if = "is_default")]
        min_spacing: Option<f64>,
        #[serde(default, skip_serializing_if = "is_default")]
        max_spacing: Option<f64>,
        #[serde(default, skip_serializing_if = "is_default")]
        aperture: Option<f64>,
        #[serde(default, skip_serializing_if = "is_default")]
        max_aperture: Option<f64>,
        #[serde(default, skip_serializing_if = "is_default")]
        bounds: Option<Vec<(f64, f64)>>,
        #[serde(default, skip_serializing_if = "is_default")]
        within: Option<Within>,
    },
    Spacing {
        #[serde(default, skip_serializing_if = "is_default")]
        min: Option<f64>,
        #[serde(default, skip_serializing_if = "is_default")]
        max: Option<f64>,
    },
    Amplitudes {
        #[serde(default, skip_serializing_if = "is_default")]
        min: Option<f64>,
        #[serde(default, skip_serializing_if = "is_default")]
        max: Option<f64>,
        /// A stepped attenuator: amplitudes lie whole steps below `max`, down to `min`.
        #[serde(default, skip_serializing_if = "is_default")]
        step_db: Option<f64>,
    },
    Phases {
        #[serde(default, skip_serializing_if = "is_default")]
        bits: Option<u32>,
    },
    Excitations {},
    Thinning {
        #[serde(default, skip_serializing_if = "is_default")]
        keep: Option<usize>,
    },
    Loads {
        #[serde(default, skip_serializing_if = "is_default")]
        min: Option<f64>,
        #[serde(default, skip_serializing_if = "is_default")]
        max: Option<f64>,
    },
    Lengths {
        #[serde(default, skip_serializing_if = "is_default")]
        min: Option<f64>,
        #[serde(default, skip_serializing_if = "is_default")]
        max: Option<f64>,
        #[serde(default, skip_serializing_if = "is_default")]
        bounds: Option<Vec<(f64, f64)>>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Within {
    Sphere {
        radius: f64,
    },
    Disc {
        radius: f64,
    },
    /// A rectangle in the xy-plane with these sides.
    Rectangle {
        size: (f64, f64),
    },
}
