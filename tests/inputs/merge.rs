//! `--merge`: ring buffers and several taps.

use std::time::Duration;

use super::files::gzip;
use crate::lab::judged::{folder_of, imstrace};
use crate::lab::{self, Capture, Encapsulation, Frame, Setup, Transport, Wire};
use crate::{Run, call, call_on};

fn merged(case: &str, files: &[Vec<u8>]) -> Run {
    let folder = folder_of(files);
    Run::of(imstrace().args(["check", "--merge", "--case", case]).arg(folder.path()))
}

fn file(frames: &[Frame]) -> Vec<u8> {
    Capture { frames: frames.to_vec(), ..Capture::default() }.pcap()
}

#[test]
fn ring_buffer_is_one_capture_whatever_the_names_and_wherever_it_turns() {
    let setup = Setup { transport: Transport::Tcp, ..Setup::default() };
    let whole = call_on(&setup, &Wire { segment: 500, mtu: 400, ..Wire::default() });
    let mut files: Vec<_> = whole.frames.chunks(3).map(file).collect();
    files[1] = gzip(&files[1]);
    files.rotate_left(5);
    let (run, single) = (merged("11.6", &files), Run::piped(whole.pcap()));
    run.assert_passes();
    assert_eq!(run.report["results"][0]["steps"], single.report["results"][0]["steps"]);
}

#[test]
fn taps_count_each_message_once_and_fill_each_others_gaps() {
    let messages = Run::piped(call().pcap()).accounting()["sip_messages"].clone();
    let tap = |encapsulation, lost, late| {
        let wire = Wire { taps: vec![encapsulation], ..Wire::default() };
        let (mut capture, mut tap) = (Capture::default(), call_on(&Setup::default(), &wire));
        tap.lose(lost);
        capture.merge(tap, Duration::from_micros(late));
        capture.pcapng()
    };
    let run = merged(
        "11.6",
        &[tap(Encapsulation::GtpU, "sos ACK", 0), tap(Encapsulation::Plain, "sos INVITE", 300)],
    );
    run.assert_passes();
    assert_eq!((&run.accounting()["sip_messages"], run.reasons()), (&messages, vec![]));
}

#[test]
fn damage_in_one_tap_is_not_blamed_on_the_phone() {
    let mut script = lab::case("19.4.1").script(&Setup::default());
    script.end_after("sos ACK");
    script.repeat("sos 200 INVITE", 0.5);
    script.linger = Duration::from_secs(40);
    let capture = script.capture(&Wire::default());
    let (uplink, downlink): (Vec<_>, Vec<_>) = (capture.frames.into_iter()).partition(|frame| {
        !frame.label.is_empty() && script.get(&frame.label).sender == lab::Sender::Ue
    });
    let before_ack = file(&uplink[..uplink.iter().position(|it| it.label == "sos ACK").unwrap()]);
    let intact = merged("19.4.1", &[before_ack.clone(), file(&downlink)]);
    assert_eq!(intact.verdicts(), ["fail"], "{}", intact.report["results"][0]["findings"]);
    let run = merged("19.4.1", &[file(&uplink)[..before_ack.len() + 50].to_vec(), file(&downlink)]);
    assert_eq!((run.status, run.verdicts()), (2, vec!["inconclusive"]));
    assert!(run.damage().contains("00000.pcap: the file is cut off"), "{}", run.damage());
}
