//! What stops a phone that does its part: a network that leaves IPsec, or a port that does not answer.

use super::doubt::Doubt;
use super::evidence::label;
use crate::capture::{Direction, FrameNumber};
use crate::net::{Trouble, TroubleKind};
use crate::session::{Entry, Timeline};
use crate::sip::Method;

/// The earlier messages that show what the tap sees.
const NEIGHBOURS: usize = 64;

impl<'p> Timeline<'p> {
    /// Whether the network sent in clear what belongs into the SAs, so that the phone must discard
    /// it (TS 33.203 7.1).
    pub(super) fn is_outside_ipsec(&self, entry: usize) -> bool {
        let (sent, transaction) = (&self.entries[entry], self.transaction_of(entry));
        let Some(wire) = sent.wire().filter(|wire| !sent.is_uplink() && wire.esp.is_none()) else {
            return false;
        };
        let message = sent.message();
        // A registration that fails may leave no SA to say so in.
        if message.method() == Method::Register && message.status() >= Some(300) {
            return false;
        }
        let hosts =
            |entry: &Entry<'_>| entry.wire().map(|it| [it.source.ip(), it.destination.ip()]);
        let (from, to) = (wire.source.ip(), wire.destination.ip());
        let mut earlier = self.entries[..entry].iter().rev().take(NEIGHBOURS);
        let own = match transaction.request.filter(|_| !message.is_request()) {
            Some(request) => Some(&self.entries[request]),
            None => earlier.clone().find(|other| hosts(other) == Some([to, from])),
        };
        if !own.is_some_and(Entry::is_in_esp) {
            return false;
        }
        // On the phone itself, a tap shows what comes in both encrypted and in clear.
        let has_unread_esp = self.phone.troubles.iter().any(|(trouble, direction)| {
            *direction == Direction::Downlink
                && matches!(trouble.kind, TroubleKind::Encrypted { .. })
        });
        let shows_esp = earlier.any(|other| hosts(other) == Some([from, to]) && other.is_in_esp());
        let is_repeated_in_esp = sent.repeats.iter().any(|repeat| repeat.is_in_esp());
        !is_repeated_in_esp && (shows_esp && !has_unread_esp || self.is_disregarded(entry))
    }

    /// Whether the phone repeats its request after this response, and again.
    pub(super) fn is_disregarded(&self, response: usize) -> bool {
        let request = self.transaction_of(response).request.filter(|request| *request != response);
        let repeats = request.iter().flat_map(|request| &self.entries[*request].repeats);
        let answered = self.entries[response].last_frame();
        repeats.filter(|repeat| repeat.frames.first() > Some(&answered)).nth(1).is_some()
    }

    /// The words for a message that [`Timeline::is_outside_ipsec`].
    pub(super) fn outside_ipsec(&self, entry: usize) -> Option<Doubt> {
        let sent = Some(&self.entries[entry]).filter(|_| self.is_outside_ipsec(entry))?;
        Some(Doubt {
            cause: format!(
                "the network sent the {} in frame {} outside IPsec, where the phone must discard it",
                label(sent.message()),
                sent.last_frame()
            ),
            remedy: "let the P-CSCF send from its protected port, over the agreed SA".to_owned(),
        })
    }

    /// A refused or unanswered connection, or an ICMP error, from this frame on.
    pub(super) fn obstacle(&self, after: FrameNumber) -> Option<&'p (Trouble, Direction)> {
        let mut troubles = self.phone.troubles.iter();
        troubles.find(|(trouble, _)| !trouble.kind.is_loss() && trouble.last_frame >= after)
    }
}
