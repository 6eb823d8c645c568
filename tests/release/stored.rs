//! Reports, a baseline, a config and profiles of the release open whole, and take effect.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::{items, json_of, report, run, text_of};

const CONFIGURED: &str =
    "check samples/19.4.1-fail.pcap samples/G.19.1-wifi.pcapng --config @config.toml";

/// Where `now` lacks a value of `then`, or has another. It may have further fields.
fn losses(then: &Value, now: &Value, place: &str) -> Vec<String> {
    let inside =
        |key: &dyn std::fmt::Display, then, now| losses(then, now, &format!("{place}/{key}"));
    match (then, now) {
        (Value::Object(then), Value::Object(_)) => {
            then.iter().flat_map(|(key, value)| inside(key, value, &now[key])).collect()
        }
        (Value::Array(then), Value::Array(now)) if then.len() == now.len() => {
            (0..then.len()).flat_map(|at| inside(&at, &then[at], &now[at])).collect()
        }
        _ if then == now => Vec::new(),
        _ => vec![format!("{place}: {then} became {now}")],
    }
}

/// Case, check and severity of the findings that pass the test.
fn findings(report: &Value, test: impl Fn(&Value) -> bool) -> BTreeSet<String> {
    let mut all = BTreeSet::new();
    for attempt in items(&report["results"]) {
        for finding in items(&attempt["findings"]).filter(|finding| test(finding)) {
            all.insert(format!("{} {} {}", attempt["case"], finding["check"], finding["severity"]));
        }
    }
    all
}

fn is_acme(finding: &Value) -> bool {
    finding["check"].as_str().unwrap().contains("acme.")
}

#[test]
fn merge_keeps_every_field_of_a_report() {
    for name in
        ["check", "messages", "redacted", "baseline", "profiles", "accept", "too-few", "missed"]
    {
        let mut stored = json_of(&format!("{name}.json"));
        stored.as_object_mut().unwrap().remove("generator");
        let mut merged = report(&format!("merge @{name}.json --with-messages"));
        if let Some(Value::Array(rows)) = merged.get_mut("thresholds") {
            rows.retain(|row| {
                items(&stored["thresholds"]).any(|it| it["measure"] == row["measure"])
            });
        }
        let lost = losses(&stored, &merged, name);
        assert!(lost.is_empty(), "{lost:#?}");
    }
}

#[test]
fn stored_messages_reach_the_page() {
    let call = json_of("messages.json")["results"][0]["messages"][0]["call_id"].take();
    assert!(run("merge @messages.json --format html").contains(call.as_str().unwrap()));
}

#[test]
fn baseline_excuses_its_findings_and_no_others() {
    let known = "check samples/19.4.1-fail.pcap samples/11.6-fail.pcap --baseline @baseline.json";
    let failures = findings(&json_of("baseline.json"), |finding| finding["severity"] == "fail");
    assert_eq!((failures.len(), &report(known)["exit_status"]), (2, &0.into()));

    let with_new = report(&format!("{known} samples/10.9-fail.pcap"));
    assert_eq!(findings(&with_new, |finding| finding["in_baseline"] == true), failures);
    assert_eq!(with_new["exit_status"], 1);
}

#[test]
fn config_gives_check_its_values_keys_waivers_and_campaign() {
    let (then, now) = (json_of("check.json"), report(CONFIGURED));
    let (found_then, found_now) = (findings(&then, |_| true), findings(&now, |_| true));
    assert!(found_then.is_subset(&found_now), "{:#?}", found_then.difference(&found_now));

    let is_waived = |finding: &Value| finding["waived"] == "Fixed in the next firmware";
    assert_eq!(findings(&now, is_waived), findings(&then, is_waived));
    for key in ["campaign", "unused_waivers"] {
        assert_eq!(losses(&then[key], &now[key], key), [""; 0]);
    }
}

#[test]
fn config_gives_accept_its_thresholds() {
    let limits = |report: &Value| -> BTreeSet<String> {
        let rows = items(&report["thresholds"]);
        rows.map(|row| format!("{} {}", row["measure"], row["limit"])).collect()
    };
    let now = limits(&report("accept samples/11.6-fail.pcap --config @config.toml"));
    let then = limits(&json_of("accept.json"));
    assert!(then.len() == 10 && then.is_subset(&now), "{then:#?} {now:#?}");
}

#[test]
fn each_test_of_a_profile_finds_what_it_found() {
    let then = json_of("profiles.json");
    let now = report("check samples/19.4.1-pass.pcap --profiles @profiles --case acme/1");
    assert_eq!(findings(&then, is_acme).len(), 16);
    assert_eq!(findings(&now, is_acme), findings(&then, is_acme));

    let outline = |report: &Value| {
        let attempt = &report["results"][0];
        let steps =
            items(&attempt["steps"]).map(|step| format!("{} {}", step["id"], step["status"]));
        (steps.collect::<Vec<_>>(), attempt["purposes"].clone())
    };
    assert_eq!(outline(&now), outline(&then));
}

#[test]
fn other_kinds_of_profile_take_effect() {
    assert!(run("cases acme/2 --profiles @profiles").contains("acme.differs-from"));

    let over_wlan = report("check samples/G.19.1-pass.pcap --profiles @profiles --case acme/3");
    assert_eq!(over_wlan["results"][0]["case"], "acme/3");
    assert_eq!(over_wlan["results"][0]["verdict"], "inconclusive", "the network answers");

    let live = report("accept samples/11.6-pass.pcap --profiles @profiles");
    assert_eq!(
        Vec::from_iter(findings(&live, is_acme)),
        [r#""accept/call" "acme.accept.priority" "fail""#]
    );
}

/// They do not state `min_calls`, `max_unknown` and `each`, so no verdict on both could be trusted.
#[test]
fn two_reports_of_accept_are_not_judged_as_one() {
    let read = |name| imstrace::Report::from_json(text_of(name).as_bytes()).unwrap();
    let merged = imstrace::Report::merge(vec![read("accept.json"), read("too-few.json")]);
    assert_eq!(merged.exit_status(), 2);
}
