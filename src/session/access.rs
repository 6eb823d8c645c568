//! The access network, as P-Access-Network-Info names it (TS 24.229 7.2A.4).

use schemars::JsonSchema;
use serde::Deserialize;

use crate::sip::{Message, Name, starts_with_ignore_case};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Access {
    Eutran,
    Nr,
    Wlan,
    Utran,
}

impl Access {
    pub(crate) const ALL: [Access; 4] = [Access::Eutran, Access::Nr, Access::Wlan, Access::Utran];

    pub(crate) fn of(message: &Message) -> Option<Access> {
        const PREFIXES: [&str; 4] = ["3GPP-E-UTRAN", "3GPP-NR", "IEEE-802.11", "3GPP-UTRAN"];
        let value = message.header(Name::PAccessNetworkInfo)?;
        PREFIXES
            .iter()
            .position(|prefix| starts_with_ignore_case(value, prefix))
            .map(|index| Access::ALL[index])
    }

    pub(crate) fn as_str(self) -> &'static str {
        ["E-UTRAN", "NR", "WLAN", "UTRAN"][self as usize]
    }
}
