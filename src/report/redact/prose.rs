//! Sentences of imstrace's own: the plain words stay, and the values that they quote go.

use super::{Keep, Redactor, contains};

/// What only a value from a message has.
const MARKS: [&str; 9] = ["@", "=", "\"", "://", "sip:", "sips:", "tel:", "urn:", "geo:"];

impl Redactor {
    pub(super) fn prose(&mut self, text: &mut [u8]) {
        let may_have_names = contains(text, "<sip") || contains(text, "<tel");
        let (mut plain, mut at) = (0, 0);
        while at < text.len() {
            let mut is_quoted = false;
            let ends = |end: &usize| {
                is_quoted ^= text[*end] == b'"';
                let is_in_number =
                    matches!(text[end.saturating_sub(1)..], [b'0'..=b'9', b' ', b'0'..=b'9', ..]);
                !is_quoted && !is_in_number && text[*end].is_ascii_whitespace()
            };
            let end = (at..text.len()).find(ends).unwrap_or(text.len());
            let piece = &text[at..end];
            let is_name = may_have_names && matches!(piece, [b'A'..=b'Z' | 0x80.., ..]);
            let bare = piece.strip_suffix(b",").unwrap_or(piece);
            if let Some(new) = self.wholes.get(bare).cloned() {
                self.words(&mut text[plain..at], Keep::Prose);
                text[at..at + new.len()].copy_from_slice(&new);
                plain = end;
            } else if is_name || MARKS.iter().any(|mark| contains(piece, mark)) {
                self.words(&mut text[plain..at], Keep::Prose);
                self.value(&mut text[at..end], Keep::Terms);
                plain = end;
            }
            at = end + 1;
        }
        self.words(&mut text[plain..], Keep::Prose);
    }
}
