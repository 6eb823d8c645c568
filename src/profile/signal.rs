//! What a profile can say about radio and NAS signalling: its kinds of step, fields and values.

use super::Party;
use crate::radio::Establishment;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SignalStep {
    /// The PDN or PDU session for the emergency steps below, with the attach or service request for it.
    PdnSetup,
    /// The end of the one that the emergency steps above used.
    PdnRelease,
    /// The network detaches the UE before the steps below.
    Detach,
    /// The first call that the UE makes on GSM or UMTS after the steps above.
    CsCall,
}

impl SignalStep {
    pub(super) const NAMES: [(&str, SignalStep); 4] = [
        ("pdn-setup", SignalStep::PdnSetup),
        ("pdn-release", SignalStep::PdnRelease),
        ("detach", SignalStep::Detach),
        ("cs-call", SignalStep::CsCall),
    ];
}

struct Entry {
    field: SignalField,
    path: &'static str,
    words: &'static str,
    steps: &'static [SignalStep],
    sender: Party,
    /// Empty if it may have any value.
    values: &'static [&'static str],
}

macro_rules! fields {
    ($($field:ident $path:literal $words:literal $($step:ident)|+, $sender:ident, $values:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum SignalField { $($field,)* }

        const FIELDS: &[Entry] = &[$(Entry {
            field: SignalField::$field,
            path: $path,
            words: $words,
            steps: &[$(SignalStep::$step),+],
            sender: Party::$sender,
            values: $values,
        },)*];
    };
}

/// In the order of their numbers (TS 24.501 9.11.3.50).
pub(crate) const SERVICE_TYPES: &[&str] = &[
    "signalling",
    "data",
    "mobile-terminated",
    "emergency",
    "emergency-fallback",
    "high-priority",
    "elevated-signalling",
];
/// In the order of their bits (TS 24.008 10.5.4.33).
pub(crate) const CATEGORIES: &[&str] = &[
    "police",
    "ambulance",
    "fire-brigade",
    "marine-guard",
    "mountain-rescue",
    "manual-ecall",
    "automatic-ecall",
    "spare",
];
const REQUEST_TYPES: &[&str] = &["initial", "handover", "emergency", "emergency-handover"];
const ANSWERS: &[&str] = &["accept", "reject", "none"];

fields! {
    Cause "radio.cause" "establishment cause" PdnSetup | CsCall, Ue, Establishment::NAMES;
    AttachType "nas.attach.type" "attach type" PdnSetup, Ue, &["normal", "combined", "emergency"];
    AttachIdentity "nas.attach.identity" "identity of the attach" PdnSetup, Ue, &["imei", "imsi", "temporary"];
    ServiceType "nas.service.type" "service type" PdnSetup, Ue, SERVICE_TYPES;
    RequestType "nas.pdn.request-type" "request type" PdnSetup, Ue, REQUEST_TYPES;
    Apn "nas.pdn.apn" "APN or DNN" PdnSetup, Ue, &[];
    Slice "nas.pdn.slice" "S-NSSAI" PdnSetup, Ue, &[];
    SscMode "nas.pdn.ssc-mode" "SSC mode" PdnSetup, Ue, &[];
    SessionId "nas.pdn.session-id" "PDU session identity" PdnSetup, Ue, &["free", "in-use"];
    SecondRequest "nas.pdn.second-request" "second emergency request" PdnSetup, Ue, REQUEST_TYPES;
    PdnAnswer "nas.pdn.answer" "network's answer to the request" PdnSetup, Network, ANSWERS;
    PdnOrder "nas.pdn.order" "order for a bearer" PdnSetup, Network, &["sound", "objected-to"];
    PdnCompletion "nas.pdn.completion" "answer to the default bearer" PdnSetup, Ue, ANSWERS;
    VoiceCompletion "nas.voice.completion" "answer to the voice bearer" PdnSetup, Ue, ANSWERS;
    SipPdn "nas.pdn.of-sip" "PDN of the emergency SIP" PdnSetup, Ue, &["emergency", "ordinary"];
    ReleaseCompletion "nas.release.completion" "part in the release" PdnRelease, Ue, &["accept", "reject", "none", "detach"];
    DetachType "nas.detach.type" "detach type" Detach, Network, &["re-attach", "no-re-attach"];
    FallbackType "nas.fallback.type" "service type of the CS fallback" CsCall, Ue, &["ordinary", "mobile-terminated", "emergency"];
    CsServiceType "nas.cs.service-type" "CM service type" CsCall, Ue, &["ordinary", "emergency"];
    CsSetup "nas.cs.setup" "call set-up" CsCall, Ue, &["ordinary", "emergency"];
    CsCategory "nas.cs.category" "emergency service category" CsCall, Ue, CATEGORIES;
    CsAnswer "nas.cs.answer" "network's answer to the call" CsCall, Network, ANSWERS;
    CsCompletion "nas.cs.completion" "answer to the CONNECT" CsCall, Ue, &["accept", "none"];
}

impl SignalField {
    fn entry(self) -> &'static Entry {
        &FIELDS[self as usize]
    }

    /// `None` if the path is not about signalling; else the field, or the paths that there are.
    pub(super) fn parse(path: &str) -> Option<Result<SignalField, Vec<&'static str>>> {
        (path.starts_with("nas.") || path.starts_with("radio.")).then(|| {
            let known = FIELDS.iter().find(|entry| entry.path == path);
            known.map(|it| it.field).ok_or_else(|| FIELDS.iter().map(|it| it.path).collect())
        })
    }

    pub(crate) fn is_path(path: &str) -> bool {
        FIELDS.iter().any(|entry| entry.path == path)
    }

    pub(crate) fn path(self) -> &'static str {
        self.entry().path
    }

    pub(super) fn words(self) -> &'static str {
        self.entry().words
    }

    pub(super) fn sender(self) -> Party {
        self.entry().sender
    }

    /// Empty if it may have any value.
    pub(super) fn values(self) -> &'static [&'static str] {
        self.entry().values
    }

    pub(super) fn is_in(self, step: SignalStep) -> bool {
        self.entry().steps.contains(&step)
    }
}
