//! What is lost or damaged is reported, and costs nothing else.

use super::lab::judged::assert_accounted_for;
use super::lab::seeds::seeds;
use super::*;

#[test]
fn lost_message_shows_in_sctp_and_in_the_numbers_of_nas() {
    let mut capture = on_core(&radio(EPS, &Setup::default(), &ciphered(2)));
    let whole = nas(&signals("", &[capture.pcap()])).len();
    capture.lose("sos PDN request");
    let file = [capture.pcap()];
    let lines = signals("", &file);
    assert_eq!(nas(&lines).len(), whole - 1);
    assert_eq!(lines.iter().filter(|line| line["missing_before"] == 1).count(), 1);
    assert_eq!(unread(&report("", &file)), [("signalling-gap", 1)]);
    let flow = text("flow", &file);
    assert!(
        flow.contains("! 1 NAS message(s) missing") && flow.contains("! signalling is missing"),
        "{flow}"
    );
}

#[test]
fn message_that_lacks_a_piece_is_reported_and_not_read() {
    let radio = radio(EPS, &Setup::default(), &Plan::default());
    let mut capture = radio.on_core(&Wire::default(), &Sctp { piece: 12, ..Sctp::default() });
    let whole = nas(&signals("", &[capture.pcap()])).len();
    capture.frames.remove(capture.frames_of("sos PDN request")[1] as usize - 1);
    assert_eq!(nas(&signals("", &[capture.pcap()])).len(), whole - 1);
    assert_eq!(unread(&report("", &[capture.pcap()]))[0].0, "signalling-gap");
}

#[test]
fn cut_message_keeps_the_fields_before_the_cut() {
    let mut radio = radio(EPS, &Setup::default(), &Plan { apn: Some("sos"), ..Plan::default() });
    radio.at("sos PDN request").nas.pop();
    let file = [on_core(&radio).pcap()];
    let damaged = Vec::from_iter(signals("", &file).into_iter().filter(|it| it["damaged"] == true));
    assert_eq!((damaged.len(), &damaged[0]["nas"][0]["request_type"]), (1, &"4".into()));
    assert_eq!(unread(&report("", &file)), [("signalling-damaged", 1)]);
}

#[test]
fn damaged_line_of_a_log_is_reported() {
    let log = String::from_utf8(radio(EPS, &Setup::default(), &Plan::default()).nemo()).unwrap();
    let report = report("", &[log.replacen("\"0741", "\"07x1", 1).into()]);
    assert_eq!(unread(&report), [("signalling-damaged", 1)]);
    assert_accounted_for(&report["captures"][0]);
}

#[test]
fn mutated_signalling_costs_no_sip() {
    let mut rng = fastrand::Rng::with_seed(1);
    let radios = [EPS, FIVEGS].map(|case| radio(case, &Setup::default(), &Plan::default()));
    let mut files = Vec::new();
    let mut expected = Vec::new();
    for nth in 0..60 {
        let radio = &radios[nth % 2];
        let mut capture =
            if nth % 4 < 2 { on_core(radio) } else { radio.on_scat(&Wire::default(), 0) };
        let is_signalling =
            |bytes: &[u8]| bytes[23] == 132 || bytes[36..38] == 4729u16.to_be_bytes();
        for frame in capture.frames.iter_mut().filter(|frame| is_signalling(&frame.bytes)) {
            let at = rng.usize(46..frame.bytes.len());
            match rng.u8(..4) {
                0 => frame.bytes.truncate(at),
                1 | 2 => frame.bytes[at] = rng.u8(..),
                _ => {}
            }
        }
        files.push(capture.pcap());
        expected.push(radio.script.messages.len());
    }
    for (capture, expected) in
        report("", &files)["captures"].as_array().unwrap().iter().zip(expected)
    {
        assert_accounted_for(capture);
        assert_eq!(capture["accounting"]["sip_messages"], expected);
    }
    for command in ["flow --merge", "messages --signalling --merge", "export -o out --merge"] {
        assert_eq!(run(command, &files).status.code(), Some(0), "{command}");
    }
}

#[test]
fn every_seed_of_the_fuzzer_has_signalling() {
    assert!(seeds("signalling").into_iter().all(|seed| !signals("", &[seed]).is_empty()));
}
