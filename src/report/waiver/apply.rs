//! Holds the waivers against a report's findings, and says which of them excuse nothing.

use super::{Day, Waiver};
use crate::report::Report;
use crate::report::excuse::is_excusable;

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
    pub(in crate::report) fn list_if_idle(&mut self, waiver: &Waiver) {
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
    pub(in crate::report) fn remarks_on_waivers(&self) -> impl Iterator<Item = String> {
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

pub(in crate::report) fn add_once(list: &mut Vec<Waiver>, waiver: &Waiver) {
    if !list.contains(waiver) {
        list.push(waiver.clone());
    }
}
