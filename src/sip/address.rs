//! `name-addr` and `addr-spec` values: From, To, Contact, Route and their like.

use super::syntax::end_of_quoted;
use super::{Params, Uri, find, split_byte, trim, unquote};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Address<'a> {
    /// Without quotes; empty if there is none.
    pub display_name: &'a str,
    pub uri: &'a str,
    /// Header parameters. Without angle brackets that is all of them (RFC 3261 20.10).
    pub params: Params<'a>,
}

impl<'a> Address<'a> {
    pub(crate) fn parse(value: &'a str) -> Self {
        let bytes = value.as_bytes();
        let name_end = if bytes.first() == Some(&b'"') { end_of_quoted(bytes, 0) } else { 0 };
        let opening = find(&bytes[name_end..], [b'<', b';']).map(|at| name_end + at);
        if let Some(open) = opening.filter(|at| bytes[*at] == b'<') {
            let inside = &value[open + 1..];
            let (uri, params) = match find(inside.as_bytes(), [b'>']) {
                Some(close) => (&inside[..close], &inside[close + 1..]),
                None => (inside, ""),
            };
            return Address {
                display_name: unquote(trim(&value[..open])),
                uri: trim(uri),
                params: Params::new(params),
            };
        }
        let (uri, params) = split_byte(value, b';').unwrap_or((value, ""));
        Address { display_name: "", uri: trim(uri), params: Params::new(params) }
    }

    pub(crate) fn parsed_uri(&self) -> Option<Uri<'a>> {
        Uri::parse(self.uri)
    }

    /// The IMEI of a `+sip.instance` parameter, as `TAC-SNR-spare` (RFC 7254).
    pub(crate) fn imei(&self) -> Option<&'a str> {
        const PREFIX: &str = "urn:gsma:imei:";
        let urn = self.params.get("+sip.instance")?.trim_start_matches('<');
        if !super::starts_with_ignore_case(urn, PREFIX) {
            return None;
        }
        urn.get(PREFIX.len()..)?.split([';', '>']).next()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parameters_outside_brackets_belong_to_the_header() {
        let bare = Address::parse("sip:a@h;sos;+sip.instance=\"<urn:gsma:imei:1-2-0;svn=3>\"");
        assert_eq!(
            (bare.uri, bare.params.get("sos"), bare.imei()),
            ("sip:a@h", Some(""), Some("1-2-0"))
        );
        let named = Address::parse("\"A <b>; c\" <sip:a@h;sos>;tag=1");
        assert_eq!(
            (named.display_name, named.uri, named.params.get("sos")),
            ("A <b>; c", "sip:a@h;sos", None)
        );
    }
}
