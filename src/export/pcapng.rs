//! Writes pcapng with Wireshark's exported PDUs. Each packet names its dissector, so that no port
//! number, heuristic or reassembly setting decides what Wireshark shows.

use std::io::{self, Write};
use std::net::{IpAddr, SocketAddr};

use etherparse::{IpNumber, Ipv4Header, Ipv6Header};

use crate::capture::{Direction, FrameNumber, Timestamp};
use crate::net::{ClearPacket, Path, Transport};

const SECTION_HEADER: u32 = 0x0a0d_0d0a;
const INTERFACE: u32 = 1;
const ENHANCED_PACKET: u32 = 6;
const LINK_TYPE_EXPORTED_PDU: u32 = 252;

const COMMENT: u16 = 1;
const APPLICATION: u16 = 4;
const TIME_RESOLUTION: u16 = 9;
const FLAGS: u16 = 2;
const PACKET_ID: u16 = 5;

/// Wireshark calls a file damaged that has a longer packet.
const MAX_PACKET_BYTES: usize = 262_144;
const MAX_COMMENT_BYTES: usize = 4096;
const MAX_COMMENTS: usize = 256;
const HOP_LIMIT: u8 = 64;

/// Where a packet was in the input, and what there is to say about it.
pub(super) struct Marks<'a> {
    pub frame: FrameNumber,
    pub time: Option<Timestamp>,
    pub comments: &'a [String],
}

pub(super) struct Writer<'a> {
    out: &'a mut dyn Write,
    block: Vec<u8>,
    tags: Vec<u8>,
}

impl<'a> Writer<'a> {
    pub(super) fn new(out: &'a mut dyn Write, comments: &[String]) -> io::Result<Writer<'a>> {
        let mut writer = Writer { out, block: Vec::new(), tags: Vec::new() };
        // Byte order, version 1.0, and an unknown length.
        writer.words(&[0x1a2b_3c4d, 1, u32::MAX, u32::MAX]);
        writer.option(APPLICATION, concat!("imstrace ", env!("CARGO_PKG_VERSION")).as_bytes());
        writer.comments(comments);
        writer.finish_block(SECTION_HEADER)?;
        writer.words(&[LINK_TYPE_EXPORTED_PDU, 0]);
        writer.option(TIME_RESOLUTION, &[9]);
        writer.finish_block(INTERFACE)?;
        Ok(writer)
    }

    /// `missing` bytes at its end are marked as not captured.
    pub(super) fn sip(
        &mut self,
        message: &[u8],
        missing: usize,
        path: Path,
        marks: &Marks<'_>,
    ) -> io::Result<()> {
        self.begin_tags("sip");
        let direction = match path {
            Path::Wire(wire) => {
                self.ends(wire.source, wire.destination, wire.transport);
                None
            }
            Path::Log { direction, .. } => direction,
        };
        self.packet(&[], message, missing, direction, marks)
    }

    /// Under a new IP header, unless it is a message of signalling.
    pub(super) fn ip(&mut self, packet: &ClearPacket, marks: &Marks<'_>) -> io::Result<()> {
        if let Some(dissector) = packet.dissector {
            self.begin_tags(dissector);
            self.ends(
                (packet.source, 0).into(),
                (packet.destination, 0).into(),
                Transport::Unknown,
            );
            return self.packet(&[], &packet.payload, 0, None, marks);
        }
        self.begin_tags("ip");
        let protocol = IpNumber(packet.protocol);
        let length = packet.payload.len().min(usize::from(u16::MAX) - Ipv4Header::MIN_LEN) as u16;
        let header = match (packet.source, packet.destination) {
            (IpAddr::V4(source), IpAddr::V4(destination)) => {
                let (source, destination) = (source.octets(), destination.octets());
                let mut header = Ipv4Header::new(length, HOP_LIMIT, protocol, source, destination)
                    .map_err(io::Error::other)?;
                header.header_checksum = header.calc_header_checksum();
                header.to_bytes().to_vec()
            }
            (source, destination) => {
                let [source, destination] = [source, destination].map(|address| match address {
                    IpAddr::V4(address) => address.to_ipv6_mapped().octets(),
                    IpAddr::V6(address) => address.octets(),
                });
                let header = Ipv6Header {
                    payload_length: length,
                    next_header: protocol,
                    hop_limit: HOP_LIMIT,
                    source,
                    destination,
                    ..Ipv6Header::default()
                };
                header.to_bytes().to_vec()
            }
        };
        self.packet(&header, &packet.payload, 0, None, marks)
    }

    fn begin_tags(&mut self, dissector: &str) {
        self.tags.clear();
        self.tag(12, dissector.as_bytes());
    }

    /// Unlike that of an option, the length of a tag includes its padding.
    fn tag(&mut self, tag: u16, value: &[u8]) {
        let length = value.len().next_multiple_of(4);
        self.tags.extend([tag, length as u16].map(u16::to_be_bytes).as_flattened());
        self.tags.extend(value);
        self.tags.extend(&[0; 3][..length - value.len()]);
    }

    fn ends(&mut self, source: SocketAddr, destination: SocketAddr, transport: Transport) {
        for (side, end) in (0..).zip([source, destination]) {
            match end.ip() {
                IpAddr::V4(address) => self.tag(20 + side, &address.octets()),
                IpAddr::V6(address) => self.tag(22 + side, &address.octets()),
            }
            self.tag(25 + side, &u32::from(end.port()).to_be_bytes());
        }
        let port_type: u32 = match transport {
            Transport::Unknown => 0,
            Transport::Sctp => 1,
            Transport::Tcp | Transport::WebSocket => 2,
            Transport::Udp => 3,
        };
        self.tag(24, &port_type.to_be_bytes());
    }

    fn packet(
        &mut self,
        header: &[u8],
        payload: &[u8],
        missing: usize,
        direction: Option<Direction>,
        marks: &Marks<'_>,
    ) -> io::Result<()> {
        self.tag(0, &[]);
        let length = self.tags.len() + header.len() + payload.len();
        let kept = length.min(MAX_PACKET_BYTES);
        let time = marks.time.map_or(0, |time| time.0.max(0) as u64);
        self.words(&[0, (time >> 32) as u32, time as u32, kept as u32, (length + missing) as u32]);
        for part in [&self.tags, header, &payload[..payload.len() - (length - kept)]] {
            self.block.extend_from_slice(part);
        }
        self.pad();
        self.option(PACKET_ID, &marks.frame.to_le_bytes());
        if let Some(direction) = direction {
            // Inbound and outbound, as the phone sees it.
            let flags: u32 = if direction == Direction::Downlink { 1 } else { 2 };
            self.option(FLAGS, &flags.to_le_bytes());
        }
        self.comments(marks.comments);
        self.finish_block(ENHANCED_PACKET)
    }

    fn comments(&mut self, comments: &[String]) {
        for comment in comments.iter().take(MAX_COMMENTS) {
            self.option(
                COMMENT,
                &comment.as_bytes()[..comment.floor_char_boundary(MAX_COMMENT_BYTES)],
            );
        }
        if let Some(more @ 1..) = comments.len().checked_sub(MAX_COMMENTS) {
            self.option(COMMENT, format!("and {more} more: see `imstrace check`").as_bytes());
        }
    }

    fn words(&mut self, words: &[u32]) {
        self.block.extend(words.iter().flat_map(|word| word.to_le_bytes()));
    }

    fn pad(&mut self) {
        self.block.resize(self.block.len().next_multiple_of(4), 0);
    }

    fn option(&mut self, code: u16, value: &[u8]) {
        self.block.extend([code, value.len() as u16].map(u16::to_le_bytes).as_flattened());
        self.block.extend_from_slice(value);
        self.pad();
    }

    fn finish_block(&mut self, kind: u32) -> io::Result<()> {
        self.option(0, &[]);
        let length = self.block.len() as u32 + 12;
        self.words(&[length]);
        self.out.write_all([kind, length].map(u32::to_le_bytes).as_flattened())?;
        self.out.write_all(&self.block)?;
        self.block.clear();
        Ok(())
    }
}
