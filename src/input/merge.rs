//! Several inputs as one, interleaved by time.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::Input;
use crate::capture::{
    Consumer, Frame, FrameNumber, LogMessage, OpenError, Progress, Summary, Timestamp,
};

/// What reads one of the inputs.
pub(super) trait PartReader: Sized {
    fn open(input: &Input, progress: Progress) -> Result<Self, OpenError>;
    fn read(&mut self, consumer: &mut impl Consumer) -> bool;
    fn finish(self) -> Summary;
}

/// The next record of one input, copied out of its reader.
#[derive(Default)]
struct Head {
    record: Option<Record>,
    bytes: Vec<u8>,
    transport: Option<String>,
    secrets: Option<u32>,
    /// How many, and since which frame of this input.
    dropped: Option<(u64, FrameNumber)>,
    /// The merged number of the frame before this input's first.
    start: Option<FrameNumber>,
    /// The last two frames handed over, by their own and their merged numbers.
    handed: [(FrameNumber, FrameNumber); 2],
    /// A record without a time stays next to the one before it.
    time: Timestamp,
}

/// Without its bytes.
enum Record {
    Frame(Frame<'static>),
    Message(LogMessage<'static>),
}

impl Head {
    fn keep(&mut self, bytes: &[u8], time: Option<Timestamp>) {
        self.bytes.clear();
        self.bytes.extend_from_slice(bytes);
        self.time = time.unwrap_or(self.time);
    }

    fn hand_over(&mut self, frames: &mut FrameNumber, slot: u32, consumer: &mut impl Consumer) {
        let start = *self.start.get_or_insert(*frames);
        self.hand_over_record(frames, slot, consumer);
        if let Some((packets, since)) = self.dropped.take() {
            let known = self.handed.iter().find(|(own, _)| *own == since);
            consumer.dropped(packets, known.map_or(start, |(_, merged)| start.max(*merged)));
        }
    }

    fn hand_over_record(
        &mut self,
        frames: &mut FrameNumber,
        slot: u32,
        consumer: &mut impl Consumer,
    ) {
        let bytes = &self.bytes;
        if let Some(kind) = self.secrets.take() {
            consumer.secrets(kind, bytes);
        }
        let Some(record) = self.record.take() else { return };
        *frames += u64::from(!matches!(record, Record::Message(LogMessage { mark: Some(_), .. })));
        match record {
            Record::Frame(frame) => {
                self.handed = [self.handed[1], (frame.number, *frames)];
                let interface = frame.interface ^ slot << 16;
                consumer.frame(&Frame { number: *frames, interface, bytes, ..frame });
            }
            Record::Message(message) => {
                let transport = self.transport.as_deref();
                let (number, input) = (*frames, slot as u16);
                consumer.message(&LogMessage { number, input, bytes, transport, ..message });
            }
        }
    }
}

impl Consumer for Head {
    fn frame(&mut self, frame: &Frame<'_>) {
        self.keep(frame.bytes, frame.time);
        self.record = Some(Record::Frame(Frame { bytes: &[], ..*frame }));
    }

    fn message(&mut self, message: &LogMessage<'_>) {
        self.keep(message.bytes, message.time);
        self.transport = message.transport.map(String::from);
        self.record = Some(Record::Message(LogMessage { bytes: &[], transport: None, ..*message }));
    }

    fn secrets(&mut self, kind: u32, bytes: &[u8]) {
        self.keep(bytes, None);
        self.secrets = Some(kind);
    }

    fn dropped(&mut self, packets: u64, since: FrameNumber) {
        self.dropped = Some((packets, since));
    }

    fn is_full(&self) -> bool {
        self.record.is_some() || self.dropped.is_some() || self.secrets.is_some()
    }
}

struct Part<R> {
    input: Input,
    /// A file stays closed until its time comes, so a ring buffer of any length can be read.
    reader: Option<R>,
    head: Head,
    /// Inputs that overlap in time are different taps. One that follows another takes its slot.
    slot: Option<u32>,
}

impl<R: PartReader> Part<R> {
    fn open(&mut self, progress: Progress) -> Result<(), OpenError> {
        let mut reader = R::open(&self.input, progress)?;
        self.head = Head::default();
        reader.read(&mut self.head);
        self.reader = Some(reader);
        Ok(())
    }
}

pub(super) struct Merge<R> {
    parts: Vec<Part<R>>,
    queue: BinaryHeap<Reverse<(Timestamp, usize)>>,
    free_slots: BTreeSet<u32>,
    frames: FrameNumber,
    progress: Progress,
    summary: Summary,
    formats: BTreeSet<String>,
    damage: Vec<String>,
}

impl<R: PartReader> Merge<R> {
    pub(super) fn open(inputs: &[Input], progress: &Progress) -> Result<Self, OpenError> {
        let mut merge = Merge {
            parts: Vec::new(),
            queue: BinaryHeap::new(),
            free_slots: (0..inputs.len() as u32).collect(),
            frames: 0,
            progress: progress.clone(),
            summary: Summary { unit: "frame", ..Summary::default() },
            formats: BTreeSet::new(),
            damage: Vec::new(),
        };
        let mut failure = OpenError::EmptyFolder;
        for input in inputs {
            let mut part =
                Part { input: input.clone(), reader: None, head: Head::default(), slot: None };
            let can_reopen = matches!(input, Input::File(path) if path.is_file())
                || matches!(input, Input::Member(_));
            if let Err(cause) =
                part.open(if can_reopen { Progress::default() } else { progress.clone() })
            {
                merge.damage.push(format!("{}: {cause}", input.name()));
                failure = OpenError::NothingToMerge { name: input.name(), cause: cause.into() };
                continue;
            }
            merge.queue.push(Reverse((part.head.time, merge.parts.len())));
            if can_reopen {
                (part.reader, part.head) = (None, Head::default());
            }
            merge.parts.push(part);
        }
        if merge.parts.is_empty() { Err(failure) } else { Ok(merge) }
    }

    pub(super) fn read(&mut self, consumer: &mut impl Consumer) -> bool {
        while let Some(Reverse((_, index))) = self.queue.pop() {
            if !self.damage.is_empty() {
                consumer.damage();
            }
            let part = &mut self.parts[index];
            if part.reader.is_none()
                && let Err(cause) = part.open(self.progress.clone())
            {
                self.damage.push(format!("{}: {cause}", part.input.name()));
                continue;
            }
            let slot = *part.slot.get_or_insert_with(|| self.free_slots.pop_first().unwrap_or(0));
            part.head.hand_over(&mut self.frames, slot, consumer);
            if let Some(reader) = &mut part.reader {
                reader.read(&mut part.head);
            }
            if part.head.is_full() {
                self.queue.push(Reverse((part.head.time, index)));
            } else {
                self.free_slots.insert(slot);
                self.close(index);
            }
            if consumer.is_full() {
                return true;
            }
        }
        false
    }

    fn close(&mut self, index: usize) {
        let part = &mut self.parts[index];
        part.head = Head::default();
        let Some(summary) = part.reader.take().map(R::finish) else { return };
        let name = part.input.name();
        self.formats.insert(summary.format);
        self.damage.extend(summary.damage.map(|damage| format!("{name}: {damage}")));
        self.summary.notes.extend(summary.notes.iter().map(|note| format!("{name}: {note}")));
        self.summary.records += summary.records;
        self.summary.sip_records += summary.sip_records;
        self.summary.other_records += summary.other_records;
        self.summary.unread.extend(summary.unread);
    }

    pub(super) fn finish(mut self) -> Summary {
        self.summary.format = format!("merged {}", Vec::from_iter(self.formats).join(", "));
        self.summary.damage = (!self.damage.is_empty()).then(|| self.damage.join("; "));
        self.summary.notes.push(format!(
            "{} inputs were merged by time; frames are numbered as in the output of mergecap.",
            self.parts.len()
        ));
        self.summary
    }
}
