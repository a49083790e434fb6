//! Ending a search early, and going on with it.

use serde_json::Value;

use super::{Desk, SPARSE, exiting, says, timeless};

const ENDLESS: &str = "solve sparse.ron --starts 1000000 --threads 1 --out run";
const SHORT: &str = "solve sparse.ron --starts 24 --seed 3";
const JOURNAL: &str = "run/starts.jsonl";

fn killed(line: &str) -> Desk {
    let desk = Desk::new();
    desk.kill_midway(desk.command(&format!("{line} --out run --threads 1")), "run");
    desk
}

fn entries(desk: &Desk) -> Vec<Value> {
    desk.read(JOURNAL).lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
}

fn rewrite(desk: &Desk, entries: &[Value]) {
    desk.write(JOURNAL, &entries.iter().map(|entry| format!("{entry}\n")).collect::<String>());
}

#[test]
fn a_signal_saves_and_reports_the_best_so_far() {
    for signal in ["INT", "TERM"] {
        let desk = Desk::new();
        let running = desk.under_way(desk.command(&format!("{ENDLESS} --json")), "run");
        let output = exiting(130, running.signal(signal));
        says(&output, &["--resume"]);
        assert_eq!(output.stdout, desk.read("run/result.json").as_bytes());
        let saved = desk.json("run/result.json");
        assert_eq!(saved["status"], "interrupted");
        let value = saved["objective"]["value"].as_f64().unwrap();
        for entry in &entries(&desk)[1..] {
            assert!(value <= entry["start"]["cost"].as_f64().unwrap() + 1e-3);
        }
    }
}

#[test]
fn an_interrupted_run_goes_on_without_force() {
    let desk = Desk::new();
    let running = desk.under_way(desk.command(ENDLESS), "run");
    exiting(130, running.signal("TERM"));
    let before = desk.json("run/result.json")["search"]["starts"].as_u64();
    let resumed = desk.result(&format!("{ENDLESS} --resume --time-limit 0.01"));
    assert_eq!(resumed["search"]["stopped"], "time_limit");
    assert!(resumed["search"]["starts"].as_u64() >= before.max(Some(3)));
}

#[test]
fn a_timed_out_run_resumes_to_the_unbroken_result() {
    let desk = Desk::new();
    desk.run(&format!("{SHORT} --out run --time-limit 0.000001"));
    assert_eq!(desk.json("run/result.json")["search"]["stopped"], "time_limit");
    assert_eq!(desk.result(&format!("{SHORT} --out run --resume")), desk.result(SHORT));
}

#[test]
fn a_killed_run_with_a_torn_record_resumes_to_the_unbroken_result() {
    for line in [SHORT, "solve sparse.ron --seed 5"] {
        let desk = killed(line);
        let journal = desk.read(JOURNAL);
        desk.write(JOURNAL, &journal[..journal.len() - 9]);
        says(&desk.run(&format!("{line} --out run --resume --threads 2")), &["torn", "resuming"]);
        assert_eq!(timeless(desk.json("run/result.json")), desk.result(line));
        assert!(!desk.path(JOURNAL).exists());
    }
}

#[test]
fn recorded_starts_are_not_run_again() {
    let desk = killed(SHORT);
    let mut entries = entries(&desk);
    let spent = &mut entries[1]["start"]["evaluations"];
    *spent = (spent.as_u64().unwrap() + 1000).into();
    rewrite(&desk, &entries);
    let total = |line: &str| desk.result(line)["search"]["evaluations"].as_u64().unwrap();
    assert_eq!(total(&format!("{SHORT} --out run --resume")), total(SHORT) + 1000);
}

#[test]
fn damaged_records_are_run_again() {
    let desk = killed(SHORT);
    let mut entries = entries(&desk);
    entries[1]["start"]["point"] = Value::Array(Vec::new());
    entries[1]["start"]["cost"] = (-99).into();
    entries[2]["start"]["index"] = u64::MAX.into();
    rewrite(&desk, &entries);
    assert_eq!(desk.result(&format!("{SHORT} --out run --resume")), desk.result(SHORT));
}

#[test]
fn resume_starts_afresh_when_nothing_is_recorded() {
    let desk = Desk::new();
    desk.write(JOURNAL, "{\"arr");
    let unbroken = desk.result(SHORT);
    for folder in ["run", "new"] {
        assert_eq!(desk.result(&format!("{SHORT} --out {folder} --resume")), unbroken);
    }
}

#[test]
fn resume_only_reports_a_complete_run() {
    for line in [SHORT, "solve closed.ron"] {
        let desk = Desk::new();
        let first = desk.run(&format!("{line} --out run"));
        let files = desk.contents("run");
        let again = desk.run(&format!("{line} --out run --resume"));
        says(&again, &["already complete"]);
        assert_eq!(again.stdout, first.stdout);
        desk.refuses(&format!("{line} --out run --resume --stop-at 1"), &["`stop_at` is 1"]);
        assert!(desk.contents("run") == files);
    }
}

#[test]
fn resume_names_what_has_changed_and_keeps_the_record() {
    let desk = killed(SHORT);
    desk.write("wider.ron", &SPARSE.replace("aperture: 12", "aperture: 13"));
    let files = desk.contents("run");
    for (changed, phrase) in [
        (SHORT.replace("sparse", "wider"), "`vary` differs"),
        (SHORT.replace("--seed 3", "--seed 4"), "`seed` is 4, not 3"),
        (SHORT.replace("24", "25"), "`starts` is 25, not 24"),
        (format!("{SHORT} --method CmaEs"), "`method` is CmaEs, not Auto"),
        (format!("{SHORT} --shard 1/2"), "`shard` is 1/2, not unset"),
    ] {
        desk.refuses(&format!("{changed} --out run --resume"), &[phrase]);
    }
    assert!(desk.contents("run") == files);
    let mut entries = entries(&desk);
    entries[0]["program version"] = "0.0.1".into();
    rewrite(&desk, &entries);
    desk.refuses(&format!("{SHORT} --out run --resume"), &["`program version`", "not 0.0.1"]);
}

#[test]
fn resume_notices_a_changed_table() {
    let desk = Desk::new();
    desk.write("at.csv", "x,y,z\n0,0,0\n0,0,0.5\n0,0,1.2\n");
    let problem =
        r#"Problem(array: File("at.csv"), vary: [Phases()], objective: Maximize(Directivity))"#;
    desk.write("table.ron", problem);
    desk.run("solve table.ron --starts 9 --method NelderMead --out run --time-limit 0.000001");
    desk.write("at.csv", "x,y,z\n0,0,0\n0,0,0.5\n0,0,1.3\n");
    let line = "solve table.ron --starts 9 --method NelderMead --out run --resume";
    desk.refuses(line, &["`array` differs"]);
}

#[test]
fn only_force_overwrites_an_unfinished_run() {
    let desk = killed(SHORT);
    let files = desk.contents("run");
    desk.refuses(&format!("{SHORT} --out run"), &["unfinished", "--resume", "--force"]);
    desk.refuses(&format!("{SHORT} --out run --force --method ClosedForm"), &["does not apply"]);
    assert!(desk.contents("run") == files);
    assert_eq!(desk.result("solve closed.ron --out run --force")["name"], "closed");
    assert!(!desk.path(JOURNAL).exists());
}

#[test]
fn two_processes_cannot_share_a_folder() {
    let desk = Desk::new();
    let _running = desk.under_way(desk.command(ENDLESS), "run");
    for line in ["solve closed.ron --force", "solve closed.ron --resume", "analyze closed.ron"] {
        desk.refuses(&format!("{line} --out run"), &["in use by another run"]);
    }
}
