//! Nulls, limits, errors and ties, alone and together.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::spec::Errors;

fn hot_band() -> Vec<Noise> {
    vec![
        Noise::Uniform { level: 0.1 },
        Noise::Sector { theta: (40.0, 100.0), phi: None, level: 3.0 },
    ]
}

/// No small random change of the weights that keeps the limits does better.
#[track_caller]
fn assert_locally_best(case: &Case, change: impl Fn(&mut Case, &mut dyn FnMut() -> Complex64)) {
    let (best, mut rng) = (case.merit(), ChaCha8Rng::seed_from_u64(3));
    for _ in 0..25 {
        let mut other = case.clone();
        change(&mut other, &mut || Complex64::cis(7.0 * rng.random::<f64>()) * 1e-4);
        assert!(other.merit() < best);
    }
}

#[test]
fn nulls_cost_what_the_projection_formula_says() {
    let nulls = [50.0, 92.0, 130.0].map(|theta| direction(theta, 0.0));
    let mut case =
        Case::new(line(12, 0.4), direction(75.0, 0.0)).with(|task| task.nulls = nulls.to_vec());
    let rows = [case.design.beam, nulls[0], nulls[1], nulls[2]].map(|u| case.row(u).transpose());
    let rows = nalgebra::DMatrix::from_rows(&rows);
    let gram = &rows * case.quotient().denominator.try_inverse().unwrap() * rows.adjoint();
    let expected = 1.0 / gram.try_inverse().unwrap()[(0, 0)].re;
    assert_close(case.best(), expected, 1e-10);

    // The same cone again, and a direction in which the element is already zero, cost nothing.
    assert_close(case.with(|task| task.nulls.push(direction(50.0, 77.0))).best(), expected, 1e-10);
    let mut dipoles = case.of(Element::ShortDipole);
    assert_close(dipoles.with(|task| task.nulls.push(Z)).best(), dipoles.best(), 1e-12);
}

#[test]
fn impossible_nulls_are_named() {
    let case = Case::new(line(3, 0.4), X);
    let fault = case.with(|task| task.nulls = vec![Z, direction(90.0, 40.0)]).fault();
    assert_eq!(fault.cause, FailureCause::Null(1));
    assert_close(fault.nearest.unwrap(), 1.0, 1e-12);
    let mut crowded = case
        .with(|task| task.nulls = [10.0, 50.0, 120.0].map(|theta| direction(theta, 0.0)).to_vec());
    assert_eq!(crowded.run(Precision::Quick).unwrap_err().cause, FailureCause::Null(2));
    assert!(crowded.field(crowded.task.nulls[1]).norm() < 1e-13);
    let mut blind = Case::new(line(3, 0.4), Z).of(Element::ShortDipole);
    assert_eq!(blind.fault().cause, FailureCause::Beam);
}

/// Two elements have an even and an odd mode, of powers `1 ± h`. Broadside only the even one
/// reaches the beam, and with `h < 0` only the odd one lowers Q: the multiplier alone cannot do it.
#[test]
fn q_limit_is_met_with_a_mode_that_misses_the_beam() {
    let phase = std::f64::consts::TAU * 0.7;
    let (h, limit) = (phase.sin() / phase, 1.0);
    let odd = (1.0 - limit * (1.0 + h)) / (limit * (1.0 - h) - 1.0);
    let mut case = Case::new(line(2, 0.7), X).with(|task| task.max_q = Some(limit));
    assert_close(case.best(), 2.0 / (1.0 + h + odd * (1.0 - h)), 1e-10);

    case.task.max_q = Some(0.5);
    let fault = case.fault();
    assert_eq!(fault.cause, FailureCause::Q);
    assert_close(fault.nearest.unwrap(), 1.0 / (1.0 - h), 1e-8);
    assert_close(case.q(), 1.0 / (1.0 - h), 1e-8);
}

#[test]
fn least_q_is_set_by_the_largest_eigenvalue() {
    for seed in 0..8 {
        let mut case = Case::new(cloud(seed, 6, [0.8; 3]), X).with(|task| task.max_q = Some(0.01));
        let least = 1.0 / case.quotient().denominator.symmetric_eigenvalues().max();
        assert_close(case.fault().nearest.unwrap(), least, 1e-8);
        case.with(|task| task.max_q = Some(1.01 * least)).best();
    }
}

/// Symmetric arrays are included because their optima lie where the Lagrangian is singular.
#[test]
fn every_combination_of_limits_is_proved_or_named() {
    let mut arrays: Vec<Case> =
        (0..6).map(|seed| Case::new(cloud(seed, 7, [1.0; 3]), direction(60.0, 10.0))).collect();
    let symmetric = [
        (ring(8, 0.45), Z),
        (ring(12, 0.4), X),
        (ring(9, 0.8), Z),
        (line(6, 0.7), X),
        (panel(3, 0.6), Z),
    ];
    arrays.extend(symmetric.map(|(positions, beam)| Case::new(positions, beam)));
    let mut solved = 0;
    for (array, variant) in
        arrays.iter().flat_map(|array| (0..4).map(move |variant| (array, variant)))
    {
        let count = array.design.positions.len() as f64;
        for (k, q) in [None, Some(1.3), Some(3.0)]
            .into_iter()
            .flat_map(|k| [0.45, 0.7, 1.0, 2.5].map(|q| (k, q)))
        {
            let mut case = array.with(|task| {
                task.noise = if variant & 1 == 0 { vec![] } else { hot_band() };
                task.nulls = vec![direction(115.0, 70.0); variant / 2];
                (task.max_sensitivity, task.max_q) = (k.map(|k| k / count), Some(q));
            });
            println!("{count} {variant} {k:?} {q}");
            let by_matrices = case.by_matrices();
            match case.run(Precision::Exact) {
                Ok(_) => {
                    let value = case.best();
                    assert_close(by_matrices.unwrap().value, value, 1e-6);
                    assert_close(case.run(Precision::Quick).unwrap().value, value, 1e-6);
                    solved += 1;
                }
                Err(fault) => {
                    let nearest = fault.nearest.unwrap();
                    let (given, limit) = match fault.cause {
                        FailureCause::Q => (case.q(), q),
                        _ => (case.sensitivity(), k.unwrap() / count),
                    };
                    assert!(nearest > limit);
                    assert_close(given, nearest, 1e-7);
                    assert_close(by_matrices.unwrap_err().nearest.unwrap(), nearest, 1e-6);
                }
            }
        }
    }
    assert!(solved > 250, "{solved}");
}

#[test]
fn optimum_under_errors_cannot_be_improved() {
    let positions = line(6, 0.15);
    for (correlation_distance, embedded) in [(0.0, false), (0.3, false), (0.0, true)] {
        let errors = Errors {
            excitation_rms: 0.03,
            position_rms: 0.005,
            failure_rate: 1e-3,
            correlation_distance,
            ..Errors::default()
        };
        let element = if embedded { tables(6, &positions, Z) } else { Element::Isotropic };
        let mut case =
            Case::new(positions.clone(), Z).of(element).with(|task| task.errors = Some(errors));
        let free = case.best();
        assert_locally_best(&case, |case, nudge| {
            case.design.weights.iter_mut().for_each(|weight| *weight += nudge())
        });
        let limit = 0.5 * (case.sensitivity() + 1.0 / 6.0);
        assert!(case.with(|task| task.max_sensitivity = Some(limit)).best() < free);
    }
}

#[test]
fn embedded_null_cancels_both_polarisations() {
    let (positions, null) = (cloud(1, 5, [1.5; 3]), direction(70.0, 40.0));
    let mut case = Case::new(positions.clone(), Z)
        .of(tables(5, &positions, Z))
        .with(|task| task.nulls = vec![null]);
    case.best();
    let cross = |n: usize| {
        case.task.element.field(n, null)[1]
            * case.design.excitation(n)
            * phasor(dot(positions[n], null))
    };
    assert!((0..5).map(cross).sum::<Complex64>().norm() < 1e-13);
    assert!(case.field(Z).arg().abs() < 1e-13);
}

#[test]
fn ties_that_the_array_lacks_still_hold() {
    let pair = |a, b| Class { members: vec![(a, false), (b, true)], real: false };
    let classes = vec![pair(0, 1), pair(2, 4), Class { members: vec![(5, false)], real: true }];
    let mut case = Case::new(cloud(2, 6, [1.0; 3]), X).with(|task| task.ties = Ties { classes });
    case.best();
    assert_eq!(case.design.weights[3], Complex64::ZERO);
    assert_locally_best(&case, |case, nudge| {
        for (a, b) in [(0, 1), (2, 4)] {
            let feed = case.design.excitation(a) + nudge();
            case.design.set_excitation(a, feed);
            case.design.set_excitation(b, feed.conj());
        }
    });
}

#[test]
fn noise_that_can_be_cancelled_is_named() {
    let source = |theta| Noise::Point { theta, phi: 0.0, level: 1.0 };
    let mut case =
        Case::new(line(4, 0.5), X).with(|task| task.noise = vec![source(80.0), source(30.0)]);
    assert_eq!(case.fault().cause, FailureCause::Unbounded);
    assert_eq!(case.by_matrices().unwrap_err().cause, FailureCause::Unbounded);
    // A sensitivity limit can forbid the nulls, and enough sources use up the freedom.
    case.with(|task| task.max_sensitivity = Some(0.26)).best();
    case.with(|task| task.noise.extend([source(120.0), source(150.0)])).best();
}

#[test]
fn quick_optimum_is_smooth_and_forgets_earlier_solves() {
    let Case { task, design } =
        Case::new(cloud(4, 6, [0.6; 3]), Z).with(|task| task.max_sensitivity = Some(0.3));
    let mut optimiser = Optimiser::new(task);
    let mut value_at = |shift: f64| {
        let mut moved = design.clone();
        moved.positions[2][0] += shift;
        optimiser.optimise(&mut moved, Precision::Quick).unwrap().value
    };
    let values: Vec<f64> = (0..30).map(|step| value_at(1e-8 * f64::from(step))).collect();
    assert!(values.windows(3).all(|v| (v[0] - 2.0 * v[1] + v[2]).abs() < 1e-12 * v[1]));
    value_at(0.3);
    assert_eq!(value_at(0.0), values[0]);
}
