//! Bodies. None is parsed strictly: what is malformed must be redacted too, and stay malformed.

use super::message::Label;
use super::{Keep, Redactor, safe, span, starts_with};

/// Where the first line that looks like a MIME delimiter begins.
fn delimiter(text: &[u8]) -> usize {
    let is_delimiter = |at: &usize| {
        let mut line = text[*at..].iter().take_while(|it| !b"\r\n".contains(it));
        text[*at..].starts_with(b"--")
            && line.all(|it| matches!(it, b'\t' | b' '..=b'~') && *it != b'>')
    };
    let mut starts = std::iter::once(0).chain(memchr::memchr_iter(b'\n', text).map(|at| at + 1));
    starts.find(is_delimiter).unwrap_or(text.len())
}

fn local_name(name: &[u8]) -> &[u8] {
    name.rsplit(|it| *it == b':' || it.is_ascii_whitespace()).next().unwrap_or(name)
}

impl Redactor {
    /// False if something that a check would read had to be blanked.
    pub(super) fn body(&mut self, mut text: &mut [u8], mut label: Label) -> bool {
        let mut is_understood = true;
        while !text.is_empty() {
            let (content, rest) = text.split_at_mut(delimiter(text));
            is_understood &= self.content(content, label);
            let line = rest.len().min(span(rest, |it| *it != b'\n') + 1);
            self.words(&mut rest[..line], Keep::Terms);
            let length;
            (length, label) = self.headers(&mut rest[line..]);
            text = &mut rest[line + length..];
        }
        is_understood
    }

    /// By what it looks like, since its label may be the very fault.
    fn content(&mut self, content: &mut [u8], label: Label) -> bool {
        let start =
            content.strip_prefix("\u{feff}".as_bytes()).unwrap_or(content).trim_ascii_start();
        let is_wide = label.is_xml && content.contains(&0);
        let is_hidden = label.is_encoded || is_wide;
        let is_binary = matches!(content, [0..9, ..]);
        let line_end = [&b"\r\n"[..], b"\n"].into_iter().find(|it| content.ends_with(it));
        let length = content.len() - line_end.map_or(0, <[u8]>::len);
        match start {
            [] => {}
            [b'<', ..] if !is_hidden => self.xml(content),
            [b'a'..=b'z', b'=', ..] if !is_hidden => self.sdp(content),
            _ if !is_hidden && is_binary && label.is_msd => {
                return self.msd(&mut content[..length]);
            }
            _ => {
                content[..length].fill(b'q');
                return !is_hidden;
            }
        }
        true
    }

    pub(super) fn sdp(&mut self, sdp: &mut [u8]) {
        for line in sdp.split_mut(|it| *it == b'\n') {
            match line {
                [b'v' | b't' | b'b' | b'm' | b'r' | b'z', b'=', rest @ ..] => {
                    self.value(rest, Keep::Numbers)
                }
                [b'c', b'=', rest @ ..] => self.value(rest, Keep::Terms),
                [b'o', b'=', rest @ ..] => self.origin(rest),
                [b'a', b'=', rest @ ..] => self.attribute(rest),
                [b'a'..=b'z', b'=', rest @ ..] => self.words(rest, Keep::Nothing),
                _ => self.words(line, Keep::Nothing),
            }
        }
    }

    /// The version stays, since it must count up.
    fn origin(&mut self, origin: &mut [u8]) {
        for (nth, field) in origin.split_mut(|it| *it == b' ').enumerate() {
            if nth != 2 || !field.iter().all(u8::is_ascii_digit) {
                self.words(field, Keep::Terms);
            }
        }
    }

    fn attribute(&mut self, text: &mut [u8]) {
        let (name, mut value) = text.split_at_mut(span(text, |it| !b":\r".contains(it)));
        if safe::SDP_ATTRIBUTES.has(name) {
            return self.value(value, Keep::Numbers);
        }
        if !name.eq_ignore_ascii_case(b"crypto") {
            self.words(name, Keep::Terms);
            return self.words(value, Keep::Nothing);
        }
        while let Some(at) = (0..value.len()).find(|at| starts_with(&value[*at..], "inline:")) {
            let (lead, rest) = value.split_at_mut(at + "inline:".len());
            let (key, rest) =
                rest.split_at_mut(span(rest, |it| it.is_ascii_graphic() && !b"|;".contains(it)));
            self.words(lead, Keep::Terms);
            self.stand_ins.replace_opaque(key);
            value = rest;
        }
        self.words(value, Keep::Terms);
    }

    pub(super) fn xml(&mut self, xml: &mut [u8]) {
        let mut element = Vec::new();
        for piece in xml.split_mut(|it| *it == b'<') {
            let is_tag = matches!(piece.first(), Some(b'a'..=b'z' | b'A'..=b'Z' | b'/' | b'?'));
            let mut quote = None;
            let end = piece.iter().position(|byte| {
                if b"\"'".contains(byte) && quote.is_none_or(|open| open == *byte) {
                    quote = quote.xor(Some(*byte));
                }
                quote.is_none() && *byte == b'>'
            });
            let marker =
                ["![CDATA[", "!DOCTYPE", "!ENTITY"].into_iter().find(|it| starts_with(piece, it));
            let length =
                if is_tag { end.unwrap_or(piece.len()) } else { marker.map_or(0, str::len) };
            let (tag, text) = piece.split_at_mut(length);
            if is_tag {
                element = local_name(&tag[..span(tag, |it| !it.is_ascii_whitespace())]).to_vec();
                if tag.starts_with(b"/") || tag.ends_with(b"/") {
                    element.clear();
                }
                self.tag(tag);
            }
            match text.starts_with(b"!--") {
                true => self.words(text, Keep::Nothing),
                false => self.element_text(&element, text),
            }
        }
    }

    pub(super) fn tag(&mut self, mut tag: &mut [u8]) {
        while let Some(open) = memchr::memchr2(b'"', b'\'', tag) {
            let (lead, rest) = tag.split_at_mut(open + 1);
            let (value, rest) = rest.split_at_mut(span(rest, |it| *it != lead[open]));
            let named = lead[..open].trim_ascii_end();
            let named = named.strip_suffix(b"=").unwrap_or(named).trim_ascii_end();
            let name = named.rsplit(u8::is_ascii_whitespace).next().unwrap_or(named);
            match name.starts_with(b"xmlns") {
                true => self.words(value, Keep::Numbers),
                false => self.element_text(local_name(name), value),
            }
            self.words(lead, Keep::Terms);
            let quote = rest.len().min(1);
            tag = &mut rest[quote..];
        }
        self.words(tag, Keep::Terms);
    }

    /// The text of an element, or the value of an attribute.
    pub(super) fn element_text(&mut self, name: &[u8], text: &mut [u8]) {
        match name {
            b"pos" | b"posList" | b"coordinates" => self.coordinates(text),
            _ if safe::NUMERIC_XML.has(name) => self.words(text, Keep::Numbers),
            _ if safe::XML.has(name) => self.value(text, Keep::Terms),
            _ => self.words(text, Keep::Nothing),
        }
    }

    /// A number stays zero, or on its side of 90 and of 180 degrees.
    fn coordinates(&mut self, text: &mut [u8]) {
        for number in text.split_mut(|it| it.is_ascii_whitespace() || b",>:".contains(it)) {
            let has_side = matches!(number, [.., b'0'..=b'9', b'N' | b'E' | b'S' | b'W']);
            let length = number.len() - usize::from(has_side);
            let number = &mut number[..length];
            let is_plain = number.iter().all(|it| b"0123456789.+-".contains(it));
            let degrees = String::from_utf8_lossy(number).parse::<f64>().ok().filter(|_| is_plain);
            let new: &[u8] = match degrees.map(f64::abs) {
                None => {
                    self.words(number, Keep::Nothing);
                    continue;
                }
                Some(0.0) => continue,
                Some(..=90.0) => b"1",
                Some(..=180.0) => b"99",
                Some(_) => b"999",
            };
            let (whole, fraction) = number.split_at_mut(span(number, |it| *it != b'.'));
            whole.fill(b'0');
            whole.iter_mut().rev().zip(new).for_each(|(old, new)| *old = *new);
            self.words(fraction, Keep::Nothing);
        }
    }
}
