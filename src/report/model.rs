//! A whole run.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Waiver;
use super::acceptance::Survey;
use crate::judge::{Attempt, PhoneSummary, Verdict};
use crate::net::Accounting;

/// The version of the JSON format.
pub(super) const SCHEMA: u32 = 1;

/// The results of one run of `check` or `accept`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Report {
    /// The version of this format.
    pub schema: u32,
    /// In the order of the inputs, then of the first frames.
    pub results: Vec<Attempt>,
    #[serde(default)]
    pub captures: Vec<Capture>,
    /// Remarks on the run, one sentence each.
    #[serde(default)]
    pub notes: Vec<String>,
    /// The cases that the config asks for, and how each fared.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub campaign: Vec<CampaignCase>,
    /// Waivers that cover no finding.
    #[serde(default)]
    pub unused_waivers: Vec<Waiver>,
    /// Waivers that match only inconclusive findings, which nothing excuses.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub refused_waivers: Vec<Waiver>,
    /// Waivers whose last day has passed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub expired_waivers: Vec<Waiver>,
    /// Attempts that the baseline has for these inputs, and this run does not.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub missing_attempts: Vec<MissingAttempt>,
    /// Identities and locations have been replaced.
    #[serde(default)]
    pub redacted: bool,
    /// Only `accept` has one.
    #[serde(flatten)]
    pub(crate) survey: Option<Survey>,
}

impl Report {
    /// A report without waivers, baseline or campaign.
    pub fn new(results: Vec<Attempt>, captures: Vec<Capture>) -> Report {
        let mut report = Report {
            schema: SCHEMA,
            results,
            captures,
            notes: Vec::new(),
            campaign: Vec::new(),
            unused_waivers: Vec::new(),
            refused_waivers: Vec::new(),
            expired_waivers: Vec::new(),
            missing_attempts: Vec::new(),
            redacted: false,
            survey: None,
        };
        report.mark_unread_inputs();
        report
    }

    /// Everything that is to be said about the run as a whole.
    pub(super) fn remarks(&self) -> Vec<String> {
        let redacted = self.redacted.then(|| "Identities and locations are redacted.".to_owned());
        self.notes.iter().cloned().chain(self.remarks_on_waivers()).chain(redacted).collect()
    }
}

/// One input.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Capture {
    pub name: String,
    /// Why it could not be read, and what to do about it.
    pub error: Option<String>,
    /// How many phones it holds.
    pub phones: u64,
    pub accounting: Accounting,
    /// It has no attempt, and what could not be read of it may hold one. The run does not pass.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub may_hide_attempts: bool,
}

impl Capture {
    /// What its numbers count: `frame`, `line` or `record`.
    pub(crate) fn unit(&self) -> &str {
        if self.accounting.unit.is_empty() { "frame" } else { &self.accounting.unit }
    }

    /// Why it could not be read to its end.
    pub(crate) fn fault(&self) -> Option<&str> {
        self.error.as_deref().or(self.accounting.damage.as_deref())
    }
}

/// How one case of a campaign fared.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct CampaignCase {
    pub case: String,
    pub title: String,
    /// The worst verdict of its attempts, before waivers; null if it was never attempted.
    pub verdict: Option<Verdict>,
    pub passed: usize,
    pub failed: usize,
    pub inconclusive: usize,
}

/// An attempt that the baseline has for one of the inputs, and this run does not.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct MissingAttempt {
    /// The input, as this run names it.
    pub capture: String,
    pub case: String,
    /// Empty if the baseline is redacted.
    pub phone: PhoneSummary,
    /// Its first and last frame in the baseline.
    pub frames: Option<(u64, u64)>,
}
