//! Warns when lengths beside a deck are read as wavelengths only because no unit is stated.

use std::path::Path;

use super::syntax;
use crate::formats::deck;
use crate::spec::{Array, Spec, Vary};

/// The warning for `spec`, as it was parsed from `text` and before its files are read.
pub(super) fn warning(spec: &Spec, text: &str) -> Option<String> {
    if !matches!(&spec.array, Array::File(name) if deck::is_deck(Path::new(name))) {
        return None;
    }
    let in_errors =
        spec.errors.is_some_and(|e| e.position_rms != 0.0 || e.correlation_distance != 0.0);
    let field =
        if spec.vary.iter().any(states_length) { "vary" } else { in_errors.then_some("errors")? };
    syntax::stated(text, "unit").is_none().then(|| {
        format!(
            "the deck is in metres, but with no `unit` the lengths in `{field}` are read as \
             wavelengths: add `unit: Metre`, or `unit: Wavelength` if that is meant"
        )
    })
}

fn states_length(freedom: &Vary) -> bool {
    match freedom {
        Vary::Positions { min_spacing, max_spacing, aperture, max_aperture, bounds, within } => {
            [min_spacing, max_spacing, aperture, max_aperture].into_iter().any(Option::is_some)
                || bounds.is_some()
                || within.is_some()
        }
        Vary::Spacing { min, max } => min.is_some() || max.is_some(),
        Vary::Lengths { min, max, bounds } => min.is_some() || max.is_some() || bounds.is_some(),
        Vary::Amplitudes { .. }
        | Vary::Phases { .. }
        | Vary::Excitations {}
        | Vary::Thinning { .. }
        | Vary::Loads { .. } => false,
    }
}
