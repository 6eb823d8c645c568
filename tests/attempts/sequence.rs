//! Steps that depend on what came before, bans, timers and stimuli.

use std::time::Duration;

use imstrace::Verdict::{Inconclusive, Pass};

use crate::lab::detours::{self, SOS, registered};
use crate::lab::results::{assert_is, capture, judge, script};
use crate::lab::sim::{FULL_EXPIRY, Target};
use crate::lab::{Access, Script};
use crate::{assert_fails, assert_finds, assert_passes, detected};

#[test]
fn preconditions_need_their_update() {
    let mut skipped = script("19.3.3");
    skipped.remove("sos UPDATE");
    skipped.remove("sos 200 UPDATE");
    assert_fails(&skipped, "19.3.3", "sequence.missing", "sos 200 PRACK");

    let mut unreserved = script("19.3.3");
    unreserved.at("sos UPDATE").replace_in_body("curr:qos local sendrecv", "curr:qos local none");
    assert_fails(&unreserved, "19.3.3", "reserved-offer.current", "sos UPDATE");
}

#[test]
fn a_183_without_preconditions_is_a_missing_stimulus() {
    let mut script = script("19.3.1");
    script.at("call 183 INVITE").replace_in_body("a=des:", "a=x-des:");
    assert_finds(&script, "19.3.1", Inconclusive, "progress.preconditions", "call 183 INVITE");
}

#[test]
fn hold_and_resume_follow_the_direction_before() {
    let with = |label: &str, from: &str, to: &str| {
        let mut script = script("19.1.5");
        script.at(label).replace_in_body(from, to);
        script
    };
    let inactive = with("call INVITE#2", "a=sendonly", "a=inactive");
    assert_fails(&inactive, "19.1.5", "hold.direction", "call INVITE#2");
    let deaf = with("call INVITE#3", "a=sendrecv", "a=recvonly");
    assert_fails(&deaf, "19.1.5", "resume.direction", "call INVITE#3");

    let mut one_way = inactive;
    one_way.at("call UPDATE").body.extend(b"a=recvonly\r\n");
    one_way.at("call INVITE#3").replace_in_body("a=sendrecv", "a=recvonly");
    assert_passes(&one_way, "19.1.5");
}

#[test]
fn refresh_is_banned_from_the_registration_on_unless_the_call_needs_it() {
    let refreshing_after = |seconds: f64| {
        let (mut sim, _, emergency) = registered(Access::Lte, 100);
        let mut call = sim.emergency_call(&emergency, SOS);
        sim.wait(seconds);
        sim.reregister(&mut call.binding, 100);
        sim.ue_releases(&mut call);
        Script { linger: Duration::from_secs(120), ..sim.script }
    };
    let refresh = "sos-reg REGISTER#3";
    assert_fails(&refreshing_after(10.0), "19.5.10", "sequence.forbidden", refresh);
    assert_finds(
        &refreshing_after(50.0),
        "19.5.10",
        Inconclusive,
        "case.initial-conditions",
        refresh,
    );
}

#[test]
fn phone_must_wait_for_its_timer() {
    assert_fails(&detours::cancelled_ecall(3.0), "21.3", "sequence.timer", "sos CANCEL");
    let patient = judge(&capture(&detours::cancelled_ecall(15.0)), "21.3");
    assert_is(&patient, Inconclusive, &["case.unobservable"]);

    let mut ringing = detours::cancelled_ecall(3.0);
    ringing.at("sos 100 INVITE").start_line = "SIP/2.0 180 Ringing".into();
    assert_finds(&ringing, "21.3", Inconclusive, "stimulus.other", "sos 100 INVITE");
}

#[test]
fn answer_before_the_refresh_is_no_pass() {
    let mut script = script("19.5.7");
    script.move_after("sos 200 INVITE", "sos 180 INVITE");
    script.move_after("sos ACK", "sos 200 INVITE");
    script.at("sos ACK").route = script.get("sos INVITE").route;
    assert_finds(&script, "19.5.7", Inconclusive, "stimulus.other", "sos 200 INVITE");
}

#[test]
fn emergency_registration_and_call_must_outlive_the_notify() {
    let after_notify = |access: Access, seconds: f64, deregisters: bool| {
        let (mut sim, mut normal, emergency) = registered(access, FULL_EXPIRY);
        let mut call = sim.emergency_call(&emergency, SOS);
        sim.notify_termination(&mut normal);
        if deregisters {
            sim.deregister(&mut call.binding);
        }
        sim.wait(seconds);
        if access == Access::Nr {
            sim.network_releases(&mut call)
        } else {
            sim.ue_releases(&mut call)
        }
        sim.script
    };
    for (access, number, check) in
        [(Access::Lte, "19.5.9", "sequence.timer"), (Access::Nr, "10.14", "stimulus.other")]
    {
        assert_passes(&after_notify(access, 5.0, false), number);
        assert_fails(
            &after_notify(access, 5.0, true),
            number,
            "sequence.forbidden",
            "sos-reg REGISTER#3",
        );
        let hasty = after_notify(access, 0.2, false);
        assert_finds(&hasty, number, Inconclusive, check, "sos BYE");
        assert_eq!(detected(&hasty), [(number.to_owned(), Inconclusive)]);
    }
}

#[test]
fn notify_with_another_event_is_not_the_stimulus() {
    let mut script = script("10.14");
    script.at("sub NOTIFY#2").replace_in_body("rejected", "deactivated");
    assert_finds(&script, "10.14", Inconclusive, "withdrawal.rejected", "sub NOTIFY#2");
}

#[test]
fn retry_over_ims_is_named_and_passes_no_other_case() {
    let retrying_after = |seconds: f64| {
        let (mut sim, _, emergency) = registered(Access::Lte, FULL_EXPIRY);
        let first = sim.invite(&emergency, Target::Service(SOS), false);
        sim.redirect(&first, None, None);
        sim.wait(seconds);
        let mut second = sim.emergency_call(&emergency, SOS);
        sim.ue_releases(&mut second);
        sim.script
    };
    let mut retry = retrying_after(2.0);
    assert_eq!(detected(&retry), [("19.1.3".to_owned(), Inconclusive)]);
    assert_finds(&retry, "19.1.3", Inconclusive, "sequence.retry", "sos INVITE#2");
    retry.at("sos INVITE#2").remove("P-Preferred-Identity");
    assert_fails(&retry, "19.1.3", "invite.preferred-identity", "sos INVITE#2");
    let next_test = [("19.1.3".to_owned(), Inconclusive), ("19.1.1".to_owned(), Pass)];
    assert_eq!(detected(&retrying_after(120.0)), next_test);
}
