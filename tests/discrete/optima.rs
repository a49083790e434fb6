//! The optimum of small lines, found here by trying every design.

use std::f64::consts::{PI, TAU};

use beamsmith::{Complex64, Method, Status, Study};

use super::{excitations, problem};

/// The array factor of a line, by Horner's rule.
fn field(feeds: &[Complex64], spacing: f64, theta_deg: f64) -> Complex64 {
    let z = Complex64::cis(TAU * spacing * theta_deg.to_radians().cos());
    feeds.iter().rev().fold(Complex64::ZERO, |sum, feed| sum * z + feed)
}

/// The field of a half-wave line every quarter of a degree, over that on the beam.
fn levels(feeds: &[Complex64], beam_deg: f64, from: usize, to: usize) -> Vec<f64> {
    let on_beam = field(feeds, 0.5, beam_deg).norm_sqr();
    let power = |quarter: usize| field(feeds, 0.5, quarter as f64 / 4.0).norm_sqr();
    (4 * from..=4 * to).map(|quarter| (power(quarter) / on_beam).sqrt()).collect()
}

fn highest_db(levels: &[f64]) -> f64 {
    let highest = levels.iter().fold(0.0, |most, level| level.max(most));
    if levels.iter().any(|level| level.is_nan()) { f64::INFINITY } else { 20.0 * highest.log10() }
}

fn level_db(feeds: &[Complex64], beam_deg: f64, from: usize, to: usize) -> f64 {
    highest_db(&levels(feeds, beam_deg, from, to))
}

/// For real feeds at broadside: the highest sidelobe, and the width between the first minima.
fn broadside_lobes(feeds: &[Complex64]) -> (f64, f64) {
    let half = levels(feeds, 90.0, 90, 180);
    let edge = half.windows(2).position(|pair| pair[1] > pair[0]).unwrap_or(half.len() - 1);
    (highest_db(&half[edge..]), edge as f64 / 2.0)
}

fn directivity(feeds: &[Complex64], spacing: f64, beam_deg: f64) -> f64 {
    let mut mean = 0.0;
    for (m, a) in feeds.iter().enumerate() {
        for (n, b) in feeds.iter().enumerate() {
            let x = TAU * spacing * m.abs_diff(n) as f64;
            mean += (a * b.conj()).re * if m == n { 1.0 } else { x.sin() / x };
        }
    }
    field(feeds, spacing, beam_deg).norm_sqr() / mean
}

/// Every way to give `count` elements one of `choices` each.
fn all(count: u32, choices: &[Complex64]) -> impl Iterator<Item = Vec<Complex64>> + use<> {
    let (choices, base) = (choices.to_vec(), choices.len());
    (0..base.pow(count))
        .map(move |code| (0..count).map(|n| choices[code / base.pow(n) % base]).collect())
}

fn thinned(count: u32) -> impl Iterator<Item = Vec<Complex64>> {
    all(count, &[Complex64::ZERO, Complex64::ONE]).skip(1)
}

fn keeping(keep: usize) -> impl Fn(&Vec<Complex64>) -> bool {
    move |feeds| feeds.iter().filter(|feed| feed.norm() > 0.0).count() == keep
}

/// The first phase stays 0, since a common step changes nothing.
fn two_bit(count: u32) -> impl Iterator<Item = Vec<Complex64>> {
    let steps = [0.0, 0.5, 1.0, 1.5].map(|half_turns| Complex64::cis(PI * half_turns));
    all(count - 1, &steps).map(|rest| [vec![Complex64::ONE], rest].concat())
}

/// Completes the outer half of a line; the last of an `odd` one is its centre.
fn mirrored(odd: bool) -> impl Fn(Vec<Complex64>) -> Vec<Complex64> {
    move |half| half.iter().chain(half.iter().rev().skip(usize::from(odd))).copied().collect()
}

/// Checks that tabu search, and `Auto` with it, reach the least `cost` among `designs`.
fn reaches_the_least(
    fields: &str,
    designs: impl Iterator<Item = Vec<Complex64>>,
    cost: impl Fn(&[Complex64]) -> f64,
) -> Status {
    let least = designs.map(|feeds| cost(&feeds)).fold(f64::INFINITY, f64::min);
    assert!(least.is_finite());
    let study = Study::new(&problem(fields));
    let [by_tabu, by_auto] = [study.clone().method(Method::Tabu).starts(2), study].map(|study| {
        let solution = study.solve().unwrap();
        let found = cost(&excitations(&solution));
        let method = &solution.search.method;
        assert!((found - least).abs() < 2e-3 * least.abs(), "{method}: {found} against {least}");
        solution.status
    });
    assert_eq!(by_tabu, Status::BestFound);
    by_auto
}

const SIDELOBES: &str = "objective: Minimize(SidelobeDb(over: ThetaCut(from: 0, to: 180)))";

#[test]
fn an_odd_symmetric_line_gets_its_lowest_sidelobes_with_a_proof() {
    let fields = format!(
        "array: Linear(count: 25, spacing: 0.5), symmetry: [Center], vary: [Thinning(keep: 19)],
         {SIDELOBES}"
    );
    let designs = thinned(13).map(mirrored(true)).filter(keeping(19));
    let status = reaches_the_least(&fields, designs, |feeds| broadside_lobes(feeds).0);
    assert_eq!(status, Status::Optimal);
}

#[test]
fn a_limit_on_the_beamwidth_gives_the_best_design_within_it() {
    let fields = format!(
        "array: Linear(count: 26, spacing: 0.5), symmetry: [Center], vary: [Thinning(keep: 16)],
         {SIDELOBES}, constraints: [AtMost(NullBeamwidthDeg(over: ThetaCut(from: 0, to: 180)), 10.25)]"
    );
    let designs = thinned(13).map(mirrored(false)).filter(keeping(16));
    reaches_the_least(&fields, designs, |feeds| match broadside_lobes(feeds) {
        (sidelobe_db, width_deg) if width_deg <= 10.25 => sidelobe_db,
        _ => f64::INFINITY,
    });
}

#[test]
fn thinning_with_no_count_works_round_a_failed_element() {
    let fields = "array: Linear(count: 12, spacing: 0.5), failed: [4], vary: [Thinning()],
        objective: Minimize(LevelDb(over: [ThetaCut(from: 0, to: 78)]))";
    let designs = thinned(12).filter(|feeds| feeds[3] == Complex64::ZERO);
    reaches_the_least(fields, designs, |feeds| level_db(feeds, 90.0, 0, 78));
}

#[test]
fn two_bit_phases_get_their_lowest_level() {
    let fields = "array: Linear(count: 7, spacing: 0.5), beam: (theta: 70), vary: [Phases(bits: 2)],
        objective: Minimize(LevelDb(over: [ThetaCut(from: 0, to: 50), ThetaCut(from: 88, to: 180)]))";
    let cost = |feeds: &[_]| level_db(feeds, 70.0, 0, 50).max(level_db(feeds, 70.0, 88, 180));
    reaches_the_least(fields, two_bit(7), cost);
}

#[test]
fn two_bit_phases_get_their_greatest_directivity_under_a_level() {
    let fields =
        "array: Linear(count: 7, spacing: 0.3), beam: (theta: 20), vary: [Phases(bits: 2)],
        objective: Maximize(Directivity)";
    reaches_the_least(fields, two_bit(7), |feeds| -directivity(feeds, 0.3, 20.0));
    let fields =
        "array: Linear(count: 7, spacing: 0.5), beam: (theta: 70), vary: [Phases(bits: 2)],
        objective: Maximize(Directivity),
        constraints: [AtMost(LevelDb(over: [ThetaCut(from: 110, to: 130)]), -14)]";
    reaches_the_least(fields, two_bit(7), |feeds| match level_db(feeds, 70.0, 110, 130) {
        ..=-14.0 => -directivity(feeds, 0.5, 70.0),
        _ => f64::INFINITY,
    });
}

#[test]
fn attenuator_steps_get_the_least_pattern_error() {
    let fields = "array: Linear(count: 10, spacing: 0.5), symmetry: [Center],
        vary: [Amplitudes(min: 0.2, max: 1, step_db: 3)],
        objective: Minimize(PatternError(norm: L(2), target: Gaussian(center: 90, decay: 25),
            over: ThetaCut(from: 0, to: 90), points: 361))";
    let steps = [0, 3, 6, 9, 12].map(|db| Complex64::from(10_f64.powf(-f64::from(db) / 20.0)));
    reaches_the_least(fields, all(5, &steps).map(mirrored(false)), |feeds| {
        let wanted = |i: usize| (-25.0 * (i as f64 / 4.0 - 90.0).to_radians().powi(2)).exp();
        let levels = levels(feeds, 90.0, 0, 90).into_iter().enumerate();
        (levels.map(|(i, level)| (level - wanted(i)).powi(2)).sum::<f64>() / 361.0).sqrt()
    });
}

#[test]
fn the_worst_level_over_a_scan_is_least() {
    let fields = "array: Linear(count: 12, spacing: 0.5), vary: [Thinning(keep: 8)],
        objective: Minimize(Worst(of: LevelDb(over: [ThetaCut(from: 105, to: 150)]),
            over: Scan([(90, 0), (60, 0)])))";
    reaches_the_least(fields, thinned(12).filter(keeping(8)), |feeds| {
        let steer = |(n, feed): (usize, &Complex64)| feed * Complex64::cis(-PI * 0.5 * n as f64);
        let steered: Vec<_> = feeds.iter().enumerate().map(steer).collect();
        level_db(feeds, 90.0, 105, 150).max(level_db(&steered, 60.0, 105, 150))
    });
}

#[test]
fn a_metric_measured_in_full_reaches_its_optimum() {
    let fields = "array: Linear(count: 12, spacing: 0.5), vary: [Thinning(keep: 6)],
        objective: Minimize(RippleDb(over: [ThetaCut(from: 50, to: 80)]))";
    reaches_the_least(fields, thinned(12).filter(keeping(6)), |feeds| {
        let levels = levels(feeds, 90.0, 50, 80);
        highest_db(&levels) - 20.0 * levels.iter().fold(1.0, |least, x| x.min(least)).log10()
    });
}

#[test]
fn thinning_200_elements_beats_the_layout_of_haupt_1994() {
    let text = include_str!("../../problems/discrete/thinned-line.ron");
    let problem = beamsmith::Problem::from_ron(text).unwrap();
    let feeds = excitations(&Study::new(&problem).max_evaluations(50_000).solve().unwrap());
    let power = |i: u32| field(&feeds, 0.5, 90.0 + f64::from(i) / 200.0).norm() / 154.0;
    let half: Vec<_> = (0..=18_000).map(power).collect();
    let edge = half.windows(2).position(|pair| pair[1] > pair[0]).unwrap();
    assert!(keeping(154)(&feeds) && highest_db(&half[edge..]) < -22.14);
}
