//! Gauss rules, and how many nodes an oscillating integrand needs.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, PoisonError};

/// Nodes in (-1, 1), rising, each with its weight.
pub(crate) type Rule = Arc<[(f64, f64)]>;

/// The rule of `points` nodes, exact for polynomials of degree below `2 * points`. Rules are
/// computed once and shared.
pub(crate) fn gauss_legendre(points: usize) -> Rule {
    static RULES: Mutex<BTreeMap<usize, Rule>> = Mutex::new(BTreeMap::new());
    let mut rules = RULES.lock().unwrap_or_else(PoisonError::into_inner);
    let rule = rules.entry(points).or_insert_with(|| {
        let degree = NonZeroUsize::new(points).unwrap_or(NonZeroUsize::MIN);
        let mut pairs = gauss_quad::GaussLegendre::new(degree).as_node_weight_pairs().to_vec();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        pairs.into()
    });
    Arc::clone(rule)
}

/// The rule for `∫ f` over (-1, 1) when `f` is `(1 - x)^exponent` times a smooth function: the
/// Gauss-Jacobi rule with that factor divided out of its weights. `points` must be even.
pub(crate) fn gauss_singular(points: usize, exponent: f64) -> Option<Rule> {
    let power = gauss_quad::FiniteAboveNegOneF64::new;
    let rule =
        gauss_quad::GaussJacobi::new(NonZeroUsize::new(points)?, power(exponent)?, power(0.0)?);
    Some(
        rule.as_node_weight_pairs()
            .iter()
            .map(|&(x, w)| (x, w / (1.0 - x).powf(exponent)))
            .collect(),
    )
}

/// The degree past which the harmonics of `exp(j phase cos θ)` are below `exp(-depth)`.
///
/// They are `Jₙ(phase)`, which Kapteyn's inequality bounds by `exp(-n (α - tanh α))` with
/// `cosh α = n / phase`. That exponent is convex in `n`, so Newton's steps stay on the safe side.
pub(crate) fn bandwidth(phase: f64, depth: f64) -> usize {
    if phase < 1e-100 {
        return 0;
    }
    let mut degree = phase + depth + depth.powf(2.0 / 3.0) * phase.cbrt();
    for _ in 0..4 {
        let alpha = (degree / phase).acosh();
        degree -= (degree * (alpha - alpha.tanh()) - depth) / alpha;
    }
    degree.ceil() as usize
}

/// The nodes with which Gauss-Legendre integrates harmonics up to `degree` over `width` radians,
/// to about `exp(-depth)`.
pub(crate) fn points_for(degree: usize, width: f64, depth: f64) -> usize {
    bandwidth(0.5 * degree as f64 * width, depth) / 2 + 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn harmonics_past_the_bandwidth_are_negligible() {
        for phase in [1e-6, 0.3, 7.0, 250.0, 9000.0] {
            let degree = bandwidth(phase, 30.0) as i32;
            assert!(libm::jn(degree, phase).abs() < (-30f64).exp());
            assert!(libm::jn(degree * 9 / 10 - 2, phase).abs() > (-30f64).exp());
        }
    }

    #[test]
    fn singular_rule_integrates_a_fractional_power() {
        let rule = gauss_singular(24, 0.3).unwrap();
        let sum: f64 = rule.iter().map(|(x, w)| w * (1.0 - x).powf(2.3)).sum();
        assert!((sum - 2f64.powf(3.3) / 3.3).abs() < 1e-13);
    }
}
