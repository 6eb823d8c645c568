//! What text, JUnit and Markdown say.

use super::*;

/// Adds an inconclusive capture, and enough passes to make the run one of many attempts.
fn archive() -> Bench {
    let (bench, mut cut) = (Bench::new(), script("19.4.1", 3, &[]));
    cut.end_after("sos 200 INVITE");
    bench.write("cut.pcap", cut.pcap());
    for (phone, number) in (4..).zip(lab::FOUNDING) {
        bench.write(&format!("a{phone}.pcap"), script(number, phone, &[]).pcap());
    }
    bench
}

#[test]
fn text_gives_verdict_then_finding_then_steps_and_ends_with_where_to_look() {
    let text = Bench::new().run("check fail.pcap").out;
    assert!(text.starts_with("FAIL  34.229-1/19.4.1"), "{text}");
    let parts = [
        "invite.via.rport",
        "frame 1, Via",
        "line      Via: SIP/2.0/UDP",
        "expected",
        "actual",
        "clause    TS 34.229-1",
        "Step",
        "purpose",
    ];
    assert!(parts.map(|part| text.find(part).expect(part)).is_sorted(), "{text}");
    assert!(text.ends_with("- fail.pcap: invite.via.rport at step 1, frame 1, Via\n"), "{text}");
}

#[test]
fn text_of_many_attempts_puts_the_gravest_first_and_fits() {
    let bench = archive();
    let text = bench.run("check .").out;
    assert!(text.starts_with("FAIL  8 attempts: 1 failed, 1 inconclusive, 6 passed\n"), "{text}");
    let parts = ["\nFAIL  34.229", "\nINCONCLUSIVE  34.229", "\npass  34.229"];
    assert!(parts.map(|part| text.find(part).expect(part)).is_sorted(), "{text}");
    assert_eq!(text.matches("\npass  ").count(), 6);
    let verbose = bench.run("check . --verbose").out;
    assert_eq!(verbose.matches("\n  Step ").count(), 8);
    assert_fits(&text);
    assert_fits(&verbose);
}

#[test]
fn junit_has_a_failure_for_fail_and_an_error_for_inconclusive() {
    let xml = archive().run("check . --format junit").out;
    let (elements, _) = parse_xml(&xml);
    let number = |name: &str| elements.iter().filter(|element| *element == name).count();
    assert_eq!(["testcase", "failure", "error", "skipped"].map(number), [8, 1, 1, 0]);
    assert_has(
        &xml,
        &[r#"tests="8" failures="1" errors="1""#, "message=\"invite.via.rport (step 1"],
    );
}

#[test]
fn markdown_lists_the_gravest_first_with_its_finding() {
    let text = archive().run("check . --format markdown").out;
    assert!(text.starts_with("# imstrace: ❌ fail\n"), "{text}");
    let first = text.lines().skip_while(|line| !line.starts_with("| Verdict")).nth(2).unwrap();
    assert_has(first, &["❌ fail", "fail.pcap", "invite.via.rport"]);
    assert_has(&text, &["line      Via: SIP/2.0/UDP"]);
}

#[test]
fn case_of_the_campaign_that_nobody_attempted_shows_everywhere() {
    let bench = Bench::new();
    bench.write("lab.toml", "campaign = ['19.4.1', '11.6']");
    assert_eq!(bench.run("check pass.pcap --config lab.toml").status, 3);
    for report in bench.all_formats("check pass.pcap --config lab.toml") {
        assert_has(&report, &["34.229-5/11.6", "attempted"]);
    }
}

#[test]
fn reports_do_not_depend_on_the_thread_count() {
    let bench = archive();
    let inputs = "check a4.pcap a5.pcap a6.pcap a7.pcap cut.pcap fail.pcap --redact";
    let [one, four] = [1, 4].map(|jobs| bench.all_formats(&format!("{inputs} -j {jobs}")));
    assert!(one == four);
}

#[test]
fn text_of_a_flood_gives_later_attempts_one_line_each() {
    let bench = Bench::new();
    let mut flood = lab::Capture::default();
    for phone in 1..=1010 {
        let mut call = script("19.4.1", phone, &[lab::fault::NO_RPORT]);
        call.end_after("sos INVITE");
        flood.frames.extend(call.capture(&lab::Wire::default()).frames);
    }
    bench.write("flood.pcap", flood.pcap());
    let text = bench.run("check flood.pcap").out;
    assert_eq!(text.matches("  fail  invite.via.rport\n").count(), 1000);
    // The last five are those that end every report.
    assert_eq!(text.matches("- flood.pcap: invite.via.rport").count(), 10 + 5);
}
