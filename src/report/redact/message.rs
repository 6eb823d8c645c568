//! Whole messages. Of a body, only what is known to be harmless stays.

use super::{Redactor, Secret};

/// XML elements whose text says nothing of who or where.
pub(super) const HARMLESS_ELEMENTS: [&str; 9] = [
    "action",
    "confidence",
    "method",
    "radius",
    "reason",
    "retention-expiry",
    "retransmission-allowed",
    "timestamp",
    "type",
];

const HARMLESS_ATTRIBUTES: [&str; 21] = [
    "action",
    "aor",
    "callid",
    "cseq",
    "datatype",
    "encoding",
    "entity",
    "event",
    "expires",
    "id",
    "lang",
    "reason",
    "received",
    "ref",
    "schemaLocation",
    "srsName",
    "state",
    "success",
    "uom",
    "uri",
    "version",
];

fn header_value<'a>(line: &'a str, names: &[&str]) -> Option<&'a str> {
    let (name, value) = line.split_once(':')?;
    names.iter().any(|known| name.trim().eq_ignore_ascii_case(known)).then_some(value)
}

/// The MIME boundaries that `head` declares.
fn boundaries(head: &str) -> Vec<String> {
    let lower = head.to_ascii_lowercase();
    let values = lower.match_indices("boundary").take(16).filter_map(|(at, name)| {
        let value = head[at + name.len()..].trim_start().strip_prefix('=')?.trim_start();
        value.trim_start_matches('"').split(['"', ';', '\r', '\n']).next()
    });
    values.map(|value| format!("--{}", value.trim())).collect()
}

impl Redactor {
    /// A message as [`Evidence::text`](crate::Evidence::text) has it.
    pub(crate) fn message(&mut self, message: &mut String) {
        let (mut redacted, mut delimiters) = (String::new(), Vec::<String>::new());
        let mut lines = message.split_inclusive('\n').peekable();
        while let Some(first) = lines.next() {
            // The start line or a delimiter, and the headers under it.
            let (mut head, mut kind) = (first.to_owned(), Secret::Data);
            let is_header = |line: &&str| {
                let is_mime = line.get(..8).is_some_and(|it| it.eq_ignore_ascii_case("content-"));
                let is_folded = line.starts_with([' ', '\t']) && !line.contains('<');
                !line.trim().is_empty() && (redacted.is_empty() || is_mime || is_folded)
            };
            while let Some(line) = lines.next_if(is_header) {
                let media_type = header_value(line, &["Content-Type", "c"]).unwrap_or("");
                if media_type.to_ascii_lowercase().contains("pidf") {
                    kind = Secret::Place;
                }
                head += line;
            }
            if delimiters.len() < 64 {
                delimiters.extend(boundaries(&head));
            }
            let is_content = |line: &&str| {
                let rest = |it: &String| line.trim_end().strip_prefix(it.as_str());
                !delimiters.iter().any(|it| matches!(rest(it), Some("" | "--")))
            };
            let content: String = std::iter::from_fn(|| lines.next_if(is_content)).collect();
            // Escapes and soft line breaks would hide a name from the patterns.
            let is_encoded = head.to_ascii_lowercase().contains("quoted-printable");
            self.text(&mut head);
            redacted += &head;
            match is_encoded {
                true => self.put_secret(Secret::Data, &content, &mut redacted),
                false => self.content(&content, kind, &mut redacted),
            }
        }
        if !self.is_learning {
            *message = redacted;
        }
    }

    /// By what it looks like, since its label may be the very fault.
    fn content(&mut self, content: &str, kind: Secret, out: &mut String) {
        match content.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}') {
            start if start.starts_with('<') => self.xml(content, kind, out),
            start if start.starts_with("v=") => self.sdp(content, out),
            _ => self.put_secret(Secret::Data, content, out),
        }
    }

    /// Keeps the white space around it.
    fn put_secret(&mut self, kind: Secret, value: &str, out: &mut String) {
        let (lead, mut core) = (value.len() - value.trim_start().len(), value.trim().to_owned());
        let tail = &value[lead + core.len()..];
        self.secret(kind, &mut core);
        out.extend([&value[..lead], &core, tail]);
    }

    fn put_text(&mut self, text: &str, out: &mut String) {
        let mut text = text.to_owned();
        self.text(&mut text);
        *out += &text;
    }

    fn sdp(&mut self, sdp: &str, out: &mut String) {
        for line in sdp.split_inclusive('\n') {
            let (kind, value) = line.split_at_checked(2).unwrap_or(("", line));
            let (kept, hidden, rest) = match kind {
                _ if value.trim() == "-" => (line, "", ""),
                "o=" if !value.starts_with("- ") => {
                    let (user, rest) = value.split_at(value.find(' ').unwrap_or(value.len()));
                    (kind, user, rest)
                }
                "s=" | "i=" | "u=" | "e=" | "p=" | "k=" => (kind, value, ""),
                "a=" if value.starts_with("crypto:") => (&line[..9], &line[9..], ""),
                _ if kind.ends_with('=') => (line, "", ""),
                _ => ("", line, ""),
            };
            self.put_text(kept, out);
            self.put_secret(
                if kind == "o=" { Secret::Identity } else { Secret::Data },
                hidden,
                out,
            );
            self.put_text(rest, out);
        }
    }

    /// The tags stay. Not a parser: what is not well-formed must be redacted too.
    fn xml(&mut self, xml: &str, kind: Secret, out: &mut String) {
        let mut pieces = xml.split('<');
        *out += pieces.next().unwrap_or("");
        for piece in pieces {
            out.push('<');
            let is_tag = piece.starts_with(|c: char| c.is_alphabetic() || "/?".contains(c));
            let Some((tag, text)) = piece.split_once('>').filter(|_| is_tag) else {
                self.put_secret(kind, piece, out);
                continue;
            };
            self.tag(tag, kind, out);
            out.push('>');
            let name = tag.split_whitespace().next().unwrap_or("").rsplit(':').next().unwrap_or("");
            let is_uri = ["sip:", "sips:", "tel:", "urn:", "\"&lt;urn:", "\"urn:"]
                .iter()
                .any(|scheme| text.trim_start().starts_with(scheme));
            match is_uri || HARMLESS_ELEMENTS.contains(&name) && !tag.starts_with('/') {
                true => self.put_text(text, out),
                false => self.put_secret(kind, text, out),
            }
        }
    }

    fn tag(&mut self, tag: &str, kind: Secret, out: &mut String) {
        let mut rest = tag;
        while let Some(open) = rest.find(['"', '\'']) {
            let (lead, quoted) = rest.split_at(open + 1);
            let length = quoted.find(&lead[open..]).unwrap_or(quoted.len());
            let name = lead[..open].trim_end_matches(['=', ' ']).rsplit(char::is_whitespace).next();
            let name = name.unwrap_or("");
            let local = name.rsplit(':').next().unwrap_or("");
            self.put_text(lead, out);
            let value = &quoted[..length];
            if name.starts_with("xmlns") && length < quoted.len() {
                *out += value;
            } else if HARMLESS_ATTRIBUTES.contains(&local) {
                self.put_text(value, out);
            } else {
                self.put_secret(kind, value, out);
            }
            let end = quoted.len().min(length + 1);
            *out += &quoted[length..end];
            rest = &quoted[end..];
        }
        self.put_text(rest, out);
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Redact, redact};
    use super::*;

    impl Redact for String {
        fn visit(&mut self, redactor: &mut Redactor) {
            redactor.message(self);
        }
    }

    #[test]
    fn any_jumble_of_its_own_syntax_is_redacted_without_a_panic() {
        let pieces: Vec<_> =
            "<|>|\"|'|\\|@|%40|:|;|=|,| |\r\n|\r\n\r\n|sip:|tel:|geo:|://|/|gr|boundary=b|--b|\
            v=|o=|a=crypto:|xmlns|+|1234567|.|-|é|İ|\u{a0}|緊|From: |<sip:zed12345@a>"
                .split('|')
                .collect();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let mut text: String = (0..24).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let before = text.clone();
            redact(&mut text);
            let is_namespace = before.contains("xmlns");
            assert!(is_namespace || !text.contains("zed12345"), "{before:?} became {text:?}");
        }
    }

    #[test]
    fn bodies_keep_their_structure_and_lose_their_content() {
        let message = |[user, city, lat, note, msd]: [&str; 5]| {
            format!(
                "INVITE urn:service:sos SIP/2.0\r\nc: multipart/mixed;\r\n boundary=\"b\"\r\n\r\n\
                 --b\r\nContent-Type: application/sdp\r\n\r\nv=0\r\no={user} 1 1 IN IP4 10.0.0.1\r\n\
                 s=-\r\nb=AS:41\r\n--b\r\nContent-Type: application/pidf+xml\r\n\r\n\
                 <presence entity='pres:{user}@a'>\r\n <ca:A3>{city}</ca:A3><x lat=\"{lat}\"/>\
                 <{note}\r\n<gp:method>GPS</gp:method></presence>\r\n\
                 --b\r\nContent-Type: application/x\r\n{msd}\r\n--b--\r\n"
            )
        };
        let mut text = message(["zed", "Graz", "47", "!-- at home -->", "0324101A"]);
        redact(&mut text);
        assert_eq!(text, message(["id-1", "place-1", "place-2", "place-3", "data-1"]));
    }
}
