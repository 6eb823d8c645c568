//! The classic pcap format: either byte order, micro- or nanoseconds, and its modified variants.

use std::io::BufRead;

use pcap_parser::parse_pcap_header;

use super::source::Source;
use super::{Consumer, Frame, FrameNumber, OpenError, Stop, Timestamp};

/// Segmentation offload makes frames of up to 512 KiB.
const MAX_FRAME_BYTES: u32 = 1 << 20;
const FILE_HEADER_BYTES: usize = 24;
const RECORDS_TO_TELL_LAYOUT: usize = 4;
const MODIFIED_BIG_ENDIAN: [u8; 4] = [0xa1, 0xb2, 0xcd, 0x34];

pub(crate) fn has_magic(prefix: &[u8]) -> bool {
    let is_magic = |magic| matches!(magic, 0xa1b2_c3d4_u32 | 0xa1b2_3c4d | 0xa1b2_cd34);
    prefix.first_chunk().is_some_and(|bytes| {
        is_magic(u32::from_le_bytes(*bytes)) || is_magic(u32::from_be_bytes(*bytes))
    })
}

pub(crate) struct Pcap {
    big_endian: bool,
    record_header_bytes: usize,
    nanoseconds_per_tick: i64,
    link_type: u32,
    pub frames: FrameNumber,
}

impl Pcap {
    pub(crate) fn open(source: &mut Source) -> Result<Pcap, OpenError> {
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
        let big_endian = header.is_bigendian();
        // Some old tcpdumps lengthened the record header and kept the magic: SuSE 6.3 the modified
        // one, Nokia and Red Hat 6.1 the usual one.
        let layouts: &[usize] =
            if modified || header.is_modified_format() { &[24, 28] } else { &[16, 20, 24] };
        let fitting = layouts.iter().find(|layout| records_follow(source, **layout, big_endian));
        Ok(Pcap {
            big_endian,
            record_header_bytes: *fitting.unwrap_or(&layouts[0]),
            nanoseconds_per_tick: if header.is_nanosecond_precision() { 1 } else { 1000 },
            // The upper bits describe the frame check sequence.
            link_type: header.network.0 as u32 & 0xffff,
            frames: 0,
        })
    }

    pub(crate) fn read(&mut self, source: &mut Source, consumer: &mut impl Consumer) -> Stop {
        // One loop per byte order, so that the hottest loop of all has no choice to make.
        match self.big_endian {
            false => self.read_with(source, consumer, u32::from_le_bytes),
            true => self.read_with(source, consumer, u32::from_be_bytes),
        }
    }

    /// Reads in place: pcap-parser's call for each record takes longer than all else that is
    /// done for a media packet.
    fn read_with(
        &mut self,
        source: &mut Source,
        consumer: &mut impl Consumer,
        word: impl Fn([u8; 4]) -> u32,
    ) -> Stop {
        let Pcap { record_header_bytes, nanoseconds_per_tick, link_type, .. } = *self;
        loop {
            let (mut bytes, mut number) = (source.window(), self.frames);
            // Why to stop, or else how many bytes the next record needs.
            let outcome = loop {
                let Some(&[seconds, ticks, captured, length]) = bytes.as_chunks().0.first_chunk()
                else {
                    break Ok(record_header_bytes);
                };
                let (seconds, ticks) = (word(seconds), word(ticks));
                let (captured, length) = (word(captured), word(length));
                // pcap has no marker to check: damage shows as impossible values or a run of zeros.
                if ticks > 1_000_000_000
                    || captured > MAX_FRAME_BYTES
                    || (captured | length | seconds) == 0
                {
                    break Err(Stop::Damaged("a record header makes no sense".into()));
                }
                let end = record_header_bytes + captured as usize;
                let Some((record, rest)) = bytes.split_at_checked(end) else { break Ok(end) };
                (bytes, number) = (rest, number + 1);
                let time =
                    i64::from(seconds) * 1_000_000_000 + i64::from(ticks) * nanoseconds_per_tick;
                consumer.frame(&Frame {
                    number,
                    time: (time != 0).then_some(Timestamp(time)),
                    link_type,
                    interface: 0,
                    bytes: &record[record_header_bytes..],
                    missing: length.saturating_sub(captured),
                });
                if consumer.is_full() {
                    break Err(Stop::Paused);
                }
            };
            self.frames = number;
            source.consume(source.window().len() - bytes.len());
            match outcome {
                Ok(needed) if source.require(needed) => {}
                Ok(_) => return Stop::Ended,
                Err(stop) => return stop,
            }
        }
    }
}

/// Whether the first records follow each other, if their headers have this length.
fn records_follow(source: &mut Source, header_bytes: usize, big_endian: bool) -> bool {
    let word = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
    let mut at = 0;
    for _ in 0..RECORDS_TO_TELL_LAYOUT {
        source.require(at + header_bytes);
        let rest = source.window().get(at..);
        let Some(header) = rest.and_then(|rest| rest.as_chunks().0.first_chunk()) else {
            return rest.is_some_and(<[u8]>::is_empty);
        };
        let [_, ticks, captured, length] = header.map(word);
        if ticks > 1_000_000_000 || captured == 0 || captured > length || length > MAX_FRAME_BYTES {
            return false;
        }
        at += header_bytes + captured as usize;
    }
    true
}
