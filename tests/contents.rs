//! What a message holds: each legal form passes, and each faulty one fails in the field that has it.

mod lab;

use std::io::Write;

use base64::Engine;
use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use lab::judged::{Judged, Misses, check_all, folder_of, imstrace};
use lab::{Message, Script, Setup, Wire, case};

/// A name or the field to blame, the case, the message, and what is done to it.
type Trial = (&'static str, &'static str, &'static str, fn(&mut Message));

macro_rules! trials {
    ($($name:literal, $case:literal, $label:literal, |$m:ident| $edit:expr;)*) => {
        &[$(($name, $case, $label, |$m| { $edit; }),)*]
    };
}

const PIDF_HEAD: &str = "Content-Disposition: by-reference;handling=optional\r\n\r\n";

/// The bytes of the body from `start` up to and including `end`.
fn between(message: &Message, start: &str, end: &str) -> Vec<u8> {
    let find = |text: &str| memchr::memmem::find(&message.body, text.as_bytes()).unwrap();
    message.body[find(start)..find(end) + end.len()].to_vec()
}

fn recode_pidf(message: &mut Message, header: &str, encode: fn(&str) -> Vec<u8>) {
    let pidf = String::from_utf8(between(message, "<?xml", "</presence>")).unwrap();
    message.replace_in_body(&pidf, encode(&pidf));
    message.replace_in_body(PIDF_HEAD, format!("{header}{PIDF_HEAD}"));
}

fn base64(message: &mut Message) {
    let encode = |xml: &str| base64::engine::general_purpose::STANDARD.encode(xml).into();
    recode_pidf(message, "Content-Transfer-Encoding: BASE64 (comment)\r\n", encode);
}

fn quoted_printable(message: &mut Message) {
    let encode = |xml: &str| xml.replace('=', "=3D").replace("sip:", "si=\r\np:").into();
    recode_pidf(message, "Content-Transfer-Encoding: quoted-printable\r\n", encode);
}

fn utf16(message: &mut Message) {
    recode_pidf(message, "", |xml| {
        let xml = format!("\u{feff}{}", xml.replace("UTF-8", "UTF-16"));
        xml.encode_utf16().flat_map(u16::to_be_bytes).collect()
    });
}

fn gzip(message: &mut Message) {
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(&message.body).unwrap();
    message.add("Content-Encoding", "gzip").body = packer.finish().unwrap();
}

fn deflate(message: &mut Message) {
    let mut packer = ZlibEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(&message.body).unwrap();
    message.add("e", "deflate").body = packer.finish().unwrap();
}

fn place(message: &mut Message, place: &str) {
    let wgs84 = "srsName='urn:ogc:def:crs:EPSG::4326'";
    let civic = "xmlns='urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr'";
    let circle = between(message, "<gs:Circle", "</gs:Circle>");
    message.replace_in_body(circle, place.replace("WGS84", wgs84).replace("CIVIC", civic));
}

fn ring(message: &mut Message, corners: &str) {
    let ring = format!("<gml:LinearRing><gml:posList>{corners}</gml:posList></gml:LinearRing>");
    place(
        message,
        &format!("<gml:Polygon WGS84><gml:exterior>{ring}</gml:exterior></gml:Polygon>"),
    );
}

/// A PIDF-LO without a place, before the good one.
fn other_pidf<'m>(message: &'m mut Message, id: &str) -> &'m mut Message {
    let start = "Content-Type: application/pidf+xml\r\n";
    let empty = "<presence xmlns='urn:ietf:params:xml:ns:pidf' entity='pres:a@b'/>";
    message.replace_in_body(
        start,
        format!("{start}Content-ID: <{id}>\r\n\r\n{empty}\r\n--ue-boundary\r\n{start}"),
    )
}

fn second(message: &mut Message, name: &str, from: &str, to: &str) {
    let value = message.header(name).replace(from, to);
    message.add(name, value);
}

fn connection(message: &mut Message, address: &str) {
    let own = format!("c=IN IP4 {}", message.route.ue.ip());
    message.replace_in_body(own, format!("c=IN {address}"));
}

const LEGAL: &[Trial] = trials! {
    "gzip", "19.4.1", "sos INVITE", |m| gzip(m);
    "deflate", "11.6", "sos INFO#2", |m| deflate(m);
    "base64", "19.4.1", "sos INVITE", |m| base64(m);
    "quoted-printable", "19.4.1", "sos INVITE", |m| quoted_printable(m);
    "UTF-16", "19.4.1", "sos INVITE", |m| utf16(m);
    "ISO-8859-1", "19.4.1", "sos INVITE", |m| m.replace_in_body("UTF-8", "iso-8859-1").replace_in_body("GPS", b"\xe9");
    "line break in a declaration", "19.4.1", "sos INVITE", |m| m.replace_in_body("<?xml ", "<?xml\r\n");
    "MIME comments", "19.4.1", "sos INVITE", |m| m.replace_in_body("pidf+xml\r\nContent-ID: ", "pidf+xml (a; (b))\r\nX_a.b: \"\r\ncontent-id:\r\n (c) ");
    "blanks at a slash", "19.4.1", "sos INVITE", |m| m.replace_in("Content-Type", "/", " / ").replace_in("Accept", "/", "/ ").replace_in("Via", "/", " /");
    "quoted pairs", "19.4.1", "sos INVITE", |m| m.replace_in("Content-Type", "=ue-boundary", "=\"ue\\-boundary\"").replace_in("From", "\"Anon", "\"\\Anon");
    "quoted pair in a digest", "11.6", "sos-reg REGISTER#2", |m| m.replace_in("Authorization", "cnonce=\"", "cnonce=\"\\");
    "zeros in a head", "11.6", "sos-reg REGISTER#2", |m| m.set("Expires", "0600000").set("Max-Forwards", "070").replace_in("Security-Verify", "port-s=", "port-s=0").replace_in("Security-Client", "spi-c=", "spi-c=0");
    "zeros in Via and CSeq", "19.4.1", "sos BYE", |m| m.set("CSeq", format!("00{}", m.header("CSeq"))).replace_in("Via", ":5060", ":05060");
    "zeros in RAck", "19.3.1", "call PRACK", |m| m.replace_in("RAck", "121 ", "0121 0");
    "zeros in SDP", "19.3.1", "call INVITE", |m| m.replace_in_body("ptime:2", "ptime:02").replace_in_body("rtpmap:9", "rtpmap:09");
    "references", "11.6", "sos INFO#2", |m| m.replace_in_body("\"false\"", "'&#102;alse'").replace_in_body("xml:ns", "xml&#x3a;ns");
    "CDATA", "19.4.1", "sos INVITE", |m| place(m, "<gml:Point WGS84><gml:pos><![CDATA[1.5]]>&#32;<!---->-2</gml:pos></gml:Point>");
    "polygon", "19.4.1", "sos INVITE", |m| ring(m, "1 1 1 2 2 2 1 1");
    "civic address", "19.4.1", "sos INVITE", |m| place(m, "<civicAddress CIVIC><country>AT</country></civicAddress>");
    "unnamed PIDF first", "19.4.1", "sos INVITE", |m| other_pidf(m, "other@ue.invalid");
    "many values", "19.4.1", "sos INVITE", |m| m.replace_in("Supported", "100rel", &("a,".repeat(2000) + "100rel"));
    "many SDP lines", "19.4.1", "sos INVITE", |m| m.replace_in_body("t=0 0\r\n", format!("t=0 0\r\n{}", "a=x\r\n".repeat(1100)));
    "802.11ac", "G.19.1", "sos-reg REGISTER#2", |m| m.set("P-Access-Network-Info", "IEEE-802.11ac;i-wlan-node-id=020000000001");
    "unknown header", "19.4.1", "sos INVITE", |m| m.add("X-Any", "<\",,");
    "empty line after SDP", "19.3.1", "call INVITE", |m| m.body.extend(b"\r\n");
    "blank after a reason", "10.1", "sos 200 BYE", |m| m.start_line.push(' ');
    "blanks around a value", "19.4.1", "sos BYE", |m| m.set("Max-Forwards", "\t\r\n 70 \t");
    "empty text body", "19.4.1", "sos BYE", |m| m.add("Content-Type", "text/plain");
};

const FAULTY: &[Trial] = trials! {
    "From", "19.4.1", "sos INVITE", |m| second(m, "From", "", "");
    "Via", "19.4.1", "sos BYE", |m| second(m, "Via", "", "");
    "Geolocation", "19.4.1", "sos INVITE", |m| m.set("Geolocation", "cid:location@ue.invalid");
    "Geolocation", "19.4.1", "sos INVITE", |m| m.add("Geolocation", "<cid:nothing@ue.invalid>");
    "Geolocation", "19.4.1", "sos INVITE", |m| m.replace_in_body("<location@ue.invalid>", "location@ue.invalid");
    "Geolocation", "19.4.1", "sos INVITE", |m| other_pidf(m, "location@ue.invalid");
    "Call-Info", "11.6", "sos INVITE", |m| m.replace_in_body("ID: <msd", "ID: <cid:msd");
    "Request-URI", "19.4.1", "sos BYE", |m| m.set_request_uri(&format!("{};transport=tcp", m.request_uri()));
    "Contact", "11.6", "sos-reg REGISTER", |m| second(m, "Contact", ";sos", "");
    "P-Access-Network-Info", "11.6", "sos INVITE", |m| m.add("P-Access-Network-Info", "IEEE-802.11");
    "P-Preferred-Identity", "11.6", "sos INVITE", |m| m.add("P-Preferred-Identity", "<tel:+1>");
    "Security-Client", "11.6", "sos-reg REGISTER", |m| second(m, "Security-Client", "port-c=", "port-c=1;x=");
    "Max-Forwards", "11.6", "sos INFO#2", |m| m.remove("Max-Forwards");
    "Content-Type", "19.3.1", "call PRACK", |m| m.add("Content-Type", "application/sdp");
    "Content-Type", "10.1", "sos 200 BYE", |m| m.body = b"text".into();
    "Content-Length", "19.4.1", "sos ACK", |m| m.content_length = lab::ContentLength::Stated(7);
    "body", "19.4.1", "sos INVITE", |m| m.add("Content-Encoding", "gzip");
    "body.pidf", "19.4.1", "sos INVITE", |m| place(m, "");
    "body.pidf", "19.4.1", "sos INVITE", |m| place(m, "<civicAddress CIVIC><A1/></civicAddress>");
    "body.pidf", "19.4.1", "sos INVITE", |m| place(m, "<gml:Point WGS84><gml:pos>91 0</gml:pos></gml:Point>");
    "body.pidf", "19.4.1", "sos INVITE", |m| place(m, "<gml:Point WGS84><gml:pos>NaN 0</gml:pos></gml:Point>");
    "body.pidf", "19.4.1", "sos INVITE", |m| ring(m, "1 1 1 2 2 2 2 1");
    "body.pidf", "19.4.1", "sos INVITE", |m| m.replace_in_body(">15<", ">-15<");
    "body.pidf", "19.4.1", "sos INVITE", |m| m.replace_in_body("GPS", "A&B");
    "body.pidf", "19.4.1", "sos INVITE", |m| other_pidf(m, "other@ue.invalid").add("Geolocation", "<cid:other@ue.invalid>");
    "body.sdp.connection", "19.4.1", "sos INVITE", |m| connection(m, "IP6 ::1");
    "body.sdp.connection", "19.4.1", "sos INVITE", |m| connection(m, "IP6 ff02::1");
    "body", "19.4.1", "sos INVITE", |m| m.replace_in_body("\r\n--ue-boundary--", "\n--ue-boundary--");
    "body", "19.4.1", "sos INVITE", |m| m.replace_in("Content-Type", "=ue-boundary", "=\"b \"").replace_in_body("ue-boundary", "b ");
    "body.sdp", "19.4.1", "sos INVITE", |m| m.replace_in_body("a=ptime", " a=ptime");
    "body.sdp", "19.4.1", "sos INVITE", |m| m.replace_in_body("a=ptime", "x=1\r\na=ptime");
    "body.sdp", "19.4.1", "sos INVITE", |m| m.replace_in_body("a=ptime", "\r\na=ptime");
    "body.sdp", "19.4.1", "sos INVITE", |m| m.replace_in_body("s=-", "s=a\rb");
    "body.sdp", "19.4.1", "sos INVITE", |m| m.replace_in_body("s=-", "s=a\0b");
    "body.sdp.audio", "19.4.1", "sos INVITE", |m| m.replace_in_body("RTP/AVP", "udp");
    "body.sdp.audio.direction", "19.4.1", "sos INVITE", |m| m.replace_in_body("a=ptime:20", "a=inactive");
    "body.control", "11.6", "sos INFO#2", |m| m.replace_in_body("</ack>", "<actionResult action='send-data'/></ack>");
    "body.control", "11.6", "sos INFO#2", |m| m.replace_in_body("</ack>", "</ack><ack ref='other@ue.invalid'/>");
};

fn script((_, number, label, edit): &Trial) -> Script {
    let mut script = case(number).script(&Setup::default());
    edit(script.at(label));
    script
}

fn judge(trials: &[Trial]) -> Vec<Judged> {
    check_all(&trials.iter().map(|trial| script(trial).pcap()).collect::<Vec<_>>(), &[])
}

#[test]
fn legal_forms_pass_without_a_finding() {
    let mut misses = Misses::default();
    for (trial, judged) in LEGAL.iter().zip(judge(LEGAL)) {
        let is_clean = judged.verdicts() == ["pass"] && judged.0[0].findings.is_empty();
        misses.expect(is_clean, trial.0, &judged);
    }
    misses.assert_none();
}

#[test]
fn faulty_forms_fail_in_their_field() {
    let mut misses = Misses::default();
    for (nth, (trial, judged)) in FAULTY.iter().zip(judge(FAULTY)).enumerate() {
        let frames = script(trial).capture(&Wire::default()).frames_of(trial.2);
        misses.expect(judged.blames(&frames, trial.0), format!("{nth} {}", trial.0), &judged);
    }
    misses.assert_none();
}

#[test]
fn white_space_and_small_letters_that_reading_forgives_fail() {
    let trials: &[Trial] = trials! {
        "line ends", "19.4.1", "sos BYE", |m| m.set("Max-Forwards", "\n 70");
        "CR", "19.4.1", "sos BYE", |m| m.set("Max-Forwards", "70\r");
        "form feed", "19.4.1", "sos BYE", |m| m.set("Max-Forwards", "70\x0c");
        "form feed", "19.4.1", "sos BYE", |m| m.remove("Max-Forwards").add("Max-Forwards\x0c", "70");
        "begins with a blank", "19.4.1", "sos BYE", |m| m.headers[0].0.insert(0, ' ');
        "white space", "19.4.1", "sos BYE", |m| m.start_line.push(' ');
        "small letters", "19.4.1", "sos BYE", |m| m.start_line = m.start_line.replace("SIP/", "sip/");
    };
    for (trial, judged) in trials.iter().zip(judge(trials)) {
        let found =
            Vec::from_iter(judged.failures().map(|it| (&*it.check, it.actual.contains(trial.0))));
        assert_eq!(found, [("bye.grammar", true)], "{judged}");
    }
}

#[test]
fn missing_header_is_one_finding() {
    let judged = judge(trials! { "", "19.4.1", "sos BYE", |m| m.remove("Max-Forwards"); });
    let checks: Vec<_> = judged[0].failures().map(|finding| &finding.check).collect();
    assert_eq!(checks, ["bye.max-forwards"]);
}

#[test]
fn fault_that_the_phone_must_repeat_is_the_networks() {
    let mut script = case("19.4.1").script(&Setup::default());
    let first = script.messages.iter().find(|it| it.get("Record-Route").is_some()).unwrap();
    script.substitute_from(&first.label.clone(), "ecscf", "e_cscf");
    assert!(script.get("sos BYE").header("Route").contains("e_cscf"));
    assert_eq!(check_all(&[script.pcap()], &[])[0].verdicts(), ["pass"]);
}

#[test]
fn limit_is_named_and_fails_nobody() {
    let judged = judge(trials! {
        "", "19.4.1", "sos INVITE", |m| m.add("Content-Encoding", "br");
        "", "19.4.1", "sos INVITE", |m| m.replace_in_body("<presence", "<!DOCTYPE p [<!ENTITY e 'x'>]><presence");
        "", "19.4.1", "sos INVITE", |m| m.replace_in_body("GPS", "<a>".repeat(40) + &"</a>".repeat(40));
    });
    for (judged, limit) in judged.iter().zip(["gzip and deflate", "entities", "32 levels"]) {
        assert_eq!(judged.verdicts(), ["inconclusive"], "{judged}");
        assert!(judged.0[0].findings[0].actual.contains(limit), "{judged}");
    }
}

#[test]
fn no_encoding_gets_a_place_or_a_name_past_redaction() {
    let plain = case("19.1.1").script(&Setup::default());
    let position = String::from_utf8(between(plain.get("sos INVITE"), "<gml:pos>", "</gml:pos>"));
    let latitude = position.unwrap()["<gml:pos>".len()..][..7].to_owned();
    let user = plain.get("sos INVITE").header("From").split([':', '@']).nth(1).unwrap();
    for encode in [gzip, base64, quoted_printable, utf16] {
        let mut script = plain.clone();
        encode(script.at("sos INVITE").remove("Geolocation-Routing"));
        let folder = folder_of(&[script.pcap()]);
        let report = |options: &[&str]| {
            let mut command = imstrace();
            command.arg("check").arg(folder.path()).args(["--format", "html"]).args(options);
            String::from_utf8(command.output().unwrap().stdout).unwrap()
        };
        let (open, redacted) = (report(&[]), report(&["--redact"]));
        assert!(open.contains(&latitude) && open.contains(user));
        // "<?xml" in base64, "<gml" in UTF-16 and the start of gzip, as a report prints them.
        for secret in [&latitude, user, "PD94bW", "003C0067006D006C", "1F8B08"] {
            assert!(!redacted.contains(secret), "{secret}");
        }
    }
}
