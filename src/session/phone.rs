//! One phone: who it is, and what was seen on its own leg.

use std::net::IpAddr;
use std::sync::Arc;

use smallvec::SmallVec;

use super::Signalling;
use crate::capture::{Direction, FrameNumber};
use crate::net::{Horizon, IkeSighting, Sighting, Trouble, TroubleKind};
use crate::sip::{Method, Name, Uri, same_uri};

/// Beyond this many, further losses widen the last one of their direction.
const MAX_TROUBLES: usize = 1024;
const MAX_NAMES: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct LegMessage {
    pub sighting: Arc<Sighting>,
    pub direction: Direction,
}

/// A phone and one stretch of its activity. Only a capture too large to hold
/// yields several stretches for a phone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Phone {
    /// Counts phones in the order of their first appearance.
    pub serial: u64,
    pub imei: Option<String>,
    pub identities: Vec<String>,
    pub addresses: SmallVec<[IpAddr; 3]>,
    /// In the order of the capture, retransmissions included.
    pub messages: Vec<LegMessage>,
    /// How many of `messages` repeat the registrations of an earlier stretch, as context only.
    pub carried: usize,
    pub ike: Vec<(Box<IkeSighting>, Direction)>,
    pub signalling: Signalling,
    /// Another phone has the same outer address, so IKE cannot be told apart.
    pub shares_tunnel_address: bool,
    pub troubles: Vec<(Trouble, Direction)>,
    /// The last loss in the capture that belongs to no known address.
    pub stray_loss: Option<FrameNumber>,
    /// How far the capture had been read when this stretch was closed.
    pub horizon: Horizon,
    /// A memory limit closed this stretch while the phone was still busy.
    pub cut_short: bool,
}

impl Phone {
    pub(super) fn add_identity(&mut self, identity: &str) {
        if self.identities.len() < MAX_NAMES
            && !self.identities.iter().any(|known| known == identity)
        {
            self.identities.push(identity.to_owned());
        }
    }

    pub(super) fn add_address(&mut self, address: IpAddr) {
        if self.addresses.len() < MAX_NAMES && !self.addresses.contains(&address) {
            self.addresses.push(address);
        }
    }

    pub(super) fn add_trouble(&mut self, trouble: Trouble, direction: Direction) {
        let is_full = self.troubles.len() >= MAX_TROUBLES;
        if is_full && !trouble.kind.is_loss() {
            return;
        }
        let joins = |(known, way): &&mut (Trouble, Direction)| {
            *way == direction
                && (is_full && known.kind.is_loss()
                    || matches!(known.kind, TroubleKind::Encrypted { .. })
                        && known.kind == trouble.kind)
        };
        match self.troubles.iter_mut().rev().take(8).find(joins) {
            Some((known, _)) => {
                known.first_frame = known.first_frame.min(trouble.first_frame);
                known.last_frame = known.last_frame.max(trouble.last_frame);
            }
            None => self.troubles.push((trouble, direction)),
        }
    }

    pub(crate) fn user_agent(&self) -> Option<&str> {
        let mut sent =
            self.messages.iter().filter(|message| message.direction == Direction::Uplink);
        sent.find_map(|message| message.sighting.message.header(Name::UserAgent))
    }

    /// For the two latest registrations: the last challenge and the last
    /// acceptance, each with its request. A later call is judged against these.
    pub(super) fn registration_context(&self) -> Vec<LegMessage> {
        let mut wanted: SmallVec<[(&str, u16, Option<u32>); 4]> = SmallVec::new();
        let mut call_ids: SmallVec<[&str; 2]> = SmallVec::new();
        let mut kept = Vec::new();
        for leg in self
            .messages
            .iter()
            .rev()
            .filter(|leg| leg.sighting.message.method() == Method::Register)
        {
            let message = &leg.sighting.message;
            let call_id = message.call_id();
            if !call_ids.contains(&call_id) {
                if call_ids.len() == 2 {
                    continue;
                }
                call_ids.push(call_id);
            }
            match message.status() {
                Some(status @ (200 | 401))
                    if !wanted.iter().any(|known| (known.0, known.1) == (call_id, status)) =>
                {
                    wanted.push((call_id, status, message.cseq()));
                }
                None => match wanted.iter_mut().find(|known| {
                    known.0 == call_id && known.2.is_some() && known.2 == message.cseq()
                }) {
                    Some(answered) => answered.2 = None,
                    None => continue,
                },
                Some(_) => continue,
            }
            kept.push(leg.clone());
        }
        kept.reverse();
        kept
    }
}

impl TroubleKind {
    /// Whether a message may be missing from the capture because of it.
    pub(crate) fn is_loss(&self) -> bool {
        !matches!(self, TroubleKind::Unreachable { .. } | TroubleKind::ConnectionFailed { .. })
    }
}

/// The 14 digits that identify a device, whatever the punctuation and check digit.
pub(crate) fn imei_digits(text: &str) -> Option<u64> {
    let digits = text.bytes().filter(|b| *b != b'-');
    let (count, number) = digits.take(14).try_fold((0, 0), |(count, number), b| {
        b.is_ascii_digit().then(|| (count + 1, number * 10 + u64::from(b - b'0')))
    })?;
    (count == 14).then_some(number)
}

/// Selects phones by address, IMEI or identity.
#[derive(Clone, Debug)]
pub(crate) struct PhoneFilter(pub String);

impl PhoneFilter {
    pub(crate) fn matches(&self, phone: &Phone) -> bool {
        self.is_among(phone.imei.as_deref(), &phone.identities, |it| phone.addresses.contains(&it))
    }

    /// Whether it is one of these names of a phone.
    pub(crate) fn is_among(
        &self,
        own_imei: Option<&str>,
        identities: &[String],
        has_address: impl Fn(IpAddr) -> bool,
    ) -> bool {
        let wanted = self.0.trim().trim_matches(['<', '>', '[', ']']);
        let is_identity = |identity: &String| {
            same_uri(identity, wanted)
                || identity
                    .split_once(':')
                    .is_some_and(|(_, rest)| rest.eq_ignore_ascii_case(wanted))
                || Uri::parse(identity).is_some_and(|uri| {
                    uri.number().trim_start_matches('+') == wanted.trim_start_matches('+')
                })
        };
        let imei = imei_digits(wanted.trim_start_matches("urn:gsma:imei:"));
        wanted.parse().is_ok_and(has_address)
            || imei.is_some() && own_imei.and_then(imei_digits) == imei
            || identities.iter().any(is_identity)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filter_takes_any_name_of_a_phone() {
        let mut phone = Phone { imei: Some("35622410-483840-0".into()), ..Phone::default() };
        phone.add_identity("sip:+15550100@example.org");
        phone.add_address("2001:db8::1".parse().unwrap());
        for name in [
            "356224104838407",
            "2001:DB8:0::1",
            "15550100",
            "+15550100@example.org",
            "<sip:+15550100@EXAMPLE.org>",
        ] {
            assert!(PhoneFilter(name.into()).matches(&phone), "{name}");
        }
        for name in ["356224104838417", "2001:db8::2", "1555010", ""] {
            assert!(!PhoneFilter(name.into()).matches(&phone), "{name}");
        }
    }
}
