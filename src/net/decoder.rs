//! Reads one input, batch by batch, into events.

use std::io::Read;

use super::accounting::{AssociationSummary, Tally};
use super::backdrop::Drive;
use super::dissect::Dissector;
use super::ledger::Kind;
use super::packet::Moment;
use super::table::Deadline;
use super::{
    Accounting, Arrival, Backdrop, ClearPacket, Event, Horizon, Interpreter, Parcel, Sighting,
    Unread, esp_evidence,
};
use crate::capture::{Consumer, Frame, FrameNumber, LogMessage, Mark, OpenError, Timestamp};
use crate::input::{Input, Reader};
use crate::ipsec::{self, Associations, Keyring};

/// A batch ends after this many bytes of records, or sooner if it gives events.
const BATCH_BYTES: isize = 32 << 20;
const BATCH_EVENTS: isize = 1000;
/// With more bytes than this for each event, a batch is mostly other traffic.
const SPARSE_BYTES: u64 = 8 << 10;
/// So that empty records end a batch too.
const RECORD_OVERHEAD: isize = 16;

pub(crate) struct Decoder {
    reader: Reader,
    intake: Intake,
    horizon: Horizon,
    /// Once the input has ended.
    ipsec: Option<ipsec::Summary>,
}

struct Intake {
    dissector: Dissector,
    drive: Drive,
    /// What is left of the batch, in bytes.
    budget: isize,
    last: Moment,
    /// Zero stands for none.
    latest: Timestamp,
}

impl Decoder {
    pub(crate) fn open(input: &Input, keyring: &Keyring) -> Result<Decoder, OpenError> {
        Ok(Decoder::new(Reader::open(input)?, keyring))
    }

    /// For a capture that is in no file.
    pub(crate) fn from_stream(
        stream: impl Read + Send + 'static,
        keyring: &Keyring,
    ) -> Result<Decoder, OpenError> {
        Ok(Decoder::new(Reader::from_stream(stream)?, keyring))
    }

    fn new(reader: Reader, keyring: &Keyring) -> Decoder {
        let intake = Intake {
            dissector: Dissector::new(keyring),
            drive: Drive::default(),
            budget: 0,
            last: Moment::default(),
            latest: Timestamp(0),
        };
        Decoder { reader, intake, horizon: Horizon::default(), ipsec: None }
    }

    /// From now on, sightings carry their bytes, and [`Decoder::take_clear_packets`] has
    /// the other IP traffic.
    pub(crate) fn keep_clear_text(&mut self) {
        self.intake.dissector.outbox.keep_clear_text = true;
    }

    /// Call after each [`Decoder::fill`]. In frame order, and none beyond the horizon, so
    /// they can be merged with that batch's events by their last frames.
    pub(crate) fn take_clear_packets(&mut self) -> Vec<ClearPacket> {
        self.intake.dissector.outbox.release_clear(self.horizon.frame)
    }

    /// Subscribers keep the numbers that they have in any other reading of the input.
    pub(crate) fn keep_subscriber_numbers(&mut self) {
        self.intake.dissector.signalling.keeps_numbers = true;
    }

    /// Call before the first batch. S1AP and NGAP are then left to the interpreter, which must get
    /// each batch with its parcels, and be taken back at the end.
    pub(crate) fn detach_interpreter(&mut self) -> Interpreter {
        let dissector = &mut self.intake.dissector;
        dissector.signalling.detach(dissector.outbox.keep_clear_text)
    }

    pub(crate) fn take_parcels(&mut self) -> Vec<Parcel> {
        self.intake.dissector.signalling.take_parcels()
    }

    pub(crate) fn take_back(&mut self, interpreter: Interpreter) {
        self.intake.dissector.outbox.ledger.absorb(interpreter.ledger);
    }

    pub(crate) fn associations(&mut self) -> &mut Associations {
        &mut self.intake.dissector.outbox.associations
    }

    /// [`Decoder::fill_unparsed`], with each message parsed.
    pub(crate) fn fill(&mut self, events: &mut Vec<Event>) -> bool {
        let mut unparsed = Vec::new();
        let has_more = self.fill_unparsed(&mut unparsed);
        let keeps_bytes = self.intake.dissector.outbox.keep_clear_text;
        events.extend(unparsed.into_iter().filter_map(|event| match event.into_sip() {
            Ok(arrival) => {
                let raw = keeps_bytes.then(|| arrival.message.bytes[..].into());
                Some(Event::Sip(Box::new(Sighting { raw, ..arrival.parse()? })))
            }
            Err(other) => Some(other),
        }));
        has_more
    }

    /// Appends the events of the next batch, which may be none. False once the input has
    /// ended: that call appends the last events.
    ///
    /// Events come in the order of the frames that completed them, even where some had
    /// to wait for a missing segment. Only an ESP gap can come late, by up to 2 s.
    pub(crate) fn fill_unparsed(&mut self, events: &mut Vec<Event<Arrival>>) -> bool {
        if self.ipsec.is_some() {
            return false;
        }
        self.intake.budget = BATCH_BYTES;
        let before = (self.bytes_read(), self.intake.dissector.outbox.len());
        let has_more = self.reader.read(&mut self.intake);
        // Much SIP keeps a second thread busy, so only a third would be free to read.
        let events_given = (self.intake.dissector.outbox.len() - before.1) as u64;
        let is_sparse = self.bytes_read() - before.0 > events_given * SPARSE_BYTES;
        if has_more && (is_sparse || rayon::current_num_threads() > 2) {
            self.reader.read_ahead();
        }
        let Intake { dissector, last, latest, .. } = &mut self.intake;
        let hold = if has_more {
            dissector.expire(Deadline::At(*last));
            dissector.oldest(*last)
        } else {
            dissector.expire(Deadline::Now);
            dissector.outbox.report_damage(*last);
            let mut summary = dissector.outbox.associations.finish();
            for gap in std::mem::take(&mut summary.gaps) {
                esp_evidence::report_gap(&gap, &mut dissector.outbox);
            }
            self.ipsec = Some(summary);
            None
        };
        dissector.outbox.release(hold.map(|since| since.frame), *last, events);
        let reached = |time: Timestamp| {
            let time = Some(time).filter(|time| time.0 != 0);
            hold.map_or(time, |since| time.min(since.time))
        };
        self.horizon = Horizon {
            frame: hold.map_or(last.frame, |since| since.frame.saturating_sub(1)),
            time: reached(*latest).max(self.horizon.time),
        };
        has_more
    }

    /// How far the events handed over so far reach. It stays behind while any are held back.
    pub(crate) fn horizon(&self) -> Horizon {
        self.horizon
    }

    pub(crate) fn take_backdrop(&mut self) -> Backdrop {
        let media = std::mem::take(&mut self.intake.dissector.outbox.media).finish();
        Backdrop { media, drive: std::mem::take(&mut self.intake.drive) }
    }

    /// What frame numbers count: `frame`, `line` or `record`.
    pub(crate) fn unit(&self) -> &'static str {
        self.reader.unit()
    }

    /// Of the file itself, before decompression.
    pub(crate) fn bytes_read(&self) -> u64 {
        self.reader.bytes_read()
    }

    pub(crate) fn finish(mut self) -> Accounting {
        let ipsec = self.ipsec.take().unwrap_or_else(|| self.associations().finish());
        let input = self.reader.finish();
        let mut accounting = self.intake.dissector.outbox.ledger.close();
        accounting.format = input.format;
        accounting.unit = input.unit.into();
        accounting.frames = input.records;
        accounting.sip_frames += input.sip_records;
        accounting.damage = input.damage;
        accounting.notes.extend(input.notes.into_iter().chain(ipsec.notes));
        if input.other_records > 0 {
            let kind = "log entries without SIP".into();
            accounting.other.push(Tally { kind, frames: input.other_records });
        }
        accounting.unread.extend(input.unread.into_iter().map(|unread| Unread {
            reason: unread.reason.into(),
            description: unread.description.into(),
            remedy: unread.remedy.into(),
            count: unread.count,
            frames: unread.records,
            first_frame: unread.first,
        }));
        accounting.security_associations = ipsec.associations.into_iter().map(summarise).collect();
        accounting
    }
}

fn summarise(sa: ipsec::SaSummary) -> AssociationSummary {
    AssociationSummary {
        spi: format!("{:#010x}", sa.spi),
        source: sa.source.to_string(),
        destination: sa.destination.to_string(),
        encryption: sa.encryption.into(),
        integrity: sa.integrity.into(),
        key_source: sa.key_source,
        first_frame: sa.first_frame,
        packets: sa.packets,
        opened: sa.opened,
        verified: sa.verified,
        wrong_icv: sa.wrong_icv,
    }
}

impl Intake {
    #[inline(always)]
    fn advance(&mut self, to: Moment, bytes: usize) {
        self.budget -= bytes as isize + RECORD_OVERHEAD;
        self.last = to;
        self.latest = self.latest.max(to.time.unwrap_or_default());
    }

    /// Charges the batch for the events that `decode` gives.
    #[inline(never)]
    fn charge(&mut self, decode: impl FnOnce(&mut Dissector)) {
        let events = self.dissector.outbox.len();
        decode(&mut self.dissector);
        let given = self.dissector.outbox.len() - events;
        self.budget -= given as isize * (BATCH_BYTES / BATCH_EVENTS);
    }
}

impl Consumer for Intake {
    #[inline(always)]
    fn frame(&mut self, frame: &Frame<'_>) {
        self.advance(Moment { frame: frame.number, time: frame.time }, frame.bytes.len());
        let outbox = &mut self.dissector.outbox;
        if !outbox.keep_clear_text
            && outbox.media.note_frame(frame.link_type, frame.bytes, self.last)
        {
            outbox.ledger.add(Kind::Media, 1);
        } else {
            let frame = *frame;
            self.charge(move |dissector| dissector.frame(&frame));
        }
    }

    fn message(&mut self, message: &LogMessage<'_>) {
        let now = Moment { frame: message.number, time: message.time };
        match message.mark {
            None | Some(Mark::Stall(_)) => self.advance(now, message.bytes.len()),
            Some(mark) => return self.drive.note(mark, message),
        }
        self.charge(|dissector| {
            dissector.expire(Deadline::At(now));
            match (message.mark, message.channel) {
                (Some(Mark::Stall(seconds)), _) => {
                    dissector.outbox.stalled(seconds, now);
                }
                (_, Some(channel)) => dissector.logged_signalling(channel, message),
                _ => dissector.outbox.logged(message),
            }
        });
    }

    fn secrets(&mut self, kind: u32, bytes: &[u8]) {
        self.dissector.outbox.associations.add_secrets_block(kind, bytes);
    }

    fn dropped(&mut self, packets: u64, since: FrameNumber) {
        let now = self.last;
        self.charge(|dissector| dissector.outbox.dropped(packets, since, now));
    }

    fn damage(&mut self) {
        self.dissector.outbox.damaged_since.get_or_insert(self.last.frame);
    }

    #[inline(always)]
    fn stopped(&mut self, time: Timestamp) {
        self.latest = self.latest.max(time);
    }

    fn is_full(&self) -> bool {
        self.budget <= 0
    }
}
