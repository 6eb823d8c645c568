//! A short cut for XML as nearly everybody writes it: ASCII elements, attributes and text.
//!
//! What this takes is well-formed. All else, sound or not, is left to the parsers.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::node::{MAX_DEPTH, MAX_ELEMENTS, MAX_PREFIXES, Node};
use crate::sip::{Class, printable_run};

const DECLARATIONS: [&str; 3] = [
    r#"<?xml version="1.0" encoding="UTF-8"?>"#,
    r#"<?xml version="1.0" encoding="utf-8"?>"#,
    r#"<?xml version="1.0"?>"#,
];
const REFERENCES: [&str; 5] = ["&lt;", "&gt;", "&amp;", "&quot;", "&apos;"];
/// The namespaces of `xml` and `xmlns`, which have rules of their own.
const RESERVED: [&str; 2] =
    ["http://www.w3.org/XML/1998/namespace", "http://www.w3.org/2000/xmlns/"];
const FEW_ATTRIBUTES: usize = 16;

static NAME: Class = Class::alphanumeric_and(b"._-");

struct Scanner<'a> {
    text: &'a str,
    at: usize,
    /// A prefix, its namespace, and the depth of the element that declared it.
    bindings: SmallVec<[(&'a str, &'a str, usize); 8]>,
}

pub(super) fn read(text: &str) -> Option<Vec<Node<'_>>> {
    let at = DECLARATIONS.iter().find(|it| text.starts_with(*it)).map_or(0, |it| it.len());
    let mut scanner = Scanner { text, at, bindings: SmallVec::new() };
    let mut nodes: Vec<Node<'_>> = Vec::with_capacity(12);
    // Each open element, its whole name, and where its content starts.
    let mut open = SmallVec::<[(usize, &str, usize); 12]>::new();
    scanner.blanks();
    loop {
        let start = scanner.at;
        if scanner.take("</") {
            let (index, name, from) = open.pop()?;
            (scanner.take(name) && scanner.take(">")).then_some(())?;
            nodes[index].inner = &text[from..start];
        } else {
            (open.len() < MAX_DEPTH && nodes.len() < MAX_ELEMENTS).then_some(())?;
            let (node, name) = scanner.start_tag(open.len())?;
            if !node.is_empty {
                open.push((nodes.len(), name, scanner.at));
            }
            nodes.push(node);
        }
        if open.is_empty() {
            scanner.blanks();
            return (scanner.at == text.len()).then_some(nodes);
        }
        scanner.character_data()?;
    }
}

impl<'a> Scanner<'a> {
    #[inline(always)]
    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    #[inline(always)]
    fn take(&mut self, literal: &str) -> bool {
        let is_next = self.rest().starts_with(literal.as_bytes());
        self.at += if is_next { literal.len() } else { 0 };
        is_next
    }

    #[inline(always)]
    fn advance(&mut self, length: usize) -> &'a str {
        self.at += length;
        &self.text[self.at - length..self.at]
    }

    #[inline(always)]
    fn blanks(&mut self) -> bool {
        let is_blank = |byte: &&u8| matches!(byte, b' ' | b'\t' | b'\r' | b'\n');
        let length = self.rest().iter().take_while(is_blank).count();
        self.at += length;
        length > 0
    }

    /// One without a colon, and not of those that XML reserves.
    #[inline(always)]
    fn name(&mut self) -> Option<&'a str> {
        let rest = self.rest();
        let is_free =
            rest.first()?.is_ascii_alphabetic() && !crate::ascii::starts_with(rest, "xml");
        is_free.then(|| self.advance(NAME.span(rest)))
    }

    /// Up to the next tag.
    fn character_data(&mut self) -> Option<()> {
        while *self.rest().first()? != b'<' {
            let length = printable_run(self.rest(), [b'<', b'>', b'&']);
            self.at += length;
            let goes_on = length > 0 || self.blanks() || REFERENCES.iter().any(|it| self.take(it));
            goes_on.then_some(())?;
        }
        Some(())
    }

    /// The element, and its name with the prefix.
    fn start_tag(&mut self, depth: usize) -> Option<(Node<'a>, &'a str)> {
        self.take("<").then_some(())?;
        let (start, first) = (self.at, self.name()?);
        let (prefix, name) = if self.take(":") { (first, self.name()?) } else { ("", first) };
        let whole_name = &self.text[start..self.at];
        while self.bindings.last().is_some_and(|binding| binding.2 >= depth) {
            self.bindings.pop();
        }
        let (mut attributes, mut count) = ([""; FEW_ATTRIBUTES], 0);
        while self.blanks() && !matches!(self.rest().first()?, b'/' | b'>') {
            let attribute = self.attribute(depth)?;
            (!attributes[..count].contains(&attribute)).then_some(())?;
            *attributes.get_mut(count)? = attribute;
            count += 1;
        }
        let (tag, is_empty) = (&self.text[start..self.at], self.take("/"));
        (self.take(">") && self.bindings.len() <= MAX_PREFIXES).then_some(())?;
        let namespace = match self.bindings.iter().rfind(|binding| binding.0 == prefix) {
            Some(binding) => binding.1,
            None => prefix.is_empty().then_some("")?,
        };
        let namespace = Cow::Borrowed(namespace);
        Some((Node { namespace, name, tag, inner: "", is_empty, depth }, whole_name))
    }

    /// Returns its name.
    fn attribute(&mut self, depth: usize) -> Option<&'a str> {
        let start = self.at;
        let declared = match self.take("xmlns") {
            true if self.take(":") => Some(self.name()?),
            true => Some(""),
            false => self.name().map(|_| None)?,
        };
        let name = &self.text[start..self.at];
        let [b'=', quote @ (b'"' | b'\''), rest @ ..] = self.rest() else { return None };
        let length = printable_run(rest, [*quote, b'<', b'>', b'&']);
        (rest.get(length) == Some(quote)).then_some(())?;
        let value = &self.advance(length + 3)[2..length + 2];
        if let Some(prefix) = declared {
            (!value.is_empty() && !RESERVED.contains(&value)).then_some(())?;
            self.bindings.push((prefix, value, depth));
        }
        Some(name)
    }
}
