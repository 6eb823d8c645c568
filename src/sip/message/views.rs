//! The values of a message's headers, split as far as somebody asks and at most once where it counts.

use super::{Header, Message, ShortSpans, Span};
use crate::sip::syntax::Items;
use crate::sip::{Address, Digest, Name, Params, Via, find, split_list};

impl Message {
    /// The value of a header that is sure to have exactly one, as nearly all have.
    #[inline(always)]
    pub(crate) fn sole_value(&self, name: Name) -> Option<&str> {
        let (value, bit) = (self.only_header(name)?, 1 << name as u8);
        let (searched, mut found) = self.commas.get();
        if searched & bit == 0 && name.is_list() {
            found |= if may_be_list(value) { bit } else { 0 };
            self.commas.set((searched | bit, found));
        }
        (found & bit == 0).then_some(value)
    }

    /// The items of a list header, over however many lines they are spread.
    #[inline]
    pub(crate) fn values(&self, name: Name) -> impl Iterator<Item = &str> + Clone {
        let sole = self.sole_value(name).filter(|_| name.is_list());
        let lines = if sole.is_some() { &[] } else { self.candidates(name) };
        Values { sole, message: self, name, lines: lines.iter(), items: split_list("") }
    }

    /// The first value of an address header such as From or Contact.
    pub(crate) fn address(&self, name: Name) -> Option<Address<'_>> {
        let parse = || {
            let value = if name.is_list() { self.first_value(name) } else { self.header(name) };
            value.map(Address::parse)
        };
        let known = match name {
            Name::From => &self.addresses[0],
            Name::To => &self.addresses[1],
            Name::Contact => &self.addresses[2],
            _ => return parse(),
        };
        let Some([display_name, uri, params]) = known.get() else {
            let address = parse()?;
            known.set(self.short_spans([address.display_name, address.uri, address.params.text()]));
            return Some(address);
        };
        let text = |span| self.short_text(span);
        Some(Address {
            display_name: text(display_name),
            uri: text(uri),
            params: Params::new(text(params)),
        })
    }

    /// Each text is empty, or a slice of the head.
    fn short_spans<const N: usize>(&self, texts: [&str; N]) -> Option<ShortSpans<N>> {
        let span = |text: &str| match text {
            "" => Span::default(),
            _ => Span::of(text.as_bytes(), self.head.as_bytes()),
        };
        let short = |Span(start, end)| (start as u16, end as u16);
        (self.head.len() <= u16::MAX.into()).then(|| texts.map(span).map(short))
    }

    #[inline(always)]
    fn short_text(&self, (start, end): (u16, u16)) -> &str {
        self.text(Span(start.into(), end.into()))
    }

    /// The first item of a list header.
    #[inline]
    pub(crate) fn first_value(&self, name: Name) -> Option<&str> {
        self.sole_value(name).or_else(|| self.values(name).next())
    }

    /// The tag of From or To.
    pub(crate) fn tag(&self, name: Name) -> Option<&str> {
        self.address(name)?.params.get("tag")
    }

    #[inline]
    pub(crate) fn top_via(&self) -> Option<Via<'_>> {
        let Some(([protocol, transport, sent_by, host, port, params], has_port)) = self.via.get()
        else {
            let via = Via::parse(self.first_value(Name::Via)?);
            let Via { protocol, transport, sent_by, host, port, params } = via;
            let parts = [protocol, transport, sent_by, host, port.unwrap_or(""), params.text()];
            self.via.set(self.short_spans(parts).map(|spans| (spans, port.is_some())));
            return Some(via);
        };
        let text = |span| self.short_text(span);
        Some(Via {
            protocol: text(protocol),
            transport: text(transport),
            sent_by: text(sent_by),
            host: text(host),
            port: has_port.then(|| text(port)),
            params: Params::new(text(params)),
        })
    }

    pub(crate) fn branch(&self) -> Option<&str> {
        Params::split(self.first_value(Name::Via)?).1.get("branch")
    }

    /// CK and IK, as a 401 from the core side of the P-CSCF holds them. Slices of the head.
    pub(crate) fn session_keys(&self) -> impl Iterator<Item = &str> {
        let challenges =
            self.headers(Name::WwwAuthenticate).chain(self.headers(Name::ProxyAuthenticate));
        let params = challenges.flat_map(|challenge| Digest::parse(challenge).params.iter());
        params
            .filter(|(name, _)| name.eq_ignore_ascii_case("ck") || name.eq_ignore_ascii_case("ik"))
            .map(|(_, key)| key)
    }

    /// Whether a list header such as Supported holds this token.
    pub(crate) fn lists(&self, name: Name, token: &str) -> bool {
        self.values(name).any(|value| value.eq_ignore_ascii_case(token))
    }
}

/// Whether the items of a line may be other than that line.
fn may_be_list(line: &str) -> bool {
    line.is_empty() || find(line.as_bytes(), [b',']).is_some()
}

#[derive(Clone)]
struct Values<'a> {
    sole: Option<&'a str>,
    message: &'a Message,
    name: Name,
    lines: std::slice::Iter<'a, Header>,
    items: Items<'a>,
}

impl<'a> Values<'a> {
    #[inline(never)]
    fn next_of_several(&mut self) -> Option<&'a str> {
        loop {
            if let Some(item) = self.items.next() {
                return Some(item);
            }
            let line = self.lines.find(|header| header.name == self.name)?;
            self.items = split_list(self.message.text(line.value));
        }
    }
}

impl<'a> Iterator for Values<'a> {
    type Item = &'a str;

    #[inline(always)]
    fn next(&mut self) -> Option<&'a str> {
        let is_spent = self.lines.len() == 0 && self.items.is_spent();
        if is_spent { self.sole.take() } else { self.next_of_several() }
    }
}
