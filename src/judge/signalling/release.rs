//! How the phone answers the network's orders about a bearer, and how its PDN ends.

use super::log::{Log, Said, Span, seconds_between};
use super::shown::Shown;
use crate::capture::Direction;
use crate::profile::SignalField;
use crate::radio::Protocol::{Emm, Esm, FiveGmm, FiveGsm};
use crate::radio::nas::kinds::{emm, esm, fivegmm, fivegsm};
use crate::session::Entry;

/// The network gives an order up after five tries, at most 16 s apart (TS 24.501 table 10.3.2).
const PATIENCE_SECONDS: f64 = 80.0;
/// One repeat may only mean that a first answer went astray.
const TELLING_REPEATS: usize = 2;

/// The types of the messages that accept and that reject an order.
fn answers_to(order: &Said<'_>) -> Option<(u8, Option<u8>)> {
    use {esm::*, fivegsm::*};
    Some(match (order.message.protocol, order.message.kind) {
        (Esm, ACTIVATE_DEFAULT_EPS_BEARER_CONTEXT_REQUEST) => (
            ACTIVATE_DEFAULT_EPS_BEARER_CONTEXT_ACCEPT,
            Some(ACTIVATE_DEFAULT_EPS_BEARER_CONTEXT_REJECT),
        ),
        (Esm, ACTIVATE_DEDICATED_EPS_BEARER_CONTEXT_REQUEST) => (
            ACTIVATE_DEDICATED_EPS_BEARER_CONTEXT_ACCEPT,
            Some(ACTIVATE_DEDICATED_EPS_BEARER_CONTEXT_REJECT),
        ),
        (Esm, DEACTIVATE_EPS_BEARER_CONTEXT_REQUEST) => {
            (DEACTIVATE_EPS_BEARER_CONTEXT_ACCEPT, None)
        }
        (FiveGsm, PDU_SESSION_MODIFICATION_COMMAND) => {
            (PDU_SESSION_MODIFICATION_COMPLETE, Some(PDU_SESSION_MODIFICATION_COMMAND_REJECT))
        }
        (FiveGsm, PDU_SESSION_RELEASE_COMMAND) => (PDU_SESSION_RELEASE_COMPLETE, None),
        _ => return None,
    })
}

/// Whether the cause of a reject is a mistake in the network's message: in its filters, its QoS or
/// its identities (TS 24.301 9.9.4.4, TS 24.501 9.11.4.2).
fn blames_the_order(reject: &Said<'_>) -> bool {
    matches!(reject.message.cause, Some(41..=45 | 47 | 81 | 83 | 84))
}

/// Whether a message is a detach or de-registration by this side.
fn detaches(said: &Said<'_>, direction: Direction) -> bool {
    let is_detach = said.is(Emm, emm::DETACH_REQUEST)
        || said.is(FiveGmm, fivegmm::DEREGISTRATION_REQUEST_UE_ORIGINATING)
        || said.is(FiveGmm, fivegmm::DEREGISTRATION_REQUEST_UE_TERMINATED);
    is_detach && said.is_from(direction)
}

impl Log<'_> {
    /// Reads the phone's answer. It is `none` only if the network keeps repeating its order.
    pub(super) fn read_completion(&self, field: SignalField, order: Said<'_>, shown: &mut Shown) {
        shown.signals.push((field, order.at));
        let Some((accept, reject)) = answers_to(&order) else { return };
        let is_in_time = |said: &Said<'_>| {
            seconds_between(order.signal.time, said.signal.time) < Some(PATIENCE_SECONDS)
        };
        let later = self.said_beside(order.at, order.at + 1..usize::MAX).take_while(is_in_time);
        let subject = |said: &Said<'_>| (said.message.protocol, said.message.bearer);
        let mut repeats = Vec::new();
        for said in later.filter(|said| subject(said) == subject(&order)) {
            let answer = match said.message.kind {
                kind if kind == accept => "accept",
                kind if Some(kind) == reject => "reject",
                _ if said.message == order.message => {
                    repeats.push(said);
                    continue;
                }
                _ => break,
            };
            let objects = answer == "reject" && blames_the_order(&said);
            shown.read(
                SignalField::PdnOrder,
                said,
                [if objects { "objected-to" } else { "sound" }],
            );
            if !objects {
                shown.read(field, said, [answer]);
            }
            return;
        }
        let Some(last) = repeats.get(TELLING_REPEATS - 1) else { return };
        if self.is_complete(order.at, repeats[repeats.len() - 1].at)
            && let Some(reading) = shown.read(field, *last, ["none"])
        {
            reading.origin =
                format!("the network repeats its {} {} times", reading.origin, repeats.len());
        }
    }

    /// The end, within `span`, of the PDN that carried a message.
    pub(in crate::judge) fn pdn_release(&self, sent: &Entry<'_>, span: &Span) -> Shown {
        let mut shown = Shown::default();
        let end = self.meant_for(sent).and_then(|pdn| Some((pdn.id, pdn.end?)));
        let Some((id, end)) = end.filter(|(_, end)| span.contains(&self.frame(*end))) else {
            return shown;
        };
        let said = self.said(end..end + 1);
        let is_order = |said: &Said<'_>| said.message.bearer == id && answers_to(said).is_some();
        if let Some(detach) = said.clone().find(|said| detaches(said, Direction::Uplink)) {
            shown.read(SignalField::ReleaseCompletion, detach, ["detach"]);
        } else if let Some(order) = said.clone().find(is_order) {
            self.read_completion(SignalField::ReleaseCompletion, order, &mut shown);
        }
        shown.is_observed = shown.get(SignalField::ReleaseCompletion).is_some();
        shown
    }

    /// The network's last detach within `span`.
    pub(in crate::judge) fn detach(&self, span: &Span) -> Shown {
        let mut shown = Shown::default();
        let detach = self.said(self.within(span)).rfind(|said| detaches(said, Direction::Downlink));
        if let Some(detach) = detach {
            // TS 24.301 9.9.3.7 and TS 24.501 9.11.3.20.
            let name = |code: u8| {
                let is_eps = detach.message.protocol == Emm;
                let must_return = if is_eps { code & 7 == 1 } else { code & 4 != 0 };
                Some(if must_return { "re-attach" } else { "no-re-attach" })
            };
            shown.read_code(SignalField::DetachType, detach, detach.message.procedure_type, name);
            shown.is_observed = true;
        }
        shown
    }
}
