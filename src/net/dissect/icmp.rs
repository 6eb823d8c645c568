//! ICMP errors. The SIP that they quote is no message, but shows that one did not arrive.

use etherparse::{Ipv4HeaderSlice, Ipv6HeaderSlice};

use super::Dissector;
use super::ip::protocol::{ESP, FRAGMENT, ICMP, ICMPV6, SCTP, TCP, UDP};
use crate::net::TroubleKind;
use crate::net::ledger::{Fate, Kind};
use crate::net::packet::{Hosts, Packet, SIP_PORT, be16};
use crate::net::port;
use crate::sip::{Probe, probe};

impl Dissector {
    pub(super) fn icmp(&mut self, protocol: u8, bytes: &[u8], packet: &Packet) -> Fate {
        let is_error =
            matches!((protocol, bytes.first()), (ICMP, Some(3 | 11 | 12)) | (ICMPV6, Some(1..=4)));
        if is_error
            && let Some((hosts, protocol, quoted)) = bytes.get(8..).and_then(quoted_packet)
            && let Some(port) = lost_port(protocol, quoted)
        {
            if self.outbox.copies.original(packet, bytes).is_some() {
                return Fate::Other(Kind::Copy);
            }
            let kind = TroubleKind::Unreachable { port };
            self.outbox.trouble_between(kind, hosts, packet.first_frame(), packet.moment());
        }
        Fate::Other(Kind::Icmp)
    }
}

fn quoted_packet(bytes: &[u8]) -> Option<(Hosts, u8, &[u8])> {
    if let Ok(header) = Ipv4HeaderSlice::from_slice(bytes) {
        let hosts = (header.source_addr().into(), header.destination_addr().into());
        let is_first = header.fragments_offset().value() == 0;
        return is_first.then(|| (hosts, header.protocol().0, &bytes[header.slice().len()..]));
    }
    let header = Ipv6HeaderSlice::from_slice(bytes).ok()?;
    let hosts = (header.source_addr().into(), header.destination_addr().into());
    match (header.next_header().0, &bytes[40..]) {
        (FRAGMENT, [next, _, 0, 0..8, _, _, _, _, rest @ ..]) => Some((hosts, *next, rest)),
        (protocol, rest) => Some((hosts, protocol, rest)),
    }
}

/// `Some` if the quoted packet was SIP or ESP, with the destination port if it was SIP.
fn lost_port(protocol: u8, quoted: &[u8]) -> Option<Option<u16>> {
    let ports = [be16(quoted, 0)?, be16(quoted, 2)?];
    let header = match protocol {
        ESP => return Some(None),
        UDP if ports.contains(&port::NAT_TRAVERSAL) => return Some(None),
        UDP => 8,
        TCP => quoted.get(12).map_or(20, |offset| usize::from(offset >> 4) * 4),
        SCTP => 28,
        _ => return None,
    };
    let is_sip = quoted.get(header..).is_some_and(|payload| probe(payload) == Probe::Sip);
    (is_sip || ports.contains(&SIP_PORT)).then_some(Some(ports[1]))
}
