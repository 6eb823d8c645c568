//! Keys amid the other output of the programs that print them.

use std::fs;

use crate::lab::judged::imstrace;
use crate::lab::{Capture, Cipher, Setup, Wire, case};

fn wifi_side() -> Capture {
    let script = case("G.19.1").script(&Setup { cipher: Cipher::AesCbc, ..Setup::default() });
    script.capture(&Wire { wifi_side: true, ..Wire::default() })
}

/// The exit status, and all that was printed.
fn check_with(capture: &Capture, keys: &str) -> (i32, String) {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, keys).unwrap();
    let mut command = imstrace();
    command.args(["check", "-", "--case", "G.19.1", "--keys"]).arg(file.path());
    let output = command.write_stdin(capture.pcap()).output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

#[test]
fn tables_are_found_amid_other_text_and_behind_a_prefix() {
    let capture = wifi_side();
    let prefixed: String =
        capture.ike_table.lines().map(|row| format!("09:00:01 INFO {row}\n")).collect();
    let text = format!(
        "STATE 1:\nIPv4\nsent 1, 2, 3, 4, 5, 6, 7, 8\n{prefixed}ESP:\n{}done\n",
        capture.esp_sa
    );
    let (status, said) = check_with(&capture, &text);
    assert!(status == 0 && said.contains("Passed over 5 line(s)"), "{said}");
}

#[test]
fn strongswans_log_opens_the_tunnels_without_spis() {
    let capture = wifi_side();
    let dump = |group: &str, name: &str, key: &str| {
        let key = hex::decode(key.trim_matches('"').trim_start_matches("0x")).unwrap();
        let rows = key.chunks(16).enumerate().map(|(nth, row)| {
            let bytes: String = row.iter().map(|byte| format!("{byte:02X} ")).collect();
            format!("charon: 07[{group}] {:4}: {bytes} AB CD\ncharon: 09[IKE]    0: FF\n", 16 * nth)
        });
        format!(
            "charon: 07[{group}] {name} => {} bytes @ 0x7f00\n{}",
            key.len(),
            String::from_iter(rows)
        )
    };
    let mut log = "charon: 00[DMN] Starting IKE charon daemon\n".to_owned();
    for row in capture.ike_table.lines().map(|row| Vec::from_iter(row.split(','))) {
        for (name, column) in [("ai", 5), ("ar", 6), ("ei", 2), ("er", 3), ("pi", 2)] {
            log += &dump("IKE", &format!("Sk_{name} secret"), row[column]);
        }
    }
    let tunnels = capture.esp_sa.lines().filter(|row| row.contains("198.51.100.1"));
    for (row, side) in tunnels.zip(["initiator", "responder"].into_iter().cycle()) {
        let row = Vec::from_iter(row.split(','));
        log += &dump("CHD", &format!("encryption {side} key"), row[5]);
        log += &dump("CHD", &format!("integrity {side} key"), row[7]);
    }
    let (status, said) = check_with(&capture, &log);
    assert_eq!(status, 0, "{said}");
}

#[test]
fn a_tls_key_log_is_named_and_not_quoted() {
    let keys = format!("CLIENT_RANDOM {} {}\n", "ab".repeat(32), "cd".repeat(48));
    let (status, said) = check_with(&wifi_side(), &keys);
    assert!(status == 2 && said.contains("tls.keylog_file") && !said.contains("cdcd"), "{said}");
}
