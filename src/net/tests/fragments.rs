use super::build::*;
use super::{TroubleKind, read};
use crate::sip::Cut;

#[test]
fn fragments_complete_in_any_order_with_copies_inside_and_outside_a_tunnel() {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..200 {
        let packet = udp(if round % 2 == 0 { UP } else { UP6 }, 5060, &sip(1));
        let mut frames = Vec::new();
        for (id, inner) in (1..).zip(fragment(&packet, 9, 8 * random.usize(1..30))) {
            frames.extend(fragment(&gtp(&inner), id, 8 * random.usize(1..30)));
            frames.extend(vec![inner; random.usize(..3)]);
        }
        random.shuffle(&mut frames);
        let outcome = read(pcap(frames));
        assert_eq!((outcome.numbers(), outcome.troubles()), (vec![1], vec![]), "round {round}");
        assert_eq!(outcome.sip[0].message.body(), [b'x'; 200]);
    }
}

#[test]
fn first_fragment_alone_gives_a_cut_message_in_its_place() {
    let first = fragment(&udp(UP, 5060, &sip(1)), 9, 160).remove(0);
    let outcome = read(pcap([gtp(&first), udp(DOWN, 5060, &sip(2))]));
    assert_eq!((outcome.numbers(), outcome.sip[0].message.cut()), (vec![1, 2], Cut::InBody));
    assert_eq!(outcome.troubles(), [(TroubleKind::FragmentsMissing, PHONE, 1, 1)]);
    assert!(outcome.accounting.unread[0].remedy.contains("port filter"));
}

#[test]
fn orphan_fragment_of_a_tunnel_is_trouble_between_the_ends_that_its_sip_names() {
    let last = fragment(&gtp(&udp(UP, 5060, &sip(2))), 9, 200).remove(1);
    let outcome = read(pcap([gtp(&udp(UP, 5060, &sip(1))), last]));
    let crate::net::Path::Wire(wire) = outcome.sip[0].path else { panic!() };
    assert_eq!(
        outcome.troubles(),
        [(TroubleKind::FragmentsMissing, wire.carrier.unwrap().0, 2, 2)]
    );
    assert_eq!(outcome.accounting.unread[0].frames, 1);
}

#[test]
fn incomplete_datagram_of_another_protocol_is_no_trouble() {
    let outcome = read(pcap([fragment(&udp(UP, 53, &[1; 900]), 9, 200).remove(0)]));
    assert_eq!(outcome.troubles(), []);
}

#[test]
fn reused_identification_does_not_mix_two_datagrams() {
    let pieces = |number| fragment(&udp(UP, 5060, &sip(number)), 9, 200);
    let outcome = read(pcap([&pieces(1)[..1], &pieces(2), &pieces(3)].concat()));
    assert_eq!(outcome.numbers(), [1, 2, 3]);
    assert_eq!(outcome.frames(), [&[1][..], &[2, 3], &[4, 5]]);
    assert_eq!(outcome.reasons(), ["orphan-fragment", "fragment-overlap"]);
}

#[test]
fn snap_length_cuts_datagrams_and_fragments() {
    let packet = udp(UP, 5060, &sip(1));
    for frames in [vec![packet.clone()], fragment(&packet, 9, 200)] {
        let last = frames.len() as u64;
        let outcome = read(timed(RAW, 180, (0..).zip(frames)));
        assert_eq!(outcome.sip[0].message.cut(), Cut::InBody);
        assert_eq!(outcome.troubles(), [(TroubleKind::SnapLength, PHONE, 1, last)]);
    }
    let headers_only = read(timed(RAW, 34, [(0, packet)]));
    assert_eq!(headers_only.troubles(), [(TroubleKind::SnapLength, PHONE, 1, 1)]);
}

#[test]
fn datagram_with_too_high_a_content_length_is_not_cut() {
    let outcome = read(pcap([udp(UP, 5060, &sip(1)[..200])]));
    assert_eq!((outcome.sip[0].message.cut(), outcome.troubles()), (Cut::Nothing, vec![]));
}

#[test]
fn only_the_first_ipv6_fragment_says_what_follows() {
    let mut fragments = fragment(&udp(UP6, 5060, &sip(1)), 9, 160);
    fragments[1..].iter_mut().for_each(|later| later[40] = 59);
    for _ in 0..2 {
        let outcome = read(pcap(fragments.clone()));
        assert_eq!((outcome.numbers(), outcome.troubles()), (vec![1], vec![]));
        fragments.reverse();
    }
}
