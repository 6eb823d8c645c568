use super::rows::Hosts;
use super::*;
use crate::ipsec::sa_id::SaId;

const CK: &str = "00112233445566778899aabbccddeeff";
const IK: &str = "ffeeddccbbaa9988776655443322110000000000";

fn canonical() -> String {
    format!(
        "\"IPv4\",\"10.0.0.1\",\"10.0.0.2\",\"0x000003e9\",\"AES-CBC [RFC3602]\",\"0x{CK}\",\
         \"HMAC-SHA-1-96 [RFC2404]\",\"0x{IK}\""
    )
}

fn xfrm() -> String {
    format!(
        "src 10.0.0.1 dst 10.0.0.2\n\tproto esp spi 0x000003e9 reqid 1 mode transport\n\
         \treplay-window 32\n\tauth-trunc hmac(sha1) 0x{IK} 96\n\tenc cbc(aes) 0x{CK}\n\
         \tsel src 10.9.9.9/32 dst 10.0.0.2/32 sport 1 dport 2\n"
    )
}

/// The first SA of a file that is meant for the hosts of [`canonical`], in that form.
fn first(bytes: impl AsRef<[u8]>) -> String {
    let Row::Esp(row) = read("f", bytes.as_ref()).unwrap().0.remove(0) else { panic!("no SA") };
    let [source, destination] = ["10.0.0.1", "10.0.0.2"].map(|host| host.parse().unwrap());
    assert!(row.selects(source, destination));
    esp_sa_line(SaId { spi: row.spi.unwrap(), source, destination }, &row.keys.unwrap())
}

#[test]
fn files_mean_the_same_however_they_were_saved() {
    for text in [canonical(), xfrm()] {
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(bytes).collect()
        };
        let windows = format!("\u{feff}# Schlüssel\r\n\r\n{}\r\n", text.replace('\n', "\r\n"));
        for bytes in [
            utf16(&windows, u16::to_le_bytes),
            utf16(&windows, u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
            windows.into(),
            [b"# Schl\xfcssel\r", text.replace('\n', "\r").as_bytes()].concat(),
            text.to_uppercase().into(),
            text.replace('\t', "").replace(',', " , ").into(),
        ] {
            assert_eq!(first(&bytes), canonical(), "{}", String::from_utf8_lossy(&bytes));
        }
    }
}

#[test]
fn table_survives_spreadsheets_and_typing() {
    let line = canonical();
    for text in [
        line.replace('"', "").replace(',', ";"),
        format!("Protocol\tSrc\tDst\tSPI\tEnc\tKey\tAuth\tKey\n\t\t\n{}", line.replace(',', "\t")),
        format!("{line} # uplink, first run"),
        line.replace("\",\"", "”,“"),
        line.replace("0x000003e9", "1001").replace("0x", ""),
        line.replace(" [RFC3602]", "")
            .replace("10.0.0.1", "10.0.*.*")
            .replace("10.0.0.2", "10.0.0.0/30"),
    ] {
        assert_eq!(first(&text), canonical(), "{text}");
    }
}

#[test]
fn xfrm_is_read_with_statistics_on_one_line_and_among_other_text() {
    let statistics = xfrm().replace("3e9", "3e9(1001)").replace("0000 96", "0000 (160 bits) 96");
    let ah = "src ::1 dst ::2\n proto ah spi 0x1\n auth-trunc hmac(md5) 0x00 96\n";
    for text in [
        statistics,
        format!("```\n{}```", xfrm().replace("10.0.0.1", "\x1b[1;35m10.0.0.1\x1b[0m")),
        xfrm().replace("\n\t", "\\\t"),
        xfrm().replace("auth-trunc", "auth").replace(" 96", ""),
        format!("root@pcscf:~# ip xfrm state\n{ah}{}root@pcscf:~#\n{}", xfrm(), canonical()),
    ] {
        assert_eq!(first(&text), canonical(), "{text}");
    }
    let combined = |name| {
        first(format!(
            "src 10.0.0.1 dst 10.0.0.2\nproto esp spi 7\naead {name}(gcm(aes)) 0x{IK} 128"
        ))
    };
    assert!(
        combined("rfc4106").contains("AES-GCM with 16") && combined("rfc4543").contains("GMAC")
    );
}

#[test]
fn bad_line_is_named_and_no_key_is_quoted() {
    let ike =
        format!("{0},{0},{CK},{CK},\"AES-CBC-128 [RFC3602]\",,,\"NONE [RFC4306]\"", &IK[..16]);
    assert!(matches!(&read("f", ike.as_bytes()).unwrap().0[..], [Row::Ike(_)]));
    for (text, cause) in [
        (canonical().replace("eeff\"", "ee\""), "line 2: the cipher key has 15 bytes"),
        (canonical().replace("eeff\"", "eefg\""), "line 2: the cipher key is not hexadecimal"),
        (canonical().replace("AES-CBC", CK), "line 2: the cipher is unknown"),
        (canonical().replace("AES-CBC [RFC3602]", ""), "line 2: the cipher is unknown"),
        (canonical().replace("SHA-1", "SHA-7"), "line 2: the integrity algorithm is unknown"),
        (canonical().replace("SHA-1-96", "SHA-1-960"), "line 2: this integrity algorithm has no"),
        (canonical().replace("10.0.0.2", "10.0.2"), "line 2: the destination is no address"),
        (canonical().replace("0x000003e9", "3e9"), "line 2: the SPI is no number"),
        (canonical()[..60].into(), "line 2: it has 5 field(s) of 8"),
        (ike[1..].into(), "line 2: an SPI is not 16"),
        (xfrm().replace(&format!("0x{CK}"), "<<Keys hidden>>"), "line 6: the key is hidden"),
        (xfrm().replace("eeff\n", "\n"), "line 2: the cipher key has 14 bytes"),
        (format!("K={CK}"), "line 2: this is no line of a key file"),
    ] {
        let error = read("f", format!("# first\n{text}").as_bytes()).unwrap_err();
        assert!(error.starts_with(&format!("f, {cause}")) && !error.contains("2233"), "{error}");
    }
    assert!(read("f", b"\xd4\xc3\xb2\xa1\x02\0\x04\0").unwrap_err().contains("not a text file"));
}

#[test]
fn address_patterns_select_their_hosts_only() {
    for (pattern, inside, outside) in [
        ("10.0.*.1", "10.0.200.1", "10.0.200.2"),
        ("10.0.0.0/9", "10.127.0.1", "10.128.0.1"),
        ("2001:DB8::*", "2001:db8::abcd", "2001:db8::1:0"),
        ("2001:db8::/32", "2001:db8:1::1", "2001:db9::1"),
        ("0.0.0.0/0", "192.0.2.1", "2001:db8::1"),
    ] {
        let hosts = Hosts::parse(pattern).unwrap();
        assert!(hosts.contain(inside.parse().unwrap()) && !hosts.contain(outside.parse().unwrap()));
    }
    assert!(Hosts::parse("10.0.0.1/33").is_none());
}

#[test]
fn odd_number_of_digits_gets_a_zero_before_it() {
    assert_eq!(first(canonical().replace("0x0011", "0x011")), canonical());
}

#[test]
fn high_half_of_the_sequence_number_is_read_from_both_formats() {
    let expected = canonical() + ",\"64-bit\",\"0x1a\"";
    assert_eq!(first(canonical() + ",\"64-bit\",\"1a\""), expected);
    let context = "\tanti-replay esn context:\n\t seq-hi 0x0, seq 0x0, oseq-hi 0x1a, oseq 0x5\n";
    assert_eq!(first(xfrm().replace("window 32", "window 0 flag esn") + context), expected);
    assert_eq!(first(xfrm() + context), canonical());
    assert!(read("f", (canonical() + ",64-bit,high").as_bytes()).is_err());
}
