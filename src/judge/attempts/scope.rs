//! Which cases a run looks for, and where their attempts can begin.

use super::{Judge, Search};
use crate::judge::sequence::{Anchor, starts};
use crate::profile::{Case, Starts, Suite};
use crate::session::{Opening, Timeline};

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

impl Judge<'_> {
    pub(super) fn is_selected(&self, suite: Suite) -> bool {
        match (self.named.as_slice(), self.suites) {
            ([], []) => suite == Suite::Emergency,
            ([], suites) => suites.contains(&suite),
            (named, _) => named.iter().any(|case| case.suite == suite),
        }
    }

    pub(super) fn is_detectable(&self, case: &Case) -> bool {
        case.is_detected
            && (self.is_selected(case.suite) || case.is_users && self.suites.is_empty())
    }

    /// Whether the registrations or calls of this kind may be attempts.
    pub(super) fn is_sought(&self, suite: Suite) -> bool {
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

pub(super) fn anchors(timeline: &Timeline<'_>, suite: Suite) -> Vec<Anchor> {
    let is_anchor = |position: &usize| {
        let opening = timeline.openings[*position];
        Anchor::suite_at(timeline, opening) == Some(suite)
    };
    let mut anchors: Vec<_> =
        (0..timeline.openings.len()).filter(is_anchor).map(Anchor::Opening).collect();
    if suite != Suite::Emergency {
        return anchors;
    }
    let frames: Vec<_> = timeline.tunnels.first().map_or(Vec::new(), |_| {
        let emergencies =
            timeline.openings.iter().filter(|opening| Anchor::is_at(timeline, **opening));
        emergencies
            .map(|opening| timeline.entries[timeline.start_of(*opening)].last_frame())
            .collect()
    });
    for (index, tunnel) in
        timeline.tunnels.iter().enumerate().filter(|(_, tunnel)| tunnel.is_for_emergency())
    {
        let end = timeline.tunnels[index + 1..]
            .iter()
            .find(|next| next.is_fresh)
            .map_or(u64::MAX, |next| next.first_frame());
        if frames
            .get(frames.partition_point(|frame| *frame < tunnel.first_frame()))
            .is_none_or(|frame| *frame > end)
        {
            anchors.push(Anchor::Tunnel(index));
        }
    }
    anchors
}
