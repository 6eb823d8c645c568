//! Just enough of SIP's shape to tell its lines from those of the log around them.

use crate::ascii::starts_with;
use std::ops::Range;
use std::sync::LazyLock;

use memchr::memmem::Finder;

static VERSION: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new("SIP/2.0"));

/// How a log may spell a line end within one of its own lines: as C, as syslog, as `cat -v`.
pub(super) const ESCAPED_ENDS: [&[u8]; 6] = [b"\\r\\n", b"\\n", b"\\r", b"#015", b"#012", b"^M"];

/// Headers that no line of a log is likely to begin with. A hyphen at the end makes a family.
const COMMON_HEADERS: &str = "via v from f to t call-id i cseq contact m max-forwards route \
    record-route content- l c p- security- accept accept- allow supported k require proxy- \
    authorization www-authenticate user-agent expires geolocation geolocation- session-";

/// In one line, before that of a start line.
const MAX_VERSIONS: usize = 16;

const METHODS: &str = "INVITE PRACK ACK BYE CANCEL REGISTER OPTIONS SUBSCRIBE NOTIFY UPDATE INFO MESSAGE REFER PUBLISH";

pub(in crate::logs) fn contains(text: &[u8], word: &str) -> bool {
    memchr::memmem::find(text, word.as_bytes()).is_some()
}

/// Where a Request-Line or Status-Line lies in a line of a log.
pub(in crate::logs) fn find_start_line(line: &[u8]) -> Option<Range<usize>> {
    VERSION.find_iter(line).take(MAX_VERSIONS).find_map(|at| start_line_around(line, at))
}

/// Whether a line has a Via header, which only a message has.
pub(in crate::logs) fn has_via(line: &[u8]) -> bool {
    VERSION.find(line).is_some_and(|at| line[..at].ends_with(b"Via: "))
}

fn start_line_around(line: &[u8], at: usize) -> Option<Range<usize>> {
    let (before, end) = (&line[..at], at + VERSION.needle().len());
    if let [b' ', b'1'..=b'6', b'0'..=b'9', b'0'..=b'9', rest @ ..] = &line[end..]
        && !rest.first().is_some_and(u8::is_ascii_alphanumeric)
    {
        let is_quoted =
            ["Warning:", "Reason:", "Subject:"].iter().any(|name| contains(before, name));
        let escape = (end..line.len())
            .find(|at| ESCAPED_ENDS.iter().any(|escape| line[*at..].starts_with(escape)));
        return (!is_quoted).then_some(at..escape.unwrap_or(line.len()));
    }
    let before = before.strip_suffix(b" ").filter(|_| line.get(end) != Some(&b'/'))?;
    let (before, uri) = before.split_at(memchr::memrchr(b' ', before.trim_ascii_end())?);
    let method = before.iter().rev().take_while(|byte| byte.is_ascii_uppercase()).count();
    // A dump of whole packets can have a capital just before the method.
    let known = METHODS.split(' ').find(|known| before.ends_with(known.as_bytes()));
    let method = known.map_or(method, str::len);
    (method >= 3 && uri.contains(&b':')).then_some(before.len() - method..end)
}

/// The name and the value, if the line has the shape of a header.
pub(super) fn header(line: &[u8]) -> Option<(&[u8], &[u8])> {
    let is_token = |byte: &&u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_' | b'.');
    let (name, rest) = line.split_at(line.iter().take_while(is_token).count());
    let value = rest.trim_ascii_start().strip_prefix(b":")?;
    // A line that was wrapped before a URI has a colon too.
    let is_scheme =
        matches!(name, b"sip" | b"sips" | b"tel" | b"urn" | b"cid" | b"http" | b"https");
    (name.first()?.is_ascii_alphabetic() && !is_scheme).then(|| (name, value.trim_ascii()))
}

pub(super) fn is_common_header(line: &[u8]) -> bool {
    header(line).is_some_and(|(name, _)| {
        COMMON_HEADERS.split(' ').any(|known| {
            starts_with(name, known) && (name.len() == known.len() || known.ends_with('-'))
        })
    })
}

/// What the headers say about finding the message's end and its place in a dialog.
#[derive(Clone, Copy, Default)]
pub(in crate::logs) struct Framing<'a> {
    pub length: Option<usize>,
    pub content_type: &'a [u8],
    /// The name of the last header, if its value is still to come on a folded line.
    open: Option<&'a [u8]>,
    has_call_id: bool,
    has_cseq: bool,
}

impl<'a> Framing<'a> {
    /// Of a message as it was sent, with its body if the headers have an end.
    pub(in crate::logs) fn of(message: &'a [u8]) -> (Framing<'a>, Option<&'a [u8]>) {
        let (mut framing, mut start) = (Framing::default(), 0);
        for end in memchr::memchr_iter(b'\n', message) {
            match &message[start..end] {
                b"" | b"\r" => return (framing, Some(&message[end + 1..])),
                line @ [b' ' | b'\t', ..] => framing.note_folded(line),
                line => header(line).into_iter().for_each(|header| framing.note(header)),
            }
            start = end + 1;
        }
        (framing, None)
    }

    pub(super) fn note(&mut self, (name, value): (&'a [u8], &'a [u8])) {
        self.open = value.is_empty().then_some(name);
        let is = |long: &[u8], short: &[u8]| {
            name.eq_ignore_ascii_case(long) || name.eq_ignore_ascii_case(short)
        };
        if is(b"Content-Length", b"l") {
            self.length = crate::logs::clock::number::<u32>(value).map(|n| n as usize);
        } else if is(b"Content-Type", b"c") {
            self.content_type = value;
        }
        self.has_call_id |= is(b"Call-ID", b"i");
        self.has_cseq |= name.eq_ignore_ascii_case(b"CSeq");
    }

    pub(super) fn note_folded(&mut self, line: &'a [u8]) {
        self.open.into_iter().for_each(|name| self.note((name, line.trim_ascii())));
    }

    pub(in crate::logs) fn is_sdp(&self) -> bool {
        starts_with(self.content_type, "application/sdp")
    }

    pub(super) fn is_identified(&self) -> bool {
        self.has_call_id && self.has_cseq
    }
}

/// Whether bytes that a log gives as a message are one, with enough left to tell which.
pub(in crate::logs) fn is_usable(message: &[u8], truncated: bool) -> bool {
    let first_line = memchr::memchr(b'\n', message).map_or(&[][..], |end| &message[..end]);
    // A malformed start line is for the judge to quote, so any version in any case will do.
    first_line.windows(4).any(|word| word.eq_ignore_ascii_case(b"SIP/"))
        && (!truncated || Framing::of(message).0.is_identified())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(line: &str) -> Option<&str> {
        find_start_line(line.as_bytes()).map(|range| &line[range])
    }

    #[test]
    fn start_line_is_found_behind_any_prefix() {
        assert_eq!(found("I TAG: [-->] BYE sip:a SIP/2.0 [CSeq: 2]"), Some("BYE sip:a SIP/2.0"));
        assert_eq!(found("E..@.KPRACK sip:a SIP/2.0"), Some("PRACK sip:a SIP/2.0"));
        assert_eq!(found("rx:SIP/2.0 180 Ringing\\r\\nVia: x"), Some("SIP/2.0 180 Ringing"));
    }

    #[test]
    fn headers_and_prose_are_no_start_lines() {
        for line in [
            "Via: SIP/2.0/UDP host",
            "LOG Via: SIP/2.0/UDP host",
            "Warning: 399 sbc \"SIP/2.0 404 from the peer\"",
            "we speak SIP/2.0",
            "SIP/2.0 2000",
        ] {
            assert_eq!(found(line), None, "{line}");
        }
    }
}
