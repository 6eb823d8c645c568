//! What modems log beside SIP: IP packets and a second SIM, also as SCAT and QCSuper write them.

use std::net::Ipv4Addr;
use std::time::Duration;

use crate::lab::judged::check;
use crate::lab::{self, Script, Setup, Wire, case, logs};
use crate::{accounting, messages, script};

/// The IP packets of a capture, each with its time.
fn packets(script: &Script) -> Vec<(Duration, Vec<u8>)> {
    let frames = script.capture(&Wire::default()).frames;
    frames.into_iter().map(|frame| (frame.time, frame.bytes[14..].to_vec())).collect()
}

#[test]
fn a_modems_ip_packets_are_joined_and_count_once_beside_its_messages() {
    let script = script("19.3.3");
    let mut records = Vec::new();
    for (sequence, (time, packet)) in (0..=u16::MAX).zip(packets(&script)) {
        let last = packet.len().div_ceil(400) as u16 - 1;
        for (nth, data) in (0..).zip(packet.chunks(400)) {
            let segment = if nth == last { nth | 0x8000 } else { nth };
            let body = [&[0, 1, 3, 0][..], &sequence.to_le_bytes(), &segment.to_le_bytes(), data];
            records.push(logs::record(0x11eb, time, &body.concat()));
        }
    }
    let alone = records.concat();
    let holed = [&records[..1], &records[2..]].concat().concat();
    records.extend(logs::records(&script));
    records.sort_by_key(|record| u64::from_le_bytes(record[4..12].try_into().unwrap()));
    for log in [alone, records.concat()] {
        assert_eq!(messages(&log).len(), script.messages.len());
        let judged = check(&log, &[]);
        assert_eq!(judged.verdicts(), ["pass"], "{judged}");
    }
    assert_eq!(accounting(&holed)["unread"][0]["reason"], "log-segments");
}

#[test]
fn two_sims_are_two_phones() {
    let scripts = [script("19.4.1"), case("10.9").script(&Setup { seed: 2, ..Setup::default() })];
    let mut log = Vec::new();
    for (subscription, script) in (1..).zip(&scripts) {
        for record in logs::records(script) {
            let prefix = [0x98, 1, 0, 0, subscription, 0, 0, 0];
            log.extend(logs::frame(&[&prefix, &logs::response(&record)[..]].concat()));
        }
    }
    assert_eq!(check(&log, &[]).verdicts(), ["pass", "pass"]);
}

fn udp(source: (Ipv4Addr, u16), destination: (Ipv4Addr, u16), payload: &[u8]) -> Vec<u8> {
    let mut packet = Vec::new();
    let builder = etherparse::PacketBuilder::ipv4(source.0.octets(), destination.0.octets(), 64);
    builder.udp(source.1, destination.1).write(&mut packet, payload).unwrap();
    packet
}

fn pcap(link_type: u8, frames: impl IntoIterator<Item = (Duration, Vec<u8>)>) -> Vec<u8> {
    let mut file = lab::Capture::default().pcap();
    file[20] = link_type;
    for (time, bytes) in frames {
        lab::Frame::new(time, "", bytes).write_pcap(&mut file).unwrap();
    }
    file
}

#[test]
fn scat_and_qcsuper_captures_pass() {
    let (script, local) = (script("11.6"), Ipv4Addr::LOCALHOST);
    let radio =
        udp((local, 13337), (local, 4729), &[2, 4, 13, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
    let qcsuper = pcap(228, [(Duration::ZERO, radio)].into_iter().chain(packets(&script)));
    let (ue, network) = ((Ipv4Addr::new(10, 0, 0, 2), 50600), (Ipv4Addr::new(10, 0, 0, 1), 5060));
    let logged = script.messages.iter().map(|message| match message.sender {
        lab::Sender::Ue => (message.time, udp(ue, network, &message.bytes())),
        lab::Sender::Network => (message.time, udp(network, ue, &message.bytes())),
    });
    let scat = |mut inner: Vec<(Duration, Vec<u8>)>| {
        inner.sort_by_key(|(time, _)| *time);
        let wrapped = inner.into_iter().map(|(time, packet)| {
            (time, [&[0; 12][..], &[8, 0], &udp((local, 13337), (local, 47290), &packet)].concat())
        });
        pcap(1, wrapped)
    };
    let both = logged.clone().chain(packets(&script)).collect();
    for (name, file) in
        [("QCSuper", qcsuper), ("SCAT", scat(logged.collect())), ("both", scat(both))]
    {
        assert_eq!(messages(&file).len(), script.messages.len(), "{name}");
        let judged = check(&file, &[]);
        assert_eq!(judged.verdicts(), ["pass"], "{name}: {judged}");
    }
}
