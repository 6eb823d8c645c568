//! Text in UTF-16 or UTF-32 becomes UTF-8. Any other encoding keeps ASCII as it is.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};

use crate::capture::Source;
use crate::wide::Wide;

/// How much of a file [`wide_encoding`] looks at.
pub(super) const SAMPLE_BYTES: usize = 512;

/// By the byte-order mark, or else by the zeros that pad ASCII.
pub(super) fn wide_encoding(prefix: &[u8]) -> Option<Wide> {
    let sample = &prefix[..prefix.len().min(SAMPLE_BYTES)];
    [Wide::UTF32_LE, Wide::UTF32_BE, Wide::UTF16_LE, Wide::UTF16_BE].into_iter().find(|wide| {
        let ascii = wide.units(sample).filter(|unit| matches!(unit, 9..=126)).count();
        wide.units(sample).next() == Some(0xfeff)
            || ascii >= 8 && ascii * 4 >= sample.len() / wide.unit_bytes * 3
    })
}

pub(super) fn as_utf8(prefix: &[u8]) -> Cow<'_, [u8]> {
    let Some(wide) = wide_encoding(prefix) else { return prefix.into() };
    wide.lossy(wide.complete_part(prefix)).into_bytes().into()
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
            let bytes = self.wide.complete_part(self.source.window());
            let taken = bytes.len();
            self.text = io::Cursor::new(self.wide.lossy(bytes).into_bytes());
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
            assert_eq!(wide_encoding(text.as_bytes()), None);
        }
    }
}
