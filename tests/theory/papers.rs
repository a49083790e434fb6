//! What the five papers print. Where one is wrong, the value here was recomputed independently.

use beamsmith::{Problem, Solution, Status, Study};

use super::{assert_near, paper, path};

/// A half-wave dipole's gain over isotropic, in dB.
const DIPOLE_DBI: f64 = 2.151;

fn curve(name: &str) -> beamsmith::record::Sweep {
    Study::new(&Problem::load(path(&format!("curves/{name}"))).unwrap()).starts(2).sweep().unwrap()
}

/// The upper half of a line, from its middle outward.
fn upper_half(solution: &Solution) -> &[beamsmith::record::ElementRecord] {
    &solution.design.elements[solution.design.elements.len() / 2..]
}

/// The row, its printed sidelobe level and mean-squared error, and the best error known for it.
const BALAKRISHNAN: [(&str, f64, Option<f64>, f64); 10] = [
    ("1-row-1", -20.19, None, 0.09776),
    ("1-row-2", -20.39, Some(0.0042), 0.06445),
    ("1-row-3", -13.3, Some(0.0151), 0.12186),
    ("1-row-4", -11.88, Some(0.0491), 0.21857),
    ("1-row-5", -2.6, Some(0.1235), 0.34969),
    ("1-row-6", -4.8, None, 0.42718),
    ("2-row-1", -41.3, None, 0.009075),
    ("2-row-3", -22.66, Some(0.003746), 0.05342),
    ("2-row-4", -18.35, Some(0.018232), 0.12889),
    ("2-row-5", -15.13, Some(0.030331), 0.17141),
];

#[test]
fn balakrishnans_designs_score_what_his_tables_print_and_ours_are_no_worse() {
    for (row, sidelobe_db, mean_square, best_known) in BALAKRISHNAN {
        let problem = paper(&format!("balakrishnan-table-{row}"));
        let printed = problem.analyze().unwrap();
        assert_near(printed.figures.sidelobe_db.unwrap(), sidelobe_db, 0.13);
        if let Some(mean_square) = mean_square {
            assert_near(printed.value().powi(2), mean_square, 0.015 * mean_square);
        }
        let ours = Study::new(&problem).starts(6).solve().unwrap().value();
        assert!(ours <= printed.value() && ours <= best_known, "{row}: {ours}");
    }
}

#[test]
fn the_optimum_of_balakrishnans_misprinted_row_has_the_level_that_he_prints() {
    let problem = paper("balakrishnan-table-2-row-2");
    assert_near(problem.analyze().unwrap().figures.sidelobe_db.unwrap(), -32.8, 0.05);
    let ours = Study::new(&problem).starts(2).solve().unwrap();
    assert_near(ours.figures.sidelobe_db.unwrap(), -41.74, 0.15);
    for (element, z) in upper_half(&ours).iter().zip([0.3440, 1.0384, 1.7516]) {
        assert_near(element.position[2], z, 1e-4);
    }
}

#[test]
fn the_hansen_woodyard_array_and_its_rivals_have_their_printed_figures() {
    let figures = paper("balakrishnan-hansen-woodyard").analyze().unwrap().figures;
    assert_near(figures.sidelobe_db.unwrap(), -6.62, 0.015);
    assert_near(figures.efficiency.unwrap(), 0.263, 5e-4);
    // Printed as 8.29.
    assert_near(figures.directivity, 8.19, 0.005);

    let solve = |name: &str| Study::new(&paper(name)).starts(8).solve().unwrap();
    let moved = solve("balakrishnan-endfire-positions");
    for (element, z) in upper_half(&moved).iter().zip([0.218, 0.650, 1.038]) {
        assert_near(element.position[2], z, 0.002);
    }
    assert_near(moved.figures.sidelobe_db.unwrap(), -11.3, 0.05);
    let phased = solve("balakrishnan-endfire-phases");
    assert_near(phased.value().powi(2), 0.0137, 1e-4);
    assert_near(phased.figures.directivity, 10.08, 0.05);
}

#[test]
fn chengs_table_one_follows_from_the_reconstructed_noise_map() {
    let assert_amplitudes = |solution: &Solution, printed: [f64; 4]| {
        for (element, amplitude) in upper_half(solution).iter().zip(printed) {
            assert_near(element.amplitude, amplitude, 0.006);
        }
    };
    // Rows 1 to 3 are printed as 16.0, 19.8 and 78.1.
    let (uniform, perturbed) =
        (paper("cheng-table-1-spacings"), paper("cheng-table-1-excitations"));
    assert_near(uniform.analyze().unwrap().value(), 17.9, 0.05);
    assert_near(perturbed.analyze().unwrap().value(), 21.0, 0.05);
    assert!(uniform.solve().unwrap().value() >= 21.0);
    let adjusted = perturbed.solve().unwrap();
    assert_near(adjusted.value(), 79.7, 0.05);
    assert_amplitudes(&adjusted, [1.0, 0.89, 0.67, 0.39]);

    let optimised = paper("cheng-table-1-both").solve().unwrap();
    assert_near(optimised.value(), 181.9, 0.05);
    assert_near(optimised.figures.directivity, 10.6, 0.05);
    assert_amplitudes(&optimised, [1.0, 0.86, 0.59, 0.40]);
    for (pair, spacing) in upper_half(&optimised).windows(2).zip([0.83, 0.86, 0.87]) {
        assert_near(pair[1].position[2] - pair[0].position[2], spacing, 0.015);
    }
}

#[test]
fn chengs_phase_only_ring_lies_between_the_uniform_ring_and_the_optimum() {
    for point in curve("ring-against-radius").points {
        let bound = point.baseline.unwrap();
        assert!(
            bound.is_bound && point.start_value < point.value && point.value < Some(bound.value)
        );
    }
}

#[test]
fn bach_andersens_three_dipoles_lose_little_gain_to_a_limit_on_q() {
    let solve = |name: &str| Study::new(&paper(name)).starts(4).solve().unwrap();
    let (free, limited) = (solve("andersen-3"), solve("andersen-3-q5"));
    assert_near(free.figures.gain_dbi - DIPOLE_DBI, 7.63, 0.01);
    assert_near(free.figures.q.unwrap(), 12.9, 0.05);
    assert_near(limited.figures.gain_dbi - DIPOLE_DBI, 6.86, 0.01);
    assert_near(limited.figures.q.unwrap(), 5.0, 1e-3);
}

#[test]
fn parasitic_gain_peaks_at_a_wider_spacing_with_more_dipoles_and_never_passes_the_driven_bound() {
    let best_spacing = |name: &str| {
        let mut points = curve(name).points;
        points.retain(|point| point.status == beamsmith::record::PointStatus::BestFound);
        for point in &points {
            let bound = point.baseline.as_ref().unwrap();
            assert!(bound.is_bound && point.value.unwrap() <= bound.value * (1.0 + 1e-6));
        }
        points.iter().max_by(|a, b| a.value.partial_cmp(&b.value).unwrap()).unwrap().at
    };
    assert!(
        best_spacing("parasitic-3-q5-against-spacing")
            < best_spacing("parasitic-4-q5-against-spacing")
    );
}

#[test]
fn gilbert_and_morgans_table_two_comes_from_two_sweeps() {
    let tetrahedron =
        [(4.000, 0.2500, 1e-4), (3.960, 0.5405, 1e-4), (3.990, 1.901, 1e-3), (3.997, 7.371, 1e-3)];
    let line = [
        (4.000, 0.2500, 1e-4),
        (12.77, 2.065, 1e-3),
        (15.21, 107.0, 1.0),
        (15.80, 6.6e3, 1e2),
        (15.95, 4.2e5, 1e4),
    ];
    for (name, printed) in [("tetrahedron", &tetrahedron[..]), ("line", &line)] {
        let sweep = Study::new(&paper(&format!("gilbert-morgan-table-2-{name}"))).sweep().unwrap();
        assert_eq!(sweep.points.len(), printed.len());
        for (point, &(gain, sensitivity, last_digit)) in sweep.points.iter().zip(printed) {
            assert_near(point.value.unwrap(), gain, 4e-4 * gain);
            assert_near(
                point.figures.as_ref().unwrap().sensitivity.unwrap(),
                sensitivity,
                last_digit,
            );
        }
    }
}

/// Gilbert and Morgan's Theorems II to IV.
#[test]
fn gain_rises_with_k_from_the_normal_excitation_to_the_free_optimum() {
    let points = curve("gain-against-k-line").points;
    let gains: Vec<f64> = points.iter().map(|point| point.value.unwrap()).collect();
    assert_near(gains[0], points[0].start_value.unwrap(), 1e-6);
    assert!(gains.windows(2).all(|pair| pair[1] >= pair[0] - 1e-9));
    assert_near(gains[gains.len() - 1], 15.21, 0.005);
}

#[test]
fn moores_gains_hold_once_his_integrals_converge() {
    // The first four are printed as 22.098, 6.5052, 22.088 and 7.9148.
    let gains = [
        ("cheng-endfire-8", 22.014),
        ("moore-collinear-4", 6.5030),
        ("moore-collinear-10", 17.022),
        ("moore-planar-6-broadside", 7.9120),
        ("moore-planar-3", 2.1082),
        ("moore-planar-6-oblique", 6.0257),
        ("moore-box-8", 6.6350),
    ];
    for (name, gain) in gains {
        let solution = paper(name).solve().unwrap();
        assert_eq!(solution.status, Status::Optimal);
        assert_near(solution.value(), gain, 5e-5 * gain);
    }
}
