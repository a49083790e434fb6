//! What a sweep shares with a search: the journal, the identity and the checks of a merge.

use std::fs;

use super::{CLOSED_FORM, Workspace, says};

const SWEEP: &str = "sweep closed.ron --of Spacing --from 0.3 --to 0.5 --points 6";
const JOURNAL: &str = "run/sweep-progress.jsonl";

/// Leaves in `run` the journal of a sweep that was killed after four points, and returns its lines.
fn killed(workspace: &Workspace) -> Vec<String> {
    let mut head = workspace.result(SWEEP);
    let points = head["points"].take();
    (head["points"], head["complete"]) = (serde_json::json!([]), false.into());
    let values = std::iter::once(&head).chain(&points.as_array().unwrap()[..4]);
    let lines: Vec<_> = values.map(|value| format!("{value}\n")).collect();
    workspace.write(JOURNAL, &lines.concat());
    lines
}

#[test]
fn a_sweep_resumes_from_the_points_before_a_damaged_record() {
    let workspace = Workspace::new();
    let lines = killed(&workspace);
    let damaged = [lines[..3].concat().as_bytes(), b"\xff\0\n", lines[4].as_bytes()].concat();
    fs::write(workspace.path(JOURNAL), damaged).unwrap();
    says(&workspace.run(&format!("{SWEEP} --out run --resume")), &["torn", "on record: 2"]);
    assert_eq!(workspace.json("run/sweep.json"), workspace.result(SWEEP));
    assert!(!workspace.path(JOURNAL).exists());
}

#[test]
fn a_sweep_starts_afresh_from_a_torn_first_line() {
    let workspace = Workspace::new();
    workspace.write(JOURNAL, "{\"form");
    assert_eq!(workspace.result(&format!("{SWEEP} --out run --resume")), workspace.result(SWEEP));
}

#[test]
fn a_sweep_may_change_its_name_but_not_its_time_limit() {
    let workspace = Workspace::new();
    killed(&workspace);
    let resume = format!("{SWEEP} --out run --resume");
    workspace.refuses(&format!("{resume} --time-limit 9"), &["`time_limit_s` is 9.0, not unset"]);
    workspace.write("closed.ron", &CLOSED_FORM.replace("vary:", "name: \"other\", vary:"));
    says(&workspace.run(&resume), &["on record: 4"]);
}

#[test]
fn a_sweeps_shard_that_lacks_a_point_is_damaged() {
    let workspace = Workspace::new();
    for number in [1, 2] {
        workspace.run(&format!("{SWEEP} --shard {number}/2 --out all/shard-{number}"));
    }
    let mut second = workspace.json("all/shard-2/sweep.json");
    second["points"].as_array_mut().unwrap().pop();
    workspace.write("all/shard-2/sweep.json", &second.to_string());
    workspace.refuses("merge all", &["shard 2/2 (all/shard-2) is damaged"]);
}
