//! SCTP keeps the boundaries of messages itself, so its chunks are only joined.

use super::{Content, Context, Framer, Segment, leftover};
use crate::net::packet::Packet;
use crate::sip::{MAX_MESSAGE_BYTES, Probe, probe};

impl Framer {
    pub(super) fn chunk(
        &mut self,
        content: &mut Content,
        chunk: Segment<'_>,
        packet: &Packet,
        context: &mut Context<'_>,
    ) {
        if chunk.opens {
            self.flush(context);
        }
        let text = chunk.bytes.trim_ascii_start();
        if self.partial.origin.is_none() && !(chunk.opens && probe(text) != Probe::NotSip) {
            return context.outbox.ledger.settle(leftover(*content, text, packet), packet);
        }
        if self.partial.bytes.len() <= MAX_MESSAGE_BYTES {
            self.partial.bytes.extend_from_slice(chunk.bytes);
        }
        self.partial.note(packet);
        if chunk.closes
            && packet.missing == 0
            && let Some((bytes, origin)) = self.partial.take()
        {
            let text = bytes.trim_ascii_start();
            let fate = if probe(text) == Probe::Sip {
                *content = Content::Sip;
                context.outbox.message(text, true, &origin)
            } else {
                leftover(*content, text, &origin)
            };
            context.outbox.ledger.settle(fate, &origin);
        }
    }
}
