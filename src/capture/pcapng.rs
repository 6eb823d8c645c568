//! pcapng: sections, interfaces with their own link type and clock, and every packet block.

use std::io::BufRead;

use pcap_parser::{
    Block, CB_MAGIC, DCB_MAGIC, DSB_MAGIC, EPB_MAGIC, IDB_MAGIC, ISB_MAGIC,
    InterfaceDescriptionBlock, InterfaceStatisticsBlock, OptionCode, SHB_MAGIC, SJE_MAGIC,
    SPB_MAGIC, parse_block_be, parse_block_le,
};

use super::source::Source;
use super::{Consumer, Frame, FrameNumber, Stop, Timestamp};

const MAX_BLOCK_BYTES: usize = 16 << 20;
const MAX_INTERFACES: usize = 65_536;
const OBSOLETE_PACKET_MAGIC: u32 = 2;
const EPB_DROPCOUNT: u16 = 4;
const SYSDIG_EVENT_MAGICS: [u32; 3] = [0x204, 0x216, 0x221];

pub(crate) fn has_magic(prefix: &[u8]) -> bool {
    let byte_order = prefix.get(8..12);
    prefix.starts_with(&SHB_MAGIC.to_le_bytes())
        && matches!(byte_order, None | Some([0x1a, 0x2b, 0x3c, 0x4d] | [0x4d, 0x3c, 0x2b, 0x1a]))
}

#[derive(Clone, Copy)]
enum Resolution {
    NanosecondsPerTick(u64),
    TicksPerSecond(u128),
}

#[derive(Clone, Copy)]
struct Interface {
    link_type: u32,
    snap_length: u32,
    resolution: Resolution,
    offset_nanoseconds: i64,
    /// Packets that the capturing program has so far said it lost.
    dropped: u64,
    last_frame: FrameNumber,
    /// The last frame before its last statistics, or 0.
    counted_until: FrameNumber,
}

impl Interface {
    const UNDESCRIBED: Interface = Interface {
        link_type: Frame::NO_INTERFACE,
        snap_length: 0,
        resolution: Resolution::NanosecondsPerTick(0),
        offset_nanoseconds: 0,
        dropped: 0,
        last_frame: 0,
        counted_until: 0,
    };

    fn new(block: &InterfaceDescriptionBlock<'_>, big_endian: bool) -> Interface {
        let exponent = u32::from(block.if_tsresol & 0x7f);
        // pcap-parser reads the offset as little-endian in any section.
        let offset = if big_endian { block.if_tsoffset.swap_bytes() } else { block.if_tsoffset };
        Interface {
            link_type: block.linktype.0 as u32,
            snap_length: block.snaplen,
            resolution: match block.if_tsresol {
                0..=9 => Resolution::NanosecondsPerTick(10u64.pow(9 - exponent)),
                10..=127 => Resolution::TicksPerSecond(10u128.saturating_pow(exponent)),
                _ => Resolution::TicksPerSecond(1 << exponent),
            },
            offset_nanoseconds: offset.saturating_mul(1_000_000_000),
            ..Interface::UNDESCRIBED
        }
    }

    #[inline]
    fn time(&self, ticks: u64) -> Option<Timestamp> {
        let nanoseconds = match self.resolution {
            Resolution::NanosecondsPerTick(factor) => {
                i64::try_from(ticks.checked_mul(factor)?).ok()
            }
            Resolution::TicksPerSecond(rate) => {
                i64::try_from(u128::from(ticks) * 1_000_000_000 / rate).ok()
            }
        };
        nanoseconds?.checked_add(self.offset_nanoseconds).filter(|time| *time > 0).map(Timestamp)
    }
}

#[derive(Default)]
pub(crate) struct Pcapng {
    big_endian: bool,
    interfaces: Vec<Interface>,
    /// The last frame before this section.
    section_start: FrameNumber,
    pub frames: FrameNumber,
}

impl Pcapng {
    pub(crate) fn read(&mut self, source: &mut Source, consumer: &mut impl Consumer) -> Stop {
        loop {
            if !source.require(12) {
                return Stop::Ended;
            }
            let head = source.window();
            let kind = self.word(head, 0);
            if kind == SHB_MAGIC {
                self.big_endian = match head[8..12] {
                    [0x1a, 0x2b, 0x3c, 0x4d] => true,
                    [0x4d, 0x3c, 0x2b, 0x1a] => false,
                    _ => return Stop::Damaged("a section header has no byte-order mark".into()),
                };
            }
            // Some writers leave the padding out of the length, and Wireshark accepts that.
            let claimed = self.word(head, 4) as usize;
            if !(12..=MAX_BLOCK_BYTES).contains(&claimed) {
                return Stop::Damaged(format!("a block claims a length of {claimed} bytes"));
            }
            let length = claimed.next_multiple_of(4);
            if !source.require(length) {
                return Stop::Ended;
            }
            let block = &source.window()[..length];
            if !(claimed..=length).contains(&(self.word(block, length - 4) as usize)) {
                return Stop::Damaged("the two lengths of a block differ".into());
            }
            let understood = match kind {
                EPB_MAGIC | OBSOLETE_PACKET_MAGIC => self.packet(kind, block, consumer),
                _ => self.other_block(kind, block, consumer),
            };
            if understood.is_none() {
                return Stop::Damaged(format!("a block of type {kind:#x} is malformed"));
            }
            source.consume(length);
            if consumer.is_full() {
                return Stop::Paused;
            }
        }
    }

    #[inline]
    fn word(&self, bytes: &[u8], at: usize) -> u32 {
        let word = bytes[at..].first_chunk().map_or(0, |word| u32::from_le_bytes(*word));
        if self.big_endian { word.swap_bytes() } else { word }
    }

    #[inline]
    fn half_word(&self, bytes: &[u8], at: usize) -> u16 {
        let half = bytes[at..].first_chunk().map_or(0, |half| u16::from_le_bytes(*half));
        if self.big_endian { half.swap_bytes() } else { half }
    }

    fn long_word(&self, bytes: &[u8]) -> Option<u64> {
        let long = u64::from_le_bytes(*bytes.first_chunk()?);
        Some(if self.big_endian { long.swap_bytes() } else { long })
    }

    /// Read in place: pcap-parser would allocate for each packet's options, and
    /// does not know the obsolete block.
    #[inline]
    fn packet(&mut self, kind: u32, block: &[u8], consumer: &mut impl Consumer) -> Option<()> {
        let (header, rest) = block.split_first_chunk::<28>()?;
        let index = match kind {
            EPB_MAGIC => self.word(header, 8),
            _ => self.half_word(header, 8).into(),
        };
        let interface = self.interfaces.get(index as usize).unwrap_or(&Interface::UNDESCRIBED);
        let ticks = u64::from(self.word(header, 12)) << 32 | u64::from(self.word(header, 16));
        let captured = self.word(header, 20);
        let bytes = rest.get(..rest.len().checked_sub(4)?)?.get(..captured as usize)?;
        self.frames += 1;
        consumer.frame(&Frame {
            number: self.frames,
            time: interface.time(ticks),
            link_type: interface.link_type,
            interface: index,
            bytes,
            missing: self.word(header, 24).saturating_sub(captured),
        });
        let options = rest.get(bytes.len().next_multiple_of(4)..rest.len() - 4).unwrap_or_default();
        let dropped = match kind {
            EPB_MAGIC => self.drop_count(options),
            _ => Some(self.half_word(header, 10)).filter(|it| *it != u16::MAX).map(u64::from),
        };
        if let Some(interface) = self.interfaces.get_mut(index as usize) {
            let since = std::mem::replace(&mut interface.last_frame, self.frames);
            if let Some(packets @ 1..) = dropped {
                interface.dropped = interface.dropped.saturating_add(packets);
                consumer.dropped(packets, since.max(self.section_start));
            }
        }
        Some(())
    }

    /// `epb_dropcount`: packets lost since the last one of the same interface.
    #[inline]
    fn drop_count(&self, mut options: &[u8]) -> Option<u64> {
        loop {
            let (header, rest) = options.split_first_chunk::<4>()?;
            let length = usize::from(self.half_word(header, 2));
            match (self.half_word(header, 0), length) {
                (0, _) => return None,
                // All ones stand for an unknown number.
                (EPB_DROPCOUNT, 8) => return self.long_word(rest).filter(|it| *it != u64::MAX),
                _ => options = rest.get(length.next_multiple_of(4)..)?,
            }
        }
    }

    #[cold]
    fn other_block(&mut self, kind: u32, block: &[u8], consumer: &mut impl Consumer) -> Option<()> {
        let parse = if self.big_endian { parse_block_be } else { parse_block_le };
        match kind {
            SHB_MAGIC => {
                self.section_start = self.frames;
                self.interfaces.clear();
            }
            IDB_MAGIC | DSB_MAGIC | SPB_MAGIC => match parse(block).ok()?.1 {
                Block::InterfaceDescription(block) if self.interfaces.len() < MAX_INTERFACES => {
                    self.interfaces.push(Interface::new(&block, self.big_endian));
                }
                Block::DecryptionSecrets(block) => consumer
                    .secrets(block.secrets_type.0, block.data.get(..block.secrets_len as usize)?),
                Block::SimplePacket(block) => {
                    let interface = self.interfaces.first().unwrap_or(&Interface::UNDESCRIBED);
                    let snap = Some(interface.snap_length).filter(|snap| *snap > 0);
                    let length = block.origlen.min(snap.unwrap_or(u32::MAX));
                    let bytes = block.data.get(..length as usize).unwrap_or(block.data);
                    let missing = block.origlen - bytes.len() as u32;
                    self.untimed(interface.link_type, bytes, missing, consumer);
                }
                _ => {}
            },
            ISB_MAGIC => {
                if let Ok((_, Block::InterfaceStatistics(block))) = parse(block) {
                    self.statistics(&block, consumer);
                }
            }
            CB_MAGIC | DCB_MAGIC | SJE_MAGIC => self.untimed(Frame::NO_PACKET, &[], 0, consumer),
            _ if SYSDIG_EVENT_MAGICS.contains(&kind) => {
                self.untimed(Frame::NO_PACKET, &[], 0, consumer);
            }
            _ => {}
        }
        Some(())
    }

    /// The counters run from the start of the capture, and include what packets have reported.
    fn statistics(&mut self, block: &InterfaceStatisticsBlock<'_>, consumer: &mut impl Consumer) {
        let drops = [OptionCode::IsbIfDrop, OptionCode::IsbOsDrop];
        let counters = block.options.iter().filter(|option| drops.contains(&option.code));
        let counts = counters.filter_map(|option| self.long_word(option.value()));
        let known = counts.filter(|count| *count != u64::MAX).reduce(u64::saturating_add);
        let Some((total, interface)) = known.zip(self.interfaces.get_mut(block.if_id as usize))
        else {
            return;
        };
        let since = std::mem::replace(&mut interface.counted_until, self.frames);
        if total > interface.dropped {
            consumer.dropped(total - interface.dropped, since.max(self.section_start));
            interface.dropped = total;
        }
    }

    fn untimed(&mut self, link_type: u32, bytes: &[u8], missing: u32, to: &mut impl Consumer) {
        self.frames += 1;
        let number = self.frames;
        to.frame(&Frame { number, time: None, link_type, interface: 0, bytes, missing });
    }
}
