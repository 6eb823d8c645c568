//! A whole message on one line, as JSON, C and syslog escape it.

use super::syntax::ESCAPED_ENDS;
use crate::logs::lines::Block;

/// Whether the rest of the message follows its start line on the same line.
pub(super) fn follows(after_start_line: &[u8]) -> bool {
    after_start_line.len() > 16 && ESCAPED_ENDS.iter().any(|end| after_start_line.starts_with(end))
}

/// The message as lines, and what follows its closing quote. `before` precedes it on its line.
pub(super) fn unescape<'a>(before: &[u8], mut text: &'a [u8]) -> (Block, &'a [u8]) {
    let is_open = |quote: &u8| memchr::memchr_iter(*quote, before).count() % 2 == 1;
    let quote =
        before.iter().rev().find(|byte| matches!(byte, b'"' | b'\'')).copied().filter(is_open);
    let hex = |digits: &[u8]| u8::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok();
    let (mut block, mut line) = (Block::default(), Vec::new());
    while !block.is_full() {
        let (byte, length) = match text {
            [] => break,
            [byte, ..] if Some(*byte) == quote => break,
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', b'n', ..] | [b'^', b'M', ..] => (b'\n', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', byte @ (b'\\' | b'"' | b'\'' | b'/'), ..] => (*byte, 2),
            [b'\\', b'x', a, b, ..] => hex(&[*a, *b]).map_or((b'\\', 1), |byte| (byte, 4)),
            [b'\\', b'u', b'0', b'0', a, b, ..] => {
                hex(&[*a, *b]).map_or((b'\\', 1), |byte| (byte, 6))
            }
            [b'#', b'0', high @ b'0'..=b'3', low @ b'0'..=b'7', ..] if quote.is_none() => {
                ((high - b'0') * 8 + low - b'0', 4)
            }
            [byte, ..] => (*byte, 1),
        };
        text = &text[length..];
        line.push(byte);
        if byte == b'\n' {
            block.push(0, &line);
            line.clear();
        }
    }
    if !line.is_empty() {
        block.push(0, &line);
    }
    (block, text)
}
