//! Text in UTF-16 or UTF-32. How its encoding is told, and what damage means, is the caller's to say.

use std::ops::Range;

const HIGH_SURROGATES: Range<u32> = 0xd800..0xdc00;
const LOW_SURROGATES: Range<u32> = 0xdc00..0xe000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Wide {
    pub unit_bytes: usize,
    is_big_endian: bool,
}

impl Wide {
    pub(crate) const UTF16_LE: Wide = Wide { unit_bytes: 2, is_big_endian: false };
    pub(crate) const UTF16_BE: Wide = Wide { unit_bytes: 2, is_big_endian: true };
    pub(crate) const UTF32_LE: Wide = Wide { unit_bytes: 4, is_big_endian: false };
    pub(crate) const UTF32_BE: Wide = Wide { unit_bytes: 4, is_big_endian: true };

    /// Bytes at the end that make no unit are left out.
    pub(crate) fn units(self, bytes: &[u8]) -> impl DoubleEndedIterator<Item = u32> {
        let append = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
        bytes.chunks_exact(self.unit_bytes).map(move |unit| match self.is_big_endian {
            true => unit.iter().fold(0, append),
            false => unit.iter().rfold(0, append),
        })
    }

    /// `None` for each unit that is no character, nor half of one.
    fn characters(self, bytes: &[u8]) -> impl Iterator<Item = Option<char>> {
        let mut units = self.units(bytes).peekable();
        std::iter::from_fn(move || {
            let mut unit = units.next()?;
            if HIGH_SURROGATES.contains(&unit)
                && let Some(low) = units.next_if(|low| LOW_SURROGATES.contains(low))
            {
                unit = 0x1_0000 + ((unit & 0x3ff) << 10 | low & 0x3ff);
            }
            Some(char::from_u32(unit))
        })
    }

    /// `None` if a unit is damaged.
    pub(crate) fn strict(self, bytes: &[u8]) -> Option<String> {
        self.characters(bytes).collect()
    }

    /// With U+FFFD for each damaged unit.
    pub(crate) fn lossy(self, bytes: &[u8]) -> String {
        let mut text = String::with_capacity(bytes.len() / self.unit_bytes);
        text.extend(self.characters(bytes).map(|it| it.unwrap_or(char::REPLACEMENT_CHARACTER)));
        text
    }

    /// All but a last character that further bytes may complete.
    pub(crate) fn complete_part(self, bytes: &[u8]) -> &[u8] {
        let last = self.units(bytes).next_back();
        let awaits_low = last.is_some_and(|unit| HIGH_SURROGATES.contains(&unit));
        let units = bytes.len() / self.unit_bytes - usize::from(awaits_low);
        &bytes[..units * self.unit_bytes]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn utf16_is_read_as_the_standard_library_reads_it() {
        let kinds = [0x41, 0xe9, 0xd83d, 0xde91, 0xfeff];
        let orders = [(Wide::UTF16_LE, false), (Wide::UTF16_BE, true)];
        for (number, (wide, is_big)) in (0..125).flat_map(|it| orders.map(|order| (it, order))) {
            let units = [1, 5, 25].map(|place| kinds[number / place % 5]);
            let bytes = units.map(if is_big { u16::to_be_bytes } else { u16::to_le_bytes });
            assert_eq!(wide.strict(bytes.as_flattened()), String::from_utf16(&units).ok());
            assert_eq!(wide.lossy(bytes.as_flattened()), String::from_utf16_lossy(&units));
        }
    }

    #[test]
    fn half_a_surrogate_pair_waits_for_the_rest() {
        let bytes: Vec<u8> = "a🚑".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let taken = [1, 2, 3, 4, 5, 6].map(|end| Wide::UTF16_LE.complete_part(&bytes[..end]).len());
        assert_eq!(taken, [0, 2, 2, 2, 2, 6]);
    }
}
