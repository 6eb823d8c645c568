//! The values of a waiver's keys, as a config or a report writes them.

use std::fmt;
use std::str::FromStr;

use jiff::civil::Date;
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use toml::Value;
use toml::value::Datetime;

const DAY_FORM: &str = "write year, month and day, as in 2027-05-31, with no time";

/// A day of the calendar, in UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Day(Date);

impl Day {
    /// By the system's clock.
    pub(crate) fn today() -> Day {
        Day(jiff::tz::Offset::UTC.to_datetime(jiff::Timestamp::now()).date())
    }
}

impl FromStr for Day {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Day, Self::Err> {
        let text = text.trim();
        // By itself, jiff would also take a time, and drop it with its offset.
        let is_bare = text.parse().is_ok_and(|written: Datetime| written.time.is_none());
        text.parse().ok().filter(|_| is_bare).map(Day).ok_or(DAY_FORM)
    }
}

impl fmt::Display for Day {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// An optional value in its one spelling, or the `complaint` if `read` does not take it.
fn optional<'de, D: Deserializer<'de>>(
    deserializer: D,
    complaint: &str,
    read: impl FnOnce(Value) -> Option<String>,
) -> Result<Option<String>, D::Error> {
    let written = Option::<Value>::deserialize(deserializer)?;
    written.map(|value| read(value).ok_or_else(|| Error::custom(complaint))).transpose()
}

/// One name: neither empty, nor a list or a pattern.
fn single_name(value: &Value) -> Option<String> {
    let name = value.as_str()?.trim();
    let is_several = name.contains(|c: char| c.is_whitespace() || ",*".contains(c));
    (name.contains(char::is_alphanumeric) && !is_several).then(|| name.to_owned())
}

pub(super) fn step<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    let complaint = "`step` is not one step; write its number as the report shows it, such as \
                     1 or \"C.20/3\", and a waiver for each step";
    optional(deserializer, complaint, |value| match value {
        Value::Integer(number @ 0..) => Some(number.to_string()),
        other => single_name(&other),
    })
}

pub(super) fn phone<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<String>, D::Error> {
    let is_network = |name: &str| name.contains('/') && !name.contains('@');
    let complaint = "`ue` is not one phone; write its IMEI, identity or address in quotes and \
                     without blanks, and a waiver for each phone";
    optional(deserializer, complaint, |value| single_name(&value).filter(|name| !is_network(name)))
}

pub(super) fn day<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    optional(deserializer, &format!("`until` is not a day; {DAY_FORM}"), |value| {
        let text = match value {
            Value::Datetime(date) => date.to_string(),
            Value::String(text) => text,
            _ => return None,
        };
        text.parse().ok().map(|day: Day| day.to_string())
    })
}

pub(super) fn reason<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let reason = String::deserialize(deserializer)?;
    if reason.trim().is_empty() {
        return Err(Error::custom("the reason is empty; say why this is accepted"));
    }
    Ok(reason)
}
