//! A message of a stream that is not complete yet.

use crate::net::packet::Packet;

/// The beginning of a message, and the packets that brought it.
#[derive(Default)]
pub(super) struct Partial {
    pub bytes: Vec<u8>,
    pub origin: Option<Packet>,
}

impl Partial {
    pub(super) fn note(&mut self, packet: &Packet) {
        match &mut self.origin {
            Some(origin) => origin.absorb(packet),
            None => self.origin = Some(packet.clone()),
        }
    }

    pub(super) fn take(&mut self) -> Option<(Vec<u8>, Packet)> {
        let mut origin = self.origin.take()?;
        origin.sort_frames();
        Some((std::mem::take(&mut self.bytes), origin))
    }
}
