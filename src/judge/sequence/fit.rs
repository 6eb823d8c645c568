//! How well a case describes an attempt. It rests on what the network did, the
//! access and the kind of call, never on whether the UE's checks would pass.

use std::cmp::Reverse;

use super::binding::{Anchor, Binding, Seen};
use super::traits::Traits;
use crate::capture::Direction;
use crate::judge::probe::Outcome;
use crate::judge::scene::Scene;
use crate::profile::{Action, Party, Probe, Requirement, Security, Suite, Truths};
use crate::session::{Among, Opening, RegistrationKind};
use crate::sip::{Digest, Method, Name};

/// A stimulus that only some cases have says more than a 200 that all have.
const STIMULUS_WEIGHT: u32 = 3;
/// A refusal that is not in the capture counts as this many missing steps.
const REFUSAL_WEIGHT: u32 = 32;

/// Greater is better; the fields are in the order of their weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Fit {
    /// Nothing that the capture shows contradicts the case.
    pub fits: bool,
    /// How many of access and kind of call agree.
    setting: u8,
    pub meets_conditions: bool,
    /// The UE is set up as the case wants it, as far as that is declared or shown.
    is_configured: bool,
    evidence: u32,
    unmet_hints: Reverse<u32>,
    missing: Reverse<u32>,
    /// Tells cases apart that differ only in where the UE goes when it leaves IMS.
    domain: i8,
}

impl Fit {
    pub(crate) fn has_setting(&self) -> bool {
        self.setting == 2
    }

    /// Whether only steps that the attempt never got to could tell the two apart.
    pub(crate) fn agrees_so_far(&self, other: &Fit) -> bool {
        *self == Fit { missing: self.missing, ..*other }
    }

    /// Whether the network's behaviour supports this at least as well as `other`.
    pub(crate) fn rivals(&self, other: &Fit) -> bool {
        (self.fits, self.setting, self.meets_conditions, self.evidence)
            >= (other.fits, other.setting, other.meets_conditions, other.evidence)
    }
}

impl Binding<'_> {
    pub(crate) fn fit(&self, scene: &Scene<'_, '_>, traits: &Traits) -> Fit {
        let (mut evidence, mut unmet_hints, mut missing, mut diverges) = (0, 0, 0, false);
        // The steps that the UE's refusal cuts off say nothing about the network.
        let is_cut_off = self.refusal_by_ue(scene.timeline).is_some();
        let verdict = |entry: usize, probe: &Probe| match probe
            .when
            .holds(Truths::default())
            .then(|| scene.evaluate(entry, probe, Truths::default()))
        {
            Some(Outcome::Pass) => Some(true),
            Some(Outcome::Fail(_)) => Some(false),
            _ => None,
        };
        for (index, (step, bound)) in self.case.steps.iter().zip(&self.steps).enumerate() {
            // Nearly every attempt follows a normal registration, so that speaks for no case.
            let is_common = !step.emergency
                && Some(index) < self.anchor_step
                && [Method::Register, Method::Subscribe, Method::Notify]
                    .into_iter()
                    .any(|method| step.is(method));
            if is_common {
                continue;
            }
            let is_networks = step.sender == Some(Party::Network) && !step.optional;
            let is_refusal = matches!(step.action, Action::Response { status: 300.., .. });
            match bound.seen {
                Seen::Found(entry) => {
                    evidence += u32::from(is_networks);
                    unmet_hints += step
                        .hints
                        .iter()
                        .filter(|(hint, passes)| verdict(entry, hint) == Some(!passes))
                        .count() as u32;
                    for stimulus in &step.stimuli {
                        let passes = verdict(entry, &stimulus.probe);
                        evidence += if passes == Some(true) && !traits.has_other_security {
                            STIMULUS_WEIGHT
                        } else {
                            0
                        };
                        diverges |= passes == Some(false);
                    }
                }
                Seen::Lost(_) => evidence += u32::from(is_networks),
                Seen::Other(_) => {
                    diverges |= is_networks;
                    // A call that is refused otherwise is nearer to a plain call than to this refusal.
                    missing += u32::from(is_refusal && self.suite == Suite::Calls) * REFUSAL_WEIGHT;
                }
                Seen::Preempted(entry) => {
                    let start =
                        traits.start.map_or(0, |start| scene.timeline.entries[start].first_frame());
                    let may_be_lost = is_networks
                        && scene
                            .timeline
                            .loss_between(
                                Direction::Downlink,
                                start,
                                scene.timeline.entries[entry].last_frame(),
                            )
                            .is_some();
                    diverges |= !may_be_lost && !is_cut_off;
                    missing += 1;
                }
                Seen::Absent | Seen::Orphaned => {
                    // A refusal that nothing shows is less likely than any ordinary course.
                    missing +=
                        u32::from(!step.optional) * if is_refusal { REFUSAL_WEIGHT } else { 1 };
                    let is_passed_over = step.starts().is_some()
                        && self.steps[index..].iter().any(|later| later.opening.is_some());
                    unmet_hints += u32::from(is_passed_over);
                    diverges |= step.preamble && step.starts().is_some();
                }
                Seen::Inapplicable => {
                    diverges |= self.bans_too_late(scene, step);
                    evidence += u32::from(
                        // Any call may get no answer, so silence speaks only for a case that it resembles.
                        matches!(step.action, Action::Silence { .. })
                            && unmet_hints < 2
                            && self.has_been_silent(scene, step, bound),
                    )
                }
            }
        }
        diverges |= self.suite != Suite::Emergency
            && (traits.has_other_security || self.is_other_test(scene));
        let start = traits.start;
        // A case that has a step for a repeated registration explains it better than one that puts up with it.
        let bound = self.steps.iter().filter(|bound| bound.opening.is_some()).count();
        unmet_hints += self.claims.len().saturating_sub(bound) as u32;
        // What the signalling shows outweighs a registration that the capture may only lack.
        let unmet = self.case.prefers.iter().filter(|wish| !self.meets(scene, start, **wish));
        unmet_hints += unmet.map(|wish| 1 + u32::from(*wish == Requirement::NoSim)).sum::<u32>();
        // A declared capability outweighs what the messages suggest.
        unmet_hints += 4 * self
            .case
            .applies_to
            .iter()
            .filter(|(name, wanted)| {
                scene.declarations.capability(name).is_some_and(|has| has != *wanted)
            })
            .count() as u32;
        let setting = u8::from(traits.is_on(self.case.access))
            + u8::from(traits.call.is_none_or(|call| call == self.case.call));
        let explains_anchor = match self.anchor {
            Anchor::Opening(_) => self.anchor_step.is_some(),
            Anchor::Tunnel(_) => {
                self.case.steps.iter().any(|step| matches!(step.action, Action::Ike(_)))
            }
        };
        let meets_conditions = explains_anchor && self.unmet_requirement(scene).is_none();
        let is_configured = self.is_configured(scene);
        // Without a call, the case with the fewest steps is no likelier than the others.
        let counts_missing = !is_cut_off && (self.has_call() || self.suite != Suite::Emergency);
        Fit {
            fits: !diverges && setting == 2 && meets_conditions && is_configured,
            is_configured,
            setting,
            meets_conditions,
            evidence,
            domain: self.domain_fit(scene),
            unmet_hints: Reverse(unmet_hints),
            missing: Reverse(if counts_missing { missing } else { 0 }),
        }
    }

    /// Whether nothing but the preamble took place, or the network merely did not ask a UE for the security that it offers.
    fn is_other_test(&self, scene: &Scene<'_, '_>) -> bool {
        let Some(anchor) = self.anchor_step else { return false };
        let (first, mut steps) =
            (&self.case.steps[anchor], self.case.steps.iter().zip(&self.steps));
        let has_begun = steps.any(|(step, bound)| !step.preamble && bound.place().is_some());
        let offers_security = self.steps[anchor].found().is_some_and(|entry| {
            let register = scene.timeline.message(entry);
            let nonce = register
                .header(Name::Authorization)
                .and_then(|it| Digest::parse(it).params.get("nonce"));
            register.has(Name::SecurityClient) || nonce.is_some_and(|nonce| !nonce.is_empty())
        });
        let is_declared = scene.declarations.capability("ims_security") == Some(false);
        !has_begun || first.security == Security::Giba && offers_security && !is_declared
    }

    fn has_call(&self) -> bool {
        self.steps.iter().any(|bound| matches!(bound.opening, Some(Opening::Call(_))))
    }

    /// Whether the attempt stops before the last message of the case.
    pub(crate) fn is_unfinished(&self) -> bool {
        let steps = self.case.steps.iter().zip(&self.steps);
        let mut due =
            steps.filter(|(step, bound)| !step.optional && bound.seen != Seen::Inapplicable);
        due.next_back()
            .is_some_and(|(_, bound)| matches!(bound.seen, Seen::Absent | Seen::Orphaned))
    }

    pub(crate) fn unmet_requirement(&self, scene: &Scene<'_, '_>) -> Option<Requirement> {
        let Anchor::Opening(position) = self.anchor else { return None };
        let start = Some(scene.timeline.start_of(scene.timeline.openings[position]));
        self.case
            .requires
            .iter()
            .copied()
            .find(|requirement| !self.meets(scene, start, *requirement))
    }

    fn meets(&self, scene: &Scene<'_, '_>, start: Option<usize>, requirement: Requirement) -> bool {
        let timeline = scene.timeline;
        let Some(start) = start else { return true };
        match requirement {
            Requirement::Registered => scene.normal_acceptance(start).is_some(),
            Requirement::Ipsec => {
                self.registered_security == Security::Ipsec
                    && (scene.recent_agreements(start).next().is_some()
                        || timeline.entries[start].echoes_agreement())
            }
            Requirement::Giba => {
                let register = scene
                    .normal_acceptance(start)
                    .and_then(|it| timeline.transaction_of(it).request);
                self.registered_security == Security::Giba
                    && register.is_none_or(|it| !timeline.message(it).has(Name::Authorization))
            }
            Requirement::NoSim => {
                let frame = timeline.entries[start].first_frame();
                scene.signalling().and_then(|log| log.shows_sim(frame)) != Some(true)
            }
            Requirement::NeverRegistered => scene.normal_acceptance(start).is_none(),
            // An anonymous call after an earlier attempt's registration does not run under it.
            Requirement::NoEmergencyRegistration => timeline.call_of(start).is_some_and(|call| {
                call.registration.is_none() || !timeline.entries[start].echoes_agreement()
            }),
            Requirement::EmergencyRegisteredElsewhere => {
                let earlier = start.checked_sub(1).and_then(|before| {
                    timeline.registration_before(before, &[Among::Accepted(true)])
                });
                let address = timeline.entries[start].own_address();
                let is_elsewhere = |known: &crate::session::Registration| {
                    (address.is_none() || known.address != address)
                        && known.kind != RegistrationKind::Removal
                };
                earlier
                    .map(|index| &timeline.registrations[index])
                    .is_some_and(|known| is_elsewhere(known) && timeline.is_valid_at(known, start))
            }
        }
    }
}
