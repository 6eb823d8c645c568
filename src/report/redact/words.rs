//! Redacts text word by word. Punctuation stays, and a word's stand-in does not depend on its place.

use std::net::IpAddr;

use super::addresses::address_at;
use super::{Keep, Redactor, contains, safe, span, starts_with};
use crate::logs::has_mask;

const BRANCH_COOKIE: &str = "z9hG4bK";
const IMEI_DIGITS: usize = 14;
/// So many digits in groups are one number, such as a telephone's.
const MIN_GROUPED_DIGITS: usize = 7;
const DATE_DIGITS: usize = 8;

fn is_number(word: &[u8]) -> bool {
    word.iter().all(u8::is_ascii_digit)
}

fn is_mac_address(text: &[u8; 17]) -> bool {
    let is_in_place = |(at, byte): (usize, &u8)| {
        if at % 3 == 2 { *byte == text[2] } else { byte.is_ascii_hexdigit() }
    };
    matches!(text[2], b':' | b'-') && text.iter().enumerate().all(is_in_place)
}

/// The length of the groups of digits that `text` begins with.
fn grouped_digits(text: &[u8], separators: &[u8]) -> usize {
    let (mut end, mut at) = (0, 0);
    loop {
        let length = span(&text[at..], u8::is_ascii_digit);
        if length == 0 || text.get(at + length).is_some_and(u8::is_ascii_alphabetic) {
            return end;
        }
        end = at + length;
        at = end + span(&text[end..], |it| separators.contains(it)).min(2);
    }
}

/// Keeps the sign that an escape stands for, but no letter or digit.
fn escape(text: &mut [u8]) -> Option<usize> {
    let (start, radix, most) = match text {
        [b'%', ..] => (1, 16, 2),
        [b'&', b'#', b'x', ..] => (3, 16, 8),
        [b'&', b'#', ..] => (2, 10, 8),
        _ => {
            let names = [&b"lt"[..], b"gt", b"amp", b"quot", b"apos"];
            let end = 1 + span(&text[1..], u8::is_ascii_alphanumeric);
            return names.contains(&&text[1..end]).then_some(end);
        }
    };
    let length = text[start..].iter().take(most).take_while(|it| char::from(**it).is_digit(radix));
    let end = start + length.count();
    let code = u32::from_str_radix(str::from_utf8(&text[start..end]).ok()?, radix).ok()?;
    if code > 0x7f || (code as u8).is_ascii_alphanumeric() {
        text[start..end].fill(b'0');
        text[end - 2..end].copy_from_slice(if radix == 16 { b"51" } else { b"81" });
    }
    (end - start >= 2).then_some(end)
}

/// One character beyond ASCII becomes another of its length, and a byte that is none stays none.
fn foreign(text: &mut [u8]) -> usize {
    let chunk = text[..text.len().min(4)].utf8_chunks().next();
    let new = match chunk.and_then(|it| it.valid().chars().next()) {
        Some(sign @ ('…' | '°' | '±' | '×' | '\u{a0}' | '\u{feff}' | '\u{fffd}')) => sign,
        Some(other) => ['ø', '〇', '𝑞'][other.len_utf8() - 2],
        None => {
            text[0] = 0xff;
            return 1;
        }
    };
    new.encode_utf8(text).len()
}

impl Redactor {
    pub(super) fn words(&mut self, text: &mut [u8], keep: Keep) {
        let mut at = 0;
        while at < text.len() {
            let (before, rest) = text.split_at_mut(at);
            at += match rest[0] {
                0x80.. => foreign(rest),
                b'%' | b'&' => escape(rest).unwrap_or(1),
                first if first.is_ascii_alphanumeric() => self.item(before, rest, keep),
                _ => 1,
            };
        }
    }

    /// Redacts the address, number or word that `text` begins with, and gives its length.
    fn item(&mut self, before: &[u8], text: &mut [u8], keep: Keep) -> usize {
        if let Some((address, length)) = address_at(text) {
            let is_clause = matches!(address, IpAddr::V4(it) if keep == Keep::Prose
                && it.octets().iter().all(|it| (1..32).contains(it)) && !self.knows_address(it));
            if !is_clause {
                self.respell(&mut text[..length], address);
            }
            return length;
        }
        let length = span(text, u8::is_ascii_alphanumeric);
        if let Some(mac) = text.first_chunk_mut().filter(|it| length == 2 && is_mac_address(it)) {
            self.joined(mac, u8::is_ascii_hexdigit);
            return mac.len();
        }
        if let Some(grouped) = self.grouped_secret(before, text, keep).filter(|end| *end > length) {
            self.grouped_number(&mut text[..grouped]);
            return grouped;
        }
        let (word, after) = text.split_at_mut(length);
        if !self.may_stay(before, word, after, keep) {
            self.word(word, after);
        }
        length
    }

    /// The length of the groups of digits that `text` begins with, if they are one number that must go.
    fn grouped_secret(&self, before: &[u8], text: &[u8], keep: Keep) -> Option<usize> {
        let first = Some(span(text, u8::is_ascii_digit)).filter(|first| *first > 0)?;
        let near = &text[..text.len().min(first + 32)];
        let digits = |end: usize| near[..end].iter().copied().filter(u8::is_ascii_digit);
        // A display name may have blanks in its number, and a sentence may quote that.
        let is_spaced = |end: &usize| match keep {
            _ if near.get(*end) == Some(&b'.') => false,
            Keep::Terms => true,
            Keep::Prose => self.stand_ins.knows_number(&Vec::from_iter(digits(*end))),
            Keep::Nothing | Keep::Numbers => false,
        };
        let spaced =
            Some(grouped_digits(near, b"- ()/_")).filter(|end| *end > first).filter(is_spaced);
        let end = grouped_digits(near, b"-.()").max(spaced.unwrap_or(0));
        let is_secret = match keep {
            // A date, a decimal and a range of rates have fewer digits or groups. Seconds follow minutes.
            Keep::Numbers => {
                let groups = near[..end].split(|it| !it.is_ascii_digit()).count();
                groups > 2
                    && digits(end).count() > DATE_DIGITS
                    && !matches!(before, [.., b'0'..=b'9', b':'])
            }
            _ => digits(end).count() >= MIN_GROUPED_DIGITS,
        };
        is_secret.then_some(end)
    }

    fn may_stay(&self, before: &[u8], word: &[u8], after: &[u8], keep: Keep) -> bool {
        let follows = |label: &str| before.ends_with(label.as_bytes());
        let is_port = || {
            let host = before.trim_ascii_end().strip_suffix(b":");
            let is_user = |host: &[u8]| {
                let scheme = host.rsplit(|it| !it.is_ascii_alphanumeric()).next().unwrap_or(host);
                safe::SCHEMES.has(scheme) || after.starts_with(b"@")
            };
            word.len() <= 5 && host.is_some_and(|host| !host.is_empty() && !is_user(host))
        };
        let is_network_code = word.len() == 6
            && (starts_with(word, "mcc") || starts_with(word, "mnc"))
            && is_number(&word[3..]);
        match keep {
            Keep::Nothing => false,
            _ if word.len() == 1 || is_network_code || safe::TERMS.has(word) => true,
            Keep::Terms => is_number(word) && (word.len() <= 3 || is_port()),
            // A time of XML has letters between its numbers.
            Keep::Numbers => {
                word.len() <= 10 && word.iter().all(|it| matches!(it, b'0'..=b'9' | b'T' | b'Z'))
            }
            Keep::Prose if ["SPI ", "frame ", "frames ", "line "].into_iter().any(follows) => {
                word.len() <= 10 && !self.learned.contains(word)
            }
            Keep::Prose => {
                let is_plain = word.len() < 6 || word.iter().all(u8::is_ascii_alphabetic);
                (is_plain || word.len() == 6 && is_number(word)) && !self.learned.contains(word)
            }
        }
    }

    fn word(&mut self, word: &mut [u8], after: &[u8]) {
        let looks_plain = word.len() <= 10 || word.iter().all(u8::is_ascii_alphabetic);
        let is_telling = word.len() > 3 || word.len() == 3 && word[0].is_ascii_uppercase();
        if self.is_learning && looks_plain && is_telling && !self.learned.contains(&*word) {
            self.learned.insert((&*word).into());
        }
        if has_mask(&*word) {
            return word.fill(b'x');
        }
        if starts_with(word, BRANCH_COOKIE) {
            return self.stand_ins.replace(&mut word[BRANCH_COOKIE.len()..]);
        }
        if is_number(word) && (IMEI_DIGITS..=16).contains(&word.len()) {
            return self.long_number(word, after);
        }
        self.stand_ins.replace(word);
    }

    /// An IMEI keeps its spare digit or version. An IMSI keeps the codes that its domain repeats.
    fn long_number(&mut self, digits: &mut [u8], after: &[u8]) {
        if self.stand_ins.knows(("IMEI", 0), &digits[..IMEI_DIGITS]) {
            return self.stand_ins.replace(&mut digits[..IMEI_DIGITS]);
        }
        let (domain, text) = (&after[..after.len().min(32)], String::from_utf8_lossy(digits));
        let named = [5, 6]
            .into_iter()
            .find(|end| contains(domain, &format!("mnc{:0>3}.mcc{}", &text[3..*end], &text[..3])));
        let known =
            [5, 6].into_iter().find(|end| self.stand_ins.knows(("PLMN", 0), &digits[..*end]));
        let kept = known.or(named).unwrap_or(0);
        self.stand_ins.number(("PLMN", 0), &digits[..kept], |_| true);
        self.stand_ins.replace(&mut digits[kept..]);
    }

    fn grouped_number(&mut self, text: &mut [u8]) {
        let mut groups = text.split(|it| *it == b'-').map(<[u8]>::len);
        if (groups.next(), groups.next()) == (Some(8), Some(6)) {
            let digits = text.iter().copied().filter(u8::is_ascii_digit);
            self.stand_ins.number(("IMEI", 0), &Vec::from_iter(digits.take(IMEI_DIGITS)), |_| true);
        }
        self.joined(text, u8::is_ascii_digit);
    }

    /// The same digits as without the separators.
    fn joined(&mut self, text: &mut [u8], is_digit: fn(&u8) -> bool) {
        let mut digits: Vec<u8> = text.iter().copied().filter(is_digit).collect();
        self.word(&mut digits, &[]);
        text.iter_mut().filter(|it| is_digit(it)).zip(digits).for_each(|(old, new)| *old = new);
    }

    /// The country and network codes stay.
    pub(super) fn cell(&mut self, text: &mut [u8]) {
        let has_codes = text.len() >= 13 && is_number(&text[..5]);
        self.words(&mut text[if has_codes { 5 } else { 0 }..], Keep::Nothing);
    }
}
