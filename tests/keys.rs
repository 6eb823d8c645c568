//! Encrypted captures: every source of keys, wrong keys, and the Wi-Fi side.

mod lab;

use std::fs;

use lab::judged::{Judged, Misses, check, check_all, imstrace};
use lab::{Capture, Cipher, Integrity, Script, Secret, Setup, Transport, Wire};
use serde_json::Value;

const K: &str = "465b5ce8b199b49faa5f0a2ee238a6bc";
const OP: &str = "cdc202d5123e20f62b6d676ac72cb318";
const OPC: &str = "cd63cb71954a9f4e48a5994e37a02baf";
/// K with a mistake in its first digit, and with one in its last.
const WRONG_KS: [&str; 2] =
    ["565b5ce8b199b49faa5f0a2ee238a6bc", "465b5ce8b199b49faa5f0a2ee238a6bd"];

fn key(text: &str) -> [u8; 16] {
    hex::FromHex::from_hex(text).unwrap()
}

fn milenage() -> Secret {
    Secret::Milenage { k: key(K), opc: key(OPC) }
}

fn script(cipher: Cipher, secret: Secret) -> Script {
    lab::case("11.6").script(&Setup { cipher, secret, ..Setup::default() })
}

/// What `imstrace check` made of a capture.
struct Run {
    status: i32,
    output: String,
}

/// Runs in a folder that holds these files besides the capture.
fn run(
    capture: &[u8],
    files: &[(&str, &str)],
    options: &[&str],
    variables: &[(&str, &str)],
) -> Run {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("capture"), capture).unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let mut command = imstrace();
    command.current_dir(&folder).envs(variables.iter().copied()).args(["check", "capture"]);
    let output = command.args(options).output().unwrap();
    let status = output.status.code().unwrap();
    Run { status, output: String::from_utf8([output.stdout, output.stderr].concat()).unwrap() }
}

impl Run {
    /// Asserts a pass, with every ICV verified by keys from this source.
    #[track_caller]
    fn assert_opened_by(&self, source: &str) {
        assert_eq!(self.status, 0, "{}", self.output);
        let report: Value = serde_json::from_str(&self.output).unwrap();
        let sas = report["captures"][0]["accounting"]["security_associations"].as_array().unwrap();
        assert!(sas.len() >= 4);
        for sa in sas {
            assert!(sa["key_source"].as_str().unwrap().starts_with(source), "{sa}");
            assert_eq!(sa["verified"], sa["packets"], "{sa}");
        }
    }
}

const JSON: &str = "--format=json";

#[test]
fn default_test_key_opens_every_algorithm_unasked() {
    for (cipher, integrity, transport) in [
        (Cipher::AesCbc, Integrity::Sha1, Transport::Tcp),
        (Cipher::TripleDes, Integrity::Md5, Transport::Udp),
        (Cipher::AesGcm, Integrity::Sha1, Transport::Udp),
        (Cipher::Null, Integrity::Md5, Transport::Tcp),
    ] {
        let setup = Setup { cipher, integrity, transport, ..Setup::default() };
        let wire = Wire { mtu: 1280, reorder: true, ..Wire::default() };
        let capture = lab::case("11.6").script(&setup).capture(&wire).pcap();
        run(&capture, &[], &[JSON], &[]).assert_opened_by("default test-USIM key");
    }
}

#[test]
fn sim_secret_comes_from_options_environment_or_config() {
    let capture = script(Cipher::AesCbc, milenage()).pcap();
    let config = format!("[[sim]]\nk = '{OP}'\n[[sim]]\nk = '0X{}'\nop = '{OP}'", K.to_uppercase());
    for opened in [
        run(&capture, &[], &[JSON, "--k", K, "--opc", OPC], &[]),
        run(
            &capture,
            &[],
            &[JSON],
            &[("IMSTRACE_K", K), ("IMSTRACE_OP", OP), ("IMSTRACE_OPC", "")],
        ),
        run(&capture, &[("lab.toml", &config)], &[JSON, "--config", "lab.toml"], &[]),
    ] {
        opened.assert_opened_by("SIM secret (Milenage)");
    }
    let capture = script(Cipher::AesCbc, Secret::TestUsim(key(K))).pcap();
    run(&capture, &[], &[JSON, "--k", K], &[]).assert_opened_by("SIM secret (test algorithm)");
}

#[test]
fn key_table_comes_from_a_file_or_from_the_capture() {
    let capture = script(Cipher::AesGcm, milenage()).capture(&Wire::default());
    let files = [("esp_sa", capture.esp_sa.as_str()), ("lab.toml", "keys = ['esp_sa']")];
    for options in [[JSON, "--keys", "esp_sa"], [JSON, "--config", "lab.toml"]] {
        run(&capture.pcap(), &files, &options, &[]).assert_opened_by("esp_sa, line");
    }
    let mut table = capture.esp_sa.clone().into_bytes();
    table.resize(table.len().next_multiple_of(4), 0);
    let length = table.len() as u32 + 20;
    let start = [10, length, 0x4553_5053, capture.esp_sa.len() as u32].map(u32::to_le_bytes);
    let mut file = capture.pcapng();
    file.splice(28..28, [start.as_flattened(), &table, &length.to_le_bytes()].concat());
    run(&file, &[], &[JSON], &[]).assert_opened_by("the secrets block");
}

#[test]
fn wrong_secret_is_named_and_never_fails_the_phone() {
    let mut misses = Misses::default();
    for (secret, operator) in [(Secret::TestUsim(key(K)), &[][..]), (milenage(), &["--op", OP])] {
        let behind_ipsec = Wire { esp_removed: true, ..Wire::default() };
        let captures = [
            script(Cipher::AesCbc, secret).pcap(),
            script(Cipher::Null, secret).pcap(),
            script(Cipher::Null, secret).capture(&behind_ipsec).pcap(),
        ];
        for k in WRONG_KS {
            for judged in check_all(&captures, &[&["--case", "11.6", "--k", k], operator].concat())
            {
                let is_named = judged.0[0].findings.iter().any(|finding| {
                    finding.actual.contains("this key does not match the challenge in frame ")
                });
                misses.expect(is_named && judged.verdicts() == ["inconclusive"], k, &judged);
            }
        }
    }
    misses.assert_none();
}

#[test]
fn op_given_as_opc_and_a_missing_secret_get_their_remedies() {
    let capture = script(Cipher::AesCbc, milenage()).pcap();
    for (options, remedy) in
        [(&[JSON, "--k", K, "--opc", OP][..], "the other way round"), (&[JSON], "with --k")]
    {
        let Run { status, output } = run(&capture, &[], options, &[]);
        assert!(status == 3 && output.contains(remedy), "{output}");
    }
}

#[test]
fn right_secret_finds_a_wrong_response_with_and_without_esp() {
    for (secret, options) in [
        (Setup::default().secret, &[][..]),
        (Secret::TestUsim(key(K)), &["--k", K]),
        (milenage(), &["--k", K, "--op", OP]),
    ] {
        let mut script = script(Cipher::AesCbc, secret);
        lab::fault::WRONG_DIGEST.apply(&mut script);
        for esp_removed in [false, true] {
            let capture = script.capture(&Wire { esp_removed, ..Wire::default() });
            let judged = check(&capture.pcap(), options);
            let frames = capture.frames_of("sos-reg REGISTER#2");
            assert!(judged.blames(&frames, "Authorization"), "{options:?}: {judged}");
        }
    }
}

#[test]
fn resynchronisation_is_followed() {
    for (secret, options) in
        [(Setup::default().secret, &[JSON][..]), (milenage(), &[JSON, "--k", K, "--op", OP])]
    {
        let setup = Setup { cipher: Cipher::AesCbc, secret, resync: true, ..Setup::default() };
        let Run { status, output } =
            run(&lab::case("11.6").script(&setup).pcap(), &[], options, &[]);
        assert!(status == 0 && output.contains("an AUTS whose MAC is right"), "{output}");
    }
}

#[test]
fn bad_secrets_and_key_files_are_refused_without_being_quoted() {
    let capture = script(Cipher::Null, milenage()).pcap();
    let (table, unquoted) =
        (format!("# SAs\nIPv4,*,*,7,AES-CBC,0x{K}00,NULL,"), format!("[[sim]]\nk = {K}"));
    let (misnamed, short) = (format!("[[sim]]\nki = '{K}'"), format!("[[sim]]\nk = '{}'", &K[2..]));
    let files =
        [("table", &*table), ("a.toml", &unquoted), ("b.toml", &misnamed), ("c.toml", &short)];
    for (options, cause) in [
        (&["--k", &K[1..]][..], "K is not 32 hexadecimal digits"),
        (&["--op", K], "without K"),
        (&["--k", K, "--op", OP, "--opc", K], "OPc does not follow"),
        (&["--keys", "table"], "table, line 2: the cipher key has 17 bytes"),
        (&["--keys", "absent"], "cannot read the key file absent"),
        (&["--keys", "capture"], "capture is not a text file"),
        (&["--config", "a.toml"], "a.toml"),
        (&["--config", "b.toml"], "b.toml"),
        (&["--config", "c.toml"], "[[sim]] number 1"),
    ] {
        let Run { status, output } = run(&capture, &files, options, &[]);
        assert!(status == 2 && output.contains(cause) && !output.contains(&K[4..20]), "{output}");
    }
}

#[test]
fn no_report_holds_a_secret() {
    let mut script = script(Cipher::AesCbc, milenage());
    lab::fault::WRONG_DIGEST.apply(&mut script);
    let keys = script.get("sos INVITE").route.protection.unwrap();
    let [ck, ik] = [keys.ck, keys.ik].map(hex::encode);
    let revealing = format!("ck=\"{ck}\", ik=\"{ik}\", algorithm");
    script.at("sos-reg 401 REGISTER").replace_in("WWW-Authenticate", "algorithm", &revealing);
    for format in ["text", "json", "junit", "html", "markdown"] {
        let options = ["--k", K, "--op", OP, "--format", format, "--verbose", "--with-messages"];
        let Run { status, output } = run(&script.pcap(), &[], &options, &[]);
        assert_eq!(status, 1, "{output}");
        for secret in [K, OP, OPC, &ck, &ik] {
            assert!(!output.contains(secret), "{format} shows {secret}");
        }
    }
}

/// Judges the Wi-Fi side of G.19.1 with those of its tables that `tables` gives.
fn over_wifi(edit: impl Fn(&mut Script), tables: impl Fn(&Capture) -> String) -> (Capture, Judged) {
    let setup = Setup { cipher: Cipher::AesCbc, ..Setup::default() };
    let mut script = lab::case("G.19.1").script(&setup);
    edit(&mut script);
    let capture = script.capture(&Wire { wifi_side: true, mtu: 1400, ..Wire::default() });
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, tables(&capture)).unwrap();
    let judged =
        check(&capture.pcap(), &["--case", "G.19.1", "--keys", file.path().to_str().unwrap()]);
    (capture, judged)
}

/// Those of the tunnels. The SAs inside follow from the SIM's secret.
fn esp_keys(capture: &Capture) -> String {
    capture.esp_sa.split_inclusive('\n').filter(|line| line.contains("198.51.100.1")).collect()
}

fn both_tables(capture: &Capture) -> String {
    esp_keys(capture) + &capture.ike_table
}

#[test]
fn wifi_side_passes_with_both_tables_and_says_what_it_lacks() {
    let (_, judged) = over_wifi(|_| {}, both_tables);
    assert_eq!(judged.verdicts(), ["pass"], "{judged}");
    for ((_, judged), lacks) in [
        (over_wifi(|_| {}, esp_keys), "the IKE message in frame"),
        (over_wifi(|_| {}, |capture| capture.ike_table.clone()), "keys of an IKEv2 tunnel"),
        (over_wifi(|_| {}, |_| String::new()), "keys of an IKEv2 tunnel"),
    ] {
        let is_told = judged.0[0].findings.iter().any(|finding| finding.actual.contains(lacks));
        assert!(is_told && judged.verdicts() == ["inconclusive"], "{lacks}: {judged}");
    }
}

#[test]
fn wrong_idr_and_tunnels_left_open_fail() {
    type Edit = fn(&mut Script);
    let faults: [(Edit, &str, &str); 6] = [
        (|script| script.tunnels[1].idr = "emergency".into(), "tunnel 2 auth", "IDr"),
        (|script| script.tunnels[1].idr = "ims".into(), "tunnel 2 auth", "IDr"),
        (|script| script.tunnels[1].idr_type = 11, "tunnel 2 auth", "IDr"),
        (|script| script.tunnels[0].closed = None, "tunnel 2 init", ""),
        (|script| script.tunnels[1].closed = None, "tunnel 3 init", ""),
        (|script| script.tunnels[2].idr = "EMERGENCY".into(), "tunnel 3 auth", "IDr"),
    ];
    let mut misses = Misses::default();
    let mut checks = std::collections::BTreeSet::new();
    for (edit, label, field) in faults {
        let (capture, judged) = over_wifi(edit, both_tables);
        misses.expect(judged.blames(&capture.frames_of(label), field), label, &judged);
        checks.extend(judged.failures().map(|failure| failure.check.clone()));
    }
    assert!(checks.iter().eq(["tunnel.closed", "tunnel.idr", "tunnel.reopened"]), "{checks:?}");
    misses.assert_none();
}

#[test]
fn no_ike_message_that_the_tap_loses_fails_the_phone() {
    let script = lab::case("G.19.1").script(&Setup::default());
    let whole = script.capture(&Wire { wifi_side: true, ..Wire::default() });
    let labels =
        whole.frames.iter().map(|frame| &frame.label).filter(|it| it.starts_with("tunnel"));
    let lose = |label: &String| {
        let mut capture = whole.clone();
        capture.lose(label);
        capture.pcap()
    };
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, both_tables(&whole)).unwrap();
    let captures: Vec<_> = labels.clone().map(lose).collect();
    let options = ["--case", "G.19.1", "--keys", file.path().to_str().unwrap()];
    let mut misses = Misses::default();
    for (label, judged) in labels.zip(check_all(&captures, &options)) {
        let due = match label.as_str() {
            "tunnel 2 auth" | "tunnel 1 delete" | "tunnel 2 delete" => "inconclusive",
            _ => "pass",
        };
        misses.expect(judged.verdicts() == [due], label, &judged);
    }
    misses.assert_none();
}

#[test]
fn wifi_side_without_its_ike_does_not_pass() {
    let script = lab::case("G.19.1").script(&Setup::default());
    let mut capture = script.capture(&Wire { wifi_side: true, ..Wire::default() });
    capture.frames.retain(|frame| !frame.label.starts_with("tunnel"));
    let Run { status, output } =
        run(&capture.pcap(), &[("keys", &capture.esp_sa)], &[JSON, "--keys", "keys"], &[]);
    assert!(status == 3 && output.contains("the tunnel's ESP but not its IKE"), "{output}");
}
