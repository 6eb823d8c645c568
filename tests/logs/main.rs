//! Every kind of log, through the binary: the same messages and verdicts as from a capture, and
//! no blame on the phone for what the log did to them.

mod damage;
mod exports;
mod key_text;
#[path = "../lab/mod.rs"]
mod lab;
mod modem;
mod owners;
mod writers;

use std::time::Duration;

use lab::judged::{Attempt, Judged, Misses, check, check_all, folder_of, imstrace};
use lab::logs::{self, EXACT, PRINTED, Writer};
use lab::{ContentLength, FOUNDING, Script, Setup, case};
use serde_json::Value;

fn script(number: &str) -> Script {
    case(number).script(&Setup::default())
}

fn writers() -> impl Iterator<Item = (&'static str, Writer)> {
    EXACT.into_iter().chain(PRINTED)
}

fn run(arguments: &[&str], log: &[u8]) -> Vec<Value> {
    let output = imstrace().args(arguments).write_stdin(log).output().unwrap();
    serde_json::Deserializer::from_slice(&output.stdout).into_iter().map(Result::unwrap).collect()
}

fn messages(log: &[u8]) -> Vec<Value> {
    run(&["messages", "-", "--format", "jsonl"], log)
}

fn column(messages: &[Value], name: &str) -> Vec<Value> {
    messages.iter().map(|message| message[name].clone()).collect()
}

fn accounting(log: &[u8]) -> Value {
    run(&["check", "-", "--format", "json"], log)[0]["captures"][0]["accounting"].clone()
}

fn edited(log: Vec<u8>, edit: impl Fn(&str) -> String) -> Vec<u8> {
    edit(&String::from_utf8(log).unwrap()).into()
}

#[test]
fn every_log_gives_the_messages_and_times_of_the_capture() {
    let script = script("19.3.3");
    let expected = messages(&script.pcap());
    assert_eq!(expected.len(), script.messages.len());
    for (name, write) in writers() {
        let found = messages(&write(&script));
        assert_eq!(column(&found, "text"), column(&expected, "text"), "{name}");
        assert!(found.iter().all(|message| message["truncated"] == false), "{name}");
        for (found, expected) in found.iter().zip(&expected) {
            let apart =
                found["time"].as_f64().map(|time| time - expected["time"].as_f64().unwrap());
            // Some have no date.
            let is_close =
                apart.map(|apart| (apart - (apart / 86_400.0).round() * 86_400.0).abs() < 0.002);
            assert_eq!(
                is_close,
                (!["bare", "double-spaced"].contains(&name)).then_some(true),
                "{name}"
            );
        }
    }
}

#[test]
fn conforming_phones_pass_in_every_log() {
    let mut misses = Misses::default();
    for number in FOUNDING {
        let script = script(number);
        let files: Vec<_> = writers().map(|(_, write)| write(&script)).collect();
        for ((name, _), judged) in writers().zip(check_all(&files, &["--case", number])) {
            // Kamailio prints nothing after the first NUL of an MSD.
            let verdict =
                if (name, number) == ("sipdump", "11.6") { "inconclusive" } else { "pass" };
            misses.expect(judged.verdicts() == [verdict], format!("{number} in {name}"), &judged);
        }
    }
    misses.assert_none();
}

#[test]
fn a_fault_is_found_at_its_line_or_record() {
    let mut script = script("19.4.1");
    script.at("sos ACK").remove("Max-Forwards");
    let files: Vec<_> = writers().map(|(_, write)| write(&script)).collect();
    let mut misses = Misses::default();
    for (((name, _), file), judged) in writers().zip(&files).zip(check_all(&files, &[])) {
        let is_ack =
            |(line, _): &(&str, u64)| line.contains("ACK sip:") || line.contains("\"ACK\"");
        let place = match name {
            "qmdl" | "dlf" | "hdf" => 2 * script.position("sos ACK") as u64 + 1,
            _ => String::from_utf8_lossy(file).lines().zip(1..).filter(is_ack).last().unwrap().1,
        };
        misses.expect(judged.blames(&[place], "Max-Forwards"), name, &judged);
    }
    misses.assert_none();
}

#[test]
fn a_wrong_content_length_fails_only_where_the_log_keeps_the_bytes() {
    let mut script = script("19.4.1");
    let invite = script.at("sos INVITE");
    invite.content_length = ContentLength::Stated(invite.body.len() - 9);
    let files: Vec<_> = writers().map(|(_, write)| write(&script)).collect();
    for ((name, _), judged) in writers().zip(check_all(&files, &[])) {
        let is_exact = EXACT.iter().any(|(exact, _)| *exact == name);
        assert_eq!(judged.failures().next().is_some(), is_exact, "{name}: {judged}");
    }
}

#[test]
fn encodings_line_ends_and_a_title_change_nothing() {
    let script = script("19.4.1");
    let wide =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    for (name, write) in EXACT[..1].iter().chain(&PRINTED[..4]) {
        let text = String::from_utf8(write(&script)).unwrap();
        let (lf, marked) = (text.replace('\r', ""), format!("\u{feff}{text}"));
        let expected = column(&messages(text.as_bytes()), "text");
        let forms: [Vec<u8>; 10] = [
            wide(&marked, u16::to_le_bytes),
            wide(&marked, u16::to_be_bytes),
            wide(&text, u16::to_le_bytes),
            marked.into(),
            lf.replace('\n', "\r\n").into(),
            lf.replace('\n', "\r").into(),
            text.replace('\n', "\r\n").into(),
            lf.replace('\n', "  \n").into(),
            lf.into(),
            [&b"Messfahrt K\xf6ln, 2 March\n\n"[..], text.as_bytes()].concat(),
        ];
        for (nth, form) in forms.iter().enumerate() {
            assert_eq!(column(&messages(form), "text"), expected, "{name}, form {nth}");
        }
    }
}

#[test]
fn a_call_across_midnight_keeps_its_times() {
    let mut script = script("19.4.1");
    let before_midnight = Duration::from_secs(15 * 3600) - script.get("sos ACK").time;
    script.messages.iter_mut().for_each(|message| message.time += before_midnight);
    let length = script.messages.last().unwrap().time - script.messages[0].time;
    for (name, write) in writers().filter(|(name, _)| !["bare", "double-spaced"].contains(name)) {
        let times = column(&messages(&write(&script)), "time");
        let found = times.last().unwrap().as_f64().unwrap() - times[0].as_f64().unwrap();
        assert!((found - length.as_secs_f64()).abs() < 0.002, "{name}: {found}");
    }
}

#[test]
fn a_log_cut_anywhere_fails_nobody() {
    let (script, mut misses) = (script("11.6"), Misses::default());
    for (name, write) in writers() {
        let log = write(&script);
        let lengths = (3000..log.len()).step_by(log.len() / 25 + 1);
        let folder = folder_of(&lengths.map(|length| &log[..length]).collect::<Vec<_>>());
        let folder = folder.path().to_str().unwrap();
        let report = run(&["check", folder, "--case", "11.6", "--format", "json"], b"").remove(0);
        let results: Vec<Attempt> = serde_json::from_value(report["results"].clone()).unwrap();
        let is_judged = results.len() > 10;
        let judged = Judged(results.into_iter().filter(|it| it.verdict == "fail").collect());
        misses.expect(is_judged && judged.0.is_empty(), name, &judged);
    }
    misses.assert_none();
}

#[test]
fn a_damaged_record_is_accounted_for_and_is_not_a_missing_message() {
    let mut script = script("19.4.1");
    script.repeat("sos 200 INVITE", 0.001);
    script.repeat("sos 200 INVITE", 0.002);
    let mut unsent = script.clone();
    unsent.remove("sos ACK");
    assert_eq!(check(&logs::nemo(&unsent), &[]).verdicts(), ["fail"]);

    let (ack, records) = (2 * script.position("sos ACK"), logs::records(&script));
    let mut frames: Vec<_> = records.iter().map(|it| logs::frame(&logs::response(it))).collect();
    frames[ack][90] ^= 1;
    let mut wrong_length = records.clone();
    wrong_length[ack][..2].copy_from_slice(&[3, 0]);
    let mut lost_header = records.iter().map(|record| logs::response(record)).collect::<Vec<_>>();
    lost_header[ack][2] ^= 1;
    let named = edited(logs::logcat(&script), |log| {
        let start = log.find("[-->] ACK").unwrap();
        let (end, last) = (start + log[start..].find('\n').unwrap(), "Content-Length: 0");
        format!("{}{}", &log[..end], &log[end + log[end..].find(last).unwrap() + last.len()..])
    });
    let not_hex = edited(logs::nemo(&script), |log| log.replace("\"ACK\",\"41", "\"ACK\",\"?1"));
    let no_address = edited(logs::sipdump(&script), |log| log.replace("~\nACK", "\nACK"));
    script.at("sos ACK").start_line = "?".into();
    for (log, reason) in [
        (frames.concat(), "log-checksum"),
        (wrong_length.concat(), "log-damaged"),
        (lost_header.concat(), "log-damaged"),
        (named, "log-start-line-only"),
        (not_hex, "log-damaged"),
        (no_address, "log-damaged"),
        (logs::qcat(&script), "log-damaged"),
    ] {
        let (judged, accounting) = (check(&log, &[]), accounting(&log));
        assert_eq!(judged.verdicts(), ["inconclusive"], "{accounting}\n{judged}");
        assert!(!judged.to_string().contains("frame "), "{judged}");
        assert_eq!(accounting["unread"][0]["reason"], reason, "{accounting}");
        assert_eq!(accounting["sip_messages"], script.messages.len() - 1, "{accounting}");
    }
}

#[test]
fn a_trace_without_directions_may_begin_with_the_networks_request() {
    let mut script = script("19.3.3");
    script.messages.drain(..script.position("sub NOTIFY"));
    let bare: String = script.messages.iter().map(logs::printed).collect();
    let judged = check(bare.as_bytes(), &["--case", "19.3.3"]);
    assert_eq!(judged.verdicts(), ["pass"], "{judged}");
}

#[test]
fn nemos_cell_stands_in_where_the_phone_names_none() {
    let mut script = script("19.4.1");
    for message in &mut script.messages {
        message.headers.retain(|(name, _)| name != "P-Access-Network-Info");
    }
    let cell = "SEI,09:00:00.000,,7,1,,1,1\nCHI,09:00:00.000,,7,70003,2,75,1675,383,1715202,258\n";
    let log = edited(logs::nemo(&script), |log| log.replacen("SIPSM", &format!("{cell}SIPSM"), 1));
    let report = run(&["accept", "-", "--format", "json"], &log).remove(0).to_string();
    assert!(report.contains("\"cell\":\"00101010201A2C02\""), "{report}");
}

#[test]
fn reports_are_not_taken_for_logs() {
    let mut script = script("19.4.1");
    script.at("sos ACK").remove("Max-Forwards");
    for format in ["json", "html", "junit", "markdown", "text"] {
        let mut check = imstrace();
        let report = check.args(["check", "-", "--format", format]).write_stdin(script.pcap());
        assert_eq!(messages(&report.output().unwrap().stdout), [Value::Null; 0], "{format}");
    }
}
