//! A piece of a stream, and the key that says of which.

use crate::net::Transport;
use crate::net::packet::{Hosts, Packet};

/// A TCP segment, or an SCTP DATA chunk.
#[derive(Clone, Copy)]
pub(in crate::net) struct Segment<'a> {
    /// In TCP it counts bytes, in SCTP chunks.
    pub sequence: u32,
    pub bytes: &'a [u8],
    /// SYN, or the first chunk of a message.
    pub opens: bool,
    /// FIN, or the last chunk of a message.
    pub closes: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub hosts: Hosts,
    pub ports: (u16, u16),
    pub is_sctp: bool,
    /// A second stream, for bytes that turn up after the first has moved past them.
    pub is_late: bool,
}

impl Key {
    pub(super) fn of(packet: &Packet) -> Key {
        let is_sctp = packet.transport == Transport::Sctp;
        Key { hosts: packet.hosts, ports: packet.ports, is_sctp, is_late: false }
    }

    pub(super) fn reverse(self) -> Key {
        Key { hosts: (self.hosts.1, self.hosts.0), ports: (self.ports.1, self.ports.0), ..self }
    }
}
