//! What may be the doing of a log's writer or of an exporter, and so is not held against the phone.

use super::probe::Outcome;
use super::scene::Scene;
use super::values::Values;
use crate::capture::Omission;
use crate::logs::has_mask;
use crate::net::{Transport, Wire};
use crate::profile::{PartField, Place, Probe, Test, Truths};
use crate::session::Entry;
use crate::sip::Message;

/// No access network carries a longer message in one packet.
const MAX_UNFRAGMENTED_BYTES: usize = 1500;

const STREAMS: [&str; 5] = ["TCP", "TLS", "SCTP", "WS", "WSS"];

pub(super) const LOG_WHOLE_MESSAGES: &str = "take a log of whole messages, or capture the packets";

fn has_stream_via(message: &Message) -> bool {
    let is_stream = |named: &str| STREAMS.iter().any(|known| known.eq_ignore_ascii_case(named));
    message.top_via().is_some_and(|via| is_stream(via.transport))
}

/// Whether an exporter has put a UDP header before each message, whatever carried it. Then there
/// is nothing but UDP, although Via says otherwise, and something that no phone can cause shows it.
fn is_udp_invented(entries: &[Entry<'_>]) -> bool {
    let is_plain_udp = |wire: &Wire| {
        wire.transport == Transport::Udp && wire.esp.is_none() && wire.tunnel.is_none()
    };
    let betrays = |entry: &Entry<'_>| {
        let message = entry.message();
        let is_oversized = entry.sighting.frames.len() == 1
            && message.head().len() + message.body().len() > MAX_UNFRAGMENTED_BYTES;
        (is_oversized || !entry.is_uplink() && message.is_request()) && has_stream_via(message)
    };
    entries.iter().all(|entry| entry.wire().is_some_and(is_plain_udp))
        && entries.iter().any(betrays)
}

impl<'p> Scene<'_, 'p> {
    /// What carried a message, as far as the input can be believed.
    pub(super) fn transport(&self, entry: usize) -> Transport {
        let entries = &self.timeline.entries;
        match entries[entry].wire().map_or(Transport::Unknown, |wire| wire.transport) {
            Transport::Udp if *self.is_udp_invented.get_or_init(|| is_udp_invented(entries)) => {
                Transport::Unknown
            }
            transport => transport,
        }
    }

    /// Whether a log has only the start line of a message in this range.
    pub(super) fn lacks_headers(&self, mut entries: impl Iterator<Item = usize>) -> bool {
        entries.any(|entry| self.timeline.entries[entry].sighting.omission == Omission::Headers)
    }

    /// What is left of the outcome of a test on a printed message.
    #[cold]
    pub(super) fn discount(
        &self,
        entry: usize,
        probe: &Probe,
        (values, truths): (&Values<'p>, Truths),
        outcome: Outcome,
    ) -> Outcome {
        let (place, has_masks) = (&probe.field.place, self.has_masks(entry));
        let counts_only = !values.is_empty()
            && matches!(probe.test, Test::Present | Test::Absent | Test::Count(_));
        if outcome.is_pass() && !counts_only && self.is_masked(entry, place, values) {
            return Outcome::Unchecked;
        }
        let Outcome::Fail(words) = outcome else { return outcome };
        match words {
            Some(mut words) if !words.flaws.is_empty() => {
                words.flaws.retain(|flaw| {
                    !flaw.line.as_ref().is_some_and(|line| {
                        has_masks && has_mask(line) || self.may_be_cut(entry, line)
                    })
                });
                if words.flaws.is_empty() { Outcome::Unchecked } else { Outcome::Fail(Some(words)) }
            }
            _ if has_masks && self.is_excused(entry, probe, values, truths) => Outcome::Unchecked,
            _ if let Some(doubt) = self.cut_at_margin(entry, place) => doubt,
            _ if self.is_rewrapped(entry, place, has_masks) => {
                let frame = self.timeline.entries[entry].last_frame();
                let cause = format!(
                    "the log may have broken the lines of the body in frame {frame}: its length \
                     does not rule that out"
                );
                Outcome::doubt(cause, "capture the packets, or take a log that keeps the bytes")
            }
            words => Outcome::Fail(words),
        }
    }

    /// Whether one of these lines is the longest of a message that reaches the log's margin.
    fn may_be_cut(&self, entry: usize, lines: &str) -> bool {
        self.timeline.entries[entry].sighting.omission == Omission::LineEnds && {
            let longest = |text: &str| text.lines().map(str::len).max();
            longest(lines) >= longest(self.timeline.message(entry).head())
        }
    }

    /// The doubt about a field that the log may have cut at its width.
    pub(super) fn cut_at_margin(&self, entry: usize, place: &Place) -> Option<Outcome> {
        let sent = &self.timeline.entries[entry];
        let lines =
            (sent.sighting.omission == Omission::LineEnds).then(|| self.line(entry, place))??;
        self.may_be_cut(entry, &lines).then(|| {
            let frame = sent.last_frame();
            let cause =
                format!("the log may have cut the longest header in frame {frame} at its width");
            Outcome::doubt(cause, LOG_WHOLE_MESSAGES)
        })
    }

    /// Whether a fault in this place may come from line ends that the log added or dropped.
    fn is_rewrapped(&self, entry: usize, place: &Place, has_masks: bool) -> bool {
        let message = self.timeline.message(entry);
        let is_in_body = matches!(place, Place::Body | Place::Part(..));
        let Some(stated) = message.content_length().filter(|_| is_in_body) else { return false };
        let body = self.body(entry);
        let ends = |bytes: &[u8]| memchr::memmem::find_iter(bytes, b"\r\n").count();
        let documents = body.parts.iter().filter(|part| part.data.starts_with(b"<"));
        let in_documents: usize = documents.map(|part| ends(part.data)).sum();
        // A bare LF is read as CRLF. A body that seems to lack its last line end may instead
        // have been given one too many.
        let length = message.body().len();
        let last_end = usize::from(body.parts.len() == 1);
        let has_bare_ends = |added: usize| {
            added > 0 && [added, added + last_end].contains(&length.wrapping_sub(stated))
        };
        let is_explained = length == stated && message.body().ends_with(b"\r\n")
            || has_bare_ends(in_documents)
            || has_bare_ends(ends(message.body()));
        let is_in_document = match place {
            Place::Part(
                kind,
                PartField::Whole | PartField::Root | PartField::Namespace | PartField::Xml(_),
            ) if kind.is_xml() => {
                let is_longer = length > stated && !has_masks;
                self.documents(entry, *kind).any(|it| is_longer || it.defect().is_some())
            }
            _ => false,
        };
        !is_explained && (is_in_document || body.defect.is_some())
    }
}
