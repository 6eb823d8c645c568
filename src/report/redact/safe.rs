//! The lists of what is safe to keep. Case does not matter in any of them.

use std::sync::OnceLock;

use foldhash::HashSet;

pub(super) struct List(&'static str, OnceLock<HashSet<Vec<u8>>>);

const fn list(words: &'static str) -> List {
    List(words, OnceLock::new())
}

impl List {
    pub(super) fn has(&self, word: &[u8]) -> bool {
        let all = || self.0.split_whitespace().map(|it| it.to_ascii_lowercase().into()).collect();
        let mut lower = [0; 48];
        let Some(lower) = lower.get_mut(..word.len()) else { return false };
        lower.iter_mut().zip(word).for_each(|(to, from)| *to = from.to_ascii_lowercase());
        self.1.get_or_init(all).contains(&*lower)
    }
}

/// The words that the protocols are made of.
pub(super) static TERMS: List = list(include_str!("terms.txt"));

pub(super) static SCHEMES: List = list("sip sips tel cid pres mailto geo imei imsi uuid mac meid");

/// Headers whose terms stay.
pub(super) static HEADERS: List = list(
    "Accept Accept-Contact Accept-Encoding Allow Allow-Events Answer-Mode Authentication-Info
    Authorization Call-ID Call-Info Cellular-Network-Info Contact Content-Disposition Content-Encoding
    Content-ID Content-Transfer-Encoding Content-Type Event Feature-Caps From Geolocation
    Geolocation-Error Geolocation-Routing History-Info Info-Package MIME-Version P-Access-Network-Info
    P-Asserted-Identity P-Asserted-Service P-Associated-URI P-Called-Party-ID P-Early-Media
    P-Preferred-Identity P-Preferred-Service Path Priority Privacy Proxy-Authenticate Proxy-Authorization
    Proxy-Require Reason Record-Route Recv-Info Refer-Sub Refer-To Referred-By Reject-Contact Replaces
    Request-Disposition Require Resource-Priority Route Security-Client Security-Server Security-Verify
    Server Service-Route Session-ID Subscription-State Supported Target-Dialog To Unsupported User-Agent
    Via Warning WWW-Authenticate a b c d e f i j k m o r t u v",
);

/// Headers whose numbers stay too.
pub(super) static NUMERIC_HEADERS: List = list(
    "Content-Length CSeq Date Expires Max-Forwards Min-Expires Min-SE RAck Retry-After RSeq
    Session-Expires l x",
);

/// Parameters of headers, URIs and codecs whose terms stay.
pub(super) static PARAMETERS: List = list(
    "+g.3gpp.accesstype +g.3gpp.iari-ref +g.3gpp.icsi-ref +g.3gpp.ps-data-off +sip.instance alg algorithm
    boundary branch bw bw-recv bw-send call-id charset cnonce ealg from-tag gr handling id inserted-by
    integrity-protected lr maddr method methods mod opaque phone-context prot protocol pub-gruu purpose
    qop realm reason received refresher remote routing-allowed sos stale tag temp-gruu text to-tag
    transport type uri user username a b m",
);

pub(super) static NUMERIC_PARAMETERS: List = list(
    "br br-recv br-send cause ch-aw-recv ch-recv ch-send channels cmr cps crc dtx dtx-recv duration
    evs-mode-switch expires hf-only index interleaving keep max-red maxptime mode-change-capability
    mode-change-neighbor mode-change-period mode-set octet-align packetization-mode port-c port-s ptime q
    reg-id retry-after robust-sorting rport spi-c spi-s ttl",
);

/// TS 24.229 7.2A.4
pub(super) static CELL_PARAMETERS: List = list("cgi-3gpp utran-cell-id-3gpp utran-sai-3gpp");

pub(super) static SDP_ATTRIBUTES: List = list(
    "3ge2ae acfg conf curr des ecn-capable-rtp fmtp inactive maxptime mid pcfg ptime recvonly rtcp rtcp-fb
    rtcp-mux rtcp-rsize rtcp-xr rtpmap sendonly sendrecv tcap",
);

/// XML elements and attributes whose terms stay.
pub(super) static XML: List = list(
    "action aor basic callid datatype encoding entity event id lang method pdf reason received ref
    retransmission-allowed standalone state success type unknown-param uri",
);

pub(super) static NUMERIC_XML: List = list(
    "confidence cseq duration-registered expires height innerRadius openingAngle orientation outerRadius
    radius retention-expiry retry-after schemaLocation semiMajorAxis semiMinorAxis srsName startAngle
    timestamp uom version verticalAxis",
);

/// The fields of a decoded MSD that say nothing of who or where.
pub(super) static MSD_FIELDS: List =
    list("activation message occupants propulsion test_call time trusted vehicle_type version");

pub(super) static SIGNALLING_FIELDS: List = list(
    "bearer bearers category cause ciphered ciphering container cs_fallback emergency_fallback
    establishment_cause features integrity linked_bearer qos request_type service_type slice srvcc
    ssc_mode target transaction type",
);
