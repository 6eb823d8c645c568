//! What the binary reads, and how it accounts for the rest: `docs/inputs.md` as tests.

#[path = "../lab/mod.rs"]
mod lab;

mod accounting;
mod files;
mod limits;
mod merge;
mod traffic;

use assert_cmd::Command;
use lab::judged::imstrace;
use lab::{Capture, Setup, Wire};
use serde_json::Value;

/// A call that passes: registration, ESP, and an eCall with its MSD.
fn call_on(setup: &Setup, wire: &Wire) -> Capture {
    lab::case("11.6").script(setup).capture(wire)
}

fn call() -> Capture {
    call_on(&Setup::default(), &Wire::default())
}

/// One run of `imstrace check`.
struct Run {
    status: i32,
    report: Value,
}

impl Run {
    /// Also asserts that every frame of every input is accounted for exactly once.
    fn of(command: &mut Command) -> Run {
        let output = command.args(["--format", "json"]).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        let report: Value = serde_json::from_slice(&output.stdout).expect(&errors);
        report["captures"].as_array().unwrap().iter().for_each(lab::judged::assert_accounted_for);
        Run { status: output.status.code().unwrap(), report }
    }

    fn piped(bytes: impl Into<Vec<u8>>) -> Run {
        Run::of(imstrace().args(["check", "-"]).write_stdin(bytes))
    }

    fn texts<'a>(list: &'a Value, field: &str) -> Vec<&'a str> {
        list.as_array().unwrap().iter().map(|item| item[field].as_str().unwrap_or("")).collect()
    }

    fn verdicts(&self) -> Vec<&str> {
        Run::texts(&self.report["results"], "verdict")
    }

    /// Of the first input.
    fn accounting(&self) -> &Value {
        &self.report["captures"][0]["accounting"]
    }

    fn reasons(&self) -> Vec<&str> {
        Run::texts(&self.accounting()["unread"], "reason")
    }

    fn damage(&self) -> &str {
        self.accounting()["damage"].as_str().unwrap_or("")
    }

    #[track_caller]
    fn assert_passes(&self) {
        let findings = &self.report["results"][0]["findings"];
        assert_eq!(
            (self.status, self.verdicts()),
            (0, vec!["pass"]),
            "{} {findings}",
            self.accounting()
        );
    }
}
