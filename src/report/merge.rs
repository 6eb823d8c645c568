//! The reports of several runs become one.

use foldhash::{HashMap, HashSet};

use super::acceptance::Survey;
use super::baseline::is_note_on_absent;
use super::waiver::add_once;
use super::wording::{count, phone_name};
use super::{Capture, Report};
use crate::judge::Attempt;

/// The result that says that a run did not find a named case in any of its captures.
fn is_absence(attempt: &Attempt) -> bool {
    attempt.frames.is_none()
        && matches!(&attempt.findings[..], [only] if only.actual == "no attempt fits this case")
}

/// Why a report cannot be judged together with those of `accept`, the first of which is `first`.
fn misfit(report: &Report, first: Option<&Survey>) -> Option<&'static str> {
    match (&report.survey, first?) {
        (None, _) if report.results.is_empty() => None,
        (None, _) => {
            Some("its report is of `check`, and others are of `accept`; merge each kind by itself")
        }
        (Some(Survey { limits: None, .. }), _) => Some(
            "its report of `accept` is of an older version, and lacks the settings to judge it with others; run `accept` again",
        ),
        (Some(own), first) => (own.limits != first.limits).then_some(
            "its report has other thresholds than the first; give every shard the same config",
        ),
    }
}

impl Report {
    /// Joins reports in their order. What several of them have is kept once; the campaign
    /// and the waivers that excuse nothing are worked out anew, and so are the figures of `accept`.
    pub fn merge(reports: Vec<Report>) -> Report {
        let mut all = Report::new(Vec::new(), Vec::new());
        let redacted = reports.iter().filter(|report| report.redacted).count();
        all.redacted = redacted > 0 && redacted == reports.len();
        if redacted > 0 && reports.len() > 1 {
            all.notes.push(format!(
                "{} had been redacted separately, so one stand-in may stand for several values.",
                count(redacted, "report")
            ));
        }
        let (mut campaign, mut waivers, mut repeats) = (Vec::new(), Vec::new(), 0);
        let mut captures = HashMap::<_, Vec<usize>>::default();
        let mut results = HashMap::<_, Vec<usize>>::default();
        let (mut missing, is_whole) = (HashMap::default(), reports.len() == 1);
        let limits = reports.iter().find_map(|it| Some(it.survey.as_ref()?.limits.clone()));
        let first = limits.map(|limits| Survey { limits, ..Survey::default() });
        for (shard, mut report) in reports.into_iter().enumerate() {
            report.hold_to_proof();
            if !is_whole && let Some(cause) = misfit(&report, first.as_ref()) {
                let name = report.captures.first().map_or("a report", |it| &it.name).to_owned();
                all.captures.push(Capture {
                    name,
                    error: Some(cause.to_owned()),
                    ..Capture::default()
                });
            }
            let mut places = Vec::with_capacity(report.results.len());
            // One run may hold two results that look alike; only earlier runs count as repeats.
            let earlier = all.results.len();
            for attempt in report.results {
                let alike = results.entry((attempt.capture.clone(), attempt.frames)).or_default();
                let same =
                    alike.iter().copied().find(|at| *at < earlier && all.results[*at] == attempt);
                places.push(same.unwrap_or(all.results.len()));
                if same.is_some() {
                    repeats += usize::from(!is_absence(&attempt));
                } else {
                    alike.push(all.results.len());
                    all.results.push(attempt);
                }
            }
            if let Some(survey) = report.survey {
                all.survey.get_or_insert_default().absorb(survey, &places, earlier);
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
        match &mut all.survey {
            // Its records point to the results, which must keep their places.
            Some(survey) => survey.close(),
            None => all.results.retain(|it| !is_absence(it) || cases.insert(it.case.clone())),
        }
        all.set_campaign(&campaign);
        waivers.iter().for_each(|waiver| all.list_if_idle(waiver));
        all
    }
}
