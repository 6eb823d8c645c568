//! What a tap between base station and core records: S1AP or NGAP in SCTP, and the SIP in GTP-U.

use std::net::SocketAddr;
use std::time::Duration;

use etherparse::IpNumber;

use super::Radio;
use super::ran::{BASE_STATION, GATEWAY, Ran};
use super::security::Protector;
use crate::lab::message::Sender;
use crate::lab::wire::{Capture, Frame, PCAP_HEADER, Packet, Wire, ethernet};

const CORE: [u8; 4] = [203, 0, 113, 3];

/// How SCTP carries the messages. None of it should change what is read.
#[derive(Clone, Debug)]
pub struct Sctp {
    /// The most that one chunk carries.
    pub piece: usize,
    /// The chunks of a message share a packet.
    pub bundles: bool,
    /// Each message's packets come last first.
    pub reverses: bool,
    /// Each packet is sent twice.
    pub repeats: bool,
}

impl Default for Sctp {
    fn default() -> Self {
        Self { piece: 1400, bundles: false, reverses: false, repeats: false }
    }
}

/// A message of the control plane, or a packet of the user plane with its GTP-U header.
struct Record {
    time: Duration,
    label: String,
    sender: Sender,
    is_control: bool,
    bytes: Vec<u8>,
}

impl Radio {
    /// Also the capture of the SIP alone, with only those frames left that are not the phone's.
    fn records(&self, wire: &Wire) -> (Vec<Record>, Capture) {
        let mut ran = Ran { is_5gs: self.is_5gs, phone: self.setup.phone, connections: 0 };
        let mut protector = Protector::new(&self.setup, self.is_5gs);
        let (mut rest, mut records) = (self.script.capture(wire), Vec::new());
        let own =
            Vec::from_iter(rest.frames.extract_if(.., |it| self.pdn_of(&it.bytes[14..]).is_some()));
        let mut steps = self.steps.iter().peekable();
        for frame in own.into_iter().map(Some).chain([None]) {
            while let Some(step) =
                steps.next_if(|it| frame.as_ref().is_none_or(|own| it.time <= own.time))
            {
                let messages = ran.messages(step, &protector.protect(step));
                for (nth, (sender, bytes)) in messages.into_iter().enumerate() {
                    let label = if nth == 0 { step.label.clone() } else { String::new() };
                    records.push(Record {
                        time: step.time,
                        label,
                        sender,
                        is_control: true,
                        bytes,
                    });
                }
            }
            let Some(Frame { time, label, bytes, .. }) = frame else { break };
            let (pdn, sender) = self.pdn_of(&bytes[14..]).unwrap();
            let container = [0, 0, 0, 0x85, 1, u8::from(sender == Sender::Ue) << 4, 1, 0];
            let rest = [&container[..8 * usize::from(self.is_5gs)], &bytes[14..]].concat();
            let start = [if self.is_5gs { 0x34 } else { 0x30 }, 0xff];
            let teid = ran.teid(pdn.bearer, sender).to_be_bytes();
            let bytes = [&start, &(rest.len() as u16).to_be_bytes(), &teid[..], &rest].concat();
            records.push(Record { time, label, sender, is_control: false, bytes });
        }
        (records, rest)
    }

    /// Each phone has an association of its own, so that captures can be merged. `wire` must have
    /// its one plain tap.
    pub fn on_core(&self, wire: &Wire, sctp: &Sctp) -> Capture {
        let (records, mut capture) = self.records(wire);
        let (port, protocol) = if self.is_5gs { (38412, 60) } else { (36412, 18) };
        let own_port = 40_000 + (self.setup.phone % 20_000) as u16;
        let earlier = self.setup.phone / 20_000;
        let tag = earlier << 24 | u32::from(own_port) << 8;
        let mut association =
            Association { protocol, tag, next: [u32::MAX - 3, 7000], numbers: [0; 2] };
        for Record { time, label, sender, is_control, bytes } in records {
            let between = |core, ports: (u16, u16), data: &[u8]| {
                Packet::udp(
                    sender,
                    SocketAddr::from((BASE_STATION, ports.0)),
                    (core, ports.1).into(),
                    data,
                )
            };
            let packets = match is_control {
                true => {
                    let packets = association.packets(sender, (own_port, port), &bytes, sctp);
                    let in_ip = |payload| Packet {
                        protocol: IpNumber::SCTP,
                        payload,
                        ..between(CORE, (0, 0), &[])
                    };
                    packets.into_iter().map(in_ip).collect()
                }
                false => vec![between(GATEWAY, (2152, 2152), &bytes)],
            };
            let frames = packets.iter().map(|packet| ethernet(sender, &[], &packet.bytes(0)));
            capture.frames.extend(frames.map(|bytes| Frame::new(time, &label, bytes)));
        }
        capture.frames.sort_by_key(|frame| frame.time);
        capture
    }

    /// As srsRAN writes them: one pcap of bare S1AP or NGAP, and one of bare GTP-U.
    pub fn srsran_files(&self, wire: &Wire) -> [Vec<u8>; 2] {
        let links = [if self.is_5gs { 152 } else { 150 }, 156];
        let mut files = links.map(|link| [&PCAP_HEADER[..20], &[link, 0, 0, 0]].concat());
        for record in self.records(wire).0 {
            let file = &mut files[usize::from(!record.is_control)];
            Frame::new(record.time, "", record.bytes).write_pcap(file).unwrap();
        }
        files
    }
}

struct Association {
    protocol: u32,
    /// The verification tag, but for the sender's bit. It is new when a port is used again.
    tag: u32,
    /// Of each [`Sender`]: its next transmission number, and its next number in the stream.
    next: [u32; 2],
    numbers: [u16; 2],
}

impl Association {
    /// Each begins with a SACK (RFC 9260 3.3).
    fn packets(
        &mut self,
        sender: Sender,
        ports: (u16, u16),
        message: &[u8],
        sctp: &Sctp,
    ) -> Vec<Vec<u8>> {
        let (own, peer) = (sender as usize, sender.peer() as usize);
        let mut chunks = Vec::new();
        for (nth, piece) in message.chunks(sctp.piece).enumerate() {
            let flags =
                u32::from(nth == 0) << 1 | u32::from((nth + 1) * sctp.piece >= message.len());
            let stream = 1 << 16 | u32::from(self.numbers[own]);
            let header =
                [flags << 16 | (16 + piece.len() as u32), self.next[own], stream, self.protocol];
            let mut chunk = [header.map(u32::to_be_bytes).as_flattened(), piece].concat();
            chunk.resize(chunk.len().next_multiple_of(4), 0);
            chunks.push(chunk);
            self.next[own] = self.next[own].wrapping_add(1);
        }
        self.numbers[own] += 1;
        if sctp.reverses {
            chunks.reverse();
        }
        let (from, to) = if sender == Sender::Ue { ports } else { (ports.1, ports.0) };
        let common = [u32::from(from) << 16 | u32::from(to), self.tag | own as u32, 0];
        let sack = [0x0300_0010, self.next[peer].wrapping_sub(1), 106_496, 0];
        let start = Vec::from_iter(common.into_iter().chain(sack).flat_map(u32::to_be_bytes));
        let packets = chunks.chunks(if sctp.bundles { usize::MAX } else { 1 }).flat_map(|chunks| {
            let mut packet = [start.clone(), chunks.concat()].concat();
            let checksum = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(&packet);
            packet[8..12].copy_from_slice(&checksum.to_le_bytes());
            vec![packet; 1 + usize::from(sctp.repeats)]
        });
        packets.collect()
    }
}
