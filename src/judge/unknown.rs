//! An attempt that breaks off, or cannot be read, before it shows which case it is.

use super::{Attempt, Finding, Rule, Severity, Verdict};

impl Attempt {
    /// The doubts that come from a message which is absent, or not all there.
    fn lacks(&self) -> impl Iterator<Item = &Finding> {
        let ids = [Rule::Missing, Rule::StimulusMissing, Rule::Unreadable].map(Rule::id);
        let doubts = self.findings.iter().filter(|it| it.severity == Severity::Inconclusive);
        doubts.filter(move |finding| ids.contains(&finding.check.as_str()))
    }

    pub(super) fn is_cut(&self) -> bool {
        self.lacks().any(|finding| finding.check == Rule::Unreadable.id())
    }

    /// Sets [`Attempt::case_unknown`]. A whole course that only lost a message tells its case as
    /// well as SIP can. `is_guess`: the choice of the case rests on a cut message.
    pub(super) fn doubt_case(&mut self, is_guess: bool, is_unfinished: impl FnOnce() -> bool) {
        if self.verdict == Verdict::Pass || self.alternatives.is_empty() && !is_guess {
            return;
        }
        let breaks_off = self.lacks().next().is_some() && is_unfinished();
        self.case_unknown = self.is_cut() || breaks_off;
    }

    /// [`Attempt::why_unknown`], unless a failure is the more important news.
    pub(crate) fn leading_lack(&self) -> Option<&Finding> {
        self.why_unknown().filter(|_| self.verdict != Verdict::Fail)
    }

    /// The finding with the cause and the remedy, if the case is unknown.
    pub(crate) fn why_unknown(&self) -> Option<&Finding> {
        if self.case_unknown { self.lacks().next() } else { None }
    }
}
