//! One phone: who it is, and what was seen on its own leg.

use std::net::IpAddr;
use std::sync::Arc;

use smallvec::SmallVec;

use super::Signalling;
use crate::capture::{Direction, FrameNumber, Timestamp};
use crate::net::{Backdrop, Horizon, IkeSighting, Sighting, Trouble, TroubleKind};
use crate::sip::{Name, Uri, same_uri};

/// Beyond this many, further losses widen the last one of their direction.
pub(super) const MAX_TROUBLES: usize = 1024;
const MAX_NAMES: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct LegMessage {
    pub sighting: Sighting,
    pub direction: Direction,
}

/// A phone, and all that the capture holds of it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Phone {
    pub imei: Option<String>,
    pub identities: Vec<String>,
    pub addresses: SmallVec<[IpAddr; 3]>,
    /// In the order of the capture, retransmissions included.
    pub messages: Vec<LegMessage>,
    pub ike: Vec<(Box<IkeSighting>, Direction)>,
    pub signalling: Signalling,
    /// Another phone has the same outer address, so IKE cannot be told apart.
    pub shares_tunnel_address: bool,
    pub troubles: Vec<(Trouble, Direction)>,
    /// The last loss in the capture that may be from a further address of this phone.
    pub stray_loss: Option<FrameNumber>,
    /// Where the capture ends.
    pub horizon: Horizon,
    /// About when the last RTP went to or from one of its addresses.
    pub media_time: Option<Timestamp>,
    /// The RTP and the drive-test records of the whole input, once the phone is loaded.
    pub backdrop: Option<Arc<Backdrop>>,
    /// Nothing but the direction of its calls says that this is a phone, and no node of the network.
    pub is_guess: bool,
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
            Some((known, _)) => known.widen(&trouble),
            None => self.troubles.push((trouble, direction)),
        }
    }

    pub(crate) fn user_agent(&self) -> Option<&str> {
        let mut sent =
            self.messages.iter().filter(|message| message.direction == Direction::Uplink);
        sent.find_map(|message| message.sighting.message.header(Name::UserAgent))
    }

    /// Whether it shows a sign of being an IMS UE, and so is bound by TS 24.229.
    pub(crate) fn is_ims(&self) -> bool {
        let signs = [Name::PAccessNetworkInfo, Name::SecurityClient, Name::SecurityVerify];
        let mut sent = self.messages.iter().filter(|leg| leg.direction == Direction::Uplink);
        self.imei.is_some() || sent.any(|leg| signs.iter().any(|it| leg.sighting.message.has(*it)))
    }
}

impl Trouble {
    pub(super) fn widen(&mut self, other: &Trouble) {
        self.first_frame = self.first_frame.min(other.first_frame);
        self.last_frame = self.last_frame.max(other.last_frame);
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
