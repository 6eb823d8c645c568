//! Whether the UE had its time for a step, and let it pass.

use super::walk::Walk;
use crate::capture::Direction;
use crate::judge::doubt::Doubt;
use crate::judge::evidence::explain;
use crate::profile::{Action, Suite};
use crate::session::Entry;
use crate::sip::Method;

/// 64 × T1 (RFC 3261 17.1.1.2): how long a peer waits for anything.
pub(super) const GUARD_SECONDS: f64 = 32.0;

impl Walk<'_, '_, '_, '_> {
    /// That it did, in words.
    pub(super) fn guard_passes(&self, index: usize, trigger: usize) -> Result<String, Doubt> {
        let (timeline, step) = (self.scene.timeline, self.step(index));
        let (from, guard) = self.stated_guard(index).unwrap_or((trigger, GUARD_SECONDS));
        let seconds = match self.seconds_after(from) {
            Some(seconds) if seconds >= guard => seconds,
            _ => return Err(self.ends_early(from)),
        };
        let frame = self.entry(trigger).first_frame();
        if let Some(loss) = timeline.loss_between(Direction::Downlink, frame, u64::MAX) {
            return Err(explain(loss));
        }
        let is_early = |end| timeline.seconds_between(from, end).is_none_or(|it| it < guard);
        if let Some(end) = self.release_by_network(index, trigger)
            && is_early(end)
        {
            let end = self.entry(end).last_frame();
            return Err(Doubt::new(
                format!("the network ends the call in frame {end}, before the UE's time is up"),
                "let the simulator wait longer",
            ));
        }
        if self.may_await_user(index) {
            return Err(Doubt::new(
                "the user triggers this step, and the capture does not show that anybody did",
                "capture until the test is over",
            ));
        }
        let may_be_stray = step.starts().is_some() && timeline.phone.stray_loss > Some(frame);
        if may_be_stray {
            return Err(Doubt::new(
                "it may be among the packets from other addresses that could not be read",
                "see the capture's accounting",
            ));
        }
        if self.may_be_filtered(index, trigger) {
            let cause = format!(
                "no ESP or protected-port traffic of this phone in the {seconds:.0} s that follow: it sent none, or the capture filter hides it"
            );
            return Err(Doubt::new(
                cause,
                "capture with a filter on the host and not on port 5060",
            ));
        }
        Ok(format!("the capture goes on for {seconds:.0} s without it"))
    }

    /// Where the step has a window: the entry that it counts from, and the seconds that the UE has.
    fn stated_guard(&self, index: usize) -> Option<(usize, f64)> {
        let window = self.window(index)?;
        let guard = match window.has_end() {
            true => f64::from(window.max) + self.scene.declarations.slack(window.max),
            false if self.step(index).by_user => return None,
            false => f64::from(window.min) + GUARD_SECONDS,
        };
        Some((self.binding.steps[window.from].found()?, guard))
    }

    /// The message after the trigger with which the network ends the call that a step is part of.
    fn release_by_network(&self, index: usize, trigger: usize) -> Option<usize> {
        let step = self.step(index);
        let is_within_call = step.starts().is_none()
            && !step.is(Method::Register)
            && !matches!(step.action, Action::Ike(_));
        let end = self.binding.call_end(self.scene.timeline)?;
        (is_within_call && end > trigger && !self.entry(end).is_uplink()).then_some(end)
    }

    /// Only a call whose media have stopped shows what its user did: hang up.
    fn may_await_user(&self, index: usize) -> bool {
        let (step, phone) = (self.step(index), self.scene.timeline.phone);
        let has_media = match (phone.horizon.time, phone.media_time) {
            (Some(end), Some(media)) => end.seconds_since(media) < GUARD_SECONDS,
            _ => false,
        };
        // An ordinary call lasts for as long as its user likes.
        let may_go_on = has_media || self.binding.suite == Suite::Calls;
        step.by_user && (may_go_on || !step.is(Method::Bye))
    }

    /// A filter on port 5060 hides the first protected REGISTER, and all that follows it.
    fn may_be_filtered(&self, index: usize, trigger: usize) -> bool {
        let step = self.step(index);
        let is_first_protected =
            step.is(Method::Register) && !step.opens() && self.entry(trigger).wire().is_some();
        let is_protected = |entry: &Entry<'_>| entry.is_uplink() && entry.echoes_agreement();
        let timeline = self.scene.timeline;
        let is_ever_protected = || timeline.entries.iter().any(is_protected);
        is_first_protected && !timeline.overall.has_security_verify.get_or_init(is_ever_protected)
    }
}
