//! SCTP and WebSocket, which keep the boundaries of messages.

use flate2::{Compress, Compression, FlushCompress};

use super::build::*;
use super::{TroubleKind, read};
use crate::net::Transport;

/// Each chunk is its number, its flags and its data.
pub fn sctp(chunks: &[(u32, u8, &[u8])]) -> Vec<u8> {
    let mut packet = [0x13, 0xc4, 0x13, 0xc4, 0, 0, 0, 1, 0, 0, 0, 0].to_vec();
    for (number, flags, data) in chunks {
        let length = (16 + data.len() as u16).to_be_bytes();
        packet.extend([&[0, *flags][..], &length, &number.to_be_bytes(), &[0; 8], data].concat());
        packet.resize(packet.len().next_multiple_of(4), 0);
    }
    ip(UP, 132, &packet)
}

pub fn websocket(first: u8, payload: &[u8]) -> Vec<u8> {
    let mask = [1, 2, 3, 4];
    let masked: Vec<u8> = payload.iter().zip(mask.iter().cycle()).map(|(a, b)| a ^ b).collect();
    [&[first, 0xfe][..], &(payload.len() as u16).to_be_bytes(), &mask, &masked].concat()
}

pub const HANDSHAKE: &[u8] = b"GET / HTTP/1.1\r\nSec-WebSocket-Protocol: sip\r\n\r\n";

#[test]
fn sctp_chunks_are_unbundled_ordered_and_joined() {
    let third = sip(3);
    let outcome = read(pcap([
        sctp(&[(1, 3, &sip(1)), (2, 3, &sip(2))]),
        sctp(&[(4, 1, &third[99..])]),
        sctp(&[(2, 3, &sip(2)), (3, 2, &third[..99])]),
        sctp(&[(6, 3, &sip(5))]),
    ]));
    assert_eq!(outcome.numbers(), [1, 2, 3, 5]);
    assert_eq!(outcome.frames(), [&[1][..], &[1], &[2, 3], &[4]]);
    assert_eq!(outcome.troubles(), [(TroubleKind::TcpGap, PHONE, 2, 4)]);
    assert_eq!(outcome.wire(0).transport, Transport::Sctp);
}

#[test]
fn websocket_messages_survive_any_segmentation() {
    let second = sip(2);
    let parts =
        [(0x81, &sip(1)[..]), (0x01, &second[..50]), (0x89, b"ping"), (0x80, &second[50..])];
    let bytes = parts.map(|(first, payload)| websocket(first, payload)).concat();
    for size in [1, 3, 7, 100, 2000] {
        let pieces = bytes.chunks(size).enumerate();
        let pieces = pieces.map(|(index, piece)| segment(HANDSHAKE.len() + index * size, piece));
        let outcome = read(pcap([segment(0, HANDSHAKE)].into_iter().chain(pieces)));
        assert_eq!((outcome.numbers(), outcome.troubles()), (vec![1, 2], vec![]), "{size}");
        assert_eq!(outcome.sip[1].message.body(), [b'x'; 200]);
        assert_eq!(outcome.wire(1).transport, Transport::WebSocket);
    }
}

#[test]
fn websocket_is_found_without_its_handshake_and_after_a_gap() {
    let frames =
        [(0, 1), (5000, 2)].map(|(at, number)| segment(at, &websocket(0x81, &sip(number))));
    let outcome = read(pcap(frames));
    assert_eq!(outcome.numbers(), [1, 2]);
    assert_eq!(outcome.troubles(), [(TroubleKind::TcpGap, PHONE, 1, 2)]);
}

#[test]
fn compressed_websocket_messages_share_their_history() {
    let (mut deflate, mut bytes) = (Compress::new(Compression::best(), false), HANDSHAKE.to_vec());
    for number in 1..=2 {
        let mut packed = Vec::with_capacity(1000);
        let text = sip_with(number, &[b'x'; 9000]);
        deflate.compress_vec(&text, &mut packed, FlushCompress::Sync).unwrap();
        bytes.extend(websocket(0xc1, &packed[..packed.len() - 4]));
    }
    let outcome = read(pcap([segment(0, &bytes)]));
    assert_eq!((outcome.numbers(), outcome.sip[1].message.body().len()), (vec![1, 2], 9000));
}

#[test]
fn interleaved_sctp_chunks_are_read_and_never_spliced() {
    let chunk = |number, flags, data: &[u8]| {
        let mut packet = sctp(&[(number, flags, &[&[0; 4], data].concat())]);
        packet[32] = 64;
        packet
    };
    let (second, third) = (sip(2), sip(3));
    let (head, tail) = second.split_at(second.len() - 100);
    let frames = [chunk(1, 3, &sip(1)), chunk(2, 2, head), chunk(3, 2, &third[..head.len()])];
    let outcome = read(pcap(frames.into_iter().chain([chunk(4, 1, tail)])));
    let bodies: Vec<_> = outcome.sip.iter().map(|it| it.message.body().len()).collect();
    assert_eq!((outcome.numbers(), bodies), (vec![1, 2, 3], vec![200, 100, 100]));
}
