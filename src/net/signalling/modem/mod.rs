//! One SIM's signalling in a modem's log: each message once, with its direction and connection.
//!
//! A modem logs NAS up to three times: in clear, with its security header, and inside RRC.

mod direction;
mod lapdm;

use std::collections::VecDeque;

use direction::Senders;
use lapdm::Lapdm;

use super::shared::Shared;
use super::{Modem, Signal, Source, Subscriber};
use crate::capture::{Channel, Direction, FrameNumber};
use crate::net::packet::{Moment, Packet};
use crate::net::table::SECOND;
use crate::radio::nas::is_circuit;
use crate::radio::nas::kinds::{emm, fivegmm, mm};
use crate::radio::{Action, Nas, Pdu, Protection, Protocol, Security, System, rrc};

/// The forms of one message lie this close together.
const COPY_REACH: usize = 12;
const COPY_WINDOW: u64 = 5 * SECOND;

pub(super) enum Taken {
    Signal(Box<Signal>),
    /// Another form of a message that is known.
    Copy,
    Nothing,
}

/// Each is a bit.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Plain = 1,
    Protected = 2,
    InRrc = 4,
    InOtherNas = 8,
}

struct Recent {
    name: (Protocol, u8, Option<u8>, Option<u8>),
    forms: u8,
    at: Moment,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Phase {
    #[default]
    Idle,
    /// NAS has a first message, which is logged before the RRC request that it causes.
    Asking,
    Connected,
}

#[derive(Default)]
pub(super) struct Log {
    modem: Option<Modem>,
    subscriber: Subscriber,
    /// By [`System`], as is the next.
    securities: [Security; 3],
    /// The log has all in clear, so its other forms add nothing.
    has_clear_text: [bool; 3],
    recent: VecDeque<Recent>,
    senders: Senders,
    lapdm: Lapdm,
    phase: Phase,
    connection: FrameNumber,
}

impl Log {
    pub(super) fn new(modem: Option<Modem>, subscriber: Subscriber) -> Log {
        Log { modem, subscriber, ..Log::default() }
    }

    /// Leaves in `bytes` the message as it is to be exported.
    pub(super) fn add(
        &mut self,
        (channel, direction): (Channel, Option<Direction>),
        bytes: &mut Vec<u8>,
        packet: &Packet,
        shared: &Shared<'_>,
    ) -> Taken {
        let mut signal = Box::new(Signal {
            frames: packet.frames.clone(),
            time: packet.time,
            direction: channel.direction().or(direction),
            source: self.modem.map_or(Source::Network(0), Source::Modem),
            subscriber: self.subscriber,
            formerly: None,
            connection: 0,
            control: None,
            nas: Default::default(),
            is_damaged: false,
        });
        let now = packet.moment();
        let mut has_copy = false;
        let mut read = |log: &mut Log, signal: &mut Signal, system, form, bytes: &mut [u8]| {
            if system == System::Circuit && !is_circuit(bytes) {
                return log.senders.see_other(bytes);
            }
            let pdu = log.read((system, signal.direction), form, bytes, now, shared);
            has_copy |= pdu.is_none();
            signal.nas.extend(pdu);
        };
        let system = match channel {
            Channel::EpsNas => Some(System::Eps),
            Channel::FiveGsNas => Some(System::FiveGs),
            Channel::CircuitNas => Some(System::Circuit),
            _ => None,
        };
        if let Some(system) = system {
            let is_protected = Security::is_protected(system, bytes);
            read(
                self,
                &mut signal,
                system,
                if is_protected { Form::Protected } else { Form::Plain },
                bytes,
            );
            self.senders.see_marking(system, direction);
        } else if channel == Channel::GsmLapdm {
            *bytes = self.lapdm.add(direction, bytes).unwrap_or_default();
            read(self, &mut signal, System::Circuit, Form::InRrc, bytes);
        } else if let Some(mut message) = rrc::decode(channel, bytes) {
            for pdu in &mut message.nas {
                read(self, &mut signal, message.system, Form::InRrc, pdu);
            }
            if message.hides_nas && !self.has_clear_text[message.system as usize] {
                signal.nas.push(Pdu::unread(message.system, Protection::Buried));
            }
            (signal.control, signal.is_damaged) = (Some(message.control), !message.is_whole);
        }
        let says_more = signal.action().is_some_and(|action| action != Action::Transport);
        if signal.nas.is_empty() && !says_more && !signal.is_damaged {
            return if has_copy { Taken::Copy } else { Taken::Nothing };
        }
        if let Some(pdu) = signal.nas.first() {
            signal.direction = self.senders.of(pdu, signal.direction);
        }
        self.follow_connection(&signal);
        signal.connection = self.connection;
        Taken::Signal(signal)
    }

    /// `None` for a copy.
    fn read(
        &mut self,
        way: (System, Option<Direction>),
        form: Form,
        bytes: &mut [u8],
        now: Moment,
        shared: &Shared<'_>,
    ) -> Option<Pdu> {
        let system = way.0 as usize;
        if form != Form::Plain && self.has_clear_text[system] {
            return None;
        }
        let pdu = shared.open(&mut self.securities[system], way, bytes);
        let Some(outer) = pdu.messages.first() else { return Some(pdu) };
        let name = |it: &Nas| (it.protocol, it.kind, it.bearer, it.transaction);
        let is_same = |recent: &&mut Recent| {
            recent.name == name(outer)
                && recent.forms & form as u8 == 0
                && now.nanoseconds_from(recent.at) <= Some(COPY_WINDOW)
        };
        let earlier = self.recent.iter_mut().rev().find(is_same).map(|recent| {
            recent.forms |= form as u8;
            recent.forms
        });
        // QCSuper has GSM's messages on their own and those of UMTS only inside RRC.
        let is_plain_too = earlier.is_some_and(|forms| forms & Form::Plain as u8 != 0);
        self.has_clear_text[system] |= way.0 != System::Circuit
            && (is_plain_too || form == Form::Plain && is_never_sent_plain(outer));
        if earlier.is_some() {
            return None;
        }
        for (depth, message) in pdu.messages.iter().enumerate() {
            let forms = if depth == 0 { form } else { Form::InOtherNas } as u8;
            self.recent.push_back(Recent { name: name(message), forms, at: now });
        }
        self.recent.drain(..self.recent.len().saturating_sub(COPY_REACH));
        Some(pdu)
    }

    fn follow_connection(&mut self, signal: &Signal) {
        let first = signal.messages().next().filter(|_| signal.control.is_none());
        let (begins, phase) = match (signal.action(), self.phase) {
            (Some(Action::Open), phase) => (phase != Phase::Asking, Phase::Connected),
            (Some(Action::Release | Action::Refuse | Action::RefuseReestablishment), _) => {
                (false, Phase::Idle)
            }
            (_, Phase::Idle) if first.is_some_and(may_open) => (true, Phase::Asking),
            (_, Phase::Connected) if first.is_some_and(always_opens) => (true, Phase::Asking),
            (_, Phase::Asking) if signal.direction != Some(Direction::Downlink) => {
                (false, Phase::Asking)
            }
            _ => (false, Phase::Connected),
        };
        if begins || self.connection == 0 {
            self.connection = signal.last_frame();
        }
        self.phase = phase;
    }
}

fn always_opens(message: &Nas) -> bool {
    message.is_attach() || message.is(Protocol::Emm, emm::SERVICE_REQUEST)
}

fn may_open(message: &Nas) -> bool {
    let kinds: &[u8] = match message.protocol {
        Protocol::Emm => {
            &[emm::TRACKING_AREA_UPDATE_REQUEST, emm::EXTENDED_SERVICE_REQUEST, emm::DETACH_REQUEST]
        }
        Protocol::FiveGmm => &[
            fivegmm::REGISTRATION_REQUEST,
            fivegmm::SERVICE_REQUEST,
            fivegmm::DEREGISTRATION_REQUEST_UE_ORIGINATING,
        ],
        Protocol::Mm => {
            &[mm::LOCATION_UPDATING_REQUEST, mm::CM_SERVICE_REQUEST, mm::IMSI_DETACH_INDICATION]
        }
        // What is to be sent is logged before the service request that it causes.
        Protocol::Esm | Protocol::FiveGsm => return message.sender() == Some(Direction::Uplink),
        Protocol::Cc => &[],
    };
    always_opens(message) || kinds.contains(&message.kind)
}

/// TS 24.301 4.4.4 and TS 24.501 4.4.4: seen without a security header, it was logged in clear.
fn is_never_sent_plain(message: &Nas) -> bool {
    let kinds: &[u8] = match message.protocol {
        Protocol::Emm => &[
            emm::ATTACH_ACCEPT,
            emm::TRACKING_AREA_UPDATE_ACCEPT,
            emm::EXTENDED_SERVICE_REQUEST,
            emm::SECURITY_MODE_COMMAND,
        ],
        Protocol::FiveGmm => &[
            fivegmm::REGISTRATION_ACCEPT,
            fivegmm::SECURITY_MODE_COMMAND,
            fivegmm::UL_NAS_TRANSPORT,
            fivegmm::DL_NAS_TRANSPORT,
        ],
        _ => return true,
    };
    kinds.contains(&message.kind)
}
