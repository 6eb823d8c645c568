//! Interned header names and methods.

use super::scan::{equal_bytes, padded};

macro_rules! names {
    ($($variant:ident $text:literal,)*) => {
        /// A header name. Compact forms and letter case are already resolved.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Name { $($variant,)* Other }

        impl Name {
            pub(crate) const KNOWN: &[(Name, &str)] = &[$((Name::$variant, $text),)*];

            /// The usual spelling; empty for [`Name::Other`].
            pub(crate) fn as_str(self) -> &'static str {
                Self::KNOWN.get(self as usize).map_or("", |known| known.1)
            }

            fn usual_spelling(text: &[u8]) -> Option<Name> {
                $(if text == $text.as_bytes() {
                    return Some(Name::$variant);
                })*
                None
            }
        }
    };
}

names! {
    Via "Via",
    From "From",
    To "To",
    CallId "Call-ID",
    CSeq "CSeq",
    Contact "Contact",
    MaxForwards "Max-Forwards",
    ContentLength "Content-Length",
    ContentType "Content-Type",
    Route "Route",
    RecordRoute "Record-Route",
    Accept "Accept",
    AcceptContact "Accept-Contact",
    Allow "Allow",
    Authorization "Authorization",
    CallInfo "Call-Info",
    ContentDisposition "Content-Disposition",
    ContentEncoding "Content-Encoding",
    Event "Event",
    Expires "Expires",
    Geolocation "Geolocation",
    GeolocationRouting "Geolocation-Routing",
    InfoPackage "Info-Package",
    PAccessNetworkInfo "P-Access-Network-Info",
    PAssertedIdentity "P-Asserted-Identity",
    PAssociatedUri "P-Associated-URI",
    PEarlyMedia "P-Early-Media",
    PPreferredIdentity "P-Preferred-Identity",
    PPreferredService "P-Preferred-Service",
    Path "Path",
    ProxyAuthenticate "Proxy-Authenticate",
    ProxyAuthorization "Proxy-Authorization",
    ProxyRequire "Proxy-Require",
    RAck "RAck",
    RSeq "RSeq",
    Reason "Reason",
    RecvInfo "Recv-Info",
    Require "Require",
    RetryAfter "Retry-After",
    SecurityClient "Security-Client",
    SecurityServer "Security-Server",
    SecurityVerify "Security-Verify",
    ServiceRoute "Service-Route",
    SessionExpires "Session-Expires",
    Subject "Subject",
    SubscriptionState "Subscription-State",
    Supported "Supported",
    Unsupported "Unsupported",
    UserAgent "User-Agent",
    Warning "Warning",
    WwwAuthenticate "WWW-Authenticate",
}

/// A name as it usually opens a line, with its colon and blank; then zeros, and the name's number.
type Opening = [u8; 32];

/// Spreads the known names over [`OPENINGS`] so that no two share a place.
const FACTOR: u32 = {
    let mut factor = 0x9e37_79b1_u32;
    while openings(factor).is_none() {
        factor = factor.wrapping_mul(0x0019_660d).wrapping_add(0x3c6e_f35e);
    }
    factor
};
static OPENINGS: [Opening; 256] = openings(FACTOR).unwrap();

#[inline(always)]
const fn place_of(text: &[u8], length: usize, factor: u32) -> usize {
    let sketch = u32::from_le_bytes([text[0], text[length - 2], text[length - 1], length as u8]);
    (sketch.wrapping_mul(factor) >> 24) as usize
}

const fn openings(factor: u32) -> Option<[Opening; 256]> {
    let (mut table, mut nth) = ([[0; 32]; 256], 0);
    while nth < Name::KNOWN.len() {
        let text = Name::KNOWN[nth].1.as_bytes();
        let opening = &mut table[place_of(text, text.len(), factor)];
        if opening[0] != 0 {
            return None;
        }
        opening.split_at_mut(text.len()).0.copy_from_slice(text);
        (opening[text.len()], opening[text.len() + 1], opening[31]) = (b':', b' ', nth as u8);
        nth += 1;
    }
    Some(table)
}

impl Name {
    /// The name with which `text` begins in its usual spelling, and its length with the colon and
    /// the blank that follow. No branch depends on which name it is.
    #[inline(always)]
    pub(super) fn opening(text: &[u8]) -> Option<(Name, usize)> {
        let mut spare = None;
        let start = padded::<32>(text, &mut spare);
        let length = equal_bytes(start, &[b':'; 32]).trailing_zeros() as usize;
        if !(2..29).contains(&length) {
            return None;
        }
        let opening = &OPENINGS[place_of(start, length, FACTOR)];
        let is_known = equal_bytes(start, opening).trailing_ones() as usize >= length + 2;
        is_known.then(|| (Name::KNOWN[usize::from(opening[31])].0, length + 2))
    }

    pub(crate) fn parse(text: &str) -> Name {
        Self::usual_spelling(text.as_bytes()).unwrap_or_else(|| Self::other_spelling(text))
    }

    fn other_spelling(text: &str) -> Name {
        if let [letter] = text.as_bytes() {
            return Self::compact(letter.to_ascii_lowercase());
        }
        Self::KNOWN
            .iter()
            .find(|known| known.1.eq_ignore_ascii_case(text))
            .map_or(Name::Other, |known| known.0)
    }

    /// RFC 3261 7.3.3, and the later compact forms that IMS uses.
    fn compact(letter: u8) -> Name {
        match letter {
            b'a' => Name::AcceptContact,
            b'c' => Name::ContentType,
            b'e' => Name::ContentEncoding,
            b'f' => Name::From,
            b'i' => Name::CallId,
            b'k' => Name::Supported,
            b'l' => Name::ContentLength,
            b'm' => Name::Contact,
            b'o' => Name::Event,
            b's' => Name::Subject,
            b't' => Name::To,
            b'v' => Name::Via,
            b'x' => Name::SessionExpires,
            _ => Name::Other,
        }
    }

    /// Whether commas separate values in this header (RFC 3261 7.3.1).
    pub(crate) fn is_list(self) -> bool {
        !matches!(
            self,
            Name::From
                | Name::To
                | Name::CallId
                | Name::CSeq
                | Name::ContentType
                | Name::Authorization
                | Name::ProxyAuthorization
                | Name::WwwAuthenticate
                | Name::ProxyAuthenticate
                | Name::RetryAfter
                | Name::Subject
                | Name::UserAgent
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Method {
    Invite,
    Ack,
    Register,
    Bye,
    Cancel,
    Info,
    Message,
    Notify,
    Options,
    Prack,
    Publish,
    Refer,
    Subscribe,
    Update,
    Other,
}

impl Method {
    pub(crate) const KNOWN: &[(Method, &str)] = &[
        (Method::Invite, "INVITE"),
        (Method::Ack, "ACK"),
        (Method::Register, "REGISTER"),
        (Method::Bye, "BYE"),
        (Method::Cancel, "CANCEL"),
        (Method::Info, "INFO"),
        (Method::Message, "MESSAGE"),
        (Method::Notify, "NOTIFY"),
        (Method::Options, "OPTIONS"),
        (Method::Prack, "PRACK"),
        (Method::Publish, "PUBLISH"),
        (Method::Refer, "REFER"),
        (Method::Subscribe, "SUBSCRIBE"),
        (Method::Update, "UPDATE"),
    ];

    /// Ignores case, although RFC 3261 does not: `invite` is a faulty INVITE
    /// to be reported, not another method to be overlooked.
    #[inline]
    pub(crate) fn parse(text: impl AsRef<[u8]>) -> Method {
        let text = text.as_ref();
        if let Some(known) = Self::KNOWN.iter().find(|known| known.1.as_bytes() == text) {
            return known.0;
        }
        Self::KNOWN
            .iter()
            .find(|known| known.1.as_bytes().eq_ignore_ascii_case(text))
            .map_or(Method::Other, |known| known.0)
    }

    pub(crate) fn as_str(self) -> &'static str {
        Self::KNOWN.get(self as usize).map_or("request", |known| known.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_usual_spelling_opens_a_line() {
        for (name, text) in Name::KNOWN {
            let opening = |line: String| Name::opening(line.as_bytes());
            assert_eq!(opening(format!("{text}: a:b")), Some((*name, text.len() + 2)));
            let garbled = format!("{}?{}: a", &text[..1], &text[2..]);
            for other in
                [format!("{text}:a"), format!("{text} : a"), format!("{text}s: a"), garbled]
            {
                assert_eq!(opening(other), None);
            }
        }
    }
}
