//! Writes ASN.1's packed encoding.

#[derive(Default)]
pub struct Per {
    pub bytes: Vec<u8>,
    used: usize,
}

/// Each field is a width in bits and a value.
pub fn per(fields: &[(usize, u64)]) -> Per {
    Per::default().bits(fields)
}

impl Per {
    pub fn bits(mut self, fields: &[(usize, u64)]) -> Self {
        for (width, value) in fields {
            for bit in (0..*width).rev() {
                self.bytes.resize(self.used / 8 + 1, 0);
                self.bytes[self.used / 8] |= ((value >> bit & 1) as u8) << (7 - self.used % 8);
                self.used += 1;
            }
        }
        self
    }

    /// From the next octet boundary.
    pub fn octets(mut self, octets: &[u8]) -> Self {
        self.bytes.extend(octets);
        self.used = 8 * self.bytes.len();
        self
    }

    /// Behind its length, from the next octet boundary.
    pub fn string(self, octets: &[u8]) -> Self {
        self.octets(&[]).unaligned_string(octets)
    }

    pub fn unaligned_string(self, octets: &[u8]) -> Self {
        let length = octets.len() as u64;
        let start = self.bits(&[if length < 128 { (8, length) } else { (16, 0x8000 | length) }]);
        octets.iter().fold(start, |per, octet| per.bits(&[(8, (*octet).into())]))
    }

    /// An integer in as few octets as it takes, which `width` bits count.
    pub fn integer(self, width: usize, value: u32) -> Self {
        let octets = &value.to_be_bytes()[(value.leading_zeros() as usize / 8).min(3)..];
        self.bits(&[(width, octets.len() as u64 - 1)]).octets(octets)
    }
}
