//! The basic rules of RFC 3261 25.1: character classes, tokens, numbers, quotes and comments.

use crate::sip::{Class, printable_run};

/// What is wrong, in words that hold nothing of the message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Problem<'a> {
    pub what: &'static str,
    /// The name of the parameter that has it.
    pub parameter: Option<&'a str>,
    /// The URI that has it.
    pub uri: Option<&'a str>,
}

impl From<&'static str> for Problem<'_> {
    fn from(what: &'static str) -> Self {
        Problem { what, parameter: None, uri: None }
    }
}

impl<'a> Problem<'a> {
    pub(super) fn in_uri(what: &'static str, uri: &'a str) -> Self {
        Problem { uri: Some(uri), ..what.into() }
    }
}

pub(super) type Checked<'a, T = ()> = Result<T, Problem<'a>>;

#[inline]
pub(super) fn demand(holds: bool, otherwise: &'static str) -> Checked<'static> {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

pub(in crate::sip) const TOKEN_MARKS: &[u8] = b"-.!%*_+`'~";
pub(super) static TOKEN: Class = Class::alphanumeric_and(TOKEN_MARKS);

pub(crate) fn is_token(text: &str) -> bool {
    TOKEN.spells(text)
}

/// Digits alone, with any number of leading zeros.
pub(super) fn is_number(text: &str, max: u32) -> bool {
    !text.starts_with('+') && text.parse::<u32>().is_ok_and(|number| number <= max)
}

#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub rest: &'a str,
}

impl<'a> Cursor<'a> {
    #[inline]
    pub(super) fn peek(&self) -> Option<u8> {
        self.rest.as_bytes().first().copied()
    }

    #[inline]
    pub(super) fn advance(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    #[inline(always)]
    pub(super) fn take(&mut self, class: &Class) -> &'a str {
        self.advance(class.span(self.rest.as_bytes()))
    }

    /// Skips blanks, and tells whether there were any.
    #[inline]
    pub(super) fn blanks(&mut self) -> bool {
        let before = self.rest.len();
        while matches!(self.peek(), Some(b' ' | b'\t')) {
            self.advance(1);
        }
        self.rest.len() < before
    }

    /// Takes a separator, with the blanks around it, if that comes next.
    #[inline(always)]
    pub(super) fn separator(&mut self, byte: u8) -> bool {
        let bytes = self.rest.as_bytes();
        let after_blanks = |mut at: usize| {
            while matches!(bytes.get(at), Some(b' ' | b'\t')) {
                at += 1;
            }
            at
        };
        let at = after_blanks(0);
        let is_next = bytes.get(at) == Some(&byte);
        if is_next {
            self.rest = &self.rest[after_blanks(at + 1)..];
        }
        is_next
    }

    #[inline(always)]
    pub(super) fn token(&mut self) -> Checked<'a, &'a str> {
        match self.take(&TOKEN) {
            "" if self.rest.is_empty() => Err("an end where a token must follow".into()),
            "" => Err("a character that no token has".into()),
            token => Ok(token),
        }
    }

    pub(super) fn number(&mut self, max: u32, otherwise: &'static str) -> Checked<'a> {
        demand(is_number(self.take(&TOKEN), max), otherwise)
    }

    /// What stands between the quotes. The first comes next.
    pub(super) fn quoted(&mut self) -> Checked<'a, &'a str> {
        let (bytes, mut at) = (self.rest.as_bytes(), 1);
        loop {
            at += printable_run(&bytes[at..], [b'"', b'\\']);
            at += match bytes[at..] {
                [b'"', ..] => return Ok(&self.advance(at + 1)[1..at]),
                [b'\\', escaped @ ..0x80, ..] if escaped != b'\r' => 2,
                [] | [b'\\'] => return Err("a quote that is not closed".into()),
                // What the index puts in the place of invalid UTF-8.
                [0xef, 0xbf, 0xbd, ..] => return Err("text that is not UTF-8".into()),
                [b'\t' | 0x80..=0xff, ..] => 1,
                _ => return Err("a control character or a wrong escape within quotes".into()),
            };
        }
    }

    /// The opening parenthesis comes next.
    pub(super) fn comment(&mut self) -> Checked<'a> {
        let (mut depth, mut is_escaped) = (0, false);
        for (at, byte) in self.rest.bytes().enumerate() {
            match byte {
                _ if is_escaped => is_escaped = false,
                b'\\' => is_escaped = true,
                b'(' => depth += 1,
                b')' => depth -= 1,
                _ => {}
            }
            if depth == 0 {
                self.advance(at + 1);
                return Ok(());
            }
        }
        Err("a comment that is not closed".into())
    }
}
