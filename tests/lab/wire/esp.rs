//! ESP (RFC 4303), with the keys of TS 33.203 Annex I.

use std::collections::BTreeMap;
use std::net::IpAddr;

use aes::Aes128;
use aes::cipher::block_padding::NoPadding;
use aes::cipher::{BlockCipherEncrypt, BlockModeEncrypt, KeyInit, KeyIvInit};
use aes_gcm::Aes128Gcm;
use aes_gcm::aead::{Aead, Payload};
use etherparse::IpNumber;
use fastrand::Rng;
use hmac::{EagerHash, Hmac, Mac};

use super::Packet;
use crate::lab::message::{Route, Sender};
use crate::lab::setup::{Cipher, Integrity};
use crate::lab::sim::{Agreement, random};

#[derive(Clone, Debug)]
pub struct Sa {
    pub spi: u32,
    pub cipher: Cipher,
    /// With GCM, followed by the salt.
    pub cipher_key: Vec<u8>,
    pub integrity: Integrity,
    pub integrity_key: Vec<u8>,
}

impl Sa {
    pub fn of_agreement(agreement: &Agreement, route: &Route, sender: Sender) -> Self {
        let Agreement { ck, ik, cipher, integrity, .. } = *agreement;
        let spi = match sender {
            Sender::Ue => agreement.network.spi_at(route.network.port()),
            Sender::Network => agreement.ue.spi_at(route.ue.port()),
        };
        let cipher_key = match cipher {
            Cipher::Null => Vec::new(),
            Cipher::AesCbc => ck.to_vec(),
            Cipher::TripleDes => [&ck, &ck[..8]].concat(),
            Cipher::AesGcm => {
                let derived = hmac::<sha2::Sha256>(&[ck, ik].concat(), b"\x59AES_GCM_SALT\x00\x0c");
                [&ck, &derived[28..]].concat()
            }
        };
        let padding = if integrity == Integrity::Sha1 { 4 } else { 0 };
        Self {
            spi,
            cipher,
            cipher_key,
            integrity,
            integrity_key: [&ik, &[0; 4][..padding]].concat(),
        }
    }

    fn seal(&self, sequence: u32, next: IpNumber, data: &[u8], iv: [u8; 16]) -> Vec<u8> {
        let (iv, block) = match self.cipher {
            Cipher::Null => (&iv[..0], 4),
            Cipher::AesCbc => (&iv[..], 16),
            Cipher::TripleDes => (&iv[..8], 8),
            Cipher::AesGcm => (&iv[..8], 4),
        };
        let padding = ((data.len() + 2).next_multiple_of(block) - data.len() - 2) as u8;
        let mut text: Vec<u8> =
            data.iter().copied().chain(1..=padding).chain([padding, next.0]).collect();
        let header = [self.spi.to_be_bytes(), sequence.to_be_bytes()].concat();
        match self.cipher {
            Cipher::Null => {}
            Cipher::AesCbc => cbc::<Aes128>(&self.cipher_key, iv, &mut text),
            Cipher::TripleDes => cbc::<des::TdesEde3>(&self.cipher_key, iv, &mut text),
            Cipher::AesGcm => {
                let (key, salt) = self.cipher_key.split_at(16);
                let nonce: [u8; 12] = [salt, iv].concat().try_into().unwrap();
                let gcm = Aes128Gcm::new_from_slice(key).unwrap();
                let sealed = gcm.encrypt(&nonce.into(), Payload { msg: &text, aad: &header });
                return [&header, iv, &sealed.unwrap()].concat();
            }
        }
        let mut packet = [&header, iv, &text].concat();
        let icv = match self.integrity {
            Integrity::Sha1 => hmac::<sha1::Sha1>(&self.integrity_key, &packet),
            Integrity::Md5 => hmac::<md5::Md5>(&self.integrity_key, &packet),
        };
        packet.extend(&icv[..12]);
        packet
    }

    /// Its line in Wireshark's `esp_sa` file.
    fn table_row(&self, source: IpAddr, destination: IpAddr) -> String {
        let key = |key: &[u8]| {
            if key.is_empty() { String::new() } else { format!("0x{}", hex::encode(key)) }
        };
        let cipher = match self.cipher {
            Cipher::Null => "NULL",
            Cipher::AesCbc => "AES-CBC [RFC3602]",
            Cipher::TripleDes => "TripleDES-CBC [RFC2451]",
            Cipher::AesGcm => "AES-GCM with 16 octet ICV [RFC4106]",
        };
        let (integrity, integrity_key) = match (self.cipher, self.integrity) {
            (Cipher::AesGcm, _) => ("NULL", String::new()),
            (_, Integrity::Sha1) => ("HMAC-SHA-1-96 [RFC2404]", key(&self.integrity_key)),
            (_, Integrity::Md5) => ("HMAC-MD5-96 [RFC2403]", key(&self.integrity_key)),
        };
        format!(
            "\"{}\",\"{source}\",\"{destination}\",\"{:#010x}\",\"{cipher}\",\"{}\",\"{integrity}\",\
             \"{integrity_key}\"\n",
            if source.is_ipv4() { "IPv4" } else { "IPv6" },
            self.spi,
            key(&self.cipher_key),
        )
    }
}

/// Numbers the packets of each SA, and lists the SAs that were used.
pub struct Sealer {
    rng: Rng,
    sent: BTreeMap<(IpAddr, u32), u32>,
    pub table: String,
}

impl Sealer {
    pub fn new(rng: Rng) -> Self {
        Self { rng, sent: BTreeMap::new(), table: String::new() }
    }

    pub fn seal(&mut self, sa: &Sa, packet: Packet, wrong_icv: bool) -> Packet {
        let sequence = self.sent.entry((packet.destination, sa.spi)).or_default();
        if *sequence == 0 {
            self.table += &sa.table_row(packet.source, packet.destination);
        }
        *sequence += 1;
        let mut payload =
            sa.seal(*sequence, packet.protocol, &packet.payload, random(&mut self.rng));
        *payload.last_mut().unwrap() ^= u8::from(wrong_icv);
        Packet { protocol: IpNumber::ENCAPSULATING_SECURITY_PAYLOAD, payload, ..packet }
    }
}

/// Encrypts whole blocks in place.
pub fn cbc<C: BlockCipherEncrypt + KeyInit>(key: &[u8], iv: &[u8], text: &mut [u8]) {
    let cipher = cbc::Encryptor::<C>::new_from_slices(key, iv).unwrap();
    cipher.encrypt_padded::<NoPadding>(text, text.len()).unwrap();
}

pub fn hmac<H: EagerHash>(key: &[u8], data: &[u8]) -> Vec<u8> {
    let mac = Hmac::<H>::new_from_slice(key).unwrap();
    mac.chain_update(data).finalize().into_bytes().to_vec()
}
