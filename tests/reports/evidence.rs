//! Exit status 0 is a proof: missing attempts, unread inputs, and what nothing excuses.

use std::time::Duration;

use super::*;
use lab::fault::NO_RPORT;
use lab::{Cipher, Wire};

/// One call by each of the phones, ten minutes apart.
fn calls(phones: &[u32]) -> Vec<u8> {
    let call = |(&phone, seed)| {
        let setup = Setup { phone, seed, ..Setup::default() };
        case("19.4.1").script(&setup).capture(&Wire::default())
    };
    let mut captures = phones.iter().zip(1..).map(call);
    let mut all = captures.next().unwrap();
    for (later, nth) in captures.zip(1..) {
        all.merge(later, Duration::from_secs(600 * nth));
    }
    all.pcap()
}

/// ESP alone, without the registration that gives its keys.
fn encrypted() -> Vec<u8> {
    let setup = Setup { cipher: Cipher::AesCbc, ..Setup::default() };
    let mut capture = case("11.6").script(&setup).capture(&Wire::default());
    const ESP: u8 = 50;
    capture.frames.retain(|frame| frame.bytes[23] == ESP);
    capture.pcap()
}

fn cut(length: usize) -> Vec<u8> {
    let mut capture = script("19.4.1", 1, &[]).capture(&Wire::default());
    capture.snap(length);
    capture.pcap()
}

/// A capture that ends before the phone's ACK.
fn unfinished(faults: &[Fault]) -> Vec<u8> {
    let mut capture = script("19.4.1", 2, faults).capture(&Wire::default());
    capture.frames.truncate(4);
    capture.pcap()
}

/// Read to its last byte, and empty.
fn without_frames() -> Vec<u8> {
    calls(&[1])[..24].to_vec()
}

#[test]
fn missing_attempt_is_named_in_every_format() {
    let bench = Bench::new();
    bench.write("ecall.pcap", script("11.6", 3, &[]).pcap());
    bench.run("check ecall.pcap pass.pcap -o known.json");
    bench.write("moved/ecall.pcap", without_frames());
    let command = "check moved pass.pcap --baseline known.json";
    assert_eq!(bench.run(command).status, 3);
    let [text, json, junit, html, markdown] = bench.all_formats(command);
    assert_has(&text, &["1 attempt of the baseline missing", "moved/ecall.pcap: the baseline's"]);
    assert_fits(&text);
    assert_has(&junit, &["type=\"missing\"", "name=\"34.229-5/11.6 moved/ecall.pcap "]);
    assert_eq!(parse_xml(&junit).0.iter().filter(|it| *it == "error").count(), 1);
    for page in [html, markdown] {
        assert_has(&page, &["Missing evidence", "moved/ecall.pcap", "attempt at 34.229-5/11.6"]);
    }
    let json: Value = serde_json::from_str(&json).unwrap();
    assert_eq!(json["summary"]["missing"], 1);
    assert_eq!(json["missing_attempts"][0]["capture"], "moved/ecall.pcap");
    let imei = json["missing_attempts"][0]["phone"]["imei"].as_str().unwrap();
    for report in bench.all_formats(&format!("{command} --redact")) {
        assert!(!report.contains(imei));
    }
}

#[test]
fn attempts_are_counted_for_each_phone_and_case() {
    let bench = Bench::new();
    bench.write("a.pcap", calls(&[1, 1, 2]));
    bench.run("check a.pcap -o known.json");
    bench.run("check a.pcap --redact -o redacted.json");
    let missing = |capture: Vec<u8>, baseline: &str| {
        bench.write("a.pcap", capture);
        let run = bench.run(&format!("check a.pcap --baseline {baseline}.json --format json"));
        let missing = run.json()["summary"]["missing"].as_u64().unwrap();
        assert_eq!(run.status, if missing > 0 { 3 } else { 0 });
        missing
    };
    assert_eq!(missing(calls(&[2, 1, 1]), "known"), 0, "recorded in another order");
    assert_eq!(missing(calls(&[1, 1, 2, 3]), "known"), 0, "one more");
    assert_eq!(missing(calls(&[1, 2]), "known"), 1, "one of two alike");
    assert_eq!(missing(calls(&[1, 1, 1]), "known"), 1, "another phone's");
    assert_eq!(missing(script("11.6", 1, &[]).pcap(), "known"), 3, "another case");
    assert_eq!(missing(calls(&[2, 1, 1]), "redacted"), 0);
    assert_eq!(missing(calls(&[1, 2]), "redacted"), 1);
}

#[test]
fn capture_that_was_not_given_is_named_and_does_not_count() {
    let bench = Bench::new();
    bench.run("check fail.pcap pass.pcap -o known.json");
    let run = bench.run("check pass.pcap --baseline known.json");
    assert_eq!(run.status, 0);
    assert_has(&run.out, &["went unjudged: fail.pcap"]);
}

#[test]
fn baseline_without_an_attempt_requires_none() {
    let bench = Bench::new();
    bench.write("a.pcap", without_frames());
    assert_eq!(bench.run("check a.pcap --case 11.6 -o known.json").status, 3);
    assert_eq!(bench.run("check a.pcap pass.pcap --baseline known.json").status, 0);
    assert_eq!(bench.run("check a.pcap --case 11.6 --baseline known.json").status, 3);
}

#[test]
fn unread_input_is_no_pass_beside_one_that_passes() {
    let bench = Bench::new();
    let mut unknown_link = calls(&[1]);
    unknown_link[20] = 160;
    for capture in [cut(30), unknown_link, encrypted()] {
        bench.write("dark.pcap", capture);
        assert_eq!(bench.run("check dark.pcap pass.pcap -o known.json").status, 3);
        assert_eq!(bench.run("check dark.pcap pass.pcap --baseline known.json").status, 3);
        assert_eq!(bench.run("check dark.pcap fail.pcap").status, 1);
    }
    let [text, json, junit, html, markdown] = bench.all_formats("check dark.pcap pass.pcap");
    assert_has(&text, &["1 passed; 1 input unread", "dark.pcap: no attempt, and unread: ESP"]);
    assert_fits(&text);
    assert_has(&json, &["\"may_hide_attempts\": true", "\"unread\": 1"]);
    assert_has(&junit, &["errors=\"1\"", "type=\"unread\""]);
    for page in [html, markdown] {
        assert_has(&page, &["Missing evidence", "no attempt, and unread"]);
    }
    bench.write("dark.pcap", without_frames());
    assert_eq!(bench.run("check dark.pcap pass.pcap").status, 0, "all of it was read");
}

#[test]
fn unread_input_is_no_pass_for_accept() {
    let bench = Bench::new();
    bench.write("dark.pcap", encrypted());
    bench.write("lab.toml", "[thresholds]\nmin_calls = 1\n");
    assert_eq!(bench.run("accept pass.pcap --config lab.toml").status, 0);
    let command = "accept dark.pcap pass.pcap --config lab.toml";
    assert_eq!(bench.run(command).status, 3);
    let [text, json, junit, html, markdown] = bench.all_formats(command);
    assert_has(&json, &["\"may_hide_attempts\": true"]);
    assert_has(&junit, &["type=\"unread\""]);
    for report in [text, html, markdown] {
        assert_has(&report, &["1 input unread", "no attempt, and unread"]);
    }
}

#[test]
fn library_gives_the_same_status() {
    let bench = Bench::new();
    let checker = imstrace::Checker::new(&imstrace::Options::default()).unwrap();
    let check = || checker.check(&["a.pcap", "pass.pcap"].map(|name| bench.path(name)));
    bench.write("a.pcap", calls(&[1]));
    let baseline = check();
    bench.write("a.pcap", encrypted());
    assert_eq!((check().summary().unread, check().exit_status()), (1, 3));
    bench.write("a.pcap", without_frames());
    let mut report = check();
    assert_eq!(report.exit_status(), 0);
    report.apply_baseline(&baseline);
    assert_eq!((report.missing_attempts.len(), report.exit_status()), (1, 3));
}

#[test]
fn inconclusive_finding_is_never_excused() {
    let bench = Bench::new();
    bench.write("a.pcap", unfinished(&[]));
    assert_eq!(bench.run("check a.pcap -o known.json").status, 3);
    assert_eq!(bench.run("check a.pcap --baseline known.json").status, 3);
    bench.write("lab.toml", "[[waiver]]\ncheck = 'sequence.missing'\nreason = 'Late'\n");
    let run = bench.run("check a.pcap --config lab.toml");
    assert_eq!(run.status, 3);
    assert_has(&run.out, &["Refused waiver", "only inconclusive"]);
    assert!(!run.out.contains("Unused") && !run.out.contains("Late"));

    bench.write("a.pcap", unfinished(&[NO_RPORT]));
    assert_eq!(bench.run("check a.pcap -o known.json").status, 1);
    assert_eq!(bench.run("check a.pcap --baseline known.json").status, 3, "beside a known fault");
}

#[test]
fn failure_that_became_a_doubt_is_not_mended() {
    let bench = Bench::new();
    bench.run("check fail.pcap -o known.json");
    bench.write("fail.pcap", unfinished(&[]));
    let run = bench.run("check fail.pcap --baseline known.json");
    assert_eq!(run.status, 3);
    assert_has(&run.out, &["neither confirm nor rule out"]);
}

#[test]
fn stored_report_is_held_to_the_same_rules() {
    let bench = Bench::new();
    bench.write("dark.pcap", encrypted());
    bench.write("a.pcap", unfinished(&[]));
    let unmarked = bench.run("check dark.pcap pass.pcap --format json").out;
    bench.write("old.json", unmarked.replace("may_hide_attempts", "unknown"));
    assert_eq!(bench.run("merge old.json").status, 3);
    let waived = bench.run("check a.pcap --format json").out;
    bench.write("old.json", waived.replace("\"check\":", "\"waived\": \"Late\", \"check\":"));
    let run = bench.run("merge old.json");
    assert_eq!((run.status, run.out.contains("Late")), (3, false));
}

#[test]
fn merge_agrees_with_one_run_on_what_is_lacking() {
    let bench = Bench::new();
    let names = ["dark", "fail", "gone", "open", "pass"];
    let inputs = names.map(|name| format!("{name}.pcap")).join(" ");
    bench.write("dark.pcap", encrypted());
    bench.write("gone.pcap", calls(&[1, 2]));
    bench.write("open.pcap", unfinished(&[]));
    bench.run(&format!("check {inputs} -o known.json"));
    bench.write("gone.pcap", calls(&[1]));
    let waivers = [
        "check = 'sequence.missing'",
        "check = 'invite.via.rport'\nue = '10.9.9.9'",
        "check = 'invite.via.rport'\nstep = 1",
        "check = 'invite.via.rport'\nuntil = 2001-01-01",
    ];
    bench.write("lab.toml", waivers.map(|it| format!("[[waiver]]\n{it}\nreason = 'x'\n")).concat());
    let whole =
        bench.all_formats(&format!("check {inputs} --config lab.toml --baseline known.json"));
    assert_has(&whole[0], &["Expired", "Refused", "Unused", "baseline missing", "input unread"]);
    fs::create_dir(bench.path("shards")).unwrap();
    for (of_shards, of_merge) in [("", " --baseline known.json"), (" --baseline known.json", "")] {
        for name in names {
            let options = format!("--config lab.toml --with-messages{of_shards}");
            bench.run(&format!("check {name}.pcap {options} -o shards/{name}.json"));
        }
        assert!(bench.all_formats(&format!("merge shards{of_merge}")) == whole, "{of_merge}");
    }
    let twice = bench.run("merge shards/gone.json shards/gone.json --format json");
    assert_eq!((twice.status, &twice.json()["summary"]["missing"]), (3, &1.into()));
}

#[test]
fn unread_input_is_not_hidden_by_another_shard_with_the_same_name() {
    let bench = Bench::new();
    bench.run("check pass.pcap -o 1.json");
    bench.write("pass.pcap", encrypted());
    bench.run("check pass.pcap -o 2.json");
    assert_eq!(bench.run("merge 1.json 2.json").status, 3);
}

#[test]
fn merge_does_not_turn_a_report_of_accept_into_a_pass() {
    let bench = Bench::new();
    assert_eq!(bench.run("accept pass.pcap -o drive.json").status, 3, "too few calls");
    assert_eq!(bench.run("merge drive.json").status, 3);
    bench.run("check pass.pcap -o lab.json");
    bench.write("lax.toml", "[thresholds]\nmin_calls = 1");
    bench.run("accept fail.pcap --config lax.toml -o lax.json");
    bench.write("damaged.json", bench.read("drive.json").replace("\"outcome\"", "\"fate\""));
    for (other, cause) in
        [("lab", "is of `check`"), ("lax", "other thresholds"), ("damaged", "cannot be read")]
    {
        let run = bench.run(&format!("merge drive.json {other}.json"));
        assert_eq!(run.status, 2);
        assert_has(&run.errors, &[cause]);
    }
    for command in ["check pass.pcap -o calls.csv", "merge lab.json --format geojson"] {
        assert_has(&bench.run(command).errors, &["the calls of `accept`"]);
    }
}
