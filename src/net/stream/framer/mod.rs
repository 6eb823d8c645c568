//! Cuts the ordered bytes of a stream into messages, each with its own frames and time.

mod sctp;

use super::content::{self, Content};
use super::partial::Partial;
use super::resync::{
    false_start, find_start_line, glued_to_method, has_header, has_sip_header, has_whole_method,
    head_length,
};
use super::websocket::WebSocket;
use super::{Context, Segment};
use crate::net::ledger::{Fate, Kind, Reason};
use crate::net::outbox::Outbox;
use crate::net::packet::{Moment, Packet};
use crate::sip::{Extent, MAX_MESSAGE_BYTES, Probe, Refusal, measure, probe};

/// More than a start line can have.
const MAX_UNSURE_BYTES: usize = 8192;
const MAX_FRAMES_OF_TAIL: usize = 256;

/// What the buffered bytes need before another look is worth while.
#[derive(Clone, Copy, Default, PartialEq)]
enum Need {
    #[default]
    StartLine,
    EmptyLine,
    Length(usize),
}

#[derive(Default)]
pub(super) struct Framer {
    partial: Partial,
    need: Need,
    /// What remains of a message that has been handed over cut.
    rest_of_message: usize,
    /// The next message has to be searched for.
    is_lost: bool,
    /// The head that the search begins in has been reported, as cut or too large.
    is_excused: bool,
    websocket: Option<Box<WebSocket>>,
}

impl Framer {
    pub(super) fn buffered(&self) -> usize {
        self.partial.bytes.len() + self.partial.origin.as_ref().map_or(0, |it| 8 * it.frames.len())
    }

    /// The last packet of an unfinished message.
    pub(super) fn since(&self) -> Option<Moment> {
        self.partial.origin.as_ref().map(Packet::moment)
    }

    pub(super) fn is_idle(&self) -> bool {
        self.partial.origin.is_none()
            && self.rest_of_message == 0
            && !self.is_lost
            && self.websocket.as_ref().is_none_or(|websocket| websocket.is_idle())
    }

    pub(super) fn is_in_start_line(&self) -> bool {
        self.partial.origin.is_some() && !self.is_lost
    }

    /// Takes the next bytes, and accounts for the packet now or later.
    pub(super) fn feed(
        &mut self,
        content: &mut Content,
        segment: Segment<'_>,
        packet: &Packet,
        context: &mut Context<'_>,
    ) {
        if context.key.is_sctp {
            self.chunk(content, segment, packet, context);
        } else if segment.bytes.is_empty() {
            let fate = match packet.missing {
                0 => Fate::Other(Kind::Control),
                _ if content.is_sip() => Fate::Sip,
                _ => content::foreign(packet),
            };
            context.outbox.ledger.settle(fate, packet);
        } else if *content == Content::WebSocket {
            if self.websocket.is_none() {
                self.flush(context);
            }
            let websocket = self.websocket.get_or_insert_default();
            websocket.feed(&mut self.partial, segment.bytes, packet, context);
            self.is_lost = false;
        } else {
            self.text(content, segment.bytes, packet, context.outbox);
        }
    }

    fn text(&mut self, content: &mut Content, new: &[u8], packet: &Packet, outbox: &mut Outbox) {
        let skipped = self.rest_of_message.min(new.len());
        self.rest_of_message -= skipped;
        let new = &new[skipped..];
        let old = self.partial.bytes.len();
        if old > 0 {
            self.partial.bytes.extend_from_slice(new);
            self.partial.note(packet);
            if !self.has_enough(old) {
                return;
            }
        }
        // In the common case, whole messages are parsed where they lie.
        let buffered = self.partial.take();
        let (bytes, all) = buffered.as_ref().map_or((new, packet), |(bytes, all)| (bytes, all));
        let origin = |at: usize| if at < old { all } else { packet };
        let mut fate = (skipped > 0).then_some(Fate::Sip);
        let (mut at, mut has_junk, mut has_broken) = (0, false, false);
        loop {
            let was_lost = self.is_lost;
            let (start, step) = self.next_step(bytes, at);
            if was_lost && self.passes_over_message(&bytes[at..start]) && !has_broken {
                has_broken = true;
                outbox.not_framed(origin(at));
            }
            self.is_excused &= self.is_lost;
            at = start;
            match step {
                Step::Message(length) => {
                    let new_fate = outbox.message(&bytes[at..at + length], true, origin(at));
                    fate = fate.filter(|fate| *fate == Fate::Sip).or(Some(new_fate));
                    (at, *content) = (at + length, Content::Sip);
                }
                Step::TooLarge(length) => {
                    outbox.refuse(Refusal::TooLarge, origin(at));
                    self.is_excused = head_length(&bytes[at..], 0).is_none();
                    (at, fate, *content) = (at + length, Some(Fate::Sip), Content::Sip);
                }
                Step::Junk => has_junk |= content.is_sip(),
                Step::Wait => break,
            }
        }
        let rest = &bytes[at..];
        if self.need != Need::StartLine && !rest.is_empty() && !self.is_lost {
            *content = Content::Sip;
        }
        // The frames are settled with the first message in them, or else go with the rest.
        let is_promising = !self.is_lost || at == 0 || self.need != Need::StartLine;
        let keeps_all = !rest.is_empty() && fate.is_none() && is_promising;
        if has_broken && keeps_all || (has_broken || has_junk) && fate.is_some() {
            outbox.ledger.count(Reason::NotFramed, packet.first_frame());
        }
        if has_broken && outbox.expects_sip(packet) {
            *content = Content::Sip;
        }
        if !keeps_all {
            let fate = fate.or(has_broken.then_some(Fate::Unread(Reason::NotFramed)));
            let fate = fate.unwrap_or_else(|| leftover(*content, bytes, all));
            outbox.ledger.settle(fate, all);
        }
        if !rest.is_empty() {
            let unsettled = if keeps_all { all.unsettled } else { 0 };
            let mut kept = Packet { unsettled, ..origin(at).clone() };
            if self.is_lost && at > 0 {
                // Or the list would grow for as long as a line without end does.
                kept.frames.drain(..kept.frames.len().saturating_sub(MAX_FRAMES_OF_TAIL));
            }
            self.partial.origin = Some(kept);
            self.partial.bytes = rest.to_vec();
        }
    }

    /// Whether bytes without a start line are a message all the same, and not a body's surplus.
    fn passes_over_message(&mut self, mut bytes: &[u8]) -> bool {
        if self.is_excused {
            let Some(end) = head_length(bytes, 0) else { return false };
            (bytes, self.is_excused) = (&bytes[end..], false);
        }
        has_sip_header(bytes)
    }

    /// Whether what was added after `old` can have changed anything. This keeps
    /// a message that comes byte by byte from being scanned again for each.
    fn has_enough(&self, old: usize) -> bool {
        let bytes = &self.partial.bytes;
        match self.need {
            Need::StartLine => {
                old < 64 || bytes.len() > MAX_UNSURE_BYTES || bytes[old..].contains(&b'\n')
            }
            Need::EmptyLine => {
                bytes.len() >= MAX_MESSAGE_BYTES
                    || head_length(bytes, old.saturating_sub(2)).is_some()
            }
            Need::Length(length) => bytes.len() >= length,
        }
    }

    /// What comes at or after `at`, and where.
    fn next_step(&mut self, bytes: &[u8], mut at: usize) -> (usize, Step) {
        self.need = Need::StartLine;
        loop {
            at = bytes.len() - bytes[at..].trim_ascii_start().len();
            if self.is_lost {
                match find_start_line(&bytes[at..]) {
                    Ok(start) => at += start,
                    Err(tail) => return (at + tail, Step::Wait),
                }
            }
            let rest = &bytes[at..];
            match probe(rest) {
                Probe::Sip => {}
                Probe::Unsure => return (at, Step::Wait),
                Probe::NotSip => {
                    self.is_lost = true;
                    return (at + 1, Step::Junk);
                }
            }
            if self.is_lost
                && let Some(head) = head_length(rest, 0)
            {
                match false_start(&rest[..head]) {
                    Some(length) => at += length,
                    None => self.is_lost = false,
                }
                continue;
            }
            self.need = match measure(rest) {
                Extent::Length(length) if length <= rest.len() => {
                    // Such as the last hyphens of a multipart body whose Content-Length is short.
                    if !rest[0].is_ascii_alphabetic()
                        && let Some(surplus) = glued_to_method(&rest[..length])
                    {
                        return (at + surplus, Step::Junk);
                    }
                    return (at, Step::Message(length));
                }
                Extent::Length(length) => Need::Length(length),
                Extent::HeadIncomplete => Need::EmptyLine,
                Extent::TooLarge => {
                    self.is_lost = true;
                    return (at, Step::TooLarge(head_length(rest, 0).unwrap_or(rest.len())));
                }
            };
            return (at, Step::Wait);
        }
    }

    /// Hands over what there is of an unfinished message. False if there is none.
    pub(super) fn flush(&mut self, context: &mut Context<'_>) -> bool {
        if let Some(websocket) = &mut self.websocket {
            return websocket.flush(&mut self.partial, context);
        }
        let Some((bytes, origin)) = self.partial.take() else { return false };
        let text = bytes.trim_ascii_start();
        let is_credible = !self.is_lost || has_header(text) && has_whole_method(text);
        let is_message = probe(text) == Probe::Sip && is_credible;
        let was_in_message = is_message || !self.is_lost;
        let fate = match is_message {
            true => context.outbox.message(text, false, &origin),
            false => content::foreign(&origin),
        };
        context.outbox.ledger.settle(fate, &origin);
        match std::mem::take(&mut self.need) {
            Need::Length(length) => self.rest_of_message = length - bytes.len(),
            _ => (self.is_lost, self.is_excused) = (!context.key.is_sctp, was_in_message),
        }
        was_in_message && (is_message || context.outbox.expects_sip(&origin))
    }

    /// This many bytes will never come.
    pub(super) fn skip(&mut self, length: usize, context: &mut Context<'_>) {
        self.flush(context);
        if let Some(websocket) = &mut self.websocket {
            websocket.skip(length, context);
        } else {
            self.is_lost |= length > self.rest_of_message;
            self.is_excused = self.is_lost;
            self.rest_of_message = self.rest_of_message.saturating_sub(length);
        }
    }
}

enum Step {
    Message(usize),
    /// With the length to pass over.
    TooLarge(usize),
    Junk,
    Wait,
}

/// The fate of a packet whose bytes are no part of a message.
fn leftover(content: Content, bytes: &[u8], packet: &Packet) -> Fate {
    if bytes.iter().all(|byte| matches!(byte, b'\r' | b'\n' | b' ' | 0)) {
        Fate::Other(Kind::KeepAlive)
    } else if content.is_sip() {
        Fate::Unread(Reason::NotFramed)
    } else {
        content::foreign(packet)
    }
}
