//! A user's own objectives, transforms and drivers.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use beamsmith::{Antenna, Design, Method, Objective, Status, Study, Transform};

use super::{assert_near, problem};

/// An objective that is no antenna at all: a function of the two amplitudes.
#[derive(Clone)]
struct OfAmplitudes(fn(f64, f64) -> f64);

impl Objective for OfAmplitudes {
    fn name(&self) -> String {
        "own".to_owned()
    }

    fn value(&mut self, antenna: &mut Antenna) -> f64 {
        let weights = &antenna.design().weights;
        self.0(weights[0].norm(), weights[1].norm())
    }
}

fn pair() -> Study {
    Study::new(&problem(
        "array: Linear(count: 2, spacing: 0.5), vary: [Amplitudes(min: 0, max: 2)]",
    ))
}

#[test]
fn a_candidate_that_is_not_finite_never_ends_a_run() {
    let mostly_nan = OfAmplitudes(|a, b| {
        if a > 0.8 {
            f64::NAN
        } else if b > 1.5 {
            f64::INFINITY
        } else {
            1.0 + (a - 0.3).powi(2) + (b - 0.6).powi(2)
        }
    });
    for method in [
        Method::Auto,
        Method::NelderMead,
        Method::Rosenbrock,
        Method::CmaEs,
        Method::Bobyqa,
        Method::TrustRegion,
    ] {
        assert_near(
            pair().minimize(mostly_nan.clone()).method(method).starts(8).solve().unwrap().value(),
            1.0,
            1e-8,
        );
    }
    let solution = pair().minimize(OfAmplitudes(|_, _| f64::NAN)).starts(2).solve().unwrap();
    assert_eq!(solution.status, Status::Infeasible);
}

#[test]
fn own_objectives_serve_as_constraints() {
    // The greatest a + b on the unit circle.
    let study = pair().maximize(OfAmplitudes(|a, b| a + b));
    for study in [
        study.clone().at_most(OfAmplitudes(f64::hypot), 1.0),
        study.equal_to(OfAmplitudes(f64::hypot), 1.0),
    ] {
        assert_near(study.solve().unwrap().value(), 2_f64.sqrt(), 3e-6);
    }
}

struct Edit(fn(f64, &mut Design));

impl Transform for Edit {
    fn dimension(&self) -> usize {
        1
    }

    fn apply(&self, free: &[f64], design: &mut Design) {
        self.0(free[0], design);
    }

    fn invert(&self, _: &Design, free: &mut [f64]) {
        free[0] = 0.0;
    }
}

#[test]
fn an_own_transform_moves_the_design() {
    let problem =
        problem("array: Linear(count: 2, spacing: 0.5), objective: Maximize(Directivity)");
    let slide = Edit(|free, design| design.positions[1][2] = 0.4 + 0.3 * free.sin());
    let solution = Study::new(&problem).transform(slide).solve().unwrap();
    assert_near(solution.value(), 2.0 / (1.0 + 4.493_409_457_909_064_f64.cos()), 1e-8);

    let drop_one = Edit(|_, design| design.weights.truncate(1));
    let error = Study::new(&problem).transform(drop_one).starts(1).solve().unwrap_err();
    assert!(error.message().contains("number of elements"));
}

#[test]
fn a_cancelled_study_still_returns_a_design() {
    let study =
        pair().maximize(OfAmplitudes(|a, b| a + b)).cancel_on(Arc::new(AtomicBool::new(true)));
    let solution = study.solve().unwrap();
    assert_eq!(solution.status, Status::Interrupted);
    assert!(solution.value().is_finite());
}
