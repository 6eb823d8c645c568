//! A report of `accept` can be merged, and serves as a baseline.

use std::fs;
use std::path::Path;

use serde_json::Value;

use super::run::{SAMPLE, connect, live, registered};
use crate::lab::drive_test::logged_by_nemo;
use crate::lab::judged::imstrace;

fn run(folder: &Path, command: &str) -> (i32, String) {
    let output = imstrace().current_dir(folder).args(command.split(' ')).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
}

#[test]
fn merged_shards_give_the_report_of_one_run() {
    let folder = tempfile::tempdir().unwrap();
    let (mut caller, mut callee) = (live(2), live(3));
    let bindings = [caller.register().binding, callee.register().binding];
    let mut call = connect(&mut caller, &bindings[0]);
    caller.ue_releases(&mut call);
    let mut leg = callee.incoming(&bindings[1], "tel:+999100000002");
    callee.pick_up(&mut leg);
    callee.script.substitute_from("in INVITE", &leg.call_id, &call.call_id);
    fs::copy(SAMPLE, folder.path().join("a.nmf")).unwrap();
    fs::write(folder.path().join("b.nmf"), logged_by_nemo(&caller)).unwrap();
    fs::write(folder.path().join("c.nmf"), logged_by_nemo(&callee)).unwrap();
    let run = |command: &str| run(folder.path(), command);
    for name in ["a", "b", "c"] {
        run(&format!("accept {name}.nmf --with-messages -o {name}.json"));
    }
    for format in ["json", "text", "html", "csv", "junit"] {
        let whole = run(&format!("accept a.nmf b.nmf c.nmf --format {format}"));
        assert!(run(&format!("merge a.json b.json c.json --format {format}")) == whole, "{format}");
    }
    let (status, twice) = run("merge a.json b.json c.json a.json --format json");
    let twice: Value = serde_json::from_str(&twice).unwrap();
    assert_eq!((status, &twice["figures"]["calls"]), (1, &(32 + 1).into()));
}

#[test]
fn baseline_excuses_a_broken_rule_and_requires_its_calls() {
    let folder = tempfile::tempdir().unwrap();
    let record = |calls: usize, is_faulty: bool| {
        let (mut sim, binding) = registered();
        for _ in 0..calls {
            let mut call = connect(&mut sim, &binding);
            sim.ue_releases(&mut call);
        }
        if is_faulty {
            sim.script.at("call INVITE").remove("Max-Forwards");
            sim.script.at("call BYE").remove("Max-Forwards");
            sim.script.at("call 180 INVITE").remove("From");
        }
        fs::write(folder.path().join("drive.nmf"), logged_by_nemo(&sim)).unwrap();
    };
    fs::write(folder.path().join("t.toml"), "[thresholds]\nmin_calls = 1").unwrap();
    let status =
        |more: &str| run(folder.path(), &format!("accept drive.nmf --config t.toml {more}")).0;
    record(2, true);
    assert_eq!([status("-o known.json"), status("--baseline known.json")], [1, 0]);
    record(2, false);
    assert_eq!(status("--baseline known.json"), 0);
    record(1, false);
    assert_eq!([status("-q"), status("--baseline known.json")], [0, 3]);
}
