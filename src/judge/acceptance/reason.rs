//! What a Reason header (RFC 3326) says about the end of a call.

use super::Fault;
use crate::sip::{Message, Name, Params};

/// Some phones keep the cause of a normal release, and name the failure only in the text.
const FAILURE_WORDS: [&str; 5] = ["timeout", "time-out", "time out", "lost", "loss"];

pub(super) struct Reason<'m> {
    protocol: &'m str,
    cause: Option<u32>,
    text: &'m str,
}

impl<'m> Reason<'m> {
    fn parse(value: &'m str) -> Reason<'m> {
        let (protocol, params) = Params::split(value);
        Reason {
            protocol,
            cause: params.get("cause").and_then(|cause| cause.parse().ok()),
            text: params.get("text").unwrap_or(""),
        }
    }

    /// The first value that reports a failure, or else the first.
    pub(super) fn of(message: &'m Message) -> Option<Reason<'m>> {
        let all =
            || message.headers(Name::Reason).flat_map(crate::sip::split_list).map(Reason::parse);
        all().find(Reason::is_failure).or_else(|| all().next())
    }

    fn is(&self, protocol: &str) -> bool {
        self.protocol.eq_ignore_ascii_case(protocol)
    }

    fn names_failure(&self) -> bool {
        let text = self.text.to_ascii_lowercase();
        FAILURE_WORDS.iter().any(|word| text.contains(word))
    }

    pub(super) fn is_failure(&self) -> bool {
        let by_cause = match self.cause {
            Some(cause) if self.is("SIP") => {
                cause >= 400 && !matches!(cause, 486 | 487 | 600 | 603)
            }
            // Normal clearing, busy, no answer, rejected by the user, answered elsewhere.
            Some(cause) if self.is("Q.850") => !matches!(cause, 16..=19 | 21 | 26 | 31),
            // 1 is "User ends call".
            Some(cause) if self.is("RELEASE_CAUSE") => cause != 1,
            // The radio connection is lost.
            Some(21) if self.is("S1AP-RNL") => true,
            _ => self.is("FAILURE_CAUSE") || self.is("preemption"),
        };
        by_cause || self.names_failure()
    }

    /// A timer ran out, as it also does when nobody picks up.
    pub(super) fn is_time_out(&self) -> bool {
        match self.cause {
            Some(408 | 480) => self.is("SIP"),
            Some(102) => self.is("Q.850"),
            Some(5 | 6) => self.is("RELEASE_CAUSE"),
            _ => self.text.to_ascii_lowercase().contains("time"),
        }
    }

    /// Whose doing the failure is when the phone reports it: lost media, a lost bearer and
    /// time-outs lie beyond the phone.
    pub(super) fn fault_as_told_by_phone(&self) -> Fault {
        if self.is("RELEASE_CAUSE") && matches!(self.cause, Some(2..=6)) || self.names_failure() {
            Fault::Network
        } else {
            Fault::Undetermined
        }
    }
}

impl std::fmt::Display for Reason<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(self.protocol)?;
        if let Some(cause) = self.cause {
            write!(out, " {cause}")?;
        }
        if self.text.is_empty() { Ok(()) } else { write!(out, " \"{}\"", self.text) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failures_are_told_from_normal_releases() {
        for (value, is_failure) in [
            ("RELEASE_CAUSE ;cause=1 ;text=\"User ends call\"", false),
            ("SIP;cause=200;text=\"Call completed elsewhere\"", false),
            ("Q.850;cause=16", false),
            ("q.850;cause=31", false),
            ("SIP;cause=487", false),
            ("X-Vendor;cause=9", false),
            ("RELEASE_CAUSE;cause=2", true),
            ("FAILURE_CAUSE;cause=1", true),
            ("S1AP-RNL;cause=21", true),
            ("preemption;cause=1", true),
            ("sip;cause=503", true),
            ("Q.850;cause=41", true),
            ("SIP;cause=200;text=\"RTP Timeout\"", true),
        ] {
            assert_eq!(Reason::parse(value).is_failure(), is_failure, "{value}");
        }
    }

    #[test]
    fn failure_is_found_behind_a_normal_cause() {
        let text =
            b"BYE sip:a SIP/2.0\r\nReason: Q.850;cause=16, SIP;cause=503;text=\"a, b\"\r\n\r\n";
        let message = Message::parse(text, true).unwrap();
        assert_eq!(Reason::of(&message).unwrap().to_string(), "SIP 503 \"a, b\"");
    }
}
