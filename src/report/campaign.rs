//! A list of cases that must all be attempted.

use super::{CampaignCase, Report};
use crate::judge::{Attempt, Verdict};
use crate::profile::clause_order;

/// Whether `attempt` shows that `case` was run.
fn counts_for(attempt: &Attempt, case: &str) -> bool {
    attempt.frames.is_some()
        && !attempt.case_unknown
        && (attempt.case == case || attempt.alternatives.iter().any(|other| other == case))
}

impl Report {
    /// Holds the results against a list of cases, each as id and title.
    pub fn set_campaign(&mut self, cases: &[(impl AsRef<str>, impl AsRef<str>)]) {
        self.campaign.clear();
        for (case, title) in cases {
            let (case, title) = (case.as_ref().to_owned(), title.as_ref().to_owned());
            if self.campaign.iter().any(|known| known.case == case) {
                continue;
            }
            let mut row = CampaignCase { case, title, ..CampaignCase::default() };
            for attempt in &self.results {
                if counts_for(attempt, &row.case) {
                    row.add(attempt.verdict);
                }
            }
            self.campaign.push(row);
        }
    }

    /// The campaign's cases, followed by any others that have results.
    pub(super) fn by_case(&self) -> Vec<CampaignCase> {
        let mut others = std::collections::BTreeMap::new();
        for attempt in &self.results {
            if attempt.case_unknown || self.campaign.iter().any(|row| row.case == attempt.case) {
                continue;
            }
            let row = others.entry(attempt.case.as_str()).or_insert_with(|| CampaignCase {
                case: attempt.case.clone(),
                title: attempt.title.clone(),
                ..CampaignCase::default()
            });
            row.add(attempt.verdict);
        }
        let mut others: Vec<_> = others.into_values().collect();
        others.sort_by_cached_key(|row| clause_order(&row.case));
        self.campaign.iter().cloned().chain(others).collect()
    }
}

impl CampaignCase {
    fn add(&mut self, verdict: Verdict) {
        self.verdict = self.verdict.max(Some(verdict));
        *match verdict {
            Verdict::Pass => &mut self.passed,
            Verdict::Inconclusive => &mut self.inconclusive,
            Verdict::Fail => &mut self.failed,
        } += 1;
    }
}
