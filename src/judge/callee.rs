//! The rows about a dialog are written for a call that the UE makes. In a call to the UE, From and
//! To change places and the route keeps its order (RFC 3261 12.1.1).

use super::compare::same;
use super::probe::Outcome;
use super::scene::Scene;
use super::values::ValueList;
use crate::profile::{Operand, Place, Probe, Related, Test};
use crate::sip::{Method, Name};

impl Scene<'_, '_> {
    /// `None` if the test is no such comparison, and is made as it is written.
    pub(super) fn compare_as_callee(&self, entry: usize, probe: &Probe) -> Option<Outcome> {
        let (Test::SameAs(Operand::Field(field))
        | Test::Echoes(Operand::Field(field))
        | Test::Reverses(Operand::Field(field))) = &probe.test
        else {
            return None;
        };
        let (timeline, message) = (self.timeline, self.timeline.message(entry));
        let Place::Header(name, part) = &field.place else { return None };
        let is_of_dialog =
            matches!(field.of, Related::Invite | Related::Dialog | Related::RouteSet);
        if !is_of_dialog || !message.is_request() {
            return None;
        }
        let invite = &timeline.transactions[timeline.call_of(entry)?.invite?];

        let mut responses = invite.responses().take_while(|response| *response < entry);
        // The UE's response has both tags.
        let mut tagged = || responses.find(|it| timeline.message(*it).status() > Some(100));
        let (other, name) = match name {
            Name::From | Name::To
                if invite.request == Some(entry) || message.method() == Method::Cancel =>
            {
                return Some(Outcome::Inapplicable);
            }
            Name::From => (tagged(), Name::To),
            Name::To => (tagged(), Name::From),
            Name::RecordRoute => (invite.request, Name::RecordRoute),
            // The INVITE has no Via of the UE.
            Name::Via => return Some(Outcome::Inapplicable),
            _ => return None,
        };
        let Some(other) = other else { return Some(Outcome::Unchecked) };
        let place = Place::Header(name, part.clone());
        if let Some(outcome) = self.unreadable(other, &place) {
            return Some(outcome);
        }
        let (mut values, mut wanted) = (ValueList::new(), ValueList::new());
        self.read(entry, &probe.field.place, &mut values);
        self.read(other, &place, &mut wanted);
        if wanted.is_empty() && matches!(probe.test, Test::Echoes(_))
            || probe.optional && values.is_empty()
        {
            return Some(Outcome::Inapplicable);
        }
        let is_same = values.len() == wanted.len()
            && values.iter().zip(&wanted).all(|(a, b)| same(probe.field.comparison, a, b));
        Some(Outcome::expecting(is_same, || {
            let (own, frame) = (probe.field.in_words(), timeline.entries[other].last_frame());
            format!("{own} as in the {} of frame {frame}: {}", name.as_str(), wanted.join(", "))
        }))
    }
}
