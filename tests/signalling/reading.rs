//! Every source gives the same messages.

use serde_json::json;

use super::lab::Sender;
use super::lab::judged::assert_accounted_for;
use super::lab::radio::{Carrier, CsCall, Step};
use super::*;

#[test]
fn emergency_attach_is_decoded_field_by_field() {
    let capture = on_core(&radio("19.4.1", &Setup::default(), &Plan::default()));
    let lines = signals("", &[capture.pcap()]);
    assert_eq!(lines[0]["frames"], json!(capture.frames_of("sos attach request")));
    assert_eq!(
        (&lines[0]["protocol"], &lines[0]["nas_types"]),
        (&json!("nas-eps"), &json!([0x41, 0xd0]))
    );
    assert_eq!(
        lines[0]["carrier"],
        json!({"name": "InitialUEMessage", "establishment_cause": "emergency"})
    );
    assert_eq!(
        lines[0]["nas"],
        json!([
            {"name": "ATTACH REQUEST", "type": "6", "identity": "IMEI 001010000000010"},
            {"name": "PDN CONNECTIVITY REQUEST", "request_type": "4", "transaction": "5"},
        ])
    );
    assert_eq!(
        lines[3]["carrier"]["bearers"],
        "5 requested 0x00010005 at 203.0.113.2 [flow 5 class 5]"
    );
    assert_eq!(lines[3]["nas"][1]["address"], "10.0.0.9");
}

#[test]
fn emergency_session_is_decoded_field_by_field() {
    let plan = Plan { request_type: Some(1), apn: Some("sos.example"), ..Plan::default() };
    let capture = on_core(&radio(FIVEGS, &Setup::default(), &plan));
    let lines = signals("", &[capture.pcap()]);
    let at = |label| {
        lines.iter().find(|line| line["frames"] == json!(capture.frames_of(label))).unwrap()
    };
    assert_eq!(at("attach request")["nas"][0]["identity"], "IMSI 001010000000001");
    assert_eq!(at("sos service request")["nas"][1]["service_type"], "3");
    assert_eq!(
        at("sos PDN request")["nas"],
        json!([
            {"name": "UL NAS TRANSPORT", "request_type": "1", "bearer": "6", "apn": "sos.example"},
            {"name": "PDU SESSION ESTABLISHMENT REQUEST", "bearer": "6", "transaction": "6", "ssc_mode": "1"},
        ])
    );
    assert_eq!(at("sos voice request")["carrier"]["bearers"], "6 modified [flow 2 class 1]");
    assert_eq!(at("sos voice release")["nas"][1]["qos"], "flow 2 gone");
}

#[test]
fn every_source_gives_each_message_once_and_with_its_direction() {
    for case in [EPS, FIVEGS] {
        let (radio, wire) = (radio(case, &Setup::default(), &ciphered(2)), Wire::default());
        let expected = nas(&signals("", &[on_core(&radio).pcap()]));
        assert_eq!(expected.len(), radio.steps.iter().filter(|step| !step.nas.is_empty()).count());
        let [bare, _] = radio.srsran_files(&wire);
        let mut files = vec![bare, radio.on_scat(&wire, 0).pcap(), radio.qmdl()];
        files.extend((case == EPS).then(|| radio.nemo()));
        for (nth, file) in files.iter().enumerate() {
            assert_eq!(
                nas(&signals("", std::slice::from_ref(file))),
                expected,
                "{case}, source {nth}"
            );
        }
        for capture in report("", &files)["captures"].as_array().unwrap() {
            assert_accounted_for(capture);
            assert_eq!(capture["accounting"]["unread"], json!([]));
        }
    }
}

#[test]
fn pieces_bundles_order_and_repeats_of_sctp_change_nothing() {
    let mut rng = fastrand::Rng::with_seed(1);
    for case in [EPS, FIVEGS] {
        let radio = radio(case, &Setup::default(), &ciphered(1));
        let expected = nas(&signals("", &[on_core(&radio).pcap()]));
        for ways in 0..8 {
            let [bundles, reverses, repeats] = [1, 2, 4].map(|bit| ways & bit != 0);
            let sctp = Sctp { piece: rng.usize(1..60), bundles, reverses, repeats };
            let file = [radio.on_core(&Wire::default(), &sctp).pcap()];
            assert_eq!(nas(&signals("", &file)), expected, "{sctp:?}");
            assert_eq!(run("messages", &file).stderr, b"", "{sctp:?}");
        }
    }
}

#[test]
fn cs_call_has_its_directions_where_the_log_gives_none() {
    for (is_emergency, category) in [(true, Some(0x40)), (false, None)] {
        let cs_call = Some(CsCall { is_emergency, category, ..CsCall::default() });
        let radio = radio("21.13", &Setup::default(), &Plan { cs_call, ..Plan::default() });
        let lines = signals("", &[radio.on_scat(&Wire::default(), 0).pcap()]);
        assert_eq!(nas(&lines), nas(&signals("", &[radio.nemo()])));
        assert_eq!(nas(&lines), nas(&signals("", &[radio.qmdl()])));
        let [release, request, _, _, setup, ..] = &lines[lines.len() - 12..] else { panic!() };
        assert_eq!(release["carrier"]["target"], "UMTS");
        let expected = match is_emergency {
            true => ("emergency", json!({"name": "EMERGENCY SETUP", "category": "0x40"})),
            false => ("mo-VoiceCall", json!({"name": "SETUP", "called_number": "5550100"})),
        };
        assert_eq!(request["carrier"]["establishment_cause"], expected.0);
        assert_eq!((&setup["protocol"], &setup["nas"][0]), (&json!("gsm-cc"), &expected.1));
        assert_eq!(setup["connection"], request["frames"][0]);
    }
}

#[test]
fn nas_that_a_modem_logs_before_the_rrc_request_is_on_that_connection() {
    let capture = radio(FIVEGS, &Setup::default(), &Plan::default()).on_scat(&Wire::default(), 0);
    let lines = signals("", &[capture.pcap()]);
    let first = capture.frames_of("sos service request")[0];
    let is_later = |line: &Value| line["frames"][0].as_u64().unwrap() >= first;
    assert!(lines.iter().all(|line| line["connection"] == if is_later(line) { first } else { 1 }));
}

#[test]
fn causes_of_a_dropped_call_are_named_alike_in_both_systems() {
    for case in [EPS, FIVEGS] {
        let mut radio = radio(case, &Setup::default(), &Plan::default());
        radio.insert_after(
            "sos ACK",
            1.0,
            Step::new("lost", Sender::Network, Carrier::Release(21), &[]),
        );
        let lines = signals("", &[on_core(&radio).pcap()]);
        let lost = lines.iter().filter(|line| line["carrier"]["cause"] == "radio connection lost");
        assert_eq!(Vec::from_iter(lost.map(|line| &line["direction"])), ["uplink", "downlink"]);
    }
}

#[test]
fn messages_lists_signalling_only_when_asked() {
    let file = [on_core(&radio("19.4.1", &Setup::default(), &Plan::default())).pcap()];
    assert!(!text("messages", &file).contains("ATTACH"));
    assert!(text("messages --signalling", &file).contains("\nATTACH REQUEST\n  type: 6\n"));
}
