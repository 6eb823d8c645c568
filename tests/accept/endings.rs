//! What ends a call when SIP does not say: the drive-test tool's records, the radio, and the clock.

use std::time::Duration;

use serde_json::Value;

use super::outcomes::refuse;
use super::run::{connect, dial, findings, items, registered, report, words};
use crate::lab::drive_test::{logged_by_nemo, logged_with};
use crate::lab::message::Sender::Network;
use crate::lab::radio::{Carrier, Plan, Radio, Sctp, Step};
use crate::lab::sim::Simulator;
use crate::lab::{Script, Setup, Transport, Wire};

const ANY_NUMBER: &str = "[thresholds]\nmin_calls = 1\nmax_unknown = 100\n";

fn told(report: &Value) -> Vec<String> {
    items(&report["calls"]).map(|call| words(call, &["outcome", "setup", "fault", "end"])).collect()
}

fn cause(record: &Value) -> &str {
    record["cause"].as_str().unwrap()
}

fn threshold<'a>(report: &'a Value, measure: &str) -> &'a Value {
    &items(&report["thresholds"]).find(|it| it["measure"] == measure).unwrap()["verdict"]
}

fn talk(hangs_up: bool) -> Simulator {
    let (mut sim, binding) = registered();
    let mut call = connect(&mut sim, &binding);
    if hangs_up {
        sim.ue_releases(&mut call);
    }
    sim
}

/// A Nemo log with these records, each so many seconds after the INVITE.
fn recorded(sim: &Simulator, records: &[(f64, &str, &str)]) -> String {
    let start = sim.script.get("call INVITE").time.as_secs_f64();
    let timed = |&(seconds, tag, rest)| (Duration::from_secs_f64(start + seconds), tag, rest);
    logged_with(sim, &records.iter().map(timed).collect::<Vec<_>>())
}

#[test]
fn tools_record_settles_what_sip_leaves_open() {
    let (mut unanswered, binding) = registered();
    dial(&mut unanswered, &binding);
    unanswered.wait(9.0);
    let ended = |sim: &Simulator, tag, rest| {
        let log = recorded(sim, &[(-0.2, "CAA", "1,7,7,1,1"), (9.0, tag, rest)]);
        told(&report(&[log], "")).remove(0)
    };
    assert_eq!(ended(&talk(false), "CAD", "1,7,7,14,2,"), "dropped succeeded undetermined shown");
    assert_eq!(ended(&talk(false), "CAD", "1,7,7,14,1,200"), "answered succeeded - shown");
    assert_eq!(ended(&unanswered, "CAF", "1,7,7,14,3,"), "rejected failed network shown");
    assert_eq!(ended(&unanswered, "CAF", "1,7,7,14,5,"), "unknown unknown - cut-off");
    let of_another_call = [(5.0, "CAA", "1,8,7,1,2"), (9.0, "CAD", "1,8,7,14,2,")];
    let log = recorded(&talk(false), &of_another_call);
    assert_eq!(told(&report(&[log], "")), ["answered succeeded - cut-off"]);
}

#[test]
fn log_that_stood_still_proves_no_silence_and_no_time() {
    let waiting = |rings: bool| {
        let (mut sim, binding) = registered();
        let mut call = dial(&mut sim, &binding);
        sim.trying(&call);
        sim.wait(50.0);
        if rings {
            sim.ring(&mut call, false);
        }
        sim
    };
    let measured = |seconds: u8| (0..seconds).map(|at| (f64::from(at), "CELLMEAS", ",7,0"));
    let call = |rings, seconds| {
        let log = recorded(&waiting(rings), &measured(seconds).collect::<Vec<_>>());
        report(&[log], "")["calls"][0].take()
    };
    assert_eq!(call(false, 50)["outcome"], "rejected");
    assert_eq!(call(false, 3)["outcome"], "unknown");
    assert!(cause(&call(false, 3)).contains("stood still"));
    assert!(call(true, 50)["ringing_seconds"].as_f64() > Some(50.0));
    assert_eq!(call(true, 3)["ringing_seconds"], Value::Null);
}

#[test]
fn stamps_of_an_export_pass_no_time() {
    for step in [Duration::from_micros(10), Duration::from_secs(1)] {
        let mut capture = talk(true).script.capture(&Wire::default());
        (0..).zip(&mut capture.frames).for_each(|(nth, frame)| frame.time = step * nth);
        let report = report(&[capture.pcap()], ANY_NUMBER);
        assert_eq!(threshold(&report, "setup_time_p95"), "inconclusive");
        assert_eq!(threshold(&report, "setup_success"), "pass");
    }
}

#[test]
fn call_without_an_end_counts_against_a_threshold_once_the_log_goes_on() {
    let (mut sim, binding) = registered();
    for hangs_up in [true, false, true, true, false] {
        let mut call = connect(&mut sim, &binding);
        if hangs_up {
            sim.ue_releases(&mut call);
        }
    }
    let log = [logged_by_nemo(&sim)];
    let with = |limit: u8| report(&log, &format!("{ANY_NUMBER}drop_rate = {limit}"));
    assert_eq!(words(&with(24)["figures"]["drop_rate"], &["of", "unknown", "suspect"]), "3 2 1");
    assert_eq!(threshold(&with(24), "drop_rate"), "inconclusive");
    assert_eq!(threshold(&with(25), "drop_rate"), "pass");
}

/// The call as the core's tap shows it, with this step 4 s after the ACK.
fn on_core(script: &Script, step: Option<Step>) -> (Value, Vec<u64>) {
    let mut radio =
        Radio::new(script, &Setup { gruu: false, ..Setup::default() }, &Plan::default());
    step.into_iter().for_each(|step| radio.insert_after("call ACK", 4.0, step));
    let capture = radio.on_core(&Wire::default(), &Sctp::default());
    let frames = (1..).zip(&capture.frames).filter(|(_, frame)| frame.label == "event");
    (report(&[capture.pcap()], "")["calls"][0].take(), frames.map(|(number, _)| number).collect())
}

#[test]
fn radio_event_is_the_cause_unless_the_call_survives_it() {
    let event = |carrier, nas: &[u8]| Some(Step::new("event", Network, carrier, nas));
    let deactivation = || event(Carrier::VoiceEnds(15), &[0xf2, 0, 0xcd, 36]);
    for (hangs_up, step, outcome, named) in [
        (false, event(Carrier::Release(21), &[]), "dropped", "radio link lost"),
        (false, deactivation(), "dropped", "voice bearer lost"),
        (true, deactivation(), "dropped", "voice bearer lost"),
        (false, event(Carrier::Transport, &[0x07, 0x4b, 10]), "dropped", "thrown off"),
        (false, event(Carrier::Fallback, &[]), "answered", "CS fallback"),
        (false, event(Carrier::Release(20), &[]), "answered", "does not show the end"),
        (true, event(Carrier::Release(21), &[]), "answered", "BYE"),
        (true, None, "answered", "BYE"),
    ] {
        let (call, frames) = on_core(&talk(hangs_up).script, step);
        assert!(call["outcome"] == outcome && cause(&call).contains(named), "{named}: {call}");
        if outcome == "dropped" {
            assert!(frames.contains(&call["cause_frame"].as_u64().unwrap()), "{frames:?}: {call}");
            assert_eq!(call["fault"], "network");
        }
    }
}

/// The outcome with these events, each so many seconds after the ACK.
fn after_events(script: &Script, events: &[(f64, Carrier, &[u8])]) -> String {
    let mut radio =
        Radio::new(script, &Setup { gruu: false, ..Setup::default() }, &Plan::default());
    for (seconds, carrier, nas) in events {
        radio.insert_after("call ACK", *seconds, Step::new("event", Network, carrier.clone(), nas));
    }
    told(&report(&[radio.on_core(&Wire::default(), &Sctp::default()).pcap()], "")).remove(0)
}

const VOICE_ENDS: (f64, Carrier, &[u8]) = (4.0, Carrier::VoiceEnds(15), &[0xf2, 0, 0xcd, 36]);

#[test]
fn redial_in_the_cs_domain_erases_no_drop() {
    let with_fallback = |seconds| {
        after_events(&talk(false).script, &[VOICE_ENDS, (seconds, Carrier::Fallback, &[])])
    };
    assert_eq!(with_fallback(4.5), "answered succeeded - shown");
    assert_eq!(with_fallback(14.0), "dropped succeeded network shown");
}

#[test]
fn only_an_agreed_hold_excuses_a_lost_bearer_and_none_a_lost_link() {
    let mut script = talk(false).script;
    let mut hold = script.get("call INVITE").clone();
    let mut answer = script.get("call 200 INVITE").clone();
    hold.set("To", answer.header("To")).body.extend(b"a=sendonly\r\n");
    hold.replace_in("Via", "z9hG4bK", "z9hG4bK2");
    hold.set("CSeq", "9000 INVITE").label = "hold".into();
    answer.set("Via", hold.header("Via")).set("CSeq", "9000 INVITE").remove("Content-Type");
    (answer.label, answer.body) = ("held".into(), Vec::new());
    script.insert_after("call ACK", 1.0, hold);
    script.insert_after("hold", 0.1, answer);
    let thrown_off = (6.0, Carrier::Transport, &[0x07, 0x4b, 10][..]);
    assert!(after_events(&script, &[VOICE_ENDS]).starts_with("answered"));
    assert!(after_events(&script, &[VOICE_ENDS, thrown_off]).starts_with("dropped"));
    script.at("held").start_line = "SIP/2.0 488 Not Acceptable Here".into();
    assert!(after_events(&script, &[VOICE_ENDS]).starts_with("dropped"));
}

#[test]
fn bye_that_fails_is_no_normal_end() {
    let ending = |script: &Script| told(&report(&[script.pcap()], "")).remove(0);
    let mut script = talk(true).script;
    script.at("call 200 BYE").start_line = "SIP/2.0 481 Call/Transaction Does Not Exist".into();
    assert_eq!(ending(&script), "dropped succeeded network shown");
    script.remove("call 200 BYE");
    script.linger = Duration::from_secs(60);
    assert_eq!(ending(&script), "answered succeeded - shown");
    [0.5, 1.5, 3.5].into_iter().for_each(|seconds| script.repeat("call BYE", seconds));
    assert_eq!(ending(&script), "answered succeeded - missing");
}

#[test]
fn set_up_that_stands_still_for_minutes_may_have_failed() {
    let (mut sim, binding) = registered();
    let mut call = dial(&mut sim, &binding);
    sim.ring(&mut call, false);
    for (seconds, end) in [(60, "cut-off"), (600, "missing")] {
        sim.script.linger = Duration::from_secs(seconds);
        assert_eq!(report(&[sim.script.pcap()], "")["calls"][0]["end"], end);
    }
}

#[test]
fn voice_flow_of_5gs_is_followed_too() {
    let setup = Setup { gruu: false, ..Setup::default() };
    let mut sim = Simulator::new(&setup, crate::lab::Access::Nr);
    let binding = sim.register().binding;
    let mut call = connect(&mut sim, &binding);
    sim.ue_releases(&mut call);
    let mut radio = Radio::new(&sim.script, &setup, &Plan::default());
    let outcome = |radio: &Radio| {
        told(&report(&[radio.on_core(&Wire::default(), &Sctp::default()).pcap()], ""))
    };
    assert_eq!(outcome(&radio), ["answered succeeded - shown"]);
    for (seconds, label) in [(4.0, "voice release"), (4.1, "voice release accept")] {
        let step = radio.remove(label);
        radio.insert_after("call ACK", seconds, step);
    }
    assert_eq!(outcome(&radio), ["dropped succeeded network shown"]);
}

#[test]
fn signalling_explains_a_set_up_that_comes_to_nothing() {
    let with = |status: Option<&str>, carrier: Option<Carrier>| {
        let (mut sim, binding) = registered();
        match status {
            Some(status) => refuse(&mut sim, &binding, false, status),
            None => _ = dial(&mut sim, &binding),
        }
        let setup = Setup { gruu: false, ..Setup::default() };
        let mut radio = Radio::new(&sim.script, &setup, &Plan::default());
        let step = carrier.map(|carrier| Step::new("event", Network, carrier, &[]));
        step.into_iter().for_each(|step| radio.insert_after("call INVITE", 2.0, step));
        let report = report(&[radio.on_core(&Wire::default(), &Sctp::default()).pcap()], "");
        format!("{}: {}", told(&report)[0], cause(&report["calls"][0]))
    };
    for (told, beginning) in [
        (with(None, Some(Carrier::Release(21))), "rejected failed network shown: radio link lost"),
        (with(None, Some(Carrier::Fallback)), "rejected redirected - shown: CS fallback"),
        (
            with(Some("580 Precondition Failure"), None),
            "rejected failed network shown: no voice bearer",
        ),
    ] {
        assert!(told.starts_with(beginning), "{told}");
    }
}

#[test]
fn phones_rrc_tells_a_lost_link_from_a_mended_one_and_from_srvcc() {
    let ask =
        (4.0, "RRCSM", ",7,1,\"RRCConnectionReestablishmentRequest\",\"CCCH\",,,\"000000000008\"");
    let mended = ",7,1,\"RRCConnectionReestablishmentComplete\",\"DCCH\",,,\"1800\"";
    let refused = ",7,2,\"RRCConnectionReestablishmentReject\",\"CCCH\",,,\"20\"";
    let moved = ",7,2,\"MobilityFromEUTRACommand\",\"DCCH\",,,\"18000000\"";
    let call = |records: &[_]| report(&[recorded(&talk(false), records)], "")["calls"][0].take();
    let brief = |call: Value| words(&call, &["outcome", "end"]);
    assert_eq!(brief(call(&[ask, (4.2, "RRCSM", mended)])), "answered cut-off");
    assert_eq!(brief(call(&[ask, (4.2, "RRCSM", refused)])), "dropped shown");
    let srvcc = call(&[(4.0, "RRCSM", moved)]);
    assert!(cause(&srvcc).contains("SRVCC"), "{srvcc}");
    assert_eq!(brief(srvcc), "answered shown");
}

#[test]
fn rule_broken_after_the_refusal_did_not_cause_it() {
    let (mut sim, binding) = registered();
    refuse(&mut sim, &binding, false, "403 Forbidden");
    sim.script.at("call ACK").remove("Max-Forwards");
    let report = report(&[sim.script.pcap()], "");
    assert_eq!(report["results"][1]["verdict"], "fail");
    assert_eq!(told(&report), ["rejected failed undetermined shown"]);
}

#[test]
fn early_media_ends_the_set_up_time() {
    let time = |mode: &str| {
        let (mut sim, binding) = registered();
        let mut call = dial(&mut sim, &binding);
        let mut progress = sim.progress(&mut call, "183 Session Progress", false);
        progress.add("P-Early-Media", mode);
        sim.send(progress);
        sim.wait(12.0);
        sim.answer(&mut call, false);
        report(&[sim.script.pcap()], "")["figures"]["setup_time"]["median"].as_f64().unwrap()
    };
    assert!(time("sendonly") < 2.0 && time("inactive") > 12.0);
}

#[test]
fn invite_that_answers_a_407_is_the_same_call_however_late() {
    let (mut sim, binding) = registered();
    refuse(&mut sim, &binding, false, "407 Proxy Authentication Required");
    sim.wait(90.0);
    let first = sim.script.get("call INVITE").header("Call-ID").to_owned();
    let second = connect(&mut sim, &binding).call_id;
    sim.script.substitute_from("call INVITE#2", &second, &first);
    assert_eq!(told(&report(&[sim.script.pcap()], "")), ["answered succeeded - cut-off"]);
}

/// The finding of `check` on a registration that comes to nothing.
fn doubt_of_check(capture: &[u8]) -> String {
    let folder = crate::lab::judged::folder_of(&[capture]);
    let mut check = crate::lab::judged::imstrace();
    check.current_dir(folder.path()).args(["check", ".", "--suite", "all", "--format", "json"]);
    let report: Value = serde_json::from_slice(&check.output().unwrap().stdout).unwrap();
    assert_eq!(report["results"][0]["verdict"], "inconclusive", "{report}");
    report["results"][0]["findings"].to_string()
}

#[test]
fn answer_outside_ipsec_is_the_networks_fault() {
    let (mut sim, _) = registered();
    sim.script.end_after("reg 200 REGISTER");
    sim.script.at("reg 200 REGISTER").route.protection = None;
    let request = sim.script.labels()[sim.script.position("reg 200 REGISTER") - 1].to_owned();
    [1.5, 3.5, 7.5].into_iter().for_each(|seconds| sim.script.repeat(&request, seconds));
    sim.script.linger = Duration::from_secs(40);
    let report = report(&[sim.script.pcap()], "");
    assert_eq!(
        findings(items(&report["results"])),
        ["accept/network fail accept.network.protected"]
    );
    assert_eq!(words(&report["registrations"][0], &["outcome", "fault"]), "rejected network");
    assert!(doubt_of_check(&sim.script.pcap()).contains("outside IPsec"));
}

#[test]
fn protected_port_that_does_not_answer_is_the_networks_fault() {
    let setup = Setup { gruu: false, transport: Transport::Tcp, ..Setup::default() };
    let mut sim = Simulator::new(&setup, crate::lab::Access::Lte);
    sim.register();
    let mut capture = sim.script.capture(&Wire { esp_removed: true, ..Wire::default() });
    let challenge = *capture.frames_of("reg 401 REGISTER").last().unwrap() as usize;
    // Ethernet, IPv4, and then the flags of TCP.
    let is_syn = |frame: &&crate::lab::wire::Frame| frame.bytes[14 + 20 + 13] == 0x02;
    let syn = capture.frames[challenge..].iter().find(is_syn).unwrap().clone();
    capture.frames.truncate(challenge);
    for seconds in [0, 1, 3, 7, 15, 31, 40] {
        let mut again = syn.clone();
        again.time += Duration::from_secs(seconds);
        capture.frames.push(again);
    }
    let registration = report(&[capture.pcap()], "")["registrations"][0].take();
    assert_eq!(words(&registration, &["outcome", "fault"]), "rejected network");
    assert!(cause(&registration).contains("SYN"), "{registration}");
    assert!(doubt_of_check(&capture.pcap()).contains("SYN"));
}
