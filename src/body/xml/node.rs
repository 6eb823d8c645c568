//! An element of the tree, and the limits of the tree.

use std::borrow::Cow;

pub(super) const MAX_DEPTH: usize = 32;
pub(super) const MAX_ELEMENTS: usize = 4096;
pub(super) const MAX_ATTRIBUTES: usize = 64;
pub(super) const MAX_PREFIXES: usize = 128;

#[derive(Debug, PartialEq)]
pub(super) struct Node<'a> {
    pub namespace: Cow<'a, str>,
    pub name: &'a str,
    /// The start tag without its angle brackets.
    pub tag: &'a str,
    /// The source between start and end tag.
    pub inner: &'a str,
    /// The start tag is also the end tag.
    pub is_empty: bool,
    pub depth: usize,
}
