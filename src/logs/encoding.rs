//! Text in UTF-16 or UTF-32 becomes UTF-8. Any other encoding keeps ASCII as it is.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};

use crate::capture::Source;

/// How much of a file [`Wide::of`] looks at.
pub(super) const SAMPLE_BYTES: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Wide {
    unit_bytes: usize,
    is_big_endian: bool,
}

impl Wide {
    /// By the byte-order mark, or else by the zeros that pad ASCII.
    pub(super) fn of(prefix: &[u8]) -> Option<Wide> {
        let sample = &prefix[..prefix.len().min(SAMPLE_BYTES)];
        [(4, false), (4, true), (2, false), (2, true)]
            .map(|(unit_bytes, is_big_endian)| Wide { unit_bytes, is_big_endian })
            .into_iter()
            .find(|wide| {
                let ascii = wide.units(sample).filter(|unit| matches!(unit, 9..=126)).count();
                wide.units(sample).next() == Some(0xfeff)
                    || ascii >= 8 && ascii * 4 >= sample.len() / wide.unit_bytes * 3
            })
    }

    fn units(self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        let append = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
        bytes.chunks_exact(self.unit_bytes).map(move |unit| match self.is_big_endian {
            true => unit.iter().fold(0, append),
            false => unit.iter().rfold(0, append),
        })
    }

    /// Returns how many bytes it took: all but a character that is not yet whole.
    fn decode(self, bytes: &[u8], text: &mut Vec<u8>) -> usize {
        let (mut units, mut taken) = (self.units(bytes).peekable(), 0);
        while let Some(mut unit) = units.next() {
            if (0xd800..0xdc00).contains(&unit) {
                if units.peek().is_none() {
                    break;
                }
                if let Some(low) = units.next_if(|low| (0xdc00..0xe000).contains(low)) {
                    unit = 0x1_0000 + ((unit & 0x3ff) << 10 | low & 0x3ff);
                    taken += self.unit_bytes;
                }
            }
            taken += self.unit_bytes;
            match char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER) {
                ascii @ ..='\x7f' => text.push(ascii as u8),
                other => text.extend(other.encode_utf8(&mut [0; 4]).as_bytes()),
            }
        }
        taken
    }
}

pub(super) fn as_utf8(prefix: &[u8]) -> Cow<'_, [u8]> {
    let Some(wide) = Wide::of(prefix) else { return prefix.into() };
    let mut text = Vec::new();
    wide.decode(prefix, &mut text);
    text.into()
}

pub(super) struct Transcoder {
    source: Source,
    wide: Wide,
    text: io::Cursor<Vec<u8>>,
}

impl Transcoder {
    pub(super) fn new(source: Source, wide: Wide) -> Transcoder {
        Transcoder { source, wide, text: io::Cursor::default() }
    }
}

impl Read for Transcoder {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        if self.text.fill_buf()?.is_empty() {
            self.source.require(8);
            self.text.set_position(0);
            self.text.get_mut().clear();
            let taken = self.wide.decode(self.source.window(), self.text.get_mut());
            self.source.consume(taken);
            if taken == 0 {
                return self.source.failure.take().map_or(Ok(0), Err);
            }
        }
        self.text.read(target)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn utf16_is_told_with_and_without_its_mark() {
        for text in ["\u{feff}é 🚑", "INVITE urn:service:sos é 🚑"] {
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
                assert_eq!(as_utf8(&bytes), text.as_bytes());
            }
            assert_eq!(Wide::of(text.as_bytes()), None);
        }
    }

    #[test]
    fn half_a_surrogate_pair_waits_for_the_rest() {
        let bytes: Vec<u8> = "\u{feff}🚑".encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(Wide::of(&bytes).unwrap().decode(&bytes[..5], &mut Vec::new()), 2);
    }
}
