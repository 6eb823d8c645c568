//! An emergency call that shows by itself that no registration was made for it.

use super::proof::Proof;
use super::walk::Walk;
use crate::judge::doubt::Doubt;
use crate::profile::Starts;
use crate::session::{Endpoint, Opening};
use crate::sip::{Cut, Name};

impl Walk<'_, '_, '_, '_> {
    /// `None` unless the missing step is an emergency registration, and the call follows.
    pub(super) fn call_without_registration(
        &self,
        index: usize,
        trigger: Option<usize>,
    ) -> Option<Result<Proof, Doubt>> {
        if self.step(index).starts() != Some(Starts::EmergencyRegistration) {
            return None;
        }
        let is_call = |later: &usize| self.step(*later).starts() == Some(Starts::EmergencyCall);
        let bound = &self.binding.steps[(index + 1..self.binding.steps.len()).find(is_call)?];
        let (Some(Opening::Call(call)), Some(invite)) = (bound.opening, bound.found()) else {
            return None;
        };
        let sent = self.entry(invite);
        Some(self.way_of_call(call, invite, trigger).map(|way| Proof {
            shown: format!("the UE goes on to the INVITE in frame {}, {way}", sent.last_frame()),
            witnesses: sent.sighting.frames.to_vec(),
        }))
    }

    /// How the INVITE travels, if that rules an emergency registration out.
    fn way_of_call(
        &self,
        call: usize,
        invite: usize,
        trigger: Option<usize>,
    ) -> Result<&'static str, Doubt> {
        let (scene, timeline, sent) = (self.scene, self.scene.timeline, self.entry(invite));
        let is_valid = |index: usize| timeline.is_valid_at(&timeline.registrations[index], invite);
        if timeline.calls[call].registration.is_some_and(is_valid) {
            return Err(Doubt::new(
                "the UE still has an earlier emergency registration, and uses that",
                "switch the UE off and on before the test, and capture from there",
            ));
        }
        let is_known = |verify: Endpoint| {
            scene.recent_agreements(invite).any(|(_, agreement)| {
                agreement.server_has(timeline, |server| server == verify) == Some(true)
            })
        };
        let is_watched = trigger.is_some() || scene.normal_acceptance(invite).is_some();
        let is_protected = sent.is_in_esp();
        let is_whole = sent.message().cut() == Cut::Nothing;
        match Endpoint::all(sent.message(), Name::SecurityVerify).next() {
            Some(verify) if is_known(verify) => {
                Ok("over the security associations of another registration")
            }
            None if is_watched && !is_protected && is_whole => Ok("with no security agreement"),
            _ => Err(Doubt::new(
                "the call runs under a registration that the capture does not show",
                "start capturing before the test begins, on the emergency bearer too",
            )),
        }
    }
}
