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
