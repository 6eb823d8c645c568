//! HEP, made-up transports, zip archives, and the formats that are only named.

use std::fs;

use serde_json::Value;

use crate::lab::judged::{assert_accounted_for, check, imstrace};
use crate::lab::logs::exports::{self, hep2, hep3, zip};
use crate::lab::{Frame, Script, Setup, Transport, Wire, case, logs};
use crate::{accounting, column, messages, script};

fn over_tcp(number: &str, ipv6: bool) -> Script {
    case(number).script(&Setup { transport: Transport::Tcp, ipv6, ..Setup::default() })
}

#[test]
fn hep_gives_the_messages_and_addresses_of_the_capture() {
    for script in [script("11.6"), over_tcp("11.6", true)] {
        let expected = messages(&script.pcap());
        for (name, file) in [
            ("3", exports::hep_over_udp(&script, |it| hep3(it, false))),
            ("gzip", exports::hep_over_udp(&script, |it| hep3(it, true))),
            ("2", exports::hep_over_udp(&script, hep2)),
            ("short segments", exports::pcap(1, exports::hep_over_tcp(&script, 101))),
            ("long segments", exports::pcap(1, exports::hep_over_tcp(&script, 3000))),
        ] {
            let found = messages(&file);
            for field in ["text", "source", "destination"] {
                assert!(!expected[0][field].is_null(), "{field}");
                assert_eq!(column(&found, field), column(&expected, field), "{name}: {field}");
            }
            assert_eq!(check(&file, &["--case", "11.6"]).verdicts(), ["pass"], "{name}");
        }
    }
}

#[test]
fn a_lost_segment_of_hep_is_not_a_missing_message() {
    let mut script = script("19.4.1");
    script.repeat("sos 200 INVITE", 0.001);
    script.repeat("sos 200 INVITE", 0.002);
    let mut frames = exports::hep_over_tcp(&script, 200);
    frames.remove(frames.iter().position(|frame| frame.label == "sos ACK").unwrap() + 1);
    let file = exports::pcap(1, frames);
    assert_eq!(check(&file, &[]).verdicts(), ["inconclusive"]);
    assert_eq!(accounting(&file)["unread"][0]["reason"], "tcp-gap");
    assert_eq!(column(&messages(&file), "cseq_method").last().unwrap(), "BYE");
    assert_accounted_for(&serde_json::json!({ "accounting": accounting(&file) }));
}

#[test]
fn a_made_up_transport_is_not_judged_and_a_real_one_is() {
    let homer = [0x06, 0x3d, 0x20, 0x12, 0x10, 0x20, 0x02, 0x5d, 0x69, 0x74, 0x20, 0x12];
    let (short, long) = (over_tcp("19.4.1", false), over_tcp("19.1.1", true));
    let tls = exports::from_tls(&short);
    for file in [exports::made_up_udp(&short, homer), exports::made_up_udp(&long, [2; 12]), tls] {
        let judged = check(&file, &[]);
        assert_eq!(judged.verdicts(), ["pass"], "{judged}");
    }
    let mut wrong = script("19.4.1");
    let via = wrong.get("sos ACK").header("Via").replace("UDP", "TCP");
    wrong.at("sos ACK").set("Via", &via);
    assert_eq!(check(&exports::made_up_udp(&wrong, [2; 12]), &[]).verdicts(), ["fail"]);
    let mut unknown = over_tcp("19.1.1", true);
    unknown.substitute_from("reg REGISTER", "SIP/2.0/TCP", "SIP/2.0/TCQ");
    assert_eq!(check(&exports::made_up_udp(&unknown, [2; 12]), &[]).verdicts(), ["fail"]);
}

#[test]
fn gtp_u_of_a_base_station_is_read_with_and_without_pdcp() {
    let script = script("19.4.1");
    for pdcp in [&[][..], &[0x80, 1], &[0x80, 0, 1, 5]] {
        let wrapped = script.capture(&Wire::default()).frames.into_iter().map(|frame| {
            let length = ((pdcp.len() + frame.bytes.len() - 14) as u16).to_be_bytes();
            let bytes =
                [&[0x30, 0xff], &length, &[0, 0, 0, 1][..], pdcp, &frame.bytes[14..]].concat();
            Frame::new(frame.time, "", bytes)
        });
        assert_eq!(check(&exports::pcap(156, wrapped), &[]).verdicts(), ["pass"], "{pdcp:?}");
    }
}

#[test]
fn a_capture_of_the_mac_layer_is_explained() {
    for (link, name) in [(149, &b"mac-lte"[..]), (157, b"mac-nr")] {
        let bytes = [&[0xde, 0xad, 0xbe, 0xef, 0, 24, 0, 0], name, &[1; 9]].concat();
        let accounting =
            accounting(&exports::pcap(link, [Frame::new(Default::default(), "", bytes)]));
        assert_eq!(accounting["unread"], serde_json::json!([]));
        assert!(accounting["notes"][0].as_str().unwrap().contains("MAC"));
    }
}

/// The exit status, the report, and what was said beside it. Nothing may appear on disk.
fn check_file(bytes: &[u8]) -> (i32, Value, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.zip"), bytes).unwrap();
    let mut command = imstrace();
    command.current_dir(folder.path()).env("TMPDIR", folder.path());
    let output = command.args(["check", "a.zip", "--format", "json"]).output().unwrap();
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    let said =
        String::from_utf8_lossy(&[output.stderr, output.stdout.clone()].concat()).into_owned();
    (
        output.status.code().unwrap(),
        serde_json::from_slice(&output.stdout).unwrap_or_default(),
        said,
    )
}

#[test]
fn a_zip_archive_is_read_like_a_folder() {
    let script = script("19.4.1");
    let inner = zip(&[("drive.nmf", &logs::nemo(&script))]);
    let archive = zip(&[
        ("z/trace", &script.pcap()),
        ("../b\x1b.log", &logs::logcat(&script)),
        ("more.zip", &inner),
        ("notes.txt", b"nothing"),
        (".old/c.pcap", &script.pcap()),
        ("empty/", b""),
        ("full/", &script.pcap()),
        ("__MACOSX/._c.pcap", b"\0\x05\x16\x07"),
    ]);
    let (status, report, said) = check_file(&archive);
    let names = column(report["results"].as_array().unwrap(), "capture");
    let read = ["../b\u{fffd}.log", "full/", "more.zip/drive.nmf", "z/trace"];
    assert_eq!(names, read.map(|name| format!("a.zip/{name}")));
    assert!(status == 0 && said.contains("notes.txt") && said.contains(".old"), "{said}");
}

#[test]
fn a_bad_archive_is_an_error_and_what_is_readable_is_reported() {
    let capture = script("19.4.1").pcap();
    let beside = |content: &[u8]| zip(&[("good", &capture), ("bad.pcap", content)]);
    let patched = |offset: usize, value: u8| {
        let mut archive = beside(&capture);
        let entry = archive.windows(4).rposition(|it| it == b"PK\x01\x02").unwrap();
        archive[entry + offset] ^= value;
        archive
    };
    let deep = (0..3).fold(capture.clone(), |inner, _| zip(&[("z", &inner)]));
    let empty = zip(&[]);
    let inner = Vec::from_iter([("good", &capture[..])].into_iter().chain([("z", &empty[..]); 65]));
    let entries = zip(&[("d/", &b""[..]); 33_000]);
    let mut huge =
        zip(&Vec::from_iter([("good", &capture[..])].into_iter().chain([("n", &b""[..]); 20])));
    let places: Vec<_> =
        (0..huge.len()).filter(|at| huge[*at..].starts_with(b"PK\x01\x02")).collect();
    places[1..].iter().for_each(|at| huge[at + 27] = 0xf0);
    for (archive, cause) in [
        (patched(8, 1), "encrypted"),
        (patched(10, 14), "neither stored nor deflated"),
        (patched(16, 1), "damaged"),
        (patched(23, 1), "damaged"),
        (beside(&deep), "inside three others"),
        (zip(&inner), "beyond the first 64"),
        (zip(&[("good", &capture), ("1", &entries), ("2", &entries)]), "65,536 entries"),
        (huge, "64 GiB"),
        (
            [zip(&[("first", &capture)]), zip(&[("good", &capture)])].concat(),
            "before its first member",
        ),
    ] {
        let (status, report, said) = check_file(&archive);
        assert!(status == 2 && said.contains(cause), "{cause}: {said}");
        let verdicts = column(report["results"].as_array().unwrap(), "verdict");
        assert!(verdicts.contains(&"pass".into()), "{cause}");
    }
    for (archive, cause) in [(&beside(b"")[..900], "cut off"), (&empty, "holds no capture")] {
        let (status, _, said) = check_file(archive);
        assert!(status == 2 && said.contains(cause), "{cause}: {said}");
    }
}

#[test]
fn formats_that_are_not_read_are_named_with_the_way_out() {
    let key_log = format!("# secrets\nCLIENT_RANDOM {} {}\n", "ab".repeat(32), "cd".repeat(48));
    for (text, words) in [
        ("Session Transcript (format 3.1)\nMarch 2, 2026\n", ["DCT2000", "-U IP"]),
        ("<?xml version=\"1.0\"?>\n<traceCollecFile>\n", ["32.423", "editcap"]),
        ("--------- beginning of main\n03-02 09:00:00.000 1 1 I A: b\n", ["logcat", "-b all"]),
        (&key_log, ["TLS key log", "tls.keylog_file"]),
    ] {
        let (status, _, said) = check_file(text.as_bytes());
        assert!(status == 2 && words.iter().all(|word| said.contains(word)), "{said}");
        assert!(!said.contains("cdcd"));
    }
}
