//! Single descents, and the quadratic program against its conditions of optimality.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::qp::Qp;
use super::*;
use crate::kernel::vector::{add_scaled, dot, normal};
use crate::search::control::Budget;
use crate::search::program::{ConstraintKind::*, LinearLimit, Tag};
use crate::search::testing::{TestProgram, assert_near, hock_schittkowski_71, valley};
use crate::search::{Control, Start};

/// Where a descent ends, after the point `known` was evaluated.
fn descent(program: &TestProgram, start: &[f64], known: Option<&[f64]>) -> Start {
    let control = Control::default();
    let budget = Budget::alone(u64::MAX, &control);
    let (mut gate, mut solver) = (Gate::new(program, &budget), TrustRegion::default());
    known.map(|point| gate.evaluate(point));
    solver.set_incumbent(&gate);
    solver.descend(&mut gate, start);
    let Score { cost, violation } = solver.here.score;
    Start { cost, violation, point: solver.here.point, ..gate.finish() }
}

#[track_caller]
fn assert_reaches(program: &TestProgram, start: &[f64], least: f64, tolerance: f64) -> Start {
    let end = descent(program, start, None);
    assert!(end.violation < 1e-8 && (end.cost - least).abs() <= tolerance, "{end:?}");
    end
}

#[test]
fn residuals_vanish_in_every_norm() {
    for p in [1.0, 1.3, 2.0, 4.0, 50.0] {
        assert_reaches(&TestProgram::new(2, valley).in_norm(p), &[-1.2, 1.0], 0.0, 1e-9);
    }
}

#[test]
fn large_residuals_reach_brown_and_denniss_minimum() {
    // Problem 16 of Moré, Garbow and Hillstrom (1981).
    let residual = |x: &[f64], t: f64| {
        (x[0] + t * x[1] - t.exp()).powi(2) + (x[2] + x[3] * t.sin() - t.cos()).powi(2)
    };
    let program =
        TestProgram::new(4, move |x| (1..=20).map(|i| residual(x, f64::from(i) / 5.0)).collect());
    assert_reaches(&program.in_norm(2.0), &[25.0, 5.0, -5.0, -1.0], 85_822.201_6_f64.sqrt(), 1e-6);
}

#[test]
fn the_least_absolute_deviation_is_at_the_median() {
    let program =
        TestProgram::new(1, |x| [1.0, 2.0, 4.0, 9.0, 50.0].map(|y| x[0].exp() - y).to_vec());
    assert_reaches(&program.in_norm(1.0), &[-1.0], 56.0, 1e-9);
}

#[test]
fn a_minimax_fit_is_chebyshevs() {
    // No monic quintic stays within less than 2⁻⁴ of zero on these points, the extrema of T₅.
    let program = TestProgram::new(5, |x| {
        let nodes = (0..=200).map(|k| (f64::from(k) * std::f64::consts::PI / 200.0).cos());
        nodes.map(|t| x.iter().fold(1.0, |sum, c| sum * t + c)).flat_map(|e| [e, -e]).collect()
    });
    assert_reaches(&program, &[1.0; 5], 0.0625, 1e-10);
}

#[test]
fn a_minimax_ridge_is_followed_to_its_end() {
    // Charalambous and Bandler's second problem: two pieces are active in two variables.
    let program = TestProgram::new(2, |x| {
        let bowl = (2.0 - x[0]).powi(2) + (2.0 - x[1]).powi(2);
        vec![x[0] * x[0] + x[1].powi(4), bowl, 2.0 * (x[1] - x[0]).exp()]
    });
    assert_reaches(&program, &[2.0, 2.0], 1.952_224_5, 1e-7);
}

#[test]
fn an_infeasible_start_ends_feasible_and_optimal() {
    let (program, least) = hock_schittkowski_71();
    assert_reaches(&program, &[1.0, 5.0, 5.0, 1.0], least, 1e-7);
}

#[test]
fn the_correction_rescues_a_step_along_a_curved_constraint() {
    // Powell's example of the Maratos effect.
    let circle = |x: &[f64]| x[0] * x[0] + x[1] * x[1] - 1.0;
    let program = TestProgram::new(2, move |x| vec![10.0 * circle(x) - x[0], circle(x)]);
    let (program, control) = (program.subject_to(&[Equal]), Control::default());
    let budget = Budget::alone(u64::MAX, &control);
    let (mut gate, mut solver) = (Gate::new(&program, &budget), TrustRegion::default());
    solver.begin(&mut gate, &[0.1_f64.cos(), 0.1_f64.sin()]);
    // The Lagrangian's Hessian is the identity, and the multiplier is 9.5.
    (solver.hessian.matrix, solver.penalty) = (vec![1.0, 0.0, 0.0, 1.0], 20.0);
    assert!(solver.choose_step(&gate));
    let merit = solver.merit(solver.here.score);
    assert!(solver.try_step(&mut gate) > merit);
    assert!(solver.correct_step(&gate, merit));
    assert!(solver.try_step(&mut gate) < merit);
    assert_reaches(&program, &[0.0, 1.0], -1.0, 1e-8);
}

#[test]
fn duplicate_flat_and_fixed_parts_are_harmless() {
    let mut program = TestProgram::new(4, |x| {
        let (cost, circle) = (x[0] + x[1] + x[2], x[0] * x[0] + x[1] * x[1] - 2.0);
        vec![cost, cost, -9.0, circle, circle, circle, 0.0]
    });
    program.properties.constraint_kinds = vec![Equal, Equal, AtMost, Equal];
    (program.variables[2].low, program.variables[2].high) = (1.0, 1.0);
    assert_reaches(&program, &[0.0, 0.0, 1.0, 7.0], -1.0, 1e-8);
}

#[test]
fn linear_limits_hold_at_the_nearest_point_of_a_simplex() {
    let mut program =
        TestProgram::new(3, |x| vec![x[0] - 1.0, x[1] - 0.6, x[2] + 1.0]).within(0.0, 9.0);
    program.linear_limits = vec![LinearLimit { coefficients: vec![1.0; 3], low: 1.0, high: 1.0 }];
    let end = assert_reaches(&program.in_norm(2.0), &[0.0, 0.0, 1.0], 1.18_f64.sqrt(), 1e-9);
    assert_near(&end.point, &[0.7, 0.3, 0.0], 1e-5);
}

#[test]
fn a_nan_at_a_trial_point_shortens_the_step() {
    let program = TestProgram::new(1, |x| vec![x[0] - 0.01 * x[0].ln()]);
    assert_reaches(&program, &[3.0], 0.01 - 0.01 * 0.01_f64.ln(), 1e-10);
}

#[test]
fn a_descent_is_dropped_early_unless_it_can_win() {
    // Two wells, near ±1, of which the left is the deeper.
    let mut program = TestProgram::new(1, |x| vec![(x[0] * x[0] - 1.0).powi(2) + 0.3 * x[0]]);
    program.variables[0].scale = 0.2;
    let [left, right] = [-1.4, 1.4].map(|x| descent(&program, &[x], None));
    assert!(left.point[0] < 0.0 && right.point[0] > 0.0);
    assert!(descent(&program, &[1.4], Some(&left.point)).evaluations < right.evaluations);
    assert!(descent(&program, &[-1.4], Some(&left.point)).evaluations < left.evaluations);
    assert_eq!(descent(&program, &[-1.4], Some(&right.point)).cost, left.cost);
}

#[test]
fn the_ball_around_250_unit_vectors_is_centred_on_their_mean() {
    let program =
        TestProgram::new(250, |x| x.iter().map(|own| dot(x, x) - 2.0 * own + 1.0).collect());
    let start: Vec<f64> = (0..250).map(|k| 0.1 * f64::from(k).sin()).collect();
    assert_reaches(&program, &start, 1.0 - 1.0 / 250.0, 1e-9);
}

#[test]
fn a_piece_is_succeeded_by_the_nearest_of_its_group() {
    let tag = |group, x| Tag { role: Role::Minimax, group, place: [x, 0.0, 0.0] };
    let mut linear = Linearisation::default();
    linear.pieces.tags = vec![tag(0, 0.5), tag(1, 0.1), tag(1, 0.6)];
    assert_eq!(linear.successor(0, &tag(1, 0.5)), Some(2));
    assert_eq!(linear.successor(0, &tag(2, 0.5)), None);
}

#[test]
fn random_programs_meet_the_karush_kuhn_tucker_conditions() {
    let (mut rng, mut qp) = (ChaCha8Rng::seed_from_u64(5), Qp::default());
    for n in (1..=12).cycle().take(300) {
        let mut draw = || (0..n).map(|_| normal(&mut rng)).collect::<Vec<f64>>();
        let (gradient, factor): (_, Vec<_>) = (draw(), (0..n).map(|_| draw()).collect());
        let mut rows: Vec<Vec<f64>> = (0..4 * n).map(|_| draw()).collect();
        rows.extend_from_within(..n);
        let entry =
            |k: usize| dot(&factor[k / n], &factor[k % n]) + 0.01 * f64::from(k / n == k % n);
        let hessian: Vec<f64> = (0..n * n).map(entry).collect();
        qp.clear(n);
        qp.hessian.clone_from(&hessian);
        add_scaled(&mut qp.gradient, 5.0, &gradient);
        let mut sides = Vec::new();
        for (name, row) in rows.iter().enumerate() {
            let (limit, cap) = match rng.random_range(0..3) {
                0 => (normal(&mut rng), rng.random_range(0.1..3.0)),
                _ => (f64::from(rng.random_range(1..3)), f64::INFINITY),
            };
            qp.add_row(name, row, limit, cap);
            sides.push((limit, cap));
        }
        assert!(qp.solve(1e-11, &|| false));

        let mut lagrangian: Vec<f64> =
            hessian.chunks(n).map(|row| dot(row, &qp.solution)).collect();
        add_scaled(&mut lagrangian, 5.0, &gradient);
        for ((name, multiplier), (limit, cap)) in qp.multipliers().zip(sides) {
            let excess = dot(&rows[name], &qp.solution) - limit;
            assert!((-1e-9..=cap + 1e-9).contains(&multiplier));
            assert!(excess < 1e-8 || multiplier == cap);
            assert!(excess > -1e-8 || multiplier == 0.0);
            add_scaled(&mut lagrangian, multiplier, &rows[name]);
        }
        assert_near(&lagrangian, &vec![0.0; n], 1e-8);
    }
}
