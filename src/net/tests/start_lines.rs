use super::TroubleKind::NotFramed;
use super::build::*;
use super::read;
use super::records::sctp;

fn message(line: &str, method: &str, number: u32) -> Vec<u8> {
    let subject = "x".repeat(600);
    let head = format!("{line}\r\nSubject: {subject}\r\nv: SIP/2.0/TCP h\r\ni: a\r\n");
    format!("{head}CSeq: {number} {method}\r\nl: 3\r\n\r\nv=0").into()
}

fn request(method: &str, number: u32) -> Vec<u8> {
    message(&format!("{method} sip:a SIP/2.0"), method, number)
}

fn stream(port: u16, text: &[u8], size: usize) -> Vec<Vec<u8>> {
    let pieces = text.chunks(size).enumerate();
    let packet = |at: usize, flags, bytes| ip(UP, 6, &tcp_header(port, flags, at as u32, 1, bytes));
    let data = pieces.map(|(nth, piece)| packet(1 + nth * size, ACK, piece));
    [packet(0, SYN, b"")].into_iter().chain(data).collect()
}

const BROKEN: [&str; 5] =
    ["SIP/2.0 2000 OK", "BYE sip:a", "BYE sip:a HTTP/1.1", "B\0E sip:a SIP/2.0", "<BYE>"];

#[test]
fn any_token_is_a_method() {
    for method in ["X.PING", "3GPP", "Z", "!%*_+`'~", &"LONG".repeat(100)] {
        let after_junk = [b"<\r\n", &request(method, 1)[..]].concat();
        for frames in [vec![udp(UP, 7777, &request(method, 1))], stream(7777, &after_junk, 50)] {
            let outcome = read(pcap(frames));
            assert_eq!(outcome.numbers(), [1], "{method}");
            assert_eq!(outcome.sip[0].message.method_text(), method);
        }
    }
}

#[test]
fn end_of_a_method_behind_a_gap_is_no_method() {
    let (first, second) = (request("INVITE", 1), request("INVITE", 2));
    let rest = [&second[2..], &request("X.PING", 3)].concat();
    let outcome = read(pcap([segment(1, &first), segment(3 + first.len(), &rest)]));
    assert_eq!(outcome.numbers(), [1, 3]);
}

#[test]
fn broken_start_line_in_a_stream_is_reported_and_the_next_message_is_read() {
    for (line, place) in BROKEN.into_iter().flat_map(|line| [0, 1, 2].map(|at| (line, at))) {
        let mut messages = vec![request("BYE", 1), request("BYE", 2)];
        messages.insert(place, message(line, "BYE", 9));
        let start = messages[..place].concat().len();
        for size in [7, 100, messages[0].len(), 9999] {
            let outcome = read(pcap(stream(5060, &messages.concat(), size)));
            let context = format!("{line:?} at {place} in pieces of {size}");
            assert_eq!(outcome.numbers(), [1, 2], "{context}");
            assert_eq!(outcome.reasons(), ["not-framed"], "{context}");
            let (kind, source, _, last) = outcome.troubles().remove(0);
            assert!(kind == NotFramed && source == PHONE, "{context}");
            assert!(last as usize >= 2 + start / size, "{context}");
        }
    }
}

#[test]
fn broken_start_line_is_reported_on_every_transport() {
    for line in BROKEN.into_iter().filter(|line| !line.contains('\0')) {
        let broken = message(line, "BYE", 9);
        for packet in [
            udp(UP, 5060, &broken),
            udp(UP, 7777, &broken),
            ip(UP, 50, &esp(7777, 1, 17, &udp_header(6100, 6200, &broken))),
            sctp(&[(1, 3, &broken)]),
            ip(UP, 6, &tcp_header(7777, ACK, 1, 1, &broken)),
        ] {
            let outcome = read(pcap([udp(DOWN, 5060, &sip(1)), packet]));
            assert_eq!(outcome.troubles(), [(NotFramed, PHONE, 2, 2)], "{line}");
            assert_eq!(outcome.reasons(), ["not-framed"]);
        }
    }
}

#[test]
fn protocols_with_like_headers_are_no_broken_sip() {
    let text = b"OPTIONS rtsp://h RTSP/1.0\r\nCSeq: 1\r\nVia: 1.1 proxy\r\n\r\n";
    let mut frames = vec![udp(UP, 5060, &sip(1)), udp(UP, 554, text)];
    frames.extend(stream(554, text, 99));
    let outcome = read(pcap(frames));
    assert!(outcome.troubles.is_empty() && outcome.reasons().is_empty());
}

#[test]
fn surplus_of_a_body_is_no_part_of_the_next_method() {
    let text = [request("BYE", 1), b"--".into(), request("BYE", 2)].concat();
    let outcome = read(pcap(stream(5060, &text, 9999)));
    assert_eq!(outcome.sip[1].message.method_text(), "BYE");
    assert_eq!((outcome.reasons(), outcome.troubles()), (vec!["not-framed"], vec![]));
}
