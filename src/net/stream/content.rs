//! What a stream carries, as far as its bytes have shown.

use super::websocket;
use crate::net::Transport;
use crate::net::TroubleKind;
use crate::net::ledger::{Fate, Kind, Reason};
use crate::net::outbox::Outbox;
use crate::net::packet::{Packet, SIP_PORT, SIP_TLS_PORT};
use crate::sip::{Probe, probe};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Content {
    /// After this many segments without a start line.
    Unknown(u8),
    Sip,
    WebSocket,
    Tls,
    Foreign,
}

impl Default for Content {
    fn default() -> Content {
        Content::Unknown(0)
    }
}

impl Content {
    /// What the first bytes of a segment say for certain.
    pub(super) fn sniff(bytes: &[u8]) -> Option<Content> {
        if probe(bytes.trim_ascii_start()) == Probe::Sip {
            Some(Content::Sip)
        } else if websocket::begins(bytes) {
            Some(Content::WebSocket)
        } else {
            matches!(bytes, [0x14..=0x17, 3, 0..=4, 0..=0x48, _, ..]).then_some(Content::Tls)
        }
    }

    pub(super) fn is_sip(self) -> bool {
        matches!(self, Content::Sip | Content::WebSocket)
    }

    /// Such a stream is neither ordered nor buffered.
    pub(super) fn is_ignored(self) -> bool {
        matches!(self, Content::Tls | Content::Foreign)
    }

    /// The fate of a segment of a stream that is ignored.
    pub(super) fn ignore(self, packet: &Packet, outbox: &mut Outbox) -> Fate {
        match self {
            Content::Tls if packet.has_port(SIP_TLS_PORT) || packet.has_port(SIP_PORT) => {
                let (cause, remedy) = Reason::Tls.cause_and_remedy();
                let kind =
                    TroubleKind::Encrypted { spi: 0, cause: cause.into(), remedy: remedy.into() };
                outbox.trouble(kind, packet);
                Fate::Unread(Reason::Tls)
            }
            Content::Tls => Fate::Other(Kind::Tls),
            _ => foreign(packet),
        }
    }
}

pub(super) fn foreign(packet: &Packet) -> Fate {
    Fate::Other(match packet.transport {
        _ if packet.has_port(SIP_PORT) => Kind::Junk,
        Transport::Sctp => Kind::Sctp,
        _ => Kind::Tcp,
    })
}

/// Whether these could be bytes from the middle of a SIP message.
pub(in crate::net) fn is_text(bytes: &[u8]) -> bool {
    bytes.iter().take(16).all(|byte| *byte >= b' ' || byte.is_ascii_whitespace())
}
