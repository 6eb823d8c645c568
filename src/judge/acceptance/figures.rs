//! Rates and times, over everything and by phone, access type and cell.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    CallOutcome, CallRecord, Closure, Conveyance, Origin, Records, RegistrationOutcome,
    RegistrationRecord, Setup, Speech,
};

/// So many of so many.
#[derive(Clone, Copy, Debug, Default, Serialize, JsonSchema)]
pub(crate) struct Share {
    pub count: usize,
    pub of: usize,
    /// Null if `of` is 0.
    pub percent: Option<f64>,
    /// Those that would belong to `of` if the log showed enough.
    pub unknown: usize,
    /// Those of the unknown after which the log goes on to another call, or past a time-out. They may have failed.
    pub suspect: usize,
}

impl Share {
    fn suspecting<'c>(self, unknown: impl Iterator<Item = &'c &'c CallRecord>) -> Share {
        Share { suspect: unknown.filter(|call| call.end == Closure::Missing).count(), ..self }
    }

    /// Each sample is a hit, a miss, or unknown.
    pub(super) fn of(samples: impl Iterator<Item = Option<bool>>) -> Share {
        let mut share = Share::default();
        for sample in samples {
            share.count += usize::from(sample == Some(true));
            *if sample.is_some() { &mut share.of } else { &mut share.unknown } += 1;
        }
        share.percent = (share.of > 0).then(|| 100.0 * share.count as f64 / share.of as f64);
        share
    }
}

/// Times in seconds; null without samples.
#[derive(Clone, Copy, Debug, Default, Serialize, JsonSchema)]
pub(crate) struct Spread {
    pub samples: usize,
    pub median: Option<f64>,
    /// By nearest rank: the smallest sample that 95 % of the samples do not exceed.
    pub p95: Option<f64>,
}

impl Spread {
    fn of(samples: impl Iterator<Item = f64>) -> Spread {
        let mut all: Vec<_> = samples.collect();
        all.sort_by(f64::total_cmp);
        let samples = all.len();
        if samples == 0 {
            return Spread::default();
        }
        let median = (all[(samples - 1) / 2] + all[samples / 2]) / 2.0;
        let p95 = all[(samples * 95).div_ceil(100) - 1];
        Spread { samples, median: Some((median * 1e6).round() / 1e6), p95: Some(p95) }
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, JsonSchema)]
pub(crate) struct Outcomes {
    pub answered: usize,
    pub busy: usize,
    pub cancelled: usize,
    pub rejected: usize,
    pub dropped: usize,
    pub unknown: usize,
}

#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
pub(crate) struct Figures {
    pub registrations: usize,
    pub registration_success: Share,
    pub registration_delay: Spread,
    pub calls: usize,
    pub outcomes: Outcomes,
    pub setup_success: Share,
    /// Cancelled early or redirected by a 380, and so in no rate.
    pub setup_excluded: usize,
    pub setup_time: Spread,
    pub drop_rate: Share,
    /// Answered calls with RTP in one direction or none, of those that the inputs can tell about.
    pub audio_faults: Share,
    pub emergency_calls: usize,
    pub emergency_location: Share,
}

impl Figures {
    fn of(registrations: &[&RegistrationRecord], calls: &[&CallRecord]) -> Figures {
        let counted = || registrations.iter().filter(|registration| registration.counts());
        let with = |outcome| calls.iter().filter(|call| call.outcome == outcome).count();
        let tried = || {
            calls.iter().filter(|call| !matches!(call.setup, Setup::Abandoned | Setup::Redirected))
        };
        let answered = calls
            .iter()
            .filter(|call| matches!(call.outcome, CallOutcome::Answered | CallOutcome::Dropped));
        // A phone that learns of the emergency from a 380 had no cause to send its location.
        let locations = calls.iter().filter_map(|call| {
            let emergency = call.emergency.as_ref()?;
            (emergency.detected_by_phone || call.setup != Setup::Redirected)
                .then_some(emergency.location)
        });
        Figures {
            registrations: registrations.len(),
            registration_success: Share::of(counted().map(|registration| {
                (registration.outcome != RegistrationOutcome::Unknown)
                    .then(|| !registration.failed())
            })),
            registration_delay: Spread::of(
                counted().filter_map(|registration| registration.delay_seconds),
            ),
            calls: calls.len(),
            outcomes: Outcomes {
                answered: with(CallOutcome::Answered),
                busy: with(CallOutcome::Busy),
                cancelled: with(CallOutcome::Cancelled),
                rejected: with(CallOutcome::Rejected),
                dropped: with(CallOutcome::Dropped),
                unknown: with(CallOutcome::Unknown),
            },
            setup_success: Share::of(tried().map(|call| {
                (call.setup != Setup::Unknown).then_some(call.setup == Setup::Succeeded)
            }))
            .suspecting(tried().filter(|call| call.setup == Setup::Unknown)),
            setup_excluded: calls.len() - tried().count(),
            setup_time: Spread::of(calls.iter().filter_map(|call| call.setup_seconds())),
            drop_rate: Share::of(answered.clone().map(|call| {
                (call.end == Closure::Shown).then_some(call.outcome == CallOutcome::Dropped)
            }))
            .suspecting(answered),
            audio_faults: Share::of(
                calls.iter().filter_map(|call| call.audio).map(|it| Some(it != Speech::BothWays)),
            ),
            emergency_calls: calls.iter().filter(|call| call.emergency.is_some()).count(),
            emergency_location: Share::of(locations.map(|location| match location {
                Conveyance::PidfLo | Conveyance::Reference | Conveyance::Msd => Some(true),
                Conveyance::Unusable | Conveyance::None => Some(false),
                Conveyance::Unknown => None,
            })),
        }
    }

    /// Failed registrations, failed set-ups and drops.
    pub(crate) fn failures(&self) -> usize {
        let missed = |share: Share| share.of - share.count;
        missed(self.registration_success) + missed(self.setup_success) + self.drop_rate.count
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Grouping {
    Phone,
    Access,
    Cell,
}

impl Grouping {
    pub(crate) const ALL: [Grouping; 3] = [Grouping::Phone, Grouping::Access, Grouping::Cell];

    pub(crate) fn as_str(self) -> &'static str {
        ["phone", "access", "cell"][self as usize]
    }

    fn key(self, origin: &Origin) -> Option<&str> {
        match self {
            Grouping::Phone => Some(&origin.phone),
            Grouping::Access => origin.access.as_deref(),
            Grouping::Cell => origin.cell.as_deref(),
        }
    }
}

/// The figures of one phone, access type or cell.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub(crate) struct Group {
    /// Null for those that name none.
    pub name: Option<String>,
    #[serde(flatten)]
    pub figures: Figures,
}

impl Records {
    pub(crate) fn figures(&self) -> Figures {
        Figures::of(
            &self.registrations.iter().collect::<Vec<_>>(),
            &self.calls.iter().collect::<Vec<_>>(),
        )
    }

    /// Those with the most failures first, then by name.
    pub(crate) fn groups(&self, grouping: Grouping) -> Vec<Group> {
        let mut members = BTreeMap::<_, (Vec<_>, Vec<_>)>::new();
        for registration in &self.registrations {
            members.entry(grouping.key(&registration.origin)).or_default().0.push(registration);
        }
        for call in &self.calls {
            members.entry(grouping.key(&call.origin)).or_default().1.push(call);
        }
        let groups = members.into_iter().map(|(name, (registrations, calls))| Group {
            name: name.map(str::to_owned),
            figures: Figures::of(&registrations, &calls),
        });
        let mut groups: Vec<_> = groups.collect();
        groups.sort_by_key(|group| {
            (std::cmp::Reverse(group.figures.failures()), group.name.is_none())
        });
        groups
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentile_is_by_nearest_rank() {
        let spread = |count: u32| Spread::of((1..=count).rev().map(f64::from));
        assert_eq!((spread(1).median, spread(1).p95), (Some(1.0), Some(1.0)));
        assert_eq!((spread(20).median, spread(20).p95), (Some(10.5), Some(19.0)));
        assert_eq!((spread(21).median, spread(21).p95), (Some(11.0), Some(20.0)));
        assert_eq!(spread(0).median, None);
    }
}
