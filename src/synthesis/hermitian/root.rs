//! The root of a decreasing function of a positive multiplier.

/// A multiplier and the function's value there, which is infinite outside its domain.
pub(super) type RootSample = (f64, f64);

/// How a search ended without reaching zero: at a discontinuity, at the edge of the domain, or in
/// rounding error.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bracket {
    /// The greatest multiplier with a positive value.
    pub low: Option<RootSample>,
    /// The least multiplier with a negative value.
    pub high: Option<RootSample>,
}

/// Brent's method in the logarithm of the multiplier, which can span hundreds of decades. The first
/// step is `gain` times the first value. On success the last call of `function` was at the root.
pub(super) fn find_root(
    start: f64,
    gain: f64,
    tolerance: f64,
    mut function: impl FnMut(f64) -> f64,
) -> Result<(), Bracket> {
    let (mut at, mut bracket, mut reach) = (start, Bracket::default(), 2.0f64);
    let mut recent = [(f64::NAN, f64::NAN); 3];
    let mut earlier_steps = [f64::INFINITY; 2];
    for _ in 0..300 {
        let value = function(at);
        if value.abs() <= tolerance {
            return Ok(());
        }
        *(if value > 0.0 { &mut bracket.low } else { &mut bracket.high }) = Some((at, value));
        if value.is_finite() {
            recent = [(at, value), recent[0], recent[1]];
        }
        let guess = interpolate(recent, at);
        let step = if let (Some((low, _)), Some((high, _))) = (bracket.low, bracket.high) {
            if high - low <= 4.0 * f64::EPSILON * high {
                break;
            }
            let inside = low < at * guess.exp() && at * guess.exp() < high;
            if inside && guess.abs() < 0.5 * earlier_steps[1] {
                guess
            } else {
                0.5 * (low / at * (high / at)).ln()
            }
        } else {
            let wanted = if recent[1].1.is_nan() { gain * value } else { guess };
            let stalled = value.abs() > 0.5 * recent[1].1.abs();
            let size =
                if wanted * value > 0.0 && !stalled { wanted.abs().min(reach) } else { reach };
            reach = (2.0 * size).clamp(reach, 64.0);
            if value > 0.0 { size } else { -size }
        };
        earlier_steps = [step.abs(), earlier_steps[0]];
        at *= step.exp();
        if !(1e-290..1e290).contains(&at) {
            break;
        }
    }
    Err(bracket)
}

/// The step from `at` to the root, by inverse quadratic interpolation or else the secant.
fn interpolate(recent: [RootSample; 3], at: f64) -> f64 {
    let [(s0, r0), (s1, r1), (s2, r2)] =
        recent.map(|(multiplier, value)| ((multiplier / at).ln(), value));
    let slope = (s1 - s0) / (r1 - r0);
    let curvature = r0 * r1 * ((s2 - s1) / (r2 - r1) - slope) / (r2 - r0);
    s0 - r0 * slope + if curvature.abs() < (r0 * slope).abs() { curvature } else { 0.0 }
}
