//! Replaces what names or locates a subscriber, so that a report can leave the lab.
//!
//! Two passes go over all text. The first learns the values that stand in a telling place, such
//! as the user part of a URI. The second replaces them there and wherever else they occur.
//! Aliases are numbered in order of appearance, so they reveal nothing about the value.

mod fields;
mod message;
mod patterns;

use std::collections::BTreeSet;
use std::ops::Range;

use foldhash::HashMap;

use super::Report;

/// Longer values are replaced where a pattern finds them, but not searched for elsewhere.
const MAX_LEARNED_BYTES: usize = 80;

/// What a value is. It names the alias, as in `imei-1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Secret {
    /// An IMSI, a number, or what stands before an `@`.
    Identity,
    Name,
    Imei,
    /// Any other id of a device.
    Device,
    Vin,
    /// A cell or an access point.
    Cell,
    Place,
    /// Content that imstrace does not know to be harmless.
    Data,
}

impl Secret {
    fn prefix(self) -> &'static str {
        ["id", "name", "imei", "device", "vin", "cell", "place", "data"][self as usize]
    }

    /// The same for all spellings of one value.
    fn key(self, value: &str) -> String {
        let value = value.trim().trim_start_matches("%2B").trim_start_matches("%2b");
        let digits = value.chars().filter(char::is_ascii_digit);
        let is_number = value.chars().all(|c| c.is_ascii_digit() || "+-.()".contains(c));
        match self {
            // The last digit is a check digit in one place, and 0 in another.
            Secret::Imei if is_number => digits.take(14).collect(),
            Secret::Identity if is_number => digits.collect(),
            _ => value.to_lowercase(),
        }
    }
}

/// Something that hands each of its strings to a [`Redactor`], the same way each time.
pub(crate) trait Redact {
    fn visit(&mut self, redactor: &mut Redactor);
}

/// Redacts `subject`, with one alias for each value throughout.
pub(crate) fn redact(subject: &mut impl Redact) {
    let mut redactor = Redactor { is_learning: true, ..Redactor::default() };
    subject.visit(&mut redactor);
    redactor.is_learning = false;
    subject.visit(&mut redactor);
}

impl Report {
    /// Replaces subscriber identities, IMEIs, VINs and locations by aliases such as `imei-1`.
    pub fn redact(&mut self) {
        if !self.redacted {
            redact(self);
            self.redacted = true;
        }
    }
}

#[derive(Default)]
pub(crate) struct Redactor {
    is_learning: bool,
    /// Values to look for everywhere, and their lengths.
    learned: HashMap<String, Secret>,
    lengths: BTreeSet<usize>,
    aliases: HashMap<Secret, HashMap<String, usize>>,
}

impl Redactor {
    /// Replaces the whole of `value`.
    pub(crate) fn secret(&mut self, kind: Secret, value: &mut String) {
        if self.is_learning {
            self.learn(kind, value, false);
        } else if !value.is_empty() {
            *value = self.alias(kind, value);
        }
    }

    /// Replaces what is personal in a phrase, a URI or header lines.
    pub(crate) fn text(&mut self, text: &mut String) {
        self.replace_spans(text, patterns::find(text), false);
    }

    /// As [`Redactor::text`], for a URI that is known to be a subscriber's own.
    pub(crate) fn identity(&mut self, uri: &mut String) {
        self.replace_spans(uri, patterns::find(uri), true);
    }

    fn replace_spans(&mut self, text: &mut String, mut spans: Vec<Span>, is_own: bool) {
        if self.is_learning {
            return spans.into_iter().for_each(|(at, kind)| self.learn(kind, &text[at], is_own));
        }
        self.find_learned(text, &mut spans);
        if spans.is_empty() {
            return;
        }
        spans.sort_by_key(|(at, _)| (at.start, std::cmp::Reverse(at.end)));
        let (mut redacted, mut done) = (String::with_capacity(text.len()), 0);
        for (at, kind) in spans {
            if at.start >= done {
                redacted += &text[done..at.start];
                redacted += &self.alias(kind, &text[at.clone()]);
            }
            done = done.max(at.end);
        }
        *text = redacted + &text[done..];
    }

    /// A plain word is learned only if it is surely a person's: `sip:scscf@…` is not.
    fn learn(&mut self, kind: Secret, value: &str, is_own: bool) {
        let value = value.trim();
        let is_distinctive = value.len() >= 6 && value.contains(|c: char| c.is_ascii_digit());
        let is_word = (is_own || kind == Secret::Name) && value.len() >= 3;
        if !(is_distinctive || is_word) || kind == Secret::Data || value.len() > MAX_LEARNED_BYTES {
            return;
        }
        let key = Some(kind.key(value)).filter(|key| key.len() >= 6);
        for spelling in key.into_iter().chain([value.to_owned()]) {
            self.lengths.insert(spelling.len());
            let known = self.learned.entry(spelling).or_insert(kind);
            if kind == Secret::Imei || *known == Secret::Name {
                *known = kind;
            }
        }
    }

    /// Long values count wherever a word or a digit begins; short ones only as whole words.
    fn find_learned(&self, text: &str, spans: &mut Vec<Span>) {
        let bytes = text.as_bytes();
        let is_word = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_alphanumeric);
        for start in 0..bytes.len() {
            let starts_word = !is_word(start.wrapping_sub(1));
            if !starts_word && !bytes[start].is_ascii_digit() || bytes[start] <= b' ' {
                continue;
            }
            let found = self.lengths.iter().rev().find_map(|length| {
                let end = start + length;
                let value = text
                    .get(start..end)
                    .filter(|_| *length >= 8 || starts_word && !is_word(end))?;
                let kind = *self.learned.get(value)?;
                let has_check_digit = kind == Secret::Imei
                    && *length == 14
                    && bytes.get(end).is_some_and(u8::is_ascii_digit);
                Some((start..end + usize::from(has_check_digit), kind))
            });
            spans.extend(found);
        }
    }

    fn alias(&mut self, kind: Secret, value: &str) -> String {
        // Digits are what they were learned as, be they a display name or a user part.
        let is_imei = self.learned.get(&Secret::Imei.key(value)) == Some(&Secret::Imei);
        let kind = match kind {
            Secret::Identity | Secret::Name if is_imei => Secret::Imei,
            Secret::Name => self.learned.get(value).copied().unwrap_or(kind),
            _ => kind,
        };
        let numbers = self.aliases.entry(kind).or_default();
        let next = numbers.len() + 1;
        format!("{}-{}", kind.prefix(), numbers.entry(kind.key(value)).or_insert(next))
    }
}

type Span = (Range<usize>, Secret);

#[cfg(test)]
mod tests {
    use super::*;

    impl Redact for Vec<String> {
        fn visit(&mut self, redactor: &mut Redactor) {
            self.iter_mut().for_each(|text| redactor.text(text));
        }
    }

    fn assert_redacts(pairs: &[(&str, &str)]) {
        let mut texts: Vec<_> = pairs.iter().map(|(text, _)| text.to_string()).collect();
        redact(&mut texts);
        assert_eq!(texts, pairs.iter().map(|(_, redacted)| *redacted).collect::<Vec<_>>());
    }

    #[test]
    fn one_value_has_one_alias_in_every_spelling_and_place() {
        assert_redacts(&[
            ("tag=x15550100123y", "tag=xid-1y"),
            ("<sip:+15550100123;npdi@a.example>", "<sip:id-1;npdi@a.example>"),
            ("TEL:+1-555-010-0123;x", "TEL:id-1;x"),
            ("target=sip%3A%2B15550100123%40a.example", "target=sip%3Aid-1%40a.example"),
            ("\"<urn:gsma:imei:35622410-483840-0>\"", "\"<urn:gsma:imei:imei-1>\""),
            ("Agent/1 356224104838407", "Agent/1 imei-1"),
            ("username=\"001010000000007@ims.example\"", "username=\"id-2@ims.example\""),
            ("username=carol, realm=x", "username=id-3, realm=x"),
            ("sip:o'brien:secret@a.example", "sip:id-4@a.example"),
            ("From: <sip:0010100…", "From: <sip:id-5…"),
        ]);
    }

    #[test]
    fn identities_of_nas_share_their_aliases_with_those_of_sip() {
        use crate::radio::Identity;
        let identities = [
            (Identity::Imsi("001010000000007".into()), "IMSI id-1"),
            (Identity::Imei("356224104838407".into()), "IMEI imei-1"),
            (Identity::Imeisv("3562241048384012".into()), "IMEISV imei-1"),
            (Identity::Temporary(0x01_c04f_a4f9, None), "S-TMSI device-1"),
            (Identity::Tmsi(0xc04f_a4f8), "TMSI device-2"),
        ];
        let texts = identities.map(|(identity, alias)| (identity.to_string(), alias));
        let mut pairs: Vec<_> = texts.iter().map(|(text, alias)| (text.as_str(), *alias)).collect();
        pairs.extend([("sip:001010000000007@a", "sip:id-1@a"), ("IMEI added", "IMEI added")]);
        assert_redacts(&pairs);
    }

    #[test]
    fn names_and_places_go() {
        assert_redacts(&[
            ("Zoë Doe", "name-1"),
            ("f: Zoë Doe <sip:z@a>", "f: name-1 <sip:id-1@a>"),
            (r#"To: "a \"b\" <c>"  <tel:5550100>"#, r#"To: "name-2"  <tel:id-2>"#),
            ("3GPP-NR; utran-cell-id-3gpp = 00101000001A", "3GPP-NR; utran-cell-id-3gpp = cell-1"),
            ("IEEE-802.11;i-wlan-node-id=\"02:00:5e\"", "IEEE-802.11;i-wlan-node-id=\"cell-2\""),
            ("<https://lis.example/t0ken?x=1>;y", "<https://lis.example/place-1>;y"),
            ("X-Fix: 48.20849,-16.37208", "X-Fix: place-2,place-3"),
            ("Car WM9VDSVDSYA123456", "Car vin-1"),
        ]);
    }

    #[test]
    fn what_a_verdict_rests_on_stays() {
        let kept = [
            "From: \"Anonymous\" <sip:anonymous@anonymous.invalid>;tag=1234567",
            "INVITE sip:112@ims.example;user=phone SIP/2.0",
            "To: <urn:service:sos.ecall.automatic>, <tel:911>",
            "Route: <sip:10.0.0.1:5064;lr>, <sip:scscf.3gpp.org;lr>",
            "Security-Client: ipsec-3gpp;spi-c=4294967295;q=0.5",
            "2026-01-01T10:00:01.123456Z mnc001.mcc001.3gppnetwork.org",
        ];
        assert_redacts(&kept.map(|text| (text, text)));
    }
}
