//! AKA: the test USIM's algorithm (TS 34.108 8.1.2), Milenage (TS 35.206) and the digest of
//! RFC 3310.

use aes::Aes128;
use aes::cipher::{BlockCipherEncrypt, KeyInit};
use base64::prelude::{BASE64_STANDARD, Engine};
use md5::{Digest, Md5};

use crate::lab::setup::Secret;

/// What SIM and network both compute from one challenge.
pub struct Vector {
    pub nonce: String,
    pub res: Vec<u8>,
    pub ck: [u8; 16],
    pub ik: [u8; 16],
    /// What the SIM would answer if it held this sequence number already.
    pub auts: String,
}

impl Vector {
    pub fn new(secret: Secret, rand: [u8; 16], sqn: u64, amf: u16) -> Self {
        let rand = u128::from_be_bytes(rand);
        let (input, resync_input) = (sqn << 16 | u64::from(amf), sqn << 16);
        let (res, ck, ik, ak, resync_ak, mac, resync_mac);
        match secret {
            Secret::TestUsim(k) => {
                let x = u128::from_be_bytes(k) ^ rand;
                res = x.to_be_bytes().to_vec();
                (ck, ik) = (x.rotate_left(8), x.rotate_left(16));
                ak = (x << 24 >> 80) as u64;
                resync_ak = ak;
                (mac, resync_mac) = ((x >> 64) as u64 ^ input, (x >> 64) as u64 ^ resync_input);
            }
            Secret::Milenage { k, opc } => {
                let (aes, opc) = (Aes128::new(&k.into()), u128::from_be_bytes(opc));
                let encrypt = |value: u128| {
                    let mut block = value.to_be_bytes().into();
                    aes.encrypt_block(&mut block);
                    u128::from_be_bytes(block.into())
                };
                let temp = encrypt(rand ^ opc);
                let out = |bits, constant| encrypt((temp ^ opc).rotate_left(bits) ^ constant) ^ opc;
                let f1 = |input: u64| {
                    let twice = u128::from(input) << 64 | u128::from(input);
                    encrypt(temp ^ (twice ^ opc).rotate_left(64)) ^ opc
                };
                res = (out(0, 1) as u64).to_be_bytes().to_vec();
                (ck, ik) = (out(32, 2), out(64, 4));
                (ak, resync_ak) = ((out(0, 1) >> 80) as u64, (out(96, 8) >> 80) as u64);
                (mac, resync_mac) = ((f1(input) >> 64) as u64, f1(resync_input) as u64);
            }
        }
        let autn = u128::from(input ^ ak << 16) << 64 | u128::from(mac);
        let auts = u128::from(sqn ^ resync_ak) << 64 | u128::from(resync_mac);
        Self {
            nonce: BASE64_STANDARD.encode([rand.to_be_bytes(), autn.to_be_bytes()].concat()),
            res,
            ck: ck.to_be_bytes(),
            ik: ik.to_be_bytes(),
            auts: BASE64_STANDARD.encode(&auts.to_be_bytes()[2..]),
        }
    }
}

/// The `response` of a REGISTER with `qop=auth`, sent to the realm itself.
pub fn digest(
    user: &str,
    realm: &str,
    password: &[u8],
    nonce: &str,
    nc: u32,
    cnonce: &str,
) -> String {
    let md5 = |bytes: &[u8]| hex::encode(Md5::digest(bytes));
    let ha1 = md5(&[format!("{user}:{realm}:").as_bytes(), password].concat());
    let ha2 = md5(format!("REGISTER:sip:{realm}").as_bytes());
    md5(format!("{ha1}:{nonce}:{nc:08x}:{cnonce}:auth:{ha2}").as_bytes())
}
