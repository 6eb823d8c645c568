//! Findings that somebody has decided to live with.

mod values;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) use values::Day;

use super::Report;
use super::outcome::is_excusable;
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

impl Report {
    /// Marks the findings that `waivers` cover today, and lists the waivers that excuse nothing.
    pub fn apply_waivers(&mut self, waivers: &[Waiver]) {
        self.apply_waivers_on(Day::today(), waivers);
    }

    pub(crate) fn apply_waivers_on(&mut self, today: Day, waivers: &[Waiver]) {
        for waiver in waivers {
            if waiver.has_expired(today) {
                add_once(&mut self.expired_waivers, waiver);
                continue;
            }
            for attempt in &mut self.results {
                for at in 0..attempt.findings.len() {
                    let finding = &attempt.findings[at];
                    if is_excusable(finding)
                        && waiver.names(attempt, finding)
                        && waiver.is_for_phone_of(attempt)
                    {
                        attempt.findings[at].waived.get_or_insert_with(|| waiver.reason.clone());
                    }
                }
            }
            self.list_if_idle(waiver);
        }
    }

    /// Lists a waiver that has been applied, unless it excuses a finding.
    pub(super) fn list_if_idle(&mut self, waiver: &Waiver) {
        let mut is_refused = false;
        for attempt in &self.results {
            for finding in attempt.findings.iter().filter(|it| waiver.names(attempt, it)) {
                // A stand-in does not tell which phone it was.
                if !self.redacted && !waiver.is_for_phone_of(attempt) {
                    break;
                }
                if is_excusable(finding) && finding.waived.is_some() {
                    return;
                }
                is_refused |= !is_excusable(finding);
            }
        }
        if is_refused {
            add_once(&mut self.refused_waivers, waiver);
            // Shards meet them in another order than one run does.
            self.refused_waivers.sort();
        } else {
            add_once(&mut self.unused_waivers, waiver);
        }
    }

    /// A sentence on each waiver that excuses nothing.
    pub(super) fn remarks_on_waivers(&self) -> impl Iterator<Item = String> {
        let expired = self.expired_waivers.iter().map(|waiver| {
            format!(
                "Expired waiver: that of {} ended on {}, and excuses nothing. Remove it, or give \
                 it a later day.",
                waiver.scope(),
                waiver.until.as_deref().unwrap_or("its last day")
            )
        });
        let refused = self.refused_waivers.iter().map(|waiver| {
            format!(
                "Refused waiver: that of {} matches only inconclusive findings, and no waiver \
                 excuses a lack of evidence. Follow their remedy.",
                waiver.scope()
            )
        });
        let unused = self.unused_waivers.iter().map(|waiver| {
            let scope = waiver.scope();
            format!("Unused waiver: no finding of {scope} needs it. Remove it, or correct it.")
        });
        expired.chain(refused).chain(unused)
    }
}

pub(super) fn add_once(list: &mut Vec<Waiver>, waiver: &Waiver) {
    if !list.contains(waiver) {
        list.push(waiver.clone());
    }
}
