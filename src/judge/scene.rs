//! What checks look at: a timeline, the declarations, and bodies parsed on demand.

use std::cell::{OnceCell, RefCell};
use std::net::IpAddr;

use smallvec::SmallVec;

use crate::body::{Body, Document, Msd, MsdError, Part, PartKind, Sdp};
use crate::profile::Declarations;
use crate::session::Timeline;
use crate::sip::Digest;

const KNOWN_ADDRESSES: usize = 4;

type AddressText = SmallVec<[u8; 64]>;

struct Contents<'p> {
    body: Body<'p>,
    sdp: OnceCell<Option<Sdp<'p>>>,
    msd: OnceCell<Option<Box<Result<Msd, MsdError>>>>,
    /// By [`PartKind`].
    documents: [OnceCell<Option<Box<Document<'p>>>>; 7],
}

#[derive(Default)]
struct Cache<'p> {
    contents: OnceCell<Box<Contents<'p>>>,
    registration: OnceCell<Option<usize>>,
    credentials: OnceCell<Vec<(&'p str, &'p str)>>,
}

pub(crate) struct Scene<'s, 'p> {
    pub timeline: &'s Timeline<'p>,
    pub declarations: &'s Declarations,
    caches: Vec<Cache<'p>>,
    /// A phone names the same few addresses over and over, and IPv6 is slow to parse.
    addresses: RefCell<SmallVec<[(AddressText, IpAddr); KNOWN_ADDRESSES]>>,
}

impl<'s, 'p> Scene<'s, 'p> {
    pub(crate) fn new(timeline: &'s Timeline<'p>, declarations: &'s Declarations) -> Self {
        Scene {
            timeline,
            declarations,
            addresses: RefCell::default(),
            caches: timeline.entries.iter().map(|_| Cache::default()).collect(),
        }
    }

    fn contents(&self, entry: usize) -> &Contents<'p> {
        let parse = || {
            Box::new(Contents {
                body: Body::of(self.timeline.message(entry)),
                sdp: OnceCell::new(),
                msd: OnceCell::new(),
                documents: Default::default(),
            })
        };
        self.caches[entry].contents.get_or_init(parse)
    }

    pub(crate) fn body(&self, entry: usize) -> &Body<'p> {
        &self.contents(entry).body
    }

    pub(crate) fn part(&self, entry: usize, kind: PartKind) -> Option<&Part<'p>> {
        if self.timeline.message(entry).body().is_empty() {
            None
        } else {
            self.body(entry).part(kind)
        }
    }

    pub(crate) fn sdp(&self, entry: usize) -> Option<&Sdp<'p>> {
        self.contents(entry)
            .sdp
            .get_or_init(|| self.part(entry, PartKind::Sdp).map(|part| Sdp::parse(part.data)))
            .as_ref()
    }

    pub(crate) fn decoded_msd(&self, entry: usize) -> Option<&Result<Msd, MsdError>> {
        let decode = || Some(Box::new(Msd::decode(&self.part(entry, PartKind::Msd)?.bytes())));
        self.contents(entry).msd.get_or_init(decode).as_deref()
    }

    /// A parameter of the only Authorization header. A dozen checks ask for one each.
    pub(super) fn credential(&self, entry: usize, header: &'p str, name: &str) -> Option<&'p str> {
        let split = || {
            let mut params = Vec::with_capacity(12);
            params.extend(Digest::parse(header).params.iter());
            params
        };
        let mut params = self.caches[entry].credentials.get_or_init(split).iter();
        params.find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, value)| *value)
    }

    /// `None` if the host is no IP address.
    pub(super) fn address(&self, host: &str) -> Option<IpAddr> {
        let mut known = self.addresses.borrow_mut();
        if let Some((_, address)) = known.iter().find(|(text, _)| **text == *host.as_bytes()) {
            return Some(*address);
        }
        let address = host.parse().ok()?;
        known.truncate(KNOWN_ADDRESSES - 1);
        known.insert(0, (AddressText::from_slice(host.as_bytes()), address));
        Some(address)
    }

    /// The first part of this kind, as XML. Of several control parts, the first that does more than list capabilities.
    pub(crate) fn document(&self, entry: usize, kind: PartKind) -> Option<&Document<'p>> {
        let parse = || {
            let mut documents = self
                .body(entry)
                .parts
                .iter()
                .filter(|part| part.kind == kind)
                .map(|part| Document::parse(part.data));
            let is_idle = |document: &Document<'_>| {
                document
                    .root()
                    .is_some_and(|root| root.children().all(|child| child.name() == "capabilities"))
            };
            let first = documents.next()?;
            Some(Box::new(if kind == PartKind::Control && is_idle(&first) {
                documents.find(|other| !is_idle(other)).unwrap_or(first)
            } else {
                first
            }))
        };
        self.contents(entry).documents[kind as usize].get_or_init(parse).as_deref()
    }

    /// The latest procedure of the registration that a message runs under.
    pub(crate) fn registration(&self, entry: usize) -> Option<usize> {
        *self.caches[entry].registration.get_or_init(|| self.find_registration(entry))
    }
}
