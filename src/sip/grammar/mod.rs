//! Holds a message to the grammar of RFC 3261 25.1 and of each header's own RFC.
//!
//! The rest of `sip/` reads whatever it can. This says what is wrong, and allocates only then.

mod cursor;
mod headers;
mod layout;
mod names;
mod parameters;
mod uri;

pub(super) use cursor::TOKEN_MARKS;
pub(crate) use cursor::{Problem, is_token};
pub(crate) use layout::layout_slips;

use super::{Address, Message, Method, Name};

/// RFC 3261 8.1.1 and 8.2.6.2. A request also has Max-Forwards.
const MANDATORY: [Name; 5] = [Name::Via, Name::From, Name::To, Name::CallId, Name::CSeq];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Breach {
    /// A line is not written as its grammar demands.
    Spelling,
    Repeated,
    Missing,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Violation<'a> {
    /// `None` for the start line.
    pub header: Option<Name>,
    pub line: Option<&'a str>,
    pub breach: Breach,
    pub problem: Problem<'a>,
    pub clause: &'static str,
}

/// For each header, the last two values that kept to its grammar. A phone repeats most of its lines.
pub(crate) struct WellFormed<'a>([[Option<&'a str>; 2]; Name::Other as usize]);

impl Default for WellFormed<'_> {
    fn default() -> Self {
        WellFormed([[None; 2]; Name::Other as usize])
    }
}

impl<'a> WellFormed<'a> {
    #[inline]
    fn check(&mut self, name: Name, line: &'a str, value: &'a str) -> Result<(), Problem<'a>> {
        let known = self.0.get_mut(name as usize);
        if known.as_ref().is_some_and(|known| known.contains(&Some(value))) {
            return Ok(());
        }
        headers::check(name, line, value)?;
        known.into_iter().for_each(|known| *known = [Some(value), known[0]]);
        Ok(())
    }
}

/// The first thing wrong with each line, and each header that is missing or repeated.
pub(crate) fn violations<'a>(
    message: &'a Message,
    known: &mut WellFormed<'a>,
) -> Vec<Violation<'a>> {
    let mut found = Vec::new();
    if let Err(problem) = start_line(message) {
        let (line, clause) = (Some(message.start_line()), "RFC 3261 7.1, 7.2 and 25.1");
        found.push(Violation { header: None, line, breach: Breach::Spelling, problem, clause });
    }
    let mut seen = 0u64;
    for (name, line, value) in message.fields() {
        let (header, line) = (Some(name), Some(line));
        if let Err(problem) = known.check(name, line.unwrap_or(""), value) {
            let clause = headers::clause(name);
            found.push(Violation { header, line, breach: Breach::Spelling, problem, clause });
        }
        if seen & 1 << name as u8 != 0 && headers::is_single(name) {
            let (problem, clause) = ("a second header of this name".into(), "RFC 3261 7.3.1");
            found.push(Violation { header, line, breach: Breach::Repeated, problem, clause });
        }
        seen |= 1 << name as u8;
    }
    let mut note = |name, breach, problem: &'static str, clause| {
        let (header, line) = (Some(name), message.lines(name).last());
        found.push(Violation { header, line, breach, problem: problem.into(), clause });
    };
    let clause = if message.is_request() { "RFC 3261 8.1.1" } else { "RFC 3261 8.2.6.2" };
    for name in MANDATORY.into_iter().chain(message.is_request().then_some(Name::MaxForwards)) {
        if !message.has(name) {
            note(name, Breach::Missing, "absent", clause);
        }
    }
    if sets_target(message) && message.values(Name::Contact).nth(1).is_some() {
        note(Name::Contact, Breach::Repeated, "more than one URI", "RFC 3261 8.1.1.8 and 12.1.1");
    }
    let is_foreign = |contact: Address<'_>| {
        let is_other = || contact.parsed_uri().is_some_and(|uri| !uri.is_sip());
        contact.uri == "*" || !contact.uri.starts_with("sip:") && is_other()
    };
    if sets_target(message) && message.address(Name::Contact).is_some_and(is_foreign) {
        note(Name::Contact, Breach::Spelling, "no SIP or SIPS URI", "RFC 3261 8.1.1.8 and 12.1.1");
    }
    if message.is_request() && message.method() == Method::Invite && !message.has(Name::Contact) {
        note(Name::Contact, Breach::Missing, "absent", "RFC 3261 8.1.1.8");
    }
    if !is_identity_pair(message) {
        let problem = "other than one SIP URI, one tel URI or one of each";
        note(Name::PPreferredIdentity, Breach::Repeated, problem, "RFC 3325 9.2");
    }
    found
}

/// Whether a value keeps to the grammar of this header.
pub(crate) fn is_well_formed(name: Name, value: &str) -> bool {
    headers::check(name, "", value).is_ok()
}

fn start_line(message: &Message) -> Result<(), Problem<'_>> {
    let Some(target) = message.request_uri() else {
        let is_known_class = message.status().is_some_and(|status| status < 700);
        cursor::demand(is_known_class, "a status code above 699")?;
        let is_illegal =
            |c: char| c.is_ascii_control() && c != '\t' || "\"<>\\^`{|}[]#".contains(c);
        let has_phrase = !message.reason().is_some_and(|phrase| phrase.contains(is_illegal));
        return cursor::demand(has_phrase, "a character that no reason phrase has");
    };
    let parts = message.method_text().len() + target.len() + message.version().len();
    cursor::demand(message.start_line().len() == parts + 2, "more than one blank between parts")?;
    uri::check(target)?;
    let has_headers = super::find(target.as_bytes(), [b'?']).is_some()
        && super::Uri::parse(target).is_some_and(|uri| !uri.headers.is_empty());
    match has_headers {
        true => Err(Problem::in_uri("headers in a Request-URI", target)),
        false => Ok(()),
    }
}

fn sets_target(message: &Message) -> bool {
    use Method::{Invite, Notify, Refer, Subscribe, Update};
    matches!(message.method(), Invite | Update | Subscribe | Notify | Refer)
        && message.status().is_none_or(|status| status < 300)
}

fn is_identity_pair(message: &Message) -> bool {
    let mut identities = message.values(Name::PPreferredIdentity);
    let (Some(first), Some(second)) = (identities.next(), identities.next()) else { return true };
    let is_tel = |value| Address::parse(value).parsed_uri().is_some_and(|uri| uri.is_tel());
    is_tel(first) != is_tel(second) && identities.next().is_none()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn problems(line: &str) -> Vec<&'static str> {
        let text = format!("OPTIONS sip:a SIP/2.0\r\n{line}\r\n\r\n");
        let message = Message::parse(text.as_bytes(), true).unwrap();
        let found = violations(&message, &mut WellFormed::default())
            .into_iter()
            .filter(|it| it.breach != Breach::Missing);
        found.map(|it| it.problem.what).collect()
    }

    #[test]
    fn legal_spellings_have_no_violation() {
        for line in [
            r#"From: "a \"b\" \\ é" <sips:a%20b;x=1:pw@h-1.example.:05060;lr;x=[::1]?a=b&c=> ; tag = 1"#,
            "t: Bob  Smith<tel:+1-555(0)1;ext=2>",
            "P-Preferred-Identity: tel:112;phone-context=+49",
            "To: <tel:*31#;phone-context=h.example>",
            "To: <urn:service:sos.ecall.manual>",
            "Via: SIP / 2.0 / UDP [::1] : 5062 ; branch = z9hG4bK1;rport;received=::2, SIP/2.0/TCP h",
            "Contact: *",
            "m: <sip:10.0.0.1>;+sip.instance = \"<urn:a:b>\";audio;q=0.500;expires=0600000",
            "CSeq: 02147483647\tOPTIONS",
            "Call-ID: a/b<c>@[::1]",
            "Accept:",
            "Accept: application / sdp;q=1, */*",
            "c: multipart/mixed ; boundary=\"a b\"",
            "Authorization: Digest username=\"a\",response=\"\" , nc=0000000a,qop=auth-int,x=y",
            "Security-Client: ipsec-3gpp;spi-c=4294967295;port-s=00001, digest",
            "Geolocation: <cid:a%40b>;routing-allowed=yes, <https://h/a?b=c>",
            "Call-Info: <cid:a@b>;purpose=\"EmergencyCallData.Control\"",
            "P-Access-Network-Info: IEEE-802.11ac;i-wlan-node-id=ffffffffffff;\"x y\"",
            "Accept-Contact: *;+g.3gpp.icsi-ref=\"a,b\";require",
            "RAck: 01 02 INVITE",
            "Retry-After: 5 (a (nested) comment);duration=1",
            "Warning: 399 h:5060 \"text\"",
            "User-Agent: a/1 (b; c) d",
            "X-Unknown: <\"",
        ] {
            assert_eq!(problems(line), [""; 0], "{line}");
        }
    }

    #[test]
    fn each_kind_of_fault_is_one_violation() {
        for line in [
            "From: <sip:a@h;tag=1",
            "From: \"a <sip:a@h>",
            "From: a, b <sip:a@h>",
            "From: <sip:a@h>;tag=1;TAG=2",
            "From: <sip:a@h>;tag=",
            "From: <sip:a@h>;tag",
            "From: <sip:a@h>;tag=\"1\"",
            "From: < sip:a@h>",
            "From: <sip:a b@h>",
            "From: <sip:a%2@h>",
            "From: <sip:@h>",
            "From: <sip:a@h>\r\nf: <sip:a@h>",
            "To: sip:a@h?x=y",
            "To: <sip:a@h:65536>",
            "To: <sip:a@1.2.3.256>",
            "To: <sip:a@::1>",
            "To: <sip:a@h;lr;lr>",
            "To: <sip:a@h;>",
            "To: <tel:555>",
            "To: <urn:service:>",
            "To:",
            "Route: sip:h;lr",
            "Geolocation: cid:a@b",
            "Call-Info: cid:a@b;purpose=icon",
            "Via: SIP/2.0/UDP",
            "Via: SIP/2.0/UDP h;rport=70000",
            "Supported: a,,b",
            "Supported: a,",
            "Require:",
            "Require: a b",
            "CSeq: 2147483648 OPTIONS",
            "CSeq: +1 OPTIONS",
            "Call-ID: a b",
            "Max-Forwards: 256",
            "Expires: 4294967296",
            "Content-Type: application",
            "Contact: <sip:h>;+sip.instance=\"urn:a:b\"",
            "Contact: <sip:h>;+g.3gpp.icsi-ref=a",
            "Contact: <sip:h>;q=1.5",
            "Authorization: Digest username=a",
            "Authorization: Digest qop=\"auth\"",
            "Authorization: Digest nc=1",
            "Authorization: Digest realm=\"a\" nonce=\"b\"",
            "Security-Client: ipsec-3gpp;spi-c=4294967296",
            "P-Preferred-Identity: <sip:a@h>, <sip:b@h>",
            "Bad Name: 1",
        ] {
            assert_eq!(problems(line).len(), 1, "{line}");
        }
    }
}
