//! Finds the next message after a gap or junk.

use memchr::{memchr_iter, memmem};

use crate::sip::{Probe, is_method_byte, probe};

const METHODS: [&str; 14] = [
    "PRACK",
    "ACK",
    "BYE",
    "CANCEL",
    "INFO",
    "INVITE",
    "MESSAGE",
    "NOTIFY",
    "OPTIONS",
    "PUBLISH",
    "REFER",
    "REGISTER",
    "SUBSCRIBE",
    "UPDATE",
];
const MAX_LINE_BYTES: usize = 4096;

/// Where the first start line begins, or else where one may yet begin. It need
/// not follow a line ending, since a body need not have one.
pub(in crate::net) fn find_start_line(bytes: &[u8]) -> Result<usize, usize> {
    let mut start = 0;
    for end in memchr_iter(b'\n', bytes) {
        if let Some(at) = start_within(&bytes[start..=end]) {
            return Ok(start + at);
        }
        start = end + 1;
    }
    Err(start.max(bytes.len().saturating_sub(MAX_LINE_BYTES)))
}

fn start_within(line: &[u8]) -> Option<usize> {
    let at = match line.trim_ascii_end().strip_suffix(b" SIP/2.0") {
        Some(request) => {
            let before_uri = &request[..memchr::memrchr(b' ', request)?];
            let known = METHODS.iter().find(|method| before_uri.ends_with(method.as_bytes()));
            let token = || before_uri.iter().rev().take_while(|it| is_method_byte(**it)).count();
            before_uri.len() - known.map_or_else(token, |method| method.len())
        }
        None => memmem::rfind(line, b"SIP/2.0 ")?,
    };
    (probe(&line[at..]) == Probe::Sip).then_some(at)
}

/// The length of start line and headers, with the empty line, if that is at or after `from`.
pub(super) fn head_length(bytes: &[u8], from: usize) -> Option<usize> {
    memchr_iter(b'\n', &bytes[from..]).find_map(|at| match bytes[from + at + 1..] {
        [b'\r', b'\n', ..] => Some(from + at + 3),
        [b'\n', ..] => Some(from + at + 2),
        _ => None,
    })
}

/// A start line found by searching may belong to a `message/sipfrag` body. If
/// this head is not a real message's, how many bytes of it to pass over.
pub(super) fn false_start(head: &[u8]) -> Option<usize> {
    let (mut start, mut later_start, mut has_call_id, mut has_cseq) = (0, None, false, false);
    for end in memchr_iter(b'\n', head) {
        let line = &head[start..=end];
        if start > 0 && probe(line) == Probe::Sip {
            later_start = Some(start);
        }
        let name = line.split(|byte| *byte == b':').next().unwrap_or(line).trim_ascii();
        has_call_id |= name.eq_ignore_ascii_case(b"Call-ID") || name.eq_ignore_ascii_case(b"i");
        has_cseq |= name.eq_ignore_ascii_case(b"CSeq");
        start = end + 1;
    }
    later_start
        .or_else(|| glued_to_method(head))
        .or((!has_call_id || !has_cseq || !has_whole_method(head)).then_some(head.len()))
}

/// The value of a header line with one of these names.
fn value<'a>(line: &'a [u8], names: &[&str]) -> Option<&'a [u8]> {
    let colon = line.iter().take(32).position(|byte| *byte == b':')?;
    let name = line[..colon].trim_ascii();
    let is_meant = names.iter().any(|it| name.eq_ignore_ascii_case(it.as_bytes()));
    is_meant.then(|| line[colon + 1..].trim_ascii())
}

/// RTSP has CSeq too, but without a method.
fn cseq_method(line: &[u8]) -> Option<&[u8]> {
    let value = value(line, &["CSeq"])?;
    let digits = value.iter().take_while(|byte| byte.is_ascii_digit()).count();
    Some(value[digits..].trim_ascii()).filter(|method| digits > 0 && !method.is_empty())
}

fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split(|byte| matches!(byte, b'\n' | b'\r'))
}

/// An unknown method that was found by searching may be the end of a longer one, so CSeq has to
/// bear it out.
pub(in crate::net) fn has_whole_method(head: &[u8]) -> bool {
    let word = head.split(|byte| *byte == b' ').next().unwrap_or(head);
    word.contains(&b'/')
        || METHODS.iter().any(|method| method.as_bytes() == word)
        || lines(head).find_map(cseq_method) == Some(word)
}

/// How many bytes stand before the method that CSeq names, as the end of a body may.
pub(super) fn glued_to_method(head: &[u8]) -> Option<usize> {
    let word = head.split(|byte| *byte == b' ').next().filter(|word| !word.contains(&b'/'))?;
    let before = word.strip_suffix(lines(head).find_map(cseq_method)?)?;
    let is_known = METHODS.iter().any(|method| method.as_bytes() == word);
    Some(before.len()).filter(|length| *length > 0 && !is_known)
}

/// Whether there is a header line that no other protocol has.
pub(in crate::net) fn has_sip_header(bytes: &[u8]) -> bool {
    lines(bytes).any(|line| {
        let protocol = value(line, &["Via", "v"]).and_then(|via| via.get(..3));
        protocol.is_some_and(|it| it.eq_ignore_ascii_case(b"SIP")) || cseq_method(line).is_some()
    })
}

/// The most that can be asked of a head that is cut off: a header follows its start line.
pub(super) fn has_header(head: &[u8]) -> bool {
    let second = memchr::memchr(b'\n', head).map_or(&[][..], |end| &head[end + 1..]);
    let name = second.iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'-');
    second[name.count()..].trim_ascii_start().starts_with(b":")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn start_line_is_found_behind_a_body_without_line_ending() {
        assert_eq!(find_start_line(b"a=x\r\n</xml>PRACK sip:a SIP/2.0\r\n"), Ok(11));
        assert_eq!(find_start_line(b"\x01\x02SIP/2.0 200 OK\r\n"), Ok(2));
        assert_eq!(find_start_line(b"Via: SIP/2.0/TCP h\r\nINV"), Err(20));
    }

    #[test]
    fn sipfrag_is_a_false_start() {
        let real = "BYE sip:a SIP/2.0\r\ni: a\r\nCSeq: 1 BYE\r\n\r\n";
        assert_eq!(false_start(real.as_bytes()), None);
        assert_eq!(false_start(format!("SIP/2.0 200 OK\r\n{real}").as_bytes()), Some(16));
        assert_eq!(false_start(b"SIP/2.0 200 OK\r\n\r\n"), Some(18));
    }
}
