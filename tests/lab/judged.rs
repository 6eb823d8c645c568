//! Runs the `imstrace` binary on generated captures and reads its JSON report.

use std::fmt;
use std::time::Duration;

use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
pub struct Attempt {
    pub capture: String,
    pub case: String,
    pub verdict: String,
    pub findings: Vec<Finding>,
    #[serde(default)]
    pub alternatives: Vec<String>,
    #[serde(default)]
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Finding {
    pub severity: String,
    pub check: String,
    pub frames: Vec<u64>,
    pub field: Option<String>,
    pub expected: String,
    pub actual: String,
}

/// The results for one capture.
#[derive(Clone, Debug)]
pub struct Judged(pub Vec<Attempt>);

impl Judged {
    pub fn verdicts(&self) -> Vec<&str> {
        self.0.iter().map(|attempt| attempt.verdict.as_str()).collect()
    }

    pub fn failures(&self) -> impl Iterator<Item = &Finding> {
        let findings = self.0.iter().flat_map(|attempt| &attempt.findings);
        findings.filter(|finding| finding.severity == "fail")
    }

    /// Whether a failure lies in one of these frames, with a field that begins so.
    pub fn blames(&self, frames: &[u64], field: &str) -> bool {
        self.failures().any(|finding| {
            finding.frames.iter().any(|frame| frames.contains(frame))
                && finding.field.as_deref().unwrap_or_default().starts_with(field)
        })
    }
}

impl fmt::Display for Judged {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} result(s)", self.0.len())?;
        for Attempt { case, alternatives, verdict, findings, .. } in &self.0 {
            write!(f, "\n    {case} {alternatives:?}: {verdict}")?;
            for Finding { severity, check, frames, field, expected, actual } in findings {
                write!(
                    f,
                    "\n      {severity} {check} {frames:?} {field:?}: {expected} / {actual:.120}"
                )?;
            }
        }
        Ok(())
    }
}

/// The binary under test, which is killed if it hangs.
pub fn imstrace() -> assert_cmd::Command {
    let Some(path) = option_env!("CARGO_BIN_EXE_imstrace") else {
        panic!("only an integration test has the binary");
    };
    let mut command = assert_cmd::Command::new(path);
    command.timeout(Duration::from_secs(120));
    command
}

/// Writes the captures into a new folder, under the names that [`file_name`] gives.
pub fn folder_of(captures: &[impl AsRef<[u8]>]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (nth, capture) in captures.iter().enumerate() {
        std::fs::write(folder.path().join(file_name(nth)), capture).unwrap();
    }
    folder
}

pub fn file_name(nth: usize) -> String {
    format!("{nth:05}.pcap")
}

/// Judges many captures in one run of `imstrace check`, which is quicker than a run for each.
pub fn check_all(captures: &[impl AsRef<[u8]>], options: &[&str]) -> Vec<Judged> {
    #[derive(Deserialize)]
    struct Report {
        results: Vec<Attempt>,
    }
    let folder = folder_of(captures);
    let output = imstrace()
        .arg("check")
        .arg(folder.path())
        .args(options)
        .args(["--format", "json"])
        .output()
        .unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(matches!(output.status.code(), Some(0 | 1 | 3)), "{}: {errors}", output.status);
    let report: Report = serde_json::from_slice(&output.stdout).expect("a JSON report");
    let results_of = |nth| {
        let name = file_name(nth);
        Judged(
            report
                .results
                .iter()
                .filter(|result| result.capture.ends_with(&name))
                .cloned()
                .collect(),
        )
    };
    (0..captures.len()).map(results_of).collect()
}

pub fn check(capture: &[u8], options: &[&str]) -> Judged {
    check_all(&[capture], options).remove(0)
}

/// Gathers what went wrong, so that one run of a test shows all of it.
#[derive(Default)]
pub struct Misses {
    tried: usize,
    missed: Vec<String>,
}

impl Misses {
    pub fn expect(&mut self, held: bool, what: impl fmt::Display, judged: &Judged) {
        self.tried += 1;
        if !held {
            self.missed.push(format!("{what}: {judged}"));
        }
    }

    #[track_caller]
    pub fn assert_none(self) {
        let Self { tried, missed } = self;
        assert!(tried > 0, "nothing was tried");
        assert!(missed.is_empty(), "{} of {tried} missed:\n{}", missed.len(), missed.join("\n"));
    }
}

/// For an item of the report's `captures`: each frame is counted once, and each loss has a remedy.
#[track_caller]
pub fn assert_accounted_for(capture: &serde_json::Value) {
    let accounting = &capture["accounting"];
    let list = |name: &str| accounting[name].as_array().unwrap().iter();
    let rest = list("other").chain(list("unread")).map(|item| item["frames"].as_u64().unwrap());
    let total = rest.sum::<u64>() + accounting["sip_frames"].as_u64().unwrap();
    assert_eq!(accounting["frames"], total, "{capture:#}");
    assert!(list("unread").all(|unread| unread["remedy"] != ""), "{capture:#}");
}
