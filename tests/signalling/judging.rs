//! The steps of signalling are judged: each check objects to its fault, and to nothing else.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use imstrace::{Attempt, Checker, Options, Severity, StepStatus, Verdict};
use rayon::prelude::*;

use super::faults::{FAULTS, conforming, runs};
use super::lab::radio::{CsCall, Plan, Radio, cause};
use super::lab::{self, CASES, Capture, Secret, Setup, Wire};
use super::{on_core, radio, text};

/// Loading the profiles takes longer than judging, so each case's is made once.
fn checker(number: Option<&str>) -> &'static Checker {
    static MADE: [OnceLock<Checker>; CASES.len() + 1] = [const { OnceLock::new() }; _];
    let place = CASES.iter().position(|case| Some(case.number) == number);
    MADE[place.unwrap_or(CASES.len())].get_or_init(|| {
        let mut options = Options::default();
        options.cases = Vec::from_iter(place.map(|place| CASES[place].id()));
        options.list_checks = true;
        Checker::new(&options).unwrap()
    })
}

/// The last attempt.
fn judge(checker: &Checker, file: Vec<u8>) -> Attempt {
    checker.check_bytes("run", file).results.pop().expect("an attempt")
}

pub fn judge_as(number: &str, capture: &Capture) -> Attempt {
    judge(checker(Some(number)), capture.pcap())
}

pub fn on_scat(radio: &Radio) -> Capture {
    radio.on_scat(&Wire::default(), 0)
}

/// The core shows no call in the CS domain.
fn taps(radio: &Radio) -> Vec<Capture> {
    let is_cs = radio.labels().contains(&"setup");
    [on_scat(radio)].into_iter().chain((!is_cs).then(|| on_core(radio))).collect()
}

pub fn ids(attempt: &Attempt) -> Vec<&str> {
    attempt.findings.iter().map(|finding| finding.check.as_str()).collect()
}

#[test]
fn conforming_phones_pass_and_every_check_has_a_fault() {
    let passes = |(number, radio): (&str, Radio)| {
        let checker = checker(Some(number));
        let attempts = taps(&radio).into_iter().map(|tap| judge(checker, tap.pcap()));
        let steps = attempts.flat_map(|attempt| {
            assert_eq!((attempt.verdict, ids(&attempt)), (Verdict::Pass, vec![]), "{number}");
            attempt.steps
        });
        steps.flat_map(|step| step.passed_checks).collect::<Vec<_>>()
    };
    let passed: BTreeSet<_> = runs().into_par_iter().flat_map(passes).collect();
    let listing = text("cases --checks", &[]);
    let rows = listing.lines().map(|line| Vec::from_iter(line.split_whitespace()));
    let checks = Vec::from_iter(rows.filter(|row| lab::radio::is_field(row[1])).map(|row| row[0]));
    assert!(checks.len() > 30);
    for id in checks {
        assert!(passed.contains(id), "{id} never passes");
        assert!(FAULTS.iter().any(|fault| fault.check == id), "{id} has no fault");
    }
}

#[test]
fn each_fault_is_found_in_its_frame() {
    FAULTS.par_iter().for_each(|fault| {
        let (radio, checker) = (fault.radio(), checker(Some(fault.case)));
        for capture in taps(&radio) {
            let attempt = judge(checker, capture.pcap());
            let finding = attempt.findings.iter().find(|finding| finding.check == fault.check);
            let finding = finding.unwrap_or_else(|| panic!("{}: {:?}", fault.check, ids(&attempt)));
            let label = &capture.frames[finding.frames[0] as usize - 1].label;
            assert_eq!(label.trim_end_matches(" RRC"), fault.blamed, "{}", fault.check);
            assert_eq!(attempt.verdict, fault.verdict, "{}: {:?}", fault.check, ids(&attempt));
        }
    });
}

#[test]
fn losing_any_one_frame_of_signalling_fails_nobody() {
    let ipv6 = Setup { ipv6: true, ..Setup::default() };
    let ciphered = ["19.3.3", "11.6"].map(|it| (it, radio(it, &ipv6, &super::ciphered(2))));
    let some = ["19.4.1", "19.4.2", "19.5.1", "21.3"];
    let plain = some.map(|number| (number, conforming(number, Plan::default())));
    plain.into_par_iter().chain(ciphered).for_each(|(number, radio)| {
        let checker = checker(Some(number));
        let is_sip = |label: &str| radio.script.messages.iter().any(|it| it.label == label);
        for whole in [on_core(&radio), on_scat(&radio)] {
            // A frame without a label only repeats one that has it.
            let is_signal = |label: &str| !label.is_empty() && !is_sip(label);
            for (at, frame) in whole.frames.iter().enumerate().filter(|it| is_signal(&it.1.label)) {
                let mut capture = whole.clone();
                capture.frames.remove(at);
                let attempt = judge(checker, capture.pcap());
                let lost = &frame.label;
                assert_ne!(attempt.verdict, Verdict::Fail, "{number}, {lost}: {:?}", ids(&attempt));
            }
        }
    });
}

#[test]
fn what_stays_ciphered_is_not_observed_but_the_first_message_is_judged() {
    let setup = Setup { secret: Secret::Milenage { k: [7; 16], opc: [9; 16] }, ..Setup::default() };
    let hidden = Plan { request_type: Some(1), ..super::ciphered(2) };
    let attempt = judge_as("11.6", &on_core(&radio("11.6", &setup, &hidden)));
    assert_eq!(
        (attempt.verdict, attempt.steps[0].status),
        (Verdict::Pass, StepStatus::NotObserved)
    );
    assert!(attempt.steps[0].not_checked.contains(&"session.request-type".to_owned()));
    let open = Plan { cause: Some(cause::DATA), ..hidden };
    assert_eq!(ids(&judge_as("11.6", &on_core(&radio("11.6", &setup, &open)))), ["session.cause"]);
}

#[test]
fn a_guess_at_null_ciphering_fails_nobody() {
    let plan = Plan { apn: Some("sos"), ..Plan::default() };
    let mut capture = on_core(&conforming("19.3.3", plan));
    capture.lose("security mode command");
    assert_eq!(judge_as("19.3.3", &capture).verdict, Verdict::Pass);
}

#[test]
fn priority_access_passes_with_its_assumption() {
    let plan = Plan { cause: Some(cause::HIGH_PRIORITY), service_type: Some(5), ..Plan::default() };
    let attempt = judge_as("11.6", &on_core(&conforming("11.6", plan)));
    assert_eq!((attempt.verdict, ids(&attempt)), (Verdict::Pass, vec![]));
    assert!(attempt.assumptions.iter().any(|line| line.contains("access identity 11 to 15")));
}

#[test]
fn the_logs_of_qualcomm_and_nemo_are_judged_too() {
    let plan = Plan { request_type: Some(1), ..Plan::default() };
    let (faulty, cs) = (conforming("19.4.1", plan), conforming("19.3.2", Plan::default()));
    for write in [Radio::qmdl, Radio::nemo] {
        let attempt = judge(checker(Some("19.4.1")), write(&faulty));
        assert_eq!(ids(&attempt), ["pdn.request-type", "pdn.sip"]);
        assert_eq!(judge(checker(Some("19.3.2")), write(&cs)).verdict, Verdict::Pass);
    }
}

#[test]
fn a_fallback_alone_proves_no_call_and_1xrtt_stays_inconclusive() {
    let radio = conforming("19.3.2", Plan::default());
    for (number, capture) in [("19.3.2", on_core(&radio)), ("19.3.2a", on_scat(&radio))] {
        assert_eq!(ids(&judge_as(number, &capture)), ["case.unobservable"], "{number}");
    }
}

#[test]
fn detection_tells_cases_apart_by_their_signalling() {
    let ordinary = CsCall { fallback: Some(0), is_emergency: false, category: None };
    let wrong = Plan { cs_call: Some(ordinary), ..Plan::default() };
    let unregistered = Plan { has_sim: Some(true), ..Plan::default() };
    for (number, plan, detected, verdict) in [
        ("19.1.3", Plan::default(), "19.1.3", Verdict::Pass),
        ("19.3.2", wrong, "19.3.2", Verdict::Fail),
        ("19.4.1", unregistered, "19.4.2", Verdict::Pass),
    ] {
        let attempt = judge(checker(None), on_scat(&conforming(number, plan)).pcap());
        assert_eq!((&attempt.case, attempt.verdict), (&lab::case(detected).id(), verdict));
        assert_eq!(attempt.alternatives, [""; 0]);
    }
}

#[test]
fn a_fallback_before_the_timer_has_run_out_fails() {
    let mut radio = conforming("21.3", Plan::default());
    let early = radio.script.get("sos INVITE").time + std::time::Duration::from_secs(5);
    radio.at("extended service request").time = early;
    let capture = on_scat(&radio);
    let attempt = judge_as("21.3", &capture);
    assert_eq!(ids(&attempt), ["sequence.timer"]);
    assert_eq!(attempt.findings[0].severity, Severity::Fail);
    assert_eq!(attempt.findings[0].frames, capture.frames_of("extended service request"));
    assert_eq!(attempt.purposes[0].verdict, Some(Verdict::Fail));
}

#[test]
fn the_step_shows_in_the_reports_and_redaction_covers_it() {
    let plan = Plan { attach_type: Some(1), has_sim: Some(true), ..Plan::default() };
    let files = [on_core(&conforming("19.4.2", plan)).pcap()];
    let imsi = lab::sim::Phone::new(&Setup::default(), lab::setup::Access::Lte).imsi;
    let page = text("check --case 19.4.2 --format html", &files);
    assert!(page.contains("ATTACH REQUEST") && page.contains(&format!("IMSI {imsi}")));
    let page = text("check --case 19.4.2 --format html --redact", &files);
    assert!(page.contains("identity: IMSI ") && !page.contains(&imsi) && !page.contains("c000000"));
    let ladder = text("flow --case 19.4.2", &files);
    let line = ladder.lines().rfind(|line| line.contains("ATTACH COMPLETE")).unwrap();
    assert_eq!(line.split_whitespace().nth(2), Some("1"), "{ladder}");
    assert!(ladder.contains("attach.type"));
}

#[test]
fn a_mistake_in_a_step_of_signalling_is_explained() {
    for (kind, row, complaint) in [
        ("pdn-setup", r#"field = "nas.attach.type", equals = "sos""#, "its values are normal"),
        ("pdn-setup", r#"field = "nas.attach.typ", equals = "normal""#, "nas.attach.type"),
        ("pdn-setup", r#"field = "nas.cs.setup", equals = "ordinary""#, "its step does not have"),
        ("cs-call", r#"field = "From", present = true"#, "its step does not have"),
        ("cs-call", r#"field = "nas.cs.setup", count = 1"#, "not for signalling"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let profile = format!(
            "case = 'acme/1'\ntitle = 't'\nreference = 'r'\naccess = 'eutran'\nstep = [\
             {{ signalling = '{kind}', check = [{{ id = 'acme.x', {row} }}] }}, {{ procedure = 'C.22' }}]"
        );
        std::fs::write(folder.path().join("acme.toml"), profile).unwrap();
        let mut command = lab::judged::imstrace();
        let output = command.args(["cases", "--profiles"]).arg(folder.path()).output().unwrap();
        let error = String::from_utf8_lossy(&output.stderr);
        assert!(error.contains(complaint), "{row}: {error}");
    }
}
