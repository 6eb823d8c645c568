//! The files in `samples/`, and the generator itself against tshark and known vectors.

mod lab;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use lab::judged::{check, imstrace};
use lab::sim::{Msd, Vector, digest};
use lab::{
    CASES, Capture, Cipher, Encapsulation, FOUNDING, Integrity, Secret, Setup, Spelling, Transport,
    Wire, case,
};

fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("samples").join(name)
}

#[test]
fn samples_are_what_the_generator_writes() {
    for (name, bytes) in lab::samples::samples() {
        let current = fs::read(sample(&name)).is_ok_and(|stored| stored == bytes);
        assert!(current, "{name} is out of date: cargo run --example generate -- samples samples");
    }
}

#[test]
fn samples_get_the_exit_status_that_their_names_promise() {
    for number in FOUNDING.into_iter().chain(["19.4.1-attach"]) {
        imstrace().arg("check").arg(sample(&format!("{number}-pass.pcap"))).assert().code(0);
        imstrace().arg("check").arg(sample(&format!("{number}-fail.pcap"))).assert().code(1);
    }
    imstrace().arg("check").arg(sample("11.6-aes.pcap")).assert().code(0);
}

#[test]
fn the_wifi_sample_passes_only_with_its_keys() {
    let mut command = imstrace();
    command.current_dir(sample("")).args(["check", "G.19.1-wifi.pcapng"]).assert().code(3);
    command.args(["--keys", "G.19.1-wifi.esp_sa", "--keys", "G.19.1-wifi.ikev2"]).assert().code(0);
}

#[test]
fn the_call_recorded_from_sipp_passes() {
    let judged = check(&fs::read(sample("sipp/19.4.1.pcap")).unwrap(), &[]);
    assert_eq!(judged.verdicts(), ["pass"], "{judged}");
    assert_eq!(judged.0[0].case, "34.229-1/19.4.1");
}

/// Asserts that tshark, given the keys, finds this many SIP messages and nothing wrong.
fn assert_tshark_reads(file: &[u8], keys: &Capture, messages: usize) {
    let home = tempfile::tempdir().unwrap();
    fs::write(home.path().join("capture"), file).unwrap();
    fs::write(home.path().join("esp_sa"), &keys.esp_sa).unwrap();
    fs::write(home.path().join("ikev2_decryption_table"), &keys.ike_table).unwrap();
    let mut tshark = Command::new("tshark");
    tshark.current_dir(home.path()).env("WIRESHARK_CONFIG_DIR", home.path());
    for setting in [
        "esp.enable_encryption_decode",
        "esp.enable_authentication_check",
        "ip.check_checksum",
        "tcp.check_checksum",
        "udp.check_checksum",
    ] {
        // Loopback leaves checksums unfinished, so they count only in generated captures.
        if keys.frames.is_empty() && setting.ends_with("checksum") {
            continue;
        }
        tshark.args(["-o", &format!("{setting}:TRUE")]);
    }
    let output = match tshark
        .args([
            "-r",
            "capture",
            "-T",
            "fields",
            "-e",
            "sip.CSeq",
            "-e",
            "esp.icv_bad",
            "-z",
            "expert,warn",
        ])
        .output()
    {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
            assert!(std::env::var_os("IMSTRACE_TEST_TOOLS").is_none(), "tshark is not installed");
            return eprintln!("skipped: tshark is not installed");
        }
        output => output.unwrap(),
    };
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8_lossy(&output.stdout);
    let (rows, complaints): (Vec<_>, Vec<_>) = text.lines().partition(|line| line.contains('\t'));
    // tshark says this of every SIP body with a zero byte, as an MSD has.
    let is_complaint = |line: &&str| {
        line.trim_start().starts_with(|c: char| c.is_ascii_digit())
            && !line.contains("Trailing stray")
    };
    assert_eq!(complaints.into_iter().filter(is_complaint).collect::<Vec<_>>(), [""; 0]);
    let rows = rows.iter().map(|row| row.split_once('\t').unwrap());
    assert!(!rows.clone().any(|(_, bad_icv)| bad_icv.contains(['1', 'T'])), "a wrong ICV");
    assert_eq!(rows.filter(|(cseq, _)| !cseq.is_empty()).count(), messages);
}

#[test]
fn tshark_dissects_the_samples() {
    let setup = Setup::default();
    for case in FOUNDING.map(case) {
        let script = case.script(&setup);
        for verdict in ["pass", "fail"] {
            let file = fs::read(sample(&format!("{}-{verdict}.pcap", case.number))).unwrap();
            assert_tshark_reads(&file, &script.capture(&Wire::default()), script.messages.len());
        }
    }
    for (name, capture, messages) in [
        ("19.4.1-attach-pass.pcap", lab::samples::with_attach(&Default::default()), 7),
        ("19.4.1-attach-fail.pcap", lab::samples::with_attach(&Default::default()), 7),
        ("11.6-aes.pcap", lab::samples::encrypted(), 21),
        ("G.19.1-wifi.pcapng", lab::samples::wifi(), 27),
        ("sipp/19.4.1.pcap", Capture::default(), 7),
    ] {
        assert_tshark_reads(&fs::read(sample(name)).unwrap(), &capture, messages);
    }
}

#[test]
fn tshark_dissects_every_case_under_varied_options() {
    let ciphers = [Cipher::Null, Cipher::AesCbc, Cipher::TripleDes, Cipher::AesGcm];
    let (mut all, mut messages) = (Capture::default(), 0);
    for (nth, case) in CASES.iter().enumerate() {
        let script = case.script(&Setup {
            phone: nth as u32,
            cipher: ciphers[nth % 4],
            integrity: [Integrity::Sha1, Integrity::Md5][nth / 4 % 2],
            transport: [Transport::Udp, Transport::Tcp][nth / 8 % 2],
            ipv6: nth % 5 < 2,
            every_capability: nth % 7 == 0,
            resync: nth % 9 == 0,
            ..Setup::default()
        });
        let wire = Wire {
            seed: nth as u64,
            // tshark does not join TCP segments inside ESP, and would find half a document.
            segment: 9000,
            mtu: 1400,
            taps: vec![Encapsulation::ALL[nth % 6]],
            spelling: Spelling::from_bits(nth as u8 % 16),
            ..Wire::default()
        };
        messages += script.messages.len();
        all.merge(script.capture(&wire), std::time::Duration::from_secs(nth as u64));
    }
    assert_tshark_reads(&all.pcapng(), &all, messages);
}

fn bytes(text: &str) -> [u8; 16] {
    hex::decode(text).unwrap().try_into().unwrap()
}

/// Test set 1 of TS 35.207.
#[test]
fn generator_computes_milenage_and_its_digest() {
    let secret = Secret::Milenage {
        k: bytes("465b5ce8b199b49faa5f0a2ee238a6bc"),
        opc: bytes("cd63cb71954a9f4e48a5994e37a02baf"),
    };
    let vector =
        Vector::new(secret, bytes("23553cbe9637a89d218ae64dae47bf35"), 0xff9b_b4d0_b607, 0xb9b9);
    assert_eq!(vector.nonce, "I1U8vpY3qJ0hiuZNrke/NVXzKLQ1d7m5Sp/6w1Tfr7M=");
    assert_eq!(vector.ck, bytes("b40ba9a3c58b2a05bbf0d987b21bf8cb"));
    assert_eq!(vector.ik, bytes("f769bcd751044604127672711c6d3441"));
    let realm = "ims.mnc001.mcc001.3gppnetwork.org";
    let response = digest(
        &format!("001010123456789@{realm}"),
        realm,
        &vector.res,
        &vector.nonce,
        1,
        "0a4f113b",
    );
    assert_eq!(response, "cbefdcc54c81aa658d67da2fba29638c");
}

#[test]
fn generator_computes_the_test_usim_algorithm() {
    use base64::prelude::{BASE64_STANDARD, Engine};
    let vector = Vector::new(
        Setup::default().secret,
        bytes("23553cbe9637a89d218ae64dae47bf35"),
        0x20,
        0x8000,
    );
    assert_eq!(vector.nonce, "I1U8vpY3qJ0hiuZNrke/Nb2SMq6aCYAAI1Q+vZISLpo=");
    assert_eq!(vector.ck, bytes("543ebd9232ae9a2983ec46a24ab13a23"));
    assert_eq!(
        hex::encode(BASE64_STANDARD.decode(vector.auts).unwrap()),
        "bd9232ae9a0923543ebd9212ae9a"
    );
}

#[test]
fn generator_encodes_a_known_msd() {
    let msd = Msd {
        version: 2,
        identifier: 1,
        automatic: true,
        vin: "ECALLEXAMPLE02013".into(),
        timestamp: 1_367_878_452,
        position: (18_859_320.0 / 3.6e6, 187_996_428.0 / 3.6e6),
        occupants: 2,
        additional: vec![0xca, 0xfe],
    };
    assert_eq!(
        hex::encode_upper(msd.encode()),
        "022A5C0680E30A51439E2955D438008004340A8C4159A408FE29C459A4C8616C01054010F0101008101657F0"
    );
}

#[test]
fn readme_shows_real_output() {
    let run = lab::judged::imstrace().args(["check", "samples/19.4.1-fail.pcap"]).assert().code(1);
    let output = String::from_utf8(run.get_output().stdout.clone()).unwrap();
    assert!(include_str!("../README.md").contains(&format!("```text\n{output}```")), "{output}");
}
