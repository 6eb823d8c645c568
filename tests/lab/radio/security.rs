//! The keys of NAS (annex A of TS 33.401 and TS 33.501), and the header that protects a message.

use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use oxirush_security::nas_eps::{KNasEnc, KNasInt};
use oxirush_security::{Bearer, Direction, nea_cipher, nia_mac};
use sha2::Sha256;

use super::nas::{PLMN, lve};
use super::{Carrier, Step};
use crate::lab::message::Sender;
use crate::lab::setup::{Access, Setup};
use crate::lab::sim::{Phone, Vector};

const NETWORK: &[u8] = b"5G:mnc001.mcc001.3gppnetwork.org";

fn kdf(key: &[u8], code: u8, parameters: &[&[u8]]) -> Vec<u8> {
    let mut text = vec![code];
    for parameter in parameters {
        text.extend([parameter, &[0, parameter.len() as u8][..]].concat());
    }
    Hmac::<Sha256>::new_from_slice(key).unwrap().chain_update(text).finalize().into_bytes().to_vec()
}

/// A phone's one authentication of NAS.
pub struct Challenge {
    pub rand: Vec<u8>,
    pub autn: Vec<u8>,
    pub response: Vec<u8>,
    root: Vec<u8>,
}

impl Challenge {
    pub fn new(setup: &Setup, is_5gs: bool) -> Self {
        let rand = fastrand::Rng::with_seed(setup.seed << 32 | u64::from(setup.phone)).u128(..);
        let vector = Vector::new(setup.secret, rand.to_be_bytes(), 32, 0x8000);
        let mut rand = BASE64_STANDARD.decode(&vector.nonce).unwrap();
        let (autn, key) = (rand.split_off(16), [vector.ck, vector.ik].concat());
        if !is_5gs {
            let root = kdf(&key, 0x10, &[&PLMN, &autn[..6]]);
            return Self { rand, autn, response: vector.res, root };
        }
        let seaf = kdf(&kdf(&key, 0x6a, &[NETWORK, &autn[..6]]), 0x6c, &[NETWORK]);
        let root = kdf(&seaf, 0x6d, &[Phone::new(setup, Access::Nr).imsi.as_bytes(), &[0, 0]]);
        let response = kdf(&key, 0x6b, &[NETWORK, &rand, &vector.res]).split_off(16);
        Self { rand, autn, response, root }
    }
}

/// Protects the steps of one phone, which it must be given in order.
pub struct Protector {
    is_5gs: bool,
    root: Vec<u8>,
    algorithms: Option<(u8, u8)>,
    counts: [u32; 2],
}

impl Protector {
    pub fn new(setup: &Setup, is_5gs: bool) -> Self {
        Self { is_5gs, root: Challenge::new(setup, is_5gs).root, algorithms: None, counts: [0; 2] }
    }

    pub fn protect(&mut self, step: &Step) -> Vec<u8> {
        let body = step.nas.strip_prefix(if self.is_5gs { &[0x7e, 0][..] } else { &[0x07] });
        if let Some([0x5d, chosen, ..]) = body {
            self.algorithms = Some((chosen >> 4, chosen & 0xf));
        }
        let is_protected = !step.nas.is_empty() && step.carrier != Carrier::Circuit;
        let Some(algorithms) = self.algorithms.filter(|_| is_protected) else {
            return step.nas.clone();
        };
        let count = self.counts[step.sender as usize];
        self.counts[step.sender as usize] += 1;
        let key = |usage, algorithm| {
            kdf(&self.root, if self.is_5gs { 0x69 } else { 0x15 }, &[&[usage], &[algorithm]])
        };
        let bearer = Bearer::new(self.is_5gs.into()).unwrap();
        let way = if step.sender == Sender::Ue { Direction::Uplink } else { Direction::Downlink };
        let cipher = |mut text: Vec<u8>| {
            let key = KNasEnc::from_slice(&key(1, algorithms.0)[16..]).unwrap();
            nea_cipher(&key, count, bearer, way, &mut text, algorithms.0.try_into().unwrap());
            text
        };
        let mac = |text: &[u8]| {
            let key = KNasInt::from_slice(&key(2, algorithms.1)[16..]).unwrap();
            nia_mac(&key, count, bearer, way, text, algorithms.1.try_into().unwrap()).to_be_bytes()
        };
        let plain = step.nas.clone();
        let (kind, text) = match (body, &step.carrier) {
            _ if plain == [0xc7] => {
                let start = [0xc7, count as u8 & 0x1f];
                return [&start, &mac(&start)[2..]].concat();
            }
            (Some([0x5d, ..]), _) => (3, plain),
            (Some([0x5e, ..]), _) => (4, cipher(plain)),
            // It holds itself once more, with the sessions' status, which is not for the clear.
            (_, Carrier::Open(_)) if self.is_5gs => {
                let whole = cipher([&plain[..], &[0x50, 2, 0x20, 0]].concat());
                (1, [plain, vec![0x71], lve(&whole)].concat())
            }
            (_, Carrier::Open(_)) => (1, plain),
            _ => (2, cipher(plain)),
        };
        let covered = [vec![count as u8], text].concat();
        let header = if self.is_5gs { vec![0x7e, kind] } else { vec![kind << 4 | 7] };
        [header, mac(&covered).into(), covered].concat()
    }
}
