//! Gauss-Legendre rules.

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
