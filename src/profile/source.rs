//! TOML files, and mistakes in them with their place and a suggestion.

use std::borrow::Cow;
use std::fmt;
use std::ops::{Deref, Range};
use std::path::Path;

use schemars::JsonSchema;
use serde::de::{self, DeserializeOwned};
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use crate::wide::Wide;

const MAX_FILE_BYTES: u64 = 4 << 20;

pub(crate) const BACKSLASHES: &str =
    "in double quotes a backslash begins an escape: put a Windows path in 'single quotes'";

/// A mistake in a profile or a config, ready to be shown.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Mistake(pub String);

#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    text: Cow<'static, str>,
    /// The same as MessagePack, which does not say where anything is written.
    prepared: Option<&'static [u8]>,
    /// A config may hold keys, so its lines are never shown.
    quotable: bool,
}

impl Source {
    pub(super) fn embedded(
        name: String,
        text: &'static str,
        prepared: Option<&'static [u8]>,
    ) -> Source {
        Source { name, text: Cow::Borrowed(text), prepared, quotable: true }
    }

    pub(super) fn is_embedded(&self) -> bool {
        matches!(self.text, Cow::Borrowed(_))
    }

    pub(crate) fn from_bytes(
        name: String,
        bytes: &[u8],
        quotable: bool,
    ) -> Result<Source, Mistake> {
        let text = match bytes {
            [0xff, 0xfe, rest @ ..] => Wide::UTF16_LE.strict(rest),
            [0xfe, 0xff, rest @ ..] => Wide::UTF16_BE.strict(rest),
            _ => std::str::from_utf8(bytes)
                .ok()
                .map(|text| text.trim_start_matches('\u{feff}').to_owned()),
        };
        let text = text.filter(|text| !text.contains('\0')).ok_or_else(|| {
            Mistake(format!("{name}: this is not UTF-8 text\n  help: save it as UTF-8"))
        })?;
        let text = if text.contains('\n') { text } else { text.replace('\r', "\n") };
        Ok(Source { name, text: Cow::Owned(text), prepared: None, quotable })
    }

    pub(crate) fn read(path: &Path, quotable: bool) -> Result<Source, Mistake> {
        use std::io::Read;
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
        match read {
            Ok(length) if length as u64 > MAX_FILE_BYTES => Err(Mistake(format!(
                "{name}: larger than 4 MiB, so it is no TOML file of imstrace"
            ))),
            Ok(_) => Source::from_bytes(name, &bytes, quotable),
            Err(error) => Err(Mistake(format!(
                "{name}: cannot read it: {error}\n  help: check the path and its permissions"
            ))),
        }
    }

    pub(crate) fn parse<T: DeserializeOwned>(&self) -> Result<T, Mistake> {
        if let Some(Ok(parsed)) = self.prepared.map(rmp_serde::from_slice) {
            return Ok(parsed);
        }
        toml::from_str(&self.text).map_err(|error| {
            let message = error.message().trim();
            let at = error.span().unwrap_or(0..0);
            // serde words these as: unknown field `x`, expected one of `a`, `b`
            let mut quoted = message.split('`').skip(1).step_by(2);
            match (message.starts_with("unknown "), quoted.next()) {
                (true, Some(wrong)) => {
                    let what = if message.starts_with("unknown field") { "key" } else { "value" };
                    self.mistake_at(
                        at,
                        format!("unknown {what} `{wrong}`"),
                        suggestion(wrong, quoted),
                    )
                }
                // "invalid type: string "secret", expected ..." would quote a key.
                _ => match message
                    .split_once(", expected ")
                    .filter(|_| !self.quotable && message.starts_with("invalid "))
                {
                    Some((_, expected)) => {
                        let help = format!("write {}", self.due(expected, at.start));
                        self.mistake_at(at, "wrong kind of value", help)
                    }
                    None if message.contains("leading zero") => self.mistake_at(
                        at,
                        "a number cannot begin with 0",
                        "put it in quotes, as in [112, \"000\"]",
                    ),
                    None if self
                        .text
                        .get(at.clone())
                        .is_some_and(|text| text.contains('\u{a0}')) =>
                    {
                        self.mistake_at(at, "there is a no-break space here", "type a plain one")
                    }
                    None if self.follows_backslash(at.start) => {
                        self.mistake_at(at, "this is no valid escape", BACKSLASHES)
                    }
                    None => self.mistake_at(at, message, ""),
                },
            }
        })
    }

    /// What serde expects at a place, in the words of TOML.
    fn due<'e>(&self, expected: &'e str, at: usize) -> Cow<'e, str> {
        let start = self.text.get(..at).and_then(|it| it.rfind('\n')).map_or(0, |end| end + 1);
        let line = self.text[start..].lines().next().unwrap_or("").trim_start();
        // The line itself may hold a key.
        let name = line.trim_start_matches('[').split(['=', ']', ' ']).next();
        let name = name.filter(|it| it.bytes().all(|b| b.is_ascii_lowercase())).unwrap_or("name");
        Cow::Borrowed(match expected {
            "f64" => "a number, without quotes",
            "u32" | "u64" | "usize" => "a whole number, without quotes",
            "a boolean" => "true or false, without quotes",
            "nothing" | "a string" => "a string, in quotes",
            "a sequence" if line.starts_with('[') => {
                return format!("[[{name}]], with two brackets").into();
            }
            "a sequence" => "a list, in square brackets",
            _ if expected == "a map" || expected.starts_with("struct ") => {
                let is_list = line.split_once('=').is_some_and(|it| it.1.trim().starts_with('['));
                let heading = if is_list { format!("[[{name}]]") } else { format!("[{name}]") };
                return format!("a table: {heading}, and below it a line for each key").into();
            }
            other => other,
        })
    }

    /// A string, or a number as it is written: 10.10 is not 10.1.
    pub(crate) fn word(&self, value: &Spanned<toml::Value>) -> Result<Text, Mistake> {
        let word = match value.get_ref() {
            toml::Value::String(text) => text,
            toml::Value::Float(_) | toml::Value::Integer(_) => &self.text[value.span()],
            _ => {
                let help = "write a string, in quotes";
                return Err(self.mistake_at(value.span(), "wrong kind of value", help));
            }
        };
        Ok(Text(Spanned::new(value.span(), word.to_owned())))
    }

    /// The mistake of a key that belongs before all tables, and stands below the heading of one.
    pub(crate) fn misplaced(&self, keys: &[&str]) -> Option<Mistake> {
        let (mut at, mut is_in_table) = (0, false);
        for line in self.text.split_inclusive('\n') {
            is_in_table |= line.trim_start().starts_with('[');
            let key = line.split_once('=').map(|(key, _)| key.trim());
            if let Some(key) = key.filter(|key| is_in_table && keys.contains(key)) {
                let problem = format!("`{key}` stands below a [heading], and so in that table");
                return Some(self.mistake_at(at..at, problem, "move it to the top of the file"));
            }
            at += line.len();
        }
        None
    }

    /// Whether a place lies in or just behind an escape within double quotes.
    fn follows_backslash(&self, at: usize) -> bool {
        let line = self.text.get(..at).and_then(|before| before.rsplit('\n').next()).unwrap_or("");
        let string = line.rsplit_once('"').filter(|_| line.matches('"').count() % 2 == 1);
        string.is_some_and(|(_, start)| start.contains('\\'))
    }

    pub(crate) fn mistake(
        &self,
        at: &Text,
        problem: impl fmt::Display,
        help: impl fmt::Display,
    ) -> Mistake {
        self.mistake_at(at.0.span(), problem, help)
    }

    pub(crate) fn mistake_at(
        &self,
        at: Range<usize>,
        problem: impl fmt::Display,
        help: impl fmt::Display,
    ) -> Mistake {
        let before = self.text.get(..at.start).unwrap_or("");
        let line = before.matches('\n').count() + 1;
        let mut text = format!("{}:{line}: {problem}", self.name);
        if let Some(quote) = self.text.lines().nth(line - 1).filter(|_| self.quotable) {
            text += &format!("\n  | {}", quote.trim().chars().take(160).collect::<String>());
        }
        let help = help.to_string();
        Mistake(if help.is_empty() { text } else { format!("{text}\n  help: {help}") })
    }

    /// The name that `text` gives, or a mistake that suggests the nearest.
    pub(crate) fn choose<'c, T>(
        &self,
        text: &Text,
        what: &str,
        choices: impl Iterator<Item = (&'c str, T)> + Clone,
    ) -> Result<T, Mistake> {
        let found = choices.clone().find(|(name, _)| *name == &**text).map(|(_, value)| value);
        found.ok_or_else(|| {
            self.mistake(
                text,
                format!("unknown {what} `{}`", &**text),
                suggestion(text, choices.map(|(name, _)| name)),
            )
        })
    }
}

/// "did you mean ...?", or the choices if none is near.
pub(crate) fn suggestion<'c>(wrong: &str, choices: impl Iterator<Item = &'c str>) -> String {
    let choices: Vec<_> = choices.collect();
    let wrong: String = wrong.to_lowercase().chars().take(80).collect();
    let distance = |choice: &str| strsim::damerau_levenshtein(&wrong, &choice.to_lowercase());
    match choices.iter().min_by_key(|choice| distance(choice)) {
        Some(nearest) if distance(nearest) <= (wrong.len() / 3).max(2) => {
            format!("did you mean `{nearest}`?")
        }
        Some(nearest) if choices.len() > 40 => format!("the nearest is `{nearest}`"),
        Some(_) => format!("choose from {}", choices.join(", ")),
        None => "there is none to choose from here".to_owned(),
    }
}

/// A string that knows its place in the file.
#[derive(Clone, JsonSchema, PartialEq, Eq, PartialOrd, Ord)]
#[schemars(transparent)]
#[schemars(inline)]
pub(crate) struct Text(#[schemars(with = "String")] Spanned<String>);

impl Text {
    /// A piece of this text, at the same place.
    pub(super) fn piece(&self, piece: &str) -> Text {
        Text(Spanned::new(self.0.span(), piece.to_owned()))
    }

    pub(super) fn offset(&self) -> usize {
        self.0.span().start
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(formatter)
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Text, D::Error> {
        match deserializer.is_human_readable() {
            true => Spanned::deserialize(deserializer).map(Text),
            false => String::deserialize(deserializer).map(|text| Text(Spanned::new(0..0, text))),
        }
    }
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        self.0.get_ref()
    }
}

/// One string, or a list of them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Texts(pub Vec<String>);

impl<'de> Deserialize<'de> for Texts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Texts, D::Error> {
        struct Visitor;
        impl<'de> de::Visitor<'de> for Visitor {
            type Value = Texts;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a string in quotes, or a list of them")
            }

            fn visit_str<E>(self, text: &str) -> Result<Texts, E> {
                Ok(Texts(vec![text.to_owned()]))
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, items: A) -> Result<Texts, A::Error> {
                Vec::deserialize(de::value::SeqAccessDeserializer::new(items)).map(Texts)
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}

impl JsonSchema for Texts {
    fn schema_name() -> Cow<'static, str> {
        "Texts".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "type": ["string", "array"], "items": { "type": "string" } })
    }
}
