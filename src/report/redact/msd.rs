//! Overwrites the VIN, the positions and the additional data of an MSD (EN 15722), bit by bit.

use super::Redactor;

const DEGREE: u32 = 3_600_000;
const UNKNOWN_ANGLE: i32 = i32::MAX;
const VIN_CHARACTERS: u32 = 33;

/// Beyond the end it reads zeros and writes nothing, so a short MSD stays short.
struct Bits<'a> {
    bytes: &'a mut [u8],
    at: usize,
}

impl Bits<'_> {
    fn take(&mut self, count: usize) -> u32 {
        self.at += count;
        let bit = |at: usize| self.bytes.get(at / 8).map_or(0, |byte| byte >> (7 - at % 8) & 1);
        (self.at - count..self.at).fold(0, |sum, at| sum << 1 | u32::from(bit(at)))
    }

    fn change(&mut self, count: usize, change: impl FnOnce(u32) -> u32) {
        let new = change(self.take(count));
        for (nth, at) in (self.at - count..self.at).rev().enumerate() {
            if let Some(byte) = self.bytes.get_mut(at / 8) {
                *byte = *byte & !(0x80 >> (at % 8)) | ((new >> nth & 1) as u8) << (7 - at % 8);
            }
        }
    }

    fn clear_rest(&mut self) {
        while self.at < 8 * self.bytes.len() {
            self.change(8, |_| 0);
        }
    }
}

/// Zero, unknown and out of range stay what they are.
fn angle(encoded: u32, limit: u32) -> u32 {
    let new = match (encoded ^ 1 << 31) as i32 {
        same @ (0 | UNKNOWN_ANGLE) => same as u32,
        old if old.unsigned_abs() <= limit * DEGREE => DEGREE,
        _ => 200 * DEGREE,
    };
    new ^ 1 << 31
}

impl Redactor {
    /// False if it has fields of a later edition before the position, and is blank from there on.
    pub(super) fn msd(&mut self, bytes: &mut [u8]) -> bool {
        let bits = &mut Bits { bytes, at: 0 };
        let version = bits.take(8);
        let is_understood = !matches!(version, 2 | 3) || self.msd_fields(bits, version);
        bits.clear_rest();
        is_understood
    }

    fn msd_fields(&mut self, bits: &mut Bits<'_>, version: u32) -> bool {
        let length_bits = if bits.take(1) == 0 { 7 } else { 15 };
        bits.at += length_bits + 3;
        let recent = if version == 2 { bits.take(2).count_ones() } else { 2 };
        let has_occupants = bits.take(1) == 1;
        // The message's number and three flags, then the type of vehicle.
        bits.at += 11;
        let type_bits = if bits.take(1) == 1 { 7 } else { version as usize + 2 };
        bits.at += type_bits;

        let vin: Vec<u8> = (0..17).map(|_| bits.take(6) as u8).collect();
        let number = self.stand_ins.number(("VIN", 0), &vin, |_| true);
        bits.at -= 17 * 6;
        for digit in format!("{number:017}").bytes() {
            bits.change(6, |old| if old < VIN_CHARACTERS { u32::from(digit - b'0') } else { 63 });
        }
        if bits.take(1) == 1 {
            return false;
        }
        // The kinds of propulsion, then the time.
        let kinds = bits.take(7).count_ones() as usize;
        bits.at += kinds + 32;
        bits.change(32, |old| angle(old, 90));
        bits.change(32, |old| angle(old, 180));
        bits.change(8, |direction| if direction < 180 { 0 } else { direction });
        (0..2 * recent).for_each(|_| bits.change(10, |_| 512));
        bits.at += 8 * usize::from(has_occupants);
        true
    }
}
