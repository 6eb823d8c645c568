//! Decrypts and verifies `header | IV | text | ICV`, the layout that ESP and IKEv2 share.

use aes::cipher::consts::{U12, U16};
use aes::cipher::{
    Array, BlockCipherDecClosure, BlockCipherDecrypt, BlockCipherEncClosure, BlockCipherEncrypt,
    BlockModeDecrypt, BlockSizeUser, InnerIvInit, KeyInit, StreamCipherCore,
};
use aes::{Aes128, Aes192, Aes256};
use aes_gcm::{AeadInOut, AesGcm};
use hmac::{EagerHash, Hmac};
use smallvec::SmallVec;

use super::algorithm::{Cipher, Hash, Keys, Mac, SALT_BYTES, Suite};

/// Key schedules and HMAC pads, computed once. Some kilobyte in size.
pub(super) struct Transform {
    suite: Suite,
    schedule: Schedule,
    salt: [u8; SALT_BYTES],
    pads: Option<Pads>,
    /// That of the last packet whose ICV was right.
    pub high_sequence: Option<u32>,
}

enum Schedule {
    None,
    Des(Box<des::Des>),
    TripleDes(Box<des::TdesEde3>),
    Aes(Aes),
}

/// AES of any key size.
enum Aes {
    Short(Box<Aes128>),
    Medium(Box<Aes192>),
    Long(Box<Aes256>),
}

enum Pads {
    Md5(Hmac<md5::Md5>),
    Sha1(Hmac<sha1::Sha1>),
    Sha256(Hmac<sha2::Sha256>),
    Sha384(Box<Hmac<sha2::Sha384>>),
    Sha512(Box<Hmac<sha2::Sha512>>),
}

/// Where clear text lies. It borrows nothing, so that its finder can go on to try other keys.
#[derive(Clone, Copy, Debug)]
pub(super) struct Text {
    in_scratch: bool,
    start: usize,
    pub length: usize,
}

impl Text {
    pub(super) fn in_packet(start: usize, length: usize) -> Text {
        Text { in_scratch: false, start, length }
    }

    #[inline]
    pub(super) fn of<'a>(self, packet: &'a [u8], scratch: &'a [u8]) -> &'a [u8] {
        &(if self.in_scratch { scratch } else { packet })[self.start..][..self.length]
    }
}

impl Transform {
    pub(super) fn new(keys: &Keys) -> Transform {
        const CHECKED: &str = "`Keys::new` has checked the length";
        let key = &keys.cipher_key[..];
        let mut salt = [0; SALT_BYTES];
        let schedule = match keys.suite.cipher {
            Cipher::Null => Schedule::None,
            Cipher::DesCbc => Schedule::Des(Box::new(KeyInit::new_from_slice(key).expect(CHECKED))),
            Cipher::TripleDesCbc => {
                Schedule::TripleDes(Box::new(KeyInit::new_from_slice(key).expect(CHECKED)))
            }
            Cipher::AesCbc => Schedule::Aes(Aes::new(key).expect(CHECKED)),
            Cipher::AesCtr | Cipher::AesGcm(_) | Cipher::AesGmac => {
                let (key, end) = key.split_last_chunk().expect(CHECKED);
                salt = *end;
                Schedule::Aes(Aes::new(key).expect(CHECKED))
            }
        };
        let pads = match keys.suite.mac {
            Mac::Hmac(hash, _) => Some(Pads::new(hash, &keys.mac_key)),
            Mac::None | Mac::Unchecked(_) => None,
        };
        Transform { suite: keys.suite, schedule, salt, pads, high_sequence: keys.high_sequence }
    }

    /// False if the keys have an HMAC and the packet's ICV does not fit it.
    pub(super) fn may_verify(keys: &Keys, packet: &[u8]) -> bool {
        let Mac::Hmac(hash, length) = keys.suite.mac else { return true };
        let (covered, icv) = packet.split_at(packet.len().saturating_sub(length.into()));
        Pads::new(hash, &keys.mac_key).verify(covered, keys.high_sequence, icv)
    }

    /// The text after `header` bytes and the IV, whatever the ICV says; `None` if the length
    /// does not suit the cipher. Of a `cut` packet, as much as can be decrypted.
    pub(super) fn open(
        &self,
        packet: &[u8],
        header: usize,
        cut: bool,
        scratch: &mut Vec<u8>,
    ) -> Option<(Text, Integrity)> {
        let cipher = self.suite.cipher;
        let icv_length = if cut { 0 } else { self.suite.icv_length() };
        let (covered, icv) = packet.split_at(packet.len().checked_sub(icv_length)?);
        let (header, rest) = covered.split_at_checked(header)?;
        let (iv, sealed) = rest.split_at_checked(cipher.iv_length())?;
        let mut is_right = match &self.pads {
            Some(pads) if !cut => Some(pads.verify(covered, self.high_sequence, icv)),
            _ => None,
        };
        if cipher.hides() && scratch.len() < sealed.len() {
            scratch.resize(sealed.len(), 0);
        }
        let length = match (&self.schedule, cipher) {
            (Schedule::None, _) => sealed.len(),
            (Schedule::Des(des), _) => cbc(&**des, iv, sealed, cut, scratch)?,
            (Schedule::TripleDes(des), _) => cbc(&**des, iv, sealed, cut, scratch)?,
            (Schedule::Aes(aes), Cipher::AesCbc) => cbc(aes, iv, sealed, cut, scratch)?,
            (Schedule::Aes(aes), Cipher::AesGmac) => {
                is_right = (!cut).then(|| self.gcm(aes, iv, covered, &mut [], icv));
                sealed.len()
            }
            (Schedule::Aes(aes), _) => {
                let text = &mut scratch[..sealed.len()];
                text.copy_from_slice(sealed);
                match cipher {
                    Cipher::AesCtr => self.ctr(aes, iv, 1, text),
                    _ if cut => self.ctr(aes, iv, GCM_FIRST_COUNTER, text),
                    _ => is_right = Some(self.gcm(aes, iv, header, text, icv)),
                }
                sealed.len()
            }
        };
        let text = match cipher.hides() {
            true => Text { in_scratch: true, start: 0, length },
            false => Text::in_packet(header.len() + iv.len(), length),
        };
        let integrity = match is_right {
            Some(true) => Integrity::Verified,
            Some(false) => Integrity::Wrong,
            None => Integrity::Unchecked,
        };
        Some((text, integrity))
    }

    /// RFC 3686 4
    fn counter_block(&self, iv: &[u8], counter: u32) -> [u8; 16] {
        let mut block = [0; 16];
        block[..4].copy_from_slice(&self.salt);
        block[4..12].copy_from_slice(iv);
        block[12..].copy_from_slice(&counter.to_be_bytes());
        block
    }

    fn ctr(&self, aes: &Aes, iv: &[u8], counter: u32, text: &mut [u8]) {
        let block = self.counter_block(iv, counter).into();
        ctr::CtrCore::<_, ctr::flavors::Ctr32BE>::inner_iv_init(aes, &block)
            .apply_keystream_partial(text.into());
    }

    /// Decrypts `text` in any case, and tells whether `icv` is right (RFC 4106).
    fn gcm(&self, aes: &Aes, iv: &[u8], associated: &[u8], text: &mut [u8], icv: &[u8]) -> bool {
        let mut extended = SmallVec::<[u8; 12]>::new();
        if let Some(high) = self.high_sequence {
            extended.extend_from_slice(associated);
            extended.insert_from_slice(4, &high.to_be_bytes());
        }
        let associated = if extended.is_empty() { associated } else { &extended };
        let block = self.counter_block(iv, 0);
        let nonce = Array::from_fn(|at| block[at]);
        let gcm = AesGcm::<_, U12>::from(aes);
        let is_right = match icv.try_into() {
            Ok(tag) if gcm.decrypt_inout_detached(&nonce, associated, text.into(), tag).is_ok() => {
                return true;
            }
            Ok(_) => false,
            // The crate checks no tag of 8 bytes, but gives the whole tag when it encrypts.
            Err(_) => {
                self.ctr(aes, iv, GCM_FIRST_COUNTER, text);
                let tag = gcm.encrypt_inout_detached(&nonce, associated, text.into());
                tag.is_ok_and(|tag| tag.starts_with(icv))
            }
        };
        self.ctr(aes, iv, GCM_FIRST_COUNTER, text);
        is_right
    }
}

/// Counter 1 masks the tag.
const GCM_FIRST_COUNTER: u32 = 2;

/// How many bytes it has written to `out`.
fn cbc<C>(cipher: &C, iv: &[u8], sealed: &[u8], cut: bool, out: &mut [u8]) -> Option<usize>
where
    C: BlockCipherDecrypt,
{
    let (blocks, rest) = Array::slice_as_chunks(sealed);
    if !cut && !rest.is_empty() {
        return None;
    }
    let length = sealed.len() - rest.len();
    cbc::Decryptor::inner_iv_init(cipher, iv.try_into().ok()?)
        .decrypt_blocks_b2b(blocks, Array::slice_as_chunks_mut(&mut out[..length]).0)
        .ok()?;
    Some(length)
}

impl Aes {
    fn new(key: &[u8]) -> Option<Aes> {
        Some(match key.len() {
            16 => Aes::Short(Box::new(KeyInit::new_from_slice(key).ok()?)),
            24 => Aes::Medium(Box::new(KeyInit::new_from_slice(key).ok()?)),
            _ => Aes::Long(Box::new(KeyInit::new_from_slice(key).ok()?)),
        })
    }
}

impl BlockSizeUser for Aes {
    type BlockSize = U16;
}

impl BlockCipherEncrypt for Aes {
    fn encrypt_with_backend(&self, work: impl BlockCipherEncClosure<BlockSize = U16>) {
        match self {
            Aes::Short(aes) => aes.encrypt_with_backend(work),
            Aes::Medium(aes) => aes.encrypt_with_backend(work),
            Aes::Long(aes) => aes.encrypt_with_backend(work),
        }
    }
}

impl BlockCipherDecrypt for Aes {
    fn decrypt_with_backend(&self, work: impl BlockCipherDecClosure<BlockSize = U16>) {
        match self {
            Aes::Short(aes) => aes.decrypt_with_backend(work),
            Aes::Medium(aes) => aes.decrypt_with_backend(work),
            Aes::Long(aes) => aes.decrypt_with_backend(work),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Integrity {
    /// No key is known.
    Unchecked,
    Verified,
    /// The key is known to be right, and the ICV is not.
    Wrong,
}

pub(super) fn keyed<H: EagerHash>(key: &[u8]) -> Hmac<H> {
    Hmac::new_from_slice(key).expect("HMAC takes keys of any length")
}

impl Pads {
    fn new(hash: Hash, key: &[u8]) -> Pads {
        match hash {
            Hash::Md5 => Pads::Md5(keyed(key)),
            Hash::Sha1 => Pads::Sha1(keyed(key)),
            Hash::Sha256 => Pads::Sha256(keyed(key)),
            Hash::Sha384 => Pads::Sha384(Box::new(keyed(key))),
            Hash::Sha512 => Pads::Sha512(Box::new(keyed(key))),
        }
    }

    fn verify(&self, covered: &[u8], high_sequence: Option<u32>, icv: &[u8]) -> bool {
        fn verify(mut mac: impl hmac::Mac, covered: &[u8], high: Option<u32>, icv: &[u8]) -> bool {
            mac.update(covered);
            if let Some(high) = high {
                mac.update(&high.to_be_bytes());
            }
            mac.finalize().as_bytes().starts_with(icv)
        }
        match self {
            Pads::Md5(mac) => verify(mac.clone(), covered, high_sequence, icv),
            Pads::Sha1(mac) => verify(mac.clone(), covered, high_sequence, icv),
            Pads::Sha256(mac) => verify(mac.clone(), covered, high_sequence, icv),
            Pads::Sha384(mac) => verify((**mac).clone(), covered, high_sequence, icv),
            Pads::Sha512(mac) => verify((**mac).clone(), covered, high_sequence, icv),
        }
    }
}
