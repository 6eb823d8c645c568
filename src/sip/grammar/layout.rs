//! Holds a head to the line ends, blanks and capitals of RFC 3261 7, all of which reading forgives.

use crate::sip::Message;
use crate::sip::message::Oddity;

/// What is expected, what is there, and the clause.
type Slip = (&'static str, &'static str, &'static str);

/// Only for bytes as they were sent: a log that prints a message lays it out anew.
pub(crate) fn layout_slips(message: &Message) -> impl Iterator<Item = Slip> {
    const LINE_ENDS: Slip = (
        "CRLF after each line, and an empty line after the headers",
        "other line ends, or no empty line",
        "RFC 3261 7",
    );
    let in_headers = match message.oddity() {
        _ if !message.has_empty_line() => Some(LINE_ENDS),
        Some(Oddity::BareLineEnd) => Some(LINE_ENDS),
        Some(Oddity::Control) => Some((
            "only blanks and tabs around the name and the value of a header",
            "a form feed, or a CR that ends no line",
            "RFC 3261 7.3.1 and 25.1",
        )),
        Some(Oddity::IndentedFirstHeader) => Some((
            "a header after the start line",
            "a line that begins with a blank",
            "RFC 3261 7.3.1 and 25.1",
        )),
        None => None,
    };
    [in_start_line(message), in_headers].into_iter().flatten()
}

fn in_start_line(message: &Message) -> Option<Slip> {
    if !message.version().starts_with("SIP") {
        return Some(("SIP/2.0 in capitals", "small letters", "RFC 3261 7.1"));
    }
    let mut rest = message.head().get(message.start_line().len()..)?;
    // A reason phrase may end in blanks.
    if !message.is_request() {
        rest = rest.trim_start_matches([' ', '\t']);
    }
    let has_margin = !matches!(rest.as_bytes(), [] | [b'\r', b'\n', ..] | [b'\n', ..]);
    has_margin.then_some(("CRLF right after the start line", "white space", "RFC 3261 7.1 and 7.2"))
}
