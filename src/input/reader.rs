//! Tells inputs apart by their content, and reads any of them.

use std::io::Read;
use std::sync::atomic::Ordering;

use super::merge::{Merge, PartReader};
use super::{Input, foreign};
use crate::capture::pcap::{self, Pcap};
use crate::capture::pcapng::{self, Pcapng};
use crate::capture::{Consumer, Frame, FrameNumber, OpenError, Progress, Source, Stop, Summary};
use crate::logs::{self, Entry, LogReader};

pub(crate) struct Reader {
    container: Container,
    compression: Option<&'static str>,
    progress: Progress,
    ended: bool,
    damage: Option<String>,
}

enum Container {
    Pcap(Pcap, Source),
    Pcapng(Pcapng, Source),
    Log(logs::Format, Box<LogReader>),
    Merged(Merge<Reader>),
}

impl Reader {
    pub(crate) fn open(input: &Input) -> Result<Reader, OpenError> {
        Reader::open_counted(input, Progress::default())
    }

    pub(crate) fn from_stream(stream: impl Read + Send + 'static) -> Result<Reader, OpenError> {
        let progress = Progress::default();
        Reader::identify(Source::open(stream, &progress)?, progress)
    }

    fn open_counted(input: &Input, progress: Progress) -> Result<Reader, OpenError> {
        match input {
            Input::File(path) => Reader::identify(Source::file(path, &progress)?, progress),
            Input::Member(member) => Reader::identify(member.source(&progress)?, progress),
            Input::Stdin => Reader::identify(Source::stdin(&progress)?, progress),
            Input::Merged(parts) if parts.len() == 1 => Reader::open_counted(&parts[0], progress),
            Input::Merged(parts) => {
                Ok(Reader::new(Container::Merged(Merge::open(parts, &progress)?), None, progress))
            }
        }
    }

    fn identify(mut source: Source, progress: Progress) -> Result<Reader, OpenError> {
        let compression = source.compression;
        source.require(12);
        let container = if pcap::has_magic(source.window()) {
            Container::Pcap(Pcap::open(&mut source)?, source)
        } else if pcapng::has_magic(source.window()) {
            if !source.require(28) {
                return Err(OpenError::Damaged("the pcapng header is cut off".into()));
            }
            Container::Pcapng(Pcapng::default(), source)
        } else {
            let format = log_format(&mut source)?;
            Container::Log(format, Box::new(LogReader::new(format, source)))
        };
        Ok(Reader::new(container, compression, progress))
    }

    fn new(container: Container, compression: Option<&'static str>, progress: Progress) -> Reader {
        Reader { container, compression, progress, ended: false, damage: None }
    }

    /// Hands records to the consumer until it is full. False once there are no more.
    pub(crate) fn read(&mut self, consumer: &mut impl Consumer) -> bool {
        if self.ended {
            return false;
        }
        let (stop, source, frames) = match &mut self.container {
            Container::Pcap(pcap, source) => (pcap.read(source, consumer), source, pcap.frames),
            Container::Pcapng(pcapng, source) => {
                (pcapng.read(source, consumer), source, pcapng.frames)
            }
            Container::Log(_, log) => {
                self.ended = !read_log(log, consumer);
                return !self.ended;
            }
            Container::Merged(merge) => return merge.read(consumer),
        };
        let cause = match stop {
            Stop::Paused => return true,
            Stop::Ended => source.shortfall(),
            Stop::Damaged(cause) => Some(cause),
        };
        self.damage = cause.map(|cause| locate(&cause, source, frames));
        self.ended = true;
        false
    }

    /// [`Source::read_ahead`], for a capture. A log takes far longer to parse than to read.
    pub(crate) fn read_ahead(&mut self) {
        if let Container::Pcap(_, source) | Container::Pcapng(_, source) = &mut self.container {
            source.read_ahead();
        }
    }

    /// What the record numbers count.
    pub(crate) fn unit(&self) -> &'static str {
        if let Container::Log(format, _) = self.container { format.unit() } else { "frame" }
    }

    pub(crate) fn bytes_read(&self) -> u64 {
        self.progress.load(Ordering::Relaxed)
    }

    pub(crate) fn finish(self) -> Summary {
        let mut summary = Summary { unit: "frame", damage: self.damage, ..Summary::default() };
        let format = match self.container {
            Container::Pcap(pcap, _) => {
                summary.records = pcap.frames;
                "pcap"
            }
            Container::Pcapng(pcapng, _) => {
                summary.records = pcapng.frames;
                "pcapng"
            }
            Container::Log(format, log) => {
                let log = log.summary();
                let notes = log.notes(format);
                summary = Summary {
                    unit: format.unit(),
                    records: log.records,
                    sip_records: log.sip_records,
                    other_records: log.other_records,
                    unread: log.unread,
                    damage: log.damage,
                    notes,
                    ..summary
                };
                format.name()
            }
            Container::Merged(merge) => return merge.finish(),
        };
        summary.format = match self.compression {
            Some(compression) => format!("{format} ({compression})"),
            None => format.into(),
        };
        summary
    }
}

impl PartReader for Reader {
    fn open(input: &Input, progress: Progress) -> Result<Reader, OpenError> {
        Reader::open_counted(input, progress)
    }

    fn read(&mut self, consumer: &mut impl Consumer) -> bool {
        Reader::read(self, consumer)
    }

    fn finish(self) -> Summary {
        Reader::finish(self)
    }
}

fn log_format(source: &mut Source) -> Result<logs::Format, OpenError> {
    source.require(512);
    // These hold SIP text too, so they must be ruled out first.
    if let Some(error) = foreign::identify(source.window()) {
        return Err(error);
    }
    source.require(logs::PREFIX_BYTES);
    let prefix = &source.window()[..source.window().len().min(logs::PREFIX_BYTES)];
    logs::detect(prefix).ok_or_else(|| match source.failure.is_some() {
        true => OpenError::Damaged(source.shortfall().unwrap_or_default()),
        false => foreign::without_sip(prefix).unwrap_or(OpenError::Unknown),
    })
}

fn read_log(log: &mut LogReader, consumer: &mut impl Consumer) -> bool {
    while let Some(entry) = log.next() {
        match entry {
            Entry::Message(message) => consumer.message(&message),
            Entry::Packet { number, time, bytes } => consumer.frame(&Frame {
                number,
                time: Some(time).filter(|time| time.0 != 0),
                link_type: Frame::MODEM_IP,
                interface: 0,
                bytes,
                missing: 0,
            }),
        }
        if consumer.is_full() {
            return true;
        }
    }
    log.stopped().into_iter().for_each(|time| consumer.stopped(time));
    false
}

fn locate(cause: &str, source: &Source, frames: FrameNumber) -> String {
    let place = match frames {
        0 => "before the first frame".into(),
        _ => format!("after frame {frames}"),
    };
    let of = if source.compression.is_some() { " of the decompressed data" } else { "" };
    let offset = source.offset();
    format!("{cause}, {place} (byte {offset}{of}); nothing beyond that was read")
}

/// False only if the content shows that a file is neither capture nor log.
pub(super) fn may_be_capture(source: Result<Source, OpenError>) -> bool {
    let mut source = match source {
        Ok(source) => source,
        Err(error) => return !matches!(error, OpenError::Empty),
    };
    source.require(512);
    let prefix = source.window();
    pcap::has_magic(prefix)
        || pcapng::has_magic(prefix)
        || foreign::capture(prefix).is_some()
        || log_format(&mut source).is_ok()
}
