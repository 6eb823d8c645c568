//! The wrappers that radio and NAS signalling comes in, other than SCTP.

use std::net::IpAddr;

use super::Dissector;
use crate::capture::{Channel, LogMessage};
use crate::net::ledger::{Fate, Kind};
use crate::net::packet::{Moment, Packet};
use crate::net::signalling::lose;
use crate::radio::{Interface, gsmtap};

/// SCAT sends each SIM's packets to another loopback address.
pub(super) fn scat_radio(packet: &Packet) -> u8 {
    match packet.hosts.1 {
        IpAddr::V4(to) if to.is_loopback() => to.octets()[3].saturating_sub(1),
        _ => 0,
    }
}

impl Dissector {
    pub(super) fn gsmtap(&mut self, bytes: &[u8], packet: &mut Packet) -> Fate {
        self.outbox.ledger.is_radio_log = true;
        // QCSuper invents no addresses, and writes the phone's own packets beside its GSMTAP.
        if packet.hosts == Packet::NO_HOSTS {
            self.qcsuper_input = Some(packet.input);
        }
        let Some(tapped) = gsmtap::decode(bytes) else { return Fate::Other(Kind::Radio) };
        packet.modem = Some(scat_radio(packet));
        let kind = (tapped.channel, tapped.direction);
        self.signalling.logged(kind, tapped.message, packet, &mut self.outbox)
    }

    /// A private link type, as srsRAN uses it.
    pub(super) fn srsran(&mut self, link: u32, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        let dissector: &[u8] = match (link, bytes) {
            (148, [first, ..]) if matches!(first & 0xf, 2 | 7) => b"nas-eps",
            (150, [0x00 | 0x20 | 0x40, ..]) => b"s1ap",
            (151, [0x7e | 0x2e, ..]) => b"nas-5gs",
            (152, [0x00 | 0x20 | 0x40, ..]) => b"ngap",
            (156, [0x30..=0x3f, ..]) => b"gtp",
            _ => return Some(Fate::Unread(crate::net::ledger::Reason::LinkType(link))),
        };
        self.named_signalling(dissector, bytes, packet)?
    }

    /// A message by the name of Wireshark's dissector. The outer `None` is for other names.
    pub(super) fn named_signalling(
        &mut self,
        dissector: &[u8],
        bytes: &[u8],
        packet: &mut Packet,
    ) -> Option<Option<Fate>> {
        let interface = match dissector {
            b"gtp" if bytes.get(1) == Some(&0xff) => return Some(self.g_pdu(bytes, packet)),
            b"gtp" => return Some(Some(Fate::Other(Kind::TunnelControl))),
            b"s1ap" => Interface::S1ap,
            b"ngap" => Interface::Ngap,
            _ => {
                let kind = (Channel::of_dissector(dissector)?, None);
                let is_local = packet.hosts.1.is_unspecified() || packet.hosts.1.is_loopback();
                packet.modem = is_local.then(|| scat_radio(packet));
                return Some(Some(self.signalling.logged(kind, bytes, packet, &mut self.outbox)));
            }
        };
        Some(Some(self.signalling.bare(interface, bytes, packet, &mut self.outbox)))
    }

    /// A record of a log. Its reader accounts for one that is lost.
    pub(in crate::net) fn logged_signalling(&mut self, channel: Channel, message: &LogMessage<'_>) {
        let mut packet = Packet::new(Moment { frame: message.number, time: message.time });
        (packet.input, packet.modem) = (message.input, Some(message.radio));
        self.outbox.place = message.number;
        if message.lost {
            return lose(None, &packet, &mut self.outbox);
        }
        let kind = (channel, message.direction);
        let fate = self.signalling.logged(kind, message.bytes, &packet, &mut self.outbox);
        self.outbox.ledger.settle(fate, &packet);
    }
}
