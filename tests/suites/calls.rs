//! The suite `calls`: which case is detected, and what the network's departures do to a verdict.

use crate::lab::judged::{Judged, Misses, check, check_all};
use crate::lab::{CALL_CASES, Case, Script, Setup, case};
use crate::{folder_with, results, run};

fn named(number: &str, script: &Script) -> Judged {
    check(&script.pcap(), &["--case", &case(number).id()])
}

fn detected(script: &Script) -> Judged {
    check(&script.pcap(), &["--suite", "calls"])
}

fn assert_each_is_detected(script: impl Fn(&Case) -> Script, verdict: &str) {
    let captures: Vec<_> = CALL_CASES.iter().map(|case| script(case).pcap()).collect();
    let mut misses = Misses::default();
    for (case, judged) in CALL_CASES.iter().zip(check_all(&captures, &["--suite", "calls"])) {
        // The call in the preamble of 7.8 is an attempt of its own.
        let own = &results(&judged)[usize::from(case.number == "7.8")..];
        misses.expect(own == [format!("{} {verdict}", case.id())], case.number, &judged);
    }
    misses.assert_none();
}

#[test]
fn each_case_is_detected() {
    assert_each_is_detected(|case| case.script(&Setup::default()), "pass");
}

#[test]
fn a_fault_does_not_change_the_case_that_is_detected() {
    assert_each_is_detected(|case| case.faulty_script(&Setup::default(), &case.faults[0]), "fail");
}

#[test]
fn a_declared_capability_outweighs_what_the_phone_shows() {
    for (number, declared, due) in
        [("12.25a", "evs = true", "12.24"), ("7.5", "preconditions = true", "7.12")]
    {
        let folder = folder_with("lab.toml", &format!("[ue]\n{declared}"));
        let config = folder.path().join("lab.toml");
        let arguments = ["--suite", "calls", "--config", config.to_str().unwrap()];
        let judged = check(&run(number).pcap(), &arguments);
        assert_eq!(results(&judged), [format!("{} fail", case(due).id())], "{judged}");
    }
}

#[test]
fn a_phone_is_not_blamed_for_preconditions_that_the_network_ignores() {
    let mut script = run("12.12a");
    let offer = run("12.12").get("call INVITE").clone();
    script
        .at("call INVITE")
        .set("Supported", offer.header("Supported"))
        .body
        .clone_from(&offer.body);
    let judged = detected(&script);
    assert_eq!(results(&judged), ["34.229-1/12.12 inconclusive"], "{judged}");
}

#[test]
fn no_update_is_due_in_a_call_that_is_refused_before_it_rings() {
    let mut script = run("12.28");
    let later =
        ["UPDATE", "200 UPDATE", "180 INVITE", "PRACK#2", "200 PRACK#2", "CANCEL", "200 CANCEL"];
    later.iter().for_each(|label| _ = script.remove(&format!("call {label}")));
    script.at("call 487 INVITE").start_line = "SIP/2.0 580 Precondition Failure".into();
    let judged = detected(&script);
    assert_eq!(results(&judged), ["34.229-1/12.12 inconclusive"], "{judged}");
}

#[test]
fn the_update_may_repeat_that_the_peer_has_its_resources() {
    let mut script = run("12.12");
    script.at("call UPDATE").replace_in_body("curr:qos remote none", "curr:qos remote sendrecv");
    assert_eq!(named("12.12", &script).verdicts(), ["fail"]);
    script.at("call 183 INVITE").replace_in_body("local none", "local sendrecv");
    assert_eq!(named("12.12", &script).verdicts(), ["pass"]);
}

#[test]
fn a_refusal_without_its_stimulus_is_inconclusive() {
    let mut script = run("12.2");
    script.at("call 503 INVITE").remove("Retry-After");
    script.delay("call INVITE#2", -15.0);
    assert_eq!(named("12.2", &script).verdicts(), ["inconclusive"]);

    let mut script = run("7.2");
    script.at("call 504 INVITE").set("P-Asserted-Identity", "<sip:other.example.net;lr>");
    script.end_after("call ACK");
    assert_eq!(named("7.2", &script).verdicts(), ["inconclusive"]);
}

#[test]
fn a_phone_need_not_call_again_but_the_capture_must_show_that_it_waits() {
    let mut script = run("12.2");
    script.end_after("call ACK");
    assert_eq!(named("12.2", &script).verdicts(), ["inconclusive"]);
    script.linger = std::time::Duration::from_secs(25);
    assert_eq!(named("12.2", &script).verdicts(), ["pass"]);
}

#[test]
fn over_wlan_exactly_one_response_has_the_answer() {
    let mut script = run("G.12.2");
    let answer = script.get("in 183 INVITE").body.clone();
    script.at("in 200 INVITE").set_body("application/sdp", answer);
    assert_eq!(named("G.12.2", &script).verdicts(), ["fail"]);
    for label in ["in 183 INVITE", "in PRACK", "in 200 PRACK"] {
        script.remove(label);
    }
    assert_eq!(named("G.12.2", &script).verdicts(), ["pass"]);
    script.at("in 200 INVITE").remove("Content-Type").body.clear();
    assert_eq!(named("G.12.2", &script).verdicts(), ["fail"]);
}

#[test]
fn an_unreliable_180_passes_where_the_case_makes_the_prack_conditional() {
    for number in ["7.6a", "7.10", "7.13"] {
        let mut script = run(number);
        script.at("in 180 INVITE").remove("Require").remove("RSeq");
        script.remove("in PRACK#2");
        script.remove("in 200 PRACK#2");
        assert_eq!(named(number, &script).verdicts(), ["pass"], "{number}");
    }
}

#[test]
fn a_call_without_its_registration_is_held_to_the_security_that_it_shows() {
    for (number, first, giba) in [
        ("12.12", "call INVITE", false),
        ("12.12", "call INVITE", true),
        ("12.13", "in INVITE", false),
    ] {
        let mut script = case(number).script(&Setup { giba, ..Setup::default() });
        script.messages.drain(..script.position(first));
        let judged = named(number, &script);
        assert_eq!(judged.verdicts(), ["pass"], "{number}, GIBA {giba}: {judged}");
    }
}

#[test]
fn of_a_forked_call_the_branch_that_the_phone_answers_is_judged() {
    let mut script = run("12.13");
    let mut unanswered = script.get("in INVITE").clone();
    unanswered.replace_in("Via", "z9hG4bK", "z9hG4bKother").label = "in INVITE elsewhere".into();
    script.insert_after("sub 200 NOTIFY", 1.9, unanswered);
    for seconds in [0.5, 1.5] {
        script.repeat("in INVITE elsewhere", seconds);
    }
    let judged = named("12.13", &script);
    assert_eq!(judged.verdicts(), ["pass"], "{judged}");
}

#[test]
fn the_update_may_go_to_the_contact_of_the_200_for_prack() {
    const OTHER: &str = "sip:other@caller.3gpp.org;alias=1;alias=2";
    let mut script = run("12.12");
    script.at("call UPDATE").set_request_uri(OTHER);
    assert_eq!(named("12.12", &script).verdicts(), ["fail"]);
    script.at("call 200 PRACK").add("Contact", format!("<{OTHER}>"));
    assert_eq!(named("12.12", &script).verdicts(), ["pass"]);
}
