//! Text from a capture stays text, whatever displays it.

use std::borrow::Cow;
use std::fmt::Write;

/// Characters that steer a terminal, reorder or hide text, or are not allowed in XML.
pub(super) fn is_active(c: char) -> bool {
    c.is_control()
        || matches!(c,
            '\u{ad}' | '\u{61c}' | '\u{180e}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}'
            | '\u{2060}'..='\u{206f}' | '\u{feff}' | '\u{fff9}'..='\u{fffb}' | '\u{fffe}' | '\u{ffff}'
            | '\u{e0000}'..='\u{e007f}')
}

/// One line that is safe to print: control characters, line ends, bidirectional overrides and
/// invisible characters are spelled out, as in `\x1b` and `\u{202e}`. A tab becomes a space.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    // Without an early exit the scan is vectorised, and nearly all text is plain ASCII.
    let is_plain = text.bytes().fold(true, |plain, byte| plain & matches!(byte, b' '..=b'~'));
    if is_plain || !text.contains(is_active) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        let _ = match c {
            '\t' => shown.write_char(' '),
            '\r' | '\n' => write!(shown, "{}", c.escape_default()),
            _ if !is_active(c) => shown.write_char(c),
            _ if c.is_ascii() => write!(shown, "\\x{:02x}", u32::from(c)),
            _ => write!(shown, "{}", c.escape_unicode()),
        };
    }
    Cow::Owned(shown)
}

/// One line that is safe in the content and the quoted attributes of XML and HTML.
pub(crate) fn markup(text: &str) -> String {
    quick_xml::escape::escape(printable(text)).into_owned()
}

/// One line of Markdown, also for a table cell, that renders as `text` and makes no link.
pub(crate) fn markdown(text: &str) -> String {
    let text = printable(text);
    let mut escaped = String::with_capacity(text.len());
    for (at, c) in text.char_indices() {
        let (before, after) = (&text[..at], &text[at + c.len_utf8()..]);
        // GitHub links addresses after it has resolved escapes; only a comment splits them.
        let starts_link = c == '@'
            || c == ':' && after.starts_with("//")
            || c == '.'
                && before
                    .as_bytes()
                    .last_chunk()
                    .is_some_and(|w: &[u8; 3]| w.eq_ignore_ascii_case(b"www"));
        let starts_block = at == 0 && matches!(c, '-' | '+' | '=');
        match c {
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            _ if starts_link => escaped.extend([c].into_iter().chain("<!---->".chars())),
            _ if starts_block || "\\`*_[]|#~$!".contains(c) => escaped.extend(['\\', c]),
            _ => escaped.push(c),
        }
    }
    escaped
}

/// `lines` as a fenced block that none of them can end.
pub(crate) fn markdown_block(lines: &str) -> String {
    let longest = lines.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    let body: Vec<_> = lines.lines().map(printable).collect();
    format!("{fence}text\n{}\n{fence}\n", body.join("\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_sequences_and_overrides_are_spelled_out() {
        assert_eq!(
            printable("a\x1b[2J\r\n\u{9b}\u{202e}\x7f\0\tü"),
            r"a\x1b[2J\r\n\u{9b}\u{202e}\x7f\x00 ü"
        );
        assert!(matches!(printable("Grüße, 緊急"), Cow::Borrowed(_)));
    }

    #[test]
    fn markup_cannot_open_a_tag_or_end_an_attribute() {
        assert_eq!(markup("<a b=\"'&]]>\x01"), r"&lt;a b=&quot;&apos;&amp;]]&gt;\x01");
    }

    #[test]
    fn markdown_makes_no_cell_link_or_tag() {
        assert_eq!(markdown("a|b ![x](y) <i> `"), r"a\|b \!\[x\](y) &lt;i&gt; \`");
        assert_eq!(markdown("http://a www.b @c"), "http:<!---->//a www.<!---->b @<!---->c");
    }

    #[test]
    fn fence_is_longer_than_any_inside() {
        assert_eq!(markdown_block("````\nx"), "`````text\n````\nx\n`````\n");
    }
}
