//! The minimum set of data of EN 15722, in unaligned PER.

const VIN_ALPHABET: &str = "0123456789ABCDEFGHJKLMNPRSTUVWXYZ";

/// The MSD of a passenger car with a petrol engine.
#[derive(Clone)]
pub struct Msd {
    /// 2 or 3.
    pub version: u8,
    pub identifier: u8,
    pub automatic: bool,
    pub vin: String,
    pub timestamp: u32,
    /// Latitude and longitude in degrees.
    pub position: (f64, f64),
    pub occupants: u8,
    /// Additional data, which is left out if empty.
    pub additional: Vec<u8>,
}

impl Msd {
    pub fn encode(&self) -> Vec<u8> {
        let mut bits = Bits::default();
        bits.put(u64::from(!self.additional.is_empty()) << 1, 3);
        // The presence of both recent locations, optional in version 2 only, and of the occupants.
        bits.put(0b111, if self.version == 2 { 3 } else { 1 });
        bits.put(self.identifier.into(), 8);
        bits.put(u64::from(self.automatic) << 2 | 1, 3);
        bits.put(0, if self.version == 2 { 5 } else { 6 });
        for letter in self.vin.chars() {
            bits.put(VIN_ALPHABET.find(letter).expect("a VIN character") as u64, 6);
        }
        // No extension; of the seven fuels only petrol is present; it is true.
        bits.put(0b0_1000_0001, 9);
        bits.put(self.timestamp.into(), 32);
        for degrees in [self.position.0, self.position.1] {
            bits.put(((degrees * 3_600_000.0).round() as i64 + (1 << 31)) as u64, 32);
        }
        bits.put(45, 8);
        for delta in [0, 10, 0, 30] {
            bits.put(512 + delta, 10);
        }
        bits.put(self.occupants.into(), 8);
        if !self.additional.is_empty() {
            bits.put_octets(&[1, 2]);
            bits.put_octets(&self.additional);
        }
        let mut wrapper = Bits::default();
        wrapper.put(self.version.into(), 8);
        wrapper.put_octets(&bits.bytes);
        wrapper.bytes
    }
}

#[derive(Default)]
struct Bits {
    bytes: Vec<u8>,
    length: usize,
}

impl Bits {
    fn put(&mut self, value: u64, width: u32) {
        for bit in (0..width).rev() {
            self.bytes.resize(self.length / 8 + 1, 0);
            self.bytes[self.length / 8] |= ((value >> bit & 1) as u8) << (7 - self.length % 8);
            self.length += 1;
        }
    }

    fn put_octets(&mut self, octets: &[u8]) {
        match octets.len() as u64 {
            short @ ..128 => self.put(short, 8),
            long => self.put(0x8000 | long, 16),
        }
        for &octet in octets {
            self.put(octet.into(), 8);
        }
    }
}
