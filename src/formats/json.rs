//! What JSON cannot say of a number.

use serde::{Deserialize, Deserializer};

/// JSON writes a number that is not finite as `null`.
pub(crate) fn number_or_nan<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}
