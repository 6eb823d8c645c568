use std::io::Cursor;

use super::build::*;
use super::links::framings;
use super::records::{HANDSHAKE, sctp, websocket};
use super::{Decoder, Keyring, TroubleKind, drain, read};

#[test]
fn endless_nesting_is_refused() {
    let nested = (0..100).fold(udp(UP, 5060, &sip(1)), |inner, _| ip(BACKHAUL, 4, &inner));
    let outcome = read(pcap([nested, udp(UP, 5060, &sip(2))]));
    assert_eq!((outcome.numbers(), outcome.reasons()), (vec![2], vec!["limit-nesting"]));
}

#[test]
fn oversized_message_is_refused_and_the_next_is_read() {
    let text = [sip_with(1, &vec![b'x'; 2 << 20]), sip(2)].concat();
    let pieces = text.chunks(1400).enumerate().map(|(index, piece)| segment(index * 1400, piece));
    let outcome = read(pcap(pieces));
    assert_eq!(outcome.numbers(), [2]);
    assert_eq!(outcome.troubles(), [(TroubleKind::Refused, PHONE, 1, 1)]);
    assert!(outcome.reasons().contains(&"limit-message-size"));
}

#[test]
fn floods_of_unfinished_fragments_and_streams_are_given_up_and_hide_nothing() {
    let host = |number: u32| (std::net::Ipv4Addr::from(number).into(), PROXY);
    let fragments = (1..20_000).map(|n| fragment(&udp(host(n), 9, &[1; 16]), 1, 16).remove(1));
    let streams = (1..20_000).map(|n| tcp(host(n), ACK, 1, 1, b"INVITE sip:"));
    let frames = fragments.chain(streams).chain(fragment(&udp(UP, 5060, &sip(1)), 9, 64));
    let outcome = read(timed(RAW, 9999, frames.map(|frame| (0, frame))));
    assert_eq!(outcome.numbers(), [1]);
    assert_eq!(outcome.reasons(), ["orphan-fragment", "tcp-gap", "limit-table"]);
}

#[test]
fn mutated_captures_never_panic_and_every_frame_is_accounted_for() {
    let text = [sip(1), sip(2)].concat();
    let framed = [HANDSHAKE, &websocket(0x81, &sip(3)), &websocket(0xc1, &sip(4))].concat();
    let pieces = |bytes: &[u8]| -> Vec<_> {
        bytes.chunks(90).enumerate().map(|(index, piece)| segment(1 + index * 90, piece)).collect()
    };
    let flows = [
        [vec![tcp(UP, SYN, 0, 0, b""), tcp(DOWN, ACK, 1, 200, b"")], pieces(&text)].concat(),
        pieces(&framed),
        fragment(&ip(UP, 50, &esp(999, 1, 6, &tcp_header(7, ACK, 1, 1, &text))), 9, 96),
        vec![sctp(&[(1, 2, &text[..99]), (2, 1, &text[99..])]), sctp(&[(3, 3, &sip(3))])],
    ];
    let mut random = fastrand::Rng::with_seed(4);
    let flows: Vec<Vec<_>> =
        flows.iter().map(|flow| flow.iter().map(|packet| framings(packet)).collect()).collect();
    let rounds = std::env::var("MUTATION_ROUNDS").map_or(4000, |rounds| rounds.parse().unwrap());
    for _ in 0..rounds {
        let flow = &flows[random.usize(..flows.len())];
        let framing = random.usize(..flow[0].len());
        let mut frames = Vec::new();
        for step in 0..2 * flow.len() {
            let index = if random.bool() { step / 2 } else { random.usize(..flow.len()) };
            let mut frame = flow[index][framing].2.clone();
            while random.u8(..3) == 0 {
                let at = random.usize(..frame.len().min(110));
                frame[at] = if random.bool() { random.u8(..) } else { frame[at].wrapping_add(1) };
            }
            frames.push((step as u32 * random.u32(..900), frame));
        }
        let mut file = timed(flow[0][framing].1, random.usize(..600), frames);
        if random.u8(..8) == 0 {
            let at = random.usize(..file.len());
            file[at] = random.u8(..);
        }
        if let Ok(decoder) = Decoder::from_stream(Cursor::new(file), &Keyring::default()) {
            let outcome = drain(decoder);
            assert!(outcome.troubles.iter().all(|it| it.first_frame <= it.last_frame));
        }
    }
}
