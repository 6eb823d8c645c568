//! A phone's PDN connections and PDU sessions, as its signalling shows them.

mod index;
mod lookup;

use index::{Index, PdnTunnel};

use crate::capture::Direction;
use crate::net::{Signal, Subscriber};
use crate::radio::nas::Address;
use crate::radio::nas::kinds::{emm, esm, fivegmm, fivegsm};
use crate::radio::{
    Action, Bearer, BearerChange, Cause, Control, Interface, Nas, Pdu, Protection, Protocol, System,
};

/// A phone has at most 15 at a time. Older ones whose end was not seen take no more messages.
const MAX_LIVE: usize = 32;

/// A PDN connection or a PDU session. Signals are named by their place in the phone's signalling.
#[derive(Clone, Debug)]
pub(crate) struct Pdn {
    pub system: System,
    pub subscriber: Subscriber,
    /// The default bearer, or the session's identity. Where NAS stays ciphered, each EPS bearer
    /// stands as a PDN of its own.
    pub id: Option<u8>,
    pub request: Option<usize>,
    /// The network's activation or accept.
    pub grant: Option<usize>,
    /// What refused or released it, or detached the phone.
    pub end: Option<usize>,
    /// By the request's type. `None` unless that is known for sure.
    pub is_emergency: Option<bool>,
    pub address: Option<Address>,
    pub tunnels: Vec<PdnTunnel>,
    transaction: Option<u8>,
    /// A bit for each bearer or session identity that means it now.
    holds: u16,
}

pub(crate) struct Pdns<'p> {
    signals: &'p [Signal],
    /// In the order of their first signals.
    pub all: Vec<Pdn>,
    live: Vec<usize>,
    index: Index,
}

fn bit(id: Option<u8>) -> u16 {
    id.and_then(|id| 1u16.checked_shl(id.into())).unwrap_or(0)
}

/// Whose, in which system, and the place of the signal.
type Origin = (Subscriber, System, usize);

impl<'p> Pdns<'p> {
    pub(crate) fn of(signals: &'p [Signal]) -> Pdns<'p> {
        let mut pdns = Pdns { signals, all: Vec::new(), live: Vec::new(), index: Index::default() };
        for (at, signal) in signals.iter().enumerate().filter(|(_, it)| Pdns::concern(it)) {
            for pdu in &signal.nas {
                let origin = (signal.subscriber, pdu.system, at);
                pdu.messages.iter().for_each(|message| pdns.follow_nas(origin, pdu, message));
            }
            let Some(control) = &signal.control else { continue };
            let is_s1ap = control.interface == Interface::S1ap;
            let origin =
                (signal.subscriber, if is_s1ap { System::Eps } else { System::FiveGs }, at);
            control.bearers.iter().for_each(|it| pdns.follow_bearer(origin, control.action, it));
            if control.cause == Some(Cause::Detach) {
                pdns.end(origin, |_| true);
            }
        }
        pdns.index.sort();
        pdns
    }

    /// The PDNs follow from these signals alone.
    pub(crate) fn concern(signal: &Signal) -> bool {
        let tells = |message: &Nas| match (message.protocol, message.kind) {
            (Protocol::Esm | Protocol::FiveGsm, _)
            | (Protocol::Emm, emm::DETACH_REQUEST)
            | (
                Protocol::FiveGmm,
                fivegmm::DEREGISTRATION_REQUEST_UE_ORIGINATING
                | fivegmm::DEREGISTRATION_REQUEST_UE_TERMINATED,
            ) => true,
            _ => message.active_sessions.is_some() || message.is_attach(),
        };
        let changes = |it: &Control| !it.bearers.is_empty() || it.cause == Some(Cause::Detach);
        signal.control.as_ref().is_some_and(changes) || signal.messages().any(tells)
    }

    fn find(&self, (subscriber, system, _): Origin, fits: impl Fn(&Pdn) -> bool) -> Option<usize> {
        let fits = |pdn: &Pdn| (pdn.subscriber, pdn.system) == (subscriber, system) && fits(pdn);
        self.live.iter().rev().copied().find(|at| fits(&self.all[*at]))
    }

    fn begin(&mut self, (subscriber, system, _): Origin, id: Option<u8>) -> usize {
        self.live.drain(..self.live.len().saturating_sub(MAX_LIVE - 1));
        self.live.push(self.all.len());
        self.all.push(Pdn {
            system,
            subscriber,
            id,
            request: None,
            grant: None,
            end: None,
            is_emergency: None,
            address: None,
            tunnels: Vec::new(),
            transaction: None,
            holds: 0,
        });
        self.all.len() - 1
    }

    fn end(&mut self, origin: Origin, fits: impl Fn(&Pdn) -> bool) {
        while let Some(at) = self.find(origin, &fits) {
            self.all[at].end = Some(origin.2);
            self.live.retain(|live| *live != at);
        }
    }

    /// From now on the identity means `holder`, or nothing.
    fn assign(&mut self, origin: Origin, id: Option<u8>, holder: Option<usize>) {
        if let Some(at) = self.find(origin, |pdn| pdn.holds & bit(id) != 0) {
            self.all[at].holds &= !bit(id);
        }
        holder.into_iter().for_each(|at| self.all[at].holds |= bit(id));
    }

    fn follow_nas(&mut self, origin: Origin, pdu: &Pdu, message: &Nas) {
        use Protocol::{Emm, Esm, FiveGmm, FiveGsm};
        let id = message.bearer;
        let is_pending = |pdn: &Pdn| pdn.grant.is_none() && pdn.transaction == message.transaction;
        let is_meant = |pdn: &Pdn| pdn.id == id && pdn.holds & bit(id) != 0;
        // Either side may have released a session by itself (TS 24.501 5.6.1.4.1).
        if let Some(active) = message.active_sessions {
            self.end(origin, |pdn| pdn.grant.is_some() && active & bit(pdn.id) == 0);
        }
        match (message.protocol, message.kind) {
            (Esm, esm::PDN_CONNECTIVITY_REQUEST)
            | (FiveGsm, fivegsm::PDU_SESSION_ESTABLISHMENT_REQUEST) => {
                let at = self.find(origin, is_pending).unwrap_or_else(|| self.begin(origin, id));
                let typed = pdu.messages.iter().find(|it| it.request_type.is_some());
                let is_sure =
                    |is_emergency: &bool| *is_emergency || pdu.protection != Protection::Guessed;
                let pdn = &mut self.all[at];
                (pdn.request, pdn.transaction) = (Some(origin.2), message.transaction);
                pdn.is_emergency = typed.map(Nas::is_for_emergency).filter(is_sure);
            }
            (Esm, esm::ACTIVATE_DEFAULT_EPS_BEARER_CONTEXT_REQUEST)
            | (FiveGsm, fivegsm::PDU_SESSION_ESTABLISHMENT_ACCEPT) => {
                let is_repeat = |pdn: &Pdn| {
                    is_meant(pdn)
                        && (pdn.transaction, pdn.address) == (message.transaction, message.address)
                };
                let pending = self.find(origin, is_pending);
                if pending.is_none() && self.find(origin, is_repeat).is_some() {
                    return;
                }
                self.end(origin, is_meant);
                let at = pending.unwrap_or_else(|| self.begin(origin, id));
                let pdn = &mut self.all[at];
                (pdn.id, pdn.grant) = (id, Some(origin.2));
                (pdn.address, pdn.transaction) = (message.address, message.transaction);
                self.index.add_address(message.address, at, origin.2);
                self.assign(origin, id, Some(at));
            }
            (Esm, esm::ACTIVATE_DEDICATED_EPS_BEARER_CONTEXT_REQUEST) => {
                let holder = self.find(origin, |pdn| pdn.holds & bit(message.linked_bearer) != 0);
                self.assign(origin, id, holder);
            }
            (Esm, esm::PDN_CONNECTIVITY_REJECT)
            | (FiveGsm, fivegsm::PDU_SESSION_ESTABLISHMENT_REJECT) => self.end(origin, is_pending),
            (Esm, esm::DEACTIVATE_EPS_BEARER_CONTEXT_REQUEST)
            | (FiveGsm, fivegsm::PDU_SESSION_RELEASE_COMMAND) => {
                self.end(origin, is_meant);
                self.assign(origin, id, None);
            }
            (Emm, emm::DETACH_REQUEST) => {
                let imsi_only = if message.sender() == Some(Direction::Uplink) { 2 } else { 3 };
                self.end(origin, |_| message.procedure_type.is_some_and(|it| it & 7 != imsi_only));
            }
            (
                FiveGmm,
                fivegmm::DEREGISTRATION_REQUEST_UE_ORIGINATING
                | fivegmm::DEREGISTRATION_REQUEST_UE_TERMINATED,
            ) => self.end(origin, |_| true),
            _ if message.is_attach() => self.end(origin, |pdn| pdn.holds != 0),
            _ => {}
        }
    }

    fn follow_bearer(&mut self, origin: Origin, action: Action, bearer: &Bearer) {
        let direction = match bearer.change {
            BearerChange::Requested => Direction::Uplink,
            BearerChange::Established => Direction::Downlink,
            _ => return,
        };
        let id = Some(bearer.id);
        let signal = &self.signals[origin.2];
        // What is unread or missing may have given the identity to another PDN.
        let is_another = |pdn: &Pdn| {
            let mut tunnels = pdn.tunnels.iter().rev().take(4 * MAX_LIVE);
            let last = tunnels.find(|it| (it.bearer, it.direction) == (bearer.id, direction));
            let has_moved = last.is_some_and(|last| !bearer.tunnels.contains(&last.teid));
            match signal.messages().any(|message| message.bearer == id) {
                true => false,
                false => bearer.has_nas || has_moved && action != Action::Arrive,
            }
        };
        let holder = self.find(origin, |pdn| pdn.holds & bit(id) != 0);
        let holder =
            holder.filter(|at| direction == Direction::Downlink || !is_another(&self.all[*at]));
        let at = holder.unwrap_or_else(|| self.begin(origin, id));
        self.assign(origin, id, Some(at));
        for &teid in &bearer.tunnels {
            let tunnel = PdnTunnel { teid, direction, bearer: bearer.id, since: origin.2 };
            self.index.add_tunnel(tunnel, at);
            self.all[at].tunnels.push(tunnel);
        }
    }
}
