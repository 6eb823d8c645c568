//! The ways in which RFC 3261 lets one message be written.

use crate::lab::message::Message;

const COMPACT: [(&str, &str); 10] = [
    ("Accept-Contact", "a"),
    ("Call-ID", "i"),
    ("Contact", "m"),
    ("Content-Length", "l"),
    ("Content-Type", "c"),
    ("Event", "o"),
    ("From", "f"),
    ("Supported", "k"),
    ("To", "t"),
    ("Via", "v"),
];

/// Their commas separate the parameters of one value, so they cannot be split (RFC 3261 7.3.1).
const NOT_LISTS: [&str; 2] = ["Authorization", "WWW-Authenticate"];

#[derive(Clone, Copy, Debug, Default)]
pub struct Spelling {
    pub compact: bool,
    /// Header names in lower case.
    pub lower_case: bool,
    /// A new line after each comma.
    pub folded: bool,
    /// A header of its own for each item of a list.
    pub split_lists: bool,
    /// Blanks around colons and semicolons.
    pub blanks: bool,
}

impl Spelling {
    /// One of the 32 combinations.
    pub fn from_bits(bits: u8) -> Self {
        let [compact, lower_case, folded, split_lists, blanks] =
            std::array::from_fn(|n| bits >> n & 1 == 1);
        Self { compact, lower_case, folded, split_lists, blanks }
    }

    pub fn write(self, message: &Message) -> Vec<u8> {
        let mut head = format!("{}\r\n", message.start_line);
        for (name, mut value) in message.header_lines() {
            let start = self.name(&name) + if self.blanks { " :\t " } else { ": " };
            if self.blanks {
                value = split(&value, ';').join(" ; ");
            }
            if self.split_lists && !NOT_LISTS.contains(&name.as_str()) {
                value = split(&value, ',').join(&format!("\r\n{start}"));
            } else if self.folded {
                value = split(&value, ',').join(",\r\n\t");
            }
            head.extend([&start, &value, "\r\n"]);
        }
        [head.as_bytes(), b"\r\n", &message.body].concat()
    }

    fn name(self, name: &str) -> String {
        let short = COMPACT.iter().find(|(long, _)| self.compact && *long == name);
        let name = short.map_or(name, |(_, short)| short);
        if self.lower_case { name.to_lowercase() } else { name.into() }
    }
}

/// Splits at each separator that stands outside quotes, angle brackets and comments.
fn split(value: &str, separator: char) -> Vec<&str> {
    let mut closer = None;
    let pieces = value.split(|letter| {
        let outside = closer.is_none();
        closer = match (closer, letter) {
            (None, '"') => Some('"'),
            (None, '<') => Some('>'),
            (None, '(') => Some(')'),
            (awaited, _) => awaited.filter(|&awaited| awaited != letter),
        };
        outside && letter == separator
    });
    pieces.map(str::trim).collect()
}
