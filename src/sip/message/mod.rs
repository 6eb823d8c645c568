//! A message whose headers are indexed once.

mod annex;
mod damage;
mod glance;
mod index;
mod unparsed;
mod views;

use std::cell::Cell;

pub(crate) use annex::Annex;
use damage::MAX_HEADERS;
pub(super) use damage::Oddity;
pub(crate) use damage::{Cut, Refusal};
pub(crate) use glance::Glance;
pub(crate) use unparsed::Unparsed;

use super::{Method, Name, trim};

#[derive(Clone, Copy, Debug, Default)]
struct Span(u32, u32);

impl Span {
    /// `part` must be a slice of `whole`.
    fn of(part: &[u8], whole: &[u8]) -> Span {
        let start = part.as_ptr() as usize - whole.as_ptr() as usize;
        Span(start as u32, (start + part.len()) as u32)
    }
}

type ShortSpans<const N: usize> = [(u16, u16); N];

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
    headers: Vec<Header>,
    /// One bit per [`Name`], so that asking for an absent header is free.
    present: u64,
    /// One bit per name that may have further lines after the one in `places`.
    repeated: u64,
    /// One bit per name whose line has been searched, and one per name whose line is not one item.
    commas: Cell<(u64, u64)>,
    /// Where the parts of the first From, To and Contact lie, once they have been asked for.
    addresses: [Cell<Option<ShortSpans<3>>>; 3],
    /// Likewise those of the top Via, and whether it has a port.
    via: Cell<Option<(ShortSpans<6>, bool)>>,
    /// For each name that is present, the place in `headers` to look from.
    places: [u8; Name::Other as usize + 1],
    body_length: u32,
    start_line: Span,
    version: Span,
    /// The Request-URI or the reason phrase.
    target: Span,
    call_id: Span,
    malformed_line: Option<Span>,
    oddity: Option<Oddity>,
    method: Method,
    status: Option<u16>,
    cseq: Option<u32>,
    cut: Cut,
    has_empty_line: bool,
    annex: Annex,
}

impl Message {
    #[inline(always)]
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

    /// Whether a header is not there, but may have been in the part that the capture lacks.
    pub(crate) fn hides(&self, name: Name) -> bool {
        self.cut == Cut::InHead && !self.has(name)
    }

    /// A bare line end, or else the first in the header lines.
    pub(super) fn oddity(&self) -> Option<Oddity> {
        self.oddity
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
    #[inline(always)]
    pub(crate) fn only_header(&self, name: Name) -> Option<&str> {
        ((self.present & !self.repeated) & (1 << name as u8) != 0).then_some(())?;
        Some(self.text(self.headers.get(usize::from(self.places[name as usize]))?.value))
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

    /// Whole lines, name included, for quoting.
    pub(crate) fn lines(&self, name: Name) -> impl Iterator<Item = &str> {
        self.named(name).map(|header| self.text(Span(header.line, header.value.1)))
    }

    /// The name, the whole line and the value of each header, in order.
    pub(super) fn fields(&self) -> impl Iterator<Item = (Name, &str, &str)> {
        self.headers.iter().map(|header| {
            (header.name, self.text(Span(header.line, header.value.1)), self.text(header.value))
        })
    }

    /// Whether one ends the head.
    pub(super) fn has_empty_line(&self) -> bool {
        self.has_empty_line
    }

    /// Where the decoded forms of the body are kept.
    pub(crate) fn annex(&self) -> &Annex {
        &self.annex
    }

    /// The lines, and their values, of a header that [`Name`] does not know.
    pub(crate) fn other_headers<'a>(
        &'a self,
        name: &str,
    ) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.named(Name::Other).filter_map(move |header| {
            let line = self.text(Span(header.line, header.value.1));
            trim(super::split_byte(line, b':')?.0)
                .eq_ignore_ascii_case(name)
                .then(|| (line, self.text(header.value)))
        })
    }

    pub(crate) fn content_length(&self) -> Option<usize> {
        self.header(Name::ContentLength)?.parse().ok()
    }

    /// All bytes after the empty line. A wrong Content-Length is a finding of
    /// its own, and should not make the body unreadable as well.
    pub(crate) fn body(&self) -> &[u8] {
        &self.payload[..self.body_length as usize]
    }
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
    fn bare_line_feed_shows_in_any_line() {
        let lines = ["ACK sip:a SIP/2.0", "Call-ID: a", "x: b", "nonsense", "Via: c", " d", ""];
        for bare in 0..=lines.len() {
            let end = |nth| if nth == bare { "\n" } else { "\r\n" };
            let head: String = (0..).zip(lines).flat_map(|(nth, line)| [line, end(nth)]).collect();
            let message = Message::parse(head.as_bytes(), true).unwrap();
            assert_eq!(message.oddity().is_none(), bare == lines.len(), "{head:?}");
        }
    }

    #[test]
    fn too_many_headers_are_refused() {
        let text = format!("ACK sip:a SIP/2.0\r\n{}\r\n", "X: y\r\n".repeat(MAX_HEADERS + 1));
        assert_eq!(Message::parse(text.as_bytes(), true).unwrap_err(), Refusal::TooManyHeaders);
    }
}
