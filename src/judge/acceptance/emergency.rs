//! What an emergency call tells the PSAP, and what the network made of it.

use super::clock::TIMEOUT_SECONDS;
use super::{Acknowledgement, Caller, Conveyance, Emergency, Log, MsdDelivery, Redirection};
use crate::body::{PartKind, bare_content_id};
use crate::capture::Direction;
use crate::judge::inspection::quote;
use crate::session::{Call, CallKind, is_sos_urn};
use crate::sip::{Address, Cut, Method, Name, percent_decode, starts_with_ignore_case};

impl Log<'_, '_> {
    /// `None` for any other call.
    pub(super) fn emergency(&self, call: &Call, entries: &[usize]) -> Option<Emergency> {
        let timeline = self.timeline;
        let own_380 = self.redirection_of(call);
        let is_emergency = match call.kind {
            CallKind::Emergency => true,
            // A 380 may also point to other services.
            CallKind::Undetected => own_380.is_none_or(|response| {
                self.alternative_service(response, "type").is_some_and(|kind| kind == "emergency")
            }),
            CallKind::Ordinary | CallKind::Incoming => false,
        };
        if !is_emergency {
            return None;
        }
        let first = timeline.message(entries[0]);
        let uris = first.request_uri().into_iter().chain(first.address(Name::To).map(|to| to.uri));
        let invite = call.invite.map(|invite| &timeline.transactions[invite]);
        let request = invite.and_then(|invite| invite.request);
        Some(Emergency {
            urn: uris.into_iter().find(|uri| is_sos_urn(uri)).map(quote),
            detected_by_phone: call.kind == CallKind::Emergency,
            caller: self.caller(call),
            location: request
                .map_or(Conveyance::Unknown, |request| self.location(request, entries)),
            msd: request.and_then(|request| self.msd_delivery(request, entries)),
            alternative_service: own_380.or_else(|| self.redirection_before(call)).map(
                |response| Redirection {
                    frame: timeline.entries[response].last_frame(),
                    action: self.alternative_service(response, "action"),
                },
            ),
        })
    }

    pub(super) fn caller(&self, call: &Call) -> Caller {
        let timeline = self.timeline;
        let first = timeline.dialogs[call.dialog].first;
        let message = timeline.message(first);
        let own = if timeline.transaction_of(first).direction == Direction::Uplink {
            Name::From
        } else {
            Name::To
        };
        let is_anonymous = message.address(own).is_some_and(|from| {
            from.display_name.eq_ignore_ascii_case("anonymous")
                || starts_with_ignore_case(from.uri, "sip:anonymous@")
        });
        let registration = call.registration.map(|index| &timeline.registrations[index]);
        let was_just_refused = registration.is_some_and(|registration| {
            let start = timeline.transactions[registration.transactions[0]].first;
            timeline.is_refused(registration)
                && self.seconds(start, first).is_some_and(|seconds| seconds < TIMEOUT_SECONDS)
        });
        if message.has(Name::SecurityVerify) {
            Caller::Registered
        } else if is_anonymous || was_just_refused {
            Caller::Anonymous
        } else if registration.is_some_and(|registration| timeline.is_valid_at(registration, first))
        {
            Caller::Registered
        } else {
            Caller::Unknown
        }
    }

    fn redirection_of(&self, call: &Call) -> Option<usize> {
        let invite = call.invite.filter(|invite| self.timeline.outcome(*invite) == Some(380))?;
        self.timeline.transactions[invite].last_word
    }

    /// The 380 that answered the phone's previous call, if this one follows from it.
    fn redirection_before(&self, call: &Call) -> Option<usize> {
        let calls = &self.timeline.calls;
        let earlier = &calls[..calls.partition_point(|other| other.dialog < call.dialog)];
        let response = self.redirection_of(earlier.last()?)?;
        let seconds = self.seconds(response, self.timeline.dialogs[call.dialog].first);
        seconds.is_none_or(|seconds| seconds < TIMEOUT_SECONDS).then_some(response)
    }

    /// An element of the 3GPP IM CN subsystem XML body (TS 24.229 7.6).
    fn alternative_service(&self, response: usize, name: &str) -> Option<String> {
        let mut elements = self.scene.document(response, PartKind::Ims)?.elements();
        let element = elements.find(|element| element.name() == name)?;
        // The first releases wrote the value as an empty element.
        Some(
            element
                .children()
                .next()
                .map_or_else(|| quote(&element.text()), |old| quote(old.name())),
        )
    }

    /// The best that the INVITE or a later request of the phone conveys.
    fn location(&self, invite: usize, entries: &[usize]) -> Conveyance {
        let sent = entries.iter().copied().filter(|entry| {
            let entry = &self.timeline.entries[*entry];
            entry.is_uplink() && entry.message().is_request()
        });
        let all: Vec<_> = sent.map(|entry| self.conveyance(entry)).collect();
        let by_worth =
            [Conveyance::PidfLo, Conveyance::Reference, Conveyance::Msd, Conveyance::Unusable];
        let best = by_worth.into_iter().find(|way| all.contains(way)).unwrap_or(Conveyance::None);
        let message = self.timeline.message(invite);
        let is_unreadable = message.cut() != Cut::Nothing
            || self.scene.body(invite).refusal.is_some()
            || self.scene.documents(invite, PartKind::Pidf).any(|it| it.refusal.is_some());
        match best {
            Conveyance::Unusable | Conveyance::None if is_unreadable => Conveyance::Unknown,
            best => best,
        }
    }

    fn conveyance(&self, request: usize) -> Conveyance {
        let (scene, message) = (&self.scene, self.timeline.message(request));
        let pidf = scene.part(request, PartKind::Pidf);
        let mut links = message.values(Name::Geolocation).map(|value| Address::parse(value).uri);
        if scene.is_located(request) {
            Conveyance::PidfLo
        } else if links.any(|uri| uri.contains(':') && !starts_with_ignore_case(uri, "cid:")) {
            Conveyance::Reference
        } else if scene.msds(request).iter().flatten().any(|msd| msd.position.is_some()) {
            Conveyance::Msd
        } else if pidf.is_some() || message.has(Name::Geolocation) {
            Conveyance::Unusable
        } else {
            Conveyance::None
        }
    }

    fn msd_delivery(&self, invite: usize, entries: &[usize]) -> Option<MsdDelivery> {
        let (scene, timeline) = (&self.scene, self.timeline);
        let part = scene.part(invite, PartKind::Msd)?;
        let is_ours = |reference: &str| {
            part.content_id.is_some_and(|id| {
                percent_decode(bare_content_id(reference)) == percent_decode(bare_content_id(id))
            })
        };
        let received_in = |response: usize| {
            let mut acks =
                scene.documents(response, PartKind::Control).flat_map(|it| it.elements());
            let ack = acks.find(|element| {
                element.name() == "ack" && element.attribute("ref").is_some_and(|id| is_ours(&id))
            })?;
            Some(matches!(ack.attribute("received").as_deref().map(str::trim), Some("true" | "1")))
        };
        let response = timeline.transaction_of(invite).last_word;
        let is_whole = |response: &usize| timeline.message(*response).cut() == Cut::Nothing;
        let is_update = |entry: &&usize| {
            timeline.entries[**entry].is_uplink()
                && timeline.message(**entry).method() == Method::Info
                && scene.part(**entry, PartKind::Msd).is_some()
        };
        let decoded = scene.msds(invite).iter().flatten().next();
        Some(MsdDelivery {
            activation: decoded
                .map(|msd| if msd.automatic { "automatic" } else { "manual" }.to_owned()),
            acknowledgement: match response.and_then(received_in) {
                Some(true) => Acknowledgement::Received,
                Some(false) => Acknowledgement::NotReceived,
                None if response.as_ref().is_some_and(is_whole) => Acknowledgement::None,
                None => Acknowledgement::Unknown,
            },
            updates: entries.iter().filter(is_update).count(),
        })
    }
}
