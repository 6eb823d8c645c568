//! Radio and NAS signalling is read from every kind of input, opened, tied to its phone and shown.

mod damage;
mod faults;
mod judging;
#[path = "../lab/mod.rs"]
mod lab;
mod reading;
mod security;
mod showing;
mod tries;
mod tying;

use std::process::Output;

use lab::judged::{file_name, folder_of, imstrace};
use lab::radio::{Plan, Radio, Sctp};
use lab::{Capture, Setup, Wire};
use serde_json::Value;

const EPS: &str = "19.3.3";
const FIVEGS: &str = "11.6";

fn radio(case: &str, setup: &Setup, plan: &Plan) -> Radio {
    Radio::new(&lab::case(case).script(setup), setup, plan)
}

fn on_core(radio: &Radio) -> Capture {
    radio.on_core(&Wire::default(), &Sctp::default())
}

fn ciphered(algorithm: u8) -> Plan {
    Plan { algorithms: (algorithm, algorithm), ..Plan::default() }
}

/// Runs a command on the files, which follow its words.
fn run(command: &str, files: &[Vec<u8>]) -> Output {
    let folder = folder_of(files);
    let mut imstrace = imstrace();
    imstrace.current_dir(folder.path()).args(command.split_whitespace());
    imstrace.args((0..files.len()).map(file_name)).output().unwrap()
}

fn text(command: &str, files: &[Vec<u8>]) -> String {
    String::from_utf8(run(command, files).stdout).unwrap()
}

/// The lines of `messages --signalling` that are not SIP.
fn signals(options: &str, files: &[Vec<u8>]) -> Vec<Value> {
    let text = text(&format!("messages --signalling --format jsonl {options}"), files);
    let lines = text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    lines.filter(|line| line.get("protocol").is_some()).collect()
}

/// The direction and all that was decoded of each NAS PDU. A 5GS first message counts once.
fn nas(signals: &[Value]) -> Vec<(Value, Vec<Value>)> {
    let with_nas = signals.iter().filter(|line| !line["protection"].is_null());
    let content = |line: &Value| {
        let mut messages = line["nas"].as_array().unwrap().clone();
        messages.dedup();
        (line["direction"].clone(), messages)
    };
    with_nas.map(content).collect()
}

fn report(options: &str, files: &[Vec<u8>]) -> Value {
    serde_json::from_str(&text(&format!("check --format json {options}"), files)).unwrap()
}

/// The ids and counts of what the first input's accounting has as unread.
fn unread(report: &Value) -> Vec<(&str, u64)> {
    let all = report["captures"][0]["accounting"]["unread"].as_array().unwrap().iter();
    all.map(|it| (it["reason"].as_str().unwrap(), it["count"].as_u64().unwrap())).collect()
}
