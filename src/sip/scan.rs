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
            let block = rest.first_chunk::<64>().copied().unwrap_or_else(|| {
                let mut padded = [0; 64];
                padded[..rest.len()].copy_from_slice(rest);
                padded
            });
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
            }
        }
    }
}
