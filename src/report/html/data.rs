//! The results as the page's script wants them. `model.d.ts` declares the same.

use foldhash::HashMap;
use serde::Serialize;

use crate::judge::{Attempt, Decoded, Evidence, Finding, Sender, Step};
use crate::report::Report;
use crate::report::acceptance::{Acceptance, Story};
use crate::report::outcome::Outcome;
use crate::report::wording::{self, Units};

#[derive(Serialize)]
pub(super) struct Data<'a> {
    attempts: Vec<Shown<'a>>,
    captures: Vec<&'a str>,
    /// Each distinct line once: most of a message repeats another, and so do the purposes.
    lines: Vec<&'a str>,
}

#[derive(Serialize)]
struct Shown<'a> {
    case: &'a str,
    alternatives: &'a [String],
    title: &'a str,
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

#[derive(Default)]
struct Lines<'a> {
    all: Vec<&'a str>,
    numbers: HashMap<&'a str, usize>,
}

impl<'a> Lines<'a> {
    fn number(&mut self, line: &'a str) -> usize {
        *self.numbers.entry(line).or_insert_with(|| {
            self.all.push(line);
            self.all.len() - 1
        })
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

    fn attempt(&mut self, attempt: &'a Attempt, unit: &'a str) -> Shown<'a> {
        let purposes = attempt.purposes.iter().map(|it| {
            (it.number, it.verdict.map_or("not observed", wording::verdict), self.number(&it.text))
        });
        Shown {
            case: &attempt.case,
            alternatives: &attempt.alternatives,
            title: &attempt.title,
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
            steps: &attempt.steps,
            purposes: purposes.collect(),
            assumptions: &attempt.assumptions,
            notes: &attempt.notes,
            messages: attempt.messages.iter().map(|message| self.message(message)).collect(),
            audio: attempt.media.as_ref().map(|it| [&it.uplink, &it.downlink].map(wording::flow)),
            story: None,
        }
    }
}

impl<'a> Data<'a> {
    pub(super) fn of(report: &'a Report, acceptance: Option<&Acceptance<'_>>) -> Data<'a> {
        let (mut lines, units) = (Lines::default(), Units::new(report));
        let mut attempts: Vec<_> =
            report.results.iter().map(|it| lines.attempt(it, units.of(it))).collect();
        if let Some(acceptance) = acceptance {
            acceptance
                .stories()
                .into_iter()
                .for_each(|(at, story)| attempts[at].story = Some(story));
            for at in (0..attempts.len()).filter(|at| acceptance.ladder_of(*at) != *at) {
                let findings = std::mem::take(&mut attempts[at].findings);
                attempts[acceptance.ladder_of(at)].findings.extend(findings);
            }
        }
        let captures = report.captures.iter().map(|capture| capture.name.as_str()).collect();
        Data { attempts, captures, lines: lines.all }
    }
}
