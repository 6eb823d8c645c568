//! Messages that no step lists, and retransmissions that differ.

use imstrace::{Severity, Verdict};

use crate::lab::detours::{self, SOS, registered};
use crate::lab::results::{assert_is, capture, judge, judge_with, script};
use crate::lab::sim::{Activation, FULL_EXPIRY, Simulator, Target};
use crate::lab::{Access, Script, Setup};
use crate::{assert_fails, assert_passes, detected};

#[test]
fn retransmission_that_differs_is_held_to_its_step() {
    let repeated = |number: &str, label: &str| {
        let mut script = script(number);
        script.repeat(label, 0.5);
        assert_passes(&script, number);
        script
    };
    let mut named = repeated("19.4.1", "sos INVITE");
    named.at("sos INVITE again").replace_in("From", "\"Anonymous\"", "\"Alice\"");
    assert_fails(&named, "19.4.1", "invite.from.anonymous", "sos INVITE again");
    assert_eq!(judge(&capture(&named), "19.4.1").purposes[1].verdict, Some(Verdict::Fail));

    let mut plain = repeated("10.1", "sos-reg REGISTER");
    plain.at("sos-reg REGISTER again").replace_in("Contact", ";sos>", ">");
    assert_fails(&plain, "10.1", "register.contact.sos", "sos-reg REGISTER again");

    let mut clear = repeated("10.1", "sos 200 BYE");
    clear.at("sos 200 BYE again").unprotect();
    assert_fails(&clear, "10.1", "ok.protected", "sos 200 BYE again");
    let mut unwrapped = repeated("10.1", "sos INVITE");
    unwrapped.at("sos INVITE again").route.protection = None;
    assert_fails(&unwrapped, "10.1", "invite.protected", "sos INVITE again");
}

#[test]
fn retransmission_may_differ_within_the_rules() {
    let mut script = script("19.1.1");
    script.repeat("sos ACK", 0.5);
    script.at("sos ACK again").replace_in("Via", "z9hG4bK", "z9hG4bKnext");
    assert_passes(&script, "19.1.1");
}

#[test]
fn unlisted_messages_are_shown_and_held_to_their_default_tables() {
    let busy = detours::busy_call();
    let attempt = judge(&capture(&busy), "19.1.1");
    assert_is(&attempt, Verdict::Pass, &[]);
    let unlisted = attempt.steps.iter().filter(|step| step.id == "+" && step.passed > 0);
    assert_eq!(unlisted.count(), 8);
    for (label, header, check) in [
        ("sos-reg REGISTER#2", "Supported", "register.supported.path"),
        ("sos INFO", "Route", "other-request.route"),
        ("sos 200 UPDATE", "Contact", "ok.contact"),
        ("sos 488 UPDATE", "Via", "other-response.via"),
        ("sos INVITE#2", "Security-Verify", "invite.security-verify"),
        ("sos ACK#2", "Route", "ack.route.dialog"),
        ("sos-reg REGISTER#5", "P-Access-Network-Info", "register.access.present"),
    ] {
        let mut faulty = busy.clone();
        faulty.at(label).remove(header);
        assert_fails(&faulty, "19.1.1", check, label);
    }
}

#[test]
fn messages_after_the_network_has_left_the_sequence_are_still_judged() {
    let mut refused = script("19.1.3c");
    assert_is(&judge(&capture(&refused), "19.1.1"), Verdict::Inconclusive, &["stimulus.other"]);
    refused.at("sos ACK").set("Max-Forwards", "0");
    assert_fails(&refused, "19.1.1", "ack.max-forwards", "sos ACK");
}

#[test]
fn subscription_and_removal_fail_only_where_the_case_quotes_their_rule() {
    let run = |access: Access, expires: u32, subscribes: bool| {
        let (mut sim, _, mut emergency) = registered(access, expires);
        if subscribes {
            sim.subscribe(&emergency);
        }
        let mut call = sim.emergency_call(&emergency, SOS);
        if access == Access::Nr {
            sim.network_releases(&mut call)
        } else {
            sim.ue_releases(&mut call)
        }
        if !subscribes {
            sim.deregister(&mut emergency);
        }
        Script { linger: std::time::Duration::from_secs(120), ..sim.script }
    };
    for (subscribes, check) in [(true, "subscribe.emergency"), (false, "deregister.emergency")] {
        let attempt = judge(&capture(&run(Access::Lte, FULL_EXPIRY, subscribes)), "19.1.1");
        let findings: Vec<_> =
            attempt.findings.iter().map(|it| (&*it.check, it.severity)).collect();
        assert_eq!(findings, [(check, Severity::Warning)]);
    }
    let subscribed = run(Access::Nr, FULL_EXPIRY, true);
    assert_fails(&subscribed, "10.1", "subscribe.emergency", "sub SUBSCRIBE#2");
    let removed = run(Access::Lte, 100, false);
    assert_fails(&removed, "19.5.10", "deregister.emergency", "sos-reg REGISTER#3");
}

#[test]
fn second_call_after_a_refusal_has_its_own_result() {
    let mut sim = Simulator::new(&Setup::default(), Access::Lte);
    let unregistered = sim.attach(true);
    let first = sim.invite(&unregistered, Target::Service(SOS), false);
    sim.reject(&first, sim.failure(&first, "486 Busy Here"));
    sim.wait(20.0);
    let mut second = sim.emergency_call(&unregistered, SOS);
    sim.ue_releases(&mut second);
    sim.script.at("sos INVITE#2").remove("P-Access-Network-Info");
    let expected = [Verdict::Inconclusive, Verdict::Fail];
    assert_eq!(detected(&sim.script), expected.map(|verdict| ("19.4.1".to_owned(), verdict)));
    let named = judge_with(&capture(&sim.script), Some("19.4.1"), "");
    assert_eq!(named.iter().map(|attempt| attempt.verdict).collect::<Vec<_>>(), expected);
}

#[test]
fn each_dialog_of_a_forked_call_may_count_by_itself() {
    assert_passes(&detours::forked_call(false), "19.1.1");
    let mut script = detours::forked_call(true);
    assert_passes(&script, "19.1.1");
    let (old, number) =
        (script.get("sos BYE").header("CSeq").to_owned(), script.get("sos BYE").cseq());
    script.substitute_from("sos BYE", &old, &format!("{} BYE", number + 2));
    assert_fails(&script, "19.1.1", "bye.dialog.cseq", "sos BYE");
}

#[test]
fn refused_update_changes_no_target() {
    let (mut sim, _, emergency) = registered(Access::Lte, FULL_EXPIRY);
    let mut call = sim.emergency_call(&emergency, SOS);
    sim.network_updates(&mut call, "500 Server Internal Error");
    sim.ue_releases(&mut call);
    assert_passes(&sim.script, "19.1.1");
    sim.script.at("sos BYE").set_request_uri("sip:operator@psap.3gpp.org");
    assert_fails(&sim.script, "19.1.1", "bye.dialog.request-uri", "sos BYE");
}

#[test]
fn info_of_another_package_is_no_step() {
    let (mut sim, _, emergency) = registered(Access::Nr, FULL_EXPIRY);
    let mut call = sim.invite(&emergency, Target::ECall(Activation::Automatic), false);
    sim.answer_ecall(&mut call);
    let mut theirs = sim.network_request(&mut call, "INFO", &[]);
    let mut ours = sim.ue_request(&mut call, "INFO");
    for info in [&mut theirs, &mut ours] {
        info.add("Info-Package", "g.3gpp.ussd").set_body("text/plain", "*100#");
        sim.exchange(info.clone());
    }
    sim.request_data(&mut call, Activation::Automatic, "eCall.invalidMSD");
    sim.network_releases(&mut call);
    assert_eq!(detected(&sim.script), [("11.6".to_owned(), Verdict::Pass)]);
}

#[test]
fn byes_that_cross_may_get_a_481() {
    for (access, number) in [(Access::Lte, "19.1.1"), (Access::Nr, "10.1")] {
        let (mut sim, _, emergency) = registered(access, FULL_EXPIRY);
        let mut call = sim.emergency_call(&emergency, SOS);
        let byes = [sim.ue_request(&mut call, "BYE"), sim.network_request(&mut call, "BYE", &[])];
        for bye in byes.map(|bye| sim.send(bye)) {
            sim.send(sim.response(&bye, "481 Call/Transaction Does Not Exist", ""));
        }
        assert_passes(&sim.script, number);
    }
}
