//! The dense conic solver against Clarabel, on the same programs.

#[path = "../../benches/conic.rs"]
mod bench;

use beamsmith::internals::last_conic_program;

use super::{FREE, LINE, assert_near, outside, problem};

#[test]
fn both_solvers_find_the_same_least_cost() {
    let level = outside(80.0, 103.0);
    for goals in [
        format!("objective: Minimize({level})"),
        format!(
            "objective: Maximize(Directivity), constraints: [AtMost({level}, -30), Null(theta: 50)]"
        ),
    ] {
        let program = last_conic_program(&problem(&format!("{LINE}, {FREE}, {goals}"))).unwrap();
        let ratio = program.by_dense_solver().unwrap() / program.by_clarabel().unwrap();
        assert_near(ratio, 1.0, 1e-4);
    }
}

#[test]
#[ignore = "prints the table of `cargo bench --bench conic`"]
fn conic_benchmark() {
    bench::main();
}
