//! The reports of several runs become one.

use foldhash::{HashMap, HashSet};

use super::Report;
use super::baseline::is_note_on_absent;
use super::waiver::add_once;
use super::wording::{count, phone_name};
use crate::judge::Attempt;

/// The result that says that a run did not find a named case in any of its captures.
fn is_absence(attempt: &Attempt) -> bool {
    attempt.frames.is_none()
        && matches!(&attempt.findings[..], [only] if only.actual == "no attempt fits this case")
}

impl Report {
    /// Joins reports in their order. What several of them have is kept once; the campaign
    /// and the waivers that excuse nothing are worked out anew.
    pub fn merge(reports: Vec<Report>) -> Report {
        let mut all = Report::new(Vec::new(), Vec::new());
        let redacted = reports.iter().filter(|report| report.redacted).count();
        all.redacted = redacted > 0 && redacted == reports.len();
        if redacted > 0 && reports.len() > 1 {
            all.notes.push(format!(
                "{} had been redacted separately, so one alias may stand for several values.",
                count(redacted, "report")
            ));
        }
        let (mut campaign, mut waivers, mut repeats) = (Vec::new(), Vec::new(), 0);
        let mut captures = HashMap::<_, Vec<usize>>::default();
        let mut results = HashMap::<_, Vec<usize>>::default();
        let (mut missing, is_whole) = (HashMap::default(), reports.len() == 1);
        for (shard, mut report) in reports.into_iter().enumerate() {
            report.hold_to_proof();
            // One run may hold two results that look alike; only earlier runs count as repeats.
            let earlier = all.results.len();
            for attempt in report.results {
                let alike = results.entry((attempt.capture.clone(), attempt.frames)).or_default();
                if alike.iter().any(|at| *at < earlier && all.results[*at] == attempt) {
                    repeats += usize::from(!is_absence(&attempt));
                } else {
                    alike.push(all.results.len());
                    all.results.push(attempt);
                }
            }
            for capture in report.captures {
                let alike = captures.entry(capture.name.clone()).or_default();
                if alike.iter().all(|at| all.captures[*at] != capture) {
                    alike.push(all.captures.len());
                    all.captures.push(capture);
                }
            }
            for gone in report.missing_attempts {
                let phone = phone_name(&gone.phone).to_owned();
                let key = (gone.capture.clone(), gone.case.clone(), phone, gone.frames);
                if *missing.entry(key).or_insert(shard) == shard {
                    all.missing_attempts.push(gone);
                }
            }
            report.notes.retain(|note| is_whole || !is_note_on_absent(note));
            all.notes.extend(report.notes);
            campaign.extend(report.campaign.into_iter().map(|row| (row.case, row.title)));
            let idle = report.unused_waivers.iter().chain(&report.refused_waivers);
            idle.for_each(|waiver| add_once(&mut waivers, waiver));
            report.expired_waivers.iter().for_each(|it| add_once(&mut all.expired_waivers, it));
        }
        let mut said = HashSet::default();
        all.notes.retain(|note| said.insert(note.clone()));
        if repeats > 0 {
            all.notes.push(format!("Left out as repeats: {}.", count(repeats, "result")));
        }
        let found = all.results.iter().filter(|attempt| !is_absence(attempt));
        let mut cases: HashSet<_> = found.map(|attempt| attempt.case.clone()).collect();
        all.results.retain(|attempt| !is_absence(attempt) || cases.insert(attempt.case.clone()));
        all.set_campaign(&campaign);
        waivers.iter().for_each(|waiver| all.list_if_idle(waiver));
        all
    }
}
