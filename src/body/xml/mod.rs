//! A small, borrowed XML tree with resolved namespaces. Entities that a DTD
//! declares are never expanded.

mod node;
mod plain;
mod strict;

use std::borrow::Cow;
use std::cell::OnceCell;

use node::{MAX_ATTRIBUTES, MAX_DEPTH, MAX_ELEMENTS, MAX_PREFIXES, Node};
use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::Event;
use quick_xml::events::attributes::Attributes;

use crate::sip::{split_byte, trim};

const BEYOND_LIMITS: &str =
    "has XML beyond 32 levels, 4096 elements, 128 namespaces or 64 attributes of an element";

#[derive(Debug, Default)]
pub(crate) struct Document<'a> {
    nodes: Vec<Node<'a>>,
    text: &'a str,
    /// Why it is not well-formed. The elements before that point are kept.
    defect: OnceCell<Option<String>>,
    /// The limit that stopped the reading, as it follows "the body": no fault of the sender.
    pub refusal: Option<&'static str>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Element<'d, 'a> {
    nodes: &'d [Node<'a>],
    index: usize,
}

/// A prefix, its namespace, and the depth of the element that declared it.
type Binding<'a> = (&'a str, Cow<'a, str>, usize);

impl<'a> Document<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Document<'a> {
        let text = simdutf8::basic::from_utf8(bytes).unwrap_or_default();
        match plain::read(text) {
            Some(nodes) => Document { nodes, text, defect: None.into(), refusal: None },
            None => Document::parse_any(bytes),
        }
    }

    fn parse_any(bytes: &'a [u8]) -> Document<'a> {
        let mut document = Document::default();
        let read = match std::str::from_utf8(bytes) {
            Ok(text) => {
                document.text = text.strip_prefix('\u{feff}').unwrap_or(text);
                document.read(document.text)
            }
            Err(_) => Err("it is not in the encoding that it claims".to_owned()),
        };
        if let Err(error) = read {
            document.defect = Some(error).into();
        }
        document
    }

    /// Why it is not well-formed. A limit is no defect.
    pub(crate) fn defect(&self) -> Option<&str> {
        let defect = self.defect.get_or_init(|| strict::defect(self.text));
        defect.as_deref().filter(|_| self.refusal.is_none())
    }

    fn refuse(&mut self, limit: &'static str) -> Result<(), String> {
        self.refusal = Some(limit);
        Err(limit.to_owned())
    }

    fn read(&mut self, text: &'a str) -> Result<(), String> {
        let mut reader = Reader::from_str(text);
        let mut bindings: Vec<Binding<'a>> = Vec::with_capacity(8);
        // Each open element, and where its content starts.
        let mut open: Vec<(usize, usize)> = Vec::with_capacity(8);
        loop {
            let start = reader.buffer_position() as usize;
            let event = reader.read_event().map_err(|error| error.to_string())?;
            let end = reader.buffer_position() as usize;
            match &event {
                Event::Start(element) | Event::Empty(element) => {
                    let tag = text
                        .get(start + 1..start + 1 + element.len())
                        .ok_or("a tag is malformed")?;
                    self.add(tag, element.name().0.len(), open.len(), &mut bindings)?;
                    if matches!(event, Event::Start(_)) {
                        let index = self.nodes.len() - 1;
                        self.nodes[index].is_empty = false;
                        open.push((index, end));
                    }
                }
                Event::End(_) => {
                    let (index, from) = open.pop().ok_or("an end tag has no start tag")?;
                    self.nodes[index].inner = text.get(from..start).unwrap_or("");
                }
                Event::Text(_)
                    if open.is_empty()
                        && !text
                            .get(start..end)
                            .is_some_and(|text| trim(text).trim_matches('\0').is_empty()) =>
                {
                    return Err("there is text outside the root element".to_owned());
                }
                Event::DocType(_) if text[start..end].contains("<!ENTITY") => {
                    return self.refuse("has XML that declares entities, which are never expanded");
                }
                Event::GeneralRef(reference) if reference.resolve_char_ref().is_err() => {
                    return Err("it refers to a character that does not exist".to_owned());
                }
                Event::Eof => break,
                _ => {}
            }
        }
        match open.last() {
            Some((index, _)) => Err(format!("<{}> is not closed", self.nodes[*index].name)),
            None if self.nodes.is_empty() => Err("it has no element".to_owned()),
            None => Ok(()),
        }
    }

    fn add(
        &mut self,
        tag: &'a str,
        name_length: usize,
        depth: usize,
        bindings: &mut Vec<Binding<'a>>,
    ) -> Result<(), String> {
        if depth == 0 && !self.nodes.is_empty() {
            return Err("it has a second root element".to_owned());
        }
        while bindings.last().is_some_and(|binding| binding.2 >= depth) {
            bindings.pop();
        }
        let mut attributes = Attributes::new(tag, name_length);
        for attribute in attributes.with_checks(false).take(MAX_ATTRIBUTES) {
            let attribute = attribute.map_err(|error| error.to_string())?;
            if let (Some(prefix), Cow::Borrowed(namespace)) =
                (attribute.key.0.strip_prefix("xmlns"), attribute.value)
            {
                if !prefix.is_empty() && namespace.is_empty() {
                    return Err("a prefix is bound to no namespace".to_owned());
                }
                // Each element gets a copy, and no namespace that checks know is this long.
                let is_short = namespace.len() < 1024;
                let namespace = if is_short { unescaped(namespace) } else { namespace.into() };
                bindings.push((prefix.trim_start_matches(':'), namespace, depth));
            }
        }
        let is_crowded = attributes.next().is_some() || bindings.len() > MAX_PREFIXES;
        if depth >= MAX_DEPTH || self.nodes.len() == MAX_ELEMENTS || is_crowded {
            return self.refuse(BEYOND_LIMITS);
        }
        let (prefix, name) =
            split_byte(&tag[..name_length], b':').unwrap_or(("", &tag[..name_length]));
        let namespace = match bindings.iter().rfind(|binding| binding.0 == prefix) {
            Some(binding) => binding.1.clone(),
            None if prefix.is_empty() => Cow::Borrowed(""),
            None => return Err(format!("the prefix \"{prefix}\" is not declared")),
        };
        self.nodes.push(Node { namespace, name, tag, inner: "", is_empty: true, depth });
        Ok(())
    }

    pub(crate) fn root(&self) -> Option<Element<'_, 'a>> {
        self.elements().next()
    }

    /// Every element, in document order.
    pub(crate) fn elements(&self) -> impl Iterator<Item = Element<'_, 'a>> {
        (0..self.nodes.len()).map(|index| Element { nodes: &self.nodes, index })
    }
}

impl<'d, 'a> Element<'d, 'a> {
    fn node(self) -> &'d Node<'a> {
        &self.nodes[self.index]
    }

    /// Without its prefix.
    pub(crate) fn name(self) -> &'a str {
        self.node().name
    }

    pub(crate) fn namespace(self) -> &'d Cow<'a, str> {
        &self.node().namespace
    }

    /// The attributes, as they were written.
    pub(crate) fn attributes(self) -> &'a str {
        self.node().tag.split_once(char::is_whitespace).map_or("", |(_, rest)| rest)
    }

    /// As it was written, for quoting.
    pub(crate) fn start_tag(self) -> String {
        format!("<{}{}>", self.node().tag, if self.node().is_empty { "/" } else { "" })
    }

    pub(crate) fn attribute(self, name: &str) -> Option<Cow<'a, str>> {
        let tag = self.node().tag;
        let mut attributes =
            Attributes::new(tag, tag.bytes().position(|b| b.is_ascii_whitespace())?);
        match attributes
            .with_checks(false)
            .flatten()
            .find(|attribute| attribute.key.0 == name)?
            .value
        {
            Cow::Borrowed(raw) => Some(unescaped(raw)),
            owned => Some(owned),
        }
    }

    /// The trimmed text of an element without children.
    pub(crate) fn text(self) -> Cow<'a, str> {
        let inner = trim(self.node().inner);
        match () {
            _ if self.descendants().next().is_some() => Cow::Borrowed(""),
            _ if inner.contains(['<', '&']) => Cow::Owned(trim(&character_data(inner)).to_owned()),
            _ => Cow::Borrowed(inner),
        }
    }

    pub(crate) fn descendants(self) -> impl Iterator<Item = Element<'d, 'a>> {
        (self.index + 1..self.nodes.len())
            .map(move |index| Element { index, ..self })
            .take_while(move |other| other.node().depth > self.node().depth)
    }

    pub(crate) fn children(self) -> impl Iterator<Item = Element<'d, 'a>> {
        self.descendants().filter(move |other| other.node().depth == self.node().depth + 1)
    }
}

/// Text with its references resolved, its CDATA sections opened and its comments dropped.
fn character_data(mut rest: &str) -> String {
    let mut data = String::new();
    while let Some(at) = rest.find('<') {
        data += &unescaped(&rest[..at]);
        let markup = [("<![CDATA[", "]]>"), ("<!--", "-->"), ("<", "?>")];
        let (open, close) =
            markup.into_iter().find(|it| rest[at..].starts_with(it.0)).unwrap_or_default();
        let content;
        (content, rest) = rest[at + open.len()..].split_once(close).unwrap_or_default();
        data += if close == "]]>" { content } else { "" };
    }
    data + &unescaped(rest)
}

fn unescaped(raw: &str) -> Cow<'_, str> {
    unescape(raw).unwrap_or(Cow::Borrowed(raw))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_resolve_by_namespace_and_scope() {
        let document = Document::parse(b"<?xml version='1.0'?>\n<p:a xmlns:p='u' xmlns='d'><b xmlns='e' r='1&amp;2'/><c> x&lt; </c></p:a>\n");
        let seen: Vec<_> =
            document.elements().map(|element| (&**element.namespace(), element.name())).collect();
        assert_eq!((seen, document.defect()), (vec![("u", "a"), ("e", "b"), ("d", "c")], None));
        let mut children = document.root().unwrap().children();
        assert_eq!(children.next().unwrap().attribute("r").unwrap(), "1&2");
        assert_eq!(children.next().unwrap().text(), "x<");
    }

    #[test]
    fn text_may_be_written_in_pieces() {
        let document =
            Document::parse(b"<a xmlns='&#117;'> 1<!-- < -->&#x32;<![CDATA[&<]]><?p?>3 </a>");
        let root = document.root().unwrap();
        assert_eq!((&*root.text(), &**root.namespace(), document.defect()), ("12&<3", "u", None));
    }

    #[test]
    fn short_cut_takes_only_what_the_parsers_read_alike() {
        let sound = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n<p:a xmlns:p=\"u\" xmlns='d' id=\"1\">\
            <b xmlns:q='e' r='1' s='2' ><q:c/>x &lt; y</b>\n<p:d.1 t='3' /></p:a>\n";
        let pieces = "<|>|/|:|'|\"|=| |&|;|]]>|xml|xmlns|p|q:|r|1|-|!|?|é|\0|\t|<e/>|</b>| r='1'|\
            http://www.w3.org/2000/xmlns/|http://www.w3.org/XML/1998/namespace|";
        let (pieces, mut random) = (Vec::from_iter(pieces.split('|')), fastrand::Rng::with_seed(1));
        let mut taken = 0;
        for _ in 0..30_000 {
            let mut bytes = sound.as_bytes().to_vec();
            for _ in 0..random.usize(1..3) {
                let at = random.usize(..bytes.len() - 2);
                bytes.splice(
                    at..at + random.usize(..3),
                    pieces[random.usize(..pieces.len())].bytes(),
                );
            }
            let text = String::from_utf8_lossy(&bytes);
            if let Some(nodes) = plain::read(&text) {
                let document = Document::parse_any(&bytes);
                assert_eq!((&nodes, None), (&document.nodes, document.defect()), "{text}");
                taken += 1;
            }
        }
        assert!(taken > 1000, "{taken}");
    }

    #[test]
    fn declared_entities_stay_unexpanded() {
        let document = Document::parse(b"<!DOCTYPE a [<!ENTITY e 'boom'>]><a>&e;</a>");
        assert!(document.refusal.is_some() && document.root().is_none());
    }

    #[test]
    fn malformed_documents_say_why() {
        let broken = "<a><b></a>|<a>||<p:a/>|<a/><a/>|x<a/>|<a b=c/>|<a b='1' b='2'/>|<a b='<'/>|<a p:b='1'/>|\
            <a b='1'c='2'/>|<a>&</a>|<a>&e;</a>|<a>&#0;</a>|<a>&#xD800;</a>|<a>\u{1}</a>|<a>]]></a>|<1a/>|\
            <a><!-- -- --></a>| <?xml version='1.0'?><a/>|<?xml version='x'?><a/>|<a xmlns:p=''/>|<a/>\0|\
            <a><?xml version='1.0'?></a>|<?xml encoding='UTF-8'?><a/>|<a/><![CDATA[x]]>";
        for text in broken.split('|') {
            let document = Document::parse(text.as_bytes());
            assert!(document.defect().is_some(), "{text}");
        }
        assert!(Document::parse("<a>".repeat(MAX_DEPTH + 1).as_bytes()).refusal.is_some());
    }
}
