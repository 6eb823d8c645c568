//! Every small way to spoil one field of a message, for finding one that a given check objects to.

use std::ops::Range;

use super::message::{ContentLength, Message};
use super::setup::Integrity;
use super::sim::Agreement;

/// Headers that some rows forbid, or allow only once.
const INTRUDERS: [(&str, &str); 13] = [
    ("Content-Type", "application/sdp"),
    ("Require", "precondition"),
    ("Retry-After", "10"),
    ("Security-Server", "ipsec-3gpp;alg=hmac-md5-96"),
    ("Via", "SIP/2.0/UDP elsewhere.example.net;branch=z9hG4bK1"),
    ("Route", "<sip:elsewhere.example.net;lr>"),
    ("Require", "sec-agree"),
    ("Proxy-Require", "sec-agree"),
    ("Security-Verify", "ipsec-3gpp;alg=hmac-md5-96"),
    ("Security-Client", "ipsec-3gpp;alg=hmac-md5-96"),
    ("Authorization", "Digest username=\"somebody\""),
    ("Geolocation", "<cid:nothing@example.net>"),
    ("Geolocation-Routing", "yes"),
];

/// Changes within a header that no change of one word makes.
const HEADER_SWAPS: [(&str, &str); 12] = [
    ("100rel", "100rel, precondition"),
    (";audio", ";audio;+g.3gpp.smsip"),
    ("nonce=", "auts=\"AAAA\", nonce="),
    (":5060", ":0"),
    ("auts=", "auts=\"\", x="),
    (">", ">;tag=1"),
    (">", ";gr>"),
    (";rport", ";rport=1"),
    ("nonce=\"\"", "nonce=\"1\""),
    ("response=\"\"", "response=\"1\""),
    (":5060", ""),
    ("z9hG4bK", "z9hG4bKother"),
];

const BODY_SWAPS: [(&str, &str); 10] = [
    ("a=ptime:20", "a=curr:qos local none\r\na=des:qos none local send\r\na=conf:qos remote send"),
    ("AMR-WB/16000/1", "AMR-WB/16000/1\r\na=rtpmap:98 EVS/16000"),
    ("a=maxptime:240", "a=inactive"),
    ("max-red=", "mode-set=1;dtx=0;max-red="),
    ("AMR", "L8"),
    ("usage-rules", "other-rules"),
    ("EmergencyCallData.Control", "EmergencyCallData.eCall.Control"),
    ("terminated", "active"),
    ("rejected", "expired"),
    ("</alternative-service>", "<action>restoration</action></alternative-service>"),
];

/// `field` is a check's, such as `From.uri` or `body.sdp.origin`.
pub fn spoil(message: &Message, field: &str, others: &[Message]) -> Vec<Message> {
    match field.split('.').next().unwrap() {
        "message" => as_a_whole(message, others),
        "Request-URI" => in_request_uri(message),
        "body" => in_body(message, others),
        "granted" => in_header(message, "Contact", others),
        "expiry" => in_header(message, "Expires", others),
        "header" => in_header(message, field.split('.').nth(1).unwrap(), others),
        "Content-Length" => {
            let lengths = [ContentLength::Absent, ContentLength::Stated(message.body.len() + 1)];
            lengths.map(|content_length| Message { content_length, ..message.clone() }).into()
        }
        name => in_header(message, name, others),
    }
}

fn words(text: &[u8]) -> Vec<Range<usize>> {
    let mut start = 0;
    let runs = text.chunk_by(|a, b| a.is_ascii_alphanumeric() == b.is_ascii_alphanumeric());
    let ranges = runs.map(|run| (start..start + run.len(), start += run.len()).0);
    ranges.filter(|range| text[range.start].is_ascii_alphanumeric()).collect()
}

/// The text with each of its words changed in turn.
fn reworded(text: &[u8]) -> Vec<Vec<u8>> {
    let mut all = Vec::new();
    for range in words(text) {
        let number = str::from_utf8(&text[range.clone()]).unwrap().parse::<u64>();
        let others = match number {
            Ok(number) => vec![(number + 1).to_string(), "0".into(), "x".into()],
            Err(_) => vec!["x".into()],
        };
        let with =
            |other: &String| [&text[..range.start], other.as_bytes(), &text[range.end..]].concat();
        all.extend(others.iter().map(with));
    }
    all
}

fn edited(message: &Message, edit: impl FnOnce(&mut Message)) -> Message {
    let mut copy = message.clone();
    edit(&mut copy);
    copy
}

fn as_a_whole(message: &Message, others: &[Message]) -> Vec<Message> {
    let mut all = vec![edited(message, |m| m.start_line += "\r\nthis is no header")];
    all.push(edited(message, |m| _ = m.add("Allow", "ACK,,BYE")));
    all.push(edited(message, |m| _ = m.set_body("application/sdp", "v=0\r\nb=x\r\n")));
    if message.get("Content-Type") == Some("application/sdp") {
        all.push(edited(message, |m| m.body.extend(b"a=rtpmap:x\r\n")));
    }
    let is_protected = |message: &Message| message.route.protection.is_some();
    let other_way = others.iter().rev().find(|other| {
        other.sender == message.sender && is_protected(other) != is_protected(message)
    });
    let elsewhere = std::net::Ipv4Addr::new(198, 51, 100, 7).into();
    all.push(edited(message, |m| m.route.network.set_ip(elsewhere)));
    let addresses = others.iter().map(|other| other.route.ue.ip());
    let own = addresses.filter(|address| *address != message.route.ue.ip()).take(1);
    all.extend(own.map(|address| edited(message, |m| m.route.ue.set_ip(address))));
    if let Some(agreement) = message.route.protection {
        let other = Agreement { integrity: Integrity::Md5, ..agreement };
        all.push(edited(message, |m| m.route.protection = Some(other)));
        all.push(edited(message, |m| _ = m.unprotect()));
    } else if let Some(other) = other_way {
        all.push(edited(message, |m| {
            m.route = other.route;
            m.route.ue.set_ip(message.route.ue.ip());
        }));
    }
    all
}

fn in_request_uri(message: &Message) -> Vec<Message> {
    let uris = reworded(message.request_uri().as_bytes()).into_iter();
    uris.map(|uri| edited(message, |m| _ = m.set_request_uri(str::from_utf8(&uri).unwrap())))
        .collect()
}

fn in_header(message: &Message, name: &str, others: &[Message]) -> Vec<Message> {
    let intruders = INTRUDERS.iter().filter(|intruder| intruder.0 == name);
    let mut all: Vec<_> =
        intruders.map(|(_, value)| edited(message, |m| _ = m.add(name, *value))).collect();
    let Some(value) = message.get(name) else { return all };
    all.push(edited(message, |m| _ = m.remove(name)));
    let swapped = HEADER_SWAPS.iter().map(|(from, to)| value.replace(from, to));
    let reworded =
        reworded(value.as_bytes()).into_iter().map(|text| String::from_utf8(text).unwrap());
    let borrowed = others.iter().filter_map(|other| other.get(name)).map(str::to_owned);
    let values = swapped.chain(reworded).chain(borrowed).filter(|other| other != value);
    all.extend(values.map(|other| edited(message, |m| _ = m.set(name, other))));
    all
}

fn in_body(message: &Message, others: &[Message]) -> Vec<Message> {
    let lines: Vec<&[u8]> = message.body.split_inclusive(|byte| *byte == b'\n').collect();
    let replace = |(from, to): &(&str, &str)| edited(message, |m| _ = m.substitute(from, to)).body;
    let mut bodies: Vec<_> = BODY_SWAPS.iter().map(replace).collect();
    for (at, line) in lines.iter().enumerate() {
        let with = |line: &[u8]| [&lines[..at].concat(), line, &lines[at + 1..].concat()].concat();
        bodies.push(with(b""));
        bodies.push(with(&[*line, lines[0]].concat()));
        // A line that is no text is the MSD: lengthen it, and turn over each of its first bits.
        if !line.is_ascii() {
            bodies.push(with(&[&line[..4], &[0; 140], &line[4..]].concat()));
            for bit in 0..40 {
                let mut turned = line.to_vec();
                turned[bit / 8] ^= 0x80 >> (bit % 8);
                bodies.push(with(&turned));
            }
        }
    }
    bodies.extend(reworded(&message.body));
    bodies.retain(|body| *body != message.body);
    let mut all: Vec<_> =
        bodies.into_iter().map(|body| Message { body, ..message.clone() }).collect();
    if message.msd_start().is_some() {
        all.push(edited(message, |m| _ = m.misplace_vehicle()));
    }
    for other in others.iter().filter(|other| !other.body.is_empty()) {
        all.push(edited(message, |m| _ = m.set_body(other.header("Content-Type"), &*other.body)));
    }
    all
}

impl Message {
    /// Where in the body an MSD of version 2 begins.
    pub fn msd_start(&self) -> Option<usize> {
        memchr::memmem::find(&self.body, b"\r\n\r\n\x02").map(|at| at + 4)
    }

    /// Sets the latitude of the MSD, which begins at its bit 181, far beyond the pole.
    pub fn misplace_vehicle(&mut self) -> &mut Self {
        let start = self.msd_start().expect("an MSD");
        self.body[start + 181 / 8] |= 0x07;
        self
    }
}
