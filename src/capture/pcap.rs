//! The classic pcap format: either byte order, micro- or nanoseconds, and the modified variant.

use std::io::BufRead;

use pcap_parser::{
    LegacyPcapBlock, parse_pcap_frame, parse_pcap_frame_be, parse_pcap_frame_modified,
    parse_pcap_header,
};

use super::reader::Stop;
use super::source::Source;
use super::{Consumer, Frame, FrameNumber, OpenError, Timestamp};

/// Segmentation offload makes frames of up to 512 KiB.
const MAX_FRAME_BYTES: u32 = 1 << 20;
const FILE_HEADER_BYTES: usize = 24;
const MODIFIED_BIG_ENDIAN: [u8; 4] = [0xa1, 0xb2, 0xcd, 0x34];

pub(super) fn has_magic(prefix: &[u8]) -> bool {
    let is_magic = |magic| matches!(magic, 0xa1b2_c3d4_u32 | 0xa1b2_3c4d | 0xa1b2_cd34);
    prefix.first_chunk().is_some_and(|bytes| {
        is_magic(u32::from_le_bytes(*bytes)) || is_magic(u32::from_be_bytes(*bytes))
    })
}

pub(super) struct Pcap {
    big_endian: bool,
    modified: bool,
    nanoseconds_per_tick: i64,
    link_type: u32,
    pub frames: FrameNumber,
}

impl Pcap {
    pub(super) fn open(source: &mut Source) -> Result<Pcap, OpenError> {
        let cut = || OpenError::Damaged("the pcap header is cut off".into());
        source.require(FILE_HEADER_BYTES);
        let mut bytes: [u8; FILE_HEADER_BYTES] = *source.window().first_chunk().ok_or_else(cut)?;
        // pcap-parser knows the modified variant in little-endian only.
        let modified = bytes.starts_with(&MODIFIED_BIG_ENDIAN);
        if modified {
            bytes[2..4].copy_from_slice(&[0xc3, 0xd4]);
        }
        let (_, header) = parse_pcap_header(&bytes).map_err(|_| cut())?;
        source.consume(FILE_HEADER_BYTES);
        Ok(Pcap {
            big_endian: header.is_bigendian(),
            modified: modified || header.is_modified_format(),
            nanoseconds_per_tick: if header.is_nanosecond_precision() { 1 } else { 1000 },
            // The upper bits describe the frame check sequence.
            link_type: header.network.0 as u32 & 0xffff,
            frames: 0,
        })
    }

    pub(super) fn read(&mut self, source: &mut Source, consumer: &mut impl Consumer) -> Stop {
        // One loop per layout, so that the parser is inlined into each.
        match (self.big_endian, self.modified) {
            (false, false) => self.read_with(source, consumer, |b| parse_pcap_frame(b).ok()),
            (true, false) => self.read_with(source, consumer, |b| parse_pcap_frame_be(b).ok()),
            (false, true) => {
                self.read_with(source, consumer, |b| parse_pcap_frame_modified(b).ok())
            }
            (true, true) => self.read_with(source, consumer, |bytes| {
                let (_, block) = parse_pcap_frame_be(bytes).ok()?;
                let (data, rest) = bytes.get(24..)?.split_at_checked(block.data.len())?;
                Some((rest, LegacyPcapBlock { data, ..block }))
            }),
        }
    }

    fn read_with(
        &mut self,
        source: &mut Source,
        consumer: &mut impl Consumer,
        parse: impl Fn(&[u8]) -> Option<(&[u8], LegacyPcapBlock<'_>)>,
    ) -> Stop {
        loop {
            let mut bytes = source.window();
            let mut stop = None;
            while let Some((rest, block)) = parse(bytes) {
                if !is_plausible(&block) {
                    stop = Some(Stop::Damaged("a record header makes no sense".into()));
                    break;
                }
                bytes = rest;
                self.frames += 1;
                let time = i64::from(block.ts_sec) * 1_000_000_000
                    + i64::from(block.ts_usec) * self.nanoseconds_per_tick;
                consumer.frame(&Frame {
                    number: self.frames,
                    time: (time != 0).then_some(Timestamp(time)),
                    link_type: self.link_type,
                    interface: 0,
                    bytes: block.data,
                    missing: block.origlen.saturating_sub(block.caplen),
                });
                if consumer.is_full() {
                    stop = Some(Stop::Paused);
                    break;
                }
            }
            source.consume(source.window().len() - bytes.len());
            if let Some(stop) = stop.or_else(|| self.load_record(source)) {
                return stop;
            }
        }
    }

    fn load_record(&self, source: &mut Source) -> Option<Stop> {
        let header = if self.modified { 24 } else { 16 };
        if !source.require(header) {
            return Some(Stop::Ended);
        }
        let field = *source.window()[8..].first_chunk()?;
        let length =
            if self.big_endian { u32::from_be_bytes(field) } else { u32::from_le_bytes(field) };
        if length > MAX_FRAME_BYTES {
            return Some(Stop::Damaged("a record header makes no sense".into()));
        }
        (!source.require(header + length as usize)).then_some(Stop::Ended)
    }
}

/// pcap has no marker to check, so damage shows only as impossible values or a run of zeros.
#[inline]
fn is_plausible(block: &LegacyPcapBlock<'_>) -> bool {
    block.ts_usec <= 1_000_000_000
        && block.caplen <= MAX_FRAME_BYTES
        && (block.caplen | block.origlen | block.ts_sec) != 0
}
