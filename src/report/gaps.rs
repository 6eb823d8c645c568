//! Evidence that a run lacks, although no result says so.

use foldhash::{HashMap, HashSet};

use super::text::loss;
use super::wording::{self, Units, count};
use super::{Capture, MissingAttempt, Report};
use crate::judge::{Attempt, Verdict};

/// One reason why a run is no proof, in the words that every format uses.
pub(super) struct Gap<'a> {
    pub capture: &'a str,
    pub problem: String,
    pub remedy: &'a str,
}

/// Whether a result is that of an attempt, and not the news that there was none.
pub(super) fn was_made(attempt: &Attempt) -> bool {
    attempt.frames.is_some() || attempt.verdict != Verdict::Inconclusive
}

impl Gap<'_> {
    pub(super) const HEADING: &'static str = "Missing evidence";
    pub(super) const SAME_REMEDY: &'static str = "as above";

    pub(super) fn of_input(capture: &Capture) -> Option<Gap<'_>> {
        let unread = capture.accounting.unread_sip().filter(|_| capture.may_hide_attempts);
        let most = unread.max_by_key(|unread| unread.frames)?;
        let problem = format!("no attempt, and unread: {}", loss(most, capture.unit()));
        Some(Gap { capture: &capture.name, problem, remedy: &most.remedy })
    }

    pub(super) fn of_attempt<'a>(missing: &'a MissingAttempt, units: &Units<'_>) -> Gap<'a> {
        let mut problem = format!("the baseline's attempt at {}", missing.case);
        let phone = wording::phone_name(&missing.phone);
        if !phone.is_empty() {
            problem += &format!(" by {phone}");
        }
        if let Some(frames) = missing.frames {
            problem += &format!(" ({})", wording::range(units.named(&missing.capture), frames));
        }
        Gap {
            capture: &missing.capture,
            problem: problem + " is missing",
            remedy: "see with `imstrace flow` what the input holds; if the change is meant, or \
                     the options differ, renew the baseline",
        }
    }
}

impl Report {
    /// Sets [`Capture::may_hide_attempts`]. It is kept with the input, since two shards may
    /// each have one of the same name.
    pub(super) fn mark_unread_inputs(&mut self) {
        let is_in_doubt =
            |it: &Capture| it.fault().is_none() && it.accounting.unread_sip().next().is_some();
        if !self.captures.iter().any(is_in_doubt) {
            return;
        }
        let made = self.results.iter().filter(|attempt| was_made(attempt));
        let judged: HashSet<_> = made.map(|attempt| &attempt.capture).collect();
        for capture in &mut self.captures {
            capture.may_hide_attempts |= is_in_doubt(capture) && !judged.contains(&capture.name);
        }
    }

    /// The attempts whose case is unknown: one gap for all that share a remedy.
    pub(super) fn unknown_cases(&self) -> Vec<Gap<'_>> {
        let (mut groups, mut places) = (Vec::new(), HashMap::default());
        for attempt in &self.results {
            let Some(lack) = attempt.why_unknown() else { continue };
            let place = *places.entry(&lack.remedy).or_insert(groups.len());
            if place == groups.len() {
                groups.push((lack, Vec::new()));
            }
            groups[place].1.push(attempt.capture.as_str());
        }
        let gaps = groups.into_iter().map(|(lack, mut captures)| {
            let attempts = count(captures.len(), "attempt");
            captures.dedup();
            let others = match captures.len() - 1 {
                0 => String::new(),
                more => format!(", here and in {},", count(more, "more input")),
            };
            Gap {
                capture: captures[0],
                problem: format!(
                    "the case of {attempts}{others} is unknown: {}",
                    wording::cause(lack)
                ),
                remedy: lack.remedy.as_deref().unwrap_or(""),
            }
        });
        gaps.collect()
    }

    /// Capture, problem and remedy of every kind of gap. Rows that share a remedy stand together,
    /// and the first has it.
    pub(super) fn gap_rows(&self) -> Vec<[String; 3]> {
        let (mut gaps, mut ranks) = (self.unknown_cases(), HashMap::default());
        gaps.extend(self.gaps());
        gaps.sort_by_cached_key(|gap| {
            let next = ranks.len();
            *ranks.entry(gap.remedy).or_insert(next)
        });
        let mut previous = None;
        let rows = gaps.into_iter().map(|Gap { capture, problem, remedy }| {
            let is_repeat = previous.replace(remedy) == Some(remedy);
            [
                capture.to_owned(),
                problem,
                if is_repeat { Gap::SAME_REMEDY } else { remedy }.to_owned(),
            ]
        });
        rows.collect()
    }

    /// The missing attempts, then the unread inputs.
    pub(super) fn gaps(&self) -> Vec<Gap<'_>> {
        let units = Units::new(self);
        let missing = self.missing_attempts.iter().map(|it| Gap::of_attempt(it, &units));
        missing.chain(self.captures.iter().filter_map(Gap::of_input)).collect()
    }
}
