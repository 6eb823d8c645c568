//! The figures, held against the thresholds.

use schemars::JsonSchema;
use serde::Serialize;

use super::{Figures, Grouping, Measure, NETWORK_CASE, Records, Share, Thresholds};
use crate::judge::{Attempt, Severity, Verdict};

/// Ordered from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Standing {
    /// The figure has no threshold.
    Reported,
    /// The logs hold nothing of the kind, which is normal.
    NotObserved,
    Pass,
    Inconclusive,
    Fail,
}

impl Standing {
    pub(crate) fn as_str(self) -> &'static str {
        ["", "not observed", "pass", "inconclusive", "fail"][self as usize]
    }
}

/// One figure and its threshold.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub(crate) struct Criterion {
    pub measure: Measure,
    /// Such as `cell 001010001000019B`; null for the whole run.
    pub group: Option<String>,
    pub value: Option<f64>,
    pub limit: Option<f64>,
    pub verdict: Standing,
    /// What the value rests on.
    pub basis: String,
    /// Why it is inconclusive.
    pub doubt: Option<String>,
}

/// A figure before it is judged.
struct Reading {
    value: Option<f64>,
    basis: String,
    /// Its `of` and `unknown` say how much of the matter the logs show.
    cover: Share,
}

impl Reading {
    fn of(measure: Measure, figures: &Figures) -> Option<Reading> {
        let rate = |share: Share, noun: &str| Reading {
            value: share.percent,
            basis: format!("{} of {} {noun}", share.count, share.of),
            cover: share,
        };
        let time = |value, samples: usize, noun: &str, cover| Reading {
            value,
            basis: format!("{samples} {noun}{}", if samples == 1 { "" } else { "s" }),
            cover,
        };
        let (delay, setup) = (figures.registration_delay, figures.setup_time);
        Some(match measure {
            Measure::RegistrationSuccess => rate(figures.registration_success, "accepted"),
            Measure::RegistrationDelayMedian => {
                time(delay.median, delay.samples, "registration", figures.registration_success)
            }
            Measure::RegistrationDelayP95 => {
                time(delay.p95, delay.samples, "registration", figures.registration_success)
            }
            Measure::SetupSuccess => rate(figures.setup_success, "set up"),
            Measure::SetupTimeMedian => {
                time(setup.median, setup.samples, "call", figures.setup_success)
            }
            Measure::SetupTimeP95 => time(setup.p95, setup.samples, "call", figures.setup_success),
            Measure::DropRate => rate(figures.drop_rate, "dropped"),
            Measure::AudioFaults => rate(figures.audio_faults, "with RTP to judge"),
            Measure::EmergencyLocation => rate(figures.emergency_location, "located"),
            Measure::PhoneFaults | Measure::NetworkFaults => return None,
        })
    }

    /// In how many registrations and calls one side broke a rule that neither a waiver nor the baseline excuses.
    fn of_faults(measure: Measure, results: &[Attempt]) -> Reading {
        let is_network = measure == Measure::NetworkFaults;
        let worst = |result: &Attempt| {
            let standing =
                result.findings.iter().filter(|it| it.waived.is_none() && !it.in_baseline);
            match standing.map(|finding| finding.severity).max() {
                Some(Severity::Fail) => Some(true),
                Some(Severity::Inconclusive) => None,
                None if result.findings.is_empty() && result.verdict == Verdict::Inconclusive => {
                    None
                }
                _ => Some(false),
            }
        };
        let own = results.iter().filter(|result| (result.case == NETWORK_CASE) == is_network);
        let mut cover = Share::of(own.map(worst));
        // The network has a result only where it has findings.
        cover.of =
            results.iter().filter(|result| result.case != NETWORK_CASE).count() - cover.unknown;
        Reading {
            value: (cover.of > 0).then_some(cover.count as f64),
            basis: format!("of {} checked", cover.of),
            cover,
        }
    }
}

impl Thresholds {
    /// Every figure of the run, then those of single groups that miss a limit. Also returns
    /// remarks on groups that were not judged.
    pub(crate) fn judge(
        &self,
        records: &Records,
        figures: &Figures,
        results: &[Attempt],
    ) -> (Vec<Criterion>, Vec<String>) {
        let of_run = Measure::all().map(|measure| {
            let reading = Reading::of(measure, figures)
                .unwrap_or_else(|| Reading::of_faults(measure, results));
            self.criterion(measure, reading, figures)
        });
        let (mut criteria, mut remarks): (Vec<_>, _) = (of_run.collect(), Vec::new());
        for grouping in Grouping::ALL.into_iter().filter(|grouping| self.each.contains(grouping)) {
            let (groups, mut small) = (records.groups(grouping), 0);
            for (name, figures) in
                groups.iter().filter_map(|group| Some((group.name.as_ref()?, &group.figures)))
            {
                if self.has_too_few(figures) {
                    small += 1;
                    continue;
                }
                let all = Measure::all().filter_map(|measure| {
                    Some(self.criterion(measure, Reading::of(measure, figures)?, figures))
                });
                let group = || Some(format!("{} {name}", grouping.as_str()));
                let missed = all.filter(|criterion| criterion.verdict == Standing::Fail);
                criteria.extend(missed.map(|criterion| Criterion { group: group(), ..criterion }));
            }
            if small > 0 {
                remarks.push(format!(
                    "By {}, {small} of {} groups have fewer than {} calls and are not judged by themselves.",
                    grouping.as_str(), groups.len(), self.min_calls
                ));
            }
        }
        (criteria, remarks)
    }

    fn has_too_few(&self, figures: &Figures) -> bool {
        figures.calls - figures.outcomes.unknown < self.min_calls
    }

    fn criterion(&self, measure: Measure, reading: Reading, figures: &Figures) -> Criterion {
        let Reading { value, mut basis, cover } = reading;
        let limit = self.limit(measure);
        let is_of_calls = !measure.is_of_registrations() && !measure.unit().is_empty();
        let hidden = 100.0 * cover.unknown as f64 / (cover.of + cover.unknown).max(1) as f64;
        // The end of a log may always cut one case off.
        let is_mostly_hidden = hidden > self.max_unknown
            && (cover.unknown > 1 || figures.calls == figures.outcomes.unknown);
        let misses = |value: f64| {
            limit
                .is_some_and(|limit| if measure.is_floor() { value < limit } else { value > limit })
        };
        let is_missed = value.is_some_and(misses);
        let at_worst = cover.count + if measure.is_floor() { 0 } else { cover.suspect };
        let at_worst = 100.0 * at_worst as f64 / (cover.of + cover.suspect) as f64;
        let may_be_missed = measure.unit() == "%" && cover.suspect > 0 && misses(at_worst);
        let doubt = |text: String| (Standing::Inconclusive, Some(text));
        let (verdict, doubt) = match (limit, value) {
            (None, _) => (Standing::Reported, None),
            _ if is_of_calls && self.has_too_few(figures) => {
                let known = figures.calls - figures.outcomes.unknown;
                doubt(format!(
                    "too few calls of known outcome: {known}, and min_calls is {}",
                    self.min_calls
                ))
            }
            _ if is_missed => (Standing::Fail, None),
            _ if is_mostly_hidden => doubt(format!(
                "the logs hide {} of {} cases, and max_unknown is {} %",
                cover.unknown,
                cover.of + cover.unknown,
                self.max_unknown
            )),
            _ if may_be_missed => doubt(format!(
                "the logs lack the end of {} call(s), and if those failed it is {at_worst:.1} %",
                cover.suspect
            )),
            (_, Some(_)) => (Standing::Pass, None),
            // A log may begin after the registration, and with min_calls = 0 need hold no call.
            (_, None) if !is_of_calls || figures.calls == 0 => (Standing::NotObserved, None),
            (_, None) => doubt(
                "no call gives such a figure; set the threshold to false to do without it"
                    .to_owned(),
            ),
        };
        if value.is_none() {
            basis = "none".to_owned();
        }
        if cover.unknown > 0 && measure.unit() != "s" {
            basis += &format!(", {} unknown", cover.unknown);
        }
        Criterion { measure, group: None, value, limit, verdict, basis, doubt }
    }
}
