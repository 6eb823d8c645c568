//! The verdict on a whole run: by its results, or in `accept` by its thresholds.

use super::acceptance::Acceptance;
use super::{Report, Summary};

pub(super) struct Overall<'a> {
    report: &'a Report,
    pub summary: Summary,
    pub acceptance: Option<Acceptance<'a>>,
}

impl Report {
    pub(super) fn overall(&self) -> Overall<'_> {
        let summary = self.summary();
        Overall { report: self, summary, acceptance: Acceptance::of(self, summary) }
    }
}

impl<'a> Overall<'a> {
    pub(super) fn exit_status(&self) -> u8 {
        self.acceptance.as_ref().map_or_else(|| self.summary.exit_status(), Acceptance::exit_status)
    }

    /// The exit status as a word.
    pub(super) fn word(&self) -> &'static str {
        super::outcome::word(self.exit_status())
    }

    pub(super) fn sentence(&self) -> String {
        self.acceptance.as_ref().map_or_else(|| self.summary.sentence(), Acceptance::sentence)
    }

    pub(super) fn remarks(&self) -> Vec<String> {
        let own = self.acceptance.iter().flat_map(Acceptance::remarks);
        own.chain(self.report.remarks()).collect()
    }

    /// The results that are listed one by one. `accept` lists its calls instead.
    pub(super) fn attempts(&self) -> &'a [crate::judge::Attempt] {
        if self.acceptance.is_some() { &[] } else { &self.report.results }
    }
}
