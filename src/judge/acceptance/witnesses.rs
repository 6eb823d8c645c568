//! Holds what SIP says of a call against the other witnesses: the drive-test tool, the radio and the media.

use super::clock::TIMEOUT_SECONDS;
use super::course::{Course, End};
use super::radio::{Incident, Upset};
use super::{CallOutcome, Ending, Fault, Log, Setup};
use crate::capture::{CallFate, Direction, FrameNumber, Timestamp};
use crate::judge::audio::{Hearing, SILENCE_SECONDS};
use crate::net::{CallEnd, Carriage};
use crate::session::Call;
use crate::sip::Method;

/// The release of the voice bearer may overtake the BYE that causes it by this much.
const RACE_SECONDS: f64 = 1.0;
/// A tool records an incoming call this soon after its INVITE.
const RECORD_LAG_SECONDS: f64 = 2.0;
/// RTP this long after an event shows that the call survived it.
const SURVIVAL_SECONDS: f64 = 5.0;
/// How many of the tool's records after a call's beginning may be about it.
const MAX_RECORDS: usize = 16;

/// One call, and the part of the input that can tell about it.
pub(super) struct Inquiry<'a> {
    pub call: &'a Call,
    pub entries: &'a [usize],
    pub hearing: &'a Hearing,
    pub has_rung: bool,
    /// The first entry of the phone's next call.
    pub next: Option<usize>,
}

impl Course {
    fn is_conversation(&self) -> bool {
        matches!(self.outcome, CallOutcome::Answered | CallOutcome::Dropped)
    }

    fn ends_well_after(&self, event: End) -> bool {
        let lead = |end: End| Some(end.time?.seconds_since(event.time?));
        self.end.is_none_or(|end| lead(end) >= Some(RACE_SECONDS))
    }

    /// Another witness knows better. What SIP said of the end stays in the cause.
    fn overrule(&mut self, outcome: CallOutcome, fault: Option<Fault>, words: &str, end: End) {
        let said = self.ending.cause.take().filter(|_| self.end.is_some_and(|it| it.by.is_some()));
        let cause = said.map_or_else(|| words.to_owned(), |said| format!("{words}; {said}"));
        self.ending = Ending { cause: Some(cause), cause_frame: Some(end.frame), fault };
        let by = self.end.and_then(|known| known.by);
        let position = end.position.or(self.end.and_then(|known| known.position));
        (self.outcome, self.end) = (outcome, Some(End { by, position, ..end }));
    }
}

fn end_at(frame: FrameNumber, time: Option<Timestamp>) -> End {
    End { frame, time, by: None, position: None }
}

impl<'p> Log<'_, 'p> {
    pub(super) fn hear_witnesses(&self, inquiry: &Inquiry<'_>, course: &mut Course) {
        let frame = |entry: usize| self.timeline.entries[entry].first_frame();
        let limit = inquiry.next.map_or(u64::MAX, frame);
        let frames = (frame(inquiry.entries[0]), course.end.map_or(limit, |end| end.frame));
        let record = self.tool_record(inquiry.entries[0], limit);
        let watched = (frames.0, frames.1.min(record.map_or(u64::MAX, |it| it.frame)));
        let watch = self.watch(watched, course.is_conversation() && self.is_held(inquiry));
        let incident = watch.incident.filter(|incident| {
            !self.survives(inquiry, incident) && !self.is_too_late(inquiry, course, incident)
        });
        if course.is_conversation() {
            self.settle_end(inquiry, incident, record, course);
        } else {
            let lacks_bearer = !watch.had_voice && self.shows_nas(frames);
            self.settle_setup(inquiry, (incident, lacks_bearer), record, course);
        }
    }

    /// The record that the tool wrote when this call ended.
    fn tool_record(&self, first: usize, limit: FrameNumber) -> Option<&'p CallEnd> {
        let first = &self.timeline.entries[first];
        let all = &self.timeline.phone.backdrop.as_ref()?.drive.call_ends;
        let Carriage::Modem(modem) = first.sighting.carriage else { return None };
        let later = &all[all.partition_point(|end| end.frame < first.first_frame())..];
        let mut own = later.iter().take(MAX_RECORDS).filter(|end| end.input == modem.input);
        let lead = |end: &CallEnd| Some(first.time()?.seconds_since(end.began?));
        let is_near = |lead: &f64| (-RECORD_LAG_SECONDS..TIMEOUT_SECONDS).contains(lead);
        let near = own.clone().filter_map(|end| Some((lead(end).filter(is_near)?.abs(), end)));
        let nearest = near.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, end)| end);
        nearest.or_else(|| own.find(|end| end.began.is_none() && end.frame < limit))
    }

    /// Whether SIP or RTP shows the call to go on after an event.
    fn survives(&self, inquiry: &Inquiry<'_>, incident: &Incident<'_>) -> bool {
        let timeline = self.timeline;
        let mut exchanges = self.transactions(inquiry.call).filter(|transaction| {
            let completion =
                if transaction.request == Some(timeline.dialogs[inquiry.call.dialog].first) {
                    transaction.last_word.unwrap_or(transaction.first)
                } else {
                    transaction.first
                };
            let status = transaction.last_word.and_then(|last| timeline.message(last).status());
            timeline.entries[completion].first_frame() > incident.signal.last_frame()
                && status.is_some_and(|status| status < 300)
                && transaction.method != Method::Cancel
        });
        // A BYE gets through without a voice bearer, but not without a radio link.
        let signals_on = match incident.upset {
            Upset::Link => exchanges.next().is_some(),
            Upset::Bearer | Upset::Move => exchanges.any(|it| it.method != Method::Bye),
        };
        let after = inquiry.hearing.last.zip(incident.signal.time);
        let talks_on = inquiry.hearing.lack.is_none()
            && after.is_some_and(|((last, _), time)| last.seconds_since(time) > SURVIVAL_SECONDS);
        signals_on || talks_on
    }

    /// Whether the phone goes to the CS domain only when this call has long come to nothing.
    fn is_too_late(&self, inquiry: &Inquiry<'_>, course: &Course, incident: &Incident<'_>) -> bool {
        let since = |time: Option<Timestamp>| Some(incident.signal.time?.seconds_since(time?));
        let is_over = match course.is_conversation() {
            true => {
                since(self.end_of_media(inquiry).and_then(|end| end.time)) > Some(SILENCE_SECONDS)
            }
            false => {
                let last = inquiry.entries.last().map(|last| &self.timeline.entries[*last]);
                !inquiry.has_rung && since(last.and_then(|it| it.time())) > Some(TIMEOUT_SECONDS)
            }
        };
        incident.upset == Upset::Move && is_over
    }

    fn settle_end(
        &self,
        inquiry: &Inquiry<'_>,
        incident: Option<Incident<'_>>,
        record: Option<&CallEnd>,
        course: &mut Course,
    ) {
        let fate = record.map(|record| record.fate);
        if let Some(Incident { upset, words, fault, signal }) = incident {
            let end = end_at(signal.last_frame(), signal.time);
            let is_well_before = course.ends_well_after(end);
            let is_drop = course.outcome == CallOutcome::Dropped
                || is_well_before && fate != Some(CallFate::Released);
            match upset {
                Upset::Move => course.overrule(CallOutcome::Answered, None, &words, end),
                _ if is_drop => course.overrule(CallOutcome::Dropped, Some(fault), &words, end),
                _ => {}
            }
        }
        if let Some(record) = record {
            let end = End { position: record.position, ..end_at(record.frame, record.time) };
            match record.fate {
                CallFate::Dropped(status) if course.outcome != CallOutcome::Dropped => {
                    let words = format!("the tool records a dropped call (status {status})");
                    course.overrule(CallOutcome::Dropped, Some(Fault::Undetermined), &words, end);
                }
                CallFate::Released if course.end.is_none() => {
                    course.overrule(
                        CallOutcome::Answered,
                        None,
                        "the tool records a normal end",
                        end,
                    );
                }
                _ => {}
            }
            course.end.iter_mut().for_each(|end| end.position = end.position.or(record.position));
        }
        if let Some(end) = self.end_of_media(inquiry).filter(|_| course.end.is_none()) {
            let words = "the media stops, and no BYE follows";
            course.overrule(CallOutcome::Dropped, Some(Fault::Undetermined), words, end);
        }
    }

    fn is_held(&self, inquiry: &Inquiry<'_>) -> bool {
        let mut agreed = inquiry.entries.iter().rev();
        let latest = agreed.find_map(|entry| self.scene.sdp_in_force(inquiry.call, *entry));
        latest.is_some_and(|sdp| sdp.direction() != "sendrecv")
    }

    /// The last packet, if the capture goes on after it and shows that no BYE came.
    fn end_of_media(&self, inquiry: &Inquiry<'_>) -> Option<End> {
        let (timeline, (time, frame)) = (self.timeline, inquiry.hearing.last?);
        let last = *inquiry.entries.last()?;
        let has_ended_in_sip = self.transactions(inquiry.call).any(|it| it.method == Method::Bye);
        let is_silent = timeline.entries[last].time() < Some(time)
            && timeline.phone.horizon.time?.seconds_since(time) >= SILENCE_SECONDS;
        let may_hide_bye = [Direction::Uplink, Direction::Downlink]
            .into_iter()
            .any(|way| timeline.loss_between(way, frame, u64::MAX).is_some());
        let is_shown = self.has_uplink && self.has_downlink && self.has_clock && !may_hide_bye;
        (is_silent && is_shown && !has_ended_in_sip && !self.is_held(inquiry))
            .then(|| end_at(frame, Some(time)))
    }

    fn settle_setup(
        &self,
        inquiry: &Inquiry<'_>,
        (incident, lacks_bearer): (Option<Incident<'_>>, bool),
        record: Option<&CallEnd>,
        course: &mut Course,
    ) {
        let is_refused = course.end.is_some() && course.outcome != CallOutcome::Cancelled;
        let is_open = matches!(course.setup, Setup::Unknown | Setup::Abandoned);
        let has_failed = course.setup == Setup::Failed;
        let outcome = match course.outcome {
            CallOutcome::Unknown => CallOutcome::Rejected,
            known => known,
        };
        if let Some(Incident { upset, words, fault, signal }) =
            incident.filter(|_| inquiry.call.invite.is_some())
        {
            let end = end_at(signal.last_frame(), signal.time);
            if upset == Upset::Move && !is_refused && (is_open || course.end.is_none()) {
                course.setup = Setup::Redirected;
                return course.overrule(outcome, None, &words, end);
            }
            let is_turned_down =
                course.setup == Setup::Redirected || course.outcome == CallOutcome::Busy;
            let is_cause = has_failed || !is_turned_down && course.ends_well_after(end);
            if upset != Upset::Move && is_cause {
                course.setup = Setup::Failed;
                return course.overrule(outcome, Some(fault), &words, end);
            }
        }
        let mut statuses =
            inquiry.entries.iter().map(|entry| self.timeline.message(*entry).status());
        if has_failed && lacks_bearer && statuses.any(|status| status == Some(580)) {
            course
                .ending
                .cause
                .iter_mut()
                .for_each(|it| it.insert_str(0, "no voice bearer came; "));
            course.ending.fault = Some(Fault::Network);
        }
        let Some(record) = record.filter(|_| course.end.is_none()) else { return };
        let end = End { position: record.position, ..end_at(record.frame, record.time) };
        let (fault, words) = match record.fate {
            CallFate::ToolFailure => {
                let doubt = course.ending.cause.as_ref().filter(|_| is_open);
                let doubt = doubt.map(|doubt| format!("; {doubt}")).unwrap_or_default();
                *course = Course::unknown(&format!("the tool records a failure of its own{doubt}"));
                course.ending.cause_frame = Some(record.frame);
                return;
            }
            _ if !is_open => return,
            CallFate::Released | CallFate::Dropped(_) => {
                (course.outcome, course.setup) = (CallOutcome::Answered, Setup::Succeeded);
                return self.settle_end(inquiry, None, Some(record), course);
            }
            CallFate::TimedOut => (Fault::Undetermined, "a time-out".to_owned()),
            CallFate::NoService => (Fault::Network, "no service".to_owned()),
            CallFate::ReleasedBeforeConnection => {
                (Fault::Undetermined, "a release before the answer".to_owned())
            }
            CallFate::Failed(status) => (Fault::Undetermined, format!("status {status}")),
        };
        course.setup = if inquiry.has_rung { Setup::Succeeded } else { Setup::Failed };
        let words = format!("the tool records a call that did not connect: {words}");
        course.overrule(outcome, (!inquiry.has_rung).then_some(fault), &words, end);
    }
}
