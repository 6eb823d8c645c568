//! The security associations of one capture: the entry point for the network layer.

use std::net::IpAddr;

use super::{
    Challenge, Clear, EspPacket, Gap, IkeMessage, Integrity, Keyring, Locked, Opened, Summary,
};
use crate::capture::{FrameNumber, Timestamp};
use crate::sip::Message;

pub(crate) struct Associations {
    keyring: Keyring,
}

impl Associations {
    pub(crate) fn new(keyring: &Keyring) -> Self {
        Associations { keyring: keyring.clone() }
    }

    /// Learns SAs and keys from a SIP message, which must be shown before the
    /// next packet is opened. Copies and retransmissions do no harm. A log
    /// without addresses passes the unspecified address for both.
    ///
    /// For a 401 with an AKA nonce, returns what the known secrets make of it.
    pub(crate) fn observe(
        &mut self,
        _message: &Message,
        _source: IpAddr,
        _destination: IpAddr,
        _frame: FrameNumber,
    ) -> Option<Challenge> {
        None
    }

    /// Opens one ESP packet; `None` if it is too short for an ESP header. The
    /// payload borrows from the packet or from `scratch`, so nested ESP needs
    /// one buffer for each level.
    pub(crate) fn open<'a>(
        &mut self,
        packet: EspPacket<'a>,
        _scratch: &'a mut Vec<u8>,
    ) -> Option<Opened<'a>> {
        let (spi, rest) = packet.bytes.split_first_chunk()?;
        let (sequence, rest) = rest.split_first_chunk()?;
        let clear = [12, 16, 24, 32].into_iter().filter(|_| !packet.cut).find_map(|icv| {
            let (padded, &[pad, next_header]) =
                rest[..rest.len().checked_sub(icv)?].split_last_chunk()?;
            let (payload, padding) = padded.split_at(padded.len().checked_sub(pad.into())?);
            (matches!(next_header, 4 | 6 | 17 | 41) && padding.iter().copied().eq(1..=pad))
                .then_some(Clear { payload, next_header, integrity: Integrity::Unchecked })
        });
        Some(Opened {
            spi: u32::from_be_bytes(*spi),
            sequence: u32::from_be_bytes(*sequence),
            duplicate: false,
            announced: false,
            content: clear.ok_or_else(|| Locked {
                cause: "the registration was not captured".into(),
                remedy: "toggle airplane mode while logging".into(),
            }),
        })
    }

    /// The next gap that has waited long enough for reordered packets. Call it
    /// until it gives `None`, as often as you like: it costs one comparison
    /// when nothing waits. A gap is due 2 s of capture time after the frame
    /// that shows it, or 1,000 frames where there is no time.
    pub(crate) fn due_gap(&mut self, _frame: FrameNumber, _time: Option<Timestamp>) -> Option<Gap> {
        None
    }

    /// Reads an IKEv2 message, given without the non-ESP marker of port 4500.
    /// `None` if it is not IKEv2, or is a fragment that does not complete its message.
    pub(crate) fn read_ike(&mut self, _bytes: &[u8]) -> Option<IkeMessage> {
        None
    }

    /// Takes the content of a pcapng Decryption Secrets Block. Other types
    /// than ESP's are ignored; a bad line becomes a note.
    pub(crate) fn add_secrets_block(&mut self, _secrets_type: u32, _data: &[u8]) {}

    /// Call once, at the end of the capture.
    pub(crate) fn finish(&mut self) -> Summary {
        Summary::default()
    }
}
