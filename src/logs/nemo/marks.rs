//! Nemo's own account of a drive: how each call ended, and where the log stood still.

use super::fields::Fields;
use crate::capture::{CallFate, Mark, Timestamp};
use crate::logs::clock::{self, SECOND};

const DAY: i64 = 86_400 * SECOND;
/// Even an idle phone measures its cell this often.
const PACE: i64 = 3 * SECOND;
const STALL: i64 = 5 * SECOND;
const MAX_OPEN_CALLS: usize = 16;

/// The calls that have been attempted and have not ended, by their context.
#[derive(Default)]
pub(super) struct Calls(Vec<(Option<u32>, Option<Timestamp>)>);

impl Calls {
    /// Takes a CAA, CAD or CAF record: its contexts, the system, the kind of call, and a status.
    pub(super) fn note(
        &mut self,
        tag: &[u8],
        fields: &Fields<'_>,
        time: Option<Timestamp>,
    ) -> Option<Mark> {
        let contexts = usize::from(fields.number::<u8>(2).unwrap_or(0));
        let context = fields.number(3).filter(|_| contexts > 0);
        let open = self.0.iter().position(|(known, _)| *known == context);
        let began = open.and_then(|at| self.0.remove(at).1);
        if tag == b"CAA" {
            self.0.truncate(MAX_OPEN_CALLS);
            self.0.insert(0, (context, time));
            return None;
        }
        let fate = match (tag, fields.number(contexts + 5)?) {
            (b"CAD", 1) => CallFate::Released,
            (b"CAD", status) => CallFate::Dropped(status),
            (_, 1) => CallFate::TimedOut,
            (_, 2) => CallFate::ReleasedBeforeConnection,
            (_, 3) => CallFate::NoService,
            (_, 5) => CallFate::ToolFailure,
            (_, status) => CallFate::Failed(status),
        };
        Some(Mark::CallEnd { began, fate })
    }
}

/// The rhythm of the records, by their times of day. A log that holds no measurements has none.
#[derive(Default)]
pub(super) struct Pulse {
    /// The time of the last record, and its text up to the second.
    latest: Option<(i64, [u8; 8])>,
    /// The last two seconds in which the cell was measured, the latest first.
    measured: [Option<i64>; 2],
}

impl Pulse {
    /// Takes a record from its time on. Returns the stall that it ends.
    #[inline]
    pub(super) fn beat(&mut self, tag: &[u8], text: &[u8]) -> Option<Mark> {
        let second: [u8; 8] = *text.first_chunk()?;
        let mut stall = None;
        if tag == b"#START" {
            *self = Pulse::default();
        }
        if self.latest.is_none_or(|(_, known)| known != second) {
            let (now, _) = clock::time_of_day(text)?;
            stall = self.stall_until(now);
            self.latest = Some((now, second));
        }
        let now = self.latest.map(|(time, _)| time);
        if tag == b"CELLMEAS" && self.measured[0] != now {
            self.measured = [now, self.measured[0]];
        }
        stall
    }

    fn stall_until(&self, now: i64) -> Option<Mark> {
        let between = |from: i64, to: i64| (to - from).rem_euclid(DAY);
        let (latest, [last, before]) = (self.latest?.0, self.measured);
        let was_steady = between(before?, last?) <= PACE && between(last?, latest) <= PACE;
        // Anything longer is a clock that went back.
        let silence = between(latest, now);
        (was_steady && (STALL..DAY / 2).contains(&silence))
            .then_some(Mark::Stall((silence / SECOND) as u32))
    }
}
