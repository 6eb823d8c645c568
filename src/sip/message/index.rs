//! Finds the start line, each header and the body in one pass.

use super::{Cut, Header, MAX_HEADERS, Message, Oddity, Refusal, Span};
use crate::sip::framing::MAX_MESSAGE_BYTES;
use crate::sip::start_line::{self, StartLine};
use crate::sip::{LineEnds, Method, Name, find};

/// Few messages have more.
const USUAL_HEADERS: usize = 24;

/// Where the lines of a head end.
struct Extent {
    head: usize,
    /// `None` if there is no empty line.
    body: Option<usize>,
    is_folded: bool,
}

impl Message {
    /// `whole` is false when the capture is known to lack the end of `bytes`.
    #[inline]
    pub(crate) fn parse(bytes: &[u8], whole: bool) -> Result<Message, Refusal> {
        let mut message = Message::blank();
        message.fill(bytes, whole).map(|()| message)
    }

    #[inline]
    fn blank() -> Message {
        Message {
            head: Box::default(),
            payload: Box::default(),
            headers: Vec::with_capacity(USUAL_HEADERS),
            present: 0,
            repeated: 0,
            commas: Default::default(),
            addresses: Default::default(),
            via: Default::default(),
            places: [0; Name::Other as usize + 1],
            body_length: 0,
            start_line: Span::default(),
            version: Span::default(),
            target: Span::default(),
            call_id: Span::default(),
            malformed_line: None,
            oddity: None,
            method: Method::Other,
            status: None,
            cseq: None,
            cut: Cut::Nothing,
            has_empty_line: false,
            annex: Default::default(),
        }
    }

    fn fill(&mut self, bytes: &[u8], whole: bool) -> Result<(), Refusal> {
        if bytes.len() > MAX_MESSAGE_BYTES {
            return Err(Refusal::TooLarge);
        }
        let Extent { head, body, is_folded } = self.index(bytes, whole)?;
        match simdutf8::basic::from_utf8(&bytes[..head]) {
            Ok(text) if !is_folded => self.head = text.into(),
            _ => self.index_anew(unfold(&String::from_utf8_lossy(&bytes[..head])))?,
        }
        let (number, method) = self.cseq_parts();
        let method = if self.is_request() { self.method } else { Method::parse(method) };
        (self.cseq, self.method) = (number.parse().ok(), method);
        self.call_id = self.first(Name::CallId).map_or(Span::default(), |header| header.value);
        let payload = body.map_or(&[][..], |body| &bytes[body..]);
        (self.payload, self.has_empty_line) = (payload.into(), body.is_some());
        let stated = (!whole || !payload.is_empty()).then(|| self.content_length());
        let split = stated.flatten().and_then(|length| payload.split_at_checked(length));
        self.cut = match body {
            None if !whole => Cut::InHead,
            Some(_) if !whole && split.is_none() => Cut::InBody,
            _ => Cut::Nothing,
        };
        self.body_length = match split {
            Some((body, surplus)) if surplus.iter().all(|b| matches!(b, b'\r' | b'\n' | 0)) => {
                body.len()
            }
            _ => payload.len(),
        } as u32;
        Ok(())
    }

    /// For a head that had to be rewritten.
    #[cold]
    fn index_anew(&mut self, head: Box<str>) -> Result<(), Refusal> {
        *self = Message { oddity: self.oddity, ..Message::blank() };
        self.index(head.as_bytes(), true)?;
        self.head = head;
        Ok(())
    }

    /// Notes the place of each line, except those that continue another.
    fn index(&mut self, bytes: &[u8], whole: bool) -> Result<Extent, Refusal> {
        let mut ends = LineEnds::of(bytes);
        let mut end = ends.next().unwrap_or(bytes.len());
        self.index_start_line(bytes[..end].trim_ascii_end(), bytes)?;
        self.note_end(&bytes[..end]);
        let (first_header, mut is_folded) = (end + 1, false);
        loop {
            let start = end + 1;
            let rest = bytes.get(start..).unwrap_or_default();
            end = match ends.next() {
                Some(end) => end,
                None if whole && !rest.is_empty() => bytes.len(),
                // Half a line would read as a wrong value.
                None => return Ok(Extent { head: start.min(bytes.len()), body: None, is_folded }),
            };
            if let Some((name, value)) = usual_header(rest, start, end) {
                self.add(Header { name, line: start as u32, value })?;
                continue;
            }
            let line = &bytes[start..end];
            self.note_end(line);
            match (rest, find(line, [b':'])) {
                ([b'\r', b'\n', ..] | [b'\n', ..], _) => {
                    return Ok(Extent { head: start, body: Some(end + 1), is_folded });
                }
                ([b' ' | b'\t', ..], _) if start > first_header => {
                    is_folded = true;
                    self.note_margins(line);
                }
                (_, Some(colon)) => {
                    if matches!(line, [b' ' | b'\t', ..]) {
                        self.oddity = self.oddity.or(Some(Oddity::IndentedFirstHeader));
                    }
                    self.note_margins(&line[..=colon]);
                    self.note_margins(&line[colon + 1..]);
                    let name = std::str::from_utf8(line[..colon].trim_ascii());
                    let name = name.map_or(Name::Other, Name::parse);
                    let value = Span::of(line[colon + 1..].trim_ascii(), bytes);
                    self.add(Header { name, line: start as u32, value })?;
                }
                (_, None) => {
                    _ = self.malformed_line.get_or_insert(Span::of(line.trim_ascii(), bytes))
                }
            }
        }
    }

    #[inline(always)]
    fn note_end(&mut self, line: &[u8]) {
        if !line.ends_with(b"\r") {
            self.oddity = Some(Oddity::BareLineEnd);
        }
    }

    /// Looks at the white space around a name with its colon, or a value with its CR.
    fn note_margins(&mut self, text: &[u8]) {
        let text = text.strip_suffix(b"\r").or(text.strip_suffix(b":")).unwrap_or(text);
        let is_text = |byte: &&u8| !matches!(byte, b' ' | b'\t');
        let edges = [text.iter().find(is_text), text.iter().rfind(is_text)];
        if edges.into_iter().flatten().any(u8::is_ascii_whitespace) {
            self.oddity = self.oddity.or(Some(Oddity::Control));
        }
    }

    #[inline(always)]
    fn index_start_line(&mut self, line: &[u8], bytes: &[u8]) -> Result<(), Refusal> {
        let (target, version) = match start_line::parse(line).ok_or(Refusal::NotSip)? {
            StartLine::Request { method, uri, version } => {
                self.method = Method::parse(method);
                (uri, version)
            }
            StartLine::Response { version, status, reason } => {
                self.status = Some(status);
                (reason, version)
            }
        };
        self.start_line = Span::of(line, bytes);
        (self.target, self.version) = (Span::of(target, bytes), Span::of(version, bytes));
        Ok(())
    }

    #[inline(always)]
    fn add(&mut self, header: Header) -> Result<(), Refusal> {
        let (bit, place) = (1 << header.name as u8, self.headers.len());
        if self.present & bit == 0 && place < u8::MAX.into() {
            self.places[header.name as usize] = place as u8;
        } else {
            if place == MAX_HEADERS {
                return Err(Refusal::TooManyHeaders);
            } else if self.present & bit == 0 {
                self.places[header.name as usize] = u8::MAX;
            }
            self.repeated |= if place > u8::MAX.into() { bit } else { self.present & bit };
        }
        self.present |= bit;
        self.headers.push(header);
        Ok(())
    }
}

/// A line that is a known name in its usual spelling, a colon, one blank, a value and CRLF.
/// `rest` begins with it.
#[inline(always)]
fn usual_header(rest: &[u8], start: usize, end: usize) -> Option<(Name, Span)> {
    let (name, length) = Name::opening(rest)?;
    match rest.get(length..end - start)? {
        [b'!'..=u8::MAX, b'\r'] | [b'!'..=u8::MAX, .., b'!'..=u8::MAX, b'\r'] => {
            Some((name, Span((start + length) as u32, end as u32 - 1)))
        }
        _ => None,
    }
}

/// Joins continuation lines to the header above them (RFC 3261 7.3.1).
fn unfold(head: &str) -> Box<str> {
    let first_header = head.find('\n').map_or(head.len(), |end| end + 1);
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
