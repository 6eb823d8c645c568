//! What the page says above the ladder of a call or a registration.

use foldhash::HashMap;
use serde::Serialize;

use super::sheets::seconds;
use super::{Acceptance, cell};
use crate::judge::acceptance::{CallRecord, Ending, Fix, NETWORK_CASE, Origin};
use crate::report::terminal::Tone;

#[derive(Serialize)]
pub(in crate::report) struct Story {
    subject: &'static str,
    outcome: &'static str,
    /// The class of its badge.
    tone: &'static str,
    cause_frame: Option<u64>,
    facts: Vec<(&'static str, String)>,
    /// The results on the other phones' legs.
    legs: Vec<usize>,
}

fn degrees(fix: Option<Fix>) -> String {
    fix.map(|fix| format!("{:.6}, {:.6}", fix.latitude, fix.longitude)).unwrap_or_default()
}

fn cell_in_words(access: &str, id: &str) -> String {
    let named = ["PLMN", "TAC", "node", "cell"].into_iter().zip(cell::parts(access, id));
    let parts =
        named.filter(|(_, part)| !part.is_empty()).map(|(name, part)| format!("{name} {part}"));
    parts.collect::<Vec<_>>().join(", ")
}

fn listed<const N: usize>(parts: [(&str, String); N]) -> String {
    let given = parts.iter().filter(|(_, value)| !value.is_empty());
    given.map(|(name, value)| format!("{name}{value}")).collect::<Vec<_>>().join(" · ")
}

impl Acceptance<'_> {
    /// The result whose ladder shows the findings of this one.
    pub(in crate::report) fn ladder_of(&self, result: usize) -> usize {
        let is_networks = self.report.results[result].case == NETWORK_CASE;
        result.saturating_sub(is_networks.into())
    }

    /// By the place of their first result.
    pub(in crate::report) fn stories(&self) -> HashMap<usize, Story> {
        let calls = self.records.calls.iter().map(|call| {
            let outcome = (call.outcome.as_str(), self.call_tone(call));
            self.story("Call", outcome, (&call.origin, &call.ending), self.facts(call))
        });
        let registrations = self.records.registrations.iter().map(|it| {
            let outcome = (it.outcome.as_str(), self.registration_tone(it));
            let facts =
                vec![("Kind", it.kind.as_str().to_owned()), ("Delay", seconds(it.delay_seconds))];
            self.story("Registration", outcome, (&it.origin, &it.ending), facts)
        });
        calls.chain(registrations).collect()
    }

    fn facts(&self, call: &CallRecord) -> Vec<(&'static str, String)> {
        let times = listed([
            ("early media after ", seconds(call.early_media_seconds)),
            ("ringing after ", seconds(call.ringing_seconds)),
            ("answered after ", seconds(call.answer_seconds)),
            ("lasted ", seconds(call.duration_seconds)),
        ]);
        let last_cell = call.end_cell.as_deref().filter(|_| call.end_cell != call.origin.cell);
        let access = call.origin.access.as_deref().unwrap_or("");
        let end = listed([
            ("", cell_in_words(access, last_cell.unwrap_or(""))),
            ("", degrees(call.end_position.filter(|_| call.end_position != call.origin.position))),
        ]);
        let codec = call.codec.clone().unwrap_or_default();
        let peer =
            listed([("", call.direction.as_str().into()), ("", call.peer.clone()), ("", codec)]);
        vec![("Ended in", end), ("Peer", peer), ("Times", times)]
    }

    fn story(
        &self,
        subject: &'static str,
        (outcome, tone): (&'static str, Tone),
        (origin, ending): (&Origin, &Ending),
        more: Vec<(&'static str, String)>,
    ) -> (usize, Story) {
        let unit = self.unit(&origin.capture);
        let cause = listed([
            ("", ending.cause.clone().unwrap_or_default()),
            ("", ending.cause_frame.map(|frame| format!("{unit} {frame}")).unwrap_or_default()),
            ("fault: ", ending.fault.map_or("", |fault| fault.as_str()).to_owned()),
        ]);
        let access = origin.access.as_deref().unwrap_or("");
        let cell = cell_in_words(access, origin.cell.as_deref().unwrap_or(""));
        let place = listed([("", access.to_owned()), ("", cell), ("", degrees(origin.position))]);
        let others = origin.results[1..].iter().copied();
        let story = Story {
            subject,
            outcome,
            tone: match tone {
                Tone::Bad => "fail",
                Tone::Doubt => "warning",
                _ => "skipped",
            },
            cause_frame: ending.cause_frame,
            facts: [("Cause", cause), ("Began in", place)].into_iter().chain(more).collect(),
            legs: others.filter(|place| self.ladder_of(*place) == *place).collect(),
        };
        (origin.results[0], story)
    }
}
