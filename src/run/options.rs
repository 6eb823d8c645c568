//! What the caller of the library asks for.

use std::path::PathBuf;

use super::SimSecret;

/// What to judge, and how. The default detects the emergency cases of every phone.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Judge only these cases, by id or number.
    pub cases: Vec<String>,
    /// Detect the cases of these suites: `emergency`, `registration`, `calls` or `all`. By default
    /// those of the config, or else `emergency` and the cases of [`Options::profiles`].
    pub suites: Vec<String>,
    /// Follow V17.0.0 also for the cases that have a draft edition.
    pub published_edition: bool,
    /// Judge only the phone with this address, IMEI or identity.
    pub ue: Option<String>,
    /// The TOML file with capabilities, lab values, secrets, waivers and the campaign.
    pub config: Option<PathBuf>,
    /// The day against which waivers expire, as `YYYY-MM-DD`. By default, the system's in UTC.
    pub today: Option<String>,
    /// Folders of further profiles.
    pub profiles: Vec<PathBuf>,
    /// Files of ESP or IKEv2 keys.
    pub keys: Vec<PathBuf>,
    /// Fill [`Attempt::messages`](crate::Attempt::messages).
    pub keep_messages: bool,
    /// Fill [`Step::passed_checks`](crate::Step::passed_checks).
    pub list_checks: bool,
    /// In a capture of many attempts, leave out their steps.
    pub(crate) brief: bool,
    /// Compress the messages of an attempt as soon as its phone is judged.
    pub(crate) packs_messages: bool,
    pub(crate) sim: Option<SimSecret>,
}
