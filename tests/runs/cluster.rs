//! The job scripts: with the variables that Slurm documents, and under Slurm itself.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use super::{CLOSED_FORM, PROGRAM, SPARSE, Workspace, exiting, says, timeless};

const HOSTILE: &str = "it's a \"run\"; $(touch oops) `touch oops` \\ %a\ntouch oops";

/// Slurm runs a copy of a script, from a folder that need not be the script's own.
fn job(workspace: &Workspace, script: &str) -> Command {
    workspace.write("spooled", &workspace.read(script));
    let mut command = workspace.tool("sh");
    command.arg("spooled");
    command
}

fn task(workspace: &Workspace, folder: &str, number: usize) -> Command {
    let mut command = job(workspace, &format!("{folder}/array.sbatch"));
    command.env("SLURM_ARRAY_TASK_ID", number.to_string()).env("SLURM_CPUS_PER_TASK", "1");
    command
}

/// Runs `line` with an `sbatch` on the path that is the given script.
fn with_sbatch(workspace: &Workspace, script: &str, line: &str) -> std::process::Output {
    workspace.write("bin/sbatch", &format!("#!/bin/sh\n{script}\n"));
    fs::set_permissions(workspace.path("bin/sbatch"), fs::Permissions::from_mode(0o755)).unwrap();
    let path = format!("{}:{}", workspace.path("bin").display(), std::env::var("PATH").unwrap());
    workspace.command(line).env("PATH", path).output().unwrap()
}

#[test]
fn a_task_that_is_killed_and_run_again_still_gives_one_machines_result() {
    let workspace = Workspace::new();
    let name = format!("name: {HOSTILE:?}, symmetry:");
    workspace.write("named.ron", &SPARSE.replace("symmetry:", &name));
    let alone = workspace.result("solve named.ron --starts 20 --seed 9");
    let mut write = workspace.command("slurm named.ron --shards 2 --starts 20 --seed 9 --out");
    exiting(0, write.arg(HOSTILE).output().unwrap());
    fs::remove_file(workspace.path("named.ron")).unwrap();
    let merge = || job(&workspace, &format!("{HOSTILE}/merge.sbatch")).output().unwrap();

    exiting(0, task(&workspace, HOSTILE, 1).output().unwrap());
    workspace.kill_midway(task(&workspace, HOSTILE, 2), &format!("{HOSTILE}/shard-2"));
    exiting(2, merge());
    exiting(0, task(&workspace, HOSTILE, 2).output().unwrap());
    exiting(0, task(&workspace, HOSTILE, 1).output().unwrap());
    for (log, phrase) in [
        ("merge", "shard-2 is unfinished"),
        ("shard-2", "resuming"),
        ("shard-1", "already complete"),
    ] {
        assert!(workspace.read(&format!("{HOSTILE}/{log}.log")).contains(phrase), "{phrase}");
    }
    exiting(0, merge());
    assert_eq!(timeless(workspace.json(&format!("{HOSTILE}/result.json"))), alone);
    assert!(!workspace.path("oops").exists() && !workspace.path(HOSTILE).join("oops").exists());
}

#[test]
fn the_tasks_of_a_sweep_merge_into_one_machines_sweep() {
    let workspace = Workspace::new();
    let sweep = "sweep: (of: Spacing, from: 0.3, to: 0.5, points: 9), vary:";
    workspace.write("swept.ron", &CLOSED_FORM.replace("vary:", sweep));
    workspace
        .refuses("slurm closed.ron --sweep --shards 2 --out run", &["needs a problem that has"]);
    workspace.run("slurm swept.ron --sweep --shards 2 --out run");
    for number in [2, 1, 2] {
        exiting(0, task(&workspace, "run", number).output().unwrap());
    }
    exiting(0, job(&workspace, "run/merge.sbatch").output().unwrap());
    assert_eq!(timeless(workspace.json("run/sweep.json")), workspace.result("sweep swept.ron"));
}

#[test]
fn the_copy_of_the_problem_holds_its_tables() {
    let workspace = Workspace::new();
    workspace.write("at.csv", "x,y,z\n0,0,0\n0,0,0.4\n0,0,0.9\n");
    let array = "Linear(count: 8, spacing: 0.425)";
    workspace.write("table.ron", &CLOSED_FORM.replace(array, r#"File("at.csv")"#));
    let alone = workspace.result("solve table.ron");
    says(&workspace.run("slurm table.ron --shards 4 --out run"), &["using 1 of the 4 shards"]);
    fs::remove_file(workspace.path("at.csv")).unwrap();
    assert_eq!(workspace.result("solve run/problem.ron")["design"], alone["design"]);
}

#[test]
fn the_merge_is_submitted_after_the_array_with_the_options_given() {
    let workspace = Workspace::new();
    let line = "slurm sparse.ron --shards 9 --starts 4 --out run --submit -p short --time 1:30:00 \
        -c 2 --max-running 3 -- --constraint=a&b";
    let sbatch = r#"echo "$@" >>../calls; echo "4$(grep -c . ../calls);cluster""#;
    let output = exiting(0, with_sbatch(&workspace, sbatch, line));
    assert!(String::from_utf8_lossy(&output.stdout).contains("array 41 and merge job 42"));
    let calls = "--parsable array.sbatch\n--parsable --dependency=afterany:41 merge.sbatch\n";
    assert_eq!(workspace.read("calls"), calls);
    let shared = ["--partition=short", "--time=1:30:00", "--constraint=\"a&b\"", "--requeue"];
    let has = |script: &str, option: &str| {
        workspace.read(script).contains(&format!("\n#SBATCH {option}\n"))
    };
    for option in shared {
        assert!(has("run/array.sbatch", option) && has("run/merge.sbatch", option), "{option}");
    }
    for option in ["--array=1-4%3", "--cpus-per-task=2"] {
        assert!(has("run/array.sbatch", option) && !has("run/merge.sbatch", option), "{option}");
    }
}

#[test]
fn an_array_whose_merge_is_refused_is_cancelled_on_its_own_cluster() {
    for (reply, options, merge, cancel) in [
        ("41", "", "--parsable --dependency", "41"),
        ("41;b", "-- --clusters=b", "--parsable --dependency", "--clusters=b 41"),
        ("41;b", "-- --clusters=a,b", "--parsable --clusters=b --dependency", "--clusters=b 41"),
    ] {
        let workspace = Workspace::new();
        workspace.write("bin/scancel", "#!/bin/sh\necho \"$@\" >../cancelled\n");
        fs::set_permissions(workspace.path("bin/scancel"), fs::Permissions::from_mode(0o755))
            .unwrap();
        let sbatch = format!(r#"echo "$@" >../call; [ "$2" = array.sbatch ] && echo "{reply}""#);
        let line = format!("slurm sparse.ron --shards 2 --starts 4 --out run --submit {options}");
        exiting(1, with_sbatch(&workspace, &sbatch, &line));
        assert!(workspace.read("call").starts_with(merge), "{options}");
        assert_eq!(workspace.read("cancelled").trim(), cancel);
    }
}

#[test]
fn more_shards_than_slurm_allows_by_default_are_noted() {
    for (shards, is_noted) in [(1000, false), (1001, true)] {
        let line = format!("slurm sparse.ron --shards {shards} --starts 2000 --out run");
        let said = Workspace::new().run(&line).stderr;
        assert_eq!(String::from_utf8_lossy(&said).contains("MaxArraySize"), is_noted);
    }
}

#[test]
fn a_sweep_of_another_release_is_neither_merged_nor_resumed() {
    let workspace = Workspace::new();
    let line = |n| {
        format!(
            "sweep closed.ron --of Spacing --from 0.3 --to 0.5 --points 8 --shard {n}/2 --out s{n}"
        )
    };
    for number in [1, 2] {
        workspace.run(&line(number));
    }
    let mut saved = workspace.json("s2/sweep.json");
    assert_eq!(saved["program_version"], env!("CARGO_PKG_VERSION"));
    saved["program_version"] = "0.0.1".into();
    workspace.write("s2/sweep.json", &saved.to_string());
    workspace.refuses("merge s1 s2", &["run by beamsmith 0.0.1"]);
    workspace.write("s2/sweep-progress.jsonl", &format!("{saved}\n"));
    workspace.refuses(&format!("{} --resume", line(2)), &["`program version`", "not 0.0.1"]);

    saved.as_object_mut().unwrap().remove("program_version");
    workspace.write("s2/sweep.json", &saved.to_string());
    workspace.refuses("merge s1 s2", &["shard 2/2 (s2) is unfinished"]);
    fs::remove_file(workspace.path("s2/sweep-progress.jsonl")).unwrap();
    says(&workspace.run("merge s1 s2"), &["did not record its version"]);
    workspace.write("s2/sweep-progress.jsonl", &format!("{saved}\n"));
    says(&workspace.run(&format!("{} --resume", line(2))), &["did not record its version"]);
}

#[test]
fn a_refusal_by_sbatch_is_passed_on() {
    let workspace = Workspace::new();
    let line = "slurm sparse.ron --shards 2 --starts 4 --out run --submit";
    let output = with_sbatch(&workspace, "echo invalid partition >&2; exit 1", line);
    says(&exiting(1, output), &["invalid partition", "sbatch refused", "submit.sh"]);
}

#[test]
fn jobs_that_could_not_work_are_not_written() {
    let workspace = Workspace::new();
    let line = "slurm sparse.ron --out run --shards 2";
    workspace.refuses(line, &["--starts"]);
    workspace.refuses(&format!("{line} --starts 4 -- --array=1-9"), &["beamsmith sets this"]);
    let broken =
        workspace.command(line).args(["--starts=4", "--account", "a\ntouch oops"]).output();
    says(&exiting(2, broken.unwrap()), &["one line"]);
    assert!(!workspace.path("run").exists());

    workspace.run(&format!("{line} --starts 4"));
    exiting(0, task(&workspace, "run", 1).output().unwrap());
    workspace.refuses(&format!("{line} --starts 4"), &["already exists"]);
    workspace.refuses(&format!("{line} --starts 5 --force"), &["`starts` is 5, not 4"]);
    workspace.refuses("slurm sparse.ron --out run --shards 3 --starts 4 --force", &["divided"]);
    workspace.run(&format!("{line} --starts 4 --force --time 10"));
}

#[test]
#[ignore = "needs root on Debian, and installs and starts Slurm"]
fn real_slurm_requeues_a_killed_task_and_merges_one_machines_result() {
    let mut command = Command::new("scripts/with-slurm.sh");
    command.current_dir(env!("CARGO_MANIFEST_DIR")).args(["scripts/check-slurm.sh", PROGRAM]);
    assert!(command.status().unwrap().success());
}
