//! The tables that text, Markdown and HTML share.

use super::{Acceptance, figure_name};
use crate::judge::acceptance::{
    Acknowledgement, CallRecord, Criterion, Ending, Group, Grouping, Measure, Origin,
    RegistrationOutcome, RegistrationRecord, Share, Standing,
};
use crate::report::table::Column;
use crate::report::terminal::Tone;
use crate::report::wording::{count, grouped};

use Column::{Name, Number, Prose};

pub(super) type Cell = (Tone, String);

pub(super) struct Sheet<const N: usize> {
    pub title: String,
    pub header: [(&'static str, Column); N],
    pub rows: Vec<[Cell; N]>,
    /// How many rows the limit cut off.
    pub left_out: usize,
    /// For each row, the result that has its ladder.
    pub results: Vec<usize>,
}

impl<const N: usize> Sheet<N> {
    pub(super) fn new<T>(
        title: &str,
        header: [(&'static str, Column); N],
        all: &[T],
        limit: usize,
        row: impl Fn(&T) -> [Cell; N],
    ) -> Self {
        let rows: Vec<_> = all.iter().take(limit).map(row).collect();
        Sheet {
            title: title.to_owned(),
            header,
            left_out: all.len() - rows.len(),
            rows,
            results: Vec::new(),
        }
    }

    pub(super) fn linked(self, results: impl Iterator<Item = usize>) -> Self {
        Sheet { results: results.take(self.rows.len()).collect(), ..self }
    }

    pub(super) fn remark(&self) -> Option<String> {
        (self.left_out > 0)
            .then(|| format!("… and {}; --verbose shows all.", count(self.left_out, "more row")))
    }
}

pub(super) fn plain(text: impl Into<String>) -> Cell {
    (Tone::Plain, text.into())
}

fn optional(text: &Option<String>) -> Cell {
    plain(text.as_deref().unwrap_or(""))
}

pub(super) fn seconds(value: Option<f64>) -> String {
    value.map(|value| format!("{value:.2} s")).unwrap_or_default()
}

/// With as many decimals as it takes to tell the value from its limit.
pub(super) fn value(criterion: &Criterion) -> String {
    let (Some(value), unit) = (criterion.value, criterion.measure.unit()) else {
        return String::new();
    };
    let least = match unit {
        "" => return grouped(value as u64),
        "%" => 1,
        _ => 2,
    };
    let differs = |digits: &usize| {
        criterion.limit.is_none_or(|limit| {
            limit == value || format!("{value:.digits$}") != format!("{limit:.digits$}")
        })
    };
    format!("{value:.0$} {unit}", (least..6).find(differs).unwrap_or(6))
}

pub(super) fn limit(criterion: &Criterion) -> String {
    let sign = if criterion.measure.is_floor() { '≥' } else { '≤' };
    let text = criterion.limit.map(|limit| format!("{sign} {limit} {}", criterion.measure.unit()));
    text.unwrap_or_default().trim_end().to_owned()
}

/// The cause, and whose doing a failure is.
fn blame(ending: &Ending) -> [Cell; 2] {
    [plain(ending.fault.map_or("", |fault| fault.as_str())), optional(&ending.cause)]
}

impl Acceptance<'_> {
    /// By the log's clock.
    pub(super) fn clock(&self, origin: &Origin) -> String {
        let time =
            origin.time.and_then(|seconds| jiff::Timestamp::from_second(seconds as i64).ok());
        let layout = if self.spans_days { "%m-%d %H:%M:%S" } else { "%H:%M:%S" };
        time.map(|time| time.strftime(layout).to_string()).unwrap_or_default()
    }

    fn fraction(&self, share: Share, measure: Measure) -> Cell {
        let misses = if measure.is_floor() { share.of - share.count } else { share.count };
        let text =
            if share.of == 0 { String::new() } else { format!("{}/{}", share.count, share.of) };
        (if misses > 0 { self.against(measure) } else { Tone::Plain }, text)
    }

    pub(super) fn threshold_sheet(&self, limit_of_rows: usize) -> Sheet<5> {
        let is_shown = |it: &&Criterion| it.verdict != Standing::Reported || it.value.is_some();
        let shown: Vec<_> =
            self.criteria.iter().filter(is_shown).filter(|_| !self.is_empty()).collect();
        let header = [
            ("Figure", Prose),
            ("Value", Number),
            ("Threshold", Number),
            ("Result", Name),
            ("Basis", Prose),
        ];
        Sheet::new("Figures", header, &shown, limit_of_rows.max(30), |criterion| {
            let word = criterion.verdict.as_str();
            [
                plain(figure_name(criterion)),
                plain(value(criterion)),
                plain(limit(criterion)),
                (Tone::of(word), word.to_owned()),
                (Tone::Faint, criterion.basis.clone()),
            ]
        })
    }

    /// Failed calls first, then those of unknown outcome.
    pub(super) fn calls_by_gravity(&self) -> Vec<&CallRecord> {
        let mut calls: Vec<_> = self.records.calls.iter().collect();
        calls.sort_by_key(|call| (!call.failed(), !call.is_notable()));
        calls
    }

    /// Where in the inputs, with the phone if its input holds several.
    pub(super) fn whereabouts(&self, origin: &Origin) -> String {
        let is_shared = self.input(&origin.capture).is_some_and(|input| input.phones > 1);
        let phone = (is_shared && self.groups[Grouping::Phone as usize].len() > 1)
            .then(|| format!(", {}", origin.phone));
        self.place(origin) + &phone.unwrap_or_default()
    }

    pub(super) fn call_sheet(&self, title: &str, calls: &[&CallRecord], limit: usize) -> Sheet<8> {
        let header = [
            ("Time", Name),
            ("Where", Prose),
            ("Outcome", Name),
            ("Set-up", Number),
            ("Codec", Name),
            ("Audio", Name),
            ("Fault", Name),
            ("Cause", Prose),
        ];
        Sheet::new(title, header, calls, limit, |call| {
            let [fault, cause] = blame(&call.ending);
            [
                plain(self.clock(&call.origin)),
                plain(self.whereabouts(&call.origin)),
                (self.call_tone(call), call.outcome.as_str().to_owned()),
                plain(seconds(call.setup_seconds())),
                optional(&call.codec),
                self.audio_cell(call.audio),
                fault,
                cause,
            ]
        })
        .linked(calls.iter().map(|call| call.origin.results[0]))
    }

    /// Those that were not accepted first; with `all`, the others too.
    pub(super) fn registration_sheet(&self, all: bool, limit: usize) -> Sheet<7> {
        let is_accepted = |it: &RegistrationRecord| it.outcome == RegistrationOutcome::Accepted;
        let mut shown: Vec<_> =
            self.records.registrations.iter().filter(|it| all || !is_accepted(it)).collect();
        shown.sort_by_key(|it| (!it.failed(), is_accepted(it)));
        let header = [
            ("Time", Name),
            ("Where", Prose),
            ("Kind", Name),
            ("Outcome", Name),
            ("Delay", Number),
            ("Fault", Name),
            ("Cause", Prose),
        ];
        let title = if all { "Registrations" } else { "Registrations that were not accepted" };
        Sheet::new(title, header, &shown, limit, |it| {
            let [fault, cause] = blame(&it.ending);
            [
                plain(self.clock(&it.origin)),
                plain(self.whereabouts(&it.origin)),
                plain(format!("{}{}", it.kind.as_str(), if it.emergency { ", sos" } else { "" })),
                (self.registration_tone(it), it.outcome.as_str().to_owned()),
                plain(seconds(it.delay_seconds)),
                fault,
                cause,
            ]
        })
        .linked(shown.iter().map(|it| it.origin.results[0]))
    }

    pub(super) fn emergency_sheet(&self, limit: usize) -> Sheet<6> {
        let calls = self.calls_by_gravity().into_iter();
        let calls: Vec<_> =
            calls.filter_map(|call| Some((call, call.emergency.as_ref()?))).collect();
        let header = [
            ("Where", Prose),
            ("Service", Prose),
            ("Outcome", Name),
            ("Caller", Name),
            ("Location", Name),
            ("MSD and 380", Prose),
        ];
        Sheet::new("Emergency calls", header, &calls, limit, |(call, emergency)| {
            let msd =
                emergency.msd.as_ref().map(|msd| match (&msd.activation, msd.acknowledgement) {
                    (None, _) => "MSD undecodable",
                    (_, Acknowledgement::Received) => "MSD acknowledged",
                    (_, Acknowledgement::NotReceived) => "MSD not received",
                    (_, Acknowledgement::None) => "MSD not acknowledged",
                    (_, Acknowledgement::Unknown) => "MSD sent",
                });
            let redirection = emergency.alternative_service.as_ref().map(|it| {
                let action = it.action.as_ref().map(|action| format!(": {action}"));
                format!(
                    "380 in {} {}{}",
                    self.unit(&call.origin.capture),
                    it.frame,
                    action.unwrap_or_default()
                )
            });
            let remarks: Vec<_> = msd.map(str::to_owned).into_iter().chain(redirection).collect();
            let service =
                emergency.urn.as_deref().map(|urn| urn.strip_prefix("urn:service:").unwrap_or(urn));
            [
                plain(self.whereabouts(&call.origin)),
                plain(service.unwrap_or("dialled number")),
                (self.call_tone(call), call.outcome.as_str().to_owned()),
                plain(emergency.caller.as_str()),
                plain(emergency.location.as_str()),
                plain(remarks.join("; ")),
            ]
        })
        .linked(calls.iter().map(|(call, _)| call.origin.results[0]))
    }

    pub(super) fn group_sheet(&self, grouping: Grouping, limit: usize) -> Sheet<9> {
        let name = ["Phone", "Access", "Cell"][grouping as usize];
        let header = [
            (name, Prose),
            ("Registered", Number),
            ("Delay", Number),
            ("Calls", Number),
            ("Set up", Number),
            ("Median", Number),
            ("95th", Number),
            ("Dropped", Number),
            ("Located", Number),
        ];
        let title = format!("By {}", ["phone", "access type", "cell"][grouping as usize]);
        Sheet::new(
            &title,
            header,
            &self.groups[grouping as usize],
            limit,
            |Group { name, figures }| {
                [
                    name.as_ref().map_or((Tone::Faint, "not named".to_owned()), plain),
                    self.fraction(figures.registration_success, Measure::RegistrationSuccess),
                    plain(seconds(figures.registration_delay.median)),
                    plain(grouped(figures.calls as u64)),
                    self.fraction(figures.setup_success, Measure::SetupSuccess),
                    plain(seconds(figures.setup_time.median)),
                    plain(seconds(figures.setup_time.p95)),
                    self.fraction(figures.drop_rate, Measure::DropRate),
                    plain(self.fraction(figures.emergency_location, Measure::EmergencyLocation).1),
                ]
            },
        )
    }
}
