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

impl Declarations {
    /// A key that no profile reads is a mistake: it would be ignored in silence.
    pub(crate) fn compile(
        ue: &BTreeMap<Text, bool>,
        lab: &BTreeMap<Text, String>,
        source: &Source,
        catalogue: &Catalogue,
    ) -> Result<Declarations, Mistake> {
        let (mut capabilities, mut lab_keys) = (catalogue.capabilities(), catalogue.lab_keys());
        capabilities.extend(SECURITY_KEYS);
        lab_keys.extend(PREDICATE_KEYS);
        let known = |key: &Text, what: &str, keys: &std::collections::BTreeSet<&str>| {
            source.choose(key, what, keys.iter().map(|key| (*key, (*key).to_owned())))
        };
        if let Some((key, _)) = lab
            .iter()
            .find(|(key, value)| &***key == "imei" && crate::session::imei_digits(value).is_none())
        {
            return Err(source.mistake(key, "this is no IMEI", "write its 14 or 15 digits"));
        }
        Ok(Declarations {
            capabilities: ue
                .iter()
                .map(|(key, value)| Ok((known(key, "capability", &capabilities)?, *value)))
                .collect::<Result<_, Mistake>>()?,
            lab: lab
                .iter()
                .map(|(key, value)| {
                    Ok((known(key, "lab value", &lab_keys)?, value.trim().to_owned()))
                })
                .collect::<Result<_, Mistake>>()?,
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
