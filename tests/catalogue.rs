//! Every test case against the generator's conforming and faulty phones.

mod lab;

use lab::judged::{Judged, Misses, check, check_all};
use lab::{
    CASES, Case, Cipher, Edition, FOUNDING, Integrity, Secret, Setup, Transport, Wire, all_cases,
    case,
};

/// The groups of cases whose conforming runs are the same in SIP.
const LOOK_ALIKES: [&[&str]; 3] =
    [&["19.1.3", "19.1.3a"], &["19.3.2", "19.3.2a"], &["19.5.1", "19.1.1"]];

/// Without the call that a case has among its initial conditions, which is an attempt of its own.
fn last_attempt(mut judged: Judged, case: &Case) -> Judged {
    if case.number == "19.5.1" {
        assert_eq!(judged.0.remove(0).verdict, "pass");
    }
    judged
}

fn best_verdict(case: &Case) -> &'static str {
    if case.circuit_switched { "inconclusive" } else { "pass" }
}

fn conforms(case: &Case, judged: &Judged) -> bool {
    judged.verdicts() == [best_verdict(case)] && judged.failures().count() == 0
}

fn detectable() -> impl Iterator<Item = &'static Case> {
    CASES.iter().filter(|case| !case.number.starts_with('J'))
}

fn names(judged: &Judged, case: &Case) -> bool {
    judged
        .0
        .iter()
        .any(|result| result.case == case.id() || result.alternatives.contains(&case.id()))
}

/// Runs every case with each of these phones.
fn assert_all_conform(phones: &[(&str, Setup)]) {
    let mut misses = Misses::default();
    for case in all_cases().filter(|case| case.is_chosen()) {
        let captures: Vec<_> = phones.iter().map(|(_, setup)| case.script(setup).pcap()).collect();
        for ((name, _), judged) in phones.iter().zip(check_all(&captures, &["--case", &case.id()]))
        {
            misses.expect(
                conforms(case, &judged),
                format_args!("{} ({name})", case.number),
                &judged,
            );
        }
    }
    misses.assert_none();
}

#[test]
fn conforming_run_passes_unless_it_ends_circuit_switched() {
    assert_all_conform(&[("default", Setup::default())]);
}

#[test]
fn what_the_specification_leaves_to_the_phone_changes_no_verdict() {
    let base = Setup::default;
    assert_all_conform(&[
        ("TCP, IPv6", Setup { transport: Transport::Tcp, ipv6: true, seed: 2, ..base() }),
        ("no location, no GRUU", Setup { location: false, gruu: false, seed: 3, ..base() }),
        ("no ISIM", Setup { isim: false, seed: 4, ..base() }),
        ("every capability", Setup { every_capability: true, seed: 5, ..base() }),
        ("resync", Setup { resync: true, seed: 6, ..base() }),
        ("AES-CBC", Setup { cipher: Cipher::AesCbc, seed: 7, ..base() }),
    ]);
}

#[test]
fn each_fault_fails_and_is_blamed_on_its_frame_and_field() {
    let mut misses = Misses::default();
    for case in all_cases().filter(|case| case.is_chosen()) {
        assert!(!case.faults.is_empty(), "{} has no fault", case.number);
        let capture =
            |fault| case.faulty_script(&Setup::default(), fault).capture(&Wire::default());
        let captures: Vec<_> = case.faults.iter().map(capture).collect();
        let files: Vec<_> = captures.iter().map(|capture| capture.pcap()).collect();
        let results = check_all(&files, &["--case", &case.id()]);
        for ((fault, capture), judged) in case.faults.iter().zip(&captures).zip(results) {
            let frames = capture.frames_of(fault.message);
            let held = judged.verdicts() == ["fail"] && judged.blames(&frames, fault.field);
            let what = format!("{} {} ({:?} in {frames:?})", case.number, fault.name, fault.field);
            misses.expect(held, what, &judged);
        }
    }
    misses.assert_none();
}

#[test]
fn detection_names_each_case_and_only_its_look_alikes() {
    let captures: Vec<_> = detectable().map(|case| case.script(&Setup::default()).pcap()).collect();
    let mut misses = Misses::default();
    for (case, judged) in detectable().zip(check_all(&captures, &[])) {
        let judged = last_attempt(judged, case);
        let alike = LOOK_ALIKES.iter().find(|group| {
            group[0] == case.number || case.circuit_switched && group.contains(&case.number)
        });
        let is_alike = |other: &Case| alike.is_some_and(|group| group.contains(&other.number));
        let mut others =
            CASES.iter().filter(|other| other.number != case.number && !is_alike(other));
        let held = conforms(case, &judged)
            && names(&judged, case)
            && !others.any(|other| names(&judged, other));
        misses.expect(held, case.number, &judged);
    }
    misses.assert_none();
}

#[test]
fn a_fault_does_not_hide_the_attempt_from_detection() {
    let faulty = |case: &Case| case.faulty_script(&Setup::default(), &case.faults[0]).pcap();
    let captures: Vec<_> = detectable().map(faulty).collect();
    let mut misses = Misses::default();
    for (case, judged) in detectable().zip(check_all(&captures, &[])) {
        let judged = last_attempt(judged, case);
        let held = judged.verdicts() == ["fail"] && names(&judged, case);
        misses.expect(held, format_args!("{} {}", case.number, case.faults[0].name), &judged);
    }
    misses.assert_none();
}

#[test]
fn category_m1_cases_are_never_detected() {
    for (m1, ordinary) in [("J.19.1", "19.1.1"), ("J.19.2", "19.1.2")] {
        let judged = check(&case(m1).script(&Setup::default()).pcap(), &[]);
        assert!(names(&judged, case(ordinary)) && !names(&judged, case(m1)), "{m1}: {judged}");
    }
}

fn judge_across_editions(number: &str, run: Edition, judge: Edition) -> Judged {
    let capture = case(number).script(&Setup { edition: run, ..Setup::default() }).pcap();
    check(&capture, &["--case", &case(number).id(), "--edition", judge.name()])
}

#[test]
fn founding_cases_pass_in_the_published_edition() {
    let mut misses = Misses::default();
    for number in FOUNDING {
        let judged = judge_across_editions(number, Edition::V17, Edition::V17);
        misses.expect(judged.verdicts() == ["pass"], number, &judged);
    }
    misses.assert_none();
}

#[test]
fn only_the_draft_demands_evs_and_the_report_says_so() {
    let judged = judge_across_editions("10.9", Edition::V17, Edition::Draft);
    assert_eq!(judged.verdicts(), ["fail"], "{judged}");
    assert!(judged.0[0].notes.iter().any(|note| note.to_lowercase().contains("v17")), "{judged:?}");
}

#[test]
fn only_the_draft_needs_the_registration_after_a_wlan_call() {
    let judged = judge_across_editions("G.19.1", Edition::V17, Edition::Draft);
    assert_eq!(judged.verdicts(), ["inconclusive"], "{judged}");
}

#[test]
fn a_380_without_the_published_urn_is_not_the_phones_fault() {
    let judged = judge_across_editions("19.3.3", Edition::Draft, Edition::V17);
    assert_eq!(judged.verdicts(), ["inconclusive"], "{judged}");
}

#[test]
fn only_the_published_edition_demands_the_urn_of_the_380() {
    let mut script = case("19.3.3").script(&Setup { edition: Edition::V17, ..Setup::default() });
    script.substitute_from("sos INVITE", "urn:service:sos.ambulance", "urn:service:sos");
    let capture = script.capture(&Wire::default());
    let judged = check(&capture.pcap(), &["--case", "19.3.3", "--edition", "v17"]);
    assert!(judged.blames(&capture.frames_of("sos INVITE"), "Request-URI"), "{judged}");
    let judged = check(&capture.pcap(), &["--case", "19.3.3"]);
    assert_eq!(judged.verdicts(), ["pass"], "{judged}");
}

#[test]
fn the_draft_allows_giba_after_a_380() {
    let capture = case("19.3.3").script(&Setup { giba: true, ..Setup::default() }).pcap();
    let judged = check(&capture, &["--case", "19.3.3"]);
    assert_eq!(judged.verdicts(), ["pass"], "{judged}");
}

#[test]
fn every_cipher_opens_with_the_sims_secret() {
    let (k, opc) = ([0x5a; 16], [0xc3; 16]);
    let algorithms = [
        (Cipher::Null, Integrity::Md5),
        (Cipher::AesCbc, Integrity::Md5),
        (Cipher::TripleDes, Integrity::Sha1),
        (Cipher::AesGcm, Integrity::Sha1),
    ];
    let secret = Secret::Milenage { k, opc };
    let capture = |(cipher, integrity)| {
        case("10.12").script(&Setup { cipher, integrity, secret, ..Setup::default() }).pcap()
    };
    let results =
        check_all(&algorithms.map(capture), &["--k", &hex::encode(k), "--opc", &hex::encode(opc)]);
    let mut misses = Misses::default();
    for (algorithm, judged) in algorithms.iter().zip(results) {
        misses.expect(judged.verdicts() == ["pass"], format_args!("{algorithm:?}"), &judged);
    }
    misses.assert_none();
}
