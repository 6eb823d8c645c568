//! The pieces that all header values share: lists, parameters, quoting.

use std::borrow::Cow;
use std::cmp::Ordering;

use smallvec::SmallVec;

use super::find;

/// Strips spaces and tabs. Folded lines hold nothing else once indexed.
#[inline]
pub(crate) fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [b'!'..=u8::MAX, .., b'!'..=u8::MAX] => text,
        _ => text.trim_ascii(),
    }
}

#[inline]
pub(crate) fn unquote(text: &str) -> &str {
    match text.as_bytes() {
        [b'"', .., b'"'] => &text[1..text.len() - 1],
        _ => text,
    }
}

/// The content of a quoted string, with each quoted pair as its character.
#[inline]
pub(crate) fn unescape(text: &str) -> Cow<'_, str> {
    if find(text.as_bytes(), [b'\\']).is_none() {
        return Cow::Borrowed(text);
    }
    let mut rest = text.chars();
    std::iter::from_fn(|| rest.next().and_then(|c| if c == '\\' { rest.next() } else { Some(c) }))
        .collect()
}

/// Whether both are digits, and differ at most in leading zeros.
pub(crate) fn same_number(a: &str, b: &str) -> bool {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    a.as_bytes().last() == b.as_bytes().last()
        && is_number(a)
        && is_number(b)
        && a.trim_start_matches('0') == b.trim_start_matches('0')
}

pub(super) fn order_ignoring_case(a: &str, b: &str) -> Ordering {
    let lower = |byte: u8| byte.to_ascii_lowercase();
    a.bytes().map(lower).cmp(b.bytes().map(lower))
}

/// A text that is compared without case.
#[derive(Clone, Copy, Eq)]
pub(crate) struct Caseless<'a>(pub &'a str);

impl PartialEq for Caseless<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0.eq_ignore_ascii_case(other.0)
    }
}

impl Ord for Caseless<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        if self.0 == other.0 { Ordering::Equal } else { order_ignoring_case(self.0, other.0) }
    }
}

impl PartialOrd for Caseless<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[inline]
pub(crate) fn starts_with_ignore_case(text: &str, prefix: &str) -> bool {
    crate::ascii::starts_with(text.as_bytes(), prefix)
}

/// `str::split_once` for an ASCII byte, without the cost of a searcher.
#[inline(always)]
pub(crate) fn split_byte(text: &str, byte: u8) -> Option<(&str, &str)> {
    let at = find(text.as_bytes(), [byte])?;
    Some((&text[..at], &text[at + 1..]))
}

/// `str::split` likewise.
#[inline(always)]
pub(crate) fn pieces(text: &str, byte: u8) -> impl Iterator<Item = &str> + Clone {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest?;
        let (piece, after) = split_byte(text, byte).unzip();
        rest = after;
        piece.or(Some(text))
    })
}

/// A number that is the same for texts that differ at most in case, and seldom for other words.
#[inline(always)]
pub(crate) fn sketch(word: &str) -> u32 {
    match word.as_bytes() {
        [] => 0,
        all => {
            let length = all.len();
            u32::from_le_bytes([all[0], all[length / 2], all[length - 1], length as u8]) | 0x20_2020
        }
    }
}

/// False if there are only a few sketches, and no two are the same. That spares sorting their words.
#[inline(always)]
pub(crate) fn may_hold_twins(sketches: impl Iterator<Item = u32>) -> bool {
    let mut known = [0; 32];
    for (count, sketch) in sketches.enumerate() {
        if count == known.len() || known[..count].contains(&sketch) {
            return true;
        }
        known[count] = sketch;
    }
    false
}

/// The offset just past the quoted string that opens at `open`.
pub(super) fn end_of_quoted(bytes: &[u8], open: usize) -> usize {
    let mut at = open + 1;
    while let Some(found) = bytes.get(at..).and_then(|rest| find(rest, [b'"', b'\\'])) {
        if bytes[at + found] == b'"' {
            return at + found + 1;
        }
        at += found + 2;
    }
    bytes.len()
}

/// The first `separator` outside quotes and angle brackets.
#[inline(always)]
fn find_separator(bytes: &[u8], separator: u8) -> Option<usize> {
    let mut at = 0;
    loop {
        at += find(&bytes[at..], [separator, b'"', b'<'])?;
        at = match bytes[at] {
            b'"' => end_of_quoted(bytes, at),
            b'<' => at + find(&bytes[at..], [b'>'])?,
            _ => return Some(at),
        };
    }
}

/// The non-empty items between separators, trimmed.
#[derive(Clone)]
pub(crate) struct Items<'a> {
    rest: &'a str,
    separator: u8,
}

impl Items<'_> {
    #[inline(always)]
    pub(super) fn is_spent(&self) -> bool {
        self.rest.is_empty()
    }
}

impl<'a> Iterator for Items<'a> {
    type Item = &'a str;

    #[inline]
    fn next(&mut self) -> Option<&'a str> {
        while !self.rest.is_empty() {
            let (item, rest) = match find_separator(self.rest.as_bytes(), self.separator) {
                Some(at) => (&self.rest[..at], &self.rest[at + 1..]),
                None => (self.rest, ""),
            };
            self.rest = rest;
            let item = trim(item);
            if !item.is_empty() {
                return Some(item);
            }
        }
        None
    }
}

/// The values of a comma-separated header (RFC 3261 7.3.1).
pub(crate) fn split_list(text: &str) -> Items<'_> {
    Items { rest: text, separator: b',' }
}

/// `name[=value]` pairs. Values come without their quotes; a parameter with
/// no value has an empty one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Params<'a> {
    text: &'a str,
    separator: u8,
}

impl<'a> Params<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Params { text, separator: b';' }
    }

    pub(super) fn separated_by(separator: u8, text: &'a str) -> Self {
        Params { text, separator }
    }

    /// Splits `value;a=1;b` into the value and its parameters.
    pub(crate) fn split(text: &'a str) -> (&'a str, Params<'a>) {
        match find_separator(text.as_bytes(), b';') {
            Some(at) => (trim(&text[..at]), Params::new(&text[at + 1..])),
            None => (trim(text), Params::new("")),
        }
    }

    pub(super) fn text(self) -> &'a str {
        self.text
    }

    fn items(self) -> Items<'a> {
        Items { rest: self.text, separator: self.separator }
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = (&'a str, &'a str)> + Clone {
        self.items().map(|item| match split_byte(item, b'=') {
            Some((name, value)) => (trim(name), unquote(trim(value))),
            None => (item, ""),
        })
    }

    pub(crate) fn get(self, name: &str) -> Option<&'a str> {
        let (bytes, initial) = (self.text.as_bytes(), name.as_bytes().first()? | 0x20);
        let after_blanks = |mut at: usize| {
            while bytes.get(at).is_some_and(u8::is_ascii_whitespace) {
                at += 1;
            }
            at
        };
        let mut at = 0;
        // The other items are neither cut out nor trimmed.
        loop {
            let first = *bytes.get(at)?;
            if first == self.separator || first.is_ascii_whitespace() {
                at += 1;
                continue;
            }
            if first | 0x20 == initial && crate::ascii::starts_with(&bytes[at..], name) {
                let next = after_blanks(at + name.len());
                match bytes[next..] {
                    [b'=', ref value @ ..] => {
                        let length = find_separator(value, self.separator).unwrap_or(value.len());
                        return Some(unquote(trim(&self.text[next + 1..next + 1 + length])));
                    }
                    [other, ..] if other != self.separator => {}
                    _ => return Some(""),
                }
            }
            at += find_separator(&bytes[at..], self.separator)? + 1;
        }
    }

    /// Equal as sets, ignoring letter case, leading zeros and the names in `except`.
    pub(crate) fn same_as(self, other: Params<'_>, except: &[&str]) -> bool {
        let is_excepted = |name: &str| except.iter().any(|skip| skip.eq_ignore_ascii_case(name));
        let counts = |(name, _): &(&str, &str)| !is_excepted(name);
        self.text == other.text
            || self.iter().filter(counts).eq(other.iter().filter(counts))
            || self.agree(other, |name, ours, theirs| {
                is_excepted(name)
                    || ours.zip(theirs).is_some_and(|(ours, theirs)| {
                        unescape(ours).eq_ignore_ascii_case(&unescape(theirs))
                            || same_number(ours, theirs)
                    })
            })
    }

    /// Whether `test` holds for each name, with its value on either side.
    pub(super) fn agree(
        self,
        other: Params<'_>,
        test: impl Fn(&str, Option<&str>, Option<&str>) -> bool,
    ) -> bool {
        if self.text == other.text {
            return true;
        }
        let (ours, theirs) = (self.sorted(), other.sorted());
        let (mut ours, mut theirs) = (ours.iter().peekable(), theirs.iter().peekable());
        loop {
            let names = ours.peek().into_iter().chain(theirs.peek()).map(|param| param.0);
            let Some(name) = names.min_by(|a, b| order_ignoring_case(a, b)) else { return true };
            let is_named = |param: &&(&str, &str)| param.0.eq_ignore_ascii_case(name);
            let (own, other) = (ours.next_if(is_named), theirs.next_if(is_named));
            if !test(name, own.map(|param| param.1), other.map(|param| param.1)) {
                return false;
            }
        }
    }

    fn sorted(self) -> SmallVec<[(&'a str, &'a str); 12]> {
        let mut all: SmallVec<[_; 12]> = self.iter().collect();
        all.sort_by(|a, b| order_ignoring_case(a.0, b.0));
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_in_quotes_and_brackets_do_not_split() {
        let items: Vec<_> = split_list(r#""a,\"b" <sip:x,y@h>;p="1,2" , ,tel:1"#).collect();
        assert_eq!(items, [r#""a,\"b" <sip:x,y@h>;p="1,2""#, "tel:1"]);
    }

    #[test]
    fn unterminated_quote_takes_the_rest() {
        assert_eq!(split_list("a, \"b, c\\").collect::<Vec<_>>(), ["a", "\"b, c\\"]);
    }

    #[test]
    fn parameters_ignore_case_blanks_and_order() {
        let params = Params::new(" Tag = 1 ; lr;tagged=\"x;y\"");
        assert_eq!(params.get("tag"), Some("1"));
        assert_eq!(params.get("lr"), Some(""));
        assert_eq!(params.get("tagged"), Some("x;y"));
        assert_eq!(params.get("l"), None);
        assert!(params.same_as(Params::new("tagged=\"x;y\";LR;tag=1;received=h"), &["received"]));
        assert!(!params.same_as(Params::new("tag=1;lr"), &[]));
    }
}
