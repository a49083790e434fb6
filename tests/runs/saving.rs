//! Results that cannot be written, and results that replace others.

use std::path::Path;

use super::{Desk, PROGRAM, exiting, says};

#[test]
fn a_disk_that_fills_leaves_the_earlier_result_whole() {
    let desk = Desk::new();
    desk.run("solve closed.ron --out run");
    let earlier = desk.contents("run");
    // In blocks of 512 or 1024 bytes: room for the journal and the elements, but not the report.
    let script = r#"ulimit -f 16; exec "$0" solve sparse.ron --starts 4 --out run --force"#;
    let output = exiting(1, desk.tool("sh").args(["-c", script, PROGRAM]).output().unwrap());
    says(&output, &["cannot write run/"]);
    assert!(String::from_utf8_lossy(&output.stdout).contains("SidelobeDb"));
    let mut left = desk.contents("run");
    assert!(left.remove(Path::new("starts.jsonl")).is_some());
    assert!(left == earlier);
    let resumed = desk.run("solve sparse.ron --starts 4 --out run --resume");
    says(&resumed, &["on record: 4"]);
    assert_eq!(desk.json("run/result.json")["name"], "sparse");
}

#[test]
#[cfg(target_os = "linux")]
fn no_file_is_replaced_if_the_last_cannot_be_written() {
    let desk = Desk::new();
    desk.run("solve closed.ron --out run");
    let elements = desk.read("run/elements.csv");
    std::fs::remove_file(desk.path("run/result.json")).unwrap();
    std::os::unix::fs::symlink("/dev/full", desk.path("run/result.json")).unwrap();
    let output = desk.command("solve sparse.ron --starts 2 --out run --force").output().unwrap();
    says(&exiting(1, output), &["result.json", "No space left"]);
    assert_eq!(desk.read("run/elements.csv"), elements);
}

#[test]
fn a_closed_pipe_is_a_quiet_exit_with_the_result_saved() {
    let desk = Desk::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = desk.command("solve sparse.ron --starts 2 --out run").stdout(writer).output();
    assert_eq!(exiting(0, output.unwrap()).stderr, b"");
    assert_eq!(desk.json("run/result.json")["search"]["starts"], 2);
}

#[test]
fn a_new_result_takes_the_old_plots_away_and_leaves_other_files() {
    let desk = Desk::new();
    desk.run("solve sparse.ron --starts 6 --out run");
    desk.run("solve closed.ron --out fresh");
    let names = |folder| desk.contents(folder).into_keys().collect::<Vec<_>>();
    assert!(names("run").iter().any(|name| !names("fresh").contains(name)));
    desk.write("run/mine.svg", "<svg/>");
    desk.write("fresh/mine.svg", "<svg/>");
    desk.run("solve closed.ron --out run --force");
    assert_eq!(names("run"), names("fresh"));
}
