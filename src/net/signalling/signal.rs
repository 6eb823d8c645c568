//! One message of radio or NAS signalling, as the capture shows it.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::capture::{Direction, FrameNumber, Timestamp};
use crate::net::Frames;
use crate::radio::{Action, Control, Identity, Nas, Pdu, Teid};

/// One SIM of the device that wrote a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Modem {
    /// Differs between merged inputs that overlap in time.
    pub input: u16,
    pub radio: u8,
}

/// What ties a SIP message to signalling, besides its addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Carriage {
    Unknown,
    /// The innermost GTP-U tunnel.
    Tunnel(Teid),
    Modem(Modem),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Source {
    /// S1AP or NGAP, with a fingerprint of the association.
    Network(u64),
    Modem(Modem),
}

/// All the signalling that is known to be of one phone. A new attach on S1 or N2 begins another.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct Subscriber(pub u64);

/// Repetitions by SCTP, copies from other taps, and a modem's further forms of it are left out.
#[derive(Clone, Debug, Serialize, Deserialize)]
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
    pub nas: SmallVec<[Pdu; 1]>,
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

    /// A modem may log a session's message on its own, just before the one that carries it.
    pub(crate) fn carried(&self) -> Option<&Nas> {
        matches!(self.source, Source::Modem(_)).then(|| self.messages().nth(1))?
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
}

/// Signalling of any phone of one source is missing within these frames, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SignalLoss {
    /// `None` if it may be any.
    pub source: Option<Source>,
    pub first_frame: FrameNumber,
    pub last_frame: FrameNumber,
}
