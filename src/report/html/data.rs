//! The results as the page's script wants them. `model.d.ts` declares the same.

use std::borrow::Cow;
use std::io::{self, Write};

use foldhash::HashMap;
use serde::Serialize;

use crate::judge::{Attempt, Decoded, Evidence, Finding, Sender, Step};
use crate::report::Report;
use crate::report::acceptance::{Acceptance, Story};
use crate::report::json::write_embedded;
use crate::report::outcome::Outcome;
use crate::report::wording::{self, Units};

/// Beyond this many lines, those seen so far are forgotten. The common ones soon come again.
const MAX_KNOWN_LINES: usize = 50_000;

#[derive(Serialize)]
struct Shown<'a> {
    case: &'a str,
    is_unknown: bool,
    alternatives: Vec<&'a String>,
    title: Cow<'a, str>,
    /// Given once, and not with each finding that has it.
    remedy: Option<&'a str>,
    edition: &'a str,
    capture: &'a str,
    unit: &'a str,
    verdict: &'a str,
    outcome: Outcome,
    phone: &'a str,
    names: String,
    agent: Option<&'a str>,
    frames: Option<(u64, u64)>,
    date: Option<String>,
    findings: Vec<&'a Finding>,
    steps: &'a [Step],
    /// Number, verdict and line.
    purposes: Vec<(u8, &'a str, usize)>,
    assumptions: &'a [String],
    notes: &'a [String],
    messages: Vec<Message<'a>>,
    /// Uplink and downlink, in words.
    audio: Option<[String; 2]>,
    story: Option<Story>,
    /// The lines that it adds to those of the attempts before it.
    lines: Vec<&'a str>,
}

#[derive(Serialize)]
struct Message<'a> {
    frames: &'a [u64],
    repeats: &'a [u64],
    time: Option<f64>,
    sender: Sender,
    step: Option<&'a str>,
    label: &'a str,
    call_id: &'a str,
    source: Option<&'a str>,
    destination: Option<&'a str>,
    transport: Option<&'a str>,
    lines: Vec<usize>,
    decoded: &'a [Decoded],
}

/// Numbers each distinct line: most of a message repeats another, and so do the purposes.
#[derive(Default)]
struct Dictionary {
    numbers: HashMap<Box<str>, usize>,
    total: usize,
}

/// The lines of one attempt.
struct Lines<'a> {
    dictionary: &'a mut Dictionary,
    new: Vec<&'a str>,
}

impl<'a> Lines<'a> {
    fn number(&mut self, line: &'a str) -> usize {
        let Dictionary { numbers, total } = self.dictionary;
        if let Some(number) = numbers.get(line) {
            return *number;
        }
        if numbers.len() == MAX_KNOWN_LINES {
            numbers.clear();
        }
        numbers.insert(line.into(), *total);
        self.new.push(line);
        *total += 1;
        *total - 1
    }

    fn message(&mut self, message: &'a Evidence) -> Message<'a> {
        Message {
            frames: &message.frames,
            repeats: &message.repeats,
            time: message.time,
            sender: message.sender,
            step: message.step.as_deref(),
            label: &message.label,
            call_id: &message.call_id,
            source: message.source.as_deref(),
            destination: message.destination.as_deref(),
            transport: message.transport.as_deref(),
            lines: message.text.trim_end().lines().map(|line| self.number(line)).collect(),
            decoded: &message.decoded,
        }
    }

    fn attempt(
        mut self,
        attempt: &'a Attempt,
        messages: &'a [Evidence],
        unit: &'a str,
    ) -> Shown<'a> {
        let purposes = wording::purposes(attempt).iter().map(|it| {
            (it.number, it.verdict.map_or("not observed", wording::verdict), self.number(&it.text))
        });
        let own = attempt.case_unknown.then_some(&attempt.case);
        Shown {
            case: wording::case(attempt),
            is_unknown: attempt.case_unknown,
            alternatives: own.into_iter().chain(&attempt.alternatives).collect(),
            title: wording::title(attempt),
            remedy: wording::main_remedy(attempt),
            edition: &attempt.edition,
            capture: &attempt.capture,
            unit,
            verdict: wording::verdict(attempt.verdict),
            outcome: Outcome::of(attempt),
            phone: wording::phone_name(&attempt.phone),
            names: wording::phone_names(&attempt.phone),
            agent: attempt.phone.user_agent.as_deref(),
            frames: attempt.frames,
            date: attempt.time.and_then(wording::date),
            findings: wording::gravest_first(attempt),
            steps: wording::steps(attempt),
            purposes: purposes.collect(),
            assumptions: &attempt.assumptions,
            notes: &attempt.notes,
            messages: messages.iter().map(|message| self.message(message)).collect(),
            audio: attempt.media.as_ref().map(|it| [&it.uplink, &it.downlink].map(wording::flow)),
            story: None,
            lines: self.new,
        }
    }
}

/// Writes one attempt at a time, so that the page is never in memory.
pub(super) fn write(
    report: &Report,
    acceptance: Option<&Acceptance<'_>>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut stories = acceptance.map(Acceptance::stories).unwrap_or_default();
    // In `accept`, the network's findings are shown on the phone's ladder.
    let ladder_of = |at| acceptance.map_or(at, |acceptance| acceptance.ladder_of(at));
    let mut guests = HashMap::<_, Vec<_>>::default();
    for (at, attempt) in report.results.iter().enumerate().filter(|(at, _)| ladder_of(*at) != *at) {
        guests.entry(ladder_of(at)).or_default().extend(wording::gravest_first(attempt));
    }
    out.write_all(b"{\"captures\":")?;
    write_embedded(&Vec::from_iter(report.captures.iter().map(|capture| &capture.name)), out)?;
    out.write_all(b",\"attempts\":[")?;
    let (mut dictionary, units) = (Dictionary::default(), Units::new(report));
    for (at, attempt) in report.results.iter().enumerate() {
        let messages = attempt.unpacked();
        let lines = Lines { dictionary: &mut dictionary, new: Vec::new() };
        let mut shown = lines.attempt(attempt, &messages, units.of(attempt));
        shown.story = stories.remove(&at);
        if ladder_of(at) != at {
            shown.findings.clear();
        }
        shown.findings.extend(guests.remove(&at).unwrap_or_default());
        out.write_all(if at == 0 { b"" } else { b"," })?;
        write_embedded(&shown, out)?;
    }
    out.write_all(b"]}")
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    #[test]
    fn lines_keep_their_numbers_when_the_dictionary_is_full() {
        let text = |attempt: usize| {
            let own = (0..MAX_KNOWN_LINES / 2).map(|line| format!("{attempt} {line}\n"));
            format!("common\n{}common", String::from_iter(own))
        };
        let attempt = |number| Attempt {
            messages: vec![Evidence { text: text(number), ..Evidence::default() }],
            ..Attempt::default()
        };
        let mut out = Vec::new();
        write(&Report::new((0..3).map(attempt).collect(), Vec::new()), None, &mut out).unwrap();
        let data: Value = serde_json::from_slice(&out).unwrap();
        let attempts = data["attempts"].as_array().unwrap();
        let lines = Vec::from_iter(attempts.iter().flat_map(|it| it["lines"].as_array().unwrap()));
        for (number, attempt) in attempts.iter().enumerate() {
            let own = attempt["messages"][0]["lines"].as_array().unwrap().iter();
            let own = own.map(|at| lines[at.as_u64().unwrap() as usize].as_str().unwrap());
            assert!(Vec::from_iter(own).join("\n") == text(number));
        }
        assert_eq!(lines.iter().filter(|line| **line == "common").count(), 2);
    }
}
