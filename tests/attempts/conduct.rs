//! What the phone owes in any transaction, and losses that must not be taken for its faults.

use imstrace::Verdict;

use crate::lab::detours::{self, DIALLED, SOS, registered};
use crate::lab::results::{capture, detect, judge, script};
use crate::lab::sim::{Dialog, FULL_EXPIRY, Simulator};
use crate::lab::{Access, Script};
use crate::{assert_fails, assert_finds, assert_passes};

/// 19.1.1, with something between the ACK and the BYE.
fn call_with(detour: impl FnOnce(&mut Simulator, &mut Dialog, &Dialog)) -> Script {
    let (mut sim, normal, emergency) = registered(Access::Lte, FULL_EXPIRY);
    let mut call = sim.emergency_call(&emergency, SOS);
    detour(&mut sim, &mut call, &normal);
    sim.talk();
    sim.ue_releases(&mut call);
    sim.script
}

fn repeated(mut script: Script, label: &str) -> Script {
    [0.5, 1.5, 3.5].into_iter().for_each(|seconds| script.repeat(label, seconds));
    script
}

#[test]
fn what_the_network_keeps_repeating_must_be_answered() {
    let mut ignored =
        call_with(|sim, call, _| sim.network_updates(call, "488 Not Acceptable Here"));
    ignored.remove("sos 488 UPDATE");
    assert_passes(&ignored, "19.1.1");
    assert_fails(&repeated(ignored, "sos UPDATE"), "19.1.1", "sequence.missing", "sos UPDATE");

    let mut open = call_with(|sim, call, _| sim.refresh_session(call));
    open.remove("sos ACK#2");
    assert_fails(
        &repeated(open, "sos 200 INVITE#2"),
        "19.1.1",
        "sequence.missing",
        "sos 200 INVITE#2",
    );

    let mut reliable = script("19.1.1");
    reliable.at("sos 180 INVITE").add("Require", "100rel").add("RSeq", "1");
    assert_fails(
        &repeated(reliable, "sos 180 INVITE"),
        "19.1.1",
        "sequence.missing",
        "sos 180 INVITE",
    );
}

#[test]
fn answer_after_the_guard_time_fails() {
    for (number, label) in [("19.4.1", "sos ACK"), ("10.1", "sos 200 BYE"), ("21.4", "sos INFO#2")]
    {
        let mut script = script(number);
        script.delay(label, 50.0);
        assert_fails(&script, number, "sequence.timer", label);
    }
}

#[test]
fn phone_keeps_to_the_state_of_its_transactions() {
    let mut twice = script("10.1");
    twice.repeat("sos 200 BYE", 0.1);
    twice.at("sos 200 BYE again").start_line = "SIP/2.0 500 Server Internal Error".into();
    assert_fails(&twice, "10.1", "sequence.status", "sos 200 BYE again");

    let denied =
        call_with(|sim, call, _| sim.network_updates(call, "481 Call/Transaction Does Not Exist"));
    assert_fails(&denied, "19.1.1", "sequence.status", "sos 481 UPDATE");

    let (mut sim, _, emergency) = registered(Access::Lte, FULL_EXPIRY);
    let mut call = sim.emergency_call(&emergency, SOS);
    sim.ue_releases(&mut call);
    sim.press_key(&mut call);
    assert_fails(&sim.script, "19.1.1", "sequence.order", "sos INFO");

    let mut unasked = detours::forked_call(false);
    unasked.at("sos 183 INVITE").remove("RSeq").remove("Require");
    assert_fails(&unasked, "19.1.1", "prack.rack", "sos PRACK");
}

#[test]
fn ordinary_call_during_the_attempt_must_keep_off_the_emergency_registration() {
    let dialling = |is_astray: bool| {
        call_with(|sim, call, normal| {
            let binding = if is_astray { &call.binding } else { &normal.binding };
            let dialled = sim.invite(binding, DIALLED, false);
            sim.reject(&dialled, sim.failure(&dialled, "486 Busy Here"));
        })
    };
    assert_passes(&dialling(false), "19.1.1");
    assert_fails(&dialling(true), "19.1.1", "invite.protected", "call INVITE");
}

#[test]
fn old_associations_serve_only_for_a_while() {
    let after = |seconds: f64| {
        call_with(|sim, call, _| {
            sim.reregister(&mut call.binding.clone(), FULL_EXPIRY);
            sim.wait(seconds);
        })
    };
    assert_passes(&after(1.0), "19.1.1");
    assert_fails(&after(100.0), "19.1.1", "bye.protected", "sos BYE");
}

#[test]
fn bytes_that_are_no_message_are_no_pass() {
    let mut script = call_with(|sim, call, _| sim.press_key(call));
    script.at("sos INFO").start_line = "INFO".into();
    let attempt = judge(&capture(&script), "19.1.1");
    assert_eq!(attempt.verdict, Verdict::Inconclusive, "{:#?}", attempt.findings);
    script.remove("sos 200 INFO");
    assert_finds(&script, "19.1.1", Verdict::Inconclusive, "capture.unreadable", "sos BYE");
}

#[test]
fn lost_reregistration_or_redirection_is_neither_a_fault_nor_a_pass() {
    let mut lossy =
        capture(&call_with(|sim, call, _| sim.reregister(&mut call.binding, FULL_EXPIRY)));
    for label in ["REGISTER#3", "401 REGISTER#2", "REGISTER#4", "200 REGISTER#2"] {
        lossy.lose(&format!("sos-reg {label}"));
    }
    assert_eq!(judge(&lossy, "19.1.1").verdict, Verdict::Inconclusive);

    let mut lossy = capture(&script("19.3.4"));
    lossy.lose("call 380 INVITE");
    let results: Vec<_> = detect(&lossy).into_iter().map(|it| (it.case, it.verdict)).collect();
    assert_eq!(results, [("34.229-1/19.3.4".to_owned(), Verdict::Inconclusive)]);
}

#[test]
fn first_hop_without_lr_is_routed_strictly() {
    let mut script = script("19.4.1");
    script.substitute_from("sos 180 INVITE", ":5060;lr>", ":5060>");
    for label in ["sos ACK", "sos BYE"] {
        let request = script.at(label);
        let (route, target) =
            (request.header("Route").to_owned(), request.request_uri().to_owned());
        let (first, rest) = route.split_once(", ").unwrap();
        request
            .set_request_uri(first.trim_matches(['<', '>']))
            .set("Route", format!("{rest}, <{target}>"));
    }
    assert_passes(&script, "19.4.1");
}

#[test]
fn second_answer_of_a_forked_call_is_acknowledged_and_ended() {
    let (mut sim, _, emergency) = registered(Access::Nr, FULL_EXPIRY);
    let mut call = sim.emergency_call(&emergency, SOS);
    let first = (call.remote.clone(), call.network_target.clone());
    let mut second = sim.script.get("sos 200 INVITE").clone();
    call.remote = first.0.replace(&call.network_tag, "other");
    call.network_target = "sip:other@psap.3gpp.org".into();
    second.set("To", &call.remote).set("Contact", format!("<{}>", call.network_target));
    sim.send(second);
    let ack = sim.ue_request(&mut call, "ACK");
    sim.send(ack);
    sim.ue_releases(&mut call);
    (call.remote, call.network_target) = first;
    sim.network_releases(&mut call);
    assert_passes(&sim.script, "10.1");
}
