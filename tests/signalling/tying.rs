//! Each phone gets its own signalling, all of it, and no other.

use std::time::Duration;

use super::lab::radio::{Carrier, CsCall, Step};
use super::lab::{Secret, Sender};
use super::*;

fn phone(number: u32) -> Setup {
    Setup { phone: number, ..Setup::default() }
}

fn of_phone(number: u32, options: &str, files: &[Vec<u8>]) -> Vec<(Value, Vec<Value>)> {
    nas(&signals(&format!("--ue 00101000-{number:06}-0 {options}"), files))
}

/// How many SIP messages `flow` shows on an emergency PDN.
fn on_emergency_pdn(options: &str, files: &[Vec<u8>]) -> usize {
    text(&format!("flow {options}"), files).lines().filter(|line| line.ends_with("SOS")).count()
}

fn emergency_messages(radio: &Radio) -> usize {
    radio.script.labels().iter().filter(|label| label.starts_with("sos")).count()
}

#[test]
fn phones_that_run_at_once_are_told_apart_with_and_without_keys() {
    let secret = Secret::Milenage { k: [1; 16], opc: [2; 16] };
    let setups = [
        phone(1),
        Setup { ipv6: true, ..phone(2) },
        Setup { secret, ..phone(3) },
        Setup { secret, ..phone(4) },
    ];
    let captures = Vec::from_iter(
        setups
            .iter()
            .zip([EPS, FIVEGS, EPS, FIVEGS])
            .map(|(it, case)| on_core(&radio(case, it, &ciphered(2)))),
    );
    let mut all = Capture::default();
    captures.iter().for_each(|capture| all.merge(capture.clone(), Duration::ZERO));
    for (number, capture) in (1..).zip(&captures) {
        assert_eq!(
            of_phone(number, "", &[all.pcap()]),
            nas(&signals("", &[capture.pcap()])),
            "{number}"
        );
    }
}

#[test]
fn sip_is_on_the_pdn_of_its_tunnel_whatever_its_address() {
    for case in [EPS, FIVEGS] {
        let good = radio(case, &Setup { ipv6: true, ..phone(1) }, &Plan::default());
        assert_eq!(on_emergency_pdn("", &[on_core(&good).pcap()]), emergency_messages(&good));
        let normal = Plan { uses_normal_bearer: true, ..Plan::default() };
        for plan in [normal, Plan { request_type: Some(1), ..Plan::default() }] {
            assert_eq!(on_emergency_pdn("", &[on_core(&radio(case, &phone(1), &plan)).pcap()]), 0);
        }
    }
}

#[test]
fn merged_files_are_tied_by_bare_tunnel_or_by_address() {
    for (case, ipv6) in [(EPS, false), (FIVEGS, true)] {
        let radio = radio(case, &Setup { ipv6, ..phone(1) }, &Plan::default());
        let [control, user] = radio.srsran_files(&Wire::default());
        for user in [user, radio.script.pcap()] {
            assert_eq!(
                on_emergency_pdn("--merge", &[control.clone(), user]),
                emergency_messages(&radio)
            );
        }
    }
}

#[test]
fn signalling_at_the_same_time_is_not_thereby_the_phones() {
    let [other, _] = radio(EPS, &phone(2), &Plan::default()).srsran_files(&Wire::default());
    let files = [other, radio(EPS, &phone(1), &Plan::default()).script.pcap()];
    assert_eq!(of_phone(1, "--merge", &files), []);
    assert!(
        report("--merge", &files)["captures"][0].to_string().contains("tied to no phone's SIP")
    );
    assert_eq!(text("flow --merge", &files).matches("Phone ").count(), 2);
}

#[test]
fn imei_ties_where_the_address_was_translated() {
    let translated = lab::case("19.4.1").script(&Setup { ipv6: true, ..phone(1) });
    let [control, _] = radio("19.4.1", &phone(1), &Plan::default()).srsran_files(&Wire::default());
    let files = [control, translated.pcap()];
    assert_eq!(text("flow --merge", &files).matches("Phone ").count(), 1);
    assert_eq!(on_emergency_pdn("--merge", &files), 0);
}

#[test]
fn capture_that_begins_on_a_connection_is_tied_by_the_lasting_tunnel() {
    let secret = Secret::Milenage { k: [1; 16], opc: [2; 16] };
    let mut capture = on_core(&radio(FIVEGS, &Setup { secret, ..phone(1) }, &ciphered(2)));
    capture.frames.truncate(capture.frames_of("sos PDN request")[0] as usize);
    capture.frames.drain(..capture.frames_of("reg REGISTER")[0] as usize - 1);
    let own = of_phone(1, "", &[capture.pcap()]);
    assert_eq!((own.len(), &own[0].1[0]["name"]), (3, &"SERVICE REQUEST".into()));
}

#[test]
fn each_sim_of_a_modem_has_its_own_up_to_the_call_after_its_last_sip() {
    let plan = Plan { cs_call: Some(CsCall::default()), ..Plan::default() };
    let logs = [("21.13", 1, plan), (FIVEGS, 2, Plan::default())].map(|(case, number, plan)| {
        radio(case, &phone(number), &plan).on_scat(&Wire::default(), number as u8 - 1)
    });
    let mut both = logs[0].clone();
    both.merge(logs[1].clone(), Duration::ZERO);
    for (number, log) in (1..).zip(&logs) {
        assert_eq!(of_phone(number, "", &[both.pcap()]), nas(&signals("", &[log.pcap()])));
    }
    assert_eq!(of_phone(1, "", &[both.pcap()]).last().unwrap().1[0]["name"], "RELEASE COMPLETE");
}

#[test]
fn merged_logs_of_two_modems_keep_their_signalling_apart() {
    let logs = [1, 2]
        .map(|it| radio(EPS, &phone(it), &Plan::default()).on_scat(&Wire::default(), 0).pcap());
    assert_eq!(of_phone(2, "--merge", &logs), nas(&signals("", &logs[1..])));
}

#[test]
fn address_that_was_given_up_ties_nothing() {
    let mut gone = radio(FIVEGS, &phone(1), &Plan::default());
    gone.steps.truncate(gone.position("PDN grant") + 1);
    gone.at("security mode complete").nas.truncate(3);
    gone.at("attach request").nas[17] ^= 1;
    let mut later = gone.script.clone();
    later.delay("reg REGISTER", 60.0);
    let tied = |radio: &Radio| {
        of_phone(1, "--merge", &[radio.srsran_files(&Wire::default())[0].clone(), later.pcap()])
    };
    assert!(!tied(&gone).is_empty());
    let detach = Step::new("detach", Sender::Network, Carrier::Transport, &[0x7e, 0, 0x47, 1]);
    gone.insert_after("reg REGISTER", 1.0, detach);
    assert_eq!(tied(&gone), []);
}

#[test]
fn flood_of_signalling_does_not_split_a_phone() {
    let mut radio = radio(EPS, &phone(1), &Plan::default());
    radio.script.delay("sos INVITE", 100.0);
    radio.steps.truncate(radio.position("sos PDN accept") + 1);
    let information = Step::new("", Sender::Network, Carrier::Transport, &[0x07, 0x61]);
    (0..20_000).for_each(|_| radio.insert_after("sos-reg 200 REGISTER", 50.0, information.clone()));
    let flow = text("flow", &[on_core(&radio).pcap()]);
    assert_eq!(flow.matches("Phone ").count(), 1);
    assert_eq!(
        flow.lines().filter(|line| line.ends_with("SOS")).count(),
        emergency_messages(&radio)
    );
}

#[test]
fn voice_bearer_is_tied_by_the_address_in_its_filter() {
    let mut radio = radio("19.4.1", &phone(1), &Plan::default());
    radio.steps.drain(..radio.position("sos voice request"));
    let mut tied = |address: &[u8]| {
        let template = [&[15, 0x21, 0x31, 0, 11, 0x30, 17, 0x11], address, &[255; 4]].concat();
        radio.at("sos voice request").nas.splice(10.., template);
        of_phone(1, "", &[on_core(&radio).pcap()]).len()
    };
    assert_eq!((tied(&[10, 0, 0, 9]), tied(&[10, 0, 0, 99])), (4, 0));
}

#[test]
fn signalling_that_waits_in_a_file_is_judged_as_that_in_memory() {
    let mut all = Capture::default();
    for (number, case) in (1..=100).zip([EPS, FIVEGS].into_iter().cycle()) {
        let capture = on_core(&radio(case, &phone(number), &Plan::default()));
        all.merge(capture, Duration::from_millis(700) * number);
    }
    let pcap = all.pcap();
    let run = |command: &str, memory: &str| {
        let mut imstrace = imstrace();
        imstrace.args(command.split(' ')).env("IMSTRACE_SIP_MEMORY", memory);
        String::from_utf8(imstrace.write_stdin(pcap.clone()).output().unwrap().stdout).unwrap()
    };
    for (command, sign) in [("check --verbose -", "S1AP     pass"), ("flow -", "SOS")] {
        let in_memory = run(command, "1000000000");
        assert!(in_memory.matches(sign).count() >= 50, "{command}");
        // With the second, the latest signals stay in memory.
        assert!(run(command, "1") == in_memory && run(command, "800000") == in_memory);
    }
}
