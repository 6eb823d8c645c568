//! Classes of characters, as tables.

/// A set of bytes.
pub(crate) struct Class([bool; 256]);

impl Class {
    /// Letters, digits and these.
    pub(crate) const fn alphanumeric_and(marks: &[u8]) -> Class {
        let (mut members, mut at) = ([false; 256], 0);
        while at < 256 {
            members[at] = (at as u8).is_ascii_alphanumeric();
            at += 1;
        }
        at = 0;
        while at < marks.len() {
            members[marks[at] as usize] = true;
            at += 1;
        }
        Class(members)
    }

    pub(super) const fn without_capitals(mut self) -> Class {
        let mut letter = b'A';
        while letter <= b'Z' {
            self.0[letter as usize] = false;
            letter += 1;
        }
        self
    }

    /// How many of the first bytes are members.
    #[inline]
    pub(crate) fn span(&self, bytes: &[u8]) -> usize {
        let is_member = |byte: u8| self.0[usize::from(byte)];
        let mut at = 0;
        while let Some(&[a, b, c, d]) = bytes[at..].first_chunk()
            && is_member(a) & is_member(b) & is_member(c) & is_member(d)
        {
            at += 4;
        }
        while at < bytes.len() && is_member(bytes[at]) {
            at += 1;
        }
        at
    }

    pub(crate) fn spells(&self, text: &str) -> bool {
        !text.is_empty() && self.span(text.as_bytes()) == text.len()
    }
}
