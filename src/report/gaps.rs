//! Evidence that a run lacks, although no result says so.

use foldhash::HashSet;

use super::text::loss;
use super::wording::{self, Units};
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

    /// The missing attempts, then the unread inputs.
    pub(super) fn gaps(&self) -> Vec<Gap<'_>> {
        let units = Units::new(self);
        let missing = self.missing_attempts.iter().map(|it| Gap::of_attempt(it, &units));
        missing.chain(self.captures.iter().filter_map(Gap::of_input)).collect()
    }
}
