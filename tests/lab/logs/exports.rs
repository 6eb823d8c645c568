//! A script as tools export it: in HEP, behind made-up headers, or in a zip archive.

use std::io::Write;
use std::net::{IpAddr, SocketAddr};

use etherparse::TcpHeader;
use flate2::Compression;
use flate2::write::{DeflateEncoder, GzEncoder};

use super::{ends, ordered};
use crate::lab::wire::{EPOCH, Packet, ethernet};
use crate::lab::{Capture, Frame, Message, Script, Sender, Transport};

/// A pcap file with one frame for each of these.
pub fn pcap(link: u8, frames: impl IntoIterator<Item = Frame>) -> Vec<u8> {
    let mut file = Capture { frames: Vec::from_iter(frames), ..Capture::default() }.pcap();
    file[20] = link;
    file
}

fn per_message(script: &Script, link: u8, bytes: impl Fn(&Message) -> Vec<u8>) -> Vec<u8> {
    pcap(link, ordered(script).into_iter().map(|it| Frame::new(it.time, &it.label, bytes(it))))
}

fn octets(end: SocketAddr) -> Vec<u8> {
    match end.ip() {
        IpAddr::V4(address) => address.octets().into(),
        IpAddr::V6(address) => address.octets().into(),
    }
}

fn protocol(message: &Message) -> u8 {
    if message.route.transport == Transport::Tcp { 6 } else { 17 }
}

pub fn hep3(message: &Message, is_compressed: bool) -> Vec<u8> {
    let ([from, to], time) = (ends(message), EPOCH + message.time);
    let mut gzip = GzEncoder::new(Vec::new(), Compression::fast());
    gzip.write_all(&message.bytes()).unwrap();
    let family = if from.is_ipv4() { 3 } else { 5 };
    let chunks: [(u8, Vec<u8>); 9] = [
        (2, vec![protocol(message)]),
        (family, octets(from)),
        (family + 1, octets(to)),
        (7, from.port().to_be_bytes().into()),
        (8, to.port().to_be_bytes().into()),
        (9, (time.as_secs() as u32).to_be_bytes().into()),
        (10, time.subsec_micros().to_be_bytes().into()),
        (11, vec![1]),
        if is_compressed { (16, gzip.finish().unwrap()) } else { (15, message.bytes()) },
    ];
    let sized =
        |head: &[u8], value: &[u8]| [head, &(value.len() as u16 + 6).to_be_bytes(), value].concat();
    sized(b"HEP3", &chunks.map(|(kind, value)| sized(&[0, 0, 0, kind], &value)).concat())
}

pub fn hep2(message: &Message) -> Vec<u8> {
    let ([from, to], time) = (ends(message), EPOCH + message.time);
    let head = [2, 16, if from.is_ipv4() { 2 } else { 10 }, protocol(message)];
    let ports = [from, to].map(|end| end.port().to_be_bytes()).concat();
    let times = [time.as_secs() as u32, time.subsec_micros(), 7].map(u32::to_le_bytes).concat();
    [&head[..], &ports, &octets(from), &octets(to), &times, &message.bytes()].concat()
}

fn agent_and_collector() -> (SocketAddr, SocketAddr) {
    ("203.0.113.5:40000".parse().unwrap(), "203.0.113.60:9060".parse().unwrap())
}

pub fn hep_over_udp(script: &Script, report: impl Fn(&Message) -> Vec<u8>) -> Vec<u8> {
    let (agent, collector) = agent_and_collector();
    per_message(script, 101, |it| Packet::udp(Sender::Ue, agent, collector, &report(it)).bytes(1))
}

/// The segments of one connection, cut without regard to the reports.
pub fn hep_over_tcp(script: &Script, segment: usize) -> Vec<Frame> {
    let (agent, collector) = agent_and_collector();
    let bytes = |message| hep3(message, false).into_iter().map(move |byte| (byte, message));
    let stream: Vec<(u8, &Message)> = ordered(script).into_iter().flat_map(bytes).collect();
    let frame = |(nth, chunk): (usize, &[(u8, &Message)])| {
        let header =
            TcpHeader::new(0, 0, (u32::MAX - 2000).wrapping_add((nth * segment) as u32), 512);
        let (data, last) = (Vec::from_iter(chunk.iter().map(|it| it.0)), chunk[chunk.len() - 1].1);
        let packet = Packet::tcp(Sender::Ue, agent, collector, header, &data);
        Frame::new(last.time, &last.label, ethernet(Sender::Ue, &[], &packet.bytes(1)))
    };
    stream.chunks(segment).enumerate().map(frame).collect()
}

/// Each message in one UDP datagram, whatever carried it, with these two MAC addresses.
pub fn made_up_udp(script: &Script, addresses: [u8; 12]) -> Vec<u8> {
    per_message(script, 1, |message| {
        let (route, sender) = (message.route, message.sender);
        let packet = Packet::udp(sender, route.ue, route.network, &message.bytes());
        [&addresses, &ethernet(sender, &[], &packet.bytes(0))[12..]].concat()
    })
}

/// Wireshark's Export PDUs of what was sent over TLS.
pub fn from_tls(script: &Script) -> Vec<u8> {
    per_message(script, 252, |message| {
        let [from, to] = ends(message);
        let number = |number: u16| u32::from(number).to_be_bytes().to_vec();
        let tags = [
            (12, b"sip\0".to_vec()),
            (20, octets(from)),
            (21, octets(to)),
            (24, number(2)),
            (25, number(from.port())),
            (26, number(to.port())),
            (0, Vec::new()),
        ];
        let tags = tags.map(|(tag, value)| [vec![0, tag, 0, value.len() as u8], value].concat());
        let text = String::from_utf8(message.bytes()).unwrap().replace("2.0/TCP", "2.0/TLS");
        [tags.concat(), text.into()].concat()
    })
}

/// Every second member is deflated.
pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let (mut file, mut directory) = (Vec::new(), Vec::new());
    for (nth, (name, content)) in members.iter().enumerate() {
        let mut deflate = DeflateEncoder::new(Vec::new(), Compression::fast());
        deflate.write_all(content).unwrap();
        let (method, packed) =
            if nth % 2 == 0 { (8, deflate.finish().unwrap()) } else { (0, content.to_vec()) };
        let mut checksum = flate2::Crc::new();
        checksum.update(content);
        let numbers =
            [checksum.sum(), packed.len() as u32, content.len() as u32, name.len() as u32];
        let fields =
            [&[20, 0, 0, 0, method, 0, 0, 0, 33, 0][..], &numbers.map(u32::to_le_bytes).concat()]
                .concat();
        let place = (file.len() as u32).to_le_bytes();
        directory
            .extend([b"PK\x01\x02\x14\0", &fields[..], &[0; 10], &place, name.as_bytes()].concat());
        file.extend([b"PK\x03\x04", &fields[..], name.as_bytes(), &packed].concat());
    }
    let counts = [(members.len() as u16).to_le_bytes(); 2].concat();
    let sizes = [directory.len(), file.len()].map(|size| (size as u32).to_le_bytes()).concat();
    [&file[..], &directory, b"PK\x05\x06\0\0\0\0", &counts, &sizes, &[0, 0]].concat()
}
