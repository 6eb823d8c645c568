//! What a signal shows of whose it is, so that it need not be unpacked to be tied.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use crate::net::{Modem, Signal, Source, Subscriber};
use crate::radio::nas::Address;
use crate::radio::{Identity, Teid};
use crate::session::imei_digits;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Hint {
    Formerly(Subscriber),
    Uplink {
        teid: Teid,
        /// It comes with NAS, and may have the number of a released tunnel.
        is_new: bool,
    },
    /// As far as NAS gives it.
    Given(IpAddr),
    /// The phone's own address in the filters of a dedicated bearer.
    Filtered(IpAddr),
    Imsi(u64),
    Imei(Option<u64>),
    Modem(Modem),
}

pub(super) fn hints(signal: &Signal) -> Vec<Hint> {
    let mut hints = Vec::from_iter(signal.formerly.map(Hint::Formerly));
    if let Some(control) = &signal.control {
        let is_new = control.bearers.iter().any(|bearer| bearer.has_nas);
        control.uplinks().for_each(|teid| hints.push(Hint::Uplink { teid, is_new }));
    }
    signal.messages().for_each(|message| {
        message
            .address
            .into_iter()
            .flat_map(Address::parts)
            .for_each(|part| hints.push(Hint::Given(part)));
        hints.extend(message.filtered_address.map(Hint::Filtered));
    });
    signal.identities().for_each(|identity| match identity {
        Identity::Imsi(digits) => hints.extend(digits.parse().ok().map(Hint::Imsi)),
        Identity::Imei(digits) | Identity::Imeisv(digits) => {
            hints.push(Hint::Imei(imei_digits(digits)))
        }
        _ => {}
    });
    if let Source::Modem(modem) = signal.source {
        hints.push(Hint::Modem(modem));
    }
    hints
}
