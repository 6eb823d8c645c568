//! Finds the time in a line of text, and carries it over midnight.

use jiff::civil::Date;

use crate::capture::Timestamp;

pub(super) const SECOND: i64 = 1_000_000_000;
const MINUTE: i64 = 60 * SECOND;
const DAY: i64 = 24 * 60 * MINUTE;
/// Records out of order and the end of summer time step back this far. More is midnight.
const MAX_STEP_BACK: i64 = 65 * MINUTE;
const MONTHS: [&[u8]; 12] = [
    b"jan", b"feb", b"mar", b"apr", b"may", b"jun", b"jul", b"aug", b"sep", b"oct", b"nov", b"dec",
];

/// A time as a log prints it. Times of day are nanoseconds since midnight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stamp {
    Full(Timestamp),
    WithoutYear { month: i8, day: i8, time: i64 },
    TimeOfDay(i64),
}

pub(super) fn number<T: std::str::FromStr>(text: &[u8]) -> Option<T> {
    std::str::from_utf8(text.trim_ascii()).ok()?.parse().ok()
}

fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

fn nanoseconds(fraction: &[u8]) -> i64 {
    (0..9).fold(0, |sum, at| sum * 10 + fraction.get(at).map_or(0, |digit| i64::from(digit - b'0')))
}

/// `h:mm:ss`, with or without a fraction, and the text after it.
pub(super) fn time_of_day(text: &[u8]) -> Option<(i64, &[u8])> {
    let (hour @ ([_] | [_, _]), [b':', rest @ ..]) = split_digits(text) else { return None };
    let (minute @ [_, _], [b':', rest @ ..]) = split_digits(rest) else { return None };
    let (second @ [_, _], rest) = split_digits(rest) else { return None };
    let (hour, minute, second): (i64, i64, i64) = (number(hour)?, number(minute)?, number(second)?);
    let (fraction, rest) = match rest {
        [b'.' | b',', after @ ..] if after.first().is_some_and(u8::is_ascii_digit) => {
            split_digits(after)
        }
        // Milliseconds may follow a colon, but so does more of a MAC or IPv6 address.
        [b':', after @ ..] if split_digits(after).0.len() == 3 => split_digits(after),
        [b':', next, ..] if next.is_ascii_hexdigit() => return None,
        _ => (&[][..], rest),
    };
    (hour < 24 && minute < 60 && second <= 60)
        .then(|| ((hour * 60 + minute) * MINUTE + second * SECOND + nanoseconds(fraction), rest))
}

/// Such as `1700000000.25`.
pub(super) fn seconds(text: &[u8]) -> Option<(Timestamp, &[u8])> {
    let (whole, [b'.', rest @ ..]) = split_digits(text) else { return None };
    let (fraction, rest) = split_digits(rest);
    let whole = number::<i64>(whole)?.checked_mul(SECOND)?;
    Some((Timestamp(whole.checked_add(nanoseconds(fraction))?), rest))
}

/// The date that `text` ends with; the year is 0 if it has none. `1/2/2026` can be
/// read in two ways, so it is no date.
fn date(text: &[u8]) -> Option<(i16, i8, i8)> {
    let text = text.strip_suffix(b"T").unwrap_or(text);
    let mut words =
        text.rsplit(|byte| !byte.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let (last, middle, first) = (words.next()?, words.next()?, words.next().unwrap_or_default());
    let year = |word: &[u8]| number(word).filter(|year| (1970..2200).contains(year));
    let named = MONTHS.iter().position(|month| middle.eq_ignore_ascii_case(month));
    let month = named.map(|index| index as i8 + 1).or_else(|| number(middle))?;
    let is_joined_by = |mark: u8| text.trim_ascii_end().iter().rev().nth(last.len()) == Some(&mark);
    match (year(first), year(last)) {
        (Some(year), None) => Some((year, month, number(last)?)),
        (_, Some(year)) if named.is_some() || is_joined_by(b'.') => {
            Some((year, month, number(first)?))
        }
        (None, None) if named.is_some() || is_joined_by(b'-') && number::<u8>(first).is_none() => {
            Some((0, month, number(last)?))
        }
        _ => None,
    }
}

fn days_since_1970(year: i16, month: i8, day: i8) -> Option<i64> {
    let date = Date::new(year, month, day).ok()?;
    Some(date.duration_since(Date::constant(1970, 1, 1)).as_hours() / 24)
}

/// The midnight that begins the date at the end of `text`.
pub(super) fn midnight(text: &[u8]) -> Option<i64> {
    let (year, month, day) = date(text).filter(|(year, ..)| *year != 0)?;
    Some(days_since_1970(year, month, day)? * DAY)
}

/// `+01:00` or `-0500`, as nanoseconds ahead of UTC.
fn zone(text: &[u8]) -> Option<i64> {
    let (sign, hours, minutes) = match *text.strip_prefix(b" ").unwrap_or(text) {
        [sign @ (b'+' | b'-'), a, b, b':', c, d, ..] => (sign, [a, b], [c, d]),
        [sign @ (b'+' | b'-'), a, b, c, d]
        | [sign @ (b'+' | b'-'), a, b, c, d, b' ' | b']', ..] => (sign, [a, b], [c, d]),
        _ => return None,
    };
    let hours = number::<u8>(&hours).filter(|hours| *hours <= 14)?;
    let minutes = number::<u8>(&minutes).filter(|minutes| minutes % 15 == 0)?;
    Some((i64::from(hours) * 60 + i64::from(minutes)) * if sign == b'-' { -MINUTE } else { MINUTE })
}

impl Stamp {
    /// The first time of day with the date before it, or else the seconds that open the line.
    pub(super) fn find(line: &[u8]) -> Option<Stamp> {
        memchr::memchr_iter(b':', line).find_map(|colon| Stamp::around(line, colon)).or_else(|| {
            let text = line.strip_prefix(b"[").unwrap_or(line).trim_ascii_start();
            let (time, rest @ [b' ' | b'\t' | b']', ..]) = seconds(text)? else { return None };
            // Three decimals at least, so that a numbered heading is no time.
            (split_digits(text).1.len() - rest.len() > 3).then_some(Stamp::Full(time))
        })
    }

    fn around(line: &[u8], colon: usize) -> Option<Stamp> {
        let digits = line[..colon].iter().rev().take(3).take_while(|b| b.is_ascii_digit()).count();
        let (before, text) = line.split_at(colon - digits);
        if before.last().is_some_and(|byte| byte.is_ascii_hexdigit() || *byte == b':') {
            return None;
        }
        let (mut time, after) = time_of_day(text)?;
        match after.trim_ascii_start() {
            [half @ (b'A' | b'P'), b'M']
            | [half @ (b'A' | b'P'), b'M', b' ' | b'\t' | b']', ..] => {
                time = time % (DAY / 2) + if *half == b'P' { DAY / 2 } else { 0 };
            }
            _ => {}
        }
        Some(match (midnight(before), date(before)) {
            (Some(midnight), _) => {
                Stamp::Full(Timestamp(midnight + time - zone(after).unwrap_or(0)))
            }
            (None, Some((0, month, day))) if Date::new(1972, month, day).is_ok() => {
                Stamp::WithoutYear { month, day, time }
            }
            _ => Stamp::TimeOfDay(time),
        })
    }
}

/// Completes the stamps of one log. A log that names no year is put in 1970.
#[derive(Default)]
pub(super) struct Clock {
    last: Option<i64>,
    /// What New Year and 29 February have added to dates without a year.
    days_ahead: i64,
    is_leap_day: bool,
}

impl Clock {
    pub(super) fn read(&mut self, stamp: Stamp) -> Timestamp {
        let time = match (stamp, self.last) {
            (Stamp::Full(time), _) => time.0,
            (Stamp::TimeOfDay(time), None) => time,
            (Stamp::TimeOfDay(time), Some(last)) => {
                let step = (time - last % DAY + MAX_STEP_BACK).rem_euclid(DAY) - MAX_STEP_BACK;
                last.saturating_add(step)
            }
            (Stamp::WithoutYear { month, day, time }, last) => {
                let ordinal = days_since_1970(1970, month, day);
                self.days_ahead += i64::from(self.is_leap_day && ordinal.is_some() && month > 2);
                self.is_leap_day = ordinal.is_none() || self.is_leap_day && month == 2;
                let days = ordinal.unwrap_or(31 + 28) + self.days_ahead;
                let behind = last.map_or(0, |last| last / DAY - days);
                let years = (behind + 182).div_euclid(365);
                self.days_ahead += years * 365;
                (days + years * 365).saturating_mul(DAY).saturating_add(time)
            }
        };
        self.last = Some(time);
        Timestamp(time)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn times(lines: &[&str]) -> Vec<f64> {
        let mut clock = Clock::default();
        let stamps = lines.iter().map(|line| Stamp::find(line.as_bytes()).expect(line));
        let times: Vec<_> = stamps.map(|stamp| clock.read(stamp)).collect();
        times[1..].iter().map(|time| time.seconds_since(times[0])).collect()
    }

    #[test]
    fn spellings_of_one_moment_agree() {
        for line in [
            "2026 Mar  2  09:00:00.250  [87]",
            "2026-03-02T10:00:00.25+01:00 host",
            "U 2026/03/02 09:00:00.250000 a",
            "[2.3.2026 9:00:00,250]",
            "02-Mar-2026 04:00:00:250 -0500",
            "2026-03-02 9:00:00.25 AM x",
            "1772442000.250 1 2 I tag:",
        ] {
            let moment = Timestamp(1_772_442_000_250_000_000);
            assert_eq!(Stamp::find(line.as_bytes()), Some(Stamp::Full(moment)), "{line}");
        }
    }

    #[test]
    fn addresses_and_headings_are_no_times() {
        for line in ["00:11:22:33:44:55", "fe80::1:22:33", "10.0.0.1 up", "1.2 Call", "25:00:00"] {
            assert_eq!(Stamp::find(line.as_bytes()), None, "{line}");
        }
    }

    #[test]
    fn midnight_passes_once_although_records_are_out_of_order() {
        assert_eq!(times(&["23:59:59", "00:00:01", "23:59:58", "00:00:02"]), [2.0, -1.0, 3.0]);
        assert_eq!(times(&["1/2/2026 11:59:59 PM", "2/2/2026 12:00:01 AM"]), [2.0]);
    }

    #[test]
    fn dates_without_a_year_pass_new_year_and_february() {
        assert_eq!(times(&["12-31 23:59:59", "01-01 00:00:01", "12-31 23:59:58"]), [2.0, -1.0]);
        assert_eq!(times(&["Feb 28 23:59:59", "Mar  1 00:00:01"]), [2.0]);
        assert_eq!(times(&["02-28 23:59:59", "02-29 00:00:01", "03-01 00:00:01"]), [2.0, 86_402.0]);
    }
}
