//! The keys in a log of strongSwan at level 4. It prints neither SPIs nor algorithms beside
//! them, so each is tried on every SA with every algorithm that its length allows.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::rows::{EspRow, Hosts, IkeRow, Line, Row};
use crate::ipsec::algorithm::{Cipher, Hash, Keys, Mac, Suite};

const MAX_KEY_BYTES: usize = 64;
const MAX_THREADS: usize = 256;

/// The cipher keys of initiator and responder, then their integrity keys.
const IKE_KEYS: [&str; 4] = ["Sk_ei secret", "Sk_er secret", "Sk_ai secret", "Sk_ar secret"];
const CHILD_KEYS: [&str; 4] = [
    "encryption initiator key",
    "encryption responder key",
    "integrity initiator key",
    "integrity responder key",
];

/// The keys of one SA, as far as they have been printed.
struct Set {
    line: Arc<Line>,
    is_ike: bool,
    keys: [Vec<u8>; 4],
    /// Which key the next rows belong to, and its length.
    open: (usize, usize),
}

/// Threads write in between each other, each under its number.
#[derive(Default)]
pub(super) struct Charon {
    sets: BTreeMap<u16, Set>,
    rows: Vec<Row>,
}

impl Charon {
    /// False if the line is none of `charon`'s about IKE or child SAs.
    pub(super) fn add(&mut self, text: &str, line: &Arc<Line>) -> bool {
        let Some((before, rest)) = text.split_once("[IKE").or_else(|| text.split_once("[CHD"))
        else {
            return false;
        };
        let digits = before.trim_end_matches(|it: char| it.is_ascii_digit()).len();
        let Ok(thread) = before[digits..].parse() else { return false };
        let is_ike = rest.contains("Sk_");
        let names = if is_ike { IKE_KEYS } else { CHILD_KEYS };
        let length = rest.split_once(" => ").and_then(|(_, it)| it.split(' ').next()?.parse().ok());
        if let Some((at, length)) = names.iter().position(|name| rest.contains(name)).zip(length) {
            let is_next = |set: &Set| set.is_ike != is_ike || !set.keys[at].is_empty();
            if self.sets.get(&thread).is_some_and(is_next) {
                self.rows.extend(self.sets.remove(&thread).into_iter().flat_map(Set::rows));
            }
            if self.sets.len() < MAX_THREADS || self.sets.contains_key(&thread) {
                let new =
                    || Set { line: line.clone(), is_ike, keys: Default::default(), open: (0, 0) };
                self.sets.entry(thread).or_insert_with(new).open = (at, MAX_KEY_BYTES.min(length));
            }
        } else if let Some(set) = self.sets.get_mut(&thread) {
            set.add_row(rest);
        }
        true
    }

    pub(super) fn finish(mut self) -> Vec<Row> {
        self.rows.extend(self.sets.into_values().flat_map(Set::rows));
        self.rows
    }
}

impl Set {
    /// `16: 0A 1B ...`, with the same bytes as text behind them.
    fn add_row(&mut self, text: &str) {
        let (key, length) = (&mut self.keys[self.open.0], self.open.1);
        let offset = format!("{}:", key.len());
        let words = text.split_whitespace().skip_while(|word| *word != offset).skip(1);
        let bytes = words.map_while(|word| u8::from_str_radix(word, 16).ok());
        key.extend(bytes.take(length.saturating_sub(key.len()).min(16)));
    }

    fn rows(self) -> Vec<Row> {
        let [cipher_i, cipher_r, mac_i, mac_r] = &self.keys;
        let mac = match mac_i.len() {
            0 => Mac::None,
            16 => Mac::Hmac(Hash::Md5, 12),
            20 => Mac::Hmac(Hash::Sha1, 12),
            32 => Mac::Hmac(Hash::Sha256, 16),
            48 => Mac::Hmac(Hash::Sha384, 24),
            _ => Mac::Hmac(Hash::Sha512, 32),
        };
        let ciphers: &[Cipher] = match mac {
            Mac::None => &[Cipher::AesGcm(16), Cipher::AesGcm(12), Cipher::AesGcm(8)],
            _ if cipher_i.is_empty() => &[Cipher::Null],
            _ => &[Cipher::AesCbc, Cipher::AesCtr, Cipher::TripleDesCbc],
        };
        let pairs = ciphers.iter().filter(|_| mac_i.len() == mac_r.len()).filter_map(|cipher| {
            let suite = Suite { cipher: *cipher, mac };
            Some([Keys::new(suite, cipher_i, mac_i).ok()?, Keys::new(suite, cipher_r, mac_r).ok()?])
        });
        let line = || self.line.clone();
        let ike = |keys| Row::Ike(IkeRow { line: line(), spis: IkeRow::ANY_SPIS, keys: Ok(keys) });
        let esp = |keys| {
            Row::Esp(EspRow { line: line(), spi: None, hosts: [Hosts::ANY; 2], keys: Ok(keys) })
        };
        match self.is_ike {
            true => pairs.map(ike).collect(),
            false => pairs.flatten().map(esp).collect(),
        }
    }
}
