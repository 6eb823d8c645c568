//! Hosts, ports and routes, held against the packet and the registration.

use std::borrow::Cow;
use std::net::IpAddr;

use super::security::is_default_port;
use crate::judge::compare::same_route;
use crate::judge::probe::{Outcome, Words};
use crate::judge::scene::Scene;
use crate::net::Transport;
use crate::profile::{Fact, HeaderPart, Place, Related, Truths};
use crate::session::Endpoint;
use crate::sip::{Address, Name, Uri, host_port, ip_address, is_host_name, same_host, same_uri};

/// The host and port of a Via sent-by, or of a SIP URI.
fn host_and_port<'v>(place: &Place, value: &'v str) -> (&'v str, Option<&'v str>) {
    match place {
        Place::Header(_, HeaderPart::SentBy) => host_port(value),
        _ => Uri::parse(value)
            .map_or(("", None), |uri| (uri.params.get("maddr").unwrap_or(uri.host), uri.port)),
    }
}

/// An absent port stands for 5060, and an unreadable one is 0.
pub(super) fn port_in(place: &Place, value: &str) -> u16 {
    host_and_port(place, value).1.map_or(5060, |port| port.parse().unwrap_or(0))
}

impl Scene<'_, '_> {
    pub(super) fn via_transport(&self, entry: usize) -> Outcome {
        let sent = &self.timeline.entries[entry];
        let Some(via) = sent.message().top_via().filter(|via| via.is_sip_2()) else {
            return Outcome::Fail(None);
        };
        let carrier = match self.transport(entry) {
            Transport::Udp => "UDP",
            Transport::Tcp => "TCP",
            Transport::Sctp => "SCTP",
            _ => return Outcome::Unchecked,
        };
        Outcome::expecting(via.transport.eq_ignore_ascii_case(carrier), || {
            format!("SIP/2.0/{carrier}, which carried the message")
        })
    }

    pub(super) fn own_host(
        &self,
        entry: usize,
        place: &Place,
        value: &str,
        may_be_name: bool,
    ) -> Outcome {
        let (host, _) = host_and_port(place, value);
        match ip_address(host) {
            Some(address) => self.own_address(entry, address),
            None => Outcome::of(may_be_name && is_host_name(host)),
        }
    }

    pub(super) fn own_address(&self, entry: usize, address: IpAddr) -> Outcome {
        match self.timeline.entries[entry].own_address() {
            Some(own) if own == address => Outcome::Pass,
            Some(own) if !self.is_behind_nat(entry, address) => {
                Outcome::expecting(false, || format!("the address that the UE sends from: {own}"))
            }
            _ => Outcome::Unchecked,
        }
    }

    /// The phone names one private address throughout, and the network reports seeing another.
    fn is_behind_nat(&self, entry: usize, claimed: IpAddr) -> bool {
        let timeline = self.timeline;
        let opener = &timeline.transactions[timeline.dialog_of(entry).transactions[0]];
        let reply = opener
            .provisional
            .first()
            .copied()
            .or(opener.last_word)
            .and_then(|reply| timeline.message(reply).top_via());
        let contact = opener
            .request
            .and_then(|request| timeline.message(request).address(Name::Contact)?.parsed_uri());
        matches!(claimed, IpAddr::V4(address) if address.is_private())
            && reply.is_some_and(|via| {
                via.host.parse() == Ok(claimed)
                    && via.params.get("received").is_some_and(|seen| seen.parse() != Ok(claimed))
            })
            && contact.is_none_or(|uri| {
                uri.host.parse::<IpAddr>().ok().is_none_or(|address| address == claimed)
            })
    }

    pub(super) fn protected_port(&self, entry: usize, port: u16) -> Outcome {
        let is_named = |client: Endpoint| client.port_s == Some(port);
        let mut verdicts = self
            .agreements(entry)
            .filter_map(|agreement| agreement.client_has(self.timeline, is_named))
            .peekable();
        if verdicts.peek().is_none() {
            return if is_default_port(port) { Outcome::Fail(None) } else { Outcome::Unchecked };
        }
        Outcome::expecting(verdicts.any(|fits| fits), || {
            let offer = self.agreements(entry).find_map(|agreement| agreement.offer);
            let due = offer.and_then(|offer| {
                Endpoint::all(self.timeline.message(offer), Name::SecurityClient).next()?.port_s
            });
            format!("the UE's protected server port: {}", due.unwrap_or_default())
        })
    }

    pub(super) fn unprotected_port(&self, entry: usize, port: u16, truths: Truths) -> Outcome {
        let sent = &self.timeline.entries[entry];
        let is_named = |client: Endpoint| [client.port_s, client.port_c].contains(&Some(port));
        let is_protected = || {
            Endpoint::all(sent.message(), Name::SecurityClient).any(is_named)
                || self.recent_agreements(entry).any(|(_, agreement)| {
                    agreement.client_has(self.timeline, is_named) == Some(true)
                })
        };
        if port == 0 || !is_default_port(port) && is_protected() {
            return Outcome::Fail(None);
        }
        // Via and Contact name the same server port. If they differ, the source port tells which is wrong.
        let source = sent.wire().map(|wire| wire.source.port()).filter(|source| {
            *source != port && truths.has(Fact::Unregistered) && truths.has(Fact::Udp)
        });
        let Some(source) = source else { return Outcome::Pass };
        let via = sent.message().top_via().and_then(|via| via.port_number());
        let contact = sent
            .message()
            .address(Name::Contact)
            .and_then(|contact| contact.parsed_uri()?.port_number());
        Outcome::expecting(![via, contact].contains(&Some(source)), || {
            format!("the UE's unprotected server port: {source}")
        })
    }

    pub(super) fn source_port(&self, entry: usize, port: u16) -> Outcome {
        let sent = &self.timeline.entries[entry];
        let is_translated = || {
            let claimed = sent.message().top_via().and_then(|via| ip_address(via.host));
            claimed
                .is_some_and(|it| sent.own_address() != Some(it) && self.is_behind_nat(entry, it))
        };
        match sent.wire().map(|wire| wire.source.port()) {
            None | Some(0) => Outcome::Unchecked,
            Some(source) if source != port && is_translated() => Outcome::Unchecked,
            Some(source) => Outcome::expecting(source == port, || {
                format!("the port that the UE sends from: {source}")
            }),
        }
    }

    pub(super) fn pcscf_route(&self, entry: usize, route: &str, is_protected: bool) -> Outcome {
        let Some(uri) = Address::parse(route)
            .parsed_uri()
            .filter(|uri| uri.scheme.eq_ignore_ascii_case("sip") && uri.params.get("lr").is_some())
        else {
            return Outcome::Fail(None);
        };
        let destination = self.timeline.entries[entry].wire().map(|wire| wire.destination);
        let is_other_host = match ip_address(uri.params.get("maddr").unwrap_or(uri.host)) {
            Some(address) => destination.is_some_and(|destination| destination.ip() != address),
            None => !is_host_name(uri.host) || self.is_service_route_host(entry, uri.host),
        };
        if is_other_host {
            return Outcome::expecting(false, || {
                destination.map_or("first the P-CSCF".to_owned(), |destination| {
                    format!("first the P-CSCF, {}", destination.ip())
                })
            });
        }
        let port = uri.port_number();
        if !is_protected {
            let due = destination
                .map(|destination| destination.port())
                .filter(|due| *due != 0 && uri.port.is_some());
            return due.map_or(Outcome::Pass, |due| {
                Outcome::expecting(port == Some(due), || {
                    format!("the P-CSCF with the port that the request goes to, {due}")
                })
            });
        }
        let mut verdicts = self
            .agreements(entry)
            .filter_map(|agreement| {
                agreement.server_has(self.timeline, |server| server.port_s == port)
            })
            .peekable();
        if verdicts.peek().is_none() {
            return if port.is_none_or(is_default_port) {
                Outcome::Fail(None)
            } else {
                Outcome::Unchecked
            };
        }
        Outcome::expecting(verdicts.any(|fits| fits), || {
            let challenge = self
                .related(entry, Related::Challenge)
                .map(|challenge| self.timeline.message(challenge));
            let due = challenge.and_then(|challenge| {
                Endpoint::all(challenge, Name::SecurityServer).next()?.port_s
            });
            format!("the P-CSCF with its protected server port, {}", due.unwrap_or_default())
        })
    }

    /// RFC 3261 8.1.2 and 18.2.2. Under IPsec the next hop is the P-CSCF of the agreement, whatever a header says.
    pub(super) fn next_hop(&self, entry: usize, truths: Truths) -> Outcome {
        let timeline = self.timeline;
        let message = timeline.message(entry);
        let Some(to) = timeline.entries[entry].wire().map(|wire| wire.destination) else {
            return Outcome::Unchecked;
        };
        let source = |other: usize| Some(timeline.entries[other].wire()?.source.ip());
        let peer = self.agreements(entry).next().filter(|_| truths.has(Fact::Ipsec));
        let (host, port) = if let Some(pcscf) = peer.and_then(|it| source(it.challenge)) {
            (Some(pcscf), None)
        } else if message.is_request() {
            let route =
                message.values(Name::Route).next().and_then(|it| Address::parse(it).parsed_uri());
            let Some(route) = route.filter(|uri| uri.params.get("lr").is_some()) else {
                return Outcome::Inapplicable;
            };
            let host = ip_address(route.params.get("maddr").unwrap_or(route.host));
            (host, route.port.and(route.port_number()).filter(|_| to.port() != 0))
        } else {
            let named = message.top_via().and_then(|via| ip_address(via.host));
            let request = timeline.transaction_of(entry).request;
            let came_from = request.and_then(source);
            let wire = request.and_then(|it| timeline.entries[it].wire());
            let came_by = wire.map(|wire| wire.source.port()).filter(|port| *port != to.port());
            // Within ESP the security association decides the port (TS 33.203 7.1).
            let is_datagram = request.is_some_and(|it| self.transport(it) == Transport::Udp)
                && wire.is_some_and(|wire| wire.esp.is_none())
                && to.port() != 0;
            let port = came_by
                .filter(|_| is_datagram)
                .and_then(|_| message.top_via()?.port_number().or(Some(5060)));
            (came_from.map(|from| named.filter(|it| *it == to.ip()).unwrap_or(from)), port)
        };
        match host {
            None => Outcome::Unchecked,
            Some(host) if host == to.ip() && port.is_none_or(|port| port == to.port()) => {
                Outcome::Pass
            }
            Some(host) => {
                let port = port.map_or(String::new(), |port| format!(" port {port}"));
                Outcome::Fail(Some(Box::new(Words {
                    expected: Some(format!("sent to {host}{port}")),
                    actual: Some(format!("sent to {} port {}", to.ip(), to.port())),
                    ..Words::default()
                })))
            }
        }
    }

    /// The first hop of the route set lacks `lr`, and the request goes by it as RFC 3261 12.2.1.1 says.
    pub(super) fn strictly_routed(&self, entry: usize) -> Outcome {
        let message = self.timeline.message(entry);
        let other = |related| self.related(entry, related).map(|it| self.timeline.message(it));
        let is_strict = || {
            let mut hops: Vec<_> = other(Related::RouteSet)?.values(Name::RecordRoute).collect();
            let first = Address::parse(hops.pop()?);
            let target = other(Related::Target)?.values(Name::Contact).next()?;
            hops.reverse();
            hops.push(target);
            let routes = message.values(Name::Route);
            Some(
                first.parsed_uri()?.params.get("lr").is_none()
                    && same_uri(message.request_uri()?, first.uri)
                    && routes.clone().count() == hops.len()
                    && routes.zip(hops).all(|(route, hop)| same_route(route, hop)),
            )
        };
        // A plain search first, since nearly every route is loose.
        let is_loose = message.header(Name::Route).is_some_and(|route| route.ends_with(";lr>"));
        Outcome::of(!is_loose && is_strict() == Some(true))
    }

    fn is_service_route_host(&self, entry: usize, host: &str) -> bool {
        let routes = self
            .normal_acceptance(entry)
            .into_iter()
            .flat_map(|acceptance| self.timeline.message(acceptance).values(Name::ServiceRoute));
        routes
            .filter_map(|route| Address::parse(route).parsed_uri())
            .last()
            .is_some_and(|uri| same_host(uri.host, host))
    }

    pub(super) fn service_route(&self, entry: usize, rest: &[Cow<'_, str>]) -> Outcome {
        let Some(acceptance) = self.related(entry, Related::Registered) else {
            return Outcome::Unchecked;
        };
        if let Some(outcome) = self.unreadable(acceptance, &Place::Message) {
            return outcome;
        }
        let due = self.timeline.message(acceptance).values(Name::ServiceRoute);
        let is_same = due.clone().count() == rest.len()
            && due.clone().zip(rest).all(|(due, route)| same_route(route, due));
        Outcome::expecting(is_same, || {
            format!(
                "after the P-CSCF, the Service-Route of frame {}: {}",
                self.timeline.entries[acceptance].last_frame(),
                due.collect::<Vec<_>>().join(", ")
            )
        })
    }

    pub(super) fn last_path(&self, entry: usize, uri: &str) -> Outcome {
        let path = self
            .related(entry, Related::Registered)
            .and_then(|acceptance| self.timeline.message(acceptance).values(Name::Path).last());
        let Some(path) = path.map(|path| Address::parse(path).uri) else {
            return Outcome::Unchecked;
        };
        // Simulators differ in whether they repeat the port, and UEs react either way.
        let is_same = Uri::parse(uri)
            .zip(Uri::parse(path))
            .is_some_and(|(ours, theirs)| same_host(ours.host, theirs.host));
        Outcome::expecting(is_same, || format!("the last Path entry of the registration: {path}"))
    }
}
