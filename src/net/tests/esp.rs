use std::io::Cursor;

use super::build::*;
use super::{Decoder, Event, Keyring, read};

const SPI: u32 = 0x8000_1234;

fn protected(sequence: u32, number: u32) -> Vec<u8> {
    ip(UP, 50, &esp(SPI, sequence, 17, &udp_header(6100, 6200, &sip(number))))
}

#[test]
fn esp_copy_counts_once_and_a_retransmission_again() {
    let outcome = read(pcap([protected(1, 1), gtp(&protected(1, 1)), protected(2, 1)]));
    assert_eq!((outcome.frames(), outcome.troubles()), (vec![&[1][..], &[3]], vec![]));
    assert_eq!(outcome.wire(1).esp.map(|esp| esp.spi), Some(SPI));
}

#[test]
fn message_seen_before_and_after_esp_is_protected() {
    let outcome = read(pcap([ip(UP, 17, &udp_header(6100, 6200, &sip(1))), protected(1, 1)]));
    assert!(outcome.sip.len() == 1 && outcome.wire(0).esp.is_some());
}

#[test]
fn esp_in_a_tunnel_in_udp_shows_both() {
    let outcome = read(pcap([udp(BACKHAUL, 4500, &esp(0x9000_0001, 1, 4, &protected(1, 1)))]));
    let wire = outcome.wire(0);
    assert_eq!((wire.esp.map(|esp| esp.spi), wire.tunnel), (Some(SPI), Some(BACKHAUL)));
    let bare = read(pcap([ip(BACKHAUL, 50, &esp(7777, 1, 4, &udp(UP, 5060, &sip(1))))])).wire(0);
    assert!(bare.esp.is_none() && bare.tunnel == Some(BACKHAUL));
}

#[test]
fn every_encrypted_packet_lies_within_a_trouble() {
    let mut random = fastrand::Rng::with_seed(3);
    let frames = (1..=500u32).map(|sequence| {
        let noise: Vec<u8> = (0..92).map(|_| random.u8(128..)).collect();
        let bytes = [&SPI.to_be_bytes()[..], &sequence.to_be_bytes(), &noise].concat();
        (20 * sequence, ip(UP, 50, &bytes))
    });
    let outcome = read(timed(RAW, 9999, frames));
    let covered = outcome.troubles.iter().flat_map(|it| it.first_frame..=it.last_frame);
    assert!(covered.eq(1..=500) && outcome.troubles.len() < 50, "{:?}", outcome.troubles());
    assert_eq!(outcome.reasons(), ["encrypted-sa"]);
}

#[test]
fn clear_text_is_kept_on_request() {
    let rtp = udp_header(40000, 40000, &[0x80; 40]);
    let tunnelled = udp(BACKHAUL, 4500, &esp(7777, 1, 4, &ip(UP, 17, &rtp)));
    let file = Cursor::new(pcap([protected(1, 1), tunnelled]));
    let (mut decoder, mut events) =
        (Decoder::from_stream(file, &Keyring::default()).unwrap(), vec![]);
    decoder.keep_clear_text();
    assert!(!decoder.fill(&mut events));
    assert!(matches!(&events[..], [Event::Sip(it)] if it.raw.as_deref() == Some(&sip(1))));
    let [clear] = &decoder.take_clear_packets()[..] else { panic!("not one packet") };
    assert_eq!((clear.source, clear.protocol, &*clear.payload), (PHONE, 17, &rtp[..]));
}

#[test]
fn retransmission_on_the_other_side_of_ipsec_is_no_copy_at_one_tap() {
    let clear = ip(UP, 17, &udp_header(6100, 6200, &sip(1)));
    for id in [0, 7] {
        let [clear, sealed] = [clear.clone(), protected(1, 1)].map(|it| with_id(it, id));
        for (first, second, in_esp) in [(&clear, &sealed, 1), (&sealed, &clear, 0)] {
            let outcome = read(timed(RAW, 9999, [(0, first.clone()), (500, second.clone())]));
            assert_eq!(outcome.frames(), [[1], [2]]);
            assert!(outcome.wire(in_esp).esp.is_some() && outcome.wire(1 - in_esp).esp.is_none());
        }
    }
}

#[test]
fn taps_on_both_sides_of_ipsec_give_one_protected_sighting() {
    let clear = ip(UP, 17, &udp_header(6100, 6200, &sip(1)));
    for frames in [
        [(0, with_id(clear.clone(), 7)), (1, with_id(protected(1, 1), 8))],
        [(0, protected(1, 1)), (1, clear.clone())],
        [(0, clear.clone()), (600, gtp(&protected(1, 1)))],
    ] {
        let outcome = read(timed(RAW, 9999, frames));
        assert!(outcome.sip.len() == 1 && outcome.wire(0).esp.is_some());
    }
}

#[test]
fn tcp_segment_seen_before_and_after_esp_is_protected() {
    let header = [0x17d4_1838, 1, 1, 0x5018_ffff, 0].map(u32::to_be_bytes).concat();
    let segment = [header, sip(1)].concat();
    let outcome = read(pcap([ip(UP, 6, &segment), ip(UP, 50, &esp(SPI, 1, 6, &segment))]));
    assert!(outcome.sip.len() == 1 && outcome.wire(0).esp.is_some());
}

#[test]
fn copy_in_a_tunnel_is_joined_wherever_a_batch_ends() {
    let frames = (1..3000).flat_map(|number| {
        let clear = udp(UP, 5060, &sip(number));
        let sealed = ip(BACKHAUL, 50, &esp(7777, number, 4, &clear));
        [(100 * number, clear), (100 * number + 1, sealed)]
    });
    let outcome = read(timed(RAW, 9999, frames));
    assert_eq!(outcome.sip.len(), 2999);
    assert_eq!((0..2999).find(|nth| outcome.wire(*nth).tunnel != Some(BACKHAUL)), None);
}

/// The message in clear, so many of other hosts, and the message in ESP.
fn crowd_between_two_sights(others: u32, other: impl Fn(u32) -> Vec<u8>) -> super::Outcome {
    let clear = (0, ip(UP, 17, &udp_header(6100, 6200, &sip(1))));
    let crowd = (0..others).map(|number| (100, other(number)));
    read(timed(RAW, 9999, [clear].into_iter().chain(crowd).chain([(300, gtp(&protected(1, 1)))])))
}

#[test]
fn copy_in_esp_is_joined_across_a_crowd_or_else_is_a_trouble() {
    let message = |number| udp(BACKHAUL, 5060, &sip(2 + number));
    let joined = crowd_between_two_sights(12_000, message);
    assert!(joined.wire(0).esp.is_some() && joined.troubles.is_empty());
    let bulk = crowd_between_two_sights(5000, |_| udp(BACKHAUL, 40_000, &[0x80; 8000]));
    assert!(bulk.wire(0).esp.is_some());
    let large = |number| udp(BACKHAUL, 5060, &sip_with(2 + number, &[b'a'; 8000]));
    let parted = crowd_between_two_sights(6000, large);
    assert!(parted.wire(0).esp.is_none());
    assert_eq!(parted.troubles(), [(super::TroubleKind::Refused, PHONE, 1, 6002)]);
}
