//! The verdict rules: what fails the phone, what is inconclusive, and what has no effect.

mod lab;

use std::time::Duration;

use imstrace::{Checker, Options, StepStatus, Verdict};
use lab::results::{assert_is, capture, detect, judge, judge_with, only, script};
use lab::{Message, Script, Sender, Setup, Transport, case};

#[test]
fn ack_is_missing_when_the_network_repeats_its_200() {
    let mut script = script("19.4.1");
    script.end_after("sos 200 INVITE");
    for seconds in [0.5, 1.5, 3.5] {
        script.repeat("sos 200 INVITE", seconds);
    }
    assert_is(&judge(&capture(&script), "19.4.1"), Verdict::Fail, &["sequence.missing"]);
}

#[test]
fn numbering_tells_a_message_never_sent_from_one_that_the_tap_lost() {
    for transport in [Transport::Udp, Transport::Tcp] {
        let mut script = case("11.6").script(&Setup { transport, ..Setup::default() });
        let mut lossy = capture(&script);
        lossy.lose("sos ACK");
        assert_is(&judge(&lossy, "11.6"), Verdict::Inconclusive, &["sequence.missing"]);
        script.remove("sos ACK");
        assert_is(&judge(&capture(&script), "11.6"), Verdict::Fail, &["sequence.missing"]);
    }
}

#[test]
fn missing_message_fails_only_once_the_guard_time_has_passed() {
    let mut script = script("10.9");
    script.end_after("sos-reg 403 REGISTER");
    script.speech.clear();
    for (linger, verdict) in [(31, Verdict::Inconclusive), (33, Verdict::Fail)] {
        script.linger = Duration::from_secs(linger);
        assert_is(&judge(&capture(&script), "10.9"), verdict, &["sequence.missing"]);
    }
}

#[test]
fn stalled_registration_names_its_last_good_step() {
    let mut script = script("19.1.1");
    script.end_after("sos-reg 401 REGISTER");
    let attempt = judge(&capture(&script), "19.1.1");
    assert_is(&attempt, Verdict::Inconclusive, &["sequence.missing"]);
    assert!(attempt.findings[0].expected.contains("401 Unauthorized"), "{:?}", attempt.findings);
}

#[test]
fn unfinished_attempt_names_every_case_that_it_may_be() {
    let mut script = script("11.6");
    script.end_after("sos ACK");
    let attempt = only(detect(&capture(&script)));
    assert_eq!((&*attempt.case, attempt.verdict), ("34.229-5/11.2", Verdict::Inconclusive));
    assert_eq!(attempt.alternatives, ["34.229-5/11.5", "34.229-5/11.6"]);
}

#[test]
fn call_before_the_registration_is_accepted_is_out_of_order() {
    let mut script = script("19.1.1");
    script.move_after("sos INVITE", "sos-reg REGISTER#2");
    assert_is(&judge(&capture(&script), "19.1.1"), Verdict::Fail, &["sequence.order"]);
}

#[test]
fn refusing_the_bye_fails() {
    let mut script = script("10.1");
    script.at("sos 200 BYE").start_line = "SIP/2.0 481 Call/Transaction Does Not Exist".into();
    assert_is(&judge(&capture(&script), "10.1"), Verdict::Fail, &["sequence.status"]);
}

#[test]
fn timer_has_a_tolerance_that_the_config_can_change() {
    let mut script = script("10.12");
    script.delay("sos-reg REGISTER#3", 4.0);
    let late = capture(&script);
    assert_is(&judge(&late, "10.12"), Verdict::Pass, &[]);
    let strict = only(judge_with(&late, Some("10.12"), "timers.tolerance = 1"));
    assert_is(&strict, Verdict::Fail, &["sequence.timer"]);
}

#[test]
fn ban_holds_only_if_the_capture_lasts_to_its_end() {
    let faulty = case("19.5.10").faulty_script(&Setup::default(), &lab::fault::REFRESHES);
    let checks = ["sequence.forbidden", "register.authorization.nc"];
    assert_is(&judge(&capture(&faulty), "19.5.10"), Verdict::Fail, &checks);
    let script = Script { linger: Duration::from_secs(10), ..script("19.5.10") };
    assert_is(&judge(&capture(&script), "19.5.10"), Verdict::Inconclusive, &["sequence.forbidden"]);
}

#[test]
fn network_that_leaves_the_sequence_is_never_the_phones_fault() {
    let accepted = capture(&script("10.1"));
    assert_is(&judge(&accepted, "10.9"), Verdict::Inconclusive, &["stimulus.other"]);

    let other_data = capture(&script("11.5"));
    assert_is(&judge(&other_data, "11.6"), Verdict::Inconclusive, &["request.invalid-msd"]);

    let mut silent = script("10.1");
    silent.end_after("sos INVITE");
    silent.linger = Duration::from_secs(60);
    assert_is(&judge(&capture(&silent), "10.1"), Verdict::Inconclusive, &["stimulus.missing"]);
}

#[test]
fn phone_is_held_to_what_it_received_and_not_to_simulator_values() {
    let mut script = script("19.3.3");
    script.substitute_from("reg 200 REGISTER", "scscf.3gpp.org", "s1.operator.example");
    script.substitute_from("sos 183 INVITE", "ecscf.other.com", "e1.operator.example");
    assert_is(&judge(&capture(&script), "19.3.3"), Verdict::Pass, &[]);
}

#[test]
fn cut_message_is_inconclusive() {
    let mut cut = capture(&script("19.4.1"));
    cut.frames[0].bytes.truncate(1100);
    assert_is(&judge(&cut, "19.4.1"), Verdict::Inconclusive, &["capture.unreadable"]);
}

#[test]
fn circuit_switched_ending_is_inconclusive_and_says_that_sip_conforms() {
    let attempt = judge(&capture(&script("19.1.3")), "19.1.3");
    assert_is(&attempt, Verdict::Inconclusive, &["case.unobservable"]);
    assert!(attempt.findings[0].actual.contains("the SIP part conforms"));
}

#[test]
fn radio_and_ike_steps_are_not_observed_and_do_not_block_a_pass() {
    let attempt = judge(&capture(&script("G.19.1")), "G.19.1");
    assert_is(&attempt, Verdict::Pass, &[]);
    let unseen = attempt.steps.iter().filter(|step| step.status == StepStatus::NotObserved);
    assert_eq!(unseen.map(|step| &*step.id).collect::<Vec<_>>(), ["0", "0", "12A", "13"]);
}

#[test]
fn wrong_initial_conditions_are_inconclusive() {
    let registered = capture(&script("19.1.1"));
    assert_is(&judge(&registered, "19.4.1"), Verdict::Inconclusive, &["case.initial-conditions"]);
}

#[test]
fn attempt_that_fits_no_case_is_named_with_the_nearest() {
    let mut script = script("19.1.3c");
    script.at("sos 503 INVITE").start_line = "SIP/2.0 404 Not Found".into();
    let attempt = only(detect(&capture(&script)));
    assert_is(&attempt, Verdict::Inconclusive, &["case.no-fit", "stimulus.other"]);
}

#[test]
fn capture_without_an_attempt_gives_a_result_only_for_a_named_case() {
    let mut script = script("19.1.1");
    script.end_after("sub 200 NOTIFY");
    assert_eq!(detect(&capture(&script)), []);
    assert_is(&judge(&capture(&script), "19.1.1"), Verdict::Inconclusive, &["case.no-attempt"]);
}

#[test]
fn undeclared_capability_is_assumed_and_a_declared_one_enforced() {
    let lost = capture(&case("19.4.1").script(&Setup { location: false, ..Setup::default() }));
    let attempt = judge(&lost, "19.4.1");
    assert_is(&attempt, Verdict::Pass, &[]);
    assert!(attempt.assumptions[0].starts_with("location = false"), "{:?}", attempt.assumptions);
    let declared = only(judge_with(&lost, Some("19.4.1"), "ue.location = true"));
    assert_eq!((declared.verdict, declared.assumptions.len()), (Verdict::Fail, 0));
}

#[test]
fn declared_lab_value_is_enforced() {
    let run = capture(&script("19.4.1"));
    let other = only(judge_with(&run, None, "lab.imei = \"490154203237518\""));
    assert_is(&other, Verdict::Fail, &["invite.contact.instance"]);
}

#[test]
fn every_fault_is_reported_with_its_purpose() {
    let mut script = script("11.6");
    script.at("sos INVITE").remove("Recv-Info").set("Max-Forwards", "0");
    script.at("sos INFO#2").remove("Info-Package");
    let attempt = judge(&capture(&script), "11.6");
    let checks = ["invite.max-forwards", "invite.recv-info.msd", "info.info-package"];
    assert_is(&attempt, Verdict::Fail, &checks);
    let purposes: Vec<_> = attempt.purposes.iter().map(|purpose| purpose.verdict).collect();
    assert_eq!(purposes, [Verdict::Fail, Verdict::Pass, Verdict::Pass, Verdict::Fail].map(Some));
}

#[test]
fn first_emergency_register_that_asks_for_no_time_is_a_fault_and_no_removal() {
    let mut script = script("10.9");
    script.at("sos-reg REGISTER").set("Expires", "0");
    assert_is(&only(detect(&capture(&script))), Verdict::Fail, &["register.expires"]);
}

#[test]
fn garbled_address_is_no_host_name() {
    let mut script = script("19.1.1");
    script.at("sos-reg REGISTER").replace_in("Via", " 10.", " x.");
    assert_is(
        &judge(&capture(&script), "19.1.1"),
        Verdict::Fail,
        &["register.grammar", "register.via.host"],
    );
}

#[test]
fn behind_ipsec_only_the_port_shows_the_protection() {
    let mut script = script("19.1.1");
    script.messages.iter_mut().for_each(|message| message.route.protection = None);
    assert_is(&judge(&capture(&script), "19.1.1"), Verdict::Pass, &[]);
    script.at("sos BYE").route.network.set_port(5060);
    assert_is(&judge(&capture(&script), "19.1.1"), Verdict::Fail, &["bye.protected"]);
}

/// A transaction of another method and dialog, on the way that `model` and its answer took.
fn aside(script: &Script, (request, response): (&str, &str), method: &str) -> [Message; 2] {
    [request, response].map(|label| {
        let mut message = script.get(label).clone();
        message.label = format!("aside {label}");
        message.set("Call-ID", format!("aside-{method}")).set("CSeq", format!("1 {method}"));
        message.replace_in("Via", "z9hG4bK", &format!("z9hG4bK{method}"));
        if message.is_request() {
            message.start_line = format!("{method} sip:somebody@example.net SIP/2.0");
        }
        message
    })
}

#[test]
fn unrelated_dialogs_and_unlisted_headers_have_no_effect() {
    for number in ["19.3.3", "G.19.1", "10.9", "11.6"] {
        let mut script = script(number);
        let own = ("sub SUBSCRIBE", "sub 200 SUBSCRIBE");
        let theirs = ("sub NOTIFY", "sub 200 NOTIFY");
        let asides = [(own, "PUBLISH"), (own, "MESSAGE"), (theirs, "OPTIONS"), (own, "SUBSCRIBE")];
        for (nth, (model, method)) in asides.into_iter().enumerate() {
            let [request, response] = aside(&script, model, method);
            script.insert_after("sos INVITE", 0.001 * nth as f64, request);
            script.insert_after("sos ACK", 0.001 * nth as f64, response);
        }
        for message in script.messages.iter_mut().filter(|message| message.sender == Sender::Ue) {
            message.add("X-Vendor", "a, b; c=\"d\"").add("Allow", "INVITE, ACK");
        }
        let attempt = only(detect(&capture(&script)));
        assert_eq!(attempt.case, case(number).id());
        assert_is(&attempt, Verdict::Pass, &[]);
    }
}

#[test]
fn each_attempt_of_one_phone_has_its_own_result() {
    for number in ["19.4.1", "19.3.3", "G.19.1", "10.9", "11.6"] {
        let again = Setup { seed: 2, ..Setup::default() };
        let mut both = capture(&script(number));
        let faulty = case(number).faulty_script(&again, &case(number).faults[0]);
        both.merge(capture(&faulty), Duration::from_secs(90));
        let results = detect(&both);
        let seen: Vec<_> =
            results.iter().map(|result| (result.case.clone(), result.verdict)).collect();
        let id = case(number).id();
        assert_eq!(seen, [(id.clone(), Verdict::Pass), (id, Verdict::Fail)], "{results:#?}");
    }
}

#[test]
fn two_phones_can_share_an_identity() {
    let first = script("19.1.1");
    let mut second = case("19.1.1").script(&Setup { phone: 2, seed: 2, ..Setup::default() });
    let identity = |script: &Script| {
        script
            .get("sos INVITE")
            .header("P-Preferred-Identity")
            .split([':', '@'])
            .nth(1)
            .unwrap()
            .to_owned()
    };
    second.substitute_from("reg REGISTER", &identity(&second), &identity(&first));
    second.at("sos BYE").remove("Security-Verify");
    let mut both = capture(&first);
    both.merge(capture(&second), Duration::from_millis(20));
    let mut results = detect(&both);
    results.sort_by_key(|result| result.verdict);
    assert_is(&results[0], Verdict::Pass, &[]);
    assert_is(&results[1], Verdict::Fail, &["bye.security-verify"]);
    assert_eq!((results.len(), results[0].phone.addresses.len()), (2, 2));

    let mut options = Options::default();
    options.ue = results[0].phone.imei.clone();
    let chosen = Checker::new(&options).unwrap().check_bytes("test", both.pcap());
    assert_is(&only(chosen.results), Verdict::Pass, &[]);
}

#[test]
fn automatic_ecall_without_an_answer_is_not_failed_as_the_manual_case() {
    let mut script = script("21.2");
    script.end_after("sos INVITE");
    script.linger = Duration::from_secs(60);
    let attempt = only(detect(&capture(&script)));
    assert_eq!(attempt.case, "34.229-1/21.2");
    assert_is(&attempt, Verdict::Inconclusive, &["stimulus.missing"]);
}

#[test]
fn phone_with_giba_alone_fits_no_case_and_is_not_failed() {
    let mut script = script("19.1.6");
    script.remove("sos-reg REGISTER");
    script.remove("sos-reg 420 REGISTER");
    let attempt = only(detect(&capture(&script)));
    assert_eq!(
        (attempt.verdict, &*attempt.findings[0].check),
        (Verdict::Inconclusive, "case.no-fit")
    );
}

#[test]
fn call_under_a_registration_that_the_capture_lacks_is_not_failed_as_an_anonymous_one() {
    for number in ["19.1.1", "10.1", "11.6"] {
        let mut late = capture(&script(number));
        late.frames.drain(..late.frames_of("sos INVITE")[0] as usize - 1);
        let attempt = only(detect(&late));
        assert_eq!(attempt.case, case(number).id());
        assert_is(&attempt, Verdict::Inconclusive, &["sequence.missing"]);
    }
}

#[test]
fn capture_that_begins_at_any_frame_does_not_fail_the_phone() {
    let checker = Checker::new(&Options::default()).unwrap();
    for number in lab::FOUNDING.into_iter().chain(["19.1.1", "10.1", "21.4"]) {
        let mut late = capture(&script(number));
        while late.frames.len() > 1 {
            late.frames.remove(0);
            let results = checker.check_bytes("late", late.pcap()).results;
            let has_failed = results.iter().any(|result| result.verdict == Verdict::Fail);
            assert!(!has_failed, "{number} from {}: {results:#?}", late.frames[0].label);
        }
    }
}
