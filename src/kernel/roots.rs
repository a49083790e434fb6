//! Bisection.

/// Where `is_past` becomes true within `span`, which it is at the second end and not at the first.
/// Returns the end at which it is true, after that many `halvings`.
pub(crate) fn bisect(mut span: [f64; 2], halvings: usize, is_past: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..halvings {
        let middle = (span[0] + span[1]) / 2.0;
        span[usize::from(is_past(middle))] = middle;
    }
    span[1]
}
