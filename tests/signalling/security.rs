//! Ciphered NAS is opened with the right key, and with no other.

use super::lab::radio::{Carrier, Step};
use super::lab::setup::TEST_USIM_K;
use super::lab::{Secret, Sender};
use super::*;

const K: [u8; 16] = [0x46; 16];
const OPC: [u8; 16] = [0xcd; 16];

fn count(lines: &[Value], protection: &str) -> u64 {
    lines.iter().filter(|line| line["protection"] == protection).count() as u64
}

#[test]
fn test_usim_opens_every_algorithm_with_no_flags() {
    for (case, algorithm) in
        [EPS, FIVEGS].into_iter().flat_map(|case| (1..=3).map(move |it| (case, it)))
    {
        let radio = radio(case, &Setup::default(), &ciphered(algorithm));
        let lines = signals("", &[on_core(&radio).pcap()]);
        assert!(count(&lines, "deciphered") >= 8, "{case} {algorithm}");
        assert_eq!(nas(&lines), nas(&signals("", &[radio.qmdl()])), "{case} {algorithm}");
    }
}

#[test]
fn what_stays_ciphered_is_counted_and_changes_no_verdict_or_exit_status() {
    let setup = Setup { secret: Secret::Milenage { k: K, opc: OPC }, ..Setup::default() };
    for case in [EPS, FIVEGS] {
        let radio = radio(case, &setup, &ciphered(2));
        let file = [on_core(&radio).pcap()];
        let closed = count(&signals("", &file), "ciphered");
        let (with, without) = (report("", &file), report("", &[radio.script.pcap()]));
        assert!(closed >= 8);
        assert_eq!(unread(&with), [("signalling-ciphered", closed)]);
        assert!(
            with["captures"][0]["accounting"]["unread"][0]["remedy"]
                .as_str()
                .unwrap()
                .contains("--k")
        );
        assert_eq!(with["results"][0]["verdict"], without["results"][0]["verdict"]);
        let [bare, _] = radio.srsran_files(&Wire::default());
        let status = |files: &[Vec<u8>]| run("check", files).status.code();
        assert_eq!(status(&[radio.script.pcap(), bare]), status(&[radio.script.pcap()]));

        let secrets = format!("--k {} --opc {}", hex::encode(K), hex::encode(OPC));
        assert_eq!(count(&signals(&secrets, &file), "deciphered"), closed);
    }
}

/// The test algorithm's AUTN depends on the first nine octets of K alone.
#[test]
fn key_that_fits_autn_and_not_the_mac_is_not_used() {
    let mut k = TEST_USIM_K;
    k[15] ^= 1;
    let setup = Setup { secret: Secret::TestUsim(k), ..Setup::default() };
    let file = [on_core(&radio(EPS, &setup, &ciphered(2))).pcap()];
    assert_eq!(count(&signals("", &file), "deciphered"), 0);
    assert!(String::from_utf8(run("messages", &file).stderr).unwrap().contains("MAC fits no key"));
    assert_eq!(count(&signals(&format!("--k {}", hex::encode(k)), &file), "ciphered"), 0);
}

#[test]
fn altered_message_stays_closed_and_costs_no_other() {
    let mut capture = on_core(&radio(EPS, &Setup::default(), &ciphered(2)));
    let frame =
        &mut capture.frames.iter_mut().find(|it| it.label == "sos PDN request").unwrap().bytes;
    let at = frame.len() - 4;
    frame[at] ^= 1;
    assert_eq!(count(&signals("", &[capture.pcap()]), "ciphered"), 1);
}

#[test]
fn concealed_imsi_is_taken_from_the_sip() {
    let plan = Plan { conceals_imsi: true, ..ciphered(2) };
    let capture = on_core(&radio(FIVEGS, &Setup::default(), &plan));
    let registered = capture.frames_of("reg REGISTER")[0];
    let lines = signals("", &[capture.pcap()]);
    let (early, late): (Vec<_>, Vec<_>) =
        lines.into_iter().partition(|line| line["frames"][0].as_u64() < Some(registered));
    assert_eq!((count(&early, "deciphered"), count(&late, "ciphered")), (0, 0));
    assert!(count(&late, "deciphered") >= 6);
}

#[test]
fn count_goes_on_past_its_last_octet() {
    let mut radio = radio(EPS, &Setup::default(), &ciphered(2));
    for _ in 0..600 {
        let information = Step::new("", Sender::Network, Carrier::Transport, &[0x07, 0x61]);
        radio.insert_after("sub NOTIFY", 0.001, information);
    }
    let lines = signals("", &[on_core(&radio).pcap()]);
    assert_eq!(count(&lines, "ciphered"), 0);
    assert!(count(&lines, "deciphered") > 600 && lines.iter().all(|it| it["missing_before"] == 0));
}

#[test]
fn without_the_command_only_null_ciphering_is_read_and_marked_as_presumed() {
    for (algorithm, protection) in [(0, "presumed clear"), (2, "ciphered")] {
        let plan = Plan { algorithms: (algorithm, 2), ..Plan::default() };
        let mut capture = on_core(&radio(EPS, &Setup::default(), &plan));
        capture.frames.drain(..capture.frames_of("reg REGISTER")[0] as usize - 1);
        let lines = signals("", &[capture.pcap()]);
        assert_eq!(count(&lines, protection), nas(&lines).len() as u64);
    }
}

#[test]
fn log_with_nas_only_inside_rrc_is_opened_too() {
    let radio = radio(EPS, &Setup::default(), &ciphered(2));
    let mut capture = radio.on_scat(&Wire::default(), 0);
    capture.frames.retain(|frame| frame.bytes[42..45] != [2, 4, 0x12]);
    assert_eq!(nas(&signals("", &[capture.pcap()])), nas(&signals("", &[radio.qmdl()])));
}
