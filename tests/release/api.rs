//! The whole public API as it was released. Most of this passes by compiling.
//!
//! Every struct was `non_exhaustive` or had private fields, so no user wrote a literal of one.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use std::process::ExitCode;

use imstrace::{
    Accounting, AssociationSummary, Attempt, CampaignCase, Capture, Checker, Decoded, Error,
    Evidence, Finding, Options, PhoneSummary, Purpose, Report, Sender, Severity, Step, StepStatus,
    Summary, Tally, Unread, Verdict, Waiver,
};
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::text_of;

/// Each field can be read and written, and has this very type.
macro_rules! have_fields {
    ($($name:ident { $($field:ident: $type:ty),* })*) => {
        $($(const _: fn(&mut $name) -> &mut $type = |it| &mut it.$field;)*)*
    };
}

macro_rules! implement {
    ($($name:ty),*: $($bounds:tt)*) => {
        const _: () = {
            const fn holds<T: Send + Sync + Unpin + $($bounds)*>() {}
            $(holds::<$name>();)*
        };
    };
}

have_fields! {
    Attempt {
        capture: String, case: String, verdict: Verdict, findings: Vec<Finding>, title: String,
        edition: String, alternatives: Vec<String>, phone: PhoneSummary,
        frames: Option<(u64, u64)>, time: Option<f64>, purposes: Vec<Purpose>, steps: Vec<Step>,
        assumptions: Vec<String>, notes: Vec<String>, messages: Vec<Evidence>
    }
    Finding {
        severity: Severity, check: String, step: String, frames: Vec<u64>,
        field: Option<String>, expected: String, actual: String, reference: String,
        line: Option<String>, remedy: Option<String>, waived: Option<String>, in_baseline: bool
    }
    PhoneSummary {
        imei: Option<String>, identities: Vec<String>, addresses: Vec<String>,
        user_agent: Option<String>
    }
    Purpose { number: u8, text: String, verdict: Option<Verdict> }
    Step {
        id: String, sender: Option<Sender>, expected: String, status: StepStatus,
        frames: Vec<u64>, time: Option<f64>, transport: Option<String>, passed: u32,
        passed_checks: Vec<String>, not_checked: Vec<String>
    }
    Evidence {
        frames: Vec<u64>, repeats: Vec<u64>, time: Option<f64>, sender: Sender,
        step: Option<String>, label: String, call_id: String, source: Option<String>,
        destination: Option<String>, transport: Option<String>, text: String,
        decoded: Vec<Decoded>
    }
    Decoded { title: String, fields: Vec<(String, String)> }
    Accounting {
        format: String, unit: String, frames: u64, sip_frames: u64, sip_messages: u64,
        other: Vec<Tally>, unread: Vec<Unread>, security_associations: Vec<AssociationSummary>,
        damage: Option<String>, notes: Vec<String>
    }
    Tally { kind: String, frames: u64 }
    Unread {
        reason: String, description: String, remedy: String, count: u64, frames: u64,
        first_frame: u64
    }
    AssociationSummary {
        spi: String, source: String, destination: String, encryption: String, integrity: String,
        key_source: String, first_frame: u64, packets: u64, opened: u64, verified: u64,
        wrong_icv: u64
    }
    Report {
        schema: u32, results: Vec<Attempt>, captures: Vec<Capture>, notes: Vec<String>,
        campaign: Vec<CampaignCase>, unused_waivers: Vec<Waiver>, redacted: bool
    }
    Capture { name: String, error: Option<String>, phones: u64, accounting: Accounting }
    CampaignCase {
        case: String, title: String, verdict: Option<Verdict>, passed: usize, failed: usize,
        inconclusive: usize
    }
    Waiver { check: String, case: Option<String>, reason: String }
    Summary {
        passed: usize, failed: usize, inconclusive: usize, excused: usize, not_attempted: usize,
        unreadable: usize
    }
    Options {
        cases: Vec<String>, published_edition: bool, ue: Option<String>,
        config: Option<PathBuf>, profiles: Vec<PathBuf>, keys: Vec<PathBuf>,
        keep_messages: bool, list_checks: bool
    }
}

trait Plain: Clone + UnwindSafe + RefUnwindSafe {}
impl<T: Clone + UnwindSafe + RefUnwindSafe> Plain for T {}

trait Model: Plain + Debug + PartialEq + Serialize + JsonSchema {}
impl<T: Plain + Debug + PartialEq + Serialize + JsonSchema> Model for T {}

implement! { Verdict, Severity: Model + DeserializeOwned + Default + Copy + Ord }
implement! { Sender, StepStatus: Model + DeserializeOwned + Default + Copy + Eq }
implement! {
    Attempt, Finding, PhoneSummary, Purpose, Step, Evidence, Decoded, Accounting, Tally, Unread,
    AssociationSummary, Capture, CampaignCase: Model + DeserializeOwned + Default
}
implement! { Report: Model + DeserializeOwned }
implement! { Waiver: Model + DeserializeOwned + Eq }
implement! { Summary: Model + Default + Copy + Eq }
implement! { Error: Plain + std::error::Error }
implement! { Options: Plain + Default }
implement! { Checker: UnwindSafe + RefUnwindSafe }

const _: fn() -> ExitCode = imstrace::main;

// These three could be matched without a wildcard.
const _: fn(Verdict, Severity, Sender) = |verdict, severity, sender| {
    let (Verdict::Pass | Verdict::Inconclusive | Verdict::Fail) = verdict;
    let (Severity::Warning | Severity::Inconclusive | Severity::Fail) = severity;
    let (Sender::Ue | Sender::Network) = sender;
};

#[test]
fn variants_keep_their_order_names_and_defaults() {
    use StepStatus::*;
    let verdicts = [Verdict::Pass, Verdict::Inconclusive, Verdict::Fail];
    let severities = [Severity::Warning, Severity::Inconclusive, Severity::Fail];
    assert!(verdicts.is_sorted() && severities.is_sorted());
    let statuses = [Pass, Fail, Inconclusive, Missing, Skipped, NotObserved, NotReached];
    assert_eq!(
        serde_json::json!([verdicts, severities, [Sender::Ue, Sender::Network], statuses]),
        serde_json::json!([
            ["pass", "inconclusive", "fail"],
            ["warning", "inconclusive", "fail"],
            ["ue", "network"],
            ["pass", "fail", "inconclusive", "missing", "skipped", "not-observed", "not-reached"]
        ])
    );
    assert_eq!((Verdict::Inconclusive, Severity::Fail, Sender::Ue, NotReached), Default::default());
}

#[test]
fn checker_takes_paths_and_bytes() {
    const SAMPLE: &str = "samples/19.4.1-fail.pcap";
    let mut options = Options::default();
    options.cases.push("19.4.1".into());
    let checker: Checker = Checker::new(&options).unwrap();
    let report: Report = checker.check(&[SAMPLE]);
    assert_eq!(report.results[0].verdict, Verdict::Fail);
    assert_eq!(checker.check(&[PathBuf::from(SAMPLE)]), report);
    assert_eq!(checker.check_bytes(SAMPLE, std::fs::read(SAMPLE).unwrap()).results, report.results);

    options.cases.push("99.9".into());
    let error: Error = Checker::new(&options).err().unwrap();
    assert!(error.to_string().contains("99.9"));
}

#[test]
fn report_is_read_merged_excused_and_redacted() {
    let read: Result<Report, String> = Report::from_json(text_of("messages.json").as_bytes());
    let stored = read.unwrap();
    let rebuilt = Report::new(stored.results.clone(), stored.captures.clone());
    let mut report = Report::merge(vec![stored.clone(), rebuilt]);
    let (summary, status): (Summary, u8) = (report.summary(), report.exit_status());
    assert_eq!((summary.failed, status), (1, 1));

    let mut known = report.clone();
    known.apply_baseline(&stored);
    assert_eq!(known.exit_status(), 0);

    let waiver = r#"{ "check": "invite.access.present", "reason": "Known" }"#;
    report.apply_waivers(&[serde_json::from_str::<Waiver>(waiver).unwrap()]);
    assert_eq!((report.summary().excused, report.exit_status()), (1, 0));

    report.set_campaign(&[("34.229-5/10.9", String::from("Not attempted"))]);
    assert_eq!((report.summary().not_attempted, report.exit_status()), (1, 3));

    report.redact();
    assert!(report.redacted);
    assert_ne!(report.results[0].phone.imei, stored.results[0].phone.imei);
}
