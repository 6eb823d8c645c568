//! Findings about the sequence and the capture, which belong to no row of a table.

use super::doubt::Doubt;
use super::{Finding, Severity};

macro_rules! rules {
    ($($variant:ident $id:literal $meaning:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Rule { $($variant,)* }

        impl Rule {
            /// The check id, and what it means.
            pub(crate) const ALL: &[(&str, &str)] = &[$(($id, $meaning),)*];
        }
    };
}

rules! {
    Missing "sequence.missing" "A message that the UE must send is not in the capture. It fails only if the capture shows that it was not sent.",
    Order "sequence.order" "The UE sent a message before the step that it must follow.",
    Status "sequence.status" "The UE answered with another status than the case asks for.",
    Timer "sequence.timer" "The UE sent a message outside its time window.",
    Forbidden "sequence.forbidden" "The UE sent a message at a time when the case forbids it.",
    Retry "sequence.retry" "The UE tried the emergency call again over IMS, where the case wants it in the CS domain.",
    StimulusMissing "stimulus.missing" "A message that the network must send is not in the capture. Never the UE's fault.",
    StimulusWrong "stimulus.other" "The network did something else than the case needs. Never the UE's fault.",
    Unreadable "capture.unreadable" "The capture lacks a part of a message, or something that its checks need.",
    Limit "capture.limit" "A phone has so many registrations or transactions that imstrace gave up a search among them.",
    Unobservable "case.unobservable" "The purpose of the case rests on a step that is not in SIP, and that no signalling of this input shows.",
    InitialConditions "case.initial-conditions" "The attempt does not meet the initial conditions of the case.",
    NoFit "case.no-fit" "An attempt that fits no test case. The nearest one is shown.",
    NoAttempt "case.no-attempt" "The capture holds no attempt at the case that was named.",
    TunnelIdentity "tunnel.idr" "The first IKE_AUTH request of an emergency tunnel has an IDr of type ID_FQDN with EMERGENCY in capitals.",
    TunnelClosed "tunnel.closed" "The UE deletes its tunnel before it sets up an emergency one, and that one after the call.",
    TunnelReopened "tunnel.reopened" "After the emergency call the UE sets up a tunnel for normal service.",
    Audio "media.audio" "An answered call that is not on hold has RTP in one direction only, or none although the capture shows other RTP of the phone. A warning.",
    CallAudio "accept.audio" "An answered call that is not on hold has RTP in one direction only, or none although the capture shows other RTP of the phone. A warning.",
    OutsideIpsec "accept.network.protected" "The network sends a message outside the IPsec that it agreed on with the phone, which must discard it.",
    NoAck "accept.ack.missing" "The phone does not acknowledge the final response to its INVITE, which the network keeps repeating.",
    NoPrack "accept.prack.missing" "The phone does not acknowledge a reliable provisional response, which the network keeps repeating.",
    NoResponse "accept.response.missing" "The phone does not respond to a request in a call, which the network keeps repeating.",
}

impl Rule {
    pub(crate) fn id(self) -> &'static str {
        Rule::ALL[self as usize].0
    }

    pub(super) fn finding(
        self,
        severity: Severity,
        expected: String,
        actual: String,
        reference: &str,
    ) -> Finding {
        Finding {
            severity,
            check: self.id().to_owned(),
            expected,
            actual,
            reference: reference.to_owned(),
            ..Finding::default()
        }
    }

    pub(super) fn doubt(self, expected: String, doubt: Doubt, reference: &str) -> Finding {
        Finding {
            remedy: Some(doubt.remedy),
            ..self.finding(Severity::Inconclusive, expected, doubt.cause, reference)
        }
    }
}
