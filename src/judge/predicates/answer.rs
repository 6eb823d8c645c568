//! A response held against what it answers: the offer (RFC 3264 6), and the response before it (RFC 3262 3).

use crate::body::{PartKind, Sdp};
use crate::judge::probe::Outcome;
use crate::judge::scene::Scene;
use crate::profile::{PartField, Place, Related};
use crate::sip::Name;

/// The media type of each media line.
fn streams<'p>(sdp: &Sdp<'p>) -> Vec<&'p str> {
    let lines = sdp.media().filter_map(|media| media.values(b'm').next());
    lines.filter_map(|line| line.split_ascii_whitespace().next()).collect()
}

fn discord(offer: &Sdp<'_>, answer: &Sdp<'_>) -> Option<String> {
    let (offered, answered) = (streams(offer), streams(answer));
    if offered != answered {
        return Some(format!(
            "media lines for {}, where the offer has {}",
            answered.join(", "),
            offered.join(", ")
        ));
    }
    let (theirs, ours) = (offer.audio()?, answer.audio().filter(|it| !it.is_disabled())?);
    let is_speech = |encoding: &&str| !encoding.to_ascii_lowercase().starts_with("telephone-event");
    let offered: Vec<_> = theirs.codecs().map(|codec| codec.encoding).filter(is_speech).collect();
    if !ours.codecs().any(|codec| offered.iter().any(|it| it.eq_ignore_ascii_case(codec.encoding)))
    {
        return Some(format!("none of the offered codecs, {}", offered.join(", ")));
    }
    let fits = matches!(
        (offer.direction(), answer.direction()),
        ("sendrecv", _) | (_, "inactive") | ("sendonly", "recvonly") | ("recvonly", "sendonly")
    );
    (!fits).then(|| format!("{} in answer to {}", answer.direction(), offer.direction()))
}

impl Scene<'_, '_> {
    pub(super) fn answers_offer(&self, entry: usize) -> Outcome {
        let Some(offer) = self.related(entry, Related::Offer) else { return Outcome::Unchecked };
        if let Some(outcome) = self.unreadable(offer, &Place::Part(PartKind::Sdp, PartField::Whole))
        {
            return outcome;
        }
        match self.sdp(offer).zip(self.sdp(entry)) {
            Some((offer, answer)) => Outcome::unless(discord(offer, answer)),
            None => Outcome::Fail(None),
        }
    }

    pub(super) fn next_rseq(&self, entry: usize, value: &str) -> Outcome {
        let number = |earlier: usize| {
            Some((earlier, self.timeline.message(earlier).header(Name::RSeq)?.parse::<u32>().ok()?))
        };
        let Some((previous, number)) = self.earlier_responses(entry).find_map(number) else {
            return Outcome::of(value.parse::<u32>().is_ok_and(|first| first > 0));
        };
        let due = u64::from(number) + 1;
        if value.parse() == Ok(due) {
            return Outcome::Pass;
        }
        self.lost_between(self.timeline.entries[entry].direction, previous, entry)
            .unwrap_or_else(|| Outcome::expecting(false, || format!("RSeq {due}")))
    }
}
