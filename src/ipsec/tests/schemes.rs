use md5::{Digest as _, Md5};
use sha2::Sha256;

use super::*;
use crate::sip::Digest;

const TEXT: &str = "REGISTER sip:h SIP/2.0";

/// A 401 that offers one nonce under each of `algorithms`.
fn challenge(tap: &mut Tap, vector: &Vector, algorithms: &[&str]) -> Option<Challenge> {
    let offer =
        |name| format!("WWW-Authenticate: Digest nonce=\"{}\",algorithm={name}\r\n", vector.nonce);
    let offers: String = algorithms.iter().map(offer).collect();
    let server = format!("Security-Server: ipsec-3gpp;{SHA_1_AES};spi-s={TO_NETWORK}");
    tap.sip(DOWN, "SIP/2.0 401 Unauthorized", 1, &(offers + &server))
}

fn masked(vector: &Vector) -> Vector {
    let derive = |key, label: &str| hmac::<Md5>(key, label.as_bytes()).try_into().unwrap();
    Vector {
        ck: derive(&vector.ck, "http-digest-akav2-cipherkey"),
        ik: derive(&vector.ik, "http-digest-akav2-integritykey"),
        nonce: vector.nonce.clone(),
    }
}

#[test]
fn version_2_opens_esp_with_masked_or_plain_keys() {
    let vector = Vector::new(DEFAULT_K, 1);
    for keys in [masked(&vector), vector.clone()] {
        let mut tap = Tap::new(&[], "");
        challenge(&mut tap, &vector, &["AKAv2-MD5"]);
        assert_eq!(tap.open(UP, &keys.aes(TO_NETWORK, 1, TEXT)), verified(TEXT));
    }
}

#[test]
fn response_is_checked_by_the_offered_algorithm_that_the_phone_names() {
    let vector = Vector::new(DEFAULT_K, 1);
    let res = u128::from_be_bytes(vector.ck).rotate_right(8).to_be_bytes();
    let (key, label) =
        ([&res[..8], &vector.ik, &vector.ck].concat(), b"http-digest-akav2-password");
    let md5: fn(&[u8]) -> String = |text| hex::encode(Md5::digest(text));
    let sha_256: fn(&[u8]) -> String = |text| hex::encode(Sha256::digest(text));
    let schemes = [
        ("AKAv1-MD5", md5, res[..8].to_vec()),
        ("AKAv2-MD5", md5, BASE64_STANDARD.encode(hmac::<Md5>(&key, label)).into()),
        ("AKAv2-SHA-256", sha_256, BASE64_STANDARD.encode(hmac::<Sha256>(&key, label)).into()),
    ];
    let names = schemes.each_ref().map(|(name, ..)| *name);
    for (name, hash, password) in &schemes {
        let secret = hash(&[b"u:r:", &password[..]].concat());
        let response = hash(format!("{secret}:n:{}", hash(b"REGISTER:sip:h")).as_bytes());
        let header = format!(
            "Digest username=u,realm=r,nonce=n,uri=\"sip:h\",algorithm={name},response={response}"
        );
        let accepts = |offered: &[&str]| {
            let solved = challenge(&mut Tap::new(&[], ""), &vector, offered)?;
            solved.accepts("REGISTER", Digest::parse(&header), b"")
        };
        assert_eq!((accepts(&names), accepts(&["AKAv1-SHA-1"])), (Some(true), None));
        for offered in names {
            assert_eq!(accepts(&[offered]), Some(offered == *name), "{name} for {offered}");
        }
    }
}

#[test]
fn challenge_that_gives_no_keys_is_named_and_blames_no_icv() {
    let (vector, other) = (Vector::new(DEFAULT_K, 1), Vector::new(77, 1));
    for (algorithm, cause) in [("AKAv2-MD5", "AKAv2 challenge in frame 1"), ("MD5", "no AKA")] {
        let mut tap = Tap::new(&[], "");
        challenge(&mut tap, &vector, &[algorithm]);
        let locked = tap.open(UP, &other.aes(TO_NETWORK, 1, TEXT)).unwrap_err();
        assert!(locked.contains(cause), "{locked}");
        assert_eq!(tap.open(UP, &other.null(TO_NETWORK, 2, TEXT)), unchecked(TEXT));
    }
}
