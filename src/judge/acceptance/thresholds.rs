//! The config's `[thresholds]`.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toml::{Spanned, Value};

use super::Grouping;
use crate::profile::{Mistake, Source, Text};

/// What a threshold limits.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Measure {
    RegistrationSuccess,
    RegistrationDelayMedian,
    RegistrationDelayP95,
    SetupSuccess,
    SetupTimeMedian,
    SetupTimeP95,
    DropRate,
    AudioFaults,
    EmergencyLocation,
    PhoneFaults,
    NetworkFaults,
}

impl Measure {
    /// The key in the config, the name in a report, and the default limit.
    const ALL: [(Measure, &str, &str, Option<f64>); 11] = [
        (Measure::RegistrationSuccess, "registration_success", "Registration success", Some(95.0)),
        (
            Measure::RegistrationDelayMedian,
            "registration_delay_median",
            "Registration delay, median",
            None,
        ),
        (
            Measure::RegistrationDelayP95,
            "registration_delay_p95",
            "Registration delay, 95th percentile",
            None,
        ),
        (Measure::SetupSuccess, "setup_success", "Set-up success", Some(95.0)),
        (Measure::SetupTimeMedian, "setup_time_median", "Set-up time, median", None),
        (Measure::SetupTimeP95, "setup_time_p95", "Set-up time, 95th percentile", Some(8.0)),
        (Measure::DropRate, "drop_rate", "Drop rate", Some(2.0)),
        (Measure::AudioFaults, "audio_faults", "Calls with one-way or no audio", None),
        (Measure::EmergencyLocation, "emergency_location", "Emergency calls with location", None),
        (Measure::PhoneFaults, "phone_faults", "Rules broken by a phone", Some(0.0)),
        (Measure::NetworkFaults, "network_faults", "Rules broken by the network", Some(0.0)),
    ];

    pub(super) fn all() -> impl Iterator<Item = Measure> {
        Measure::ALL.into_iter().map(|measure| measure.0)
    }

    pub(crate) fn key(self) -> &'static str {
        Measure::ALL[self as usize].1
    }

    pub(crate) fn title(self) -> &'static str {
        Measure::ALL[self as usize].2
    }

    /// `%`, `s`, or nothing for a count.
    pub(crate) fn unit(self) -> &'static str {
        match self {
            Measure::RegistrationDelayMedian
            | Measure::RegistrationDelayP95
            | Measure::SetupTimeMedian
            | Measure::SetupTimeP95 => "s",
            Measure::PhoneFaults | Measure::NetworkFaults => "",
            _ => "%",
        }
    }

    /// Whether the limit is a least value.
    pub(crate) fn is_floor(self) -> bool {
        matches!(
            self,
            Measure::RegistrationSuccess | Measure::SetupSuccess | Measure::EmergencyLocation
        )
    }

    pub(super) fn is_of_registrations(self) -> bool {
        matches!(
            self,
            Measure::RegistrationSuccess
                | Measure::RegistrationDelayMedian
                | Measure::RegistrationDelayP95
        )
    }
}

pub(crate) type WrittenThresholds = BTreeMap<Text, Spanned<Value>>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Thresholds {
    /// A figure that is not here is only reported.
    #[serde(rename = "figures")]
    pub limits: BTreeMap<Measure, f64>,
    /// With fewer calls of known outcome, no figure of calls is judged.
    pub min_calls: usize,
    /// A figure cannot pass if the log hides more than this percentage of its cases.
    pub max_unknown: f64,
    /// The groups that must meet the limits each by itself.
    pub each: Vec<Grouping>,
}

impl Default for Thresholds {
    fn default() -> Self {
        let limits = Measure::ALL.iter().filter_map(|it| Some((it.0, it.3?))).collect();
        Thresholds { limits, min_calls: 20, max_unknown: 10.0, each: Vec::new() }
    }
}

impl Thresholds {
    pub(super) fn limit(&self, measure: Measure) -> Option<f64> {
        self.limits.get(&measure).copied()
    }

    /// A warning for each least percentage that looks like a fraction.
    pub(crate) fn fractions(&self) -> impl Iterator<Item = String> {
        let floors = Measure::all().filter(|measure| measure.is_floor());
        let limits = floors.filter_map(|measure| Some((measure, self.limit(measure)?)));
        limits.filter(|(_, limit)| *limit > 0.0 && *limit <= 1.0).map(|(measure, limit)| {
            let (key, meant) = (measure.key(), (limit * 1e8).round() / 1e6);
            format!("`{key} = {limit}` asks for {limit} %\n  help: for {meant} %, write {meant}")
        })
    }

    pub(crate) fn compile(
        written: &WrittenThresholds,
        source: &Source,
    ) -> Result<Thresholds, Mistake> {
        let mut thresholds = Thresholds::default();
        for (key, value) in written {
            let wrong = |help: &str| {
                source.mistake_at(value.span(), format!("this is no value for `{}`", &**key), help)
            };
            let number = |unit: &str| {
                let value = value.get_ref();
                let (number, most, help) = match (unit, value.as_integer()) {
                    ("%", whole) => (
                        whole.map(|n| n as f64).or(value.as_float()),
                        100.0,
                        "give a percentage from 0 to 100",
                    ),
                    ("s", whole) => (
                        whole.map(|n| n as f64).or(value.as_float()),
                        3600.0,
                        "give seconds from 0 to 3600",
                    ),
                    (_, whole) => (whole.map(|n| n as f64), 1e12, "give a whole number, 0 or more"),
                };
                number.filter(|number| (0.0..=most).contains(number)).ok_or_else(|| wrong(help))
            };
            let measures = Measure::ALL.iter().map(|measure| (measure.1, Some(measure.0)));
            let settings = ["min_calls", "max_unknown", "each"].map(|name| (name, None));
            match (source.choose(key, "threshold", measures.chain(settings))?, &**key) {
                (Some(measure), _) if value.get_ref().as_bool() == Some(false) => {
                    thresholds.limits.remove(&measure);
                }
                (Some(measure), _) => {
                    thresholds.limits.insert(measure, number(measure.unit())?);
                }
                (None, "min_calls") => thresholds.min_calls = number("")? as usize,
                (None, "max_unknown") => thresholds.max_unknown = number("%")?,
                (None, _) => {
                    let each = value.get_ref().clone().try_into();
                    thresholds.each =
                        each.map_err(|_| wrong("list some of \"phone\", \"access\" and \"cell\""))?;
                }
            }
        }
        Ok(thresholds)
    }
}
