//! Which cases a run looks for.

use super::{Judge, Search};
use crate::judge::sequence::{Anchor, starts};
use crate::profile::{Case, Catalogue, Declarations, Edition, Starts, Suite};
use crate::session::Opening;

impl Search<'_, '_, '_> {
    /// Whether a case is one for this kind of anchor at all.
    pub(super) fn may_begin(&self, case: &Case) -> bool {
        let timeline = self.scene.timeline;
        let Anchor::Opening(position) = self.anchor else { return case.suite == Suite::Emergency };
        let opening = timeline.openings[position];
        let begun = starts(timeline, opening);
        let has_step = begun.is_some_and(|begun| case.starts.contains(&begun));
        // A refresh belongs to the attempt of its registration, unless the capture lacks that.
        let is_orphan = matches!(opening, Opening::Registration(index) if begun == Some(Starts::Reregistration) && timeline.registrations[index].previous.is_none());
        match self.anchor.suite(timeline) {
            Suite::Emergency => case.suite == Suite::Emergency || case.is_users && has_step,
            suite => {
                case.suite == suite
                    && (case.steps[case.first_opening].starts() == begun || is_orphan && has_step)
            }
        }
    }
}

impl<'c> Judge<'c> {
    /// `named` are the cases that the user named, and `suites` those that are detected.
    pub(crate) fn new(
        (catalogue, edition): (&'c Catalogue, Edition),
        declarations: &'c Declarations,
        named: Vec<&'c Case>,
        suites: &'c [Suite],
    ) -> Judge<'c> {
        let (inventory, detectable, sought) = Default::default();
        let judge = Judge {
            catalogue,
            declarations,
            edition,
            named,
            suites,
            inventory,
            detectable,
            sought,
        };
        Judge {
            detectable: catalogue.cases(edition).filter(|case| judge.is_detectable(case)).collect(),
            sought: Suite::ALL.into_iter().filter(|suite| judge.is_sought(*suite)).collect(),
            ..judge
        }
    }

    pub(super) fn is_selected(&self, suite: Suite) -> bool {
        match (self.named.as_slice(), self.suites) {
            ([], []) => suite == Suite::Emergency,
            ([], suites) => suites.contains(&suite),
            (named, _) => named.iter().any(|case| case.suite == suite),
        }
    }

    fn is_detectable(&self, case: &Case) -> bool {
        case.is_detected
            && (self.is_selected(case.suite) || case.is_users && self.suites.is_empty())
    }

    /// Whether the registrations or calls of this kind may be attempts.
    fn is_sought(&self, suite: Suite) -> bool {
        let mut cases = self.catalogue.cases(self.edition);
        // A user's case for ordinary calls may be meant for one that the network takes for an emergency.
        let may_begin = |case: &Case| {
            case.suite == suite
                || case.is_users
                    && suite == Suite::Emergency
                    && case.starts.contains(&Starts::OrdinaryCall)
        };
        self.is_selected(suite)
            || match self.named.as_slice() {
                [] => cases.any(|case| may_begin(case) && self.is_detectable(case)),
                named => named.iter().any(|case| may_begin(case)),
            }
    }
}
