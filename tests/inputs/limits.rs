//! Past a limit, one item is refused and reported; the rest is read, and the phone is not blamed.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use crate::lab::wire::{Packet, ethernet};
use crate::lab::{self, Capture, Frame, Message, Sender, Setup, Transport, Wire};
use crate::{Run, call};

/// More than the tables of unfinished datagrams and streams hold.
const FLOOD: u32 = 17_000;

pub fn capture_of(packets: impl IntoIterator<Item = Vec<u8>>) -> Capture {
    let frame = |ip: Vec<u8>| Frame::new(Duration::ZERO, "", ethernet(Sender::Ue, &[], &ip));
    Capture { frames: packets.into_iter().map(frame).collect(), ..Capture::default() }
}

fn beside_another_call(edit: impl FnOnce(&mut Message)) -> Run {
    let setup = Setup { transport: Transport::Tcp, ..Setup::default() };
    let mut script = lab::case("19.4.1").script(&setup);
    edit(script.at("sos INVITE"));
    let mut capture = script.capture(&Wire { segment: 8000, ..Wire::default() });
    capture.merge(call_of_another_phone(), Duration::ZERO);
    Run::piped(capture.pcap())
}

/// The INVITE meets a limit, and the other phone's call is still judged.
fn with_invite(edit: impl FnOnce(&mut Message)) -> Run {
    let run = beside_another_call(edit);
    let mut verdicts = run.verdicts();
    verdicts.retain(|verdict| *verdict != "inconclusive");
    assert_eq!(verdicts, ["pass"], "{:#}", run.report["results"]);
    run
}

fn call_of_another_phone() -> Capture {
    crate::call_on(&Setup { phone: 2, ..Setup::default() }, &Wire::default())
}

#[test]
fn oversized_message_is_refused() {
    let run = with_invite(|invite| invite.body.resize(1 << 20, b' '));
    assert!(run.reasons().contains(&"limit-message-size"), "{:?}", run.reasons());
}

#[test]
fn endless_headers_are_refused() {
    let run = with_invite(|invite| invite.headers.extend(vec![("X".into(), "y".into()); 600]));
    assert_eq!(run.reasons(), ["limit-headers"]);
}

#[test]
fn endless_mime_nesting_is_refused() {
    let run = with_invite(|invite| {
        for level in 0..200 {
            let head =
                format!("--n{level}x\r\nContent-Type: {}\r\n\r\n", invite.header("Content-Type"));
            let body =
                [head.as_bytes(), &invite.body, format!("\r\n--n{level}x--").as_bytes()].concat();
            invite.set_body(&format!("multipart/mixed;boundary=n{level}x"), body);
        }
    });
    assert_eq!(run.status, 3);
}

#[test]
fn endless_xml_nesting_is_refused() {
    let nested = format!("{}{}</presence>", "<a>".repeat(5000), "</a>".repeat(5000));
    let run = with_invite(|invite| _ = invite.replace_in_body("</presence>", nested));
    assert_eq!(run.status, 3);
}

#[test]
fn long_sdp_is_read_to_its_end() {
    let padded = format!("{}m=audio", "a=x\r\n".repeat(2000));
    let run = beside_another_call(|invite| _ = invite.replace_in_body("m=audio", padded));
    assert_eq!(run.verdicts(), ["pass", "pass"]);
}

#[test]
fn xml_entities_are_not_expanded() {
    let entities: String = (1..30)
        .map(|n| format!("<!ENTITY e{n} '{}'>", format!("&e{};", n - 1).repeat(9)))
        .collect();
    let mut script = lab::case("19.4.1").script(&Setup::default());
    (script.at("sos INVITE"))
        .replace_in_body(
            "<presence",
            format!("<!DOCTYPE presence [<!ENTITY e0 'x'>{entities}]><presence"),
        )
        .replace_in_body("</presence>", "<note>&e29;</note></presence>");
    assert_eq!(Run::piped(script.pcap()).verdicts(), ["inconclusive"]);
}

#[test]
fn floods_of_unfinished_datagrams_and_streams_hide_no_call() {
    let ends = |nth: u32| -> (SocketAddr, SocketAddr) {
        ((Ipv4Addr::from(0xac10_0000 + nth), 5060).into(), ([203, 0, 113, 9], 5060).into())
    };
    let fragments = (0..FLOOD)
        .map(ends)
        .map(|(from, to)| Packet::udp(Sender::Ue, from, to, &[1; 60]).fragments(68, 1).remove(1));
    let streams = (0..FLOOD).map(ends).map(|(from, to)| {
        let header = etherparse::TcpHeader::new(0, 0, 1, 999);
        Packet::tcp(Sender::Ue, from, to, header, b"INVITE sip:").bytes(1)
    });
    let mut capture = capture_of(fragments.chain(streams));
    capture.merge(call(), Duration::ZERO);
    let run = Run::piped(capture.pcap());
    run.assert_passes();
    assert_eq!(run.reasons(), ["orphan-fragment", "tcp-gap", "limit-table"]);
}

#[test]
fn flood_of_unanswered_requests_hides_no_call() {
    let (from, to) = (([172, 16, 0, 1], 5060).into(), ([203, 0, 113, 9], 5060).into());
    let mut capture = capture_of((0..FLOOD).map(|nth| {
        let invite = format!(
            "INVITE sip:b@example.org SIP/2.0\r\nv: SIP/2.0/UDP 172.16.0.1;branch=z9hG4bK{nth}\r\n\
             f: <sip:a@example.org>;tag=1\r\nt: <sip:b@example.org>\r\ni: {nth}\r\nCSeq: 1 INVITE\r\n\r\n"
        );
        Packet::udp(Sender::Ue, from, to, invite.as_bytes()).bytes(nth as u16)
    }));
    capture.merge(call(), Duration::ZERO);
    Run::piped(capture.pcap()).assert_passes();
}

#[test]
fn record_that_claims_gigabytes_is_damage() {
    let claim = |words: [u32; 4]| words.map(u32::to_le_bytes).concat();
    for (whole, header) in
        [(call().pcap(), claim([1, 1, !0, !0])), (call().pcapng(), claim([6, !3, 0, 0]))]
    {
        let run = Run::piped(super::files::gzip(&[whole, header, vec![0; 1 << 20]].concat()));
        assert_eq!((run.status, run.verdicts()), (2, vec!["pass"]));
        assert!(run.damage().contains("of the decompressed data"), "{}", run.damage());
    }
}
