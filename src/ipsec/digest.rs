//! The Digest response (RFC 2617 3.2.2).

use super::scheme::{Scheme, Short};
use crate::sip::{Digest, unescape};

/// The parameters of an Authorization header, found in one pass. An absent one is empty.
#[derive(Default)]
pub(super) struct Credentials<'a> {
    username: &'a [u8],
    realm: &'a [u8],
    uri: &'a [u8],
    nonce: &'a [u8],
    nc: &'a [u8],
    cnonce: &'a [u8],
    qop: &'a [u8],
    pub algorithm: &'a [u8],
    pub response: &'a [u8],
    pub auts: &'a [u8],
}

impl<'a> Credentials<'a> {
    pub(super) fn new(digest: Digest<'a>) -> Self {
        let mut found = Credentials::default();
        for (name, value) in digest.params.iter() {
            let is = |known: &str| name.eq_ignore_ascii_case(known);
            let field = match name.len() {
                2 if is("nc") => &mut found.nc,
                3 if is("uri") => &mut found.uri,
                3 if is("qop") => &mut found.qop,
                4 if is("auts") => &mut found.auts,
                5 if is("realm") => &mut found.realm,
                5 if is("nonce") => &mut found.nonce,
                6 if is("cnonce") => &mut found.cnonce,
                8 if is("username") => &mut found.username,
                8 if is("response") => &mut found.response,
                9 if is("algorithm") => &mut found.algorithm,
                _ => continue,
            };
            *field = value.as_bytes();
        }
        found
    }

    /// The response for any password, with the request hashed only once.
    pub(super) fn responder(
        &self,
        scheme: Scheme,
        method: &str,
        body: &[u8],
    ) -> impl Fn(&[u8]) -> Short {
        let hash = move |parts: &[&[u8]]| scheme.hash(parts);
        let request = if self.qop.eq_ignore_ascii_case(b"auth-int") {
            hash(&[method.as_bytes(), self.uri, &hash(&[body])])
        } else {
            hash(&[method.as_bytes(), self.uri])
        };
        // The hash is over the values, and not over their quoted pairs (RFC 7616 3.4).
        let [username, realm, nonce, cnonce] = [self.username, self.realm, self.nonce, self.cnonce]
            .map(|value| unescape(std::str::from_utf8(value).unwrap_or_default()));
        move |password| {
            let secret = hash(&[username.as_bytes(), realm.as_bytes(), password]);
            match self.qop {
                [] => hash(&[&secret, nonce.as_bytes(), &request]),
                qop => {
                    hash(&[&secret, nonce.as_bytes(), self.nc, cnonce.as_bytes(), qop, &request])
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn response_matches_the_example_of_rfc_2617() {
        let header = r#"Digest username="Mufasa", realm="testrealm@host.com", uri="/dir/index.html",
            nonce="dcd98b7102dd2f0e8b11d0f600bfb0c093", qop=auth, nc=00000001, cnonce="0a4f113b""#;
        let response = Credentials::new(Digest::parse(header)).responder(Scheme::V1Md5, "GET", b"")(
            b"Circle Of Life",
        );
        assert_eq!(&response[..], b"6629fae49393a05397450978507c4ef1");
    }
}
