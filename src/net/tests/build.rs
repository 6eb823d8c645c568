//! Messages, packets and files for the tests.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

pub const PHONE: IpAddr = IpAddr::V4(Ipv4Addr::new(10, 1, 0, 7));
pub const PROXY: IpAddr = IpAddr::V4(Ipv4Addr::new(192, 0, 2, 5));
pub const UP: Hosts = (PHONE, PROXY);
pub const DOWN: Hosts = (PROXY, PHONE);
pub const UP6: Hosts = (v6(7), v6(5));
pub const BACKHAUL: Hosts =
    (IpAddr::V4(Ipv4Addr::new(172, 16, 0, 1)), IpAddr::V4(Ipv4Addr::new(172, 16, 0, 2)));
pub const RAW: u32 = 101;
pub const START: u32 = 1_700_000_000;
pub const SYN: u8 = 0x02;
pub const ACK: u8 = 0x10;

pub type Hosts = (IpAddr, IpAddr);

const fn v6(host: u16) -> IpAddr {
    IpAddr::V6(Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, host))
}

pub fn sip_with(number: u32, body: &[u8]) -> Vec<u8> {
    let head = format!(
        "INFO sip:psap@example.org SIP/2.0\r\nVia: SIP/2.0/UDP h;branch=z9hG4bK{number}\r\n\
         Call-ID: a\r\nCSeq: {number} INFO\r\nl: {}\r\n\r\n",
        body.len()
    );
    [head.as_bytes(), body].concat()
}

pub fn sip(number: u32) -> Vec<u8> {
    sip_with(number, &[b'x'; 200])
}

fn length(bytes: usize) -> [u8; 2] {
    (bytes as u16).to_be_bytes()
}

pub fn ip(hosts: Hosts, protocol: u8, payload: &[u8]) -> Vec<u8> {
    match hosts {
        (IpAddr::V4(from), IpAddr::V4(to)) => {
            let [high, low] = length(20 + payload.len());
            let fixed = [0x45, 0, high, low, 0, 0, 0, 0, 64, protocol, 0, 0];
            [&fixed[..], &from.octets(), &to.octets(), payload].concat()
        }
        (IpAddr::V6(from), IpAddr::V6(to)) => {
            let [high, low] = length(payload.len());
            let fixed = [0x60, 0, 0, 0, high, low, protocol, 64];
            [&fixed[..], &from.octets(), &to.octets(), payload].concat()
        }
        _ => panic!("mixed address families"),
    }
}

pub fn with_id(mut ipv4: Vec<u8>, id: u16) -> Vec<u8> {
    ipv4[4..6].copy_from_slice(&id.to_be_bytes());
    ipv4
}

/// Splits a packet made by [`ip`]. `size` is a multiple of 8.
pub fn fragment(packet: &[u8], id: u16, size: usize) -> Vec<Vec<u8>> {
    let (header, payload) = packet.split_at(if packet[0] == 0x45 { 20 } else { 40 });
    let piece = |(index, bytes): (usize, &[u8])| {
        let (offset, more) = (index * size, usize::from((index + 1) * size < payload.len()));
        let mut header = header.to_vec();
        if header.len() == 20 {
            header[2..4].copy_from_slice(&length(20 + bytes.len()));
            header[6..8].copy_from_slice(&length((offset / 8) | (more << 13)));
            return [&with_id(header, id), bytes].concat();
        }
        header[4..6].copy_from_slice(&length(8 + bytes.len()));
        let next = std::mem::replace(&mut header[6], 44);
        [&header[..], &[next, 0], &length(offset | more), &[0, 0], &id.to_be_bytes(), bytes]
            .concat()
    };
    payload.chunks(size).enumerate().map(piece).collect()
}

pub fn udp_header(from: u16, to: u16, payload: &[u8]) -> Vec<u8> {
    [&from.to_be_bytes()[..], &to.to_be_bytes(), &length(8 + payload.len()), &[0, 0], payload]
        .concat()
}

pub fn udp(hosts: Hosts, port: u16, payload: &[u8]) -> Vec<u8> {
    ip(hosts, 17, &udp_header(port, port, payload))
}

pub fn tcp_header(port: u16, flags: u8, sequence: u32, ack: u32, payload: &[u8]) -> Vec<u8> {
    let (port, rest) = (port.to_be_bytes(), [0x50, flags, 0xff, 0xff, 0, 0, 0, 0]);
    [&port[..], &port, &sequence.to_be_bytes(), &ack.to_be_bytes(), &rest, payload].concat()
}

pub fn tcp(hosts: Hosts, flags: u8, sequence: u32, ack: u32, payload: &[u8]) -> Vec<u8> {
    ip(hosts, 6, &tcp_header(5060, flags, sequence, ack, payload))
}

/// Uplink data.
pub fn segment(sequence: usize, payload: &[u8]) -> Vec<u8> {
    tcp(UP, ACK, sequence as u32, 1, payload)
}

/// Null encryption, and a 12-byte ICV.
pub fn esp(spi: u32, sequence: u32, next: u8, payload: &[u8]) -> Vec<u8> {
    let padding: Vec<u8> = (1..=((6 - payload.len() % 4) % 4) as u8).collect();
    let icv: Vec<u8> = (0..12).map(|at| 0xa0 + at + sequence as u8 % 64).collect();
    let trailer = [padding.len() as u8, next];
    [&spi.to_be_bytes()[..], &sequence.to_be_bytes(), payload, &padding, &trailer, &icv].concat()
}

pub fn gtp(inner: &[u8]) -> Vec<u8> {
    udp(BACKHAUL, 2152, &[&[0x30, 0xff][..], &length(inner.len()), &[0, 0, 0, 9], inner].concat())
}

pub fn ethernet(ether_type: u16, payload: &[u8]) -> Vec<u8> {
    [&[2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2][..], &ether_type.to_be_bytes(), payload].concat()
}

/// Times are in milliseconds.
pub fn timed(link: u32, snap: usize, frames: impl IntoIterator<Item = (u32, Vec<u8>)>) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 0, link].map(u32::to_le_bytes).concat();
    for (time, frame) in frames {
        let kept = frame.len().min(snap);
        let header = [START + time / 1000, time % 1000 * 1000, kept as u32, frame.len() as u32];
        file.extend(header.map(u32::to_le_bytes).as_flattened());
        file.extend(&frame[..kept]);
    }
    file
}

/// Raw IP, one millisecond apart.
pub fn pcap(frames: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    timed(RAW, usize::MAX, (0..).zip(frames))
}
