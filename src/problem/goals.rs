//! The vocabulary of objectives and constraints.

use serde::{Deserialize, Serialize};

use super::spec::{Excitation, is_default, right_angle};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Goal {
    Minimize(MetricSpec),
    Maximize(MetricSpec),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Constraint {
    AtMost(MetricSpec, f64),
    AtLeast(MetricSpec, f64),
    EqualTo(MetricSpec, f64),
    Null {
        #[serde(default = "right_angle")]
        theta: f64,
        #[serde(default)]
        phi: f64,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Metric", deny_unknown_fields)]
pub(crate) enum MetricSpec {
    Directivity,
    DirectivityDbi,
    Gain,
    GainDbi,
    RealizedGainDbi {
        #[serde(default = "coax_ohms")]
        ohms: f64,
    },
    RadiationEfficiency,
    Snr,
    SnrDb,
    ExpectedDirectivity,
    ExpectedSnr,
    Sensitivity,
    Efficiency,
    Q,
    PatternError {
        #[serde(default)]
        norm: Norm,
        target: Target,
        over: Region,
        #[serde(default = "usual_points")]
        points: usize,
        #[serde(default)]
        scale: Scale,
        #[serde(default)]
        compare: Compare,
        /// `(angle, weight)`, piecewise linear.
        #[serde(default, skip_serializing_if = "is_default")]
        weights: Vec<(f64, f64)>,
    },
    LevelDb {
        over: Vec<Region>,
    },
    /// The lowest level, relative to the beam direction.
    FloorDb {
        over: Vec<Region>,
    },
    RippleDb {
        over: Vec<Region>,
    },
    /// The most by which the level leaves a mask; at most 0 when the mask is met.
    MaskDb {
        over: Region,
        mask: Mask,
    },
    SidelobeDb {
        over: Region,
    },
    NullBeamwidthDeg {
        over: Region,
    },
    BeamwidthDeg {
        over: Region,
    },
    FrontToBackDb,
    /// The beam against the highest level in the half-space behind it.
    FrontToRearDb,
    Swr {
        #[serde(default = "coax_ohms")]
        ohms: f64,
    },
    FeedResistance,
    FeedReactance,
    Worst {
        of: Box<MetricSpec>,
        over: Conditions,
    },
}

fn coax_ohms() -> f64 {
    50.0
}

fn usual_points() -> usize {
    181
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Norm {
    L(f64),
    Max,
}

impl Default for Norm {
    fn default() -> Self {
        Self::L(2.0)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Scale {
    #[default]
    Beam,
    Count,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Compare {
    #[default]
    Magnitude,
    Field,
}

/// A wanted field, as a function of the angle along a region.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Target {
    Gaussian {
        center: f64,
        decay: f64,
    },
    MainLobeOf(Excitation),
    Samples(Vec<(f64, f64)>),
    /// 1 between two angles and 0 outside.
    FlatTop {
        from: f64,
        to: f64,
    },
    /// A cosecant-squared power pattern: 1 at `from`, falling as the cosecant of the angle from
    /// `horizon` until `to`, and 0 outside.
    Cosecant {
        from: f64,
        to: f64,
        #[serde(default = "right_angle")]
        horizon: f64,
    },
    File(String),
}

/// Limits in dB relative to the beam direction, as functions of the angle along a region.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Mask {
    /// Each side is a list of runs. A run is `[(angle, dB)]` in rising order of angle, piecewise
    /// linear, with a step where an angle repeats. Between runs there is no limit.
    Limits {
        #[serde(default)]
        upper: Vec<Vec<(f64, f64)>>,
        #[serde(default)]
        lower: Vec<Vec<(f64, f64)>>,
    },
    /// Within `tolerance_db` of a target wherever the target is above zero.
    Around {
        target: Target,
        tolerance_db: f64,
    },
    File(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Region {
    ThetaCut {
        from: f64,
        to: f64,
        #[serde(default)]
        phi: f64,
    },
    PhiCut {
        from: f64,
        to: f64,
        #[serde(default = "right_angle")]
        theta: f64,
    },
    OffBeam {
        from: f64,
        to: f64,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Conditions {
    Band { from_mhz: f64, to_mhz: f64, points: usize },
    Scan(Vec<(f64, f64)>),
}
