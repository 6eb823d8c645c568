//! The numbers that tie a request to the messages before it: branch, CSeq and RAck.

use crate::capture::Direction;
use crate::judge::probe::Outcome;
use crate::judge::scene::Scene;
use crate::net::{Transport, Wire};
use crate::profile::Related;
use crate::sip::{Name, same_number};

/// The transactions that a new branch is compared with, beside the one that began the dialog.
const RECENT: usize = 16;

impl Scene<'_, '_> {
    pub(super) fn cseq_after_previous(&self, entry: usize, exactly: bool) -> Outcome {
        let Some((previous, number)) = self
            .previous_transaction(entry)
            .and_then(|previous| Some((previous, u64::from(previous.cseq?))))
        else {
            return Outcome::Unchecked;
        };
        let own = self.timeline.message(entry).cseq().map(u64::from);
        let follows = |number: u64| {
            own.is_some_and(|own| if exactly { own == number + 1 } else { own > number })
        };
        // Each dialog of a forked call counts on from the INVITE by itself (RFC 3261 12.1.2).
        let in_own_dialog = || {
            let transaction = |entry: usize| self.timeline.entries[entry].transaction;
            let mut earlier = self.numbered_before(entry);
            earlier
                .find(|it| !self.timeline.are_rivals(transaction(entry), transaction(it.first)))?
                .cseq
        };
        if follows(number) || in_own_dialog().is_some_and(|number| follows(number.into())) {
            return Outcome::Pass;
        }
        let skipped = self
            .lost_between(self.timeline.entries[entry].direction, previous.first, entry)
            .filter(|_| own > Some(number));
        let frame = self.timeline.entries[previous.first].last_frame();
        skipped.unwrap_or_else(|| {
            Outcome::expecting(false, || {
                format!(
                    "{} (frame {frame} has {number})",
                    if exactly { (number + 1).to_string() } else { format!("more than {number}") }
                )
            })
        })
    }

    pub(super) fn new_branch(&self, entry: usize) -> Outcome {
        let timeline = self.timeline;
        let (own, index) = (timeline.transaction_of(entry), timeline.entries[entry].transaction);
        let opener = &timeline.transactions[timeline.dialog_of(entry).transactions[0]];
        let mut earlier = timeline.transactions[..index].iter().rev().take(RECENT).chain([opener]);
        let user = earlier.find(|it| {
            it.first < own.first && (it.direction, it.branch) == (own.direction, own.branch)
        });
        Outcome::unless(
            user.map(|it| format!("that of frame {}", timeline.entries[it.first].last_frame())),
        )
    }

    pub(super) fn rack(&self, entry: usize, value: &str) -> Outcome {
        let Some(response) = self.related(entry, Related::Response) else {
            // Only numbering can show that the capture has every response.
            let invite = self.related(entry, Related::Invite).filter(|invite| {
                let is_numbered =
                    |wire: &Wire| wire.esp.is_some() || wire.transport == Transport::Tcp;
                self.timeline.entries[*invite].wire().is_some_and(is_numbered)
            });
            let is_all_seen = |invite: usize| {
                self.timeline
                    .loss_between(
                        Direction::Downlink,
                        self.timeline.entries[invite].first_frame(),
                        u64::MAX,
                    )
                    .is_none()
            };
            return match invite.is_some_and(is_all_seen)
                && self.timeline.transaction_of(entry).last_word.is_some()
            {
                true => Outcome::unless(Some(format!(
                    "{value}, although no response was sent reliably"
                ))),
                false => Outcome::Unchecked,
            };
        };
        let message = self.timeline.message(response);
        let wanted = [
            message.header(Name::RSeq).unwrap_or(""),
            message.cseq_parts().0,
            message.cseq_parts().1,
        ];
        let mut words = value.split_ascii_whitespace();
        let is_next =
            |due: &&str| words.next().is_some_and(|word| word == *due || same_number(word, due));
        if wanted.iter().all(is_next) && words.next().is_none() {
            return Outcome::Pass;
        }
        let frame = self.timeline.entries[response].last_frame();
        let number = |text: &str| text.split_ascii_whitespace().next()?.parse::<u32>().ok();
        let unseen = || {
            self.unseen_reliable_response(entry).filter(|_| number(value) > number(wanted[0]))?;
            Some(Outcome::Doubtful(Box::new(self.shown_by(entry))))
        };
        self.lost_between(Direction::Downlink, response, entry).or_else(unseen).unwrap_or_else(
            || {
                Outcome::expecting(false, || {
                    format!("{}, for the response in frame {frame}", wanted.join(" "))
                })
            },
        )
    }
}
