//! Each reason why frames stay unread, in JSON and in text.

use crate::lab::judged::imstrace;
use crate::lab::{self, Capture, Cipher, Encapsulation, Secret, Setup, Transport, Wire};
use crate::{Run, call, call_on};

fn words(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The call must not be judged either way, and both formats must say why and what to do.
#[track_caller]
fn assert_unread(file: Vec<u8>, reason: &str, remedy: &str) {
    let run = Run::piped(file.clone());
    assert_eq!(run.status, 3, "{:?}", run.verdicts());
    let at = run.reasons().iter().position(|found| *found == reason);
    let unread = &run.accounting()["unread"][at.unwrap_or_else(|| panic!("{:?}", run.reasons()))];
    assert!(unread["remedy"].as_str().unwrap().contains(remedy), "{unread}");
    let text = imstrace().args(["check", "-"]).write_stdin(file).output().unwrap().stdout;
    let text = words(&String::from_utf8(text).unwrap());
    for field in ["description", "remedy"] {
        assert!(text.contains(unread[field].as_str().unwrap().trim_end_matches('.')), "{text}");
    }
    assert!(include_str!("../../docs/inputs.md").contains(&format!("| `{reason}` |")));
}

fn without(mut capture: Capture, label: &str, nth: usize) -> Vec<u8> {
    capture.frames.remove(capture.frames_of(label)[nth] as usize - 1);
    capture.pcap()
}

#[test]
fn unknown_link_type_is_named_by_number() {
    let mut file = call().pcap();
    file[20] = 147;
    assert_eq!(
        Run::piped(file.clone()).accounting()["unread"][0]["description"],
        "unknown link type 147"
    );
    assert_unread(file, "link-type", "Export PDUs");
}

#[test]
fn snap_length_is_named() {
    let mut capture = call();
    capture.snap(300);
    assert_unread(capture.pcap(), "snap-length", "-s 0");
}

#[test]
fn missing_fragment_is_named_whether_first_or_last() {
    let capture = call_on(&Setup::default(), &Wire { mtu: 1500, ..Wire::default() });
    for nth in [0, capture.frames_of("sos INVITE").len() - 1] {
        assert_unread(
            without(capture.clone(), "sos INVITE", nth),
            "orphan-fragment",
            "port filter",
        );
    }
}

#[test]
fn gaps_in_tcp_and_esp_numbering_are_named() {
    let tcp = Setup { transport: Transport::Tcp, ..Setup::default() };
    let capture = call_on(&tcp, &Wire { esp_removed: true, ..Wire::default() });
    assert_unread(without(capture, "sos INVITE", 1), "tcp-gap", "capture buffer");
    assert_unread(without(call(), "sos ACK", 0), "esp-gap", "capture buffer");
}

#[test]
fn encrypted_association_is_named() {
    let secret = Secret::Milenage { k: [7; 16], opc: [9; 16] };
    let setup = Setup { cipher: Cipher::AesCbc, secret, ..Setup::default() };
    assert_unread(call_on(&setup, &Wire::default()).pcap(), "encrypted-sa", "--k");
}

#[test]
fn tls_and_unknown_wrappers_are_named() {
    let (phone, proxy) = (([10, 0, 0, 7], 40000).into(), ([192, 0, 2, 5], 5061).into());
    let header = etherparse::TcpHeader::new(0, 0, 1, 999);
    let record = [0x17, 3, 3, 0, 2, 0xc1, 0x9e];
    let tls = lab::wire::Packet::tcp(lab::Sender::Ue, phone, proxy, header, &record);
    assert_unread(super::limits::capture_of([tls.bytes(1)]).pcap(), "tls", "TLS keys");

    let mut capture = call();
    capture.frames.iter_mut().for_each(|frame| frame.bytes[12..14].copy_from_slice(&[0x88, 0xb5]));
    assert_unread(capture.pcap(), "unknown-wrapper", "Export PDUs");
}

#[test]
fn copies_count_once_and_a_retransmission_is_shown_as_one() {
    let mut script = lab::case("11.6").script(&Setup::default());
    script.repeat("sos INVITE", 0.5);
    let capture = script.capture(&Wire { taps: Encapsulation::ALL.into(), ..Wire::default() });
    let run = Run::piped(capture.pcap());
    run.assert_passes();
    assert_eq!(run.accounting()["sip_messages"], script.messages.len());

    let mut messages = imstrace();
    messages.args(["messages", "-", "--format", "jsonl"]).write_stdin(capture.pcap());
    let lines = messages.output().unwrap().stdout;
    let repeats: Vec<_> = (serde_json::Deserializer::from_slice(&lines).into_iter())
        .map(Result::<serde_json::Value, _>::unwrap)
        .filter_map(|line| line["retransmission_of"].as_u64().zip(line["frames"][0].as_u64()))
        .collect();
    let first = |label| capture.frames_of(label)[0];
    assert_eq!(repeats, [(first("sos INVITE"), first("sos INVITE again"))]);
}

#[test]
fn dropped_packets_keep_a_missing_message_from_failing_the_phone() {
    let mut script = lab::case("11.6").script(&Setup::default());
    script.remove("sos ACK");
    let file = script.capture(&Wire::default()).pcapng();
    assert_eq!(Run::piped(file.clone()).verdicts(), ["fail"]);
    let statistics = [5, 36, 0, 0, 0, 0x0008_0005, 17, 0, 36].map(u32::to_le_bytes).concat();
    let file = [file, statistics].concat();
    assert_unread(file.clone(), "dropped", "tcpdump -B");

    let folder = tempfile::tempdir().unwrap();
    let paths = ["dropping.pcapng", "idle.pcapng"].map(|name| folder.path().join(name));
    std::fs::write(&paths[0], file).unwrap();
    std::fs::write(&paths[1], Capture::default().pcapng()).unwrap();
    let merged = Run::of(imstrace().args(["check", "--merge"]).args(paths));
    assert_eq!((merged.verdicts(), merged.reasons()), (vec!["inconclusive"], vec!["dropped"]));
}
