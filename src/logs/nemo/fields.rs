//! The fields of one record.

use smallvec::SmallVec;

use crate::capture::Direction;
use crate::logs::clock::number;

pub(super) fn unquoted(field: &[u8]) -> &[u8] {
    let field = field.trim_ascii();
    let field = field.strip_prefix(b"\"").unwrap_or(field);
    field.strip_suffix(b"\"").unwrap_or(field)
}

/// The first fields of a record, with their quotes.
pub(super) struct Fields<'a>(pub SmallVec<[&'a [u8]; 12]>);

impl<'a> Fields<'a> {
    pub(super) fn of(line: &'a [u8], separator: u8) -> Fields<'a> {
        let (mut fields, mut start, mut is_quoted) = (SmallVec::new(), 0, false);
        for at in memchr::memchr2_iter(separator, b'"', line) {
            if line[at] == b'"' {
                is_quoted = !is_quoted;
            } else if !is_quoted {
                fields.push(&line[start..at]);
                start = at + 1;
                if fields.len() == fields.inline_size() {
                    return Fields(fields);
                }
            }
        }
        fields.push(&line[start..]);
        Fields(fields)
    }

    pub(super) fn text(&self, index: usize) -> &'a [u8] {
        self.0.get(index).map_or(&[], |field| unquoted(field))
    }

    pub(super) fn number<T: std::str::FromStr>(&self, index: usize) -> Option<T> {
        number(self.text(index))
    }

    pub(super) fn direction(&self) -> Option<Direction> {
        match self.text(4) {
            b"1" => Some(Direction::Uplink),
            b"2" => Some(Direction::Downlink),
            _ => None,
        }
    }

    pub(super) fn degrees(&self, index: usize, limit: f64) -> Option<f64> {
        let with_comma =
            || String::from_utf8_lossy(self.text(index)).replace(',', ".").parse().ok();
        self.number(index).or_else(with_comma).filter(|degrees: &f64| degrees.abs() <= limit)
    }
}
