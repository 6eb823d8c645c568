//! Findings that somebody has decided to live with.

mod apply;
mod values;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(super) use apply::add_once;
pub(crate) use values::Day;

use crate::judge::{Attempt, Finding};
use crate::session::PhoneFilter;

/// Lets the findings of one check stay visible without failing the run.
/// It never excuses an inconclusive one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Waiver {
    /// The id of the check.
    pub check: String,
    /// Only in this test case, by its id or bare number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub case: Option<String>,
    /// Only at this step.
    #[serde(default, deserialize_with = "values::step", skip_serializing_if = "Option::is_none")]
    pub step: Option<String>,
    /// Only for the phone with this address, IMEI or identity.
    #[serde(default, deserialize_with = "values::phone", skip_serializing_if = "Option::is_none")]
    pub ue: Option<String>,
    /// The last day on which it holds, as `YYYY-MM-DD` in UTC.
    #[serde(default, deserialize_with = "values::day", skip_serializing_if = "Option::is_none")]
    pub until: Option<String>,
    /// Why the finding is accepted.
    #[serde(deserialize_with = "values::reason")]
    pub reason: String,
}

impl Waiver {
    /// Whether it names this finding, whatever the phone.
    fn names(&self, attempt: &Attempt, finding: &Finding) -> bool {
        let is_case = |wanted: &str| {
            let mut cases = attempt.alternatives.iter().chain([&attempt.case]);
            cases.any(|case| case == wanted || case.rsplit('/').next() == Some(wanted))
        };
        self.check == finding.check
            && self.step.as_ref().is_none_or(|step| *step == finding.step)
            && self.case.as_deref().is_none_or(is_case)
    }

    fn is_for_phone_of(&self, attempt: &Attempt) -> bool {
        let Some(wanted) = &self.ue else { return true };
        let phone = &attempt.phone;
        PhoneFilter(wanted.clone()).is_among(phone.imei.as_deref(), &phone.identities, |address| {
            phone.addresses.contains(&address.to_string())
        })
    }

    fn has_expired(&self, today: Day) -> bool {
        let holds = |last: &str| last.parse().is_ok_and(|last: Day| today <= last);
        self.until.as_deref().is_some_and(|last| !holds(last))
    }

    /// Such as `invite.via.rport in 19.4.1 at step 1`.
    fn scope(&self) -> String {
        let limits = [("in", &self.case), ("at step", &self.step), ("for", &self.ue)];
        let given = limits.iter().filter_map(|(word, limit)| Some((word, limit.as_ref()?)));
        given.fold(self.check.clone(), |scope, (word, limit)| format!("{scope} {word} {limit}"))
    }
}
