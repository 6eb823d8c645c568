//! The named tests that a profile can ask for with `is`. The judge has their code.

macro_rules! predicates {
    ($($variant:ident $name:literal $expected:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Predicate { $($variant,)* }

        impl Predicate {
            /// The name in a profile, and what it expects in words.
            pub(crate) const ALL: &[(&str, &str, Predicate)] = &[$(($name, $expected, Predicate::$variant),)*];
        }
    };
}

predicates! {
    WellFormed "well-formed" "a start line with SIP/2.0, and well-formed header lines",
    Grammar "grammar" "each header as its RFC defines it, as often as it may occur, and the mandatory ones",
    BodyForm "body-form" "Content-Type and Content-Length that fit the body, and well-formed MIME, SDP and XML",
    Protected "protected" "sent over the security associations of its registration",
    Unprotected "unprotected" "sent outside IPsec, to the unprotected port",
    AgreedAlgorithms "agreed-algorithms" "ESP with the algorithms that Security-Client and Security-Server agree on",
    RegisteredAddress "registered-address" "sent from the address of its registration",
    NextHop "next-hop" "sent to the host that its first Route names; a response, to where its request came from",
    StrictlyRouted "strictly-routed" "Request-URI and Route as a first hop without lr demands",
    NormalRegistration "normal-registration" "not sent on an emergency registration",
    Transport "transport" "SIP/2.0 and the transport that carried the message",
    OwnHost "own-host" "the UE's IP address or an FQDN",
    OwnAddress "own-address" "the UE's IP address",
    ProtectedPort "protected-port" "the UE's protected server port",
    UnprotectedPort "unprotected-port" "a port of the UE that is not a protected one",
    SourcePort "source-port" "the port that the UE sends from",
    ProtectedPcscf "protected-pcscf" "first the P-CSCF with its protected server port and lr",
    UnprotectedPcscf "unprotected-pcscf" "first the P-CSCF with its unprotected server port, if any, and lr",
    ServiceRoute "service-route" "after the P-CSCF, the Service-Route of the registration",
    LastPath "last-path" "the last Path entry of the registration",
    HomeDomain "home-domain" "the home domain",
    EmergencyIdentity "emergency-identity" "the emergency public user identity",
    RegisteredIdentity "registered-identity" "a registered public user identity",
    DefaultIdentity "default-identity" "the default public user identity, or the registered one",
    PublicGruu "public-gruu" "the public GRUU of the registration",
    ImeiInstance "imei-instance" "the UE's IMEI as \"<urn:gsma:imei:TAC-SNR-D>\", with no further parameter",
    DialledUri "dialled-uri" "a SIP or tel URI, with user=phone or user=dialstring on a dial string and on a local number a phone-context of the home domain",
    SosUrn "sos-urn" "an emergency service URN: urn:service:sos, with or without a sub-service",
    EmergencyNumber "emergency-number" "the URI of an emergency number",
    AccessType "access-type" "the access type of the network in use",
    CellId "cell-id" "MCC, MNC, tracking area and cell identity, as TS 24.229 7.2A.4.3 codes them",
    MacAddress "mac-address" "a MAC address",
    NextCseq "next-cseq" "the sender's previous number in the dialog plus 1",
    HigherCseq "higher-cseq" "a number above that of the sender's previous request",
    NewBranch "new-branch" "a branch that no earlier request of the UE has",
    OwnMethod "own-method" "the method of the request",
    Rack "rack" "RSeq, CSeq number and method of the response that it acknowledges",
    BodyLength "body-length" "the length of the body",
    SecurityOffer "security-offer" "an ipsec-3gpp entry with alg=hmac-sha-1-96, ealg des-ede3-cbc, aes-cbc or null, prot=esp, mod=trans, and both SPIs and ports",
    UniformOffer "uniform-offer" "the same SPIs and ports in each ipsec-3gpp entry, with two unlike SPIs and two unlike ports",
    FreshSecurityOffer "fresh-security-offer" "new spi-c, spi-s and port-c, and the same port-s",
    SecurityClientInUse "security-client-in-use" "the SPIs and ports of the security associations that carry it",
    OfferedQop "offered-qop" "a qop that the 401 offers",
    SecurityServer "security-server" "the Security-Server of the 401",
    NonceCount "nonce-count" "the number of REGISTERs sent with this nonce",
    AkaResponse "aka-response" "the digest computed from RES",
    UnusedSecurityOffer "unused-security-offer" "spi-c, spi-s and port-c that no earlier REGISTER of this registration offered",
    InvalidMac "invalid-mac" "a challenge whose MAC is wrong",
    Resynchronisation "resynchronisation" "a challenge that makes the card ask for resynchronisation",
    NewIdentity "new-identity" "another home domain, public identity or private identity than in the earlier registration",
    NextRseq "next-rseq" "the RSeq of the previous reliable response plus 1",
    AnswersOffer "answers-offer" "the media lines of the offer in their order, with an offered codec and a direction that fits",
    NamesPidf "names-pidf" "a cid URL that names the PIDF-LO part",
    NamesMsd "names-msd" "a cid URL that names the MSD part, with purpose EmergencyCallData.eCall.MSD",
    NamesControl "names-control" "a cid URL that names the control part, with purpose EmergencyCallData.Control",
    Mime "mime" "a well-formed MIME body",
    Xml "xml" "well-formed XML",
    PidfLo "pidf-lo" "a PIDF-LO with a geopriv under a tuple, device or person, each with a shape or a civic address",
    PidfNotation "pidf-notation" "entity, id, srsName and uom as the schemas of a PIDF-LO demand them",
    PreciseLocation "precise-location" "a place that says more than a country or a state",
    UsageRules "usage-rules" "usage-rules in each geopriv",
    Msd "msd" "an MSD of EN 15722 in ASN.1 PER",
    MsdSize "msd-size" "at most 140 bytes",
    MsdRange "msd-range" "a position and a direction that are in range, or marked as unknown",
    UsableAudio "usable-audio" "a port other than 0, and a profile of RTP",
    SdpOrder "sdp-order" "SDP lines in the order of RFC 4566",
    SdpAddress "sdp-address" "IN, the address type and the UE's address",
    HeldDirection "held-direction" "sendonly where the direction was sendrecv, and inactive where it was recvonly",
    ResumedDirection "resumed-direction" "the direction that the call had before it was held",
    NextOrigin "next-origin" "the previous o= line with its version one higher",
}

impl Predicate {
    /// Whether it is asked of each value in turn. The others look at the first, or at all together.
    pub(crate) fn is_of_each_value(self) -> bool {
        use Predicate::*;
        matches!(
            self,
            OwnHost
                | OwnAddress
                | ProtectedPort
                | UnprotectedPort
                | SourcePort
                | HomeDomain
                | RegisteredIdentity
                | DefaultIdentity
                | PublicGruu
                | ImeiInstance
                | BodyLength
                | Rack
                | NonceCount
        )
    }

    pub(crate) fn expected(self) -> &'static str {
        Predicate::ALL[self as usize].1
    }
}
