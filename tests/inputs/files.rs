//! Containers, pipes, folders and damage.

use std::fs;
use std::io::Write;

use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use crate::lab::judged::{folder_of, imstrace};
use crate::{Run, call};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_container_is_told_by_content_in_a_file_and_on_stdin() {
    let (pcap, pcapng) = (call().pcap(), call().pcapng());
    let zstd = compress_to_vec(&pcapng[..], CompressionLevel::Fastest);
    for (format, bytes) in
        [("pcap (gzip)", gzip(&pcap)), ("pcapng (zstd)", zstd), ("pcap", pcap), ("pcapng", pcapng)]
    {
        let folder = folder_of(&[&bytes]);
        for run in [Run::of(imstrace().arg("check").arg(folder.path())), Run::piped(bytes)] {
            run.assert_passes();
            assert_eq!(run.accounting()["format"], format);
            assert_eq!(run.accounting()["frames"], call().frames.len());
        }
    }
}

#[test]
#[cfg(unix)]
fn pipe_that_has_a_name_is_read_once_even_in_a_merge() {
    let folder = folder_of(&[call().pcap()]);
    let mut merged = imstrace();
    merged.args(["check", "--merge", "/dev/stdin"]).arg(folder.path());
    for command in [imstrace().args(["check", "/dev/stdin"]), &mut merged] {
        Run::of(command.write_stdin(call().pcapng())).assert_passes();
    }
}

#[test]
fn folder_is_walked_in_order_and_what_is_left_out_is_named() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("a")).unwrap();
    for (name, bytes) in [
        ("b.pcap.gz", gzip(&call().pcap())),
        ("a/no-extension", call().pcapng()),
        ("notes.txt", b"Thursday: retest".to_vec()),
    ] {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    let run = Run::of(imstrace().current_dir(folder.path()).args(["check", "."]));
    let names = Run::texts(&run.report["captures"], "name");
    assert!(names[0].ends_with("no-extension") && names[1].ends_with("b.pcap.gz"), "{names:?}");
    assert_eq!((run.status, run.verdicts()), (0, vec!["pass"; 2]));
    assert!(run.report["notes"].to_string().contains("notes.txt"));
}

#[test]
fn unreadable_input_is_named_with_its_remedy_and_the_others_are_judged() {
    let folder = folder_of(&[&b""[..], b"snoop\0\0\0\0\0\0\x02", &[0xee; 900], &call().pcap()]);
    let run = Run::of(imstrace().arg("check").arg(folder.path()).arg("absent.pcap"));
    assert_eq!((run.status, run.verdicts()), (2, vec!["pass"]));
    let errors = Run::texts(&run.report["captures"], "error");
    for (error, words) in errors.iter().zip(["empty", "editcap", "Wireshark", "", "check the path"])
    {
        assert!(error.contains(words) && error.is_empty() == words.is_empty(), "{errors:?}");
    }
}

#[test]
fn damage_after_the_call_keeps_its_verdict_and_is_located() {
    let frames = call().frames.len();
    for whole in [call().pcap(), call().pcapng()] {
        for tail in [&[7; 5][..], &[0xee; 300], &[0; 300]] {
            let run = Run::piped([&whole, tail].concat());
            assert_eq!((run.status, run.verdicts()), (2, vec!["pass"]));
            let place = format!("after frame {frames} (byte {})", whole.len());
            assert!(run.damage().contains(&place), "{}", run.damage());
        }
    }
}

#[test]
fn file_cut_anywhere_never_fails_the_phone() {
    for whole in [call().pcap(), call().pcapng(), gzip(&call().pcap())] {
        let cuts: Vec<_> =
            (1..whole.len()).step_by(whole.len() / 60).map(|at| &whole[..at]).collect();
        let folder = folder_of(&cuts);
        let run = Run::of(imstrace().arg("check").arg(folder.path()));
        assert_eq!(run.status, 2);
        assert!(run.verdicts().contains(&"inconclusive") && !run.verdicts().contains(&"fail"));
        let captures = run.report["captures"].as_array().unwrap();
        let messages =
            captures.iter().map(|capture| capture["accounting"]["sip_messages"].as_u64());
        assert!(messages.is_sorted(), "a longer file gave fewer messages");
    }
}
