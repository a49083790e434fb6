//! Superdirective arrays and large rings. Optima are from mpmath at 150 digits.

use super::*;
use crate::synthesis::hermitian::check_size;

#[test]
fn superdirective_optima_match_mpmath() {
    let along_x = line(7, 0.03).iter().map(|at| [at[2], 0.0, 0.0]).collect();
    let cases = [
        (Case::new(line(8, 0.02), Z), 63.916749354241),
        (Case::new(along_x, X).of(Element::ShortDipole), 53.025109599843),
        (Case::new(line(6, 0.02), Z).of(Element::Cosine { exponent: 0.75 }), 89.97967027192),
        (Case::new(ring(16, 0.1), X), 41.02328851574),
        (Case::new(panel(8, 0.2), Z), 37.824705860842),
        (Case::new(panel(6, 0.15), Z).of(Element::Cosine { exponent: 0.3 }), 41.21778964797),
    ];
    for (mut case, gain) in cases {
        assert_close(case.best(), gain, 1e-9);
        assert!(case.run(Precision::Exact).unwrap().warnings[0].contains("could hardly be built"));
    }
}

#[test]
fn optimum_that_cannot_be_written_is_reported_with_the_value_of_the_weights() {
    let cases = [
        (Case::new(line(12, 0.001), Z), 143.99952873038),
        (Case::new(line(40, 0.1), Z), 1547.0380020173),
        (Case::new(ring(48, 0.3), X).of(Element::ShortDipole), 195.88327256613),
    ];
    for (mut case, gain) in cases {
        let quick = case.run(Precision::Quick).unwrap();
        assert_close(case.merit(), quick.value, 1e-3);
        assert!(quick.value <= case.merit() && !quick.proved);
        let optimum = case.run(Precision::Exact).unwrap();
        assert_close(optimum.value, gain, 1e-9);
        assert!(optimum.proved && !optimum.attained);
        let stated: f64 = optimum.warnings[0].rsplit(' ').next().unwrap().parse().unwrap();
        assert_close(case.merit(), stated, 1e-5);
        assert!(quick.value < stated && stated < gain);
    }
}

#[test]
fn superdirective_array_keeps_ties_nulls_and_loose_limits() {
    let positions = line(8, 0.02);
    let case = Case::new(positions.clone(), Z);
    let tied = case.with(|task| task.ties = ties(&positions, |[x, y, z]| [x, y, -z], true));
    assert_close(tied.clone().best(), 63.916749354241, 1e-9);
    let mut before = 0.0;
    for limit in [1.0, 1e4, 1e8, 1e12, 1e16] {
        let change = |task: &mut Task| {
            (task.max_sensitivity, task.nulls) = (Some(limit), vec![direction(120.0, 0.0)])
        };
        let gain = case.with(change).run(Precision::Exact).unwrap();
        assert!(gain.proved && gain.value > before, "{limit}: {gain:?}");
        assert_close(tied.with(change).run(Precision::Exact).unwrap().value, gain.value, 1e-7);
        before = gain.value;
    }
}

#[test]
fn optimum_beyond_the_budget_is_not_claimed() {
    let mut case = Case::new(panel(24, 0.25), Z);
    let optimum = case.run(Precision::Exact).unwrap();
    assert!(!optimum.proved && optimum.warnings.iter().any(|text| text.contains("not proved")));
    assert_close(case.merit(), optimum.value, 1e-6);
}

#[test]
fn ring_modes_agree_with_the_matrices() {
    for (count, radius) in [(7, 0.9), (30, 2.4), (61, 2.0), (64, 30.0)] {
        let mut positions: Vec<Vector> =
            ring(count, radius).iter().map(|at| [at[1] + 0.3, at[0], 0.2]).collect();
        positions.swap(1, 4);
        let mut case = Case::new(positions, direction(65.0, 17.0))
            .of(Element::Cosine { exponent: 0.6 })
            .with(|task| {
                (task.max_sensitivity, task.max_q) = (Some(2.0 / count as f64), Some(1.5));
                task.nulls = vec![direction(30.0, 100.0), direction(80.0, 200.0)];
            });
        assert!(PowerForm::new(&case.task.element, &[]).is_circulant(&case.design.positions));
        assert_close(case.best(), case.by_matrices().unwrap().value, 1e-9);
    }
}

#[test]
fn large_rings_are_solved_where_dense_solves_are_refused() {
    for spacing in [0.3, 0.5, 0.8] {
        let mut case = Case::new(ring(4096, 4096.0 * spacing / std::f64::consts::TAU), X);
        let free = case.run(Precision::Exact).unwrap();
        assert!(free.proved && free.attained == (spacing > 0.4));
        let mut limited = case.with(|task| {
            (task.max_sensitivity, task.max_q) = (Some(1.5 / 4096.0), Some(1.2));
            task.nulls = vec![direction(90.0, 3.0), direction(60.0, 140.0)];
        });
        assert!(limited.best() < free.value);
    }
    let Case { task, mut design } = Case::new(ring(20_000, 3000.0), X);
    assert!(check_size(&design.positions, &task).is_ok());
    design.positions[5][0] += 1e-6;
    assert!(check_size(&design.positions, &task).unwrap_err().message().contains("23.8 GiB"));
}
