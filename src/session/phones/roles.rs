//! Gathers the legs of a capture, and decides once for each host whether it is a phone.

use std::cmp::Reverse;
use std::hash::BuildHasher;
use std::net::IpAddr;

use foldhash::{HashMap, HashSet};

use super::directory::Host;
use super::growth::leap;
use super::signs::{Claim, Office, Signs, begins_call};
use super::store::Ticket;
use crate::capture::Timestamp;
use crate::net::{Arrival, Carriage, IkeSighting, Signal, Wire};
use crate::radio::{Control, Teid};
use crate::sip::{Glance, Message, Method, Name};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Role {
    #[default]
    Unknown,
    Phone,
    /// A phone, for want of a better candidate.
    Guess,
    Network,
}

#[derive(Clone, Copy)]
struct Party {
    host: Host,
    signs: Signs,
    role: Role,
    legs: u32,
    /// The message that gave it its claim.
    since: Ticket,
    /// When it last got an INVITE that begins a call.
    invited: Option<Timestamp>,
    /// The outer address of the first ESP tunnel that it was seen in.
    outer: Option<IpAddr>,
    /// The first GTP-U tunnel that it sent into.
    tunnel: Option<Teid>,
}

/// Where one SIP message passed.
#[derive(Clone, Copy)]
pub(super) enum Passage {
    Leg(Pass),
    Log,
}

#[derive(Clone, Copy)]
pub(super) struct Pass {
    pub leg: u32,
    pub is_first: bool,
    /// It goes the way of the leg's first message.
    pub is_forward: bool,
}

/// One Call-ID between two hosts.
pub(super) struct Leg {
    /// The sender of its first message comes first.
    ends: [u32; 2],
    /// The fingerprint of that.
    sender: u64,
    /// The first response to an INVITE in which the second end gives a Contact.
    pub answer: Option<Ticket>,
}

#[derive(Default)]
pub(super) struct Roles {
    parties: Vec<Party>,
    by_host: HashMap<Host, u32>,
    pub legs: Vec<Leg>,
    prints: foldhash::quality::RandomState,
    /// By the fingerprint of the Call-ID and both hosts.
    by_call: HashMap<u64, u32>,
    /// The first sender of each INVITE's Call-ID, and when.
    callers: HashMap<u64, (u32, Option<Timestamp>)>,
    initiators: HashSet<IpAddr>,
    uplinks: HashSet<Teid>,
}

/// An INVITE with the Call-ID of another host's, within this time, is that one sent on.
const SAME_CALL_SECONDS: f64 = 32.0;
/// So is a host's first INVITE, whatever its Call-ID, this soon after it got one.
const AT_ONCE_SECONDS: f64 = 0.5;

impl Roles {
    fn party(&mut self, host: Host) -> u32 {
        *self.by_host.entry(host).or_insert_with(|| {
            let (signs, role, legs, since, invited, outer, tunnel) = Default::default();
            leap(&mut self.parties, 1).push(Party {
                host,
                signs,
                role,
                legs,
                since,
                invited,
                outer,
                tunnel,
            });
            self.parties.len() as u32 - 1
        })
    }

    /// The leg of a message, and a number that its two hosts have in common with few others. The
    /// message is parsed only while it may say something new.
    pub(super) fn note<'m>(
        &mut self,
        (glance, message): (Glance<'_>, impl Fn() -> &'m Message),
        sighting: &Arrival,
        wire: &Wire,
        ticket: Ticket,
    ) -> (Pass, u32) {
        let hosts =
            [Host::of(wire.source, wire.destination), Host::of(wire.destination, wire.source)];
        let [sender, receiver] = hosts.map(|host| self.prints.hash_one(host));
        let call = self.prints.hash_one(glance.call_id);
        let next = self.legs.len() as u32;
        let number = *self.by_call.entry(call ^ sender.wrapping_add(receiver)).or_insert(next);
        if number == next {
            let [from, to] = hosts.map(|host| self.party(host));
            leap(&mut self.legs, 1).push(Leg { ends: [from, to], sender, answer: None });
            let outers = wire.tunnel.unzip();
            for (end, outer) in [(from, outers.0), (to, outers.1)] {
                let party = &mut self.parties[end as usize];
                (party.legs, party.outer) = (party.legs + 1, party.outer.or(outer));
            }
        }
        let Leg { ends: [first, second], sender: first_sender, .. } = self.legs[number as usize];
        let is_forward = sender == first_sender;
        let [from, to] = if is_forward { [first, second] } else { [second, first] };
        let is_invite = glance.method == Method::Invite;
        if is_invite && glance.is_request && begins_call(message()) {
            self.note_call(call, [from, to], sighting.time);
        }
        let leg = &mut self.legs[number as usize];
        let may_be_answer = is_invite && !glance.is_request && !is_forward && leg.answer.is_none();
        if may_be_answer && message().has(Name::Contact) {
            leg.answer = Some(ticket);
        }
        let ends = [from as usize, to as usize];
        if !ends.iter().all(|end| self.parties[*end].signs.are_final()) {
            for (end, signs) in ends.into_iter().zip(Signs::of(message(), wire)) {
                let party = &mut self.parties[end];
                if signs.claim > party.signs.claim {
                    party.since = ticket;
                }
                party.signs.add(signs);
            }
            if let Carriage::Tunnel(teid) = sighting.carriage {
                self.parties[ends[0]].tunnel.get_or_insert(teid);
            }
        }
        (Pass { leg: number, is_first: number == next, is_forward }, from.max(to))
    }

    /// A border controller shows no header of a proxy, only that it sends a call on.
    fn note_call(&mut self, call: u64, [from, to]: [u32; 2], now: Option<Timestamp>) {
        let after = |since: Option<Timestamp>| Some(now?.seconds_since(since?).abs());
        let (first, since) = *self.callers.entry(call).or_insert((from, now));
        let is_same_call = first != from && after(since).is_none_or(|it| it < SAME_CALL_SECONDS);
        let sender = &mut self.parties[from as usize];
        let is_at_once = sender.signs.claim < Claim::Calls
            && after(sender.invited).is_some_and(|it| it < AT_ONCE_SECONDS);
        if is_same_call || is_at_once {
            sender.signs.add(Signs { office: Office::Relays, ..Signs::default() });
        }
        self.parties[to as usize].invited = now;
    }

    pub(super) fn note_ike(&mut self, ike: &IkeSighting) {
        self.initiators.insert(if ike.message.from_initiator {
            ike.source
        } else {
            ike.destination
        });
    }

    pub(super) fn note_signal(&mut self, signal: &Signal) {
        self.uplinks.extend(signal.control.iter().flat_map(Control::uplinks));
    }

    /// The address of a leg's first sender, or of its other end.
    pub(super) fn address_in(&self, leg: u32, of_first_sender: bool) -> Option<IpAddr> {
        let party = self.legs[leg as usize].ends[usize::from(!of_first_sender)];
        match self.parties[party as usize].host {
            Host::Address(address, _) => Some(address),
            Host::Radio(_) => None,
        }
    }

    /// How many legs an address has had so far.
    pub(super) fn legs_at(&self, address: IpAddr) -> u32 {
        self.by_host.get(&Host::Address(address, 0)).map_or(0, |at| self.parties[*at as usize].legs)
    }

    /// The best claim makes a phone, and whoever a phone talks to is the network; then the next
    /// best. Among equals the earlier counts.
    pub(super) fn decide(&mut self) {
        for party in &mut self.parties {
            let is_tunnelled = party.outer.is_some_and(|it| self.initiators.contains(&it))
                || party.tunnel.is_some_and(|it| self.uplinks.contains(&it));
            let Signs { claim, office, .. } = &mut party.signs;
            if is_tunnelled && (*claim > Claim::Nothing || *office == Office::Nothing) {
                *claim = Claim::Tunnelled.max(*claim);
            }
            if *office == Office::Serves || *office == Office::Relays && *claim < Claim::Contradicts
            {
                (party.role, *claim) = (Role::Network, Claim::Nothing);
            }
        }
        let rank = |end: u32| {
            let Party { signs, since, .. } = self.parties[end as usize];
            (signs.claim, Reverse(signs.office), Reverse(since))
        };
        let ordered = |[a, b]: [u32; 2]| if rank(b) > rank(a) { [b, a] } else { [a, b] };
        let mut links: Vec<_> = self.legs.iter().map(|leg| ordered(leg.ends)).collect();
        links.dedup();
        links.sort_by_cached_key(|[better, _]| Reverse(rank(*better)));
        for [better, other] in links {
            for (end, peer) in [(better, other), (other, better)] {
                if self.takes_for_phone(end) {
                    let peer = &mut self.parties[peer as usize];
                    if peer.role == Role::Unknown {
                        peer.role = Role::Network;
                    }
                    break;
                }
            }
        }
        (self.by_call, self.callers) = Default::default();
    }

    fn takes_for_phone(&mut self, end: u32) -> bool {
        let Party { host, signs: Signs { claim, calls_for_help, .. }, role, .. } =
            self.parties[end as usize];
        // A server's processes talk to each other on its own address.
        let is_on_server = matches!(host, Host::Address(address, 1..)
            if self.of(Host::Address(address, 0)) == Role::Network);
        let role = match claim {
            _ if role != Role::Unknown => role,
            Claim::Nothing => role,
            _ if is_on_server && claim < Claim::NamesAccess => role,
            _ if claim < Claim::Registers && !calls_for_help => Role::Guess,
            _ => Role::Phone,
        };
        self.parties[end as usize].role = role;
        matches!(role, Role::Phone | Role::Guess)
    }

    pub(super) fn of(&self, host: Host) -> Role {
        self.by_host.get(&host).map_or(Role::Unknown, |at| self.parties[*at as usize].role)
    }

    /// Orders the two ends of a leg by how surely each is a phone.
    pub(super) fn strength(&self, host: Host) -> Option<Claim> {
        let party = &self.parties[*self.by_host.get(&host)? as usize];
        matches!(party.role, Role::Phone | Role::Guess).then_some(party.signs.claim)
    }
}
