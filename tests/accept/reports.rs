//! Each format: its shape, hostile text in it, and redaction.

use std::fs;

use quick_xml::events::Event;
use serde_json::{Value, json};

use super::run::{SAMPLE, connect, items, registered, text};
use crate::lab::drive_test::logged_by_nemo;

const FORMATS: [&str; 7] = ["text", "json", "junit", "html", "markdown", "csv", "geojson"];
const HOSTILE: &str =
    "=cmd|' /C calc'!A0<script>alert(1)</script>\x1b[2J\u{202e}![x](http://h/)]]>&";

fn sample(format: &str) -> String {
    text(&[fs::read(SAMPLE).unwrap()], &["--format", format])
}

/// The names of all elements, if the XML is well-formed.
fn elements(xml: &str) -> Vec<String> {
    let (mut reader, mut names) = (quick_xml::Reader::from_str(xml), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) => names.push(tag.name().as_ref().to_owned()),
            Event::Eof => return names,
            _ => {}
        }
    }
}

fn rows(csv: &str) -> Vec<csv::StringRecord> {
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(csv.as_bytes());
    reader.records().map(Result::unwrap).collect()
}

#[test]
fn text_fits_the_terminal_and_names_the_failures() {
    let text = sample("text");
    assert!(text.starts_with("FAIL  32 calls, 2 registrations: 1 threshold missed (drop rate)\n"));
    assert!(text.contains("503 Service Unavailable") && text.contains("Bearer lost"), "{text}");
    assert!(text.lines().all(|line| line.chars().count() <= 100), "{text}");
}

#[test]
fn json_has_the_fixed_fields() {
    let report: Value = serde_json::from_str(&hostile("json")).unwrap();
    let result = items(&report["results"]).find(|result| result["verdict"] == "fail").unwrap();
    assert_eq!((&report["schema"], &result["case"]), (&json!(1), &json!("accept/call")));
    assert!(result["capture"].is_string());
    for field in ["severity", "check", "step", "frames", "field", "expected", "actual", "reference"]
    {
        assert!(!result["findings"][0][field].is_null(), "{field}");
    }
}

#[test]
fn junit_has_one_test_for_each_threshold() {
    let names = elements(&sample("junit"));
    let count = |name: &str| names.iter().filter(|element| *element == name).count();
    assert_eq!((count("testcase"), count("failure"), count("error")), (6, 1, 0));
}

#[test]
fn html_plots_and_maps_every_call_and_puts_the_failed_ones_first() {
    let html = sample("html");
    let place = |text: &str| html.find(text).unwrap_or_else(|| panic!("no {text}"));
    let (plot, map) = html[..place("Emergency calls</h2>")].split_at(place("<h2>Route"));
    assert_eq!([plot, map].map(|svg| svg.matches("<circle").count()), [29 + 1, 32]);
    assert!(plot.contains(">09:10</text>") && map.contains("class=\"route\" d=\"M"));
    // Only the drop rate is missed, so the call that was not set up is not red.
    assert!(map.contains("class=\"dropped missed\"") && map.contains("class=\"refused\""));
    assert!(place("Bearer lost") < place("<h2>Route"));
    let all = &html[place("All calls")..];
    assert!(all.find(">dropped<") < all.find(">answered<"));
    assert!(
        all.contains("<td>001-01</td><td class=\"number\">1</td><td class=\"number\">6701</td>")
    );
}

#[test]
fn csv_and_geojson_have_each_call_once() {
    let (rows, map) = (rows(&sample("csv")), sample("geojson"));
    let map: Value = serde_json::from_str(&map).unwrap();
    assert_eq!((rows.len(), items(&map["features"]).count()), (1 + 32, 32));
    let column = |name: &str| rows[0].iter().position(|heading| heading == name).unwrap();
    let row = rows.iter().find(|row| &row[column("outcome")] == "dropped").unwrap();
    assert_eq!((&row[column("fault")], &row[column("latitude")]), ("network", "43.667527"));
    let feature =
        items(&map["features"]).find(|it| it["properties"]["outcome"] == "dropped").unwrap();
    assert_eq!(feature["geometry"], json!({"type": "Point", "coordinates": [7.127383, 43.667527]}));
}

/// A log with hostile text in every field that a report shows.
fn hostile(format: &str) -> String {
    let (mut sim, binding) = registered();
    let mut call = connect(&mut sim, &binding);
    sim.network_releases(&mut call);
    let quoted = format!("SIP;cause=503;text=\"{HOSTILE}\"");
    sim.script.at("call BYE").add("Reason", quoted);
    sim.script.at("call 200 INVITE").replace_in_body("AMR-WB", "-<b>");
    sim.script.at("call ACK").set("Route", HOSTILE);
    sim.script.substitute_from("call INVITE", &call.call_id, HOSTILE);
    let access = format!("{HOSTILE};utran-cell-id-3gpp=\"{HOSTILE}\"");
    sim.script.at("call INVITE").set("P-Access-Network-Info", access).set("To", "@<b>;+1");
    text(&[logged_by_nemo(&sim)], &["--format", format, "--verbose"])
}

#[test]
fn hostile_text_stays_text_in_every_format() {
    for format in FORMATS {
        let written = hostile(format);
        assert!(written.contains("calc"), "{format} does not show the text");
        assert!(!written.contains(['\x1b', '\u{202e}']), "{format}");
        match format {
            "html" => {
                assert_eq!(written.to_lowercase().matches("<script").count(), 2);
                assert!(!written.contains("-<B>") && !written.contains("@<b>"));
            }
            "junit" => {
                let known =
                    ["testsuites", "testsuite", "testcase", "failure", "error", "system-out"];
                assert!(elements(&written).iter().all(|name| known.contains(&name.as_str())));
            }
            "markdown" => {
                let prose: String =
                    written.split("```").step_by(2).collect::<String>().to_lowercase();
                assert!(
                    ["<script", "<b>", "![", "http://"].iter().all(|it| !prose.contains(it)),
                    "{prose}"
                );
            }
            "csv" => {
                let rows = rows(&written);
                let mut cells = rows[1].iter().flat_map(|cell| cell.split(';'));
                assert!(
                    rows.len() == 2 && !cells.any(|cell| cell.starts_with(['=', '+', '-', '@'])),
                    "{written}"
                );
            }
            "geojson" => {
                assert!(!written.contains('<') && serde_json::from_str::<Value>(&written).is_ok())
            }
            "json" => assert_eq!(
                serde_json::from_str::<Value>(&written).unwrap()["calls"][0]["call_id"],
                HOSTILE
            ),
            _ => assert!(written.contains("\\x1b[2J")),
        }
    }
}

#[test]
fn redaction_leaves_no_identity_cell_or_position_and_the_same_figures() {
    let secrets = [
        "999100000001",
        "999200000042",
        "00101000-000001",
        "001010000000001",
        "1A2D03",
        "43.6",
        "7.12",
    ];
    let log = [fs::read(SAMPLE).unwrap()];
    let run =
        |format, more: &[&str]| text(&log, &[&["--format", format, "--verbose"], more].concat());
    for format in FORMATS {
        // The plot's coordinates and the times may look like degrees.
        let is_shown = |written: &str, secret: &str| {
            written.match_indices(secret).any(|(at, _)| {
                let digits = written[at + secret.len()..].bytes().take_while(u8::is_ascii_digit);
                !secret.contains('.') || digits.count() >= 4
            })
        };
        let (open, redacted) = (run(format, &[]), run(format, &["--redact"]));
        assert!(secrets.iter().any(|secret| is_shown(&open, secret)), "{format}");
        assert_eq!(secrets.iter().find(|secret| is_shown(&redacted, secret)), None, "{format}");
    }
    let [open, redacted] = [&[][..], &["--redact"]]
        .map(|more| serde_json::from_str::<Value>(&run("json", more)).unwrap());
    assert_eq!(open["figures"], redacted["figures"]);
    assert_eq!(redacted["by_phone"][0]["name"], redacted["results"][0]["phone"]["imei"]);
    assert_eq!(items(&redacted["by_cell"]).count(), 3);
}
