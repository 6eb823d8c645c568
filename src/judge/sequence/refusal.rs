//! A UE that refuses a call which its case has it accept.

use super::binding::Binding;
use super::walk::Walk;
use crate::capture::Direction;
use crate::judge::StepStatus;
use crate::profile::{Party, Suite};
use crate::session::Timeline;
use crate::sip::{Method, Name};

/// Whether the user, the bearer or a crossing request can lead a sound UE to this status.
fn has_outer_cause(status: u16) -> bool {
    matches!(status, ..400 | 408 | 422 | 480 | 482 | 486 | 487 | 491 | 503 | 580 | 600 | 603 | 607)
}

impl Binding<'_> {
    /// The UE's refusal of the attempt's INVITE, unless the network withdrew that or required an extension.
    pub(super) fn refusal_by_ue(&self, timeline: &Timeline<'_>) -> Option<usize> {
        let step = self.anchor_step.filter(|_| self.suite == Suite::Calls)?;
        let index = self.steps[step].transaction?;
        let invite = &timeline.transactions[index];
        let is_refused = (invite.method, invite.direction) == (Method::Invite, Direction::Downlink)
            && timeline.outcome(index) >= Some(300)
            && Self::withdrawal_by_network(timeline, index).is_none();
        let mut required = timeline.message(invite.request?).values(Name::Require);
        invite.last_word.filter(|_| is_refused && required.all(|tag| tag == "100rel"))
    }
}

impl Walk<'_, '_, '_, '_> {
    /// Whether an entry turns the INVITE itself down, for a reason that lies in the UE.
    pub(super) fn rejects_invite(&self, index: usize, entry: usize) -> bool {
        let timeline = self.scene.timeline;
        self.step(index).sender == Some(Party::Ue)
            && self.binding.refusal_by_ue(timeline) == Some(entry)
            && self.scene.earlier_responses(entry).next().is_none()
            && self.scene.unseen_reliable_response(entry).is_none()
            && !timeline.message(entry).status().is_some_and(has_outer_cause)
    }

    pub(super) fn rejected(&mut self, index: usize, entry: usize) -> StepStatus {
        self.report_status(index, entry);
        self.left_at = Some(index);
        StepStatus::Pass
    }
}
