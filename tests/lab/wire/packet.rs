//! IP packets of either version, and their fragments.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use etherparse::{IpNumber, Ipv4Header, Ipv6FragmentHeader, Ipv6Header, TcpHeader, UdpHeader};

use crate::lab::message::Sender;

#[derive(Clone)]
pub struct Packet {
    pub time: Duration,
    /// Of the message that it carries all or part of; otherwise empty.
    pub label: String,
    pub sender: Sender,
    pub source: IpAddr,
    pub destination: IpAddr,
    pub protocol: IpNumber,
    pub payload: Vec<u8>,
}

impl Packet {
    fn between(
        sender: Sender,
        ends: (SocketAddr, SocketAddr),
        protocol: IpNumber,
        payload: Vec<u8>,
    ) -> Self {
        let (source, destination) = (ends.0.ip(), ends.1.ip());
        Self {
            time: Duration::ZERO,
            label: String::new(),
            sender,
            source,
            destination,
            protocol,
            payload,
        }
    }

    pub fn udp(sender: Sender, ue: SocketAddr, network: SocketAddr, data: &[u8]) -> Self {
        let (from, to) = ends(sender, ue, network);
        let mut header =
            UdpHeader::without_ipv4_checksum(from.port(), to.port(), data.len()).unwrap();
        header.checksum = match (from.ip(), to.ip()) {
            (IpAddr::V4(a), IpAddr::V4(b)) => {
                header.calc_checksum_ipv4_raw(a.octets(), b.octets(), data)
            }
            (a, b) => header.calc_checksum_ipv6_raw(octets(a), octets(b), data),
        }
        .unwrap();
        Self::between(sender, (from, to), IpNumber::UDP, [&header.to_bytes(), data].concat())
    }

    /// Fills in the header's ports and checksum.
    pub fn tcp(
        sender: Sender,
        ue: SocketAddr,
        network: SocketAddr,
        mut header: TcpHeader,
        data: &[u8],
    ) -> Self {
        let (from, to) = ends(sender, ue, network);
        (header.source_port, header.destination_port) = (from.port(), to.port());
        header.checksum = match (from.ip(), to.ip()) {
            (IpAddr::V4(a), IpAddr::V4(b)) => {
                header.calc_checksum_ipv4_raw(a.octets(), b.octets(), data)
            }
            (a, b) => header.calc_checksum_ipv6_raw(octets(a), octets(b), data),
        }
        .unwrap();
        Self::between(sender, (from, to), IpNumber::TCP, [&header.to_bytes(), data].concat())
    }

    pub fn at(self, time: Duration, label: &str) -> Self {
        Self { time, label: label.into(), ..self }
    }

    pub fn bytes(&self, id: u16) -> Vec<u8> {
        self.piece(id, None, &self.payload)
    }

    pub fn fragments(&self, mtu: usize, id: u16) -> Vec<Vec<u8>> {
        let (header, fragment_header) = if self.source.is_ipv4() { (20, 0) } else { (40, 8) };
        if header + self.payload.len() <= mtu {
            return vec![self.bytes(id)];
        }
        let size = (mtu - header - fragment_header) / 8 * 8;
        let pieces = self.payload.chunks(size).enumerate().map(|(nth, data)| {
            let more = (nth + 1) * size < self.payload.len();
            self.piece(id, Some(((nth * size / 8) as u16, more)), data)
        });
        pieces.collect()
    }

    /// `fragment` is the offset in units of 8 bytes, and whether more follow.
    fn piece(&self, id: u16, fragment: Option<(u16, bool)>, data: &[u8]) -> Vec<u8> {
        let (offset, more) = fragment.unwrap_or_default();
        let offset = offset.try_into().unwrap();
        if let (IpAddr::V4(a), IpAddr::V4(b)) = (self.source, self.destination) {
            let mut header =
                Ipv4Header::new(data.len() as u16, 64, self.protocol, a.octets(), b.octets())
                    .unwrap();
            (header.identification, header.dont_fragment) = (id, false);
            (header.fragment_offset, header.more_fragments) = (offset, more);
            header.header_checksum = header.calc_header_checksum();
            return [&header.to_bytes(), data].concat();
        }
        let extension = Ipv6FragmentHeader::new(self.protocol, offset, more, id.into()).to_bytes();
        let (next_header, extension) = match fragment {
            Some(_) => (IpNumber::IPV6_FRAGMENTATION_HEADER, &extension[..]),
            None => (self.protocol, &[][..]),
        };
        let header = Ipv6Header {
            payload_length: (extension.len() + data.len()) as u16,
            next_header,
            hop_limit: 64,
            source: octets(self.source),
            destination: octets(self.destination),
            ..Ipv6Header::default()
        };
        [&header.to_bytes(), extension, data].concat()
    }
}

/// Source and destination.
pub fn ends<T>(sender: Sender, ue: T, network: T) -> (T, T) {
    match sender {
        Sender::Ue => (ue, network),
        Sender::Network => (network, ue),
    }
}

fn octets(address: IpAddr) -> [u8; 16] {
    match address {
        IpAddr::V6(address) => address.octets(),
        IpAddr::V4(_) => panic!("a packet between IPv4 and IPv6"),
    }
}
