//! Interned header names and methods.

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

            #[inline(always)]
            pub(super) fn usual_spelling(text: &[u8]) -> Option<Name> {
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

impl Name {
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
    pub(crate) fn parse(text: &str) -> Method {
        if let Some(known) = Self::KNOWN.iter().find(|known| known.1 == text) {
            return known.0;
        }
        Self::KNOWN
            .iter()
            .find(|known| known.1.eq_ignore_ascii_case(text))
            .map_or(Method::Other, |known| known.0)
    }

    pub(crate) fn as_str(self) -> &'static str {
        Self::KNOWN.get(self as usize).map_or("request", |known| known.1)
    }
}
