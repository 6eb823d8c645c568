//! The output of Linux's `ip xfrm state`.

use std::sync::Arc;

use super::mistake::Mistake;
use super::rows::{EspRow, Hosts, Line};
use super::text::{hex_bytes, number};
use crate::ipsec::algorithm::{Cipher, Hash, Keys, Mac, Suite};

const AS_PRINTED: &str =
    "save the output of `ip xfrm state` as it is, run as root and without `nokeys`";

/// A command or a prompt, copied along from the terminal.
pub(super) fn is_prompt(line: &str) -> bool {
    line.to_ascii_lowercase().contains("xfrm") || line.ends_with(['$', '#'])
}

/// One SA, from its `src` line to the next.
pub(super) struct State {
    line: Arc<Line>,
    hosts: Option<[Hosts; 2]>,
    is_esp: Option<bool>,
    spi: Option<u32>,
    cipher: Option<Result<Cipher, String>>,
    cipher_key: Vec<u8>,
    mac: Mac,
    mac_key: Vec<u8>,
    has_extended_sequence: bool,
    high_sequence: u32,
}

impl State {
    pub(super) fn begin(text: &str, line: &Arc<Line>) -> Option<State> {
        let text = text.split('\\').next()?.to_ascii_lowercase();
        let words: Vec<_> = text.split_whitespace().take(4).collect();
        let ["src", source, "dst", destination] = words[..] else { return None };
        Some(State {
            line: line.clone(),
            hosts: Hosts::parse(source).zip(Hosts::parse(destination)).map(Into::into),
            is_esp: None,
            spi: None,
            cipher: None,
            cipher_key: Vec::new(),
            mac: Mac::None,
            mac_key: Vec::new(),
            has_extended_sequence: false,
            high_sequence: 0,
        })
    }

    /// Goes by words and not by their places, which differ with `-s` and `-oneline`.
    pub(super) fn add(&mut self, text: &str) -> Result<(), Mistake> {
        let text = text.to_ascii_lowercase();
        for part in text.split('\\') {
            let words: Vec<_> = part.split_whitespace().collect();
            match words[..] {
                ["proto", protocol, "spi", spi, ..] => {
                    self.is_esp = Some(protocol == "esp");
                    self.spi = number(spi.split('(').next().unwrap_or(spi));
                }
                ["enc" | "aead" | "auth" | "auth-trunc", name, ref rest @ ..] => {
                    self.algorithm(words[0], name, rest)?;
                }
                ["replay-window", ..] => self.has_extended_sequence |= words.contains(&"esn"),
                // An SA counts in one direction only, and the other stays at zero.
                ["seq-hi", received, _, _, "oseq-hi", sent, ..] => {
                    let high = |text: &str| number(text.trim_end_matches(',')).unwrap_or(0);
                    self.high_sequence = high(received).max(high(sent));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn algorithm(&mut self, kind: &str, name: &str, rest: &[&str]) -> Result<(), Mistake> {
        let key = match rest.first() {
            _ if name.contains("_null") => Vec::new(),
            Some(word) if word.starts_with("0x") && word.len() > 2 => hex_bytes(word)
                .ok_or_else(|| Mistake::new("the key is not hexadecimal", AS_PRINTED))?,
            _ => return Err(Mistake::new("the key is hidden or missing", AS_PRINTED)),
        };
        // With `-s`, the key's size stands between, as "(160 bits)".
        let icv =
            rest.iter().skip(1).find_map(|word| u8::try_from(word.parse::<u16>().ok()? / 8).ok());
        if kind.starts_with("auth") {
            let hmac = |hash, usual| Mac::Hmac(hash, icv.unwrap_or(usual));
            self.mac_key = key;
            self.mac = match name.trim_start_matches("hmac(").trim_end_matches(')') {
                "digest_null" => Mac::None,
                "md5" => hmac(Hash::Md5, 12),
                "sha1" => hmac(Hash::Sha1, 12),
                "sha256" => hmac(Hash::Sha256, 12),
                "sha384" => hmac(Hash::Sha384, 24),
                "sha512" => hmac(Hash::Sha512, 32),
                _ => Mac::Unchecked(icv.unwrap_or(12)),
            };
            return Ok(());
        }
        self.cipher_key = key;
        self.cipher = Some(match (name, icv.unwrap_or(16)) {
            ("ecb(cipher_null)" | "cipher_null", _) => Ok(Cipher::Null),
            ("cbc(des)" | "des", _) => Ok(Cipher::DesCbc),
            ("cbc(des3_ede)" | "des3_ede", _) => Ok(Cipher::TripleDesCbc),
            ("cbc(aes)" | "aes", _) => Ok(Cipher::AesCbc),
            ("rfc3686(ctr(aes))", _) => Ok(Cipher::AesCtr),
            ("rfc4106(gcm(aes))", icv @ (8 | 12 | 16)) => Ok(Cipher::AesGcm(icv)),
            ("rfc4543(gcm(aes))", _) => Ok(Cipher::AesGmac),
            _ if name.ends_with(')') && name.len() < 40 => Err(name.into()),
            _ => return Err(Mistake::new("the cipher is unknown", AS_PRINTED)),
        });
        Ok(())
    }

    /// `None` for AH, IPComp, and an SA that is still being negotiated.
    pub(super) fn finish(self) -> Result<Option<EspRow>, (Arc<Line>, Mistake)> {
        let wrong = |cause: &str| (self.line.clone(), Mistake::new(cause, AS_PRINTED));
        let hosts = self.hosts.ok_or_else(|| wrong("src or dst is no address"))?;
        let spi =
            self.spi.ok_or_else(|| wrong("this SA has no `proto ... spi` line with a number"))?;
        let cipher = match self.cipher {
            _ if self.is_esp != Some(true) => return Ok(None),
            None if self.mac == Mac::None => return Ok(None),
            None => Ok(Cipher::Null),
            Some(cipher) => cipher,
        };
        let keys = match cipher {
            Ok(cipher) => {
                let keys =
                    Keys::new(Suite { cipher, mac: self.mac }, &self.cipher_key, &self.mac_key);
                let high_sequence = self.has_extended_sequence.then_some(self.high_sequence);
                Ok(Keys { high_sequence, ..keys.map_err(|cause| wrong(&cause))? })
            }
            Err(name) => Err(name),
        };
        Ok(Some(EspRow { line: self.line, spi: Some(spi), hosts, keys }))
    }
}
