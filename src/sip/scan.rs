//! Searches short texts for a few bytes, sixteen at a time.
//!
//! Header values are tens of bytes long. There `memchr` spends more on choosing its routine than on
//! the search; these are inlined, and use only what every x86-64 and ARM64 processor has.

use wide::u8x16;

/// One bit for each byte of the chunk that is one of the needles.
#[inline(always)]
fn matches<const N: usize>(chunk: [u8; 16], needles: [u8; N]) -> u32 {
    let chunk = u8x16::from_array(chunk);
    let add = |found: u8x16, needle| found | chunk.simd_eq(u8x16::splat(needle));
    needles.into_iter().fold(u8x16::splat(0), add).to_bitmask()
}

/// The place of the first byte that is one of the needles.
#[inline(always)]
pub(crate) fn find<const N: usize>(bytes: &[u8], needles: [u8; N]) -> Option<usize> {
    let first = |mask: u32| (mask != 0).then(|| mask.trailing_zeros() as usize);
    if let Some(last) = bytes.last_chunk::<16>() {
        for (index, chunk) in bytes.as_chunks::<16>().0.iter().enumerate() {
            if let Some(at) = first(matches(*chunk, needles)) {
                return Some(16 * index + at);
            }
        }
        // The last chunk overlaps bytes that are known not to match.
        return first(matches(*last, needles)).map(|at| bytes.len() - 16 + at);
    }
    let Some((low, high)) = bytes.first_chunk::<8>().zip(bytes.last_chunk::<8>()) else {
        return bytes.iter().position(|byte| needles.iter().any(|needle| needle == byte));
    };
    let mut both = [0; 16];
    both[..8].copy_from_slice(low);
    both[8..].copy_from_slice(high);
    first(matches(both, needles)).map(|at| if at < 8 { at } else { bytes.len() + at - 16 })
}

/// The first bytes. If there are too few, they are padded with zeros in `spare`.
#[inline(always)]
pub(super) fn padded<'a, const N: usize>(
    bytes: &'a [u8],
    spare: &'a mut Option<[u8; N]>,
) -> &'a [u8; N] {
    bytes.first_chunk().unwrap_or_else(|| {
        let padded = spare.insert([0; N]);
        padded[..bytes.len()].copy_from_slice(bytes);
        padded
    })
}

/// One bit for each place at which the two agree.
#[inline(always)]
pub(super) fn equal_bytes(one: &[u8; 32], other: &[u8; 32]) -> u32 {
    let half = |nth: usize| {
        let of = |all: &[u8; 32]| u8x16::from_array(all.as_chunks().0[nth]);
        of(one).simd_eq(of(other)).to_bitmask()
    };
    half(0) | half(1) << 16
}

/// How many of the first bytes are printable ASCII, and none of `stops`.
#[inline(always)]
pub(crate) fn printable_run<const N: usize>(bytes: &[u8], stops: [u8; N]) -> usize {
    let mut at = 0;
    while let Some(chunk) = bytes[at..].first_chunk::<16>() {
        let shifted = u8x16::from_array(*chunk) - u8x16::splat(b' ');
        let printable = shifted.min(u8x16::splat(b'~' - b' ')).simd_eq(shifted).to_bitmask();
        match printable & !matches(*chunk, stops) {
            0xffff => at += 16,
            mask => return at + mask.trailing_ones() as usize,
        }
    }
    let is_plain = |byte: &&u8| matches!(byte, b' '..=b'~') && stops.iter().all(|it| it != *byte);
    at + bytes[at..].iter().take_while(is_plain).count()
}

/// `word` is not empty.
pub(crate) fn contains_ignoring_case(text: &[u8], word: &[u8]) -> bool {
    let last = word.len() - 1;
    let (starts, ends) =
        (&text[..text.len().saturating_sub(last)], text.get(last..).unwrap_or_default());
    let is_at = |at: usize| text[at..][..=last].eq_ignore_ascii_case(word);
    let may_be = |chunk: &[u8; 16], byte: u8| {
        (u8x16::from_array(*chunk) | u8x16::splat(0x20)).simd_eq(u8x16::splat(byte | 0x20))
    };
    let is_in = |at: usize, starts, ends| {
        let found = (may_be(starts, word[0]) & may_be(ends, word[last])).to_bitmask();
        found != 0 && (0..16).any(|bit| found >> bit & 1 != 0 && is_at(at + bit))
    };
    let Some((last_starts, last_ends)) = starts.last_chunk().zip(ends.last_chunk()) else {
        return (0..starts.len()).any(is_at);
    };
    let mut chunks = starts.as_chunks().0.iter().zip(ends.as_chunks().0).enumerate();
    chunks.any(|(nth, (starts, ends))| is_in(16 * nth, starts, ends))
        || is_in(starts.len() - 16, last_starts, last_ends)
}

/// The place of each line feed.
pub(crate) struct LineEnds<'a> {
    bytes: &'a [u8],
    /// Where the bytes that `found` stands for end.
    scanned: usize,
    found: u64,
}

impl<'a> LineEnds<'a> {
    pub(crate) fn of(bytes: &'a [u8]) -> Self {
        LineEnds { bytes, scanned: 0, found: 0 }
    }
}

impl Iterator for LineEnds<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.found == 0 {
            let rest = self.bytes.get(self.scanned..).filter(|rest| !rest.is_empty())?;
            let mut spare = None;
            let block = padded::<64>(rest, &mut spare);
            let add = |found, chunk: &[u8; 16]| found << 16 | u64::from(matches(*chunk, [b'\n']));
            self.found = block.as_chunks().0.iter().rev().fold(0, add);
            self.scanned += 64;
        }
        let at = self.scanned - 64 + self.found.trailing_zeros() as usize;
        self.found &= self.found - 1;
        Some(at)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_place_is_found_at_every_length() {
        for length in 0..150 {
            assert_eq!(find(&vec![b'a'; length], [b'\n', b';']), None);
            for at in 0..length {
                let mut bytes = vec![b'a'; length];
                (bytes[length - 1], bytes[at]) = (b'\n', b'\n');
                assert_eq!(find(&bytes, [b';', b'\n']), Some(at), "{at} of {length}");
                assert!(LineEnds::of(&bytes).eq(memchr::memchr_iter(b'\n', &bytes)));
                for stop in [b'\n', b'"', 0x7f, 0x80, 0x1f] {
                    bytes[at] = stop;
                    assert_eq!(printable_run(&bytes, [b'"']), at);
                }
            }
        }
    }

    #[test]
    fn word_is_found_at_every_place_in_any_case() {
        for before in 0..40 {
            for after in 0..40 {
                let text =
                    |word: &str| format!("{}{word}{}", "w".repeat(before), "d".repeat(after));
                assert!(contains_ignoring_case(text("WoRd").as_bytes(), b"word"));
                assert!(!contains_ignoring_case(text("WoSd").as_bytes(), b"word"));
            }
        }
    }
}
