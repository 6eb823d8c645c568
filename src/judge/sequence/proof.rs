//! A message of the UE is not in the capture. Was it never sent, or only not seen?

use super::binding::Bound;
use super::walk::Walk;
use crate::capture::{Direction, FrameNumber};
use crate::judge::doubt::Doubt;
use crate::judge::evidence::{RECAPTURE, explain};
use crate::net::Transport;
use crate::profile::{Action, Scope};
use crate::session::Entry;
use crate::sip::Method;

/// The most repeats that a finding cites.
const MAX_WITNESSES: usize = 16;
/// The entries before a trigger that are searched for the UE's last message.
const RECENT: usize = 64;

/// What shows that the UE did not send a message.
pub(super) struct Proof {
    pub shown: String,
    pub witnesses: Vec<FrameNumber>,
}

impl Walk<'_, '_, '_, '_> {
    /// The proof, or why there is none.
    pub(super) fn proof(&self, index: usize, trigger: Option<usize>) -> Result<Proof, Doubt> {
        let sequel = trigger.and_then(|trigger| self.sequel(index, trigger));
        if let Some(doubt) = self.may_be_hidden(index, trigger, sequel) {
            return Err(doubt);
        }
        if let Some(proof) = self.call_without_registration(index, trigger) {
            return proof;
        }
        if let Some(doubt) = self.may_have_subscribed(index) {
            return Err(doubt);
        }
        let Some(trigger) = trigger else {
            return Err(Doubt::new(
                "the capture does not show it, and may begin after it",
                "start capturing before the test begins",
            ));
        };
        // A network also calls contacts that the phone has long left.
        let timeline = self.scene.timeline;
        let has_spoken = || timeline.entries.iter().any(Entry::is_uplink);
        if !timeline.overall.has_spoken.get_or_init(has_spoken) {
            let remedy = "make sure that the phone is at this address, and that both directions are captured";
            return Err(Doubt::new("nothing at all comes from this address", remedy));
        }
        // One repeat may only mean that a first answer went astray.
        if self.is_answer(index) && self.entry(trigger).repeats.len() >= 2 {
            return Ok(self.by_repeats(trigger));
        }
        match sequel {
            Some(sequel) if self.step(index).starts().is_none() => Ok(self.by_numbering(sequel)),
            _ => self.by_waiting(index, trigger),
        }
    }

    /// Whether the capture may have lost the message, or the UE what calls for it.
    fn may_be_hidden(
        &self,
        index: usize,
        trigger: Option<usize>,
        sequel: Option<usize>,
    ) -> Option<Doubt> {
        let timeline = self.scene.timeline;
        let until = sequel.map_or(u64::MAX, |sequel| self.entry(sequel).last_frame());
        if let Some(loss) = timeline.loss_between(Direction::Uplink, self.frame_of(trigger), until)
        {
            return Some(explain(loss));
        }
        let earlier = self.binding.steps[..index].iter().filter_map(Bound::found);
        let last_received = earlier.filter(|entry| !self.entry(*entry).is_uplink()).max();
        trigger.into_iter().chain(last_received).find_map(|entry| timeline.outside_ipsec(entry))
    }

    fn is_answer(&self, index: usize) -> bool {
        matches!(
            self.step(index).action,
            Action::Response { .. } | Action::Request(Scope::Acknowledges(_))
        )
    }

    fn by_repeats(&self, trigger: usize) -> Proof {
        let repeats = &self.entry(trigger).repeats;
        let cited = repeats.iter().take(MAX_WITNESSES);
        Proof {
            shown: format!("the network repeats its message {} time(s)", repeats.len()),
            witnesses: cited.filter_map(|repeat| repeat.frames.last().copied()).collect(),
        }
    }

    fn by_numbering(&self, sequel: usize) -> Proof {
        let (sent, name) = (self.entry(sequel), self.named(sequel));
        let numbering = if sent.is_in_esp() { "ESP" } else { "TCP" };
        Proof {
            shown: format!("the UE goes on to the {name} with no gap in {numbering} numbering"),
            witnesses: vec![sent.last_frame()],
        }
    }

    fn by_waiting(&self, index: usize, trigger: usize) -> Result<Proof, Doubt> {
        let cause = self.entry(trigger);
        if let Some(obstacle) = self.obstacle(cause.first_frame()) {
            return Err(explain(obstacle));
        }
        let is_provisional =
            matches!(self.step(index).action, Action::Response { status: ..200, .. });
        if is_provisional && let Some(last) = self.scene.timeline.transaction_of(trigger).last_word
        {
            let last = self.named(last);
            return Err(Doubt::new(
                format!("none before the {last}, but no numbering shows that none was lost"),
                "run the test with IPsec or over TCP",
            ));
        }
        let shown = self.guard_passes(index, trigger)?;
        let transport = cause.wire().map_or(Transport::Unknown, |wire| wire.transport);
        let is_stream = !matches!(transport, Transport::Udp | Transport::Unknown);
        // Over UDP a peer that gets no answer repeats itself. If it does not, it got one.
        let would_repeat = self.is_answer(index) && !is_stream && !self.is_left_pending(trigger);
        let has_repeated = !cause.repeats.is_empty();
        match (would_repeat, has_repeated) {
            (false, _) => Ok(Proof { shown, witnesses: Vec::new() }),
            (true, true) => Ok(self.by_repeats(trigger)),
            (true, false) => Err(Doubt::new(
                "not in the capture, but the network does not repeat its message, so it probably got one",
                RECAPTURE,
            )),
        }
    }

    /// An INVITE is not repeated after a 1xx, but a further response would have drawn a PRACK or an ACK.
    fn is_left_pending(&self, trigger: usize) -> bool {
        let timeline = self.scene.timeline;
        let (invite, index) = (timeline.transaction_of(trigger), self.entry(trigger).transaction);
        (invite.method, invite.direction) == (Method::Invite, Direction::Downlink)
            && !invite.provisional.is_empty()
            && timeline.dialog_of(trigger).transactions.last() == Some(&index)
    }

    /// The first later message of the UE that is numbered in the same flow as the missing one would be.
    fn sequel(&self, index: usize, trigger: usize) -> Option<usize> {
        self.later(index, Some(trigger))
            .find(|later| self.is_numbered_after(index, trigger, *later))
    }

    fn is_numbered_after(&self, index: usize, trigger: usize, later: usize) -> bool {
        let (Some(cause), Some(next)) = (self.entry(trigger).wire(), self.entry(later).wire())
        else {
            return false;
        };
        let address = self.entry(trigger).own_address();
        let is_own = |entry: &Entry<'_>| entry.is_uplink() && entry.own_address() == address;
        if !is_own(self.entry(later)) {
            return false;
        }
        // A response has the connection of its request to itself.
        let is_response = matches!(self.step(index).action, Action::Response { .. });
        if is_response && cause.transport == Transport::Tcp {
            return next.source == cause.destination;
        }
        if next.transport == Transport::Tcp {
            return true;
        }
        let Some(esp) = next.esp else { return false };
        let mut recent = self.scene.timeline.entries[..=trigger].iter().rev().take(RECENT);
        let last_sent = recent.find(|entry| is_own(entry));
        let earlier_esp = last_sent.and_then(|entry| entry.wire()?.esp);
        earlier_esp.is_none_or(|earlier| earlier.spi == esp.spi)
    }
}
