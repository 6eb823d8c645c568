//! What the config declares about the UE (ICS) and the lab (PIXIT).

use std::collections::BTreeMap;

use super::{Catalogue, Mistake, Source, Text};

/// The lab values that predicates read, beside those that checks name.
const PREDICATE_KEYS: [&str; 4] = ["emergency_impu", "emergency_numbers", "home_domain", "imei"];
/// The capabilities that choose the security where a case leaves it open.
const SECURITY_KEYS: [&str; 2] = ["giba", "ims_security"];

#[derive(Clone, Debug, Default)]
pub(crate) struct Declarations {
    capabilities: BTreeMap<String, bool>,
    lab: BTreeMap<String, String>,
    /// Seconds by which a timer may miss its window. The default is a tenth of the limit.
    pub tolerance: Option<f64>,
}

/// A number or a list of them, with or without quotes, as one text.
fn listed(numbers: &toml::Value) -> Option<String> {
    match numbers {
        toml::Value::String(text) => Some(text.clone()),
        toml::Value::Integer(number) => Some(number.to_string()),
        toml::Value::Array(all) => {
            Some(all.iter().map(listed).collect::<Option<Vec<_>>>()?.join(","))
        }
        _ => None,
    }
}

impl Declarations {
    /// A key that no profile reads is a mistake: it would be ignored in silence.
    pub(crate) fn compile(
        ue: &BTreeMap<Text, bool>,
        lab: &BTreeMap<Text, toml::Value>,
        source: &Source,
        catalogue: &Catalogue,
    ) -> Result<Declarations, Mistake> {
        let (mut capabilities, mut lab_keys) = (catalogue.capabilities(), catalogue.lab_keys());
        capabilities.extend(SECURITY_KEYS);
        lab_keys.extend(PREDICATE_KEYS);
        let known = |key: &Text, what: &str, keys: &std::collections::BTreeSet<&str>| {
            source.choose(key, what, keys.iter().map(|key| (*key, (*key).to_owned())))
        };
        let lab_value = |(key, value): (&Text, &toml::Value)| {
            let name = known(key, "lab value", &lab_keys)?;
            let text = match (&*name, value) {
                (_, toml::Value::String(text)) => Some(text.trim().to_owned()),
                ("emergency_numbers", numbers) => listed(numbers),
                _ => None,
            };
            match text {
                None => Err(source.mistake(key, "wrong kind of value", "write a string")),
                Some(text) if name == "imei" && crate::session::imei_digits(&text).is_none() => {
                    Err(source.mistake(key, "this is no IMEI", "write its 14 or 15 digits"))
                }
                Some(text) => Ok((name, text)),
            }
        };
        Ok(Declarations {
            capabilities: ue
                .iter()
                .map(|(key, value)| Ok((known(key, "capability", &capabilities)?, *value)))
                .collect::<Result<_, Mistake>>()?,
            lab: lab.iter().map(lab_value).collect::<Result<_, _>>()?,
            tolerance: None,
        })
    }

    pub(crate) fn capability(&self, name: &str) -> Option<bool> {
        self.capabilities.get(name).copied()
    }

    pub(crate) fn lab(&self, key: &str) -> Option<&str> {
        self.lab.get(key).map(String::as_str)
    }

    /// How far a timer with this limit may be off.
    pub(crate) fn slack(&self, limit: u32) -> f64 {
        self.tolerance.unwrap_or(f64::from(limit) / 10.0)
    }
}
