//! Reads ASN.1's packed encoding (X.691), aligned or not. `None` means that the bytes gave out.

const FRAGMENT_BYTES: usize = 16_384;

#[derive(Clone, Copy)]
pub(super) struct Bits<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Bits<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Bits<'a> {
        Bits { bytes, at: 0 }
    }

    pub(super) fn flag(&mut self) -> Option<bool> {
        let bit = self.bytes.get(self.at / 8)? >> (7 - self.at % 8) & 1;
        self.at += 1;
        Some(bit == 1)
    }

    /// The bits that say which optional fields follow.
    pub(super) fn flags<const N: usize>(&mut self) -> Option<[bool; N]> {
        let bits = self.number(N)?;
        Some(std::array::from_fn(|nth| bits >> (N - 1 - nth) & 1 == 1))
    }

    /// Of up to 56 bits.
    #[inline]
    pub(super) fn number(&mut self, width: usize) -> Option<u64> {
        let start = self.at;
        self.skip(width)?;
        let octets = self.bytes[start / 8..self.at.div_ceil(8)].iter();
        let number = octets.fold(0, |number, byte| number << 8 | u64::from(*byte));
        Some(number >> (self.at.wrapping_neg() % 8) & ((1 << width) - 1))
    }

    pub(super) fn small(&mut self, width: usize) -> Option<u8> {
        self.number(width).map(|number| number as u8)
    }

    pub(super) fn skip(&mut self, width: usize) -> Option<()> {
        self.at += width;
        (self.at <= 8 * self.bytes.len()).then_some(())
    }

    /// The next `width` bits must be zero: an extension or a variant that is not known.
    pub(super) fn zeros(&mut self, width: usize) -> Option<()> {
        (self.number(width)? == 0).then_some(())
    }

    /// The index of an extensible choice or enumeration with `roots` original values.
    pub(super) fn extensible(&mut self, roots: u8) -> Option<u8> {
        match self.flag()? {
            true => roots.checked_add(self.small(7)?),
            false => self.small(roots.next_power_of_two().ilog2() as usize),
        }
    }

    /// Octets from wherever the last field ended.
    pub(super) fn unaligned(&mut self, count: usize) -> Option<Vec<u8>> {
        (0..count).map(|_| self.small(8)).collect()
    }

    /// An unaligned octet string with its length.
    pub(super) fn unaligned_string(&mut self) -> Option<Vec<u8>> {
        let width = if self.flag()? { self.zeros(1).map(|()| 14)? } else { 7 };
        let length = self.number(width)?;
        self.unaligned(length as usize)
    }

    /// All from the next octet boundary on.
    pub(super) fn rest(&self) -> &'a [u8] {
        self.bytes.get(self.at.div_ceil(8)..).unwrap_or_default()
    }

    pub(super) fn octets(&mut self, count: usize) -> Option<&'a [u8]> {
        let octets = self.rest().get(..count)?;
        self.at = 8 * (self.at.div_ceil(8) + count);
        Some(octets)
    }

    pub(super) fn aligned(&mut self, count: usize) -> Option<u64> {
        Some(self.octets(count)?.iter().fold(0, |number, byte| number << 8 | u64::from(*byte)))
    }

    /// An integer of a wide range: `width` bits count its octets.
    pub(super) fn wide(&mut self, width: usize) -> Option<u64> {
        let count = self.small(width)? + 1;
        self.aligned(count.into())
    }

    /// An aligned length, and whether it is that of a fragment, which another length follows.
    pub(super) fn length(&mut self) -> Option<(usize, bool)> {
        let first = self.aligned(1)? as usize;
        Some(match first >> 6 {
            0 | 1 => (first, false),
            2 => ((first & 0x3f) << 8 | self.aligned(1)? as usize, false),
            _ => ((first & 0x3f) * FRAGMENT_BYTES, true),
        })
    }

    /// An aligned octet string or open type. One in fragments is skipped, and reads as empty:
    /// only radio capabilities are that long.
    pub(super) fn string(&mut self) -> Option<&'a [u8]> {
        let mut is_fragmented = false;
        loop {
            let (length, has_more) = self.length()?;
            let octets = self.octets(length)?;
            if !has_more {
                return Some(if is_fragmented { &[] } else { octets });
            }
            is_fragmented = true;
        }
    }
}
