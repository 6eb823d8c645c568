//! Registrations without `--case`, and in networks that are no simulator.

use crate::lab::judged::{Judged, Misses, check, check_all};
use crate::lab::registration::ONLY_WHEN_NAMED;
use crate::lab::{REGISTRATION_CASES, Script, Secret, Setup, Transport, Wire, case};
use crate::{results, run};

const SUITE: [&str; 2] = ["--suite", "registration"];

fn detect(script: &Script) -> Judged {
    check(&script.pcap(), &SUITE)
}

fn named(script: &Script, id: &str) -> Judged {
    check(&script.pcap(), &["--case", id])
}

#[test]
fn detection_names_each_case_whether_or_not_it_passes() {
    let (mut misses, setup) = (Misses::default(), Setup::default());
    for case in REGISTRATION_CASES.iter().filter(|case| !ONLY_WHEN_NAMED.contains(&case.number)) {
        let captures =
            [case.script(&setup).pcap(), case.faulty_script(&setup, &case.faults[0]).pcap()];
        for (judged, verdict) in check_all(&captures, &SUITE).iter().zip(["pass", "fail"]) {
            let (own, preamble) = judged.0.split_last().unwrap();
            let held = (&own.case, &*own.verdict) == (&case.id(), verdict)
                && own.alternatives.is_empty()
                && preamble.iter().all(|it| it.verdict == "pass");
            misses.expect(held, case.number, judged);
        }
    }
    misses.assert_none();
}

#[test]
fn losing_any_one_frame_never_fails_the_phone() {
    let mut misses = Misses::default();
    for case in &REGISTRATION_CASES {
        let script = case.script(&Setup::default());
        let without = |label: &&str| {
            let mut capture = script.capture(&Wire::default());
            capture.frames.retain(|frame| frame.label != *label);
            capture.pcap()
        };
        let captures: Vec<_> = script.labels().iter().map(without).collect();
        for options in [["--case", &case.id()], SUITE] {
            for (label, judged) in script.labels().iter().zip(check_all(&captures, &options)) {
                let what = format!("{} without {label} {options:?}", case.number);
                misses.expect(judged.failures().count() == 0, what, &judged);
            }
        }
    }
    misses.assert_none();
}

#[test]
fn a_refresh_that_never_comes_fails_only_once_its_time_is_up() {
    for (seconds, verdict) in [(50, "inconclusive"), (80, "fail")] {
        let mut script = run("8.2");
        script.end_after("sub 200 NOTIFY");
        script.linger = std::time::Duration::from_secs(seconds);
        assert_eq!(named(&script, "8.2").verdicts(), [verdict]);
    }
}

#[test]
fn an_unknown_key_never_makes_an_answered_challenge_a_fault() {
    let secret = Secret::Milenage { k: [7; 16], opc: [9; 16] };
    let judged = named(&case("8.1").script(&Setup { secret, ..Setup::default() }), "9.1");
    assert_eq!(judged.verdicts(), ["inconclusive"], "{judged}");
}

#[test]
fn a_refusal_that_no_case_has_is_named_and_what_came_before_is_judged() {
    let mut script = run("8.1");
    script.end_after("reg 200 REGISTER");
    script.at("reg 200 REGISTER").start_line = "SIP/2.0 403 Forbidden".into();
    let judged = detect(&script);
    assert_eq!(results(&judged), ["34.229-1/8.1 inconclusive"]);
    assert!(judged.0[0].findings.iter().any(|it| it.actual.contains("the network sent 403")));
    script.at("reg REGISTER").set("Expires", "3600");
    assert_eq!(detect(&script).verdicts(), ["fail"]);
}

#[test]
fn authentication_without_ipsec_fits_no_case_and_fails_none() {
    let mut script = run("8.1");
    script.end_after("reg 401 REGISTER");
    script.at("reg REGISTER").remove("Security-Client");
    script.at("reg 401 REGISTER").remove("Security-Server");
    assert_eq!(detect(&script).verdicts(), ["inconclusive"]);
    assert_eq!(named(&script, "8.1").verdicts(), ["fail"]);
}

#[test]
fn a_response_in_clear_is_not_blamed_if_the_via_names_a_port_without_an_sa() {
    let mut script = case("8.1").script(&Setup { transport: Transport::Udp, ..Setup::default() });
    let network = script.get("sub NOTIFY").route.protection.unwrap().network;
    script.at("sub 200 NOTIFY").route.protection = None;
    assert_eq!(detect(&script).verdicts(), ["fail"]);
    script.substitute_from(
        "sub NOTIFY",
        &format!(":{};branch", network.port_s),
        &format!(":{};branch", network.port_c),
    );
    script.at("sub 200 NOTIFY").route.network.set_port(network.port_c);
    assert_eq!(detect(&script).verdicts(), ["inconclusive"]);
}

#[test]
fn another_card_in_the_same_phone_is_not_held_to_the_first() {
    assert_eq!(results(&detect(&run("8.15"))), ["34.229-1/8.1 pass"; 2]);
}

#[test]
fn switching_sms_off_proves_nothing_if_it_was_never_on() {
    let mut script = run("6.6");
    script.substitute_from("reg REGISTER", ";+g.3gpp.smsip", "");
    assert_eq!(named(&script, "6.6").verdicts(), ["inconclusive"]);
}

#[test]
fn a_wildcard_with_expires_0_de_registers() {
    let mut script = run("8.3");
    script.at("reg REGISTER#3").set("Contact", "*");
    assert_eq!(named(&script, "8.3").verdicts(), ["pass"]);
}

#[test]
fn a_refresh_after_a_handover_names_its_new_access() {
    let mut script = run("8.2");
    script.end_after("reg 200 REGISTER#2");
    script.at("reg 200 REGISTER").replace_in("Contact", "expires=120", "expires=3600");
    let cell = "3GPP-NR-TDD;utran-cell-id-3gpp=001010000010001A2B01";
    script.at("reg REGISTER#3").set("P-Access-Network-Info", cell);
    assert_eq!(results(&detect(&script)), ["34.229-1/8.1 pass"]);
}
