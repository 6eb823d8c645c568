//! Text as editors, shells and spreadsheets save it.

use crate::wide::Wide;

/// With `\n` for line ends and plain quotes; `None` if it is not text. All that matters in a key
/// file is ASCII, so a legacy code page does no harm.
pub(super) fn decode(bytes: &[u8]) -> Option<String> {
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => Wide::UTF16_LE.lossy(bytes),
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => Wide::UTF16_BE.lossy(bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    let text = text.trim_end_matches(['\0', '\x1a']).replace("\r\r\n", "\n").replace("\r\n", "\n");
    let text = without_colours(&text);
    let plain = text.chars().filter_map(|character| match character {
        '\u{feff}' | '\u{200b}' => None,
        '\r' => Some('\n'),
        '“' | '”' | '„' => Some('"'),
        other => Some(other),
    });
    (!text.contains('\0')).then(|| plain.collect())
}

/// `ip -color` marks addresses with escape sequences.
fn without_colours(text: &str) -> String {
    let mut parts = text.split("\x1b[");
    let first = parts.next();
    let rest = parts.map(|part| {
        let after = part.trim_start_matches(|it: char| it.is_ascii_digit() || it == ';');
        after.strip_prefix('m').unwrap_or(part)
    });
    first.into_iter().chain(rest).collect()
}

/// Also one that a spreadsheet has put in quotes, and the fence of a Markdown block.
pub(super) fn is_comment(line: &str) -> bool {
    line.trim_start_matches('"').starts_with('#')
        || line.starts_with("//")
        || line.starts_with("```")
}

/// The fields of a table's line, without quotes, blanks around them, or a comment at the end.
pub(super) fn fields(line: &str) -> Vec<&str> {
    let separators = [',', ';', '\t', '|'].into_iter().rev();
    let separator = separators.max_by_key(|separator| line.matches(*separator).count());
    let (mut fields, mut start, mut end, mut is_quoted) = (Vec::new(), 0, line.len(), false);
    for (at, character) in line.char_indices() {
        match character {
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            '#' if line[..at].ends_with([' ', '\t', '"']) => {
                end = at;
                break;
            }
            _ if Some(character) == separator => {
                fields.push(&line[std::mem::replace(&mut start, at + 1)..at]);
            }
            _ => {}
        }
    }
    fields.push(&line[start..end]);
    fields.into_iter().map(|field| field.trim().trim_matches(['"', '\'']).trim()).collect()
}

pub(super) fn after_0x(text: &str) -> Option<&str> {
    text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"))
}

/// Hexadecimal digits, with or without `0x` before and blanks, colons or hyphens between them.
pub(crate) fn hex_bytes(text: &str) -> Option<Vec<u8>> {
    let text = text.trim();
    let is_separator =
        |character: char| character.is_whitespace() || matches!(character, ':' | '-');
    hex::decode(after_0x(text).unwrap_or(text).replace(is_separator, "")).ok()
}

/// Decimal, or hexadecimal after `0x`.
pub(super) fn number(text: &str) -> Option<u32> {
    after_0x(text).map_or_else(|| text.parse(), |digits| u32::from_str_radix(digits, 16)).ok()
}
