//! Packets sealed here, byte by byte, and opened by [`Associations`].

mod algorithms;
mod ike;
mod schemes;
mod tracking;

use std::net::{IpAddr, Ipv4Addr};

use aes::cipher::block_padding::NoPadding;
use aes::cipher::{BlockModeEncrypt, KeyIvInit};
use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::{EagerHash, Mac};

use super::transform::keyed;
use super::{Associations, Challenge, EspPacket, Integrity, Keyring, Sim};
use crate::capture::Timestamp;
use crate::sip::Message;

type Hosts = (IpAddr, IpAddr);

const UE: IpAddr = IpAddr::V4(Ipv4Addr::new(10, 0, 0, 7));
const NETWORK: IpAddr = IpAddr::V4(Ipv4Addr::new(192, 0, 2, 1));
const UP: Hosts = (UE, NETWORK);
const DOWN: Hosts = (NETWORK, UE);
/// The SPIs at the server ports.
const TO_NETWORK: u32 = 2001;
const TO_UE: u32 = 1001;
const DEFAULT_K: u128 = Sim::TEST_KEYS[0];
const SHA_1_AES: &str = "alg=hmac-sha-1-96;ealg=aes-cbc";
const SHA_1_NULL: &str = "alg=hmac-sha-1-96";

/// A challenge to a SIM with the test algorithm.
#[derive(Clone)]
struct Vector {
    nonce: String,
    ck: [u8; 16],
    ik: [u8; 16],
}

impl Vector {
    fn new(k: u128, number: u32) -> Vector {
        let rand = u128::from(number).wrapping_mul(0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835);
        let x = k ^ rand;
        let autn = (x << 24 >> 80 << 80) | x >> 64;
        Vector {
            nonce: BASE64_STANDARD.encode([rand, autn].map(u128::to_be_bytes).as_flattened()),
            ck: x.rotate_left(8).to_be_bytes(),
            ik: x.rotate_left(16).to_be_bytes(),
        }
    }

    fn null(&self, spi: u32, sequence: u32, text: &str) -> Vec<u8> {
        signed::<sha1::Sha1>(&self.ik, 12, [header(spi, sequence), padded(text, 4)].concat())
    }

    fn aes(&self, spi: u32, sequence: u32, text: &str) -> Vec<u8> {
        let sealed = aes_cbc(&self.ck, padded(text, 16));
        signed::<sha1::Sha1>(&self.ik, 12, [header(spi, sequence), sealed].concat())
    }
}

fn header(spi: u32, sequence: u32) -> Vec<u8> {
    [spi, sequence].map(u32::to_be_bytes).concat()
}

/// A UDP datagram and the ESP trailer.
fn padded(text: &str, block: usize) -> Vec<u8> {
    let length = 8 + text.len();
    let pad = ((length + 2).next_multiple_of(block) - length - 2) as u8;
    let udp = [6100, 6200, length as u16, 0].map(u16::to_be_bytes).concat();
    udp.into_iter().chain(text.bytes()).chain(1..=pad).chain([pad, 17]).collect()
}

/// The IV, then the blocks.
fn aes_cbc(key: &[u8], mut text: Vec<u8>) -> Vec<u8> {
    let (iv, length) = ([text.len() as u8; 16], text.len());
    let cipher = cbc::Encryptor::<aes::Aes128>::new_from_slices(key, &iv).unwrap();
    [&iv, cipher.encrypt_padded::<NoPadding>(&mut text, length).unwrap()].concat()
}

fn hmac<H: EagerHash>(key: &[u8], data: &[u8]) -> Vec<u8> {
    keyed::<H>(key).chain_update(data).finalize().into_bytes().to_vec()
}

fn signed<H: EagerHash>(key: &[u8], icv: usize, packet: Vec<u8>) -> Vec<u8> {
    [&packet, &hmac::<H>(key, &packet)[..icv]].concat()
}

fn damaged(mut packet: Vec<u8>) -> Vec<u8> {
    *packet.last_mut().unwrap() ^= 1;
    packet
}

/// The text of the datagram and its integrity, or why it stays encrypted.
type Outcome = Result<(String, Integrity), String>;

fn verified(text: &str) -> Outcome {
    Ok((text.into(), Integrity::Verified))
}

fn unchecked(text: &str) -> Outcome {
    Ok((text.into(), Integrity::Unchecked))
}

/// Shows packets to the associations, one frame and one millisecond after the other.
struct Tap {
    associations: Associations,
    frame: u64,
    duplicates: Vec<u64>,
}

impl Tap {
    fn new(secrets: &[u128], key_file: &str) -> Tap {
        let sims = secrets.iter().map(|k| Sim::new(k.to_be_bytes(), None)).collect();
        let files = [("keys".into(), key_file.into())];
        let keyring = Keyring::new(sims, &files[..usize::from(!key_file.is_empty())]).unwrap();
        Tap { associations: Associations::new(&keyring), frame: 0, duplicates: Vec::new() }
    }

    fn sip(&mut self, hosts: Hosts, start: &str, cseq: u32, headers: &str) -> Option<Challenge> {
        self.frame += 1;
        let text = format!("{start}\r\nCall-ID: x\r\nCSeq: {cseq} REGISTER\r\n{headers}\r\n\r\n");
        let message = Message::parse(text.as_bytes(), true).unwrap();
        self.associations.observe(&message, hosts.0, hosts.1, self.frame)
    }

    fn challenge(&mut self, hosts: Hosts, vector: &Vector, rest: &str) -> Option<Challenge> {
        let header =
            format!("WWW-Authenticate: Digest nonce=\"{}\",algorithm=AKAv1-MD5", vector.nonce);
        self.sip(hosts, "SIP/2.0 401 Unauthorized", self.frame as u32, &(header + rest))
    }

    fn answer(&mut self, ue: IpAddr, headers: &str) -> Option<Challenge> {
        self.sip((ue, NETWORK), "REGISTER sip:h SIP/2.0", self.frame as u32 + 1, headers)
    }

    /// Two frames: a REGISTER and its 401.
    fn register(&mut self, ue: IpAddr, vector: &Vector, algorithms: &str) -> Option<Challenge> {
        let entry = |spi: u32| format!("ipsec-3gpp;{algorithms};spi-c={};spi-s={spi}", spi - 1);
        self.answer(ue, &format!("Security-Client: {}", entry(TO_UE)));
        self.challenge(
            (NETWORK, ue),
            vector,
            &format!("\r\nSecurity-Server: {}", entry(TO_NETWORK)),
        )
    }

    fn open_part(&mut self, (source, destination): Hosts, bytes: &[u8], cut: bool) -> Outcome {
        self.frame += 1;
        let (frame, time) = (self.frame, Some(Timestamp(self.frame as i64 * 1_000_000)));
        let mut scratch = Vec::new();
        let packet = EspPacket { source, destination, bytes, cut, frame, time };
        let opened = self.associations.open(packet, &mut scratch).ok_or("no header")?;
        self.duplicates.extend(opened.duplicate.then_some(frame));
        let clear = opened.content.map_err(|locked| locked.cause.to_string())?;
        Ok((String::from_utf8_lossy(clear.payload.get(8..).unwrap_or(&[])).into(), clear.integrity))
    }

    fn open(&mut self, hosts: Hosts, bytes: &[u8]) -> Outcome {
        self.open_part(hosts, bytes, false)
    }

    /// How many are missing, and between which frames.
    fn gaps(&mut self) -> Vec<(u32, u64, u64)> {
        let gaps = self.associations.finish().gaps;
        gaps.iter().map(|gap| (gap.missing, gap.first_frame, gap.last_frame)).collect()
    }

    fn notes(&mut self) -> String {
        self.associations.finish().notes.join("\n")
    }
}
