//! One line of a printed message.

/// A line of the block without what the log added to it.
pub(super) struct Row<'a> {
    pub index: usize,
    pub text: &'a [u8],
    /// It ends as the start line does, which had a CR.
    pub has_return: bool,
    pub shape: Shape,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Plain,
    /// Its line is the longest, and has a length at which logs cut.
    AtMargin,
    /// Something of the message is missing here.
    Gap,
}

impl Row<'_> {
    pub(super) fn is_empty(&self) -> bool {
        self.text.trim_ascii().is_empty()
    }
}

pub(super) fn push_line(message: &mut Vec<u8>, line: &[u8]) {
    message.extend_from_slice(line);
    message.extend_from_slice(b"\r\n");
}
