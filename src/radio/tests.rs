//! Messages that the capture generator does not write, with the values that tshark reads in them.

use super::Interface::{Ngap, S1ap};
use super::ran::Decoded;
use super::*;
use crate::capture::Channel::{self, *};
use crate::capture::Direction;

const RAN: [(Interface, &str, &str); 12] = [
    (
        S1ap,
        "0000401f0000050000400200010008400200020001400110000240020200007d400140",
        "radioNetwork 16, UMTS, yes",
    ),
    (
        S1ap,
        "000340220000030008400200020016400f000017400a0a1fc000020700000009005840020001",
        "5 established 0x00000009 at 192.0.2.7",
    ),
    (
        S1ap,
        "2001402300000300004002000100084002000200124010000014400b00a1f0c000020700000009",
        "5 established 0x00000009 at 192.0.2.7",
    ),
    (
        S1ap,
        "2005401b000003000040020001000840020002001d400800002340030e0640",
        "7 failed (no radio resources)",
    ),
    (
        S1ap,
        "0008401b000003000040020001000840020002006e400800002340030e1060",
        "7 released (pre-emption)",
    ),
    (
        Ngap,
        "201a401b000003000a40020001005540020002004140080000050404000824",
        "5 modified [flow 2 gone: EPS or RAT fallback for voice]",
    ),
    (
        Ngap,
        "201d4019000003000a40020001005540020002003a40060000050200b0",
        "5 failed (no radio resources)",
    ),
    (
        Ngap,
        "201d4028000003000a40020001005540020002004b4015000005111003e0c000020700000009000100041200",
        "5 established 0x00000009 at 192.0.2.7 [flow 2 gone: EPS or RAT fallback for voice]",
    ),
    (
        Ngap,
        "001e401b000003000a40020001005540020002004240080000050420004204",
        "5 modified [flow 2 gone: pre-emption]",
    ),
    (
        Ngap,
        "00194023000003005540020002006440020001004c40100000050c001fc0000207000000090002",
        "5 established 0x00000009 at 192.0.2.7",
    ),
    (
        Ngap,
        "200d4024000003000a40020001005540020002003540110000050d0007c0c0000207000000090001",
        "5 established 0x00000009 at 192.0.2.7",
    ),
    (
        Ngap,
        "000c401a000004000a40020001005540020002001d400120000f40020900",
        "EPS or RAT fallback for voice, LTE",
    ),
];

const RRC: [(Channel, &str, &str); 6] = [
    (LteDlDcch, "18102000", "GSM, yes"),
    (LteDlDcch, "18400000", "UMTS"),
    (NrDlDcch, "1081002580", "redirection, LTE"),
    (NrDlDcch, "400000", "LTE"),
    (NrUlCcch, "40000000002a", "handover failure"),
    (NrUlCcch, "2000000000b2", "mps-PriorityAccess"),
];

fn values(fields: Vec<(&str, String)>) -> String {
    Vec::from_iter(fields.into_iter().map(|(_, value)| value)).join(", ")
}

fn whole(interface: Interface, bytes: &[u8]) -> Option<String> {
    let Decoded::Message(message) = ran::decode(interface, bytes) else { return None };
    message.is_whole.then(|| values(message.control.fields()))
}

#[test]
fn handovers_failures_and_fallbacks_are_decoded() {
    for (interface, text, expected) in RAN {
        assert_eq!(whole(interface, &hex::decode(text).unwrap()).unwrap(), expected);
    }
    for (channel, text, expected) in RRC {
        let message = rrc::decode(channel, &hex::decode(text).unwrap()).unwrap();
        assert_eq!(values(message.control.fields()), expected);
    }
}

#[test]
fn no_beginning_of_a_message_passes_for_whole() {
    for (interface, text, _) in RAN {
        let bytes = hex::decode(text).unwrap();
        assert!((0..bytes.len()).all(|length| whole(interface, &bytes[..length]).is_none()));
    }
}

#[test]
fn element_in_fragments_is_skipped() {
    let in_fragments = |value: &[u8]| {
        let (first, rest) = value.split_at(16_384);
        [&[0xc1], first, &[rest.len() as u8], rest].concat()
    };
    let capability = [vec![0, 74, 0x40], in_fragments(&[7; 16_390])].concat();
    let value = [&[0, 0, 3, 0, 8, 0, 2, 0, 2], &capability[..], &[0, 108, 0, 1, 0]].concat();
    assert_eq!(whole(S1ap, &[vec![0, 9, 0], in_fragments(&value)].concat()).unwrap(), "yes");
}

#[test]
fn detach_request_shows_who_sent_it() {
    let sender =
        |text| Pdu::plain(System::Eps, &hex::decode(text).unwrap(), None).messages[0].sender();
    assert_eq!(sender("0745010bf600f110800101c0000001"), Some(Direction::Uplink));
    assert_eq!(sender("0745015302"), Some(Direction::Downlink));
}

#[test]
fn unknown_elements_and_padding_hide_no_later_field() {
    let bytes = hex::decode("0201d014d17b0002aaaa280403736f73000000").unwrap();
    let pdu = Pdu::plain(System::Eps, &bytes, None);
    assert!(pdu.is_whole() && pdu.messages[0].is_for_emergency());
    assert_eq!(pdu.messages[0].network_name.as_deref(), Some("sos"));
}

#[test]
fn random_bytes_seldom_pass_for_nas_and_upset_no_decoder() {
    let (mut rng, mut passed) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..20_000 {
        let mut bytes = vec![0; rng.usize(3..40)];
        rng.fill(&mut bytes);
        for system in [System::Eps, System::FiveGs] {
            passed += u32::from(Pdu::plain(system, &bytes, None).is_exact(Some(Direction::Uplink)));
        }
        rrc::decode(*rng.choice(&[LteUlDcch, LteDlDcch, NrUlDcch, UmtsUlCcch]).unwrap(), &bytes);
        let (interface, text, _) = rng.choice(RAN).unwrap();
        let mut mutant = hex::decode(text).unwrap();
        let at = rng.usize(..mutant.len());
        mutant[at] = bytes[0];
        whole(interface, &mutant);
    }
    assert!(passed < 20, "{passed}");
}
