//! Named faults of a phone, each with the message and the field that a judge should blame.

use super::script::Script;

#[derive(Clone, Copy)]
pub struct Fault {
    pub name: &'static str,
    /// The label of the faulty message.
    pub message: &'static str,
    /// How the finding's field begins; empty if the message is wrong as a whole.
    pub field: &'static str,
    pub(super) edit: fn(&mut Script, &str),
}

impl Fault {
    pub fn apply(&self, script: &mut Script) {
        (self.edit)(script, self.message);
    }

    /// The same fault in another message.
    pub const fn at(self, message: &'static str) -> Self {
        Self { message, ..self }
    }
}

/// Declares each fault as `NAME: "name", "message", "field", |script, message| edit;`.
macro_rules! faults {
    ($($id:ident: $name:literal, $message:literal, $field:literal, |$s:ident, $m:ident| $edit:expr;)*) => {
        $(pub const $id: Fault =
            Fault { name: $name, message: $message, field: $field, edit: |$s, $m| { $edit; } };)*
    };
}

pub(super) use faults;

faults! {
    NO_ACCESS_INFO: "no-access-info", "sos INVITE", "P-Access-Network-Info",
        |s, m| s.at(m).remove("P-Access-Network-Info");
    LTE_CELL: "lte-cell", "sos INVITE", "P-Access-Network-Info",
        |s, m| s.at(m).set("P-Access-Network-Info", "3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=00101000101A2B01");
    NO_VERIFY: "no-security-verify", "sos INVITE", "Security-Verify",
        |s, m| s.at(m).remove("Security-Verify");
    NO_PREFERRED_IDENTITY: "no-preferred-identity", "sos INVITE", "P-Preferred-Identity",
        |s, m| s.at(m).remove("P-Preferred-Identity");
    NO_100REL: "no-100rel", "sos INVITE", "Supported",
        |s, m| s.at(m).replace_in("Supported", "100rel", "replaces");
    UNPROTECTED: "unprotected", "sos INVITE", "", |s, m| s.at(m).unprotect();
    NOT_ANONYMOUS: "not-anonymous", "sos INVITE", "From",
        |s, m| s.substitute_from(m, "\"Anonymous\" <sip:anonymous@anonymous.invalid>", "<sip:+999100000001@example.net>");
    NO_INSTANCE: "no-instance", "sos INVITE", "Contact",
        |s, m| s.at(m).replace_in("Contact", "+sip.instance", "+x.instance");
    NO_RPORT: "no-rport", "sos INVITE", "Via", |s, m| s.at(m).replace_in("Via", ";rport", "");
    SEC_AGREE: "sec-agree-unregistered", "sos INVITE", "Require",
        |s, m| s.at(m).add("Require", "sec-agree");
    NO_GEOLOCATION: "no-geolocation", "sos INVITE", "Geolocation",
        |s, m| s.at(m).remove("Geolocation");
    NO_ROUTING: "no-geolocation-routing", "sos INVITE", "Geolocation-Routing",
        |s, m| s.at(m).remove("Geolocation-Routing");
    STRAY_GEOLOCATION: "stray-geolocation", "sos INVITE", "Geolocation",
        |s, m| s.at(m).add("Geolocation", "<https://location.example.net/1>");
    NO_EVS: "no-evs", "sos INVITE", "body.sdp",
        |s, m| s.at(m).replace_in_body("EVS/16000", "L16/16000");
    NO_AMR: "no-amr", "sos INVITE", "body.sdp",
        |s, m| s.at(m).replace_in_body("AMR-WB/", "L16/").replace_in_body("AMR/", "L8/");
    NOT_SOS: "not-an-sos-urn", "sos INVITE", "Request-URI", |s, m| s.at(m).set_request_uri("tel:112");

    NO_SOS_PARAMETER: "no-sos-parameter", "sos-reg REGISTER", "Contact",
        |s, m| s.at(m).replace_in("Contact", ";sos>", ">");
    SHORT_EXPIRY: "short-expiry", "sos-reg REGISTER", "Expires", |s, m| s.at(m).set("Expires", "3600");
    WRONG_DIGEST: "wrong-digest", "sos-reg REGISTER#2", "Authorization",
        |s, m| s.at(m).replace_in("Authorization", "cnonce=\"", "cnonce=\"0");
    GIBA_WITH_AUTHORIZATION: "giba-with-authorization", "sos-reg REGISTER#2", "Authorization", |s, m| {
        let first = s.get("sos-reg REGISTER").header("Authorization").to_owned();
        s.at(m).add("Authorization", first)
    };
    OLD_SPIS: "old-spis", "sos-reg REGISTER#3", "Security-Client", |s, m| {
        let old = s.get("sos-reg REGISTER").header("Security-Client").to_owned();
        s.at(m).set("Security-Client", old)
    };
    EARLY_REFRESH: "early-refresh", "sos-reg REGISTER#3", "", |s, m| {
        let pause = s.get(m).time - s.messages[s.position(m) - 1].time;
        s.delay(m, 1.0 - pause.as_secs_f64())
    };
    REGISTERS_AGAIN: "registers-again", "extra", "",
        |s, m| send_again(s, "sos-reg REGISTER#2", "call ACK", 0.1, m);
    REFRESHES: "refreshes", "extra", "",
        |s, m| send_again(s, "sos-reg REGISTER#2", "sos-reg 200 REGISTER", 50.0, m);
    SUBSCRIBES_AGAIN: "subscribes-again", "extra", "", |s, m| {
        send_again(s, "sub SUBSCRIBE", "sub 200 NOTIFY#2", 1.0, m);
        s.at(m).set("Call-ID", "second-subscription")
    };

    NEW_BRANCH: "ack-with-new-branch", "call ACK", "Via",
        |s, m| s.at(m).replace_in("Via", "z9hG4bK", "z9hG4bKnew");
    CSEQ_JUMP: "cseq-jump", "sos BYE", "CSeq", |s, m| {
        let (old, number) = (s.get(m).header("CSeq").to_owned(), s.get(m).cseq());
        s.substitute_from(m, &old, &format!("{} {}", number + 7, s.get(m).method()))
    };
    WRONG_RACK: "wrong-rack", "call PRACK", "RAck", |s, m| s.at(m).replace_in("RAck", "121 ", "120 ");
    NOT_HELD: "not-held", "call INVITE#2", "body.sdp",
        |s, m| s.at(m).replace_in_body("a=sendonly", "a=sendrecv");

    NO_RECV_INFO: "no-recv-info", "sos INVITE", "Recv-Info", |s, m| s.at(m).remove("Recv-Info");
    NO_CALL_INFO: "no-call-info", "sos INVITE", "Call-Info", |s, m| s.at(m).remove("Call-Info");
    MANUAL_URN: "manual-urn", "sos INVITE", "Request-URI",
        |s, m| s.at(m).set_request_uri("urn:service:sos.ecall.manual");
    AUTOMATIC_URN: "automatic-urn", "sos INVITE", "Request-URI",
        |s, m| s.at(m).set_request_uri("urn:service:sos.ecall.automatic");
    NO_INFO_PACKAGE: "no-info-package", "sos INFO#2", "Info-Package",
        |s, m| s.at(m).remove("Info-Package");
    CLAIMS_SUCCESS: "claims-success", "sos INFO#2", "body.control",
        |s, m| s.at(m).replace_in_body("success=\"false\"", "success=\"true\"");
    WRONG_REF: "wrong-ref", "sos INFO#2", "body.control",
        |s, m| s.at(m).replace_in_body("ref=\"test-info@", "ref=\"psap@");
}

/// Sends an earlier request once more, as a new transaction.
fn send_again(script: &mut Script, earlier: &str, after: &str, seconds: f64, label: &str) {
    let mut request = script.get(earlier).clone();
    request.label = label.into();
    let cseq = format!("{} {}", request.cseq() + 1, request.method());
    request.set("CSeq", cseq).replace_in("Via", "z9hG4bK", "z9hG4bKagain");
    script.insert_after(after, seconds, request);
}
