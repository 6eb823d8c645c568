//! A message whose headers are indexed once.

use smallvec::SmallVec;

use super::framing::{MAX_MESSAGE_BYTES, empty_line_after};
use super::start_line::{self, StartLine};
use super::syntax::Items;
use super::{Address, LineEnds, Method, Name, Via, find, split_list, trim};

/// Real IMS messages have about 30 header lines.
const MAX_HEADERS: usize = 512;

/// How much of a message the capture lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cut {
    Nothing,
    InBody,
    InHead,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("it has no SIP start line")]
    NotSip,
    #[error("it is longer than {MAX_MESSAGE_BYTES} bytes")]
    TooLarge,
    #[error("it has more than {MAX_HEADERS} header lines")]
    TooManyHeaders,
}

#[derive(Clone, Copy, Debug, Default)]
struct Span(u32, u32);

impl Span {
    /// `part` must be a slice of `whole`.
    fn of(part: &[u8], whole: &[u8]) -> Span {
        let start = part.as_ptr() as usize - whole.as_ptr() as usize;
        Span(start as u32, (start + part.len()) as u32)
    }
}

#[derive(Clone, Copy, Debug)]
struct Header {
    name: Name,
    line: u32,
    value: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Message {
    /// Start line and headers: unfolded, invalid UTF-8 replaced.
    head: Box<str>,
    /// Everything after the empty line, whatever Content-Length says.
    payload: Box<[u8]>,
    headers: Box<[Header]>,
    /// One bit per [`Name`], so that asking for an absent header is free.
    present: u64,
    /// One bit per name that may have further lines after the one in `places`.
    repeated: u64,
    /// For each name that is present, the place in `headers` to look from.
    places: [u8; Name::Other as usize + 1],
    body_length: u32,
    start_line: Span,
    version: Span,
    /// The Request-URI or the reason phrase.
    target: Span,
    call_id: Span,
    malformed_line: Option<Span>,
    method: Method,
    status: Option<u16>,
    cseq: Option<u32>,
    cut: Cut,
}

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
        message.payload = payload.into();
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
    fn index(head: Box<str>, ends: &[u32], cut: Cut) -> Result<Message, Refusal> {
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

    #[inline]
    fn text(&self, span: Span) -> &str {
        &self.head[span.0 as usize..span.1 as usize]
    }

    /// Start line and headers with their line endings, without the empty line.
    pub(crate) fn head(&self) -> &str {
        &self.head
    }

    pub(crate) fn start_line(&self) -> &str {
        self.text(self.start_line)
    }

    pub(crate) fn version(&self) -> &str {
        self.text(self.version)
    }

    /// The request's method; for a response, that of its CSeq.
    pub(crate) fn method(&self) -> Method {
        self.method
    }

    /// [`Message::method`] as it was written.
    pub(crate) fn method_text(&self) -> &str {
        match self.status {
            Some(_) => self.cseq_parts().1,
            None => super::split_byte(&self.head, b' ').map_or("", |(method, _)| method),
        }
    }

    /// `None` in a request.
    pub(crate) fn status(&self) -> Option<u16> {
        self.status
    }

    pub(crate) fn is_request(&self) -> bool {
        self.status.is_none()
    }

    pub(crate) fn request_uri(&self) -> Option<&str> {
        self.is_request().then(|| self.text(self.target))
    }

    pub(crate) fn reason(&self) -> Option<&str> {
        self.status.map(|_| self.text(self.target))
    }

    /// Empty if the header is missing.
    pub(crate) fn call_id(&self) -> &str {
        self.text(self.call_id)
    }

    pub(crate) fn cseq(&self) -> Option<u32> {
        self.cseq
    }

    /// The number and the method of CSeq, as written.
    pub(crate) fn cseq_parts(&self) -> (&str, &str) {
        let value = self.header(Name::CSeq).unwrap_or("");
        let (number, method) = value
            .split_at(value.bytes().position(|b| b.is_ascii_whitespace()).unwrap_or(value.len()));
        (number, trim(method))
    }

    pub(crate) fn cut(&self) -> Cut {
        self.cut
    }

    /// The first header line that has no colon.
    pub(crate) fn malformed_line(&self) -> Option<&str> {
        self.malformed_line.map(|span| self.text(span))
    }

    #[inline]
    pub(crate) fn has(&self, name: Name) -> bool {
        self.present & (1 << name as u8) != 0
    }

    /// The lines among which all of this name are.
    #[inline]
    fn candidates(&self, name: Name) -> &[Header] {
        let from = usize::from(self.places[name as usize]);
        match (self.has(name), self.repeated & (1 << name as u8) != 0) {
            (false, _) => &[],
            (true, false) => &self.headers[from..=from],
            (true, true) => &self.headers[from..],
        }
    }

    #[inline]
    fn named(&self, name: Name) -> impl Iterator<Item = &Header> + Clone {
        self.candidates(name).iter().filter(move |header| header.name == name)
    }

    #[inline(always)]
    fn first(&self, name: Name) -> Option<&Header> {
        match self.places[name as usize] {
            _ if !self.has(name) => None,
            u8::MAX => self.named(name).next(),
            place => self.headers.get(usize::from(place)),
        }
    }

    /// The value of a header that has exactly one line.
    #[inline]
    pub(crate) fn only_header(&self, name: Name) -> Option<&str> {
        self.header(name).filter(|_| self.repeated & (1 << name as u8) == 0)
    }

    /// The value of each line with this name.
    #[inline]
    pub(crate) fn headers(&self, name: Name) -> impl Iterator<Item = &str> + Clone {
        self.named(name).map(|header| self.text(header.value))
    }

    /// The value of the first line with this name.
    #[inline]
    pub(crate) fn header(&self, name: Name) -> Option<&str> {
        self.first(name).map(|header| self.text(header.value))
    }

    /// The items of a list header, over however many lines they are spread.
    #[inline]
    pub(crate) fn values(&self, name: Name) -> impl Iterator<Item = &str> + Clone {
        Values { lines: self.headers(name), items: split_list("") }
    }

    /// Whole lines, name included, for quoting.
    pub(crate) fn lines(&self, name: Name) -> impl Iterator<Item = &str> {
        self.named(name).map(|header| self.text(Span(header.line, header.value.1)))
    }

    /// The lines, and their values, of a header that [`Name`] does not know.
    pub(crate) fn other_headers<'a>(
        &'a self,
        name: &str,
    ) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.named(Name::Other).filter_map(move |header| {
            let line = self.text(Span(header.line, header.value.1));
            trim(line.split(':').next()?)
                .eq_ignore_ascii_case(name)
                .then(|| (line, self.text(header.value)))
        })
    }

    /// The first value of an address header such as From or Contact.
    pub(crate) fn address(&self, name: Name) -> Option<Address<'_>> {
        let value = if name.is_list() { self.values(name).next() } else { self.header(name) };
        value.map(Address::parse)
    }

    /// The tag of From or To.
    pub(crate) fn tag(&self, name: Name) -> Option<&str> {
        self.address(name)?.params.get("tag")
    }

    pub(crate) fn top_via(&self) -> Option<Via<'_>> {
        self.values(Name::Via).next().map(Via::parse)
    }

    pub(crate) fn branch(&self) -> Option<&str> {
        super::Params::split(self.values(Name::Via).next()?).1.get("branch")
    }

    /// Whether a list header such as Supported holds this token.
    pub(crate) fn lists(&self, name: Name, token: &str) -> bool {
        self.values(name).any(|value| value.eq_ignore_ascii_case(token))
    }

    pub(crate) fn content_length(&self) -> Option<usize> {
        self.header(Name::ContentLength)?.parse().ok()
    }

    /// All bytes after the empty line. A wrong Content-Length is a finding of
    /// its own, and should not make the body unreadable as well.
    pub(crate) fn body(&self) -> &[u8] {
        &self.payload[..self.body_length as usize]
    }

    /// Reads a byte of each cache line of the head and its index. The result means nothing.
    pub(crate) fn touch(&self) -> u8 {
        let names = self.headers.iter().step_by(4).map(|header| header.name as u8);
        self.head.bytes().step_by(64).chain(names).fold(0, |sum, byte| sum ^ byte)
    }

    /// The memory that this message holds on the heap.
    pub(crate) fn footprint(&self) -> usize {
        self.head.len() + self.payload.len() + size_of_val(&*self.headers)
    }
}

/// As `flat_map`, which is slower for having two ends.
#[derive(Clone)]
struct Values<'a, L> {
    lines: L,
    items: Items<'a>,
}

impl<'a, L: Iterator<Item = &'a str>> Iterator for Values<'a, L> {
    type Item = &'a str;

    #[inline]
    fn next(&mut self) -> Option<&'a str> {
        loop {
            if let Some(item) = self.items.next() {
                return Some(item);
            }
            self.items = split_list(self.lines.next()?);
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compact_folded_and_split_headers_mean_the_same() {
        let text = "BYE sip:a@h SIP/2.0\r\ni : x\r\ncseq:  7\r\n\tBYE\r\nk: a,\r\n b\r\nSUPPORTED: c\r\n\r\n";
        let message = Message::parse(text.as_bytes(), true).unwrap();
        assert_eq!(
            (message.call_id(), message.cseq(), message.cseq_parts().1),
            ("x", Some(7), "BYE")
        );
        assert_eq!(message.values(Name::Supported).collect::<Vec<_>>(), ["a", "b", "c"]);
    }

    #[test]
    fn cut_head_drops_its_half_line() {
        let message =
            Message::parse(b"SIP/2.0 200 OK\r\nCSeq: 1 BYE\r\nCall-ID: ab", false).unwrap();
        assert_eq!(
            (message.cut(), message.method(), message.call_id()),
            (Cut::InHead, Method::Bye, "")
        );
    }

    #[test]
    fn invalid_utf8_and_a_line_without_colon_keep_the_message() {
        let message = Message::parse(
            b"ACK sip:a SIP/2.0\nSubject: \xff\nnonsense\nl: 2\n\n\x00\xff\r\n",
            true,
        )
        .unwrap();
        assert_eq!(message.header(Name::Subject), Some("\u{fffd}"));
        assert_eq!(message.malformed_line(), Some("nonsense"));
        assert_eq!(message.body(), b"\x00\xff");
    }

    #[test]
    fn header_is_found_behind_hundreds_of_others() {
        let text = format!("ACK sip:a SIP/2.0\r\n{}i: x\r\nv: 1\r\n\r\n", "X: y\r\n".repeat(300));
        let message = Message::parse(text.as_bytes(), true).unwrap();
        assert_eq!((message.call_id(), message.header(Name::Via)), ("x", Some("1")));
    }

    #[test]
    fn too_many_headers_are_refused() {
        let text = format!("ACK sip:a SIP/2.0\r\n{}\r\n", "X: y\r\n".repeat(MAX_HEADERS + 1));
        assert_eq!(Message::parse(text.as_bytes(), true).unwrap_err(), Refusal::TooManyHeaders);
    }
}
