//! TCP and SCTP: the table of streams, one for each direction of a connection.

mod content;
mod context;
mod framer;
mod gaps;
mod handshake;
mod inflaters;
mod order;
mod partial;
mod resync;
mod segment;
mod state;
mod websocket;

use super::ledger::{Fate, Reason};
use super::outbox::Outbox;
use super::packet::{Moment, Packet};
use super::table::{Deadline, Table, Waits};
pub(super) use content::is_text;
use context::Context;
use inflaters::Inflaters;
pub(super) use resync::{find_start_line, has_sip_header, has_whole_method};
use segment::Key;
pub(super) use segment::Segment;
use state::Stream;

/// Just below what a hash table of 32,768 slots holds.
const GENERATION: usize = 28_000;
/// Below this many, an idle stream of SIP is not forgotten.
const MAX_KEPT: usize = 1 << 19;
const MAX_BUFFERED_BYTES: usize = 64 << 20;

pub(super) struct Streams {
    table: Table<Key, Stream>,
    waits: Waits<Key>,
    buffered: usize,
    inflaters: Inflaters,
}

impl Streams {
    pub(super) fn new() -> Streams {
        Streams {
            table: Table::new(GENERATION),
            waits: Waits::default(),
            buffered: 0,
            inflaters: Inflaters::new(),
        }
    }

    pub(super) fn segment(
        &mut self,
        segment: Segment<'_>,
        acknowledged: Option<u32>,
        packet: &Packet,
        outbox: &mut Outbox,
    ) -> Fate {
        let keeps_sip = self.table.len() < MAX_KEPT;
        self.table.age(|stream| stream.is_waiting() || keeps_sip && stream.expects_sip());
        let key = Key::of(packet);
        let is_first_syn = segment.opens && acknowledged.is_none();
        let (mut fate, late, expects_sip) = self.with(key, outbox, |stream, context| {
            let late = stream.late_part(segment, context.key);
            let fate = stream.segment(segment, is_first_syn, packet, context);
            (fate, late, stream.expects_sip())
        });
        if let Some(late) = late {
            let unsettled = if fate == Fate::Taken { 0 } else { packet.unsettled };
            let packet = Packet { unsettled, ..packet.clone() };
            let key = Key { is_late: true, ..key };
            let late_fate =
                self.with(key, outbox, |stream, to| stream.segment(late, false, &packet, to));
            outbox.ledger.settle(late_fate, &packet);
            fate = Fate::Taken;
        }
        if let Some(next) = acknowledged {
            self.acknowledge(next, expects_sip, packet);
        }
        fate
    }

    /// The sender of `packet` has everything before `next` of the opposite stream.
    pub(super) fn acknowledge(&mut self, next: u32, expects_sip: bool, packet: &Packet) {
        let key = Key::of(packet).reverse();
        let stream = match expects_sip {
            true => Some(self.table.entry(key, Stream::default)),
            false => self.table.get(&key),
        };
        if let Some(stream) = stream {
            stream.acknowledge(next, expects_sip, packet.moment());
            if let Some(since) = stream.start_waiting() {
                self.waits.push(since, key);
            }
        }
    }

    pub(super) fn reset(&mut self, packet: &Packet, outbox: &mut Outbox) {
        let key = Key::of(packet).reverse();
        if self.table.get(&key).is_some() {
            self.with(key, outbox, |stream, context| stream.reset(packet.moment(), context));
        }
    }

    /// Runs `action` on a stream, and keeps the byte count and the queue of waits true.
    #[inline]
    fn with<T>(
        &mut self,
        key: Key,
        outbox: &mut Outbox,
        action: impl FnOnce(&mut Stream, &mut Context<'_>) -> T,
    ) -> T {
        let stream = self.table.entry(key, Stream::default);
        self.buffered -= stream.buffered();
        let result = action(stream, &mut Context { key, outbox, inflaters: &mut self.inflaters });
        self.buffered += stream.buffered();
        if let Some(since) = stream.start_waiting() {
            self.waits.push(since, key);
        }
        result
    }

    #[inline]
    pub(super) fn expire(&mut self, deadline: Deadline, outbox: &mut Outbox) {
        while let Some((since, key, in_effect)) = self
            .waits
            .pop_due(if self.buffered > MAX_BUFFERED_BYTES { Deadline::Now } else { deadline })
        {
            if self.table.get(&key).is_some_and(|stream| stream.waits_since(since)) {
                if !deadline.has_passed(since) {
                    outbox.ledger.count(Reason::TableFull, since.frame);
                }
                outbox.place = since.frame;
                self.with(key, outbox, |stream, context| stream.expire(in_effect, context));
            }
        }
    }

    pub(super) fn oldest(&mut self) -> Option<Moment> {
        self.waits.oldest(|since, key| self.table.get(key).is_some_and(|it| it.waits_since(since)))
    }
}
