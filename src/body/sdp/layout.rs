//! What reading SDP passes over, and RFC 4566 5 and 9 do not allow.

use super::Sdp;

/// RFC 4566 5: a parser ignores the whole description if it has another.
const TYPES: &[u8] = b"vosiuepcbtrzkam";

impl Sdp<'_> {
    /// A bare LF and empty lines at the end are common, and parsers take them.
    pub(super) fn layout_slip(&self) -> Option<&'static str> {
        let mut length = 0;
        for line in &self.lines {
            if matches!(line.as_bytes(), [kind, b'=', ..] if !TYPES.contains(kind)) {
                return Some("a type of line that SDP does not have");
            }
            length += line.len() + 2;
        }
        // Nearly always CRLF after each line is all there is beside the text.
        let count =
            |chunk: &[u8]| chunk.iter().fold(0u8, |sum, byte| sum + u8::from(*byte <= b'\r'));
        let controls: usize = self.bytes.chunks(128).map(|chunk| usize::from(count(chunk))).sum();
        let is_usual = length == self.bytes.len() && controls == 2 * self.lines.len();
        if is_usual { None } else { slip_in(self.bytes) }
    }
}

#[cold]
fn slip_in(bytes: &[u8]) -> Option<&'static str> {
    let mut lines = bytes.trim_ascii_end().split(|byte| *byte == b'\n');
    lines.find_map(|line| match line.strip_suffix(b"\r").unwrap_or(line) {
        [] => Some("an empty line"),
        [first, ..] if first.is_ascii_whitespace() => Some("a line that begins with a blank"),
        text if text.contains(&b'\r') || text.contains(&0) => Some("a CR or a NUL within a line"),
        _ => None,
    })
}
