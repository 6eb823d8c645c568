//! Findings that somebody has decided to live with.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use super::Report;
use crate::judge::Finding;

/// Lets the findings of one check stay visible without failing the run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Waiver {
    /// The id of the check.
    pub check: String,
    /// Only in this test case, by its id or bare number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub case: Option<String>,
    /// Why the finding is accepted.
    #[serde(deserialize_with = "reason")]
    pub reason: String,
}

fn reason<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let reason = String::deserialize(deserializer)?;
    if reason.trim().is_empty() {
        return Err(serde::de::Error::custom("the reason is empty; say why this is accepted"));
    }
    Ok(reason)
}

impl Waiver {
    pub(super) fn covers(&self, case: &str, alternatives: &[String], finding: &Finding) -> bool {
        let mut cases = alternatives.iter().map(String::as_str).chain([case]);
        self.check == finding.check
            && self.case.as_deref().is_none_or(|wanted| {
                cases.any(|case| case == wanted || case.rsplit('/').next() == Some(wanted))
            })
    }
}

impl Report {
    /// Marks the findings that `waivers` cover, and lists the waivers that cover none.
    pub fn apply_waivers(&mut self, waivers: &[Waiver]) {
        for waiver in waivers {
            let mut is_used = false;
            for attempt in &mut self.results {
                for finding in &mut attempt.findings {
                    if waiver.covers(&attempt.case, &attempt.alternatives, finding) {
                        finding.waived.get_or_insert_with(|| waiver.reason.clone());
                        is_used = true;
                    }
                }
            }
            if !is_used && !self.unused_waivers.contains(waiver) {
                self.unused_waivers.push(waiver.clone());
            }
        }
    }
}
