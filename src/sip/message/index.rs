//! Finds the start line, each header and the body in one pass.

use smallvec::SmallVec;

use super::{Cut, Header, MAX_HEADERS, Message, Refusal, Span};
use crate::sip::framing::{MAX_MESSAGE_BYTES, empty_line_after};
use crate::sip::start_line::{self, StartLine};
use crate::sip::{LineEnds, Method, Name, find, trim};

impl Message {
    /// `whole` is false when the capture is known to lack the end of `bytes`.
    pub(crate) fn parse(bytes: &[u8], whole: bool) -> Result<Message, Refusal> {
        if bytes.len() > MAX_MESSAGE_BYTES {
            return Err(Refusal::TooLarge);
        }
        let mut ends = SmallVec::<[u32; 64]>::new();
        let empty_line = LineEnds::of(bytes).find_map(|at| {
            ends.push(at as u32);
            empty_line_after(bytes, at)
        });
        let (head, payload, cut) = match empty_line {
            Some((end, body)) => {
                (&bytes[..end], &bytes[body..], if whole { Cut::Nothing } else { Cut::InBody })
            }
            None if whole => (bytes, &[][..], Cut::Nothing),
            // Half a line would read as a wrong value.
            None => (
                &bytes[..memchr::memrchr(b'\n', bytes).map_or(bytes.len(), |at| at + 1)],
                &[][..],
                Cut::InHead,
            ),
        };
        let mut message = match std::str::from_utf8(head) {
            Ok(text) => Message::index(text.into(), &ends, cut)?,
            Err(_) => Message::index_anew(String::from_utf8_lossy(head).into(), cut)?,
        };
        (message.payload, message.has_empty_line) = (payload.into(), empty_line.is_some());
        let stated = (cut == Cut::InBody || !payload.is_empty()).then(|| message.content_length());
        let split = stated.flatten().and_then(|length| payload.split_at_checked(length));
        if cut == Cut::InBody && split.is_some() {
            message.cut = Cut::Nothing;
        }
        message.body_length = match split {
            Some((body, surplus)) if surplus.iter().all(|b| matches!(b, b'\r' | b'\n' | 0)) => {
                body.len()
            }
            _ => payload.len(),
        } as u32;
        Ok(message)
    }

    /// For a head that had to be rewritten.
    #[cold]
    fn index_anew(head: Box<str>, cut: Cut) -> Result<Message, Refusal> {
        let ends: Vec<_> = LineEnds::of(head.as_bytes()).map(|at| at as u32).collect();
        Message::index(head, &ends, cut)
    }

    /// `ends` has the place of each line feed.
    pub(super) fn index(head: Box<str>, ends: &[u32], cut: Cut) -> Result<Message, Refusal> {
        let bytes = head.as_bytes();
        let mut ends = ends.iter().map(|at| *at as usize).chain([bytes.len()]);
        let mut at = ends.next().unwrap_or(0);
        let first = bytes[..at].trim_ascii_end();
        let (method, status, target, version) =
            match start_line::parse(first).ok_or(Refusal::NotSip)? {
                StartLine::Request { method, uri, version } => {
                    (Method::parse(&head[..method.len()]), None, uri, version)
                }
                StartLine::Response { version, status, reason } => {
                    (Method::Other, Some(status), reason, version)
                }
            };
        let mut headers = Vec::with_capacity(ends.size_hint().0.saturating_sub(1).min(MAX_HEADERS));
        let (mut present, mut repeated, mut malformed_line) = (0, 0, None);
        let mut places = [0; Name::Other as usize + 1];
        let first_header = at + 1;
        for end in ends {
            let start = std::mem::replace(&mut at, end) + 1;
            let Some(line @ [initial, ..]) = bytes.get(start..end) else { continue };
            if matches!(initial, b' ' | b'\t') && start > first_header {
                return Message::index_anew(unfold(&head, first_header), cut);
            }
            let Some(colon) = find(line, [b':']) else {
                malformed_line.get_or_insert(Span::of(line.trim_ascii(), bytes));
                continue;
            };
            if headers.len() == MAX_HEADERS {
                return Err(Refusal::TooManyHeaders);
            }
            let name = Name::usual_spelling(&line[..colon])
                .unwrap_or_else(|| Name::parse(trim(&head[start..start + colon])));
            let value = match &line[colon + 1..] {
                [b' ', value @ .., b'\r']
                    if matches!(value, [b'!'..=u8::MAX, .., b'!'..=u8::MAX]) =>
                {
                    value
                }
                value => value.trim_ascii(),
            };
            let (bit, place) = (1 << name as u8, headers.len().min(u8::MAX.into()));
            if present & bit == 0 {
                places[name as usize] = place as u8;
            }
            repeated |= if place < headers.len() { bit } else { present & bit };
            present |= bit;
            headers.push(Header { name, line: start as u32, value: Span::of(value, bytes) });
        }
        let mut message = Message {
            start_line: Span::of(first, bytes),
            version: Span::of(version, bytes),
            target: Span::of(target, bytes),
            call_id: Span::default(),
            headers: headers.into(),
            repeated,
            places,
            body_length: 0,
            payload: Box::default(),
            cseq: None,
            has_empty_line: false,
            annex: Default::default(),
            head,
            present,
            malformed_line,
            method,
            status,
            cut,
        };
        let (number, cseq_method) = message.cseq_parts();
        let (cseq, cseq_method) = (number.parse().ok(), Method::parse(cseq_method));
        message.cseq = cseq;
        message.call_id =
            message.first(Name::CallId).map_or(Span::default(), |header| header.value);
        if status.is_some() {
            message.method = cseq_method;
        }
        Ok(message)
    }
}

/// Joins continuation lines to the header above them (RFC 3261 7.3.1).
fn unfold(head: &str, first_header: usize) -> Box<str> {
    let mut joined = String::from(&head[..first_header]);
    for (index, line) in head[first_header..].split_inclusive('\n').enumerate() {
        if index > 0 && line.starts_with([' ', '\t']) {
            joined.truncate(joined.trim_ascii_end().len().max(first_header));
            joined.push(' ');
            joined.push_str(line.trim_start_matches([' ', '\t']));
        } else {
            joined.push_str(line);
        }
    }
    joined.into()
}
