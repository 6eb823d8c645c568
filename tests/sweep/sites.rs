//! Finds the lines, parameters and fields of a message, and gives each a name.

use std::ops::Range;

pub struct Site {
    pub name: String,
    /// With its separator, so that it can be dropped or doubled.
    pub whole: Range<usize>,
    pub value: Range<usize>,
}

/// The sites of one text. Each piece that is named must be a slice of that text.
pub struct Sites<'t> {
    text: &'t [u8],
    pub found: Vec<Site>,
}

/// Splits before each separator that stands outside quotes.
fn split_before<'t>(text: &'t str, separators: &str) -> Vec<&'t str> {
    let (mut pieces, mut start, mut is_quoted) = (Vec::new(), 0, false);
    for (at, letter) in text.char_indices() {
        is_quoted ^= letter == '"';
        if !is_quoted && separators.contains(letter) {
            pieces.push(&text[std::mem::replace(&mut start, at)..at]);
        }
    }
    pieces.push(&text[start..]);
    pieces
}

impl<'t> Sites<'t> {
    pub fn of_head(head: &'t str) -> Self {
        let mut sites = Sites { text: head.as_bytes(), found: Vec::new() };
        let mut lines = head.split_inclusive('\n');
        let start_line = lines.next().unwrap().trim_end();
        let words: Vec<_> = start_line.splitn(3, ' ').collect();
        if start_line.starts_with("SIP/") {
            sites.words("", &["version", "status", "reason"], &words);
        } else {
            sites.words("", &["method", "Request-URI", "version"], &words);
            sites.uri("Request-URI", words[1].split(';').next().unwrap());
            sites.parameters("Request-URI", words[1], ";");
        }
        lines.for_each(|line| sites.header("", line));
        sites
    }

    pub fn of_body(body: &'t [u8]) -> Self {
        let mut sites = Sites { text: body, found: Vec::new() };
        let mut lines = body.split_inclusive(|byte| *byte == b'\n').peekable();
        let mut is_media = false;
        while let Some(line) = lines.next() {
            match (line, str::from_utf8(line)) {
                ([2, ..], _) => {
                    let start = sites.range(line).start;
                    let mut end = start + line.len();
                    while let Some(more) = lines.next_if(|line| !line.starts_with(b"--")) {
                        end += more.len();
                    }
                    sites.add("msd", &body[start..end], &body[start..end - 2]);
                }
                ([.., b'-', b'-', b'\r', b'\n'], Ok(text)) => {
                    sites.add("closing boundary", line, text.trim_end())
                }
                ([b'-', b'-', ..], Ok(text)) => sites.add("boundary", line, text.trim_end()),
                ([b'<', ..], Ok(text)) => sites.xml(text),
                ([kind, b'=', ..], Ok(text)) => {
                    is_media |= *kind == b'm';
                    sites.sdp(text, is_media);
                }
                ([b'C', ..], Ok(text)) => sites.header("part ", text),
                _ => {}
            }
        }
        sites
    }

    fn range(&self, piece: &[u8]) -> Range<usize> {
        let start = piece.as_ptr() as usize - self.text.as_ptr() as usize;
        start..start + piece.len()
    }

    fn add(&mut self, name: impl Into<String>, whole: impl AsRef<[u8]>, value: impl AsRef<[u8]>) {
        let (whole, value) = (self.range(whole.as_ref()), self.range(value.as_ref()));
        self.found.push(Site { name: name.into(), whole, value });
    }

    /// `value` with the one separator before it.
    fn add_after_separator(&mut self, name: String, value: &str) {
        let value = self.range(value.as_bytes());
        self.found.push(Site { name, whole: value.start - 1..value.end, value });
    }

    /// Fields that have their meaning from their place, so that they cannot be doubled.
    fn words(&mut self, owner: &str, names: &[&str], words: &[&str]) {
        for (name, word) in names.iter().zip(words) {
            self.add(format!("{owner} {name}").trim(), &word[..0], word);
        }
    }

    fn header(&mut self, prefix: &str, line: &str) {
        let (name, value) = line.trim_end().split_once(": ").unwrap();
        let name = &format!("{prefix}{name}");
        self.add(name, line, value);
        if name == "Authorization" {
            let (scheme, rest) = value.split_at(value.find(' ').unwrap());
            self.words(name, &["scheme"], &[scheme]);
            return self.parameters(name, rest, ", ");
        }
        let items = split_before(value, ",");
        for item in &items {
            let main = split_before(item, ";")[0].trim_start_matches([',', ' ']);
            let words: Vec<_> = main.split(' ').collect();
            match (name.as_str(), main.split_once('<')) {
                (_, Some((display_name, uri))) => {
                    if !display_name.is_empty() {
                        self.words(
                            name,
                            &["display-name"],
                            &[display_name.trim_matches(['"', ' '])],
                        );
                    }
                    self.uri(name, uri.trim_end_matches('>'));
                }
                ("Via", _) => {
                    self.words(name, &["protocol"], &words);
                    self.host_and_port(name, words[1]);
                }
                ("CSeq", _) => self.words(name, &["number", "method"], &words),
                ("RAck", _) => self.words(name, &["response", "number", "method"], &words),
                _ if main != value => self.words(name, &[main], &[main]),
                _ => {}
            }
            if item.starts_with(',') {
                self.add(format!("{name} item"), item, item.trim_start_matches([',', ' ']));
            }
            self.parameters(name, item, ";");
        }
    }

    fn uri(&mut self, owner: &str, uri: &str) {
        let Some((scheme, rest)) = uri.split_once(':') else { return };
        self.words(owner, &["scheme"], &[scheme]);
        match rest.split_once('@') {
            _ if scheme != "sip" => self.words(owner, &["name"], &[rest]),
            Some((user, place)) => {
                self.words(owner, &["user"], &[user]);
                self.host_and_port(owner, place);
            }
            None => self.host_and_port(owner, rest),
        }
    }

    fn host_and_port(&mut self, owner: &str, place: &str) {
        let (host, port) = place.split_once(':').unwrap_or((place, ""));
        self.words(owner, &["host"], &[host]);
        if !port.is_empty() {
            self.add_after_separator(format!("{owner} port"), port);
        }
    }

    fn parameters(&mut self, owner: &str, text: &str, separators: &str) {
        for whole in split_before(text, separators).into_iter().skip(1) {
            let whole = whole.trim_end_matches('>');
            let parameter = whole[1..].trim_start();
            let (name, value) = parameter.split_once('=').unwrap_or((parameter, parameter));
            if !name.is_empty() {
                let value = value.strip_prefix('"').map_or(value, |it| &it[..it.len() - 1]);
                self.add(format!("{owner};{name}"), whole, value);
            }
        }
    }

    fn sdp(&mut self, line: &str, is_media: bool) {
        let (kind, rest) = line.trim_end().split_at(2);
        let (label, value) = match kind {
            "a=" | "b=" => rest.split_once(':').unwrap_or(("direction", rest)),
            _ => ("", rest),
        };
        let level = if kind == "b=" && !is_media { " of the session" } else { "" };
        let name = &format!("{kind}{label}{level}");
        self.add(name, line, value);
        let words: Vec<_> = value.split(' ').collect();
        let names: &[&str] = match name.as_str() {
            "o=" => &["user", "id", "version", "network", "family", "address"],
            "c=" => &["network", "family", "address"],
            "t=" => &["start", "stop"],
            "m=" => &["media", "port", "protocol", "format"],
            "a=rtpmap" => &["format", "codec"],
            "a=fmtp" => &["format"],
            "a=curr" => &["type", "status", "direction"],
            "a=des" => &["type", "strength", "status", "direction"],
            _ => &[],
        };
        self.words(name, names, &words);
        if label == "fmtp" && value.contains('=') {
            self.parameters(name, value, "; ");
        }
    }

    fn xml(&mut self, line: &str) {
        for piece in split_before(line.trim_end(), "<").into_iter().skip(1) {
            let (tag, text) = piece.split_at(piece.find('>').unwrap() + 1);
            let inside = tag.trim_matches(['<', '>', '/', '?']);
            let name = inside.split(' ').next().unwrap();
            let owner = &format!("<{name}>");
            let start = self.range(tag.as_bytes()).start;
            let end_tag = format!("</{name}>");
            let end = match memchr::memmem::find(&self.text[start..], end_tag.as_bytes()) {
                _ if tag.starts_with("</") => continue,
                Some(length) => start + length + end_tag.len(),
                None => start + tag.len(),
            };
            self.add(owner, &self.text[start..end], if text.is_empty() { name } else { text });
            self.parameters(owner, inside, " ");
        }
    }
}
