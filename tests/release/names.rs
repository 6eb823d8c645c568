//! The flags, ids, columns and JSON fields of the release are still there.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::{json_of, report, run, text_of};

fn assert_all_listed(file: &str, command: &str) {
    let (then, now) = (text_of(file), run(command));
    let listed: BTreeSet<_> = now.lines().filter_map(|it| it.split_whitespace().next()).collect();
    let gone: Vec<_> = then.lines().filter(|id| !listed.contains(id)).collect();
    assert!(then.lines().count() > 50 && gone.is_empty(), "{gone:#?}");
}

/// The path and the type of each value. A null has only its path.
fn fields(value: &Value, path: &str, all: &mut BTreeSet<String>) {
    all.insert(path.to_owned());
    match value {
        Value::Object(map) => {
            map.iter().for_each(|(key, it)| fields(it, &format!("{path}.{key}"), all))
        }
        Value::Array(list) => list.iter().for_each(|it| fields(it, &format!("{path}[]"), all)),
        Value::String(_) => all.extend([format!("{path}: string")]),
        Value::Number(_) => all.extend([format!("{path}: number")]),
        Value::Bool(_) => all.extend([format!("{path}: boolean")]),
        Value::Null => {}
    }
}

fn assert_same_fields(then: &Value, now: &Value) {
    let (mut released, mut present) = Default::default();
    fields(then, "", &mut released);
    fields(now, "", &mut present);
    assert!(released.is_subset(&present), "{:#?}", Vec::from_iter(released.difference(&present)));
}

#[test]
fn every_flag_is_still_offered() {
    let (flags, mut helps) = (text_of("flags.txt"), BTreeMap::new());
    for (command, flag) in flags.lines().map(|line| line.split_once(' ').unwrap()) {
        let help = helps.entry(command).or_insert_with(|| run(&format!("{command} -h")));
        // What the help calls a value is free to change.
        let name = flag.split_inclusive('<').next().unwrap();
        let is_offered = |line: &str| match line.split_once(name) {
            Some((_, rest)) => name.ends_with('<') || rest.is_empty() || rest.starts_with("  "),
            None => false,
        };
        let mut options = help.lines().filter(|line| line.trim_start().starts_with('-'));
        assert!(options.any(is_offered), "{command} {flag}");
    }
    assert_eq!(helps.len(), 7);
}

#[test]
fn every_case_is_still_listed() {
    assert_all_listed("cases.txt", "cases");
}

#[test]
fn every_check_is_still_listed() {
    assert_all_listed("checks.txt", "cases --checks");
}

#[test]
fn csv_columns_keep_their_places() {
    let (then, now) = (text_of("calls.csv"), run("accept samples/11.6-fail.pcap --format csv"));
    let header = |csv: &str| format!("{},", csv.lines().next().unwrap());
    assert!(header(&now).starts_with(&header(&then)), "{}", header(&now));
}

#[test]
fn check_writes_every_field() {
    for (file, options) in [
        ("check.json", "samples/G.19.1-wifi.pcapng --config @config.toml"),
        ("messages.json", "--with-messages --list-checks"),
        ("redacted.json", "--with-messages --redact"),
    ] {
        let now = report(&format!("check samples/19.4.1-fail.pcap {options}"));
        assert_same_fields(&json_of(file), &now);
    }
}

#[test]
fn accept_writes_every_field() {
    let command = "accept samples/11.6-fail.pcap samples/drive-test.nmf --config @config.toml";
    assert_same_fields(&json_of("accept.json"), &report(command));
    let map = run(&format!("{command} --format geojson"));
    assert_same_fields(&json_of("calls.geojson"), &serde_json::from_str(&map).unwrap());
}

#[test]
fn messages_writes_every_field() {
    let list = |text: String| text.lines().map(|line| line.parse::<Value>().unwrap()).collect();
    let now = run("messages samples/11.6-fail.pcap --format jsonl");
    assert_same_fields(&list(text_of("messages.jsonl")), &list(now));
}
