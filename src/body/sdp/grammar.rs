//! Holds SDP to RFC 4566 5, 6 and 9, and its preconditions to RFC 3312 5.

use smallvec::SmallVec;

use super::{Sdp, Section};
use crate::sip::{is_token, may_hold_twins, pieces, sketch, split_byte};

#[derive(Clone, Copy, Debug)]
pub(crate) struct SdpDefect<'a> {
    /// As a profile names the place.
    pub field: &'static str,
    pub line: Option<&'a str>,
    pub problem: &'static str,
}

type Checked<T = ()> = Result<T, &'static str>;

/// What a section may say only once: a type of line, and what tells its lines apart.
type Topic<'a> = (&'a str, &'a str);

fn demand(holds: bool, otherwise: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(otherwise) }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit())
}

fn payload_type(text: &str) -> Option<u8> {
    text.parse().ok().filter(|number| *number < 128 && is_digits(text))
}

/// Exactly so many words, with one blank between them.
fn words<const N: usize>(text: &str) -> Option<[&str; N]> {
    let mut all = pieces(text, b' ');
    let words = [(); N].map(|()| all.next().unwrap_or(""));
    (all.next().is_none() && !words.contains(&"")).then_some(words)
}

impl<'a> Sdp<'a> {
    /// `is_as_sent`: no log has laid the text out anew.
    pub(crate) fn defects(&self, is_as_sent: bool) -> Vec<SdpDefect<'a>> {
        let (mut found, session) = (Vec::new(), self.session());
        session.check(&mut found);
        self.media().for_each(|media| media.check(&mut found));
        let has = |section: Section<'_, 'a>, kind| section.values(kind).next().is_some();
        let is_reachable = has(session, b'c') || self.media().all(|media| has(media, b'c'));
        for (kind, is_there, problem) in [
            (b'v', has(session, b'v'), "no v= line"),
            (b'o', has(session, b'o'), "no o= line"),
            (b's', has(session, b's'), "no s= line"),
            (b's', !self.has_empty_name, "an empty s= line"),
            (b't', has(session, b't'), "no t= line"),
            (b'c', is_reachable, "media without a c= line"),
        ] {
            if !is_there {
                found.push(SdpDefect { field: session.field(kind), line: None, problem });
            }
        }
        if let Some(line) = self.misplaced_line() {
            let problem = "a line that is out of order, or not type=value";
            found.push(SdpDefect { field: "body.sdp", line: Some(line), problem });
        } else if let Some(problem) = is_as_sent.then(|| self.layout_slip()).flatten() {
            found.push(SdpDefect { field: "body.sdp", line: None, problem });
        }
        found
    }

    /// The first line that breaks the order of RFC 4566 5, or is no SDP at all.
    pub(crate) fn misplaced_line(&self) -> Option<&'a str> {
        const SESSION: &[u8] = b"vosiuepcbtzka";
        let media = self.media().map(|media| (media, &b"micbka"[..]));
        for (section, order) in std::iter::once((self.session(), SESSION)).chain(media) {
            let mut reached = 0;
            for line in section.lines() {
                let kind = match line.as_bytes() {
                    // Repeat times alternate with `t=`.
                    [b'r', b'=', ..] => b't',
                    [kind, b'=', ..] => *kind,
                    _ => return Some(line),
                };
                match order.iter().position(|known| *known == kind) {
                    Some(place) if place >= reached => reached = place,
                    None if !SESSION.contains(&kind) => {}
                    _ => return Some(line),
                }
            }
        }
        None
    }
}

impl<'a> Section<'_, 'a> {
    fn field(self, kind: u8) -> &'static str {
        let is_audio = self.0.first().is_some_and(|line| line.starts_with("m=audio "));
        match (kind, is_audio) {
            (b'v', _) => "body.sdp.version",
            (b'o', _) => "body.sdp.origin",
            (b's', _) => "body.sdp.name",
            (b't', _) => "body.sdp.time",
            (b'c', _) => "body.sdp.connection",
            (b'b', true) => "body.sdp.audio.bandwidth",
            (b'b', false) => "body.sdp.bandwidth",
            (b'a', true) => "body.sdp.audio.attribute",
            (b'm', true) => "body.sdp.audio",
            _ => "body.sdp",
        }
    }

    fn check(self, found: &mut Vec<SdpDefect<'a>>) {
        let mut note = |line: &'a str, problem| {
            found.push(SdpDefect {
                field: self.field(line.as_bytes()[0]),
                line: Some(line),
                problem,
            })
        };
        let mut topics = SmallVec::<[(Topic<'a>, &'a str); 32]>::new();
        for line in self.0.iter().filter(|line| matches!(line.as_bytes(), [_, b'=', ..])) {
            match self.line(&line[..1], &line[2..]) {
                Ok(Some(topic)) => topics.push((topic, *line)),
                Ok(None) => {}
                Err(problem) => note(line, problem),
            }
        }
        let sketches =
            topics.iter().map(|((kind, what), _)| sketch(kind).rotate_left(5) ^ sketch(what));
        if !may_hold_twins(sketches) {
            return;
        }
        topics.sort_unstable();
        for pair in topics.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            note(pair[1].1, "a second line where only one may be");
        }
    }

    fn line(self, kind: &'a str, value: &'a str) -> Checked<Option<Topic<'a>>> {
        match kind {
            "v" => demand(value == "0", "a version other than 0")?,
            "o" => {
                let [_, id, version, network, family, host] =
                    words(value).ok_or("an origin that has not six fields")?;
                let is_numbered = is_digits(id) && is_digits(version);
                demand(is_numbered, "a session id or version that is no number")?;
                address(network, family, host)?;
            }
            "c" => {
                let [network, family, host] =
                    words(value).ok_or("a connection without three fields")?;
                address(network, family, host)?;
            }
            "s" | "i" | "u" | "z" | "k" => {}
            "b" => {
                let (modifier, rate) = split_byte(value, b':').unwrap_or_default();
                demand(
                    is_token(modifier) && is_digits(rate),
                    "a bandwidth that is not type:number",
                )?;
                return Ok(Some((kind, modifier)));
            }
            "t" => {
                let is_span =
                    words::<2>(value).is_some_and(|times| times.into_iter().all(is_digits));
                return demand(is_span, "times that are not two numbers").map(|()| None);
            }
            "m" => self.media_line(value)?,
            "a" => return attribute(value),
            _ => return Ok(None),
        }
        Ok(Some((kind, "")))
    }

    fn media_line(self, value: &str) -> Checked {
        let mut words = pieces(value, b' ');
        let [media, ports, protocol] = [(); 3].map(|()| words.next().unwrap_or(""));
        let (port, count) = split_byte(ports, b'/').unwrap_or((ports, "1"));
        let port = port.parse::<u16>().ok().filter(|_| is_digits(port) && is_digits(count));
        let port = port.ok_or("a port that is not a number up to 65535")?;
        let is_named = is_token(media) && pieces(protocol, b'/').all(is_token);
        demand(is_named && words.clone().next().is_some(), "no media, protocol or format")?;
        if !protocol.contains("RTP/") {
            return Ok(());
        }
        let mapped =
            self.named(b'a', "rtpmap").filter_map(|it| payload_type(pieces(it, b' ').next()?));
        let (mapped, mut listed) = (mapped.fold(0u128, |all, number| all | 1 << number), 0u128);
        for format in words {
            let number = payload_type(format).ok_or("a payload type that is not from 0 to 127")?;
            demand(listed & 1 << number == 0, "a payload type that is listed twice")?;
            let is_known = number < 35 || mapped & 1 << number != 0 || port == 0;
            demand(is_known, "a dynamic payload type without a=rtpmap")?;
            listed |= 1 << number;
        }
        Ok(())
    }
}

fn address(network: &str, family: &str, host: &str) -> Checked {
    let is_known = network == "IN" && matches!(family, "IP4" | "IP6");
    demand(is_known, "an address type other than IN IP4 or IN IP6")?;
    let is_legal = |byte: u8| byte.is_ascii_alphanumeric() || b".:-/".contains(&byte);
    demand(host.bytes().all(is_legal), "a character that no address has")
}

fn attribute(text: &str) -> Checked<Option<Topic<'_>>> {
    let (name, value) = split_byte(text, b':').unwrap_or((text, ""));
    let (first, rest) = split_byte(value, b' ').unwrap_or((value, ""));
    let format = first.trim_start_matches('0');
    match name {
        "sendrecv" | "sendonly" | "recvonly" | "inactive" => Ok(Some(("direction", ""))),
        "rtpmap" => {
            let mut parts = pieces(rest.trim_ascii_start(), b'/');
            let is_map = payload_type(first).is_some()
                && parts.next().is_some_and(is_token)
                && parts.next().is_some_and(|rate| is_digits(rate) && rate != "0")
                && parts.next().is_none_or(is_digits)
                && parts.next().is_none();
            demand(is_map, "an rtpmap that is not type name/rate").map(|()| Some((name, format)))
        }
        "fmtp" => {
            demand(is_token(first) && !rest.is_empty(), "an fmtp without format or parameters")
                .map(|()| Some((name, format)))
        }
        "ptime" | "maxptime" => {
            let (whole, fraction) = split_byte(value, b'.').unwrap_or((value, "0"));
            let is_time =
                is_digits(whole) && is_digits(fraction) && value.bytes().any(|b| b > b'0');
            demand(is_time, "a packet time that is no number above 0").map(|()| Some((name, "")))
        }
        "curr" | "des" | "conf" => precondition(name, value),
        _ => {
            let is_legal =
                |byte: u8| byte.is_ascii_graphic() && !b"\"(),/;<=>?@[\\]".contains(&byte);
            let is_named = !name.is_empty() && name.bytes().all(is_legal);
            demand(is_named, "an attribute whose name is no token").map(|()| None)
        }
    }
}

fn precondition<'a>(name: &'a str, value: &'a str) -> Checked<Option<Topic<'a>>> {
    const FORM: &str = "a precondition that RFC 3312 does not define";
    let is = |word: &str, choices: &[&str]| choices.iter().any(|it| it.eq_ignore_ascii_case(word));
    let [kind, strength, status, direction] = match name {
        "des" => words(value),
        _ => words(value).map(|[kind, status, direction]| [kind, "none", status, direction]),
    }
    .ok_or(FORM)?;
    let is_defined = is_token(kind)
        && is(strength, &["mandatory", "optional", "none", "failure", "unknown"])
        && is(status, &["local", "remote", "e2e"])
        && is(direction, &["sendrecv", "none", "send", "recv"]);
    // Each direction may be desired with a strength of its own.
    let is_whole = name == "curr" || is(direction, &["sendrecv", "none"]);
    demand(is_defined, FORM).map(|()| (is_whole && is(kind, &["qos"])).then_some((name, status)))
}

#[cfg(test)]
mod tests {
    use super::*;

    const OFFER: &str = "v=0\no=- 1 1 IN IP4 h\ns= \nc=IN IP4 h\nt=0 0\nm=audio 02 RTP/AVP 0 97\n\
        b=AS:41\na=rtpmap:97 AMR/8000/1\na=ptime:20\na=curr:qos local none\na=sendrecv\n";

    #[test]
    fn each_kind_of_fault_is_a_defect() {
        assert!(Sdp::parse(OFFER.as_bytes()).defects(true).is_empty());
        for (from, to) in [
            ("v=0", "v=0\nv=0"),
            ("- 1 1", "- x 1"),
            ("s= ", "s="),
            ("c=IN IP4 h\n", ""),
            ("t=0 0", "t=0"),
            (" 02 ", " 65536 "),
            (" 0 97", " 128 97"),
            (" 0 97", " 97 97"),
            (" 0 97", " 98 97"),
            (" 0 97", ""),
            ("AS:41", "AS:x"),
            ("AS:41", "AS:41\nb=AS:1"),
            ("AMR/8000/1", "AMR"),
            ("ptime:20", "ptime:0"),
            ("local none", "local"),
            ("a=sendrecv", "a=sendrecv\na=inactive"),
            ("a=sendrecv", "t=0 0"),
        ] {
            assert_eq!(
                Sdp::parse(OFFER.replace(from, to).as_bytes()).defects(true).len(),
                1,
                "{to}"
            );
        }
    }
}
