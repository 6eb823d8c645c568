//! What a writer does to a good phone's messages fails nobody, and hides no fault in plain sight.

use crate::lab::judged::{Misses, check, check_all};
use crate::lab::logs::{self, devices, servers};
use crate::lab::{Message, Setup, case};
use crate::writers::over_tcp;
use crate::{edited, script};

fn assert_verdict(logs: &[Vec<u8>], verdicts: &[&str]) {
    let mut misses = Misses::default();
    for (nth, judged) in check_all(logs, &[]).iter().enumerate() {
        let is_right =
            !judged.0.is_empty() && judged.verdicts().iter().all(|it| verdicts.contains(it));
        misses.expect(is_right, nth, judged);
    }
    misses.assert_none();
}

/// Each message of 19.1.1 as `write` has it.
fn log_of(write: impl Fn(String) -> String) -> Vec<u8> {
    script("19.1.1").messages.iter().map(logs::printed).map(write).collect::<String>().into()
}

#[test]
fn a_mask_excuses_only_what_it_covers() {
    fn with_default_port(message: &mut Message, name: &str) {
        let value = message.header(name).to_owned();
        let host = value.find('.').unwrap();
        let colon = host + value[host..].find(':').unwrap();
        let rest = value[colon + 1..].trim_start_matches(|it: char| it.is_ascii_digit());
        message.set(name, format!("{}:5060{rest}", &value[..colon]));
    }
    type Fault = (&'static str, &'static str, &'static str, fn(&mut Message));
    let faults: [Fault; 8] = [
        ("19.1.1", "sos INVITE", "Contact", |it| with_default_port(it, "Contact")),
        ("19.1.1", "sos INVITE", "Via", |it| with_default_port(it, "Via")),
        ("19.1.1", "sos INVITE", "Route", |it| with_default_port(it, "Route")),
        ("19.1.1", "sos INVITE", "Route", |it| _ = it.replace_in("Route", ";lr", "")),
        ("19.4.1", "sos INVITE", "Contact", |it| {
            _ = it.replace_in("Contact", "gsma:imei:", "uuid:")
        }),
        ("19.1.1", "sos INVITE", "From", |it| _ = it.replace_in("From", "@", "@other.")),
        ("19.1.1", "sos ACK", "From", |it| _ = it.replace_in("From", "@", "@other.")),
        ("19.1.1", "sos ACK", "Route", |it| _ = it.add("Route", "<sip:192.0.2.77;lr>")),
    ];
    let logs = faults.map(|(number, label, _, fault)| {
        let setup = Setup { gruu: false, ..Setup::default() };
        let mut script = case(number).script(&setup);
        fault(script.at(label));
        devices::log(devices::masked, &[&script])
    });
    let mut misses = Misses::default();
    for (nth, judged) in check_all(&logs, &[]).iter().enumerate() {
        let is_found = judged.failures().any(|it| it.field.as_deref() == Some(faults[nth].2));
        misses.expect(is_found, nth, judged);
    }
    misses.assert_none();
}

#[test]
fn a_masked_position_is_not_checked() {
    let log = log_of(|text| match text.split_once(":pos>") {
        Some((before, rest)) => {
            let end = rest.find('<').unwrap();
            format!("{before}:pos>{}{}", "*".repeat(end), &rest[end..])
        }
        None => text,
    });
    assert!(log.windows(9).any(|it| it == b":pos>****"));
    assert_verdict(&[log], &["pass"]);
}

#[test]
fn quoting_for_csv_and_xml_is_undone() {
    let csv = log_of(|text| format!("sip,\"{}\"\r\n", text.replace('"', "\"\"")));
    let xml = log_of(|text| {
        text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
    });
    assert_verdict(&[csv, xml], &["pass"]);
}

#[test]
fn reads_that_end_within_a_message_fail_nobody() {
    let on_console =
        |read| edited(servers::sofia(&over_tcp("19.1.1"), read), |it| it.replace('\x0b', ""));
    let logs: Vec<_> = (500..1500).step_by(23).map(on_console).collect();
    assert_verdict(&logs, &["pass", "inconclusive"]);
}

#[test]
fn messages_and_lines_that_are_cut_fail_nobody() {
    let cut = |text: &str, length: usize| text[..text.len().min(length)].to_owned();
    let mut logs = Vec::new();
    for length in [700, 1000, 1024] {
        logs.push(log_of(|text| cut(&text, length) + "\r\n\n"));
    }
    logs.push(log_of(|text| (cut(&text, 1000) + "\n\n").replace('\r', "")));
    for width in [200, 256, 300] {
        logs.push(log_of(|text| text.lines().map(|line| cut(line, width) + "\n").collect()));
    }
    assert_verdict(&logs, &["inconclusive"]);
}

#[test]
fn lines_that_logcat_wraps_or_drops_fail_nobody() {
    let with = |edit: fn(&str) -> String| {
        edited(logs::logcat(&script("19.1.1")), |log| {
            log.lines().map(|it| edit(it) + "\n").collect()
        })
    };
    let wrapped = with(|line| {
        let pieces = line.as_bytes().chunks(171).map(String::from_utf8_lossy);
        pieces.collect::<Vec<_>>().join("\n")
    });
    let dropped = with(|line| match line.split_once("Sip     : Route:") {
        Some((prefix, _)) => format!("{prefix}chatty  : uid=1001 expire 1 line"),
        None => line.into(),
    });
    assert_verdict(&[wrapped, dropped], &["inconclusive"]);
    let of_another_thread =
        with(|line| line.replace("Sip     : timer fired", "chatty  : expire 1 line"));
    assert_eq!(check(&of_another_thread, &[]).verdicts(), ["pass"]);
}
