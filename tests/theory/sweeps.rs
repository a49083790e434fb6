//! Sweeps, their shards and their resumption.

use std::f64::consts::TAU;
use std::fs;
use std::process::Stdio;
use std::time::Duration;

use beamsmith::Study;
use beamsmith::record::{PointStatus, Sweep};

use super::{assert_near, assert_refused, command, folder_with, problem, succeed};

const SEARCHED: &str = "array: Circular(count: 8, radius: 0.4), vary: [Phases()],
    objective: Maximize(Directivity), search: (starts: 1),
    sweep: (of: Radius, from: 0.3, to: 0.8, points: 11)";

fn swept(fields: &str) -> Sweep {
    Study::new(&problem(fields)).sweep().unwrap_or_else(|error| panic!("{error}"))
}

/// Two isotropic elements in phase, `d` wavelengths apart, have `D = 2 / (1 + sin kd / kd)` broadside.
#[test]
fn every_kind_of_array_takes_the_swept_size() {
    let spacing = "of: Spacing, from: 0.2, to: 0.8";
    let radius = "of: Radius, from: 0.1, to: 0.4";
    let cases = [
        ("Linear(count: 2, spacing: 3, axis: X)", spacing),
        ("Rectangular(count: (2, 1), spacing: (3, 1))", spacing),
        ("Triangular(count: (2, 1), spacing: 3)", spacing),
        ("Circular(count: 2, radius: 3)", spacing),
        ("Points([(1, 1, 0), (2, 3, 0)])", spacing),
        ("Circular(count: 2, radius: 3)", radius),
        ("Rings([(2, 3)])", radius),
        ("Ellipse(count: 2, radii: (3, 1))", radius),
        ("Cylinder(count: 2, rings: 1, radius: 3, spacing: 1)", radius),
        ("Points([(0, -3, 0), (0, 3, 0)])", radius),
        (
            "Linear(count: 2, spacing: 1, axis: X), unit: Metre, frequency_mhz: 1",
            "of: FrequencyMhz, from: 59.9584916, to: 239.8339664",
        ),
    ];
    for (array, range) in cases {
        let sweep = swept(&format!(
            "array: {array}, beam: (theta: 0), objective: Maximize(Directivity), sweep: ({range}, points: 3)"
        ));
        assert_eq!(sweep.points.len(), 3);
        for (point, d) in sweep.points.iter().zip([0.2, 0.5, 0.8]) {
            assert_near(point.value.unwrap(), 2.0 / (1.0 + (TAU * d).sin() / (TAU * d)), 1e-8);
        }
    }
}

#[test]
fn a_swept_beam_follows_a_short_dipoles_pattern_and_its_null_is_a_refused_row() {
    let sweep = swept(
        "array: Points([(0, 0, 0)]), element: ShortDipole, objective: Maximize(Directivity),
         sweep: (of: BeamTheta, from: 0, to: 90, points: 4)",
    );
    let (along, rest) = sweep.points.split_first().unwrap();
    assert!(along.status == PointStatus::Refused && along.warnings[0].contains("radiates nothing"));
    for (point, directivity) in rest.iter().zip([0.375, 1.125, 1.5]) {
        assert_near(point.value.unwrap(), directivity, 1e-9);
    }
}

#[test]
fn an_impossible_limit_is_an_infeasible_row_among_the_others() {
    let sweep = swept(
        "array: Linear(count: 4, spacing: 0.2), vary: [Excitations()], objective: Maximize(Directivity),
         constraints: [AtMost(Sensitivity, 1)], sweep: (of: Limit(1), from: 0.2, to: 0.4, points: 3)",
    );
    let rows: Vec<_> = sweep.points.iter().map(|point| (point.at, point.status)).collect();
    assert_eq!(
        rows,
        [(0.2, PointStatus::Infeasible), (0.3, PointStatus::Optimal), (0.4, PointStatus::Optimal)]
    );
}

#[test]
fn a_search_starts_from_its_neighbours_design() {
    // One evaluation is the first start alone. At the first point that is the closed form's
    // phases, and the second can only repeat them.
    let sweep = swept(&SEARCHED.replace("starts: 1", "starts: 1, max_evaluations: 1"));
    let weights = |index: usize| {
        let elements = &sweep.points[index].design.as_ref().unwrap().elements;
        let relative = |e: &beamsmith::record::ElementRecord| {
            (e.phase_deg.to_radians() + TAU * e.position[0]).sin()
        };
        elements.iter().map(relative).collect::<Vec<_>>()
    };
    assert!(weights(0).iter().any(|sine| sine.abs() > 0.1));
    weights(0).iter().zip(weights(1)).for_each(|(first, second)| assert_near(second, *first, 1e-9));
}

#[test]
fn shards_merge_into_the_very_files_of_one_run() {
    let folder = folder_with(SEARCHED);
    let here = folder.path();
    succeed(here, "sweep p.ron --out whole");
    for of in [2, 5] {
        let names: Vec<String> = (1..=of).rev().map(|number| format!("{number}-of-{of}")).collect();
        for name in &names {
            succeed(
                here,
                &format!(
                    "sweep p.ron --shard {} --out {name} --threads 1",
                    name.replace("-of-", "/")
                ),
            );
        }
        succeed(here, &format!("merge {} --out merged --force", names.join(" ")));
        for file in ["sweep.json", "sweep.csv", "sweep.svg", "sweep.html"] {
            let [whole, merged] =
                ["whole", "merged"].map(|name| fs::read(here.join(name).join(file)).unwrap());
            assert!(whole == merged, "{file}");
        }
    }
    succeed(here, "sweep p.ron --shard 2/2 --seed 9 --out other");
    assert_refused(
        here,
        "merge 1-of-5 2-of-5 4-of-5",
        "shard 3/5 is missing\n  shard 5/5 is missing",
    );
    assert_refused(here, "merge 1-of-2 2-of-2 1-of-2", "shard 1/2 (1-of-2) is repeated");
    assert_refused(here, "merge 1-of-2 other", "shard 2/2 (other) is from another problem");
    assert_refused(here, "merge 1-of-2 2-of-5", "shard 2/5 (2-of-5) is from another division");
    assert_refused(here, "merge whole", "not a shard");
}

#[test]
fn a_killed_sweep_resumes_to_the_result_of_an_unbroken_one() {
    let folder = folder_with(&SEARCHED.replace("points: 11", "points: 60"));
    let (here, journal) = (folder.path(), folder.path().join("broken/sweep-progress.jsonl"));
    let whole = succeed(here, "sweep p.ron --json");
    let mut running = command(here, "sweep p.ron --out broken");
    let mut running = running.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let recorded = || fs::read_to_string(&journal).map_or(0, |text| text.lines().count());
    while recorded() < 4 && running.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    running.kill().unwrap();
    running.wait().unwrap();
    if let Ok(text) = fs::read_to_string(&journal) {
        fs::write(&journal, &text[..text.len() - 20]).unwrap();
    }
    assert_refused(here, "sweep p.ron --out broken", "already exists");
    assert_refused(
        here,
        "sweep p.ron --out broken --resume --to 0.9",
        "has changed: `sweep` differs",
    );
    for _ in 0..2 {
        assert!(succeed(here, "sweep p.ron --out broken --resume --json") == whole);
    }
    assert!(!journal.exists());
}

#[test]
fn a_cancelled_sweep_says_that_it_is_not_complete() {
    let cancelled = std::sync::Arc::new(true.into());
    assert!(!Study::new(&problem(SEARCHED)).cancel_on(cancelled).sweep().unwrap().complete);
}

#[test]
fn flags_override_the_problems_sweep_and_are_checked() {
    let folder = folder_with(
        "array: Linear(count: 4, spacing: 0.5), sweep: (of: Spacing, from: 1, to: 2, points: 2)",
    );
    let here = folder.path();
    let table = succeed(here, "sweep p.ron --of count --from 1 --to 100 --points 3 --log --csv");
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!((rows.len(), rows[0][6]), (4, "directivity_dbi"));
    for (row, dbi) in rows[1..].iter().zip([0.0, 10.0, 20.0]) {
        assert_near(row[6].parse().unwrap(), dbi, 1e-9);
    }
    let refusals = [
        ("--points 1000000000000", "cannot have 1000000000000 points"),
        ("--from 0", "above zero"),
        ("--from 2", "ends where it begins"),
        ("--of radius --from 1 --to 2", "no radius"),
        ("--of count --from 1 --to 4e9", "from 1 to 100000"),
        ("--of count", "needs --from"),
        ("--of limit:1 --from 1 --to 2", "no constraint 1"),
        ("--of FrequencyMhz --from 1 --to 2", "the same at every frequency"),
        ("--of spacng", "Spacing"),
    ];
    for (flags, cause) in refusals {
        assert_refused(here, &format!("sweep p.ron {flags}"), cause);
    }
}
