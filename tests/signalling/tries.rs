//! Further tries, other calls and other clocks change no verdict of a step of signalling.

use std::time::Duration;

use imstrace::Verdict::{self, Fail, Inconclusive, Pass};

use super::faults::conforming;
use super::judging::{ids, judge_as, on_scat};
use super::lab::Sender::{self, Network, Ue};
use super::lab::radio::{Carrier, CsCall, Plan, Radio, Step, cause};
use super::{on_core, text};

const ECALL: &str = "21.13";

fn ecall() -> Radio {
    conforming(ECALL, Plan::default())
}

fn verdict(number: &str, radio: &Radio) -> Verdict {
    judge_as(number, &on_scat(radio)).verdict
}

fn delay_from(radio: &mut Radio, label: &str, seconds: f64) {
    let first = radio.position(label);
    radio.steps[first..].iter_mut().for_each(|it| it.time += Duration::from_secs_f64(seconds));
}

/// Puts messages before the step with this label.
fn insert_before(radio: &mut Radio, label: &str, carrier: Carrier, messages: &[(Sender, &[u8])]) {
    for (sender, nas) in messages {
        let (at, time) = (radio.position(label), radio.at(label).time);
        radio.steps.insert(at, Step { time, ..Step::new("added", *sender, carrier.clone(), nas) });
    }
}

/// A first try with this category, which the network refuses as congested.
fn refuse_first(radio: &mut Radio, category: u8) {
    let mut request = radio.at("CM service request").nas.clone();
    request[2] = 2;
    let messages: [(_, &[u8]); 3] = [
        (Ue, &request),
        (Ue, &[0x13, 0x0e, 0x2e, 1, category]),
        (Network, &[0x93, 0x2a, 0x08, 2, 0xe2, 0xa2]),
    ];
    insert_before(radio, "CS connection", Carrier::Circuit, &messages);
}

#[test]
fn each_try_of_a_refused_cs_call_is_judged() {
    for (first, second, expected) in [(0x20, 0x20, Pass), (0x40, 0x20, Fail), (0x20, 0x40, Fail)] {
        let call = CsCall { category: Some(second), ..CsCall::default() };
        let mut radio = conforming(ECALL, Plan { cs_call: Some(call), ..Plan::default() });
        refuse_first(&mut radio, first);
        assert_eq!(verdict(ECALL, &radio), expected, "{first:#x}, then {second:#x}");
    }
}

#[test]
fn the_users_next_call_is_no_try() {
    let call = CsCall { is_emergency: false, category: None, ..CsCall::default() };
    let mut radio = conforming(ECALL, Plan { cs_call: Some(call), ..Plan::default() });
    refuse_first(&mut radio, 0x20);
    assert_eq!(verdict(ECALL, &radio), Fail);
    delay_from(&mut radio, "CS connection", 30.0);
    assert_eq!(verdict(ECALL, &radio), Inconclusive);
}

#[test]
fn a_prompt_fallback_does_not_excuse_a_late_call() {
    let mut radio = ecall();
    delay_from(&mut radio, "CS connection", 100.0);
    assert_eq!(verdict(ECALL, &radio), Inconclusive);
}

#[test]
fn only_its_own_transaction_connects_a_call() {
    let mut radio = ecall();
    radio.at("connect acknowledge").nas[0] = 0x13;
    assert_eq!(verdict(ECALL, &radio), Inconclusive);
}

#[test]
fn a_call_to_the_phone_hides_no_call_by_it() {
    let mut radio = ecall();
    let busy: [(_, &[u8]); 2] =
        [(Network, &[0x23, 0x05]), (Ue, &[0xa3, 0x2a, 0x08, 2, 0xe0, 0x91])];
    insert_before(&mut radio, "CS connection", Carrier::Circuit, &busy);
    assert_eq!(verdict(ECALL, &radio), Pass);
}

#[test]
fn a_refused_request_for_the_pdn_is_judged_too() {
    let good: &[u8] = &[0x02, 9, 0xd0, 0x14];
    for (request, expected) in
        [(good, vec![]), (&[good, b"\x28\x04\x03sos"].concat(), vec!["pdn.apn"])]
    {
        let mut radio = conforming("19.1.1", Plan::default());
        let refused: [(_, &[u8]); 2] = [(Ue, request), (Network, &[0x02, 9, 0xd1, 26])];
        insert_before(&mut radio, "sos PDN request", Carrier::Transport, &refused);
        assert_eq!(ids(&judge_as("19.1.1", &on_core(&radio))), expected);
    }
}

#[test]
fn a_session_that_was_released_locally_frees_its_identity() {
    let mut radio = conforming("11.6", Plan::default());
    let request = &mut radio.at("sos PDN request").nas;
    let at = request.windows(2).position(|window| window == [0x2e, 6]).unwrap();
    request[at + 1] = 5;
    assert!(ids(&judge_as("11.6", &on_core(&radio))).contains(&"session.identity"));
    radio.at("sos service accept").nas.extend([0x50, 2, 0, 0]);
    assert!(!ids(&judge_as("11.6", &on_core(&radio))).contains(&"session.identity"));
}

#[test]
fn signalling_whose_clock_is_behind_is_still_judged() {
    let wrong_cause = Plan { cause: Some(cause::SIGNALLING), ..Plan::default() };
    let ordinary = Plan { request_type: Some(1), attach_type: Some(1), ..Plan::default() };
    for (plan, expected) in [(Plan::default(), Pass), (wrong_cause, Fail), (ordinary, Fail)] {
        let mut radio = conforming("19.4.1", plan);
        let lag = radio.script.get("sos INVITE").time - radio.steps[0].time;
        radio.steps.iter_mut().for_each(|step| step.time += lag + Duration::from_millis(100));
        assert_eq!(verdict("19.4.1", &radio), expected);
    }
}

#[test]
fn redaction_covers_the_number_of_a_cs_call() {
    let mut radio = conforming("19.3.2b", Plan::default());
    radio.at("setup").nas = vec![0x03, 0x05, 0x5e, 6, 0x91, 0x94, 0x71, 0x16, 0x32, 0x54];
    let files = [on_scat(&radio).pcap()];
    let shows = |options| text(&format!("check --case 19.3.2b --format html {options}"), &files);
    assert!(shows("").contains("4917612345") && !shows("--redact").contains("4917612345"));
}
