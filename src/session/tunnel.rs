//! The IKEv2 tunnels of a phone on Wi-Fi (TS 24.302 7.2).

use super::Phone;
use crate::capture::{Direction, FrameNumber};
use crate::ipsec::Exchange;
use crate::net::IkeSighting;

/// RFC 7296 3.2
const DELETE_PAYLOAD: u8 = 42;

#[derive(Debug)]
pub(crate) struct Tunnel<'p> {
    pub first: &'p IkeSighting,
    /// Whether it began in this capture, and not by re-keying another.
    pub is_fresh: bool,
    /// The phone's first IKE_AUTH request, which names what the tunnel is for.
    pub authentication: Option<&'p IkeSighting>,
    /// The first request to delete it, and who sent that.
    pub deletion: Option<(&'p IkeSighting, Direction)>,
    /// An INFORMATIONAL request of the phone may be a deletion, but is unreadable or missing.
    pub doubt: Option<&'p IkeSighting>,
    last_request_id: Option<u32>,
}

impl<'p> Tunnel<'p> {
    pub(super) fn all(phone: &'p Phone) -> Vec<Tunnel<'p>> {
        let mut tunnels: Vec<Tunnel<'p>> = Vec::new();
        for (sighting, direction) in &phone.ike {
            let spi = sighting.message.initiator_spi;
            if !tunnels
                .iter()
                .rev()
                .take(16)
                .any(|tunnel| tunnel.first.message.initiator_spi == spi)
            {
                let is_fresh =
                    matches!(sighting.message.exchange, Exchange::SaInit | Exchange::Auth);
                tunnels.push(Tunnel {
                    first: sighting,
                    is_fresh,
                    authentication: None,
                    deletion: None,
                    doubt: None,
                    last_request_id: None,
                });
            }
            if let Some(tunnel) =
                tunnels.iter_mut().rfind(|tunnel| tunnel.first.message.initiator_spi == spi)
            {
                tunnel.note(sighting, *direction);
            }
        }
        // An IKE_SA_INIT that led nowhere is no tunnel.
        tunnels.retain(|tunnel| !tunnel.is_fresh || tunnel.last_request_id > Some(0));
        tunnels
    }

    fn note(&mut self, sighting: &'p IkeSighting, direction: Direction) {
        let message = &sighting.message;
        let is_informational = message.exchange == Exchange::Informational;
        if message.is_response {
            if direction == Direction::Downlink && Some(message.message_id) > self.last_request_id {
                self.last_request_id = Some(message.message_id);
                self.doubt = self.doubt.or(Some(sighting).filter(|_| is_informational));
            }
            return;
        }
        let deletes = if message.readable {
            message.deletes_ike_sa
        } else {
            is_informational && message.first_hidden_payload == Some(DELETE_PAYLOAD)
        };
        if deletes {
            self.deletion.get_or_insert((sighting, direction));
        }
        if direction == Direction::Uplink {
            self.last_request_id = self.last_request_id.max(Some(message.message_id));
            if message.exchange == Exchange::Auth && message.message_id == 1 {
                self.authentication = Some(sighting);
            }
            // An empty INFORMATIONAL only checks that the peer is alive.
            let is_hidden = !message.readable && message.first_hidden_payload != Some(0);
            if is_informational && !deletes && (is_hidden || message.deletes_child_sa) {
                self.doubt = Some(sighting);
            }
        }
    }

    pub(crate) fn first_frame(&self) -> FrameNumber {
        self.first.frames.first().copied().unwrap_or(0)
    }

    /// Whether IDr asks for emergency service, in any spelling.
    pub(crate) fn is_for_emergency(&self) -> bool {
        let id = self.authentication.and_then(|request| request.message.responder_id.as_ref());
        id.is_some_and(|(_, name)| name.eq_ignore_ascii_case("emergency"))
    }
}
