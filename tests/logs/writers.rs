//! Servers' and phones' own layouts: several phones in one log, and what their writers do to a message.

use std::time::Duration;

use crate::lab::judged::{Judged, Misses, assert_accounted_for, check, check_all};
use crate::lab::logs::devices::{self, DEVICES};
use crate::lab::logs::servers::{self, SERVERS};
use crate::lab::{CASES, FOUNDING, Script, Sender, Setup, Transport, case, logs};
use crate::{accounting, column, edited, messages, run, script};

pub fn over_tcp(number: &str) -> Script {
    case(number).script(&Setup { transport: Transport::Tcp, ..Setup::default() })
}

/// Of another phone, a moment after the first.
pub fn second(number: &str) -> Script {
    let mut script = case(number).script(&Setup { phone: 2, seed: 2, ..Setup::default() });
    script.messages.iter_mut().for_each(|message| message.time += Duration::from_millis(37));
    script
}

pub fn joined(mut one: Script, other: &Script) -> Script {
    one.messages.extend(other.messages.iter().cloned());
    one
}

fn in_every_layout(scripts: &[&Script]) -> (Vec<&'static str>, Vec<Vec<u8>>) {
    let all = scripts[1..].iter().fold(scripts[0].clone(), |all, script| joined(all, script));
    let servers = SERVERS.map(|(name, write)| (name, write(&all)));
    let devices = DEVICES.map(|(name, record)| (name, devices::log(record, scripts)));
    servers.into_iter().chain(devices).unzip()
}

fn outcomes(judged: &Judged) -> Vec<(String, String)> {
    let mut all: Vec<_> = judged.0.iter().map(|it| (it.case.clone(), it.verdict.clone())).collect();
    all.sort();
    all
}

#[test]
fn conforming_phones_pass_in_every_layout() {
    let mut misses = Misses::default();
    for number in FOUNDING {
        let (names, files) = in_every_layout(&[&over_tcp(number)]);
        for (name, judged) in names.into_iter().zip(check_all(&files, &["--case", number])) {
            // A NUL in the MSD costs the rest of its piece, and without empty lines it is not found.
            let is_spoilt = number == "11.6" && ["ims-stack", "pjsua"].contains(&name);
            let is_right =
                judged.verdicts() == ["pass"] || is_spoilt && judged.verdicts() == ["inconclusive"];
            misses.expect(is_right, format!("{number} in {name}"), &judged);
        }
    }
    misses.assert_none();
}

#[test]
fn two_phones_in_one_log_are_judged_as_each_is_alone() {
    let (good, mut faulty) = (script("19.1.1"), second("19.3.3"));
    faulty.at("sos ACK").remove("Max-Forwards");
    let mut alone = check(&good.pcap(), &[]);
    alone.0.extend(check(&faulty.pcap(), &[]).0);
    assert_eq!(alone.verdicts(), ["pass", "fail"]);
    let (mut names, mut files) = in_every_layout(&[&good, &faulty]);
    let both = joined(good, &faulty);
    for (name, write) in crate::writers() {
        names.push(name);
        files.push(write(&both));
    }
    let mut misses = Misses::default();
    for (name, judged) in names.into_iter().zip(check_all(&files, &[])) {
        misses.expect(
            outcomes(&judged) == outcomes(&alone) && judged.failures().count() == 1,
            name,
            &judged,
        );
    }
    misses.assert_none();
}

#[test]
fn every_layout_accounts_for_its_lines_and_keeps_its_times() {
    let script = over_tcp("19.3.3");
    let length = (script.messages.last().unwrap().time - script.messages[0].time).as_secs_f64();
    let (names, files) = in_every_layout(&[&script]);
    for (name, file) in names.into_iter().zip(files) {
        let capture = run(&["check", "-", "--format", "json"], &file)[0]["captures"][0].clone();
        assert_accounted_for(&capture);
        assert_eq!(capture["accounting"]["unread"], serde_json::json!([]), "{name}");
        let times = column(&messages(&file), "time");
        assert_eq!(times.len(), script.messages.len(), "{name}");
        let found = times[times.len() - 1]
            .as_f64()
            .zip(times[0].as_f64())
            .map(|(last, first)| last - first);
        assert_eq!(
            found.map(|it| (it - length).abs() < 0.002),
            (name != "sdmraw").then_some(true),
            "{name}"
        );
    }
}

#[test]
fn a_servers_onward_leg_is_not_the_phones() {
    let script = script("19.4.1");
    let mut onward = script.clone();
    for message in &mut onward.messages {
        let is_uplink = message.sender == Sender::Ue;
        message.sender = if is_uplink { Sender::Network } else { Sender::Ue };
        message.route.ue = "203.0.113.9:5060".parse().unwrap();
        message.headers.insert(0, ("Via".into(), "SIP/2.0/UDP 203.0.113.1;branch=z9hG4bK1".into()));
    }
    let log = servers::asterisk(&joined(script, &onward));
    let report = run(&["check", "-", "--format", "json"], &log).remove(0);
    assert_eq!(report["captures"][0]["phones"], 1);
    assert_eq!(check(&log, &[]).verdicts(), ["pass"]);
}

#[test]
fn a_lost_record_excuses_every_phone_of_the_log() {
    let mut first = script("19.4.1");
    first.repeat("sos 200 INVITE", 0.001);
    first.repeat("sos 200 INVITE", 0.002);
    first.at("sos ACK").start_line = "?".into();
    let judged = check(&servers::asterisk(&joined(first, &second("19.4.1"))), &[]);
    assert_eq!(judged.verdicts(), ["inconclusive", "pass"], "{judged}");
}

#[test]
fn reads_of_any_size_are_joined_to_the_bytes_that_were_sent() {
    let script = over_tcp("11.6");
    let expected = column(&messages(&script.pcap()), "text");
    for read in [1, 7, 300] {
        assert_eq!(column(&messages(&servers::sofia(&script, read)), "text"), expected, "{read}");
    }
    let rotated = &servers::sofia(&script, 300)[90..];
    assert_eq!(column(&messages(rotated), "text"), expected[1..]);
    assert_eq!(accounting(rotated)["unread"][0]["reason"], "log-partial");
}

#[test]
fn pieces_of_1023_bytes_are_joined_wherever_they_are_cut() {
    let mut script = script("19.1.1");
    let invite = script.at("sos INVITE").clone();
    let body = String::from_utf8(invite.body.clone()).unwrap();
    let shifted = (0..110).map(|shift| {
        let mut invite = invite.clone();
        invite.body = body.replacen("s=-", &format!("s=-{}", "-".repeat(shift)), 1).into();
        invite.headers.push(("Subject".into(), "s".repeat(960 + shift)));
        invite
    });
    script.messages = shifted.collect();
    assert!(script.messages[0].body.len() > 1023);
    let expected = column(&messages(&logs::nemo(&script)), "text");
    let log = devices::log(devices::ims_stack, &[&script]);
    for log in [log.clone(), edited(log, |log| log.replace('\r', ""))] {
        let found = column(&messages(&log), "text");
        assert_eq!(found.len(), expected.len());
        found.iter().zip(&expected).for_each(|(found, expected)| assert_eq!(found, expected));
    }
}

#[test]
fn a_document_that_a_log_has_wrapped_fails_nobody() {
    let log = edited(logs::logcat(&script("19.1.1")), |log| {
        let line = log.lines().find(|line| line.contains("</gp:location-info>")).unwrap();
        let prefix = &line[..line.find('<').unwrap()];
        log.replace(
            "</gp:location-info>",
            &format!("</gp:loca\n{}tion-info>", prefix.trim_end().to_owned() + " "),
        )
    });
    let judged = check(&log, &[]);
    assert_eq!(judged.verdicts(), ["inconclusive"], "{judged}");
}

#[test]
fn no_case_fails_for_masks_or_for_lines_without_headers() {
    let mut misses = Misses::default();
    for ipv6 in [false, true] {
        let scripts: Vec<_> =
            CASES.iter().map(|it| it.script(&Setup { ipv6, ..Setup::default() })).collect();
        for (name, record) in
            [("masked", devices::masked as devices::Record), ("one line", devices::one_line)]
        {
            let files: Vec<_> =
                scripts.iter().map(|script| devices::log(record, &[script])).collect();
            for (case, judged) in CASES.iter().zip(check_all(&files, &[])) {
                let is_right = judged.failures().next().is_none()
                    && (name == "masked" || !judged.verdicts().contains(&"pass"));
                misses.expect(is_right, format!("{} {name}, IPv6 {ipv6}", case.id()), &judged);
            }
        }
    }
    misses.assert_none();
}

#[test]
fn masks_are_named_and_hide_no_other_fault() {
    let mut script = script("19.1.1");
    let log = devices::log(devices::masked, &[&script, &second("19.1.1")]);
    assert_eq!(check(&log, &[]).verdicts(), ["pass", "pass"]);
    assert!(accounting(&log)["notes"].to_string().contains("masked"));
    let contact = script.get("sos-reg REGISTER#2").header("Contact").replace(";sos", "");
    script.at("sos-reg REGISTER#2").set("Contact", &contact);
    script.at("sos ACK").remove("Max-Forwards");
    let judged = check(&devices::log(devices::masked, &[&script]), &[]);
    let fields: Vec<_> = judged.failures().filter_map(|it| it.field.as_deref()).collect();
    assert!(fields.contains(&"Contact") && fields.contains(&"Max-Forwards"), "{judged}");
}

#[test]
fn one_line_for_each_message_gives_the_calls_of_both_sims() {
    let calls = |log: &[u8]| {
        let report = run(&["accept", "-", "--format", "json"], log).remove(0);
        let calls = report["calls"].as_array().unwrap().iter();
        let mut calls: Vec<_> =
            calls.map(|it| format!("{} {}", it["direction"], it["outcome"])).collect();
        calls.sort();
        calls
    };
    for numbers in [["19.1.1", "19.1.1"], ["19.3.3", "10.9"]] {
        let (one, other) = (script(numbers[0]), second(numbers[1]));
        let log = devices::log(devices::one_line, &[&one, &other]);
        assert_eq!(calls(&log), calls(&joined(one, &other).pcap()), "{numbers:?}");
        assert_eq!(accounting(&log)["unread"][0]["reason"], "log-one-line");
    }
}

#[test]
fn hidden_messages_are_counted() {
    let script = script("19.4.1");
    let unread = &accounting(&devices::log(devices::hidden, &[&script]))["unread"][0];
    assert_eq!(unread["reason"], "log-hidden");
    assert_eq!(unread["count"], script.messages.len());
}

#[test]
fn what_precedes_a_modem_logs_records_is_passed_over() {
    let script = script("19.4.1");
    let qmdl2 = [&[77, 0, 0, 0][..], &[9; 73], &logs::qmdl(&script)].concat();
    let sdm = [&[20, 0][..], &[1; 20], &devices::log(devices::sdm, &[&script])].concat();
    for log in [qmdl2, sdm] {
        assert_eq!(accounting(&log)["unread"], serde_json::json!([]));
        assert_eq!(check(&log, &[]).verdicts(), ["pass"]);
    }
}

#[test]
fn a_damaged_sdm_record_costs_only_its_message() {
    let script = script("19.4.1");
    let mut records: Vec<_> = script.messages.iter().map(|it| devices::sdm(it, 0)).collect();
    records[script.position("sos ACK")][2] = 0;
    let accounting = accounting(&records.concat());
    assert_eq!(accounting["unread"][0]["reason"], "log-damaged");
    assert_eq!(accounting["sip_messages"], script.messages.len() - 1);
}

#[test]
fn a_modem_log_without_sip_says_what_to_record() {
    let other = logs::record(0x1375, Duration::ZERO, &[1, 2, 3]);
    let qmdl = logs::frame(&logs::response(&other)).repeat(4);
    let nemo = b"#FF,,,\"2.27\"\r\n#START,09:00:00.000,,\"2.3.2026\"\r\n";
    for (log, item) in [(&qmdl[..], "0x156E"), (nemo, "SIPSM")] {
        assert!(accounting(log)["notes"].to_string().contains(item), "{item}");
    }
}
