//! What a tap finds around an IP packet.

use std::net::SocketAddr;

use etherparse::IpNumber;

use super::Packet;
use super::packet::ends;
use crate::lab::message::Sender;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encapsulation {
    Plain,
    Vlan,
    QinQ,
    /// With the PDU session container of 5GS.
    GtpU,
    Gre,
    Vxlan,
}

impl Encapsulation {
    pub const ALL: [Self; 6] =
        [Self::Plain, Self::Vlan, Self::QinQ, Self::GtpU, Self::Gre, Self::Vxlan];

    /// The Ethernet frame in which this tap sees the packet.
    pub fn frame(self, sender: Sender, ip: &[u8]) -> Vec<u8> {
        let udp = |port, data: &[&[u8]]| {
            let [near, far] = [1, 2].map(|host| SocketAddr::from(([203, 0, 113, host], port)));
            Packet::udp(sender, near, far, &data.concat())
        };
        let outer = match self {
            Self::Plain => return ethernet(sender, &[], ip),
            Self::Vlan => return ethernet(sender, &[0x81, 0, 0, 100], ip),
            Self::QinQ => return ethernet(sender, &[0x88, 0xa8, 0, 10, 0x81, 0, 0, 100], ip),
            Self::GtpU => {
                let uplink = u8::from(sender == Sender::Ue);
                let length = (ip.len() as u16 + 8).to_be_bytes();
                let (teid, container) = ([0, 0, 1, uplink], [0, 0, 0, 0x85, 1, uplink << 4, 5, 0]);
                udp(2152, &[&[0x34, 0xff], &length, &teid, &container, ip])
            }
            Self::Gre => {
                let payload = [&[0, 0], &ether_type(ip), ip].concat();
                Packet { protocol: IpNumber::GRE, payload, ..udp(0, &[]) }
            }
            Self::Vxlan => udp(4789, &[&[8, 0, 0, 0, 0, 0, 42, 0], &ethernet(sender, &[], ip)]),
        };
        ethernet(sender, &[], &outer.bytes(0))
    }
}

pub fn ethernet(sender: Sender, tags: &[u8], ip: &[u8]) -> Vec<u8> {
    let (source, destination) = ends(sender, [2, 0, 0, 0, 0, 1], [2, 0, 0, 0, 0, 2]);
    [&destination, &source, tags, &ether_type(ip), ip].concat()
}

fn ether_type(ip: &[u8]) -> [u8; 2] {
    if ip[0] >> 4 == 4 { [0x08, 0x00] } else { [0x86, 0xdd] }
}
