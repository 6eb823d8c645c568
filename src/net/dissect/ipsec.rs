//! Hands ESP and IKE to the security associations, and goes on with what they open.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::Dissector;
use super::ip::protocol::{IPV4, IPV6};
use crate::ipsec::{Clear, EspPacket};
use crate::net::ledger::{Fate, Kind};
use crate::net::packet::Packet;
use crate::net::{Esp, Event, IkeSighting};

impl Dissector {
    pub(super) fn esp(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        self.descend(packet).or_else(|| {
            let mut scratch = self.spare.pop().unwrap_or_default();
            let fate = self.open_esp(bytes, &mut scratch, packet);
            self.spare.push(scratch);
            fate
        })
    }

    fn open_esp(
        &mut self,
        bytes: &[u8],
        scratch: &mut Vec<u8>,
        packet: &mut Packet,
    ) -> Option<Fate> {
        let (source, destination) = packet.hosts;
        let (cut, frame, time) = (packet.missing > 0, packet.moment().frame, packet.time);
        let esp = EspPacket { source, destination, bytes, cut, frame, time };
        let opened = self.outbox.associations.open(esp, scratch)?;
        if opened.duplicate {
            return Some(Fate::Other(Kind::Copy));
        }
        let Clear { payload, next_header, integrity, algorithms } = match opened.content {
            Ok(clear) => clear,
            Err(locked) => {
                return Some(self.esp_evidence.locked(
                    opened.spi,
                    locked,
                    packet,
                    &mut self.outbox,
                ));
            }
        };
        packet.esp = Some(Esp { spi: opened.spi, integrity, algorithms });
        packet.esp_covers_inner = opened.announced && matches!(next_header, IPV4 | IPV6);
        packet.from_esp = true;
        self.payload(next_header, payload, packet)
    }

    /// `bytes` is without the non-ESP marker.
    pub(super) fn ike(&mut self, bytes: &[u8], packet: &Packet) -> Fate {
        if packet.missing > 0 {
            return self.outbox.unreadable(packet);
        }
        // An IKE retransmission has the same bytes (RFC 7296 2.1), and may come a minute later.
        self.ike_seen.age(|_| false);
        let seen = self.ike_seen.entry(FixedState::default().hash_one(bytes), || false);
        if !std::mem::replace(seen, true)
            && let Some(message) =
                self.outbox.associations.read_ike(bytes, packet.hosts, packet.moment().frame)
        {
            let ((source, destination), frames) = (packet.hosts, packet.frames.clone());
            let sighting = IkeSighting { message, frames, time: packet.time, source, destination };
            self.outbox.push(packet.moment().frame, Event::Ike(Box::new(sighting)));
        }
        Fate::Other(Kind::Ike)
    }
}
