//! The vocabulary of data that comes from tables.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::is_default;

/// Which columns of a layout hold the coordinates. One that is left out is 0 for every element.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Columns {
    #[serde(skip_serializing_if = "is_default")]
    pub x: Option<Column>,
    #[serde(skip_serializing_if = "is_default")]
    pub y: Option<Column>,
    #[serde(skip_serializing_if = "is_default")]
    pub z: Option<Column>,
}

/// A column, written as its name in quotes or as its number from 1.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Column {
    Name(String),
    Number(u64),
}

impl Serialize for Column {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Name(name) => serializer.serialize_str(name),
            Self::Number(number) => serializer.serialize_u64(*number),
        }
    }
}

impl<'de> Deserialize<'de> for Column {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NameOrNumber)
    }
}

struct NameOrNumber;

impl de::Visitor<'_> for NameOrNumber {
    type Value = Column;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a column's name in quotes, or its number from 1")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Column, E> {
        Ok(Column::Name(name.to_owned()))
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Column, E> {
        Ok(Column::Number(number))
    }
}

/// An element pattern on a grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PatternSamples {
    /// Rising, within [0°, 180°].
    pub theta_deg: Vec<f64>,
    /// Rising, within [0°, 360°). A single value stands for every φ.
    pub phi_deg: Vec<f64>,
    /// `(real, imaginary)` at each direction, with φ running fastest.
    pub field: Vec<(f64, f64)>,
    /// The orthogonal polarisation, in the same order; empty if there is none.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cross: Vec<(f64, f64)>,
}
