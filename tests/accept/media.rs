//! Was there audio?

use std::process::Command;
use std::time::Duration;

use serde_json::Value;

use super::run::{connect, findings, items, registered, report, words};
use crate::lab::judged::{file_name, folder_of, imstrace};
use crate::lab::message::Sender::{self, Network, Ue};
use crate::lab::script::Speech;
use crate::lab::wire::{Encapsulation, Frame, Packet};
use crate::lab::{Capture, Script, Setup, Wire, case};

/// The packets with these numbers, of one each 20 ms from the answer on. They come up to 4 ms late.
fn speak(
    capture: &mut Capture,
    (speech, sender): (Speech, Sender),
    numbers: impl IntoIterator<Item = u32>,
    taps: &[Encapsulation],
) {
    let mut rng = fastrand::Rng::with_seed(sender as u64);
    for nth in numbers {
        // The sequence numbers wrap early on.
        let first = 0x8000_0000 | u32::from(speech.payload_type) << 16 | (nth + 65_500) & 0xffff;
        let header = [first, nth * 320, 7 + sender as u32].map(u32::to_be_bytes);
        let data = [header.as_flattened(), &[0xf0, 0x44], &[0; 60]].concat();
        let ip = Packet::udp(sender, speech.ue, speech.network, &data).bytes(0);
        let time = speech.start + Duration::from_micros(u64::from(nth) * 20_000 + rng.u64(..4000));
        for (later, tap) in (0..).zip(taps) {
            let time = time + Duration::from_millis(30) * later;
            capture.frames.push(Frame::new(time, "", tap.frame(sender, &ip)));
        }
    }
    capture.frames.sort_by_key(|frame| frame.time);
}

const PLAIN: &[Encapsulation] = &[Encapsulation::Plain];

/// A call of 20 s.
fn call(hangs_up: bool) -> Script {
    let (mut sim, binding) = registered();
    let mut call = connect(&mut sim, &binding);
    sim.wait(10.0);
    if hangs_up {
        sim.ue_releases(&mut call);
    }
    sim.script
}

/// With so many packets each way.
fn spoken(script: &Script, packets: [u32; 2]) -> Capture {
    let mut capture = script.capture(&Wire::default());
    for (sender, packets) in [Ue, Network].into_iter().zip(packets) {
        speak(&mut capture, (script.speech[0], sender), 0..packets, PLAIN);
    }
    capture
}

fn lossy(taps: &[Encapsulation]) -> Capture {
    let script = call(true);
    let mut capture = script.capture(&Wire::default());
    speak(&mut capture, (script.speech[0], Ue), 0..1000, taps);
    let arrives = |nth: &u32| nth % 50 != 7 && !(310..315).contains(nth);
    speak(&mut capture, (script.speech[0], Network), (0..1000).filter(arrives), taps);
    capture
}

fn counts(media: &Value) -> String {
    ["uplink", "downlink"].map(|way| words(&media[way], &["packets", "lost"])).join(", ")
}

#[test]
fn figures_are_the_same_at_any_tap_and_at_several() {
    let alone = Encapsulation::ALL.map(|tap| lossy(&[tap]).pcap());
    let report = report(&[&alone[..], &[lossy(&Encapsulation::ALL).pcap()]].concat(), "");
    let media: Vec<_> =
        items(&report["results"]).map(|it| &it["media"]).filter(|it| !it.is_null()).collect();
    assert_eq!((media.len(), counts(media[0])), (7, "1000 0, 975 25".to_owned()));
    assert!(media.iter().all(|other| *other == media[0]), "{media:?}");
    assert_eq!(&report["calls"][0]["media"], media[0]);
    assert_eq!(findings(items(&report["results"])), [""; 0]);
}

#[test]
fn figures_agree_with_tshark() {
    let (capture, script) = ([lossy(PLAIN).pcap()], call(true));
    let mut tshark = Command::new("tshark");
    tshark.args(["-q", "-o", "esp.enable_null_encryption_decode_heuristic:TRUE"]);
    let folder = folder_of(&capture);
    tshark.args(["-z", "rtp,streams", "-r"]).arg(folder.path().join(file_name(0)));
    let Ok(output) = tshark.output() else {
        return assert!(
            std::env::var_os("IMSTRACE_TEST_TOOLS").is_none(),
            "tshark is not installed"
        );
    };
    let (table, report) = (String::from_utf8(output.stdout).unwrap(), report(&capture, ""));
    for (way, source) in [("uplink", script.speech[0].ue), ("downlink", script.speech[0].network)] {
        let mut rows = table.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
        let row = rows.find(|row| row.get(2) == Some(&&*source.ip().to_string())).expect(&table);
        let columns = [
            ("packets", 8),
            ("lost", 9),
            ("longest_gap_ms", 13),
            ("jitter_ms", 15),
            ("max_jitter_ms", 16),
        ];
        for (field, column) in columns {
            let ours = report["calls"][0]["media"][way][field].as_f64().unwrap();
            assert!(
                (ours - row[column].parse::<f64>().unwrap()).abs() < 0.01,
                "{field} {ours}: {table}"
            );
        }
    }
}

#[test]
fn overtaken_packet_is_not_lost() {
    let script = call(true);
    let mut capture = spoken(&script, [1000, 0]);
    let at = capture.frames.len() - 500;
    let [one, other] = capture.frames.get_disjoint_mut([at, at + 3]).unwrap();
    std::mem::swap(&mut one.bytes, &mut other.bytes);
    assert_eq!(counts(&report(&[capture.pcap()], "")["calls"][0]["media"]), "1000 0, 0 0");
}

#[test]
fn one_way_audio_is_a_warning_and_a_figure() {
    let run = |packets, config| report(&[spoken(&call(true), packets).pcap()], config);
    let limit = "[thresholds]\nmin_calls = 1\naudio_faults = 0";
    for (packets, side) in [([1000, 0], "network"), ([1000, 200], "network"), ([0, 1000], "call")] {
        let report = run(packets, "[thresholds]\nmin_calls = 1");
        assert_eq!(
            findings(items(&report["results"])),
            [format!("accept/{side} warning accept.audio")]
        );
        assert_eq!(report["calls"][0]["media"]["one_way"], true);
        assert_eq!([&report["exit_status"], &run(packets, limit)["exit_status"]], [0, 1]);
    }
    assert_eq!(run([1000, 1000], limit)["exit_status"], 0);
    let without_rtp = run([0, 0], limit);
    assert_eq!(words(&without_rtp["calls"][0], &["media", "audio"]), "- -");
    assert_eq!(without_rtp["exit_status"], 3);
}

#[test]
fn calls_on_the_same_ports_keep_their_own_packets() {
    let (mut sim, binding) = registered();
    for _ in 0..3 {
        let mut call = connect(&mut sim, &binding);
        sim.ue_releases(&mut call);
        sim.wait(2.0);
    }
    let mut capture = sim.script.capture(&Wire::default());
    for (nth, packets) in [(0, 490), (2, 480)] {
        for sender in [Ue, Network] {
            speak(&mut capture, (sim.script.speech[nth], sender), 0..packets, PLAIN);
        }
    }
    let report = report(&[capture.pcap()], "");
    let told =
        items(&report["calls"]).map(|it| words(it, &["audio"]) + " " + &counts(&it["media"]));
    assert_eq!(
        told.collect::<Vec<_>>(),
        ["both-ways 490 0, 490 0", "missing - -, - -", "both-ways 480 0, 480 0"]
    );
}

#[test]
fn stream_is_followed_to_the_port_of_a_new_offer() {
    let (mut sim, binding) = registered();
    let mut call = connect(&mut sim, &binding);
    sim.resume(&mut call);
    let (old, start) = (sim.script.speech[0], sim.now);
    sim.wait(12.0);
    sim.ue_releases(&mut call);
    let moved = Speech { ue: (old.ue.ip(), 40_404).into(), start, ..old };
    let offer = sim.script.messages.iter_mut().rfind(|it| it.start_line.starts_with("INVITE"));
    offer.unwrap().replace_in_body(format!("m=audio {}", old.ue.port()), "m=audio 40404");
    let mut capture = spoken(&sim.script, [500, 500]);
    [Ue, Network]
        .into_iter()
        .for_each(|sender| speak(&mut capture, (moved, sender), 0..600, PLAIN));
    let call = report(&[capture.pcap()], "")["calls"][0].take();
    assert_eq!(
        (counts(&call["media"]), &call["audio"]),
        ("1100 0, 1100 0".into(), &"both-ways".into())
    );
}

#[test]
fn hold_is_neither_a_gap_nor_one_way_audio_nor_a_drop() {
    let (mut sim, binding) = registered();
    let mut call = connect(&mut sim, &binding);
    sim.hold(&mut call);
    sim.script.linger = Duration::from_secs(60);
    let held = report(&[spoken(&sim.script, [2500, 500]).pcap()], "");
    assert_eq!(words(&held["calls"][0], &["outcome", "audio"]), "answered both-ways");
    sim.wait(20.0);
    sim.resume(&mut call);
    sim.wait(5.0);
    sim.ue_releases(&mut call);
    let mut capture = spoken(&sim.script, [500, 500]);
    for sender in [Ue, Network] {
        let start = sim.script.get("call BYE").time - Duration::from_secs(15);
        speak(&mut capture, (Speech { start, ..sim.script.speech[0] }, sender), 500..740, PLAIN);
    }
    let media = report(&[capture.pcap()], "")["calls"][0]["media"].take();
    assert_eq!(counts(&media), "740 0, 740 0");
    assert!(media["uplink"]["longest_gap_ms"].as_f64() < Some(1000.0), "{media}");
}

#[test]
fn tap_that_sees_one_direction_shows_no_one_way_audio() {
    let mut script = call(true);
    let mut confirmed = spoken(&script, [1000, 0]);
    // The phone's receiver report, with one block.
    let Speech { ue, network, start, .. } = script.speech[0];
    let ip = Packet::udp(Ue, ue, network, &[&[0x81, 201, 0, 7][..], &[0; 28]].concat()).bytes(0);
    confirmed.frames.push(Frame::new(start + Duration::from_secs(5), "", PLAIN[0].frame(Ue, &ip)));
    confirmed.frames.sort_by_key(|frame| frame.time);
    script.messages.retain(|message| message.sender == Ue);
    for capture in [confirmed, spoken(&script, [1000, 0])] {
        let call = report(&[capture.pcap()], "")["calls"][0].take();
        assert_eq!(
            (counts(&call["media"]), words(&call, &["audio"])),
            ("1000 0, 0 0".into(), "-".into())
        );
        assert_eq!(call["media"]["one_way"], false);
    }
}

#[test]
fn media_that_stops_without_a_bye_is_a_drop() {
    let after = |linger| {
        let script = Script { linger: Duration::from_secs(linger), ..call(false) };
        let capture = spoken(&script, [400, 400]);
        let last = capture.frames.iter().rposition(|frame| frame.bytes.len() == 116).unwrap() + 1;
        (report(&[capture.pcap()], "")["calls"][0].take(), last)
    };
    let (dropped, last) = after(45);
    assert_eq!(
        words(&dropped, &["outcome", "fault", "cause_frame"]),
        format!("dropped undetermined {last}")
    );
    assert_eq!(words(&after(9).0, &["outcome", "end"]), "answered cut-off");
}

#[test]
fn check_shows_the_audio_of_an_emergency_call_and_still_passes() {
    let script = case("19.4.1").script(&Setup::default());
    let folder = folder_of(&[spoken(&script, [150, 0]).pcap(), script.pcap()]);
    let output =
        imstrace().current_dir(folder.path()).args(["check", ".", "--format", "json"]).output();
    let report: Value = serde_json::from_slice(&output.unwrap().stdout).unwrap();
    assert_eq!(findings(items(&report["results"])), ["34.229-1/19.4.1 warning media.audio"]);
    assert_eq!(counts(&report["results"][0]["media"]), "150 0, 0 0");
    assert_eq!(
        (report["results"][1].get("media"), &report["exit_status"]),
        (Some(&Value::Null), &0.into())
    );
}

#[test]
fn late_start_is_silence_and_a_long_outage_is_loss() {
    let heard = |script: &Script, sent: u32, arrives: &dyn Fn(&u32) -> bool| {
        let mut capture = spoken(script, [sent, 0]);
        speak(&mut capture, (script.speech[0], Network), (0..sent).filter(arrives), PLAIN);
        report(&[capture.pcap()], "")["calls"][0].take()
    };
    let mut script = call(true);
    assert_eq!(heard(&script, 1000, &|nth| *nth > 100)["audio"], "both-ways");
    assert_eq!(heard(&script, 1000, &|nth| *nth > 700)["audio"], "one-way");
    script.delay("call BYE", 70.0);
    let call = heard(&script, 4500, &|nth| !(500..4000).contains(nth));
    assert_eq!(counts(&call["media"]), "4500 0, 1000 3500");
}
