//! A solve that is cut short gives a design, and claims nothing.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use beamsmith::Study;

use super::*;

/// Each takes many seconds if it is left to finish, and is too large for a closed-form baseline.
#[test]
fn a_cancelled_solve_claims_neither_an_optimum_nor_a_conflict() {
    let directive = "objective: Maximize(Directivity)";
    for fields in [
        format!(
            "array: Linear(count: 1600, spacing: 0.11), beam: (theta: 0), {FREE}, {directive},
             constraints: [AtMost(Sensitivity, 3)]"
        ),
        format!(
            "array: Linear(count: 1600, spacing: 0.45), {FREE}, {directive},
             constraints: [AtMost({}, -60), AtLeast(Efficiency, 0.99)]",
            outside(89.0, 91.0)
        ),
    ] {
        let cancel = Arc::new(AtomicBool::new(true));
        let solution = Study::new(&problem(&fields)).cancel_on(cancel).solve().unwrap();
        assert_eq!(solution.status, Status::Interrupted);
        assert!(solution.baseline.is_none_or(|baseline| !baseline.is_bound));
        assert!(!solution.warnings.iter().any(|warning| warning.contains("is proved")));
    }
}
