//! Results that cannot be written, and results that replace others.

use std::path::Path;

use super::{PROGRAM, Workspace, exiting, says};

#[test]
fn a_disk_that_fills_leaves_the_earlier_result_whole() {
    let workspace = Workspace::new();
    workspace.run("solve closed.ron --out run");
    let earlier = workspace.contents("run");
    // In blocks of 512 or 1024 bytes: room for the journal and the elements, but not the report.
    let script = r#"ulimit -f 16; exec "$0" solve sparse.ron --starts 4 --out run --force"#;
    let output = exiting(1, workspace.tool("sh").args(["-c", script, PROGRAM]).output().unwrap());
    says(&output, &["cannot write run/"]);
    assert!(String::from_utf8_lossy(&output.stdout).contains("SidelobeDb"));
    let mut left = workspace.contents("run");
    assert!(left.remove(Path::new("starts.jsonl")).is_some());
    assert!(left == earlier);
    let resumed = workspace.run("solve sparse.ron --starts 4 --out run --resume");
    says(&resumed, &["on record: 4"]);
    assert_eq!(workspace.json("run/result.json")["name"], "sparse");
}

#[test]
#[cfg(target_os = "linux")]
fn no_file_is_replaced_if_the_last_cannot_be_written() {
    let workspace = Workspace::new();
    workspace.run("solve closed.ron --out run");
    let elements = workspace.read("run/elements.csv");
    std::fs::remove_file(workspace.path("run/result.json")).unwrap();
    std::os::unix::fs::symlink("/dev/full", workspace.path("run/result.json")).unwrap();
    let output =
        workspace.command("solve sparse.ron --starts 2 --out run --force").output().unwrap();
    says(&exiting(1, output), &["result.json", "No space left"]);
    assert_eq!(workspace.read("run/elements.csv"), elements);
}

#[test]
fn a_closed_pipe_is_a_quiet_exit_with_the_result_saved() {
    let workspace = Workspace::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = workspace.command("solve sparse.ron --starts 2 --out run").stdout(writer).output();
    assert_eq!(exiting(0, output.unwrap()).stderr, b"");
    assert_eq!(workspace.json("run/result.json")["search"]["starts"], 2);
}

#[test]
fn a_new_result_takes_the_old_plots_away_and_leaves_other_files() {
    let workspace = Workspace::new();
    workspace.run("solve sparse.ron --starts 6 --out run");
    workspace.run("solve closed.ron --out fresh");
    let names = |folder| workspace.contents(folder).into_keys().collect::<Vec<_>>();
    assert!(names("run").iter().any(|name| !names("fresh").contains(name)));
    workspace.write("run/mine.svg", "<svg/>");
    workspace.write("fresh/mine.svg", "<svg/>");
    workspace.run("solve closed.ron --out run --force");
    assert_eq!(names("run"), names("fresh"));
}
