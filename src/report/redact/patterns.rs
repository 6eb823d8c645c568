//! Places in SIP text that hold something personal, whatever the value.

use super::{Secret, Span};
use crate::session::is_emergency_number;

const SCHEMES: [&str; 7] = ["sip:", "sips:", "pres:", "mailto:", "cid:", "sip%3a", "sips%3a"];

/// What follows one of these is secret.
const PREFIXES: [(&str, Secret); 7] = [
    ("tel:", Secret::Identity),
    ("imei:", Secret::Imei),
    ("imsi:", Secret::Identity),
    ("meid:", Secret::Device),
    ("uuid:", Secret::Device),
    ("mac:", Secret::Device),
    ("geo:", Secret::Place),
];

/// The ends of parameter names. Those of cells are from TS 24.229 7.2A.4.
const PARAMETERS: [(&str, Secret); 14] = [
    ("username", Secret::Identity),
    ("imsi", Secret::Identity),
    ("msisdn", Secret::Identity),
    ("imei", Secret::Imei),
    ("vin", Secret::Vin),
    ("gr", Secret::Device),
    ("cell-id-3gpp", Secret::Cell),
    ("cgi-3gpp", Secret::Cell),
    ("sai-3gpp", Secret::Cell),
    ("ci-3gpp2", Secret::Cell),
    ("ci-3gpp2-femto", Secret::Cell),
    ("node-id", Secret::Cell),
    ("operator-specific-gi", Secret::Cell),
    ("location", Secret::Place),
];

/// How the identities of NAS are spelled out. A number follows.
const LABELS: [(&str, Secret); 6] = [
    ("imsi ", Secret::Identity),
    ("imei ", Secret::Imei),
    ("imeisv ", Secret::Imei),
    ("tmsi ", Secret::Device),
    ("called number ", Secret::Identity),
    ("called number: ", Secret::Identity),
];

/// Possibly overlapping, in no order.
pub(super) fn find(text: &str) -> Vec<Span> {
    // Lower case keeps every offset.
    let (lower, mut spans) = (text.to_ascii_lowercase(), Vec::new());
    users(&lower, &mut spans);
    prefixed(&lower, &mut spans);
    labelled(&lower, &mut spans);
    parameters(&lower, &mut spans);
    urls(&lower, &mut spans);
    display_names(&lower, &mut spans);
    shapes(text, &mut spans);
    spans.retain(|(at, kind)| {
        let value = &lower[at.clone()];
        let is_public = || {
            matches!(value, "anonymous" | "unavailable" | "sos")
                || value.len() <= 3 && is_emergency_number(&format!("tel:{value}"))
        };
        !(value.is_empty() || matches!(kind, Secret::Identity | Secret::Name) && is_public())
    });
    spans
}

fn is_delimiter(c: char) -> bool {
    c.is_whitespace() || "<>\"".contains(c)
}

/// Where the value that begins at `start` ends.
fn value_end(text: &str, start: usize, also: &str) -> usize {
    let length = text[start..].find(|c| is_delimiter(c) || also.contains(c));
    length.map_or(text.len(), |length| start + length)
}

fn ends_with_word(text: &str, word: &str) -> bool {
    text.strip_suffix(word).is_some_and(|rest| !rest.ends_with(|c: char| c.is_ascii_alphanumeric()))
}

/// What stands before an `@`.
fn users(text: &str, spans: &mut Vec<Span>) {
    let mut from = 0;
    for (at, _) in text.match_indices(['@', '%']) {
        if !text[at..].starts_with('@') && !text[at..].starts_with("%40") {
            continue;
        }
        let word = text[from..at].rsplit(is_delimiter).next().unwrap_or("");
        let after_scheme = SCHEMES.iter().filter_map(|it| Some(word.rfind(it)? + it.len())).max();
        let after_mark = || word.rfind(['=', ':', ';', ',', '/', '(', '\'']).map(|mark| mark + 1);
        let start = at - word.len() + after_scheme.or_else(after_mark).unwrap_or(0);
        let end = text[start..at].find(';').map_or(at, |length| start + length);
        spans.push((start..end, Secret::Identity));
        from = at + 1;
    }
}

fn prefixed(text: &str, spans: &mut Vec<Span>) {
    let mut done = 0;
    for start in text.match_indices(':').map(|(at, _)| at + 1) {
        // A number that has lost its `@`, as where the snap length cut it.
        if ends_with_word(&text[..start], "sip:") {
            let rest = text[start..].trim_start_matches(|c: char| c == '+' || c.is_ascii_digit());
            let end = text.len() - rest.len();
            if end - start >= 5 && !rest.starts_with(|c: char| c.is_ascii_alphanumeric()) {
                spans.push((start..end, Secret::Identity));
            }
        }
        let known = PREFIXES.iter().find(|(prefix, _)| ends_with_word(&text[..start], prefix));
        if let Some((_, kind)) = known.filter(|_| start >= done) {
            done = value_end(text, start, if *kind == Secret::Place { ";&" } else { ";,&%'" });
            spans.push((start..done, *kind));
        }
    }
}

fn labelled(text: &str, spans: &mut Vec<Span>) {
    for (label, kind) in LABELS {
        for start in text.match_indices(label).map(|(at, _)| at + label.len()) {
            let length = text[start..].bytes().take_while(u8::is_ascii_hexdigit).count();
            spans.extend((length >= 6).then_some((start..start + length, kind)));
        }
    }
}

fn parameters(text: &str, spans: &mut Vec<Span>) {
    let mut done = 0;
    for (at, _) in text.match_indices('=') {
        let name = text[..at].trim_end();
        let known = PARAMETERS.iter().find(|(ending, _)| ends_with_word(name, ending));
        let Some((_, kind)) = known.filter(|_| at >= done) else { continue };
        let value = text[at + 1..].trim_start();
        let start = text.len() - value.len() + usize::from(value.starts_with('"'));
        done = match value.starts_with('"') {
            true => text[start..].find(['"', '\n']).map_or(text.len(), |length| start + length),
            false => value_end(text, start, ";,&"),
        };
        // Other patterns know these better.
        if !text[start..done].contains('@') && !text[start..done].starts_with("urn:") {
            spans.push((start..done, *kind));
        }
    }
}

/// The path of a URL, which may be a location by reference. In quotes it is an XML namespace.
fn urls(text: &str, spans: &mut Vec<Span>) {
    let mut done = 0;
    for (at, mark) in text.match_indices("://") {
        let lead = text[..at].trim_end_matches(|c: char| c.is_ascii_alphabetic());
        if at >= done && !lead.ends_with(['"', '\'']) {
            done = value_end(text, at, "");
            let path = text[at + mark.len()..done].split_once('/').map_or("", |(_, path)| path);
            spans.push((done - path.len()..done, Secret::Place));
        }
    }
}

/// What stands before `<sip:` or `<tel:`.
fn display_names(text: &str, spans: &mut Vec<Span>) {
    let mut from = 0;
    for (at, _) in text.match_indices('<') {
        if ["sip:", "sips:", "tel:"].iter().any(|scheme| text[at + 1..].starts_with(scheme)) {
            let name = display_name(&text[from..at]);
            spans.extend(name.map(|name| (from + name.start..from + name.end, Secret::Name)));
            from = at;
        }
    }
}

/// The name at the end of `before`.
fn display_name(before: &str) -> Option<std::ops::Range<usize>> {
    let before = before.trim_end();
    if let Some(inside) = before.strip_suffix('"') {
        let mut quotes = inside.rmatch_indices('"').map(|(at, _)| at);
        return Some(quotes.find(|at| !inside[..*at].ends_with('\\'))? + 1..inside.len());
    }
    // Without quotes, only a header or a list tells a name from prose.
    let (lead, name) = before.rsplit_once([':', ','])?;
    let line = lead.rsplit('\n').next().unwrap_or("");
    let is_header = line.trim_end().bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-');
    let is_name = before[lead.len()..].starts_with(':') && is_header || lead.starts_with('<');
    let name = name.trim_start();
    (is_name && !name.contains(['\n', '>', ';'])).then(|| before.len() - name.len()..before.len())
}

/// Numbers, IMSIs, IMEIs, VINs and coordinates, by their look alone.
fn shapes(text: &str, spans: &mut Vec<Span>) {
    let is_digits = |text: &str| text.bytes().all(|b| b.is_ascii_digit());
    let lengths = |word: &str, mark: char| -> Vec<usize> {
        word.split(mark).map(|part| if is_digits(part) { part.len() } else { 0 }).collect()
    };
    let mut start = 0;
    for piece in text.split_inclusive(|c: char| !c.is_ascii_alphanumeric() && !"+-.".contains(c)) {
        let word = piece.trim_end_matches(|c: char| !c.is_ascii_alphanumeric());
        let unsigned = word.trim_start_matches(['+', '-']);
        let kind = if word.len() < 6 {
            None
        } else if word.len() == 15 && is_digits(word) {
            Some(Secret::Identity)
        } else if matches!(lengths(unsigned, '.')[..], [1..=3, (4..)]) {
            // Unless these are the seconds of a time.
            let before = text[..start].strip_suffix(':');
            let is_time = before.is_some_and(|it| it.ends_with(|c: char| c.is_ascii_digit()));
            (!is_time).then_some(Secret::Place)
        } else if word.starts_with('+') && word.len() > 7 {
            unsigned.split(['-', '.']).all(is_digits).then_some(Secret::Identity)
        } else if word.len() == 17 && lengths(word, '-') == [8, 6, 1] {
            Some(Secret::Imei)
        } else {
            is_vin(word).then_some(Secret::Vin)
        };
        spans.extend(kind.map(|kind| (start..start + word.len(), kind)));
        start += piece.len();
    }
}

fn is_vin(word: &str) -> bool {
    let is_allowed =
        |b: u8| matches!(b, b'0'..=b'9' | b'A'..=b'H' | b'J'..=b'N' | b'P' | b'R'..=b'Z');
    word.len() == 17
        && word.bytes().all(is_allowed)
        && word.bytes().any(|b| b.is_ascii_digit())
        && !word.bytes().all(|b| b.is_ascii_hexdigit())
}
