//! Tells the kinds of log apart by their content.

use super::lines::{line_end, plain, without_end, without_mark};
use super::printed::{contains, find_start_line};
use super::{Format, diag, encoding, nemo, qcat, sdm, sipdump, sofia, text};

/// How much of a file [`detect`] wants to see, if the file is that long.
pub(crate) const PREFIX_BYTES: usize = 4 << 20;

/// Tells a log by the first [`PREFIX_BYTES`] of the decompressed file. Rule out
/// pcap and pcapng first: they hold SIP text too.
pub(crate) fn detect(prefix: &[u8]) -> Option<Format> {
    let text = encoding::as_utf8(prefix);
    let text = without_mark(&text);
    if sofia::probe(prefix) {
        return Some(Format::Sofia);
    }
    if !is_text(text) {
        return sdm::detect(prefix).or_else(|| diag::detect(prefix));
    }
    if is_document(text) {
        return None;
    }
    // In a long log, the first message can come later than the prefix reaches.
    text_format(text).or((prefix.len() >= PREFIX_BYTES).then_some(Format::Text))
}

/// A text log may hold the odd binary body, but does not begin with one.
fn is_text(bytes: &[u8]) -> bool {
    let controls = |length: usize| {
        bytes.iter().take(length).filter(|byte| matches!(byte, 0..=8 | 14..=25 | 28..=31)).count()
    };
    let sample = bytes.len().min(64 << 10);
    controls(32) == 0 && controls(sample) * 25 <= sample
}

/// Reports and SIPp scenarios quote messages, and lie in the same folders as logs.
fn is_document(text: &[u8]) -> bool {
    let start = text[..text.len().min(512)].trim_ascii_start().to_ascii_lowercase();
    let has_any = |words: &[&str]| words.iter().any(|word| contains(&start, word));
    match start.first() {
        Some(b'<') => has_any(&["<!doctype html", "<html", "<testsuites", "<scenario"]),
        Some(b'{') => has_any(&["\"schema\""]),
        Some(b'#') => start
            .split(|byte| *byte == b'\n')
            .next()
            .is_some_and(|title| title.starts_with(b"# ") && contains(title, "imstrace")),
        _ => false,
    }
}

fn text_format(text: &[u8]) -> Option<Format> {
    let (end, mut start, mut scratch) = (line_end(text), 0, Vec::new());
    let (mut is_opened, mut has_headings, mut start_lines) = (false, false, 0);
    for stop in memchr::memchr_iter(end, text).chain([text.len()]) {
        let line = plain(without_end(&text[start..stop]), &mut scratch);
        start = stop + 1;
        if let Some((b"#PRODUCT" | b"#FF" | b"#START" | b"SIPSM", _)) = nemo::tag(line) {
            return Some(Format::Nemo);
        }
        match qcat::heading(line) {
            Some(diag::SIP_MESSAGE) => return Some(Format::Qcat),
            code => has_headings |= code.is_some(),
        }
        is_opened |= line.trim_ascii() == sipdump::OPENING || line.starts_with(b"dstport:");
        if is_opened && line.trim_ascii() == sipdump::DIVIDER {
            return Some(Format::Sipdump);
        }
        start_lines += usize::from(find_start_line(line).is_some() || text::closes(line));
        // One or two may be left of a record whose beginning was cut off, or stand in a title.
        if start_lines > 2 && !has_headings {
            break;
        }
    }
    match start_lines {
        0 => has_headings.then_some(Format::Qcat),
        _ => Some(Format::Text),
    }
}
