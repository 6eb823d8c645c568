//! The messages that a check compares with: its request, its dialog, its registration.

use super::scene::Scene;
use crate::capture::Direction;
use crate::profile::Related;
use crate::session::Transaction;
use crate::sip::{Method, Name};

/// The responses to an INVITE that are searched for the state of a dialog: the first and the latest.
const RESPONSES: usize = 64;

impl<'s, 'p> Scene<'s, 'p> {
    #[inline(never)]
    pub(super) fn find_related(&self, entry: usize, related: Related) -> Option<usize> {
        let timeline = self.timeline;
        let transaction = timeline.transaction_of(entry);
        let is_request = timeline.message(entry).is_request();
        match related {
            Related::This => Some(entry),
            Related::Request if is_request => timeline.transactions[transaction.partner?].request,
            Related::Request => transaction.request,
            Related::Response if transaction.method == Method::Prack => {
                self.reliable_response_before(entry)
            }
            Related::Response => {
                let invite = &timeline.transactions[transaction.partner?];
                let tag = |entry: usize| timeline.message(entry).tag(Name::To);
                let mut others = invite.afterwords.iter().copied().take(RESPONSES);
                others.find(|other| tag(*other) == tag(entry)).or(invite.last_word)
            }
            Related::Invite => self.initial_invite(entry)?.request,
            Related::Dialog => self.dialog_responses(entry).next(),
            Related::RouteSet => {
                let with_route = self
                    .dialog_responses(entry)
                    .find(|response| timeline.message(*response).has(Name::RecordRoute));
                with_route.or_else(|| self.dialog_responses(entry).next())
            }
            Related::Target => self.remote_target(entry),
            Related::Previous => self.previous_transaction(entry)?.request,
            Related::PreviousOffer => self.own_descriptions(entry).next(),
            Related::PeerRequest => {
                self.earlier_in_dialog(entry)
                    .find(|earlier| {
                        earlier.method == transaction.method
                            && earlier.direction != transaction.direction
                            && timeline.is_other_info(timeline.entries[earlier.first].transaction)
                                <= timeline.is_other_info(timeline.entries[entry].transaction)
                    })?
                    .request
            }
            Related::Challenge => self.challenges(entry).next().map(|latest| latest.challenge),
            Related::Registered => {
                Some(timeline.last_accepted(self.registration(entry)?, entry)?.1)
            }
            Related::FirstRegister => {
                let root = timeline.registrations[self.registration(entry)?].root;
                timeline.transactions[timeline.registrations[root].transactions[0]].request
            }
            Related::NormalRegister => self.normal_register(entry),
            Related::FormerRegister => self.former_register(entry),
            Related::TooBrief => self.too_brief(entry),
            Related::Refused => self.refused_request(entry),
            Related::Subscribed => self.subscribed(entry),
            Related::PeerSdp => self.descriptions(entry, false).max(),
            Related::PrackResponse => {
                let last = self.earlier_negotiations(entry).next()?;
                let is_own =
                    (last.method, last.direction) == (Method::Prack, transaction.direction);
                last.last_word.filter(|response| is_own && *response < entry)
            }
            Related::Offer => self.offer(entry),
            Related::PreviousResponse => self.earlier_responses(entry).next(),
        }
    }

    /// The transactions of the dialog before this message's, latest first.
    fn earlier_in_dialog(
        &self,
        entry: usize,
    ) -> impl Iterator<Item = &'s Transaction<'p>> + use<'s, 'p> {
        let timeline = self.timeline;
        let all = &timeline.dialog_of(entry).transactions;
        let before = all.partition_point(|index| *index < timeline.entries[entry].transaction);
        let earlier = timeline.within_reach(entry, all[..before].iter().rev());
        earlier.map(move |index| &timeline.transactions[*index])
    }

    /// The same for the INVITEs, UPDATEs and PRACKs of this message's branch.
    fn earlier_negotiations(
        &self,
        entry: usize,
    ) -> impl Iterator<Item = &'s Transaction<'p>> + use<'s, 'p> {
        let timeline = self.timeline;
        let earlier = timeline.negotiations(timeline.transaction_of(entry).negotiation);
        let own = timeline.entries[entry].transaction;
        let earlier = timeline.within_reach(entry, earlier);
        earlier.filter(move |(index, _)| !timeline.are_rivals(own, *index)).map(|(_, it)| it)
    }

    /// The sender's earlier messages with SDP in this dialog, offers or answers, latest first.
    pub(super) fn own_descriptions(&self, entry: usize) -> impl Iterator<Item = usize> {
        self.descriptions(entry, true)
    }

    /// An exchange since an entry of which the capture lacks the sender's half, which may have had SDP.
    pub(super) fn unseen_description(&self, since: usize, entry: usize) -> Option<usize> {
        let own = self.timeline.entries[entry].direction;
        let lacks_half = |it: &&Transaction<'_>| match it.direction == own {
            true => it.request.is_none(),
            false => it.last_word.is_none(),
        };
        let mut meanwhile = self.earlier_negotiations(entry).take_while(|it| it.first > since);
        meanwhile.find(lacks_half).map(|it| it.first)
    }

    /// Those of the sender or of its peer, one for each transaction.
    fn descriptions(&self, entry: usize, of_sender: bool) -> impl Iterator<Item = usize> {
        let timeline = self.timeline;
        let own = timeline.entries[entry].direction;
        self.earlier_negotiations(entry).filter_map(move |earlier| {
            let has_sdp = |message: &usize| *message < entry && self.may_have_sdp(*message);
            let ack = earlier.partner.and_then(|ack| timeline.transactions[ack].request);
            match (earlier.direction == own) == of_sender {
                true => earlier.request.into_iter().chain(ack).find(has_sdp),
                false => earlier.responses().rev().take(RESPONSES).find(has_sdp),
            }
        })
    }

    /// Whether a message offers what its sender offered last, whatever the version.
    pub(super) fn repeats_offer(&self, entry: usize) -> bool {
        let lines = |entry: usize| {
            let sdp = self.sdp(entry).into_iter();
            let sections = sdp.flat_map(|sdp| std::iter::once(sdp.session()).chain(sdp.media()));
            sections.flat_map(|section| section.lines()).filter(|line| !line.starts_with("o="))
        };
        self.own_descriptions(entry).next().is_some_and(|last| lines(last).eq(lines(entry)))
    }

    /// The sender's last transaction that used up a sequence number.
    pub(super) fn previous_transaction(&self, entry: usize) -> Option<&'s Transaction<'p>> {
        let timeline = self.timeline;
        let own = timeline.transaction_of(entry);
        if own.method == Method::Register {
            let all =
                self.lineage(entry).flat_map(|registration| registration.transactions.iter().rev());
            return all
                .copied()
                .find(|index| *index < timeline.entries[entry].transaction)
                .map(|index| &timeline.transactions[index]);
        }
        self.numbered_before(entry).next()
    }

    /// The sender's transactions in this Call-ID that used up a sequence number, latest first.
    pub(super) fn numbered_before(
        &self,
        entry: usize,
    ) -> impl Iterator<Item = &'s Transaction<'p>> + use<'s, 'p> {
        let own = self.timeline.transaction_of(entry).direction;
        self.earlier_in_dialog(entry).filter(move |earlier| {
            earlier.direction == own && !matches!(earlier.method, Method::Ack | Method::Cancel)
        })
    }

    fn initial_invite(&self, entry: usize) -> Option<&'s Transaction<'p>> {
        Some(&self.timeline.transactions[self.timeline.call_of(entry)?.invite?])
    }

    /// The earlier responses to the initial INVITE that make a dialog, latest
    /// first. Of a forked call only those of this message's branch.
    fn dialog_responses(&self, entry: usize) -> impl Iterator<Item = usize> + use<'s, 'p> {
        let timeline = self.timeline;
        let invite =
            self.initial_invite(entry).filter(|invite| invite.direction == Direction::Uplink);
        let all = invite.into_iter().flat_map(move |invite| {
            let early = &invite.provisional[..invite.provisional.partition_point(|it| *it < entry)];
            let (first, rest) = early.split_at(early.len().min(RESPONSES));
            let early = first.iter().chain(&rest[rest.len().saturating_sub(RESPONSES)..]);
            early.chain(&invite.last_word).chain(invite.afterwords.iter().take(RESPONSES)).copied()
        });
        let all = all.rev();
        let all = all.filter(move |response| {
            *response < entry && matches!(timeline.message(*response).status(), Some(101..300))
        });
        let to = move |entry: usize| timeline.message(entry).header(Name::To);
        let latest = all.clone().next().and_then(to);
        let is_forked = all.clone().any(|response| to(response) != latest);
        let is_same_branch = move |response: &usize| {
            timeline.message(*response).tag(Name::To) == timeline.remote_tag(entry)
        };
        let is_chosen = is_forked && all.clone().any(|response| is_same_branch(&response));
        all.filter(move |response| !is_chosen || is_same_branch(response))
    }

    /// A refresh of the target counts once it is accepted (RFC 3261 12.2, RFC 6141 4.6).
    fn remote_target(&self, entry: usize) -> Option<usize> {
        let timeline = self.timeline;
        let own = timeline.entries[entry].direction;
        let initial = self.initial_invite(entry).map(|invite| invite.first);
        let has_contact =
            |other: &usize| *other < entry && timeline.message(*other).has(Name::Contact);
        let of_dialog =
            (own == Direction::Uplink).then(|| self.dialog_responses(entry).find(has_contact));
        for earlier in self.earlier_negotiations(entry) {
            let status = earlier.last_word.and_then(|last| timeline.message(last).status());
            let is_own = earlier.direction == own;
            let is_initial = Some(earlier.first) == initial;
            if earlier.method == Method::Prack
                || is_initial && is_own
                || !is_initial && status >= Some(300)
            {
                continue;
            }
            // The target is unknown if the capture lacks the peer's request, or what became of it.
            let is_known = is_initial || status.is_some();
            let of_peer = if is_own {
                earlier.last_word
            } else {
                Some(earlier.request.filter(|_| is_known)?)
            };
            if let Some(refresh) = of_peer.filter(has_contact) {
                return Some(refresh).max(of_dialog.flatten());
            }
        }
        of_dialog.flatten()
    }

    /// The reliable provisional response that a PRACK is for: the one that it names, or else the latest.
    fn reliable_response_before(&self, entry: usize) -> Option<usize> {
        let timeline = self.timeline;
        let invite =
            self.earlier_negotiations(entry).find(|earlier| earlier.method == Method::Invite)?;
        let before = invite.provisional.partition_point(|response| *response < entry);
        let tag = |entry: usize| timeline.message(entry).tag(Name::To);
        let is_known_branch = timeline.branch_of(timeline.entries[entry].transaction).is_some();
        let mut reliable =
            invite.provisional[..before].iter().copied().rev().take(RESPONSES).filter(|response| {
                timeline.message(*response).has(Name::RSeq)
                    && (!is_known_branch || tag(*response) == tag(entry))
            });
        let rseq_in = |prack: usize| {
            timeline
                .message(prack)
                .header(Name::RAck)
                .and_then(|rack| rack.split_ascii_whitespace().next())
        };
        let is_repeated = self
            .earlier_negotiations(entry)
            .take_while(|earlier| earlier.first > invite.first)
            .take(RESPONSES)
            .filter_map(|earlier| earlier.request)
            .any(|earlier| rseq_in(earlier) == rseq_in(entry));
        let named = reliable.clone().find(|response| {
            !is_repeated && timeline.message(*response).header(Name::RSeq) == rseq_in(entry)
        });
        named.or_else(|| reliable.next())
    }
}
