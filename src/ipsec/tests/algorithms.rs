use aes::cipher::StreamCipher;
use aes_gcm::aead::{Aead, Payload};
use aes_gcm::{Aes128Gcm, Aes256Gcm, KeyInit};

use super::*;

const IV: [u8; 8] = *b"sequence";
const TEXT: &str = "OPTIONS sip:somebody@example.org SIP/2.0";

fn derived(vector: &Vector, input: &[u8]) -> Vec<u8> {
    hmac::<sha2::Sha256>(&[vector.ck, vector.ik].concat(), input)
}

/// The text and the tag. `key` ends with the salt.
fn gcm(key: &[u8], associated: &[u8], text: &[u8]) -> Vec<u8> {
    let (key, salt) = key.split_at(key.len() - 4);
    let nonce: [u8; 12] = [salt, &IV].concat().try_into().unwrap();
    let payload = Payload { msg: text, aad: associated };
    match key.len() {
        16 => Aes128Gcm::new_from_slice(key).unwrap().encrypt(&nonce.into(), payload).unwrap(),
        _ => Aes256Gcm::new_from_slice(key).unwrap().encrypt(&nonce.into(), payload).unwrap(),
    }
}

fn gmac(key: &[u8], spi: u32) -> Vec<u8> {
    let packet = [&header(spi, 1), &IV[..], &padded(TEXT, 4)].concat();
    [&packet[..], &gcm(key, &packet, &[])].concat()
}

fn row(cipher: &str, cipher_key: &[u8], mac: &str, mac_key: &[u8], rest: &str) -> String {
    let [cipher_key, mac_key] = [cipher_key, mac_key].map(hex::encode);
    format!("Any,*,*,7,{cipher},0x{cipher_key},{mac},0x{mac_key}{rest}")
}

#[test]
fn gmac_verifies_with_the_salt_of_each_sa_and_is_readable_without_keys() {
    let vector = Vector::new(DEFAULT_K, 1);
    let mut key = [&vector.ik, &derived(&vector, b"\x58AES_GMAC_SALT\x00\x0d")[28..]].concat();
    let mut tap = Tap::new(&[], "");
    tap.register(UE, &vector, "alg=aes-gmac-us;ealg=null");
    assert_eq!(tap.open(UP, &gmac(&key, TO_NETWORK)), verified(TEXT));
    key[19] ^= 1;
    assert_eq!(tap.open(DOWN, &gmac(&key, TO_UE)), verified(TEXT));
    assert_eq!(Tap::new(&[], "").open(UP, &gmac(&key, 7)), unchecked(TEXT));
}

#[test]
fn sha_256_takes_a_derived_key_and_an_unagreed_choice_is_noted() {
    let vector = Vector::new(DEFAULT_K, 1);
    let key = derived(&vector, b"\x5aHMAC-SHA2-256-128\x00\x11");
    let packet = [header(TO_NETWORK, 1), aes_cbc(&vector.ck, padded(TEXT, 16))].concat();
    let packet = signed::<sha2::Sha256>(&key, 16, packet);
    for (agreed, is_noted) in [("alg=hmac-sha2-256-128;ealg=aes-cbc", false), (SHA_1_NULL, true)] {
        let mut tap = Tap::new(&[], "");
        tap.register(UE, &vector, agreed);
        assert_eq!(tap.open(UP, &packet), verified(TEXT));
        assert_eq!(
            tap.notes().contains("Frame 3 is protected with HMAC-SHA-256/AES-CBC"),
            is_noted
        );
    }
}

#[test]
fn gcm_of_any_key_and_icv_size_verifies_and_a_wrong_icv_keeps_the_text() {
    for (key, icv) in [(&[3; 20][..], 16), (&[4; 36], 12), (&[5; 20], 8)] {
        let cipher = format!("AES-GCM with {icv} octet ICV [RFC4106]");
        let mut tap = Tap::new(&[], &row(&cipher, key, "NULL", &[], ""));
        let packet = |sequence| {
            let sealed = gcm(key, &header(7, sequence), &padded(TEXT, 4));
            [&header(7, sequence), &IV[..], &sealed[..sealed.len() - 16 + icv]].concat()
        };
        assert_eq!(tap.open(UP, &packet(1)), verified(TEXT));
        assert_eq!(tap.open(UP, &damaged(packet(2))), Ok((TEXT.into(), Integrity::Wrong)));
        assert_eq!(tap.open_part(UP, &packet(3)[..44], true), unchecked(&TEXT[..20]));
    }
}

#[test]
fn ctr_counts_from_one() {
    let (key, mut text) = ([9; 20], padded(TEXT, 4));
    let block = [&key[16..], &IV, &[0, 0, 0, 1]].concat();
    let mut cipher = ctr::Ctr32BE::<aes::Aes128>::new_from_slices(&key[..16], &block).unwrap();
    cipher.apply_keystream(&mut text);
    let packet = signed::<sha2::Sha512>(&[1; 64], 32, [&header(7, 1), &IV[..], &text].concat());
    let file = row("AES-CTR [RFC3686]", &key, "HMAC-SHA-512-256 [RFC4868]", &[1; 64], "");
    assert_eq!(Tap::new(&[], &file).open(UP, &packet), verified(TEXT));
}

#[test]
fn high_half_of_the_sequence_number_is_authenticated() {
    let clear = [header(7, 1), padded(TEXT, 4)].concat();
    let icv = hmac::<sha1::Sha1>(&[2; 20], &[&clear[..], &[0, 0, 0, 5]].concat());
    let file = row("NULL", &[], "HMAC-SHA-1-96", &[2; 20], ",64-bit,0x5");
    assert_eq!(Tap::new(&[], &file).open(UP, &[&clear, &icv[..12]].concat()), verified(TEXT));
    let sealed = gcm(&[2; 20], &[7u32, 5, 1].map(u32::to_be_bytes).concat(), &padded(TEXT, 4));
    let file = row("AES-GCM [RFC4106]", &[2; 20], "NULL", &[], ",64-bit,0x5");
    let packet = [&header(7, 1), &IV[..], &sealed].concat();
    assert_eq!(Tap::new(&[], &file).open(UP, &packet), verified(TEXT));
}

#[test]
fn wrong_key_in_a_file_is_named_and_blames_no_packet() {
    let vector = Vector::new(77, 1);
    let file = |ck, ik| row("AES-CBC", ck, "HMAC-SHA-1-96", ik, "");
    let packet = vector.aes(7, 1, TEXT);
    let mut tap = Tap::new(&[], &file(&vector.ck, &[0; 20]));
    assert_eq!(tap.open(UP, &packet), unchecked(TEXT));
    assert!(tap.notes().contains("integrity key in keys, line 1 does not fit frame 1"));
    let locked = Tap::new(&[], &file(&[0; 16], &vector.ik)).open(UP, &packet);
    assert_eq!(locked.unwrap_err(), "the keys in keys, line 1 do not open this ESP");
    let locked = Tap::new(&[], "Any,*,*,7,BLOWFISH-CBC [RFC2451],0x00,NULL,").open(UP, &packet);
    assert!(locked.unwrap_err().contains("line 1 names BLOWFISH"));
}

#[test]
fn noise_is_never_taken_for_clear_text() {
    let (mut random, mut tap) = (fastrand::Rng::with_seed(1), Tap::new(&[], ""));
    for nth in 0..20_000 {
        let noise = std::iter::repeat_with(|| random.u8(..)).take(nth % 150);
        let packet: Vec<u8> = header(nth as u32 / 4, nth as u32).into_iter().chain(noise).collect();
        assert!(tap.open_part(UP, &packet, nth % 3 == 0).is_err(), "{packet:02x?}");
    }
}

#[test]
fn every_length_of_a_packet_is_survived() {
    let vector = Vector::new(DEFAULT_K, 1);
    let (packet, mut tap) = (vector.aes(TO_NETWORK, 1, TEXT), Tap::new(&[], ""));
    tap.register(UE, &vector, SHA_1_AES);
    for (length, cut) in (0..packet.len()).flat_map(|length| [(length, false), (length, true)]) {
        if let Ok((text, integrity)) = tap.open_part(UP, &packet[..length], cut) {
            assert!(integrity != Integrity::Verified);
            assert!(text.starts_with(&TEXT[..text.len().min(TEXT.len())]), "{length}: {text:?}");
        }
    }
    assert_eq!(tap.open(UP, &packet), verified(TEXT));
}

#[test]
fn row_is_found_among_many_with_its_spi_or_by_a_wildcard_or_behind_a_nat() {
    let vector = Vector::new(77, 1);
    let right = row("AES-CBC", &vector.ck, "HMAC-SHA-1-96", &vector.ik, "");
    let between = |row: &str, selector: &str| row.replace("*,*,7", selector) + "\n";
    let wrong = row("AES-CBC", &[0; 16], "HMAC-SHA-1-96", &[0; 20], "");
    let others = (0..600).map(|nth| between(&wrong, &format!("::{nth},::1,7")));
    for file in [
        others.collect::<String>() + &between(&right, "10.0.0.7,192.0.2.1,7"),
        between(&wrong, "*,*,*") + &between(&right, "10.0.0.7,192.0.2.1,*"),
        between(&right, "10.0.0.0/24,*,*"),
        between(&right, "203.0.113.9,192.0.2.1,7"),
    ] {
        assert_eq!(Tap::new(&[], &file).open(UP, &vector.aes(7, 1, TEXT)), verified(TEXT));
    }
}

fn algorithms(tap: &mut Tap, bytes: &[u8]) -> crate::ipsec::Algorithms {
    let packet =
        EspPacket { source: UE, destination: NETWORK, bytes, cut: false, frame: 9, time: None };
    tap.associations.open(packet, &mut Vec::new()).unwrap().content.unwrap().algorithms
}

#[test]
fn each_packet_tells_its_own_algorithms_whatever_was_agreed() {
    let vector = Vector::new(DEFAULT_K, 1);
    let md5 = [header(TO_NETWORK, 3), padded(TEXT, 4)].concat();
    let packets = [
        (vector.aes(TO_NETWORK, 1, TEXT), "HMAC-SHA-1 and AES-CBC encryption", true, true),
        (vector.null(TO_NETWORK, 2, TEXT), "HMAC-SHA-1 and null encryption", true, false),
        (signed::<md5::Md5>(&vector.ik, 12, md5), "HMAC-MD5 and null encryption", false, false),
        (vector.aes(TO_NETWORK, 4, TEXT), "HMAC-SHA-1 and AES-CBC encryption", true, true),
    ];
    for agreed in [SHA_1_AES, SHA_1_NULL, "alg=hmac-md5-96;ealg=des-ede3-cbc"] {
        let mut tap = Tap::new(&[], "");
        tap.register(UE, &vector, agreed);
        for (packet, words, is_sha_1, is_aes) in &packets {
            let used = algorithms(&mut tap, packet);
            assert_eq!(used.to_string(), *words);
            assert_eq!(used.fits_alg(Some("HMAC-sha-1-96")), Some(*is_sha_1));
            assert_eq!(used.fits_ealg(Some("aes-cbc")), Some(*is_aes));
            assert_eq!((used.fits_ealg(None), used.fits_ealg(Some("x"))), (Some(!is_aes), None));
        }
    }
}

#[test]
fn without_a_key_only_the_length_of_the_icv_is_proved() {
    let used = algorithms(&mut Tap::new(&[], ""), &Vector::new(77, 1).null(7, 1, TEXT));
    assert_eq!(used.fits_ealg(Some("aes-cbc")), Some(false));
    let names = ["hmac-sha-1-96", "hmac-md5-96", "hmac-sha2-256-128", "aes-gmac"];
    assert_eq!(names.map(|alg| used.fits_alg(Some(alg))), [None, None, Some(false), Some(false)]);
}

#[test]
fn packet_that_leaves_out_the_cipher_of_its_row_is_opened() {
    let vector = Vector::new(77, 1);
    let mut tap = Tap::new(&[], &row("AES-CBC", &vector.ck, "HMAC-SHA-1-96", &vector.ik, ""));
    assert_eq!(tap.open(UP, &vector.aes(7, 1, TEXT)), verified(TEXT));
    assert_eq!(tap.open(UP, &vector.null(7, 2, TEXT)), verified(TEXT));
}

#[test]
fn high_half_follows_a_wrap_with_a_late_packet_and_a_gap() {
    let signed = |high: u32, low| {
        let clear = [header(7, low), padded(TEXT, 4)].concat();
        let icv = hmac::<sha1::Sha1>(&[2; 20], &[&clear[..], &high.to_be_bytes()].concat());
        [&clear, &icv[..12]].concat()
    };
    let sealed = |high, low| {
        let text = gcm(&[2; 20], &[7, high, low].map(u32::to_be_bytes).concat(), &padded(TEXT, 4));
        [&header(7, low), &IV[..], &text].concat()
    };
    for columns in [",64-bit,0", ",64-bit,0x1", ""] {
        for (file, packet) in [
            (row("NULL", &[], "HMAC-SHA-1-96", &[2; 20], columns), &signed as &dyn Fn(_, _) -> _),
            (row("AES-GCM [RFC4106]", &[2; 20], "NULL", &[], columns), &sealed),
        ] {
            let mut tap = Tap::new(&[], &file);
            for (high, low) in [(0, u32::MAX - 1), (1, 0), (0, u32::MAX), (1, 1), (1, 3)] {
                assert_eq!(tap.open(UP, &packet(high, low)), verified(TEXT), "{file} {low}");
            }
            assert_eq!(tap.open(UP, &damaged(packet(1, 4))), Ok((TEXT.into(), Integrity::Wrong)));
            assert_eq!(tap.gaps(), [(1, 4, 5)]);
        }
    }
}
