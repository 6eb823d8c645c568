//! A whole run.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{CampaignCase, Waiver};
use crate::judge::Attempt;
use crate::net::Accounting;

/// The version of the JSON format.
pub(super) const SCHEMA: u32 = 1;

/// The results of one run of `check`.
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
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unused_waivers: Vec<Waiver>,
    /// Identities and locations have been replaced.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub redacted: bool,
}

impl Report {
    /// A report without waivers, baseline or campaign.
    pub fn new(results: Vec<Attempt>, captures: Vec<Capture>) -> Report {
        Report {
            schema: SCHEMA,
            results,
            captures,
            notes: Vec::new(),
            campaign: Vec::new(),
            unused_waivers: Vec::new(),
            redacted: false,
        }
    }

    /// Everything that is to be said about the run as a whole.
    pub(super) fn remarks(&self) -> Vec<String> {
        let unused = self.unused_waivers.iter().map(|waiver| {
            let case = waiver.case.as_ref().map(|case| format!(" in {case}")).unwrap_or_default();
            format!(
                "Unused waiver: no finding of {}{case} needs it. Remove it, or correct its id.",
                waiver.check
            )
        });
        let redacted = self.redacted.then(|| "Identities and locations are redacted.".to_owned());
        self.notes.iter().cloned().chain(unused).chain(redacted).collect()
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
}

impl Capture {
    /// Why it could not be read to its end.
    pub(crate) fn fault(&self) -> Option<&str> {
        self.error.as_deref().or(self.accounting.damage.as_deref())
    }
}
