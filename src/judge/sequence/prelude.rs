//! Attempts whose first message is not the beginning that it seems to be.

use super::guard::GUARD_SECONDS;
use super::walk::Walk;
use crate::body::PartKind;
use crate::capture::Direction;
use crate::judge::Rule;
use crate::judge::doubt::Doubt;
use crate::profile::{Starts, Suite};
use crate::session::{Transaction, auts, has_nonce};
use crate::sip::Method;

/// The transactions before an INVITE that are searched for the one that it repeats.
const RECENT: usize = 16;

fn starts_late(cause: &str) -> Doubt {
    Doubt { cause: cause.to_owned(), remedy: "start capturing before the test begins".to_owned() }
}

impl Walk<'_, '_, '_, '_> {
    /// The REGISTER that begins the attempt, if the capture has none before it.
    fn earliest_register(&self) -> Option<usize> {
        let timeline = self.scene.timeline;
        let step =
            self.binding.anchor_step.filter(|_| self.binding.suite == Suite::Registration)?;
        let entry = self.binding.steps[step].found()?;
        let first = timeline.registrations.first()?.transactions[0];
        (timeline.entries[entry].transaction == first).then_some(entry)
    }

    /// Reports a first REGISTER with `auts`, which answers a challenge from before the capture.
    pub(super) fn answers_unseen_challenge(&mut self, index: usize, entry: usize) -> bool {
        if self.step(index).starts() != Some(Starts::Registration)
            || self.earliest_register() != Some(entry)
        {
            return false;
        }
        let register = self.scene.timeline.message(entry);
        if !has_nonce(register) || auts(register).is_none_or(str::is_empty) {
            return false;
        }
        let doubt = starts_late("this one has auts, so it answers a 401 that the capture lacks");
        let expected = "the first REGISTER of the registration".to_owned();
        self.report(Rule::Missing.doubt(expected, doubt, &self.reference(index)), entry);
        true
    }

    /// With GIBA a refresh looks like a first REGISTER, unless its CSeq leaves no room for one before it.
    pub(super) fn may_have_subscribed(&self, index: usize) -> Option<Doubt> {
        let timeline = self.scene.timeline;
        let register = &timeline.entries[self.earliest_register()?];
        let may_be_refresh = self.step(index).starts() == Some(Starts::Subscription)
            && timeline.outcome(register.transaction) == Some(200)
            && register.message().cseq() > Some(1);
        may_be_refresh.then(|| {
            starts_late("the REGISTER may be a refresh, and the subscription older than it")
        })
    }

    /// Reports an INVITE whose offer the SDP of a 488 has restricted (TS 24.229 6.1.2).
    pub(super) fn retries_offer(&mut self, index: usize) -> bool {
        let (scene, timeline) = (self.scene, self.scene.timeline);
        let is_call = self.binding.suite == Suite::Calls
            && self.step(index).starts() == Some(Starts::OrdinaryCall);
        let Some(invite) = self.binding.steps[index].found().filter(|_| is_call) else {
            return false;
        };
        let is_invite = |it: &&Transaction<'_>| {
            (it.method, it.direction) == (Method::Invite, Direction::Uplink)
        };
        let earlier = timeline.transactions[..timeline.entries[invite].transaction].iter();
        let answer = earlier.rev().take(RECENT).find(is_invite).and_then(|it| it.last_word);
        let restricts = |answer: &usize| {
            timeline.message(*answer).status() == Some(488)
                && scene.part(*answer, PartKind::Sdp).is_some()
                && timeline.seconds_between(*answer, invite).is_none_or(|it| it < GUARD_SECONDS)
        };
        let Some(refusal) = answer.filter(restricts) else { return false };
        let frame = timeline.entries[refusal].last_frame();
        let doubt = Doubt {
            cause: format!("the UE may offer only what the 488 in frame {frame} allows"),
            remedy: "let the network accept the first offer, and run the test again".to_owned(),
        };
        let expected = "an offer that the network has not restricted".to_owned();
        self.report(Rule::InitialConditions.doubt(expected, doubt, "TS 24.229 6.1.2"), invite);
        self.left_at = Some(index);
        true
    }
}
