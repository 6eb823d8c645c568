//! The tests that need code. Profiles call them by name, with `is`.

mod answer;
mod challenge;
mod contents;
mod direction;
mod form;
mod identity;
mod protection;
mod routing;
mod security;
mod sequence;

use super::probe::Outcome;
use super::scene::Scene;
use super::values::Values;
use crate::body::PartKind;
use crate::profile::{Place, Predicate, Truths};
use crate::sip::Cut;

impl<'p> Scene<'_, 'p> {
    #[inline(never)]
    pub(super) fn predicate(
        &self,
        predicate: Predicate,
        entry: usize,
        place: &Place,
        values: &Values<'p>,
        truths: Truths,
    ) -> Outcome {
        if matches!(place, Place::Message) {
            return self.holds(predicate, entry, place, ("", values), truths);
        }
        let each =
            if predicate.is_of_each_value() { values } else { &values[..values.len().min(1)] };
        if let [value] = each {
            return self.holds(predicate, entry, place, (value, values), truths);
        }
        let outcomes =
            each.iter().map(|value| self.holds(predicate, entry, place, (value, values), truths));
        outcomes.reduce(Outcome::worse).unwrap_or(Outcome::Fail(None))
    }

    /// `value` is one of `values`.
    fn holds(
        &self,
        predicate: Predicate,
        entry: usize,
        place: &Place,
        (value, values): (&str, &Values<'p>),
        truths: Truths,
    ) -> Outcome {
        let message = self.timeline.message(entry);
        let each =
            |test: &dyn Fn(&str) -> bool| Outcome::of(values.iter().all(|value| test(value)));
        match predicate {
            Predicate::WellFormed => Outcome::unless(form::malformation(message)),
            Predicate::Grammar => self.grammar(entry),
            Predicate::BodyForm => self.body_form(entry),
            Predicate::Protected => self.protected(entry),
            Predicate::Unprotected => self.unprotected(entry),
            Predicate::AgreedAlgorithms => self.agreed_algorithms(entry),
            Predicate::RegisteredAddress => self.registered_address(entry, truths),
            Predicate::NextHop => self.next_hop(entry, truths),
            Predicate::StrictlyRouted => self.strictly_routed(entry),
            Predicate::NormalRegistration => self.normal_registration(entry),
            Predicate::Transport => self.via_transport(entry),
            Predicate::OwnHost => self.own_host(entry, place, value, true),
            Predicate::OwnAddress => self.own_host(entry, place, value, false),
            Predicate::ProtectedPort => self.protected_port(entry, routing::port_in(place, value)),
            Predicate::UnprotectedPort => {
                self.unprotected_port(entry, routing::port_in(place, value), truths)
            }
            Predicate::SourcePort => self.source_port(entry, routing::port_in(place, value)),
            Predicate::ProtectedPcscf => self.pcscf_route(entry, value, true),
            Predicate::UnprotectedPcscf => self.pcscf_route(entry, value, false),
            Predicate::ServiceRoute => self.service_route(entry, &values[1..]),
            Predicate::LastPath => self.last_path(entry, value),
            Predicate::HomeDomain => self.home_domain(entry, value),
            Predicate::EmergencyIdentity => self.emergency_identity(entry, values),
            Predicate::RegisteredIdentity => self.registered_identity(entry, values, false),
            Predicate::DefaultIdentity => self.registered_identity(entry, values, true),
            Predicate::PublicGruu => self.public_gruu(entry, value),
            Predicate::ImeiInstance => self.imei_instance(value),
            Predicate::DialledUri => self.dialled_uri(entry, value),
            Predicate::SosUrn => each(&identity::is_wellformed_sos_urn),
            Predicate::EmergencyNumber => {
                Outcome::of(values.iter().any(|uri| self.is_emergency_number(uri)))
            }
            Predicate::AccessType => identity::access_type(values, truths),
            Predicate::CellId => each(&|cell| identity::is_cell_id(cell, truths)),
            Predicate::MacAddress => each(&identity::is_mac_address),
            Predicate::NextCseq => self.cseq_after_previous(entry, true),
            Predicate::HigherCseq => self.cseq_after_previous(entry, false),
            Predicate::NewBranch => self.new_branch(entry),
            Predicate::OwnMethod => Outcome::expecting(value == message.method_text(), || {
                format!("the method {}", message.method_text())
            }),
            Predicate::Rack => self.rack(entry, value),
            Predicate::BodyLength
                if self.timeline.entries[entry].sighting.reprinted
                    || message.cut() != Cut::Nothing =>
            {
                Outcome::Unchecked
            }
            Predicate::BodyLength => {
                Outcome::expecting(value.parse() == Ok(message.body().len()), || {
                    format!("the length of the body: {}", message.body().len())
                })
            }
            Predicate::SecurityOffer => {
                Outcome::of(values.iter().any(|entry| security::is_default_offer(entry)))
            }
            Predicate::UniformOffer => Outcome::unless(contents::discord_in_offer(values)),
            Predicate::FreshSecurityOffer => self.fresh_security_offer(entry),
            Predicate::SecurityClientInUse => self.security_client_in_use(entry),
            Predicate::OfferedQop => self.offered_qop(entry, value),
            Predicate::SecurityServer => self.security_verify(entry, values),
            Predicate::NonceCount => self.nonce_count(entry, value),
            Predicate::AkaResponse => self.aka_response(entry),
            Predicate::UnusedSecurityOffer => self.unused_security_offer(entry),
            Predicate::InvalidMac => self.invalid_mac(entry),
            Predicate::Resynchronisation => self.resynchronisation(entry),
            Predicate::NewIdentity => self.new_identity(entry),
            Predicate::NextRseq => self.next_rseq(entry, value),
            Predicate::AnswersOffer => self.answers_offer(entry),
            Predicate::NamesPidf => self.names_part(entry, values, PartKind::Pidf, None),
            Predicate::NamesMsd => {
                self.names_part(entry, values, PartKind::Msd, Some("EmergencyCallData.eCall.MSD"))
            }
            Predicate::NamesControl => {
                self.names_part(entry, values, PartKind::Control, Some("EmergencyCallData.Control"))
            }
            Predicate::Mime => Outcome::unless(self.body(entry).defect),
            Predicate::Xml => self.well_formed_xml(entry, place),
            Predicate::PidfLo => Outcome::unless(self.location_defect(entry)),
            Predicate::PidfNotation => {
                self.location_has(entry, |location| location.notation_defect())
            }
            Predicate::PreciseLocation => {
                Outcome::unless((!self.is_located(entry)).then_some("no such place"))
            }
            Predicate::UsageRules => self.usage_rules(entry),
            Predicate::Msd | Predicate::MsdSize | Predicate::MsdRange => self.msd(entry, predicate),
            Predicate::UsableAudio => self.usable_audio(entry, value),
            Predicate::SdpOrder => {
                let line = self.sdp(entry).and_then(|sdp| sdp.misplaced_line());
                Outcome::unless(line.map(|line| format!("out of place: {}", form::quotable(line))))
            }
            Predicate::SdpAddress => self.sdp_address(entry, place, values),
            Predicate::HeldDirection => self.direction_after(entry, true),
            Predicate::ResumedDirection => self.direction_after(entry, false),
            Predicate::NextOrigin => self.next_origin(entry, value),
        }
    }
}
