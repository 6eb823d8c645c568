//! An attempt is judged as a whole: every message, under its registration, in its sequence.

#[path = "../lab/mod.rs"]
mod lab;

mod conduct;
mod limits;
mod messages;
mod registrations;
mod sequence;

use imstrace::{Attempt, Severity, Verdict};
use lab::Script;
use lab::results::{capture, detect, judge};

/// The check and the message of each finding that is no warning.
fn blame(script: &Script, attempt: &Attempt) -> Vec<(String, String)> {
    let frames = capture(script).frames;
    let findings = attempt.findings.iter().filter(|finding| finding.severity != Severity::Warning);
    let label = |frame: Option<&u64>| frame.map_or("", |at| &frames[*at as usize - 1].label);
    findings.map(|it| (it.check.clone(), label(it.frames.first()).to_owned())).collect()
}

/// Judged as this case, the script has this verdict, and this check objects to this message.
#[track_caller]
fn assert_finds(script: &Script, number: &str, verdict: Verdict, check: &str, label: &str) {
    let attempt = judge(&capture(script), number);
    let is_found = blame(script, &attempt).contains(&(check.to_owned(), label.to_owned()));
    assert!(
        attempt.verdict == verdict && is_found,
        "{:?}: {:#?}",
        attempt.verdict,
        attempt.findings
    );
}

#[track_caller]
fn assert_fails(script: &Script, number: &str, check: &str, label: &str) {
    assert_finds(script, number, Verdict::Fail, check, label);
}

#[track_caller]
fn assert_passes(script: &Script, number: &str) {
    let attempt = judge(&capture(script), number);
    assert_eq!(attempt.verdict, Verdict::Pass, "{:#?}", attempt.findings);
}

/// The number and the verdict of each case that is detected.
fn detected(script: &Script) -> Vec<(String, Verdict)> {
    let number = |case: &str| case.rsplit('/').next().unwrap().to_owned();
    detect(&capture(script)).iter().map(|it| (number(&it.case), it.verdict)).collect()
}
