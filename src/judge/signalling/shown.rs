//! What the capture shows of one step of signalling, and whether that passes a check.

use super::log::{Log, Said};
use crate::capture::FrameNumber;
use crate::judge::probe::Outcome;
use crate::profile::{Place, Probe, SignalField, Test, Truths};
use crate::radio::Protection;

/// The values of a field. None at all means that it was not sent.
pub(in crate::judge) struct Reading {
    pub field: SignalField,
    pub values: Vec<String>,
    /// Where it was read, with the number that was sent.
    pub origin: String,
    pub frames: Vec<FrameNumber>,
    /// False for a message that is only presumed to be in clear.
    pub is_sure: bool,
}

#[derive(Default)]
pub(in crate::judge) struct Shown {
    readings: Vec<Reading>,
    /// The places of the signals, each with the field that it bears on.
    pub signals: Vec<(SignalField, usize)>,
    /// The message that the step is about was read.
    pub is_observed: bool,
}

impl Reading {
    pub(in crate::judge) fn in_words(&self) -> String {
        let values = if self.values.is_empty() { "absent".into() } else { self.values.join(", ") };
        format!("{values} ({})", self.origin)
    }
}

impl Shown {
    pub(super) fn add(&mut self, reading: Reading) {
        self.readings.push(reading);
    }

    /// Takes a field from a message. If that is cut off, a value that is missing proves nothing.
    pub(super) fn read<T: ToString>(
        &mut self,
        field: SignalField,
        said: Said<'_>,
        values: impl IntoIterator<Item = T>,
    ) -> Option<&mut Reading> {
        self.signals.push((field, said.at));
        let values: Vec<_> = values.into_iter().map(|value| value.to_string()).collect();
        if values.is_empty() && !said.message.is_whole {
            return None;
        }
        self.add(Reading {
            field,
            values,
            origin: said.message.name(),
            frames: said.signal.frames.to_vec(),
            is_sure: said.pdu.protection != Protection::Guessed,
        });
        self.readings.last_mut()
    }

    /// As [`Shown::read`], for a number that may have a name.
    pub(super) fn read_code(
        &mut self,
        field: SignalField,
        said: Said<'_>,
        code: Option<u8>,
        name: impl Fn(u8) -> Option<&'static str>,
    ) {
        let value = code.map(|code| name(code).unwrap_or("unknown"));
        if let Some((reading, code)) = self.read(field, said, value).zip(code) {
            reading.origin = format!("{code} in the {}", reading.origin);
        }
    }

    /// Takes the establishment cause from the signal that opens a connection.
    pub(super) fn read_cause(&mut self, log: &Log<'_>, at: usize) {
        let signal = &log.signals[at];
        self.signals.push((SignalField::Cause, at));
        if let Some((control, cause)) = signal.control.as_ref().zip(log.cause(at)) {
            self.add(Reading {
                field: SignalField::Cause,
                values: vec![cause.name().to_owned()],
                origin: control.name.to_owned(),
                frames: signal.frames.to_vec(),
                is_sure: true,
            });
        }
    }

    pub(in crate::judge) fn get(&self, field: SignalField) -> Option<&Reading> {
        self.readings.iter().find(|reading| reading.field == field)
    }

    pub(in crate::judge) fn has(&self, field: SignalField, value: &str) -> bool {
        self.get(field).is_some_and(|reading| reading.values.iter().any(|own| own == value))
    }

    /// Where the phone tried several times, a good try hides no bad one.
    pub(in crate::judge) fn reading_for(&self, probe: &Probe) -> Option<&Reading> {
        let Place::Signal(field) = probe.field.place else { return None };
        let is_bad = |reading: &&Reading| {
            let is_excused = probe.optional && reading.values.is_empty();
            reading.is_sure && !is_excused && !passes(&probe.test, &reading.values)
        };
        self.readings.iter().filter(|it| it.field == field).find(is_bad).or(self.get(field))
    }

    /// `is_strict` if a failure counts against the UE, so that no exception may be left open.
    pub(in crate::judge) fn evaluate(
        &self,
        probe: &Probe,
        facts: Truths,
        is_strict: bool,
    ) -> Outcome {
        if !probe.when.holds(facts) {
            return Outcome::Inapplicable;
        }
        let nested = |probe: &Probe| self.evaluate(probe, facts, is_strict);
        match probe.given.iter().map(nested).find(|outcome| !outcome.is_pass()) {
            Some(Outcome::Unchecked) => return Outcome::Unchecked,
            Some(_) => return Outcome::Inapplicable,
            None if probe.unless.iter().any(|it| nested(it).is_pass()) => {
                return Outcome::Inapplicable;
            }
            None => {}
        }
        let Some(reading) = self.reading_for(probe) else { return Outcome::Unchecked };
        let may_be_excepted =
            is_strict && probe.unless.iter().any(|it| matches!(nested(it), Outcome::Unchecked));
        if probe.optional && reading.values.is_empty() {
            Outcome::Inapplicable
        } else if passes(&probe.test, &reading.values) {
            Outcome::Pass
        } else if reading.is_sure && !may_be_excepted {
            Outcome::Fail(None)
        } else {
            Outcome::Unchecked
        }
    }
}

fn passes(test: &Test, values: &[String]) -> bool {
    let is_in =
        |list: &[String], value: &String| list.iter().any(|it| it.eq_ignore_ascii_case(value));
    match test {
        Test::Absent => values.is_empty(),
        Test::Equals(named) => !values.is_empty() && values.iter().all(|it| is_in(named, it)),
        Test::Includes(named) => named.iter().all(|it| is_in(values, it)),
        Test::IncludesAny(named) => named.iter().any(|it| is_in(values, it)),
        Test::Excludes(named) => !named.iter().any(|it| is_in(values, it)),
        // A profile with any other test than `present` does not load.
        _ => !values.is_empty(),
    }
}
