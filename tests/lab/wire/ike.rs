//! IKEv2 messages and payloads (RFC 7296), under AES-CBC-128 and HMAC-SHA-256-128.

use std::net::IpAddr;

use fastrand::Rng;

use super::esp::{cbc, hmac};
use crate::lab::message::Sender;
use crate::lab::sim::random;

/// A payload's type and content.
pub type Payload = (u8, Vec<u8>);

pub const KEY_EXCHANGE: u8 = 34;
pub const ID_INITIATOR: u8 = 35;
pub const ID_RESPONDER: u8 = 36;
pub const AUTHENTICATION: u8 = 39;
pub const NONCE: u8 = 40;
pub const NOTIFY: u8 = 41;
pub const DELETE: u8 = 42;
pub const EAP: u8 = 48;
const SECURITY_ASSOCIATION: u8 = 33;
const TRAFFIC_SELECTORS: [u8; 2] = [44, 45];
const ENCRYPTED: u8 = 46;
const CONFIGURATION: u8 = 47;
const ICV_LENGTH: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exchange {
    SaInit = 34,
    Auth = 35,
    Informational = 37,
}

/// Each array holds the initiator's value, then the responder's.
#[derive(Clone, Debug)]
pub struct IkeSa {
    spi: [[u8; 8]; 2],
    sk_e: [[u8; 16]; 2],
    sk_a: [[u8; 32]; 2],
}

impl IkeSa {
    pub fn new(rng: &mut Rng) -> Self {
        Self {
            spi: [random(rng), random(rng)],
            sk_e: [random(rng), random(rng)],
            sk_a: [random(rng), random(rng)],
        }
    }

    /// Its line in Wireshark's `ikev2_decryption_table` file.
    pub fn table_row(&self) -> String {
        format!(
            "{},{},\"AES-CBC-128 [RFC3602]\",{},\"HMAC_SHA2_256_128 [RFC4868]\"\n",
            self.spi.map(hex::encode).join(","),
            self.sk_e.map(hex::encode).join(","),
            self.sk_a.map(hex::encode).join(","),
        )
    }

    /// A request of the phone, or the ePDG's response.
    pub fn message(
        &self,
        sender: Sender,
        exchange: Exchange,
        id: u32,
        payloads: &[Payload],
        rng: &mut Rng,
    ) -> Vec<u8> {
        let mut first = payloads.first().map_or(0, |payload| payload.0);
        let mut content = Vec::new();
        for (nth, (_, data)) in payloads.iter().enumerate() {
            content.extend(prefixed([payloads.get(nth + 1).map_or(0, |next| next.0), 0], data));
        }
        let mut responder = self.spi[1];
        if exchange != Exchange::SaInit {
            let padding = 15 - content.len() % 16;
            content.extend(std::iter::repeat_n(0, padding).chain([padding as u8]));
            let iv: [u8; 16] = random(rng);
            cbc::<aes::Aes128>(&self.sk_e[sender as usize], &iv, &mut content);
            content = prefixed([first, 0], &[&iv, &content[..], &[0; ICV_LENGTH]].concat());
            first = ENCRYPTED;
        } else if sender == Sender::Ue {
            responder = [0; 8];
        }
        let flags = if sender == Sender::Ue { 0x08 } else { 0x20 };
        let mut message = [self.spi[0], responder].concat();
        message.extend([first, 0x20, exchange as u8, flags]);
        message.extend(id.to_be_bytes());
        message.extend((28 + content.len() as u32).to_be_bytes());
        message.extend(content);
        if exchange != Exchange::SaInit {
            let (signed, icv) = message.split_last_chunk_mut::<ICV_LENGTH>().unwrap();
            icv.copy_from_slice(
                &hmac::<sha2::Sha256>(&self.sk_a[sender as usize], signed)[..ICV_LENGTH],
            );
        }
        message
    }
}

/// The header that payloads, proposals, transforms and EAP packets share: two bytes and a length.
pub fn prefixed(start: [u8; 2], data: &[u8]) -> Vec<u8> {
    [&start, &(4 + data.len() as u16).to_be_bytes(), data].concat()
}

/// One proposal: for ESP if it has an SPI, otherwise for IKE.
pub fn proposal(esp_spi: Option<u32>) -> Payload {
    let aes_cbc_128: &[u8] = &[1, 0, 0, 12, 0x80, 14, 0, 128];
    let (head, transforms): (Vec<u8>, &[&[u8]]) = match esp_spi {
        // HMAC-SHA-1-96; no extended sequence numbers.
        Some(spi) => (
            [[1, 3, 4, 3], spi.to_be_bytes()].concat(),
            &[aes_cbc_128, &[3, 0, 0, 2], &[5, 0, 0, 0]],
        ),
        // SHA-256 as PRF and for integrity; the 2048-bit MODP group.
        None => (vec![1, 1, 0, 4], &[aes_cbc_128, &[2, 0, 0, 5], &[3, 0, 0, 12], &[4, 0, 0, 14]]),
    };
    let mut content = head;
    for (nth, transform) in transforms.iter().enumerate() {
        content.extend(prefixed([if nth + 1 < transforms.len() { 3 } else { 0 }, 0], transform));
    }
    (SECURITY_ASSOCIATION, prefixed([0, 0], &content))
}

/// Selectors for all traffic of one IP version.
pub fn selectors(ipv6: bool) -> [Payload; 2] {
    let (kind, size) = if ipv6 { (8, 16) } else { (7, 4) };
    let range = [&[0, 0, 255, 255][..], &vec![0; size], &vec![255; size]].concat();
    TRAFFIC_SELECTORS.map(|side| (side, [vec![1, 0, 0, 0], prefixed([kind, 0], &range)].concat()))
}

/// The phone asks for its own and the P-CSCF's address; the ePDG gives them.
pub fn configuration(sender: Sender, ue: IpAddr, pcscf: IpAddr) -> Payload {
    let attributes = match (ue, pcscf) {
        (IpAddr::V4(ue), IpAddr::V4(pcscf)) => {
            [(1, ue.octets().to_vec()), (20, pcscf.octets().to_vec())]
        }
        (IpAddr::V6(ue), IpAddr::V6(pcscf)) => {
            [(8, [&ue.octets()[..], &[64]].concat()), (21, pcscf.octets().to_vec())]
        }
        _ => panic!("phone and P-CSCF differ in IP version"),
    };
    let mut content = vec![if sender == Sender::Ue { 1 } else { 2 }, 0, 0, 0];
    for (kind, value) in attributes {
        let value = if sender == Sender::Ue { &[] } else { &value[..] };
        content.extend([&[0, kind, 0, value.len() as u8], value].concat());
    }
    (CONFIGURATION, content)
}
