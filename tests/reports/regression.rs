//! Waivers, the baseline and `merge`.

use super::*;
use lab::fault::{NO_ACCESS_INFO, NO_RPORT};

const WAIVER: &str =
    "[[waiver]]\ncheck = 'invite.via.rport'\ncase = '19.4.1'\nreason = 'Ticket 42'\n";

#[test]
fn waived_failure_stays_visible_and_does_not_fail_the_run() {
    let bench = Bench::new();
    bench.write("lab.toml", WAIVER);
    assert_eq!(bench.run("check fail.pcap --config lab.toml").status, 0);
    for report in bench.all_formats("check fail.pcap --config lab.toml") {
        assert_has(
            &report,
            &["invite.via.rport", "Ticket 42", "excused"].map(|it| {
                if report.starts_with("<?xml") && it == "excused" { "<skipped" } else { it }
            }),
        );
    }
    bench.write("worse.pcap", script("19.4.1", 2, &[NO_RPORT, NO_ACCESS_INFO]).pcap());
    assert_eq!(bench.run("check worse.pcap --config lab.toml").status, 1);
}

#[test]
fn waiver_for_another_case_covers_nothing_and_is_reported() {
    let bench = Bench::new();
    bench.write("lab.toml", WAIVER.replace("19.4.1", "10.9"));
    let run = bench.run("check fail.pcap --config lab.toml");
    assert_eq!(run.status, 1);
    assert_has(&run.out, &["Unused waiver", "invite.via.rport in 10.9"]);
    bench.write("lab.toml", WAIVER.replace("Ticket 42", " "));
    assert_has(&bench.run("check fail.pcap --config lab.toml").errors, &["the reason is empty"]);
}

#[test]
fn baseline_fails_only_on_what_is_new() {
    let bench = Bench::new();
    let status_with = |name: &str, phone, faults: &[Fault]| {
        bench.write(name, script("19.4.1", phone, faults).pcap());
        bench.run(&format!("check {name} --baseline known.json")).status
    };
    bench.run("check fail.pcap pass.pcap -o known.json");
    assert_eq!(status_with("fail.pcap", 2, &[NO_RPORT]), 0);
    assert_eq!(status_with("moved/fail.pcap", 2, &[NO_RPORT]), 0);
    assert_eq!(bench.run("check fail.pcap moved --baseline known.json").status, 1, "a second file");
    assert_eq!(status_with("fail.pcap", 2, &[NO_RPORT, NO_ACCESS_INFO]), 1, "another check");
    assert_eq!(status_with("fail.pcap", 3, &[NO_RPORT]), 1, "another phone");
    assert_eq!(status_with("pass.pcap", 2, &[NO_RPORT]), 1, "another capture");
    assert_eq!(status_with("fail.pcap", 2, &[]), 0);
    assert_has(
        &bench.run("check fail.pcap --baseline known.json").out,
        &["1 finding that this run does not"],
    );
}

#[test]
fn redacted_baseline_serves_too() {
    let bench = Bench::new();
    bench.run("check fail.pcap --redact -o known.json");
    assert_eq!(bench.run("check fail.pcap --baseline known.json").status, 0);
}

#[test]
fn merged_shards_are_one_run() {
    let bench = Bench::new();
    bench.write("ecall.pcap", script("11.6", 3, &[]).pcap());
    let unused = WAIVER.replace("via.rport", "accept");
    bench.write("lab.toml", format!("campaign = ['19.4.1', '11.6']\n{WAIVER}{unused}"));
    fs::create_dir(bench.path("shards")).unwrap();
    for name in ["ecall", "fail", "pass"] {
        bench.run(&format!(
            "check {name}.pcap --config lab.toml --with-messages -o shards/{name}.json"
        ));
    }
    let whole = bench.all_formats("check ecall.pcap fail.pcap pass.pcap --config lab.toml");
    for (merged, whole) in bench.all_formats("merge shards").iter().zip(&whole) {
        let difference = merged.lines().zip(whole.lines()).find(|(a, b)| a != b);
        assert!(merged == whole, "{:.600}", format!("{difference:?}"));
    }
    assert_eq!(bench.run("merge shards").status, 0);
}

#[test]
fn case_that_one_shard_lacks_and_another_has_is_not_missing() {
    let bench = Bench::new();
    bench.write("ecall.pcap", script("11.6", 3, &[]).pcap());
    for name in ["pass", "ecall"] {
        let run = bench.run(&format!("check {name}.pcap --case 19.4.1 --case 11.6 -o {name}.json"));
        assert_eq!(run.status, 3);
    }
    let run = bench.run("merge pass.json ecall.json pass.json");
    assert_eq!(run.status, 0, "{}", run.out);
    assert_has(&run.out, &["2 attempts: 2 passed", "Left out as repeats: 1 result"]);
}

#[test]
fn broken_shard_is_an_error_and_the_others_are_still_reported() {
    let bench = Bench::new();
    let good = bench.run("check pass.pcap --format json").out;
    bench.write("good.json", format!("\u{feff}{good}"));
    let utf16 = "\u{feff}".encode_utf16().chain(good.encode_utf16()).flat_map(u16::to_le_bytes);
    bench.write("powershell.json", utf16.collect::<Vec<_>>());
    assert_eq!(bench.run("merge good.json powershell.json").status, 0);
    for (content, cause) in [
        ("", "it is empty"),
        (&good[..200], "cut off"),
        ("{\"name\": 1}", "no JSON report"),
        ("{\"schema\": 2, \"results\": []}", "it has schema 2"),
    ] {
        bench.write("bad.json", content);
        let run = bench.run("merge good.json bad.json");
        assert_eq!(run.status, 2);
        assert_has(&run.errors, &["bad.json", cause]);
        assert_has(&run.out, &["1 passed"]);
        assert_has(&bench.run("check pass.pcap --baseline bad.json").errors, &["baseline", cause]);
    }
}
