//! Finds the answer to an INVITE of a log ahead of its turn, since a called phone names itself there.

use std::hash::BuildHasher;

use foldhash::HashMap;

use super::store::Ticket;
use crate::sip::{Message, Name};

/// For each transaction, the first response that has a Contact.
#[derive(Default)]
pub(super) struct Answers(HashMap<u64, Ticket>);

impl Answers {
    fn key(&self, message: &Message) -> u64 {
        let branch = message.top_via().and_then(|via| via.params.get("branch"));
        self.0.hasher().hash_one((message.call_id(), branch))
    }

    /// Takes a response to an INVITE.
    pub(super) fn note(&mut self, message: &Message, ticket: Ticket) {
        if message.has(Name::Contact) {
            self.0.entry(self.key(message)).or_insert(ticket);
        }
    }

    pub(super) fn to(&self, invite: &Message) -> Option<Ticket> {
        self.0.get(&self.key(invite)).copied()
    }
}
