//! Judges generated captures through the library, and asserts on the results.

use imstrace::{Attempt, Checker, Options, Severity, Verdict};

use super::{Capture, Script, Setup, Wire, case};

pub fn script(number: &str) -> Script {
    case(number).script(&Setup::default())
}

pub fn capture(script: &Script) -> Capture {
    script.capture(&Wire::default())
}

pub fn judge_with(capture: &Capture, number: Option<&str>, config: &str) -> Vec<Attempt> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, config).unwrap();
    let mut options = Options::default();
    options.cases = number.into_iter().map(str::to_owned).collect();
    options.config = Some(file.path().to_owned());
    Checker::new(&options).unwrap().check_bytes("test", capture.pcap()).results
}

pub fn only(mut results: Vec<Attempt>) -> Attempt {
    assert_eq!(results.len(), 1, "{results:#?}");
    results.remove(0)
}

pub fn judge(capture: &Capture, number: &str) -> Attempt {
    only(judge_with(capture, Some(number), ""))
}

pub fn detect(capture: &Capture) -> Vec<Attempt> {
    judge_with(capture, None, "")
}

/// The verdict, and the checks behind it.
#[track_caller]
pub fn assert_is(attempt: &Attempt, verdict: Verdict, checks: &[&str]) {
    let findings = attempt.findings.iter().filter(|finding| finding.severity != Severity::Warning);
    let seen: Vec<_> = findings.clone().map(|finding| finding.check.as_str()).collect();
    assert_eq!((attempt.verdict, &seen[..]), (verdict, checks), "{:#?}", attempt.findings);
    for finding in findings {
        assert!(finding.reference.starts_with("TS ") || finding.reference.starts_with("RFC "));
        assert!(finding.severity == Severity::Fail || finding.remedy.is_some(), "{finding:?}");
    }
}
