//! An attempt whose input does not show its case is headed by the cause, and counts under no case.

use super::*;
use lab::{Cipher, Secret, Wire};

const KEY_REMEDY: &str = "give the SIM";

fn encrypted(phone: u32) -> Vec<u8> {
    let secret = Secret::TestUsim([7; 16]);
    let setup = Setup { phone, cipher: Cipher::AesCbc, secret, ..Setup::default() };
    case("11.6").script(&setup).pcap()
}

#[test]
fn encrypted_capture_begins_with_cause_and_remedy_in_every_format() {
    let bench = Bench::new();
    bench.write("a.pcap", encrypted(1));
    bench.write("lab.toml", "campaign = ['19.1.1', '11.6']");
    let [text, json, junit, html, markdown] = bench.all_formats("check a.pcap --config lab.toml");
    assert!(text.starts_with("INCONCLUSIVE  ESP stays encrypted"), "{text}");
    assert!(text.find(KEY_REMEDY) < text.find("  capture"), "{text}");
    assert_fits(&text);
    for report in [&text, &markdown] {
        assert_eq!(report.matches(KEY_REMEDY).count(), 1, "{report}");
    }
    for report in [&text, &junit, &html, &markdown] {
        assert!(!report.contains("other cases") && !report.contains("emergency bearer."));
    }
    assert_has(&markdown, &["the case of 1 attempt is unknown: ESP", "| case unknown | a.pcap"]);
    assert_has(&junit, &[r#"classname="case unknown""#, r#"message="ESP stays encrypted"#]);
    assert_has(&html, &[r#""case":"case unknown""#, "the case of 1 attempt is unknown: ESP"]);
    let json: Value = serde_json::from_str(&json).unwrap();
    assert!(json["results"][0]["case"].is_string() && json["results"][0]["case_unknown"] == true);
    assert_eq!(json["summary"]["not_attempted"], 2);
    assert_eq!(bench.run("merge r.json").out, text);
}

#[test]
fn many_such_attempts_share_one_remedy_and_no_row_of_cases() {
    let bench = Bench::new();
    (1..=7).for_each(|phone| bench.write(&format!("all/{phone}.pcap"), encrypted(phone)));
    let [text, _, _, html, markdown] = bench.all_formats("check all pass.pcap");
    assert_has(
        text.lines().nth(1).unwrap(),
        &["7 attempts, here and in 6 more inputs, is unknown"],
    );
    assert_eq!([&text, &markdown].map(|it| it.matches(KEY_REMEDY).count()), [1, 1]);
    assert_eq!(text.lines().filter(|line| line.starts_with("  34.229")).count(), 1, "{text}");
    assert_eq!(markdown.lines().filter(|line| line.starts_with("| 34.229")).count(), 1);
    assert_eq!(html.matches(r#"data-filter="case""#).count(), 1);
}

#[test]
fn cut_packets_and_an_early_end_are_causes_too() {
    let (bench, call) = (Bench::new(), script("11.6", 1, &[]));
    let (mut cut, mut short) = (call.capture(&Wire::default()), call.capture(&Wire::default()));
    cut.snap(700);
    short.frames.truncate(10);
    for (capture, cause) in [(cut, "only the beginning"), (short, "The capture ends")] {
        bench.write("a.pcap", capture.pcap());
        let text = bench.run("check a.pcap").out;
        assert_has(text.lines().next().unwrap(), &[cause]);
        assert!(text.matches("tcpdump -s 0").count() <= 2, "{text}");
        let named = bench.run("check a.pcap --case 11.6").out;
        assert!(named.starts_with("INCONCLUSIVE  34.229-5/11.6"), "{named}");
    }
}

fn snapped(script: &lab::Script, length: usize) -> Vec<u8> {
    let mut capture = script.capture(&Wire::default());
    capture.snap(length);
    capture.pcap()
}

#[test]
fn attempt_with_cut_heads_is_found_once_and_under_no_case() {
    let bench = Bench::new();
    for number in ["19.4.1", "G.19.1", "10.9", "11.6"] {
        for length in [200, 256, 301, 400] {
            bench.write("a.pcap", snapped(&script(number, 1, &[]), length));
            let json = bench.run("check a.pcap --format json").json();
            let results = json["results"].as_array().unwrap();
            assert_eq!(results.len(), 1, "{number} cut to {length}");
            assert_eq!(results[0]["case_unknown"], true, "{number} cut to {length}");
            assert!(!json.to_string().contains(" ()"), "{json}");
        }
    }
}

#[test]
fn fault_of_a_whole_message_fails_beside_cut_ones() {
    let (bench, mut call) = (Bench::new(), script("19.1.1", 1, &[]));
    call.at("sos ACK").set("Max-Forwards", "0");
    for length in [560, 1024, 1514] {
        bench.write("a.pcap", snapped(&call, length));
        let run = bench.run("check a.pcap");
        assert_eq!(run.status, 1, "{}", run.out);
        assert_has(&run.out, &["fail  ack.max-forwards"]);
    }
}

#[test]
fn cut_offer_is_not_held_to_the_stricter_of_two_cases() {
    let (bench, mut call) = (Bench::new(), case("12.2c").script(&Setup::default()));
    call.at("call ACK").set("Max-Forwards", "0");
    let offer = call.get("call INVITE");
    bench.write("a.pcap", snapped(&call, offer.bytes().len() - offer.body.len() / 2));
    let text = bench.run("check a.pcap --suite calls").out;
    let faults = Vec::from_iter(text.lines().filter(|line| line.starts_with("  fail  ")));
    assert_eq!(faults, ["  fail  ack.max-forwards"], "{text}");
}

#[test]
fn fault_in_the_clear_part_of_an_encrypted_attempt_fails_under_no_case() {
    let bench = Bench::new();
    let secret = Secret::TestUsim([7; 16]);
    let mut call =
        case("11.6").script(&Setup { cipher: Cipher::AesCbc, secret, ..Setup::default() });
    call.at("sos-reg REGISTER").set("Max-Forwards", "0");
    bench.write("a.pcap", call.pcap());
    bench.write("lab.toml", "campaign = ['19.1.1']");
    let [text, json, junit, ..] = bench.all_formats("check a.pcap --config lab.toml");
    assert!(text.starts_with("FAIL  In an attempt whose case is unknown: ESP"), "{text}");
    assert_has(&junit, &[r#"classname="case unknown""#, r#"message="register.max-forwards"#]);
    let json: Value = serde_json::from_str(&json).unwrap();
    assert_eq!([&json["summary"]["failed"], &json["summary"]["not_attempted"]], [1, 1]);
}

#[test]
fn baseline_without_the_key_has_its_attempt_found_with_and_without_it() {
    let bench = Bench::new();
    bench.write("a.pcap", encrypted(1));
    let report = bench.run("check a.pcap --format json").out;
    bench.write("old.json", report.replace(r#""case_unknown": true,"#, ""));
    bench.write("new.json", report);
    for baseline in ["old.json", "new.json"] {
        let command = format!("check a.pcap --baseline {baseline} --format json");
        assert_eq!(bench.run(&command).json()["summary"]["missing"], 0);
        assert_eq!(bench.run(&format!("{command} --k {}", "07".repeat(16))).status, 0);
    }
}
