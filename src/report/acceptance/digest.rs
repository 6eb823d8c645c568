//! The findings, remarks and outcomes of a run, each said once.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::Acceptance;
use crate::judge::acceptance::{Grouping, NETWORK_CASE, Origin};
use crate::judge::{Attempt, Finding, Rule};
use crate::report::excuse::is_excused;
use crate::report::wording::{self, count, grouped};

/// The findings of one check, by the first of them.
pub(super) struct Recurrence<'a> {
    pub place: usize,
    pub result: &'a Attempt,
    pub finding: &'a Finding,
    pub times: usize,
}

impl Recurrence<'_> {
    /// Such as `the network, to phone …`.
    pub(super) fn culprit(&self) -> String {
        let phone = format!("phone {}", wording::phone_name(&self.result.phone));
        let phone = phone.trim_end();
        if self.finding.check == Rule::CallAudio.id() {
            format!("undetermined, on the leg of {phone}")
        } else if self.result.case == NETWORK_CASE {
            format!("the network, on the leg of {phone}")
        } else {
            phone.to_owned()
        }
    }
}

impl Acceptance<'_> {
    pub(super) fn findings<'a>(
        &'a self,
        origin: &'a Origin,
    ) -> impl Iterator<Item = (&'a Attempt, &'a Finding)> {
        let results = origin.results.iter().map(|place| &self.report.results[*place]);
        results.flat_map(|result| result.findings.iter().map(move |finding| (result, finding)))
    }

    /// The gravest and commonest first. With `each`, every finding stands by itself.
    pub(super) fn recurrences(&self, each: bool) -> Vec<Recurrence<'_>> {
        let mut all = BTreeMap::new();
        for (place, result) in self.report.results.iter().enumerate() {
            for finding in &result.findings {
                let key = (
                    &finding.check,
                    finding.severity,
                    result.case == NETWORK_CASE,
                    each.then_some(place),
                );
                all.entry(key).or_insert(Recurrence { place, result, finding, times: 0 }).times +=
                    1;
            }
        }
        let mut all: Vec<_> = all.into_values().collect();
        all.sort_by_key(|it| (is_excused(it.finding), Reverse((it.finding.severity, it.times))));
        all
    }

    /// The remarks on the run, and what was not checked.
    pub(in crate::report) fn remarks(&self) -> Vec<String> {
        let results = &self.report.results;
        let mut times = BTreeMap::<&str, usize>::new();
        let texts =
            results.iter().flat_map(|result| result.assumptions.iter().chain(&result.notes));
        texts.for_each(|text| *times.entry(text).or_default() += 1);
        let assumed = times.iter().map(|(text, times)| {
            format!("{} ({}).", text.trim_end_matches('.'), count(*times, "time"))
        });
        let unchecked: BTreeSet<_> =
            results.iter().flat_map(|it| &it.not_checked).flatten().collect();
        let unchecked = (!unchecked.is_empty()).then(|| {
            format!(
                "{} could not always be made, for want of what they look at, such as ports, IPsec \
                 or the SIM's secret. The JSON report names them.",
                count(unchecked.len(), "check")
            )
        });
        assumed.chain(unchecked).chain(self.unjudged.iter().cloned()).collect()
    }

    /// Such as `27 answered, 1 dropped`.
    pub(super) fn outcomes(&self) -> String {
        let all = self.figures.outcomes;
        let tallies = [
            (all.answered, "answered"),
            (all.busy, "busy"),
            (all.cancelled, "cancelled"),
            (all.rejected, "rejected"),
            (all.dropped, "dropped"),
            (all.unknown, "unknown"),
        ];
        let tallies = tallies.iter().filter(|(number, _)| *number > 0);
        let text = tallies
            .map(|(number, word)| format!("{} {word}", grouped(*number as u64)))
            .collect::<Vec<_>>()
            .join(", ");
        match self.figures.setup_excluded {
            0 => text,
            apart => format!("{text}; {apart} cancelled early or redirected, and in no rate"),
        }
    }

    /// The outcomes; and the phone, access type and cell where there is only one.
    pub(super) fn overview(&self) -> Vec<(&'static str, String)> {
        let only = Grouping::ALL.into_iter().filter_map(|by| match &self.groups[by as usize][..] {
            [only] => Some((by.as_str(), only.name.clone()?)),
            _ => None,
        });
        only.chain((self.figures.calls > 0).then(|| ("calls", self.outcomes()))).collect()
    }
}
