//! The printed results of Gilbert and Morgan (1955), Moore (1966) and Cheng (1971).

use nalgebra::DMatrix;

use super::*;
use crate::kernel::quadrature::gauss_legendre;

fn tetrahedron(edge: f64) -> Vec<Vector> {
    [ring(3, edge / 3f64.sqrt()), vec![[0.0, 0.0, edge * (2f64 / 3.0).sqrt()]]].concat()
}

fn random_case(seed: u64) -> Case {
    let beam = direction(20.0 + 7.0 * seed as f64, 50.0 * seed as f64);
    Case::new(cloud(seed, 3 + seed as usize % 6, [0.7; 3]), beam)
}

#[test]
fn gilbert_and_morgan_table_two() {
    let rows = [
        (tetrahedron(0.5), 4.000, 0.2500, 1e-4),
        (tetrahedron(0.25), 3.960, 0.5405, 1e-4),
        (tetrahedron(0.125), 3.990, 1.901, 1e-3),
        (tetrahedron(0.0625), 3.997, 7.371, 1e-3),
        (line(4, 0.5), 4.000, 0.2500, 1e-4),
        (line(4, 0.25), 12.77, 2.065, 1e-3),
        (line(4, 0.125), 15.21, 1.07e2, 1.0),
        (line(4, 0.0625), 15.80, 6.6e3, 1e2),
        (line(4, 0.03125), 15.95, 4.2e5, 1e4),
    ];
    for (positions, gain, sensitivity, last_digit) in rows {
        let mut case = Case::new(positions, Z);
        assert_close(case.best(), gain, 4e-4);
        assert_close(case.sensitivity(), sensitivity, last_digit / sensitivity);
    }
}

/// Theorems I, II and IV: `(H + μI) a = e` is best for its own K, and both G and K fall with μ.
#[test]
fn loaded_solutions_are_optimal_and_fall_with_the_load() {
    for case in (0..20).map(random_case) {
        let (matrix, count) = (case.quotient().denominator, case.design.positions.len());
        let mut before = (f64::INFINITY, f64::INFINITY);
        for load in [0.0, 1e-3, 0.1, 1.0, 30.0] {
            let loaded = &matrix + DMatrix::identity(count, count) * Complex64::from(load);
            let feeds = loaded.lu().solve(&case.row(case.design.beam).conjugate()).unwrap();
            let mut given = case.clone();
            feeds.iter().enumerate().for_each(|(n, &feed)| given.design.set_excitation(n, feed));
            let (gain, sensitivity) = (given.merit(), given.sensitivity());
            let mut limited =
                case.with(|task| task.max_sensitivity = (load > 0.0).then_some(sensitivity));
            assert_close(limited.best(), gain, 1e-9);
            assert_close(limited.run(Precision::Quick).unwrap().value, gain, 1e-8);
            assert!(gain < before.0 && sensitivity < before.1);
            before = (gain, sensitivity);
        }
    }
}

/// Theorem III.
#[test]
fn least_sensitivity_is_one_over_n_with_the_normal_excitation() {
    for case in (0..10).map(random_case) {
        let least = 1.0 / case.design.positions.len() as f64;
        let mut exact = case.with(|task| task.max_sensitivity = Some(least));
        exact.best();
        let mut beyond = case.with(|task| task.max_sensitivity = Some(0.99 * least));
        let fault = beyond.fault();
        assert_eq!(fault.cause, FailureCause::Sensitivity);
        assert_close(fault.nearest.unwrap(), least, 1e-12);
        assert!(
            exact
                .design
                .weights
                .iter()
                .chain(&beyond.design.weights)
                .all(|weight| (weight - 1.0).norm() < 1e-12)
        );
    }
}

/// Theorem V.
#[test]
fn greatest_gain_averages_n_over_the_sphere() {
    for Case { task, mut design } in (0..6).map(random_case) {
        let (mut optimiser, mut mean) = (Optimiser::new(task), 0.0);
        for &(cos_theta, weight) in gauss_legendre(14).iter() {
            for step in 0..24 {
                design.beam = direction(cos_theta.acos().to_degrees(), 15.0 * f64::from(step));
                mean += weight / 48.0
                    * optimiser.optimise(&mut design, Precision::Exact).unwrap().value;
            }
        }
        assert_close(mean, design.positions.len() as f64, 1e-9);
    }
}

/// Table I: the free optimum has each symmetry, so imposing it costs nothing.
#[test]
fn optimum_has_the_five_symmetries_of_table_one() {
    type Image = fn(Vector) -> Vector;
    let symmetries: [(Image, usize, bool); 5] = [
        (|[x, y, z]| [-x, -y, -z], 2, true),
        (|[x, y, z]| [x, y, -z], 2, true),
        (|[x, y, z]| [x, -y, z], 2, false),
        (|[x, y, z]| [x, -y, -z], 2, true),
        (|[x, y, z]| [-y, x, z], 4, false),
    ];
    for (seed, (image, order, conjugate)) in (0..).zip(symmetries) {
        let orbit = |at| std::iter::successors(Some(at), |&at| Some(image(at))).take(order);
        let positions: Vec<Vector> =
            cloud(seed, 3, [1.0; 3]).into_iter().flat_map(orbit).chain([[0.0; 3]]).collect();
        for limit in [None, Some(1.2 / positions.len() as f64)] {
            let mut free =
                Case::new(positions.clone(), Z).with(|task| task.max_sensitivity = limit);
            let mut tied = free.with(|task| task.ties = ties(&positions, image, conjugate));
            assert_close(tied.best(), free.best(), 1e-10);
            for (case, slack) in [(&free, 1e-8), (&tied, 1e-15)] {
                let feeds = case.design.excitations();
                for class in &tied.task.ties.classes {
                    let first = feeds[class.members[0].0];
                    assert!(!class.real || first.im.abs() < slack);
                    for &(n, conjugate) in &class.members {
                        assert!(
                            (feeds[n] - if conjugate { first.conj() } else { first }).norm()
                                < slack
                        );
                    }
                }
            }
        }
    }
}

/// Moore's 24-step Simpson rule gave 22.098, 6.5052 and 22.088 for the three lines, and 7.9148
/// for the broadside panel, whose closed-form matrix gives 7.9120 in NumPy.
#[test]
fn moore_appendix_c_with_converged_quadrature() {
    let dipoles =
        |count, spacing| Case::new(line(count, spacing), X).of(Element::Dipole { length: 0.5 });
    let six: Vec<Vector> =
        [0.25, -0.25].iter().flat_map(|&z| [0.5, 0.0, -0.5].map(|x| [x, 0.0, z])).collect();
    let corner = |n: usize| {
        direction([45.0, 135.0][n / 4], 45.0 + 90.0 * n as f64).map(|x| x * 1.0607 / 3.0)
    };
    let three = vec![[0.0, 0.0, 0.25], [-0.25, 0.0, 0.0], [0.0, 0.0, -0.25]];
    let cases = [
        (Case::new(line(8, 0.425), Z), 22.014),
        (dipoles(4, 0.8), 6.5029),
        (dipoles(10, 0.85), 17.022),
        (Case::new(three, direction(90.0, 90.0)), 2.1082),
        (Case::new(six.clone(), direction(45.0, 45.0)), 6.0257),
        (Case::new(six, direction(90.0, 90.0)), 7.9120),
        (Case::new((0..8).map(corner).collect(), X), 6.6350),
    ];
    for (mut case, gain) in cases {
        assert_close(case.best(), gain, 1e-4);
    }
}

/// Table 1, rows 3 and 4, under a noise map reconstructed from the text.
#[test]
fn cheng_signal_to_noise_optima() {
    let half = [(1.0 / 6.0, 0.0), (0.25, 15.0), (1.0 / 3.0, 1.0), (1.0, 1.0)];
    let cos_theta: Vec<_> = half.iter().rev().map(|&(c, level)| (-c, level)).chain(half).collect();
    let case = |[a, b, c]: [f64; 3]| {
        let positions = [-c, -b, -a, 0.0, a, b, c].map(|z| [0.0, 0.0, z]).to_vec();
        Case::new(positions, X)
            .with(|task| task.noise = vec![Noise::Profile { cos_theta: cos_theta.clone() }])
    };
    let mut third = case([0.825, 1.705, 2.755]);
    third.best();
    for (weight, printed) in third.design.weights[3..].iter().zip([1.0, 0.89, 0.67, 0.39]) {
        assert!((weight - printed).norm() < 0.005);
    }
    assert_close(case([0.840, 1.707, 2.563]).best(), 181.9, 1e-3);
}
