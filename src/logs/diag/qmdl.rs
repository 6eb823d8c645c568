//! QMDL: the modem's own stream of frames, escaped and checksummed as in HDLC.

use std::io::BufRead;

use crc::{CRC_16_IBM_SDLC, Crc, Table};

use super::record::{Container, Header, IP_PACKET, Item, SIP_MESSAGE, split_subscription};
use crate::capture::Source;
use crate::logs::ledger::Flaw;
use crate::logs::printed::contains;

const FLAG: u8 = 0x7e;
const ESCAPE: u8 = 0x7d;
/// The longest record with every byte escaped.
const MAX_FRAME_BYTES: usize = 2 * (0x1_0000 + 16);
const MAX_PROLOGUE_BYTES: usize = 64 << 10;
const PROBE_BYTES: usize = 1 << 20;
/// Less than this cannot have been a SIP message.
const MIN_SIP_BYTES: usize = 64;
/// Also known as CRC-16/X-25.
static CHECKSUM: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_IBM_SDLC);

fn unescape(mut escaped: &[u8], frame: &mut Vec<u8>) {
    frame.clear();
    while let Some(at) = memchr::memchr(ESCAPE, escaped) {
        frame.extend_from_slice(&escaped[..at]);
        frame.extend(escaped.get(at + 1).map(|byte| byte ^ 0x20));
        escaped = escaped.get(at + 2..).unwrap_or_default();
    }
    frame.extend_from_slice(escaped);
}

/// The frame without its checksum, if that is right.
fn verified(frame: &[u8]) -> Option<&[u8]> {
    let (content, checksum) = frame.split_last_chunk()?;
    (!content.is_empty() && CHECKSUM.checksum(content) == u16::from_le_bytes(*checksum))
        .then_some(content)
}

fn item(frame: &[u8]) -> Item<'_> {
    let content = verified(frame);
    let response = content.unwrap_or(frame);
    let (radio, response) = split_subscription(response).unwrap_or((0, response));
    match (content, Header::of_response(response)) {
        (Some(_), Some(_)) => Item::Record { radio, bytes: &response[4..] },
        (Some(_), None) if !contains(frame, "SIP/2.0/") => Item::Other,
        (Some(_), None) => {
            Item::Unreadable { flaw: Flaw::Damaged, may_be_sip: response.first() == Some(&0x10) }
        }
        (None, header) => {
            // A record of another kind that has its own length has swallowed nothing.
            let is_other = header.is_some_and(|header| {
                ![SIP_MESSAGE, IP_PACKET].contains(&header.code)
                    && response.len() == 4 + header.length + 2
            });
            let is_named = header.is_some_and(|header| header.code == SIP_MESSAGE);
            let may_be_sip =
                is_named || contains(frame, "SIP/2.0") || !is_other && frame.len() >= MIN_SIP_BYTES;
            Item::Unreadable { flaw: Flaw::Checksum, may_be_sip }
        }
    }
}

/// Some QMDL2 files begin with a table, whose length counts itself. No flag ends it.
fn prologue(prefix: &[u8]) -> Option<usize> {
    let length = u32::from_le_bytes(*prefix.first_chunk()?) as usize;
    let rest = prefix.get(length..).filter(|_| (4..=MAX_PROLOGUE_BYTES).contains(&length))?;
    let rest = rest.strip_prefix(&[FLAG]).unwrap_or(rest);
    let mut frame = Vec::new();
    unescape(&rest[..memchr::memchr(FLAG, rest)?], &mut frame);
    verified(&frame).map(|_| length)
}

/// One log record with a right checksum, or more frames with one than chance gives.
pub(super) fn probe(prefix: &[u8]) -> bool {
    let prefix = &prefix[prologue(prefix).unwrap_or(0)..];
    let (prefix, mut frame) = (&prefix[..prefix.len().min(PROBE_BYTES)], Vec::new());
    let (mut start, mut right) = (0, 0);
    memchr::memchr_iter(FLAG, prefix).enumerate().any(|(frames, end)| {
        unescape(&prefix[start..end], &mut frame);
        start = end + 1;
        verified(&frame).is_some() && {
            right += 1;
            matches!(item(&frame), Item::Record { .. }) || right >= 3 && right * 4 > frames
        }
    })
}

pub(in crate::logs) struct Qmdl {
    source: Source,
    frame: Vec<u8>,
    is_cut: bool,
}

impl Qmdl {
    pub(in crate::logs) fn new(mut source: Source) -> Qmdl {
        source.require(MAX_PROLOGUE_BYTES + MAX_FRAME_BYTES);
        source.consume(prologue(source.window()).unwrap_or(0));
        Qmdl { source, frame: Vec::new(), is_cut: false }
    }
}

impl Container for Qmdl {
    fn next(&mut self) -> Option<Item<'_>> {
        loop {
            let mut end = memchr::memchr(FLAG, self.source.window());
            if end.is_none() {
                self.is_cut |= !self.source.require(MAX_FRAME_BYTES) && {
                    let rest = self.source.window();
                    !rest.is_empty() && !rest.contains(&FLAG)
                };
                end = memchr::memchr(FLAG, self.source.window());
            }
            let window = self.source.window();
            window.first()?;
            unescape(&window[..end.unwrap_or(window.len())], &mut self.frame);
            self.source.consume(end.map_or(window.len(), |end| end + 1));
            if !self.frame.is_empty() {
                return Some(item(&self.frame));
            }
        }
    }

    fn source(&self) -> &Source {
        &self.source
    }

    fn is_cut(&self) -> bool {
        self.is_cut
    }
}
