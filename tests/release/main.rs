//! What users of release 0.1.0 have stored or written keeps working.
//!
//! `files/` holds a config and profiles in that release's format, and what its binary made of them
//! and of the samples, by `write.sh`. They are never brought up to date: a failure here is a break.

mod api;
mod names;
mod stored;

use serde_json::Value;

fn path(name: &str) -> String {
    format!("tests/release/files/{name}")
}

fn text_of(name: &str) -> String {
    std::fs::read_to_string(path(name)).unwrap()
}

fn json_of(name: &str) -> Value {
    serde_json::from_str(&text_of(name)).unwrap()
}

/// The output of today's binary. In `command`, `@` stands for the folder of the files.
fn run(command: &str) -> String {
    let arguments = command.split(' ').map(|argument| argument.replace('@', &path("")));
    let mut imstrace = assert_cmd::Command::new(env!("CARGO_BIN_EXE_imstrace"));
    let output = imstrace.args(arguments).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(matches!(output.status.code(), Some(0 | 1 | 3)), "{command}: {errors}");
    String::from_utf8(output.stdout).unwrap()
}

fn report(command: &str) -> Value {
    serde_json::from_str(&run(&format!("{command} --format json"))).unwrap()
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().expect("a list").iter()
}
