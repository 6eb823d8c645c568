//! One NAS message. All protocols share the fields, and each message fills those that it has.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};

use serde::{Deserialize, Serialize};

use super::kinds::{self, cc, emm, esm, fivegmm, mm};
use super::{Identity, Protocol};
use crate::capture::Direction;
use crate::radio::Flow;
use crate::radio::control::listed;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Nas {
    pub protocol: Protocol,
    /// The message type: see [`kinds`].
    pub kind: u8,
    /// It was read to its end, so a field that is `None` was not sent.
    pub is_whole: bool,
    /// The type of an attach, registration, area update, detach or de-registration.
    pub procedure_type: Option<u8>,
    /// Of a service request in any system.
    pub service_type: Option<u8>,
    /// Of a request for a PDN or PDU session. In 5GS the transport around the request has it.
    pub request_type: Option<u8>,
    /// The APN or DNN.
    pub network_name: Option<String>,
    /// An S-NSSAI's service type.
    pub slice: Option<u8>,
    pub ssc_mode: Option<u8>,
    /// The phone's own, or the one that the network gives it.
    pub identity: Option<Identity>,
    /// The EPS bearer or the PDU session.
    pub bearer: Option<u8>,
    /// The default bearer of the PDN that is meant.
    pub linked_bearer: Option<u8>,
    /// The procedure transaction. In CC, the transaction with its flag: 8 marks the called side.
    pub transaction: Option<u8>,
    pub flows: Vec<Flow>,
    /// A bit for each PDU session that the sender holds to be active.
    pub active_sessions: Option<u16>,
    pub address: Option<Address>,
    /// The phone's own address, where the filters of a dedicated bearer name it.
    pub filtered_address: Option<IpAddr>,
    /// In the numbering of its protocol.
    pub cause: Option<u8>,
    /// The first octet of the network's feature support. Bit 1 is IMS voice.
    pub features: Option<u8>,
    /// The emergency service category. 0x20 is a manual eCall, 0x40 an automatic one.
    pub category: Option<u8>,
    pub called_number: Option<String>,
    /// Ciphering and integrity, of a security mode command.
    pub algorithms: Option<(u8, u8)>,
    /// Only for the keys, so it is not stored.
    #[serde(skip)]
    pub authentication: Option<Box<Authentication>>,
    /// A 5GS first message's copy of itself in full, while that stays ciphered.
    pub container: Option<Box<[u8]>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Authentication {
    pub rand: [u8; 16],
    pub autn: [u8; 16],
    /// Only in 5GS.
    pub abba: Vec<u8>,
}

/// What the network gives a PDN or PDU session. The prefix of IPv6 is not in NAS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Address {
    pub v4: Option<Ipv4Addr>,
    pub interface: Option<u64>,
}

impl Address {
    /// An interface identifier comes as an IPv6 address whose prefix is zero.
    pub(crate) fn parts(self) -> impl Iterator<Item = IpAddr> {
        let v6 = self.interface.map(|id| IpAddr::V6(u128::from(id).into()));
        self.v4.map(IpAddr::V4).into_iter().chain(v6)
    }

    /// What NAS would have given of this address.
    pub(crate) fn part_of(address: IpAddr) -> IpAddr {
        match address {
            IpAddr::V4(_) => address,
            IpAddr::V6(address) => IpAddr::V6(u128::from(address.to_bits() as u64).into()),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&listed(&Vec::from_iter(self.parts())).unwrap_or_else(|| "by DHCP".into()))
    }
}

impl Nas {
    pub(super) fn new(protocol: Protocol, kind: u8) -> Nas {
        Nas {
            protocol,
            kind,
            is_whole: true,
            procedure_type: None,
            service_type: None,
            request_type: None,
            network_name: None,
            slice: None,
            ssc_mode: None,
            identity: None,
            bearer: None,
            linked_bearer: None,
            transaction: None,
            flows: Vec::new(),
            active_sessions: None,
            address: None,
            filtered_address: None,
            cause: None,
            features: None,
            category: None,
            called_number: None,
            algorithms: None,
            authentication: None,
            container: None,
        }
    }

    pub(crate) fn is(&self, protocol: Protocol, kind: u8) -> bool {
        (self.protocol, self.kind) == (protocol, kind)
    }

    /// The type on the wire. The short SERVICE REQUEST of EPS has none.
    pub(crate) fn type_number(&self) -> Option<u8> {
        (!self.is(Protocol::Emm, emm::SERVICE_REQUEST)).then_some(self.kind)
    }

    pub(super) fn known_name(&self) -> Option<&'static str> {
        kinds::find(self.protocol, self.kind).map(|kind| kind.name)
    }

    pub(crate) fn name(&self) -> String {
        match self.known_name() {
            Some(name) => name.replace('_', " "),
            None => format!("NAS message {:#04x}", self.kind),
        }
    }

    /// The direction, if the message itself shows it.
    pub(crate) fn sender(&self) -> Option<Direction> {
        if self.is(Protocol::Emm, emm::DETACH_REQUEST) && self.is_whole {
            let names_phone = self.identity.is_some();
            return Some(if names_phone { Direction::Uplink } else { Direction::Downlink });
        }
        kinds::find(self.protocol, self.kind)?.sender
    }

    /// Whether the message itself asks for emergency service.
    pub(crate) fn is_for_emergency(&self) -> bool {
        match (self.protocol, self.kind) {
            (Protocol::Emm, emm::ATTACH_REQUEST) => self.procedure_type == Some(6),
            (Protocol::Emm, emm::EXTENDED_SERVICE_REQUEST) => self.service_type == Some(2),
            (Protocol::Esm, esm::PDN_CONNECTIVITY_REQUEST) => {
                matches!(self.request_type, Some(4 | 6))
            }
            (Protocol::FiveGmm, fivegmm::REGISTRATION_REQUEST) => self.procedure_type == Some(4),
            (Protocol::FiveGmm, fivegmm::SERVICE_REQUEST) => {
                matches!(self.service_type, Some(3 | 4))
            }
            (Protocol::FiveGmm, fivegmm::UL_NAS_TRANSPORT) => {
                matches!(self.request_type, Some(3 | 4))
            }
            (Protocol::Mm, mm::CM_SERVICE_REQUEST) => self.service_type == Some(2),
            (Protocol::Cc, cc::EMERGENCY_SETUP) => true,
            _ => false,
        }
    }

    /// Whether the phone starts afresh, with no PDN or PDU session from before.
    pub(crate) fn is_attach(&self) -> bool {
        let is_registration = self.is(Protocol::FiveGmm, fivegmm::REGISTRATION_REQUEST);
        self.is(Protocol::Emm, emm::ATTACH_REQUEST)
            || is_registration && matches!(self.procedure_type, Some(1 | 4))
    }

    /// What was decoded, by name, for people.
    pub(crate) fn fields(&self) -> Vec<(&'static str, String)> {
        let number = |value: Option<u8>| value.map(|value| value.to_string());
        let bits = |value: Option<u8>| value.map(|value| format!("{value:#04x}"));
        let fields = [
            ("type", number(self.procedure_type)),
            ("service_type", number(self.service_type)),
            ("request_type", number(self.request_type)),
            ("identity", self.identity.as_ref().map(Identity::to_string)),
            ("bearer", number(self.bearer)),
            ("linked_bearer", number(self.linked_bearer)),
            ("transaction", number(self.transaction.filter(|id| *id != 0))),
            ("apn", self.network_name.clone()),
            ("slice", number(self.slice)),
            ("ssc_mode", number(self.ssc_mode)),
            ("address", self.address.map(|address| address.to_string())),
            ("qos", listed(&self.flows)),
            ("cause", number(self.cause)),
            ("features", bits(self.features)),
            ("category", bits(self.category)),
            ("called_number", self.called_number.clone()),
            ("ciphering", number(self.algorithms.map(|(ciphering, _)| ciphering))),
            ("integrity", number(self.algorithms.map(|(_, integrity)| integrity))),
            ("container", self.container.as_ref().map(|_| "ciphered".to_owned())),
        ];
        fields.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }
}
