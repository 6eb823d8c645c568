//! The ways in which a site is damaged.

use std::fmt;
use std::ops::Range;

use fastrand::Rng;

use crate::lab::{ContentLength, Message};
use crate::sites::{Site, Sites};

/// No token, URI, number or quoted string can hold one of these.
const JUNK: [&[u8]; 3] = [b"\"<^", b"\x01", b" <\"%"];

pub struct Mutant {
    pub label: String,
    pub site: String,
    pub damage: &'static str,
    is_in_body: bool,
    old: Range<usize>,
    new: Vec<u8>,
}

fn head(message: &Message) -> String {
    let lines =
        message.header_lines().into_iter().map(|(name, value)| format!("{name}: {value}\r\n"));
    format!("{}\r\n{}", message.start_line, lines.collect::<String>())
}

/// Another value of the same form: the last letter or digit differs. Of binary data, the first byte.
fn changed(value: &[u8]) -> Vec<u8> {
    let mut other = value.to_vec();
    let place =
        if value.is_ascii() { value.iter().rposition(u8::is_ascii_alphanumeric) } else { Some(0) };
    match place.map(|at| &mut other[at]) {
        Some(byte @ (b'9' | b'f' | b'z' | b'Z')) => *byte -= 1,
        Some(byte) => *byte += 1,
        None => other.push(b'1'),
    }
    other
}

/// What replaces which bytes, for each damage.
fn damages(text: &[u8], site: &Site, rng: &mut Rng) -> Vec<(&'static str, Range<usize>, Vec<u8>)> {
    let Site { whole, value, .. } = site;
    let (other, at) = (changed(&text[value.clone()]), rng.usize(value.start..=value.end));
    let mut all = vec![
        ("garble", at..at, JUNK[rng.usize(..JUNK.len())].to_vec()),
        ("change", value.clone(), other.clone()),
    ];
    if !value.is_empty() {
        all.push(("empty", value.clone(), Vec::new()));
    }
    if !whole.is_empty() {
        let rival = [&text[whole.start..value.start], &other, &text[value.end..whole.end]].concat();
        all.push(("drop", whole.clone(), Vec::new()));
        all.push(("double", whole.end..whole.end, text[whole.clone()].to_vec()));
        // A changed copy after the good one, which must not hide it.
        all.push(("rival", whole.end..whole.end, rival));
    }
    all
}

pub fn mutants(message: &Message, rng: &mut Rng) -> Vec<Mutant> {
    let (head, mut all) = (head(message), Vec::new());
    for (is_in_body, text, sites) in [
        (false, head.as_bytes(), Sites::of_head(&head)),
        (true, &message.body, Sites::of_body(&message.body)),
    ] {
        for site in &sites.found {
            all.extend(damages(text, site, rng).into_iter().map(|(damage, old, new)| Mutant {
                label: message.label.clone(),
                site: site.name.clone(),
                damage,
                is_in_body,
                old,
                new,
            }));
        }
    }
    all
}

impl Mutant {
    pub fn apply(&self, message: &mut Message) {
        if self.is_in_body {
            message.body.splice(self.old.clone(), self.new.clone());
            return;
        }
        let mut head = head(message);
        head.replace_range(self.old.clone(), str::from_utf8(&self.new).unwrap());
        let mut lines = head.lines();
        message.start_line = lines.next().unwrap().to_owned();
        let headers = lines.map(|line| line.split_once(": ").unwrap());
        message.headers = headers.map(|(name, value)| (name.into(), value.into())).collect();
        message.content_length = ContentLength::Absent;
    }
}

impl fmt::Display for Mutant {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}, bytes {:?} become \"{}\"", self.label, self.old, self.new.escape_ascii())
    }
}
