//! One phone's log, as its registrations and calls are read from it.

use foldhash::HashSet;

use super::clock::has_clock;
use super::{Ending, Fix, Origin};
use crate::capture::{Position, Timestamp};
use crate::judge::inspection::quote;
use crate::judge::scene::Scene;
use crate::judge::{Evidence, PhoneSummary};
use crate::net::TroubleKind;
use crate::profile::Declarations;
use crate::session::Timeline;
use crate::sip::{Name, Params};

/// The most messages that one result carries into a report.
pub(super) const MAX_MESSAGES: usize = 60;

/// A phone's messages, and what is the same for all its registrations and calls.
pub(super) struct Log<'s, 'p> {
    pub scene: Scene<'s, 'p>,
    pub timeline: &'s Timeline<'p>,
    pub summary: PhoneSummary,
    /// It shows signs of being an IMS UE, and so is bound by TS 24.229.
    pub is_ims: bool,
    /// The entries in which the phone names its access network.
    pub access_entries: Vec<usize>,
    pub has_downlink: bool,
    pub has_uplink: bool,
    /// Its stamps are not an export's.
    pub has_clock: bool,
    /// The initial INVITEs that were answered under more than one tag.
    pub forked: HashSet<usize>,
}

impl<'s, 'p> Log<'s, 'p> {
    pub(super) fn new(timeline: &'s Timeline<'p>, declarations: &'s Declarations) -> Self {
        let sent = || (0..timeline.entries.len()).filter(|at| timeline.entries[*at].is_uplink());
        let access_entries: Vec<_> =
            sent().filter(|at| timeline.message(*at).has(Name::PAccessNetworkInfo)).collect();
        Log {
            scene: Scene::new(timeline, declarations),
            timeline,
            summary: PhoneSummary::of(timeline.phone),
            is_ims: timeline.phone.is_ims(),
            access_entries,
            has_downlink: timeline.entries.iter().any(|entry| !entry.is_uplink()),
            has_uplink: sent().next().is_some(),
            has_clock: has_clock(&timeline.entries),
            forked: timeline
                .calls
                .iter()
                .filter_map(|call| call.invite)
                .filter(|invite| has_several_tags(timeline, *invite))
                .collect(),
        }
    }

    /// Puts the last signalling up to the end, or up to its cause, among the messages.
    pub(super) fn add_signals(
        &self,
        messages: &mut Vec<Evidence>,
        entries: &[usize],
        ending: &Ending,
        start: Option<Timestamp>,
    ) {
        let (first, last) = self.span(entries);
        let until = last.max(ending.cause_frame.unwrap_or(0)).saturating_add(1);
        let signals: Vec<_> = self.signals((first, until)).collect();
        for signal in &signals[signals.len().saturating_sub(MAX_MESSAGES / 2)..] {
            let next = messages.iter().position(|it| it.frames.last() > signal.frames.last());
            let evidence = Evidence { step: None, ..Evidence::of_signal(signal, start, "") };
            messages.insert(next.unwrap_or(messages.len()), evidence);
        }
    }

    pub(super) fn span(&self, entries: &[usize]) -> (u64, u64) {
        let all = entries.iter().map(|entry| &self.timeline.entries[*entry]);
        all.fold((u64::MAX, 0), |(first, last), entry| {
            (first.min(entry.first_frame()), last.max(entry.last_frame()))
        })
    }

    /// Where and when a registration or a call began. The run fills in the names.
    pub(super) fn origin(&self, entries: &[usize]) -> Origin {
        let first = &self.timeline.entries[entries[0]];
        let logged = || {
            let cell =
                entries.iter().find_map(|entry| self.timeline.entries[*entry].sighting.cell)?;
            Some((cell.access_type().to_owned(), Some(cell.id())))
        };
        let named = entries.iter().find_map(|entry| self.attachment(*entry));
        let (access, cell) = named.or_else(logged).unzip();
        Origin {
            capture: String::new(),
            phone: String::new(),
            frames: self.span(entries),
            time: first.time().map(|time| time.seconds_since(Timestamp(0))),
            access,
            cell: cell.flatten(),
            position: entries.iter().find_map(|entry| self.position(*entry)),
            results: Vec::new(),
        }
    }

    pub(super) fn position(&self, entry: usize) -> Option<Fix> {
        self.timeline.entries[entry].sighting.position.map(Fix::from)
    }

    /// The access type, and the cell or access point, that a message of the phone names.
    pub(super) fn attachment(&self, entry: usize) -> Option<(String, Option<String>)> {
        let entry = Some(&self.timeline.entries[entry]).filter(|entry| entry.is_uplink())?;
        let (access, params) =
            Params::split(entry.message().values(Name::PAccessNetworkInfo).next()?);
        let cell = ["utran-cell-id-3gpp", "cgi-3gpp", "i-wlan-node-id", "ci-3gpp2"]
            .into_iter()
            .find_map(|name| params.get(name).filter(|cell| !cell.is_empty()));
        let tidy = |text: &str| quote(text).to_ascii_uppercase();
        Some((tidy(access), cell.map(tidy)))
    }

    /// To the microsecond; `None` without a clock, if it went back, or if the log stood still.
    pub(super) fn seconds(&self, from: usize, to: usize) -> Option<f64> {
        let timeline = self.timeline;
        let frames = timeline.entries[from].last_frame()..timeline.entries[to].last_frame();
        let has_stalled = timeline.phone.troubles.iter().any(|(trouble, _)| {
            matches!(trouble.kind, TroubleKind::Stalled { .. })
                && frames.contains(&trouble.last_frame)
        });
        self.measured(timeline.seconds_between(from, to).filter(|_| !has_stalled)?)
    }

    /// A difference of two stamps, if it can be believed.
    pub(super) fn measured(&self, seconds: f64) -> Option<f64> {
        (self.has_clock && seconds >= 0.0).then(|| (seconds * 1e6).round() / 1e6)
    }
}

fn has_several_tags(timeline: &Timeline<'_>, invite: usize) -> bool {
    let invite = &timeline.transactions[invite];
    let responses = invite.provisional.iter().chain(&invite.last_word);
    let mut tags = responses
        .map(|entry| timeline.message(*entry))
        .filter(|response| matches!(response.status(), Some(101..300)))
        .filter_map(|response| response.tag(Name::To));
    let first = tags.next();
    tags.any(|tag| Some(tag) != first)
}

impl From<Position> for Fix {
    fn from(Position { latitude, longitude }: Position) -> Fix {
        Fix { latitude, longitude }
    }
}
