use super::*;
use crate::ipsec::IkeMessage;

/// IDr, then a Notify.
const PAYLOADS: &[u8] = b"\x29\0\0\x11\x02\0\0\0EMERGENCY\0\0\0\x08\0\0\xa0\x98";

fn table(integrity_key: u8) -> String {
    let [spi, cipher_key, mac_key] = [&[1; 8][..], &[2; 16], &[integrity_key; 20]].map(hex::encode);
    format!("{spi},{spi},{cipher_key},{cipher_key},AES-CBC-128,{mac_key},{mac_key},HMAC_SHA1_96")
}

/// An IKE_AUTH request, or with two numbers one fragment of it.
fn request(text: &[u8], first: u8, numbers: &[u16]) -> Vec<u8> {
    let pad = 15 - text.len() % 16;
    let sealed = aes_cbc(&[2; 16], [text, &vec![0; pad], &[pad as u8]].concat());
    let length = 4 + 2 * numbers.len() + sealed.len() + 12;
    let mut message = vec![1; 16];
    message.extend([if numbers.is_empty() { 46 } else { 53 }, 0x20, 35, 0x08, 0, 0, 0, 1]);
    message.extend((28 + length as u32).to_be_bytes());
    let numbers = [u16::from(first) << 8, length as u16].into_iter().chain(numbers.iter().copied());
    message.extend(numbers.flat_map(u16::to_be_bytes).chain(sealed));
    signed::<sha1::Sha1>(&[3; 20], 12, message)
}

fn read(tap: &mut Tap, bytes: &[u8]) -> Option<IkeMessage> {
    tap.associations.read_ike(bytes, UP, 1)
}

#[test]
fn fragments_join_in_any_order_and_without_keys_the_first_one_counts() {
    let fragments = [request(&PAYLOADS[10..], 0, &[2, 2]), request(&PAYLOADS[..10], 36, &[1, 2])];
    for (file, name) in [(table(3), Some((2, "EMERGENCY".into()))), (String::new(), None)] {
        let mut tap = Tap::new(&[], &file);
        assert!(read(&mut tap, &fragments[0]).is_none());
        let message = read(&mut tap, &fragments[1]).unwrap();
        assert_eq!((message.first_hidden_payload, message.readable), (Some(36), name.is_some()));
        assert_eq!(message.responder_id, name);
    }
}

#[test]
fn wrong_keys_give_no_payloads_and_a_note() {
    let mut tap = Tap::new(&[], &table(4));
    let message = read(&mut tap, &request(PAYLOADS, 36, &[])).unwrap();
    assert!(!message.readable && message.responder_id.is_none());
    assert!(tap.notes().ends_with("the keys in keys, line 1 do not open frame 1."));
}

#[test]
fn no_damage_to_a_message_leaves_it_readable() {
    let (whole, mut tap) = (request(PAYLOADS, 36, &[]), Tap::new(&[], &table(3)));
    assert!(read(&mut tap, &whole).unwrap().readable);
    for at in 0..whole.len() {
        assert!(read(&mut tap, &whole[..at]).is_none());
        let mut changed = whole.clone();
        changed[at] ^= 0x81;
        assert!(read(&mut tap, &changed).is_none_or(|message| !message.readable), "byte {at}");
    }
}
