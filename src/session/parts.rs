//! What a timeline sorts its entries into: transactions, dialogs, registrations and calls.

use std::cell::OnceCell;
use std::net::IpAddr;

use smallvec::SmallVec;

use super::Endpoint;
use crate::capture::Direction;
use crate::sip::Method;

/// Call-ID, CSeq, and the direction of the request.
pub(super) type Key<'p> = (&'p str, Option<u32>, Method, Direction);

/// A request and its responses. An ACK is a transaction of its own.
#[derive(Debug)]
pub(crate) struct Transaction<'p> {
    pub method: Method,
    /// Of the request.
    pub direction: Direction,
    pub cseq: Option<u32>,
    pub branch: Option<&'p str>,
    pub dialog: usize,
    /// Its earliest entry.
    pub first: usize,
    /// `None` if the capture holds only responses.
    pub request: Option<usize>,
    pub provisional: SmallVec<[usize; 3]>,
    /// The final response.
    pub last_word: Option<usize>,
    /// Further final responses, such as the 2xx of another branch of a forked call.
    pub afterwords: SmallVec<[usize; 1]>,
    /// In an INVITE its ACK; in an ACK or CANCEL its INVITE.
    pub partner: Option<usize>,
    /// The dialog's last INVITE, UPDATE or PRACK before this one.
    pub negotiation: Option<usize>,
}

impl Transaction<'_> {
    /// Provisional, then final.
    pub(crate) fn responses(&self) -> impl DoubleEndedIterator<Item = usize> + Clone {
        let finals = self.last_word.into_iter().chain(self.afterwords.iter().copied());
        self.provisional.iter().copied().chain(finals)
    }

    /// Whether it can carry an offer or an answer.
    pub(super) fn negotiates(&self) -> bool {
        matches!(self.method, Method::Invite | Method::Update | Method::Prack)
    }
}

/// The transactions of one Call-ID: a call, a subscription, a run of REGISTERs.
#[derive(Debug)]
pub(crate) struct Dialog<'p> {
    pub call_id: &'p str,
    /// Its earliest entry.
    pub first: usize,
    pub transactions: SmallVec<[usize; 6]>,
    pub(super) is_registration: bool,
    /// The entry that ended it: a BYE, or the refusal of its INVITE.
    pub end: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum RegistrationKind {
    Initial,
    /// A re-registration, or a procedure whose beginning the capture lacks.
    Refresh,
    Removal,
}

/// One procedure: a REGISTER, and those that answer its challenges.
#[derive(Debug)]
pub(crate) struct Registration {
    pub transactions: SmallVec<[usize; 2]>,
    pub kind: RegistrationKind,
    pub emergency: bool,
    pub address: Option<IpAddr>,
    /// The procedure that this one refreshes or removes.
    pub previous: Option<usize>,
    /// The first procedure of that line; itself if it has no `previous`.
    pub root: usize,
    pub agreements: SmallVec<[Agreement; 1]>,
    pub past: Past,
}

/// What the earlier procedures of a line come to, so that no search has to go through them all.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Past {
    /// How many REGISTERs they hold.
    pub rounds: usize,
    /// The latest of them that was challenged.
    pub challenged: Option<usize>,
    /// The latest 423 in them.
    pub too_brief: Option<usize>,
}

/// A group of procedures. Each `bool` says whether they are for emergency service.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Among {
    Service(bool),
    Kind(bool, RegistrationKind),
    Accepted(bool),
    At(Option<IpAddr>, bool),
    /// Those with this root.
    Line(usize),
    /// Those with a REGISTER in this dialog.
    Dialog(usize),
}

impl Among {
    /// The procedures of either service from an address.
    pub(crate) fn at(address: Option<IpAddr>) -> [Among; 2] {
        [Among::At(address, false), Among::At(address, true)]
    }
}

/// A challenge, and the REGISTER that drew it.
#[derive(Debug)]
pub(crate) struct Agreement {
    pub offer: Option<usize>,
    pub challenge: usize,
    /// The phone did not trust the challenge, so it set up no security associations.
    pub is_rejected: bool,
    /// The first entries, which almost always stand for all.
    pub(super) client: OnceCell<Option<Endpoint>>,
    pub(super) server: OnceCell<Option<Endpoint>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CallKind {
    /// The phone knew that it was making an emergency call.
    Emergency,
    /// An ordinary INVITE that the network redirected with a 380, or asserted to be an emergency call.
    Undetected,
    Ordinary,
    Incoming,
}

#[derive(Debug)]
pub(crate) struct Call {
    pub dialog: usize,
    /// The transaction of the initial INVITE; `None` if the capture begins after it.
    pub invite: Option<usize>,
    pub kind: CallKind,
    /// The procedure that it should run under: an emergency one for an emergency call.
    pub registration: Option<usize>,
}
