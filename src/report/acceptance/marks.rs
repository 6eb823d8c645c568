//! How a call is drawn, on the map and in the plot alike.

use std::io::{self, Write};

use foldhash::HashSet;

use super::Acceptance;
use super::sheets::seconds;
use crate::judge::acceptance::{CallOutcome, CallRecord, Setup};
use crate::report::inert::markup;
use crate::report::terminal::Tone;

/// In the order of drawing: the gravest on top.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Kind {
    Answered,
    Unanswered,
    Unknown,
    Refused,
    Dropped,
}

impl Kind {
    fn of(call: &CallRecord) -> Kind {
        match call.outcome {
            CallOutcome::Dropped => Kind::Dropped,
            _ if call.setup == Setup::Failed => Kind::Refused,
            _ if call.is_in_doubt() => Kind::Unknown,
            CallOutcome::Answered => Kind::Answered,
            _ => Kind::Unanswered,
        }
    }

    /// Its class, and its name in the legend.
    fn words(self) -> (&'static str, &'static str) {
        [
            ("answered", "answered"),
            ("unanswered", "busy, cancelled or declined"),
            ("unknown", "unknown"),
            ("refused", "not set up"),
            ("dropped", "dropped"),
        ][self as usize]
    }
}

impl Acceptance<'_> {
    fn classes(&self, call: &CallRecord) -> String {
        let missed = if self.call_tone(call) == Tone::Bad { " missed" } else { "" };
        format!("{}{missed}", Kind::of(call).words().0)
    }

    /// Draws each call at its point, as a link to its ladder. Of marks that would cover each
    /// other, one is enough.
    pub(super) fn marks(
        &self,
        mut points: Vec<(&CallRecord, f64, f64)>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        points.sort_by_key(|(call, ..)| Kind::of(call));
        let (mut drawn, radius) = (HashSet::default(), if points.len() > 300 { 3 } else { 5 });
        for (call, x, y) in points {
            if !drawn.insert(((x / 2.0) as i32, (y / 2.0) as i32, Kind::of(call))) {
                continue;
            }
            let cause = call.ending.cause.clone().filter(|_| Kind::of(call) >= Kind::Unknown);
            let facts = [
                self.clock(&call.origin),
                call.outcome.as_str().to_owned(),
                seconds(call.setup_seconds()),
            ];
            let facts: Vec<_> =
                facts.into_iter().chain(cause).filter(|it| !it.is_empty()).collect();
            writeln!(
                out,
                "<a href=\"#attempt-{}\" tabindex=\"-1\"><circle class=\"{}\" cx=\"{x:.1}\" cy=\"{y:.1}\" \
                 r=\"{radius}\"><title>{}</title></circle></a>",
                call.origin.results[0] + 1,
                self.classes(call),
                markup(&facts.join(", "))
            )?;
        }
        Ok(())
    }

    /// Names the kinds of marks that these calls have. `more` is markup.
    pub(super) fn legend<'c>(
        &self,
        calls: impl Iterator<Item = &'c CallRecord>,
        more: &str,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let kinds: std::collections::BTreeMap<_, _> =
            calls.map(|call| (Kind::of(call), call)).collect();
        write!(out, "<p class=\"legend\">")?;
        for (kind, call) in kinds {
            write!(out, "<span class=\"dot {}\">{}</span>", self.classes(call), kind.words().1)?;
        }
        writeln!(out, "{more}</p>")
    }
}

/// A step of 1, 2 or 5 times a power of ten that divides `span` into at most five.
pub(super) fn step(span: f64) -> f64 {
    let power = 10f64.powf((span / 5.0).log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power);
    steps.find(|step| span / step <= 5.0).unwrap_or(10.0 * power)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_are_round() {
        assert_eq!(
            [0.5, 3.2, 8.0, 11.0, 32.0, 100_000.0].map(step),
            [0.1, 1.0, 2.0, 5.0, 10.0, 20_000.0]
        );
    }
}
