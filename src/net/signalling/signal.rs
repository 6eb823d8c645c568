//! One message of radio or NAS signalling, as the capture shows it.

use crate::capture::{Direction, FrameNumber, Timestamp};
use crate::net::Frames;
use crate::radio::{Action, Control, Identity, Nas, Pdu, Teid};

/// One SIM of the device that wrote a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) struct Modem {
    /// Differs between merged inputs that overlap in time.
    pub input: u16,
    pub radio: u8,
}

/// What ties a SIP message to signalling, besides its addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Carriage {
    Unknown,
    /// The innermost GTP-U tunnel.
    Tunnel(Teid),
    Modem(Modem),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Source {
    /// S1AP or NGAP, with a fingerprint of the association.
    Network(u64),
    Modem(Modem),
}

/// All the signalling that is known to be of one phone. A new attach on S1 or N2 begins another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Subscriber(pub u64);

/// Repetitions by SCTP, copies from other taps, and a modem's further forms of it are left out.
#[derive(Clone, Debug)]
pub(crate) struct Signal {
    pub frames: Frames,
    pub time: Option<Timestamp>,
    /// Unknown only in a modem's log that does not say, for a message that either side may send.
    pub direction: Option<Direction>,
    pub source: Source,
    pub subscriber: Subscriber,
    /// This message shows that what went by another number so far is this subscriber's.
    pub formerly: Option<Subscriber>,
    /// The first frame seen of the RRC, S1 or N2 connection that it is on.
    pub connection: FrameNumber,
    /// The S1AP, NGAP or RRC message. `None` where a modem logged NAS on its own.
    pub control: Option<Control>,
    pub nas: Vec<Pdu>,
    /// A part of the control message is cut off or malformed, so it may have said more.
    pub is_damaged: bool,
}

impl Signal {
    pub(crate) fn last_frame(&self) -> FrameNumber {
        self.frames.last().copied().unwrap_or(0)
    }

    /// Each NAS message that was read, those inside others too.
    pub(crate) fn messages(&self) -> impl Iterator<Item = &Nas> {
        self.nas.iter().flat_map(|pdu| &pdu.messages)
    }

    pub(crate) fn action(&self) -> Option<Action> {
        self.control.as_ref().map(|control| control.action)
    }

    /// What it was seen in.
    pub(crate) fn transport(&self) -> &'static str {
        self.control.as_ref().map_or("NAS", |control| control.interface.name())
    }

    pub(crate) fn identities(&self) -> impl Iterator<Item = &Identity> {
        self.messages().filter_map(|message| message.identity.as_ref())
    }

    /// The names of its NAS messages, or else its own.
    pub(crate) fn label(&self) -> String {
        match &self.control {
            Some(control) if self.nas.is_empty() => control.name.into(),
            _ => self.nas.iter().map(Pdu::label).collect::<Vec<_>>().join("; "),
        }
    }

    pub(crate) fn footprint(&self) -> usize {
        let bearers = self.control.iter().flat_map(|control| &control.bearers);
        let flows: usize = bearers.map(|bearer| 8 + bearer.flows.len()).sum();
        let held = |message: &Nas| {
            let container = message.container.as_ref().map_or(0, |bytes| bytes.len());
            4 * size_of::<Nas>() + container + message.network_name.as_ref().map_or(0, String::len)
        };
        size_of::<Signal>()
            + 8 * self.frames.len()
            + 32 * flows
            + size_of::<Pdu>() * self.nas.len()
            + self.messages().map(held).sum::<usize>()
    }
}

/// Signalling of any phone of one source is missing within these frames, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SignalLoss {
    /// `None` if it may be any.
    pub source: Option<Source>,
    pub first_frame: FrameNumber,
    pub last_frame: FrameNumber,
}
