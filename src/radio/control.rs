//! What the radio network itself says about a phone, in S1AP, NGAP or RRC.

use std::fmt;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Interface {
    S1ap,
    Ngap,
    LteRrc,
    NrRrc,
    UmtsRrc,
}

impl Interface {
    pub(crate) fn name(self) -> &'static str {
        ["S1AP", "NGAP", "LTE RRC", "NR RRC", "UMTS RRC"][self as usize]
    }
}

/// What a message does, whatever its interface calls it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Action {
    /// The phone leaves idle: an RRC request, or the initial UE message.
    Open,
    /// The cell refuses an RRC request.
    Refuse,
    /// Only carries NAS.
    Transport,
    /// Sets up, changes or releases bearers or the phone's context, or answers that.
    Configure,
    /// The base station asks for the connection's release.
    AskRelease,
    Release,
    Released,
    /// The phone is to move to `target`, or the base station asks for that.
    Handover,
    /// The new base station's side of a handover.
    Arrive,
    /// The phone has lost the radio link and asks for it back.
    AskReestablishment,
    Reestablished,
    RefuseReestablishment,
    /// A request to the base station, or for a handover, failed.
    Fail,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Control {
    pub interface: Interface,
    /// As the specification spells it.
    #[serde(skip)]
    pub name: &'static str,
    pub action: Action,
    pub establishment: Option<Establishment>,
    pub cause: Option<Cause>,
    /// Where a release redirects the phone to, or a handover takes it.
    pub target: Option<Technology>,
    pub is_cs_fallback: bool,
    pub is_srvcc: bool,
    /// The core asks for an emergency call to be moved to LTE.
    pub is_emergency_fallback: bool,
    pub bearers: Vec<Bearer>,
}

impl Control {
    pub(super) fn new(interface: Interface, name: &'static str, action: Action) -> Control {
        Control {
            interface,
            name,
            action,
            establishment: None,
            cause: None,
            target: None,
            is_cs_fallback: false,
            is_srvcc: false,
            is_emergency_fallback: false,
            bearers: Vec::new(),
        }
    }

    /// The tunnels that the core names for its own end.
    pub(crate) fn uplinks(&self) -> impl Iterator<Item = Teid> {
        let requested = self.bearers.iter().filter(|it| it.change == BearerChange::Requested);
        requested.flat_map(|bearer| bearer.tunnels.iter().copied())
    }

    /// What was decoded, by name, for people.
    pub(crate) fn fields(&self) -> Vec<(&'static str, String)> {
        let mark = |is_set: bool| is_set.then(|| "yes".to_owned());
        let fields = [
            ("establishment_cause", self.establishment.map(|cause| cause.name().to_owned())),
            ("cause", self.cause.map(|cause| cause.to_string())),
            ("target", self.target.map(|target| target.name().to_owned())),
            ("cs_fallback", mark(self.is_cs_fallback)),
            ("srvcc", mark(self.is_srvcc)),
            ("emergency_fallback", mark(self.is_emergency_fallback)),
            ("bearers", listed(&self.bearers)),
        ];
        fields.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }
}

/// Why the phone asked for a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Establishment {
    Emergency,
    HighPriorityAccess,
    MtAccess,
    MoSignalling,
    MoData,
    MoVoiceCall,
    MoVideoCall,
    MoSms,
    MpsPriorityAccess,
    McsPriorityAccess,
    Other,
    /// The base station does not know what the phone said.
    NotAvailable,
}

impl Establishment {
    /// Of those that a phone can give, in the order of the variants.
    pub(crate) const NAMES: &[&str] = &[
        "emergency",
        "highPriorityAccess",
        "mt-Access",
        "mo-Signalling",
        "mo-Data",
        "mo-VoiceCall",
        "mo-VideoCall",
        "mo-SMS",
        "mps-PriorityAccess",
        "mcs-PriorityAccess",
        "other",
    ];

    /// In the numbering of NGAP, of which LTE shares the first five.
    pub(super) fn of_ngap(index: u8) -> Establishment {
        use Establishment::*;
        let known = [
            Emergency,
            HighPriorityAccess,
            MtAccess,
            MoSignalling,
            MoData,
            MoVoiceCall,
            MoVideoCall,
            MoSms,
            MpsPriorityAccess,
            McsPriorityAccess,
            NotAvailable,
        ];
        known.get(usize::from(index)).copied().unwrap_or(Other)
    }

    pub(super) fn of_lte(index: u8) -> Establishment {
        match index {
            0..=4 => Establishment::of_ngap(index),
            6 => Establishment::MoVoiceCall,
            _ => Establishment::Other,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        Establishment::NAMES.get(self as usize).unwrap_or(&"notAvailable")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Technology {
    Gsm,
    Umts,
    Cdma2000,
    Lte,
    Nr,
}

impl Technology {
    pub(crate) fn name(self) -> &'static str {
        ["GSM", "UMTS", "CDMA2000", "LTE", "NR"][self as usize]
    }
}

/// Why a connection or bearer ended or failed. The values that tell something about a call have
/// one name across S1AP, NGAP and RRC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Cause {
    NormalRelease,
    UserInactivity,
    SuccessfulHandover,
    Detach,
    AuthenticationFailure,
    RadioConnectionLost,
    RadioProcedureFailed,
    HandoverFailure,
    ReconfigurationFailure,
    NoRadioResources,
    PreEmption,
    Redirection,
    CsFallback,
    NotAvailableForPs,
    EpsFallback,
    /// The group and the number in it.
    Other(u8, u8),
}

const CAUSE_GROUPS: [&str; 5] = ["radioNetwork", "transport", "nas", "protocol", "misc"];

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Cause::NormalRelease => "normal release",
            Cause::UserInactivity => "user inactivity",
            Cause::SuccessfulHandover => "successful handover",
            Cause::Detach => "detach",
            Cause::AuthenticationFailure => "authentication failure",
            Cause::RadioConnectionLost => "radio connection lost",
            Cause::RadioProcedureFailed => "radio procedure failed",
            Cause::HandoverFailure => "handover failure",
            Cause::ReconfigurationFailure => "reconfiguration failure",
            Cause::NoRadioResources => "no radio resources",
            Cause::PreEmption => "pre-emption",
            Cause::Redirection => "redirection",
            Cause::CsFallback => "CS fallback",
            Cause::NotAvailableForPs => "not available for PS service",
            Cause::EpsFallback => "EPS or RAT fallback for voice",
            Cause::Other(group, number) => {
                return write!(f, "{} {number}", CAUSE_GROUPS[usize::from(*group)]);
            }
        })
    }
}

/// The receiving end of a GTP-U tunnel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Teid {
    pub id: u32,
    /// Unspecified in a file of bare GTP-U.
    pub address: IpAddr,
}

impl Teid {
    /// Whether a packet that was `seen` in a tunnel was in this one.
    pub(crate) fn carried(self, seen: Teid) -> bool {
        self.id == seen.id && (self.address == seen.address || seen.address.is_unspecified())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum BearerChange {
    /// The core asks for it, and names the uplink tunnel.
    Requested,
    /// The base station has it, and names the downlink tunnel.
    Established,
    Modified,
    Failed,
    Released,
}

pub(crate) type Tunnels = SmallVec<[Teid; 1]>;

/// An E-RAB on S1, a PDU session on N2.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bearer {
    pub id: u8,
    pub change: BearerChange,
    /// Both addresses of a node that has IPv4 and IPv6.
    pub tunnels: Tunnels,
    pub flows: SmallVec<[Flow; 2]>,
    pub cause: Option<Cause>,
    /// It comes with a NAS message of its own, so it is new to the phone too.
    pub has_nas: bool,
}

impl Bearer {
    pub(super) fn new(id: u8, change: BearerChange) -> Bearer {
        Bearer {
            id,
            change,
            tunnels: Tunnels::new(),
            flows: SmallVec::new(),
            cause: None,
            has_nas: false,
        }
    }
}

impl fmt::Display for Bearer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let change = ["requested", "established", "modified", "failed", "released"];
        write!(f, "{} {}", self.id, change[self.change as usize])?;
        self.tunnels.iter().try_for_each(|it| write!(f, " {:#010x} at {}", it.id, it.address))?;
        self.flows.iter().try_for_each(|flow| write!(f, " [{flow}]"))?;
        self.cause.iter().try_for_each(|cause| write!(f, " ({cause})"))
    }
}

/// A QoS flow of 5GS, or the QoS of an EPS bearer under that bearer's identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Flow {
    pub id: u8,
    /// QCI or 5QI. 1 is voice, 5 IMS signalling.
    pub class: Option<u8>,
    /// It is deleted, or could not be set up.
    pub is_gone: bool,
    pub cause: Option<Cause>,
}

impl Flow {
    pub(super) fn new(id: u8, class: Option<u8>) -> Flow {
        Flow { id, class, is_gone: false, cause: None }
    }
}

impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "flow {}", self.id)?;
        self.class.iter().try_for_each(|class| write!(f, " class {class}"))?;
        f.write_str(if self.is_gone { " gone" } else { "" })?;
        self.cause.iter().try_for_each(|cause| write!(f, ": {cause}"))
    }
}

pub(super) fn listed(items: &[impl ToString]) -> Option<String> {
    let texts: Vec<_> = items.iter().map(ToString::to_string).collect();
    (!texts.is_empty()).then(|| texts.join("; "))
}
