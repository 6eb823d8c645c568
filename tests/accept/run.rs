//! A phone on a live network, and a run of `accept` on what it did.

use std::fs;
use std::process::Output;

use serde_json::Value;

use crate::lab::judged::{folder_of, imstrace};
use crate::lab::sim::{Binding, Dialog, Simulator, Target};
use crate::lab::{Access, Setup};

pub const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/drive-test.nmf");
pub const CALLER: &str = "tel:+999200000042";

pub fn live(phone: u32) -> Simulator {
    let mut sim = Simulator::new(&Setup { gruu: false, phone, ..Setup::default() }, Access::Lte);
    sim.live = true;
    sim
}

pub fn registered() -> (Simulator, Binding) {
    let mut sim = live(1);
    let binding = sim.register().binding;
    (sim, binding)
}

pub fn dial(sim: &mut Simulator, binding: &Binding) -> Dialog {
    sim.invite(binding, Target::Number("+999200000042"), false)
}

pub fn connect(sim: &mut Simulator, binding: &Binding) -> Dialog {
    let mut call = dial(sim, binding);
    sim.ring(&mut call, false);
    sim.answer(&mut call, false);
    sim.wait(10.0);
    call
}

/// Runs on the inputs as one folder, with this config.
pub fn output(inputs: &[impl AsRef<[u8]>], config: &str, options: &[&str]) -> Output {
    let (logs, home) = (folder_of(inputs), tempfile::tempdir().unwrap());
    let path = home.path().join("config.toml");
    fs::write(&path, config).unwrap();
    let mut command = imstrace();
    command.current_dir(logs.path()).args(["accept", ".", "--config"]).arg(path).args(options);
    command.output().unwrap()
}

pub fn text(inputs: &[impl AsRef<[u8]>], options: &[&str]) -> String {
    String::from_utf8(output(inputs, "", options).stdout).unwrap()
}

/// The JSON report, whose exit status is that of the process.
pub fn report(inputs: &[impl AsRef<[u8]>], config: &str) -> Value {
    let output = output(inputs, config, &["--format", "json", "--list-checks"]);
    let report: Value = serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    assert_eq!(report["exit_status"], output.status.code().unwrap());
    report
}

pub fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().expect("a list").iter()
}

/// The items of a list that come from the input at this place.
pub fn of_input(list: &Value, nth: usize) -> Vec<&Value> {
    let name = crate::lab::judged::file_name(nth);
    items(list).filter(|item| item["capture"].as_str().unwrap().ends_with(&name)).collect()
}

/// The values of these fields, with `-` for null.
pub fn words(record: &Value, fields: &[&str]) -> String {
    let word = |field: &&str| match &record[*field] {
        Value::Null => "-".to_owned(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    fields.iter().map(word).collect::<Vec<_>>().join(" ")
}

/// Each finding of these results as case, severity and check.
pub fn findings<'a>(results: impl IntoIterator<Item = &'a Value>) -> Vec<String> {
    let of_result = |result: &'a Value| {
        items(&result["findings"])
            .map(|it| format!("{} {}", words(result, &["case"]), words(it, &["severity", "check"])))
    };
    results.into_iter().flat_map(of_result).collect()
}
