//! The findings for an attempt that its case, or imstrace's limits, do not hold.

use crate::judge::doubt::Doubt;
use crate::judge::scene::Scene;
use crate::judge::sequence::{Anchor, Binding, Fit, Traits};
use crate::judge::summary::verdict_of;
use crate::judge::{Attempt, Finding, Rule, Severity};
use crate::profile::{Case, Requirement};
use crate::session::REACH;

/// Puts a finding about the whole attempt first, at the attempt's first frame.
fn lead_with(attempt: &mut Attempt, finding: Finding) {
    let frames = attempt.frames.map_or(Vec::new(), |(first, _)| vec![first]);
    attempt.findings.insert(0, Finding { frames, ..finding });
    attempt.verdict = verdict_of(&attempt.findings);
}

/// A search that gave up may have missed the message that decides.
pub(super) fn name_limit(attempt: &mut Attempt, case: &Case) {
    let remedy = "cut the capture down to this attempt and its registrations";
    attempt.doubt_failures(remedy);
    let doubt = Doubt {
        cause: format!("the phone has more than {REACH} registrations or transactions to search"),
        remedy: remedy.to_owned(),
    };
    let finding =
        Rule::Limit.doubt("an attempt within imstrace's limits".to_owned(), doubt, &case.reference);
    lead_with(attempt, finding);
}

pub(super) fn unmet_conditions(scene: &Scene<'_, '_>, binding: &Binding<'_>) -> Finding {
    let timeline = scene.timeline;
    let (expected, actual) = match binding.unmet_requirement(scene) {
        Some(Requirement::Registered) => {
            ("a phone that is registered", "the capture shows no registration")
        }
        Some(Requirement::Ipsec) => {
            ("a registration with IMS AKA and IPsec", "the capture shows none")
        }
        Some(Requirement::Giba) => ("a registration with GIBA", "the capture shows none"),
        Some(Requirement::NoSim) => {
            ("a phone without a SIM", "it attaches with the identity of one")
        }
        Some(Requirement::NeverRegistered) => ("a phone that has not registered", "it has"),
        Some(Requirement::NoEmergencyRegistration) => {
            ("an emergency call with no emergency registration", "the phone registers for it")
        }
        Some(Requirement::EmergencyRegisteredElsewhere) => {
            ("an unexpired emergency registration from another address", "the capture shows none")
        }
        None => (
            "an attempt that begins as the case does",
            "it begins with a message that the case does not have",
        ),
    };
    let frames = match binding.anchor {
        Anchor::Opening(position) => scene.frames(timeline.start_of(timeline.openings[position])),
        Anchor::Tunnel(index) => vec![timeline.tunnels[index].first_frame()],
    };
    let finding = Rule::InitialConditions.finding(
        Severity::Inconclusive,
        expected.to_owned(),
        actual.to_owned(),
        &format!("{}, initial conditions", binding.case.reference),
    );
    Finding {
        frames,
        remedy: Some(
            "set the test up as the case describes it, or name the case that was run".to_owned(),
        ),
        ..finding
    }
}

/// Marks an attempt that fits no case. If the nearest case is not even for
/// this access, kind of call or security, what it demands proves nothing against the UE.
pub(super) fn disown(attempt: &mut Attempt, case: &Case, fit: Fit, traits: &Traits) {
    let reason = traits.mismatch(case).unwrap_or_else(|| match traits.has_other_security {
        true => "the UE and the network authenticate without IPsec, which no case does".to_owned(),
        false => "the network's behaviour is that of no case".to_owned(),
    });
    if !fit.has_setting() || traits.is_unchallenged || traits.has_other_security {
        attempt.doubt_failures("this is a fault only in the nearest case, which may not apply");
    }
    let finding = Rule::NoFit.finding(
        Severity::Inconclusive,
        "an attempt that fits a test case".to_owned(),
        format!("{reason}; the nearest is {}", case.id),
        &case.reference,
    );
    let remedy =
        Some("name the case with --case; for a live network use `imstrace accept`".to_owned());
    lead_with(attempt, Finding { remedy, ..finding });
}
