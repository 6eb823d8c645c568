use std::io::Cursor;

use super::TroubleKind::{ConnectionFailed, SnapLength, TcpGap};
use super::build::*;
use super::{Decoder, Keyring, read};
use crate::sip::Cut;

fn syn() -> Vec<u8> {
    tcp(UP, SYN, 0, 0, b"")
}

fn ack(next: usize) -> Vec<u8> {
    tcp(DOWN, ACK, 1, next as u32, b"")
}

#[test]
fn any_segmentation_order_and_overlap_gives_the_same_messages() {
    let bodies: [&[u8]; 4] = [b"SIP/2.0 200 OK\r\n", b"", &[0xfe; 300], b"\r\n\r\nv=0"];
    let messages = (1..).zip(bodies).map(|(number, body)| sip_with(number, body));
    let text = messages.collect::<Vec<_>>().join(&b"\r\n\r\n"[..]);
    let mut random = fastrand::Rng::with_seed(2);
    for round in 0..600 {
        let (port, first) = ([5060, 7777][round % 2], u32::MAX - random.u32(..1500));
        let packet = |flags, at: usize, bytes: &[u8]| {
            ip(UP, 6, &tcp_header(port, flags, first.wrapping_add(at as u32), 1, bytes))
        };
        let (mut frames, mut at, longest) = (Vec::new(), 0, random.usize(1..400));
        while at < text.len() {
            let (from, to) = (at - random.usize(..=at.min(3)), at + random.usize(1..=longest));
            let piece = packet(ACK, from + 1, &text[from..to.min(text.len())]);
            frames.extend(vec![piece; random.usize(1..3)]);
            at = to;
        }
        if round % 3 > 0 {
            random.shuffle(&mut frames);
            frames.insert(0, packet(SYN | ACK, 0, b""));
        }
        let outcome = read(pcap(frames));
        assert_eq!((outcome.numbers(), outcome.troubles()), (vec![1, 2, 3, 4], vec![]), "{round}");
        assert!(outcome.sip.iter().map(|it| it.message.body()).eq(bodies), "{round}");
        assert_eq!(outcome.reasons(), [""; 0], "{round}");
    }
}

#[test]
fn each_message_keeps_its_own_frames() {
    let text = [sip(1), sip(2), sip(3)].concat();
    let cuts = [0, 100, 400, text.len()];
    let outcome = read(pcap(cuts.windows(2).map(|at| segment(at[0], &text[at[0]..at[1]]))));
    assert_eq!(outcome.frames(), [&[1, 2][..], &[2, 3], &[3]]);
    assert!(outcome.sip[0].time < outcome.sip[1].time);
}

#[test]
fn body_may_come_before_its_headers_without_a_syn() {
    let text = sip(1);
    let outcome = read(pcap([segment(150, &text[150..]), segment(0, &text[..150])]));
    assert_eq!((outcome.frames(), outcome.troubles()), (vec![&[1, 2][..]], vec![]));
}

#[test]
fn message_before_the_first_one_seen_is_not_taken_for_a_retransmission() {
    let frames = [segment(sip(1).len(), &sip(2)), segment(0, &sip(1)), segment(0, &sip(1))];
    assert_eq!(read(pcap(frames)).numbers(), [2, 1]);
}

#[test]
fn capture_that_begins_in_a_body_finds_the_next_message_and_not_the_sipfrag() {
    let text = [b"sipfrag\r\n\r\nSIP/2.0 200 OK\r\n", &sip(1)[..]].concat();
    let outcome = read(pcap([ip(UP, 6, &tcp_header(7777, ACK, 9, 1, &text))]));
    assert_eq!((outcome.numbers(), outcome.sip[0].message.status()), (vec![1], None));
}

#[test]
fn lost_segment_is_a_gap_and_later_messages_keep_their_place() {
    let length = sip(1).len();
    let reply = udp(DOWN, 5060, &sip(4));
    let outcome = read(pcap([syn(), segment(1, &sip(1)), segment(1 + 2 * length, &sip(3)), reply]));
    assert_eq!(outcome.numbers(), [1, 3, 4]);
    assert_eq!(outcome.troubles(), [(TcpGap, PHONE, 2, 3)]);
}

#[test]
fn acknowledgement_of_unseen_data_is_a_gap_unless_the_data_follows() {
    let length = sip(1).len();
    let mut frames = vec![syn(), segment(1, &sip(1)), ack(1 + 2 * length)];
    assert_eq!(read(pcap(frames.clone())).troubles(), [(TcpGap, PHONE, 2, 3)]);
    frames.push(segment(1 + length, &sip(2)));
    assert_eq!(read(pcap(frames)).troubles(), []);
}

#[test]
fn lost_fin_is_no_gap() {
    let outcome = read(pcap([syn(), segment(1, &sip(1)), ack(2 + sip(1).len())]));
    assert_eq!(outcome.troubles(), []);
}

#[test]
fn gap_in_a_body_or_at_the_end_gives_a_cut_message() {
    let text = [sip(1), sip(2), sip(3)].concat();
    let outcome = read(pcap([syn(), segment(1, &text[..150]), segment(201, &text[200..800])]));
    let cuts: Vec<_> = outcome.sip.iter().map(|sighting| sighting.message.cut()).collect();
    assert_eq!(cuts, [Cut::InBody, Cut::Nothing, Cut::InBody]);
    assert_eq!(outcome.troubles(), [(TcpGap, PHONE, 2, 3), (TcpGap, PHONE, 3, 3)]);
}

#[test]
fn segment_that_comes_after_its_gap_was_given_up_is_still_read() {
    let second = segment(1 + sip(1).len(), &sip(2));
    let frames = [(0, syn()), (1, second), (20_000, segment(1, &sip(1)))];
    assert_eq!(read(timed(RAW, 9999, frames)).numbers(), [2, 1]);
}

#[test]
fn snap_length_cuts_each_message_and_makes_no_gap() {
    let length = sip(1).len();
    let frames = [segment(1, &sip(1)), ack(1 + length), segment(1 + length, &sip(2))];
    for snap in [40, 130, 200] {
        let outcome = read(timed(RAW, snap, (0..).zip([&[syn()][..], &frames].concat())));
        assert_eq!(outcome.sip.len(), if snap == 40 { 0 } else { 2 }, "{snap}");
        assert_eq!(outcome.troubles(), [(SnapLength, PHONE, 2, 2), (SnapLength, PHONE, 4, 4)]);
    }
}

#[test]
fn new_connection_between_the_same_ports_starts_afresh() {
    let again = [tcp(UP, SYN, 70, 0, b""), segment(71, &sip(2))];
    let outcome = read(pcap([&[syn(), segment(1, &sip(1))][..], &again].concat()));
    assert_eq!((outcome.numbers(), outcome.troubles()), (vec![1, 2], vec![]));
}

#[test]
fn syn_that_is_reset_or_unanswered_is_reported() {
    let failed = |reset| ConnectionFailed { port: 5060, reset };
    assert_eq!(read(pcap([syn(), syn()])).troubles(), [(failed(false), PHONE, 1, 2)]);
    let reset = tcp(DOWN, ACK | 4, 0, 1, b"");
    assert_eq!(read(pcap([syn(), reset, syn()])).troubles(), [(failed(true), PHONE, 1, 2)]);
    let answer = tcp(DOWN, SYN | ACK, 0, 1, b"");
    assert_eq!(read(pcap([syn(), answer.clone(), syn()])).troubles(), []);
    assert_eq!(read(pcap([answer, syn()])).troubles(), []);
    assert_eq!(read(pcap([ip(UP, 6, &tcp_header(80, SYN, 0, 0, b""))])).troubles(), []);
}

#[test]
fn tls_on_the_sip_port_is_unread_and_gaps_elsewhere_are_no_trouble() {
    let record = |port, at| ip(UP, 6, &tcp_header(port, ACK, at, 1, &[0x17, 3, 3, 0, 1, 0]));
    assert_eq!(read(pcap([record(5061, 1)])).reasons(), ["tls"]);
    let outcome = read(pcap([record(443, 1), record(443, 900)]));
    assert_eq!((outcome.reasons(), outcome.troubles()), (vec![], vec![]));
}

#[test]
fn horizon_waits_for_held_messages_which_are_released_before_the_end() {
    let mut frames = vec![(0, syn()), (1, segment(500, &sip(0)))];
    frames.extend((1..9000).map(|number| (2 * number, udp(DOWN, 5060, &sip(number)))));
    let file = Cursor::new(timed(RAW, 9999, frames));
    let (mut decoder, mut events) =
        (Decoder::from_stream(file, &Keyring::default()).unwrap(), vec![]);
    assert!(decoder.fill(&mut events));
    assert_eq!((events.len(), decoder.horizon().frame), (0, 0));
    assert!(decoder.fill(&mut events) && decoder.fill(&mut events));
    assert_eq!(events.len() as u64, decoder.horizon().frame);
}
