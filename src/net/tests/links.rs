use super::build::*;
use super::{Path, TroubleKind, read};
use crate::capture::Direction;
use crate::net::Transport;

fn join(header: &[u8], payload: &[u8]) -> Vec<u8> {
    [header, payload].concat()
}

/// Link type and frame of every supported way to carry an IPv4 packet.
pub fn framings(packet: &[u8]) -> Vec<(&'static str, u32, Vec<u8>)> {
    let frame = ethernet(0x0800, packet);
    let before = |header: &[u8]| join(header, packet);
    let gre = |header: &[u8], inner: &[u8]| ip(BACKHAUL, 47, &join(header, inner));
    let in_udp = |port, header: &[u8], inner: &[u8]| udp(BACKHAUL, port, &join(header, inner));
    let llc = before(&[0xaa, 0xaa, 3, 0, 0, 0, 8, 0]);
    let wifi = |control: [u8; 2], rest: &[u8]| [&control[..], &[1; 22], rest].concat();
    let data = wifi([0x08, 1], &llc);
    let subframe = [&[0x80, 0][..], &[1; 12], &(llc.len() as u16).to_be_bytes(), &llc].concat();
    let [high, low] = (packet.len() as u16 + 4).to_be_bytes();
    let erspan_iii =
        [&[0x10, 0, 0x22, 0xeb, 0, 0, 0, 1, 0x20][..], &[0; 10], &[1], &[0; 8]].concat();
    let n3 = [0x34, 0xff, 0, 0, 0, 0, 0, 9, 0, 0, 0, 0x85, 1, 0x10, 5];
    vec![
        ("Ethernet", 1, join(&frame, &[0; 4])),
        ("VLAN", 1, ethernet(0x8100, &before(&[0, 5, 8, 0]))),
        ("QinQ", 1, ethernet(0x88a8, &before(&[0, 5, 0x81, 0, 0, 6, 8, 0]))),
        ("PPPoE", 1, ethernet(0x8864, &before(&[0x11, 0, 0, 1, 0, 0, 0, 0x21]))),
        ("MPLS", 1, ethernet(0x8847, &before(&[0, 1, 0, 64, 0, 2, 1, 64]))),
        ("pseudowire", 1, ethernet(0x8847, &join(&[0, 2, 1, 64, 0, 0, 0, 0], &frame))),
        ("SLL", 113, before(&[0, 0, 0, 1, 0, 6, 1, 2, 3, 4, 5, 6, 0, 0, 8, 0])),
        ("SLL, VLAN", 113, before(&join(&[0; 14], &[0x81, 0, 0, 5, 8, 0]))),
        ("SLL2", 276, before(&join(&[8, 0], &[0; 18]))),
        ("NFLOG", 239, before(&[2, 0, 0, 0, 5, 0, 10, 0, 0, 0, 0, 0, low, high, 9, 0])),
        ("NFLOG, big-endian", 239, before(&[2, 0, 0, 0, high, low, 0, 9])),
        ("null", 0, before(&[2, 0, 0, 0])),
        ("loop", 108, before(&[0, 0, 0, 2])),
        ("raw 12", 12, before(&[])),
        ("raw 14", 14, before(&[])),
        ("raw 228", 228, before(&[])),
        ("IPv4 on raw IPv6", 229, before(&[])),
        ("PPP", 9, before(&[0xff, 3, 0, 0x21])),
        ("PPP with direction", 204, before(&[1, 0xff, 3, 0, 0x21])),
        ("enc", 109, before(&[2, 0, 0, 0, 0, 0, 0, 9, 0, 4, 0, 0])),
        ("pflog", 117, before(&join(&[61, 2], &[0; 62]))),
        ("Juniper", 178, join(b"MGC\x80\0\x03\x03\x01\x01", &frame)),
        ("Juniper, no link header", 178, before(b"MGC\x03\x02\0\0\0")),
        ("VN-Tag", 1, ethernet(0x8926, &before(&[0, 0, 0, 1, 8, 0]))),
        ("Cisco metadata", 1, ethernet(0x8909, &before(&[1, 1, 0, 1, 0, 7, 8, 0]))),
        (
            "MACsec",
            1,
            ethernet(0x88e5, &[&[0x20, 0][..], &[1; 12], &[8, 0], packet, &[9; 16]].concat()),
        ),
        ("Cisco HDLC", 104, before(&[0x0f, 0, 8, 0])),
        ("PKTAP", 258, before(&[12, 0, 0, 0, 1, 0, 0, 0, 12, 0, 0, 0])),
        ("802.11", 105, data.clone()),
        ("802.11, QoS, 4 addresses", 105, wifi([0x88, 3], &join(&[0; 8], &llc))),
        ("A-MSDU", 105, wifi([0x88, 1], &subframe)),
        ("radiotap", 127, join(&[0, 0, 8, 0, 0, 0, 0, 0], &data)),
        ("PPI", 192, join(&[0, 0, 8, 0, 105, 0, 0, 0], &data)),
        ("Prism", 119, join(&[0; 144], &data)),
        ("exported IP", 252, before(&[0, 12, 0, 4, b'i', b'p', 0, 0, 0, 0, 0, 0])),
        ("IP in IP", RAW, ip(BACKHAUL, 4, packet)),
        ("IPv6 options", RAW, ip(UP6, 60, &before(&[4, 0, 0, 0, 0, 0, 0, 0]))),
        ("AH", RAW, ip(BACKHAUL, 51, &before(&join(&[4, 1], &[0; 10])))),
        ("GRE with key", RAW, gre(&[0x20, 0, 8, 0, 0, 0, 0, 1], packet)),
        ("GRE bridging", RAW, gre(&[0, 0, 0x65, 0x58], &frame)),
        ("ERSPAN I", RAW, gre(&[0, 0, 0x88, 0xbe], &frame)),
        ("ERSPAN II", RAW, gre(&join(&[0x10, 0, 0x88, 0xbe, 0, 0, 0, 1], &[0x10; 8]), &frame)),
        ("ERSPAN III", RAW, gre(&erspan_iii, &frame)),
        ("VXLAN", RAW, in_udp(4789, &[8, 0, 0, 0, 0, 0, 1, 0], &frame)),
        ("VXLAN-GBP", RAW, in_udp(4789, &[0x88, 0, 0, 0, 0, 0, 1, 0], &frame)),
        ("VXLAN-GPE", RAW, in_udp(4790, &[12, 0, 0, 1, 0, 0, 1, 0], packet)),
        ("Geneve", RAW, in_udp(6081, &[1, 0, 0x65, 0x58, 0, 0, 1, 0, 0, 0, 0, 0], &frame)),
        ("CAPWAP", RAW, in_udp(5247, &[0, 0x10, 2, 0, 0, 0, 0, 0], &frame)),
        ("CAPWAP, 802.11", RAW, in_udp(5247, &[0, 0x10, 3, 0, 0, 0, 0, 0], &wifi([1, 8], &llc))),
        ("L2TP", RAW, in_udp(1701, &[0, 2, 0, 1, 0, 1, 0xff, 3, 0, 0x21], packet)),
        ("TZSP", RAW, in_udp(37008, &[1, 0, 0, 1, 10, 1, 0, 1], &frame)),
        ("GTP-U", RAW, gtp(packet)),
        ("GTP-U, one extension", RAW, in_udp(2152, &join(&n3, &[0]), packet)),
        ("GTP-U, two extensions", RAW, in_udp(2152, &join(&n3, &[0x40, 1, 0, 0, 0]), packet)),
        ("SCAT", RAW, in_udp(47290, &[], packet)),
    ]
}

#[test]
fn every_link_and_tunnel_gives_the_innermost_message() {
    for (name, link, frame) in framings(&udp(UP, 7777, &sip(1))) {
        let outcome = read(timed(link, 9999, [(0, frame)]));
        assert_eq!(outcome.numbers(), [1], "{name}");
        assert_eq!(outcome.wire(0).source, (PHONE, 7777).into(), "{name}");
        assert_eq!(outcome.sip[0].message.body(), [b'x'; 200], "{name}");
    }
}

#[test]
fn rtp_is_media_on_any_link_and_on_the_ports_of_tunnels() {
    for port in [2152, 4789, 6081, 40000] {
        for (name, link, frame) in framings(&udp(UP, port, &[0x80; 44])) {
            let other = read(timed(link, 9999, [(0, frame)])).accounting.other;
            assert_eq!(other[0].kind, "RTP and RTCP", "{name}");
        }
    }
    assert_eq!(read(pcap([udp(UP, 53, &[0x80; 44])])).accounting.other[0].kind, "other UDP");
}

#[test]
fn unknown_link_type_is_named_by_number() {
    let outcome = read(timed(147, 9999, [(0, sip(1))]));
    assert_eq!(outcome.accounting.unread[0].description, "unknown link type 147");
}

#[test]
fn offloaded_packet_without_total_length_is_whole() {
    let mut packet = segment(1, &sip(1));
    packet[2..4].fill(0);
    assert_eq!(read(pcap([packet])).sip[0].message.body().len(), 200);
}

#[test]
fn sip_quoted_in_icmp_is_evidence_and_no_message() {
    let error = ip(DOWN, 1, &join(&[3, 3, 0, 0, 0, 0, 0, 0], &udp(UP, 7777, &sip(1))));
    let outcome = read(pcap([error.clone(), gtp(&error)]));
    assert!(outcome.sip.is_empty());
    assert_eq!(outcome.troubles(), [(TroubleKind::Unreachable { port: Some(7777) }, PHONE, 1, 1)]);
}

#[test]
fn junk_on_the_sip_port_is_counted_and_hides_nothing() {
    let payloads = [b"\r\n\r\n".to_vec(), b"hello".to_vec(), join(b"\0\0\0\x01", &sip(1))];
    let outcome = read(pcap(payloads.map(|payload| udp(UP, 5060, &payload))));
    assert_eq!((outcome.numbers(), outcome.accounting.other.len()), (vec![1], 2));
    let broken = read(pcap([udp(UP, 5060, b"INVITE sip:a\r\nVia: SIP/2.0/UDP h\r\n\r\n")]));
    assert_eq!(broken.reasons(), ["not-framed"]);
}

#[test]
fn exported_pdu_has_a_wire_path_only_with_addresses() {
    let name = b"\0\x0c\0\x04sip\0";
    let addresses = b"\0\x14\0\x04\x0a\x01\0\x07\0\x15\0\x04\xc0\0\x02\x05\0\x18\0\x04\0\0\0\x02";
    let with = [&name[..], addresses, &[0; 4], &sip(1), &sip(2)].concat();
    let outcome = read(timed(252, 9999, [(0, with), (1, [&name[..], &[0; 4], &sip(3)].concat())]));
    assert_eq!(outcome.numbers(), [1, 2, 3]);
    assert_eq!((outcome.wire(1).source.ip(), outcome.wire(1).transport), (PHONE, Transport::Tcp));
    assert!(matches!(outcome.sip[2].path, Path::Log { direction: None, .. }));
}

#[test]
fn scat_message_counts_once_and_prefers_its_real_packet() {
    let scat = |inner: Vec<u8>| udp(([127, 0, 0, 1].into(), [127, 0, 0, 2].into()), 47290, &inner);
    let invented = ([10, 0, 0, 2].into(), [10, 0, 0, 1].into());
    let logged = |number| scat(ip(invented, 17, &udp_header(50600, 5060, &sip(number))));
    let real = |number| scat(udp(UP6, 5060, &sip(number)));
    let frames = [logged(1), real(1), real(2), logged(2), logged(3), logged(3)];
    let outcome = read(timed(RAW, 9999, (0..).step_by(500).zip(frames)));
    assert_eq!(outcome.numbers(), [1, 2, 3, 3]);
    assert_eq!((outcome.wire(0).source.ip(), outcome.wire(1).source.ip()), (UP6.0, UP6.0));
    let path = outcome.sip[2].path;
    assert!(matches!(path, Path::Log { direction: Some(Direction::Uplink), radio: 1, .. }));
}

#[test]
fn radio_log_without_sip_is_said_to_be_that() {
    let outcome = read(pcap([udp(BACKHAUL, 4729, &[2, 4, 13, 0])]));
    assert!(outcome.accounting.notes[0].contains("radio log"));
}

#[test]
fn sip_in_an_unknown_wrapper_is_unread_and_not_other() {
    let wrapped = udp(BACKHAUL, 9060, &join(b"WRAP\0\0", &sip(1)));
    let frames = [vec![wrapped.clone(), ip(BACKHAUL, 253, &wrapped)], fragment(&wrapped, 9, 200)];
    let accounting = read(pcap(frames.concat())).accounting;
    let unread = &accounting.unread[0];
    assert_eq!((&*unread.reason, unread.count, unread.frames), ("unknown-wrapper", 3, 4));
}

#[test]
fn malformed_packet_is_trouble_for_its_sender() {
    let outcome = read(pcap([ip(UP, 6, &[0; 40])]));
    assert_eq!(outcome.reasons(), ["malformed"]);
    assert_eq!(outcome.troubles(), [(TroubleKind::Unreadable, PHONE, 1, 1)]);
}

#[test]
fn segments_exported_at_layer_4_make_one_message_for_each_connection() {
    let tags = b"\0\x14\0\x04\x0a\x01\0\x07\0\x15\0\x04\xc0\0\x02\x05\0\x18\0\x04\0\0\0\x02";
    let pdu = |is_reassembled: u8, bytes: &[u8]| {
        let tcp =
            [0, 34, 0, 19, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1, is_reassembled, 0, 0, 0, 0];
        [&tags[..], &tcp, &[0; 4], bytes].concat()
    };
    let frames = [(0, pdu(0, &sip(1)[..150])), (1, pdu(1, &sip(1))), (9000, pdu(0, &sip(2)))];
    let outcome = read(timed(252, 9999, frames));
    assert_eq!((outcome.numbers(), outcome.reasons()), (vec![1, 2], vec![]));
    assert_eq!(outcome.sip[0].message.body().len(), 200);
}

#[test]
fn spare_bit_of_gtp_is_ignored() {
    let frames = [udp(UP, 5060, &sip(1)), udp(UP, 40000, &[0x80; 40])].map(|inner| {
        let mut packet = gtp(&inner);
        packet[28] |= 0x08;
        packet
    });
    let outcome = read(pcap(frames));
    assert_eq!((outcome.numbers(), &*outcome.accounting.other[0].kind), (vec![1], "RTP and RTCP"));
}
