//! What became of each registration and call.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::judge::Audio;

/// Declares an enum whose variants have one spelling in every report.
macro_rules! words {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $variant:ident $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
        pub(crate) enum $name { $($(#[$about])* #[serde(rename = $word)] $variant,)* }

        impl $name {
            pub(crate) fn as_str(self) -> &'static str {
                match self { $($name::$variant => $word,)* }
            }
        }
    };
}

words! {
    CallOutcome {
        /// Answered, and not dropped as far as the log goes.
        Answered "answered",
        Busy "busy",
        Cancelled "cancelled",
        /// Refused, redirected, or left without any response.
        Rejected "rejected",
        Dropped "dropped",
        Unknown "unknown",
    }
}

words! {
    /// How a call counts in the set-up success rate.
    Setup {
        /// It reached the far end: ringing, answered or busy.
        Succeeded "succeeded",
        Failed "failed",
        /// The caller gave up early, which says nothing about the network.
        Abandoned "abandoned",
        /// A 380 or a CS fallback sent the phone elsewhere.
        Redirected "redirected",
        Unknown "unknown",
    }
}

words! {
    /// One end of the phone's leg. The network includes the radio and the far end.
    Side {
        Phone "phone",
        Network "network",
    }
}

words! {
    /// Whose doing a failure is.
    Fault {
        Phone "phone",
        Network "network",
        Undetermined "undetermined",
    }
}

words! {
    /// Whether the inputs show the end of a call.
    Closure {
        Shown "shown",
        /// The log goes on to the phone's next call without it, so the call may have failed.
        Missing "missing",
        /// The log may have ended first.
        CutOff "cut-off",
    }
}

impl Closure {
    fn unstated() -> Closure {
        Closure::CutOff
    }
}

words! {
    /// In which directions an answered call has RTP while both sides are to talk.
    Speech {
        BothWays "both-ways",
        OneWay "one-way",
        Missing "missing",
    }
}

words! {
    CallDirection {
        Outgoing "outgoing",
        Incoming "incoming",
        /// The log begins within the call.
        Unknown "unknown",
    }
}

words! {
    RegistrationOutcome {
        Accepted "accepted",
        Rejected "rejected",
        Unknown "unknown",
    }
}

words! {
    RegistrationPurpose {
        Initial "initial",
        Refresh "refresh",
        Removal "removal",
    }
}

words! {
    /// Under which identity an emergency call is made.
    Caller {
        Registered "registered",
        Anonymous "anonymous",
        /// It names itself, and the log shows neither a registration nor a security agreement.
        Unknown "unknown",
    }
}

words! {
    /// How an emergency call conveys the caller's location.
    Conveyance {
        PidfLo "pidf-lo",
        Reference "reference",
        Msd "msd",
        /// A location object that holds no location, or a link to a part that is not there.
        Unusable "unusable",
        None "none",
        /// The log lacks the INVITE, or a part of it.
        Unknown "unknown",
    }
}

words! {
    /// What the PSAP said of the MSD in the INVITE.
    Acknowledgement {
        Received "received",
        NotReceived "not-received",
        /// The final response has no `ack` for this MSD.
        None "none",
        Unknown "unknown",
    }
}

/// A GPS fix of the log, in degrees.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Fix {
    pub latitude: f64,
    pub longitude: f64,
}

/// Where and when a registration or a call began.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Origin {
    pub capture: String,
    /// The IMEI, or else an identity, an address or the capture's name.
    pub phone: String,
    pub frames: (u64, u64),
    /// Seconds since 1970, by the log's clock.
    pub time: Option<f64>,
    pub access: Option<String>,
    pub cell: Option<String>,
    pub position: Option<Fix>,
    /// Its places in the report's `results`, the phone's own first.
    pub results: Vec<usize>,
}

/// Why a registration or a call ended as it did.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Ending {
    pub cause: Option<String>,
    /// The frame that shows the cause.
    pub cause_frame: Option<u64>,
    /// Null unless it failed.
    pub fault: Option<Fault>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct RegistrationRecord {
    #[serde(flatten)]
    pub origin: Origin,
    pub kind: RegistrationPurpose,
    pub emergency: bool,
    pub outcome: RegistrationOutcome,
    /// Of the last final response.
    pub status: Option<u16>,
    #[serde(flatten)]
    pub ending: Ending,
    /// From the first REGISTER to the 2xx.
    pub delay_seconds: Option<f64>,
}

impl RegistrationRecord {
    /// Neither a de-registration nor the 420 that asks for a try without IPsec says anything about service.
    pub(crate) fn counts(&self) -> bool {
        self.kind != RegistrationPurpose::Removal && self.status != Some(420)
    }

    pub(crate) fn failed(&self) -> bool {
        self.counts() && self.outcome == RegistrationOutcome::Rejected
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct CallRecord {
    #[serde(flatten)]
    pub origin: Origin,
    pub call_id: String,
    pub direction: CallDirection,
    /// The URI of the other party.
    pub peer: String,
    /// The last eight digits of the caller's numbers, by which `merge` finds the other leg.
    #[serde(default)]
    pub calling_numbers: Vec<u32>,
    /// The other phones whose leg of this call is in the inputs.
    pub other_phones: Vec<String>,
    pub outcome: CallOutcome,
    pub setup: Setup,
    /// Of the final response to the INVITE.
    pub status: Option<u16>,
    #[serde(flatten)]
    pub ending: Ending,
    /// Null unless a SIP message ended it.
    pub ended_by: Option<Side>,
    #[serde(default = "Closure::unstated")]
    pub end: Closure,
    /// From the first INVITE to the first 180.
    pub ringing_seconds: Option<f64>,
    /// From the first INVITE to the first 183 that authorises early media.
    pub early_media_seconds: Option<f64>,
    /// From the first INVITE to the 2xx.
    pub answer_seconds: Option<f64>,
    /// From the 2xx to the end.
    pub duration_seconds: Option<f64>,
    pub codec: Option<String>,
    /// The last cell that the phone named.
    pub end_cell: Option<String>,
    pub end_position: Option<Fix>,
    /// Null if the input holds no RTP of this call.
    pub media: Option<Box<Audio>>,
    /// Null if the input cannot tell.
    pub audio: Option<Speech>,
    pub emergency: Option<Emergency>,
}

impl CallRecord {
    pub(crate) fn failed(&self) -> bool {
        self.setup == Setup::Failed || self.outcome == CallOutcome::Dropped
    }

    /// The inputs hide what became of it.
    pub(crate) fn is_in_doubt(&self) -> bool {
        self.outcome == CallOutcome::Unknown || self.end == Closure::Missing
    }

    /// A report lists it, however many calls there are.
    pub(crate) fn is_notable(&self) -> bool {
        self.failed() || self.is_in_doubt() || self.audio.is_some_and(|it| it != Speech::BothWays)
    }

    /// To ringing or early media, or else to the answer. Only the caller's leg spans the network.
    pub(crate) fn setup_seconds(&self) -> Option<f64> {
        let counts = self.direction == CallDirection::Outgoing && self.setup == Setup::Succeeded;
        let heard = self.ringing_seconds.into_iter().chain(self.early_media_seconds);
        heard.reduce(f64::min).or(self.answer_seconds).filter(|_| counts)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Emergency {
    /// Null if a number was dialled.
    pub urn: Option<String>,
    /// False if only the network took it for an emergency call.
    pub detected_by_phone: bool,
    pub caller: Caller,
    pub location: Conveyance,
    pub msd: Option<MsdDelivery>,
    /// The 380 that answered this call, or that led to it.
    pub alternative_service: Option<Redirection>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct MsdDelivery {
    /// `manual` or `automatic`; null if the MSD does not decode.
    pub activation: Option<String>,
    pub acknowledgement: Acknowledgement,
    /// How many more MSDs the phone sent during the call.
    pub updates: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Redirection {
    pub frame: u64,
    /// Such as `emergency-registration`.
    pub action: Option<String>,
}
