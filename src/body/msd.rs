//! The eCall minimum set of data: EN 15722 versions 2 and 3, in unaligned PER.

const VIN_ALPHABET: &[u8; 33] = b"0123456789ABCDEFGHJKLMNPRSTUVWXYZ";
const VEHICLE_TYPES: [&str; 23] = [
    "M1", "M2", "M3", "N1", "N2", "N3", "L1e", "L2e", "L3e", "L4e", "L5e", "L6e", "L7e", "O", "R",
    "S", "T", "G", "SA", "SB", "SC", "SD", "other",
];
const PROPULSIONS: [&str; 7] = [
    "gasoline",
    "diesel",
    "compressed natural gas",
    "liquid propane gas",
    "electric",
    "hydrogen",
    "other",
];
const MILLIARCSECONDS_PER_DEGREE: f64 = 3_600_000.0;

#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum MsdError {
    #[error("version {0}, where 2 or 3 is expected")]
    Version(u8),
    #[error("it ends before its last field")]
    Short,
    #[error("its {0} is out of range")]
    Range(&'static str),
}

#[derive(Debug, PartialEq)]
pub(crate) struct Msd {
    pub version: u8,
    pub message_id: u8,
    pub automatic: bool,
    pub test_call: bool,
    pub position_trusted: bool,
    pub vehicle_type: &'static str,
    pub vin: String,
    pub propulsion: Vec<&'static str>,
    /// Seconds since 1970.
    pub timestamp: Option<u32>,
    /// Latitude and longitude in milliarcseconds.
    pub position: Option<(i32, i32)>,
    /// Degrees from north.
    pub direction: Option<u16>,
    /// Earlier positions, each relative to the one after it, in units of 100 milliarcseconds.
    pub recent: Vec<(i16, i16)>,
    pub occupants: Option<u8>,
    /// A relative object identifier and its data.
    pub additional: Option<(Vec<u64>, Vec<u8>)>,
    /// A field that decodes to a value that has no meaning. It counts as unknown.
    pub out_of_range: Option<&'static str>,
}

struct Bits<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl Bits<'_> {
    fn take(&mut self, count: usize) -> Result<u32, MsdError> {
        let end = self.at + count;
        let bytes = self.bytes.get(self.at / 8..end.div_ceil(8)).ok_or(MsdError::Short)?;
        let window = bytes.iter().fold(0u64, |sum, byte| sum << 8 | u64::from(*byte));
        self.at = end;
        Ok((window >> (end.next_multiple_of(8) - end) & ((1 << count) - 1)) as u32)
    }

    fn flag(&mut self) -> Result<bool, MsdError> {
        Ok(self.take(1)? == 1)
    }

    /// A length determinant and that many octets (X.691 11.9).
    fn octets(&mut self) -> Result<Vec<u8>, MsdError> {
        let length = if !self.flag()? {
            self.take(7)?
        } else if !self.flag()? {
            self.take(14)?
        } else {
            return Err(MsdError::Range("length"));
        };
        if self.at.is_multiple_of(8) {
            let octets = self.bytes[self.at / 8..].get(..length as usize).ok_or(MsdError::Short)?;
            self.at += 8 * octets.len();
            return Ok(octets.to_vec());
        }
        (0..length).map(|_| self.take(8).map(|byte| byte as u8)).collect()
    }

    /// X.691 11.6. No MSD has room for the long form.
    fn small_number(&mut self) -> Result<u32, MsdError> {
        if self.flag()? { Err(MsdError::Range("extension")) } else { self.take(6) }
    }

    /// Fields of later editions (X.691 19.7).
    fn skip_additions(&mut self, extended: bool) -> Result<(), MsdError> {
        let slots = if extended { self.small_number()? + 1 } else { 0 };
        let present = (0..slots).map(|_| self.take(1)).sum::<Result<u32, _>>()?;
        (0..present).try_for_each(|_| self.octets().map(drop))
    }

    /// Milliarcseconds, if they are known and within so many degrees.
    fn angle(
        &mut self,
        degrees: u32,
        name: &'static str,
        out_of_range: &mut Option<&'static str>,
    ) -> Result<Option<i32>, MsdError> {
        let angle = (self.take(32)? ^ 1 << 31) as i32;
        let is_valid = angle.unsigned_abs() <= degrees * MILLIARCSECONDS_PER_DEGREE as u32;
        if !is_valid && angle != i32::MAX {
            *out_of_range = Some(name);
        }
        Ok(is_valid.then_some(angle))
    }

    fn vehicle_type(&mut self, version: u8) -> Result<&'static str, MsdError> {
        if self.flag()? {
            return self.small_number().map(|_| "of a later edition");
        }
        let (width, known) = if version == 2 { (4, 13) } else { (5, 23) };
        VEHICLE_TYPES[..known]
            .get(self.take(width)? as usize)
            .copied()
            .ok_or(MsdError::Range("vehicle type"))
    }

    fn propulsion(&mut self) -> Result<Vec<&'static str>, MsdError> {
        let (extended, present) = (self.flag()?, self.take(7)?);
        let mut kinds = Vec::new();
        for (index, kind) in PROPULSIONS.into_iter().enumerate() {
            if present & 0x40 >> index != 0 && self.flag()? {
                kinds.push(kind);
            }
        }
        self.skip_additions(extended)?;
        Ok(kinds)
    }
}

impl Msd {
    pub(crate) fn decode(bytes: &[u8]) -> Result<Msd, MsdError> {
        let mut wrapper = Bits { bytes, at: 0 };
        let version = wrapper.take(8)? as u8;
        if !matches!(version, 2 | 3) {
            return Err(MsdError::Version(version));
        }
        let message = wrapper.octets()?;
        let bits = &mut Bits { bytes: &message, at: 0 };
        let (message_extended, has_additional, structure_extended) =
            (bits.flag()?, bits.flag()?, bits.flag()?);
        let recent_count = if version == 2 { bits.take(2)?.count_ones() } else { 2 };
        let has_occupants = bits.flag()?;
        let mut out_of_range = None;
        let mut msd = Msd {
            version,
            message_id: bits.take(8)? as u8,
            automatic: bits.flag()?,
            test_call: bits.flag()?,
            position_trusted: bits.flag()?,
            vehicle_type: bits.vehicle_type(version)?,
            vin: (0..17)
                .map(|_| {
                    VIN_ALPHABET
                        .get(bits.take(6)? as usize)
                        .map(|b| char::from(*b))
                        .ok_or(MsdError::Range("VIN"))
                })
                .collect::<Result<_, _>>()?,
            propulsion: bits.propulsion()?,
            timestamp: Some(bits.take(32)?).filter(|time| *time != 0),
            position: bits.angle(90, "latitude", &mut out_of_range)?.zip(bits.angle(
                180,
                "longitude",
                &mut out_of_range,
            )?),
            direction: match bits.take(8)? as u16 {
                steps @ ..180 => Some(steps * 2),
                255 => None,
                _ => {
                    out_of_range = Some("direction");
                    None
                }
            },
            recent: (0..recent_count)
                .map(|_| Ok((bits.take(10)? as i16 - 512, bits.take(10)? as i16 - 512)))
                .collect::<Result<_, _>>()?,
            occupants: if has_occupants {
                Some(bits.take(8)? as u8).filter(|count| *count != 255)
            } else {
                None
            },
            additional: None,
            out_of_range,
        };
        bits.skip_additions(structure_extended)?;
        if has_additional {
            let oid = bits.octets()?;
            let arcs = oid
                .split_inclusive(|byte| byte & 0x80 == 0)
                .map(|arc| arc.iter().fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7f)));
            msd.additional = Some((arcs.collect(), bits.octets()?));
        }
        bits.skip_additions(message_extended)?;
        Ok(msd)
    }

    /// Latitude and longitude in degrees.
    pub(crate) fn degrees(&self) -> Option<(f64, f64)> {
        self.position.map(|(latitude, longitude)| {
            (
                f64::from(latitude) / MILLIARCSECONDS_PER_DEGREE,
                f64::from(longitude) / MILLIARCSECONDS_PER_DEGREE,
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(text: &str) -> Result<Msd, MsdError> {
        Msd::decode(&hex::decode(text).unwrap())
    }

    /// The example of EN 15722:2015.
    const VERSION_2: &str =
        "02251C0680E30A51439E2955D43800800437F80A3105669023F8A71166932185B004150043C040";

    #[test]
    fn version_2_example_decodes_to_its_fields() {
        let expected = Msd {
            version: 2,
            message_id: 1,
            automatic: true,
            test_call: false,
            position_trusted: true,
            vehicle_type: "M1",
            vin: "ECALLEXAMPLE02013".into(),
            propulsion: vec!["gasoline"],
            timestamp: Some(1367878452),
            position: Some((18859320, 187996428)),
            direction: Some(90),
            recent: vec![(0, 10), (0, 30)],
            occupants: Some(2),
            additional: None,
            out_of_range: None,
        };
        assert_eq!(decode(VERSION_2), Ok(expected));
    }

    #[test]
    fn version_3_with_additional_data_and_western_longitude() {
        let msd = decode("032E501A1940B8604D1CCB4634520492492FE10000000022427D24DF8998B780201829FF7CFFC0820041420D3FDFE000000000").unwrap();
        assert_eq!(
            (msd.vehicle_type, msd.position, msd.occupants, msd.timestamp),
            ("N1", Some((151647379, -31038754)), None, None)
        );
        assert_eq!(msd.additional, Some((vec![8, 1], vec![0x08, 0x34, 0xff, 0x7f, 0x80])));
    }

    #[test]
    fn every_truncation_is_an_error() {
        for end in (0..VERSION_2.len()).step_by(2) {
            assert_eq!(decode(&VERSION_2[..end]), Err(MsdError::Short));
        }
        assert_eq!(decode("0100"), Err(MsdError::Version(1)));
    }
}
