//! Ending a search early, and going on with it.

use serde_json::Value;

use super::{SPARSE, Workspace, exiting, says, timeless};

const ENDLESS: &str = "solve sparse.ron --starts 1000000 --threads 1 --out run";
const SHORT: &str = "solve sparse.ron --starts 24 --seed 3";
const JOURNAL: &str = "run/starts.jsonl";

fn killed(line: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.kill_midway(workspace.command(&format!("{line} --out run --threads 1")), "run");
    workspace
}

fn entries(workspace: &Workspace) -> Vec<Value> {
    workspace.read(JOURNAL).lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
}

fn rewrite(workspace: &Workspace, entries: &[Value]) {
    workspace.write(JOURNAL, &entries.iter().map(|entry| format!("{entry}\n")).collect::<String>());
}

#[test]
fn a_signal_saves_and_reports_the_best_so_far() {
    for signal in ["INT", "TERM"] {
        let workspace = Workspace::new();
        let running = workspace.under_way(workspace.command(&format!("{ENDLESS} --json")), "run");
        let output = exiting(130, running.signal(signal));
        says(&output, &["--resume"]);
        assert_eq!(output.stdout, workspace.read("run/result.json").as_bytes());
        let saved = workspace.json("run/result.json");
        assert_eq!(saved["status"], "interrupted");
        let value = saved["objective"]["value"].as_f64().unwrap();
        for entry in &entries(&workspace)[1..] {
            assert!(value <= entry["start"]["cost"].as_f64().unwrap() + 1e-3);
        }
    }
}

#[test]
fn an_interrupted_run_goes_on_without_force() {
    let workspace = Workspace::new();
    let running = workspace.under_way(workspace.command(ENDLESS), "run");
    exiting(130, running.signal("TERM"));
    let before = workspace.json("run/result.json")["search"]["starts"].as_u64();
    let resumed = workspace.result(&format!("{ENDLESS} --resume --time-limit 0.01"));
    assert_eq!(resumed["search"]["stopped"], "time_limit");
    assert!(resumed["search"]["starts"].as_u64() >= before.max(Some(3)));
}

#[test]
fn a_timed_out_run_resumes_to_the_unbroken_result() {
    let workspace = Workspace::new();
    workspace.run(&format!("{SHORT} --out run --time-limit 0.000001"));
    assert_eq!(workspace.json("run/result.json")["search"]["stopped"], "time_limit");
    assert_eq!(workspace.result(&format!("{SHORT} --out run --resume")), workspace.result(SHORT));
}

#[test]
fn a_killed_run_with_a_torn_record_resumes_to_the_unbroken_result() {
    for line in [SHORT, "solve sparse.ron --seed 5"] {
        let workspace = killed(line);
        let journal = workspace.read(JOURNAL);
        workspace.write(JOURNAL, &journal[..journal.len() - 9]);
        says(
            &workspace.run(&format!("{line} --out run --resume --threads 2")),
            &["torn", "resuming"],
        );
        assert_eq!(timeless(workspace.json("run/result.json")), workspace.result(line));
        assert!(!workspace.path(JOURNAL).exists());
    }
}

#[test]
fn recorded_starts_are_not_run_again() {
    let workspace = killed(SHORT);
    let mut entries = entries(&workspace);
    let spent = &mut entries[1]["start"]["evaluations"];
    *spent = (spent.as_u64().unwrap() + 1000).into();
    rewrite(&workspace, &entries);
    let total = |line: &str| workspace.result(line)["search"]["evaluations"].as_u64().unwrap();
    assert_eq!(total(&format!("{SHORT} --out run --resume")), total(SHORT) + 1000);
}

#[test]
fn damaged_records_are_run_again() {
    let workspace = killed(SHORT);
    let mut entries = entries(&workspace);
    entries[1]["start"]["point"] = Value::Array(Vec::new());
    entries[1]["start"]["cost"] = (-99).into();
    entries[2]["start"]["index"] = u64::MAX.into();
    rewrite(&workspace, &entries);
    assert_eq!(workspace.result(&format!("{SHORT} --out run --resume")), workspace.result(SHORT));
}

#[test]
fn resume_starts_afresh_when_nothing_is_recorded() {
    let workspace = Workspace::new();
    workspace.write(JOURNAL, "{\"arr");
    let unbroken = workspace.result(SHORT);
    for folder in ["run", "new"] {
        assert_eq!(workspace.result(&format!("{SHORT} --out {folder} --resume")), unbroken);
    }
}

#[test]
fn resume_only_reports_a_complete_run() {
    for line in [SHORT, "solve closed.ron"] {
        let workspace = Workspace::new();
        let first = workspace.run(&format!("{line} --out run"));
        let files = workspace.contents("run");
        let again = workspace.run(&format!("{line} --out run --resume"));
        says(&again, &["already complete"]);
        assert_eq!(again.stdout, first.stdout);
        workspace.refuses(&format!("{line} --out run --resume --stop-at 1"), &["`stop_at` is 1"]);
        assert!(workspace.contents("run") == files);
    }
}

#[test]
fn resume_names_what_has_changed_and_keeps_the_record() {
    let workspace = killed(SHORT);
    workspace.write("wider.ron", &SPARSE.replace("aperture: 12", "aperture: 13"));
    let files = workspace.contents("run");
    for (changed, phrase) in [
        (SHORT.replace("sparse", "wider"), "`vary` differs"),
        (SHORT.replace("--seed 3", "--seed 4"), "`seed` is 4, not 3"),
        (SHORT.replace("24", "25"), "`starts` is 25, not 24"),
        (format!("{SHORT} --method CmaEs"), "`method` is CmaEs, not Auto"),
        (format!("{SHORT} --shard 1/2"), "`shard` is 1/2, not unset"),
    ] {
        workspace.refuses(&format!("{changed} --out run --resume"), &[phrase]);
    }
    assert!(workspace.contents("run") == files);
    let mut entries = entries(&workspace);
    entries[0]["program version"] = "0.0.1".into();
    rewrite(&workspace, &entries);
    workspace.refuses(&format!("{SHORT} --out run --resume"), &["`program version`", "not 0.0.1"]);
}

#[test]
fn resume_notices_a_changed_table() {
    let workspace = Workspace::new();
    workspace.write("at.csv", "x,y,z\n0,0,0\n0,0,0.5\n0,0,1.2\n");
    let problem =
        r#"Problem(array: File("at.csv"), vary: [Phases()], objective: Maximize(Directivity))"#;
    workspace.write("table.ron", problem);
    workspace.run("solve table.ron --starts 9 --method NelderMead --out run --time-limit 0.000001");
    workspace.write("at.csv", "x,y,z\n0,0,0\n0,0,0.5\n0,0,1.3\n");
    let line = "solve table.ron --starts 9 --method NelderMead --out run --resume";
    workspace.refuses(line, &["`array` differs"]);
}

#[test]
fn only_force_overwrites_an_unfinished_run() {
    let workspace = killed(SHORT);
    let files = workspace.contents("run");
    workspace.refuses(&format!("{SHORT} --out run"), &["unfinished", "--resume", "--force"]);
    workspace
        .refuses(&format!("{SHORT} --out run --force --method ClosedForm"), &["does not apply"]);
    assert!(workspace.contents("run") == files);
    assert_eq!(workspace.result("solve closed.ron --out run --force")["name"], "closed");
    assert!(!workspace.path(JOURNAL).exists());
}

#[test]
fn two_processes_cannot_share_a_folder() {
    let workspace = Workspace::new();
    let _running = workspace.under_way(workspace.command(ENDLESS), "run");
    for line in ["solve closed.ron --force", "solve closed.ron --resume", "analyze closed.ron"] {
        workspace.refuses(&format!("{line} --out run"), &["in use by another run"]);
    }
}
