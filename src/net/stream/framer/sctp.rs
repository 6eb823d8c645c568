//! SCTP keeps the boundaries of messages itself, so its chunks are only joined.

use super::{Content, Context, Framer, Segment, leftover};
use crate::net::ledger::Fate;
use crate::net::outbox::Outbox;
use crate::net::packet::Packet;
use crate::net::stream::has_sip_header;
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
            let fate = match chunk.opens {
                true => without_start_line(*content, text, packet, context.outbox),
                false => leftover(*content, text, packet),
            };
            return context.outbox.ledger.settle(fate, packet);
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
                without_start_line(*content, text, &origin, context.outbox)
            };
            context.outbox.ledger.settle(fate, &origin);
        }
    }
}

fn without_start_line(content: Content, text: &[u8], packet: &Packet, outbox: &mut Outbox) -> Fate {
    if has_sip_header(text) { outbox.not_framed(packet) } else { leftover(content, text, packet) }
}
