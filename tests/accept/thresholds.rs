//! The figures, the thresholds and the exit status.

use std::fs;

use serde_json::Value;

use super::run::{SAMPLE, connect, items, output, registered, report, words};
use crate::lab::drive_test::logged_by_nemo;
use crate::lab::judged::imstrace;

fn sample(thresholds: &str) -> Value {
    report(&[fs::read(SAMPLE).unwrap()], &format!("[thresholds]\n{thresholds}"))
}

/// The exit status, and each threshold that does not pass.
fn judgement(report: &Value) -> String {
    let open = items(&report["thresholds"])
        .filter(|it| it["verdict"] == "fail" || it["verdict"] == "inconclusive");
    let open = open.map(|it| format!(", {}", words(it, &["measure", "verdict"])));
    report["exit_status"].to_string() + &open.collect::<String>()
}

#[test]
fn figures_of_the_sample_are_those_of_its_script() {
    let report = sample("");
    let figures = &report["figures"];
    let outcomes = ["answered", "busy", "cancelled", "rejected", "dropped", "unknown"];
    assert_eq!(words(&figures["outcomes"], &outcomes), "27 2 1 1 1 0");
    let shares = ["registration_success", "setup_success", "drop_rate", "emergency_location"];
    assert_eq!(
        shares.map(|name| words(&figures[name], &["count", "of"])),
        ["2 2", "31 32", "1 28", "3 3"]
    );
    let time = |call: &Value| call["ringing_seconds"].as_f64().or(call["answer_seconds"].as_f64());
    let mut times: Vec<_> = items(&report["calls"]).filter_map(time).collect();
    times.sort_by(f64::total_cmp);
    assert_eq!(
        words(&figures["setup_time"], &["samples", "median", "p95"]),
        format!("29 {} {}", times[14], times[27])
    );
    let cells: Vec<_> =
        items(&report["by_cell"]).map(|cell| words(cell, &["name", "calls"])).collect();
    assert_eq!(cells, ["00101000101A2D03 10", "00101000101A2B01 11", "00101000101A2C02 11"]);
    assert_eq!(words(&report["by_phone"][0], &["name", "calls"]), "00101000-000001-0 32");
    assert_eq!(words(&report["by_access"][0], &["name", "calls"]), "3GPP-E-UTRAN-FDD 32");
}

#[test]
fn exit_status_follows_the_thresholds() {
    for (thresholds, due) in [
        ("", "1, drop_rate fail"),
        ("drop_rate = 3.6", "0"),
        ("drop_rate = false\nemergency_location = 100\nmin_calls = 32", "0"),
        ("drop_rate = 5\nsetup_success = 97", "1, setup_success fail"),
        (
            "drop_rate = 5\nsetup_time_median = 1\nsetup_time_p95 = 3",
            "1, setup_time_median fail, setup_time_p95 fail",
        ),
        ("drop_rate = 5\nregistration_delay_p95 = 0.1", "1, registration_delay_p95 fail"),
        (
            "min_calls = 33",
            "3, setup_success inconclusive, setup_time_p95 inconclusive, drop_rate inconclusive",
        ),
        ("drop_rate = 5\nmin_calls = 10\neach = ['cell']", "1, setup_success fail, drop_rate fail"),
        ("drop_rate = 5\nmin_calls = 11\neach = ['cell', 'phone']", "0"),
    ] {
        assert_eq!(judgement(&sample(thresholds)), due, "{thresholds}");
    }
}

#[test]
fn what_the_log_hides_is_counted_apart_and_cannot_pass() {
    let (mut sim, binding) = registered();
    sim.script.messages.clear();
    let mut call = connect(&mut sim, &binding);
    sim.ue_releases(&mut call);
    let mut cut_off = |label| {
        connect(&mut sim, &binding);
        sim.script.end_after(label);
        logged_by_nemo(&sim)
    };
    let (one_hidden, log) = (cut_off("call 180 INVITE#2"), cut_off("call 180 INVITE#3"));
    assert_eq!(judgement(&report(&[one_hidden], "[thresholds]\nmin_calls = 1")), "0");
    let run = |more: &str| report(&[&log], &format!("[thresholds]\nmin_calls = 1\n{more}"));
    let report = run("");
    assert_eq!(words(&report["figures"]["setup_success"], &["count", "of", "unknown"]), "1 1 2");
    assert_eq!(judgement(&report), "3, setup_success inconclusive, setup_time_p95 inconclusive");
    assert_eq!(report["thresholds"][0]["verdict"], "not-observed");
    // The log goes on after the second call, which may have failed.
    assert_eq!(judgement(&run("max_unknown = 70")), "3, setup_success inconclusive");
    assert_eq!(judgement(&run("max_unknown = 70\nsetup_success = 50")), "0");
    assert_eq!(
        judgement(&run("max_unknown = 70\nsetup_success = 50\nemergency_location = 1")),
        "3, emergency_location inconclusive"
    );
}

#[test]
fn broken_rule_fails_the_run_unless_it_is_waived() {
    let (mut sim, binding) = registered();
    let mut call = connect(&mut sim, &binding);
    sim.ue_releases(&mut call);
    sim.script.at("call BYE").remove("Route");
    sim.script.at("call 200 INVITE").remove("Content-Type");
    let run =
        |more: &str| report(&[sim.script.pcap()], &format!("[thresholds]\nmin_calls = 1\n{more}"));
    let waiver = |check: &str| format!("[[waiver]]\ncheck = '{check}'\nreason = 'known'\n");
    assert_eq!(judgement(&run("")), "1, phone_faults fail, network_faults fail");
    assert_eq!(judgement(&run("network_faults = 1")), "1, phone_faults fail");
    let waivers =
        ["accept.call.caller.route", "accept.call.cseq", "sequence.order"].map(waiver).concat();
    let waived = run(&format!("network_faults = false\n{waivers}"));
    assert_eq!(judgement(&waived), "0");
    assert_eq!(waived["results"][1]["findings"][0]["waived"], "known");
    assert_eq!(
        items(&waived["unused_waivers"]).map(|it| &it["check"]).collect::<Vec<_>>(),
        ["accept.call.cseq"]
    );
}

#[test]
fn check_does_not_call_a_waiver_of_accept_unused() {
    let config = tempfile::NamedTempFile::new().unwrap();
    fs::write(&config, "[[waiver]]\ncheck = 'accept.call.cseq'\nreason = 'known'").unwrap();
    let options = ["check", SAMPLE, "--format", "json", "--config"];
    let output = imstrace().args(options).arg(config.path()).output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(report["results"].is_array() && report["unused_waivers"] == serde_json::json!([]));
}

#[test]
fn wrong_threshold_is_refused_with_its_line_and_a_remedy() {
    for (line, remedy) in [
        ("drop_rat = 1", "did you mean `drop_rate`?"),
        ("drop_rate = 101", "percentage"),
        ("setup_success = '95 %'", "percentage"),
        ("setup_time_p95 = nan", "seconds"),
        ("min_calls = -1", "whole number"),
        ("each = ['city']", "\"cell\""),
    ] {
        let output = output(&[""], &format!("[thresholds]\n{line}"), &[]);
        let error = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && error.contains("toml:2:") && error.contains(remedy),
            "{error}"
        );
    }
}

#[test]
fn unreadable_input_outranks_the_verdict_and_nothing_is_no_pass() {
    let capture = registered().0.script.pcap();
    let damaged = report(&[fs::read(SAMPLE).unwrap(), capture[..capture.len() - 9].to_vec()], "");
    assert_eq!((&damaged["exit_status"], &damaged["figures"]["calls"]), (&2.into(), &32.into()));
    let empty = report(&[&capture[..24]], "[thresholds]\nmin_calls = 0");
    assert_eq!(words(&empty, &["exit_status", "results", "calls"]), "3 [] []");
}
