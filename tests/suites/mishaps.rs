//! Calls that lose a frame, are refused, or never end.

use std::time::Duration;

use crate::lab::judged::{Judged, Misses, check, check_all};
use crate::lab::{Script, Setup, Transport, Wire, case};
use crate::{results, run};

const SUITE: [&str; 2] = ["--suite", "calls"];

fn detect(script: &Script) -> Judged {
    check(&script.pcap(), &SUITE)
}

fn over_udp(number: &str) -> Script {
    case(number).script(&Setup { transport: Transport::Udp, ..Setup::default() })
}

/// The UE's 100 is followed by this response, and by nothing else.
fn answering(number: &str, status: &str) -> Script {
    let mut script = over_udp(number);
    script.end_after("in 183 INVITE");
    let response = script.at("in 183 INVITE");
    response.remove("Require").remove("RSeq").remove("Content-Type").body.clear();
    response.start_line = format!("SIP/2.0 {status}");
    script
}

#[test]
fn losing_one_frame_of_a_call_never_fails_the_phone() {
    let mut misses = Misses::default();
    for (number, esp_removed) in [("12.12", true), ("12.26", true), ("G.12.2", false)] {
        let script = over_udp(number);
        let labels = &script.labels()[script.position("sub 200 NOTIFY") + 1..];
        let without = |label: &&str| {
            let mut capture = script.capture(&Wire { esp_removed, ..Wire::default() });
            capture.frames.retain(|frame| frame.label != *label);
            capture.pcap()
        };
        let captures: Vec<_> = labels.iter().map(without).collect();
        for (label, judged) in labels.iter().zip(check_all(&captures, &SUITE)) {
            let is_unjudged = *label != "in 183 INVITE" || judged.verdicts() == ["inconclusive"];
            let held = judged.failures().count() == 0 && is_unjudged;
            misses.expect(held, format!("{number} without {label}"), &judged);
        }
    }
    misses.assert_none();
}

#[test]
fn an_offer_that_a_488_restricts_is_not_held_to_the_first() {
    let mut script = run("12.2");
    script.delay("call INVITE#2", -15.0);
    let allowed = script.get("call INVITE").body.clone();
    script.at("call INVITE#2").replace_in_body("AMR/8000", "PCMA/8000");
    script.at("call 503 INVITE").remove("Retry-After").start_line = "SIP/2.0 488 No".into();
    assert_eq!(detect(&script).verdicts(), ["inconclusive", "fail"]);
    script.at("call 503 INVITE").set_body("application/sdp", allowed);
    assert_eq!(detect(&script).verdicts(), ["inconclusive"; 2]);
}

#[test]
fn a_call_that_nobody_hangs_up_is_inconclusive() {
    let mut script = run("12.12");
    script.end_after("call ACK");
    script.speech.clear();
    script.linger = Duration::from_secs(130);
    assert_eq!(results(&detect(&script)), ["34.229-1/12.12 inconclusive"]);
}

#[test]
fn a_refused_call_keeps_its_case_and_fails_unless_the_user_may_have_declined() {
    for number in ["12.13", "12.24", "7.6a", "G.12.2"] {
        for (status, verdict) in
            [("488 No", "fail"), ("420 No", "fail"), ("486 Busy", "inconclusive")]
        {
            let judged = detect(&answering(number, status));
            let (result, id) = (&judged.0[0], case(number).id());
            assert!(result.case == id || result.alternatives.contains(&id), "{number}: {judged}");
            assert_eq!(result.verdict, verdict, "{number} {status}: {judged}");
        }
    }
}

#[test]
fn ringing_in_place_of_the_420_fails() {
    let mut script = over_udp("7.11");
    script.end_after("in 420 INVITE");
    script.at("in 420 INVITE").remove("Unsupported").start_line = "SIP/2.0 180 Ringing".into();
    let judged = check(&script.pcap(), &["--case", "34.229-5/7.11"]);
    assert_eq!(results(&judged), ["34.229-5/7.11 fail"]);
    assert!(judged.failures().any(|it| it.check == "sequence.status"), "{judged}");
}

#[test]
fn a_100_and_then_nothing_fails_once_the_time_is_up() {
    let mut script = over_udp("12.13");
    script.end_after("in 100 INVITE");
    for (seconds, verdict) in [(10, "inconclusive"), (130, "fail")] {
        script.linger = Duration::from_secs(seconds);
        assert_eq!(detect(&script).verdicts(), [verdict]);
    }
}

#[test]
fn retry_after_forbids_only_a_call_to_the_same_target() {
    let mut script = run("12.2");
    script.delay("call INVITE#2", -15.0);
    let is_forbidden =
        |script: &Script| detect(script).failures().any(|it| it.check == "sequence.forbidden");
    assert!(is_forbidden(&script));
    script.at("call INVITE#2").set_request_uri("tel:+15550123");
    assert!(!is_forbidden(&script));
}
