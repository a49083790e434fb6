//! What must hold for any array and any seed.

use beamsmith::{Design, Method, Status, Study};
use proptest::prelude::*;

use super::{analyze, assert_near, measure, problem, seeded, solve};

const GAUSSIAN: &str = "Minimize(PatternError(target: Gaussian(center: 90, decay: 15), over: ThetaCut(from: 0, to: 90), scale: Count, compare: Field))";

fn listed(points: &[[f64; 3]]) -> String {
    let each: Vec<_> = points.iter().map(|[x, y, z]| format!("({x}, {y}, {z})")).collect();
    format!("array: Points([{}])", each.join(", "))
}

fn scattered() -> impl Strategy<Value = Vec<[f64; 3]>> {
    prop::collection::vec([-1.0..1.0, -1.0..1.0, -1.0..1.0_f64], 2..6)
}

/// The starting design after each transform has taken its share of `free`.
fn transformed(fields: &str, free: &[f64]) -> Design {
    let problem = problem(fields);
    let (mut design, mut free) = (problem.starting_design().unwrap(), free);
    for transform in problem.transforms().unwrap() {
        let (own, rest) = free.split_at(transform.dimension());
        transform.apply(own, &mut design);
        free = rest;
    }
    design
}

fn gaps(design: &Design) -> Vec<f64> {
    design.positions.windows(2).map(|pair| pair[1][2] - pair[0][2]).collect()
}

fn all_within(values: impl IntoIterator<Item = f64>, low: f64, high: f64) -> bool {
    values.into_iter().all(|value| (low - 1e-9..=high + 1e-9).contains(&value))
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn transforms_never_leave_their_limits(free in prop::collection::vec(-30.0..30.0_f64, 40), count in 4..10_usize, centred: bool) {
        let line = format!("array: Linear(count: {count}, spacing: 0.5), symmetry: [{}]", if centred { "Center" } else { "" });
        let of = |vary: &str| transformed(&format!("{line}, vary: [{vary}]"), &free);
        let aperture = 0.6 * (count - 1) as f64;

        let design = of("Positions(min_spacing: 0.4), Amplitudes(min: 0.3, max: 0.9)");
        prop_assert!(all_within(gaps(&design), 0.4, f64::INFINITY));
        prop_assert!(all_within(design.weights.iter().map(|weight| weight.norm()), 0.3, 0.9));
        for (max_spacing, most) in [("", f64::INFINITY), ("max_spacing: 0.7,", 0.7)] {
            let exact = gaps(&of(&format!("Positions(min_spacing: 0.4, {max_spacing} aperture: {aperture})")));
            prop_assert!(all_within([exact.iter().sum()], aperture, aperture) && all_within(exact, 0.4, most));
            let short = gaps(&of(&format!("Positions(min_spacing: 0.4, {max_spacing} max_aperture: {aperture})")));
            prop_assert!(all_within([short.iter().sum()], 0.0, aperture) && all_within(short, 0.4, most));
        }
        let free_places = if centred { count / 2 } else { count };
        let bounds: Vec<_> = (0..free_places).map(|n| (0.5 * n as f64, 0.5 * n as f64 + 1.2)).collect();
        let design = of(&format!("Positions(min_spacing: 0.3, max_spacing: 0.8, max_aperture: {aperture}, bounds: {bounds:?})"));
        prop_assert!(all_within(gaps(&design), 0.3, 0.8) && all_within([gaps(&design).iter().sum()], 0.0, aperture));
        for (position, (low, high)) in design.positions[count - free_places..].iter().zip(bounds) {
            prop_assert!(all_within([position[2]], low, high));
        }
        let common = gaps(&of("Spacing(min: 0.2, max: 0.45)"));
        prop_assert!(all_within(common.clone(), common[0], common[0]) && all_within(common, 0.2, 0.45));
        let inside = of("Positions(within: Sphere(radius: 2))").positions;
        prop_assert!(all_within(inside.iter().map(|[x, y, z]| x.hypot(*y).hypot(*z)), 0.0, 2.0));
    }

    #[test]
    fn a_transform_inverts_itself_away_from_its_limits(free in prop::collection::vec(0.2..1.3_f64, 20)) {
        let problem = problem("array: Linear(count: 5, spacing: 0.5), vary: [Positions(min_spacing: 0.3), Amplitudes(min: 0.1, max: 2), Phases()]");
        for transform in problem.transforms().unwrap() {
            let (free, mut design) = (&free[..transform.dimension()], problem.starting_design().unwrap());
            let mut back = vec![0.0; free.len()];
            transform.apply(free, &mut design);
            transform.invert(&design, &mut back);
            prop_assert!(free.iter().zip(&back).all(|(a, b)| (a - b).abs() < 1e-9), "{free:?} {back:?}");
        }
    }

    #[test]
    fn directivity_is_unchanged_by_moving_or_renumbering(points in scattered(), shift in [-9.0..9.0, -9.0..9.0, -9.0..9.0_f64]) {
        let moved: Vec<_> = points.iter().rev().map(|point| [0, 1, 2].map(|axis| point[axis] + shift[axis])).collect();
        for element in ["Isotropic", "HalfWaveDipole", "Cosine(exponent: 1.3)"] {
            let of = |points: &[[f64; 3]]| measure(&format!("{}, element: {element}, beam: (theta: 50, phi: 20)", listed(points)), "Directivity");
            assert_near(of(&moved) / of(&points), 1.0, 1e-9);
        }
    }

    #[test]
    fn a_steered_beam_peaks_where_it_was_sent(theta in 10.0..50.0_f64, phi in 5.0..355.0_f64) {
        // The phases are given outright, so the program learns the direction from them alone.
        let u = [theta.to_radians().sin() * phi.to_radians().cos(), theta.to_radians().sin() * phi.to_radians().sin()];
        let phases: Vec<_> = (0..20).map(|n| (1.0, -180.0 * ((f64::from(n % 5) - 2.0) * u[0] + (f64::from(n / 5) - 1.5) * u[1]))).collect();
        let panel = "array: Rectangular(count: (5, 4), spacing: (0.5, 0.5)), element: Cosine(exponent: 0)";
        let figures = analyze(&format!("{panel}, beam: (theta: 0), excitation: Values({phases:?})")).figures;
        assert_near(figures.peak_theta_deg, theta, 1e-3);
        assert_near(figures.peak_phi_deg, phi, 1e-3);
        for (element, (_, phase)) in analyze(&format!("{panel}, beam: (theta: {theta}, phi: {phi})")).design.elements.iter().zip(phases) {
            assert_near((element.phase_deg - phase + 900.0) % 360.0, 180.0, 1e-9);
        }
    }
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn no_search_beats_the_closed_form(points in scattered(), seed: u32) {
        let problem = problem(&format!("{}, vary: [Excitations()], objective: Maximize(Directivity)", listed(&points)));
        let optimum = problem.solve().unwrap();
        prop_assert_eq!(optimum.status, Status::Optimal);
        for method in [Method::NelderMead, Method::Rosenbrock, Method::TrustRegion] {
            let found = Study::new(&problem).method(method).warm_start(false).starts(1).seed(seed.into()).solve().unwrap();
            prop_assert_eq!(&found.search.method, &format!("{method:?}"));
            prop_assert!((1.0 - 1e-5..=1.0 + 1e-10).contains(&(found.value() / optimum.value())));
            prop_assert!(found.baseline.is_some_and(|baseline| baseline.is_bound && (baseline.value - optimum.value()).abs() < 1e-9));
        }
    }
}

#[test]
fn a_start_on_a_bound_does_not_stick_there() {
    // Two broadside elements are most directive where tan kd = kd, at kd = 4.493409.
    for method in ["NelderMead", "Rosenbrock", "TrustRegion"] {
        for vary in ["Positions(min_spacing: 0.5)", "Spacing(min: 0.5, max: 0.9)"] {
            let solution = solve(&format!(
                "array: Linear(count: 2, spacing: 0.5), vary: [{vary}], objective: Maximize(Directivity), search: (method: {method}, starts: 1)"
            ));
            assert_near(solution.value(), 2.0 / (1.0 + 4.493_409_457_909_064_f64.cos()), 1e-6);
        }
    }
}

#[test]
fn constraints_hold_to_a_millionth() {
    // Two amplitudes with K = 0.625 stand as 3 to 1, and at half a wavelength D = 1/K.
    for method in ["NelderMead", "Rosenbrock", "TrustRegion"] {
        for demand in ["EqualTo", "AtLeast"] {
            let solution = solve(&format!(
                "array: Linear(count: 2, spacing: 0.5), vary: [Amplitudes(max: 1)], objective: Maximize(Directivity),
                 constraints: [{demand}(Sensitivity, 0.625)], search: (method: {method})"
            ));
            assert_near(solution.constraints[0].value / 0.625, 1.0, 1.001e-6);
            assert_near(solution.value(), 1.6, 2e-6);
        }
    }
}

#[test]
fn one_seed_gives_one_result_whatever_the_threads() {
    for method in [Method::Auto, Method::NelderMead] {
        let problem = problem(&format!(
            "array: Linear(count: 6, spacing: 1), symmetry: [Center], vary: [Positions(min_spacing: 1)], objective: {GAUSSIAN}"
        ));
        let on = |threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let mut solution =
                pool.install(|| Study::new(&problem).method(method).seed(5).solve()).unwrap();
            solution.search.seconds = 0.0;
            solution.to_json()
        };
        assert_eq!(on(1), on(3));
    }
}

#[test]
fn each_of_gilbert_and_morgans_symmetries_holds_in_a_search() {
    let cases = [
        ("Center", "(theta: 40, phi: 10)", 4, -1.0),
        ("Plane(X)", "(phi: 0)", 2, -1.0),
        ("Plane(Y)", "(theta: 50)", 5, 1.0),
        ("Rotation(axis: Y, order: 2)", "(theta: 50)", 2, -1.0),
        ("Rotation(order: 3)", "(theta: 0)", 3, 1.0),
    ];
    for (symmetry, beam, partner, sign) in cases {
        let fields = format!(
            "array: Circular(count: 6, radius: 0.45), beam: {beam}, vary: [Excitations()], objective: Maximize(Directivity)"
        );
        let tied = solve(&format!(
            "{fields}, symmetry: [{symmetry}], search: (method: TrustRegion, warm_start: false, starts: 2)"
        ));
        let (first, second) = (&tied.design.elements[1], &tied.design.elements[partner]);
        assert_near(first.amplitude, second.amplitude, 1e-12);
        assert_near(first.phase_deg, sign * second.phase_deg, 1e-9);
        assert_near(tied.value(), solve(&fields).value(), 1e-6);
    }
}

#[test]
fn elements_in_a_plane_keep_their_distance() {
    let solution = solve(
        "array: Circular(count: 7, radius: 0.3), beam: (theta: 0), vary: [Positions(within: Disc(radius: 0.7), min_spacing: 0.55)],
         objective: Minimize(LevelDb(over: [OffBeam(from: 45, to: 90)])), search: (starts: 2)",
    );
    let places: Vec<_> = solution.design.elements.iter().map(|element| element.position).collect();
    for (n, [x, y, z]) in places.iter().enumerate() {
        assert!(x.hypot(*y) <= 0.7 + 1e-12 && *z == 0.0);
        assert!(places[..n].iter().all(|other| (other[0] - x).hypot(other[1] - y) >= 0.55 - 1e-12));
    }
}
