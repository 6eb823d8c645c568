use super::*;

const OWN_K: u128 = 0x8a1f_3c5e_7092_b4d6_f819_2a3b_4c5d_6e7f;

fn registered(k: u128, secrets: &[u128], algorithms: &str) -> (Tap, Vector) {
    let (mut tap, vector) = (Tap::new(secrets, ""), Vector::new(k, 1));
    tap.register(UE, &vector, algorithms);
    (tap, vector)
}

#[test]
fn copies_and_reordering_leave_no_gap_and_a_loss_does() {
    let (mut tap, vector) = registered(DEFAULT_K, &[], SHA_1_AES);
    for sequence in [2, 4, 4, 3, 2, 8, 6] {
        assert_eq!(tap.open(UP, &vector.aes(TO_NETWORK, sequence, "a")), verified("a"));
    }
    assert_eq!(tap.duplicates, [5, 7]);
    assert_eq!(tap.associations.due_gap(10, Some(Timestamp(2_000_000_000))), None);
    let due = tap.associations.due_gap(10, Some(Timestamp(2_004_000_000))).unwrap();
    assert_eq!((due.missing, due.first_frame, due.last_frame), (1, 2, 3));
    assert_eq!(tap.gaps(), [(2, 4, 8)]);
}

#[test]
fn whole_copy_of_a_cut_packet_is_no_duplicate() {
    let (mut tap, vector) = registered(DEFAULT_K, &[], SHA_1_NULL);
    let text = "BYE sip:somebody@example.org SIP/2.0";
    let packet = vector.null(TO_NETWORK, 1, text);
    assert_eq!(tap.open_part(UP, &packet[..40], true), unchecked(&text[..24]));
    assert_eq!(tap.open(UP, &packet), verified(text));
    assert!(tap.open_part(UP, &packet[..48], true).is_ok());
    assert_eq!(tap.duplicates, [5]);
}

#[test]
fn reused_spis_get_new_keys_and_new_numbers() {
    let mut tap = Tap::new(&[], "");
    // The third challenge repeats the second, and with it the keys and the very packets.
    for (number, sequences) in [(1, [1, 2, 3]), (2, [1, 2, 3]), (2, [1, 3, 4]), (3, [5, 6, 7])] {
        let vector = Vector::new(DEFAULT_K, number);
        tap.register(UE, &vector, SHA_1_AES);
        for sequence in sequences {
            assert_eq!(tap.open(UP, &vector.aes(TO_NETWORK, sequence, "a")), verified("a"));
        }
    }
    assert!(tap.duplicates.is_empty());
    assert_eq!(tap.gaps(), [(1, 13, 14), (4, 17, 18)]);
}

#[test]
fn reused_spi_whose_401_was_lost_has_no_wrong_icv() {
    let (mut tap, old) = registered(DEFAULT_K, &[], SHA_1_NULL);
    for sequence in 1..=3 {
        assert_eq!(tap.open(UP, &old.null(TO_NETWORK, sequence, "old")), verified("old"));
    }
    for sequence in 1..=5 {
        let packet = Vector::new(DEFAULT_K, 2).null(TO_NETWORK, sequence, "newer");
        assert_eq!(tap.open(UP, &packet), unchecked("newer"));
    }
    assert!(tap.duplicates.is_empty() && tap.gaps().is_empty());
}

#[test]
fn thousands_of_phones_share_their_spis_and_survive_being_retired() {
    let mut tap = Tap::new(&[], "");
    let phone = |number: u32| (IpAddr::V4(Ipv4Addr::from(number)), Vector::new(DEFAULT_K, number));
    let send = |tap: &mut Tap, number, sequence| {
        let (ue, vector) = phone(number);
        let packet = vector.null(TO_NETWORK, sequence, "a");
        assert_eq!(tap.open((ue, NETWORK), &packet), verified("a"), "phone {number}");
    };
    for number in 1..=1100 {
        tap.register(phone(number).0, &phone(number).1, SHA_1_NULL);
        send(&mut tap, number, 1);
    }
    send(&mut tap, 1, 2);
    for spi in 10_000..25_000 {
        assert!(tap.open(UP, &header(spi, 1)).is_err());
    }
    send(&mut tap, 2, 2);
    let summary = tap.associations.finish();
    assert!(
        summary.gaps.is_empty() && summary.associations.len() == 256 && summary.notes.len() < 8
    );
}

#[test]
fn keys_of_a_core_side_401_serve_before_and_after_the_phones_own() {
    let (core, vector) = ((NETWORK, NETWORK), Vector::new(OWN_K, 1));
    let keys =
        format!(",ck=\"{}\",ik=\"{}\"", hex::encode(vector.ck), hex::encode_upper(vector.ik));
    for (before, own, after) in [(true, true, false), (false, true, true), (true, false, false)] {
        let mut tap = Tap::new(&[], "");
        if before {
            tap.sip(core, "REGISTER sip:h SIP/2.0", 0, "Security-Client: ipsec-3gpp;spi-s=1001");
            tap.challenge(core, &vector, &keys);
        }
        if own {
            tap.register(UE, &vector, SHA_1_AES);
        }
        if after {
            tap.challenge(core, &vector, &keys);
        }
        for _tap in 0..2 {
            assert_eq!(tap.open(DOWN, &vector.aes(TO_UE, 1, "a")), verified("a"));
        }
        assert_eq!(tap.duplicates.len(), 1);
    }
}

#[test]
fn sa_is_found_behind_a_nat_and_under_an_spi_that_nobody_named() {
    let (mut tap, vector) = registered(DEFAULT_K, &[], SHA_1_AES);
    let outside = (IpAddr::V4(Ipv4Addr::new(203, 0, 113, 9)), NETWORK);
    assert_eq!(tap.open(outside, &vector.aes(TO_NETWORK, 4, "a")), verified("a"));
    assert_eq!(tap.open(UP, &vector.aes(4711, 9, "b")), verified("b"));
    assert!(tap.gaps().is_empty());
}

#[test]
fn wrong_icv_is_the_packets_fault_only_under_a_key_that_is_right() {
    let (mut tap, vector) = registered(DEFAULT_K, &[], SHA_1_NULL);
    let wrong = Ok(("a".into(), Integrity::Wrong));
    assert_eq!(tap.open(UP, &damaged(vector.null(TO_NETWORK, 1, "a"))), wrong);
    assert_eq!(tap.open(UP, &vector.null(TO_NETWORK, 2, "a")), verified("a"));
    assert_eq!(tap.open(DOWN, &damaged(vector.null(TO_UE, 1, "a"))), wrong);

    // AUTN cannot tell this SIM from the default one, but the network's ICV can.
    let (mut tap, vector) = registered(DEFAULT_K ^ 1, &[], SHA_1_NULL);
    assert_eq!(tap.open(DOWN, &vector.null(TO_UE, 1, "a")), unchecked("a"));
    assert_eq!(tap.open(UP, &vector.null(TO_NETWORK, 1, "a")), unchecked("a"));
    assert!(matches!(tap.answer(UE, ""), Some(Challenge::Unproven)));
}

#[test]
fn secrets_that_differ_only_in_their_last_bytes_are_told_apart_by_the_icv() {
    let (mut tap, vector) = registered(OWN_K, &[OWN_K ^ 1, OWN_K, OWN_K ^ 2], SHA_1_AES);
    assert_eq!(tap.open(UP, &vector.aes(TO_NETWORK, 1, "a")), verified("a"));
    assert!(tap.answer(UE, "").is_none());
    for wrong in [OWN_K ^ 1, !OWN_K] {
        let (mut tap, vector) = registered(OWN_K, &[wrong], SHA_1_AES);
        let cause = tap.open(UP, &vector.aes(TO_NETWORK, 1, "a")).unwrap_err();
        assert_eq!(cause, "this key does not match the challenge in frame 2");
    }
}

#[test]
fn registration_that_is_stuck_after_the_401_lists_the_algorithms() {
    let mut tap = Tap::new(&[], "");
    tap.answer(UE, "Security-Client: ipsec-3gpp;alg=hmac-md5-96;spi-c=1;spi-s=2");
    let server = "\r\nSecurity-Server: ipsec-3gpp;alg=hmac-sha-1-96;q=0.1;spi-s=3,\
                  ipsec-3gpp;alg=null;ealg=aes-gcm;q=0.5;spi-s=3";
    tap.challenge(DOWN, &Vector::new(DEFAULT_K, 1), server);
    assert_eq!(
        tap.notes(),
        "No REGISTER follows the 401 in frame 2, nor any ESP: the UE offers HMAC-MD5/null; the \
         network AES-GCM, HMAC-SHA-1/null; they have nothing in common."
    );
}

#[test]
fn secrets_block_skips_bad_lines_and_opens_what_follows() {
    let (mut tap, vector) = (Tap::new(&[], ""), Vector::new(OWN_K, 1));
    assert!(tap.open(UP, &vector.aes(7, 1, "a")).is_err());
    let block = format!(
        "Protocol,Src,Dst,SPI,Enc,Key,Auth,Key\r\nIPv4,*,*,8,ROT13,,NULL,\r\n\
         IPv4,*,*,7,AES-CBC [RFC3602],0x{},HMAC-SHA-1-96 [RFC2404],0x{},32-bit,0x0,extra\r\n",
        hex::encode(vector.ck),
        hex::encode(vector.ik)
    );
    tap.associations.add_secrets_block(0x544c_534b, b"not ESP");
    tap.associations.add_secrets_block(0x4553_5053, block.as_bytes());
    assert_eq!(tap.open(UP, &vector.aes(7, 2, "b")), verified("b"));
    assert_eq!(
        tap.notes(),
        "The capture holds TLS keys. imstrace does not decrypt TLS, so convert it with \
         `tshark -r IN -U \"OSI layer 7\" -w OUT.pcapng`.\n\
         Left out the secrets block, line 2: the cipher is unknown.\n\
         A secrets block comes after packets that it would open: give its lines with --keys."
    );
}
